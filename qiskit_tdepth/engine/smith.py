"""Bound the T-depth of a unitary from below, by its Smith normal form in the Barnes–Wall basis.

Cliffords map the Barnes–Wall lattice to itself, so the denominator exponents k₁ ≥ k₂ ≥ … of the Smith form
over Z[ω], localized at δ = 1 + ω, ignore Cliffords on either side. Each prefix sum is subadditive under
products, which bounds the number of layers. docs/method/exact-synthesis.md has the proof.

A *lattice matrix* is ``int64[2^n, 4, columns]``: √2^k · U · B over Z[ω], with B the basis, and columns
padded with zeros to fill a vector. The Smith kernel needs it only modulo 2^64.
"""

from functools import lru_cache
from math import comb
from typing import Any

import numpy as np

from ..algebra import ring
from ..algebra.jit import Array, inline, int64, kernel, lowest_bit
from ..algebra.lanes import VECTOR_BYTES, load, store, union, zeros
from ..algebra.ring import omega_product
from ..algebra.unitary import ExactUnitary

STEP = VECTOR_BYTES // 8
# 2^64 is δ^256, and each division by δ costs one of those digits.
_DIGITS = 240


@inline
def get(matrix: Array, row: int, column: int) -> tuple[Any, Any, Any, Any]:
    """Read the four coefficients of one vector of a row."""
    columns = matrix.shape[2]
    at = 4 * columns * row + column
    return (
        load(matrix, at),
        load(matrix, at + columns),
        load(matrix, at + 2 * columns),
        load(matrix, at + 3 * columns),
    )


@inline
def put(matrix: Array, row: int, column: int, value: tuple[Any, Any, Any, Any]) -> None:
    """Write what :func:`get` reads."""
    columns = matrix.shape[2]
    at = 4 * columns * row + column
    store(matrix, at, value[0])
    store(matrix, at + columns, value[1])
    store(matrix, at + 2 * columns, value[2])
    store(matrix, at + 3 * columns, value[3])


@inline
def rotate_lattice(parent: Array, child: Array, source: Array, turns: Array) -> None:
    """Write 2 · R(P) · parent = (1 + P) · parent + ω · (1 − P) · parent."""
    for row in range(len(parent)):
        sign = 1 - (turns[row] & 2)
        for column in range(0, parent.shape[2], STEP):
            (a, b, c, d), (p, q, r, s) = get(parent, row, column), get(parent, source[row], column)
            if turns[row] & 1:
                p, q, r, s = r * -1, s * -1, p, q
            p = p * sign
            q = q * sign
            r = r * sign
            s = s * sign
            put(child, row, column, (a + p - d + s, b + q + a - p, c + r + b - q, d + s + c - r))


_scaled = inline(omega_product)


@inline
def _entry(matrix: Array, row: int, column: int) -> tuple[int, int, int, int]:
    return matrix[row, 0, column], matrix[row, 1, column], matrix[row, 2, column], matrix[row, 3, column]


@inline
def _remove_common_factor(work: Array, first: int, digits: int) -> int:
    """Divide the rows from ``first`` on by δ until one holds a unit, and return how often."""
    removed = 0
    while removed <= digits:
        bits = zeros(work)
        sums = zeros(work)
        for row in range(first, len(work)):
            for column in range(0, work.shape[2], STEP):
                a, b, c, d = get(work, row, column)
                bits = bits | a | b | c | d
                sums = sums | (a + b + c + d)
        if union(sums) & 1:
            break
        twos = min(lowest_bit(union(bits)), 63)
        removed += 4 * twos if twos else 1
        for row in range(first, len(work)):
            for column in range(0, work.shape[2], STEP):
                a, b, c, d = get(work, row, column)
                if twos:
                    put(work, row, column, (a >> twos, b >> twos, c >> twos, d >> twos))
                else:
                    half = (a + b - c + d) >> 1
                    put(work, row, column, (half, b - half, c - b + half, half - a))
    return removed


@kernel
def prefix_sums(matrix: Array, exponent: int, limits: Array, work: Array, sums: Array) -> int:
    """Write the prefix sums of the Smith exponents, stopping at the first one past its limit.

    Returns:
        How many sums are within their limits, or −1 − that number if the precision ran out.
    """
    size = len(matrix)
    columns = matrix.shape[2]
    source = matrix
    stride = 1
    level = 2 * exponent
    while stride < size:  # multiply by √2 · B⁻¹ on each qubit
        for row in range(size):
            for column in range(0, 0 if row & stride else columns, STEP):
                (a, b, c, d), (p, q, r, s) = get(source, row, column), get(source, row + stride, column)
                put(work, row, column, (a - p, b - q, c - r, d - s))
                put(work, row + stride, column, (q - s, p + r, q + s, r - p))
        source = work
        stride = 2 * stride
        level += 2
    digits = int64(_DIGITS)
    running = 0
    for step in range(len(sums)):
        removed = _remove_common_factor(work, step, digits)
        digits -= removed
        level -= removed
        if digits < 0:
            return -1 - step
        sums[step] = running = running + level
        if running > limits[step]:
            return step
        if step == len(sums) - 1:
            break
        pivot = step
        place = 0
        while (
            not (
                work[pivot, 0, place] + work[pivot, 1, place] + work[pivot, 2, place] + work[pivot, 3, place]
            )
            & 1
        ):
            pivot, place = (pivot, place + 1) if place + 1 < size else (pivot + 1, 0)
        for column in range(0, columns, STEP):
            top = get(work, step, column)
            put(work, step, column, get(work, pivot, column))
            put(work, pivot, column, top)
        unit = _entry(work, step, place)
        for row in range(step + 1, size):
            factor = _entry(work, row, place)
            for column in range(0, columns, STEP):
                a, b, c, d = _scaled(get(work, row, column), unit)
                p, q, r, s = _scaled(get(work, step, column), factor)
                put(work, row, column, (a - p, b - q, c - r, d - s))
    return len(sums)


@lru_cache(maxsize=8)
def _basis(width: int) -> tuple[Array, Array]:
    """Return the integer matrices a and b of the basis a + b√2: the tensor power of [[√2, 1], [0, 1]]."""
    index = np.arange(2**width)
    inside = index[:, None] & index == index[:, None]
    roots = width - np.bitwise_count(index).astype(np.int64)
    return (inside * (1 - roots % 2)) << roots // 2, (inside * (roots % 2)) << roots // 2


def lattice_matrix(unitary: ExactUnitary) -> Array:
    """Multiply a unitary's numerators by the Barnes–Wall basis, modulo 2^64."""
    size = 2**unitary.width
    values = unitary.numerators
    a, b = _basis(unitary.width)
    if values.dtype == object:
        values = (values % 2**64).astype(np.uint64).view(np.int64)
    matrix = np.zeros((size, 4, max(size, STEP)), np.int64)
    matrix[:, :, :size] = (values @ a + ring.times_root_two(values) @ b).swapaxes(0, 1)
    return matrix


@lru_cache(maxsize=8)
def layer_sums(width: int) -> Array:
    """Return the prefix sums of a layer of each size from 0 to n, as ``int64[n + 1, 2^n / 2]``."""
    exponents = [
        [size - 2 * low for low in range(size + 1) for _ in range(comb(size, low) << (width - size))]
        for size in range(width + 1)
    ]
    return np.ascontiguousarray(np.cumsum(exponents, axis=1)[:, : 2 ** (width - 1)])


def smith_sums(unitary: ExactUnitary) -> list[int]:
    """Return the first half of the prefix sums, or as many as 64-bit arithmetic determines."""
    matrix = lattice_matrix(unitary)
    sums = np.zeros(2 ** (unitary.width - 1), np.int64)
    count = prefix_sums(matrix, unitary.exponent, np.full_like(sums, 1 << 60), np.empty_like(matrix), sums)
    return sums[: count if count >= 0 else -1 - count].tolist()


def smith_bound(unitary: ExactUnitary) -> int:
    """Return a T-depth below which no Clifford+T circuit on the same qubits implements the unitary."""
    most = layer_sums(unitary.width).max(axis=0).tolist()
    return max(-(-total // per_layer) for total, per_layer in zip(smith_sums(unitary), most))
