"""The shortest word for an exact one-qubit unitary, read off its rotation of the Bloch sphere."""

import numpy as np

from ...algebra import local_cliffords
from ...algebra.gate_codes import SDG, H, S, T
from ...algebra.local_cliffords import FIRST_GATE, LENGTH
from .omega_integers import Omega, add, conjugate, multiply, negated, times_omega, to_complex
from .words import Codes, word_matrix

#: The gates of an eighth turn about X, Y and Z.
AXIS_TURNS = (bytes([H, T, H]), bytes([SDG, H, T, H, S]), bytes([T]))
# A number a + b√2, and a row of three.
_Row = list[tuple[int, int]]


def _twice_real(number: Omega) -> tuple[int, int]:
    return 2 * number[0], number[1] - number[3]


def _bloch_rows(u: Omega, v: Omega) -> list[_Row]:
    """Return the rotation of [[u, −v†], [v, u†]], times a power of √2."""
    uu, vv, uv = multiply(u, u), multiply(v, v), multiply(u, v)
    mixed = multiply(conjugate(u), v)
    plus, minus, mixed, uv = add(uu, vv), add(uu, negated(vv)), add(mixed, mixed), add(uv, uv)
    height = add(multiply(u, conjugate(u)), negated(multiply(v, conjugate(v))))
    entries = [
        [minus, times_omega(minus, 6), mixed],
        [times_omega(plus, 2), plus, times_omega(mixed, 6)],
        [negated(uv), times_omega(uv, 2), height],
    ]
    return [[_twice_real(entry) for entry in row] for row in entries]


def exact_word(u: Omega, v: Omega, exponent: int) -> Codes:
    """Return a word with the fewest T gates for [[u, −v†], [v, u†]] / √2^exponent, up to phase."""
    rows, word = _bloch_rows(u, v), b""
    while True:
        while not any(a & 1 for row in rows for a, _ in row):
            rows = [[(b, a >> 1) for a, b in row] for row in rows]
        if sum(a * a + 2 * b * b for a, b in rows[0]) == 1:
            break
        # The row with the lowest denominator is the axis of the last turn.
        axis = next(axis for axis, row in enumerate(rows) if not any(a & 1 for a, _ in row))
        first, second = (axis + 1) % 3, (axis + 2) % 3
        pairs = list(zip(rows[first], rows[second]))
        rows[first] = [(a + c, b + d) for (a, b), (c, d) in pairs]
        rows[second] = [(c - a, d - b) for (a, b), (c, d) in pairs]
        rows[axis] = [(2 * b, a) for a, b in rows[axis]]
        word = AXIS_TURNS[axis] + word
    top, bottom = to_complex(u, exponent), to_complex(v, exponent)
    matrix = np.array([[top, -bottom.conjugate()], [bottom, top.conjugate()]])
    spelling = local_cliffords.standard_spellings()[
        local_cliffords.classify(word_matrix(word).conj().T @ matrix)[0]
    ]
    return bytes(spelling[FIRST_GATE : FIRST_GATE + spelling[LENGTH]].tolist()) + word
