"""Group the arbitrary rotations of a gate list into *units*, and approximate each unit as a whole.

A unit is one rotation, or a run of one-qubit gates with several rotations. One Clifford+T sequence, called a
*word*, replaces it.
"""

from typing import NamedTuple

import numpy as np

from .. import tuning
from ..algebra.gate_codes import CODE, RZ, SECOND
from ..algebra.jit import Array
from ..gate_lists.angles import EIGHTH, ROUNDING, Angles
from ..gate_lists.gates import is_rz, is_t
from ..gate_lists.runs import runs_with
from ..rotations.program import Program
from ..support.deadlines import Expired, never
from .one_qubit.direct_search import direct_word, direct_work
from .one_qubit.magnitude import magnitude_word
from .one_qubit.words import Approximant, Codes, measured, rz_matrix, shortened, word_matrix
from .one_qubit.z_rotations import mirrored, rotation_word, turned

#: The rotations that any one-qubit unitary can be written in.
EULER_ANGLES = 3
#: The work that direct searches may do: for each unitary, which the other way would take too, and by effort.
_DIRECT_WORK_EACH, _DIRECT_WORK_SPARE = 2e7, (0, 1e8, 1e9, 2e10)


class Shape(NamedTuple):
    """Arbitrary angles in time order, and the exact gates before, between and after them."""

    angles: tuple[float, ...]
    between: tuple[Codes, ...] = (b"", b"")

    def joined(self, words: list[Codes]) -> Codes:
        """Put a word in each angle's place."""
        return b"".join(exact + word for exact, word in zip(self.between, [*words, b""]))

    def matrix(self) -> Array:
        """Multiply out."""
        matrix = word_matrix(self.between[0])
        for angle, exact in zip(self.angles, self.between[1:]):
            matrix = word_matrix(exact) @ rz_matrix(angle) @ matrix
        return matrix


class Unit(NamedTuple):
    """Rows of a gate list that one word replaces, the numbers of their angles, and what they do."""

    rows: Array
    numbers: list[int]
    shape: Shape


def numeric_rotations(program: Program) -> Array:
    """Mark the rows that can be approximated."""
    marked = is_rz(program.gates)
    marked[marked] = ~program.angles.is_symbolic[program.gates[marked, SECOND]]
    return marked


def units_of(program: Program, join_runs: bool) -> list[Unit]:
    """Split the numeric rotations into units: each on its own, or those of a run together."""
    gates = program.gates
    numeric = numeric_rotations(program)
    units = []
    # A symbolic angle outweighs all others, so its run is not joined.
    weights = numeric - len(gates) * (is_rz(gates) & ~numeric)
    for rows in runs_with(gates, weights, 2) if join_runs else ():
        run = gates[rows]
        own = numeric[rows]
        between = bytes(np.where(own, RZ, run[:, CODE]).tolist()).split(bytes([RZ]))
        shape = Shape(tuple(program.angles.signed(run[own]).tolist()), tuple(between))
        units.append(Unit(rows, run[own, SECOND].tolist(), shape))
        numeric[rows] = False
    rows = np.flatnonzero(numeric)
    singles = zip(rows[:, None], gates[rows, SECOND].tolist(), program.angles.signed(gates[rows]).tolist())
    return units + [Unit(row, [number], Shape((angle,))) for row, number, angle in singles]


def unit_weights(program: Program, units: list[Unit], weights: Array) -> Array:
    """Weigh each row of a gate list: a T gate as 1, and each unit as given, at its last row."""
    by_row = is_t(program.gates).astype(np.int64)
    for unit, weight in zip(units, weights.tolist()):
        by_row[unit.rows] = 0
        by_row[unit.rows[-1]] = weight
    return by_row


def affords_direct_search(count: int, error: float, effort: int) -> bool:
    """Tell whether so many distinct unitaries may each get a direct search to an error."""
    return count * (direct_work(error) - _DIRECT_WORK_EACH) <= _DIRECT_WORK_SPARE[effort]


def words_worth(rotations: int, direct: bool) -> float:
    """Estimate the length of a run's word, as a multiple of one rotation's."""
    return 1 if direct else min(rotations, tuning.MAGNITUDE_T_PER_BIT / tuning.ROTATION_T_PER_BIT)


def lifted_word(angles: Angles, number: int, angle: float) -> Codes | None:
    """Return the word from which an angle was lifted, unless another has merged with it since."""
    if number not in angles.words:
        return None
    (was, codes), value = angles.words[number], float(angles.values[number])
    if abs(np.remainder(value - was + EIGHTH / 2, EIGHTH) - EIGHTH / 2) > 8 * ROUNDING:
        return None
    return turned(codes, was, value) if angle == value else mirrored(turned(codes, was, value))


def joined_word(shape: Shape, error: float, direct: bool, expired: Expired = never) -> Approximant:
    """Approximate a run of several rotations as one unitary, by a longer word if time is up."""
    target = shape.matrix()
    # Each factor of the target has been rounded.
    rounding = 2 * ROUNDING * len(shape.angles)
    found = direct_word(target, error - rounding, expired) if direct else None
    if found is None and len(shape.angles) > 2:
        found = magnitude_word(target, error - rounding)
    if found is None:
        words = [rotation_word(angle, (error - rounding) / 2).codes for angle in shape.angles]
        found = measured(shortened(shape.joined(words)), target)
    return found._replace(error=found.error + rounding)


def unit_word(shape: Shape, error: float, direct: bool, expired: Expired = never) -> Approximant:
    """Approximate a unit."""
    if len(shape.angles) > 1:
        return joined_word(shape, error, direct, expired)
    return rotation_word(shape.angles[0], error)
