"""Count how often the body of a loop runs, and scale errors and tolerances by that count.

The module also binds a loop's index in each iteration, and finds ``break`` and ``continue`` instructions.
"""

import math
from collections.abc import Iterator

from qiskit.circuit import (
    BreakLoopOp,
    ContinueLoopOp,
    ControlFlowOp,
    ForLoopOp,
    Operation,
    Parameter,
    QuantumCircuit,
    WhileLoopOp,
)
from qiskit.exceptions import QiskitError

from ..errors import TargetError

#: Counts are capped here, so that their products with errors stay finite.
_MOST_PASSES = 10**100
_JUMPS = frozenset(["break_loop", "continue_loop"])


def repeats(operation: ControlFlowOp) -> int:
    """Count the passes of a ``for`` loop. Anything else counts 1."""
    indices = operation.params[0] if isinstance(operation, ForLoopOp) else [0]
    if isinstance(indices, range):  # len() stops at 64 bits
        return max(0, -((indices.start - indices.stop) // indices.step))
    return len(indices)


def uses_its_index(operation: Operation) -> bool:
    """Tell whether an operation is a ``for`` loop whose angles depend on its index."""
    if not isinstance(operation, ForLoopOp):
        return False
    _, index, body = operation.params
    return isinstance(index, Parameter) and index in body.parameters


def bound_passes(loop: ForLoopOp, body: QuantumCircuit) -> Iterator[QuantumCircuit]:
    """Yield a body for each pass of a loop, with the index in its angles.

    Raises:
        TargetError: An angle has no real value in some pass.
    """
    indices, parameter, _ = loop.params
    for index in indices:
        try:
            bound = body.assign_parameters({parameter: index}) if parameter in body.parameters else body
        except (ArithmeticError, QiskitError, RuntimeError, TypeError, ValueError) as error:
            cause = (
                "divides by zero or is infinite"
                if isinstance(error, ArithmeticError)
                else "is not a real number"
            )
            raise TargetError(
                f"an angle in a for loop {cause} where its index {parameter} is {index}"
            ) from error
        yield bound


def over_passes(operation: ControlFlowOp, error: float) -> float:
    """Bound the error of control flow, given that of one pass. A ``while`` loop counts one."""
    return error * min(repeats(operation), _MOST_PASSES)


def for_each_pass(operation: ControlFlowOp, tolerance: float) -> float:
    """Divide a tolerance among the passes. A ``while`` loop may make any number, and so has none."""
    passes = math.inf if isinstance(operation, WhileLoopOp) else min(repeats(operation), _MOST_PASSES)
    return tolerance / max(1, passes)


def _has_jump(block: QuantumCircuit) -> bool:
    if not _JUMPS.isdisjoint(block.count_ops()):
        return True
    inner = block.data if block.has_control_flow_op() else ()
    return any(leaves_loop(step.operation) for step in inner if step.is_control_flow())


def leaves_loop(operation: Operation) -> bool:
    """Tell whether an operation may skip the rest of the body that it stands in."""
    if isinstance(operation, ControlFlowOp):
        return any(map(_has_jump, operation.blocks))
    return isinstance(operation, BreakLoopOp | ContinueLoopOp)
