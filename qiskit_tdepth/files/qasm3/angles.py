"""Calculate with values of the OpenQASM 3 type ``angle``, which wrap around at 2π after every operator.

An angle of n bits is an unsigned integer in units of 2π/2ⁿ. An angle without a size is held as a double.
"""

import math
import operator
from typing import Any

from qiskit.circuit import ParameterExpression

#: A double cannot hold every angle of more bits.
_MOST_BITS = 52
#: Doubles are compared in so many bits, so that the rounding of a sum does not decide.
_COMPARED_BITS = 46
_COMPARISONS = {
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{">": operator.gt, ">=": operator.ge},
}
_ADVICE = "use a float, or cast the angle with float(...)"


class Angle(float):
    """An angle that is known, in [0, 2π). Its size is None for a double."""

    size: int | None


def is_angle(value: Any) -> bool:
    """Tell whether a value has the type ``angle``."""
    return isinstance(value, Angle)


def as_real(value: Any) -> Any:
    """Drop the type of an angle. Any other value is returned as it is."""
    return float(value) if isinstance(value, Angle) else value


def _kept_size(size: int | None) -> int | None:
    return None if size is None or size > _MOST_BITS else size


def _units(value: float, size: int | None) -> int:
    count = 1 << (_COMPARED_BITS if size is None else size)
    return round(value / math.tau * count) % count


def _of_units(units: int, size: int) -> Angle:
    angle = Angle(units % (1 << size) * (math.tau / (1 << size)))
    angle.size = size
    return angle


def as_angle(value: Any, size: int | None) -> Angle | ParameterExpression:
    """Convert a value to the nearest angle of a size. A free parameter stays a real number, as in Qiskit."""
    size = _kept_size(size)
    if isinstance(value, ParameterExpression):
        return value
    if size is not None:
        return _of_units(_units(value, size), size)
    wrapped = value % math.tau
    is_whole_turn = wrapped > math.pi and not _units(wrapped, None)
    angle = Angle(0.0 if is_whole_turn else wrapped)
    angle.size = None
    return angle


def _scaled(angle: Angle, sign: str, number: int) -> Angle:
    apply = operator.mul if sign == "*" else operator.truediv if angle.size is None else operator.floordiv
    if angle.size is None:
        return as_angle(apply(float(angle), number), None)
    return _of_units(apply(_units(angle, angle.size), number), angle.size)


def combined(sign: str, left: Any, right: Any) -> Any:
    """Apply a binary operator, where at least one operand is an angle."""
    is_division = sign == "/" and isinstance(right, int) and right >= 0
    if not isinstance(left, int | float) or not isinstance(right, int | float):
        raise ValueError(
            f"the operator {sign} on a value of type angle needs operands that are known before run "
            f"time; {_ADVICE}"
        )
    if isinstance(left, Angle) and isinstance(right, int) and (sign == "*" or is_division):
        return _scaled(left, sign, right)
    if isinstance(left, int) and isinstance(right, Angle) and sign == "*":
        return _scaled(right, sign, left)
    # The narrower angle is widened, and a number becomes an angle.
    sizes = [own.size for own in (left, right) if isinstance(own, Angle)]
    size = None if None in sizes else max(own or 0 for own in sizes)
    first, second = _units(left, size), _units(right, size)
    if sign in _COMPARISONS:
        return _COMPARISONS[sign](first, second)
    if sign in ("+", "-"):
        apply = operator.add if sign == "+" else operator.sub
        return as_angle(apply(left, right), None) if size is None else _of_units(apply(first, second), size)
    if sign == "/" and len(sizes) == 2:
        return first // second
    raise ValueError(f"the operator {sign} is not supported between an angle and this value; {_ADVICE}")
