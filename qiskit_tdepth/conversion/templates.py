"""Gate lists for rotations and matrices."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterExpression, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.synthesis import TwoQubitWeylDecomposition, qs_decomposition

from .. import tuning
from ..algebra.gate_codes import CODE, CX, PIN_X, PIN_Y, PIN_Z, RZ, SDG, H, S
from ..algebra.jit import Array
from ..algebra.recognition import EXACT_TOLERANCE, MAX_EXPONENT, recognise
from ..algebra.unitary import ExactUnitary
from ..approximation.one_qubit.words import euler_angles, rz_matrix, word_matrix
from ..engine.decomposition import Request, decompose
from ..engine.stopping import Control
from ..gate_lists.angles import EIGHTH
from ..optimizer.windows import polishing_move
from ..rotations.folding import T_POWERS
from .assembly import assemble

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


def number_or_symbol(value: Any) -> Any:
    """Return a float, unless the value has free parameters."""
    return value if isinstance(value, ParameterExpression) and value.parameters else float(value)


def rotation_template(letters: Sequence[int], angle: Any, tolerance: float) -> Template | None:
    """Write exp(−i·angle·P/2), for P given by a pin code on each qubit, or None for an infinite angle."""
    last = len(letters) - 1
    middle, own = [(RZ, last, 0)], Template((), 0.0, (angle,))
    if isinstance(angle, float):
        if not np.isfinite(angle):
            return None
        angle = angle if abs(angle) <= 2 * np.pi else 2 * float(np.angle(np.exp(0.5j * angle)))
        eighths = round(angle / EIGHTH)
        if (gap := abs(angle - eighths * EIGHTH) / 2) <= tolerance:
            middle = [(code, last, 0) for code in T_POWERS[eighths % 8][:, CODE].tolist()]
            own = Template((), -eighths * np.pi / 8, (), gap)
    before, after = (
        [(code, wire, 0) for wire, letter in enumerate(letters) for code in _TO_Z[letter][side]]
        for side in (0, 1)
    )
    parity = [(CX, wire, last) for wire in range(last)]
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


@lru_cache(maxsize=tuning.CACHE_ENTRIES)
def _exact_template(numerators: bytes, exponent: int, size: int) -> Template:
    exact = ExactUnitary(np.frombuffer(numerators, np.int64).reshape(4, size, size), exponent)
    found = decompose(exact, None, Request(effort=1, windows=polishing_move), Control())
    return Template.of(*assemble(found, exact.to_matrix(), "best"))


def matrix_circuit(matrix: Array) -> QuantumCircuit:
    """Write a unitary in rotations and smaller unitaries, with none of Qiskit's loose special cases."""
    if len(matrix) > 4:
        return qs_decomposition(matrix)
    circuit = QuantumCircuit(len(matrix) // 2)
    if len(matrix) == 2:
        first, middle, last = euler_angles(matrix)
        if abs(np.sin(middle)) < EXACT_TOLERANCE / 100:  # the outer angles are then one
            first, last = 0.0, last + first * np.cos(middle)
        circuit.rz(first, 0)
        circuit.rx(middle, 0)
        circuit.rz(last, 0)
        turn = word_matrix(bytes([H]))
        circuit.global_phase = np.angle(
            np.vdot(rz_matrix(last) @ turn @ rz_matrix(middle) @ turn @ rz_matrix(first), matrix)
        )
        return circuit
    weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    circuit.global_phase = weyl.global_phase
    for qubit, part in enumerate((weyl.K2r, weyl.K2l)):
        circuit.append(UnitaryGate(part, check_input=False), [qubit])
    circuit.rxx(-2 * weyl.a, 0, 1)
    circuit.ryy(-2 * weyl.b, 0, 1)
    circuit.rzz(-2 * weyl.c, 0, 1)
    for qubit, part in enumerate((weyl.K1r, weyl.K1l)):
        circuit.append(UnitaryGate(part, check_input=False), [qubit])
    return circuit
