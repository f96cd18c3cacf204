"""Store the arbitrary angles of a gate list in a table, to which its RZ gates refer by number."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..algebra.gate_codes import CODE, RZ, SECOND
from ..algebra.jit import Array

#: The angle of a T gate.
EIGHTH = np.pi / 4
#: What one operation on an angle in doubles may add to the error.
ROUNDING = 5e-16
#: A sum of parameters, or of other expressions in them, by their coefficients.
LinearForm = dict[Any, float]


class Angles(NamedTuple):
    """The angles of a gate list's ``RZ`` rows. No two rows share one.

    Attributes:
        values: ``float64[k]``, within ±2π. For a symbolic angle, the numeric part.
        symbols: The rest of each symbolic angle.
        allowances: ``float64[k]``, the error that each may spend on its own account. Merging adds them.
        tolerances: ``float64[k]``, the error within which each counts as a multiple of π/4.
        words: For an angle that was lifted from a word, its value then and that word's gate codes.
    """

    values: Array
    symbols: dict[int, LinearForm]
    allowances: Array
    tolerances: Array
    words: dict[int, tuple[float, bytes]]

    @classmethod
    def of(cls, values: Any, allowance: Any = 0.0, tolerance: Any = 0.0) -> Angles:
        """Make a table of numbers."""
        values = np.array(values, float)
        # Subtracting a rounded 4π would spoil a large angle.
        values = np.where(np.abs(values) > 2 * np.pi, 2 * np.angle(np.exp(0.5j * values)), values)
        zeros = np.zeros(len(values))
        return cls(values, {}, zeros + allowance, zeros + tolerance, {})

    def extended(self, more: Angles) -> Angles:
        """Append numeric angles."""
        words = {len(self.values) + number: word for number, word in more.words.items()}
        return Angles(
            np.append(self.values, more.values),
            self.symbols,
            np.append(self.allowances, more.allowances),
            np.append(self.tolerances, more.tolerances),
            self.words | words,
        )

    def signed(self, rows: Array) -> Array:
        """Return the angle by which each of some ``RZ`` and ``RZDG`` rows turns."""
        return np.where(rows[:, CODE] == RZ, 1, -1) * self.values[rows[:, SECOND]]

    @property
    def is_symbolic(self) -> Array:
        """Which angles have free parameters."""
        symbolic = np.zeros(len(self.values), bool)
        symbolic[list(self.symbols)] = True
        return symbolic

    @property
    def gaps(self) -> Array:
        """The error of moving each angle to the nearest multiple of π/4."""
        gaps = np.abs(self.values - EIGHTH * np.rint(self.values / EIGHTH)) / 2
        return np.where(self.is_symbolic, np.inf, gaps)


NO_ANGLES = Angles.of([])
