"""Approximate a one-qubit unitary in about 3·log₂(1/ε) T gates, by direct search (arXiv:2510.05816).

The Clifford+T sequence, called a *word*, has two parts. Every possible ending of a few T gates is tried, and
a lattice search finds the part before that ending. The number of endings grows as ε^(−1/2).
"""

import cmath
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from ... import tuning
from ...algebra.jit import Array
from ...gate_lists.angles import ROUNDING
from ...support.deadlines import Expired, never
from .exact_words import AXIS_TURNS, exact_word
from .lattice import DENSITY, Workspace, exact_columns
from .words import MEASURING_ERROR, Approximant, Codes, measured, shortened, word_length, word_matrix

# Squares of coefficients must fit in 64 bits.
_MAX_EXPONENT = 60
# Of the 72 · 2^t words with up to t T gates, a share of 0.42 · ε³ is close enough.
_USUAL_SAVING = 5
#: Lattice points in each enumeration of the direct search: about as slow as reducing its basis.
_DIRECT_POINTS = 2000
# Near a short word the lattice has dense layers, which are not worth listing to their end.
_MOST_POINTS, _MOST_SOLUTIONS = 64 * _DIRECT_POINTS, 64
_UNDONE_TURNS = [word_matrix(turn).conj().T for turn in AXIS_TURNS]
#: The axes of the last turns of a word, and what they leave of the target.
_Ending = tuple[tuple[int, ...], Array]
#: The work of trying the direct search's endings at an error of 1e-5. Setting it up takes twice that.
_DIRECT_WORK = 1e6


def direct_work(error: float) -> float:
    """Estimate the work of a search."""
    return _DIRECT_WORK * (2 + math.sqrt(1e-5 / error))


@cache
def _radius(exponent: int) -> Array:
    exact = Fraction(math.isqrt(1 << exponent + 400), 1 << 200)
    return np.array([float(exact), float(exact - Fraction(float(exact)))])


def _first_column(matrix: Array) -> Array:
    column = matrix[:, 0] / cmath.sqrt(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])
    return column.view(float)


def _largest_exponent(reach: float) -> int:
    return min(_MAX_EXPONENT, int(math.log2(_DIRECT_POINTS / (DENSITY * reach**5)) / 4))


def _longer(endings: list[_Ending]) -> list[_Ending]:
    return [
        ((axis, *axes), _UNDONE_TURNS[axis] @ rest)
        for axes, rest in endings
        for axis in range(3)
        if axes[:1] != (axis,)
    ]


class _Search:
    """Finds the words that an ending completes to within a distance of the target."""

    def __init__(self, reach: float) -> None:
        self._reach = reach
        self._space = Workspace.empty()
        self._points = np.zeros((_MOST_SOLUTIONS, 8), np.int64)

    def words(self, ending: _Ending, exponent: int) -> Iterator[Codes]:
        axes, rest = ending
        column = _first_column(rest)
        radius = _radius(exponent)
        count = exact_columns(self._space, column, exponent, radius, self._reach, _MOST_POINTS, self._points)
        for a, b, c, d, *v in self._points[:count].tolist():
            yield shortened(
                exact_word((a, b, c, d), tuple(v), exponent) + b"".join(AXIS_TURNS[own] for own in axes)
            )


def words_near(target: Array, reach: float, length: int, expired: Expired = never) -> Iterator[Codes]:
    """Yield the words within a distance of a unitary that have so many T gates, or an even number fewer.

    Only some are yielded if time runs out.
    """
    exponent = max(1, min(_largest_exponent(reach), length // 2))
    search = _Search(reach)
    endings = list[_Ending]([((), target)])
    for _ in range(length - (2 * exponent - 2)):
        if expired():
            return
        endings = _longer(endings)
    for ending in endings:
        if expired():
            return
        yield from search.words(ending, exponent)


def direct_word(target: Array, error: float, expired: Expired = never) -> Approximant | None:
    """Approximate a one-qubit unitary, or return None if no word of the usual length is found in time."""
    reach = min(error - MEASURING_ERROR, tuning.LARGEST_ERROR) - 2 * ROUNDING
    usual = word_length(error) - _USUAL_SAVING
    largest = _largest_exponent(reach)
    search = _Search(reach)
    # A rest has up to 2 · exponent − 2 T gates.
    exponent = max(1, min(largest, usual // 2 - 1))
    endings: list[_Ending] = [((), target)]
    best: Approximant | None = None
    while (length := 2 * exponent - 2 + len(endings[0][0])) <= usual + tuning.DIRECT_OVERRUN:
        for axes, rest in endings:
            if expired():
                return best
            for codes in search.words((axes, rest), exponent):
                found = measured(codes, target)
                best = min(best or found, found) if found.error <= error else best
            if best and best.t_count <= length and len(axes) > 1:  # shorter ones were all tried
                return best
        if best and best.t_count <= length + 1 and endings[0][0]:
            break
        if exponent < largest and endings[0][0]:
            exponent += 1
            endings = [((), target)]
        else:
            endings = _longer(endings)
    return best
