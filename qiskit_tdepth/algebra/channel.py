"""Compute the channel representation of a unitary, on which exact synthesis searches.

The channel representation of U is the real matrix tr(P_r U P_s U†) / 2^n, with entries in Z[1/√2].

A *packed* channel is an integer array ``[4^n, 2, columns]`` that holds a and b of (a + b√2) / √2^K. The dtype
fixes K (see :func:`packed_exponent`), so the π/8 rotation R(P) about a Pauli P touches half of the rows and
rescales nothing. Columns are padded with zeros to fill at least one SIMD vector.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import LimitError
from . import ring
from .jit import Array, int64, kernel
from .lanes import VECTOR_BYTES, lane_count, load, store, union, zeros
from .paulis import product_phases
from .unitary import ExactUnitary

_MIN_COLUMNS = VECTOR_BYTES // 2
_DTYPES = (np.int16, np.int32, np.int64)


def packed_exponent(dtype: np.dtype) -> int:
    """Return K. Both |a| and |b| are at most √2^K, and the sum of two entries fits as well."""
    return 16 * dtype.itemsize - 6


def _pauli_transform(values: Array, width: int, sign: int) -> Array:
    """Replace axes 1 and 2, a matrix M, by a last axis of tr(P·M); sign −1 transposes P."""
    index = np.arange(2**width)
    overlap = np.bitwise_count(index[:, None] & index).astype(np.int64)
    diagonals = np.moveaxis(values[:, index, index[:, None] ^ index], (1, 2), (-2, -1))
    sums = (diagonals @ (1 - 2 * (overlap & 1))).swapaxes(-1, -2)
    turns = sign * overlap % 4
    sums = np.where(turns & 1, ring.times_omega(sums, 2), sums) * (1 - (turns & 2))
    return sums.reshape(*sums.shape[:-2], 4**width)


class Channel(NamedTuple):
    """The matrix (a + b√2) / √2^sde, in lowest terms, indexed by Paulis."""

    a: Array
    b: Array
    sde: int

    @classmethod
    def of(cls, unitary: ExactUnitary) -> Channel:
        """Compute the channel representation exactly."""
        width = unitary.width
        values = ring.with_room(unitary.numerators, unitary.exponent + 2 * width + 3)
        pairs = ring.multiply(values, ring.conjugate(values), np.multiply.outer).transpose(0, 1, 3, 2, 4)
        a, b, *_ = _pauli_transform(_pauli_transform(pairs, width, 1), width, -1)
        exponent = 2 * (unitary.exponent + width)
        sde = ring.sde(np.bitwise_or.reduce(a, None), np.bitwise_or.reduce(b, None), exponent)
        halves, odd = divmod(exponent - sde, 2)
        return cls(b >> halves, a >> (halves + 1), sde) if odd else cls(a >> halves, b >> halves, sde)

    def transposed(self) -> Channel:
        """Return the channel of the inverse."""
        return Channel(self.a.T, self.b.T, self.sde)

    def on_clean_ancilla(self) -> Channel:
        """Keep the action on P ⊗ |0⟩⟨0|, with the highest qubit in |0⟩: a quarter of the columns."""
        size = math.isqrt(len(self.a))
        columns = np.add.outer(size * np.arange(size // 2), np.arange(size // 2)).ravel()
        a, b = (part[:, columns] + part[:, columns + size * size // 2] for part in (self.a, self.b))
        return Channel(a, b, self.sde)

    def fits(self, headroom: int) -> bool:
        """Tell whether :meth:`packed` can leave this much room."""
        return self.sde + headroom <= packed_exponent(np.dtype(_DTYPES[-1]))

    def packed(self, headroom: int) -> Array:
        """Pack into the narrowest integers in which the sde can still rise by ``headroom``."""
        if not self.fits(headroom):
            raise LimitError(
                f"the unitary's denominator exponent (sde) is {self.sde} and may rise by {headroom} in the "
                "search, which is past the limit of 64-bit integers"
            )
        return self.packed_as(
            next(d for d in map(np.dtype, _DTYPES) if self.sde + headroom <= packed_exponent(d))
        )

    def packed_as(self, dtype: np.dtype) -> Array:
        """Pack into integers whose K is at least the sde."""
        halves, odd = divmod(packed_exponent(dtype) - self.sde, 2)
        a, b = (2 * self.b, self.a) if odd else (self.a, self.b)
        size = a.shape[1]
        packed = np.zeros((len(a), 2, max(size, _MIN_COLUMNS)), dtype)
        packed[:, 0, :size] = a * 2**halves
        packed[:, 1, :size] = b * 2**halves
        return packed


@lru_cache(maxsize=8)
def row_pairs(width: int) -> Array:
    """List the rows that R(P) mixes, as ``uint8[4^n, 4^n / 4, 2]``; entry 0 is unused.

    R(P) takes the rows (u, v) of each pair to ((u − v) / √2, (u + v) / √2).
    """
    phases = product_phases(width)
    pairs = np.zeros((4**width, 4 ** (width - 1), 2), np.uint8)
    for pauli in range(1, 4**width):
        rows = np.flatnonzero(phases[pauli] == 1)
        low = np.minimum(rows, rows ^ pauli)
        pairs[pauli, :, 0] = rows[np.argsort(low)]
        pairs[pauli, :, 1] = pairs[pauli, :, 0] ^ pauli
    return pairs


@kernel
def rotate(source: Array, target: Array, pairs: Array, angle: int) -> bool:
    """Write R(P) (angle 1) or its inverse (angle −1) times a packed channel to ``target``.

    The two arrays may be the same. Returns False if the result's sde is past K, which leaves it meaningless.
    """
    step = lane_count(source)
    columns = source.shape[2]
    if source.ctypes.data != target.ctypes.data:
        for index in range(0, source.size, step):
            store(target, index, load(source, index))
    first = 0 if angle > 0 else 1
    lost = zeros(source)
    for pair in range(len(pairs)):
        u, v = 2 * columns * int64(pairs[pair, first]), 2 * columns * int64(pairs[pair, 1 - first])
        for a in range(0, columns, step):
            b = a + columns
            ua = load(source, u + a)
            ub = load(source, u + b)
            va = load(source, v + a)
            vb = load(source, v + b)
            lost = lost | (ua ^ va)
            store(target, u + a, ub - vb)
            store(target, u + b, (ua - va) >> 1)
            store(target, v + a, ub + vb)
            store(target, v + b, (ua + va) >> 1)
    return union(lost) & 1 == 0


def aligned(shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """Allocate an array on a vector boundary, so that no load straddles two cache lines."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.empty(size + VECTOR_BYTES, np.uint8)
    start = -memory.ctypes.data % VECTOR_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)
