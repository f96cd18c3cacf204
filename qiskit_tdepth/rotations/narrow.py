"""Find sets of rotations that a Clifford maps onto a few qubits, however many wires they touch.

Such a set is called a *window*, and is small enough for exact synthesis. It is convex: no rotation outside
the set has to run between two of its members.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..algebra.echelon import express
from ..algebra.frames import anticommutes
from ..algebra.gate_codes import CODE, PIN_BIT
from ..algebra.generators import RandomSource, random_below, random_seed, random_source
from ..algebra.jit import Array, bit, draw, inline, int64, kernel, subroutine
from ..algebra.paulis import anticommute, reduce_by
from .sequence import Rotations

BEFORE, INSIDE, AFTER = range(3)
# The rows of the results for several windows.
_START, _RELATIONS = range(2)
#: The fewest rotations that a window may be limited to, and the most by width: what a narrow beam can solve.
_SMALLEST_WINDOW, _LARGEST_WINDOW = 8, (0, 0, 48, 32, 24)
#: How many rows a window may spread over.
_WINDOW_REACH = 96
#: Windows grown for each one that is solved, since growing is far cheaper.
_WINDOW_SEEDS = 8


def symplectic_basis(paulis: list[int], width: int) -> tuple[list[int], list[tuple[int, int]]]:
    """Split the group of some Paulis into central generators and anticommuting pairs (X, Z).

    Lists that differ by a Clifford give bases that differ by the same Clifford.
    """
    rest = []
    echelon = list[int]()
    central = []
    pairs = []
    for pauli in paulis:
        if reduced := reduce_by(pauli, echelon):
            echelon.append(reduced)
            rest.append(pauli)
    while rest:
        z = rest.pop(0)
        x = next((other for other in rest if anticommute(other, z, width)), 0)
        if not x:
            central.append(z)
            continue
        rest.remove(x)
        pairs.append((x, z))
        rest = [p ^ x * anticommute(p, z, width) ^ z * anticommute(p, x, width) for p in rest]
    return central, pairs


@inline
def _qubits_needed(echelon: Array, rank: int, gram: Array) -> int:
    """Return the rank less half the rank of the commutation matrix."""
    paired = 0
    for a in range(rank):
        gram[a] = 0
        for b in range(rank):
            gram[a] |= anticommutes(echelon, a, echelon, b) << b
        for b in range(a):
            gram[a] = min(gram[a], gram[a] ^ gram[b])
        paired += gram[a] != 0
    return rank - paired // 2


@subroutine
def _grow(
    rotations: Rotations,
    start: int,
    limits: tuple[int, int],
    seed: Array,
    sides: Array,
    echelon: Array,
    facts: Array,
    gram: Array,
) -> int:
    """Grow a window, and return its size less its rank."""
    paulis, _, marks = rotations
    most_qubits, most_rotations = limits
    size = 0
    rank = int64(0)
    eager = draw(seed, int64(4))
    for offset in range(len(sides)):
        i = start + offset
        blocked = marks[i, CODE] >= PIN_BIT
        related = False
        for earlier in range(offset - 1, -1, -1):  # what blocks a row is most often just before it
            if blocked:
                break
            if sides[earlier] != BEFORE and anticommutes(paulis, i, paulis, start + earlier):
                blocked = sides[earlier] == AFTER
                related = True
        sides[offset] = AFTER if blocked or related else BEFORE
        if blocked or size == most_rotations:
            continue
        if express(paulis, i, echelon, facts, rank) == bit(rank):
            # An unrelated rotation may belong here, or may use up a qubit that a related one needs.
            if (rank and not related and draw(seed, int64(3)) >= eager) or _qubits_needed(
                echelon, rank + 1, gram
            ) > most_qubits:
                continue
            rank += 1
        sides[offset] = INSIDE
        size += 1
    return size - rank


@kernel
def _grow_several(
    rotations: Rotations,
    candidates: Array,
    qubits: int,
    source: RandomSource,
    results: Array,
    sides: Array,
    scratch: tuple[Array, Array, Array, Array],
) -> int:
    """Grow a window for each row of ``sides``, and return the most relations that one has."""
    seed, echelon, facts, gram = scratch
    for window in range(len(sides)):
        results[_START, window] = candidates[random_below(source, len(candidates))]
    most_relations = 0
    for window in range(len(sides)):
        start = results[_START, window]
        sizes = _LARGEST_WINDOW[qubits] + 1 - _SMALLEST_WINDOW
        limits = qubits, _SMALLEST_WINDOW + random_below(source, sizes)
        seed[0] = random_seed(source)
        own = sides[window, : len(rotations.angles) - start]
        results[_RELATIONS, window] = _grow(rotations, start, limits, seed, own, echelon, facts, gram)
        most_relations = max(most_relations, results[_RELATIONS, window])
    return most_relations


class Window(NamedTuple):
    """Some rows from ``start`` on, which may be sorted by side: ``BEFORE``, ``INSIDE`` or ``AFTER``."""

    start: int
    sides: Array

    def rows(self, side: int) -> Array:
        """List the rows on one side."""
        return self.start + (self.sides == side).nonzero()[0]


class WindowGrower:
    """Grows windows forward from random members of some rows, and keeps its tables between calls."""

    def __init__(self, rotations: Rotations, candidates: Array) -> None:
        self._rotations = rotations
        self._candidates = candidates
        self._results = np.empty((2, _WINDOW_SEEDS), np.int64)
        self._sides = np.empty((_WINDOW_SEEDS, _WINDOW_REACH), np.int64)
        rows = 2 * len(_LARGEST_WINDOW)  # more than the rank of any window
        self._scratch = (
            np.empty(1, np.int64),
            np.empty((rows, rotations.paulis.shape[1]), np.uint64),
            np.empty((rows, 2), np.uint64),
            np.empty(rows, np.int64),
        )

    def windows(self, qubits: int, fewest_relations: int, rng: np.random.Generator) -> Iterator[Window]:
        """Grow a few windows on two to four qubits, and yield those with enough relations, the most first."""
        tables = self._results, self._sides, self._scratch
        most = _grow_several(self._rotations, self._candidates, qubits, random_source(rng), *tables)
        if most < fewest_relations:
            return
        starts, relations = self._results.tolist()
        for number in sorted(range(len(starts)), key=relations.__getitem__, reverse=True):
            if relations[number] >= fewest_relations:
                start = starts[number]
                yield Window(start, self._sides[number, : self._rotations.size - start].copy())
