"""Read a user's list of qubits."""

from collections.abc import Iterable

from qiskit.circuit import CircuitError, QuantumCircuit, Qubit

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
