"""Write a single Pauli rotation or a small unitary matrix as a gate list on its own qubits."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from .. import tuning
from ..algebra.gate_codes import CODE, CX, PIN_BIT, PIN_X, PIN_Y, PIN_Z, RZ, SDG, H, S
from ..algebra.jit import Array
from ..algebra.recognition import EXACT_TOLERANCE, MAX_EXPONENT, recognise
from ..algebra.unitary import ExactUnitary
from ..engine.decomposition import Request, decompose
from ..engine.layers import MAX_WIDTH
from ..engine.stopping import Control
from ..gate_lists.angles import EIGHTH
from ..gate_lists.gates import gate_list
from ..optimizer.windows import polishing_move
from ..rotations.folding import T_POWERS
from .assembly import assemble
from .building import build

Row = tuple[int, int, int]
# The gates that take each Pauli to Z, and back.
_TO_Z = {PIN_Z: ((), ()), PIN_X: ((H,), (H,)), PIN_Y: ((SDG, H), (H, S))}


class Template(NamedTuple):
    """A gate as rows of a gate list on its own qubits.

    Attributes:
        rows: The rows.
        phase: The gate is exp(i·phase) times them. A float or an expression.
        angles: The angles of the ``RZ`` rows, as floats or expressions.
        error: How far the rows are from the gate, by rounding or within the tolerance.
    """

    rows: tuple[Row, ...]
    phase: Any
    angles: tuple[Any, ...] = ()
    error: float = 0.0

    @classmethod
    def of(cls, gates: Array, phase: Any, angles: Sequence[Any] = (), error: float = 0.0) -> "Template":
        """Make one from a gate list."""
        return cls(tuple(map(tuple, gates.tolist())), phase, tuple(angles), error)


def rotation_template(letters: Sequence[int], angle: Any, tolerance: float) -> Template | None:
    """Write exp(−i·angle·P/2), for a reduced angle and P as a pin code on each qubit. None if not finite."""
    wires = [wire for wire, letter in enumerate(letters) if letter != PIN_BIT]
    if not wires:
        return None if isinstance(angle, float) and not np.isfinite(angle) else Template((), -angle / 2)
    last = wires.pop()
    middle = [(RZ, last, 0)]
    own = Template((), 0.0, (angle,))
    if isinstance(angle, float):
        if not np.isfinite(angle):
            return None
        eighths = round(angle / EIGHTH)
        if (gap := abs(angle - eighths * EIGHTH) / 2) <= tolerance:
            middle = [(code, last, 0) for code in T_POWERS[eighths % 8][:, CODE].tolist()]
            own = Template((), -eighths * np.pi / 8, (), gap)
    before, after = (
        [(code, wire, 0) for wire in (*wires, last) for code in _TO_Z[letters[wire]][side]] for side in (0, 1)
    )
    parity = [(CX, wire, last) for wire in wires]
    return own._replace(rows=(*before, *parity, *middle, *parity, *after) if middle else ())


def matrix_template(
    matrix: Array, tolerance: float = EXACT_TOLERANCE, max_exponent: int = MAX_EXPONENT
) -> Template | None:
    """Synthesize a unitary matrix of at most four qubits exactly, if that is possible without an ancilla."""
    recognised = recognise(matrix, tolerance, max_exponent)
    if recognised is None or recognised[0].needs_ancilla():
        return None
    exact, phase = recognised
    template = _exact_template(exact.numerators.tobytes(), exact.exponent, len(matrix))
    error = float(np.linalg.norm(np.exp(1j * phase) * exact.to_matrix() - matrix, 2))
    return template._replace(phase=template.phase + phase, error=error)


def exact_circuit(matrix: Array) -> QuantumCircuit | None:
    """Return a Clifford+T circuit for a matrix, if the engine finds one."""
    template = matrix_template(matrix) if len(matrix) <= 2**MAX_WIDTH else None
    if template is None or template.error > tuning.MATRIX_ROUNDING * len(matrix):
        return None
    eighths = round(template.phase / EIGHTH)
    is_exact = abs(template.phase - eighths * EIGHTH) <= tuning.MATRIX_ROUNDING
    phase = eighths * EIGHTH if is_exact else template.phase
    return build(gate_list(template.rows), len(matrix).bit_length() - 1, phase)


@lru_cache(maxsize=tuning.CACHE_ENTRIES)
def _exact_template(numerators: bytes, exponent: int, size: int) -> Template:
    exact = ExactUnitary(np.frombuffer(numerators, np.int64).reshape(4, size, size), exponent)
    found = decompose(exact, None, Request(effort=1, windows=polishing_move), Control())
    return Template.of(*assemble(found, exact.to_matrix(), "best"))
