"""List the exact one-qubit unitaries of a given denominator near a target, for the direct search.

A first column (u, v) / √2^k over Z[ω] is a point of Z⁸. It must be a unit vector within ε of the target,
which confines it to a thin cap of the sphere. Its conjugate under √2 → −√2 is a unit vector too. An ellipsoid
holds all such points. The kernel reduces the lattice for that ellipsoid by LLL, and lists the points in it by
Fincke and Pohst's method. The cap is only ε²/2 thick, so coordinates are summed in double-double arithmetic.
"""

from typing import NamedTuple

import numpy as np

from ...algebra.jit import Array, inline, int64, kernel, subroutine
from .reduction import (
    HALF_ROOT,
    HIGH,
    LOW,
    Lattice,
    coordinate,
    excess,
    reduce_basis,
    set_conjugate_forms,
    set_form,
)

# The smallest ellipsoid: weights for the height in the cap and for the conjugate, its centre, and its bound.
_HEIGHT_WEIGHT, _CONJUGATE_WEIGHT, _CENTRE, _BOUND = (5 / 3) ** 0.5, (16 / 15) ** 0.5, 0.8, 2.15
#: The points in the ellipsoid, over 2^(4k) · ε⁵.
DENSITY = 1.85
# Each round of LLL narrows the cap by this much, which doubles can follow.
_NARROWING = 1 / 64
# The last row of the basis is the lattice point nearest to the centre.
_ORIGIN = 8
# Rows of Workspace.path.
_DIGIT, _LAST_DIGIT = range(2)


class Workspace(NamedTuple):
    """Scratch arrays.

    Attributes:
        lattice: The lattice.
        path: ``int64[2, 8]``: the enumeration's digits, and the last one to try at each level.
        offsets: ``float64[9, 9]``: at each level, the coordinates so far and then their squared length.
        points: ``int64[9, 8]``: at each level, the point so far.
    """

    lattice: Lattice
    path: Array
    offsets: Array
    points: Array

    @classmethod
    def empty(cls) -> "Workspace":
        """Allocate one."""
        return cls(Lattice.empty(8), np.zeros((2, 8), np.int64), np.zeros((9, 9)), np.zeros((9, 8), np.int64))


@subroutine
def _set_forms(forms: Array, target: Array) -> None:
    a, b, c, d = target[0], target[1], target[2], target[3]
    axes = ((a, b, c, d), (-b, a, -d, c), (-c, d, a, -b), (-d, -c, b, a))
    for half in range(2):
        for axis in range(4):
            set_form(forms, axis, 4 * half, axes[axis][2 * half], axes[axis][2 * half + 1])
        set_conjugate_forms(forms, 4 + 2 * half, 4 * half)


@subroutine
def _embed(lattice: Lattice, error: float, radius: float, radius_rest: float) -> None:
    """Compute the vectors afresh from the integers."""
    for row in range(9):
        for axis in range(8):
            high = low = 0.0
            if row == _ORIGIN and axis == 0:
                high = -radius
                low = radius * _CENTRE * error * error / 2 - radius_rest
            weight = (
                2 * _HEIGHT_WEIGHT / error**2 if axis == 0 else 1 / error if axis < 4 else _CONJUGATE_WEIGHT
            )
            lattice.vectors[row, axis] = coordinate(lattice, row, axis, high, low) * weight / radius


@inline
def _is_solution(point: Array, target: Array, exponent: int, error: float) -> bool:
    """Tell whether a point is a unit vector near enough to the target."""
    norm = cross = 0
    for start in (0, 4):
        a, b, c, d = point[start], point[start + 1], point[start + 2], point[start + 3]
        norm = norm + a * a + b * b + c * c + d * d
        cross = cross + a * b + b * c + c * d - d * a
    if norm != 1 << exponent or cross:
        return False
    distance = 0.0
    scale = 0.5 ** (exponent / 2)
    for half in range(2):
        a, b, c, d = point[4 * half], point[4 * half + 1], point[4 * half + 2], point[4 * half + 3]
        distance += ((a + (b - d) * HALF_ROOT) * scale - target[2 * half]) ** 2
        distance += ((c + (b + d) * HALF_ROOT) * scale - target[2 * half + 1]) ** 2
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
    lattice, path, offsets, points = space
    forms, basis, _, lengths, shares = lattice
    _set_forms(forms, target)
    for row in range(9):
        for axis in range(8):
            basis[row, axis] = row == axis
    width = 1.0
    while width > error:
        width = max(error, width * _NARROWING)
        _embed(lattice, width, radius[HIGH], radius[LOW] + radius[HIGH] * excess(target))
        reduce_basis(lattice)
    for axis in range(8):
        offsets[8, axis], points[8, axis] = shares[_ORIGIN, axis], basis[_ORIGIN, axis]
    level = 7
    entering = True
    count = 0
    while level < 8 and most > 0 and count < len(found):
        above = offsets[level + 1]
        if entering:
            reach = np.sqrt(max(_BOUND - above[8], 0.0) / lengths[level, 8])
            path[_DIGIT, level] = int64(np.ceil(-above[level] - reach))
            path[_LAST_DIGIT, level] = int64(np.floor(-above[level] + reach))
        digit = path[_DIGIT, level]
        entering = False
        most -= 1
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
        level -= 1
        entering = True
    return count
