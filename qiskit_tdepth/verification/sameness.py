"""Tell whether two circuits hold exactly the same instructions, in the same order."""

from collections.abc import Sequence

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ..semantics.fingerprints import Fingerprints


def _header(step: CircuitInstruction) -> CircuitInstruction:
    """Leave out the qubits of control flow, and the gates of its bodies."""
    blocks = [block.copy_empty_like() for block in step.operation.blocks]
    for block in blocks:
        block.global_phase = 0
    return step.replace(step.operation.replace_blocks(blocks), qubits=())


def have_same_header(old: CircuitInstruction, new: CircuitInstruction) -> bool:
    """Tell whether two instructions are the same control flow, whatever gates their bodies hold."""
    return old.is_control_flow() and new.is_control_flow() and _header(old) == _header(new)


def has_bits_in_place(before: QuantumCircuit, after: QuantumCircuit) -> bool:
    """Tell whether each classical bit that two circuits share has the same position in both."""
    place = {bit: index for index, bit in enumerate(after.clbits)}
    return all(place.get(bit, index) == index for index, bit in enumerate(before.clbits))


def on_qubits_of(circuit: QuantumCircuit, other: QuantumCircuit) -> list[CircuitInstruction]:
    """List a circuit's instructions on the qubits that have the same positions in another circuit."""
    if circuit.qubits == other.qubits[: circuit.num_qubits]:
        return list(circuit.data)
    same_qubit = dict(zip(circuit.qubits, other.qubits))
    return [step.replace(qubits=[same_qubit[qubit] for qubit in step.qubits]) for step in circuit.data]


class Sameness:
    """Compares instructions exactly, which Qiskit's ``==`` does not. They must not change meanwhile."""

    def __init__(self) -> None:
        self.fingerprints = Fingerprints()

    def of_instructions(self, old: CircuitInstruction, new: CircuitInstruction) -> bool:
        """Compare two instructions, with their bits and any bodies."""
        if old.qubits != new.qubits or old.clbits != new.clbits:
            return False
        if old.is_standard_gate() and new.is_standard_gate():
            if old.name != new.name or not old.params:
                return old.name == new.name
            return self.fingerprints.of_value(old.params) == self.fingerprints.of_value(new.params)
        if old.is_control_flow() or new.is_control_flow():
            if not have_same_header(old, new):
                return False
            return all(map(self.of_circuits, old.operation.blocks, new.operation.blocks))
        return self.fingerprints.same(old.operation, new.operation)

    def of_lists(self, old: Sequence[CircuitInstruction], new: Sequence[CircuitInstruction]) -> bool:
        """Compare two lists of instructions."""
        return len(old) == len(new) and all(map(self.of_instructions, old, new))

    def of_circuits(self, before: QuantumCircuit, after: QuantumCircuit) -> bool:
        """Compare two circuits, with their qubits by position. The second may have more qubits."""
        if before is after:
            return True
        phases = [self.fingerprints.of_value(circuit.global_phase) for circuit in (before, after)]
        if len(before.data) != len(after.data) or phases[0] != phases[1]:
            return False
        if before.num_qubits > after.num_qubits or not has_bits_in_place(before, after):
            return False
        return self.of_lists(on_qubits_of(before, after), list(after.data))
