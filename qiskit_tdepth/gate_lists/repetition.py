"""Compute the depth of a gate list that is repeated many times, without writing out the repeats.

The longest paths from each wire at the start to each wire at the end form a matrix in the (max, +) algebra.
So n repeats take about log n matrix products.
"""

import numpy as np

from ..algebra.gate_codes import CX, PIN_BIT
from ..algebra.jit import Array
from ..errors import LimitError

#: The time for a product grows with the cube of the number of wires.
MOST_WIRES = 512
#: Doubles hold whole numbers up to here.
_LARGEST_DEPTH = 2**53


def _passing_matrix(gates: Array, weights: Array, wires: int) -> Array:
    """Entry (a, b) is the heaviest path from the start of wire b to the end of wire a, or −∞ if none is."""
    matrix = np.full((wires, wires), -np.inf)
    np.fill_diagonal(matrix, 0)
    rows = gates.tolist()
    start = 0
    while start < len(rows):
        code, wire, second = rows[start]
        stop = start + 1
        joined = [wire, second] if code == CX else [wire]
        while code >= PIN_BIT and stop < len(rows) and rows[stop][0] >= PIN_BIT and rows[stop][2] == second:
            joined.append(rows[stop][1])
            stop += 1
        if len(joined) > 1 or weights[start]:
            matrix[joined] = matrix[joined].max(axis=0) + weights[start]
        start = stop
    return matrix


def repeated_depth(gates: Array, weights: Array, times: int) -> int:
    """Return the heaviest path through so many repeats of a gate list, given the weight of each row.

    Raises:
        LimitError: The list has too many wires, or the depth is too large to be exact.
    """
    wires = int(max(gates[:, 1].max(initial=0), gates[gates[:, 0] == CX, 2].max(initial=0))) + 1
    if wires > MOST_WIRES:
        raise LimitError(
            f"the depth of a gate raised to a large power can be counted on at most {MOST_WIRES} qubits, "
            f"but this gate acts on {wires}"
        )
    if times * int(weights.sum()) > _LARGEST_DEPTH:
        raise LimitError("a gate raised to a power is too long for its depth to be counted exactly")
    matrix = _passing_matrix(gates, weights, wires)
    levels = np.zeros(wires)
    while times:
        if times % 2:
            levels = (matrix + levels).max(axis=1)
        times //= 2
        if times:
            matrix = np.array([(row[:, None] + matrix).max(axis=0) for row in matrix])
    return int(levels.max())
