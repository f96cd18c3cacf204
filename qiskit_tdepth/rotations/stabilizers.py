"""Use the Paulis that leave the state alone: to drop rotations, to merge them, and to widen layers.

A *witness* is a pin whose Pauli stabilizes the state. It goes on doing so until something anticommutes
with it. Until then, a rotation may be multiplied by it.
"""

from itertools import pairwise

import numpy as np

from ..algebra.frames import pack, unpack
from ..algebra.gate_codes import CODE, PIN_Z, SECOND, T
from ..algebra.jit import Array
from ..algebra.paulis import Echelon, anticommute, product_phase
from .scheduling import Schedule
from .sequence import FOLLOWER, HELD, Rotations

#: A Pauli as an integer, and its sign.
_Signed = tuple[int, int]


class _Group:
    """Stabilizers in echelon form, each under its highest bit."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.members: dict[int, _Signed] = {}
        self._pivots = 0
        self._x_bits = (1 << width) - 1

    def times(self, left: _Signed, right: _Signed) -> _Signed:
        """Multiply two commuting Paulis."""
        return left[0] ^ right[0], left[1] * right[1] * (1 - product_phase(left[0], right[0], self.width))

    def reduced(self, pauli: _Signed) -> _Signed:
        """Return the one form that all Paulis with the same action on the state share."""
        while shared := pauli[0] & self._pivots:
            pauli = self.times(pauli, self.members[shared.bit_length()])
        return pauli

    def add(self, pauli: _Signed) -> None:
        """Add a stabilizer."""
        if (pauli := self.reduced(pauli))[0]:
            self.members[pauli[0].bit_length()] = pauli
            self._pivots |= 1 << pauli[0].bit_length() - 1

    def meet(self, pauli: int) -> bool:
        """Keep the stabilizers that commute with a Pauli, and tell whether that is all of them."""
        swapped = pauli >> self.width | (pauli & self._x_bits) << self.width
        hit = [pivot for pivot, (own, _) in self.members.items() if (own & swapped).bit_count() & 1]
        if hit:
            lost = self.members.pop(lowest := min(hit))
            self._pivots ^= 1 << lowest - 1
            self.members |= {pivot: self.times(self.members[pivot], lost) for pivot in hit if pivot != lowest}
        return not hit


def witness_rows(rotations: Rotations, witnesses: Array) -> Array:
    """Mark the rows of some pins."""
    return (rotations.marks[:, CODE] == PIN_Z) & np.isin(rotations.marks[:, SECOND], witnesses)


def simplified(rotations: Rotations, width: int, witnesses: Array) -> tuple[Rotations, int]:
    """Clear each T rotation about a stabilizer, and give one Pauli to those that act alike, so they merge.

    Returns:
        The rotations, and the phase of those cleared, in units of π/8.
    """
    group, phase = _Group(width), 0
    paulis, angles, earlier = unpack(rotations.paulis, width), rotations.angles.tolist(), dict[int, int]()
    kinds = zip(witness_rows(rotations, witnesses).tolist(), (rotations.marks[:, CODE] == T).tolist())
    for row, (is_witness, is_t) in enumerate(kinds):
        if group.meet(paulis[row]) and is_t and group.members:
            form, sign = group.reduced((paulis[row], 1))
            twin = earlier.setdefault(form, paulis[row])
            twin_form, twin_sign = group.reduced((twin, 1))
            if not form:
                paulis[row], angles[row], phase = 0, sign * angles[row], phase - sign * angles[row]
            elif twin_form == form and not anticommute(twin, paulis[row], width):
                paulis[row], angles[row] = twin, angles[row] * sign * twin_sign
        if is_witness:
            group.add((paulis[row], angles[row]))
    return Rotations(pack(paulis, width), np.array(angles, np.int64), rotations.marks), phase


def widened(plan: Schedule, width: int, witnesses: Array, spare: int) -> tuple[Rotations, list[int]]:
    """Make the dependent Paulis of each layer independent, as far as there are stabilizers at its time.

    Args:
        plan: A schedule with any slack.
        width: The number of qubits.
        witnesses: The numbers of the pins that are witnesses.
        spare: How many dependent Paulis a layer may keep, for wires that are clean throughout.

    Returns:
        The rotations, and for each layer how many stabilizers it could use.
    """
    rotations, group, rooms = plan.rotations, _Group(width), []
    paulis, angles = unpack(rotations.paulis, width), rotations.angles.tolist()
    is_witness, codes = witness_rows(rotations, witnesses).tolist(), rotations.marks[:, CODE].tolist()
    for start, stop in pairwise(plan.group_starts().tolist()):
        for row in range(start, stop):
            group.meet(paulis[row])
        if is_witness[start]:
            group.add((paulis[start], angles[start]))
        if codes[start] not in (T, HELD) or FOLLOWER in codes[start:stop]:
            continue
        span = Echelon()
        dependent = [row for row in range(start, stop) if not span.add(paulis[row])]
        usable = [
            member
            for member in sorted(group.members.values(), key=lambda own: own[0].bit_count())
            if span.add(member[0])
        ]
        for row, member in zip(dependent[spare:], usable):
            paulis[row], angles[row] = group.times((paulis[row], angles[row]), member)
        rooms.append(len(usable))
    return Rotations(pack(paulis, width), np.array(angles, np.int64), rotations.marks), rooms
