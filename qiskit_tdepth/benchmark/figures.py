"""Measure the figures in docs/benchmarks.md: ``python -m qiskit_tdepth.benchmark.figures [PART ...]``.

Each part runs in a fresh process, so that its peak memory is its own.
"""

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Pauli

from ..algebra.unitary import ExactUnitary
from ..api.exact_unitaries import exact_target
from ..api.synthesis import synthesize
from ..engine.decomposition import Request, decompose
from ..engine.stopping import Control
from ..errors import NeedsAncillaError
from ..files.reading import parse_circuit
from ..files.writing import encode
from ..support.child_process import Child
from ..support.tables import text_table
from . import generators, peak
from .circuit_figures import angles, many_gates, mqt, routing, scale, spares, standard
from .logic_figures import logic, standard_with_ancillas
from .rotation_figures import rotations
from .start_up import start_up
from .structure_figures import structure
from .timing import peak_megabytes, timed


def _instances(path: str | None) -> list[np.ndarray]:
    """Read lines of ``{"layers": [["-XZ", ...], ...]}``, or draw 270 unitaries of the paper's sizes."""
    if path is None:
        sizes = [(2, depth) for depth in range(1, 21)] + [(3, depth) for depth in range(1, 8)]
        return [Operator(generators.random_layers(*size, seed)).data for size in sizes for seed in range(10)]
    found = []
    for line in Path(path).read_text().splitlines():
        paulis = [Pauli(label).to_matrix() for layer in json.loads(line)["layers"] for label in layer]
        found.append(np.eye(len(paulis[0]), dtype=complex))
        for pauli in paulis:
            found[-1] = np.cos(np.pi / 8) * found[-1] - 1j * np.sin(np.pi / 8) * pauli @ found[-1]
    return found


def engine(options: argparse.Namespace) -> str:
    """Time synthesis, and the paper's method beside it."""
    toffoli = Operator(generators.paper_gates()[0]).data
    instances = _instances(options.instances)
    lines = [
        f"Toffoli from its matrix: {1e3 * median(timed(synthesize, toffoli)[1] for _ in range(21)):.1f} ms"
    ]
    runs = [timed(synthesize, unitary) for unitary in instances]
    proved, depths = sum(result.optimal for result, _ in runs), sum(result.t_depth for result, _ in runs)
    lines.append(
        f"{len(runs)} unitaries: {sum(s for _, s in runs):.2f} s, {peak_megabytes()} MB, "
        f"{proved} proved, depths sum to {depths}"
    )
    synthesize(instances[0], method="paper")
    chosen = [u for u, (result, _) in zip(instances, runs) if len(u) == 8 and result.t_depth in (3, 4)]
    lines.append(f"{len(chosen)} of depth 3 or 4 on 3 qubits:")

    def best_time(call: Callable[..., Any], items: list[Any], rounds: int = 3, **given: Any) -> float:
        return min(sum(timed(call, item, **given)[1] for item in items) for _ in range(rounds))

    def search(target: ExactUnitary, method: str) -> Any:
        return decompose(target, None, Request(method), Control())

    exact = [exact_target(unitary, 1e-10).exact for unitary in chosen]
    ours = best_time(synthesize, chosen)
    with_v_n = best_time(synthesize, chosen, 1, method="paper", generating_set="paper", time_limit=2)
    for label, auto, paper in (
        ("whole call", ours, best_time(synthesize, chosen, method="paper")),
        ("search alone", best_time(search, exact, method="auto"), best_time(search, exact, method="paper")),
        ("whole call with V_n, stopped at 2 s", ours, with_v_n),
    ):
        lines.append(f"  {label}: auto {auto:.3f} s, paper {paper:.1f} s, {paper / auto:.0f} times")
    return "\n".join(lines)


def operators(options: argparse.Namespace) -> str:
    """Synthesize each ``.npy`` file in a folder at effort 3, with one ancilla where one is needed."""
    matrices = (
        {path.stem: np.load(path) for path in sorted(Path(options.operators).glob("*.npy"))}
        if options.operators
        else {}
    )
    rows = []
    for name, matrix in matrices.items() or [
        (gate.name, Operator(gate).data) for gate in generators.paper_gates()
    ]:
        try:
            synthesize(matrix, effort=1)
            ancillas = 0
        except NeedsAncillaError:
            ancillas = 1
        result, seconds = timed(synthesize, matrix, effort=3, ancillas=ancillas)
        rows.append((name, ancillas, result.t_depth, result.lower_bound, result.t_count, f"{seconds:.2f}"))
    return (
        text_table(("operator", "ancillas", "T-depth", "bound", "T-count", "seconds"), rows)
        + f"\npeak memory {peak_megabytes()} MB"
    )


def row_kernel(_options: argparse.Namespace) -> str:
    """Compare the row kernel with the vector units' peak."""
    most = peak.peak_rate()
    rates = {width: peak.row_kernel_rate(width) for width in (3, 4)}
    lines = [
        f"{width} qubits: {1e6 * seconds:.1f} µs a matrix, {rate / most:.0%} of peak"
        for width, (seconds, rate) in rates.items()
    ]
    return "\n".join([f"peak: {most / 1e9:.1f} billion vector operations a second", *lines])


def _file_text(kind: str, count: int) -> bytes:
    """Write so many random gates on 50 wires in a format."""
    rng = np.random.default_rng(1)
    circuit = QuantumCircuit(50)
    steps = [row[: 1 + row[3] % 3] for row in np.argsort(rng.random((count, 50)))[:, :4].tolist()]
    if kind == "real":
        lines = (f"t{len(wires)} {' '.join(f'w{wire}' for wire in wires)}" for wires in steps)
        return "\n".join(
            [f".variables {' '.join(f'w{k}' for k in range(50))}", ".begin", *lines, ".end"]
        ).encode()
    if kind == "quipper":
        arity = ", ".join(f"{wire}:Qbit" for wire in range(50))
        lines = (f'QGate["not"]({target}) with controls={controls}' for *controls, target in steps)
        return "\n".join([f"Inputs: {arity}", *lines, f"Outputs: {arity}"]).encode()
    for wires in steps:
        (circuit.x, circuit.cx, circuit.ccx)[len(wires) - 1](*wires)
    if kind == "qasm3, with an angle":
        circuit.rz(np.pi / 4, 0)
    return encode(circuit, "-", kind.partition(",")[0]).data


def reading(_options: argparse.Namespace) -> str:
    """Time reading 100,000 gates in each format, and ten times as many."""
    rows = []
    for kind in ("qasm2", "qasm3", "qasm3, with an angle", "qpy", "qc", "real", "quipper"):
        _, short, long = (
            timed(parse_circuit, _file_text(kind, count), "-")[1] for count in (10, 10**5, 10**6)
        )
        rows.append((kind, f"{short:.1f}", f"{long / short:.0f}"))
    return text_table(("format", "seconds", "times that for ten times the gates"), rows)


PARTS = {
    part.__name__: part
    for part in (
        start_up,
        engine,
        operators,
        row_kernel,
        scale,
        routing,
        angles,
        rotations,
        structure,
        spares,
        many_gates,
        standard,
        standard_with_ancillas,
        logic,
        mqt,
        reading,
    )
}


def main(argv: list[str] | None = None) -> None:
    """Run some parts, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument(
        "--instances", metavar="FILE", help="unitaries as JSON lines of layers of Pauli labels"
    )
    parser.add_argument("--operators", metavar="FOLDER", help="unitaries as .npy files")
    parser.add_argument("--circuits", metavar="FOLDER", help="circuit files")
    parser.add_argument("--reference", metavar="FILE", help="published figures for those, as CSV")
    parser.add_argument(
        "--packages", metavar="PATH", nargs="+", default=[], help="wheels or checkouts, for start_up"
    )
    options = parser.parse_args(argv)
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    for name in options.parts or PARTS:
        with Child() as child:
            print(f"{name}\n{child.call(PARTS[name], options, timeout=None)}\n", flush=True)


if __name__ == "__main__":
    from qiskit_tdepth.benchmark import figures

    figures.main()
