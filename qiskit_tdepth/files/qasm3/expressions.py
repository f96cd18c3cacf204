"""Evaluate OpenQASM 3 expressions for the interpreter.

The result is a number if the value is known while the program is read. Otherwise it is an expression in free
parameters, or one of Qiskit's run-time expressions.
"""

import math
from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Duration, Parameter, ParameterExpression
from qiskit.circuit.classical import expr, types

from ..conditions import as_comparison
from ..limits import MAX_CLBITS
from . import angles, numbers, run_time, subscripts
from .state import State, unsupported
from .symbols import Bits, Free, Kind, Known, MustRedeclare, MustUnroll, Qubits

_LITERALS = ast.IntegerLiteral, ast.FloatLiteral, ast.BooleanLiteral, ast.BitstringLiteral
# Passing an expression down through definitions can double it at each level.
_LONGEST_EXPRESSION = 1 << 20


class Use(Enum):
    """What a value is for, which decides what becomes of an input or a loop's index in it."""

    #: Both are parameters. An index is a real number here, as it is for Qiskit, so ``i/2`` is not rounded.
    ANGLE = 1
    #: An index needs its loop unrolled.
    NUMBER = 2
    #: Both are Qiskit's variables, where they have a type for that.
    RUN_TIME = 3


def _is_literal(node: ast.Expression) -> bool:
    is_negated = isinstance(node, ast.UnaryExpression) and node.op.name == "-"
    return isinstance(node.expression if is_negated else node, _LITERALS)


def _is_signed_cast(node: ast.Expression) -> bool:
    return isinstance(node, ast.Cast) and isinstance(node.type, ast.IntType)


def check_length(value: Any) -> None:
    """Refuse a symbolic value that has grown too large to go on with."""
    if isinstance(value, ParameterExpression | expr.Expr) and len(str(value)) > _LONGEST_EXPRESSION:
        raise ValueError(f"an expression grows past {_LONGEST_EXPRESSION:,} characters, which is the limit")


class Evaluator:
    """Evaluates expressions in the current scope.

    Args:
        state: The state of the reading.
        call: Runs a subroutine, and returns its value.
    """

    def __init__(self, state: State, call: Callable[[ast.FunctionCall], Any]) -> None:
        self._state = state
        self._call = call
        self._by_type: dict[type, Callable[[Any, Use], Any]] = {
            **dict.fromkeys(_LITERALS, self._literal),
            ast.Identifier: self._identifier,
            ast.DurationLiteral: self._duration,
            ast.ArrayLiteral: self._array,
            ast.UnaryExpression: self._unary,
            ast.BinaryExpression: self._binary,
            ast.Cast: self._cast,
            ast.FunctionCall: self._function,
            ast.SizeOf: self._size_of,
            ast.IndexExpression: self._index_expression,
            ast.IndexedIdentifier: self._indexed_identifier,
            ast.Concatenation: self._concatenation,
        }

    def value(self, node: Any, use: Use = Use.NUMBER) -> Any:
        """Return a number, a list, wires, or one of Qiskit's two kinds of expression."""
        self._state.steps_taken += 1
        if type(node) not in self._by_type:
            raise unsupported(node)
        return self._by_type[type(node)](node, use)

    def scalar(self, node: Any, use: Use = Use.NUMBER) -> Any:
        """Evaluate an operand, with bits read as a run-time value."""
        return self.as_scalar(self.value(node, use))

    def as_scalar(self, value: Any) -> Any:
        """Turn bits into a run-time value, and refuse what is no single value."""
        if isinstance(value, Bits):
            self._state.steps_taken += len(value.wires)
            return expr.lift(
                self._state.program.register_of(value.wires) if value.is_array else value.wires[0]
            )
        if value is None or isinstance(value, Qubits | list):
            raise ValueError("a classical value is needed here")
        return value

    def known(self, node: Any, what: str, use: Use = Use.NUMBER) -> Any:
        """Evaluate what cannot wait until run time."""
        value = self.scalar(node, use)
        if not isinstance(value, expr.Expr):
            return value
        for variable in expr.iter_vars(value):
            if variable in self._state.unset_declarations:
                raise MustRedeclare(self._state.unset_declarations[variable], at_run_time=False)
        raise ValueError(f"{what} that is known only at run time is not supported")

    def integer(self, node: Any, what: str) -> int:
        """Evaluate an integer that cannot wait until run time."""
        value = self.known(node, what)
        if isinstance(value, ParameterExpression):
            raise ValueError(f"{what} that depends on a free parameter is not supported")
        if value != int(value):
            raise ValueError(f"{what} must be an integer, not {value}")
        return int(value)

    def size(self, node: Any) -> int:
        """Evaluate the size of a register or a type."""
        if (size := self.integer(node, "a size")) < 0:
            raise ValueError(f"a size cannot be {size}")
        return size

    def angle(self, node: Any) -> float | ParameterExpression:
        """Evaluate a gate's angle."""
        value = self.known(node, "an angle", Use.ANGLE)
        if isinstance(value, ParameterExpression):
            check_length(value)
            return value
        if not math.isfinite(value):
            raise ValueError("an angle is not finite")
        return float(value)

    def qubits(self, node: Any) -> Qubits:
        """Evaluate an operand of a gate."""
        if not isinstance(value := self.value(node), Qubits):
            raise ValueError("a qubit or a register of qubits is needed here")
        return value

    def condition(self, node: Any) -> Any:
        """Return True or False if that is known, and otherwise a condition for Qiskit."""
        value = self.scalar(node, Use.RUN_TIME)
        if isinstance(value, ParameterExpression):
            raise ValueError("a condition on a free parameter is not supported")
        if not isinstance(value, expr.Expr):
            return bool(value)
        value = run_time.as_type(value, types.Bool())
        return as_comparison(value) or value

    def duration(self, node: Any) -> tuple[Any, str]:
        """Return a duration and its unit, as a delay or a box takes them."""
        value = self.scalar(node, Use.RUN_TIME)
        if getattr(value, "type", None) != types.Duration():
            raise ValueError("a duration is needed here")
        return (value.value.value(), value.value.unit()) if isinstance(value, expr.Value) else (value, "expr")

    def kind(self, node: ast.ClassicalType) -> Kind:
        """Evaluate a type."""
        if isinstance(node, ast.ArrayType | ast.ArrayReferenceType):
            if isinstance(node.dimensions, list):
                sizes: list[int | None] = [self.size(size) for size in node.dimensions]
            else:
                sizes = [None] * min(self.size(node.dimensions), 7)  # the language allows 7 dimensions
            kind = self.kind(node.base_type)
            for size in reversed(sizes):
                kind = Kind("array", size, kind)
            return kind
        if isinstance(node, ast.ComplexType):
            raise unsupported(node)
        name = type(node).__name__.removesuffix("Type").lower()
        size = None if getattr(node, "size", None) is None else self.size(node.size)
        if size is not None and size > MAX_CLBITS:
            raise ValueError(f"a value has more than {MAX_CLBITS:,} classical bits, which is the limit")
        return Kind(name, size)

    def range_of(self, node: ast.RangeDefinition, length: int | None = None) -> range:
        """Evaluate a range, which includes its end: that of a loop, or a slice of so many wires."""
        start, end, step = (
            None if part is None else self.integer(part, "a range")
            for part in (node.start, node.end, node.step)
        )
        if step == 0:
            raise ValueError("the step of a range cannot be 0")
        step = step or 1
        if length is not None:
            first, last = (0, length - 1) if step > 0 else (length - 1, 0)
            start = first if start is None else start + length * (start < 0)
            end = last if end is None else end + length * (end < 0)
        if start is None or end is None:
            raise ValueError("the range of a loop needs a start and an end")
        return range(start, end + (1 if step > 0 else -1), step)

    def _literal(self, node: Any, use: Use) -> Any:
        # OpenQASM 2 has only real numbers in its angles.
        return float(node.value) if use is Use.ANGLE and self._state.version == 2 else node.value

    def _duration(self, node: ast.DurationLiteral, _use: Use) -> expr.Expr:
        if node.unit.name != "dt":
            return expr.lift(getattr(Duration, node.unit.name)(node.value))
        if node.value != int(node.value):
            raise ValueError("a duration in dt must be a whole number")
        return expr.lift(Duration.dt(int(node.value)))

    def _array(self, node: ast.ArrayLiteral, use: Use) -> list[Any]:
        return [self.value(entry, use) for entry in node.values]

    def _identifier(self, node: ast.Identifier, use: Use) -> Any:
        value = self._named(node, use)
        if isinstance(value, expr.Expr):
            self._state.variables_used += (
                own for own in expr.iter_identifiers(value) if isinstance(own, expr.Stretch) or own.standalone
            )
        return value

    def _named(self, node: ast.Identifier, use: Use) -> Any:
        symbol = self._state.scope.find(node.name)
        if isinstance(symbol, Known):
            if symbol.value is None:
                raise ValueError(f"{node.name!r} has no value here")
            return float(symbol.value) if symbol.is_index and use is Use.ANGLE else symbol.value
        if isinstance(symbol, Free):
            return self._free(symbol, use)
        if symbol is not None:
            return symbol
        if node.name in numbers.CONSTANTS:
            return numbers.CONSTANTS[node.name]
        if node.name.startswith("$"):
            return self._state.physical_qubit(int(node.name[1:31]))
        raise ValueError(f"{node.name!r} is not defined")

    def _free(self, symbol: Free, use: Use) -> Any:
        is_real = symbol.kind.name in ("float", "angle")
        as_parameter = use is Use.ANGLE or (is_real and use is Use.NUMBER)
        is_used_otherwise = (symbol.variable if as_parameter else symbol.parameter) is not None
        if symbol.loop is not None:
            can_be_variable = use is Use.RUN_TIME and symbol.kind.name == "uint" and symbol.kind.size
            if is_used_otherwise or not (as_parameter or can_be_variable):
                raise MustUnroll(symbol.loop)
        elif is_used_otherwise:
            raise ValueError(f"the input {symbol.name!r} cannot be used both in an angle and at run time")
        if as_parameter:
            if symbol.parameter is None:
                symbol.parameter = Parameter(symbol.name)
            return symbol.parameter
        if symbol.variable is None:
            if (wanted := symbol.kind.at_run_time()) is None:
                raise ValueError(f"an input of type {symbol.kind.name} is supported only in angles")
            symbol.variable = expr.Var.new(symbol.name, wanted)
            if symbol.loop is None:
                self._state.program.inputs.append(symbol.variable)
        return symbol.variable

    def _unary(self, node: ast.UnaryExpression, use: Use) -> Any:
        value, sign = self.scalar(node.expression, use), node.op.name
        if isinstance(value, expr.Expr):
            if sign == "!":
                return expr.logic_not(run_time.as_type(value, types.Bool()))
            return expr.bit_not(value) if sign == "~" else expr.negate(value)
        if sign == "-":
            return angles.combined("-", 0, value) if angles.is_angle(value) else -value
        if isinstance(value, bool) or (sign == "!" and isinstance(value, int | float)):
            return not value
        raise ValueError(f"the operator {sign} is supported only on bits and run-time values")

    def _binary(self, node: ast.BinaryExpression, use: Use) -> Any:
        sign = node.op.name
        if sign in ("&&", "||"):
            return self._logical(node, use)
        if sign in run_time.COMPARISONS and _is_signed_cast(node.lhs):
            return self._comparison_of_cast(node, use)
        if sign in numbers.ON_INTEGERS and use is Use.ANGLE:
            use = Use.NUMBER
        left = self.scalar(node.lhs, use)
        # Beside an angle, a loop's index must be a known integer, so that the result can wrap around.
        right = self.scalar(node.rhs, Use.NUMBER if use is Use.ANGLE and angles.is_angle(left) else use)
        if (
            use is Use.ANGLE
            and angles.is_angle(right)
            and not angles.is_angle(left)
            and not isinstance(left, int)
        ):
            with self._state.without_operations("on the left of an angle"):
                left = self.scalar(node.lhs, Use.NUMBER)
        return self.combined(sign, left, right)

    def combined(self, sign: str, left: Any, right: Any) -> Any:
        """Apply a binary operator to two scalars."""
        if isinstance(left, ParameterExpression) or isinstance(right, ParameterExpression):
            left, right = angles.as_real(left), angles.as_real(right)
        if angles.is_angle(left) or angles.is_angle(right):
            return angles.combined(sign, left, right)
        if not isinstance(left, expr.Expr) and not isinstance(right, expr.Expr):
            return numbers.combined(sign, left, right)
        if self._state.version == 2 and sign in ("+", "-", "*", "<<"):
            # pytket calculates in 64 bits, however small the registers are.
            left = run_time.as_type(left, types.Uint(64))
        return run_time.combined(sign, left, right)

    def _logical(self, node: ast.BinaryExpression, use: Use) -> Any:
        left = self.scalar(node.lhs, use)
        if isinstance(left, int | float):
            if bool(left) == (node.op.name == "||"):
                return bool(left)
            right = self.scalar(node.rhs, use)
            return bool(right) if isinstance(right, int | float) else run_time.as_type(right, types.Bool())
        with self._state.without_operations(f"on the right of {node.op.name}"):
            return run_time.combined(node.op.name, left, self.scalar(node.rhs, use))

    def _comparison_of_cast(self, node: ast.BinaryExpression, use: Use) -> Any:
        """Read ``int[2](c) == 3``, a common test of a register, although Qiskit has no signed integers."""
        kind, sign = self.kind(node.lhs.type), node.op.name
        left, right = self.scalar(node.lhs.argument, use), self.scalar(node.rhs, use)
        if not isinstance(left, expr.Expr):
            return self.combined(sign, numbers.converted(left, kind), right)
        width, size = getattr(left.type, "width", 1), kind.size or 64
        has_sign_bit = width == size
        if left.type.kind not in (types.Uint, types.Bool) or width > size or not isinstance(right, int):
            raise ValueError("signed integers are not supported at run time; use uint")
        if has_sign_bit and sign not in ("==", "!="):
            raise ValueError("signed integers are not supported at run time; use uint")
        is_negative_pattern = has_sign_bit and -(1 << size - 1) <= right < 0
        return self.combined(sign, left, right + (1 << size) if is_negative_pattern else right)

    def switch_target(self, node: Any) -> Any:
        """Evaluate the target of a switch, where a cast to ``int`` that loses no bit changes nothing."""
        if not _is_signed_cast(node):
            return self.scalar(node, Use.RUN_TIME)
        kind, value = self.kind(node.type), self.scalar(node.argument, Use.RUN_TIME)
        if not isinstance(value, expr.Expr):
            return numbers.converted(value, kind)
        if getattr(value.type, "width", 1) > (kind.size or 64):
            raise ValueError("signed integers are not supported at run time; use uint")
        return value

    def _cast(self, node: ast.Cast, use: Use) -> Any:
        kind = self.kind(node.type)
        value = self.scalar(node.argument, Use.NUMBER if use is Use.ANGLE else use)
        wanted = kind.at_run_time()
        if isinstance(value, expr.Expr):
            if wanted is None:
                raise ValueError(f"a cast to {kind.name} is not supported at run time; use uint or float")
            return expr.cast(value, wanted)
        # A literal with a type, such as uint[8](3), keeps its width in a run-time expression.
        if use is Use.RUN_TIME and wanted is not None and _is_literal(node.argument):
            return run_time.as_type(value, wanted)
        return numbers.converted(value, kind)

    def _function(self, node: ast.FunctionCall, use: Use) -> Any:
        name = node.name.name
        if name in self._state.subroutines:
            return self._call(node)
        if name in self._state.externs:
            raise ValueError(f"a call of the extern function {name!r} is not supported")
        use = Use.NUMBER if use is Use.RUN_TIME or name in ("mod", "popcount", "floor", "ceiling") else use
        arguments = [self.known(argument, f"an argument of {name!r}", use) for argument in node.arguments]
        return numbers.function_value(name, arguments)

    def _size_of(self, node: ast.SizeOf, _use: Use) -> int:
        value = self.value(node.target)
        for _ in range(0 if node.index is None else self.size(node.index)):
            value = value[0] if isinstance(value, list) else None
            if value is None:
                break
        if not isinstance(value, Qubits | Bits | list):
            raise ValueError("sizeof needs an array")
        return len(value if isinstance(value, list) else value.wires)

    def _index_expression(self, node: ast.IndexExpression, use: Use) -> Any:
        return self._subscripted(
            self.value(node.collection, Use.NUMBER if use is Use.ANGLE else use), node.index, use
        )

    def _indexed_identifier(self, node: ast.IndexedIdentifier, use: Use) -> Any:
        value = self._identifier(node.name, use)
        for index in node.indices:
            value = self._subscripted(value, index, use)
        return value

    def _subscripted(self, value: Any, index: Any, use: Use) -> Any:
        for part in index if isinstance(index, list) else [index]:
            if isinstance(part, ast.DiscreteSet | ast.RangeDefinition):
                value = self._slice(value, part)
            elif isinstance(value, Bits | expr.Expr):
                place = self.scalar(part, Use.RUN_TIME if use is Use.RUN_TIME else Use.NUMBER)
                if isinstance(value, Bits) and isinstance(place, int):
                    value = subscripts.element(value, place)
                else:
                    value = expr.index(self.as_scalar(value), run_time.as_index(place))
            else:
                value = subscripts.element(value, self.integer(part, "an index"))
        return value

    def _slice(self, value: Any, part: ast.DiscreteSet | ast.RangeDefinition) -> Any:
        if not isinstance(value, Qubits | Bits) or not value.is_array:
            raise ValueError("only registers can be sliced")
        places: Sequence[int]
        if isinstance(part, ast.DiscreteSet):
            places = [self.integer(entry, "an index") for entry in part.values]
        else:
            places = self.range_of(part, len(value.wires))
        wires = subscripts.selected(value, places)
        self._state.steps_taken += len(wires.wires)
        return wires

    def _concatenation(self, node: ast.Concatenation, use: Use) -> Qubits | Bits:
        wires = subscripts.joined(self.value(node.lhs, use), self.value(node.rhs, use))
        self._state.steps_taken += len(wires.wires)
        return wires
