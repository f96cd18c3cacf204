"""A transpiled circuit is compared with its input through its layout."""

import pytest
from oracles import BASIS
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_clifford_circuit
from qiskit.transpiler import CouplingMap

from qiskit_tdepth import check_equivalence


def routed(circuit, seed):
    return transpile(
        circuit,
        basis_gates=BASIS,
        coupling_map=CouplingMap.from_line(6),
        initial_layout=[4, 0, 2, 5],
        optimization_level=1,
        seed_transpiler=seed,
    )


@pytest.mark.parametrize("is_measured", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_routed_circuit_equals_its_input_and_no_other(seed, is_measured):
    circuit = random_clifford_circuit(4, 12, gates=["h", "s", "cx"], seed=seed)
    circuit.ccx(0, 3, 1)
    other = circuit.copy()
    other.cx(0, 2)
    if is_measured:
        circuit.measure_all()
        other.measure_all()
    result = routed(circuit, seed)
    assert check_equivalence(circuit, result) == "equal"
    assert check_equivalence(other, result) == "different"


def test_a_circuit_on_the_physical_qubits_is_compared_without_the_layout():
    circuit = QuantumCircuit(4)
    circuit.cx(0, 3)
    result = transpile(circuit, coupling_map=CouplingMap.from_line(4), initial_layout=[3, 1, 2, 0])
    assert check_equivalence(QuantumCircuit(4).compose(result), result) == "equal"
    assert check_equivalence(result, result) == "equal"
