"""Compute with elements of Z[ω] as tuples of Python integers, and solve the equation t†t = a + b√2.

This *norm equation* completes a first entry to a Clifford+T unitary.
"""

import math
from collections import Counter

from ...algebra.ring import omega_product as multiply

#: The coefficients of 1, ω, ω² and ω³.
Omega = tuple[int, int, int, int]
_ONE, _I, _I_ROOT_TWO, _DELTA = (1, 0, 0, 0), (0, 0, 1, 0), (0, 1, 0, 1), (1, 1, 0, 0)
_UNIT, _UNIT_INVERSE = (1, 1, 0, -1), (-1, 1, 0, -1)
_SMALL_PRIMES = [n for n in range(2, 200) if all(n % divisor for divisor in range(2, n))]
_SMALL_PRODUCT = math.prod(_SMALL_PRIMES)
#: Steps of Pollard's rho on one number, which split nearly all that the smallest error brings.
_FACTORING_STEPS = 20_000


def add(left: Omega, right: Omega) -> Omega:
    """Add."""
    return left[0] + right[0], left[1] + right[1], left[2] + right[2], left[3] + right[3]


def negated(number: Omega) -> Omega:
    """Negate."""
    return -number[0], -number[1], -number[2], -number[3]


def times_omega(number: Omega, power: int) -> Omega:
    """Multiply by ω^power, for a power from 0 to 7."""
    a, b, c, d = negated(number) if power >= 4 else number
    for _ in range(power % 4):
        a, b, c, d = -d, a, b, c
    return a, b, c, d


def conjugate(number: Omega) -> Omega:
    """Take the complex conjugate."""
    return number[0], -number[3], -number[2], -number[1]


def to_complex(number: Omega, exponent: int) -> complex:
    """Round number / √2^exponent."""
    (a, b, c, d), scale, half_root = number, 1 << (exponent + 1) // 2, math.sqrt(0.5)
    if exponent % 2:
        a, b, c, d = multiply(number, (0, 1, 0, -1))
    return complex(a / scale + (b - d) / scale * half_root, c / scale + (b + d) / scale * half_root)


def _quotient(left: Omega, right: Omega) -> Omega:
    """Divide, rounding each coefficient."""
    x, y, _, _ = multiply(right, conjugate(right))
    norm = x * x - 2 * y * y
    a, b, c, d = (
        (2 * part + norm) // (2 * norm) for part in multiply(multiply(left, conjugate(right)), (x, -y, 0, y))
    )
    return a, b, c, d


def _gcd(left: Omega, right: Omega) -> Omega:
    while any(right):
        left, right = right, add(left, negated(multiply(right, _quotient(left, right))))
    return left


def _is_prime(number: int) -> bool:
    """Fermat's test. A number that fools it only leaves an equation unsolved."""
    return pow(2, number - 1, number) == 1


def _divisor_of(number: int) -> int | None:
    """Split a composite number by Pollard's rho, or return None if that takes long."""
    if (root := math.isqrt(number)) ** 2 == number:
        return root
    slow = fast = 2
    for _ in range(_FACTORING_STEPS):
        slow = (slow * slow + 1) % number
        fast = ((fast * fast + 1) ** 2 + 1) % number
        if (divisor := math.gcd(slow - fast, number)) > 1:
            return divisor if divisor < number else None
    return None


def _primes_of(number: int) -> list[int] | None:
    """List a number's distinct primes, if they can be found and a norm could have them."""
    if (number // (number & -number)) % 8 == 7:
        return None
    primes = []
    small = math.gcd(number, _SMALL_PRODUCT)
    for prime in _SMALL_PRIMES if small > 1 else ():
        while number % prime == 0:
            number //= prime
            primes.append(prime)
    parts = [number] if number > 1 else []
    while parts:
        if _is_prime(part := parts.pop()):
            primes.append(part)
        elif divisor := _divisor_of(part):
            parts += divisor, part // divisor
        else:
            return None
    counts = Counter(primes)
    return None if any(prime % 8 == 7 and times % 2 for prime, times in counts.items()) else sorted(counts)


def _divisor_above(prime: int, number: Omega) -> Omega:
    """Find t such that t†t could divide a real number and takes away a factor of a prime from its norm."""
    if prime == 2:
        return _DELTA
    common = _gcd(number, (prime, 0, 0, 0))
    if prime % 8 == 7:
        return common
    if prime % 8 == 3:
        return _gcd(common, add((pow(-2, (prime + 1) // 4, prime), 0, 0, 0), _I_ROOT_TWO))
    roots = (pow(base, prime // 4, prime) for base in _SMALL_PRIMES)
    root = next((root for root in roots if (root * root + 1) % prime == 0), 0)
    return _gcd(common, add((root, 0, 0, 0), _I))


def solve_norm_equation(a: int, b: int) -> Omega | None:
    """Find t with t†t = a + b√2, or return None if there is none or it would take hard factoring."""
    if a == b == 0:
        return 0, 0, 0, 0
    norm = a * a - 2 * b * b
    if a <= 0 or norm <= 0 or (primes := _primes_of(norm)) is None:
        return None
    rest = (a, b, 0, -b)
    root = _ONE
    for prime in primes:
        while (rest[0] ** 2 - 2 * rest[1] ** 2) % prime == 0:
            divisor = _divisor_above(prime, rest)
            square = multiply(divisor, conjugate(divisor))
            quotient = _quotient(rest, square)
            if multiply(quotient, square) != rest or square[0] ** 2 - 2 * square[1] ** 2 == 1:
                return None
            rest = quotient
            root = multiply(root, divisor)
    # What is left is an even power of the unit 1 + √2.
    while rest[1]:
        unit, inverse = (_UNIT, _UNIT_INVERSE) if rest[1] > 0 else (_UNIT_INVERSE, _UNIT)
        rest, root = multiply(rest, multiply(inverse, inverse)), multiply(root, unit)
    return root
