"""Read and rewrite the bodies of control-flow operations, such as branches and loops."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from typing import TypeVar

from qiskit.circuit import (
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ForLoopOp,
    Operation,
    QuantumCircuit,
    Qubit,
    WhileLoopOp,
)

from .. import tuning
from ..semantics.control_flow import leaves_loop

_Result = TypeVar("_Result")
#: The results for bodies of control flow with up to so many gates are remembered.
_SHORT_BODY = 8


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


def nested(circuit: QuantumCircuit) -> Iterator[CircuitInstruction]:
    """Yield every instruction, and after control flow those of its bodies."""
    for instruction in circuit.data:
        yield instruction
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from nested(block)


def body_key(block: QuantumCircuit) -> Hashable | None:
    """Return a key that short bodies with the same plain gates share, or None for any other body."""
    if len(block.data) > _SHORT_BODY or not isinstance(block.global_phase, float):
        return None
    qubits = block.qubits
    gates = []
    for step in block.data:
        if not step.is_standard_gate() or step.params:
            return None
        gates.append((step.name, *map(qubits.index, step.qubits)))
    return len(qubits), block.global_phase, *gates


@dataclass(frozen=True)
class _ShortBody:
    key: Hashable
    block: QuantumCircuit = field(compare=False)


def once_for_short_bodies(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Remember a function's figures for short bodies, since feed-forward repeats one thousands of times."""

    @lru_cache(maxsize=tuning.CACHE_ENTRIES)
    def remembered(body: _ShortBody, *arguments: Hashable) -> _Result:
        return function(body.block, *arguments)

    @wraps(function)
    def either(block: QuantumCircuit, *arguments: Hashable) -> _Result:
        key = body_key(block)
        return function(block, *arguments) if key is None else remembered(_ShortBody(key, block), *arguments)

    return either
