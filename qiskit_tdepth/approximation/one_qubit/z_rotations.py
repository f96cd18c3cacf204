"""Rotations about Z, through Qiskit's gridsynth."""

from functools import lru_cache

from qiskit.synthesis import gridsynth_rz

from ... import tuning
from ...algebra.gate_codes import CODE, NAMES, X
from ...gate_lists.angles import EIGHTH
from ...rotations.folding import T_POWERS
from .words import Approximant, Codes, measured, rz_matrix

_CODES = {name: code for code, name in enumerate(NAMES)}
_POWERS = [bytes(gates[:, CODE].tolist()) for gates in T_POWERS]
_FLIP = bytes([X])


def turned(codes: Codes, angle: float, goal: float) -> Codes:
    """Adapt the word of an angle to a goal that differs by a multiple of π/4."""
    return codes + _POWERS[round((goal - angle) / EIGHTH) % 8]


def mirrored(codes: Codes) -> Codes:
    """Adapt the word of an angle to its negative."""
    return _FLIP + codes + _FLIP


@lru_cache(maxsize=tuning.CACHE_ENTRIES)
def _gridsynth(angle: float, error: float) -> Codes:
    # Its epsilon is twice the operator norm.
    return bytes(_CODES[instruction.name] for instruction in gridsynth_rz(angle, 2 * error).data)


def rotation_word(angle: float, error: float, shifted: bool = False) -> Approximant:
    """Approximate exp(−i·angle·Z/2) within an error.

    Args:
        angle: Within ±2π.
        error: In operator norm, at least the smallest that doubles allow.
        shifted: Approximate the angle less π/4 and add a T gate, which is an independent try.
    """
    target = rz_matrix(angle)
    if (nearest := measured(turned(b"", 0, angle), target)).error <= error:
        return nearest
    # Angles that differ by a Clifford share a word. Gridsynth also loses precision on angles past 2π.
    rest = (angle + EIGHTH * (1 - shifted)) % (2 * EIGHTH) - EIGHTH
    asked = min(error, tuning.LARGEST_ERROR)
    while True:
        codes = _gridsynth(round(abs(rest), 15), asked)
        found = measured(turned(codes if rest > 0 else mirrored(codes), rest, angle), target)
        if found.error <= error:
            return found
        if asked < error / 64:
            raise AssertionError(f"no word for rz({angle!r}) within {error:g}")
        asked /= 2
