"""Warn of what the front end could not do."""

import warnings
from collections.abc import Collection

from qiskit.circuit import AnnotatedOperation, Gate, Instruction, Operation, QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from ..conversion.control_flow import nested
from ..errors import ApproximationWarning, UncountedWarning
from ..semantics.definitions import definition_of, is_pauli_rotation
from .allocation import Writing


def warn_of_missing_spares(writing: Writing) -> None:
    """Name the gates that one more qubit would make exact."""
    for name, width in dict.fromkeys(writing.lacking):
        message = (
            f"{name} on {width} qubits has too few spare qubits in reach, so Clifford+T can only approximate "
            "it; one more qubit would avoid the approximation"
        )
        warnings.warn(message, ApproximationWarning, stacklevel=5)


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
        message = f"{', '.join(opaque)} cannot be opened, so no T gates are counted or optimized there"
        warnings.warn(message, UncountedWarning, stacklevel=5)
