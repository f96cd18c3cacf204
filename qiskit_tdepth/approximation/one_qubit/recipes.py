"""Define *recipes*, which describe how a one-qubit unitary is approximated with mixing or fallback.

A recipe holds Clifford+T sequences, called *words*. They may be drawn at random, and a word may fail and then
be followed by a correction.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import tuning
from ...algebra.jit import Array
from .words import MEASURING_ERROR, Codes, t_gates, word_matrix

#: A rotation's mean T gates for each bit of precision, and besides, by whether it has fallback and is mixed.
_RECIPE_LENGTHS = {
    (False, False): (tuning.ROTATION_T_PER_BIT, 0),
    (True, False): (1.1, 4),
    (False, True): (1.5, 0),
    (True, True): (0.6, 3),
}


class Variant(NamedTuple):
    """One way in which a recipe may be drawn.

    Attributes:
        odds: The odds of drawing it.
        word: Its gates.
        repair: None if they act on the qubit itself. Otherwise they act on a clean one, between two CX gates
            from the qubit. That is then measured, and these gates follow on the qubit if the outcome is 1.
    """

    odds: float
    word: Codes
    repair: Codes | None = None

    @property
    def failure(self) -> float:
        """The odds that the repair is needed."""
        return 0.0 if self.repair is None else abs(word_matrix(self.word)[1, 0]) ** 2

    def outcomes(self) -> Iterator[tuple[float, int, Array]]:
        """Yield the odds, the T gates and the unitary of each outcome."""
        matrix = word_matrix(self.word)
        length = t_gates(self.word)
        if self.repair is None:
            yield self.odds, length, matrix
            return
        kept, flipped = np.diag(matrix), np.diag(matrix[::-1])
        yield self.odds * abs(kept[0]) ** 2, length, np.diag(kept / abs(kept))
        repaired = word_matrix(self.repair) * (flipped / abs(flipped))
        yield self.odds * abs(flipped[0]) ** 2, length + t_gates(self.repair), repaired


class Recipe(NamedTuple):
    """Variants that stand for a unitary.

    Attributes:
        t_count: The expected T gates of the longest among a crowd of such recipes, side by side.
        error: With one variant, each outcome's distance in operator norm, up to phase. With more, the mean
            channel's, in half the diamond norm.
        variants: The variants.
    """

    t_count: float
    error: float
    variants: tuple[Variant, ...]


def residual(matrix: Array, target: Array) -> tuple[float, Array]:
    """Write a unitary as target·(c + i·n·σ), up to phase, and return c ≥ 0 and the vector n."""
    rest = target.conj().T @ matrix
    top, bottom = rest[:, 0] / np.sqrt(rest[0, 0] * rest[1, 1] - rest[0, 1] * rest[1, 0])
    sign = math.copysign(1, top.real)
    return sign * top.real, sign * np.array([bottom.imag, -bottom.real, top.imag])


def recipe_of(variants: Sequence[Variant], target: Array, crowd: int) -> Recipe:
    """Measure some variants. A mixture is off by at most the mean of |n|², and the length of that of c·n."""
    outcomes = [outcome for variant in variants for outcome in variant.outcomes()]
    parts = [(odds, *residual(matrix, target)) for odds, _, matrix in outcomes]
    if len(variants) == 1:
        error = max(math.hypot(1 - c, *n) for _, c, n in parts)
    else:
        drift = np.sum([odds * c * n for odds, c, n in parts], axis=0)
        error = sum(odds * (n @ n) for odds, _, n in parts) + math.hypot(*drift)
    longest = reached = 0.0
    for odds, length, _ in sorted(outcomes, key=lambda outcome: outcome[1]):
        longest += length * ((reached + odds) ** crowd - reached**crowd)
        reached += odds
    return Recipe(round(longest, 6), float(error) + MEASURING_ERROR, tuple(variants))


def usual_length(error: float, fallback: bool, mixed: bool) -> int:
    """Estimate the T gates that a rotation takes in the mean."""
    per_bit, more = _RECIPE_LENGTHS[fallback, mixed]
    return max(2, round(per_bit * math.log2(1 / error) + more))
