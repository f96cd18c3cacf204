"""Put the rotations by arbitrary angles in layers before the T rotations are scheduled.

They go first because each such layer costs a long Clifford+T sequence. The layers are then held fixed, like
operations that are not Clifford+T, while the T rotations between them are scheduled and optimized.
"""

import numpy as np

from ..algebra.frames import anticommutes
from ..algebra.gate_codes import CODE, PIN_BIT, RZ, SECOND, WIRE
from ..algebra.jit import ZERO, Array, inline, int64, kernel
from ..support.deadlines import Expired, never
from .scheduling import LayerRules, Layers, Schedule, empty_layers, join_layer, schedule
from .sequence import EIGHTH_TURN, FINAL_PIN, FOLLOWER, HELD, Rotations
from .span import Span, empty_span, insert_in_place, latest_conflict

# For each row: its time, the first row on its qubit, the row that anticommutes with that one or −1, and the
# row that joined its layer before it. Last, for each layer, the row that joined it last.
_TIME, _LEADER, _PARTNER, _PREVIOUS, _NEWEST = range(5)


def angle_schedule(
    rotations: Rotations, width: int, rules: LayerRules, passes: int, expired: Expired = never
) -> Schedule:
    """Schedule the arbitrary rotations, with the T rotations between their layers."""
    return schedule(rotations, width, rules._replace(angles_only=True), passes, expired=expired)


@inline
def _qubit_for(paulis: Array, i: int, layer: int, facts: Array) -> int:
    """Return the first row of the one qubit in a layer that can take row i, or −1."""
    leader = -1
    member = facts[_NEWEST, layer]
    while member >= 0:
        if anticommutes(paulis, member, paulis, i):
            if leader >= 0 and leader != facts[_LEADER, member]:
                return -1
            leader = facts[_LEADER, member]
        member = facts[_PREVIOUS, member]
    if leader < 0 or facts[_PARTNER, leader] < 0:
        return leader
    # On that qubit there are only the two Paulis and their product.
    partner = facts[_PARTNER, leader]
    rest = ZERO
    has_leader = anticommutes(paulis, partner, paulis, i)
    has_partner = anticommutes(paulis, leader, paulis, i)
    for w in range(paulis.shape[1]):
        rest |= (
            paulis[i, w]
            ^ (paulis[leader, w] if has_leader else ZERO)
            ^ (paulis[partner, w] if has_partner else ZERO)
        )
    return -1 if rest else leader


@kernel
def _fuse(rotations: Rotations, span: Span, layers: Layers, busy: Array, facts: Array) -> None:
    paulis, _, marks = rotations
    width = len(span.stamps) // 2
    start = int64(0)
    while start < len(paulis):
        stop = start + 1
        after = latest_conflict(span, paulis, start, int64(0))
        time = after + (after & 1)
        leader = -1
        if marks[start, CODE] >= PIN_BIT:
            after = max(after, busy[marks[start, WIRE]])
            while (
                stop < len(paulis)
                and marks[stop, CODE] >= PIN_BIT
                and marks[stop, SECOND] == marks[start, SECOND]
            ):
                after = latest_conflict(span, paulis, stop, max(after, busy[marks[stop, WIRE]]))
                stop += 1
            time = after + (after & 1)
            for row in range(start, stop):
                busy[marks[row, WIRE]] = time
        elif after & 1:
            leader = _qubit_for(paulis, start, after // 2, facts)
        if leader >= 0:
            time = after
            facts[_LEADER, start] = leader
            if facts[_PARTNER, leader] < 0:
                facts[_PARTNER, leader] = start
        elif marks[start, CODE] == RZ:
            time += 1
            facts[_LEADER, start] = start
            while not join_layer(layers, time // 2, paulis, start, width, int64(0)):
                time += 2
        if time & 1:
            facts[_PREVIOUS, start] = facts[_NEWEST, time // 2]
            facts[_NEWEST, time // 2] = start
        for row in range(start, stop):
            facts[_TIME, row] = time
            insert_in_place(span, paulis, row, time)
        start = stop


def fused(plan: Schedule, width: int) -> tuple[Schedule, Array]:
    """Let rotations that make up a one-qubit unitary share a place in a layer.

    Returns:
        The schedule, and which of its rows share a qubit with the row before.
    """
    rotations = plan.rotations
    facts = np.full((5, rotations.size + 1), -1, np.int64)
    busy = np.zeros(int(rotations.marks[:, WIRE].max(initial=0)) + 1, np.int64)
    _fuse(rotations, empty_span(width), empty_layers(rotations), busy, facts)
    times, leaders = facts[_TIME, :-1], facts[_LEADER, :-1]
    order = np.lexsort((leaders, times))
    return Schedule(rotations.take(order), times[order]), (
        (leaders >= 0) & (leaders != np.arange(len(order)))
    )[order]


def held(plan: Schedule, followers: Array | None = None) -> Rotations:
    """Turn each layer of a schedule into a pin."""
    marks = plan.rotations.marks.copy()
    layered = plan.times % 2 == 1
    marks[layered, WIRE] = np.where(marks[:, CODE] == RZ, marks[:, SECOND], EIGHTH_TURN)[layered]
    marks[layered, CODE] = HELD
    marks[layered, SECOND] = FINAL_PIN - 1 - plan.times[layered] // 2
    if followers is not None:
        marks[followers, CODE] = FOLLOWER
    return plan.rotations._replace(marks=marks)
