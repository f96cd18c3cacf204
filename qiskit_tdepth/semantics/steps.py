"""Define the form in which the front end and the checkers hold a decomposed operation.

A *step* is one gate with its wires and controls. An *expansion* is a list of steps with a global phase and an
error bound.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from qiskit.circuit import AnnotatedOperation, ControlModifier, InverseModifier, Operation

from .arithmetic import is_arithmetic
from .library_gates import is_standard, with_own_name


class Step(NamedTuple):
    """A standard gate, a matrix, an arithmetic gate or an opaque operation, where all its controls are 1.

    Attributes:
        operation: What is applied.
        wires: The controls, and then the operation's own qubits.
        controls: The number of controls.
        inverse: Whether the operation is undone instead.
    """

    operation: Operation
    wires: tuple[int, ...]
    controls: int = 0
    inverse: bool = False

    def on(self, wires: Sequence[int]) -> "Step":
        """Move it from each wire w to ``wires[w]``."""
        return Step(self.operation, tuple([wires[wire] for wire in self.wires]), self.controls, self.inverse)


class Expansion(NamedTuple):
    """Steps that, times exp(i·phase), are within ``error`` of an operation.

    Attributes:
        steps: The steps.
        phase: The global phase, as a number or an expression.
        error: The distance in operator norm.
        parts: What the front end made it from, for the checker: the expansion of each instruction of the
            operation's definition, or the one expansion that a control, an inverse or a power was applied to.
        redefinition: What the front end used in place of the operation's own definition, if anything.
    """

    steps: Sequence[Step]
    phase: Any = 0.0
    error: float = 0.0
    parts: Sequence["Expansion"] = ()
    redefinition: Any = None


def alone(operation: Operation, error: float = 0.0) -> Expansion:
    """Make an operation the only step."""
    return Expansion([Step(operation, tuple(range(operation.num_qubits)))], error=error)


def high_level_step(operation: Operation) -> Step | None:
    """Read an arithmetic gate, or an annotated X, phase or RZ gate under controls, as one step."""
    wires = tuple(range(operation.num_qubits))
    if not isinstance(operation, AnnotatedOperation):
        return Step(operation, wires) if is_arithmetic(operation) else None
    base = with_own_name(operation.base_op)
    controls = operation.num_qubits - base.num_qubits
    is_inverse = InverseModifier() in operation.modifiers
    if operation.modifiers != [InverseModifier()] * is_inverse + [ControlModifier(controls)] * bool(controls):
        return None
    is_controlled = is_standard(base) and base.name in ("x", "p", "rz") and controls and not is_inverse
    return Step(base, wires, controls, is_inverse) if is_controlled or is_arithmetic(base) else None
