"""Bound from below the T-depth of a gate list's own rotations, for any number of ancillas."""

import numpy as np

from ..algebra.gate_codes import CODE, RZ, SECOND
from ..algebra.jit import Array
from ..gate_lists.gates import is_t, wire_count
from ..gate_lists.narrowing import narrowed
from .extraction import extract_with_frame
from .scheduling import ANY_ANCILLAS, depth_of, first_fit
from .sequence import HELD


def longest_chain(gates: Array) -> int:
    """Count the T rotations on the longest chain of rows that cannot change places."""
    if not is_t(gates).any():
        return 0
    gates, width = narrowed(gates, wire_count(gates))
    rotations = extract_with_frame(gates, width)[0]
    arbitrary = rotations.marks[:, CODE] == RZ
    rotations.marks[arbitrary] = HELD, 0, -2
    rotations.marks[arbitrary, SECOND] -= np.arange(np.count_nonzero(arbitrary), dtype=np.int32)
    return depth_of(first_fit(rotations, width, ANY_ANCILLAS))
