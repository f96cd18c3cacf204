"""Approximate a rotation about Z in fewer T gates, by fallback, by mixing, or by both.

The methods are those of Kliuchnikov et al. (arXiv:2203.10064). With fallback, only the argument of a
unitary's first entry must be right, since the entry's modulus only sets the probability that a correction is
needed. A mixture takes one entry on each side of the angle, with probabilities that cancel their errors to
first order. So only the product of their two distances must be within the error.
"""

import cmath
import math
from collections.abc import Callable
from functools import lru_cache

from ... import tuning
from ...algebra.gate_codes import X, Z
from ...gate_lists.angles import EIGHTH
from .recipes import Recipe, Variant, recipe_of, usual_length
from .regions import Entry, entries_near
from .words import MEASURING_ERROR, Codes, rz_matrix, word_matrix
from .z_rotations import adapted, least_angle, rotation_word

_Found = tuple[Entry, Codes]
_SIGN, _FLIP = bytes([Z]), bytes([X])
#: A fallback is not considered if its repairs would add more T gates than this to its layer, in the mean.
_MOST_T_FOR_REPAIRS = 4
#: The share of a mixed fallback's error that goes to its repairs, which are rare.
_REPAIR_SHARE = 0.1
#: How far into the unit disc a search may look: to the S gate, with which the tiniest angles are mixed.
_DEEPEST_BOX = 0.4


def _cheapest(angle: float, depth: float, width: float, cost: Callable[[Entry], float]) -> _Found | None:
    """Find the unitary of least cost in a box. A cost is at least the T-count, or infinite for no use."""
    best = None
    least = math.inf
    for entries in entries_near(angle, min(depth, _DEEPEST_BOX), min(width, 1)):
        if entries[0].t_count >= least:
            break
        for own, entry in sorted(zip(map(cost, entries), entries)):
            if own >= least:
                break
            if (codes := entry.word()) is not None:
                best = (entry, codes)
                least = own
    return best


def _partner_cost(anchor: float, own: float, offset: float, reach: float, widest: float) -> float:
    """Rank a second entry by what it adds to the mean. The further out it is, the more seldom it is drawn."""
    return max(
        own, anchor + (own - anchor) * (abs(offset) + widest) / (abs(offset) + min(abs(reach), widest))
    )


def _infidelity(entry: Entry) -> float:
    return entry.inward * (2 - entry.inward)


def _drift(entry: Entry) -> float:
    return (1 - entry.inward) * entry.across


def _odds(first: float, second: float) -> tuple[float, float]:
    """Return the odds that make the mean of two numbers 0."""
    return second / (second - first), first / (first - second)


def _twirled(odds: float, codes: Codes) -> list[Variant]:
    """Conjugate by Z half of the time, which cancels the entries off the diagonal to first order."""
    if not word_matrix(codes)[1, 0]:
        return [Variant(odds, codes)]
    return [Variant(odds / 2, codes), Variant(odds / 2, _SIGN + codes + _SIGN)]


def _mixed(angle: float, error: float) -> list[Variant] | None:
    reach = math.sqrt(error)
    found = _cheapest(angle, error, reach, lambda own: own.t_count if _infidelity(own) < error else math.inf)
    if found is None:
        return None
    anchor, first = found
    if _infidelity(anchor) + abs(_drift(anchor)) <= error:
        return _twirled(1, first)
    widest = min(1, reach + (error - _infidelity(anchor)) / abs(anchor.across))

    def cost(entry: Entry) -> float:
        if _drift(entry) * _drift(anchor) >= 0:
            return math.inf
        own, other = _odds(_drift(anchor), _drift(entry))
        if own * _infidelity(anchor) + other * _infidelity(entry) > error:
            return math.inf
        return _partner_cost(anchor.t_count, entry.t_count, anchor.across, entry.across, widest)

    if (found := _cheapest(angle, widest**2, widest, cost)) is None:
        return None
    own, other = _odds(_drift(anchor), _drift(found[0]))
    return _twirled(own, first) + _twirled(other, found[1])


def _repair_angle(angle: float, codes: Codes) -> float:
    """Return what is left of an angle after a word has failed."""
    matrix = word_matrix(codes)
    return math.remainder(angle - cmath.phase(matrix[0, 1] / matrix[1, 0]), 2 * math.pi)


def _slope(entry: Entry) -> float:
    """Return the tangent of the error of a fallback that succeeds."""
    return entry.across / (1 - entry.inward)


def _with_repairs(entry: Entry, repair: int, crowd: int) -> float:
    """Return the expected T gates of a layer, all of which waits for one repair."""
    return entry.t_count + repair * (1 - (1 - entry.deficit) ** crowd)


def _failures_worth_it(repair: int, crowd: int) -> float:
    return min(0.5, _MOST_T_FOR_REPAIRS / (repair * crowd))


def _with_fallback(angle: float, error: float, crowd: int) -> list[Variant] | None:
    repair = usual_length(error, fallback=False, mixed=False)

    def cost(entry: Entry) -> float:
        return _with_repairs(entry, repair, crowd) if abs(_slope(entry)) <= error else math.inf

    if (found := _cheapest(angle, _failures_worth_it(repair, crowd) / 2, error, cost)) is None:
        return None
    codes = found[1]
    if not word_matrix(codes)[1, 0]:
        return [Variant(1, codes)]
    return [Variant(1, codes, rotation_word(_repair_angle(angle, codes), error + MEASURING_ERROR).codes)]


def _with_mixed_repairs(angle: float, odds: float, found: _Found, error: float) -> list[Variant]:
    """Repair a word, with a mixture that adds at most an error."""
    entry, codes = found
    if not word_matrix(codes)[1, 0]:
        return [Variant(odds, codes)]
    allowed = min(tuning.LARGEST_ERROR, max(error / entry.deficit, tuning.SMALLEST_ERROR))
    repairs = rotation_recipe(_repair_angle(angle, codes), allowed, fallback=False, mixed=True).variants
    return [Variant(odds * repair.odds, codes, repair.word) for repair in repairs]


def _mixed_with_fallback(angle: float, total: float, crowd: int) -> list[Variant] | None:
    for_repairs = _REPAIR_SHARE * total
    error = total - for_repairs
    repair = usual_length(min(error * crowd * 4, 0.1), fallback=False, mixed=True)
    depth = _failures_worth_it(repair, crowd) / 2
    reach = math.sqrt(error)

    def anchor_cost(entry: Entry) -> float:
        return _with_repairs(entry, repair, crowd) if abs(_slope(entry)) <= reach else math.inf

    if (first := _cheapest(angle, depth, reach, anchor_cost)) is None:
        return None
    anchor = first[0]
    if abs(_slope(anchor)) + _slope(anchor) ** 2 <= error:
        return _with_mixed_repairs(angle, 1, first, for_repairs)
    widest = min(1, error / abs(_slope(anchor)))

    def cost(entry: Entry) -> float:
        if not -error <= _slope(entry) * _slope(anchor) < 0:
            return math.inf
        own = _with_repairs(entry, repair, crowd)
        return _partner_cost(anchor_cost(anchor), own, _slope(anchor), _slope(entry), widest)

    if (second := _cheapest(angle, depth + widest**2, widest, cost)) is None:
        return None
    own, other = _odds(_drift(anchor), _drift(second[0]))
    return [
        *_with_mixed_repairs(angle, own, first, for_repairs),
        *_with_mixed_repairs(angle, other, second, for_repairs),
    ]


@lru_cache(maxsize=tuning.CACHE_ENTRIES)
def _searched(angle: float, error: float, fallback: bool, mixed: bool, crowd: int) -> list[Variant] | None:
    asked = min(error, tuning.LARGEST_ERROR) - 1.5 * MEASURING_ERROR
    if not fallback:
        return _mixed(angle, asked)
    return (_mixed_with_fallback if mixed else _with_fallback)(angle, asked, crowd)


def _adapted(variant: Variant, angle: float) -> Variant:
    """Adapt a variant to an angle. Diagonal gates act alike on the qubit and on its copy."""
    if variant.repair is None:
        return variant._replace(word=adapted(variant.word, angle))
    least = least_angle(angle)
    repair = variant.repair if least > 0 else _FLIP + variant.repair + _FLIP
    # A failure flips the copy, and so the Clifford that follows the word there. Twice that is a Z or nothing.
    is_odd = round((angle - least) / (2 * EIGHTH)) % 2
    return variant._replace(word=adapted(variant.word, angle), repair=repair + _SIGN * is_odd)


def rotation_recipe(angle: float, error: float, fallback: bool, mixed: bool, crowd: int = 1) -> Recipe:
    """Approximate exp(−i·angle·Z/2) in the shallowest of the ways that are allowed.

    Args:
        angle: Within ±2π.
        error: In operator norm, or in half the diamond norm if it may be mixed.
        fallback: Whether it may use a clean qubit and a measurement.
        mixed: Whether it may be drawn at random.
        crowd: How many rotations run side by side, and so wait for the longest.
    """
    target = rz_matrix(angle)
    least = round(abs(least_angle(angle)), 15)
    recipes = []
    for with_fallback in (False, True) if fallback else (False,):
        if with_fallback or mixed:
            variants = _searched(least, error, with_fallback, mixed, crowd if with_fallback else 1) or []
            found = recipe_of([_adapted(own, angle) for own in variants], target, crowd) if variants else None
            if found and found.error <= error:
                recipes.append(found)
    if not recipes or not mixed:
        recipes.append(recipe_of([Variant(1, rotation_word(angle, error).codes)], target, crowd))
    return min(recipes, key=lambda recipe: recipe.t_count)
