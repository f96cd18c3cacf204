"""The kernel of the direct search: the exact unitaries of one denominator that lie near a target.

A first column (u, v) / √2^k over Z[ω] is a point of Z⁸. It is a unit vector within ε of the target, which
leaves a thin cap, and its conjugate under √2 → −√2 is a unit vector too. An ellipsoid holds all such points.
The kernel reduces the lattice for that ellipsoid by LLL, and lists the points in it by Fincke and Pohst's
method. The cap is only ε²/2 thick, so coordinates are summed in pairs of doubles.
"""

from typing import NamedTuple

import numpy as np

from ...algebra.jit import Array, inline, int64, kernel, subroutine

_HALF_ROOT, _HALF_ROOT_REST = 0.7071067811865476, -4.833646656726457e-17
# The smallest ellipsoid: weights for the height in the cap and for the conjugate, its centre, and its bound.
_HEIGHT_WEIGHT, _CONJUGATE_WEIGHT, _CENTRE, _BOUND = (5 / 3) ** 0.5, (16 / 15) ** 0.5, 0.8, 2.15
#: The points in the ellipsoid, over 2^(4k) · ε⁵.
DENSITY = 1.85
# Each round of LLL narrows the cap by this much, which doubles can follow.
_NARROWING = 1 / 64
_LOVASZ = 0.8
# The last row of the basis is the lattice point nearest to the centre.
_ORIGIN = 8
# Rows of Workspace.path, and the parts of a pair of doubles.
_DIGIT, _LAST_DIGIT = range(2)
_HIGH, _LOW = range(2)


class Workspace(NamedTuple):
    """Scratch arrays.

    Attributes:
        forms: ``float64[2, 8, 8]``: the linear forms of the ellipsoid's axes, in high and low parts.
        basis: ``int64[9, 8]``: the lattice basis, and a point near the centre.
        vectors: ``float64[9, 8]``: those on the axes, scaled to a ball, the last less the centre.
        orthogonal: ``float64[9, 9]``: their Gram–Schmidt vectors, each followed by its squared length.
        shares: ``float64[9, 8]``: the Gram–Schmidt coefficients.
        path: ``int64[2, 8]``: the enumeration's digits, and the last one to try at each level.
        offsets: ``float64[9, 9]``: at each level, the coordinates so far and then their squared length.
        points: ``int64[9, 8]``: at each level, the point so far.
    """

    forms: Array
    basis: Array
    vectors: Array
    orthogonal: Array
    shares: Array
    path: Array
    offsets: Array
    points: Array

    @classmethod
    def empty(cls) -> "Workspace":
        """Allocate one."""
        floats = [np.zeros(shape) for shape in ((2, 8, 8), (9, 8), (9, 9), (9, 8), (9, 9))]
        basis, path, points = (np.zeros(shape, np.int64) for shape in ((9, 8), (2, 8), (9, 8)))
        return cls(floats[0], basis, floats[1], floats[2], floats[3], path, floats[4], points)


@inline
def _sum(a: float, b: float) -> tuple[float, float]:
    """Add without loss."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@inline
def _product(a: float, b: float) -> tuple[float, float]:
    """Multiply without loss, by Dekker's splitting."""
    a_high, b_high = 134217729.0 * a, 134217729.0 * b
    a_high, b_high = a_high - (a_high - a), b_high - (b_high - b)
    a_low, b_low = a - a_high, b - b_high
    return a * b, ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


@subroutine
def _set_forms(forms: Array, target: Array) -> None:
    a, b, c, d = target[0], target[1], target[2], target[3]
    axes = ((a, b, c, d), (-b, a, -d, c), (-c, d, a, -b), (-d, -c, b, a))
    for axis in range(4):
        for half in range(2):
            real, imaginary = axes[axis][2 * half], axes[axis][2 * half + 1]
            forms[_HIGH, axis, 4 * half], forms[_HIGH, axis, 4 * half + 2] = real, imaginary
            for place in (1, 3):
                high, low = _sum(real * (2 - place), imaginary)
                scaled, rest = _product(high, _HALF_ROOT)
                forms[_HIGH, axis, 4 * half + place] = scaled
                forms[_LOW, axis, 4 * half + place] = rest + high * _HALF_ROOT_REST + low * _HALF_ROOT
        row, start = forms[_HIGH, 4 + axis], 4 * (axis // 2)
        row[start + 2 * (axis & 1)], row[start + 1] = 1.0, -_HALF_ROOT
        row[start + 3] = -_HALF_ROOT if axis & 1 else _HALF_ROOT


@subroutine
def _embed(space: Workspace, error: float, radius: float, radius_rest: float) -> None:
    """Compute the vectors afresh from the integers."""
    for row in range(9):
        for axis in range(8):
            high = low = 0.0
            if row == _ORIGIN and axis == 0:
                high, low = -radius, radius * _CENTRE * error * error / 2 - radius_rest
            for column in range(8):
                factor = float(space.basis[row, column])
                term, rest = _product(factor, space.forms[_HIGH, axis, column])
                high, carry = _sum(high, term)
                low += rest + carry + factor * space.forms[_LOW, axis, column]
            weight = (
                2 * _HEIGHT_WEIGHT / error**2 if axis == 0 else 1 / error if axis < 4 else _CONJUGATE_WEIGHT
            )
            space.vectors[row, axis] = (high + low) * weight / radius


@subroutine
def _size_reduce(space: Workspace, row: int) -> None:
    """Orthogonalize a row against those before it, and subtract the nearest multiples of them."""
    _, basis, vectors, orthogonal, shares, _, _, _ = space
    for axis in range(8):
        orthogonal[row, axis] = vectors[row, axis]
    for other in range(row):
        share = 0.0
        for axis in range(8):
            share += orthogonal[row, axis] * orthogonal[other, axis]
        shares[row, other] = share = share / orthogonal[other, 8]
        for axis in range(8):
            orthogonal[row, axis] -= share * orthogonal[other, axis]
    length = 0.0
    for axis in range(8):
        length += orthogonal[row, axis] * orthogonal[row, axis]
    orthogonal[row, 8] = length
    for other in range(row - 1, -1, -1):
        times = np.rint(shares[row, other])
        if times != 0:
            for axis in range(8):
                basis[row, axis] -= int64(times) * basis[other, axis]
                vectors[row, axis] -= times * vectors[other, axis]
            for earlier in range(other):
                shares[row, earlier] -= times * shares[other, earlier]
            shares[row, other] -= times


@subroutine
def _reduce(space: Workspace) -> None:
    basis, vectors, lengths = space.basis, space.vectors, space.orthogonal
    row = int64(0)
    for _ in range(10_000):  # rounding could make it cycle
        _size_reduce(space, row)
        if row == _ORIGIN:
            return
        if row and lengths[row, 8] < (_LOVASZ - space.shares[row, row - 1] ** 2) * lengths[row - 1, 8]:
            for axis in range(8):
                basis[row, axis], basis[row - 1, axis] = basis[row - 1, axis], basis[row, axis]
                vectors[row, axis], vectors[row - 1, axis] = vectors[row - 1, axis], vectors[row, axis]
            row -= 1
        else:
            row += 1


@inline
def _is_solution(point: Array, target: Array, exponent: int, error: float) -> bool:
    """Tell whether a point is a unit vector near enough to the target."""
    norm = cross = 0
    for start in (0, 4):
        a, b, c, d = point[start], point[start + 1], point[start + 2], point[start + 3]
        norm, cross = norm + a * a + b * b + c * c + d * d, cross + a * b + b * c + c * d - d * a
    if norm != 1 << exponent or cross:
        return False
    distance, scale = 0.0, 0.5 ** (exponent / 2)
    for half in range(2):
        a, b, c, d = point[4 * half], point[4 * half + 1], point[4 * half + 2], point[4 * half + 3]
        distance += ((a + (b - d) * _HALF_ROOT) * scale - target[2 * half]) ** 2
        distance += ((c + (b + d) * _HALF_ROOT) * scale - target[2 * half + 1]) ** 2
    return distance <= error**2


@kernel
def exact_columns(
    space: Workspace, target: Array, exponent: int, radius: Array, error: float, most: int, found: Array
) -> int:
    """List the unit columns of denominator √2^exponent within an error of a target, and count them.

    Args:
        space: Scratch.
        target: The real and imaginary parts of a first column.
        exponent: At most 60.
        radius: √2^exponent, in a high and a low part.
        error: The distance allowed.
        most: The most lattice points to examine.
        found: Receives the coefficients of u and v of each, as far as it has rows.
    """
    _, basis, _, lengths, shares, path, offsets, points = space
    high, low = -1.0, 0.0
    for part in range(4):
        square, rest = _product(target[part], target[part])
        high, carry = _sum(high, square)
        low += rest + carry
    _set_forms(space.forms, target)
    for row in range(9):
        for axis in range(8):
            basis[row, axis] = row == axis
    width = 1.0
    while width > error:
        width = max(error, width * _NARROWING)
        _embed(space, width, radius[_HIGH], radius[_LOW] + radius[_HIGH] * (high + low) / 2)
        _reduce(space)
    for axis in range(8):
        offsets[8, axis], points[8, axis] = shares[_ORIGIN, axis], basis[_ORIGIN, axis]
    level, entering, count = 7, True, 0
    while level < 8 and most > 0 and count < len(found):
        above = offsets[level + 1]
        if entering:
            reach = np.sqrt(max(_BOUND - above[8], 0.0) / lengths[level, 8])
            path[_DIGIT, level] = int64(np.ceil(-above[level] - reach))
            path[_LAST_DIGIT, level] = int64(np.floor(-above[level] + reach))
        digit, entering, most = path[_DIGIT, level], False, most - 1
        if digit > path[_LAST_DIGIT, level]:
            level += 1
            continue
        path[_DIGIT, level] += 1
        for axis in range(8):
            points[level, axis] = points[level + 1, axis] + digit * basis[level, axis]
        if level == 0:
            for axis in range(8):
                found[count, axis] = points[0, axis]
            count += _is_solution(found[count], target, exponent, error)
            continue
        for axis in range(level):
            offsets[level, axis] = above[axis] + digit * shares[level, axis]
        offsets[level, 8] = above[8] + (above[level] + digit) ** 2 * lengths[level, 8]
        level, entering = level - 1, True
    return count
