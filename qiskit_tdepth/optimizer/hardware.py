"""Describe the wires on which a result will run: their coupling, their gates, and which are in |0⟩."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Hardware:
    """What the optimizer must know of the place where its result will run.

    Attributes:
        edges: The pairs of wires that a CX may join, in either direction; None for any.
        t_wires: The wires on which a T gate may act; None for all.
        avoids_s: Whether there is no S gate, so that one costs two T gates.
        is_disconnected: Whether wires that the input does not join must stay unjoined.
    """

    edges: tuple[tuple[int, int], ...] | None = None
    t_wires: tuple[int, ...] | None = None
    avoids_s: bool = False
    is_disconnected: bool = False

    @property
    def joins_any_wires(self) -> bool:
        """Whether a new CX may act on any pair of wires."""
        return self.edges is None and not self.is_disconnected

    def on(self, wires: Sequence[int]) -> Hardware:
        """Restrict to some wires, numbered by their position."""
        place = {wire: index for index, wire in enumerate(wires)}
        edges = t_wires = None
        if self.edges is not None:
            edges = tuple((place[a], place[b]) for a, b in self.edges if a in place and b in place)
        if self.t_wires is not None:
            t_wires = tuple(place[wire] for wire in self.t_wires if wire in place)
        return replace(self, edges=edges, t_wires=t_wires)


@dataclass(frozen=True)
class CleanWires:
    """What is known about wires in |0⟩.

    Attributes:
        witnesses: The numbers of the pins that say so of their wire, and are no operation.
        initial: How many of those come first, and speak of the start.
        added: Further wires that are clean throughout, and must end so.
    """

    witnesses: tuple[int, ...] = ()
    initial: int = 0
    added: tuple[int, ...] = ()
