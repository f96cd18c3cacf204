"""Parameters and symbolic angles in the JSON of Pauli layers, and files of earlier releases."""

import json
from pathlib import Path

import numpy as np
import pytest
from channels import channel_gap
from oracles import gates
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.quantum_info import Operator

from qiskit_tdepth import PauliLayers, pauli_layers
from qiskit_tdepth.errors import CircuitFileError
from qiskit_tdepth.pauli_based.angle_text import angle_text, parsed_angle

STORED = Path(__file__).parent / "stored"
A, B = Parameter("a"), Parameter("b")


def rotations(angles):
    circuit = QuantumCircuit(1)
    for angle in angles:
        circuit.rz(angle, 0)
        circuit.h(0)
    return circuit


@pytest.mark.parametrize("lists_vectors", [True, False])
@pytest.mark.parametrize(
    "circuit",
    [
        library.efficient_su2(3, reps=1),
        rotations(
            [*ParameterVector("x", 30)[2::9], Parameter("x_1"), Parameter("x2"), *ParameterVector("w", 2)]
        ),
        rotations([Parameter("x[2]"), Parameter("x[10]"), Parameter("x[02]")]),
        rotations([1 / (-A * B), A - (B - A * B), (-A) ** 2, -(A**2), A / (B / 3), 2 ** (A * B)]),
    ],
)
def test_a_list_of_values_binds_as_before(circuit, lists_vectors):
    data = json.loads(pauli_layers(circuit, error=0).to_json())
    if not lists_vectors:
        data.pop("vectors", None)
    found = PauliLayers.from_json(json.dumps(data)).circuit
    values = np.linspace(0.1, 2, circuit.num_parameters)
    assert [own.name for own in found.parameters] == [own.name for own in circuit.parameters]
    assert Operator(found.assign_parameters(values)).equiv(circuit.assign_parameters(values))


def random_angle(rng, depth):
    """Return an expression, and its value for a = 0.3 and b = -0.7 by NumPy."""
    if not depth:
        return [(A, 0.3), (B, -0.7)][rng.integers(2)]
    left, x = random_angle(rng, depth - 1)
    right, y = random_angle(rng, rng.integers(depth)) if rng.random() < 0.7 else (-2.5, -2.5)
    if rng.random() < 0.2:
        return left.sin(), np.sin(x)
    forms = [
        lambda u, _: -u,
        lambda u, v: u - v,
        lambda u, v: v - u * u,
        lambda u, v: u * v,
        lambda u, _: u**2,
    ]
    form = rng.choice([*forms, lambda u, v: v / (-u * A if u is left else -u * 0.3), lambda u, v: u / v])
    return (left, x) if 0 in (x, y) else (form(left, right), form(x, y))


def test_random_angles_keep_their_values():
    rng = np.random.default_rng(0)
    for _ in range(200):
        angle, value = random_angle(rng, 3)
        text = angle_text(angle, {A: 0, B: 1})
        # Python itself is the reader here, as it may be in another program.
        assert eval(text, {"p0": 0.3, "p1": -0.7, "sin": np.sin}) == pytest.approx(value)
        assert parsed_angle(text, [A, B]).bind_all({A: 0.3, B: -0.7}) == pytest.approx(value)


def test_a_huge_vector_is_refused():
    data = json.loads(pauli_layers(rotations(ParameterVector("x", 1)), error=0).to_json())
    assert data["vectors"] == {"x": 1}
    with pytest.raises(CircuitFileError, match="vectors"):
        PauliLayers.from_json(json.dumps(data | {"vectors": {"x": 10**12}}))


def test_a_stored_file_of_version_1():
    text = (STORED / "version_1.json").read_text()
    found = PauliLayers.from_json(text)
    assert Operator(found.circuit).equiv(gates(3, "h 0; ccx 0 1 2; s 1; cx 2 0"))
    assert found.to_json() == text


def test_a_stored_file_of_version_2():
    expected = QuantumCircuit(2, 2)
    for k, angle in enumerate(ParameterVector("θ", 12)):
        (expected.rx if k % 2 else expected.rz)(angle if k < 11 else 2 * angle + 0.5, k % 2)
        expected.compose(gates(2, f"cx {k % 2} {1 - k % 2}; h 0"), inplace=True)
    expected.t(0)
    expected.measure(0, 1)
    with expected.if_test((expected.clbits[1], 1)):
        expected.t(1)
    expected.rx(0.3, 1)
    expected.h(1)
    found = PauliLayers.from_json((STORED / "version_2.json").read_bytes()).circuit
    values = np.linspace(0.1, 2, 12)
    assert channel_gap(expected.assign_parameters(values), found.assign_parameters(values)) < 1e-9
