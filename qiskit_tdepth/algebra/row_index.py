"""Index a wide table of Paulis, so that a sparse Pauli is compared only with rows that it may overlap.

An *index* is ``uint64[2W + 1, R]``. Its row w is a set of the table's rows, with one bit for each. That set
holds every table row whose 64-bit limb w is not zero. It may also hold rows whose limb is zero, until a
search notices and removes them. The last row of the index receives the result of a search. If a table is so
narrow that no Pauli counts as sparse, its index is not updated.
"""

import numpy as np

from .frames import Frame, anticommutes, multiply_row, y_count
from .jit import ONE, ZERO, Array, bit, inline, int64, lowest_bit, popcount, subroutine

#: A Pauli is looked up in an index, and not compared with every row, if it has more than this many limbs for
#: each that is not zero. Reading whole rows is about so many times as quick for each limb.
_LIMBS_FOR_EACH_USED_LIMB = 4


def empty_index(rows: Array) -> Array:
    """Make an index that lists none of a table's rows."""
    return np.zeros((rows.shape[1] + 1, (len(rows) + 63) // 64), np.uint64)


@inline
def is_indexed(rows: Array) -> bool:
    """Tell whether a table is wide enough for its index to be used."""
    return rows.shape[1] > _LIMBS_FOR_EACH_USED_LIMB


@inline
def is_sparse(paulis: Array, i: int) -> bool:
    """Tell whether ``paulis[i]`` uses so few limbs that an index is quicker than reading every row."""
    if not is_indexed(paulis):
        return False
    used = 0
    for w in range(paulis.shape[1]):
        used += paulis[i, w] != 0
    return used * _LIMBS_FOR_EACH_USED_LIMB < paulis.shape[1]


@inline
def note_row(index: Array, rows: Array, row: int) -> None:
    """List a row that has changed."""
    for w in range(rows.shape[1] if is_indexed(rows) else 0):
        if rows[row, w]:
            index[w, row >> 6] |= bit(row)


@inline
def note_frame(index: Array, frame: Frame) -> None:
    """List all the rows of a frame but the scratch row."""
    for row in range(len(frame.rows) - 1):
        note_row(index, frame.rows, row)


@subroutine
def find_anticommuting(index: Array, rows: Array, paulis: Array, i: int) -> None:
    """Put in ``index[-1]`` the rows that anticommute with ``paulis[i]``. The last row is scratch."""
    limbs = rows.shape[1]
    for block in range(index.shape[1]):
        index[limbs, block] = ZERO
    if not is_sparse(paulis, i):
        for row in range(len(rows) - 1):
            if anticommutes(rows, row, paulis, i):
                index[limbs, row >> 6] |= bit(row)
        return
    for w in range(limbs):
        if not paulis[i, w]:
            continue
        opposite = (w + limbs // 2) % limbs
        for block in range(index.shape[1]):
            rest = index[opposite, block]
            while rest:
                row = 64 * block + lowest_bit(rest)
                rest &= rest - ONE
                if not rows[row, opposite]:
                    index[opposite, block] ^= bit(row)
                elif popcount(rows[row, opposite] & paulis[i, w]) & 1:
                    index[limbs, block] ^= bit(row)


@subroutine
def prepend_rotation_in_place(frame: Frame, index: Array, paulis: Array, i: int, angle: int) -> None:
    """Apply the Clifford exp(−iπ · angle · P / 8), for an even angle and P = ``paulis[i]``, before C."""
    quarter = (angle // 2) & 3
    if not quarter:
        return
    own = y_count(paulis, i)
    find_anticommuting(index, frame.rows, paulis, int64(i))
    for block in range(index.shape[1]):
        rest = index[-1, block]
        while rest:
            row = 64 * block + lowest_bit(rest)
            rest &= rest - ONE
            if quarter == 2:
                frame.turns[row] ^= 2
            else:
                multiply_row(frame, row, paulis, i, own - quarter)
    # The rows that were multiplied can have gained letters only where P has some.
    for w in range(paulis.shape[1] if quarter != 2 and is_indexed(paulis) else 0):
        for block in range(index.shape[1] if paulis[i, w] else 0):
            index[w, block] |= index[-1, block]
