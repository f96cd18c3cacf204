"""Write a symbolic angle as text, with every parenthesis that it needs.

Qiskit's ``str`` drops some parentheses: it prints ``1/(-a*b)`` as ``1/-a*b``. The text is therefore made from
the list of operations that Qiskit keeps for QPY.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from qiskit.circuit import Parameter, ParameterExpression

from ..errors import TargetError

# How tightly each kind of text binds. Python and OpenQASM 3 agree on this order.
_SUM, _PRODUCT, _NEGATIVE, _POWER, _ATOM = range(5)
_OPERATORS = {
    "ADD": (" + ", _SUM),
    "SUB": (" - ", _SUM),
    "MUL": ("*", _PRODUCT),
    "DIV": ("/", _PRODUCT),
    "POW": ("**", _POWER),
}
_REVERSED = {"RSUB": "SUB", "RDIV": "DIV", "RPOW": "POW"}
#: Qiskit's method for each function, by the name that Qiskit prints.
METHODS = {name: name for name in ("sin", "cos", "tan", "exp", "log", "abs", "sign")}
METHODS |= {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "conj": "conjugate"}
_UNKNOWN_FORM = "this version of Qiskit stores symbolic angles in an unknown form; write QPY instead"


class _Text(NamedTuple):
    text: str
    binding: int

    def operand(self, binding: int) -> str:
        """Return the text, in parentheses unless it binds at least so tightly."""
        return self.text if self.binding >= binding else f"({self.text})"


def _joined(operation: str, left: _Text, right: _Text) -> _Text:
    sign, binding = _OPERATORS[operation]
    if operation == "POW":
        return _Text(f"{left.operand(_ATOM)}{sign}{right.operand(_ATOM)}", binding)
    right_binding = _ATOM if right.binding == _NEGATIVE else binding + 1
    return _Text(f"{left.operand(binding)}{sign}{right.operand(right_binding)}", binding)


def expression_text(
    expression: ParameterExpression,
    names: Mapping[Parameter, str],
    number_text: Callable[[Any], str] = repr,
    function_names: Mapping[str, str] | None = None,
) -> str:
    """Write an expression in the syntax that Python and OpenQASM 3 share.

    Args:
        expression: The expression.
        names: The text for each of its parameters.
        number_text: Writes a number.
        function_names: Other names for any of the functions in :data:`METHODS`.

    Raises:
        TargetError: Qiskit does not store the expression in the form that is known here.
    """

    def written(value: Any) -> _Text:
        if isinstance(value, Parameter):
            return _Text(names[value], _ATOM)
        if not isinstance(value, ParameterExpression):
            text = number_text(value)
            is_product = "*" in text or "/" in text
            return _Text(text, _PRODUCT if is_product else _NEGATIVE if text[0] == "-" else _ATOM)
        if not hasattr(value, "_qpy_replay"):
            raise TargetError(_UNKNOWN_FORM)
        stack: list[_Text] = []
        for step in value._qpy_replay:
            # A missing operand is the result of an earlier step.
            stack += [written(operand) for operand in (step.lhs, step.rhs) if operand is not None]
            operation = str(step.op).rpartition(".")[2]
            if operation in _OPERATORS:
                stack[-2:] = [_joined(operation, stack[-2], stack[-1])]
            elif operation in _REVERSED:
                stack[-2:] = [_joined(_REVERSED[operation], stack[-1], stack[-2])]
            elif (function := operation.lower()) in METHODS:
                stack[-1] = _Text(
                    f"{(function_names or {}).get(function, function)}({stack[-1].text})", _ATOM
                )
            else:
                raise TargetError(_UNKNOWN_FORM)
        if len(stack) != 1:
            raise TargetError(_UNKNOWN_FORM)
        return stack[0]

    return written(expression).text
