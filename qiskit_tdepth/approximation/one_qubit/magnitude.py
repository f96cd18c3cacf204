"""Approximate a one-qubit unitary in 7·log₂(1/ε) T gates, by magnitude approximation.

The method is from arXiv:2203.10064. Of the three Euler rotations, the middle one need only be right up to
rotations about Z on both sides, which the outer two absorb. So the middle rotation needs one real number to
be close instead of three, and takes a third of the usual T gates.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count

from ... import tuning
from ...algebra.gate_codes import SDG, H, S
from ...algebra.jit import Array
from .exact_words import exact_word
from .omega_integers import solve_norm_equation
from .words import Approximant, Codes, euler_angles, measured, shortened, word_matrix
from .z_rotations import rotation_word

_ROOT_TWO = Fraction(math.isqrt(2 << 512), 1 << 256)
_UNIT = 1 + math.sqrt(2)
# Cliffords that bring each axis to Z, so that the middle angle can be kept away from 0 and π.
_TILTS = ((b"", b""), (bytes([H]), bytes([H])), (bytes([SDG, H]), bytes([H, S])))
#: Magnitude approximation's three errors seldom add up in full, so their sum first overshoots this much.
_MAGNITUDE_OVERSHOOT = 1.7


def _grid_points(low: Fraction, width: Fraction, most: int) -> Iterator[tuple[int, int]]:
    """Yield each a + b√2 from ``low`` to ``low + width`` whose conjugate lies from 0 to ``most``."""
    # Scaling by a power of the unit 1 + √2 makes both ranges about equally long.
    p = 1
    q = 0
    for _ in range(2 * max(0, round(math.log(most / width, _UNIT) / 4))):
        p, q = p + 2 * q, p + q
    start = low * (p + q * _ROOT_TWO)
    stop = (low + width) * (p + q * _ROOT_TWO)
    top = most * (p - q * _ROOT_TWO)
    for b in range(math.ceil((start - top) / (2 * _ROOT_TWO)), math.floor(stop / (2 * _ROOT_TWO)) + 1):
        shift = b * _ROOT_TWO
        for a in range(math.ceil(max(start - shift, shift)), math.floor(min(stop - shift, top + shift)) + 1):
            yield a * p - 2 * b * q, b * p - a * q


def _middle_word(angle: float, error: float) -> Codes:
    """Find a word whose middle Euler angle is within twice the error of an angle."""
    low, high = (Fraction(math.cos(angle / 2 + side * min(error, 0.2)) ** 2) for side in (1, -1))
    for exponent in count(max(1, int(math.log2(1 / error) / 2) - 4)):
        scale = 1 << exponent
        for a, b in _grid_points(low * scale, (high - low) * scale, scale):
            if (u := solve_norm_equation(a, b)) and (v := solve_norm_equation(scale - a, -b)):
                return exact_word(u, v, exponent)
    raise AssertionError


def magnitude_word(target: Array, error: float) -> Approximant:
    """Approximate a one-qubit unitary within an error."""
    tilt, back = min(_TILTS, key=lambda pair: abs(abs((word_matrix(pair[0]) @ target)[0, 0]) ** 2 - 0.5))
    first, angle, last = euler_angles(word_matrix(tilt) @ target)
    share = _MAGNITUDE_OVERSHOOT * error / tuning.MAGNITUDE_T_PER_BIT
    while True:
        middle = _middle_word(angle, share)
        own_first, _, own_last = euler_angles(word_matrix(middle))
        before, after = (
            rotation_word(math.remainder(rest, 2 * math.pi), tuning.ROTATION_T_PER_BIT * share).codes
            for rest in (first - own_first, last - own_last)
        )
        found = measured(shortened(before + middle + after + back), target)
        if found.error <= error:
            return found
        share /= _MAGNITUDE_OVERSHOOT
