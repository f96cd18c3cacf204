"""Gates that Qiskit defines wrongly, against the matrices and amplitudes that they stand for."""

import numpy as np
import pytest
from oracles import BASIS
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliProductRotationGate, StatePreparation
from qiskit.quantum_info import Operator, Pauli, Statevector, random_statevector

from qiskit_tdepth import check_equivalence, generate_tdepth_pass_manager, optimize, pauli_layers, t_depth
from qiskit_tdepth.semantics.definitions import definition_of

pytestmark = pytest.mark.filterwarnings("error:the .* is unchecked")


def alone(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def gaussian(width, sharpness):
    amplitudes = np.exp(-((sharpness * np.linspace(-1, 1, 2**width)) ** 2) / 4)
    return amplitudes / np.linalg.norm(amplitudes)


@pytest.mark.parametrize("label", ["II", "-IIIII"])
@pytest.mark.parametrize("angle", [0.3, -2 * np.pi, Parameter("angle")], ids=str)
@pytest.mark.parametrize("controlled", [False, True])
def test_a_rotation_about_the_identity_is_a_phase(label, angle, controlled):
    gate = PauliProductRotationGate(Pauli(label), angle)
    circuit = alone(gate.control(annotated=True) if controlled else gate)
    values = [0.7] * circuit.num_parameters
    half = (values[0] if values else angle) / 2
    phase = np.exp(1j * half if label.startswith("-") else -1j * half)
    expected = np.diag(np.resize([1, phase] if controlled else [phase], 2**circuit.num_qubits))
    for result in (optimize(circuit, error=0, verify=True), pauli_layers(circuit, error=0).circuit):
        np.testing.assert_allclose(Operator(result.assign_parameters(values)).data, expected, atol=1e-12)
    if not controlled:
        assert check_equivalence(circuit, QuantumCircuit(circuit.num_qubits)) == "equal up to phase"


@pytest.mark.parametrize("state", [np.array([-1.0, 0]), gaussian(3, 20)], ids=["phase", "tiny amplitudes"])
def test_every_call_prepares_the_amplitudes(state):
    initialized = QuantumCircuit(len(state).bit_length() - 1)
    initialized.initialize(state)
    helper = generate_tdepth_pass_manager(basis_gates=[*BASIS, "reset"])
    for circuit in (alone(StatePreparation(state)), initialized):
        for result in (
            optimize(circuit, error=0, verify=True),
            optimize(circuit, error=0, clean_qubits=circuit.qubits, verify=True),
            helper.run(circuit),
        ):
            np.testing.assert_allclose(Statevector(result).data, state, atol=1e-10)
    undone = optimize(alone(StatePreparation(state).inverse()), error=0, verify=True)
    assert Statevector(state).evolve(undone).data[0] == pytest.approx(1)


def test_a_state_that_qiskit_cannot_define():
    state = gaussian(8, 4)
    circuit = alone(StatePreparation(state))
    assert optimize(circuit).count_ops() == {"state_preparation": 1}
    assert t_depth(circuit, error=1e-3) > 0
    np.testing.assert_allclose(Statevector(optimize(circuit, error=0, effort=1)).data, state, atol=1e-7)


def test_a_right_definition_stays():
    gate = StatePreparation(random_statevector(8, seed=1))
    assert definition_of(gate) is gate.definition
