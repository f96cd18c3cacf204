"""What our passes leave in the property set, for users and for each other."""

from qiskit.circuit import QuantumCircuit
from qiskit.passmanager import PropertySet
from qiskit.transpiler import Layout

#: The :class:`~qiskit_tdepth.Report`.
REPORT_KEY = "tdepth_report"
#: The :class:`~qiskit_tdepth.PauliLayers`.
LAYERS_KEY = "tdepth_layers"
#: The result's cost.
COST_KEY = "tdepth_cost"
#: Whether the circuit came through our init stage, and not Qiskit's.
OUR_INIT_KEY = "tdepth_init"
#: The optimization stage's inputs and results, from the init stage's rehearsal of it.
REHEARSED_KEY = "tdepth_rehearsed"
#: The error that the init stage spent.
SPENT_KEY = "tdepth_spent"
#: Whether the init stage has left an exact circuit in layers.
LAYERED_KEY = "tdepth_layered"
#: Whether the init stage found both the given order of terms and a new one worth optimizing.
TWO_ORDERS_KEY = "tdepth_two_orders"
#: The init stage's gate counts, if it has left nothing to do for a target that has those gates.
FINISHED_KEY = "tdepth_finished"
#: The init stage's verification, and why if it is unchecked.
VERDICT_KEY = "tdepth_init_verdict"


def note_replacement(properties: PropertySet, old: QuantumCircuit, new: QuantumCircuit) -> None:
    """Drop the times of the old gates, and tell the layouts about new qubits, which stay where they are."""
    properties.pop("node_start_time", None)
    added = {new.qubits[index]: index for index in range(old.num_qubits, new.num_qubits)}
    for key in ("layout", "final_layout", "virtual_permutation_layout"):
        if properties[key] is not None:
            properties[key] = Layout(properties[key].get_virtual_bits() | added)
    if properties["original_qubit_indices"] is not None:
        properties["original_qubit_indices"] = properties["original_qubit_indices"] | added
