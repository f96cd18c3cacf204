"""Represent Paulis on a few qubits as integers, and Pauli rotations as pairs of integers.

On n qubits the integer ``x | z << n`` stands for the Hermitian operator i^|x&z| · X^x · Z^z. A rotation
sequence is in time order, where ``(pauli, angle)`` stands for exp(−iπ · angle · pauli / 8).
"""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from .jit import Array

RotationSequence = list[tuple[int, int]]
#: Commuting Paulis, each with the sign that it must have.
Controls = list[tuple[int, int]]
I_POWERS = np.array([1, 1j, -1, -1j])


def anticommute(left: int, right: int, width: int) -> bool:
    """Tell whether two Paulis anticommute."""
    return bool(((left >> width & right) ^ (right >> width & left)).bit_count() & 1)


def product_phase(left: int, right: int, width: int) -> int:
    """Return e, where the product of the two Paulis is i^e times the Pauli ``left ^ right``."""
    both = left ^ right
    own = (left >> width & left).bit_count() + (right >> width & right).bit_count()
    return (own + 2 * (left >> width & right).bit_count() - (both >> width & both).bit_count()) % 4


def reduce_by(pauli: int, basis: Iterable[int]) -> int:
    """Reduce by a basis whose members were each reduced by those before; 0 means dependent."""
    for member in basis:
        pauli = min(pauli, pauli ^ member)
    return pauli


class Echelon:
    """A growing set of independent Paulis, each under its highest bit."""

    def __init__(self) -> None:
        self._members: dict[int, int] = {}

    def add(self, pauli: int) -> bool:
        """Add a Pauli if it is independent of the others, and tell whether it was."""
        while pauli.bit_length() in self._members:
            pauli ^= self._members[pauli.bit_length()]
        if pauli:
            self._members[pauli.bit_length()] = pauli
        return bool(pauli)


def is_layer(paulis: Iterable[int], width: int) -> bool:
    """Tell whether the Paulis commute and are independent."""
    basis: list[int] = []
    for pauli in paulis:
        rest = reduce_by(pauli, basis)
        if not rest or any(anticommute(rest, member, width) for member in basis):
            return False
        basis.append(rest)
    return True


def inverse(sequence: RotationSequence) -> RotationSequence:
    """Invert a sequence."""
    return [(pauli, -angle) for pauli, angle in reversed(sequence)]


@lru_cache(maxsize=8)
def product_phases(width: int) -> Array:
    """Tabulate :func:`product_phase` as ``int8[4^n, 4^n]``; odd entries mark anticommuting pairs."""
    paulis = np.arange(4**width)
    own = np.bitwise_count(paulis >> width & paulis).astype(np.int8)
    crossed = np.bitwise_count(paulis[:, None] >> width & paulis).astype(np.int8)
    return (own[:, None] + own + 2 * crossed - own[paulis[:, None] ^ paulis]) % 4


@lru_cache(maxsize=8)
def pauli_actions(width: int) -> tuple[Array, Array]:
    """Return ``(source, turns)``: row r of P·M is i^turns[P, r] times row source[P, r] of M."""
    paulis = np.arange(4**width)[:, None]
    x, z = paulis % 2**width, paulis >> width
    source = np.arange(2**width) ^ x
    return source, (np.bitwise_count(x & z) + 2 * np.bitwise_count(z & source)).astype(np.int64) % 4


def sequence_matrix(sequence: RotationSequence, width: int) -> Array:
    """Multiply out a sequence in floating point."""
    matrix = np.eye(2**width, dtype=complex)
    source, turns = pauli_actions(width)
    for pauli, angle in sequence:
        half = angle * math.pi / 8
        factors = -1j * math.sin(half) * I_POWERS[turns[pauli], None]
        matrix = math.cos(half) * matrix + factors * matrix[source[pauli]]
    return matrix


def widened(sequence: RotationSequence, width: int, wider: int) -> RotationSequence:
    """Rewrite a sequence for more qubits, on which it does nothing."""
    return [(pauli % (1 << width) | pauli >> width << wider, angle) for pauli, angle in sequence]
