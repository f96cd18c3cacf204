"""Rewrite a set of commuting rotations within a circuit, as a move of the optimizer's local search.

The move applies the 15-parity identity: the T rotations about the 15 products of four commuting Paulis
multiply to a Clifford.
"""

import numpy as np

from .. import tuning
from ..algebra.echelon import express
from ..algebra.frames import anticommutes, copy_row, identity_frame
from ..algebra.gate_codes import CODE, PIN_BIT
from ..algebra.generators import RandomSource, random_below, random_source
from ..algebra.jit import ZERO, Array, bit, int64, kernel
from ..rotations.local_search import Move
from ..rotations.scheduling import Schedule
from ..rotations.sequence import Piece, Rotations
from ..support.deadlines import Expired, never
from .parity_code import MAX_RANK, shifted
from .points import Points

# A move needs seven points and the origin, or eight points.
_FEWEST_POINTS = 7
#: Layers thinner than this gain more from a borrowed Pauli than from fewer rotations.
_THIN_LAYER = 16
#: The odds of a move that may add a rotation, in thin layers and in others.
_SHAKE_THIN, _SHAKE_THICK = 0.7, 0.2
#: How many Paulis are offered for borrowing, and the odds that they are the circuit's own, which saves CX.
_SPARE_PAULIS, _SPARES_FROM_CIRCUIT = 24, 0.7
#: Directions tried for a move that may add a rotation; and at least and at most for one that removes some.
_SHAKE_TRIES, _FEWEST_TRIES, _MOST_TRIES = 200, 1500, 20_000


@kernel
def _front(
    rotations: Rotations, pool: Array, source: RandomSource, points: Array, tables: Array, spares: Array
) -> tuple[int, int, int]:
    """Draw some spares from a pool, and a cut. Give a point to each rotation that can move to the cut.

    ``tables[0]`` receives the basis. One of the spares that commutes with all of it and is independent goes
    to the row after it. Returns the cut, the rank, and the number of points.
    """
    paulis, _, marks = rotations
    basis, echelon, facts = tables[0], tables[1], tables[2]
    for i in range(len(spares)):
        spares[i] = random_below(source, len(pool))
    cut = random_below(source, len(points) + 1)
    while 0 < cut < len(points) and marks[cut, CODE] >= PIN_BIT:  # never between the rows of a pin
        cut += 1
    rank = count = int64(0)
    for step in range(len(points)):
        i = cut - 1 - step if step < cut else step
        free = marks[i, CODE] < PIN_BIT
        for j in range(i + 1 if i < cut else cut, max(i, cut)):
            if not free:
                break
            free = not anticommutes(paulis, i, paulis, j if i < cut else cut + i - 1 - j)
        for row in range(rank if free else 0):
            free = free and not anticommutes(paulis, i, basis, row)
        point = express(paulis, i, echelon, facts, rank) if free else ZERO
        if point == bit(rank):
            if rank == MAX_RANK - 1:
                continue
            copy_row(basis, rank, paulis, i)
            rank += 1
        points[i] = point
        count += point != ZERO
    for spare in range(len(spares)):
        i = spares[spare]
        free = True
        for row in range(rank):
            free = free and not anticommutes(pool, i, basis, row)
        if free and express(pool, i, echelon, facts, rank) == bit(rank):
            copy_row(basis, rank, pool, i)
            break
    return cut, rank, count


def descended(
    points: Array, rank: int, budget: int, rng: np.random.Generator, expired: Expired = never
) -> tuple[Array, int]:
    """Make moves that remove points until none is found. Return the points, and the work done."""
    spent = 0
    while spent < budget and len(points) >= _FEWEST_POINTS and not expired():
        most = min(_MOST_TRIES, 1 + (budget - spent) // (4 * (200 + rank**2 + len(points))))
        moved, work = shifted(
            points, rank, 0, 1, (min(_FEWEST_TRIES, most), most), int(rng.integers(1 << 62))
        )
        spent += work
        if moved is None:
            break
        points = moved
    return points, spent


def rewrite_front(
    rotations: Rotations,
    pool: Array,
    shake: bool,
    budget: int,
    rng: np.random.Generator,
    expired: Expired = never,
) -> tuple[list[Piece] | None, int]:
    """Apply parity identities to the commuting rotations around a random cut.

    Args:
        rotations: Merged rotations and pins.
        pool: Packed Paulis, of which a shake may borrow one as a further coordinate.
        shake: Make a single move that may add a rotation, rather than moves that remove some.
        budget: The work allowed, in rough nanoseconds.
        rng: The source of random choices.
        expired: Ends the moves early.

    Returns:
        The rewrite, or None; and the work done.
    """
    points = np.zeros(rotations.size, np.uint64)
    limbs = rotations.paulis.shape[1]
    tables = np.zeros((3, MAX_RANK, limbs), np.uint64)
    spares = np.empty(_SPARE_PAULIS if shake else 0, np.int64)
    cut, rank, count = _front(rotations, pool, random_source(rng), points, tables, spares)
    spent = tuning.FRONT_WORK + count * len(points) * limbs // 2
    if count < max(_FEWEST_POINTS, rank + 3):
        return None, spent
    basis = tables[0]
    rows = points.nonzero()[0]
    old = points[rows]
    if shake:
        outside = 1 << rank if np.count_nonzero(basis[rank]) else 0
        new, work = shifted(old, rank + 1, outside, -1, (1, _SHAKE_TRIES), int(rng.integers(1 << 62)))
    else:
        new, work = descended(old, rank + 1, budget - spent, rng, expired)
    if new is None or new is old:
        return None, spent + work
    front = rotations.take(rows)
    middle = Piece.equal(
        front, *Points(basis[: rank + 1], old.tolist(), front.angles).exchanged(new.tolist())
    )
    others = (points == 0).nonzero()[0]
    before = others.searchsorted(cut)
    first, last = Piece.kept(rotations.take(others[:before])), Piece.kept(rotations.take(others[before:]))
    return [first, middle, last], spent + work + tuning.LIFT_WORK


def parity_move(width: int, expired: Expired = never) -> Move:
    """Make the move that applies the 15-parity identity."""
    letters = identity_frame(width).rows[:-1]

    def move(plan: Schedule, budget: int, rng: np.random.Generator) -> tuple[list[Piece] | None, int]:
        thin = plan.rotations.size < _THIN_LAYER * plan.depth
        shake = rng.random() < (_SHAKE_THIN if thin else _SHAKE_THICK)
        pool = plan.rotations.paulis if shake and rng.random() < _SPARES_FROM_CIRCUIT else letters
        return rewrite_front(plan.rotations, pool, shake, budget, rng, expired)

    return move
