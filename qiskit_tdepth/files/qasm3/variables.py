"""Interpret the declarations and assignments of an OpenQASM 3 program.

The reader tracks the value of a classical variable, so that the variable can serve as an index or in an
angle. A variable instead becomes one of Qiskit's run-time variables if it is assigned a measured value, or is
assigned under a condition on one. A variable that is declared without a value starts as a run-time variable,
because exporters declare run-time variables in that way. If the first choice for a variable fails, the
program is read again with the other choice.
"""

from functools import partial
from typing import Any

from openqasm3 import ast
from qiskit.circuit import ClassicalRegister, Clbit, Store
from qiskit.circuit.classical import expr

from . import numbers, run_time
from .expressions import Evaluator, Use, check_length
from .program import Call, Declaration
from .state import State
from .symbols import Bits, Free, Kind, Known, MustRedeclare, MustUnroll, Qubits


class Variables:
    """Declares wires and variables, and assigns to them.

    Args:
        state: The state of the reading.
        evaluator: Its evaluator.
        choices: Whether a variable is left for run time, by the identity of its declaration, where an
            earlier reading has found that out.
    """

    def __init__(self, state: State, evaluator: Evaluator, choices: dict[int, bool]) -> None:
        self._state = state
        self._evaluator = evaluator
        self._choices = choices

    def declare_qubits(self, node: ast.QubitDeclaration) -> None:
        """Read a declaration of qubits."""
        program, is_array = self._state.program, node.size is not None
        size = self._evaluator.size(node.size) if is_array else 1
        self._state.check_size(qubits=program.width + size)
        if program.is_physical:
            raise ValueError("physical qubits cannot be mixed with declared ones")
        wires = tuple(range(program.width, program.width + size))
        self._state.scope.declare(node.qubit.name, Qubits(wires, is_array))
        program.qubit_groups.append((program.unique_name(node.qubit.name) if is_array else None, size))
        program.width += size

    def new_bits(self, size: int | None, global_name: str | None = None) -> Bits:
        """Add an array of bits, or for no size a single bit."""
        program, count = self._state.program, 1 if size is None else size
        self._state.check_size(clbits=program.global_bit_count + len(program.local_bits) + count)
        if global_name is None:
            self._state.steps_taken += count
            bits = tuple(Clbit() for _ in range(count))
            program.local_bits += bits
            return Bits(bits, size is not None)
        program.global_bit_count += count
        if size is None:
            program.bit_groups.append(bit := Clbit())
            return Bits((bit,), False)
        program.bit_groups.append(register := ClassicalRegister(size, program.unique_name(global_name)))
        program.registers[tuple(register)] = register
        return Bits(tuple(register), True)

    def declare_bits(self, name: str, kind: Kind) -> Bits:
        """Declare bits in the current scope."""
        bits = self.new_bits(kind.size, None if self._state.frames else name)
        self._state.scope.declare(name, bits)
        return bits

    def declare_variable(self, node: Any, kind: Kind, initial: ast.Expression | None) -> None:
        """Declare a variable of any type but ``bit``."""
        state, name, wanted = self._state, node.identifier.name, kind.at_run_time()
        if kind.name == "stretch":
            if initial is not None:
                raise ValueError("a stretch with a value is not supported")
            stretch = expr.Stretch.new(state.program.unique_name(name))
            state.emit(Declaration(stretch))
            state.scope.declare(name, stretch)
            return
        at_run_time = self._choices.get(id(node), initial is None and wanted is not None)
        value = (
            None
            if initial is None
            else self._evaluator.value(initial, Use.RUN_TIME if at_run_time else Use.NUMBER)
        )
        if not at_run_time:
            known = Known(None, kind, len(state.frames), node)
            if initial is not None:
                self._set(name, known, value)
            state.scope.declare(name, known)
            return
        variable = expr.Var.new(state.program.unique_name(name), wanted)
        if id(node) not in self._choices:
            state.unset_declarations[variable] = node
        state.emit(Declaration(variable))
        state.scope.declare(name, variable)
        if initial is not None:
            self.store(variable, value)

    def declare_constant(self, node: ast.ConstantDeclaration) -> None:
        """Read ``const``."""
        kind = self._evaluator.kind(node.type)
        if kind.name == "duration":
            value = self._evaluator.scalar(node.init_expression)
        else:
            value = numbers.converted(self._evaluator.known(node.init_expression, "a constant"), kind)
        check_length(value)
        self._state.scope.declare(node.identifier.name, Known(value, kind, is_constant=True))

    def declare_input(self, name: str, kind: Kind) -> None:
        """Read ``input``."""
        if kind.name in ("array", "stretch"):
            raise ValueError(f"an input of type {kind.name} is not supported")
        self._state.scope.declare(name, Free(self._state.program.unique_name(name), kind))

    def declare_alias(self, node: ast.AliasStatement) -> None:
        """Read ``let``."""
        if not isinstance(wires := self._evaluator.value(node.value), Qubits | Bits):
            raise ValueError("an alias (let) must refer to qubits or to bits")
        self._state.scope.declare(node.target.name, wires)
        if isinstance(wires, Bits) and wires.is_array and not self._state.frames:
            self._state.program.register_of(wires.wires, node.target.name)

    def bind_argument(self, node: ast.ClassicalArgument | ast.QuantumArgument, value: Any) -> None:
        """Give a subroutine's argument its value, in the scope of the subroutine."""
        name = node.name.name
        if isinstance(node, ast.QuantumArgument):
            size = 1 if node.size is None else self._evaluator.size(node.size)
            if not isinstance(value, Qubits) or len(value.wires) != size:
                raise ValueError(f"the argument {name!r} needs {size} qubits")
            self._state.scope.declare(name, Qubits(value.wires, node.size is not None))
            return
        kind = self._evaluator.kind(node.type)
        value = self.as_kind(value, kind)
        symbol = value if isinstance(value, Bits) else Known(value, kind, len(self._state.frames))
        self._state.scope.declare(name, symbol)

    def as_kind(self, value: Any, kind: Kind) -> Any:
        """Convert a subroutine's argument or result to its type."""
        if isinstance(value, Bits) and kind.name == "bit":
            if len(value.wires) != (kind.size or 1):
                raise ValueError(f"{kind.size or 1} bits are needed here, but there are {len(value.wires)}")
            return Bits(value.wires, kind.size is not None, is_writable=False)
        value = value if isinstance(value, list) else self._evaluator.as_scalar(value)
        check_length(value)
        if not isinstance(value, expr.Expr):
            return numbers.converted(value, kind)
        if (wanted := kind.at_run_time()) is None:
            raise ValueError(f"a value of type {kind.name} that is known only at run time is not supported")
        return run_time.as_type(value, wanted)

    def assign(self, node: ast.ClassicalAssignment) -> None:
        """Read an assignment."""
        is_whole = isinstance(node.lvalue, ast.Identifier)
        name = node.lvalue.name if is_whole else node.lvalue.name.name
        symbol = self._state.scope.find(name)
        is_known = isinstance(symbol, Known)
        if is_known and (symbol.is_constant or symbol.is_index):
            raise ValueError(f"{name!r} cannot be assigned to")
        if is_known and not is_whole:
            self._leave_for_run_time(name, symbol, "an assignment to an element or a slice")
        use = Use.NUMBER if is_known else Use.RUN_TIME
        value = self._evaluator.value(node.rvalue, use)
        if sign := node.op.name.removesuffix("="):
            old = self._evaluator.scalar(node.lvalue, use)
            value = self._evaluator.combined(sign, old, self._evaluator.as_scalar(value))
        if is_known:
            self._set(name, symbol, value)
        else:
            self.store(self._evaluator.value(node.lvalue, use), value)

    def _leave_for_run_time(self, name: str, symbol: Known, reason: str) -> None:
        if symbol.declaration is None or symbol.kind.at_run_time() is None:
            raise ValueError(f"{reason} is not supported for {name!r}, of type {symbol.kind.name}")
        raise MustRedeclare(symbol.declaration, at_run_time=True)

    def _set(self, name: str, symbol: Known, value: Any) -> None:
        kept = [
            frame for frame in self._state.frames[symbol.depth :] if frame.is_kept and frame.kind != "box"
        ]
        if any(frame.kind != "for" for frame in kept):
            self._leave_for_run_time(name, symbol, "an assignment under a run-time condition")
        if isinstance(value, Bits) or (isinstance(value, expr.Expr) and not value.const):
            self._leave_for_run_time(name, symbol, "a value that is known only at run time")
        if kept:
            raise MustUnroll(kept[0].node)
        symbol.value = self.as_kind(value, symbol.kind)

    def store(self, target: Any, value: Any) -> None:
        """Write to bits or a variable at run time."""
        if isinstance(target, Bits) and not target.is_writable:
            raise ValueError("a subroutine cannot write to the bits that are passed to it as an argument")
        target = self._evaluator.as_scalar(target)
        if not isinstance(target, expr.Expr) or not expr.is_lvalue(target):
            raise ValueError("the left side of this assignment cannot be assigned to")
        value = run_time.as_type(self._evaluator.as_scalar(value), target.type)
        self._state.emit(Call(partial(Store, target, value), ()))
