"""Write one product formula in few layers of rotations, for Qiskit's high-level synthesis."""

from qiskit.circuit import Operation, QuantumCircuit

from ..api.optimization import optimize
from ..frontend.single_gates import without_last_idle_qubits
from ..semantics.formulas import is_formula


def layered_formula(gate: Operation, clean: int) -> QuantumCircuit | None:
    """Reorder and layer a formula on its own qubits and then clean ones. None for any other gate."""
    if not is_formula(gate):
        return None
    alone = QuantumCircuit(gate.num_qubits)
    alone.append(gate, alone.qubits)
    # The order must not depend on the spare qubits, or a gate and its inverse would be two formulas.
    layered = optimize(alone, error=0, reorder_terms=True)
    if clean:
        layered = optimize(layered, error=0, ancillas=clean)
    return without_last_idle_qubits(layered, gate.num_qubits)
