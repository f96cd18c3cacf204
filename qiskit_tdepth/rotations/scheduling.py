"""Schedule rotations into layers of commuting, independent Paulis.

Each layer has T-depth 1. A schedule gives each row a *time*. The rotations of layer k, counted from 0, have
time 2k + 1. Operations that are not Clifford+T, called *pins*, take no T-depth and sit between layers, at
even times.
"""

import math
from typing import NamedTuple

import numpy as np

from ..algebra.frames import anticommutes, are_equal, copy_row
from ..algebra.gate_codes import CODE, PIN_BIT, RZ, SECOND, WIRE
from ..algebra.jit import ONE, Array, bit, inline, int64, kernel, lowest_bit
from ..support.deadlines import Expired, never
from .sequence import HELD, Rotations
from .span import Span, clear_span, empty_span, insert_in_place, latest_conflict

#: More ancillas than any layer can use.
UNLIMITED = 1 << 40
# The columns of Layers.owners and Layers.sizes.
_KEY, _MEMBER = range(2)
RANK, _DEPENDENT, _NEWEST = range(3)
# For each row: its time, that of the latest row before it that anticommutes, and whether the span needs it.
_TIME, _AFTER, _FOR_SPAN = range(3)
#: How many of the first and of the last open layers a row tries, which keeps long stretches linear.
_LAYER_PROBES = 48
#: A word's Pauli nearly always recurs within this many rows.
_TWIN_REACH = 8
#: Looking one row back for a twin is worth it beside so many rows of the span.
_SPAN_ROWS_PER_TWIN = 16
#: Packing back and forth settles within this many passes, and then restarts.
_RESTART_EVERY = 8


class LayerRules(NamedTuple):
    """What a layer may hold.

    Attributes:
        ancillas: The clean ancillas, which is how many dependent Paulis it may have.
        max_rank: The most independent Paulis, if that is less than the number of qubits.
        angles_only: Whether only arbitrary rotations go in layers. T rotations then sit between them.
    """

    ancillas: int = 0
    max_rank: int | None = None
    angles_only: bool = False

    def without_limits(self) -> "LayerRules":
        """Return the rules under which only anticommutation counts."""
        return LayerRules(ancillas=UNLIMITED, angles_only=self.angles_only)

    def layered_rows(self, rotations: Rotations) -> Array:
        """Tell which rows go in layers."""
        return rotations.marks[:, CODE] == RZ if self.angles_only else ~rotations.is_pin


NO_ANCILLAS = LayerRules()
ANY_ANCILLAS = LayerRules(ancillas=UNLIMITED)


class Layers(NamedTuple):
    """Each layer's independent members in reduced echelon form, so that a sparse Pauli is tested quickly.

    Attributes:
        reduced: ``uint64[m, 2W]``, each member reduced until it alone in its layer has its pivot bit.
        pivots: ``uint64[layers, 2W]``, each layer's pivot bits.
        owners: ``int64[2^k, 2]``, an open hash table from a layer and a pivot bit to that member.
        sizes: ``int64[layers, 3]``, each layer's rank, its count of dependent members, and its newest one.
        previous: ``int64[m]``, the member that joined the same layer before each.
    """

    reduced: Array
    pivots: Array
    owners: Array
    sizes: Array
    previous: Array


def empty_layers(rotations: Rotations) -> Layers:
    """Make room for the layers of these rows."""
    most = rotations.size + 1
    return Layers(
        reduced=np.empty_like(rotations.paulis),
        pivots=np.zeros((most, rotations.paulis.shape[1]), np.uint64),
        owners=np.zeros((2 << rotations.size.bit_length(), 2), np.int64),
        sizes=np.zeros((most, 3), np.int64),
        previous=np.empty(most, np.int64),
    )


@inline
def _pivot_key(limbs: int, layer: int, limb: int, pivot: int) -> int:
    """Number a layer's pivot bit from 1, since 0 marks an empty slot."""
    return 64 * (layer * limbs + limb) + pivot + 1


@inline
def _owner_slot(owners: Array, key: int) -> int:
    slot = (key * 0x2545F4914F6CDD1D >> 32) & (len(owners) - 1)
    while owners[slot, _KEY] and owners[slot, _KEY] != key:
        slot = (slot + 1) & (len(owners) - 1)
    return slot


@inline
def _join_as_independent(layers: Layers, layer: int, paulis: Array, i: int) -> bool:
    reduced, pivots, owners, sizes, previous = layers
    limbs = reduced.shape[1]
    copy_row(reduced, i, paulis, i)
    for limb in range(limbs):
        shared = paulis[i, limb] & pivots[layer, limb]
        while shared:
            slot = _owner_slot(owners, _pivot_key(limbs, layer, limb, lowest_bit(shared)))
            member = owners[slot, _MEMBER]
            for rest in range(limbs):
                reduced[i, rest] ^= reduced[member, rest]
            shared &= shared - ONE
    for limb in range(limbs):
        if not reduced[i, limb]:
            continue
        pivot = lowest_bit(reduced[i, limb])
        member = sizes[layer, _NEWEST]
        for _ in range(sizes[layer, RANK]):
            if reduced[member, limb] & bit(pivot):
                for rest in range(limbs):
                    reduced[member, rest] ^= reduced[i, rest]
            member = previous[member]
        key = _pivot_key(limbs, layer, limb, pivot)
        slot = _owner_slot(owners, key)
        owners[slot, _KEY] = key
        owners[slot, _MEMBER] = i
        pivots[layer, limb] |= bit(pivot)
        previous[i] = sizes[layer, _NEWEST]
        sizes[layer, _NEWEST] = i
        sizes[layer, RANK] += 1
        return True
    return False


@inline
def join_layer(layers: Layers, layer: int, paulis: Array, i: int, max_rank: int, ancillas: int) -> bool:
    """Add ``paulis[i]`` to a layer that it commutes with, if it is independent or an ancilla is left."""
    sizes = layers.sizes
    if sizes[layer, RANK] < max_rank and _join_as_independent(layers, layer, paulis, i):
        return True
    if sizes[layer, _DEPENDENT] < ancillas:
        sizes[layer, _DEPENDENT] += 1
        return True
    return False


@inline
def _recent_twin(rotations: Rotations, i: int, reach: int) -> int:
    """Return the last of so many rotations before a rotation that has its Pauli, or −1."""
    paulis, _, marks = rotations
    twin = i - 1
    first = max(0, i - reach) if marks[i, CODE] < PIN_BIT else i
    while twin >= first and not (marks[twin, CODE] < PIN_BIT and are_equal(paulis, twin, i)):
        twin -= 1
    return twin if twin >= first else -1


@kernel
def _first_fit(
    rotations: Rotations,
    span: Span,
    layers: Layers,
    busy: Array,
    rules: tuple[int, int, bool],
    probes: int,
    facts: Array,
) -> int:
    """Put each row, in order, at the earliest time that has room, and return the number of layers.

    ``busy`` holds the time of each resource's last pin, and then that of the last held layer.
    """
    paulis, _, marks = rotations
    ancillas, max_rank, angles_only = rules
    times, afters, for_span = facts[_TIME], facts[_AFTER], facts[_FOR_SPAN]
    reach = len(span.stamps) // _SPAN_ROWS_PER_TWIN
    depth = start = first_unseen = int64(0)
    while start < len(times):
        stop = start + 1
        # A word repeats three Paulis, and a twin leaves only the rows since then to look at.
        twin = _recent_twin(rotations, start, min(reach, _TWIN_REACH))
        if twin >= 0:
            after = afters[twin]
            for row in range(twin + 1, start):
                if times[row] > after and anticommutes(paulis, row, paulis, start):
                    after = times[row]
        else:
            for row in range(first_unseen, start):
                if for_span[row]:
                    insert_in_place(span, paulis, row, times[row])
            first_unseen = start
            after = latest_conflict(span, paulis, start, int64(0))
        afters[start] = after
        if marks[start, CODE] >= PIN_BIT:
            held = marks[start, CODE] >= HELD
            after = max(after, busy[-1 if held else marks[start, WIRE]])
            while (
                stop < len(times)
                and marks[stop, CODE] >= PIN_BIT
                and marks[stop, SECOND] == marks[start, SECOND]
            ):
                after = latest_conflict(
                    span, paulis, stop, after if held else max(after, busy[marks[stop, WIRE]])
                )
                stop += 1
            time = after + (after & 1)
            for row in range(start, stop):
                busy[-1 if held else marks[row, WIRE]] = time
        elif angles_only and marks[start, CODE] != RZ:
            time = after + (after & 1)
        else:
            layer = earliest = (after + 1) // 2
            while ancillas < UNLIMITED and not join_layer(layers, layer, paulis, start, max_rank, ancillas):
                # Trying only the first and last few layers keeps long commuting stretches linear.
                layer = max(layer + 1, depth - probes if layer + 1 >= earliest + probes else 0)
            depth = max(depth, layer + 1)
            time = 2 * layer + 1
        for row in range(start, stop):
            times[row] = time
            for_span[row] = 1
        if twin >= 0 and times[twin] <= time:
            for_span[twin] = 0
        start = stop
    return depth


@kernel
def _start_pass(
    rotations: Rotations, order: Array, ordered: Rotations, span: Span, layers: Layers, busy: Array
) -> None:
    """Copy the rows in a new order, and clear what the last pass left."""
    for row in range(len(order)):
        copy_row(ordered.paulis, row, rotations.paulis, order[row])
        copy_row(ordered.marks, row, rotations.marks, order[row])
    clear_span(span)
    for layer in range(len(layers.sizes)):
        if layers.sizes[layer, RANK]:
            for limb in range(layers.pivots.shape[1]):
                layers.pivots[layer, limb] = 0
        layers.sizes[layer, RANK] = layers.sizes[layer, _DEPENDENT] = 0
    for slot in range(len(layers.owners)):
        layers.owners[slot, _KEY] = 0
    for resource in range(len(busy)):
        busy[resource] = 0


class _Fitter:
    """Places the same rows in one order after another, with one set of tables for all the passes."""

    def __init__(self, rotations: Rotations, width: int) -> None:
        self._rotations = rotations
        self._width = width
        busy = np.zeros(int(rotations.marks[:, WIRE].max(initial=0)) + 2, np.int64)
        self._tables = empty_span(width), empty_layers(rotations), busy
        self._ordered: Rotations | None = None

    def _fit(self, rotations: Rotations, rules: LayerRules) -> tuple[Array, int]:
        facts = np.empty((3, rotations.size), np.int64)
        plain_rules = int(rules.ancillas), int(rules.max_rank or self._width), rules.angles_only
        depth = _first_fit(rotations, *self._tables, plain_rules, _LAYER_PROBES, facts)
        return facts[_TIME], depth

    def first_pass(self, rules: LayerRules) -> tuple[Array, int]:
        """Place the rows as they stand, while the tables are still empty. Return the times and the depth."""
        return self._fit(self._rotations, rules)

    def refit(self, rules: LayerRules, keys: Array, backward: bool) -> tuple[Array, int]:
        """Place the rows in the order of their keys, from the first or from the last."""
        order = keys.argsort(kind="stable")
        order = order[::-1].copy() if backward else order
        if self._ordered is None:
            self._ordered = Rotations(*map(np.empty_like, self._rotations))
        _start_pass(self._rotations, order, self._ordered, *self._tables)
        found, depth = self._fit(self._ordered, rules)
        times = np.empty_like(order)
        times[order] = 2 * depth - found if backward else found
        return times, depth


def first_fit(rotations: Rotations, width: int, rules: LayerRules = NO_ANCILLAS) -> Array:
    """Return the times that placing the rows in their given order yields.

    Args:
        rotations: Rotations with odd angles, and pins.
        width: The number of qubits.
        rules: What a layer may hold.
    """
    return _Fitter(rotations, width).first_pass(rules)[0]


def depth_of(times: Array) -> int:
    """Count the layers of a schedule."""
    return (int(times.max(initial=0)) + 1) // 2


class Schedule(NamedTuple):
    """Rotations sorted by time, and those times."""

    rotations: Rotations
    times: Array

    @classmethod
    def sorted(cls, rotations: Rotations, times: Array) -> "Schedule":
        """Sort rows by time."""
        order = times.argsort(kind="stable")
        return cls(rotations.take(order), times[order])

    @property
    def depth(self) -> int:
        """The number of layers."""
        return (self.times.item(-1) + 1) // 2 if len(self.times) else 0

    @property
    def cost(self) -> tuple[int, int]:
        """T-depth, then T-count."""
        return self.depth, self.rotations.t_count

    def critical_rows(self, width: int, rules: LayerRules) -> Array:
        """Return the rotations that have the least room to move later."""
        room = _Fitter(self.rotations, width).refit(rules, self.times, backward=True)[0] - self.times
        rows = np.flatnonzero(~self.rotations.is_pin)
        return rows[room[rows] == room[rows].min()]

    def group_starts(self) -> Array:
        """Return the first row of each layer and pin, and last the number of rows."""
        numbers = np.where(self.rotations.is_pin, self.rotations.marks[:, SECOND], -1)
        changes = np.ones(len(numbers) + 1, bool)
        changes[1:-1] = (self.times[1:] != self.times[:-1]) | (numbers[1:] != numbers[:-1])
        return np.flatnonzero(changes)


def schedule(
    rotations: Rotations,
    width: int,
    rules: LayerRules = NO_ANCILLAS,
    passes: int = 0,
    rng: np.random.Generator | None = None,
    floor: int = 0,
    expired: Expired = never,
) -> Schedule:
    """Find a shallow schedule, no deeper than any layering that the given order already has.

    Passes alternate between packing towards the end and towards the start, each in the order that the one
    before left, with ties broken at random. Now and then they restart from the rows' urgency.

    Args:
        rotations: Rotations with odd angles, and pins.
        width: The number of qubits.
        rules: What a layer may hold.
        passes: How many further passes to make at most.
        rng: Breaks ties; seeded with 0 if omitted.
        floor: A depth that is known not to be beaten.
        expired: Ends the further passes.
    """
    fitter = _Fitter(rotations, width)
    times, best_depth = fitter.first_pass(rules)
    best = times
    if not passes:
        return Schedule.sorted(rotations, best)
    movable = rules.layered_rows(rotations)
    largest_layer = max(1, (rules.max_rank or width) + rules.ancillas)
    floor = max(floor, math.ceil(np.count_nonzero(rotations.angles & movable) / largest_layer))
    if best_depth > floor:
        rng = rng or np.random.default_rng(0)
        # Keys of dependent rows differ by at least 1, so this noise keeps the order valid.
        noise = 0.99 * movable
        for step in range(passes):
            if expired():
                break
            keys = times
            backward = step % 2 == 0
            if step % _RESTART_EVERY == 3:
                if step == 3:
                    # These are each row's earliest and latest time when only anticommutation counts.
                    unlimited, as_given = rules.without_limits(), np.arange(rotations.size)
                    earliest, longest_chain = fitter.refit(unlimited, as_given, backward=False)
                    latest, _ = fitter.refit(unlimited, as_given, backward=True)
                    floor = max(floor, longest_chain)
                share = rng.random() ** 2 * (step > 3)
                backward = bool(rng.integers(2))
                keys = share * keys + (1 - share) * (earliest if backward else latest)
            times, depth = fitter.refit(rules, keys + noise * rng.random(len(keys)), backward)
            if depth < best_depth:
                best, best_depth = times, depth
            if best_depth <= floor:
                break
    return Schedule.sorted(rotations, best)
