"""Divide a total error among the rotations of a circuit so that the T-depth is lowest.

Errors add, and the length of a rotation's Clifford+T sequence (*word*) grows with the logarithm of 1/error.
So each layer on the critical path should get an equal share, however many rotations it has, and the rotations
off that path should get less. For the fewest T gates, every rotation gets an equal share instead.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from .. import tuning
from ..algebra.gate_codes import SECOND
from ..algebra.jit import Array
from ..errors import OptionError
from ..gate_lists.gates import path_levels
from ..rotations.folding import fold
from ..rotations.program import Program
from ..support.deadlines import Expired, never
from .one_qubit.recipes import Recipe
from .one_qubit.words import Approximant, word_length
from .units import Unit, numeric_rotations, unit_weights, unit_word, words_worth

_Key = TypeVar("_Key", bound=Hashable)
_Choice = TypeVar("_Choice", Approximant, Recipe)
#: Rounds of moving angles to multiples of π/4, after each of which others can merge.
_ROUNDING_ROUNDS = 2
#: A rotation off the critical path gives up at most this many bits, since each adds three T gates.
_OFF_PATH_BITS = 2
#: Errors to try, as multiples of a rotation's share, the most useful first. Words mostly fall well short.
_ERROR_LADDER = (1.0, 1.6, 2.5, 0.63, 4.0)
#: The words that may be sought in all if that is more than one for each rotation, by effort: 1 ms each.
_SPARE_WORDS = (0, 0, 200, 4000)


def check_share(total: float, share: float, count: int) -> None:
    """Refuse a total that leaves each of some rotations a share that doubles cannot deliver."""
    if share < (tuning.SMALLEST_ERROR if count else 0):
        least = total + max(count, 1) * (tuning.SMALLEST_ERROR - share)
        raise OptionError(
            f"error={total:g} is less than double precision can deliver for these gates, "
            f"whose {count:,} arbitrary rotations must share that error; ask for at least {1.1 * least:.1e}"
        )


def even_share(program: Program, total: float) -> float:
    """Divide what is left of a total among the numeric rotations."""
    count = int(np.count_nonzero(numeric_rotations(program)))
    share = (total - program.error) / max(count, 1)
    check_share(total, share, count)
    return share


def with_small_angles_rounded(program: Program, width: int, total: float) -> Program:
    """Move angles to multiples of π/4, the nearest first, while that saves more T gates than it costs."""
    for _ in range(_ROUNDING_ROUNDS):
        numbers = program.gates[numeric_rotations(program), SECOND]
        gaps = program.angles.gaps
        numbers = numbers[np.argsort(gaps[numbers], kind="stable")]
        # What is left of the error, and of the rotations, after rounding so many.
        counts = np.arange(len(numbers), -1, -1)
        left = (
            total
            - program.error
            - np.append(0, np.cumsum(gaps[numbers]))
            - tuning.SMALLEST_ERROR * len(numbers)
        )
        bits = np.where(left > 0, counts * np.log2(1 + counts / np.maximum(left, 1e-300)), np.inf)
        if not len(rounded := numbers[: np.argmin(bits)]):
            break
        values = program.angles.values.copy()
        tolerances = program.angles.tolerances
        values[rounded] = np.pi / 4 * np.rint(values[rounded] * 4 / np.pi)
        angles = program.angles._replace(values=values, tolerances=np.maximum(tolerances, 1e-15))
        program = fold(
            program.with_one_qubit_rewrite(
                program._replace(angles=angles, error=program.error + gaps[rounded].sum())
            ),
            width,
        )
    return program


def _shares(program: Program, units: list[Unit], worths: Array, word: int) -> tuple[Array, Array]:
    """Return each unit's share of the error, and its layer if it is on the critical path, or else −1."""
    weights = np.rint(worths * word).astype(np.int64)
    by_row = unit_weights(program, units, weights)
    rows = [unit.rows[-1] for unit in units]
    ends = path_levels(program.gates, by_row)[rows]
    through = ends + path_levels(program.gates[::-1], by_row[::-1])[::-1][rows] - weights
    room = through.max() - through
    layers = path_levels(program.gates, by_row > 1)[rows]
    critical = room < word / 2
    crowds = np.maximum(1, np.bincount(layers, critical))[layers]
    # Every unit of a path may give up this many bits, and the path still fits.
    bits = np.minimum(_OFF_PATH_BITS, room * word / (tuning.ROTATION_T_PER_BIT * through))
    shares = worths / crowds / 2 ** np.where(critical, 0, bits)
    return shares / shares.sum(), np.where(critical, layers, -1)


def _frontier(members: Counter[_Key], choices: dict[_Key, list[_Choice]]) -> list[tuple[float, float]]:
    """List a layer's depths, each with the least error that its members have within it."""
    shortest = max(min(own.t_count for own in choices[key]) for key in members)
    lengths = sorted({own.t_count for key in members for own in choices[key] if own.t_count >= shortest})
    return [
        (length, sum(count * _within(choices[key], length).error for key, count in members.items()))
        for length in lengths
    ]


def _within(choices: list[_Choice], length: float) -> _Choice:
    return min((own for own in choices if own.t_count <= length), key=lambda own: own.error)


def _depths(
    frontiers: dict[int, list[tuple[float, float]]], total: float, gains: dict[int, int]
) -> dict[int, float]:
    """Start from the most exact words, and shorten first the layers where a T gate costs least error.

    Args:
        frontiers: For each layer, its depths and their errors.
        total: The error that all layers may have together.
        gains: For each layer, what is gained if its words are one T gate shorter.
    """
    steps = []
    for layer, frontier in frontiers.items():
        at = len(frontier) - 1
        while at:
            length, error = frontier[at]
            price, at = min(
                ((more - error) / (length - less), k) for k, (less, more) in enumerate(frontier[:at])
            )
            steps.append((price / gains[layer], layer, -frontier[at][0], frontier[at][1]))
    chosen = {layer: frontier[-1] for layer, frontier in frontiers.items()}
    spent = sum(error for _, error in chosen.values())
    for _, layer, shortness, error in sorted(steps):
        if -shortness < chosen[layer][0] and spent + error - chosen[layer][1] <= total:
            spent = spent + error - chosen[layer][1]
            chosen[layer] = (-shortness, error)
    return {layer: length for layer, (length, _) in chosen.items()}


def shared_choices(
    program: Program,
    units: list[Unit],
    keys: Sequence[_Key],
    find: Callable[[_Key, float], _Choice],
    worths: Array,
    word: int,
    total: float,
    effort: int,
    direct: bool,
    expired: Expired = never,
    for_fewest_t_gates: bool = False,
) -> list[_Choice]:
    """Approximate each unit, with errors that add up to no more than what is left of the total.

    Args:
        program: The gate list.
        units: Its units.
        keys: For each, what to search for. Equal keys share their searches.
        find: Searches within an error.
        worths: For each unit, its estimated T gates as a multiple of ``word``.
        word: The estimated T gates of one rotation.
        total: The total error.
        effort: The work to do.
        direct: Whether a run is as quick to search for as a rotation.
        expired: Ends the search for further choices, once each unit has one within its share.
        for_fewest_t_gates: Whether to save T gates, on the critical path or not, rather than layers.
    """
    left = total - program.error
    sizes = np.array([len(unit.numbers) for unit in units])
    if for_fewest_t_gates:  # equal units are shortened together, as the units of a layer otherwise are
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        shares, layers = worths / worths.sum(), np.array([numbers[key] for key in keys])
    else:
        shares, layers = _shares(program, units, worths, word)
    floors = tuning.SMALLEST_ERROR * sizes
    errors = floors + shares * max(left - floors.sum(), 0)
    # Errors on a coarse scale let equal units share their words.
    for steps_per_bit in (3, 1):
        coarse = np.maximum(floors, 2 ** (np.floor(steps_per_bit * np.log2(errors)) / steps_per_bit)).tolist()
        wanted = dict(zip(zip(keys, coarse), sizes.tolist()))
        if (each := _SPARE_WORDS[effort] // len(wanted)) > 2:
            break
    ladder = _ERROR_LADDER[: max(1, each)]
    choices: dict[_Key, list[_Choice]] = defaultdict(list)
    within_share = {(key, error): find(key, error) for key, error in wanted}
    for (key, error), size in wanted.items():
        choices[key].append(within_share[key, error])
        for step in ladder[1:] if direct or size == 1 else ():
            if not expired():
                choices[key].append(find(key, max(tuning.SMALLEST_ERROR * size, step * error)))
    chosen = [
        min((own for own in choices[key] if own.error <= error), key=lambda own: own[:2])
        for key, error in zip(keys, coarse)
    ]

    members: dict[int, Counter[_Key]] = defaultdict(Counter)
    for key, layer, own in zip(keys, layers.tolist(), chosen):
        if layer < 0:
            left -= own.error
        else:
            members[layer][key] += 1
    gains = {layer: counts.total() if for_fewest_t_gates else 1 for layer, counts in members.items()}
    depths = _depths({layer: _frontier(counts, choices) for layer, counts in members.items()}, left, gains)
    return [
        own if layer < 0 else _within(choices[key], depths[layer])
        for key, layer, own in zip(keys, layers.tolist(), chosen)
    ]


def shared_words(
    program: Program,
    units: list[Unit],
    total: float,
    direct: bool,
    effort: int,
    expired: Expired = never,
    for_fewest_t_gates: bool = False,
) -> list[Approximant]:
    """Do as :func:`shared_choices`, with plain words."""
    shapes = [unit.shape for unit in units]
    find = partial(unit_word, direct=direct, expired=expired)
    worths = np.array([words_worth(len(unit.numbers), direct) for unit in units])
    word = word_length(even_share(program, total))
    return shared_choices(
        program,
        units,
        keys=shapes,
        find=find,
        worths=worths,
        word=word,
        total=total,
        effort=effort,
        direct=direct,
        expired=expired,
        for_fewest_t_gates=for_fewest_t_gates,
    )
