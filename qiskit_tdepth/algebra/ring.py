"""Do exact arithmetic on arrays over the rings Z[√2] and Z[ω], where ω = exp(iπ/4).

An array over Z[ω] has a leading axis of length 4: the coefficients of 1, ω, ω² and ω³. Its dtype is
int64, or ``object`` (Python integers) where int64 could overflow.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .jit import Array

OMEGA_POWERS = np.exp(0.25j * np.pi * np.arange(4))


def sde(a: int, b: int, exponent: int) -> int:
    """Return the smallest denominator exponent of (a + b√2) / √2^exponent."""
    a, b = int(a), int(b)
    while exponent > 0 and a % 2 == 0:
        a, b, exponent = b, a // 2, exponent - 1
    return exponent


def with_room(values: Array, bits: int) -> Array:
    """Choose the dtype that holds magnitudes of up to 2^bits."""
    return values.astype(np.int64 if bits < 62 else object, copy=False)


def times_omega(values: Array, power: int) -> Array:
    """Multiply by ω^power."""
    shift = power % 4
    turned = np.concatenate([-values[4 - shift :], values[: 4 - shift]])
    return -turned if power % 8 >= 4 else turned


def times_root_two(values: Array) -> Array:
    """Multiply by √2 = ω − ω³."""
    a, b, c, d = values
    return np.array([b - d, a + c, b + d, c - a])


def divisible_by_root_two(values: Array) -> Array:
    """Tell, entry by entry, whether √2 divides."""
    return ((values[0] + values[2]) | (values[1] + values[3])) & 1 == 0


def conjugate(values: Array) -> Array:
    """Take the complex conjugate."""
    return np.array([values[0], -values[3], -values[2], -values[1]])


def multiply(left: Array, right: Array, product: Callable[[Array, Array], Array]) -> Array:
    """Multiply over Z[ω], where ``product`` multiplies two integer arrays."""
    (a, b, c, d), (p, q, r, s) = left, right
    return np.array(
        [
            product(a, p) - product(b, s) - product(c, r) - product(d, q),
            product(a, q) + product(b, p) - product(c, s) - product(d, r),
            product(a, r) + product(b, q) + product(c, p) - product(d, s),
            product(a, s) + product(b, r) + product(c, q) + product(d, p),
        ]
    )


def lowest_terms(values: Array, exponent: int) -> tuple[Array, int]:
    """Cancel √2 from values / √2^exponent as often as possible."""
    while exponent > 0 and divisible_by_root_two(values).all():
        values = times_root_two(values) // 2
        exponent -= 1
    return values, exponent


def omega_product(left: tuple[Any, ...], right: tuple[Any, ...]) -> tuple[Any, Any, Any, Any]:
    """Multiply two elements of Z[ω], each given by its coefficients of 1, ω, ω² and ω³."""
    (a, b, c, d), (p, q, r, s) = left, right
    return (
        a * p - b * s - c * r - d * q,
        a * q + b * p - c * s - d * r,
        a * r + b * q + c * p - d * s,
        a * s + b * r + c * q + d * p,
    )
