"""Qiskit's shared gate objects, whose types are made at run time, pass the init stage."""

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.circuit.singleton import SingletonControlledGate, SingletonGate
from qiskit.quantum_info import Operator

SINGLETONS = [
    kind
    for kind in vars(library).values()
    if isinstance(kind, type) and issubclass(kind, SingletonGate | SingletonControlledGate)
]


@pytest.mark.parametrize("kind", SINGLETONS, ids=lambda kind: kind.__name__)
def test_a_singleton_gate_passes_the_init_stage(kind):
    circuit = QuantumCircuit(kind().num_qubits)
    circuit.append(kind(), circuit.qubits)
    basis = ["cx", "rz", "h", "t", "tdg", "s", "sdg", "x"]
    result = transpile(circuit, basis_gates=basis, init_method="tdepth", optimization_level=1)
    assert Operator.from_circuit(result).equiv(Operator(circuit))
