"""Write a two-qubit unitary with few arbitrary angles, up to one-qubit unitaries at its end.

The unitary equals those one-qubit unitaries times exp(i·Σ dₖ·(uₖ·σ)⊗(vₖ·σ)), with three Weyl coordinates d
and two orthonormal frames u and v. Where coordinates are equal, the frames can be rotated freely, and a
compiler leaves them in an arbitrary position. This module aligns them with the Pauli axes.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from qiskit.circuit import CircuitInstruction, Qubit, library
from qiskit.synthesis import TwoQubitWeylDecomposition

from ...algebra.jit import Array
from ...conversion.building import STANDARD_GATES
from ...gate_lists.angles import EIGHTH
from ...semantics.definitions import is_pauli_rotation

_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
Gates = list[CircuitInstruction]


def frame_of(unitary: Array) -> Array:
    """Return the rotation R for which U†·σᵢ·U = Σ Rᵢⱼ·σⱼ."""
    return np.einsum("iab,jba->ij", unitary.conj().T @ _PAULIS @ unitary, _PAULIS).real / 2


def _snapped(angle: float, tolerance: float) -> float:
    special = EIGHTH * round(angle / EIGHTH)
    return special if abs(angle - special) <= tolerance else float(angle)


def _rotation(name: str, angle: float, qubit: Qubit, tolerance: float) -> Gates:
    angle = _snapped(angle, tolerance)
    return [CircuitInstruction(STANDARD_GATES[name].base_class(angle), [qubit])] if angle else []


def gates_of_frame(frame: Array, qubit: Qubit, tolerance: float) -> Gates:
    """Write a unitary with some frame by its Euler angles, with those near a multiple of π/4 made exact."""
    sine = np.hypot(frame[2, 0], frame[2, 1])
    middle = np.arctan2(sine, frame[2, 2])
    first = np.arctan2(frame[2, 0], frame[2, 1]) if sine > tolerance else 0.0
    # The sum or the difference of the outer angles is well defined even where neither is.
    sign = 1 if frame[2, 2] >= 0 else -1
    last = np.arctan2(frame[1, 0] - sign * frame[0, 1], frame[0, 0] + sign * frame[1, 1]) - sign * first
    angles = zip(("rz", "rx", "rz"), (first, middle, last))
    return [gate for name, angle in angles for gate in _rotation(name, angle, qubit, tolerance)]


def arbitrary_angles(steps: Sequence[CircuitInstruction], tolerance: float) -> int:
    """Count the parameters that are no multiple of π/4, and the degrees of freedom of each matrix."""
    count = 0
    for step in steps:
        if step.is_standard_gate() or is_pauli_rotation(step.operation):
            count += sum(abs(angle - EIGHTH * round(angle / EIGHTH)) > tolerance for angle in step.params)
        else:
            count += 4 ** len(step.qubits) - 1
    return count


def _aligned(frame: Array, free: list[int]) -> Array:
    """Turn two or three vectors of a frame as near to the axes as the other allows."""
    if len(free) == 3:
        return np.eye(3)
    fixed = 3 - sum(free)
    normal = frame[fixed]
    # If the normal is in a plane of two axes, this is the third.
    least = np.eye(3)[np.argmin(np.abs(normal))]
    side = least - (least @ normal) * normal
    side /= np.linalg.norm(side)
    return np.roll([normal, side, np.cross(normal, side)], fixed, axis=0)


def _frames(
    coordinates: list[float], low: Array, high: Array, tolerance: float
) -> Iterator[tuple[Array, Array]]:
    """Yield the frames that are worth trying, for coordinates whose sizes descend."""
    sizes = np.abs(coordinates)
    steps = np.cumsum(np.append(0, -np.diff(sizes) > tolerance))
    free = max((list(equal) for _, equal in groupby(range(3), steps.__getitem__)), key=len)
    if len(free) == 1:
        yield low, high
    elif sizes[free[0]] in (0, EIGHTH):  # no interaction, or a swap, leaves each frame free
        yield _aligned(low, free), _aligned(high, free)
    else:
        signs = np.diag(np.where(np.less(coordinates, 0), -1, 1))
        yield _aligned(low, free), signs @ _aligned(low, free) @ low.T @ signs @ high
        yield signs @ _aligned(high, free) @ high.T @ signs @ low, _aligned(high, free)


def _interaction(coordinates: list[float], qubits: Sequence[Qubit], tolerance: float) -> Gates:
    """Write exp(i·(a·XX + b·YY + c·ZZ)) with the fewest CX gates, up to one-qubit gates at its end."""
    (a, b, c), (low, high) = coordinates, qubits

    def turn(name: str, angle: float, qubit: Qubit) -> Gates:
        return _rotation(name, angle, qubit, tolerance)

    down, up = CircuitInstruction(library.CXGate(), [high, low]), CircuitInstruction(library.CXGate(), qubits)
    quarter = np.pi / 2
    if a == 0:
        return []
    if (a, b, c) == (EIGHTH, 0, 0):
        return [*turn("ry", quarter, low), up]
    if c == 0:
        start = [*turn("rx", quarter, low), *turn("rx", quarter, high)]
        return [*start, up, *turn("rx", -2 * a, low), *turn("rz", -2 * b, high), up]
    # Vatan and Williams (quant-ph/0308006).
    return [
        *turn("rz", quarter, high),
        down,
        *turn("rz", quarter - 2 * c, low),
        *turn("ry", quarter - 2 * a, high),
        up,
        *turn("ry", 2 * b - quarter, high),
        down,
    ]


def opening_and_interaction(matrix: Array, qubits: Sequence[Qubit], tolerance: float) -> tuple[Gates, Gates]:
    """Return one-qubit gates, and then an interaction, after which only one-qubit unitaries are missing."""
    weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    coordinates = [_snapped(2 * own, tolerance) / 2 for own in (weyl.a, weyl.b, weyl.c)]
    openings = [
        [gate for frame, qubit in zip(frames, qubits) for gate in gates_of_frame(frame, qubit, tolerance)]
        for frames in _frames(coordinates, frame_of(weyl.K2r), frame_of(weyl.K2l), tolerance)
    ]
    opening = min(openings, key=lambda gates: arbitrary_angles(gates, tolerance))
    return opening, _interaction(coordinates, qubits, tolerance)


def nearest_factors(matrix: Array) -> list[Array]:
    """Return the unitaries on the low and the high qubit whose product is nearest, up to phase."""
    left, _, right = np.linalg.svd(matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4))
    left, _, right = np.linalg.svd(np.array([right[0], left[:, 0]]).reshape(2, 2, 2))
    return list(left @ right)
