"""One product formula in layers, for Qiskit's high-level synthesis."""

from qiskit.circuit import Operation, QuantumCircuit

from ..api.optimization import optimize
from ..frontend.single_gates import without_last_idle_qubits
from ..semantics.rewrites.whole_gates import is_formula


def layered_formula(gate: Operation, clean: int) -> QuantumCircuit | None:
    """Reorder and layer a formula on its own qubits and then clean ones. None for any other gate."""
    if not is_formula(gate):
        return None
    alone = QuantumCircuit(gate.num_qubits)
    alone.append(gate, alone.qubits)
    layered = optimize(alone, error=0, reorder_terms=True, ancillas=clean)
    return without_last_idle_qubits(layered, gate.num_qubits)
