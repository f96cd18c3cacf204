"""Provide LLL reduction and double-double arithmetic for the searches in ``lattice`` and ``regions``."""

from typing import NamedTuple

import numpy as np

from ...algebra.jit import Array, inline, int64, subroutine

#: 1/√2, as a pair of doubles.
HALF_ROOT, HALF_ROOT_REST = 0.7071067811865476, -4.833646656726457e-17
#: The parts of a pair of doubles.
HIGH, LOW = range(2)
_LOVASZ = 0.8


class Lattice(NamedTuple):
    """A lattice in n dimensions, on the axes of an ellipsoid.

    Attributes:
        forms: ``float64[2, n, n]``: the linear forms of the axes, in high and low parts.
        basis: ``int64[n + 1, n]``: the basis, and last a point near the centre.
        vectors: ``float64[n + 1, n]``: those on the axes, scaled to a ball, the last less the centre.
        orthogonal: ``float64[n + 1, n + 1]``: their Gram–Schmidt vectors, each with its squared length.
        shares: ``float64[n + 1, n]``: the Gram–Schmidt coefficients.
    """

    forms: Array
    basis: Array
    vectors: Array
    orthogonal: Array
    shares: Array

    @classmethod
    def empty(cls, n: int) -> "Lattice":
        """Allocate one."""
        return cls(
            forms=np.zeros((2, n, n)),
            basis=np.zeros((n + 1, n), np.int64),
            vectors=np.zeros((n + 1, n)),
            orthogonal=np.zeros((n + 1, n + 1)),
            shares=np.zeros((n + 1, n)),
        )


@inline
def exact_sum(a: float, b: float) -> tuple[float, float]:
    """Add without loss."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@inline
def exact_product(a: float, b: float) -> tuple[float, float]:
    """Multiply without loss, by Dekker's splitting."""
    a_high = 134217729.0 * a
    b_high = 134217729.0 * b
    a_high = a_high - (a_high - a)
    b_high = b_high - (b_high - b)
    a_low = a - a_high
    b_low = b - b_high
    return a * b, ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


@subroutine
def excess(vector: Array) -> float:
    """Return by how much a rounded unit vector is too long."""
    high = -1.0
    low = 0.0
    for part in vector:
        square, rest = exact_product(part, part)
        high, carry = exact_sum(high, square)
        low += rest + carry
    return (high + low) / 2


@subroutine
def set_form(forms: Array, axis: int, start: int, real: float, imaginary: float) -> None:
    """Let an axis measure, along a direction, the number of Z[ω] whose coefficients begin at a column."""
    forms[HIGH, axis, start] = real
    forms[HIGH, axis, start + 2] = imaginary
    for place in (1, 3):
        high, low = exact_sum(real * (2 - place), imaginary)
        scaled, rest = exact_product(high, HALF_ROOT)
        forms[HIGH, axis, start + place] = scaled
        forms[LOW, axis, start + place] = rest + high * HALF_ROOT_REST + low * HALF_ROOT


@subroutine
def set_conjugate_forms(forms: Array, axis: int, start: int) -> None:
    """Let two axes measure that number's conjugate under √2 → −√2."""
    for part in range(2):
        row = forms[HIGH, axis + part]
        row[start + 2 * part] = 1.0
        row[start + 1] = -HALF_ROOT
        row[start + 3] = -HALF_ROOT if part else HALF_ROOT


@subroutine
def coordinate(lattice: Lattice, row: int, axis: int, high: float, low: float) -> float:
    """Measure a row of the basis on an axis, and add a pair of doubles before rounding."""
    for column in range(lattice.basis.shape[1]):
        factor = float(lattice.basis[row, column])
        term, rest = exact_product(factor, lattice.forms[HIGH, axis, column])
        high, carry = exact_sum(high, term)
        low += rest + carry + factor * lattice.forms[LOW, axis, column]
    return high + low


@subroutine
def size_reduce(lattice: Lattice, row: int) -> None:
    """Orthogonalize a row against those before it, and subtract the nearest multiples of them."""
    _, basis, vectors, orthogonal, shares = lattice
    n = basis.shape[1]
    for axis in range(n):
        orthogonal[row, axis] = vectors[row, axis]
    for other in range(row):
        share = 0.0
        for axis in range(n):
            share += orthogonal[row, axis] * orthogonal[other, axis]
        shares[row, other] = share = share / orthogonal[other, n]
        for axis in range(n):
            orthogonal[row, axis] -= share * orthogonal[other, axis]
    length = 0.0
    for axis in range(n):
        length += orthogonal[row, axis] * orthogonal[row, axis]
    orthogonal[row, n] = length
    for other in range(row - 1, -1, -1):
        times = np.rint(shares[row, other])
        if times != 0:
            for axis in range(n):
                basis[row, axis] -= int64(times) * basis[other, axis]
                vectors[row, axis] -= times * vectors[other, axis]
            for earlier in range(other):
                shares[row, earlier] -= times * shares[other, earlier]
            shares[row, other] -= times


@subroutine
def reduce_basis(lattice: Lattice) -> None:
    """Reduce the basis by LLL, and bring the last row near the centre."""
    basis, vectors, lengths = lattice.basis, lattice.vectors, lattice.orthogonal
    row = int64(0)
    n = basis.shape[1]
    for _ in range(10_000):  # rounding could make it cycle
        size_reduce(lattice, row)
        if row == n:
            return
        if row and lengths[row, n] < (_LOVASZ - lattice.shares[row, row - 1] ** 2) * lengths[row - 1, n]:
            for axis in range(n):
                basis[row, axis], basis[row - 1, axis] = basis[row - 1, axis], basis[row, axis]
                vectors[row, axis], vectors[row - 1, axis] = vectors[row - 1, axis], vectors[row, axis]
            row -= 1
        else:
            row += 1
