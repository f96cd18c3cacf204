"""The definitions of Qiskit's operations, mended where they are not what the operation says.

Qiskit 2.6 drops the phase of a rotation about the identity. Its circuit for a state loses digits with every
qubit, and where amplitudes are tiny it may prepare another state, or raise.
"""

import math
from functools import lru_cache

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit, library
from qiskit.quantum_info import Statevector

from .state_preparation import amplitudes_of, has_amplitudes, preparation, prepares_amplitudes

#: A definition that is further from what its gate says has been rounded, or is wrong.
ROUNDED, _WRONG = 1e-13, 1e-7


@lru_cache(maxsize=32)
def _qiskits_preparation_error(parameters: tuple[complex, ...]) -> float:
    gate = library.StatePreparation(parameters)
    try:
        prepared = Statevector(gate.definition).data
    except ValueError:
        return math.inf
    return float(np.linalg.norm(prepared - amplitudes_of(gate)))


def preparation_error(gate: Operation) -> float:
    """Return how far Qiskit's circuit for a state is from the amplitudes: infinite if it has none."""
    return _qiskits_preparation_error(tuple(gate.params))


def is_prepared_wrongly(operation: Operation) -> bool:
    """Tell whether an operation is a state preparation, or its inverse, that Qiskit defines wrongly."""
    return has_amplitudes(operation) and not preparation_error(operation) <= _WRONG


def _is_only_a_phase(operation: Operation) -> bool:
    if type(operation) is not library.PauliProductRotationGate:
        return False
    pauli = operation.pauli()
    return not pauli.x.any() and not pauli.z.any()


def definition_of(operation: Operation) -> QuantumCircuit | None:
    """Return the circuit that defines an operation, if there is one."""
    if _is_only_a_phase(operation):
        return QuantumCircuit(operation.num_qubits, global_phase=-operation.params[0] / 2)
    if is_prepared_wrongly(operation):
        circuit = preparation(amplitudes_of(operation))
        return circuit if prepares_amplitudes(operation) else circuit.inverse()
    return getattr(operation, "definition", None)
