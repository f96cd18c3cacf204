"""Convert between Qiskit's parameter expressions and a gate list's table of angles.

Sums of symbolic angles cancel in that table even where Qiskit's expressions do not.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from ..gate_lists.angles import Angles, LinearForm
from ..semantics.angles import is_rational


def _split(angle: ParameterExpression) -> tuple[float, LinearForm]:
    """Return an expression's constant and the rest. One that is not linear is a single term."""
    if isinstance(angle, Parameter):
        return 0.0, {angle: 1.0}
    if not is_rational(angle):  # such as a step, whose slope is constant on both sides
        return 0.0, {angle: 1.0}
    parameters = sorted(angle.parameters, key=str)
    try:
        slopes = [angle.gradient(parameter) for parameter in parameters]
        form = {parameter: float(slope) for parameter, slope in zip(parameters, slopes) if slope != 0}
        return float(angle.bind(dict.fromkeys(parameters, 0))), form
    except (TypeError, ArithmeticError, RuntimeError):
        return 0.0, {angle: 1.0}


def angle_table(angles: Sequence[Any], allowance: float, tolerance: float) -> Angles:
    """Make the table of some floats and expressions."""
    values = list(angles)
    symbols = dict[int, LinearForm]()
    for number, angle in enumerate(angles):
        if not isinstance(angle, float):
            values[number], form = _split(angle)
            symbols |= {number: form} if form else {}
    return Angles.of(values, allowance, tolerance)._replace(symbols=symbols)


def angle_of(angles: Angles, number: int, sign: int) -> Any:
    """Return an angle of the table, or its negative, as a float or an expression."""
    form = angles.symbols.get(number, {})
    value = sign * float(angles.values[number])
    terms = [atom if sign * factor == 1 else sign * factor * atom for atom, factor in form.items()]
    return total([*terms, value] if value or not terms else terms)


def total(terms: Sequence[Any]) -> Any:
    """Add from left to right. Qiskit takes minutes to add two long symbolic sums."""
    return reduce(add, terms) if terms else 0.0
