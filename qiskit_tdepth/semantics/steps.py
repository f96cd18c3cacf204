"""The steps into which an operation expands."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import Operation

from ..errors import LimitError
from .angles import ANGLE_ROUNDING, eighths_in, reduced

MOST_STEPS = 5_000_000


class Step(NamedTuple):
    """A standard gate, a matrix, an arithmetic gate or an opaque operation, where all its controls are 1.

    Attributes:
        operation: What is applied.
        wires: The controls, and then the operation's own qubits.
        controls: The number of controls.
        inverse: Whether the operation is undone instead. Standard gates and matrices are inverted outright.
    """

    operation: Operation
    wires: tuple[int, ...]
    controls: int = 0
    inverse: bool = False

    def on(self, wires: Sequence[int]) -> "Step":
        """Move it from each wire w to ``wires[w]``."""
        return Step(self.operation, tuple([wires[wire] for wire in self.wires]), self.controls, self.inverse)


class Expansion(NamedTuple):
    """Steps that, times exp(i·phase), are within ``error`` of an operation."""

    steps: Sequence[Step]
    phase: Any = 0.0
    error: float = 0.0


def alone(operation: Operation, error: float = 0.0) -> Expansion:
    """Make an operation the only step."""
    return Expansion([Step(operation, tuple(range(operation.num_qubits)))], error=error)


def check_size(size: int) -> None:
    """Refuse an expansion that is too long."""
    if size > MOST_STEPS:
        raise LimitError(f"a gate expands to {size:,} gates, and the limit is {MOST_STEPS:,}")


def joined(parts: Iterable[tuple[Expansion, Sequence[int]]], phase: Any = 0.0) -> Expansion:
    """Put expansions one after the other, each on some wires."""
    parts = list(parts)
    check_size(sum(len(part.steps) for part, _ in parts))
    steps = list[Step]()
    error = 0.0
    for part, wires in parts:
        steps += [step.on(wires) for step in part.steps]
        error += part.error
        if not isinstance(part.phase, float) or part.phase:
            phase, rounding = reduced(phase + part.phase)
            error += rounding + ANGLE_ROUNDING * (eighths_in(2 * phase) is None)
    return Expansion(steps, phase, error)
