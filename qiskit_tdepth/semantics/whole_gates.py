"""Find the Fourier transforms, product formulas and state preparations in a circuit, at any depth.

The front end has special methods for these gates, so they must reach it undecomposed.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlledGate,
    Gate,
    Instruction,
    InverseModifier,
    Operation,
    QuantumCircuit,
    library,
)

from .fingerprints import Fingerprints
from .formulas import is_formula
from .library_gates import is_unaltered
from .sizes import is_slow_to_define
from .state_preparation import has_amplitudes


@lru_cache(maxsize=16)
def _inverse_key(width: int) -> object:
    return Fingerprints().of(library.QFTGate(width).inverse())


def fourier_sign(operation: Operation) -> int:
    """Return 1 for a QFT, −1 for its inverse, and 0 for anything else."""
    if isinstance(operation, AnnotatedOperation):
        only_inverts = all(isinstance(modifier, InverseModifier) for modifier in operation.modifiers)
        return fourier_sign(operation.base_op) * (-1) ** len(operation.modifiers) if only_inverts else 0
    # The name only says that the definition is worth comparing.
    if type(operation) is Gate and operation.name == "qft_dg":
        return -(Fingerprints().of(operation) == _inverse_key(operation.num_qubits))
    return int(is_unaltered(operation, library.QFTGate))


def is_whole_gate(operation: Operation) -> bool:
    """Tell whether an operation is a product formula, a state preparation or a Fourier transform."""
    return is_formula(operation) or has_amplitudes(operation) or bool(fourier_sign(operation))


def nested_parts(operation: Operation) -> list[Operation | QuantumCircuit]:
    """List what an operation is made of, if a user may have put other gates there."""
    if isinstance(operation, ControlFlowOp):
        return list(operation.blocks)
    if isinstance(operation, AnnotatedOperation):
        return [operation.base_op]
    if isinstance(operation, ControlledGate):
        return [operation.base_gate]
    kind = getattr(operation, "base_class", type(operation))
    is_users = kind in (Gate, Instruction, library.Initialize) or not kind.__module__.startswith("qiskit.")
    definition = getattr(operation, "definition", None) if is_users else None
    return [] if definition is None else [definition]


def find_gates(target: Operation | QuantumCircuit, is_wanted: Callable[[Operation], bool]) -> list[Operation]:
    """List the wanted gates at any depth. What is inside a gate that occurs again is listed only once."""
    seen: dict[int, Operation] = {}

    def walk(part: Operation | QuantumCircuit) -> Iterator[Operation]:
        if isinstance(part, QuantumCircuit):
            for step in part.data:
                if not step.is_standard_gate():
                    yield from walk(step.operation)
        elif is_wanted(part):
            yield part
        elif id(part) not in seen:
            seen[id(part)] = part
            for inner in nested_parts(part):
                yield from walk(inner)

    return list(walk(target))


def holds_slow_gate(operation: Operation) -> bool:
    """Tell whether a gate is slow to define, or has such a gate under a control, an inverse or a power."""
    if isinstance(operation, AnnotatedOperation):
        return bool(find_gates(operation, is_slow_to_define))
    return is_slow_to_define(operation)


def whole_gates(target: Operation | QuantumCircuit) -> list[Operation]:
    """List the product formulas, state preparations and Fourier transforms at any depth."""
    return find_gates(target, is_whole_gate)
