"""Hold the interpreter's state while it reads one OpenQASM 3 program, and enforce the size limits."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qiskit.circuit.classical import expr

from ..dialects import KnownGate
from ..limits import MAX_GATES, MAX_UNROLLING, check_size, fault
from .program import Program, Step
from .runs import Run
from .symbols import Qubits, Scope

_CONSTRUCTS = {
    "CalibrationDefinition": "a calibration (defcal)",
    "CalibrationStatement": "a calibration (cal)",
    "CalibrationGrammarDeclaration": "a calibration (defcalgrammar)",
    "ComplexType": "a complex number",
    "ImaginaryLiteral": "a complex number",
    "DurationOf": "durationof",
    "EndStatement": "the statement end",
    "QuantumCallExpression": "a gate that returns a value",
}


def unsupported(node: Any) -> ValueError:
    """Make the error for a construct that has no place in a circuit."""
    name = type(node).__name__
    words = re.sub(r"(?<!^)(?=[A-Z])", " ", name).lower()
    return ValueError(f"{_CONSTRUCTS.get(name, f'this {words}')} is not supported")


class Source(NamedTuple):
    """A file's name and text, its version of OpenQASM, and the runs that markers stand for in the tree."""

    name: str
    text: str
    version: int
    runs: list[Run]


class Frame(NamedTuple):
    """A construct that encloses the current statement.

    Attributes:
        kind: "for", "while", "branch", "box", "block", "gate" or "subroutine".
        is_kept: Whether it becomes control flow in the circuit, instead of being unrolled.
    """

    kind: str
    node: Any = None
    is_kept: bool = False


@dataclass
class State:
    """What has been read so far.

    Attributes:
        block: The steps of the innermost block that is kept.
        line: The line of the current statement.
        gate_count: The size of the steps so far, with definitions expanded.
        steps_taken: How many statements, operators, names and numbers have been evaluated.
        step_limit: Where ``steps_taken`` must stop while something is unrolled; otherwise None.
        steps_unrolled: How many of those steps earlier unrolling took.
        variables_used: Each run-time variable or stretch, for each time that it was named.
        unset_declarations: The declaration of each variable that waits for run time only for lack of a value.
    """

    source: Source
    program: Program = field(default_factory=Program)
    globals: Scope = field(default_factory=Scope)
    frames: list[Frame] = field(default_factory=list)
    gates: dict[str, KnownGate] = field(default_factory=dict)
    subroutines: dict[str, Any] = field(default_factory=dict)
    externs: set[str] = field(default_factory=set)
    unset_declarations: dict[expr.Var, Any] = field(default_factory=dict)
    variables_used: list[expr.Var | expr.Stretch] = field(default_factory=list)
    line: int | None = None
    gate_count: int = 0
    steps_taken: int = 0
    step_limit: int | None = None
    steps_unrolled: int = 0

    def __post_init__(self) -> None:
        self.version = self.source.version
        self.scope = self.globals
        self.block = self.program.steps

    def check_size(self, **sizes: int) -> None:
        """Refuse a circuit past the limits, at the current line."""
        check_size(self.source.name, self.line, **sizes)

    def count(self, gates: int) -> None:
        """Add to the size of the circuit."""
        self.gate_count += gates
        if self.gate_count > MAX_GATES:
            self.check_size(gates=self.gate_count)

    def emit(self, step: Step, size: int = 1) -> None:
        """Add a step to the current block."""
        self.count(size)
        self.block.append(step)

    def check_steps(self, ahead: int = 0) -> None:
        """Refuse unrolling that takes too long, given how many steps are sure to follow."""
        if self.step_limit is not None and self.steps_taken + ahead > self.step_limit:
            cause = f"unrolling takes more than {MAX_UNROLLING:,} steps, which is the limit"
            raise fault(self.source.name, self.line, cause)

    @contextmanager
    def unrolling(self) -> Iterator[None]:
        """Hold the steps taken inside against the limit. Other steps are bounded by the file's length."""
        if self.step_limit is not None:
            yield
            return
        start = self.steps_taken
        self.step_limit = start + MAX_UNROLLING - self.steps_unrolled
        try:
            yield
        finally:
            self.steps_unrolled += self.steps_taken - start
            self.step_limit = None

    @contextmanager
    def inside(self, frame: Frame) -> Iterator[list[Step]]:
        """Enter a construct, with a scope of its own, and yield the block that its steps go to."""
        outer_scope, outer_block = self.scope, self.block
        is_routine = frame.kind in ("gate", "subroutine")
        self.scope = Scope(self.globals, frame.kind) if is_routine else Scope(outer_scope)
        if frame.is_kept or frame.kind == "gate":
            self.block = []
        self.frames.append(frame)
        try:
            self.check_size(nesting=len(self.frames))
            yield self.block
        finally:
            self.frames.pop()
            self.scope, self.block = outer_scope, outer_block

    @contextmanager
    def without_operations(self, place: str) -> Iterator[None]:
        """Refuse a subroutine with effects in an expression that does not run exactly once."""
        length = len(self.block)
        yield
        if len(self.block) > length:
            raise ValueError(f"a subroutine that acts on wires is not supported {place}")

    def is_in_gate(self) -> bool:
        """Tell whether the current statement is part of a gate's definition."""
        return any(frame.kind == "gate" for frame in self.frames)

    def physical_qubit(self, number: int) -> Qubits:
        """Return the qubit ``$number``, and make sure that the circuit is wide enough."""
        if self.program.qubit_groups or self.is_in_gate():
            raise ValueError(
                "physical qubits cannot be mixed with declared qubits, or be used in a gate definition"
            )
        self.check_size(qubits=number + 1)
        self.program.is_physical = True
        self.program.width = max(self.program.width, number + 1)
        return Qubits((number,), False)
