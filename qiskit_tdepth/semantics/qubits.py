"""Validate the qubits that a user declares clean, and find the idle qubits and work qubits of a circuit."""

from collections.abc import Iterable

from qiskit.circuit import Barrier, CircuitError, Measure, QuantumCircuit, Qubit, Reset

from ..errors import OptionError, check_integer


def clean_indices(circuit: QuantumCircuit, qubits: Iterable[int | Qubit]) -> tuple[int, ...]:
    """Number some qubits of a circuit, once each."""
    try:
        given = [circuit.find_bit(qubit).index if isinstance(qubit, Qubit) else qubit for qubit in qubits]
    except (CircuitError, TypeError):
        raise OptionError(
            f"clean_qubits must be qubits of the circuit or their indices, not {qubits!r}"
        ) from None
    for index in given:
        check_integer("each of clean_qubits", index, 0, circuit.num_qubits - 1)
    return tuple(sorted(set(map(int, given))))


def idle_qubits(circuit: QuantumCircuit) -> list[int]:
    """List the qubits that have nothing but barriers, measurements and resets."""
    used = {
        qubit
        for step in circuit.data
        if step.is_standard_gate() or not isinstance(step.operation, Barrier | Measure | Reset)
        for qubit in step.qubits
    }
    return [index for index, qubit in enumerate(circuit.qubits) if qubit not in used]


def untouched_qubits(circuit: QuantumCircuit) -> list[int]:
    """List the idle qubits that are not measured or reset either."""
    used = {qubit for step in circuit.data if step.name != "barrier" for qubit in step.qubits}
    return [wire for wire in idle_qubits(circuit) if circuit.qubits[wire] not in used]


def with_qubits(circuit: QuantumCircuit, qubits: Iterable[Qubit]) -> QuantumCircuit:
    """Copy a circuit, with those of some qubits that it lacks."""
    result = circuit.copy()
    own = set(circuit.qubits)
    result.add_bits([qubit for qubit in qubits if qubit not in own])
    return result


def toffoli_work_qubits(circuit: QuantumCircuit) -> list[int]:
    """List the qubits whose first gate is a Toffoli gate that computes an AND of two used qubits on them.

    A Toffoli gate with a control that nothing has touched would do nothing in a circuit that starts in |0⟩.
    Such a circuit is meant as a subroutine, so the qubits of that gate are taken to hold inputs.
    """
    touched = set()
    work = []
    for step in circuit.data:
        if step.name == "ccx" and step.is_standard_gate():
            first, second, target = step.qubits
            if first in touched and second in touched and target not in touched:
                work.append(circuit.find_bit(target).index)
        if step.name != "barrier":
            touched.update(step.qubits)
    return work
