"""The options of the whole-circuit optimizer, and where its result must fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from .. import tuning
from ..engine.layers import MAX_WIDTH
from ..engine.stopping import Control
from ..errors import OptionError, check_integer, check_number


def check_error(error: float | None) -> None:
    """Refuse an error that is no number, or that doubles cannot deliver."""
    check_number("error", error, 0)
    if error is not None and math.isinf(error):
        raise OptionError("error must be finite")
    if error and error < tuning.SMALLEST_ERROR:
        raise OptionError(
            f"error={error:g} is less than double precision can deliver; "
            f"ask for at least {tuning.SMALLEST_ERROR:g}, or for 0 to keep the angles exact"
        )


def search_work(effort: int, rows: int, width: int, gates: int) -> int:
    """Return the work that an effort adds to the one below. It is linear in the size, with no threshold.

    A further effort must also pay for writing its result, so on a large circuit effort 2 adds nothing.
    """
    work = int(tuning.SEARCH_WORK[effort] + tuning.WORK_PER_GATE[effort] * gates)
    if effort > 1:
        work -= tuning.WRITING_WORK * (rows + width) * (1 + width // 64)
    return max(0, work)


@dataclass(frozen=True)
class Options:
    """The options of :func:`~qiskit_tdepth.optimize`, and more for the passes and plugins.

    Attributes:
        mixed: Whether rotations may be drawn at random.
        precision: The error for each rotation, at which an arbitrary angle is weighed if there is no total.
        approximates: With ``error=0``, approximate each rotation to that precision after all.
        constructs: Whether high-level gates are written even without an ``error``.
        starts_in_zero: Whether every qubit may be borrowed as clean until its first gate, as in Qiskit.
        error_to_come: With ``error=0``, the total error within which a later stage will approximate.
        tolerance: How far a gate may move to count as exact; by default what the error affords.
        rounds_last: Whether small angles are rounded after layering, so that clean wires can be confirmed.
        keeps_frame: Whether words are spelled so that the Paulis of later rotations stay light.
        layers: Whether to do more than merge in place.
        parities: Whether to make parity moves.
        windows: Whether to call the exact engine.
        records: Whether to record the steps for a certificate.
        control: Has the time limit, and takes reports of progress.
    """

    effort: int = 2
    ancillas: int = 0
    max_cx_ratio: float | None = 8.0
    max_block_width: int | None = None
    error: float | None = None
    clean_qubits: tuple[int, ...] = ()
    feed_forward: bool = False
    fallback: bool = False
    reorder_terms: bool = False
    mixed: bool = False
    precision: float = tuning.QISKIT_PRECISION
    approximates: bool = False
    constructs: bool = False
    starts_in_zero: bool = False
    error_to_come: float | None = None
    tolerance: float | None = None
    rounds_last: bool = False
    keeps_frame: bool = False
    layers: bool = True
    parities: bool = True
    windows: bool = True
    records: bool = False
    control: Control = field(default_factory=Control, compare=False)

    def __post_init__(self) -> None:
        check_integer("effort", self.effort, 1, 3)
        check_integer("ancillas", self.ancillas, 0, 1_000_000)
        check_number("max_cx_ratio", self.max_cx_ratio, 1)
        check_error(self.error)
        if self.defers_angles and not self.error:
            raise OptionError(f"{'a mixture' if self.mixed else 'fallback'} needs an error above 0")
        for qubit in self.clean_qubits:
            check_integer("each of clean_qubits", qubit, 0)
        if self.max_block_width is not None:
            check_integer("max_block_width", self.max_block_width, 1, MAX_WIDTH)

    @property
    def defers_angles(self) -> bool:
        """Whether the optimizer leaves the angles to a plan, instead of writing words."""
        return self.fallback or self.mixed

    def max_cx(self, given: int) -> int | None:
        """Return the most CX gates that a circuit with so many may end up with."""
        if self.max_cx_ratio is None or self.max_cx_ratio > tuning.LARGEST_CX_RATIO:
            return None
        return max(int(self.max_cx_ratio * given), tuning.CX_ALLOWANCE)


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
