"""A one-qubit unitary in about 3·log₂(1/ε) T gates, by the direct search of arXiv:2510.05816.

A word is a few last turns, which are tried in every way, after a rest that a lattice search finds. The
number of such endings grows as ε^(−1/2).
"""

import cmath
import math
from fractions import Fraction

import numpy as np

from ... import tuning
from ...algebra.jit import Array
from ...gate_lists.angles import ROUNDING
from .exact_words import AXIS_TURNS, exact_word
from .lattice import DENSITY, Workspace, exact_columns
from .words import MEASURING_ERROR, Approximant, measured, shortened, word_length, word_matrix

# Squares of coefficients must fit in 64 bits.
_MAX_EXPONENT = 60
# Of the 72 · 2^t words with up to t T gates, a share of 0.42 · ε³ is close enough.
_USUAL_SAVING = 5
# Near a short word the lattice has dense layers, which are not worth listing to their end.
_MOST_POINTS, _MOST_SOLUTIONS = 64 * tuning.DIRECT_POINTS, 64
_UNDONE_TURNS = [word_matrix(turn).conj().T for turn in AXIS_TURNS]


def direct_work(error: float) -> float:
    """Estimate the work of a search."""
    return tuning.DIRECT_WORK * (2 + math.sqrt(1e-5 / error))


def _radius(exponent: int) -> Array:
    exact = Fraction(math.isqrt(1 << exponent + 400), 1 << 200)
    return np.array([float(exact), float(exact - Fraction(float(exact)))])


def _first_column(matrix: Array) -> Array:
    column = matrix[:, 0] / cmath.sqrt(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])
    return column.view(float)


def direct_word(target: Array, error: float) -> Approximant | None:
    """Approximate a one-qubit unitary, or return None if no word of about the usual length will do."""
    reach, usual = (
        min(error - MEASURING_ERROR, tuning.LARGEST_ERROR) - 2 * ROUNDING,
        word_length(error) - _USUAL_SAVING,
    )
    largest = min(_MAX_EXPONENT, int(math.log2(tuning.DIRECT_POINTS / (DENSITY * reach**5)) / 4))
    # A rest has up to 2 · exponent − 2 T gates. An ending is its axes, and what it leaves of the target.
    exponent, space, points = (
        max(1, min(largest, usual // 2 - 1)),
        Workspace.empty(),
        np.zeros((_MOST_SOLUTIONS, 8), np.int64),
    )
    endings: list[tuple[tuple[int, ...], Array]] = [((), target)]
    best: Approximant | None = None
    while (length := 2 * exponent - 2 + len(endings[0][0])) <= usual + tuning.DIRECT_OVERRUN:
        radius = _radius(exponent)
        for axes, rest in endings:
            count = exact_columns(space, _first_column(rest), exponent, radius, reach, _MOST_POINTS, points)
            for a, b, c, d, *v in points[:count].tolist():
                codes = exact_word((a, b, c, d), tuple(v), exponent) + b"".join(
                    AXIS_TURNS[axis] for axis in axes
                )
                found = measured(shortened(codes), target)
                best = min(best or found, found) if found.error <= error else best
            if best and best.t_count <= length and len(axes) > 1:  # shorter ones were all tried
                return best
        if best and best.t_count <= length + 1 and endings[0][0]:
            break
        if exponent < largest and endings[0][0]:
            exponent, endings = exponent + 1, [((), target)]
        else:
            endings = [
                ((axis, *axes), _UNDONE_TURNS[axis] @ rest)
                for axes, rest in endings
                for axis in range(3)
                if axes[:1] != (axis,)
            ]
    return best
