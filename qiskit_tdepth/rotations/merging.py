"""Merge rotations about the same Pauli when nothing between them anticommutes with that Pauli."""

from typing import NamedTuple

import numpy as np

from .. import tuning
from ..algebra.frames import (
    Frame,
    anticommutes,
    are_equal,
    copy_row,
    identity_frame,
    pull_back,
)
from ..algebra.gate_codes import CODE, PIN_BIT, RZ, SECOND, T
from ..algebra.jit import ZERO, Array, inline, int64, kernel, mix
from ..algebra.row_index import empty_index, note_frame, prepend_rotation_in_place
from ..gate_lists.angles import EIGHTH, NO_ANGLES, Angles
from .sequence import RotationCircuit, Rotations
from .span import Span, empty_span, insert_in_place, latest_conflict

#: The span cannot forget merged rotations, so this many live neighbours are checked directly first.
_MERGE_NEARBY = 96


@inline
def slot_of(table: Array, paulis: Array, i: int) -> int:
    """Find the slot of ``paulis[i]`` in an open hash table of row numbers."""
    code = ZERO
    for w in range(paulis.shape[1]):
        code = mix(code ^ paulis[i, w])
    slot = int64(code) & (len(table) - 1)
    while table[slot] >= 0 and not are_equal(paulis, table[slot], i):
        slot = (slot + 1) & (len(table) - 1)
    return slot


class Sums(NamedTuple):
    """What merging does to arbitrary angles.

    Attributes:
        values: The table's values, to which others are added.
        tolerances: The table's tolerances, which are added too; −∞ for a symbolic angle.
        taken: ``int64[k, 3]``: the angle that took each in, or −1; with which sign; and at which row.
        signs: ``int64[m]``, each row's sign before anything was added to it.
        step: A sum that is a multiple of this many eighth turns leaves as a Clifford.
    """

    values: Array
    tolerances: Array
    taken: Array
    signs: Array
    step: int


#: The columns of Sums.taken.
TAKER, SIGN, ROW = range(3)


@inline
def _add(rotations: Rotations, sums: Sums, i: int, twin: int) -> bool:
    """Add two rows, and tell whether the sum is at the later one. It is not if only that one is a T."""
    _, angles, marks = rotations
    own = marks[i, SECOND]
    other = marks[twin, SECOND]
    sign = angles[i] * angles[twin]
    if marks[i, CODE] == T and marks[twin, CODE] == RZ:
        sums.values[other] += sign * EIGHTH
        angles[i] = 0
        return False
    if marks[i, CODE] == T:
        angles[i] += angles[twin]
    elif marks[twin, CODE] == T:
        sums.values[own] += sign * EIGHTH
    else:
        sums.values[own] += sign * sums.values[other]
        most = max(sums.tolerances[own], sums.tolerances[other], tuning.LARGEST_SUMMED_TOLERANCE)
        sums.tolerances[own] = min(sums.tolerances[own] + sums.tolerances[other], most)
        sums.taken[other, TAKER] = own
        sums.taken[other, SIGN] = sign
        sums.taken[other, ROW] = i
    angles[twin] = 0
    return True


@inline
def _settle(rotations: Rotations, sums: Sums, i: int) -> None:
    """Keep a row's arbitrary angle small, and give the row an even angle if it has become a Clifford."""
    own = rotations.marks[i, SECOND]
    sums.values[own] -= 16 * EIGHTH * np.rint(sums.values[own] / (16 * EIGHTH))
    eighths = sums.step * int64(np.rint(sums.values[own] / (sums.step * EIGHTH)))
    if abs(sums.values[own] - eighths * EIGHTH) <= 2 * sums.tolerances[own]:
        rotations.angles[i] *= eighths
        sums.taken[own, ROW] = i


@kernel
def _merge_in_place(
    rotations: Rotations, sums: Sums, frame: Frame, index: Array, span: Span, table: Array, links: Array
) -> None:
    """Leave merged rows with even angles, and move every row before the Cliffords that precede it."""
    paulis, angles, marks = rotations
    earlier_twin, below, above = links[0], links[1], links[2]
    # The span takes rows only when it is asked, and by then most rows of a word have a later twin.
    for_span = links[3]
    first_unseen = int64(0)
    top = int64(-1)
    pushed = False
    for i in range(len(angles)):
        if pushed:
            angles[i] *= pull_back(frame, paulis, i)
            copy_row(paulis, i, frame.rows, len(frame.turns) - 1)
        sums.signs[i] = angles[i]
        twin = int64(-1)
        if marks[i, CODE] < PIN_BIT and angles[i] & 1:
            slot = slot_of(table, paulis, i)
            twin = table[slot]
            while twin >= 0 and not angles[twin] & 1:
                twin = earlier_twin[twin]
            table[slot] = i
            earlier_twin[i] = twin
            row = top
            checked = 0
            while 0 <= twin < row and checked < _MERGE_NEARBY and not anticommutes(paulis, row, paulis, i):
                row = below[row]
                checked += 1
            meets = twin >= 0 and row == twin
            if not meets and checked == _MERGE_NEARBY:
                for unseen in range(first_unseen, i):
                    if for_span[unseen]:
                        insert_in_place(span, paulis, unseen, unseen)
                first_unseen = i
                meets = latest_conflict(span, paulis, i, twin) == twin
            if meets and _add(rotations, sums, i, twin):
                if twin == top:
                    top = below[twin]
                else:
                    below[above[twin]] = below[twin]
                    above[below[twin]] = above[twin]
            if marks[i, CODE] == RZ:
                _settle(rotations, sums, i)
        for_span[i] = angles[i] & 1
        if angles[i] & 1:
            below[i] = top
            above[top] = i
            top = i
            for_span[twin] = 0
        elif angles[i]:
            if not pushed:
                note_frame(index, frame)
            prepend_rotation_in_place(frame, index, paulis, i, angles[i])
            pushed = True


def merge_once(
    rotations: Rotations, width: int, angles: Angles = NO_ANGLES, step: int = 2, in_place: bool = False
) -> tuple[Rotations, Sums]:
    """Make one pass, in which no row is removed. With ``in_place``, the given arrays are changed."""
    merged = rotations if in_place else Rotations(*(array.copy() for array in rotations))
    tolerances = (
        np.where(angles.is_symbolic, -np.inf, angles.tolerances) if angles.symbols else angles.tolerances
    )
    taken = np.full((len(angles.values), 3), -1, np.int64)
    sums = Sums(angles.values.copy(), tolerances.copy(), taken, np.empty_like(merged.angles), step)
    table = np.full(2 << rotations.size.bit_length(), -1, np.int64)
    links = np.empty((4, rotations.size + 1), np.int64)  # the spare column takes writes to row −1
    frame = identity_frame(width)
    _merge_in_place(merged, sums, frame, empty_index(frame.rows), empty_span(width), table, links)
    return merged, sums


def merge(rotations: Rotations, width: int) -> RotationCircuit:
    """Merge T rotations, and push those with even angles out to the tail."""
    tails = []
    for _ in range(tuning.MERGE_PASSES):
        merged = merge_once(rotations, width)[0]
        live = merged.angles & 1 == 1
        tails.append(merged.take(np.flatnonzero(~live & (merged.angles != 0))[::-1]))
        settled = np.count_nonzero(live) == np.count_nonzero(rotations.angles & 1)
        rotations = merged.take(live)
        if settled or merged.size <= _MERGE_NEARBY:
            break
    return RotationCircuit.of(rotations, width)._replace(tail=Rotations.joined(tails[::-1]))
