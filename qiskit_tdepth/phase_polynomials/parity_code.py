"""Find the changes to a set of commuting rotations that alter its product only by a Clifford.

Commuting rotations are points of GF(2)^r. Adding a subset y and its translate y + z changes their product
only by a Clifford exactly when the quadratic monomials of y sum to zero modulo z. Each such change is a sum
of 15-parity identities, which say that the T rotations about the 15 products of four commuting Paulis
multiply to a Clifford. The test follows Heyfron and Campbell (arXiv:1712.01557), with one Gaussian
elimination shared between all z as in Vandaele (arXiv:2407.08695).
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
from ..algebra.lanes import VECTOR_BYTES, load, store, zeros

MAX_RANK = 62
_MAX_GENERATORS = 96
# So many differences z are eliminated at once, each in its own lane of a vector.
_LANES = VECTOR_BYTES // 8
# The middle axis of a batch.
_VALUES, _SUMS = range(2)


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
        sieve: ``bool[2^l]``, set at the hash of each point. It is so sparse that few other values pass.
        null_masks: ``uint64[m]``, which of the first 64 null rows hold each point.
        partners: ``int64[2, m]``, the pairs of points that differ by the z in hand.
    """

    rows: Array
    owner: Array
    residue: Array
    wedges: Array
    null_rows: Array
    generators: Array
    table: Array
    sieve: Array
    null_masks: Array
    partners: Array


@inline
def _hash(point: np.uint64, table: Array) -> np.uint64:
    return (point * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40) & np.uint64(len(table) - 1)


@inline
def _find(table: Array, points: Array, point: np.uint64) -> int:
    slot = int64(_hash(point, table))
    while table[slot] >= 0 and points[table[slot]] != point:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inline
def _add_row(target: Array, i: int, source: Array, j: int) -> None:
    into = target[i]
    row = source[j]
    for w in range(len(into)):
        into[w] ^= row[w]


@subroutine
def _eliminate(system: _System, points: Array, pivots: Array) -> int:
    """Fill in the system, whose arrays start at zero, and return the number of null rows."""
    rows, owner, residue, wedges, null_rows, generators, table, sieve, null_masks, _ = system
    count = len(rows) - 1
    rank = len(owner)
    offset = 64 * generators.shape[1]
    nulls = 0
    for i in range(count):
        table[_find(table, points, points[i])] = i
        sieve[_hash(points[i], sieve)] = True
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
            for j in range(i + 1 if nulls < 64 else 0):
                null_masks[j] |= bit(nulls) if rows[i, j >> 6] & bit(j) else ZERO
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
def _fill_lane(batch: Array, lane: int, wedges: Array, i: int, j: int, z: np.uint64) -> None:
    """Write the residue of z times each coordinate, where z is the difference of points i and j."""
    for a in range(len(batch)):
        batch[a, _VALUES, lane] = wedges[i, a] ^ wedges[j, a]
        batch[a, _SUMS, lane] = bit(a)
    # z ∧ z = 0 makes one of them redundant.
    batch[lowest_bit(z), _VALUES, lane] = batch[lowest_bit(z), _SUMS, lane] = ZERO


@inline
def _eliminate_lanes(batch: Array) -> None:
    """Reduce each residue by those before it, and keep track of which of them it is the sum."""
    for a in range(0, batch.size, 2 * _LANES):
        value = load(batch, a)
        combination = load(batch, a + _LANES)
        pivot = value & (zeros(batch) - value)
        for b in range(a + 2 * _LANES, batch.size, 2 * _LANES):
            other = load(batch, b)
            hit = (zeros(batch) - (other & pivot)) >> 63
            store(batch, b, other ^ (value & hit))
            store(batch, b + _LANES, load(batch, b + _LANES) ^ (combination & hit))


@inline
def _count_allowed(batch: Array, lane: int) -> int:
    """Count what :func:`_allowed_subsets` would write."""
    found = int64(-1)  # the redundant residue is zero too
    for a in range(len(batch)):
        found += batch[a, _VALUES, lane] == ZERO
    return found


@inline
def _find_pairs(system: _System, points: Array, z: np.uint64) -> int:
    """List the pairs of points that differ by z, and return how many there are."""
    table, sieve, partners = system.table, system.sieve, system.partners
    passed = pairs = int64(0)
    for i in range(partners.shape[1]):
        partners[0, passed] = i
        passed += sieve[_hash(points[i] ^ z, sieve)] & (points[i] < points[i] ^ z)
    for candidate in range(passed):
        i = partners[0, candidate]
        j = table[_find(table, points, points[i] ^ z)]
        partners[0, pairs], partners[1, pairs] = i, j
        pairs += j >= 0
    return pairs


@inline
def _most_saving(system: _System, pairs: int, is_point: bool, found: int, nulls: int) -> int:
    """Bound what any allowed subset saves: two points for each pair that it splits, and z itself.

    Any two whole pairs, of which one may be z and the origin, are an allowed subset that splits no pair. If
    those account for all that were found, then only the null rows can split one. The count leaves out null
    subsets, but those have at least seven points, so it is reliable for up to three pairs.
    """
    whole = pairs + is_point
    if found != whole - 1 or (nulls and whole >= 4) or nulls > 64:
        return 2 * pairs + is_point
    split = 0
    for pair in range(pairs):
        split += system.null_masks[system.partners[0, pair]] != system.null_masks[system.partners[1, pair]]
    return 2 * split + (is_point and nulls > 0)


@inline
def _allowed_subsets(system: _System, batch: Array, lane: int, z: np.uint64) -> None:
    """Write the subsets that cancel modulo z but not outright."""
    found = int64(0)
    for a in range(len(batch)):
        combination = batch[a, _SUMS, lane]
        if batch[a, _VALUES, lane] or not combination:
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


@inline
def _saving(split: np.uint64, present: bool) -> int:
    """Count the points saved, where bit 0 is the pair (0, z) and each other bit a pair that cancels."""
    return 2 * popcount(split >> ONE) + int64(split & ONE) * (1 if present else -1)


@subroutine
def _choose_subset(
    generators: Array, found: int, partners: Array, pairs: int, own: int, seed: Array, work: Array
) -> int:
    """Leave a good sum of the generators in their last row, and return the points that it saves.

    ``own`` is the index of z among the points, or −1.
    """
    splits, chosen = work[0], work[1]
    for g in range(found):
        odd = 0 if own < 0 or not generators[g, own >> 6] & bit(own) else 1
        for w in range(generators.shape[1]):
            odd += popcount(generators[g, w])
        splits[g] = odd & 1
        chosen[g] = 0
    for pair in range(min(pairs, 63)):
        i, j = partners[0, pair], partners[1, pair]
        for g in range(found):
            differs = generators[g, i >> 6] >> np.uint64(i & 63) ^ generators[g, j >> 6] >> np.uint64(j & 63)
            splits[g] |= (differs & ONE) << np.uint64(pair + 1)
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


@subroutine
def _best_move(
    system: _System,
    points: Array,
    nulls: int,
    least: int,
    tries: Array,
    seed: Array,
    work: Array,
    batch: Array,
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
    differences = work[2]
    while tried < min(pairs, tries[0] if best_z else tries[1]):
        lane = tried % _LANES
        tried += 1
        if lane == 0:
            for ahead in range(_LANES):
                cursor = (cursor + stride) % pairs
                i = cursor % total
                j = (i + 1 + cursor // total) % total
                differences[ahead] = points[i] ^ points[j]
                _fill_lane(batch, ahead, system.wedges, i, j, differences[ahead])
            _eliminate_lanes(batch)
        z = differences[lane]
        found = _count_allowed(batch, lane)
        start = draw(seed, max(nulls, 1))
        if not found and not nulls:
            continue
        own = system.table[_find(system.table, points, z)]
        partnered = _find_pairs(system, points, z)
        most = _most_saving(system, partnered, own >= 0, found, nulls)
        if most < least or 4096 * most <= best:
            seed[0] += 1  # skip the draw too, so that the bound changes no later choice
            continue
        _allowed_subsets(system, batch, lane, z)
        for k in range(min(nulls, _MAX_GENERATORS - MAX_RANK)):
            system.generators[found] = 0
            _add_row(system.generators, found, system.rows, system.null_rows[(start + k) % nulls])
            found += 1
        saving = _choose_subset(system.generators, found, system.partners, partnered, own, seed, work)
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


@inline
def _cancels(points: Array, move: Array, z: np.uint64, moments: Array) -> bool:
    """Check exactly what the search knew only by hash: the subset's monomials cancel modulo z."""
    for a in range(MAX_RANK):
        moments[a] = ZERO
    for w in range(len(move)):
        members = move[w]
        while members:
            point = points[64 * w + lowest_bit(members)]
            point ^= z if point & bit(lowest_bit(z)) else ZERO
            rest = point
            while rest:
                moments[lowest_bit(rest)] ^= point
                rest &= rest - ONE
            members &= members - ONE
    left = ZERO
    for a in range(MAX_RANK):
        left |= moments[a]
    return left == ZERO


@inline
def _apply(system: _System, points: Array, move: Array, z: np.uint64, result: Array) -> int:
    """Translate a subset by z, drop the points that then cancel, and return how many are left."""
    size = int64(0)
    members = 0
    for w in range(len(move)):
        members += popcount(move[w])
    count = len(system.rows) - 1
    # The origin, which stands after the points, joins a subset of odd size.
    for i in range(count + 1):
        moves = move[i >> 6] & bit(i) != 0 if i < count else members & 1 == 1
        j = count if points[i] == z else system.table[_find(system.table, points, points[i] ^ z)]
        partner_moves = move[j >> 6] & bit(j) != 0 if 0 <= j < count else members & 1 == 1
        point = points[i] ^ z if moves else points[i]
        if point and (j < 0 or moves == partner_moves):
            result[size] = point
            size += 1
    return size


@kernel
def _shift(
    system: _System,
    points: Array,
    limits: tuple[int, int, int, int],
    counters: Array,
    work: Array,
    batch: Array,
    move: Array,
    result: Array,
) -> tuple[int, int, int]:
    """Find a move and make it. Return the points in the result or −1, the null rows, and the tries made."""
    seed, tries, pivots = counters[:1], counters[1:3], counters[3:]
    least, tries[0], tries[1], seed[0] = limits
    for slot in range(len(system.table)):
        system.table[slot] = -1
    nulls = _eliminate(system, points, pivots)
    z = _best_move(system, points, nulls, least, tries, seed, work, batch, move)
    is_valid = z != ZERO and _cancels(points, move, z, work[0])
    return _apply(system, points, move, z, result) if is_valid else -1, nulls, tries[0]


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
        np.empty(8 << count.bit_length(), np.int64),
        np.zeros(128 << count.bit_length(), bool),
        np.zeros(count, np.uint64),
        np.empty((2, count), np.int64),
    )
    extended = np.zeros(count + 2, np.uint64)
    extended[:count], extended[-1] = points, outside
    result = np.empty(count + 1, np.uint64)
    size, nulls, tried = _shift(
        system,
        extended,
        (least, *tries, seed),
        np.zeros(3 + count, np.int64),
        np.zeros((3, _MAX_GENERATORS), np.uint64),
        np.empty((rank, 2, _LANES), np.uint64),
        np.zeros(limbs, np.uint64),
        result,
    )
    spent = tuning.SYSTEM_WORK + 3 * count**2 + tried * (100 + rank**2 // 3 + (4 * count if nulls else count))
    if size < 0:
        return None, spent
    return np.sort(result[:size]), spent + tuning.SHIFT_WORK
