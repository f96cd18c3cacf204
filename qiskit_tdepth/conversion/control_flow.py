"""Rewrite the bodies of control flow."""

from collections.abc import Callable, Iterable, Sequence

from qiskit.circuit import (
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ControlFlowOp,
    ForLoopOp,
    QuantumCircuit,
    Qubit,
)

from .pins import leaves_loop


def repeats(operation: ControlFlowOp) -> int:
    """Count the passes of a ``for`` loop. Anything else, and a range known only at run time, counts 1."""
    indices = operation.params[0] if isinstance(operation, ForLoopOp) else [0]
    if isinstance(indices, range):  # len() stops at 64 bits
        return max(0, -((indices.start - indices.stop) // indices.step))
    return len(indices) if hasattr(indices, "__len__") else 1


def map_blocks(
    instruction: CircuitInstruction, rewrite: Callable[[QuantumCircuit], QuantumCircuit]
) -> CircuitInstruction:
    """Rewrite each body of an instruction, if it has any."""
    if not instruction.is_control_flow():
        return instruction
    operation = instruction.operation
    return instruction.replace(
        operation=operation.replace_blocks([rewrite(block) for block in operation.blocks])
    )


def rewritten(
    circuit: QuantumCircuit, rewrite: Callable[[CircuitInstruction], Iterable[CircuitInstruction]]
) -> QuantumCircuit:
    """Replace every instruction by any number of others, in the bodies of control flow too."""
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        for part in rewrite(map_blocks(instruction, lambda block: rewritten(block, rewrite))):
            result.append(part, copy=False)
    return result


def widened(instruction: CircuitInstruction, more: Sequence[Qubit]) -> CircuitInstruction:
    """Let control flow span more qubits, which its bodies leave alone."""
    operation, qubits = instruction.operation, (*instruction.qubits, *more)
    if isinstance(operation, BreakLoopOp | ContinueLoopOp):
        return instruction.replace(type(operation)(len(qubits), operation.num_clbits), qubits)

    def wider(block: QuantumCircuit) -> QuantumCircuit:
        result, fresh = block.copy_empty_like(), [Qubit() for _ in more]
        result.add_bits(fresh)
        for inner in block.data:
            result.append(widened(inner, fresh) if leaves_loop(inner.operation) else inner, copy=False)
        return result

    return instruction.replace(operation.replace_blocks(map(wider, operation.blocks)), qubits)
