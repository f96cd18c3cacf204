"""Commuting rotations as points of GF(2)^r, and back."""

from typing import NamedTuple

import numpy as np

from ..algebra.frames import embed, letter_bits, pack
from ..algebra.jit import Array
from ..rotations.sequence import Rotations


def bits_of(points: list[int], rank: int) -> Array:
    """Unpack points into a matrix of bits."""
    return np.unpackbits(pack(points, rank).view(np.uint8), axis=1, count=rank, bitorder="little")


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

    def _lift(self, points: list[int]) -> tuple[Array, Array]:
        return embed(self.basis, pack(points, len(self.basis)))

    def exchanged(self, new: list[int]) -> tuple[Rotations, int]:
        """Return equal rotations on points with the same cubic form, and their phase in units of π/8."""
        rank = len(self.basis)
        given = self.angles * self._lift(self.points)[1]
        signed = dict(zip(self.points, given.tolist()))
        angles = np.array([signed.get(point, 1) for point in new], np.int64)
        # The difference is a Clifford, which even rotations on one or two coordinates make up for.
        bits = bits_of(self.points + new, rank).astype(np.float32)
        difference = np.append(given, -angles)
        moments = (bits.T @ (difference[:, None].astype(np.float32) * bits)).astype(np.int64)
        first, second = np.nonzero(np.triu(moments & 2, 1))
        singles = (moments.diagonal() - 2 * np.bincount(np.append(first, second), minlength=rank)) % 16
        even = [1 << a for a in np.flatnonzero(singles).tolist()]
        even += [1 << a | 1 << b for a, b in zip(first.tolist(), second.tolist())]
        paulis, signs = self._lift(new + even)
        angles = np.concatenate([angles, singles[singles != 0], np.full(len(first), 2)])
        return Rotations.of(paulis, angles * signs), int(moments.trace() - difference.sum() - 2 * len(first))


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
