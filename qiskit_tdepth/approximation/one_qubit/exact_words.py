"""Find the shortest Clifford+T sequence, called a *word*, for an exact one-qubit unitary.

The method is that of Kliuchnikov, Maslov and Mosca (arXiv:1206.5236). One of the four gates H·T^(−j) lowers
the denominator of the first column. That step is repeated until a diagonal matrix is left.
"""

import numpy as np

from ...algebra.gate_codes import SDG, TDG, H, S, T, X, Z
from ...algebra.jit import Array, inline, int64, kernel, lowest_bit
from .omega_integers import Omega
from .words import Codes

#: The gates of an eighth turn about X, Y and Z.
AXIS_TURNS = (bytes([H, T, H]), bytes([SDG, H, T, H, S]), bytes([T]))
_POWERS = [bytes(codes) for codes in ((), (T,), (S,), (S, T), (Z,), (Z, T), (SDG,), (TDG,))]
_STEPS = [bytes([H]) + power for power in _POWERS[:4]]


@inline
def _turn_back(number: Array) -> None:
    """Divide by ω."""
    number[0], number[1], number[2], number[3] = number[1], number[2], number[3], -number[0]


@inline
def _valuation_of_sum(u: Array, v: Array) -> int:
    """Count the factors 1 + ω of a sum. Only low bits matter, so the products may overflow."""
    a, b, c, d = u[0] + v[0], u[1] + v[1], u[2] + v[2], u[3] + v[3]
    whole, root = a * a + b * b + c * c + d * d, a * b + b * c + c * d - d * a
    return min(2 * lowest_bit(whole), 2 * lowest_bit(root) + 1)


@inline
def _is_even(number: Array) -> bool:
    """Tell whether √2 divides a number."""
    return ((number[0] ^ number[2]) | (number[1] ^ number[3])) & 1 == 0


@inline
def _divide_by_root_two(number: Array) -> None:
    a, b, c, d = number[0], number[1], number[2], number[3]
    number[0] = (b - d) >> 1
    number[1] = (a + c) >> 1
    number[2] = (b + d) >> 1
    number[3] = (c - a) >> 1


@kernel
def _reduce_column(column: Array, exponent: int, powers: Array) -> int:
    """Apply gates H·T^(−j) until a column has no denominator. List their j, and return their number."""
    u, v = column[0], column[1]
    for count in range(len(powers)):
        while exponent and _is_even(u) and _is_even(v):
            _divide_by_root_two(u)
            _divide_by_root_two(v)
            exponent -= 1
        if not exponent:
            return count
        best = int64(0)
        highest = int64(-1)
        for power in range(8):
            valuation = _valuation_of_sum(u, v)
            if power < 4 and valuation > highest:
                best, highest = power, valuation
            _turn_back(v)
        for _ in range(best):
            _turn_back(v)
        for place in range(4):
            u[place], v[place] = u[place] + v[place], u[place] - v[place]
        powers[count] = best
        exponent += 1
    return -1


def exact_word(u: Omega, v: Omega, exponent: int, determinant: int = 0) -> Codes:
    """Return a word with the fewest T gates for [[u, −v†·w], [v, u†·w]] / √2^exponent, up to phase.

    Here w is ω to the power ``determinant``.
    """
    column = np.array([u, v], np.int64)
    powers = np.empty(2 * exponent + 2, np.int64)
    count = _reduce_column(column, exponent, powers)
    assert count >= 0, "the column is not a unit vector"
    steps = powers[:count].tolist()
    coefficients = column.ravel().tolist()
    place = next(place for place, value in enumerate(coefficients) if value)
    is_flipped = place >= 4
    # The diagonal rest has the determinant of all the factors, and ±ω^place at its top.
    last = determinant - sum(steps) + 4 * (count + is_flipped) - 2 * place
    return _POWERS[last % 8] + bytes([X] * is_flipped) + b"".join([_STEPS[step] for step in reversed(steps)])
