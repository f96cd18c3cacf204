"""Cut a stretch of reversible logic into pieces, and choose how to write each with the clean wires at hand.

The whole stretch is tried first. It is cut in two if it holds a known function, or if its balanced graph does
not fit the clean wires. The cost model then chooses between the whole and its parts.
"""

import logging
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from ...optimizer.cost_model import CostModel
from ...support.deadlines import Expired
from ..constructions.choice import Choice, Chooser
from ..constructions.controls import multi_flip
from ..constructions.logic import Logic, TooFewSparesError
from ..estimate import Estimate
from .boundaries import Found, known_functions, open_products
from .flips import Flip, and_count
from .forms import WireValues
from .known_functions import Function
from .rough_costs import cx_gates, is_classical, rough_cost
from .stretches import renumbered
from .ways import Analysis, Option

_logger = logging.getLogger(__name__)
#: The work that may be spent on pieces that gain nothing by it, in steps of about a microsecond.
_MOST_WASTED_WORK = 800_000
#: Building and estimating a construction takes about so many steps for each of its gates.
_STEPS_FOR_EACH_GATE = 20
#: A way is estimated if its rough cost is within this factor of the best, and so many layers or T gates more.
_ROUGH_MARGIN = 1.5, 3
#: The most ways of one piece that are estimated for one cost model.
_MOST_ESTIMATES = 4
#: A piece whose graph has fewer levels than this is not cut, since each part would take about as many.
_SHALLOWEST_TO_CUT = 6


class Piece(NamedTuple):
    """Some consecutive flips of a stretch, and how they are written.

    Attributes:
        start: The position of the first flip.
        stop: The position after the last.
        wires: The stretch's wire for each of the piece's own wires.
        choice: The construction, or None if the flips stay as they are.
        cost: The estimated cost.
        cx_growth: The construction's CX gates, as a multiple of those of the flips.
    """

    start: int
    stop: int
    wires: Sequence[int]
    choice: Choice | None
    cost: Estimate
    cx_growth: float = 1.0


@dataclass(eq=False)
class _Built:
    """A way that fits the clean wires. The one without an option stands for the flips as they are."""

    choice: Choice
    option: Option | None
    rough: Estimate
    cx_gates: int
    is_proved: bool | None = None


@dataclass
class Workshop:
    """What the choosers for one circuit share: their analyses, and the work that they may still waste."""

    analyses: dict[Hashable, Analysis] = field(default_factory=dict)
    built: dict[Hashable, list[_Built]] = field(default_factory=dict)
    functions: dict[Hashable, list[Found]] = field(default_factory=dict)
    work_left: int = _MOST_WASTED_WORK


class _Segment(NamedTuple):
    """Some consecutive flips of a stretch, with the wires' values before them and the functions in them."""

    start: int
    stop: int
    values: WireValues
    functions: Sequence[Found]


def _total(pieces: Sequence[Piece]) -> Estimate:
    return Estimate(sum(piece.cost.depth for piece in pieces), sum(piece.cost.t_gates for piece in pieces))


def _renamed(found: Found, wires: Sequence[int]) -> tuple[Function, frozenset[int]]:
    """Move a known function and its work wires from the wires of the stretch to those of its piece."""
    place = {wire: index for index, wire in enumerate(wires)}
    return found.function.on(place), frozenset(place[wire] for wire in found.work_wires if wire in place)


class LogicChooser:
    """Chooses how to write stretches of reversible logic.

    Args:
        chooser: Says whether there is feed-forward or a native Toffoli gate, and has the cost model.
        max_cx_ratio: The most CX gates in a piece's construction, as a multiple of the piece's own.
        workshop: What is shared with the other choosers for the same circuit.
        expired: Tells when time is up, after which the flips stay as they are.
    """

    def __init__(
        self, chooser: Chooser, max_cx_ratio: float | None, workshop: Workshop, expired: Expired
    ) -> None:
        self._chooser = chooser
        self._model = chooser.model
        self._cx_limit = CostModel(max_cx_ratio)
        self._workshop = workshop
        self._expired = expired
        self._known: dict[Hashable, list[Piece]] = {}

    def pieces(self, flips: Sequence[Flip], width: int, zeros: frozenset[int], clean: int) -> list[Piece]:
        """Plan a stretch, of whose wires some start in |0⟩, with so many further clean wires."""
        key = tuple(flips), zeros
        if (key, clean) not in self._known:
            if key not in self._workshop.functions:
                self._workshop.functions[key] = known_functions(flips, width, zeros, self._expired)
            whole = _Segment(0, len(flips), WireValues(width, zeros), self._workshop.functions[key])
            pieces = self._known[key, clean] = self._best(flips, whole, clean)
            _logger.debug(
                "%d gates of reversible logic with %d clean spare qubits: %d known functions, %d pieces, %s",
                *(len(flips), clean, len(whole.functions), len(pieces), _total(pieces)),
            )
        return self._known[key, clean]

    def _best(self, stretch: Sequence[Flip], segment: _Segment, clean: int) -> list[Piece]:
        start, stop, values, functions = segment
        flips, wires = renumbered(stretch[start:stop])
        if not and_count(flips):
            return [Piece(start, stop, wires, None, Estimate(0, 0))]
        all_zeros = values.zeros_among(range(len(values.forms)))
        zeros = frozenset(index for index, wire in enumerate(wires) if wire in all_zeros)
        analysis = self._workshop.analyses.setdefault((flips, zeros), Analysis(flips, len(wires), zeros))
        is_function = [(found.start, found.stop) for found in functions] == [(start, stop)]
        known = _renamed(functions[0], wires) if is_function else None
        built = self._all_built(analysis, known, clean + len(all_zeros) - len(zeros))
        best = self._chosen(analysis, built)
        growth = best.cx_gates / max(1, built[0].cx_gates)
        whole = [Piece(start, stop, wires, best.choice if best.option else None, best.choice.cost, growth)]
        if is_function or self._expired():
            return whole
        if functions:
            middle = _between_functions(segment)
        elif self._may_gain_by_cutting(analysis, built):
            middle = start + _middle(flips, len(wires))
        else:
            return whole
        later = values.copy()
        later.apply(stretch[start:middle])
        first = _Segment(start, middle, values, [found for found in functions if found.stop <= middle])
        second = _Segment(middle, stop, later, [found for found in functions if found.stop > middle])
        parts = [*self._best(stretch, first, clean), *self._best(stretch, second, clean)]
        if all(part.choice is None for part in parts):
            return whole
        return self._model.best([whole, parts], _total)

    def _may_gain_by_cutting(self, analysis: Analysis, built: Sequence[_Built]) -> bool:
        if self._workshop.work_left <= 0:
            return False
        if any(
            each.option and each.option.is_balanced and self._is_affordable(each, built) for each in built
        ):
            return False
        is_deep = analysis.graph is None or min(each.rough.depth for each in built) >= _SHALLOWEST_TO_CUT
        return is_deep and sum(len(flip) > 2 for flip in analysis.flips) > 1

    def _is_affordable(self, own: _Built, built: Sequence[_Built]) -> bool:
        most = self._cx_limit.max_cx(built[0].cx_gates)
        return own.is_proved is not False and (most is None or own.cx_gates <= most)

    def _all_built(
        self, analysis: Analysis, known: tuple[Function, frozenset[int]] | None, spares: int
    ) -> list[_Built]:
        """Build every way that fits, after the one that leaves the flips as they are."""
        chooser = self._chooser
        key = analysis, known is None, spares, chooser.feed_forward, chooser.has_native_toffoli
        if key in self._workshop.built:
            return self._workshop.built[key]
        work_before = analysis.work
        as_written = chooser.new_logic(analysis.width, spares)
        for *controls, target in analysis.flips:
            if len(controls) > 2:
                multi_flip(as_written, controls, target)
            else:
                as_written.flip(*controls, target)
        built = [self._measured(as_written, None, spares)]
        options: list[Option] = []
        if not self._expired():
            options += analysis.options(spares, chooser.feed_forward, self._workshop.work_left > 0)
            options += analysis.constructions(*known) if known else ()
        outlines = [as_written.steps]
        for option in options:
            logic = chooser.new_logic(analysis.width, spares)
            try:
                option.way(logic)
            except TooFewSparesError:
                continue
            is_allowed = is_classical(logic) if chooser.has_native_toffoli else not logic.lacks_spare
            if is_allowed and logic.steps not in outlines:
                outlines.append(logic.steps)
                logic.zeros = sorted(option.zeros)
                logic.passages = [(len(analysis.flips), len(logic.steps))]
                logic.order = option.order
                built.append(self._measured(logic, option, spares))
        if not known and min(built, key=lambda each: each.rough.depth) is built[0]:
            gates = sum(len(each.choice.logic.steps) for each in built)
            self._workshop.work_left -= analysis.work - work_before + _STEPS_FOR_EACH_GATE * gates
        elif not known and not any(each.option and each.option.is_balanced for each in built):
            self._workshop.work_left -= analysis.work - work_before
        self._workshop.built[key] = built
        return built

    def _measured(self, logic: Logic, option: Option | None, spares: int) -> _Built:
        return _Built(Choice(logic, spares, self._chooser.error), option, rough_cost(logic), cx_gates(logic))

    def _chosen(self, analysis: Analysis, built: Sequence[_Built]) -> _Built:
        """Estimate the most promising ways, and return the best of those that the checker can confirm."""
        while True:
            affordable = [each for each in built if each is built[0] or self._is_affordable(each, built)]
            roughs = [each.rough for each in affordable]
            near = [
                each for each in affordable if self._model.is_within_reach(each.rough, roughs, _ROUGH_MARGIN)
            ]
            finalists: list[_Built] = []
            while near and len(finalists) < _MOST_ESTIMATES:
                finalists.append(self._model.best(near, lambda each: each.rough))
                near.remove(finalists[-1])
            finalists.sort(key=built.index)
            best = self._model.best(finalists, lambda each: each.choice.cost)
            if best.option is None or not best.option.is_balanced:
                return best
            if best.is_proved is None:
                best.is_proved = analysis.is_proved(best.choice.logic, best.option.order)
            if best.is_proved:
                return best


def _between_functions(segment: _Segment) -> int:
    """Return the boundary of a known function that is nearest to the middle of a segment."""
    boundaries = (position for found in segment.functions for position in (found.start, found.stop))
    inner = (position for position in boundaries if segment.start < position < segment.stop)
    return min(inner, key=lambda position: abs(2 * position - segment.start - segment.stop))


def _middle(flips: Sequence[Flip], width: int) -> int:
    """Choose a cut between two Toffoli gates that is near the middle, and has the fewest open products."""
    counts = list(accumulate((len(flip) > 2 for flip in flips), initial=0))
    total = counts[-1]
    heights = open_products(flips, width)
    cuts = [
        position
        for position, count in enumerate(counts)
        if max(1, total // 3) <= count <= total - max(1, total // 3)
    ]
    lowest = min(heights[position] for position in cuts)
    if lowest > max(heights) // 2:  # there is no valley, so the two halves had best be equally long
        return min(cuts, key=lambda position: abs(2 * counts[position] - total))
    return min(cuts, key=lambda position: (heights[position], abs(2 * counts[position] - total)))
