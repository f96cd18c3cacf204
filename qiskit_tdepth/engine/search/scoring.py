"""Score a packed channel matrix, and each of its children under one rotation, for the searches.

The score is the sum of the smallest denominator exponents (sde) of the entries. It is computed from the
√2-adic valuation of a + b√2, which is min(2·ctz(a), 2·ctz(b) + 1), where ctz counts trailing zeros.
"""

from typing import Any

from ...algebra.jit import Array, inline, int64, kernel, lowest_bit
from ...algebra.lanes import count_ones, lane_bits, lane_count, load, total, union, wrapped_total, zeros


@inline
def _valuations(a: Any, b: Any, half: int) -> Any:
    """Return one more than each valuation, as if b had the bit ``half`` set, which caps it."""
    either = a | b | (1 << half)
    through_lowest = either ^ (either - 1)
    return count_ones(through_lowest) + count_ones(through_lowest & (a ^ -1))


@inline
def child_summary(matrix: Array, columns: int, pairs: Array, rows: Array) -> tuple[int, int]:
    """Return by how much R(P) changes the sum of sde, and a hash of how that is spread over the row pairs.

    ``rows`` holds :func:`row_summary` for each row.
    """
    half = lane_bits(matrix) - 3
    sums = zeros(matrix)
    weighted = zeros(matrix)
    before = 0
    code = 0
    for pair in range(len(pairs)):
        first, second = pairs[pair, 0], pairs[pair, 1]
        u = 2 * columns * int64(first)
        v = 2 * columns * int64(second)
        own = zeros(matrix)
        for a in range(0, columns, lane_count(matrix)):
            b = a + columns
            ua = load(matrix, u + a)
            ub = load(matrix, u + b)
            va = load(matrix, v + a)
            vb = load(matrix, v + b)
            own = own + _valuations(ua + va, ub + vb, half) + _valuations(ua - va, ub - vb, half)
        weight = rows[first, 1] * rows[second, 1]
        sums = sums + own
        weighted = weighted + own * (weight >> 32)
        before = before + rows[first, 0] + rows[second, 0]
        code += weight
    return 4 * len(pairs) * columns * (half + 1) - total(sums) - before, code + wrapped_total(weighted)


@inline
def row_summary(matrix: Array, row: int) -> tuple[int, int]:
    """Return a row's sum of sde, and a hash that ignores the order and signs of its entries."""
    columns = matrix.shape[2]
    half = lane_bits(matrix) - 3
    sums = zeros(matrix)
    hashes = zeros(matrix)
    for index in range(2 * columns * row, 2 * columns * row + columns, lane_count(matrix)):
        a, b = load(matrix, index), load(matrix, index + columns)
        sums = sums + _valuations(a | (1 << half), b, half)
        code = a * 3 + b * 5
        sign = code >> (lane_bits(matrix) - 1)
        code = (code ^ sign) - sign
        code = (code ^ (code >> (lane_bits(matrix) // 2))) * 0x2545F4914F6CDD1D
        hashes = hashes + (code ^ (code >> (lane_bits(matrix) // 2 - 1)))
    return columns * (2 * half + 1) - wrapped_total(sums), wrapped_total(hashes)


@kernel
def sde_and_weight(matrix: Array) -> tuple[int, int]:
    """Return a packed channel's sde and its number of nonzero entries."""
    columns = matrix.shape[2]
    cap = 2 * lane_bits(matrix) - 6
    any_a = zeros(matrix)
    any_b = zeros(matrix)
    nonzero = 0
    for row in range(len(matrix)):
        counts = zeros(matrix)
        for index in range(2 * columns * row, 2 * columns * row + columns, lane_count(matrix)):
            a, b = load(matrix, index), load(matrix, index + columns)
            any_a = any_a | a
            any_b = any_b | b
            both = a | b
            counts = counts - ((both | (zeros(matrix) - both)) >> (lane_bits(matrix) - 1))
        nonzero += wrapped_total(counts)
    a = union(any_a) | 1 << (cap // 2)
    b = union(any_b)
    return cap - lowest_bit(a | b) - lowest_bit(a | b << 1), nonzero
