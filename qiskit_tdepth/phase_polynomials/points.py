"""Convert commuting rotations to points of GF(2)^r, where r is the rank of their Paulis, and back."""

from typing import NamedTuple

import numpy as np

from ..algebra.frames import Frame, copy_row, letter_bits, pack, pull_back, y_count
from ..algebra.jit import ONE, ZERO, Array, bit, inline, int64, kernel, lowest_bit
from ..rotations.sequence import Rotations


def bits_of(points: list[int], rank: int) -> Array:
    """Unpack points into a matrix of bits."""
    return np.unpackbits(pack(points, rank).view(np.uint8), axis=1, count=rank, bitorder="little")


@inline
def _add_moments(moments: Array, points: Array, i: int, angle: int) -> None:
    """Add an angle to entry (a, b) for all coordinates a ≤ b that a point has."""
    limbs = points.shape[1] // 2
    for w in range(limbs):
        rest = points[i, w]
        while rest:
            a = 64 * w + lowest_bit(rest)
            for later in range(w, limbs):
                others = rest if later == w else points[i, later]
                while others:
                    moments[a, 64 * later + lowest_bit(others)] += angle
                    others &= others - ONE
            rest &= rest - ONE


@inline
def _write_even(frame: Frame, points: Array, a: int, b: int, paulis: Array, row: int) -> int:
    """Write the Pauli of the point with coordinates a and b, which may be equal, and return its sign."""
    scratch = len(points) - 1
    points[scratch, a >> 6] |= bit(a)
    points[scratch, b >> 6] |= bit(b)
    sign = pull_back(frame, points, scratch)
    points[scratch, a >> 6] = points[scratch, b >> 6] = ZERO
    copy_row(paulis, row, frame.rows, len(frame.turns) - 1)
    return sign


@kernel
def _exchange(
    frame: Frame, points: Array, given: Array, moments: Array, paulis: Array, angles: Array
) -> tuple[int, int]:
    """Write rotations on new points, and then the even ones that make up the difference.

    ``points`` holds the points that go, with the angles ``given``; the new points; and a row of zeros.
    A point that stays has its angle in ``angles``, and any other has 0. Returns the number of rows written,
    and the phase.
    """
    rank = len(moments)
    for row in range(rank):
        frame.turns[row] = y_count(frame.rows, row)
    phase = count = int64(0)
    for i in range(len(points) - 1):
        sign = pull_back(frame, points, i)
        if i < len(given):
            difference = given[i] * sign
        else:
            difference = 0 if angles[count] else -1
            angles[count] = angles[count] or sign
            copy_row(paulis, count, frame.rows, rank)
            count += 1
        if difference:
            _add_moments(moments, points, i, difference)
            phase -= difference
    # The difference is a Clifford, which even rotations on one or two coordinates make up for.
    for a in range(rank):
        phase += moments[a, a]
        single = moments[a, a]
        for b in range(rank):
            single -= moments[min(a, b), max(a, b)] & 2 if a != b else 0
        if single % 16:
            angles[count] = single % 16 * _write_even(frame, points, a, a, paulis, count)
            count += 1
    for a in range(rank):
        for b in range(a + 1, rank):
            if moments[a, b] & 2:
                angles[count] = 2 * _write_even(frame, points, a, b, paulis, count)
                phase -= 2
                count += 1
    return count, phase


class Points(NamedTuple):
    """Commuting rotations over a basis.

    Attributes:
        basis: Independent packed Paulis.
        points: For each rotation, the members of the basis whose product it is, as bits.
        angles: The rotations' angles.
    """

    basis: Array
    points: list[int]
    angles: Array

    @classmethod
    def of(cls, rotations: Rotations, basis: list[int], width: int) -> "Points":
        """Express rotations in a basis from :func:`reduced_basis`."""
        pivots = [member.bit_length() - 1 for member in basis]
        rows = np.packbits(letter_bits(rotations.paulis, width)[:, pivots], axis=1, bitorder="little")
        points = [int.from_bytes(row, "little") for row in map(bytes, rows)]
        return cls(pack(basis, width), points, rotations.angles)

    def exchanged(self, new: list[int]) -> tuple[Rotations, int]:
        """Return equal rotations on points with the same cubic form, and their phase in units of π/8."""
        rank = len(self.basis)
        old_angles = self.angles.tolist()
        places = {point: place for place, point in enumerate(self.points)}
        kept = [places.pop(point, None) for point in new]
        gone = sorted(set(range(len(old_angles))).difference(kept))
        most = len(new) + rank * (rank + 1) // 2
        angles = np.empty(most, np.int64)
        angles[: len(new)] = [0 if place is None else old_angles[place] for place in kept]
        paulis = np.empty((most, self.basis.shape[1]), np.uint64)
        frame = Frame(np.concatenate([self.basis, self.basis[:1]]), np.empty(rank + 1, np.int64))
        points = pack([self.points[place] for place in gone] + new + [0], rank)
        given = np.array([old_angles[place] for place in gone], np.int64)
        count, phase = _exchange(frame, points, given, np.zeros((rank, rank), np.int64), paulis, angles)
        return Rotations.of(paulis[:count].copy(), angles[:count]), phase


def reduced_basis(paulis: list[int], most: int) -> list[int]:
    """Return the basis in which no member has another's highest bit. It is empty past a rank of ``most``."""
    members = dict[int, int]()
    pivots = 0
    for pauli in paulis:
        while shared := pauli & pivots:
            pauli ^= members[shared.bit_length()]
        if pauli and len(members) == most:
            return []
        if pauli:
            members[pauli.bit_length()] = pauli
            pivots |= 1 << pauli.bit_length() - 1
    for place in sorted(members):
        while shared := members[place] & pivots & (1 << place - 1) - 1:
            members[place] ^= members[shared.bit_length()]
    return sorted(members.values())
