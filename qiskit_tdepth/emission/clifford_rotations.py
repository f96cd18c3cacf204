"""Write a Clifford as a few Pauli rotations by multiples of π/2, with the exact global phase.

Such a rotation about P acts on Paulis as a transvection. If the Clifford takes a Pauli v to an anticommuting
Pauli w, then splitting off the rotation about v·w leaves a Clifford that also fixes v. So a Clifford on n
qubits takes at most about 2n rotations, and a CZ gate takes three.
"""

import numpy as np

from ..algebra.frames import letter_bits, packed_bits
from ..algebra.gate_codes import CODE, T
from ..algebra.jit import Array
from ..gate_lists.clifford_phase import relative_phase
from ..rotations.sequence import RotationCircuit, Rotations
from .t_stages import signs_of, trailing_frame

_QUARTER_TURN, _HALF_TURN = 2, 4


def _swapped(bits: Array) -> Array:
    """Exchange the X bits and the Z bits."""
    return np.roll(bits, bits.shape[-1] // 2, axis=-1)


def _next_axis(images: Array) -> Array | None:
    """Choose a transvection that brings a Clifford nearer to a Pauli, given the image of each X and Z."""
    moved = images ^ np.eye(len(images), dtype=bool)
    if not moved.any():
        return None
    crossings = _swapped(images)
    if (single := np.flatnonzero(crossings.diagonal())).size:
        return moved[single[0]]
    if (pairs := np.argwhere(crossings ^ crossings.T)).size:
        return moved[pairs[0, 0]] ^ moved[pairs[0, 1]]
    # Every Pauli commutes with its image. After any transvection from these, one does not.
    return moved[np.flatnonzero(moved.any(axis=1))[0]]


def clifford_rotations(gates: Array, width: int) -> tuple[Rotations, int]:
    """Return rotations for a gate list's Clifford gates, and the phase that they lack, in units of π/8."""
    nothing = RotationCircuit.from_sequence([], width)
    gates = gates[gates[:, CODE] < T]
    goal = trailing_frame(nothing._replace(gates=gates))
    images = letter_bits(goal.rows[:-1], width).copy()
    axes = []
    while (axis := _next_axis(images)) is not None:
        axes.append(axis)
        images[np.count_nonzero(images[:, _swapped(axis)], axis=1) % 2 == 1] ^= axis
    paulis = packed_bits(np.array(axes, bool).reshape(len(axes), 2 * width))
    rotations = Rotations.of(paulis, [_QUARTER_TURN] * len(axes))
    wrong_signs = signs_of(trailing_frame(nothing._replace(tail=rotations))) != signs_of(goal)
    if wrong_signs.any():
        pauli = Rotations.of(packed_bits(_swapped(wrong_signs)[None]), [_HALF_TURN])
        rotations = Rotations.joined([rotations, pauli])
    return rotations, -2 * relative_phase(width, rotations.paulis, rotations.angles, gates[:0], gates)
