"""Recognise a floating-point matrix as an exact unitary times a global phase."""

from itertools import product

import numpy as np

from .jit import Array, kernel
from .unitary import ExactUnitary

#: How far an entry may lie from the ring and still count as exact: rounding error, no more.
EXACT_TOLERANCE = 1e-12
#: About 2^k ring elements of exponent k lie in [−1, 1], so doubles tell no larger ones apart.
MAX_EXPONENT = 44


@kernel
def _round(matrix: Array, exponent: int, tolerance: float, numerators: Array) -> bool:
    """Round to numerators / √2^exponent, for an even exponent, if that is close and the columns are unit.

    Each real part is (a + b√2) / √2^exponent with a conjugate in [−1, 1]. Scaling by a power of the unit
    1 + √2 shrinks the conjugate below one half, so that rounding finds the scaled pair. Undoing the scaling
    may wrap around in int64, which leaves small results right.
    """
    root = 2.0**0.5
    scale = 1 << exponent // 2
    p = 1
    q = 0
    sign = 1
    while p + q * root < 2 * scale:
        p, q, sign = p + 2 * q, p + q, -sign
    for column in range(len(matrix)):
        norm = 0
        for row in range(len(matrix)):
            for part in range(2):
                value = matrix[row, column].imag if part else matrix[row, column].real
                scaled = value * scale * (p + q * root)
                wide_a, wide_b = round(scaled / 2), round(scaled / (2 * root))
                a, b = sign * (wide_a * p - 2 * wide_b * q), sign * (wide_b * p - wide_a * q)
                if max(abs(a), abs(b)) > scale or abs((a + b * root) / scale - value) > tolerance:
                    return False
                norm += a * a + 2 * b * b
                numerators[2 * part, row, column] = a
                numerators[1, row, column] = numerators[1, row, column] + b if part else b
                numerators[3, row, column] = numerators[3, row, column] + b if part else -b
        if norm != scale * scale:
            return False
    return True


def recognise(
    matrix: Array, tolerance: float = EXACT_TOLERANCE, max_exponent: int = MAX_EXPONENT
) -> tuple[ExactUnitary, float] | None:
    """Write a unitary matrix as exp(i·phase) times an exact one.

    Args:
        matrix: A unitary on at least one qubit.
        tolerance: The largest difference allowed in the real or imaginary part of an entry.
        max_exponent: The largest power of √2 to try as the denominator.

    Returns:
        The exact unitary and the phase, or None if there is none.
    """
    size = len(matrix)
    # An exact determinant is a power of ω, which leaves `size` phases up to powers of ω.
    base = np.angle(np.linalg.det(matrix)) % (np.pi / 4)
    numerators = np.empty((4, size, size), np.int64)
    phases = (base + np.pi / 4 * np.arange(size)) / size
    turned = np.ascontiguousarray(np.exp(-1j * phases)[:, None, None] * matrix)
    # A small exponent forgives more rounding error, and a large one reaches deeper circuits.
    for step, index in product((8, 20, 28, 34, 38, 42, MAX_EXPONENT), range(size)):
        exponent = min(step, max_exponent & ~1)
        if _round(turned[index], exponent, tolerance, numerators):
            exact = ExactUnitary.reduced(numerators.copy(), exponent)
            if exact.is_unitary():
                return exact, float(phases[index])
    return None
