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
_MOST_STARTS, _MOST_ENDS = 12, 6
#: A ripple-carry adder has fewer than so many X and CX gates before its first Toffoli gate, or else a whole
#: row.
_MOST_OPENING_GATES = 4
#: The search ends once so many peaks have held no function, and as many again for each that has held one.
_MOST_FAILURES = 8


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
    gates = valley[:-1]
    after_foreign = [position + 1 for position in gates if not own.issuperset(flips[position])]
    after_negation = [position + 1 for position in gates if len(flips[position]) == 1]
    likely = [valley.start, *after_foreign[-1:], *after_negation[-1:]]
    # The function may also begin a few gates before its first Toffoli gate, or where the kind of gate
    # changes.
    first_toffoli = max(valley, key=lambda position: (-heights[position], position))
    likely += range(first_toffoli, valley.start, -1)[:_MOST_OPENING_GATES]
    likely += (position for position in gates[:0:-1] if len(flips[position]) != len(flips[position - 1]))
    return list(dict.fromkeys([*likely, *reversed(gates)]))[:_MOST_STARTS]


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
    # In a run of equal counts, the function is more likely to end late than early.
    gates_left_in_run = [0] * len(counts)
    for offset in reversed(range(len(counts) - 1)):
        if counts[offset] == counts[offset + 1]:
            gates_left_in_run[offset] = gates_left_in_run[offset + 1] + 1
    offsets = sorted(range(len(counts)), key=lambda offset: counts[offset] + gates_left_in_run[offset])
    for offset in offsets[:_MOST_ENDS]:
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


def _functions_from(flips: Sequence[Flip], start: int, ends: range, values: WireValues) -> Iterator[Found]:
    """Yield the functions that begin at a position, given the values of the wires there."""
    width = len(values.forms)
    work = _work_wires(flips[start : ends.stop], values.zeros_among(range(width)))
    for stop, samples in _ends(flips, start, ends, random_inputs(width, work)):
        # A wire in |0⟩ that is not restored holds a result, so the function must take any input there.
        restored = frozenset(wire for wire in work if not samples[wire])
        inputs = random_inputs(width, restored)
        outputs = list(inputs)
        samples_after(flips[start:stop], outputs)
        if function := function_of(flips[start:stop], restored, inputs, outputs):
            yield Found(start, stop, function, restored)


def _widest_between(
    flips: Sequence[Flip], heights: Sequence[int], before: range, after: range, values: WireValues
) -> Found | None:
    """Find the widest function on one peak, given the wires' values at the start of the valley before it."""
    # The upper digits of an adder are an adder too, so the search goes on until it has a digit for each
    # product.
    products = max(heights[before.start : after.stop]) - min(heights[before.start : before.stop])
    widest = None
    for start in _starts(flips, heights, before, flips[before.stop - 1 : after.start]):
        at_start = values.copy()
        at_start.apply(flips[before.start : start])
        for found in _functions_from(flips, start, after, at_start):
            if widest is None or found.function.digits > widest.function.digits:
                widest = found
            if widest.function.digits >= products:
                return widest
    return widest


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
        return list(_functions_from(flips, 0, range(len(flips), len(flips) + 1), values))
    found: list[Found] = []
    position = 0
    failures = 0
    for before, after in pairwise(valleys):
        before = range(max(before.start, found[-1].stop if found else 0), before.stop)
        if expired() or failures > _MOST_FAILURES * (1 + len(found)):
            break
        if not before:
            continue
        values.apply(flips[position : before.start])
        position = before.start
        if widest := _widest_between(flips, heights, before, after, values):
            found.append(widest)
        else:
            failures += 1
    return found
