"""Rank results by T-depth, within the user's limits on T gates and CX gates.

This cost model says what the user's machine can afford. Every choice among results is made here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from ..errors import check_integer, check_number

#: The gates that a machine with native Toffoli gates runs in one layer.
NATIVE_TOFFOLI_NAMES = frozenset(["ccx", "ccz"])
#: Under a limit on T gates, a native Toffoli gate counts as so many, since its state converts into two T
#: states.
T_STATES_FOR_A_TOFFOLI_GATE = 2
#: A result may have this many CX gates whatever the ratio, or a few gates could never be rewritten.
_CX_ALLOWANCE = 24
#: A ratio of CX gates above this is no limit.
_LARGEST_CX_RATIO = 1e6
#: A part of a circuit is also chosen as if this many parts ran side by side, and shared the T states.
_PARTS_SIDE_BY_SIDE = 4

_Item = TypeVar("_Item")


class Figures(Protocol):
    """A named tuple of measured or estimated figures, which sorts by depth and then by its other figures."""

    @property
    def depth(self) -> float:
        """The T-depth, once all angles are approximated."""

    @property
    def t_gates(self) -> float:
        """The T-count, once all angles are approximated."""


@dataclass(frozen=True)
class CostModel:
    """The user's limits. Without a limit on T gates, the shallowest result is the best.

    Attributes:
        max_cx_ratio: The most CX gates, as a multiple of those in the lowered input.
        max_t_ratio: The most T gates, as a multiple of the fewest that any result has.
        max_t_per_layer: The T states that the machine makes in the time of one layer.
    """

    max_cx_ratio: float | None = 8.0
    max_t_ratio: float | None = None
    max_t_per_layer: int | None = None

    def __post_init__(self) -> None:
        check_number("max_cx_ratio", self.max_cx_ratio, 1)
        check_number("max_t_ratio", self.max_t_ratio, 1)
        if self.max_t_per_layer is not None:
            check_integer("max_t_per_layer", self.max_t_per_layer, 1)

    @property
    def limits_t_gates(self) -> bool:
        """Whether a deeper result can win because it has fewer T gates."""
        return self.max_t_ratio is not None or self.max_t_per_layer is not None

    def max_cx(self, given: int) -> int | None:
        """Return the most CX gates that a circuit with so many may end up with."""
        if self.max_cx_ratio is None or self.max_cx_ratio > _LARGEST_CX_RATIO:
            return None
        return max(int(self.max_cx_ratio * given), _CX_ALLOWANCE)

    def running_time(self, figures: Figures) -> float:
        """Return the time in layers, which is longer than the T-depth if the machine waits for T states."""
        if self.max_t_per_layer is None:
            return figures.depth
        return max(figures.depth, math.ceil(figures.t_gates / self.max_t_per_layer))

    def _most_t_gates(self, fewest: float) -> float:
        if self.max_t_ratio is None or math.isinf(self.max_t_ratio):
            return math.inf
        return self.max_t_ratio * fewest

    def _ranked(
        self, items: Iterable[_Item], cost: Callable[[_Item], Figures]
    ) -> list[tuple[Figures, _Item]]:
        """Sort the items that have few enough T gates, the best first. Equal ones keep their order."""
        pairs = [(cost(item), item) for item in items]
        most = self._most_t_gates(min((figures.t_gates for figures, _ in pairs), default=0))
        affordable = [pair for pair in pairs if pair[0].t_gates <= most]
        return sorted(affordable, key=lambda pair: (self.running_time(pair[0]), pair[0]))

    def best(self, items: Iterable[_Item], cost: Callable[[_Item], Figures]) -> _Item:
        """Choose the item that runs soonest, of those with few enough T gates. The first wins a tie."""
        _, item = self._ranked(items, cost)[0]
        return item

    def contenders(self, items: Iterable[_Item], cost: Callable[[_Item], Figures]) -> list[_Item]:
        """List the items that could still win once other results are known, the best first."""
        ranked = self._ranked(items, cost)
        if not self.limits_t_gates:
            return [item for _, item in ranked[:1]]
        kept: list[tuple[Figures, _Item]] = []
        for figures, item in ranked:
            if all(figures.depth < other.depth or figures.t_gates < other.t_gates for other, _ in kept):
                kept.append((figures, item))
        return [item for _, item in kept]

    def is_within_reach(
        self, estimate: Figures, rivals: Iterable[Figures], margin: tuple[float, int]
    ) -> bool:
        """Tell whether a candidate could beat its rivals, if its estimate is too high by a margin.

        Args:
            estimate: The candidate's estimated figures.
            rivals: The estimated figures of the rivals.
            margin: An estimate may be too high by this factor, and by this many layers or T gates more.
        """
        factor, allowance = margin
        for rival in rivals:
            if estimate.t_gates > factor * self._most_t_gates(rival.t_gates) + allowance:
                return False
            is_much_slower = self.running_time(estimate) > factor * self.running_time(rival) + allowance
            if is_much_slower and (self.max_t_ratio is None or rival.t_gates <= estimate.t_gates):
                return False
        return True

    def for_parts(self) -> list[CostModel]:
        """List the models by which to choose a part of a circuit, such as one adder or the body of a loop.

        Under a limit on T gates, which form of a part is best depends on the rest of the circuit. So the
        whole circuit is offered once for each of these models, which range from the fewest T gates to the
        fewest layers.
        """
        if not self.limits_t_gates:
            return [self]
        shallowest = CostModel(self.max_cx_ratio)
        models = [self, replace(shallowest, max_t_ratio=1), shallowest]
        if self.max_t_ratio is not None:
            models.append(replace(self, max_t_ratio=math.sqrt(self.max_t_ratio)))
        if self.max_t_per_layer is not None:
            models.append(replace(self, max_t_per_layer=max(1, self.max_t_per_layer // _PARTS_SIDE_BY_SIDE)))
        return list(dict.fromkeys(models))

    def with_unlimited_t_ratio(self) -> CostModel:
        """Return a model that rules out no result for its T-count, but still keeps the cheap results."""
        return self if self.max_t_ratio is None else replace(self, max_t_ratio=math.inf)

    def after_cx_growth(self, growth: float) -> CostModel:
        """Return the model for a circuit whose CX gates have already been multiplied by some factor."""
        if self.max_cx_ratio is None:
            return self
        return replace(self, max_cx_ratio=max(1, self.max_cx_ratio / growth))

    def after_choosing(self, chosen: Figures, rivals: Iterable[Figures]) -> CostModel:
        """Return the model for a later stage, which may add only the T gates that a choice left unspent."""
        if self.max_t_ratio is None or not chosen.t_gates:
            return self
        fewest = min(figures.t_gates for figures in (chosen, *rivals))
        return replace(self, max_t_ratio=max(1, self._most_t_gates(fewest) / chosen.t_gates))
