"""Search for a better set of rotations, one effort after the other.

Each effort goes on from the result of the one below, so it is never deeper.
"""

from dataclasses import dataclass

import numpy as np

from .. import tuning
from ..algebra.gate_codes import CODE, SECOND
from ..engine.layers import MAX_WIDTH
from ..phase_polynomials.parities import parity_move
from ..rotations.local_search import Move, Pace, Scheduled, arrange, improve, pass_work
from ..rotations.scheduling import UNLIMITED, schedule
from ..rotations.sequence import HELD, Piece
from .dense_sets import smaller_sets
from .options import Options
from .windows import Tally, WindowMove, narrow_width, resynthesize


def affordable_passes(rows: int, width: int, work: int, effort: int) -> int:
    """Return the scheduling passes that a share of some work pays for."""
    return min(tuning.PASSES_BY_EFFORT[effort], int(tuning.SCHEDULE_SHARE * work) // pass_work(rows, width))


@dataclass
class Search:
    """The search at one effort.

    Attributes:
        width: The number of qubits.
        slack: The clean wires that a layer can use.
        effort: This effort, which is at most that of the options.
        options: What may be done.
        tally: Receives the engine's counts.
        solved: Whether the engine has proved the whole circuit optimal as one block.
    """

    width: int
    slack: int
    effort: int
    options: Options
    tally: Tally
    solved: bool = False

    @property
    def _max_width(self) -> int:
        return self.options.max_block_width or (4 if self.effort == 3 else 3)

    def _single_block(self, found: Scheduled, passes: int) -> Scheduled | None:
        """Give the engine the whole circuit, if it is narrow enough."""
        body = found.plan.rotations
        if (
            not self.options.windows
            or body.is_pin.any()
            or not 0 < body.size <= max(tuning.LARGEST_SINGLE_BLOCK)
        ):
            return None
        narrow = narrow_width(body, self.width)
        if narrow > self._max_width or body.size > tuning.LARGEST_SINGLE_BLOCK[narrow]:
            return None
        if self.solved:
            return found
        effort, proved = self.effort - (narrow == MAX_WIDTH), self.tally.proved
        better = resynthesize(body, self.width, effort, self.tally, self.options.control)
        self.solved = self.tally.proved > proved
        if better is None:
            return found
        rewritten = arrange(found.circuit.rewritten([Piece.equal(body, *better)]), self.slack, passes)
        return min(found, rewritten, key=lambda each: each.plan.cost)

    def _moves(self, windows: bool) -> list[tuple[Move, float]]:
        """List the moves to make, each with its share of the work."""
        moves: list[tuple[Move, float]] = []
        if windows and self._max_width > 1:
            share = tuning.WINDOW_SHARE if self.width >= 4 else tuning.NARROW_WINDOW_SHARE
            moves.append((WindowMove(self.width, self.slack, self._max_width, self.tally), share))
        if self.options.parities and self.width >= 4:
            moves = [*moves, (parity_move(self.width), tuning.PARITY_SHARE), *moves]
        return moves

    def _goes_on(self, cost: tuple[int, int]) -> bool:
        self.options.control.report(f"effort {self.effort}: {cost[1]} rotations in {cost[0]} layers")
        return not self.options.control.expired()

    def steps(self, start: Scheduled, work: int, word: int) -> list[Scheduled]:
        """List ever better schedules, where an arbitrary angle weighs ``word``."""
        rows, control = start.plan.rotations, self.options.control
        passes, steps = affordable_passes(rows.size, self.width, work, self.effort), [start]
        # The search only shortens T layers, so it gets their share of the depth as its share of the work.
        dear = word * len(np.unique(rows.marks[rows.marks[:, CODE] == HELD, SECOND]))
        work = work * start.plan.depth // max(1, start.plan.depth + dear)
        on_forms = int(tuning.FORM_WORK[self.effort] * work)
        chains = schedule(rows, self.width, UNLIMITED)
        on_sets = self.options.parities and (on_forms or self.effort == 1)
        if pieces := smaller_sets(chains, self.width, on_forms, control) if on_sets else None:
            found = arrange(start.circuit.rewritten(pieces), self.slack, passes)
            steps += [found] if found.plan.cost < start.plan.cost else []
        if len(steps) == 1 and chains.depth < start.plan.depth:
            steps.append(
                start._replace(
                    plan=schedule(
                        rows, self.width, self.slack, max(passes, tuning.FEWEST_PASSES), None, chains.depth
                    )
                )
            )
        if block := self._single_block(steps[-1], passes):
            steps.append(block)
        pace = Pace(patience := tuning.PATIENCE[self.effort], self.effort == 3, self._goes_on)
        for move, share in self._moves(self.options.windows and not block):
            own = pace._replace(patience=patience / 2) if isinstance(move, WindowMove) else pace
            steps.append(
                improve(steps[-1], self.slack, move, int(share * work), passes // 4, own, self.effort)
            )
        return steps[1:] or [start]
