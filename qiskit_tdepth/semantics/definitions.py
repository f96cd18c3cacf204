"""Return the definitions of Qiskit's operations, corrected where Qiskit's own definition is wrong.

Qiskit 2.6 drops the phase of a rotation about the identity. Its circuit for a state or an isometry loses
precision with every qubit. Where amplitudes are tiny, that circuit may be wrong, or building it may raise an
error.
"""

import math
from functools import lru_cache

import numpy as np
from qiskit.circuit import Gate, Operation, QuantumCircuit, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Statevector
from qiskit.synthesis import synth_permutation_basic
from scipy.linalg import null_space

from .angles import is_symbolic
from .library_gates import defined_afresh, is_standard, is_unaltered, own_definition, stored_definition
from .sizes import check_size, least_definition_size
from .state_preparation import amplitudes_of, has_amplitudes, preparation, prepares_amplitudes
from .states import Array

#: A definition that is further from what its gate says has been rounded, or is wrong.
ROUNDED, _WRONG = 1e-13, 1e-7


def is_pauli_rotation(operation: Operation) -> bool:
    """Tell whether a gate is Qiskit's rotation about a product of Paulis, and not only named like it."""
    return type(operation) is library.PauliProductRotationGate


def columns_of(operation: Operation) -> Array | None:
    """Return the columns that a state preparation, its inverse or an isometry is given by, or else None."""
    if has_amplitudes(operation):
        return amplitudes_of(operation)[:, None]
    return operation.iso_data if is_unaltered(operation, library.Isometry) else None


def distance_on_columns(circuit: QuantumCircuit, columns: Array) -> float:
    """Measure how far the first columns of a circuit's matrix are from the given ones."""
    rows, count = columns.shape
    # Further qubits number the columns, so that one simulation gives them all.
    start = np.eye(count, 1 << circuit.num_qubits, dtype=complex)
    found = Statevector(start.ravel()).evolve(circuit, range(circuit.num_qubits)).data.reshape(start.shape)
    found[:, :rows] -= columns.T
    return float(np.linalg.norm(found, 2))


@lru_cache(maxsize=32)
def _error_of_qiskits_isometry(entries: bytes, rows: int, clean: int, dirty: int) -> float:
    columns = np.frombuffer(entries, complex).reshape(rows, -1)
    try:
        definition = library.Isometry(columns, clean, dirty).definition
    except (ValueError, QiskitError):
        return math.inf
    # Qiskit lets the norms be a little off.
    return distance_on_columns(definition, columns / np.linalg.norm(columns, axis=0))


def preparation_error(operation: Operation) -> float:
    """Return how far Qiskit's circuit for a state or an isometry is from it: infinite if it has none."""
    if has_amplitudes(operation):
        amplitudes = np.array(operation.params, complex)
        return _error_of_qiskits_isometry(amplitudes.tobytes(), len(amplitudes), 0, 0)
    columns = operation.iso_data
    ancillas = operation.num_ancillas_zero, operation.num_ancillas_dirty
    return _error_of_qiskits_isometry(columns.tobytes(), len(columns), *ancillas)


def is_prepared_wrongly(operation: Operation) -> bool:
    """Tell whether Qiskit wrongly defines a state preparation, the inverse of one, or an isometry."""
    return columns_of(operation) is not None and not preparation_error(operation) <= _WRONG


def _mended_preparation(operation: Operation) -> QuantumCircuit:
    columns = columns_of(operation)
    assert columns is not None
    circuit = QuantumCircuit(operation.num_qubits)
    qubits = circuit.qubits[: len(columns).bit_length() - 1]
    if columns.shape[1] == 1:
        circuit.compose(preparation(columns[:, 0]), qubits, inplace=True)
    else:
        unitary = np.hstack([columns, null_space(columns.conj().T)])
        circuit.append(library.UnitaryGate(unitary, check_input=False), qubits)
    is_inverse = has_amplitudes(operation) and not prepares_amplitudes(operation)
    return circuit.inverse() if is_inverse else circuit


def _pauli_rotation_definition(gate: Operation) -> QuantumCircuit:
    """Define such a gate by its Pauli. Like its matrix, this does not change if it is renamed or reversed."""
    pauli = gate.pauli()
    if not pauli.x.any() and not pauli.z.any():
        return QuantumCircuit(gate.num_qubits, global_phase=-gate.params[0] / 2)
    return library.PauliProductRotationGate(pauli, gate.params[0]).definition


def definition_of(operation: Operation) -> QuantumCircuit | None:
    """Return the circuit that defines an operation, if there is one.

    Raises:
        LimitError: The definition would be too long.
    """
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    if is_unaltered(operation, library.PermutationGate):
        return synth_permutation_basic(operation.pattern)
    if is_pauli_rotation(operation):
        return _pauli_rotation_definition(operation)
    if is_prepared_wrongly(operation):
        return _mended_preparation(operation)
    is_stored = stored_definition(operation) is not None
    if not is_stored:
        check_size(least_definition_size(operation))
    if is_stored and operation.mutable and is_standard(operation):
        # A standard gate means its matrix, and its stored definition may be from before it was bound.
        return defined_afresh(operation).definition
    if not is_stored and isinstance(operation, Gate) and is_symbolic(operation):
        # A definition that is stored in the user's gate can go stale when that gate is bound.
        return defined_afresh(operation).definition
    return own_definition(operation)
