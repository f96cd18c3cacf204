"""A matrix on no qubits is a phase."""

from math import pi

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, PowerModifier
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.quantum_info import Operator

from qiskit_tdepth import check_equivalence, optimize, pauli_layers, t_count
from qiskit_tdepth.files.reading import parse_circuit
from qiskit_tdepth.files.writing import encode

PHASE = GlobalPhaseGate(pi / 4).power(2)
GATES = {
    "bare": PHASE,
    "controlled": PHASE.control(1, annotated=True),
    "root": AnnotatedOperation(PHASE, [PowerModifier(0.5), ControlModifier(1)]),
}


@pytest.mark.parametrize("name", GATES)
def test_a_matrix_on_no_qubits(name):
    circuit = QuantumCircuit(1)
    circuit.append(GATES[name], range(GATES[name].num_qubits))
    wanted = Operator(circuit)
    result = optimize(circuit, error=0, verify=True)
    assert Operator(result) == wanted
    assert check_equivalence(circuit, result) == "equal"
    assert t_count(circuit) == (name == "root")
    assert pauli_layers(circuit, verify=True).verification == "equal"
    assert Operator(transpile(circuit, basis_gates=["cx", "rz", "h"], init_method="tdepth")) == wanted
    for kind in ("qasm2", "qasm3"):
        assert Operator(parse_circuit(encode(circuit, "x.qasm", kind).data, "x.qasm")[0]).equiv(wanted)
