"""Turn a DAG into a circuit whose gates are in the order in which the user wrote them."""

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit

from .allowed import TOFFOLI_NAMES


def _is_mostly_hand_written(dag: DAGCircuit) -> bool:
    """Tell whether the plain Toffoli gates outnumber the qubits of all the wider or unknown gates."""
    toffoli_gates = other_qubits = 0
    for node in dag.multi_qubit_ops():
        if node.name in TOFFOLI_NAMES:
            toffoli_gates += 1
        elif not node.is_control_flow():
            other_qubits += len(node.qargs)
    return toffoli_gates > other_qubits


def circuit_of(dag: DAGCircuit, has_clean_qubits: bool) -> QuantumCircuit:
    """Convert a DAG, in the written order if it is mostly reversible logic that may be rewritten.

    Qiskit's own conversion sorts the gates by their qubits. That interleaves the end of one hand-written
    adder with the start of the next, and then neither is recognized. But Qiskit's order suits high-level
    gates, because it postpones the first gates on later qubits, which can be borrowed as clean until then.
    """
    if not has_clean_qubits or not _is_mostly_hand_written(dag):
        return dag_to_circuit(dag, copy_operations=False)
    # A DAG lists its nodes in the order in which they were added. The nodes themselves cannot be the keys,
    # because comparing two nodes builds the definitions of their gates, which can take exponential time.
    ranks = {hash(node): f"{rank:012d}" for rank, node in enumerate(dag.op_nodes())}
    circuit = dag_to_circuit(dag.copy_empty_like())
    for node in dag.topological_op_nodes(key=lambda node: ranks.get(hash(node), "")):
        circuit.append(CircuitInstruction(node.op, node.qargs, node.cargs), copy=False)
    return circuit
