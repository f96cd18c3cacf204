"""Remove pragmas and annotations from OpenQASM 3 text before it is parsed.

Each of them extends to the end of its line. Braket's unitary pragma becomes a gate, and its noise pragma is
refused. All others are dropped with a warning.
"""

import re
import warnings

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from ..dialects import KnownGate
from ..limits import fault
from ..qasm_source import line_at
from .runs import MARKER

#: Stands for Braket's matrix. Its angles are the real and imaginary parts of the entries.
MATRIX_GATE = f"{MARKER}matrix"
_DIRECTIVE = re.compile(r"(?:^|(?<=[;{}]))[ \t]*+(#?pragma\b|@(?=[^\W\d]))([^\n]*)", re.MULTILINE)
_MATRIX = re.compile(r"\s*braket\s+unitary\s*\(([^()]*)\)(.*)")


def matrix_gate(width: int) -> KnownGate:
    """Return the gate for a matrix of Braket's, whose first qubit is the most significant."""

    def make(*parts: float) -> Gate:
        matrix = np.array(parts).view(complex).reshape(2**width, 2**width)
        return UnitaryGate(Operator(matrix).reverse_qargs().data)

    return KnownGate(2 * 4 ** min(width, 32), width, make, 4 ** min(width - 1, 32))


def _matrix_call(entries: str, operands: str) -> str:
    numbers = [complex(entry.replace("im", "j")) for entry in re.sub(r"[\[\]\s]", "", entries).split(",")]
    parts = ", ".join(f"{number.real!r}, {number.imag!r}" for number in numbers)
    return f"{MATRIX_GATE}({parts}) {operands.strip().removesuffix(';')};"


def without_pragmas(text: str, name: str) -> str:
    """Turn Braket's matrices into gates, refuse its noise, and drop every other directive with a warning."""
    dropped = []

    def replacement(found: re.Match[str]) -> str:
        is_pragma = found[1] != "@"
        if is_pragma and (matrix := _MATRIX.fullmatch(found[2])):
            try:
                return _matrix_call(matrix[1], matrix[2])
            except ValueError:
                cause = "the matrix of this pragma is not a list of rows of numbers"
                raise fault(name, line_at(text, found.start()), cause) from None
        if is_pragma and found[2].split()[:2] in (["braket", "noise"], ["braket", "unitary"]):
            raise fault(name, line_at(text, found.start()), f"this pragma is not supported: {found[2]}")
        dropped.append(found[0].strip())
        return ""

    result = _DIRECTIVE.sub(replacement, text) if "pragma" in text or "@" in text else text
    if dropped:
        message = f"{name}: the file's pragmas and annotations are left out, such as {dropped[0][:80]!r}"
        warnings.warn(message, stacklevel=1)
    return result
