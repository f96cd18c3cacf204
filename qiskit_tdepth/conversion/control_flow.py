"""Read and rewrite the bodies of control flow."""

from collections.abc import Callable, Iterable, Iterator

from qiskit.circuit import (
    CircuitInstruction,
    QuantumCircuit,
)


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


def nested(circuit: QuantumCircuit) -> Iterator[CircuitInstruction]:
    """Yield every instruction, and after control flow those of its bodies."""
    for instruction in circuit.data:
        yield instruction
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from nested(block)
