"""Represent unitaries exactly, with entries in the ring Z[1/√2, i]."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import ring
from .jit import Array, kernel
from .paulis import Controls, RotationSequence, pauli_actions

#: Up to this exponent, numerators stay within 64 bits while a rotation is applied.
_LARGEST_KERNEL_EXPONENT = 100


@kernel
def _rotate(values: Array, exponent: int, source: Array, turns: Array, angle: int, out: Array) -> int:
    """Write ((1 + P) + ω^angle · (1 − P)) / 2 times a unitary in lowest terms, and return the exponent."""
    size = values.shape[1]
    for row in range(size):
        for power in range(4):
            # Multiplying by ω moves each coefficient up, and ω⁴ is −1.
            unturned = (power - 2 * turns[row]) & 7
            target = (power + angle) & 7
            for column in range(size):
                own = values[power, row, column]
                image = values[unturned & 3, source[row], column] * (1 - (unturned >> 2) * 2)
                out[power, row, column] += own + image
                out[target & 3, row, column] += (own - image) * (1 - (target >> 2) * 2)
    exponent += 2
    while exponent > 0:
        odd = 0
        for row in range(size):
            for column in range(size):
                odd |= out[0, row, column] + out[2, row, column] | out[1, row, column] + out[3, row, column]
        if odd & 1:
            break
        for row in range(size):
            for column in range(size):
                a, b, c, d = (
                    out[0, row, column],
                    out[1, row, column],
                    out[2, row, column],
                    out[3, row, column],
                )
                out[0, row, column], out[1, row, column] = (b - d) >> 1, (a + c) >> 1
                out[2, row, column], out[3, row, column] = (b + d) >> 1, (c - a) >> 1
        exponent -= 1
    return exponent


class ExactUnitary(NamedTuple):
    """The matrix ``numerators / √2^exponent``, in lowest terms.

    Attributes:
        numerators: ``[4, 2^n, 2^n]`` over Z[ω]. No coefficient exceeds √2^exponent in size.
        exponent: The denominator's power of √2.
    """

    numerators: Array
    exponent: int

    @classmethod
    def reduced(cls, numerators: Array, exponent: int) -> ExactUnitary:
        """Build one from a fraction that need not be in lowest terms."""
        numerators, exponent = ring.lowest_terms(numerators, exponent)
        return cls(ring.with_room(numerators, exponent // 2 + 8), exponent)

    @classmethod
    def from_sequence(cls, sequence: RotationSequence, width: int) -> ExactUnitary:
        """Multiply out a sequence, with each rotation of angle k scaled by exp(iπk/8) to lie in the ring."""
        identity = np.zeros((4, 2**width, 2**width), np.int64)
        identity[0] = np.eye(2**width, dtype=np.int64)
        return cls(identity, 0).then(sequence)

    @property
    def width(self) -> int:
        """The number of qubits."""
        return self.numerators.shape[1].bit_length() - 1

    def phased(self, controls: Controls, power: int) -> ExactUnitary:
        """Apply the phase ω^power after this unitary, where each commuting Pauli has its given sign."""
        source, turns = pauli_actions(self.width)
        part = self.numerators
        for pauli, sign in controls:
            image = part[:, source[pauli]] * (sign * (1 - (turns[pauli] & 2)))[:, None]
            part = part + (ring.times_omega(image, 2) if turns[pauli, 0] & 1 else image)
        values = self.numerators * 2 ** len(controls) - part + ring.times_omega(part, power)
        return self.reduced(values, self.exponent + 2 * len(controls))

    def then(self, sequence: RotationSequence) -> ExactUnitary:
        """Apply a sequence after this unitary, scaled as in :meth:`from_sequence`."""
        result = self
        source, turns = pauli_actions(self.width)
        for pauli, angle in sequence:
            if result.exponent > _LARGEST_KERNEL_EXPONENT:
                result = result.phased([(pauli, -1)], angle)
                continue
            values = np.ascontiguousarray(result.numerators, np.int64)
            out = np.zeros(values.shape, np.int64)
            result = ExactUnitary(
                out, _rotate(values, result.exponent, source[pauli], turns[pauli], angle, out)
            )
        return result

    def adjoint(self) -> ExactUnitary:
        """Return the inverse."""
        return ExactUnitary(ring.conjugate(self.numerators).transpose(0, 2, 1), self.exponent)

    def is_unitary(self) -> bool:
        """Check unitarity in exact arithmetic."""
        values = ring.with_room(self.numerators, self.exponent + 10)
        gram = ring.multiply(values, self.adjoint().numerators.astype(values.dtype), np.dot)
        identity = np.eye(len(gram[0]), dtype=values.dtype)
        return bool((gram[0] == identity * 2**self.exponent).all() and not gram[1:].any())

    def to_matrix(self) -> Array:
        """Round to floating point."""
        halves, odd = divmod(self.exponent, 2)
        scaled = (self.numerators / 2**halves).astype(float)
        return np.tensordot(ring.OMEGA_POWERS, scaled, 1) / np.sqrt(2) ** odd

    def determinant_power(self) -> int:
        """Return j, where the determinant is ω^j."""
        return round(np.angle(np.linalg.det(self.to_matrix())) * 4 / np.pi) % 8

    def needs_ancilla(self) -> bool:
        """Tell whether the determinant rules out every Clifford+T circuit on these qubits alone."""
        return self.determinant_power() % 2 ** (self.width - 1) != 0
