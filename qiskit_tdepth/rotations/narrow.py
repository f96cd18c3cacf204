"""Find convex sets of rotations that fit on a few qubits after a Clifford, however many wires they touch."""

import numpy as np

from .. import tuning
from ..algebra.echelon import express
from ..algebra.frames import anticommutes
from ..algebra.gate_codes import CODE, PIN_BIT
from ..algebra.jit import Array, bit, draw, inline, int64, kernel
from ..algebra.paulis import anticommute, reduce_by
from .sequence import Rotations

BEFORE, INSIDE, AFTER = range(3)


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


@kernel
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
        for earlier in range(offset):
            if not blocked and sides[earlier] != BEFORE and anticommutes(paulis, i, paulis, start + earlier):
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


def grow_window(rotations: Rotations, start: int, qubits: int, most: int, seed: int) -> tuple[Array, int]:
    """Grow a window forward from a rotation.

    Returns:
        ``BEFORE``, ``INSIDE`` or ``AFTER`` for some rows from ``start`` on, which may be sorted that way; and
        the number of relations among the window's Paulis.
    """
    sides = np.empty(min(tuning.WINDOW_REACH, rotations.size - start), np.int64)
    rows = 2 * qubits + 1
    echelon = np.empty((rows, rotations.paulis.shape[1]), np.uint64)
    facts = np.empty((rows, 2), np.uint64)
    limits = qubits, most
    return sides, _grow(
        rotations, start, limits, np.array([seed]), sides, echelon, facts, np.empty(rows, np.int64)
    )
