"""The optimizers that the benchmark compares, each as a function that takes and returns a Qiskit circuit."""

import re
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from qiskit import qasm2, transpile
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler.passes import SubstitutePi4Rotations, SynthesizeRZRotations

from ..algebra.gate_codes import NAMES
from ..api.optimization import optimize, run_with_warnings
from ..api.report import Report, report_of
from ..counting.figures import rotation_metrics
from ..optimizer.settings import SearchSettings
from ..pipeline.request import Request

Tool = Callable[[QuantumCircuit], Any]
#: Our ways that run only when asked for: whether each has fallback, and whether it is mixed.
_MEANS = {"tdepth-fallback": (True, False), "tdepth-mixed": (False, True), "tdepth-both": (True, True)}


def _qiskit(level: int, circuit: QuantumCircuit) -> QuantumCircuit:
    # Without routing, swaps are not elided, so the result has the input's qubit order.
    options = {"routing_method": "none", "qubits_initially_zero": False, "seed_transpiler": 0}
    basis = [*NAMES, "rz"] if rotation_metrics(circuit).t_count else list(NAMES)
    return transpile(circuit, basis_gates=basis, optimization_level=level, **options)


def approximated(tool: Tool, error: float, circuit: QuantumCircuit) -> QuantumCircuit:
    """Run a tool, and give each rotation that it leaves an equal share of an error, in Qiskit's gridsynth."""
    plain = transpile(
        tool(circuit), basis_gates=[*NAMES, "rz"], optimization_level=0, qubits_initially_zero=False
    )
    angles = SubstitutePi4Rotations()(plain)
    each = error / max(rotation_metrics(angles).t_count, 1)
    # This pass's error is twice the operator norm.
    return SynthesizeRZRotations(synthesis_error=min(1, 2 * each), cache_error=0)(angles)


def _parsed(text: str) -> QuantumCircuit:
    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def _flat_qasm(circuit: QuantumCircuit) -> str:
    """Export with one register of each kind, since the tools order registers in their own ways."""
    return str(qasm2.dumps(QuantumCircuit(circuit.num_qubits, circuit.num_clbits).compose(circuit)))


def _pyzx(circuit: QuantumCircuit) -> QuantumCircuit:
    import pyzx

    graph = pyzx.Circuit.from_qasm(_flat_qasm(circuit)).to_graph()
    pyzx.full_reduce(graph)
    return _parsed(pyzx.basic_optimization(pyzx.extract_circuit(graph).to_basic_gates()).to_qasm())


def _tzap(circuit: QuantumCircuit) -> QuantumCircuit:
    import tzap

    return _parsed(tzap.optimize_qasm(_flat_qasm(circuit), level="O3", decompose_ccx=True).qasm)


def _pytket(circuit: QuantumCircuit) -> QuantumCircuit:
    from pytket import OpType, passes, qasm

    converted = qasm.circuit_from_qasm_str(_flat_qasm(circuit))
    passes.GreedyPauliSimp().apply(converted)
    converted.replace_implicit_wire_swaps()
    passes.AutoRebase({OpType.CX, OpType.H, OpType.Rz, OpType.Rx}).apply(converted)
    return _parsed(qasm.circuit_to_qasm_str(converted))


def _nwqec(circuit: QuantumCircuit, error: float = 0) -> QuantumCircuit:
    import nwqec

    with TemporaryDirectory() as folder:  # it reads only files
        path = Path(folder, "circuit.qasm")
        path.write_text(re.sub(r"(\d)\.e", r"\1.0e", _flat_qasm(circuit)))  # it cannot read 3.e-05
        loaded = nwqec.load_qasm(str(path))
    precision = {"rz_err": "total", "epsilon": error} if error else {}
    return _parsed(nwqec.to_clifford_t(loaded, **precision).to_qasm())


def within(tool: Tool, error: float) -> Tool:
    """Give a tool a total error: as its own option if it has one, and else for Qiskit's gridsynth."""
    if tool is _nwqec or is_ours(tool):
        return partial(tool, error=error)  # type: ignore[call-arg]
    return partial(approximated, tool, error)


def is_ours(tool: Tool) -> bool:
    """Tell whether a tool is this optimizer."""
    return isinstance(tool, partial) and tool.func in (optimize, report_on)


def report_on(
    circuit: QuantumCircuit, effort: int, fallback: bool, mixed: bool, error: float = 0, verify: bool = False
) -> Report:
    """Optimize in a way whose figures are means. With fallback, each qubit gets an ancilla."""
    fallback = fallback and bool(error)
    mixed = mixed and bool(error)
    ancillas = circuit.num_qubits * fallback
    request = Request.of(
        ancillas=ancillas, error=error or None, fallback=fallback, mixed=mixed, verify=verify
    )
    return report_of(run_with_warnings(circuit, request, SearchSettings(effort)))


def known_tools(effort: int = 2) -> dict[str, Tool]:
    """Return every tool by name, installed or not."""
    levels = {f"qiskit-{level}": partial(_qiskit, level) for level in (1, 2, 3)}
    return {
        "tdepth": partial(optimize, effort=effort),
        **{
            name: partial(report_on, effort=effort, fallback=own[0], mixed=own[1])
            for name, own in _MEANS.items()
        },
        **levels,
        "pyzx": _pyzx,
        "tzap": _tzap,
        "pytket": _pytket,
        "nwqec": _nwqec,
    }


def available_tools() -> list[str]:
    """Name the optimizers that :func:`compare` runs by default.

    Returns:
        The names of this package and of Qiskit's optimization levels, and those of PyZX, tzap, pytket and
        NWQEC if they are installed. The ``compare`` extra installs those four.

    Example:
        >>> from qiskit_tdepth.benchmark import available_tools
        >>> print(available_tools()[:4])
        ['tdepth', 'qiskit-1', 'qiskit-2', 'qiskit-3']
    """
    names = (name for name in known_tools() if name not in _MEANS)
    return [name for name in names if name.startswith(("tdepth", "qiskit")) or find_spec(name)]
