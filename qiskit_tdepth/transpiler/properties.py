"""Name the entries that our passes leave in the property set, and keep Qiskit's entries up to date."""

from qiskit.circuit import QuantumCircuit
from qiskit.passmanager import PropertySet
from qiskit.transpiler import Layout

#: The :class:`~qiskit_tdepth.Report`.
REPORT_KEY = "tdepth_report"
#: The :class:`~qiskit_tdepth.PauliLayers`.
LAYERS_KEY = "tdepth_layers"


def note_replacement(properties: PropertySet, old: QuantumCircuit, new: QuantumCircuit) -> None:
    """Drop the times of the old gates, and tell the layouts about new qubits, which stay where they are."""
    properties.pop("node_start_time", None)
    added = {new.qubits[index]: index for index in range(old.num_qubits, new.num_qubits)}
    for key in ("layout", "final_layout", "virtual_permutation_layout"):
        if properties[key] is not None:
            properties[key] = Layout(properties[key].get_virtual_bits() | added)
    if properties["original_qubit_indices"] is not None:
        properties["original_qubit_indices"] = properties["original_qubit_indices"] | added
