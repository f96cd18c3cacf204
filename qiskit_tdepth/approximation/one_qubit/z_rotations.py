"""Approximate a rotation about Z by one Clifford+T sequence (*word*), without fallback or mixing."""

from functools import lru_cache

from ... import tuning
from ...algebra.gate_codes import CODE, X
from ...gate_lists.angles import EIGHTH
from ...rotations.folding import T_POWERS
from .regions import entries_near
from .words import MEASURING_ERROR, Approximant, Codes, measured, rz_matrix

_POWERS = [bytes(gates[:, CODE].tolist()) for gates in T_POWERS]
_FLIP = bytes([X])


def turned(codes: Codes, angle: float, goal: float) -> Codes:
    """Adapt the word of an angle to a goal that differs by a multiple of π/4."""
    return codes + _POWERS[round((goal - angle) / EIGHTH) % 8]


def mirrored(codes: Codes) -> Codes:
    """Adapt the word of an angle to its negative."""
    return _FLIP + codes + _FLIP


def least_angle(angle: float) -> float:
    """Take away the nearest Clifford. Angles that differ by one, or by their sign, share a search."""
    return (angle + EIGHTH) % (2 * EIGHTH) - EIGHTH


def adapted(codes: Codes, angle: float) -> Codes:
    """Adapt the word of an angle's :func:`least_angle`, without its sign, to the angle."""
    least = least_angle(angle)
    return turned(codes if least > 0 else mirrored(codes), least, angle)


@lru_cache(maxsize=tuning.CACHE_ENTRIES)
def _shortest(angle: float, error: float) -> Codes:
    for entries in entries_near(angle, depth=error**2 / 2, width=error):
        for entry in entries:
            if (codes := entry.word()) is not None:
                return codes
    raise AssertionError(f"found no Clifford+T sequence for rz({angle!r}) within {error:g}")


def rotation_word(angle: float, error: float) -> Approximant:
    """Approximate exp(−i·angle·Z/2), for an angle within ±2π, within an error in operator norm."""
    target = rz_matrix(angle)
    least = round(abs(least_angle(angle)), 15)
    asked = min(error, tuning.LARGEST_ERROR) - MEASURING_ERROR
    while (found := measured(adapted(_shortest(least, asked), angle), target)).error > error:
        asked -= MEASURING_ERROR / 4  # rounding has taken it past the edge
    return found
