"""Loops whose angles depend on their index: nested ones, and angles that have no value."""

from math import pi

import pytest
from qiskit import QuantumCircuit

from qiskit_tdepth import check_equivalence, optimize, pauli_layers, t_count
from qiskit_tdepth.errors import LimitError, TargetError, UncountedWarning


def nested(passes):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(passes)) as i, circuit.for_loop(range(passes)) as j:
        circuit.rz(i * pi / 4 + j * pi / 2, 0)
    return circuit


def test_nested_loops_are_limited_by_their_whole_size():
    assert t_count(nested(5)) == sum((i + 2 * j) % 2 for i in range(5) for j in range(5))
    with pytest.raises(LimitError, match="too many passes"):
        t_count(nested(3000))
    with pytest.warns(UncountedWarning, match="angles of for_loop"):
        assert optimize(nested(900)).count_ops() == {"for_loop": 1}
    assert check_equivalence(nested(3000), nested(2999)) == "unchecked"


@pytest.mark.parametrize(
    ("angle", "cause"),
    [(lambda i: pi / i, "divides by zero"), (lambda i: (i - 2) ** 0.5, "not a real number")],
)
def test_an_angle_without_a_value_in_one_pass(angle, cause):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(4)) as i:
        circuit.rz(angle(i), 0)
    with pytest.warns(UncountedWarning, match="angles of for_loop"):
        assert optimize(circuit, verify=True) == circuit
    for call in (t_count, pauli_layers, lambda own: optimize(own, error=0.1)):
        with pytest.raises(TargetError, match=f"{cause}.* is 0"):
            call(circuit)
    assert check_equivalence(circuit, QuantumCircuit(1)) == "unchecked"
