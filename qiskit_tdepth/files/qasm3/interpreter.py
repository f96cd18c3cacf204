"""Interpret the syntax tree of an OpenQASM 3 program, statement by statement.

Everything that is known before the circuit runs is evaluated here, such as constants, loops over qubits and
calls of subroutines. The rest becomes operations and control flow in the circuit.
"""

from collections.abc import Callable, Sequence
from typing import Any

from openqasm3 import ast
from qiskit.circuit import CASE_DEFAULT, QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.exceptions import QiskitError

from ...errors import CircuitFileError
from ..conditions import source_of
from ..limits import fault
from .building import circuit_from
from .expressions import Evaluator, Use
from .loops import Loops
from .operations import Operations
from .program import Flow, Step
from .state import Frame, Source, State, unsupported
from .symbols import Bits, Known, MustRedeclare, MustUnroll
from .variables import Variables

#: What a wrong program may raise, in this package or in Qiskit.
_ERRORS = ValueError, TypeError, ArithmeticError, QiskitError
_ONLY_GLOBAL = ast.QubitDeclaration, ast.QuantumGateDefinition, ast.SubroutineDefinition, ast.IODeclaration


class _Return(Exception):
    def __init__(self, value: Any) -> None:
        self.value = value


def _cause(error: Exception) -> str:
    return str(getattr(error, "message", error))


class _Interpreter:
    def __init__(self, state: State, choices: dict[int, bool]) -> None:
        self._state = state
        self._evaluator = Evaluator(state, self._call)
        self._variables = variables = Variables(state, self._evaluator, choices)
        self._operations = operations = Operations(state, self._evaluator, self.execute)
        loops = Loops(state, self._evaluator, self.execute)
        self._by_type: dict[type, Callable[[Any], Any]] = {
            ast.Include: lambda _: None,  # every other file has been put in its place
            ast.QubitDeclaration: variables.declare_qubits,
            ast.ClassicalDeclaration: self._declaration,
            ast.ConstantDeclaration: variables.declare_constant,
            ast.IODeclaration: self._input_or_output,
            ast.AliasStatement: variables.declare_alias,
            ast.ClassicalAssignment: variables.assign,
            ast.QuantumGateDefinition: operations.define,
            ast.QuantumGate: operations.gate,
            ast.QuantumPhase: operations.phase,
            ast.QuantumBarrier: operations.barrier,
            ast.QuantumReset: operations.reset,
            ast.DelayInstruction: operations.delay,
            ast.QuantumMeasurementStatement: self._measurement,
            ast.CompoundStatement: lambda node: self._block(Frame("block"), node.statements),
            ast.BranchingStatement: self._branch,
            ast.SwitchStatement: lambda node: self._switch(node, self._evaluator.switch_target(node.target)),
            ast.Box: self._box,
            ast.ForInLoop: loops.for_loop,
            ast.WhileLoop: loops.while_loop,
            ast.BreakStatement: loops.jump,
            ast.ContinueStatement: loops.jump,
            ast.SubroutineDefinition: self._define_subroutine,
            ast.ExternDeclaration: lambda node: state.externs.add(node.name.name),
            ast.ExpressionStatement: lambda node: self._evaluator.value(node.expression),
            ast.ReturnStatement: self._return,
        }

    def execute(self, statements: Sequence[Any]) -> None:
        """Read statements in the current scope. An error is given the line of the innermost."""
        state = self._state
        place = 0
        while place < len(statements):
            node = statements[place]
            line = state.line = node.span.start_line if node.span else state.line
            state.steps_taken += 1
            state.check_steps()
            try:
                if self._is_switch_on_copy(statements, place):
                    place += 1
                    self._switch_on_copy(node, statements[place])
                elif type(node) not in self._by_type:
                    raise unsupported(node)
                elif state.frames and isinstance(node, _ONLY_GLOBAL):
                    raise ValueError(
                        "qubits, gates, subroutines, inputs and outputs must be declared outside all blocks"
                    )
                else:
                    self._by_type[type(node)](node)
            except CircuitFileError:
                raise
            except _ERRORS as error:
                raise fault(state.source.name, line, _cause(error)) from None
            place += 1

    def _block(self, frame: Frame, statements: Sequence[Any]) -> list[Step]:
        with self._state.inside(frame) as steps:
            self.execute(statements)
        return steps

    def _declaration(self, node: ast.ClassicalDeclaration | ast.IODeclaration) -> None:
        kind, initial = self._evaluator.kind(node.type), getattr(node, "init_expression", None)
        is_measured = initial is not None and not isinstance(initial, ast.Expression)
        if kind.name != "bit":
            if is_measured:
                raise ValueError("a measurement must be stored in bits")
            self._variables.declare_variable(node, kind, initial)
        elif is_measured:
            qubits = self._operations.measured_qubits(initial)
            self._operations.measure(qubits, self._variables.declare_bits(node.identifier.name, kind))
        else:
            value = None if initial is None else self._evaluator.value(initial, Use.RUN_TIME)
            bits = self._variables.declare_bits(node.identifier.name, kind)
            if initial is not None:
                self._variables.store(bits, value)

    def _input_or_output(self, node: ast.IODeclaration) -> None:
        if node.io_identifier is ast.IOKeyword.output:  # every bit of a circuit is an output
            self._declaration(node)
        else:
            self._variables.declare_input(node.identifier.name, self._evaluator.kind(node.type))

    def _measure_into_new_bits(self, node: Any) -> Bits:
        qubits = self._operations.measured_qubits(node)
        bits = self._variables.new_bits(len(qubits.wires) if qubits.is_array else None)
        self._operations.measure(qubits, bits)
        return bits

    def _measurement(self, node: ast.QuantumMeasurementStatement) -> None:
        if node.target is None:
            self._measure_into_new_bits(node.measure)
        else:
            self._operations.measure(
                self._operations.measured_qubits(node.measure), self._evaluator.value(node.target)
            )

    def _branch(self, node: ast.BranchingStatement) -> None:
        condition = self._evaluator.condition(node.condition)
        if isinstance(condition, bool):
            self._block(Frame("branch"), node.if_block if condition else node.else_block)
            return
        bodies = [node.if_block, node.else_block] if node.else_block else [node.if_block]
        blocks = [self._block(Frame("branch", node, is_kept=True), body) for body in bodies]
        self._state.emit(Flow("if_test", (condition,), blocks))

    def _is_switch_on_copy(self, statements: Sequence[Any], place: int) -> bool:
        """Tell whether an ``int`` is assigned and at once switched on, which is how a switch is exported."""
        node = statements[place]
        if (
            not isinstance(node, ast.ClassicalAssignment)
            or node.op.name != "="
            or place + 1 == len(statements)
        ):
            return False
        following = statements[place + 1]
        if not isinstance(following, ast.SwitchStatement) or following.target != node.lvalue:
            return False
        symbol = self._state.scope.find(node.lvalue.name) if isinstance(node.lvalue, ast.Identifier) else None
        return isinstance(symbol, Known) and symbol.kind == ("int", None, None) and symbol.value is None

    def _switch_on_copy(self, assignment: ast.ClassicalAssignment, node: ast.SwitchStatement) -> None:
        target = self._evaluator.switch_target(assignment.rvalue)
        if not isinstance(target, expr.Expr):
            self._variables.assign(assignment)
        self._switch(node, target)

    def _switch(self, node: ast.SwitchStatement, target: Any) -> None:
        cases = [
            ([self._evaluator.integer(label, "a case") for label in labels], body)
            for labels, body in node.cases
        ]
        if node.default is not None:
            cases.append(([CASE_DEFAULT], node.default))
        if not isinstance(target, expr.Expr):
            taken = [body for labels, body in cases if target in labels or labels == [CASE_DEFAULT]]
            self._block(Frame("branch"), taken[0].statements if taken else [])
        elif cases:
            blocks = [self._block(Frame("branch", node, is_kept=True), body.statements) for _, body in cases]
            source = source_of(target)
            arguments = (target if source is None else source,)
            self._state.emit(Flow("switch", arguments, blocks, [labels for labels, _ in cases]))

    def _box(self, node: ast.Box) -> None:
        duration = (None, None) if node.duration is None else self._evaluator.duration(node.duration)
        self._state.emit(Flow("box", duration, [self._block(Frame("box", node, is_kept=True), node.body)]))

    def _define_subroutine(self, node: ast.SubroutineDefinition) -> None:
        if node.name.name in self._state.subroutines:
            raise ValueError(f"{node.name.name!r} is already defined")
        self._state.subroutines[node.name.name] = node

    def _call(self, node: ast.FunctionCall) -> Any:
        """Put a subroutine's body in the place of its call, and return its value."""
        state = self._state
        routine = state.subroutines[node.name.name]
        if len(node.arguments) != len(routine.arguments):
            raise ValueError(
                f"{node.name.name!r} takes {len(routine.arguments)} arguments, but got {len(node.arguments)}"
            )
        if state.is_in_gate():
            raise ValueError("a call of a subroutine is not supported in the definition of a gate")
        values = [self._evaluator.value(argument) for argument in node.arguments]
        with state.unrolling(), state.inside(Frame("subroutine", routine)):
            for argument, value in zip(routine.arguments, values):
                self._variables.bind_argument(argument, value)
            try:
                self.execute(routine.body)
            except _Return as returned:
                if routine.return_type is not None:
                    return self._variables.as_kind(returned.value, self._evaluator.kind(routine.return_type))
        return None

    def _return(self, node: ast.ReturnStatement) -> None:
        for frame in reversed(self._state.frames):
            if frame.kind == "subroutine":
                break
            if frame.is_kept and frame.kind == "for":
                raise MustUnroll(frame.node)
            if frame.is_kept:
                raise ValueError("a return under a run-time condition is not supported")
        else:
            raise ValueError("this return stands outside a subroutine")
        if node.expression is None:
            raise _Return(None)
        if isinstance(node.expression, ast.Expression):
            raise _Return(self._evaluator.value(node.expression))
        raise _Return(self._measure_into_new_bits(node.expression))


def circuit_of(tree: ast.Program, source: Source) -> QuantumCircuit:
    """Read a parsed program, and build its circuit if that is within the limits."""
    choices: dict[int, bool] = {}
    steps_wasted = 0
    while True:
        state = State(source, steps_unrolled=steps_wasted)
        try:
            _Interpreter(state, choices).execute(tree.statements)
            break
        except MustRedeclare as request:
            if id(request.declaration) in choices:
                name = request.declaration.identifier.name
                cause = (
                    f"{name!r} is known only at run time, so it is not supported as an index or in an angle"
                )
                raise fault(source.name, state.line, cause) from None
            choices[id(request.declaration)] = request.at_run_time
        steps_wasted += state.steps_taken
        with state.unrolling():
            state.check_steps(steps_wasted - state.steps_unrolled)
    try:
        return circuit_from(state.program)
    except CircuitFileError:
        raise
    except _ERRORS as error:
        raise fault(source.name, None, _cause(error)) from None
