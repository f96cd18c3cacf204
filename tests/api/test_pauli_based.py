import json

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_equal, gates, random_circuit, seeds
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.quantum_info import Clifford, Operator, Pauli, random_statevector
from qiskit.transpiler.passes import CommutativeOptimization, LitinskiTransformation

from qiskit_tdepth import TDepthOptimization, errors, optimize, pauli_layers
from qiskit_tdepth.benchmark import generators
from qiskit_tdepth.cli import main


def rotated(layers, width):
    matrix = np.eye(2**width)
    for pauli in (pauli for layer in layers for pauli in layer):
        matrix = np.cos(np.pi / 8) * matrix - 1j * np.sin(np.pi / 8) * Pauli(pauli).to_matrix() @ matrix
    return Operator(matrix)


@given(seeds, st.sampled_from([None, 1, 2, 9]))
def test_layers_make_the_circuit(seed, most):
    circuit = random_circuit(seed, 4, 16)
    found = pauli_layers(circuit, max_t_per_layer=most, effort=1, verify=True)
    assert_equal(found.circuit, circuit)
    assert found.verification == "equal" and "t" not in found.circuit.count_ops()
    assert rotated(found.layers, 4).compose(Operator(found.clifford)).equiv(Operator(circuit))
    assert all(
        len(layer) <= (most or 4) and all(a.commutes(b) for a in layer for b in layer)
        for layer in found.layers
    )
    assert most or len(found.layers) <= oracles.t_depth(optimize(circuit, effort=1, max_cx_ratio=None))


def test_a_small_limit_favours_the_count():
    circuit = gates(4, "ccx 0 1 2; cx 2 3")
    sizes = [list(map(len, pauli_layers(circuit, max_t_per_layer=most).layers)) for most in (None, 1)]
    assert sizes == [[4, 4], [1] * 7]


def test_final_measurements_become_products():
    unitary, state = random_circuit(3, 3, 20), random_statevector(8, 1)
    found = pauli_layers(unitary.measure_all(inplace=False))
    assert set(found.circuit.count_ops()) == {"pauli_product_rotation", "pauli_product_measurement"}
    for pauli, bit in found.measurements:
        wanted = state.evolve(unitary).expectation_value(Pauli("Z"), [bit])
        assert state.evolve(rotated(found.layers, 3)).expectation_value(pauli) == pytest.approx(wanted)


def test_qiskits_pauli_based_passes_take_it():
    circuit = random_circuit(5, 3, 20)
    for each in (CommutativeOptimization(), LitinskiTransformation()):
        assert Operator(each(pauli_layers(circuit).circuit)).equiv(Operator(circuit))


def test_angles_and_what_is_refused():
    qft = generators.qft(3)
    assert oracles.distance(pauli_layers(qft, error=1e-2).circuit, qft) <= 1e-2
    assert pauli_layers(QuantumCircuit(2)).layers == pauli_layers(QuantumCircuit()).layers == []
    with pytest.raises(errors.TargetError, match="an error above 0"):
        pauli_layers(qft)
    (early := QuantumCircuit(1, 1)).measure(0, 0), early.h(0)
    with pytest.raises(errors.TargetError, match="final measurements"):
        pauli_layers(early)
    with pytest.raises(errors.OptionError, match="max_t_per_layer"):
        pauli_layers(qft, max_t_per_layer=0)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    qasm2.dump(circuit := gates(3, "ccx 0 1 2; h 1"), "in.qasm")
    assert main(["layers", "in.qasm", "--max-t-per-layer", "2"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["version"] == 1 and len(data["layers"]) == 4
    assert (
        rotated(data["layers"], 3)
        .compose(Operator(Clifford.from_dict(data["clifford"])))
        .equiv(Operator(circuit))
    )
    assert main(["layers", "in.qasm", "-o", "out.qpy"]) == 0
    with open("out.qpy", "rb") as file:
        assert_equal(qpy.load(file)[0], circuit)
    assert main(["layers", "in.qasm", "-o", "out.txt"]) == 1


def test_the_chain_is_what_ancillas_reach():
    circuit, properties = generators.toffoli_chain(4), {}
    TDepthOptimization(ancillas=20, max_cx_ratio=None)(circuit, properties)
    report = properties["tdepth_report"]
    assert report.chain == report.after.t_depth == 5
