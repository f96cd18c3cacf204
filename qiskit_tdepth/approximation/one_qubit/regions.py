"""List the exact one-qubit unitaries whose first entry lies in a given region of the unit disc.

Every approximation of a rotation about Z uses this search. An entry u = α/√2^k over Z[ω] is a point of Z⁴. It
must lie in a box at the edge of the unit disc, and its conjugate under √2 → −√2 must lie in the disc (Ross
and Selinger, arXiv:1403.2975). An ellipsoid holds all such points. The lattice is reduced only once, since a
larger k only scales the ellipsoid. The norm equation then completes u to a unitary.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...algebra.jit import Array, inline, int64, kernel, subroutine
from .exact_words import exact_word
from .omega_integers import Omega, conjugate, multiply, solve_norm_equation, times_omega
from .reduction import (
    HALF_ROOT,
    HALF_ROOT_REST,
    Lattice,
    coordinate,
    excess,
    reduce_basis,
    set_conjugate_forms,
    set_form,
    size_reduce,
)
from .words import Codes, t_gates

# The entries of a box, and the row of the basis that is the point near its centre.
_COS, _SIN, _DEPTH, _WIDTH = range(4)
_ORIGIN = 4
# With the box scaled to [−1, 1]², x² + y² + 2·|conjugate|² is at most this.
_BOUND = 4.0
# Each round of LLL thins the box by at most this factor, which doubles can follow.
_THINNING = 4096.0
# Coefficients must be exact as doubles.
_MAX_EXPONENT = 104
# Near a short word the lattice has dense layers, of which so many points along each line are tried.
_MOST_DIGITS, _MOST_POINTS = 24, 1024


@subroutine
def _embed(lattice: Lattice, row: int, box: Array, depth: float, width: float, exponent: int) -> None:
    """Compute a vector afresh from the integers."""
    high = low = 0.0
    if row == _ORIGIN:
        scale = 2.0 ** ((exponent + 1) // 2)
        high = scale * HALF_ROOT if exponent & 1 else scale
        low = scale * HALF_ROOT_REST * (exponent & 1) + high * (excess(box[:_DEPTH]) - depth / 2)
    lattice.vectors[row, 0] = coordinate(lattice, row, int64(0), -high, -low) * 2 / depth
    for axis in range(1, 4):
        weight = 1 / width if axis == 1 else math.sqrt(2)
        lattice.vectors[row, axis] = coordinate(lattice, row, axis, 0.0, 0.0) * weight


@subroutine
def _prepare(lattice: Lattice, box: Array) -> None:
    set_form(lattice.forms, int64(0), int64(0), box[_COS], box[_SIN])
    set_form(lattice.forms, int64(1), int64(0), -box[_SIN], box[_COS])
    set_conjugate_forms(lattice.forms, int64(2), int64(0))
    for row in range(4):
        lattice.basis[row, row] = 1
    rounds = 1 + int(-math.log(min(box[_DEPTH], box[_WIDTH])) / math.log(_THINNING))
    for done in range(1, rounds + 1):
        for row in range(5):
            _embed(
                lattice, row, box, box[_DEPTH] ** (done / rounds), box[_WIDTH] ** (done / rounds), int64(0)
            )
        reduce_basis(lattice)


@inline
def _digits(offset: float, room: float, length: float) -> tuple[int, int, int]:
    """Return the range of multiples of a basis vector that stay in the ellipsoid."""
    reach = math.sqrt(max(room, 0.0) / length)
    first = int64(np.ceil(-offset - reach))
    last = int64(np.floor(-offset + reach))
    return first, last + 1, (last - first) // _MOST_DIGITS | 1 if last > first else 1


@subroutine
def _keep(
    lattice: Lattice, box: Array, exponent: int, digits: tuple[int, int, int, int], point: Array, place: Array
) -> bool:
    """Write a point and its place, and tell whether it is new and in the region."""
    conjugate_norm = 0.0
    radius = 2.0 ** (exponent / 2)
    for axis in range(4):
        value = lattice.vectors[_ORIGIN, axis]
        point[axis] = lattice.basis[_ORIGIN, axis]
        for row in range(4):
            value += digits[row] * lattice.vectors[row, axis]
            point[axis] += digits[row] * lattice.basis[row, axis]
        if axis < 2:
            place[axis] = value / radius
        else:
            conjugate_norm += (value / radius) ** 2 / 2
    inward = (1 - place[0]) * box[_DEPTH] / 2
    across = place[1] * box[_WIDTH]
    place[0] = inward
    place[1] = across
    is_new = exponent == 0 or ((point[0] ^ point[2]) | (point[1] ^ point[3])) & 1 == 1
    in_discs = (
        inward * inward + across * across <= 2 * inward + 1e-6 * box[_DEPTH] and conjugate_norm < 1.000001
    )
    return is_new and in_discs and inward <= box[_DEPTH] and abs(across) <= box[_WIDTH]


@subroutine
def _enumerate(lattice: Lattice, box: Array, exponent: int, points: Array, places: Array) -> int:
    """List the points of one denominator, by Fincke and Pohst's method."""
    shares = lattice.shares
    lengths = lattice.orthogonal[:, 4]
    centre = lattice.shares[_ORIGIN]
    room_3 = _BOUND * 2.0**exponent
    count = 0
    for d3 in range(*_digits(centre[3], room_3, lengths[3])):
        room_2 = room_3 - (centre[3] + d3) ** 2 * lengths[3]
        offset_2 = centre[2] + d3 * shares[3, 2]
        for d2 in range(*_digits(offset_2, room_2, lengths[2])):
            room_1 = room_2 - (offset_2 + d2) ** 2 * lengths[2]
            offset_1 = centre[1] + d3 * shares[3, 1] + d2 * shares[2, 1]
            for d1 in range(*_digits(offset_1, room_1, lengths[1])):
                room_0 = room_1 - (offset_1 + d1) ** 2 * lengths[1]
                offset_0 = centre[0] + d3 * shares[3, 0] + d2 * shares[2, 0] + d1 * shares[1, 0]
                for d0 in range(*_digits(offset_0, room_0, lengths[0])):
                    count += _keep(lattice, box, exponent, (d0, d1, d2, d3), points[count], places[count])
                    if count == len(points):
                        return count
    return count


@kernel
def _next_points(lattice: Lattice, box: Array, start: int, points: Array, places: Array) -> tuple[int, int]:
    """Go on from an exponent, or begin at 0, to the first that has points. Return it, and their number."""
    origin = lattice.basis[_ORIGIN]
    for exponent in range(start, _MAX_EXPONENT):
        if exponent == 0:
            _prepare(lattice, box)
        else:
            a, b, c, d = origin[0], origin[1], origin[2], origin[3]
            origin[0], origin[1], origin[2], origin[3] = b - d, a + c, b + d, c - a  # times √2
        # The second round starts from a near point, and so measures it well.
        for _ in range(2):
            _embed(lattice, int64(_ORIGIN), box, box[_DEPTH], box[_WIDTH], exponent)
            size_reduce(lattice, int64(_ORIGIN))
        count = _enumerate(lattice, box, exponent, points, places)
        if count:
            return exponent, count
    return _MAX_EXPONENT, 0


class Entry(NamedTuple):
    """The first entry of a unitary that may exist. Over the rotation's own it is 1 − inward + i·across.

    Attributes:
        t_count: The T gates of that unitary.
        inward: How far it falls short, along the rotation's own entry.
        across: How far it is to the side.
        numerator: The entry, times √2^exponent.
        exponent: The exponent.
        determinant: The unitary's determinant is ω to this power, 0 or 1.
    """

    t_count: int
    inward: float
    across: float
    numerator: Omega
    exponent: int
    determinant: int

    @property
    def deficit(self) -> float:
        """One less its squared modulus."""
        return max(0.0, self.inward * (2 - self.inward) - self.across**2)

    def word(self) -> Codes | None:
        """Return the unitary's word, or None if there is no such unitary."""
        a, b, _, _ = multiply(self.numerator, conjugate(self.numerator))
        below = solve_norm_equation((1 << self.exponent) - a, -b)
        if below is None:
            return None
        # A factor ω below conjugates by T, which may save two.
        columns = ((self.numerator, times_omega(below, power)) for power in range(2))
        return min((exact_word(*column, self.exponent, self.determinant) for column in columns), key=t_gates)


def _entries(angle: float, depth: float, width: float, determinant: int) -> Iterator[Entry]:
    direction = determinant * math.pi / 8 - angle / 2
    box = np.array([math.cos(direction), math.sin(direction), depth, width])
    lattice = Lattice.empty(4)
    exponent = -1
    points = np.empty((_MOST_POINTS, 4), np.int64)
    places = np.empty((_MOST_POINTS, 2))
    while exponent < _MAX_EXPONENT:
        exponent, count = _next_points(lattice, box, exponent + 1, points, places)
        found = []
        for point, (inward, across) in zip(points[:count].tolist(), places[:count].tolist()):
            # With an odd number of T gates, a numerator that 1 + ω divides takes two fewer.
            t_count = 2 * exponent - 2 + determinant * (1 if sum(point) & 1 else -1)
            found.append(
                Entry(max(t_count, determinant), inward, across, tuple(point), exponent, determinant)
            )
        yield from sorted(found)


def entries_near(angle: float, depth: float, width: float) -> Iterator[list[Entry]]:
    """Yield the entries in a box around that of exp(−i·angle·Z/2): a list for each T-count, nearest first.

    Args:
        angle: Within ±2π.
        depth: The most that an entry may fall short, below 1.
        width: The most that it may be to either side, at most 1.
    """
    t_count = attrgetter("t_count")
    both = heapq.merge(*(_entries(angle, depth, width, determinant) for determinant in range(2)), key=t_count)
    for _, entries in groupby(both, t_count):
        yield sorted(entries)
