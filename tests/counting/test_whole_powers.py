"""A whole power counts as its repeats, also where a matrix would be shorter."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, InverseModifier

from qiskit_tdepth import optimize, t_count, t_depth


def alone(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def power(exponent):
    block = QuantumCircuit(2)
    block.t(0)
    block.h(0)
    block.cx(0, 1)
    block.rz(0.3, 1)
    return alone(block.to_gate().power(exponent, annotated=True))


@pytest.mark.parametrize("exponent", [16, 17, -17, 5000, 5001])
def test_a_power_with_an_arbitrary_angle_counts_as_its_repeats(exponent):
    assert t_count(power(exponent)) == t_depth(power(exponent)) == abs(exponent)


def test_a_power_inside_another_modifier_counts_as_its_repeats():
    assert t_count(alone(AnnotatedOperation(power(17).to_gate(), InverseModifier()))) == 17


@pytest.mark.parametrize("error", [0, 1e-2])
@pytest.mark.parametrize("exponent", [16, 17, 5001])
def test_optimize_reaches_the_depth_of_a_power_with_an_error(exponent, error):
    circuit = power(exponent)
    assert t_depth(optimize(circuit, error=error, effort=1)) <= t_depth(circuit, error=error)


def test_a_power_that_becomes_a_matrix_keeps_its_t_gates_with_error_zero():
    block = QuantumCircuit(3)
    block.t([0, 1])
    block.rz(0.3, 2)
    circuit = alone(block.to_gate().power(101, annotated=True))
    assert t_count(optimize(circuit, error=0, effort=1)) <= t_count(circuit, error=0)
