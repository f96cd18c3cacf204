"""Change a circuit's layout and drop the start times of its instructions, by way of a pass manager.

Qiskit has no public setter for either, but a pass manager gives its result the layout that its passes leave.
"""

from typing import Any

from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass, Layout, PassManager


class _SetProperties(AnalysisPass):
    """Writes some values to the property set."""

    def __init__(self, properties: dict[str, Any]) -> None:
        super().__init__()
        self._values = properties

    def run(self, dag: DAGCircuit) -> None:
        """Write them."""
        self.property_set.update(self._values)


def is_scheduled(circuit: QuantumCircuit) -> bool:
    """Tell whether a circuit has start times."""
    return getattr(circuit, "op_start_times", None) is not None


def unscheduled_blank(circuit: QuantumCircuit, added: QuantumRegister | None = None) -> QuantumCircuit:
    """Copy all but a circuit's instructions and their start times.

    Args:
        circuit: The circuit.
        added: A register of the circuit that its layout lacks. Each of its qubits then stays in its place.
    """
    properties: dict[str, Any] = {}
    if circuit.layout is not None:
        circuit.layout.write_into_property_set(properties)
    if properties and added:
        places = {qubit: circuit.find_bit(qubit).index for qubit in added}
        virtual = dict(zip(QuantumRegister(len(added), f"{added.name}_added"), places.values()))
        properties["layout"] = Layout(properties["layout"].get_virtual_bits() | virtual)
        properties["original_qubit_indices"] |= virtual
        if "final_layout" in properties:
            properties["final_layout"] = Layout(properties["final_layout"].get_virtual_bits() | places)
    return PassManager([_SetProperties(properties)]).run(circuit.copy_empty_like())
