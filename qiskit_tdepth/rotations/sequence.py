"""Define the optimizer's main form of a circuit: a list of Pauli rotations, followed by a Clifford."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from ..algebra.frames import pack, unpack
from ..algebra.gate_codes import CODE, PIN_BIT, PIN_Y, T
from ..algebra.jit import Array
from ..algebra.paulis import RotationSequence

HELD, FOLLOWER = PIN_Y + 1, PIN_Y + 2
EIGHTH_TURN = -1
#: The number of the pin that stands for the trailing Clifford. Held layers count down from below it.
FINAL_PIN = -1


class Rotations(NamedTuple):
    """Pauli rotations and pins, in time order.

    Attributes:
        paulis: ``uint64[m, 2W]``, packed.
        angles: ``int64[m]``. A rotation is exp(−iπ · angle · P / 8), and its angle is ±1 or even. For a
            pin's row this is the sign of its Pauli.
        marks: ``int32[m, 3]``. A pin's row of the gate list; ``(T, 0, 0)`` for a rotation by a multiple
            of π/4; or ``(RZ, 0, k)`` for one by ± angle k of a table. Once those are in layers, each layer
            is held like a pin with a negative number, in rows ``(HELD, k, number)``. A row ``FOLLOWER``
            instead shares a qubit with the row before it, and k is ``EIGHTH_TURN`` for a T rotation.
    """

    paulis: Array
    angles: Array
    marks: Array

    @classmethod
    def of(cls, paulis: Array, angles: Any) -> Rotations:
        """Make a list without pins."""
        marks = np.zeros((len(paulis), 3), np.int32)
        marks[:, CODE] = T
        return cls(paulis, np.array(angles, np.int64), marks)

    @classmethod
    def from_sequence(cls, sequence: RotationSequence, width: int) -> Rotations:
        """Pack a sequence."""
        return cls.of(pack([pauli for pauli, _ in sequence], width), [angle for _, angle in sequence])

    @classmethod
    def joined(cls, parts: Sequence[Rotations]) -> Rotations:
        """Concatenate at least one list."""
        return cls(*map(np.concatenate, zip(*parts)))

    def to_sequence(self, width: int) -> RotationSequence:
        """Unpack a list without pins."""
        return list(zip(unpack(self.paulis, width), self.angles.tolist()))

    def take(self, rows: Any) -> Rotations:
        """Select rows by slice, mask or index array."""
        if not isinstance(rows, np.ndarray):
            return Rotations(self.paulis[rows], self.angles[rows], self.marks[rows])
        # NumPy's take is several times as quick as indexing a table by an array.
        rows = rows.nonzero()[0] if rows.dtype.kind == "b" else rows
        return Rotations(self.paulis.take(rows, 0), self.angles.take(rows), self.marks.take(rows, 0))

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.angles)

    @property
    def is_pin(self) -> Array:
        """Which rows belong to pins."""
        return self.marks[:, CODE] >= PIN_BIT

    @property
    def is_operation(self) -> Array:
        """Which rows belong to pins that are no held layers."""
        return self.is_pin & (self.marks[:, CODE] < HELD)

    @property
    def t_count(self) -> int:
        """The number of rotations that are not Clifford."""
        return int(np.count_nonzero(self.angles & (self.marks[:, CODE] < PIN_BIT)))


class Piece(NamedTuple):
    """A part of a body, and equal rotations that take its place.

    Attributes:
        old: The part.
        new: The others.
        phase: The phase that goes with those, in units of π/8.
        reason: One identity, a stabilizer for each row, or the rewrites that lead from one to the other.
    """

    old: Rotations
    new: Rotations
    phase: int
    reason: Literal["identity", "stabilizers"] | Steps

    @classmethod
    def kept(cls, rotations: Rotations) -> Piece:
        """Make a part that stays."""
        return cls(rotations, rotations, 0, ())

    @classmethod
    def equal(cls, old: Rotations, new: Rotations, phase: int) -> Piece:
        """Make a part that a parity identity or a window replaces."""
        return cls(old, new, phase, "identity")


#: Rewrites of a whole body, one after the other.
Steps = tuple[Sequence[Piece], ...]


class RotationCircuit(NamedTuple):
    """A circuit as ``body``, then ``tail``, then ``gates``, times exp(iπ · phase / 8).

    Attributes:
        width: The number of qubits.
        body: Rotations and pins.
        tail: Clifford rotations that were pushed out of the body.
        gates: A gate list of which only the Clifford gates count.
        phase: The global phase, in units of π/8.
        steps: The rewrites so far, but for exchanges and merges; None unless they are recorded.
    """

    width: int
    body: Rotations
    tail: Rotations
    gates: Array
    phase: int
    steps: Steps | None = None

    @classmethod
    def of(cls, body: Rotations, width: int) -> RotationCircuit:
        """Make a circuit of rotations alone."""
        return cls(width, body, body.take(slice(0)), np.zeros((0, 3), np.int32), 0)

    @classmethod
    def from_sequence(cls, sequence: RotationSequence, width: int) -> RotationCircuit:
        """Make a circuit of a sequence alone."""
        return cls.of(Rotations.from_sequence(sequence, width), width)

    def with_body(self, replacement: RotationCircuit) -> RotationCircuit:
        """Replace the body by an equal circuit that has no ``gates``."""
        tail = Rotations.joined([replacement.tail, self.tail])
        return self._replace(body=replacement.body, tail=tail, phase=self.phase + replacement.phase)

    def rewritten(self, pieces: Sequence[Piece]) -> RotationCircuit:
        """Replace the body piece by piece."""
        return self._replace(
            body=Rotations.joined([piece.new for piece in pieces]),
            phase=self.phase + sum(piece.phase for piece in pieces),
            steps=None if self.steps is None else (*self.steps, pieces),
        )
