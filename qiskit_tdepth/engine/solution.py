"""Define the result of every search in exact synthesis: layers of rotations, up to a final Clifford."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from ..algebra.cliffords import completed, conjugated
from ..algebra.jit import Array
from ..algebra.paulis import RotationSequence, inverse, sequence_matrix
from ..rotations.local_search import arrange
from ..rotations.scheduling import NO_ANCILLAS, Schedule
from ..rotations.sequence import RotationCircuit


class Solution(NamedTuple):
    """Layers of rotations that, followed by some Clifford, make the target."""

    layers: tuple[RotationSequence, ...]

    @classmethod
    def from_schedule(cls, plan: Schedule, width: int) -> Solution:
        """Unpack a schedule without pins."""
        sequence = plan.rotations.to_sequence(width)
        starts = plan.group_starts()
        return cls(tuple(sequence[start:stop] for start, stop in itertools.pairwise(starts)))

    @classmethod
    def from_sequence(cls, sequence: RotationSequence, width: int) -> Solution:
        """Merge and schedule a sequence."""
        return cls.from_schedule(
            arrange(RotationCircuit.from_sequence(sequence, width), NO_ANCILLAS, 4).plan, width
        )

    def clifford_to(self, matrix: Array) -> RotationSequence:
        """Return the Clifford that, after these layers, makes a matrix up to phase."""
        sequence = self.sequence
        return completed(sequence, matrix)[0][len(sequence) :]

    def from_the_end(self, matrix: Array) -> Solution:
        """Do as :func:`from_the_end`, layer by layer."""
        rotations = iter(from_the_end(self.sequence, matrix))
        return Solution(tuple([next(rotations) for _ in layer] for layer in reversed(self.layers)))

    @property
    def sequence(self) -> RotationSequence:
        """The rotations in time order."""
        return [rotation for layer in self.layers for rotation in layer]

    @property
    def depth(self) -> int:
        """The number of layers."""
        return len(self.layers)

    @property
    def cost(self) -> tuple[int, int]:
        """T-depth, then T-count."""
        return self.depth, sum(map(len, self.layers))


def from_the_end(sequence: RotationSequence, matrix: Array) -> RotationSequence:
    """Turn rotations that leave a Clifford when applied after a matrix into rotations that start it."""
    undo = (sequence_matrix(sequence, len(matrix).bit_length() - 1) @ matrix).conj().T
    paulis = list({pauli for pauli, _ in sequence})
    images = dict(zip(paulis, conjugated(undo, paulis)))
    return [(images[pauli][0], angle * images[pauli][1]) for pauli, angle in inverse(sequence)]
