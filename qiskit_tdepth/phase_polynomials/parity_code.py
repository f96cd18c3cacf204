"""Change a set of parities by the 15-parity identity.

Commuting rotations are points of GF(2)^r. Adding a subset y and its translate y + z changes their product
only by a Clifford exactly when the quadratic monomials of y sum to zero modulo z; each such change is a sum
of 15-parity identities. The test follows Heyfron and Campbell (arXiv:1712.01557), with one elimination
shared between all z as in Vandaele (arXiv:2407.08695).
"""

from typing import NamedTuple

import numpy as np

from .. import tuning
from ..algebra.jit import (
    ONE,
    ZERO,
    Array,
    bit,
    draw,
    inline,
    int64,
    kernel,
    lowest_bit,
    mix,
    popcount,
    subroutine,
)

MAX_RANK = 62
_MAX_GENERATORS = 96


class _System(NamedTuple):
    """The points' monomials after elimination. A *subset* is a bit mask over the points.

    Attributes:
        rows: ``uint64[m + 1, subset limbs + monomial limbs]``: a subset, and the sum of its monomials.
        owner: ``int64[r, r]``, the row whose pivot is a monomial, or m, whose row is zero.
        residue: ``uint64[r, r]``, a linear hash of a monomial modulo the rows.
        wedges: ``uint64[m + 2, r]``, the residue of each point times each coordinate.
        null_rows: ``int64[m]``, the rows whose monomials cancel.
        generators: ``uint64[_MAX_GENERATORS + 1, subset limbs]``, the subsets allowed for the z in hand.
        table: ``int64[2^k]``, a hash table from point to index.
    """

    rows: Array
    owner: Array
    residue: Array
    wedges: Array
    null_rows: Array
    generators: Array
    table: Array


@inline
def _find(table: Array, points: Array, point: np.uint64) -> int:
    slot = int64((point * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40)) & (len(table) - 1)
    while table[slot] >= 0 and points[table[slot]] != point:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inline
def _add_row(target: Array, i: int, source: Array, j: int) -> None:
    into = target[i]
    row = source[j]
    for w in range(len(into)):
        into[w] ^= row[w]


@kernel
def _eliminate(system: _System, points: Array, pivots: Array) -> int:
    """Fill in the system, whose arrays start at zero, and return the number of null rows."""
    rows, owner, residue, wedges, null_rows, generators, table = system
    count = len(rows) - 1
    rank = len(owner)
    offset = 64 * generators.shape[1]
    nulls = 0
    for i in range(count):
        table[_find(table, points, points[i])] = i
        rows[i, i >> 6] = bit(i)
        for b in range(rank):
            rest = points[i] & (bit(b + 1) - ONE) if points[i] & bit(b) else ZERO
            while rest:
                column = offset + b * (b + 1) // 2 + lowest_bit(rest)
                rows[i, column >> 6] |= bit(column)
                rest &= rest - ONE
        for j in range(i):
            if pivots[j] and rows[i, pivots[j] >> 6] & bit(pivots[j]):
                _add_row(rows, i, rows, j)
        for w in range(offset >> 6, rows.shape[1]):
            if rows[i, w]:
                pivots[i] = 64 * w + lowest_bit(rows[i, w])
        if not pivots[i]:
            null_rows[nulls] = i
            nulls += 1
            continue
        for j in range(i):
            if rows[j, pivots[i] >> 6] & bit(pivots[i]):
                _add_row(rows, j, rows, i)
    for b in range(rank):
        for a in range(b):
            owner[a, b] = owner[b, a] = count
            residue[a, b] = residue[b, a] = mix(offset + b * (b + 1) // 2 + a)
        owner[b, b] = count
    for i in range(count):
        a = pivots[i] - offset
        b = 0
        while a > b:
            a = a - b - 1
            b = b + 1
        if pivots[i] and a < b:
            owner[a, b] = owner[b, a] = i
            for w in range(offset >> 6, rows.shape[1]):
                rest = rows[i, w]
                while rest:
                    residue[a, b] ^= mix(64 * w + lowest_bit(rest))
                    rest &= rest - ONE
            residue[b, a] = residue[a, b]
    for i in range(len(points)):
        for b in range(rank):
            if points[i] & bit(b):
                _add_row(wedges, i, residue, b)
    return nulls


@inline
def _allowed_subsets(system: _System, i: int, j: int, z: np.uint64, work: Array) -> int:
    """Write the subsets that cancel modulo z but not outright, and return how many there are."""
    rank = len(system.owner)
    found = int64(0)
    values, sums = work[0], work[1]
    for a in range(rank):
        values[a], sums[a] = system.wedges[i, a] ^ system.wedges[j, a], bit(a)
    for a in range(rank):
        value = values[a]
        combination = sums[a]
        if a == lowest_bit(z):  # z ∧ z = 0 makes one of them redundant
            continue
        if value:
            pivot = np.uint64(lowest_bit(value))
            for b in range(rank):
                hit = ZERO - ((values[b] >> pivot) & ONE)
                values[b] ^= value & hit
                sums[b] ^= combination & hit
            continue
        system.generators[found] = 0
        while combination:
            rest = z
            while rest:
                _add_row(
                    system.generators,
                    found,
                    system.rows,
                    system.owner[lowest_bit(combination), lowest_bit(rest)],
                )
                rest &= rest - ONE
            combination &= combination - ONE
        found += 1
    return found


@inline
def _saving(split: np.uint64, present: bool) -> int:
    """Count the points saved, where bit 0 is the pair (0, z) and each other bit a pair that cancels."""
    return 2 * popcount(split >> ONE) + int64(split & ONE) * (1 if present else -1)


@subroutine
def _choose_subset(system: _System, points: Array, z: np.uint64, found: int, seed: Array, work: Array) -> int:
    """Leave a good sum of the generators in their last row, and return the points that it saves."""
    generators = system.generators
    table = system.table
    count = len(system.rows) - 1
    splits, chosen = work[0], work[1]
    own = table[_find(table, points, z)]
    pairs = 1
    for g in range(found):
        odd = 0 if own < 0 or not generators[g, own >> 6] & bit(own) else 1
        for w in range(generators.shape[1]):
            odd += popcount(generators[g, w])
        splits[g] = odd & 1
        chosen[g] = 0
    for i in range(count):
        j = table[_find(table, points, points[i] ^ z)] if pairs < 64 and points[i] < points[i] ^ z else -1
        if j >= 0:
            for g in range(found):
                if (generators[g, i >> 6] & bit(i) != 0) != (generators[g, j >> 6] & bit(j) != 0):
                    splits[g] |= bit(pairs)
            pairs += 1
    first = draw(seed, found)
    split = splits[first]
    chosen[first] = 1
    for step in range(2 * found):
        g = (first + 1 + step) % found
        if g != first and _saving(split ^ splits[g], own >= 0) > _saving(split, own >= 0):
            split ^= splits[g]
            chosen[g] ^= ONE
    generators[_MAX_GENERATORS] = 0
    for g in range(found):
        if chosen[g]:
            _add_row(generators, int64(_MAX_GENERATORS), generators, g)
    return _saving(split, own >= 0)


@kernel
def _best_move(
    system: _System,
    points: Array,
    nulls: int,
    least: int,
    tries: Array,
    seed: Array,
    work: Array,
    move: Array,
) -> np.uint64:
    """Search the differences z of two points for a move that saves at least ``least`` points.

    ``tries`` holds the fewest and the most differences to try, and receives the number tried. The subset
    goes to ``move``. Returns z, or 0.
    """
    count = len(system.rows) - 1
    best = -(1 << 30)
    best_z = ZERO
    tried = 0
    # The last two points are the origin and a direction outside the set, which only a costly move uses.
    total = count + (2 if least < 0 and points[count + 1] else 1)
    pairs = total * (total // 2)
    cursor = draw(seed, pairs)
    stride = 1000003
    while tried < min(pairs, tries[0] if best_z else tries[1]):
        tried += 1
        cursor = (cursor + stride) % pairs
        i = cursor % total
        j = (i + 1 + cursor // total) % total
        z = points[i] ^ points[j]
        found = _allowed_subsets(system, i, j, z, work)
        start = draw(seed, max(nulls, 1))
        for k in range(min(nulls, _MAX_GENERATORS - MAX_RANK)):
            system.generators[found] = 0
            _add_row(system.generators, found, system.rows, system.null_rows[(start + k) % nulls])
            found += 1
        if not found:
            continue
        saving = _choose_subset(system, points, z, found, seed, work)
        size = 0
        for w in range(len(move)):
            size += popcount(system.generators[_MAX_GENERATORS, w])
        merit = 4096 * saving - size
        if saving >= least and size > 4 and merit > best:  # smaller subsets only trade places
            best, best_z = merit, z
            for w in range(len(move)):
                move[w] = system.generators[_MAX_GENERATORS, w]
    tries[0] = tried
    return best_z


def _cancels(subset: Array, z: np.uint64, rank: int) -> bool:
    """Check exactly what the search knew only by hash."""
    low = z & ~(z - ONE)
    bits = coordinates(np.where(subset & low, subset ^ z, subset), rank).astype(np.float32)
    return not ((bits.T @ bits).astype(int) & 1).any()


def coordinates(points: Array, rank: int) -> Array:
    """Unpack points into an integer matrix of bits."""
    return (points[:, None].astype(np.int64) >> np.arange(rank)) & 1


def shifted(
    points: Array, rank: int, outside: int, least: int, tries: tuple[int, int], seed: int
) -> tuple[Array | None, int]:
    """Make one move.

    Args:
        points: Distinct nonzero points, as uint64.
        rank: The number of coordinates.
        outside: A direction that no point has, or 0.
        least: The fewest points that the move must save; −1 allows one more point.
        tries: The fewest and the most directions to try.
        seed: Fixes the random choices.

    Returns:
        The new points, or None if no move was found, and the work done in rough nanoseconds.
    """
    count = len(points)
    limbs = len(points) // 64 + 1
    system = _System(
        np.zeros((count + 1, limbs + rank * (rank + 1) // 128 + 1), np.uint64),
        np.zeros((rank, rank), np.int64),
        np.zeros((rank, rank), np.uint64),
        np.zeros((count + 2, rank), np.uint64),
        np.zeros(count, np.int64),
        np.zeros((_MAX_GENERATORS + 1, limbs), np.uint64),
        np.full(8 << count.bit_length(), -1, np.int64),
    )
    extended = np.concatenate([points, np.array([0, outside], np.uint64)])
    nulls = _eliminate(system, extended, np.zeros(count, np.int64))
    move = np.zeros(limbs, np.uint64)
    counts = np.array(tries)
    work = np.zeros((2, _MAX_GENERATORS), np.uint64)
    z = np.uint64(_best_move(system, extended, nulls, least, counts, np.array([seed]), work, move))
    spent = (
        tuning.SYSTEM_WORK
        + 3 * count**2
        + int(counts[0]) * (100 + rank**2 // 3 + (4 * count if nulls else count))
    )
    member = np.unpackbits(move.view(np.uint8), bitorder="little")[:count] == 1
    if not z or not _cancels(points[member], z, rank):
        return None, spent
    moved = points[member] ^ z
    result = np.setxor1d(points[~member], np.append(moved, z) if len(moved) % 2 else moved)
    return result[result != 0], spent + tuning.SHIFT_WORK
