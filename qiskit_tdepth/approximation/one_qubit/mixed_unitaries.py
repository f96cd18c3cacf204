"""Approximate a one-qubit unitary by a random mixture of a few Clifford+T sequences, called *words*.

Each word need only be within about the square root of the error. The first-order errors of the words are
vectors, so four words that surround the target can cancel them. A linear program picks the probabilities.
"""

import math

import numpy as np

from ... import tuning
from ...algebra.jit import Array
from ...support.deadlines import Expired, never
from .direct_search import words_near
from .recipes import Recipe, Variant, recipe_of, residual
from .words import MEASURING_ERROR, Codes, t_gates, word_length, word_matrix

# Words are sought within this multiple of the error's square root, and from so many T gates below the usual.
_REACH, _HEAD_START = 1.5, 6


def _best_odds(words: list[Codes], target: Array, error: float) -> list[Variant] | None:
    from scipy.optimize import linprog  # it would add a third of a second to every start

    parts = [residual(word_matrix(word), target) for word in words]
    drifts = np.array([c * n for c, n in parts]).T / math.sqrt(error)
    solution = linprog(
        [t_gates(word) for word in words],
        A_ub=[[n @ n / error for _, n in parts]],
        b_ub=[0.999],
        A_eq=[*drifts, np.ones(len(words))],
        b_eq=[0, 0, 0, 1],
    )
    if not solution.success:
        return None
    odds = np.maximum(solution.x, 0) / np.maximum(solution.x, 0).sum()
    return [Variant(own, word) for own, word in zip(odds.tolist(), words) if own]


def mixed_unitary(target: Array, error: float, crowd: int, expired: Expired = never) -> Recipe | None:
    """Approximate a unitary in half the diamond norm.

    Returns None if time runs out, or if that fails, as it may near a short word.
    """
    reach = min(_REACH * math.sqrt(error), tuning.LARGEST_ERROR)
    usual = word_length(reach)
    words = dict[Codes, None]()
    for length in range(max(1, usual - _HEAD_START), usual + tuning.DIRECT_OVERRUN):
        if expired():
            break
        words |= dict.fromkeys(words_near(target, reach, length, expired))
        variants = _best_odds(list(words), target, error - MEASURING_ERROR) if len(words) > 3 else None
        if variants and (found := recipe_of(variants, target, crowd)).error <= error:
            return found
    return None
