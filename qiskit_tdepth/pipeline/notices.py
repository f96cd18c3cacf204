"""Warn the user of what the pipeline could not do, and name the option that would help."""

from collections.abc import Collection, Iterable

from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    Gate,
    Instruction,
    Operation,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.library import UnitaryGate

from ..conversion.control_flow import nested
from ..errors import AdviceWarning, ApproximationWarning, UncountedWarning, warn
from ..semantics.definitions import definition_of, is_pauli_rotation
from ..semantics.steps import high_level_step
from ..semantics.whole_gates import find_gates
from .request import Request
from .result import Result


def warn_of_weaknesses(winner: Result, request: Request) -> None:
    """Warn of the gates that a result approximates without need, or leaves as they are."""
    candidate = winner.candidate
    warn_of_missing_spares(candidate.lacking)
    if winner.uncounted and not request.angles.pins:
        warn_of_opaque_gates(candidate.circuit, candidate.kept)
    elif not request.constructs and (names := gates_left(winner)):
        warn(
            f"high-level gates are left as they are, so their T gates are not optimized: {', '.join(names)}; "
            "pass ancillas or clean_qubits to decompose them with clean qubits, "
            "or error=0 to decompose them without clean qubits",
            AdviceWarning,
        )


def warn_of_idle_feed_forward(circuit: QuantumCircuit, request: Request, advice: str) -> None:
    """Warn if feed-forward is asked for, although no qubit is known to be in |0⟩ at any time."""
    if not request.feed_forward or request.ancillas or request.clean_qubits or request.starts_in_zero:
        return
    if not find_gates(circuit, lambda operation: isinstance(operation, Reset)):
        warn(f"feed_forward has no effect, because no qubit is known to be in |0⟩; {advice}", AdviceWarning)


def gates_left(result: Result) -> list[str]:
    """Name the gates of a result that are high-level gates, or that hold some."""
    if not result.uncounted:
        return []
    # Of the standard gates, only those with three controls have constructions.
    steps = (step for step in nested(result.circuit()) if not step.is_standard_gate() or len(step.qubits) > 3)
    gates = (step.operation for step in steps if isinstance(step.operation, Gate | AnnotatedOperation))
    return sorted({gate.name for gate in gates if find_gates(gate, _is_high_level)})


def _is_high_level(gate: Operation) -> bool:
    controls = gate.num_ctrl_qubits if isinstance(gate, ControlledGate) else 0
    if isinstance(gate, AnnotatedOperation):
        controls = gate.num_qubits - gate.base_op.num_qubits
    return controls > 1 or high_level_step(gate) is not None


def warn_of_missing_spares(lacking: Iterable[tuple[str, int]]) -> None:
    """Name the gates that one more qubit would make exact."""
    for name, width in dict.fromkeys(lacking):
        message = (
            f"{name} on {width} qubits has too few spare qubits available for an exact Clifford+T "
            "circuit, so it can only be approximated; one more qubit would avoid the approximation"
        )
        warn(message, ApproximationWarning)


def _opaque_name(operation: Operation) -> str | None:
    if isinstance(operation, AnnotatedOperation):
        base = operation.base_op
        return _opaque_name(base) or base.name
    if isinstance(operation, Gate):
        is_known = isinstance(operation, UnitaryGate) or is_pauli_rotation(operation)
        return None if is_known or definition_of(operation) is not None else operation.name
    return None if isinstance(operation, Instruction) else operation.name


def warn_of_opaque_gates(circuit: QuantumCircuit, kept: Collection[str] = ()) -> None:
    """Name the gates that are left in a candidate because nothing says what they do."""
    names = {_opaque_name(step.operation) for step in nested(circuit) if not step.is_standard_gate()}
    if opaque := sorted(name for name in names if name and name not in kept):
        message = (
            f"{', '.join(opaque)} cannot be decomposed into standard gates, "
            "so any T gates inside are neither counted nor optimized"
        )
        warn(message, UncountedWarning)
