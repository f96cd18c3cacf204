"""Qiskit's stages run only for comparison, so their failures do not reach the caller."""

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp

from qiskit_tdepth import optimize


def test_a_symbolic_evolution_gate_before_its_inverse():
    gate = PauliEvolutionGate(SparsePauliOp(["ZZ", "XX", "II"]), Parameter("a"))
    circuit = QuantumCircuit(2)
    circuit.append(gate, [0, 1])
    circuit.append(gate.inverse(), [0, 1])
    circuit.t([0, 0, 0])
    assert Operator(optimize(circuit).assign_parameters([0.4])) == Operator(circuit.assign_parameters([0.4]))
