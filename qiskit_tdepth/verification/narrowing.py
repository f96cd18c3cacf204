"""Restrict a sequence of gates and rotations to the wires that it acts on, before the checker merges it.

This saves memory, because the size of a Clifford tableau grows with the square of its width.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .record import ABOUT, CX, PAULI, Array, Run


def lettered_wires(paulis: Array) -> Array:
    """List the wires on which any of some packed Paulis has a letter."""
    x, z = np.split(np.bitwise_or.reduce(paulis, axis=0), 2)
    return np.flatnonzero(np.unpackbits((x | z).view(np.uint8), bitorder="little"))


def moved_paulis(paulis: Array, sources: Array, targets: Array, width: int) -> Array:
    """Make Paulis on ``width`` wires, with the letter of each source wire on its target wire."""
    old_limbs = paulis.shape[1] // 2
    new_limbs = width // 64 + 1
    result = np.zeros((len(paulis), 2, new_limbs), np.uint64)
    halves = paulis.reshape(len(paulis), 2, old_limbs)
    # Wires that are neighbours in one limb, both before and after, move together.
    is_apart = (np.diff(sources, prepend=-2) != 1) | (np.diff(targets, prepend=-2) != 1)
    starts = np.flatnonzero(is_apart | (sources % 64 == 0) | (targets % 64 == 0))
    sizes = np.diff(starts, append=len(sources))
    for source, target, size in zip(sources[starts].tolist(), targets[starts].tolist(), sizes.tolist()):
        letters = halves[:, :, source // 64] >> np.uint64(source % 64) & np.uint64((1 << size) - 1)
        result[:, :, target // 64] |= letters << np.uint64(target % 64)
    return result.reshape(len(paulis), 2 * new_limbs)


def _without_lone_wires(run: Run, width: int) -> Run:
    """Drop each wire that nothing joins to another, if its rotations by unknown angles cancel one by one.

    Those are the operations on qubits without gates, such as a barrier across the whole circuit.
    """
    codes, wires, targets = run.ops.T
    is_unknown = (codes > ABOUT) & (codes < PAULI) & (run.terms != 0)
    is_lone = np.ones(width, bool)
    is_lone[wires[~is_unknown & (codes != PAULI)]] = False
    is_lone[targets[codes == CX]] = False
    is_lone[lettered_wires(run.paulis)] = False
    rows = np.flatnonzero(is_unknown)
    rows = rows[is_lone[wires[rows]]]
    left = defaultdict[int, list[tuple[int, float, int]]](list)
    for wire, code, angle, term in zip(
        *(own[rows].tolist() for own in (wires, codes, run.angles, run.terms))
    ):
        if left[wire] and left[wire][-1] == (code, -angle, -term):
            left[wire].pop()
        else:
            left[wire].append((code, angle, term))
    is_lone[[wire for wire, rotations in left.items() if rotations]] = False
    is_kept = np.ones(len(codes), bool)
    is_kept[rows] = ~is_lone[wires[rows]]
    return run if is_kept.all() else run.take(is_kept)


class NarrowRun(NamedTuple):
    """A run on some of a circuit's wires, which are numbered by their position.

    Attributes:
        run: The run, which is the identity on all other wires.
        wires: Those wires, in rising order.
        whole_width: The number of all wires.
    """

    run: Run
    wires: Array
    whole_width: int

    @classmethod
    def of(cls, run: Run, width: int) -> "NarrowRun":
        """Narrow a run, unless that would leave its Paulis more than half as long."""
        whole = cls(run, np.arange(width), width)
        if width < 64:
            return whole
        run = _without_lone_wires(run, width)
        codes, wires, targets = run.ops.T
        used = np.unique(
            np.concatenate([wires[codes != PAULI], targets[codes == CX], lettered_wires(run.paulis)])
        )
        if 2 * len(used) > width:
            return whole
        ops = run.ops.copy()
        ops[codes != PAULI, 1] = np.searchsorted(used, wires[codes != PAULI])
        ops[codes == CX, 2] = np.searchsorted(used, targets[codes == CX])
        paulis = moved_paulis(run.paulis, used, np.arange(len(used)), len(used))
        return cls(run._replace(ops=ops, paulis=paulis), used, width)

    def widened(self, rotations: Run) -> Run:
        """Put some rotations about whole Paulis, on these wires, back on all wires."""
        if len(self.wires) == self.whole_width:
            return rotations
        places = np.arange(len(self.wires))
        return rotations._replace(paulis=moved_paulis(rotations.paulis, places, self.wires, self.whole_width))
