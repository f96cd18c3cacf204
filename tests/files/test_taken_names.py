"""A file's gate never keeps a name that Qiskit takes for one of its own."""

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliProductRotationGate
from qiskit.quantum_info import Operator, Pauli
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager

from qiskit_tdepth.files.reading import parse_circuit
from qiskit_tdepth.files.writing import encode

HEADS = {
    "qasm2": 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2];',
    "qasm3": 'OPENQASM 3.0; include "stdgates.inc"; qubit[2] q;',
}
NAMES = ["pauli_product_rotation", "pauli_product_measurement", "store", "break_loop", "continue_loop"]
NAMES += sorted(filter(str.isidentifier, HighLevelSynthesisPluginManager().op_names()))


@pytest.mark.parametrize("kind", HEADS)
def test_a_pauli_rotation_is_written_and_read(kind):
    circuit = QuantumCircuit(2)
    circuit.append(PauliProductRotationGate(Pauli("XZ"), 0.3), [0, 1])
    assert Operator(parse_circuit(encode(circuit, "x.qasm", kind).data, "x.qasm")[0]).equiv(Operator(circuit))


@pytest.mark.parametrize("kind", HEADS)
@pytest.mark.parametrize("name", NAMES)
def test_a_gate_with_a_special_name_keeps_its_definition(name, kind):
    name = name.lower() if kind == "qasm2" else name
    text = f"{HEADS[kind]} gate {name} a, b {{ h a; cx a, b; }} {name} q[0], q[1];"
    circuit = parse_circuit(text.encode(), "x.qasm")[0]
    wanted = QuantumCircuit(2)
    wanted.h(0)
    wanted.cx(0, 1)
    assert Operator(transpile(circuit, basis_gates=["h", "cx"], optimization_level=0)) == Operator(wanted)
