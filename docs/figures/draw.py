"""Draw the manual's pictures into this folder."""

from pathlib import Path

from matplotlib.figure import Figure
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Clifford, Pauli

from qiskit_tdepth import draw_layers, pauli_layers

FOLDER = Path(__file__).parent
BASIS = ["h", "s", "sdg", "t", "tdg", "cx"]
ORANGE = "#D9480F"
GREY = "#495057"
LETTER_COLOURS = {"X": "#A5D8FF", "Y": "#B2F2BB", "Z": "#FFD8A8", "I": "#F1F3F5"}
STEPS = {
    "1. Restructure": "offers equivalent\ncircuits",
    "2. Construct": "offers ways to write\nhigh-level gates",
    "3. Prune": "drops candidates\nby an estimate",
    "4. Use clean qubits": "offers cheaper\nToffoli gates",
    "5. Make layers": "merges, schedules\nand resynthesizes",
    "6. Approximate": "offers sequences\nfor the angles",
    "7. Choose": "keeps the best\nthat fits the target",
    "8. Verify": "confirms the winner,\nif that is asked for",
}
STEPS_OF_THE_COST_MODEL = ("3. Prune", "7. Choose")


def two_toffoli_gates():
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    circuit.ccx(1, 2, 0)
    return circuit


def rotations_of(circuit):
    """List the Pauli of each T gate, once the Clifford gates before it have moved to the end."""
    cliffords = QuantumCircuit(circuit.qubits)
    paulis = []
    for instruction in transpile(circuit, basis_gates=BASIS, optimization_level=0).data:
        if instruction.name not in ("t", "tdg"):
            cliffords.append(instruction)
            continue
        pauli = Pauli("I" * circuit.num_qubits)
        pauli[circuit.find_bit(instruction.qubits[0]).index] = Pauli("Z")
        pauli = pauli.evolve(Clifford(cliffords), frame="h")
        paulis.append(pauli if instruction.name == "t" else -pauli)
    return paulis


def draw_groups(axes, groups, title, has_frames):
    """Draw each Pauli as a column of letters, with a gap after each group."""
    column = 0.0
    for number, group in enumerate(groups, 1):
        start = column
        for pauli in group:
            label = pauli.to_label()
            axes.text(column, 0.75, "−" if label.startswith("-") else "+", ha="center", va="center")
            for qubit, letter in enumerate(reversed(label.lstrip("-"))):
                box = {"boxstyle": "square,pad=0.4", "facecolor": LETTER_COLOURS[letter], "linewidth": 0}
                axes.text(column, -qubit, letter, ha="center", va="center", family="monospace", bbox=box)
            column += 1
        if has_frames:
            axes.fill_between([start - 0.5, column - 0.5], -2.6, 1.2, facecolor="none", edgecolor=ORANGE)
            axes.text((start + column - 1) / 2, -3.15, f"layer {number}", ha="center", color=ORANGE)
        column += 0.6
    axes.text(column, -1, "trailing\nClifford", va="center", bbox={"facecolor": "white", "edgecolor": GREY})
    for qubit in range(3):
        axes.text(-1.5, -qubit, f"q{qubit}", va="center", color=GREY)
    axes.set(xlim=(-1.8, 17), ylim=(-3.4, 1.4))
    axes.set_title(title, loc="left", fontsize=11)
    axes.axis("off")


def draw_rotations():
    circuit = two_toffoli_gates()
    given = rotations_of(circuit)
    layers = pauli_layers(circuit).layers
    figure = Figure(figsize=(7, 4), layout="constrained")
    above, below = figure.subplots(2, 1)
    title = f"Two Toffoli gates as {len(given)} rotations. Each column is the Pauli of one T gate."
    draw_groups(above, [given], title, has_frames=False)
    title = f"The same unitary as {sum(map(len, layers))} rotations in {len(layers)} layers."
    draw_groups(below, layers, title, has_frames=True)
    return figure


def draw_pipeline():
    figure = Figure(figsize=(8.4, 2.7), layout="constrained")
    axes = figure.subplots()
    for number, (name, job) in enumerate(STEPS.items()):
        row, column = divmod(number, 4)
        colour = ORANGE if name in STEPS_OF_THE_COST_MODEL else GREY
        axes.fill_between([column - 0.42, column + 0.42], -row - 0.38, -row + 0.38, fc="none", ec=colour)
        axes.text(column, -row + 0.2, name, ha="center", va="center", weight="bold", color=colour)
        axes.text(column, -row - 0.12, job, ha="center", va="center", fontsize=9)
        if number < len(STEPS) - 1:
            arrow = {"arrowstyle": "->", "color": GREY}
            axes.annotate("", (column + 0.58, -row), (column + 0.42, -row), arrowprops=arrow)
    axes.text(-0.42, -1.65, "The cost model decides in the orange steps.", color=ORANGE)
    axes.set(xlim=(-0.5, 3.65), ylim=(-1.75, 0.45))
    axes.axis("off")
    return figure


def main():
    circuit = two_toffoli_gates()
    optimized = transpile(circuit, basis_gates=BASIS, optimization_method="tdepth")
    figures = {
        "layers": draw_layers(circuit, optimized, fold=80),
        "rotations": draw_rotations(),
        "pipeline": draw_pipeline(),
    }
    for name, figure in figures.items():
        figure.savefig(FOLDER / f"{name}.png", dpi=110, bbox_inches="tight")


if __name__ == "__main__":
    main()
