"""A transpiler pass that writes multi-controlled X and Z gates exactly, by borrowing other qubits."""

from qiskit.circuit import CircuitInstruction, ControlledGate, Gate, Instruction, Operation, QuantumCircuit
from qiskit.circuit.library import CCXGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from ..conversion.control_flow import rewritten
from ..conversion.markers import AND, UNAND
from ..conversion.opening.circuits import opened
from ..conversion.opening.expansion import Expander
from ..conversion.pins import is_mcx
from ..frontend.allocation import Policy, write
from ..frontend.constructions.choice import Chooser
from ..frontend.controlled_matrices import ControlledMatrices
from ..frontend.neighbours import step_to_write
from ..pipeline.notices import warn_of_missing_spares
from ..semantics.arithmetic import is_arithmetic
from ..semantics.steps import Step


def _holds_mcx(operation: Operation) -> bool:
    """Tell whether an operation is such a gate, or a gate of the user's that is defined by one."""
    if is_mcx(operation):
        return True
    if type(operation) not in (Gate, ControlledGate, Instruction) or operation.definition is None:
        return False
    return any(len(step.qubits) > 3 and _holds_mcx(step.operation) for step in operation.definition.data)


def _controlled_step(instruction: CircuitInstruction) -> Step | None:
    step = step_to_write(instruction)
    if step and is_arithmetic(step.operation) and not step.controls and not step.inverse:
        return None
    return step


def _as_toffoli(instruction: CircuitInstruction) -> list[CircuitInstruction]:
    return [instruction.replace(CCXGate()) if instruction.name in (AND.name, UNAND.name) else instruction]


class LowerMultiControlledX(TransformationPass):
    """A pass that writes each X or Z gate with three or more controls in Toffoli and Clifford+T gates.

    Such a gate has an exact Clifford+T form only if there is one more qubit. The pass borrows other qubits of
    the circuit in whatever state they are, and restores that state (arXiv:2407.17966). It also finds these
    gates in the definitions of your own gates.

    Args:
        qubits_initially_zero: Whether a qubit is taken to be in |0⟩ until its first gate, which allows
            shallower circuits.
        warn: Whether to issue an :class:`~qiskit_tdepth.errors.ApproximationWarning` for a gate that has no
            qubit to borrow.

    Raises:
        LimitError: When the pass runs, a gate is too large to be expanded.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.circuit.library import MCXGate
        >>> from qiskit_tdepth.transpiler.mcx import LowerMultiControlledX
        >>> circuit = QuantumCircuit(10).compose(MCXGate(5))
        >>> print(dict(circuit.count_ops()))
        {'mcx': 1}
        >>> lowered = LowerMultiControlledX(qubits_initially_zero=True)(circuit)
        >>> print(dict(lowered.count_ops()))
        {'cx': 18, 't': 12, 'tdg': 11, 'h': 10, 'ccx': 2, 'x': 2}
    """

    def __init__(self, qubits_initially_zero: bool = False, warn: bool = True) -> None:
        super().__init__()
        self.qubits_initially_zero = qubits_initially_zero
        self.warn = warn

    def lowered(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Lower the gates of a circuit, which unlike calling the pass keeps its layout."""
        clean = range(circuit.num_qubits if self.qubits_initially_zero else 0)
        expander = Expander(keeps=lambda operation: not _holds_mcx(operation), spell=ControlledMatrices())
        chooser = Chooser()
        writing = write(
            opened(circuit, expander).circuit, clean, Policy(chooser, chooser, selector=_controlled_step)
        )
        if self.warn:
            warn_of_missing_spares(writing.lacking)
        return circuit if writing.circuit is circuit else rewritten(writing.circuit, _as_toffoli)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Lower the gates of a DAG."""
        return circuit_to_dag(self.lowered(dag_to_circuit(dag)), copy_operations=False)
