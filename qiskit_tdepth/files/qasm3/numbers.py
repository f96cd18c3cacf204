"""Calculate with the values that are known while an OpenQASM 3 program is read.

Such a value is a number, or an expression in the circuit's free parameters.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from qiskit.circuit import ParameterExpression

from ...support.expression_text import METHODS
from . import angles
from .symbols import Kind

CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
#: These operators need integers, even in an angle.
ON_INTEGERS = frozenset(["%", "<<", ">>", "&", "|", "^"])
# A few squarings or shifts could otherwise fill the memory.
_MOST_BITS = 1 << 14
_TOO_LARGE = f"an integer has more than {_MOST_BITS:,} bits, which is the limit"


def _quotient(left: Any, right: Any) -> Any:
    """Integers divide to an integer, rounded toward zero."""
    if not (isinstance(left, int) and isinstance(right, int)):
        return left / right
    size = abs(left) // abs(right)
    return size if (left < 0) == (right < 0) else -size


def _remainder(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        return left - right * _quotient(left, right)
    return math.fmod(left, right)


def _power(base: Any, exponent: Any) -> Any:
    if (
        isinstance(base, int)
        and isinstance(exponent, int)
        and (abs(base).bit_length() - 1) * exponent > _MOST_BITS
    ):
        raise ValueError(_TOO_LARGE)
    return base**exponent


def _shifted_left(value: int, places: int) -> int:
    if places > _MOST_BITS:
        raise ValueError(_TOO_LARGE)
    return value << places


_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": _quotient, "%": _remainder},
    **{"**": _power, "<<": _shifted_left, ">>": operator.rshift},
    **{"&": operator.and_, "|": operator.or_, "^": operator.xor},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{">": operator.gt, ">=": operator.ge},
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan},
    **{"floor": lambda value: float(math.floor(value)), "ceiling": lambda value: float(math.ceil(value))},
    **{"abs": abs, "sign": lambda value: float((value > 0) - (value < 0)), "conjugate": float},
    **{"mod": _remainder, "pow": _power, "popcount": int.bit_count},
}
#: OpenQASM 2 and Qiskit's exporter have other names for some functions.
_SYNONYMS = METHODS | {"ln": "log"}


def combined(sign: str, left: Any, right: Any) -> Any:
    """Apply a binary operator."""
    is_symbolic = isinstance(left, ParameterExpression) or isinstance(right, ParameterExpression)
    if is_symbolic and sign not in ("+", "-", "*", "/", "**"):
        raise ValueError(f"the operator {sign} is not supported on a free parameter")
    value = _OPERATORS[sign](left, right)
    if isinstance(value, int) and value.bit_length() > _MOST_BITS:
        raise ValueError(_TOO_LARGE)
    if isinstance(value, complex):
        raise ValueError("complex numbers are not supported")
    return value


def function_value(name: str, arguments: list[Any]) -> Any:
    """Apply a built-in function."""
    method = _SYNONYMS.get(name, name)
    if method not in _FUNCTIONS:
        raise ValueError(f"the function {name!r} is not defined")
    if not any(isinstance(argument, ParameterExpression) for argument in arguments):
        return _FUNCTIONS[method](*arguments)
    if method == "pow":
        return _power(*arguments)
    if len(arguments) != 1 or (method != "sqrt" and method not in METHODS.values()):
        raise ValueError(f"the function {name!r} is not supported on a free parameter")
    return arguments[0] ** 0.5 if method == "sqrt" else getattr(arguments[0], method)()


def converted(value: Any, kind: Kind) -> Any:
    """Convert a value to a type, as an assignment or a cast does. Every float is a double."""
    if kind.name == "angle" and isinstance(value, int | float | ParameterExpression):
        return angles.as_angle(value, kind.size)
    if angles.is_angle(value) and kind.name not in ("float", "bool"):
        raise ValueError(f"converting an angle to the type {kind.name} is not supported")
    value = angles.as_real(value)
    if isinstance(value, ParameterExpression) and kind.name == "float":
        return value
    if isinstance(value, list) and kind.element is not None:
        if kind.size not in (None, len(value)):
            raise ValueError(f"an array of {kind.size} values is given {len(value)} values")
        return [converted(entry, kind.element) for entry in value]
    if not isinstance(value, int | float) or kind.name in ("array", "duration", "stretch"):
        raise ValueError(f"this value cannot be converted to the type {kind.name}")
    if kind.name == "float":
        return float(value)
    if kind.name == "bool" or (kind.name == "bit" and kind.size is None):
        return bool(value)
    if kind.name == "int":
        half = 1 << (kind.size or 64) - 1
        return (int(value) + half) % (2 * half) - half
    return int(value) % (1 << (kind.size or 64))
