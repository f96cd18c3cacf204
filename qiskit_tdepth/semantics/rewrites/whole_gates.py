"""The gates that a rewrite must see whole: Fourier transforms, product formulas and state preparations."""

from collections.abc import Collection, Iterator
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
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from ..expansion import Expander, Redefine
from ..fingerprints import Fingerprints
from ..opening import Opened, opened
from ..state_preparation import has_amplitudes

_DEEPEST_NESTING = 64


@lru_cache(maxsize=16)
def _inverse_key(width: int) -> object:
    return Fingerprints().of(library.QFTGate(width).inverse())


def fourier_sign(operation: Operation) -> int:
    """Return 1 for a QFT, −1 for its inverse, and 0 for anything else."""
    if isinstance(operation, AnnotatedOperation):
        only_inverts = all(isinstance(modifier, InverseModifier) for modifier in operation.modifiers)
        return fourier_sign(operation.base_op) * (-1) ** len(operation.modifiers) if only_inverts else 0
    if type(operation) is Gate and operation.name == "qft_dg":
        return -(Fingerprints().of(operation) == _inverse_key(operation.num_qubits))
    return int(type(operation) is library.QFTGate)


def is_formula(operation: Operation) -> bool:
    """Tell whether a gate is a Lie or Suzuki formula that has nothing but its terms."""
    if type(operation) is not library.PauliEvolutionGate:
        return False
    synthesis = operation.synthesis
    is_known = type(synthesis) in (LieTrotter, SuzukiTrotter)
    return is_known and not synthesis.insert_barriers and synthesis.atomic_evolution is None


def _is_whole(operation: Operation) -> bool:
    return is_formula(operation) or has_amplitudes(operation) or bool(fourier_sign(operation))


def _parts(operation: Operation) -> list[Operation | QuantumCircuit]:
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


def whole_gates(target: Operation | QuantumCircuit) -> list[Operation]:
    """List such gates at any depth. What is inside a gate that occurs again is listed only once."""
    seen: dict[int, Operation] = {}

    def walk(part: Operation | QuantumCircuit, depth: int) -> Iterator[Operation]:
        if isinstance(part, QuantumCircuit):
            for step in part.data:
                if not step.is_standard_gate():
                    yield from walk(step.operation, depth)
        elif _is_whole(part):
            yield part
        elif id(part) not in seen and depth < _DEEPEST_NESTING:
            seen[id(part)] = part
            for inner in _parts(part):
                yield from walk(inner, depth + 1)

    return list(walk(target, 0))


def exposed(circuit: QuantumCircuit, kept: Collection[str], redefine: Redefine | None = None) -> Opened:
    """Open a circuit down to such gates, and to the operations of some names."""
    return opened(circuit, Expander(lambda own: own.name in kept or _is_whole(own), redefine=redefine))
