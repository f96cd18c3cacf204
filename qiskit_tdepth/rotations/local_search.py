"""Improve a list of rotations by local search, keeping the rewrites that leave its schedule no deeper."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import tuning
from ..support.deadlines import Expired, never
from .merging import merge
from .scheduling import ANY_ANCILLAS, LayerRules, Schedule, first_fit, schedule
from .sequence import Piece, RotationCircuit, Rotations

#: Takes a stretch of the schedule and the work allowed. Returns a rewrite or None, and the work done. Work
#: is counted, not timed, in units of roughly a nanosecond.
Move = Callable[[Schedule, int, np.random.Generator], tuple[list[Piece] | None, int]]
#: Up to this many rows are searched as one stretch.
_WHOLE_ROWS = 160
#: A stretch ends after this many anticommuting steps or rows, so that judging a move stays cheap.
_STRETCH_CHAIN, _STRETCH_ROWS = 12, 1200
#: Sweeps along a long circuit, each with other cuts.
_SEARCH_ROUNDS = 4
#: A stretch is skipped if its share pays for fewer scheduling passes than this.
_FEWEST_STRETCH_PASSES = 20
#: Merging and scheduling after a move cost about this many passes.
_PASSES_TO_JUDGE = 10
#: A climb gives up after this many misses, and more on a larger stretch.
_LEAST_PATIENCE = 12
#: A descent that began badly stays poor, so it restarts after this much work without a gain.
_RESTART_WORK = 25_000_000
#: The odds that a restart is from the beginning, rather than from the best.
_RESTART_AFRESH = 0.7
#: How many rotations a climb may rise above its fewest, to leave a local minimum.
_UPHILL_ROTATIONS = 2


class Pace(NamedTuple):
    """When a search gives up before its work is spent.

    Attributes:
        patience: The moves without a gain that a climb may make for each row; None for a quarter of the rows.
        insists: Whether to sweep a long circuit again after a sweep without a gain.
        report: Receives the cost so far.
        expired: Tells whether time is up.
    """

    patience: float | None = None
    insists: bool = True
    report: Callable[[tuple[int, int]], object] = lambda _cost: None
    expired: Expired = never

    def goes_on(self, cost: tuple[int, int]) -> bool:
        """Report the cost so far, and tell whether there is time left."""
        self.report(cost)
        return not self.expired()

    def misses(self, rows: int) -> int:
        """Return the moves without a gain after which a climb ends."""
        return _LEAST_PATIENCE + int(rows * (rows / 4 if self.patience is None else self.patience))


class Scheduled(NamedTuple):
    """A circuit, and a schedule that stands in for its body."""

    circuit: RotationCircuit
    plan: Schedule

    def cost(self) -> tuple[int, int]:
        """Return the T-depth and the T-count."""
        return self.plan.cost


def pass_work(rows: int, width: int) -> int:
    """Estimate the work of one scheduling pass."""
    return tuning.PASS_WORK + rows * (tuning.ROW_WORK + tuning.SPAN_WORK * width * (1 + width // 64))


def arrange(
    circuit: RotationCircuit,
    rules: LayerRules,
    passes: int,
    rng: np.random.Generator | None = None,
    expired: Expired = never,
) -> Scheduled:
    """Merge and schedule."""
    circuit = circuit.with_body(merge(circuit.body, circuit.width))
    plan = schedule(circuit.body, circuit.width, rules, passes, rng, expired=expired)
    return Scheduled(circuit._replace(body=plan.rotations), plan)


def _stretches(plan: Schedule, width: int, rng: np.random.Generator) -> list[Schedule]:
    """Cut a long schedule between layers, keeping rotations that commute together."""
    if plan.rotations.size <= _WHOLE_ROWS:
        return [plan]
    chain = np.maximum.accumulate(first_fit(plan.rotations, width, ANY_ANCILLAS)) // 2
    cuts = [0]
    begun = -int(rng.integers(_STRETCH_CHAIN)) if chain[-1] > _STRETCH_CHAIN else 0
    for row in np.flatnonzero(np.diff(plan.times // 2, prepend=0)).tolist():
        if chain[row] - begun > _STRETCH_CHAIN or row - cuts[-1] > _STRETCH_ROWS:
            cuts.append(row)
            begun = chain[row]
    pieces = [slice(start, stop) for start, stop in zip(cuts, [*cuts[1:], plan.rotations.size])]
    return [
        Schedule(plan.rotations.take(rows), plan.times[rows] - plan.times[rows.start] // 2 * 2)
        for rows in pieces
    ]


def _climb(
    start: Scheduled, rules: LayerRules, move: Move, budget: int, pace: Pace, rng: np.random.Generator
) -> tuple[RotationCircuit, int]:
    """Wander among rotation sets that are no deeper. Return the best, and the work left."""
    best = current = start
    width = start.circuit.width
    fewest = start.plan.rotations.size
    idle = 0
    patience = misses = pace.misses(fewest)
    best_cost = start.cost()
    while budget > 0 and misses and best_cost[0] > 1 and pace.goes_on(best_cost):
        if idle > _RESTART_WORK:  # a descent that began badly stays poor
            current = start if rng.random() < _RESTART_AFRESH else best
            fewest = current.plan.cost[1]
            idle = 0
        found, spent = move(current.plan, budget, rng)
        budget -= spent
        misses -= 1
        idle += spent
        if found is None:
            continue
        step = arrange(current.circuit.rewritten(found), rules, tuning.PASSES_PER_MOVE, rng)
        budget -= _PASSES_TO_JUDGE * pass_work(step.plan.rotations.size, width)
        depth, count = step.plan.cost
        if (depth, count) <= (current.plan.depth, fewest + _UPHILL_ROTATIONS):
            if (depth, count) < (current.plan.depth, fewest):
                fewest = count
                idle = 0
            current = step
            if (depth, count) < best_cost:
                best, best_cost, misses = current, (depth, count), patience
    return best.circuit, max(budget, 0)


def _sweep(
    whole: RotationCircuit, stretches: list[Schedule], climb: Callable[..., Any], share: int
) -> tuple[list[Piece], int]:
    """Climb on as many stretches as the work serves well, spread evenly. Return the work left too."""
    pieces = []
    credit = 0
    rows_left = sum(stretch.rotations.size for stretch in stretches)
    for stretch in stretches:
        rows = stretch.rotations
        due = share * rows.size // max(rows_left, 1)
        share -= due
        credit += due
        rows_left -= rows.size
        if credit < _FEWEST_STRETCH_PASSES * pass_work(rows.size, whole.width):
            pieces.append(Piece.kept(rows))
            continue
        start = RotationCircuit.of(rows, whole.width)._replace(steps=None if whole.steps is None else ())
        found, unused = climb(Scheduled(start, stretch), budget=credit)
        share += unused
        credit = 0
        new = rows if found is start else Rotations.joined([found.body, found.tail])
        pieces.append(Piece(rows, new, found.phase, found.steps or ()))
    return pieces, share + credit


def improve(
    start: Scheduled,
    rules: LayerRules,
    move: Move,
    budget: int,
    passes: int,
    pace: Pace | None = None,
    seed: int = 1,
) -> Scheduled:
    """Apply a move all along a circuit, keeping what leaves the whole no deeper.

    Args:
        start: A merged and scheduled circuit.
        rules: What a layer may hold.
        move: Proposes rewrites.
        budget: The work allowed.
        passes: Scheduling passes for the whole circuit after each round.
        pace: When to give up early.
        seed: Fixes the random choices.
    """
    rng = np.random.default_rng(seed)
    best = start
    width = start.circuit.width
    pace = pace or Pace()
    climb = partial(_climb, rules=rules, move=move, pace=pace, rng=rng)
    for rounds_left in range(_SEARCH_ROUNDS, 0, -1):
        one_pass = pass_work(best.plan.rotations.size, width)
        if (
            best.plan.depth <= 1
            or budget < tuning.PASSES_PER_MOVE * one_pass
            or not pace.goes_on(best.plan.cost)
        ):
            break
        stretches = _stretches(best.plan, width, rng)
        cost = best.plan.cost
        share = budget // (rounds_left if len(stretches) > 1 else 1)
        pieces, unused = _sweep(best.circuit, stretches, climb, share)
        budget -= share - unused + (2 + passes) * one_pass
        if any(piece.new is not piece.old for piece in pieces):
            found = arrange(best.circuit.rewritten(pieces), rules, passes, rng, pace.expired)
            best = min(best, found, key=Scheduled.cost)
        if len(stretches) == 1 or (not pace.insists and best.plan.cost == cost):
            break
    return best
