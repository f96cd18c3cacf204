"""The front end for one gate on its own."""

from qiskit.circuit import AnnotatedOperation, Operation, QuantumCircuit

from ..conversion.markers import AND, UNAND
from ..errors import LimitError
from ..semantics.arithmetic import has_huge_definition, is_arithmetic
from ..semantics.definitions import definition_of
from ..semantics.expansion import Expander
from ..semantics.opening import opened
from .allocation import Policy, write
from .constructions.choice import Chooser
from .controlled_matrices import ControlledMatrices


def _written(operation: Operation, clean: int, dirty: int) -> QuantumCircuit:
    width = operation.num_qubits
    alone = QuantumCircuit(width + clean + dirty)
    alone.append(operation, range(width), copy=False)
    circuit = opened(alone, Expander(spell=ControlledMatrices())).circuit
    chooser = Chooser()
    return write(circuit, range(width, width + clean), Policy(chooser, chooser)).circuit


def stand_in(operation: Operation) -> QuantumCircuit | None:
    """Return gates by which to count an operation: its definition or, for want of one, a construction."""
    definition = None if has_huge_definition(operation) else definition_of(operation)
    if definition is not None or not (isinstance(operation, AnnotatedOperation) or is_arithmetic(operation)):
        return definition
    try:
        written = _written(operation, clean=0, dirty=0)
    except LimitError:
        return None
    return None if "annotated" in written.count_ops() else written


def construction_of(operation: Operation, clean: int, dirty: int) -> QuantumCircuit | None:
    """Write one gate on its own qubits, then clean spares, then dirty ones. None if it needs more spares."""
    written = _written(operation, clean, dirty)
    is_done = all(step.is_standard_gate() or step.name in (AND.name, UNAND.name) for step in written.data)
    if not is_done or operation.name in written.count_ops():
        return None
    return without_last_idle_qubits(written, operation.num_qubits)


def without_last_idle_qubits(circuit: QuantumCircuit, fewest: int) -> QuantumCircuit:
    """Drop the qubits after the last that has a gate, but keep so many."""
    last = max((circuit.find_bit(qubit).index for step in circuit.data for qubit in step.qubits), default=0)
    result = QuantumCircuit(circuit.qubits[: max(fewest, last + 1)], global_phase=circuit.global_phase)
    for step in circuit.data:
        result.append(step, copy=False)
    return result
