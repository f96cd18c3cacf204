"""Open the instructions that hide arbitrary angles beside other things, such as resets or barriers."""

from contextlib import suppress
from typing import Any

from qiskit.circuit import (
    CONTROL_FLOW_OP_NAMES,
    AnnotatedOperation,
    ControlledGate,
    Gate,
    Operation,
    QuantumCircuit,
)
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.transpiler import OptimizationMetric, TranspilerError
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit.transpiler.passes.synthesis.hls_plugins import AnnotatedSynthesisDefault

from ..conversion.building import STANDARD_GATES
from ..conversion.control_flow import rewritten
from ..conversion.markers import WITNESS

#: What lowering takes from high-level synthesis.
LOW_LEVEL_NAMES = frozenset(
    {
        *STANDARD_GATES,
        *CONTROL_FLOW_OP_NAMES,
        "unitary",
        "barrier",
        "store",
        "break_loop",
        "continue_loop",
        WITNESS.name,
    }
    - {"mcx", "c3sx"}
)
# These methods are exact on every state. Other gates mean what their definitions say.
_METHODS = ("clifford", "linear_function", "mcx", "permutation")


def _with_honest_names(operation: Operation) -> Operation:
    """Rename each of the user's own gates, however deep, since it may have a standard name."""
    if isinstance(operation, AnnotatedOperation):
        return AnnotatedOperation(_with_honest_names(operation.base_op), operation.modifiers)
    if type(operation) not in (Gate, ControlledGate) or operation.definition is None:
        return operation
    renamed = Gate(f"own_{operation.name}", operation.num_qubits, [])
    renamed.definition = rewritten(
        operation.definition, lambda step: [step.replace(_with_honest_names(step.operation))]
    )
    return renamed


class _Annotated(AnnotatedSynthesisDefault):
    """Qiskit's method, which would take a gate for the standard one of its name."""

    def run(self, high_level_object: Operation, *args: Any, **options: Any) -> QuantumCircuit | None:
        return super().run(_with_honest_names(high_level_object), *args, **options)


def unrolled(circuit: QuantumCircuit) -> QuantumCircuit:
    """Replace all but standard gates, matrices and opaque gates. A multi-controlled X may borrow a qubit."""
    if set(circuit.count_ops()) <= LOW_LEVEL_NAMES:
        return circuit
    dag = circuit_to_dag(circuit, copy_operations=False)
    config = HLSConfig(False, annotated=[_Annotated()], **{name: ["default"] for name in _METHODS})
    opaque = {
        node.name
        for node in dag.op_nodes()
        if node.name not in {*LOW_LEVEL_NAMES, *_METHODS, "annotated"}
        and getattr(node.op, "definition", None) is None
    }
    with suppress(TranspilerError):  # a deeper gate is opaque; lowering pins what holds it
        dag = HighLevelSynthesis(
            config,
            basis_gates=sorted(LOW_LEVEL_NAMES | opaque),
            qubits_initially_zero=False,
            optimization_metric=OptimizationMetric.COUNT_T,
        ).run(dag)
    return dag_to_circuit(dag, copy_operations=False)
