"""Find a shallow circuit for a unitary by beam search, growing its layers one Pauli at a time.

The search applies rotations to a channel matrix until a Clifford is left. It keeps the matrices with the
lowest *score*, which is the sum of the smallest denominator exponents (sde) of their entries. It drops
repeats by a hash that ignores Cliffords on both sides, so the many symmetric children of a Toffoli-like
matrix count once. A hash collision can lose a circuit, but never gives a wrong one, because a score of 0 is
exact.
"""

from typing import NamedTuple

import numpy as np

from ...algebra.channel import Channel, aligned, rotate, row_pairs
from ...algebra.jit import ZERO, Array, inline, int64, kernel, mix
from ...algebra.paulis import RotationSequence, product_phases
from ..layers import extends
from ..stopping import Control
from .scoring import child_summary, row_summary

#: By how much the sde may rise above the target's.
HEADROOM = 6
_BARRED = 1 << 40
_SLICE_BYTES = 1 << 25
_ARENA_BYTES = 700 << 20
# The last axis of _Arena.rows, the middle one of _Arena.layers, and the columns of a move.
_SCORE, _HASH = range(2)
_OPEN, _CLOSED = range(2)
_PARENT, _PAULI, _NUMBER = range(3)
#: Layers without a better score before a beam ends.
_BEAM_PATIENCE = 8
#: Children examined for each one kept, since many are repeats.
_BEAM_OVERSAMPLING = 16


class _Arena(NamedTuple):
    """Storage for the states, one slot each.

    Attributes:
        matrices: Packed channels.
        rows: ``int64[slots, 4^n, 2]``, each row's sum of sde and its hash.
        layers: ``int64[slots, 2, n]``, the Paulis of the open layer and of the one before, padded with 0.
        pairs: :func:`row_pairs`.
        phases: :func:`product_phases`.
    """

    matrices: Array
    rows: Array
    layers: Array
    pairs: Array
    phases: Array


class _States(NamedTuple):
    """States by slot, with their scores, hashes and the Paulis applied so far, padded with 0."""

    slots: Array
    scores: Array
    hashes: Array
    paths: Array

    def take(self, which: Array) -> "_States":
        return _States(*(array[which] for array in self))


@kernel
def _summarize(arena: _Arena, slot: int, pauli: int) -> np.uint64:
    """Refresh the rows that a Pauli changed (all, for Pauli 0), and hash the matrix."""
    matrix = arena.matrices[slot]
    code = ZERO
    for row in range(len(matrix)):
        if pauli == 0 or arena.phases[pauli, row] & 1:
            score, row_hash = row_summary(matrix, row)
            arena.rows[slot, row, _SCORE], arena.rows[slot, row, _HASH] = (
                score,
                int64(mix(row_hash + (score << 32))),
            )
        code += np.uint64(arena.rows[slot, row, _HASH])
    return code


@inline
def _layer_hash(arena: _Arena, slot: int, size: int) -> np.uint64:
    """Hash how the open layer sits among the rows."""
    code = ZERO
    for member in range(size):
        pauli = arena.layers[slot, _OPEN, member]
        own = np.uint64(arena.rows[slot, pauli, _HASH])
        for row in range(len(arena.phases)):
            own += np.uint64(arena.rows[slot, row, _HASH] * (arena.phases[pauli, row] & 1)) * np.uint64(3)
        code += mix(own)
    return code


@kernel
def score_children(arena: _Arena, slots: Array, size: int, scores: Array, signatures: Array) -> None:
    """Score each Pauli that can join each state's open layer of ``size`` Paulis, and hash the move."""
    for i in range(len(slots)):
        slot = slots[i]
        matrix = arena.matrices[slot]
        rows = arena.rows[slot]
        layer = arena.layers[slot, _OPEN]
        whole = 0
        base = _layer_hash(arena, slot, size)
        for row in range(len(rows)):
            whole += rows[row, _SCORE]
            base += np.uint64(rows[row, _HASH])
        for pauli in range(len(rows)):
            allowed = extends(layer, size, pauli, arena.phases)
            for member in range(len(layer)):
                allowed &= pauli != arena.layers[slot, _CLOSED, member]
            if not allowed:
                scores[i, pauli] = _BARRED
                continue
            if matrix.shape[2] == 64:  # a constant lets the compiler unroll the short rows of three qubits
                change, code = child_summary(matrix, int64(64), arena.pairs[pauli], rows)
            else:
                change, code = child_summary(matrix, matrix.shape[2], arena.pairs[pauli], rows)
            for member in range(size):
                code += rows[pauli ^ layer[member], _HASH] * 7
            scores[i, pauli], signatures[i, pauli] = (
                whole + change,
                mix(base + mix(code + rows[pauli, _HASH])),
            )


@inline
def _is_new(seen: Array, code: np.uint64) -> bool:
    slot = int64(code >> np.uint64(8)) & (len(seen) - 1)
    while seen[slot] and seen[slot] != code:
        slot = (slot + 1) & (len(seen) - 1)
    fresh = not seen[slot]
    seen[slot] = code
    return fresh


@kernel
def _build(arena: _Arena, moves: Array, size: int, free: Array, seen: Array, made: Array, count: int) -> int:
    """Carry out moves (parent slot, Pauli) until the free slots are used; ``made`` gets (move, hash)."""
    for move in range(len(moves)):
        if count == len(free):
            break
        parent = moves[move, _PARENT]
        pauli = moves[move, _PAULI]
        slot = free[count]
        if not rotate(arena.matrices[parent], arena.matrices[slot], arena.pairs[pauli], int64(1)):
            continue
        for row in range(arena.rows.shape[1]):
            arena.rows[slot, row, _SCORE], arena.rows[slot, row, _HASH] = (
                arena.rows[parent, row, _SCORE],
                arena.rows[parent, row, _HASH],
            )
        for member in range(arena.layers.shape[2]):
            arena.layers[slot, _OPEN, member] = (
                pauli if member == size else arena.layers[parent, _OPEN, member]
            )
            arena.layers[slot, _CLOSED, member] = arena.layers[parent, _CLOSED, member]
        code = _summarize(arena, slot, pauli)
        full = size + 1 == arena.layers.shape[2]
        if _is_new(seen, code if full else code + _layer_hash(arena, slot, size + 1)):
            made[count, 0], made[count, 1] = moves[move, _NUMBER], int64(code)
            count += 1
    return count


@kernel
def _list_children(scores: Array, signatures: Array, paths: Array, children: Array, keys: Array) -> int:
    """List the children that are not barred, with keys that rank them by score and then by rotations."""
    listed = 0
    for parent in range(len(scores)):
        rotations = 0
        for place in range(paths.shape[1]):
            rotations += paths[parent, place] != 0
        for pauli in range(scores.shape[1]):
            if scores[parent, pauli] < _BARRED:
                tie_break = int64(signatures[parent, pauli] >> np.uint64(52))
                children[listed] = parent * scores.shape[1] + pauli
                keys[listed] = scores[parent, pauli] << 22 | min(rotations, 1023) << 12 | tie_break
                listed += 1
    return listed


@kernel
def _list_moves(order: Array, signatures: Array, slots: Array, seen: Array, moves: Array) -> int:
    """Write a move for the first child with each signature, and return how many there are."""
    count = 0
    for place in range(len(order)):
        parent, pauli = divmod(order[place], signatures.shape[1])
        if _is_new(seen, signatures[parent, pauli]):
            moves[count, _PARENT], moves[count, _PAULI] = slots[parent], pauli
            moves[count, _NUMBER] = order[place]
            count += 1
    return count


def _first_unvisited(hashes: list[int], visited: set[int]) -> list[int]:
    """List where each hash that has not been visited first occurs."""
    first = dict[int, int]()
    for place, code in enumerate(hashes):
        if code not in visited:
            first.setdefault(code, place)
    return list(first.values())


class Beam:
    """One search from a channel matrix.

    Args:
        channel: The start. It must fit with :data:`HEADROOM`.
        breadth: How many states are kept at each step, as far as 700 MB hold them.
        control: Stops the search early.
    """

    def __init__(self, channel: Channel, breadth: int, control: Control) -> None:
        start = channel.packed(HEADROOM)
        self.width = width = (len(start).bit_length() - 1) // 2
        breadth = min(breadth, _ARENA_BYTES // ((width + 1) * start.nbytes))
        self.breadth = breadth
        self.control = control
        slots = (width + 1) * breadth
        self.arena = _Arena(
            aligned((slots, *start.shape), start.dtype),
            np.empty((slots, len(start), 2), np.int64),
            np.zeros((slots, 2, width), np.int64),
            row_pairs(width),
            product_phases(width),
        )
        self._chunk = max(1, _SLICE_BYTES // start.nbytes)
        self.arena.matrices[0] = start
        code = np.array([_summarize(self.arena, 0, 0)], np.uint64).view(np.int64)
        self._root = _States(
            np.array([0]), self.arena.rows[:1, :, _SCORE].sum(axis=1), code, np.zeros((1, 0), np.uint8)
        )

    def first_scores(self, repeats: int = 1) -> Array:
        """Score the start's child under each Pauli: the row kernel's unit of work, for tests and timing."""
        scores = np.empty((repeats, 4**self.width), np.int64)
        score_children(self.arena, np.zeros(repeats, np.int64), 0, scores, np.empty(scores.shape, np.uint64))
        return scores[0]

    def _step(self, parents: _States, size: int, free: Array) -> _States:
        """Add one Pauli to each parent's open layer, and keep the best distinct children."""
        scores = np.full((len(parents.slots), 4**self.width), _BARRED)
        signatures = np.zeros(scores.shape, np.uint64)
        for start in range(0, len(scores), self._chunk):
            part = slice(start, start + self._chunk)
            if not self.control.expired():
                score_children(self.arena, parents.slots[part], size, scores[part], signatures[part])
        children, keys = np.empty((2, scores.size), np.int64)
        listed = _list_children(scores, signatures, parents.paths, children, keys)
        children, keys = children[:listed], keys[:listed]
        examined = _BEAM_OVERSAMPLING * self.breadth
        if listed > examined + 256:
            best = np.sort(keys.argpartition(examined)[: examined + 1])
            children, keys = children[best], keys[best]
        order = children[keys.argsort(kind="stable")]
        moves = np.empty((len(order), 3), np.int64)
        seen = np.zeros(2 << len(order).bit_length(), np.uint64)
        moves = moves[: _list_moves(order, signatures, parents.slots, seen, moves)]
        seen = np.zeros(2 << len(free).bit_length(), np.uint64)
        made = np.empty((len(free), 2), np.int64)
        count = 0
        for start in range(0, len(moves), self._chunk):
            if not self.control.expired():
                count = _build(self.arena, moves[start : start + self._chunk], size, free, seen, made, count)
        parent, pauli = np.divmod(made[:count, 0], 4**self.width)
        paths = np.empty((count, parents.paths.shape[1] + 1), np.uint8)
        paths[:, :-1], paths[:, -1] = parents.paths.take(parent, 0), pauli
        return _States(free[:count], scores[parent, pauli], made[:count, 1], paths)

    def _next_layer(self, states: _States) -> list[_States]:
        """Return the children with layers of each size."""
        unused = np.ones(len(self.arena.layers), bool)
        unused[states.slots] = False
        free = np.flatnonzero(unused)
        self.arena.layers[states.slots, _CLOSED] = self.arena.layers[states.slots, _OPEN]
        self.arena.layers[states.slots, _OPEN] = 0
        by_size = []
        for size in range(self.width):
            states = self._step(states, size, free[: self.breadth])
            free = free[len(states.slots) :]
            padding = np.zeros((len(states.slots), self.width - 1 - size), np.uint8)
            by_size.append(states._replace(paths=np.concatenate([states.paths, padding], axis=1)))
        return by_size

    def run(self, max_depth: int | None) -> tuple[RotationSequence, int]:
        """Search until a Clifford is reached, ``max_depth`` layers are used, or progress stalls.

        Returns:
            The rotations that led to the lowest score, in the order applied, and that score.
        """
        states = best = self._root
        visited = set(states.hashes.tolist())
        depth = stalled = 0
        while (
            best.scores[0] and stalled < _BEAM_PATIENCE and depth != max_depth and not self.control.expired()
        ):
            self.control.report(
                f"beam search of width {self.breadth}, layer {depth + 1}, score {best.scores[0]}"
            )
            by_size = self._next_layer(states)
            pool = _States(*(np.concatenate(arrays) for arrays in zip(*by_size)))
            ranks = np.concatenate([np.arange(len(part.slots)) for part in by_size])
            order = np.lexsort((np.count_nonzero(pool.paths, axis=1), pool.scores))
            order = order[_first_unvisited(pool.hashes[order].tolist(), visited)]
            if not len(order):
                break
            depth += 1
            stalled += 1
            if pool.scores[order[0]] < best.scores[0]:
                best = pool.take(order[:1])
                stalled = 0
            # Full layers often score worse on the way to a shallow circuit, so every size keeps a share.
            favoured = ranks[order] < self.breadth // 4
            states = pool.take(np.append(order[favoured], order[~favoured])[: self.breadth])
            visited.update(states.hashes.tolist())
        return [(int(pauli), 1) for pauli in best.paths[0] if pauli], int(best.scores[0])
