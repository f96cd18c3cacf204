"""Express bit-packed Paulis in a basis of independent Paulis, by Gaussian elimination."""

import numpy as np

from .frames import copy_row
from .jit import ZERO, Array, bit, inline, int64, lowest_bit

# The columns of the facts about an echelon form.
_PIVOT, _POINT = range(2)


@inline
def express(paulis: Array, i: int, echelon: Array, facts: Array, rank: int) -> np.uint64:
    """Return the coordinates of ``paulis[i]`` over the first ``rank`` Paulis that were found independent.

    ``echelon`` holds those reduced, and ``facts`` each one's pivot and coordinates. An independent Pauli gets
    bit ``rank``, and is left in that row for the caller to keep.
    """
    copy_row(echelon, rank, paulis, i)
    point = ZERO
    for row in range(rank):
        pivot = int64(facts[row, _PIVOT])
        if echelon[rank, pivot >> 6] & bit(pivot):
            point ^= facts[row, _POINT]
            for w in range(echelon.shape[1]):
                echelon[rank, w] ^= echelon[row, w]
    for w in range(echelon.shape[1]):
        if echelon[rank, w]:
            facts[rank, _PIVOT], facts[rank, _POINT] = (
                64 * w + lowest_bit(echelon[rank, w]),
                point | bit(rank),
            )
            return bit(rank)
    return point
