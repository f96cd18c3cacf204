import json
import pickle

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_equal, gates, random_circuit, seeds
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.circuit import Parameter
from qiskit.quantum_info import Clifford, Operator, Pauli, random_statevector
from qiskit.transpiler import PassManager, generate_preset_pbc_pass_manager
from qiskit.transpiler.passes import CommutativeOptimization, LitinskiTransformation

from qiskit_tdepth import (
    ConvertToPauliLayers,
    PauliLayers,
    TDepthOptimization,
    errors,
    optimize,
    pauli_layers,
    t_depth,
    tuning,
)
from qiskit_tdepth.benchmark import generators
from qiskit_tdepth.cli import main
from qiskit_tdepth.optimizer.writing import Writer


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
    assert most or t_depth(found.circuit) == len(found.layers)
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
    with pytest.raises(errors.TargetError, match="error=0 keeps them"):
        pauli_layers(qft)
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
    assert report.chain == report.after.t_depth == 3


def test_angles_stay_as_rotations_in_layers():
    theta, circuit = Parameter("θ"), generators.qft(4)
    circuit.rzz(2 * theta.sin() + 1, 0, 3)
    found = pauli_layers(circuit, error=0, verify=True)
    assert_equal(found.circuit.assign_parameters([0.4]), circuit.assign_parameters([0.4]))
    properties = {}
    gates = TDepthOptimization(error=0, max_cx_ratio=None)(circuit, properties)
    figures = gates.count_ops()["rz"], gates.depth(lambda step: step.name == "rz")
    assert (properties["tdepth_report"].rotations, properties["tdepth_report"].rotation_depth) == figures
    assert (
        found.verification == "equal" and found.rotations == figures[0] and found.rotation_depth <= figures[1]
    )
    assert max(len(step.paulis) for step in pauli_layers(circuit, error=0, max_t_per_layer=2).steps) == 2


def test_the_report_counts_rotations_inside_other_operations():
    circuit, properties = QuantumCircuit(2, 1), {}
    circuit.rzz(0.3, 0, 1)
    with circuit.for_loop(range(3)):
        circuit.u(0.1, 0.2, 0, 0)
        circuit.rx(0.3, 1)
    TDepthOptimization()(circuit, properties)
    assert properties["tdepth_report"].to_dict().items() >= {"rotations": 10, "rotation_depth": 7}.items()
    TDepthOptimization(error=0.01)(circuit, properties)
    assert properties["tdepth_report"].rotations == 0


def test_exact_gates_need_no_error():
    circuit = QuantumCircuit(5)
    circuit.mcx([0, 1, 2], 3)
    assert_equal(pauli_layers(circuit).circuit, circuit)


def test_paulis_are_light():
    circuit = gates(4, "t 0; cx 0 1; cx 1 2; cx 2 3; h 3; cx 3 0; s 3; t 3; h 3; t 3")
    found = pauli_layers(circuit)
    weights = [len(step.qubits) for step in found.circuit.data if step.name == "pauli_product_rotation"]
    assert (found.mean_weight, found.max_weight) == (np.mean(weights), max(weights))
    # Without the choice of signs, the S gate would make the Paulis of all later rotations heavier.
    plain = gates(3, "cx 0 1; cx 1 2; tdg 2; cx 1 2; cx 0 1; h 0; t 0; h 1; t 1; h 2; t 2")
    spelled = gates(3, "cx 0 1; cx 1 2; sdg 2; t 2; cx 1 2; cx 0 1; h 0; t 0; h 1; t 1; h 2; t 2")
    assert pauli_layers(spelled).mean_weight == pauli_layers(plain).mean_weight == 1.5


def test_words_do_not_make_later_paulis_heavier():
    short, long = (pauli_layers(generators.trotter(12, steps), error=1e-2) for steps in (2, 8))
    assert long.mean_weight < 1.2 * short.mean_weight < 5


def test_qiskits_pauli_based_pipeline_gets_the_layers():
    circuit = gates(3, "ccx 0 1 2; h 0; ccx 1 2 0")
    circuit.rz(0.3, 1)
    manager = generate_preset_pbc_pass_manager()
    theirs = manager.run(circuit)
    manager.post_optimization = PassManager([ConvertToPauliLayers()])
    ours, found = manager.run(circuit), manager.property_set["tdepth_layers"]
    assert_equal(ours, circuit)
    assert t_depth(ours) == len(found.layers) < t_depth(theirs)
    assert (
        set(ours.count_ops()) == {"pauli_product_rotation"} and ours.size() <= sum(map(len, found.layers)) + 9
    )
    assert_equal(pauli_layers(theirs, error=0).circuit, theirs)
    assert t_depth(optimize(ours)) <= t_depth(ours)


@given(seeds, st.integers(1, 5))
def test_the_pass_writes_a_clifford_as_few_rotations(seed, width):
    circuit = random_circuit(seed, width, 30, ["h", "s", "cx", "cz", "x", "swap"])
    result = ConvertToPauliLayers(1)(circuit)
    assert_equal(result, circuit)
    assert result.size() <= 2 * width + 4


def test_what_version_1_holds_is_written_and_read_as_that():
    stored = {
        "version": 1,
        "qubits": 2,
        "layers": [["-ZZ"]],
        "clifford": {"stabilizer": ["+IZ", "+ZZ"], "destabilizer": ["+XX", "+XI"]},
        "measurements": [{"pauli": "ZZ", "bit": 1}],
        "error": None,
    }
    circuit = QuantumCircuit(2, 2).compose(gates(2, "cx 0 1; tdg 1"))
    circuit.measure(1, 1)
    assert pauli_layers(circuit).to_json() == json.dumps(stored, indent=1) + "\n"
    found = PauliLayers.from_json(json.dumps(stored).encode("utf-16"))
    assert (found.layers, found.measurements) == ([[Pauli("-ZZ")]], [(Pauli("ZZ"), 1)])
    assert found.clifford == Clifford(gates(2, "cx 0 1"))


def test_symbolic_angles_come_back_from_json():
    a, b = Parameter("p1"), Parameter("__import__('os')")
    circuit = QuantumCircuit(2)
    for angle in (a / 3 - 1e-7 * b, (a * b).sin() ** 2, -(a.exp()) / (b + 2), a.arctan().abs(), -(a**2)):
        circuit.rx(angle, 0)
        circuit.rzz(angle + 0.1, 0, 1)
    found = PauliLayers.from_json(pauli_layers(circuit, error=0).to_json())
    values = {a.name: -0.3, b.name: 0.8}
    assert Operator(found.circuit.assign_parameters(values)).equiv(circuit.assign_parameters(values))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4}, "version 4"),
        ({"steps": [{"layer": ["XXX"]}]}, "Pauli product on 1"),
        ({"steps": [{"layer": ["X"], "angles": ["open('f')"]}]}, "not a valid angle"),
        ({"steps": [{"pauli": "X", "bit": -1}]}, "no classical bit -1"),
        ({"steps": [{"if": {"op": "exec", "args": []}, "then": [], "else": []}]}, "exec"),
        ({"bits": 10**12}, "the limit"),
        ({"steps": None}, "cannot read the Pauli layers"),
    ],
)
def test_bad_json_is_refused(change, cause):
    circuit = QuantumCircuit(1)
    circuit.rz(0.1, 0)
    with pytest.raises(errors.CircuitFileError, match=cause):
        PauliLayers.from_json(json.dumps(json.loads(pauli_layers(circuit, error=0).to_json()) | change))


def test_words_past_the_budget_for_more_passes(monkeypatch):
    monkeypatch.setattr(tuning, "ANGLE_LAYER_WORK", 0)
    circuit = generators.evolution(generators.heisenberg(1, 4), 0.9, 2)
    found = pauli_layers(circuit, error=1e-3, effort=1, verify=True)
    assert found.verification == "equal"
    assert oracles.distance(found.circuit, circuit.decompose()) <= 1e-3
    assert len(found.layers) <= t_depth(optimize(circuit, error=1e-3, effort=1))


def test_a_pickle_holds_the_circuit_even_if_it_was_never_read():
    circuit = gates(3, "ccx 0 1 2")
    stored = pickle.dumps(pauli_layers(circuit))
    assert b"_circuit_of" not in stored
    assert_equal(pickle.loads(stored).circuit, circuit)


def test_the_layers_of_an_exact_circuit_are_never_written_as_gates(monkeypatch):
    circuit = oracles.random_circuit(2, 5, 30, ["ccx", "cx", "h"])
    depth = oracles.t_depth(optimize(circuit, max_cx_ratio=None))
    monkeypatch.setattr(Writer, "written", lambda *_: pytest.fail("the layers were written as gates"))
    found = pauli_layers(circuit, verify=True)
    assert len(found.layers) <= depth and found.verification == "equal"
    oracles.assert_equal(pauli_layers(circuit).circuit, circuit)
