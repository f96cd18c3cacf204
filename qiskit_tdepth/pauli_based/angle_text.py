"""Symbolic angles as text, in which the parameters are p0, p1 and so on. Reading it runs no code."""

import ast
import operator
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
#: Qiskit's method for each function that it prints.
_METHODS = {name: name for name in ("sin", "cos", "tan", "exp", "log", "abs", "sign")}
_METHODS |= {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "conj": "conjugate"}


def angle_text(angle: ParameterExpression, parameters: Sequence[Parameter]) -> str:
    """Write an expression in some parameters."""
    own = angle.parameters
    renamed = {old: Parameter(f"p{number}") for number, old in enumerate(parameters) if old in own}
    # By way of other names, since the circuit's own may be among these.
    between = {old: Parameter(str(new.uuid)) for old, new in renamed.items()}
    return str(angle.subs(between).subs({between[old]: new for old, new in renamed.items()}))


def parsed_angle(text: str, parameters: Sequence[Parameter]) -> Any:
    """Undo :func:`angle_text`.

    Raises:
        ValueError: The text is no such expression.
    """

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name(id=name) if name[0] == "p" and name[1:].isdecimal():
                return parameters[int(name[1:])]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -value(operand)
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _METHODS:
                return getattr(value(argument), _METHODS[name])()
        raise ValueError(f"{text!r} is no angle")

    try:
        return value(ast.parse(text, mode="eval").body)
    except SyntaxError:
        raise ValueError(f"{text!r} is no angle") from None
