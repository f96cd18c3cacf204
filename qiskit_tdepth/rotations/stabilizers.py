"""Use known stabilizers of the state to drop rotations, to merge them, and to fit more in a layer.

A *witness* is a zero-state marker: an entry in the list of rotations whose Pauli stabilizes the state at that
point. The Pauli remains a stabilizer until an operation anticommutes with it. Until then, the Pauli of a
rotation may be multiplied by it.
"""

from typing import NamedTuple

import numpy as np

from ..algebra.frames import Frame, anticommutes, copy_row, multiply_row, row_sign, y_count
from ..algebra.gate_codes import CODE, PIN_Z, SECOND, T
from ..algebra.jit import (
    ONE,
    ZERO,
    Array,
    bit,
    inline,
    int64,
    kernel,
    leading_zeros,
    lowest_bit,
    popcount,
    subroutine,
)
from ..algebra.row_index import empty_index, find_anticommuting, is_sparse, note_row
from .merging import slot_of
from .scheduling import Schedule
from .sequence import FOLLOWER, HELD, Rotations


class _Group(NamedTuple):
    """Signed Paulis in echelon form.

    Attributes:
        members: A row for each bit, with the member whose highest bit that is. The last row is scratch.
        pivots: The bits that have a member, packed as a Pauli is.
        row_index: The index of the members.
    """

    members: Frame
    pivots: Array
    row_index: Array

    @classmethod
    def like(cls, paulis: Array) -> "_Group":
        """Make the empty group, on as many qubits as some packed Paulis."""
        limbs = paulis.shape[1]
        members = Frame(np.empty((64 * limbs + 1, limbs), np.uint64), np.empty(64 * limbs + 1, np.int64))
        return cls(members, np.zeros(limbs, np.uint64), empty_index(members.rows))


@subroutine
def _reduce(group: _Group, paulis: Array, i: int, sign: int) -> int:
    """Put in the scratch row the form shared by all Paulis that act as this one. Return its pivot, or −1."""
    members = group.members
    scratch = len(group.members.turns) - 1
    highest = int64(-1)
    copy_row(members.rows, scratch, paulis, i)
    members.turns[scratch] = y_count(paulis, i) + 1 - sign
    for w in range(len(group.pivots) - 1, -1, -1):
        while members.rows[scratch, w] & group.pivots[w]:
            pivot = 64 * w + 63 - leading_zeros(members.rows[scratch, w] & group.pivots[w])
            multiply_row(members, scratch, members.rows, pivot, members.turns[pivot])
        if highest < 0 and members.rows[scratch, w]:
            highest = 64 * w + 63 - leading_zeros(members.rows[scratch, w])
    return highest


@subroutine
def _add(group: _Group, paulis: Array, i: int, sign: int) -> int:
    """Add a member. Return its pivot, or −1 if it depends on the others."""
    rows, turns = group.members
    pivot = _reduce(group, paulis, i, sign)
    if pivot >= 0:
        copy_row(rows, pivot, rows, len(turns) - 1)
        note_row(group.row_index, rows, pivot)
        turns[pivot] = turns[-1]
        group.pivots[pivot >> 6] |= bit(pivot)
    return pivot


@subroutine
def _meet(group: _Group, paulis: Array, i: int) -> bool:
    """Keep the stabilizers that commute with a Pauli, and tell whether that is all of them."""
    members = group.members
    lost = int64(-1)
    uses_index = is_sparse(paulis, i)
    if uses_index:
        find_anticommuting(group.row_index, members.rows, paulis, int64(i))
    for w in range(len(group.pivots)):
        rest = group.pivots[w] & group.row_index[-1, w] if uses_index else group.pivots[w]
        while rest:
            pivot = 64 * w + lowest_bit(rest)
            rest &= rest - ONE
            if not anticommutes(members.rows, pivot, paulis, i):
                continue
            if lost < 0:
                lost = pivot
                group.pivots[w] ^= bit(pivot)
            else:
                multiply_row(members, pivot, members.rows, lost, members.turns[lost])
                note_row(group.row_index, members.rows, pivot)
    return lost < 0


@inline
def _are_equal(left: Array, i: int, right: Array, j: int) -> bool:
    differ = ZERO
    for w in range(left.shape[1]):
        differ |= left[i, w] ^ right[j, w]
    return not differ


@kernel
def _simplify_in_place(
    rotations: Rotations, is_witness: Array, group: _Group, forms: Array, table: Array
) -> int:
    """Do as :func:`simplified`. ``table`` finds the first row that had each of the ``forms``."""
    paulis, angles, marks = rotations
    members = group.members
    scratch = len(group.members.turns) - 1
    phase = 0
    for row in range(len(angles)):
        if _meet(group, paulis, row) and marks[row, CODE] == T and group.pivots.any():
            is_stabilizer = _reduce(group, paulis, row, int64(1)) < 0
            sign = row_sign(members, scratch)
            copy_row(forms, row, members.rows, scratch)
            slot = slot_of(table, forms, row)
            twin = table[slot]
            if is_stabilizer:
                copy_row(paulis, row, forms, row)
                angles[row] *= sign
                phase -= angles[row]
            elif twin < 0:
                table[slot] = row
            elif not anticommutes(paulis, twin, paulis, row):
                _reduce(group, paulis, twin, int64(1))
                if _are_equal(members.rows, scratch, forms, row):
                    copy_row(paulis, row, paulis, twin)
                    angles[row] *= sign * row_sign(members, scratch)
        if is_witness[row]:
            _add(group, paulis, row, angles[row])
    return phase


def witness_rows(rotations: Rotations, witnesses: Array) -> Array:
    """Mark the rows of some pins."""
    return (rotations.marks[:, CODE] == PIN_Z) & np.isin(rotations.marks[:, SECOND], witnesses)


def _copied(rotations: Rotations) -> Rotations:
    return Rotations(rotations.paulis.copy(), rotations.angles.copy(), rotations.marks)


def simplified(rotations: Rotations, witnesses: Array) -> tuple[Rotations, int]:
    """Clear each T rotation about a stabilizer, and give one Pauli to those that act alike, so they merge.

    Returns:
        The rotations, and the phase of those cleared, in units of π/8.
    """
    result = _copied(rotations)
    group = _Group.like(result.paulis)
    forms = np.empty_like(result.paulis)
    table = np.full(2 << result.size.bit_length(), -1, np.int64)
    phase = _simplify_in_place(result, witness_rows(result, witnesses), group, forms, table)
    return result, int(phase)


@subroutine
def _lightest_first(group: _Group, births: Array, order: Array, keys: Array) -> int:
    """List the members' pivots by weight, and then by age. Return their number."""
    count = 0
    for pivot in range(len(births)):
        if not group.pivots[pivot >> 6] & bit(pivot):
            continue
        key = births[pivot]
        place = count
        for w in range(len(group.pivots)):
            key += popcount(group.members.rows[pivot, w]) << 40
        while place and keys[place - 1] > key:
            order[place], keys[place] = order[place - 1], keys[place - 1]
            place -= 1
        order[place] = pivot
        keys[place] = key
        count += 1
    return count


@inline
def _multiply_by_member(rotations: Rotations, row: int, members: Frame, pivot: int) -> None:
    scratch = len(members.turns) - 1
    copy_row(members.rows, scratch, rotations.paulis, row)
    members.turns[scratch] = y_count(rotations.paulis, row)
    multiply_row(members, scratch, members.rows, pivot, members.turns[pivot])
    copy_row(rotations.paulis, row, members.rows, scratch)
    rotations.angles[row] *= row_sign(members, scratch)


@kernel
def _widen_in_place(
    rotations: Rotations,
    starts: Array,
    is_witness: Array,
    spare: int,
    group: _Group,
    span: _Group,
    scratch: Array,
    dependent: Array,
    rooms: Array,
) -> None:
    """Do as :func:`widened`, for the groups of rows whose entry in ``rooms`` is not negative."""
    paulis = rotations.paulis
    births = scratch[0]
    order = scratch[1]
    keys = scratch[2]
    for number in range(len(rooms)):
        start, stop = starts[number], starts[number + 1]
        for row in range(start, stop):
            _meet(group, paulis, row)
        if is_witness[start]:
            pivot = _add(group, paulis, start, rotations.angles[start])
            if pivot >= 0:
                births[pivot] = start
        if rooms[number] < 0:
            continue
        span.pivots[:] = 0
        count = 0
        for row in range(start, stop):
            if _add(span, paulis, row, int64(1)) < 0:
                dependent[count] = row
                count += 1
        for place in range(_lightest_first(group, births, order, keys)):
            if _add(span, group.members.rows, order[place], int64(1)) >= 0:
                if spare + rooms[number] < count:
                    _multiply_by_member(
                        rotations, dependent[spare + rooms[number]], group.members, order[place]
                    )
                rooms[number] += 1


def widened(plan: Schedule, witnesses: Array, spare: int) -> tuple[Rotations, Array]:
    """Make the dependent Paulis of each layer independent, as far as there are stabilizers at its time.

    Args:
        plan: A schedule for any number of ancillas.
        witnesses: The numbers of the pins that are witnesses.
        spare: How many dependent Paulis a layer may keep, for wires that are clean throughout.

    Returns:
        The rotations, and for each layer how many stabilizers it could use.
    """
    result = _copied(plan.rotations)
    starts = plan.group_starts().astype(np.int64)
    codes = result.marks[:, CODE]
    followers = np.diff(np.append(0, np.cumsum(codes == FOLLOWER))[starts])
    is_layer = np.isin(codes[starts[:-1]], (T, HELD)) & (followers == 0)
    rooms = np.where(is_layer, 0, -1)
    group, span = _Group.like(result.paulis), _Group.like(result.paulis)
    scratch = np.zeros((3, 64 * result.paulis.shape[1]), np.int64)
    dependent = np.empty(result.size, np.int64)
    is_witness = witness_rows(result, witnesses)
    _widen_in_place(result, starts, is_witness, spare, group, span, scratch, dependent, rooms)
    return result, rooms[is_layer]
