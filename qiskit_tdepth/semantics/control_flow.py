"""How often the bodies of control flow run, and control flow on more qubits."""

import math
from collections.abc import Sequence

from qiskit.circuit import (
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ControlFlowOp,
    ForLoopOp,
    Operation,
    QuantumCircuit,
    Qubit,
    WhileLoopOp,
)

#: Counts are capped here, so that their products with errors stay finite.
_MOST_PASSES = 10**100


def repeats(operation: ControlFlowOp) -> int:
    """Count the passes of a ``for`` loop. Anything else counts 1."""
    indices = operation.params[0] if isinstance(operation, ForLoopOp) else [0]
    if isinstance(indices, range):  # len() stops at 64 bits
        return max(0, -((indices.start - indices.stop) // indices.step))
    return len(indices)


def over_passes(operation: ControlFlowOp, error: float) -> float:
    """Bound the error of control flow, given that of one pass. A ``while`` loop counts one."""
    return error * min(repeats(operation), _MOST_PASSES)


def for_each_pass(operation: ControlFlowOp, tolerance: float) -> float:
    """Divide a tolerance among the passes. A ``while`` loop may make any number, and so has none."""
    passes = math.inf if isinstance(operation, WhileLoopOp) else min(repeats(operation), _MOST_PASSES)
    return tolerance / max(1, passes)


def leaves_loop(operation: Operation) -> bool:
    """Tell whether an operation may skip the rest of the body that it stands in."""
    if isinstance(operation, ControlFlowOp):
        return any(leaves_loop(inner.operation) for block in operation.blocks for inner in block.data)
    return isinstance(operation, BreakLoopOp | ContinueLoopOp)


def widened(instruction: CircuitInstruction, more: Sequence[Qubit]) -> CircuitInstruction:
    """Let control flow span more qubits, which its bodies leave alone."""
    operation = instruction.operation
    qubits = (*instruction.qubits, *more)
    if isinstance(operation, BreakLoopOp | ContinueLoopOp):
        return instruction.replace(type(operation)(len(qubits), operation.num_clbits), qubits)

    def wider(block: QuantumCircuit) -> QuantumCircuit:
        result, fresh = block.copy_empty_like(), [Qubit() for _ in more]
        result.add_bits(fresh)
        for inner in block.data:
            result.append(widened(inner, fresh) if _jumps_out(inner.operation) else inner, copy=False)
        return result

    return instruction.replace(operation.replace_blocks(map(wider, operation.blocks)), qubits)


def _jumps_out(operation: Operation) -> bool:
    """Tell whether an operation may leave a loop around it, whose qubits it must then span."""
    return leaves_loop(operation) and not isinstance(operation, ForLoopOp | WhileLoopOp)
