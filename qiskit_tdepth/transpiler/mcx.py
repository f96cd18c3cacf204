"""Lower multi-controlled X and Z gates exactly, by borrowing spare qubits."""

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import CCXGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from ..conversion.control_flow import rewritten
from ..conversion.markers import AND, UNAND
from ..conversion.pins import is_mcx
from ..frontend.allocation import SpareSynthesis


def _as_toffoli(instruction: CircuitInstruction) -> list[CircuitInstruction]:
    return [instruction.replace(CCXGate()) if instruction.name in (AND.name, UNAND.name) else instruction]


class LowerMultiControlledX(TransformationPass):
    """Write each X or Z with three or more controls in Toffoli gates, if any other qubit can be borrowed.

    Args:
        qubits_initially_zero: Whether a qubit that nothing has touched yet counts as clean.
        warn: Whether to warn of a gate with no qubit to borrow, which Clifford+T can only approximate.
    """

    def __init__(self, qubits_initially_zero: bool = False, warn: bool = True) -> None:
        super().__init__()
        self.qubits_initially_zero, self.warn = qubits_initially_zero, warn

    def lowered(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Lower the gates of a circuit, which unlike calling the pass keeps its layout."""
        clean = range(circuit.num_qubits if self.qubits_initially_zero else 0)
        result = SpareSynthesis(is_mcx, warn=self.warn).run(circuit, clean)
        return circuit if result is circuit else rewritten(result, _as_toffoli)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Lower the gates of a DAG."""
        return circuit_to_dag(self.lowered(dag_to_circuit(dag)), copy_operations=False)
