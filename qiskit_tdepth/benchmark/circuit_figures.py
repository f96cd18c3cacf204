"""Measure the figures on whole circuits for the manual's page of benchmarks."""

import argparse
import csv
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import random_unitary
from qiskit.synthesis import gridsynth_unitary
from qiskit.transpiler import CouplingMap

from ..algebra.gate_codes import NAMES
from ..api.metrics import measure
from ..api.optimization import compiled, optimize
from ..api.synthesis import synthesize
from ..counting.figures import inexact_count
from ..files.controlled_gates import constant_wires
from ..files.reading import circuit_paths, read_circuit
from ..optimizer.settings import SearchSettings
from ..pipeline.request import Request
from ..support.child_process import Child
from ..support.tables import text_table
from ..transpiler.preset import generate_tdepth_pass_manager
from ..transpiler.properties import REPORT_KEY
from ..verification.equivalence import check_equivalence
from . import generators
from .mqt_bench import mqt_suite
from .runner import common_input, compare
from .timing import peak_megabytes, timed
from .tools import approximated

_LARGE: dict[str, Callable[[], QuantumCircuit]] = {
    "grover, 90 rounds": lambda: generators.grover(10, 90),
    "grover, 900 rounds": lambda: generators.grover(10, 900),
    "cipher, 160 qubits": lambda: generators.cipher(32, 128, 20),
    "cipher, 640 qubits": lambda: generators.cipher(128, 512, 20),
    "adder, 512 bits": lambda: generators.cuccaro_adder(512),
    "GF(2^17) multiplier": lambda: generators.gf2_multiplier(17),
    "GF(2^24) multiplier": lambda: generators.gf2_multiplier(24),
    "GF(2^64) multiplier": lambda: generators.gf2_multiplier(64),
}


def _at_size(name: str) -> tuple[object, ...]:
    circuit = common_input(_LARGE[name]())
    plain = partial(transpile, basis_gates=list(NAMES))
    plain(common_input(generators.gf2_multiplier(3)), optimization_method="tdepth")
    optimize(generators.toffoli_chain(4), verify=True)
    theirs, their_time = timed(plain, circuit, optimization_level=3)
    ours, our_time = timed(plain, circuit, optimization_method="tdepth")
    megabytes = peak_megabytes()
    optimizing = timed(optimize, circuit)[1]
    result, report = compiled(circuit, Request(), SearchSettings(records=True))
    verdict, checking = timed(check_equivalence, circuit, result, certificate=report.certificate)
    depths = (measure(theirs).t_depth, measure(ours).t_depth)
    growth = measure(ours).cx_count / measure(circuit).cx_count
    ratios = f"{growth:.1f}", f"{our_time:.1f}", f"{our_time / their_time:.1f}"
    return (
        name,
        circuit.size(),
        *depths,
        *ratios,
        megabytes,
        verdict,
        f"{checking:.2f}",
        f"{checking / optimizing:.1f}",
    )


def scale(_options: argparse.Namespace) -> str:
    """Time ``optimization_method="tdepth"`` and the checker on large circuits of several sizes."""
    rows = []
    for name in _LARGE:
        with Child() as child:
            rows.append(child.call(_at_size, name, timeout=None))
    header = ("circuit", "gates", "Qiskit", "ours", "CX growth", "seconds", "times Qiskit's", "MB")
    return text_table((*header, "check", "its seconds", "times optimize's"), rows)


def routing(_options: argparse.Namespace) -> str:
    """Measure how much of the gain over Qiskit survives on a line and on a grid."""
    circuits = [
        each for each in generators.builtin_suite() if each.num_qubits > 3 and not inexact_count(each)
    ]
    rows = []
    shapes: dict[str, Callable[[int], CouplingMap | None]] = {
        "all to all": lambda _: None,
        "grid": lambda n: CouplingMap.from_grid(side := int(np.sqrt(n)), -(-n // side)),
        "line": CouplingMap.from_line,
    }
    for name, shape in shapes.items():
        ratios = []
        for circuit in circuits:
            shared = {
                "basis_gates": list(NAMES),
                "coupling_map": shape(circuit.num_qubits),
                "seed_transpiler": 1,
            }
            ours, theirs = (
                measure(transpile(circuit, **shared, optimization_method=method))
                for method in ("tdepth", None)
            )
            ratios.append(np.divide(ours, theirs))
        rows.append((name, *(f"{geometric_mean(column):.2f}" for column in zip(*ratios))))
    return text_table((f"over Qiskit's, {len(circuits)} circuits", "T-depth", "T-count", "CX"), rows)


def _angles_at_size(name: str, way: str) -> tuple[object, ...]:
    circuit = generators.qft(64) if name == "qft_64" else generators.trotter(100, 100)
    plain = partial(transpile, basis_gates=list(NAMES))
    theirs, ours = {
        "keyword": (plain, partial(plain, optimization_method="tdepth")),
        "error 1e-3": (
            partial(approximated, partial(transpile, basis_gates=[*NAMES, "rz"]), 1e-3),
            partial(optimize, error=1e-3),
        ),
    }[way]
    ours(generators.qft(7).compose(generators.toffoli_chain(4)))
    result, our_time = timed(ours, circuit)
    megabytes = peak_megabytes()
    depth = measure(result).t_depth
    result, their_time = timed(theirs, circuit)
    return (
        name,
        way,
        depth,
        measure(result).t_depth,
        f"{our_time:.1f}",
        f"{our_time / their_time:.1f}",
        megabytes,
    )


def angles(_options: argparse.Namespace) -> str:
    """Time large circuits with arbitrary angles beside Qiskit, and the words of one-qubit unitaries."""
    rows = []
    for name, way in (("qft_64", "keyword"), ("qft_64", "error 1e-3"), ("trotter_100", "error 1e-3")):
        with Child() as child:
            rows.append(child.call(_angles_at_size, name, way, timeout=None))
    unitaries = [random_unitary(2, seed).data for seed in range(10)]
    words = []
    synthesize(unitaries[0], error=0.1)
    for error in (1e-3, 1e-5, 1e-9, 1e-12):
        runs = [timed(synthesize, unitary, error=error) for unitary in unitaries]
        theirs = mean(measure(gridsynth_unitary(unitary, 2 * error / 3)).t_count for unitary in unitaries)
        words.append(
            (error, mean(result.t_count for result, _ in runs), theirs, f"{max(s for _, s in runs):.2f}")
        )
    header = ("circuit", "call", "T-depth", "Qiskit's", "seconds", "times Qiskit's", "MB")
    return "\n".join(
        [
            text_table(header, rows, (0, 1)),
            text_table(("error", "T gates", "Qiskit's", "most seconds"), words),
        ]
    )


def _standard_row(path: str) -> dict[str, Any]:
    given = read_circuit(path)[0]
    circuit = common_input(given)
    clean = [wire for wire, value in constant_wires(given).items() if not value]
    theirs = min(
        timed(transpile, circuit, basis_gates=list(NAMES), optimization_level=3)[1] for _ in range(3)
    )
    ours = timed(transpile, circuit, basis_gates=list(NAMES), optimization_method="tdepth")[1]
    default = measure(optimize(circuit))
    best, seconds = timed(optimize, circuit, effort=3)
    return {
        "name": Path(path).stem,
        "T-depth": default.t_depth,
        "CX": default.cx_count,
        "effort 3": measure(best).t_depth,
        "its T-count": measure(best).t_count,
        "its seconds": round(seconds, 1),
        "clean wires": measure(optimize(given, clean_qubits=clean)).t_depth if clean else default.t_depth,
        "plugin's time over Qiskit's": round(ours / theirs, 1),
    }


#: Each of our columns, and those of a reference table that it is held against.
_RIVALS = {
    "T-depth": ("qiskit", "tpar", "tpar_published"),
    "effort 3": ("qiskit", "tpar"),
    "clean wires": ("tpar_published",),
    "CX": ("tpar_cx",),
    "its T-count": ("record_t_count",),
}


def standard(options: argparse.Namespace) -> str:
    """Optimize each file in a folder, also with its declared clean wires, beside published figures."""
    if not options.circuits:
        return "needs --circuits"
    optimize(generators.cuccaro_adder(3), effort=3)
    rows = [_standard_row(path) for path in circuit_paths([options.circuits])]
    text = Path(options.reference).read_text() if options.reference else ""
    reference = {row["name"]: row for row in csv.DictReader(text.splitlines())}
    lines = [text_table(tuple(rows[0]), [tuple(row.values()) for row in rows])]
    for own, others in _RIVALS.items():
        for other in others:
            pairs = [(row[own], reference.get(row["name"], {}).get(other)) for row in rows]
            if ratios := [ours / int(theirs) for ours, theirs in pairs if ours and theirs]:
                lines.append(f"{own} over {other}: {geometric_mean(ratios):.3f} on {len(ratios)} circuits")
    slowdown = geometric_mean(row["plugin's time over Qiskit's"] for row in rows)
    return "\n".join([*lines, f"the plugin takes {slowdown:.0f} times as long as Qiskit's level 3"])


def spares(_options: argparse.Namespace) -> str:
    """Run ``generate_tdepth_pass_manager`` on high-level gates with idle qubits."""
    rows = []
    for gate, idle in (
        (library.MCXGate(8), 14),
        (library.MCXGate(32), 2),
        (library.MCXGate(32), 64),
        (library.IntegerComparatorGate(16, 43_210), 40),
        (library.HalfAdderGate(32), 1),
        (library.HalfAdderGate(32), 100),
        (library.HalfAdderGate(256), 800),
    ):
        circuit = QuantumCircuit(gate.num_qubits + idle)
        circuit.h(range(gate.num_qubits))
        circuit.append(gate, range(gate.num_qubits))
        theirs = transpile(circuit, basis_gates=list(NAMES))
        ours, seconds = timed(generate_tdepth_pass_manager(basis_gates=list(NAMES)).run, circuit)
        dynamic = [*NAMES, "measure", "reset", "if_else"]
        measuring = generate_tdepth_pass_manager(basis_gates=dynamic, feed_forward=True)
        depths = [measure(each).t_depth for each in (theirs, ours, measuring.run(circuit))]
        rounds = measuring.property_set[REPORT_KEY].measurement_rounds
        rows.append((gate.name, gate.num_qubits, idle, *depths, rounds, f"{seconds:.1f}"))
    return text_table(("gate", "qubits", "idle", "Qiskit", "ours", "feed-forward", "rounds", "seconds"), rows)


def many_gates(_options: argparse.Namespace) -> str:
    """Time ``generate_tdepth_pass_manager`` and Qiskit on a row of adders, as the best of three runs."""
    bits = 16
    registers = 8
    circuit = QuantumCircuit(bits * registers + 40)
    circuit.h(range(bits * registers))
    for _ in range(3):
        for start in range(0, bits * (registers - 1), bits):
            circuit.append(library.ModularAdderGate(bits), range(start, start + 2 * bits))
    dynamic = [*NAMES, "measure", "reset", "if_else"]
    calls = {
        "Qiskit": partial(transpile, basis_gates=list(NAMES)),
        "ours": generate_tdepth_pass_manager(basis_gates=list(NAMES)).run,
        "feed-forward": generate_tdepth_pass_manager(basis_gates=dynamic, feed_forward=True).run,
    }
    runs = {
        name: min((timed(call, circuit) for _ in range(3)), key=lambda run: run[1])
        for name, call in calls.items()
    }
    rows = [
        (name, measure(result).t_depth, f"{seconds:.2f}", f"{seconds / runs['Qiskit'][1]:.0f}")
        for name, (result, seconds) in runs.items()
    ]
    return text_table(("call", "T-depth", "seconds", "times Qiskit's"), rows)


def mqt(_options: argparse.Namespace) -> str:
    """Compare with Qiskit and NWQEC on MQT Bench at 8 qubits, and on UCCSD."""
    circuits = mqt_suite() | {own.name: own for own in (generators.uccsd(8, 4), generators.uccsd(12, 4))}
    tools = "tdepth", "qiskit-3", "nwqec"
    results = compare(circuits, tools)
    rows = []
    for name in circuits:
        given, *found = (row for row in results.rows if row.circuit == name)
        if given.t_count:
            columns = (
                " / ".join("–" if row.error else format(getattr(row, figure), style) for row in found)
                for figure, style in (
                    ("t_depth", ","),
                    ("t_count", ","),
                    ("cx_count", ","),
                    ("seconds", ".2f"),
                )
            )
            doubts = [
                f"{row.tool}: {row.error or row.equivalence}"
                for row in found
                if row.error or row.equivalence == "different"
            ]
            rows.append((name, *columns, "; ".join(doubts)))
    header = " / ".join(tools), "T-depth", "T-count", "CX", "seconds", "failures"
    return f"{text_table(header, rows, left=(0, 5))}\n\n{results.summary()}"
