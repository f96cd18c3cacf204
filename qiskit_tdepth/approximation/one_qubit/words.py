"""Multiply out one-qubit Clifford+T sequences, called *words*, and measure their approximation error."""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import tuning
from ...algebra.gate_codes import CODE, SDG, TDG, H, S, T, X, Y, Z
from ...algebra.jit import Array
from ...gate_lists.angles import ROUNDING
from ...gate_lists.cleanup import clean_up
from ...gate_lists.gates import on_wire
from ...rotations.folding import fold
from ...rotations.program import Program
from .omega_integers import Omega, add, negated, times_omega, to_complex

#: Gate codes in time order.
Codes = bytes
_POWERS = {T: 1, S: 2, Z: 4, SDG: 6, TDG: 7}
#: Covers the rounding in a word's matrix, in its target, and in the sum of the phases.
MEASURING_ERROR = 4 * ROUNDING


class Approximant(NamedTuple):
    """A word that, times exp(i·phase), is within ``error`` of its target in operator norm."""

    t_count: int
    error: float
    codes: Codes
    phase: float


def t_gates(codes: Codes) -> int:
    """Count a word's T gates."""
    return codes.count(T) + codes.count(TDG)


def word_length(error: float) -> int:
    """Estimate the T gates of a rotation that is approximated to an error."""
    return max(2, round(tuning.ROTATION_T_PER_BIT * math.log2(1 / error)))


def rz_matrix(angle: float) -> Array:
    """Return exp(−i·angle·Z/2)."""
    return np.diag([cmath.exp(-0.5j * angle), cmath.exp(0.5j * angle)])


@lru_cache(maxsize=tuning.CACHE_ENTRIES)
def word_matrix(codes: Codes) -> Array:
    """Multiply out a word exactly, and only then round."""
    top: Omega = (1, 0, 0, 0)
    bottom: Omega = (0, 0, 0, 0)
    exponent = determinant = 0
    for code in codes:
        if code in _POWERS:
            bottom = times_omega(bottom, _POWERS[code])
            determinant += _POWERS[code]
            continue
        determinant += 4
        if code == H:
            top, bottom, exponent = add(top, bottom), add(top, negated(bottom)), exponent + 1
        elif code == X:
            top, bottom = bottom, top
        elif code == Y:
            top, bottom = times_omega(bottom, 6), times_omega(top, 2)
    u, v = to_complex(top, exponent), to_complex(bottom, exponent)
    turn = cmath.exp(0.25j * math.pi * (determinant % 8))
    return np.array([[u, -turn * v.conjugate()], [v, turn * u.conjugate()]])


def measured(codes: Codes, target: Array) -> Approximant:
    """Find the phase that brings a word closest to a unitary, and the distance that is left."""
    matrix = word_matrix(codes)
    phase = cmath.phase(np.vdot(matrix, target))
    # At the best phase the difference has two equal singular values.
    error = float(np.linalg.norm(cmath.exp(1j * phase) * matrix - target)) / math.sqrt(2)
    return Approximant(t_gates(codes), error + MEASURING_ERROR, codes, phase)


def shortened(codes: Codes) -> Codes:
    """Merge the T gates where words were joined, up to phase."""
    return bytes(clean_up(fold(Program(on_wire(codes)), 1).gates)[0][:, CODE].tolist())


def euler_angles(matrix: Array) -> tuple[float, float, float]:
    """Return the angles about Z, X and Z, in time order, that make a unitary up to phase."""
    u, v = matrix[:, 0] / cmath.sqrt(np.linalg.det(matrix))
    total = -cmath.phase(u)
    difference = cmath.phase(1j * v)
    return total - difference, 2 * math.atan2(abs(v), abs(u)), total + difference
