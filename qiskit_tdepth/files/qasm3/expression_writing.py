"""Format angles, types, durations and classical expressions for the OpenQASM 3 writer."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression
from qiskit.circuit.classical import expr, types
from qiskit.exceptions import QiskitError

from ...support.expression_text import expression_text
from .run_time import OPERATIONS

_SIGNS = {name.upper(): sign for sign, name in OPERATIONS.items()}
_SIGNS |= {"LOGIC_NOT": "!", "BIT_NOT": "~", "NEGATE": "-"}
_FUNCTION_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_LARGEST_FRACTION = 1024


@lru_cache(maxsize=4096)
def _number_text(number: complex) -> str:
    """Write a fraction of π as one, unless that would change more than the last digit."""
    if number.imag or not math.isfinite(number.real):
        raise QiskitError(f"an angle contains {number}, which is not a finite real number")
    value = float(number.real)
    top, bottom = Fraction(abs(value) / math.pi).limit_denominator(_LARGEST_FRACTION).as_integer_ratio()
    if not 0 < top <= _LARGEST_FRACTION or abs(top * math.pi / bottom - abs(value)) > math.ulp(value):
        # A whole number keeps its point, or dividing a loop's index by it would round.
        return repr(value)
    sign, factor, divisor = "-" * (value < 0), f"{top}*" * (top > 1), f"/{bottom}" * (bottom > 1)
    return f"{sign}{factor}pi{divisor}"


def angle_text(angle: Any, names: Mapping[Parameter, str]) -> str:
    """Write an angle, given the identifiers of the parameters."""
    if isinstance(angle, ParameterExpression):
        return expression_text(angle, names, _number_text, _FUNCTION_NAMES)
    return _number_text(angle) if angle else "0"


def type_text(kind: types.Type) -> str:
    """Write a classical type."""
    if kind.kind is types.Uint:
        return f"uint[{kind.width}]"
    return {types.Bool: "bool", types.Float: "float[64]", types.Duration: "duration"}[kind.kind]


def duration_text(value: float, unit: str) -> str:
    """Write a duration. The language has no picoseconds."""
    return f"{value / 1000}ns" if unit == "ps" else f"{value}{unit}"


def _literal(node: expr.Value) -> str:
    if node.type.kind is types.Duration:
        return duration_text(node.value.value(), node.value.unit())
    if node.type.kind is types.Bool:
        return "true" if node.value else "false"
    if node.type.kind is types.Float and not math.isfinite(node.value):
        raise QiskitError(f"a classical expression contains {node.value}, which is not finite")
    return repr(node.value)


def classical_text(node: expr.Expr, name_of: Callable[[Any], str], is_type_clear: bool = False) -> str:
    """Write an expression.

    Args:
        node: The expression.
        name_of: Gives the text for a bit, a register, a variable or a stretch.
        is_type_clear: Whether the place of the expression tells its type. If not, a literal is given one.
    """

    def operand(part: expr.Expr, is_clear: bool = False) -> str:
        text = classical_text(part, name_of, is_clear)
        return f"({text})" if isinstance(part, expr.Unary | expr.Binary) else text

    if isinstance(node, expr.Value):
        is_bare = is_type_clear or node.type.kind is types.Duration
        return _literal(node) if is_bare else f"{type_text(node.type)}({_literal(node)})"
    if isinstance(node, expr.Var):
        return name_of(node if node.standalone else node.var)
    if isinstance(node, expr.Stretch):
        return name_of(node)
    if isinstance(node, expr.Cast):
        return f"{type_text(node.type)}({classical_text(node.operand, name_of)})"
    if isinstance(node, expr.Index):
        return f"{operand(node.target)}[{classical_text(node.index, name_of, True)}]"
    if isinstance(node, expr.Unary):
        return f"{_SIGNS[node.op.name]}{operand(node.operand)}"
    return f"{operand(node.left)} {_SIGNS[node.op.name]} {operand(node.right, True)}"
