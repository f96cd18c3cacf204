"""Search for an equivalent set of rotations with fewer layers, at one effort level after another.

Each level starts from the result of the level below, so its result is never deeper.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import tuning
from ..algebra.gate_codes import CODE, SECOND
from ..engine.layers import MAX_WIDTH
from ..phase_polynomials.parities import parity_move
from ..rotations.local_search import Move, Pace, Scheduled, arrange, improve, pass_work
from ..rotations.scheduling import ANY_ANCILLAS, LayerRules, Schedule, schedule
from ..rotations.sequence import HELD, Piece, RotationCircuit
from .dense_sets import smaller_sets
from .settings import SearchSettings, search_work
from .windows import BlockCounts, WindowMove, narrow_width, resynthesize

#: By effort, the moves without a gain that a climb may make for each row.
_PATIENCE = (0, 0.2, 1.2, 40)
#: Shares of the work: for scheduling, for parity moves, and for windows before and after those.
_SCHEDULE_SHARE, _PARITY_SHARE, _WINDOW_SHARE = 0.125, 0.55, 0.15
#: The windows' share below four qubits, where there is no parity identity.
_NARROW_WINDOW_SHARE = 0.4
#: Scheduling passes by effort. More seldom find another layer.
_PASSES_BY_EFFORT = (0, 16, 40, 180)
#: By effort, the work of each search on a cubic form, as a multiple of the work for the other moves.
_FORM_WORK = (0, 0, 0.25, 2)
#: The most rotations with which a whole circuit is one block, by width.
_LARGEST_SINGLE_BLOCK = (0, 100, 100, 60, 24)


def affordable_passes(rows: int, width: int, work: int, effort: int) -> int:
    """Return the scheduling passes that a share of some work pays for."""
    return min(_PASSES_BY_EFFORT[effort], int(_SCHEDULE_SHARE * work) // pass_work(rows, width))


@dataclass
class Search:
    """The search at one effort.

    Attributes:
        width: The number of qubits.
        rules: What a layer may hold.
        effort: This effort, which is at most that of the settings.
        settings: What may be done.
        blocks: Receives the engine's counts.
        solved: Whether the engine has proved the whole circuit optimal as one block.
    """

    width: int
    rules: LayerRules
    effort: int
    settings: SearchSettings
    blocks: BlockCounts
    solved: bool = False

    @property
    def _max_width(self) -> int:
        return self.settings.max_block_width or (4 if self.effort == 3 else 3)

    def _single_block(self, found: Scheduled, passes: int) -> Scheduled | None:
        """Give the engine the whole circuit, if it is narrow enough."""
        body = found.plan.rotations
        if not self.settings.windows or body.is_pin.any() or self.settings.control.expired():
            return None
        if not 0 < body.size <= max(_LARGEST_SINGLE_BLOCK):
            return None
        narrow = narrow_width(body, self.width)
        if narrow > self._max_width or body.size > _LARGEST_SINGLE_BLOCK[narrow]:
            return None
        if self.solved:
            return found
        effort = self.effort - 1 if narrow == MAX_WIDTH else self.effort
        proved_before = self.blocks.proved
        replacement = resynthesize(body, self.width, effort, self.blocks, self.settings.control)
        self.solved = self.blocks.proved > proved_before
        if replacement is None:
            return found
        rewritten = found.circuit.rewritten([Piece.equal(body, *replacement)])
        return min(found, self._arranged(rewritten, passes), key=Scheduled.cost)

    def _moves(self, with_windows: bool) -> list[tuple[Move, float]]:
        """List the moves to make, each with its share of the work: windows before and after parity moves."""
        windows: list[tuple[Move, float]] = []
        if with_windows and self._max_width > 1:
            share = _WINDOW_SHARE if self.width >= 4 else _NARROW_WINDOW_SHARE
            windows.append((WindowMove(self.width, self.rules, self._max_width, self.blocks), share))
        if not self.settings.parities or self.width < 4:
            return windows
        return [
            *windows,
            (parity_move(self.width, self.settings.control.expired), _PARITY_SHARE),
            *windows,
        ]

    def _report(self, cost: tuple[int, int]) -> None:
        depth, count = cost
        self.settings.control.report(f"effort {self.effort}: {count} rotations in {depth} layers")

    def _arranged(self, circuit: RotationCircuit, passes: int) -> Scheduled:
        return arrange(circuit, self.rules, passes, expired=self.settings.control.expired)

    def _with_smaller_sets(
        self, start: Scheduled, chains: Schedule, work: int, passes: int
    ) -> Scheduled | None:
        """Rewrite the dense commuting sets, if that gives a better schedule."""
        work = int(_FORM_WORK[self.effort] * work)
        if not self.settings.parities or (not work and self.effort > 1):
            return None
        pieces = smaller_sets(chains, self.width, work, self.settings.control)
        if not pieces:
            return None
        found = self._arranged(start.circuit.rewritten(pieces), passes)
        return found if found.cost() < start.cost() else None

    def steps(self, start: Scheduled, work: int, t_per_angle: int) -> list[Scheduled]:
        """List ever better schedules, given the T gates that an arbitrary angle will take."""
        expired = self.settings.control.expired
        if expired():
            return [start]
        rotations = start.plan.rotations
        passes = affordable_passes(rotations.size, self.width, work, self.effort)
        # The search only shortens T layers, so it gets their share of the depth as its share of the work.
        angle_layers = len(np.unique(rotations.marks[rotations.marks[:, CODE] == HELD, SECOND]))
        work = work * start.plan.depth // max(1, start.plan.depth + t_per_angle * angle_layers)
        chains = schedule(rotations, self.width, ANY_ANCILLAS)

        steps = [start]
        if smaller := self._with_smaller_sets(start, chains, work, passes):
            steps.append(smaller)
        elif chains.depth < start.plan.depth:
            plan = schedule(
                rotations,
                self.width,
                self.rules,
                max(passes, tuning.FEWEST_PASSES),
                floor=chains.depth,
                expired=expired,
            )
            steps.append(start._replace(plan=plan))
        block = self._single_block(steps[-1], passes)
        if block:
            steps.append(block)
        for move, share in self._moves(with_windows=self.settings.windows and not block):
            patience = _PATIENCE[self.effort]
            if isinstance(move, WindowMove):
                patience /= 2
            pace = Pace(patience, insists=self.effort == 3, report=self._report, expired=expired)
            steps.append(
                improve(steps[-1], self.rules, move, int(share * work), passes // 4, pace, seed=self.effort)
            )
        return steps[1:] or [start]

    def at_rising_efforts(
        self, circuit: RotationCircuit, gates: int, t_per_angle: int, share: float = 1
    ) -> Iterator[tuple["Search", int, list[Scheduled]]]:
        """Search at each effort that is worth its work, going on from the result of the effort below.

        Args:
            circuit: The merged rotations.
            gates: The number of gates that they came from, on which the work depends.
            t_per_angle: The T gates that an arbitrary angle will take.
            share: The share of the usual work that may be done.

        Yields:
            The search at that effort, the work that it was given, and all schedules so far.
        """
        steps = [Scheduled(circuit, schedule(circuit.body, self.width, self.rules))]
        search = self
        for effort in range(1, self.settings.effort + 1):
            work = int(share * search_work(effort, circuit.body.size, self.width, gates))
            if effort > 1 and (work <= 0 or self.settings.control.expired()):
                continue
            search = replace(search, effort=effort)
            steps += search.steps(steps[-1], work, t_per_angle)
            yield search, work, steps
