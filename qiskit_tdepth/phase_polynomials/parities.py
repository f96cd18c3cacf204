"""Rewrite a set of commuting rotations that can stand side by side."""

import numpy as np

from .. import tuning
from ..algebra.echelon import express
from ..algebra.frames import anticommutes, copy_row, identity_frame
from ..algebra.gate_codes import CODE, PIN_BIT
from ..algebra.jit import ZERO, Array, bit, int64, kernel
from ..rotations.local_search import Move
from ..rotations.scheduling import Schedule
from ..rotations.sequence import Piece, Rotations
from ..support.deadlines import Expired, never
from .parity_code import MAX_RANK, shifted
from .points import Points

# A move needs seven points and the origin, or eight points.
_FEWEST_POINTS = 7


@kernel
def _front(
    rotations: Rotations, cut: int, spares: Array, points: Array, basis: Array, echelon: Array, facts: Array
) -> int:
    """Give a point to each rotation that can move to the cut, and return the rank.

    One of the spares that commutes with them all and is independent goes to ``basis[rank]``.
    """
    paulis, _, marks = rotations
    rank = int64(0)
    for step in range(len(points)):
        i = cut - 1 - step if step < cut else step
        free = marks[i, CODE] < PIN_BIT
        for j in range(i + 1 if i < cut else cut, max(i, cut)):
            if not free:
                break
            free = not anticommutes(paulis, i, paulis, j if i < cut else cut + i - 1 - j)
        for row in range(rank):
            free = free and not anticommutes(paulis, i, basis, row)
        point = express(paulis, i, echelon, facts, rank) if free else ZERO
        if point == bit(rank):
            if rank == MAX_RANK - 1:
                continue
            copy_row(basis, rank, paulis, i)
            rank += 1
        points[i] = point
    for i in range(len(spares)):
        free = True
        for row in range(rank):
            free = free and not anticommutes(spares, i, basis, row)
        if free and express(spares, i, echelon, facts, rank) == bit(rank):
            copy_row(basis, rank, spares, i)
            break
    return rank


def descended(
    points: Array, rank: int, budget: int, rng: np.random.Generator, expired: Expired = never
) -> tuple[Array, int]:
    """Make moves that remove points until none is found. Return the points, and the work done."""
    spent = 0
    while spent < budget and len(points) >= _FEWEST_POINTS and not expired():
        most = min(tuning.MOST_TRIES, 1 + (budget - spent) // (4 * (200 + rank**2 + len(points))))
        moved, work = shifted(
            points, rank, 0, 1, (min(tuning.FEWEST_TRIES, most), most), int(rng.integers(1 << 62))
        )
        spent += work
        if moved is None:
            break
        points = moved
    return points, spent


def rewrite_front(
    rotations: Rotations,
    spares: Array,
    shake: bool,
    budget: int,
    rng: np.random.Generator,
    expired: Expired = never,
) -> tuple[list[Piece] | None, int]:
    """Apply parity identities to the commuting rotations around a random cut.

    Args:
        rotations: Merged rotations and pins.
        spares: Packed Paulis, of which one may be borrowed as a further coordinate.
        shake: Make a single move that may add a rotation, rather than moves that remove some.
        budget: The work allowed, in rough nanoseconds.
        rng: The source of random choices.
        expired: Ends the moves early.

    Returns:
        The rewrite, or None; and the work done.
    """
    cut = int(rng.integers(rotations.size + 1))
    while (
        0 < cut < rotations.size and rotations.marks[cut, CODE] >= PIN_BIT
    ):  # never between the rows of a pin
        cut += 1
    points = np.zeros(rotations.size, np.uint64)
    basis = np.zeros((MAX_RANK, rotations.paulis.shape[1]), np.uint64)
    rank = _front(
        rotations, cut, spares, points, basis, np.empty_like(basis), np.empty((MAX_RANK, 2), np.uint64)
    )
    old = points[points != 0]
    spent = tuning.FRONT_WORK + len(old) * rotations.size * basis.shape[1] // 2
    if len(old) < max(_FEWEST_POINTS, rank + 3):
        return None, spent
    if shake:
        outside = 1 << rank if basis[rank].any() else 0
        new, work = shifted(old, rank + 1, outside, -1, (1, tuning.SHAKE_TRIES), int(rng.integers(1 << 62)))
    else:
        new, work = descended(old, rank + 1, budget - spent, rng, expired)
    if new is None or new is old:
        return None, spent + work
    front = rotations.take(points != 0)
    before = np.arange(rotations.size) < cut
    middle = Piece.equal(
        front, *Points(basis[: rank + 1], old.tolist(), front.angles).exchanged(new.tolist())
    )
    first, last = (Piece.kept(rotations.take(side & (points == 0))) for side in (before, ~before))
    return [first, middle, last], spent + work + tuning.LIFT_WORK


def parity_move(width: int, expired: Expired = never) -> Move:
    """Make the move that applies the 15-parity identity."""
    letters = identity_frame(width).rows[:-1]

    def move(plan: Schedule, budget: int, rng: np.random.Generator) -> tuple[list[Piece] | None, int]:
        thin = plan.rotations.size < tuning.THIN_LAYER * plan.depth
        shake = rng.random() < (tuning.SHAKE_THIN if thin else tuning.SHAKE_THICK)
        spares = letters[:0]
        if shake:
            pool = plan.rotations.paulis if rng.random() < tuning.SPARES_FROM_CIRCUIT else letters
            spares = pool[rng.integers(len(pool), size=tuning.SPARE_PAULIS)]
        return rewrite_front(plan.rotations, spares, shake, budget, rng, expired)

    return move
