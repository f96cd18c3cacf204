"""Turn a DAG into a circuit whose gates are in the order in which the user wrote them."""

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit


def circuit_of(dag: DAGCircuit, has_clean_qubits: bool) -> QuantumCircuit:
    """Convert a DAG, in the written order if its reversible logic may be rewritten.

    Qiskit's own conversion sorts the gates by their qubits. That interleaves the end of one hand-written
    adder with the start of the next, and then neither is recognized.
    """
    if not has_clean_qubits or not dag.multi_qubit_ops():
        return dag_to_circuit(dag, copy_operations=False)
    # A DAG lists its nodes in the order in which they were added. The nodes themselves cannot be the keys,
    # because comparing two nodes builds the definitions of their gates, which can take exponential time.
    ranks = {hash(node): f"{rank:012d}" for rank, node in enumerate(dag.op_nodes())}
    circuit = dag_to_circuit(dag.copy_empty_like())
    for node in dag.topological_op_nodes(key=lambda node: ranks.get(hash(node), "")):
        circuit.append(CircuitInstruction(node.op, node.qargs, node.cargs), copy=False)
    return circuit
