"""Find the latest Pauli in a list that anticommutes with a given Pauli, without scanning the list.

The scheduler asks this for every rotation. The Paulis seen so far are kept as a basis of at most 2n vectors,
each with a time stamp. For every t, the vectors stamped t or later have the same span as the Paulis stamped t
or later.
"""

from typing import NamedTuple

import numpy as np

from ..algebra.frames import anticommutes, copy_row, limbs_for
from ..algebra.jit import ONE, Array, inline, int64, lowest_bit, popcount
from ..algebra.row_index import empty_index, find_anticommuting, is_sparse, note_row


class Span(NamedTuple):
    """The stamped basis.

    Attributes:
        basis: ``uint64[2n + 1, 2W]``. The lowest set bit of row i is letter i. The last row is scratch.
        stamps: ``int64[2n]``, −1 for an empty row.
        row_index: The index of the basis.
    """

    basis: Array
    stamps: Array
    row_index: Array


def empty_span(width: int) -> Span:
    """Make a span that holds nothing."""
    basis = np.zeros((2 * width + 1, 2 * limbs_for(width)), np.uint64)
    return Span(basis, np.full(2 * width, -1, np.int64), empty_index(basis))


@inline
def clear_span(span: Span) -> None:
    """Make a span hold nothing again. Its index may go on listing rows that are now zero."""
    for row in range(len(span.stamps)):
        if span.stamps[row] >= 0:
            span.stamps[row] = -1
            for w in range(span.basis.shape[1]):
                span.basis[row, w] = 0


@inline
def latest_conflict(span: Span, paulis: Array, i: int, floor: int) -> int:
    """Return the latest stamp of a Pauli that anticommutes with ``paulis[i]``, or ``floor`` if later."""
    if is_sparse(paulis, i):
        find_anticommuting(span.row_index, span.basis, paulis, int64(i))
        for block in range(span.row_index.shape[1]):
            rest = span.row_index[-1, block]
            while rest:
                floor = max(floor, span.stamps[64 * block + lowest_bit(rest)])
                rest &= rest - ONE
        return floor
    if paulis.shape[1] == 2:  # with one limb and no branch, the compiler tests many rows at once
        x, z = paulis[i, 0], paulis[i, 1]
        for row in range(len(span.stamps)):
            crossed = popcount(span.basis[row, 0] & z ^ span.basis[row, 1] & x)
            floor = max(floor, span.stamps[row] | (crossed & 1) - 1)
        return floor
    for row in range(len(span.stamps)):
        if span.stamps[row] > floor and anticommutes(span.basis, row, paulis, i):
            floor = span.stamps[row]
    return floor


@inline
def insert_in_place(span: Span, paulis: Array, i: int, stamp: int) -> None:
    """Add ``paulis[i]`` with a stamp that is not negative."""
    basis, stamps, row_index = span
    scratch = len(stamps)
    limbs = basis.shape[1] // 2
    copy_row(basis, scratch, paulis, i)
    for w in range(2 * limbs):
        while basis[scratch, w] and stamp >= 0:
            row = lowest_bit(basis[scratch, w]) + (64 * w if w < limbs else scratch // 2 + 64 * (w - limbs))
            newer = stamps[row] < stamp
            if newer:
                stamps[row], stamp = stamp, stamps[row]
            for rest in range(w, 2 * limbs):
                incoming = basis[scratch, rest]
                basis[scratch, rest] ^= basis[row, rest]
                if newer:
                    basis[row, rest] = incoming
            if newer:
                note_row(row_index, basis, row)
