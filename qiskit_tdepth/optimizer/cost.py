"""Measure the figures of a gate list, such as T-depth and T-count, that the cost model ranks.

A rotation by an arbitrary angle counts as the T gates that its approximation is expected to take.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..algebra.gate_codes import CODE, CX, PIN_BIT, RZ, SECOND, WIRE, H, T
from ..algebra.jit import Array, kernel
from ..gate_lists.gates import (
    Reads,
    cx_count,
    is_pin,
    is_rz,
    reading_rows,
    t_count,
    t_depth,
    t_weights,
    wire_count,
)

#: What is inside a pin is capped here, so that sums along a path fit in 64 bits.
HEAVIEST_PIN = 1 << 38
# For each wire: its depth, that depth when its run began, and whether the run has an arbitrary angle. Last,
# whether one more rotation about Z would merge with the one before, and the T gates of its runs so far.
_DEPTH, _RUN_START, _HAS_ANGLE, _MERGES, _T_GATES = range(5)


class Cost(NamedTuple):
    """What results are ranked by.

    Attributes:
        depth: The T-depth once approximated.
        angles: The number of arbitrary angles.
        exact_depth: The T-depth without those.
        t_gates: The T-count once approximated.
        cx_gates: The CX count.
        size: The number of all gates.
    """

    depth: int
    angles: int
    exact_depth: int
    t_gates: int
    cx_gates: int
    size: int

    @property
    def leading(self) -> tuple[int, int]:
        """The figures that come before all others."""
        return self.depth, self.angles

    def in_the_mean(self, depth: float, t_gates: float) -> "Cost":
        """Return the cost once a plan has replaced the angles, given the plan's mean figures."""
        figures: dict[str, Any] = {"depth": depth, "exact_depth": depth, "t_gates": t_gates}
        return self._replace(angles=0, **figures)


class PinCosts(NamedTuple):
    """What is inside each pin.

    Attributes:
        t_depths: Its T-depth, in which an arbitrary angle counts 0.
        weights: Its depth once approximated.
        totals: The T gates and the CX gates in all those pins that have no body.
        bodies: The gates inside those pins that are small gates, one after the other, on the circuit's wires.
        starts: Where each pin's body starts, and last their end.
        reads: Where pins only read a bit.
    """

    t_depths: Array
    weights: Array
    totals: tuple[int, int]
    bodies: Array
    starts: Array
    reads: Reads

    def opened(self, gates: Array) -> Array:
        """Replace each pin that has a body by it."""
        if not len(self.bodies):
            return gates
        pins = np.flatnonzero(is_pin(gates))
        numbers = gates[pins, SECOND]
        sizes = np.diff(self.starts)[numbers]
        is_first_row = np.diff(numbers, prepend=-1) != 0
        # Each row becomes `counts` rows, from `sources` on, of the gates followed by the bodies.
        counts = np.ones(len(gates), np.int64)
        counts[pins] = np.where(sizes > 0, sizes * is_first_row, 1)
        sources = np.arange(len(gates))
        sources[pins] = np.where(sizes > 0, len(gates) + self.starts[numbers], pins)
        places = np.repeat(sources - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return np.concatenate([gates, self.bodies])[places]


@kernel
def _weighted_depth(
    gates: Array,
    pin_weights: Array,
    reading: Array,
    t_per_angle: int,
    t_per_run: int,
    merging: bool,
    wires: Array,
) -> None:
    start = 0
    while start < len(gates):
        code = gates[start, CODE]
        second = gates[start, SECOND]
        stop = start + 1
        own = wires[gates[start, WIRE]]
        if code >= PIN_BIT:
            while stop < len(gates) and gates[stop, CODE] >= PIN_BIT and gates[stop, SECOND] == second:
                stop += 1
            depth = 0
            for row in range(start, stop):
                depth = max(depth, wires[gates[row, WIRE], _RUN_START if reading[row] else _DEPTH])
            depth += pin_weights[second]
            for row in range(start, stop):
                own = wires[gates[row, WIRE]]
                own[_DEPTH] = max(own[_DEPTH], depth)
                if not reading[row]:  # a bit's run is its readers
                    own[_RUN_START] = depth
                own[_HAS_ANGLE] = own[_MERGES] = 0
        elif code == CX:
            other = wires[second]
            depth = max(own[_DEPTH], other[_DEPTH])
            own[_DEPTH] = own[_RUN_START] = other[_DEPTH] = other[_RUN_START] = depth
            own[_HAS_ANGLE] = other[_HAS_ANGLE] = other[_MERGES] = 0
        elif code == H:
            own[_MERGES] = 0
        elif code >= T and not own[_MERGES]:
            depth = own[_DEPTH] + (t_per_angle if code >= RZ else 1)
            if own[_HAS_ANGLE]:
                depth = max(own[_DEPTH], min(depth, own[_RUN_START] + t_per_run))
            own[_T_GATES] += depth - own[_DEPTH]
            own[_DEPTH] = depth
            if code >= RZ:
                own[_HAS_ANGLE] = 1
                own[_MERGES] = merging
        start = stop


@dataclass(frozen=True)
class Weights:
    """Measures gate lists that share their pins.

    Attributes:
        pins: What is inside those.
        t_per_angle: The T gates of one arbitrary rotation.
        t_per_run: The most T gates that a run of one-qubit gates with arbitrary angles takes.
        holds_t_depth: Whether arbitrary angles stay pinned, so that ``t_depth`` itself must not rise.
        counts_shared_words: Whether the T-count takes into account that the angles of a run share one word.
    """

    pins: PinCosts
    t_per_angle: int
    t_per_run: int
    holds_t_depth: bool
    counts_shared_words: bool = False

    def row_weights(self, gates: Array) -> Array:
        """Weigh each row on its own."""
        return t_weights(gates, self.pins.weights) + self.t_per_angle * is_rz(gates)

    def _depth(self, gates: Array, t_per_run: int, merging: bool) -> int:
        if not is_rz(gates).any():
            return t_depth(gates, self.pins.weights, self.pins.reads)
        return int(self._walk(gates, t_per_run, merging)[:, _DEPTH].max())

    def _walk(self, gates: Array, t_per_run: int, merging: bool) -> Array:
        wires = np.zeros((wire_count(gates), _T_GATES + 1), np.int64)
        reading = reading_rows(gates, self.pins.reads)
        _weighted_depth(gates, self.pins.weights, reading, self.t_per_angle, t_per_run, merging, wires)
        return wires

    def cost(self, gates: Array) -> Cost:
        """Measure a gate list. Pinned angles count as Qiskit would join and approximate them by default."""
        opened = self.pins.opened(gates)
        inner_t, inner_cx = self.pins.totals
        angles = int(np.count_nonzero(is_rz(opened)))
        depth = self._depth(opened, self.t_per_run, merging=self.holds_t_depth)
        t_gates = t_count(opened) + self.t_per_angle * angles
        if angles and self.counts_shared_words:
            t_gates = int(self._walk(opened, self.t_per_run, merging=False)[:, _T_GATES].sum())
        return Cost(
            depth=depth,
            angles=angles,
            exact_depth=t_depth(opened, self.pins.weights, self.pins.reads) if angles else depth,
            t_gates=t_gates + inner_t,
            cx_gates=cx_count(opened) + inner_cx,
            size=len(gates),
        )

    def other_depths(self, gates: Array) -> list[int]:
        """List the depths that must not rise either.

        They are that with no angles joined, and ``t_depth`` with and without what is inside the pins.
        """
        if not self.holds_t_depth or not self.pins.weights.any():
            return []
        unjoined = self._depth(self.pins.opened(gates), t_per_run=1 << 62, merging=False)
        return [unjoined, t_depth(gates, self.pins.t_depths, self.pins.reads), t_depth(gates)]
