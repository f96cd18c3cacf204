"""A fault in any writer of the front end is caught, on circuits that are too wide to simulate too."""

import numpy as np
import pytest
from oracles import gates
from planting import plant, verdict_on
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, Gate, InverseModifier, library
from qiskit.quantum_info import SparsePauliOp, random_statevector, random_unitary
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_tdepth import generate_tdepth_pass_manager, pauli_layers
from qiskit_tdepth.conversion import control_flow, plans, rewriting
from qiskit_tdepth.conversion.opening import circuits, expansion, modifiers, powers
from qiskit_tdepth.errors import VerificationError
from qiskit_tdepth.frontend.constructions import adders, controls
from qiskit_tdepth.frontend.structure import blocks, branches, formulas, fourier
from qiskit_tdepth.pauli_based import preparing, scheduling
from qiskit_tdepth.semantics import state_preparation
from qiskit_tdepth.semantics.control_flow import bound_passes

WIDE = 28


def alone(*operations):
    circuit = QuantumCircuit(max(operation.num_qubits for operation in operations))
    for operation in operations:
        circuit.append(operation, range(operation.num_qubits))
    return circuit


def widened(circuit):
    """Add so many busy qubits that no simulation can stand in for the certificate."""
    wide = QuantumCircuit(circuit.num_qubits + WIDE, circuit.num_clbits)
    wide.compose(circuit, range(circuit.num_qubits), range(circuit.num_clbits), inplace=True)
    wide.h(range(circuit.num_qubits, wide.num_qubits))
    wide.reset(wide.num_qubits - 1)
    return wide


def formula(synthesis):
    terms = [(2 * pauli, [k, k + 1], 0.5 + k / 7) for k in range(4) for pauli in "XZ"] + [("", [], 0.3)]
    return library.PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, 5), 0.3, synthesis=synthesis)


def as_gate(operation):
    return alone(operation).to_gate()


def wide_gate():
    circuit = gates(7, "h 0; y 1; swap 2 3; ccx 0 4 5; t 6; cx 6 1; s 1; cx 6 1")
    circuit.rx(0.3, 2)
    circuit.iswap(4, 6)
    circuit.global_phase = 0.4
    return circuit.to_gate()


def compiled_block():
    circuit = QuantumCircuit(3)
    for low in (0, 1, 0):
        circuit.rxx(0.3, low, low + 1)
        circuit.ryy(0.3, low, low + 1)
        circuit.unitary(np.eye(4), [low, low + 1])
    return transpile(circuit, basis_gates=["u", "cx"], seed_transpiler=1)


def two_branches():
    circuit = QuantumCircuit(2, 1)
    circuit.h(1)
    circuit.measure(1, 0)
    for text in ("t 0", "t 0; h 0"):
        circuit.if_test((0, 1), gates(1, text), [0], [])
    return circuit


def indexed_loop():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(1, 4)) as index:
        circuit.rz(0.3 * index, 0)
        circuit.h(0)
    return circuit


def branch_with_mcx():
    circuit = QuantumCircuit(4, 1)
    circuit.measure(0, 0)
    circuit.if_test((0, 1), alone(library.MCXGate(3), library.TGate()), range(4), [])
    return circuit


def measured_block():
    block = QuantumCircuit(2, 1).compose(gates(2, "t 0; cx 0 1; t 0"))
    block.measure(1, 0)
    circuit = QuantumCircuit(2, 1)
    circuit.append(block, [0, 1], [0])
    circuit.tdg(0)
    return circuit


EXACT, ROUGH, REORDERED = {"error": 0}, {"error": 1e-2}, {"reorder_terms": True}
SPARES = {"error": 0, "ancillas": 24, "feed_forward": True}
ADDITIONS = {"error": 1e-2, "ancillas": 36, "feed_forward": True}
QFT = alone(library.QFTGate(14))
LIE, SUZUKI = alone(formula(LieTrotter(2))), alone(formula(SuzukiTrotter(4)))
STEP = as_gate(formula(LieTrotter()))
STATE = alone(library.Initialize(random_statevector(64, seed=1)))
CONTROLLED = alone(wide_gate().control(2, ctrl_state=1, annotated=True))
Modifiers, Writer = modifiers.Modifiers, formulas.FormulaWriter
X_ON = "CircuitInstruction(library.XGate(), [{}])"

#: A circuit, its options, a function of a writer, a piece of its source, and the fault in its place.
FAULTS = {
    "a stray X in a QFT": (
        QFT,
        ADDITIONS,
        fourier._transform,
        "gates = []",
        f"gates = [{X_ON.format('on[0]')}]",
    ),
    "a QFT's phases": (QFT, ADDITIONS, fourier._transform, "sign * angle", "-sign * angle"),
    "a QFT's swaps": (QFT, ADDITIONS, fourier._transform, "range(len(on) // 2)", "range(1)"),
    "a QFT's sign": (QFT, ADDITIONS, fourier._transform, "if sign < 0", "if sign > 0"),
    "the phase gradient": (QFT, ADDITIONS, fourier._register_gates, "- 1 - place", "- place"),
    "a QFT's error": (QFT, ADDITIONS | {"error": 0.5}, fourier.truncation_error, ") / 2", ") / 4"),
    "doubled angles": (LIE, REORDERED, formulas._instructions, "], angle,", "], 2 * angle,"),
    "a formula's letters": (SUZUKI, REORDERED, formulas._instructions, '!= b"X"', '!= b"Y"'),
    "a formula's phase": (LIE, REORDERED, formulas._instructions, "phase - number", "phase + number"),
    "a formula's terms": (LIE, REORDERED, formulas.groups_of, "value.real", "value.real + 0.1"),
    "a formula's order": (SUZUKI, REORDERED, formulas._rotations, "(gate.synthesis.order,", "(2,"),
    "an inverse formula": (
        alone(STEP.inverse(annotated=True)),
        REORDERED,
        formulas._instructions,
        "], angle,",
        "], 2 * angle,",
    ),
    "a formula in two directions": (
        alone(STEP, STEP, STEP.control(1, annotated=True)),
        REORDERED,
        Writer._written,
        " and groups not in self._modified",
        "",
    ),
    "a state": (STATE, EXACT, state_preparation._level, "2 * np.arctan2", "-2 * np.arctan2"),
    "a block": (compiled_block(), EXACT, blocks._redone, "block.gates,", "block.gates[1:],"),
    "joined branches": (
        two_branches(),
        EXACT,
        branches._joined,
        "for step in steps:",
        "for step in steps[1:]:",
    ),
    "an unrolled loop": (indexed_loop(), ROUGH, bound_passes, ": index}", ": index + 1}"),
    "a definition": (alone(wide_gate()), EXACT, modifiers.joined, "in part.steps]", "in part.steps[:0]]"),
    "a definition's phase": (alone(wide_gate()), EXACT, circuits.opened, "expansion.phase,", "0.0,"),
    "a control's state": (CONTROLLED, EXACT, Modifiers.under, "if not state >>", "if state >>"),
    "a controlled phase": (CONTROLLED, EXACT, Modifiers.under, "PhaseGate(angle)", "PhaseGate(-angle)"),
    "a gate without its control": (
        CONTROLLED,
        EXACT,
        Modifiers._conjugating,
        "return paired",
        "return paired | {9}",
    ),
    "a controlled rotation": (
        CONTROLLED,
        EXACT,
        Modifiers._plainer,
        "_H, library.RZGate(*gate.params), _H\n",
        "(_H,)\n",
    ),
    "a written step": (CONTROLLED, EXACT, circuits._standard_gate, "CCXGate()", "CCZGate()"),
    "an inverse": (
        alone(AnnotatedOperation(wide_gate(), InverseModifier())),
        EXACT,
        Modifiers.inverted,
        "reversed(expansion.steps)",
        "expansion.steps",
    ),
    "a power": (
        alone(wide_gate().power(3, annotated=True)),
        EXACT,
        Modifiers.raised,
        "steps) * count if",
        "steps) * 2 if",
    ),
    "a controlled matrix": (
        alone(library.UnitaryGate(random_unitary(4, seed=1)).control(4, annotated=True)),
        EXACT,
        Modifiers._controlled_step,
        "inner._replace(error=float(gap))",
        "inner._replace(phase=1.0)",
    ),
    "several targets": (
        alone(library.MCMTGate(library.HGate(), 3, 3)),
        EXACT,
        expansion.Expander._controlled,
        "for target in targets]",
        "for target in targets[1:]]",
    ),
    "an adder's inverse": (
        alone(library.HalfAdderGate(6).inverse()),
        SPARES,
        powers._inverted,
        "Power(guess, -1)",
        "Power(guess, 1)",
    ),
    "an appended block": (measured_block(), {}, rewriting.moved_onto, "step.qubits,", "step.qubits[::-1],"),
    "an adder": (
        alone(library.ModularAdderGate(8)),
        SPARES,
        adders.majority,
        "conjunction(a, b)\n",
        "take()\n",
    ),
    "a controlled phase by parities": (
        alone(*[library.MCPhaseGate(np.pi / 4, 2)] * 8),
        ROUGH,
        controls.as_parity_rotations,
        "(-1) ** code.bit_count()",
        "1",
    ),
    "a wider branch": (
        branch_with_mcx(),
        EXACT | {"ancillas": 2},
        control_flow.widened,
        "for inner in block.data:",
        "for inner in block.data[:1]:",
    ),
    "fallback": (
        alone(library.RZGate(0.3)),
        {"error": 1e-6, "ancillas": 1, "fallback": True},
        plans.drawn,
        "(item.bit, 1)",
        "(item.bit, 0)",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_certificate_alone_confirms_a_writer_and_shows_its_fault(name, monkeypatch):
    circuit, options, *fault = FAULTS[name]
    assert verdict_on(widened(circuit), **options) == "equal"
    plant(monkeypatch, *fault)
    assert verdict_on(widened(circuit), **options) in ("different", "unchecked")


@pytest.mark.parametrize(
    "name", ["doubled angles", "an inverse formula", "a state", "a control's state", "a power"]
)
def test_simulation_shares_no_writer_either(name, monkeypatch):
    circuit, options, *fault = FAULTS[name]
    plant(monkeypatch, *fault)
    assert verdict_on(circuit, **options) == "different"


def test_the_pass_manager_checks_the_gates_that_it_opens(monkeypatch):
    manager = generate_tdepth_pass_manager(basis_gates=["rz", "sx", "x", "cx"], error=0, verify=True)
    manager.run(CONTROLLED)
    assert manager.property_set["tdepth_report"].verification == "equal"
    plant(monkeypatch, *FAULTS["a controlled phase"][2:])
    manager.run(CONTROLLED)
    assert manager.property_set["tdepth_report"].verification == "unchecked"


def test_an_opaque_gate_under_modifiers_is_confirmed():
    block = alone(wide_gate(), Gate("opaque", 2, []), library.TGate()).to_gate()
    assert verdict_on(alone(block.inverse(annotated=True).power(2).control(1)), error=0) == "equal"


def dynamic_circuit():
    circuit = QuantumCircuit(2, 2).compose(gates(2, "h 0; t 0; h 1; cx 0 1"))
    with circuit.for_loop(range(2)):
        circuit.h(1)
        circuit.t(1)
    circuit.measure(0, 0)
    circuit.reset(0)
    with circuit.switch(circuit.clbits[0]) as case, case(1):
        circuit.h(1)
    circuit.h(1)
    circuit.measure(1, 1)
    return circuit


@pytest.mark.parametrize(
    "fault",
    [
        (bound_passes, "in indices:", "in indices[1:]:"),
        (preparing._as_branches, "(target, value)\n", "(target, 1 - value)\n"),
        (preparing._without_resets, "flip.x(0)", "flip.z(0)"),
        (preparing.without_final_measurements, " and used.isdisjoint(resources)", ""),
        (scheduling.pulled_back, "paulis, signs_of(frame)", "paulis, -signs_of(frame)"),
    ],
    ids=lambda fault: fault[0].__name__,
)
def test_the_writers_of_pauli_layers(fault, monkeypatch):
    assert pauli_layers(dynamic_circuit(), verify=True).verification.startswith("equal")
    plant(monkeypatch, *fault)
    with pytest.raises(VerificationError):
        pauli_layers(dynamic_circuit(), verify=True)
