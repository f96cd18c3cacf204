"""Confirm the steps that only ``pauli_layers`` takes.

Those steps flatten control flow, move measurements to the end of the circuit, and conjugate the final
measurements by the trailing Clifford.
"""

from collections.abc import Sequence

from qiskit.circuit import Barrier, BoxOp, CircuitInstruction, Delay, ForLoopOp, Measure, QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Clifford, Pauli, PauliList

from ..errors import VerificationError
from .equivalence import verified
from .record import Verdict
from .sameness import Sameness

_REPORT = "please report this with the circuit"


def _flat(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write out loops and boxes, and leave out barriers and delays."""
    result = circuit.copy_empty_like()
    for step in circuit.data:
        operation = None if step.is_standard_gate() else step.operation
        if isinstance(operation, ForLoopOp):
            indices, parameter, body = operation.params
            body = _flat(body)
            for index in indices:
                bound = body.assign_parameters({parameter: index}) if parameter in body.parameters else body
                result.compose(bound, step.qubits, step.clbits, inplace=True)
        elif isinstance(operation, BoxOp):
            result.compose(_flat(operation.body), step.qubits, step.clbits, inplace=True)
        elif step.is_control_flow():
            result.append(step.replace(step.operation.replace_blocks(map(_flat, step.operation.blocks))))
        elif not isinstance(operation, Barrier | Delay):
            result._append(step)  # Qiskit documents this method as public, for valid instructions
    return result


def verified_flattening(before: QuantumCircuit, after: QuantumCircuit) -> Verdict:
    """Check a circuit whose loops, switches, resets or measured products were written in plainer operations.

    Raises:
        VerificationError: It differs.
    """
    if before is after or Sameness().of_circuits(_flat(before), after):
        return Verdict("equal")
    return verified(before, after, None, 0, ())


def check_split(circuit: QuantumCircuit, body: QuantumCircuit, final: Sequence[CircuitInstruction]) -> None:
    """Check that some measurements could be moved to the end of a circuit, which leaves a body."""
    if circuit is body:
        return
    joined = body.copy()
    for step in final:
        joined.append(step)
    if circuit_to_dag(joined, copy_operations=False) != circuit_to_dag(circuit, copy_operations=False):
        raise VerificationError(f"a measurement was moved past an operation on its bits; {_REPORT}")


def check_ending(
    gates: QuantumCircuit,
    clifford: Clifford,
    final: Sequence[CircuitInstruction],
    paulis: Sequence[Pauli],
) -> None:
    """Check the trailing Clifford, and the Paulis that are measured in its place, with Qiskit's arithmetic.

    Args:
        gates: The trailing Clifford as gates, on the qubits of the measurements.
        clifford: The same, as it is returned.
        final: The measurements that follow it.
        paulis: The signed Pauli to measure before the Clifford, for each of those.
    """
    if gates.num_qubits and Clifford(gates) != clifford:
        raise VerificationError(f"the trailing Clifford differs from its gates; {_REPORT}")
    measured = []
    for step in final:
        own = Pauli("Z") if isinstance(step.operation, Measure) else step.operation.pauli()
        wires = [gates.find_bit(qubit).index for qubit in step.qubits]
        measured.append(Pauli("I" * gates.num_qubits).compose(own, wires))
    if measured and PauliList(measured).evolve(clifford, frame="h") != PauliList(list(paulis)):
        raise VerificationError(f"a final measurement has the wrong Pauli; {_REPORT}")
