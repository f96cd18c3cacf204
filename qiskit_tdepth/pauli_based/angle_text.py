"""Write symbolic angles as text for the JSON format of Pauli layers, and parse that text.

The parameters are named p0, p1 and so on. Parsing runs no code from the text.
"""

import ast
import operator
from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from ..support.expression_text import METHODS, expression_text

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def angle_text(angle: ParameterExpression, numbers: Mapping[Parameter, int]) -> str:
    """Write an expression, given the number of each parameter."""
    return expression_text(angle, {parameter: f"p{numbers[parameter]}" for parameter in angle.parameters})


def _applied(method: str, argument: Any) -> Any:
    if isinstance(argument, ParameterExpression):
        return getattr(argument, method)()
    # Qiskit leaves some functions of numbers in an expression.
    variable = Parameter("x")
    return getattr(variable, method)().bind_all({variable: argument})


def parsed_angle(text: str, parameters: Sequence[Parameter]) -> Any:
    """Undo :func:`angle_text`.

    Raises:
        ValueError: The text is no such expression.
    """

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Constant(value=complex() as imaginary):
                return imaginary
            case ast.Name(id=name) if name[0] == "p" and name[1:].isdecimal():
                return parameters[int(name[1:])]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -value(operand)
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(func=ast.Name(id=name), args=[argument]) if name in METHODS:
                return _applied(METHODS[name], value(argument))
        raise ValueError(f"{text!r} is not a valid angle")

    try:
        return value(ast.parse(text, mode="eval").body)
    except SyntaxError:
        raise ValueError(f"{text!r} is not a valid angle") from None
