"""Find the latest Pauli that anticommutes with a given one, without scanning the list.

The Paulis seen so far are kept as a basis of at most 2n stamped vectors, such that for every t the vectors
stamped t or later span exactly the Paulis stamped t or later.
"""

from typing import NamedTuple

import numpy as np

from ..algebra.frames import anticommutes, copy_row, limbs_for
from ..algebra.jit import Array, inline, lowest_bit


class Span(NamedTuple):
    """Attributes:
    basis: ``uint64[2n + 1, 2W]``. The lowest set bit of row i is letter i. The last row is scratch.
    stamps: ``int64[2n]``, −1 for an empty row.
    """

    basis: Array
    stamps: Array


def empty_span(width: int) -> Span:
    """Make a span that holds nothing."""
    return Span(np.zeros((2 * width + 1, 2 * limbs_for(width)), np.uint64), np.full(2 * width, -1, np.int64))


@inline
def latest_conflict(span: Span, paulis: Array, i: int, floor: int) -> int:
    """Return the latest stamp of a Pauli that anticommutes with ``paulis[i]``, or ``floor`` if later."""
    for row in range(len(span.stamps)):
        if span.stamps[row] > floor and anticommutes(span.basis, row, paulis, i):
            floor = span.stamps[row]
    return floor


@inline
def insert_in_place(span: Span, paulis: Array, i: int, stamp: int) -> None:
    """Add ``paulis[i]`` with a stamp that is not negative."""
    basis, stamps = span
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
