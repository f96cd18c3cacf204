"""Give free parameters random values for a check, which no circuit or certificate can predict.

Rational expressions that agree at a random point agree everywhere. Other expressions need not:
``abs(a - 100)`` equals ``100 - a`` at every small value of ``a``. So each function that is not rational also
gets random values. An identity that holds for those values holds for the true function too.
"""

import ast
import math
import operator
import secrets
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from ..semantics.angles import eighths_in, is_rational, reduced
from ..support.expression_text import expression_text
from .record import UndecidedError, require

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
#: An expression that varies by less would pass for a constant, however large its parameters may become.
_FAINTEST = 1e-7


def _random_number() -> float:
    return (0.6 + secrets.randbits(52) / 2**52) * secrets.choice((-1, 1))


class Unknowns:
    """Values for parameters, by name, and tags for pins.

    Attributes:
        has_parameters: Whether a parameter was met.
        has_functions: Whether one was met inside a function, so that the values are not true ones.
    """

    def __init__(self) -> None:
        self._values = defaultdict[Any, float](_random_number)
        self._others = defaultdict[Any, float](_random_number)
        self.tags = defaultdict[Any, int](lambda: 1 + secrets.randbits(62))
        self.has_parameters = self.has_functions = False

    def number(self, value: Any) -> float:
        """Evaluate a number or an expression."""
        if not isinstance(value, ParameterExpression) or not value.parameters:
            return float(value)
        self.has_parameters = True
        if isinstance(value, Parameter):
            return self._values[value.name]
        first, second = self._at(value, self._values), self._at(value, self._others)
        is_rounding = abs(first - second) <= 4 * math.ulp(first)
        if not is_rounding and abs(first - second) < _FAINTEST:
            # Two points may give like values by chance, but hardly three.
            third = self._at(value, defaultdict(_random_number))
            require(
                abs(first - third) >= _FAINTEST,
                f"the angle {value} varies too little to be checked at random parameter values",
            )
        return first

    def eighths(self, value: Any) -> float:
        """Evaluate an angle, in units of π/4 and within two whole turns."""
        angle = self.number(value)
        require(math.isfinite(angle), "an angle is not finite")
        angle, _ = reduced(angle)
        exact = eighths_in(angle)
        return angle * 4 / math.pi if exact is None else float(exact)

    def _at(self, expression: ParameterExpression, values: defaultdict[Any, float]) -> float:
        if is_rational(expression):
            return float(expression.bind({own: values[own.name] for own in expression.parameters}))
        # A parameter's name may be any text.
        names = {f"p{number}": own for number, own in enumerate(expression.parameters)}
        text = expression_text(expression, {own: name for name, own in names.items()})

        def evaluated(node: ast.expr) -> float:
            if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
                return float(node.value)
            if isinstance(node, ast.Name) and node.id in names:
                return values[names[node.id].name]
            if isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)](evaluated(node.operand))
            if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)](evaluated(node.left), evaluated(node.right))
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
                base, exponent = evaluated(node.left), evaluated(node.right)
                return base**exponent if exponent in range(-8, 9) else sampled("power", base, exponent)
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
                return sampled(node.func.id, *map(evaluated, node.args))
            raise UndecidedError(f"the angle {expression} cannot be evaluated")

        def sampled(name: str, *arguments: float) -> float:
            self.has_functions = True
            return values[name, *(f"{argument:.12e}" for argument in arguments)]

        try:
            return evaluated(ast.parse(text, mode="eval").body)
        except (SyntaxError, ArithmeticError):
            raise UndecidedError(f"the angle {expression} cannot be evaluated") from None
