"""Find where a known function such as an adder begins and ends, in a longer stretch of reversible logic.

An adder computes its carries and then uncomputes them. So along the stretch, the number of products that are
computed but not yet uncomputed rises to a peak for each adder. The boundaries are sought in the valleys.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from ...support.deadlines import Expired, never
from .flips import Flip, and_count
from .forms import WireValues
from .known_functions import FEWEST_DIGITS, Function, function_of, random_inputs, samples_after
from .pairs import occurrences, partners

#: A peak is at least this much higher than the valleys on its two sides.
_LOWEST_PEAK = FEWEST_DIGITS - 1
#: The most beginnings that are tried for one function, and the most ends for each beginning.
_MOST_STARTS, _MOST_ENDS = 12, 5
#: An end is tried if it changes at most this many wires more than the end that changes the fewest.
_MORE_CHANGED_WIRES = 2


class Found(NamedTuple):
    """A known function in a stretch.

    Attributes:
        start: The position of its first flip.
        stop: The position after its last flip.
        function: What it computes.
        work_wires: The wires that it needs in |0⟩, and that it returns so.
    """

    start: int
    stop: int
    function: Function
    work_wires: frozenset[int]


def open_products(flips: Sequence[Flip], width: int) -> list[int]:
    """Count, before each flip and at the end, the products that are computed and will be uncomputed."""
    changes = [0] * len(flips)
    for first, second in partners(occurrences(flips, width, ())).items():
        changes[first] = 1
        changes[second] = -1
    return list(accumulate(changes, initial=0))


def _valleys(heights: Sequence[int]) -> list[range]:
    """List the ranges of positions between the peaks, from the start of the stretch to its end."""
    bottoms = [0]
    top = None
    for position, height in enumerate(heights):
        if top is None:
            if height < heights[bottoms[-1]]:
                bottoms[-1] = position
            elif height >= heights[bottoms[-1]] + _LOWEST_PEAK:
                top = height
        elif height <= top - _LOWEST_PEAK:
            bottoms.append(position)
            top = None
        else:
            top = max(top, height)
    valleys = []
    for bottom in bottoms:
        start = stop = bottom
        while start and heights[start - 1] <= heights[bottom] + 1:
            start -= 1
        while stop < len(heights) and heights[stop] <= heights[bottom] + 1:
            stop += 1
        valleys.append(range(start, stop))
    return valleys


def _starts(flips: Sequence[Flip], heights: Sequence[int], valley: range, core: Sequence[Flip]) -> list[int]:
    """List the likely beginnings of a function whose rise follows a valley, the most likely first."""
    own = {wire for flip in core for wire in flip}
    rise = max(valley, key=lambda position: (-heights[position], position))
    before_rise = range(valley.start, rise)
    after_foreign = [position + 1 for position in before_rise if not own.issuperset(flips[position])]
    after_negation = [position + 1 for position in before_rise if len(flips[position]) == 1]
    # The function may also begin where the kind of gate changes, or just before its first Toffoli gate.
    new_kinds = [position for position in before_rise[1:] if len(flips[position]) != len(flips[position - 1])]
    likely = [valley.start, *after_foreign[-1:], *after_negation[-1:], *range(rise, valley.start, -1)[:4]]
    return list(dict.fromkeys([*likely, *reversed(new_kinds), *before_rise]))[:_MOST_STARTS]


def _ends(
    flips: Sequence[Flip], start: int, valley: range, inputs: list[int]
) -> Iterator[tuple[int, list[int]]]:
    """Yield the likely ends of a function, each with the samples there. A function restores most wires."""
    samples = list(inputs)
    samples_after(flips[start : valley.start], samples)
    at_valley = list(samples)
    counts = [sum(old != new for old, new in zip(inputs, samples))]
    for flip in flips[valley.start : valley.stop - 1]:
        target = flip[-1]
        was_changed = samples[target] != inputs[target]
        samples_after([flip], samples)
        counts.append(counts[-1] + (samples[target] != inputs[target]) - was_changed)
    few = [offset for offset, count in enumerate(counts) if count <= min(counts) + _MORE_CHANGED_WIRES]
    # The end of a run of equal counts is more likely than its middle.
    few.sort(key=lambda offset: (counts[offset + 1 : offset + 2] == [counts[offset]], counts[offset]))
    for offset in few[:_MOST_ENDS]:
        samples = list(at_valley)
        samples_after(flips[valley.start : valley.start + offset], samples)
        yield valley.start + offset, samples


def _work_wires(flips: Sequence[Flip], zeros: Collection[int]) -> set[int]:
    """Return the wires in |0⟩ that are written before they are read. Other such wires may be operands."""
    is_first_written: dict[int, bool] = {}
    for *controls, target in flips:
        for wire in controls:
            is_first_written.setdefault(wire, False)
        is_first_written.setdefault(target, True)
    return {wire for wire in zeros if is_first_written.get(wire)}


def _function_from(flips: Sequence[Flip], start: int, ends: range, values: WireValues) -> Found | None:
    """Look for a function that begins at a position, given the values of the wires there."""
    width = len(values.forms)
    work = _work_wires(flips[start : ends.stop], values.zeros_among(range(width)))
    for stop, samples in _ends(flips, start, ends, random_inputs(width, work)):
        # A wire in |0⟩ that is not restored holds a result, so the function must take any input there.
        restored = frozenset(wire for wire in work if not samples[wire])
        inputs = random_inputs(width, restored)
        outputs = list(inputs)
        samples_after(flips[start:stop], outputs)
        if function := function_of(flips[start:stop], restored, inputs, outputs):
            return Found(start, stop, function, restored)
    return None


def known_functions(
    flips: Sequence[Flip], width: int, zeros: Collection[int], expired: Expired = never
) -> list[Found]:
    """List the known functions in a stretch, in order, if some wires start in |0⟩."""
    if and_count(flips) < FEWEST_DIGITS:
        return []
    heights = open_products(flips, width)
    valleys = _valleys(heights)
    values = WireValues(width, zeros)
    if len(valleys) == 1:  # without a peak, only the whole stretch is tried
        whole = _function_from(flips, 0, range(len(flips), len(flips) + 1), values)
        return [whole] if whole else []
    found: list[Found] = []
    position = 0
    for before, after in pairwise(valleys):
        before = range(max(before.start, found[-1].stop if found else 0), before.stop)
        if not before or expired():
            continue
        values.apply(flips[position : before.start])
        position = before.start
        for start in _starts(flips, heights, before, flips[before.stop - 1 : after.start]):
            at_start = values.copy()
            at_start.apply(flips[position:start])
            if function := _function_from(flips, start, after, at_start):
                found.append(function)
                break
    return found
