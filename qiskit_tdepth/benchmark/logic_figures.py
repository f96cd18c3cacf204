"""Measure the manual's figures on reversible logic that is rewritten with ancillas."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

from qiskit.circuit import QuantumCircuit

from ..api.metrics import measure
from ..api.optimization import compile_circuit, optimize
from ..files.reading import circuit_paths, read_circuit
from ..optimizer.settings import SearchSettings
from ..pipeline.clean_qubits import starting_candidates
from ..pipeline.destination import Destination
from ..pipeline.request import Request
from ..pipeline.rewriting_logic import with_logic_rewritten
from ..support.tables import text_table
from .hand_written import ripple_adder, ripple_comparator, shift_and_add_multiplier
from .timing import timed

_ANCILLAS_FOR_EACH_QUBIT = 8
#: These two of the standard circuits also stand in the first table.
_SHOWN = ("ham15-high", "mod_adder_1024")


def _files(options: argparse.Namespace) -> dict[str, QuantumCircuit]:
    paths = circuit_paths([options.circuits]) if options.circuits else []
    return {Path(path).stem: read_circuit(path)[0] for path in paths}


def _seconds_in_step(circuit: QuantumCircuit, request: Request) -> float:
    """Time the pipeline's step for reversible logic alone."""
    [start] = starting_candidates(circuit, request, Destination())
    return timed(with_logic_rewritten, start, start, request.cost_model, SearchSettings())[1]


def _row(name: str, circuit: QuantumCircuit, clean: Sequence[int]) -> list[object]:
    ancillas = _ANCILLAS_FOR_EACH_QUBIT * circuit.num_qubits
    row: list[object] = [name, "{} / {}".format(*measure(optimize(circuit, clean_qubits=clean)))]
    for feed_forward in (False, True):
        options = {"ancillas": ancillas, "max_cx_ratio": None, "feed_forward": feed_forward}
        result, seconds = timed(optimize, circuit, clean_qubits=clean, **options)
        request = Request.of(ancillas=ancillas, max_cx_ratio=None, feed_forward=feed_forward)
        in_step = _seconds_in_step(circuit, request.with_clean_qubits(circuit, clean))
        row += ["{} / {}".format(*measure(result)), f"{in_step:.1f} / {seconds:.1f}"]
    report = compile_circuit(
        circuit,
        ancillas=ancillas,
        clean_qubits=clean,
        max_cx_ratio=None,
        feed_forward=True,
        native_toffoli=True,
    ).report
    return [*row, f"{report.toffoli_depth} / {report.toffoli_count}"]


def logic(options: argparse.Namespace) -> str:
    """Optimize hand-written arithmetic with eight ancillas for each qubit, and time the rewriting."""
    optimize(ripple_adder(4), ancillas=16, feed_forward=True)
    multiplier = shift_and_add_multiplier(8)
    rows = [
        _row("32-bit adder", ripple_adder(32), ()),
        _row("32-bit comparator", ripple_comparator(32), ()),
        _row("8-bit multiplier", multiplier, range(16, multiplier.num_qubits)),
        *(_row(name, circuit, ()) for name, circuit in _files(options).items() if name in _SHOWN),
        _row("256-bit adder", ripple_adder(256), ()),
        _row("1,024-bit adder", ripple_adder(1024), ()),
    ]
    header = (
        "T-depth / T-count",
        "no ancillas",
        "ancillas",
        "step / call, s",
        "feed-forward",
        "step / call, s",
    )
    return text_table((*header, "Toffoli depth / count"), rows)


def standard_with_ancillas(options: argparse.Namespace) -> str:
    """Optimize each file in a folder with ancillas and the default limit on CX gates."""
    circuits = list(_files(options).values())
    if not circuits:
        return "needs --circuits"
    without = [measure(optimize(circuit)) for circuit in circuits]
    rows = []
    for each, feed_forward in ((2, False), (2, True), (8, False), (8, True)):
        results = [
            measure(optimize(circuit, ancillas=each * circuit.num_qubits, feed_forward=feed_forward))
            for circuit in circuits
        ]
        ratios = [[new / old for new, old in zip(result, plain)] for result, plain in zip(results, without)]
        rows.append((each, feed_forward, *(f"{geometric_mean(column):.2f}" for column in zip(*ratios))))
    return text_table(("ancillas for each qubit", "feed-forward", "T-depth", "T-count", "CX"), rows)
