"""Define ``Program``: a gate list with its angles, phase and error, and the rewrites that led to it."""

from __future__ import annotations

from typing import NamedTuple

from ..algebra.jit import Array
from ..gate_lists.angles import NO_ANGLES, Angles
from .sequence import Steps


class Layered(NamedTuple):
    """Rewrites of the rotations on ``width`` wires and then some spare ones."""

    steps: Steps
    angles: Angles
    width: int
    spares: Array


class OneQubitRewrite(NamedTuple):
    """A change to the one-qubit gates between the others."""

    before: Program
    after: Program


class Cut(NamedTuple):
    """Pieces of a gate list, one after the other, each with the moves that were made on it."""

    pieces: list[tuple[Program, Moves | None]]


class Renamed(NamedTuple):
    """Moves on a gate list with other names for the wires, of which the first ``width`` took part."""

    before: Program
    moves: Moves | None
    wires: Array
    width: int


Move = Layered | OneQubitRewrite | Cut | Renamed
Moves = tuple[Move, ...]


class Program(NamedTuple):
    """A gate list that stands for a circuit.

    Attributes:
        gates: The gate list.
        angles: Its table of angles.
        phase: The phase by which it must be multiplied, in units of π/8.
        error: A bound on its distance from the circuit, in operator norm.
        moves: What led to it, but for exchanges, merges and Cliffords; None unless that is recorded.
    """

    gates: Array
    angles: Angles = NO_ANGLES
    phase: float = 0
    error: float = 0.0
    moves: Moves | None = None

    def with_gates(self, gates: Array, phase: float = 0) -> Program:
        """Replace the gates by ones that equal them when multiplied by a further phase."""
        return self._replace(gates=gates, phase=(self.phase + phase) % 16)

    def after(self, move: Move) -> Program:
        """Record a move."""
        return self if self.moves is None else self._replace(moves=(*self.moves, move))

    def afresh(self) -> Program:
        """Start a record of its own."""
        return self if self.moves is None else self._replace(moves=())

    def with_one_qubit_rewrite(self, other: Program) -> Program:
        """Record that a program comes from this one by other one-qubit gates, and return it."""
        return other.after(OneQubitRewrite(self, other))
