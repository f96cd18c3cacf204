"""Interpret OpenQASM 3 loops, keeping those that Qiskit can represent and unrolling the others."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from openqasm3 import ast
from qiskit.circuit.classical import expr

from ...errors import CircuitFileError
from ..limits import MAX_UNROLLING
from . import numbers
from .expressions import Evaluator
from .program import Declaration, Flow, Step
from .state import Frame, State
from .symbols import Free, Kind, Known, MustUnroll


class _Break(Exception):
    pass


class _Continue(Exception):
    pass


def _may_jump(statements: Sequence[Any]) -> bool:
    """Tell whether statements hold anything but gates and assignments, so that a pass might be the last."""
    return not all(isinstance(node, ast.QuantumStatement | ast.ClassicalAssignment) for node in statements)


def _own_variables(steps: list[Step]) -> set[Any]:
    """Return the variables that steps declare, at any depth."""
    variables = {step.variable for step in steps if isinstance(step, Declaration)}
    for flow in (step for step in steps if isinstance(step, Flow)):
        variables.update(
            *map(_own_variables, flow.blocks), flow.arguments[1:] if flow.method == "for_loop" else ()
        )
    return variables


class Loops:
    """Reads loops.

    Args:
        state: The state of the reading.
        evaluator: Its evaluator.
        execute: Reads a list of statements.
    """

    def __init__(self, state: State, evaluator: Evaluator, execute: Callable[[list[Any]], None]) -> None:
        self._state = state
        self._evaluator = evaluator
        self._execute = execute
        #: The identities of the loops that could not be kept, so that nested ones are tried only once.
        self._unrolled: set[int] = set()

    def _values(self, node: Any) -> Sequence[Any]:
        if isinstance(node, ast.RangeDefinition):
            return self._evaluator.range_of(node)
        if isinstance(node, ast.DiscreteSet):
            return [self._evaluator.known(entry, "a loop's value") for entry in node.values]
        if not isinstance(values := self._evaluator.value(node), list):
            raise ValueError("a loop is supported only over a range, a set or an array")
        return values

    def for_loop(self, node: ast.ForInLoop) -> None:
        """Keep a loop whose index is needed only in angles or at run time, and unroll any other."""
        state = self._state
        kind, values = self._evaluator.kind(node.type), self._values(node.set_declaration)
        extremes = [*values[:1], *values[-1:]] if isinstance(values, range) else values
        are_integers = kind.name in ("int", "uint") and all(
            isinstance(value, int) and numbers.converted(value, kind) == value for value in extremes
        )
        if are_integers and id(node) not in self._unrolled and not state.is_in_gate():
            gate_count, bit_count = state.gate_count, len(state.program.local_bits)
            if self._keep(node, kind, values):
                return
            state.gate_count = gate_count
            del state.program.local_bits[bit_count:]
            self._unrolled.add(id(node))
        with state.unrolling(), suppress(_Break):
            if not _may_jump(node.block):
                state.check_steps(len(values[: MAX_UNROLLING + 1]) * (1 + len(node.block)))
            for value in values:
                index = Known(numbers.converted(value, kind), kind, is_index=kind.name in ("int", "uint"))
                self._one_pass(Frame("for", node), node.block, {node.identifier.name: index})

    def _keep(self, node: ast.ForInLoop, kind: Kind, values: Sequence[int]) -> bool:
        """Try to read a loop as one of Qiskit's, and tell whether that worked."""
        state = self._state
        index = Free(state.program.unique_name(node.identifier.name), kind, node)
        uses_before = len(state.variables_used)
        try:
            with state.inside(Frame("for", node, is_kept=True)) as steps:
                state.scope.declare(node.identifier.name, index)
                self._execute(node.block)
        except MustUnroll as request:
            if request.loop is not node:
                raise
            return False
        except CircuitFileError:
            # Qiskit's variables allow fewer operations than numbers do.
            if index.variable is None:
                raise
            return False
        # Qiskit lets a loop over a variable use no variable from outside.
        if index.variable is not None and not _own_variables(steps) | {index.variable} >= set(
            state.variables_used[uses_before:]
        ):
            return False
        parameter = index.parameter if index.variable is None else index.variable
        state.emit(Flow("for_loop", (values, parameter), [steps]))
        return True

    def _one_pass(self, frame: Frame, statements: list[Any], symbols: dict[str, Any]) -> None:
        state = self._state
        state.steps_taken += 1
        state.check_steps()
        with state.inside(frame), suppress(_Continue):
            state.scope.symbols.update(symbols)
            self._execute(statements)

    def while_loop(self, node: ast.WhileLoop) -> None:
        """Unroll a loop for as long as its condition is known, and keep the rest."""
        state = self._state
        condition: Any = expr.lift(True)
        # An endless loop can be left only by a break, which usually depends on a measurement.
        if node.while_condition != ast.BooleanLiteral(True):
            try:
                with state.unrolling():
                    while (condition := self._condition(node)) is True:
                        self._one_pass(Frame("while", node), node.block, {})
            except _Break:
                return
        if condition is not False:
            with state.inside(Frame("while", node, is_kept=True)) as steps:
                self._execute(node.block)
            state.emit(Flow("while_loop", (condition,), [steps]))

    def _condition(self, node: ast.WhileLoop) -> Any:
        with self._state.without_operations("in the condition of a while loop"):
            return self._evaluator.condition(node.while_condition)

    def jump(self, node: ast.BreakStatement | ast.ContinueStatement) -> None:
        """Read ``break`` or ``continue``."""
        word = "break" if isinstance(node, ast.BreakStatement) else "continue"
        is_conditional = False
        for frame in reversed(self._state.frames):
            if frame.kind in ("gate", "subroutine"):
                break
            if frame.kind not in ("for", "while"):
                is_conditional |= frame.is_kept
            elif frame.is_kept:
                self._state.emit(Flow(f"{word}_loop"))
                return
            elif is_conditional:
                raise ValueError(
                    f"{word} under a run-time condition is not supported in a loop that must be unrolled"
                )
            else:
                raise _Break if word == "break" else _Continue
        raise ValueError(f"this {word} stands outside a loop")
