"""Synthesize a unitary by the column reduction of Giles and Selinger (arXiv:1212.0506).

The circuits are deep, but the method always terminates, so it is the last resort of exact synthesis. Every
step acts on two basis states and has determinant 1, so no ancilla is needed.
"""

from itertools import combinations

import numpy as np

from ...algebra import ring
from ...algebra.controlled_rotations import controlled_rotation, flip
from ...algebra.jit import Array
from ...algebra.paulis import RotationSequence, inverse, product_phase
from ...algebra.unitary import ExactUnitary
from ...errors import LimitError

#: The reduction of one column can double the denominators of the rest; this bounds the result.
MAX_ROTATIONS = 2_000_000


def _valuations(values: Array) -> Array:
    """Return how often δ = 1 + ω divides each entry, up to 16."""
    a, b, c, d = (values % 256).astype(np.int64)
    norm = (a * a + b * b + c * c + d * d) ** 2 - 2 * (a * b + b * c + c * d - d * a) ** 2 | 1 << 16
    return np.bitwise_count((norm & -norm) - 1).astype(np.int64)


class _Reduction:
    """A matrix whose rows each have their own denominator, and the sequence applied to it so far."""

    def __init__(self, start: ExactUnitary) -> None:
        self.width = start.width
        self.sequence = RotationSequence()
        odd = start.determinant_power() >> (self.width - 1)
        if odd:
            self.sequence.append((1 << self.width, -odd))
        start = start.then(self.sequence)
        self.rows = [
            ring.lowest_terms(row.astype(object), start.exponent) for row in start.numerators.swapaxes(0, 1)
        ]

    def _pair(self, first: int, second: int) -> tuple[RotationSequence, int, int, int]:
        """Return the flip −iX of two basis states, their X and Z, and the sign of that Z on the first."""
        x, low = first ^ second, (first ^ second) & -(first ^ second)
        masks = [1 << wire | (low if x >> wire & 1 else 0) for wire in range(self.width) if 1 << wire != low]
        controls = [(mask << self.width, (-1) ** (mask & first).bit_count()) for mask in masks]
        return (
            flip(controls, x, low << self.width, self.width),
            x,
            low << self.width,
            -1 if first & low else 1,
        )

    def _turn(self, row: int, power: int) -> None:
        self.rows[row] = ring.times_omega(self.rows[row][0], power), self.rows[row][1]

    def aligned(self, rows: list[int]) -> tuple[Array, int]:
        """Put rows over one denominator, as ``[4, rows, columns]``."""
        exponent = max(self.rows[row][1] for row in rows)
        scaled = []
        for values, own in (self.rows[row] for row in rows):
            halves, odd = divmod(exponent - own, 2)
            scaled.append((ring.times_root_two(values) if odd else values) * 2**halves)
        return np.stack(scaled, axis=1), exponent

    def hadamard(self, first: int, second: int, power: int) -> None:
        """Apply −i/√2 · [[1, ω^−power], [ω^power, −1]]."""
        sequence, x, z, sign = self._pair(first, second)
        into = [(z, -power * sign), (x ^ z, sign * (2 - product_phase(z, x, self.width)))]
        self.sequence += into + sequence + inverse(into)
        values, exponent = self.aligned([first, second])
        upper = values[:, 0]
        lower = ring.times_omega(values[:, 1], -power)
        self.rows[first] = ring.lowest_terms(ring.times_omega(upper + lower, 6), exponent + 1)
        self.rows[second] = ring.lowest_terms(ring.times_omega(upper - lower, 6 + power), exponent + 1)

    def swap(self, first: int, second: int, sign: int) -> None:
        """Apply sign · iX."""
        sequence = self._pair(first, second)[0]
        self.sequence += inverse(sequence) if sign > 0 else sequence
        self.rows[first], self.rows[second] = self.rows[second], self.rows[first]
        self._turn(first, 2 * sign)
        self._turn(second, 2 * sign)

    def shift_phase(self, first: int, second: int, power: int) -> None:
        """Apply diag(ω^−power, ω^power)."""
        sequence, _, z, sign = self._pair(first, second)
        self.sequence += [(z, power * sign), *inverse(sequence), (z, -power * sign), *sequence]

    def power_at(self, row: int, column: int) -> int:
        """Return j for an entry that is ω^j."""
        entry = self.rows[row][0][:, column]
        place = int(np.flatnonzero(entry)[0])
        return place + 4 * int(entry[place] < 0)

    def reduce_column(self, column: int, rows: list[int]) -> int:
        """Bring a column to a single entry, and return its row."""
        while len(self.sequence) <= MAX_ROTATIONS:
            values, exponent = ring.lowest_terms(*self._column(column, rows))
            if exponent == 0:
                return rows[int(np.flatnonzero((values != 0).any(axis=0))[0])]
            small = (values % 256).astype(np.int64)
            valuations = _valuations(small)
            first, second = np.array(list(combinations(np.flatnonzero(valuations == valuations.min()), 2))).T
            turned = np.stack([ring.times_omega(small[:, second], -power) for power in range(4)], axis=1)
            gains = np.minimum(
                _valuations(small[:, None, first] + turned), _valuations(small[:, None, first] - turned)
            )
            sizes = np.array([self.rows[row][1] for row in rows])
            # Rows with small denominators go first, which slows the growth of the other columns.
            scores = np.where(
                gains > valuations.min() + 2, gains - 2 * np.maximum(sizes[first], sizes[second]), -(1 << 60)
            )
            power, pair = np.unravel_index(np.argmax(scores), scores.shape)
            self.hadamard(rows[first[pair]], rows[second[pair]], int(power))
        raise LimitError(
            f"exact synthesis of this matrix by column reduction needs more than {MAX_ROTATIONS:,} "
            "rotations; pass a circuit instead of the matrix"
        )

    def _column(self, column: int, rows: list[int]) -> tuple[Array, int]:
        values, exponent = self.aligned(rows)
        return values[:, :, column], exponent

    def clear_diagonal(self) -> None:
        """Cancel the phases of a diagonal matrix, one monomial of its phase polynomial at a time."""
        states = range(2**self.width)
        powers = np.array([self.power_at(state, state) for state in states])
        powers -= powers[0]
        for state in sorted(states[1:], key=int.bit_count):
            wires = [1 << (self.width + wire) for wire in range(self.width) if state >> wire & 1]
            if excess := int(powers[state]) % 2 ** (len(wires) - 1):
                self.shift_phase(state, states[-1], excess)
                powers[[state, -1]] += -excess, excess
            if power := int(powers[state]) % 8:
                self.sequence += controlled_rotation(
                    [(wire, -1) for wire in wires], 0, 2 * power, self.width
                )[1:]
                powers[np.bitwise_and(states, state) == state] -= power


def reduce_columns(start: ExactUnitary) -> RotationSequence:
    """Find rotations that, applied after a unitary that needs no ancilla, leave only a phase."""
    work = _Reduction(start)
    left = list(range(2**start.width))
    while left:
        values, exponent = work.aligned(left)
        column = min(left, key=lambda column: ring.lowest_terms(values[:, :, column], exponent)[1])
        row = work.reduce_column(column, left)
        if row != column:
            work.swap(row, column, -1 if work.power_at(row, column) < 4 else 1)
        left.remove(column)
    work.clear_diagonal()
    return [(pauli, part) for pauli, angle in work.sequence for part in _odd_and_even(angle)]


def _odd_and_even(angle: int) -> list[int]:
    return [angle] if angle % 2 == 0 or abs(angle) == 1 else [1, angle - 1]
