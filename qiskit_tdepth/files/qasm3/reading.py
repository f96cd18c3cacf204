"""Read OpenQASM 3 files.

Qiskit's native parser reads a file that holds only declarations, standard gates and measurements. Any other
file goes to the reference parser and this package's interpreter.
"""

import re
import warnings
from contextlib import suppress
from pathlib import Path

from qiskit import qasm3
from qiskit.circuit import QuantumCircuit

from ..limits import MAX_CLBITS, MAX_GATES, MAX_QUBITS, fault
from ..qasm_source import with_includes
from .pragmas import without_pragmas
from .runs import KEYWORDS, MARKER, Plain, Run, split_runs
from .state import Source

_NATIVE_GATES = {gate.name: (gate.num_params, gate.num_qubits) for gate in qasm3.STDGATES_INC_GATES} | {
    "measure": (0, 2)
}
_DECLARATION = r"(qubit|bit)\[(\d{1,7})\]\s+([a-z]\w*)\s*;"
_NATIVE_PROGRAM = re.compile(
    rf'\s*OPENQASM 3(?:\.0)?;\s*include "stdgates\.inc";(?:\s*{_DECLARATION})*+\s*{MARKER}0 q;\s*', re.ASCII
)


def _is_native(plain: Plain, registers: dict[str, str]) -> bool:
    """Tell whether a statement is a standard gate or a measurement on distinct, single bits."""
    kinds = ["qubit", "bit"] if plain.name == "measure" else ["qubit"] * len(plain.operands)
    declared = [registers.get(label) if index is not None else None for label, index in plain.operands]
    # The native parser does not notice a repeated qubit.
    shape = len(plain.angles), len(plain.operands)
    return (
        declared == kinds and _NATIVE_GATES.get(plain.name) == shape and len(set(plain.operands)) == shape[1]
    )


def _natively(text: str, source: str, runs: list[Run]) -> QuantumCircuit | None:
    """Parse a file of declarations and then standard gates. Anything else could make this parser panic."""
    if not _NATIVE_PROGRAM.fullmatch(source) or len(runs[0]) > MAX_GATES or re.search("[*/π]|pi|->", text):
        return None
    declared = re.findall(_DECLARATION, source)
    registers = {
        label: kind for kind, _, label in declared if label not in _NATIVE_GATES and label not in KEYWORDS
    }
    qubits, clbits = (sum(int(size) for own, size, _ in declared if own == kind) for kind in ("qubit", "bit"))
    if qubits > MAX_QUBITS or clbits > MAX_CLBITS or len(registers) < len(declared):
        return None
    if all(_is_native(plain, registers) for plain in {plain for _, plain in runs[0]}):
        with warnings.catch_warnings(action="ignore"), suppress(qasm3.QASM3Error):
            return qasm3.loads_experimental(text)
    return None


def _interpreted(marked: str, source: Source) -> QuantumCircuit:
    """Parse and run the text in which markers stand for the runs."""
    try:
        from .interpreter import circuit_of
        from .parsing import syntax_tree
    except ImportError:
        cause = 'this OpenQASM file needs the "qasm3" extra: pip install "openqasm3[parser]"'
        raise fault(source.name, None, cause) from None
    return circuit_of(syntax_tree(marked, source.name), source)


def loads_included(text: str, name: str, version: int) -> QuantumCircuit:
    """Parse text whose included files are in place. Version 2 has that version's arithmetic."""
    if MARKER in text:
        raise fault(name, None, f"names that start with {MARKER} are reserved")
    text = without_pragmas(text, name)
    marked, runs = split_runs(text)
    circuit = _natively(text, marked, runs)
    return _interpreted(marked, Source(name, text, version, runs)) if circuit is None else circuit


def loads(text: str, name: str, folder: Path) -> QuantumCircuit:
    """Parse OpenQASM 3 without comments, looking for included files in a folder."""
    return loads_included(with_includes(text, name, folder, ("stdgates.inc", "qelib1.inc")), name, 3)
