"""Reduce angles of any size to within ±2π without losing precision, and recognise multiples of π/4.

The module also tells numeric angles from expressions in free parameters.
"""

import math
import re
from fractions import Fraction
from typing import Any

from qiskit.circuit import Gate, Operation, ParameterExpression

#: What one step in doubles may add to an angle below 2π.
ANGLE_ROUNDING = 1e-15
_EIGHTH = math.pi / 4
#: Up to here, the doubles next to a multiple of π/4 are within 1e-14 of it.
_LARGEST_MULTIPLE = 8 * math.pi
_FUNCTION_OR_POWER = re.compile(r"\w\(|\*\*")


def number_or_symbol(value: Any) -> Any:
    """Return a float, unless the value has free parameters."""
    return value if isinstance(value, ParameterExpression) and value.parameters else float(value)


def is_symbolic(operation: Operation) -> bool:
    """Tell whether an operation has free parameters. Qiskit's method misses those of a controlled gate."""
    values = getattr(operation, "params", ())
    return any(isinstance(value, ParameterExpression) and value.parameters for value in values)


def eighths_in(angle: Any) -> int | None:
    """Return k if an angle is how doubles say k·π/4, and else None."""
    if not isinstance(angle, float) or not abs(angle) <= _LARGEST_MULTIPLE:
        return None
    eighths = round(angle / _EIGHTH)
    return eighths if abs(angle - eighths * _EIGHTH) <= 2 * math.ulp(angle) else None


def reduced(angle: Any) -> tuple[Any, float]:
    """Bring an angle within ±2π by multiples of 4π, each standard gate's period. Return the error too."""
    angle = number_or_symbol(angle)
    if (eighths := eighths_in(angle)) is not None:
        return (eighths if abs(eighths) <= 8 else (eighths + 8) % 16 - 8) * _EIGHTH, 0.0
    if not isinstance(angle, float) or not 2 * math.pi < abs(angle) < math.inf:
        return angle, 0.0
    # The sine and cosine reduce exactly, where subtracting a rounded 4π would not.
    return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2)), ANGLE_ROUNDING


def multiplied(angle: Any, factor: int) -> tuple[Any, float]:
    """Return a multiple of an angle as :func:`reduced` does, with no digit of the product lost."""
    angle = number_or_symbol(angle)
    if (eighths := eighths_in(angle)) is not None:
        return reduced(eighths * factor % 16 * _EIGHTH)
    if not isinstance(angle, float) or not math.isfinite(angle):
        return angle * factor, 0.0
    rest = Fraction(angle) * factor
    parts = []
    while rest:
        parts.append(float(rest))
        rest -= Fraction(parts[-1])
    return reduced(math.fsum(reduced(part)[0] for part in parts))[0], 2 * ANGLE_ROUNDING * len(parts)


def with_reduced_angles(gate: Gate) -> tuple[Gate, float]:
    """Return a standard gate with its angles reduced, and the error of that."""
    if not any(isinstance(angle, float | int) and abs(angle) > 2 * math.pi for angle in gate.params):
        return gate, 0.0
    angles, errors = zip(*map(reduced, gate.params))
    return gate.base_class(*angles), sum(errors)


def is_rational(expression: ParameterExpression) -> bool:
    """Tell whether an expression is sure to hold only sums, products and quotients."""
    return not _FUNCTION_OR_POWER.search(str(expression))
