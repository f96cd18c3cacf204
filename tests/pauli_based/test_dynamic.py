"""Circuits that measure, reset and branch, against a plain simulator."""

import json

import channels
import numpy as np
import pytest
from hypothesis import given, settings
from oracles import gates, random_circuit, seeds
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Gate, library
from qiskit.circuit.classical import expr
from qiskit.quantum_info import random_pauli, random_statevector

from qiskit_tdepth import ConvertToPauliLayers, PauliLayers, errors, pauli_layers, t_depth
from qiskit_tdepth.benchmark import generators
from qiskit_tdepth.cli import main
from qiskit_tdepth.pauli_based.steps import Branch, Measurement

NAMES = {"pauli_product_rotation", "pauli_product_measurement", "if_else"}


def add_step(circuit, rng, depth):
    a, b, _ = rng.permutation(3).tolist()
    bit, kind = int(rng.integers(2)), rng.integers(7 if depth < 2 else 4)
    if kind == 0:
        circuit.measure(a, bit)
    elif kind == 1:
        circuit.reset(a)
    elif kind == 2 and (pauli := random_pauli(2, seed=rng)).x.any():
        circuit.append(library.PauliProductMeasurement(-pauli if bit else pauli), [a, b], [bit])
    elif kind <= 3:
        circuit.compose(random_circuit(rng, 3, 2, others=("rz", "rxx")), range(3), inplace=True)
    elif kind == 4:
        with circuit.if_test((bit, 1)):
            circuit.ccz(0, 1, 2) if a else circuit.cz(a, b)
    else:
        with circuit.if_test((circuit.cregs[0], a) if kind == 5 else (bit, b % 2)) as otherwise:
            add_step(circuit, rng, depth + 1)
            circuit.h(a)
        if bit:
            with otherwise:
                add_step(circuit, rng, depth + 1)


def dynamic_circuit(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(3, 2)
    for _ in range(4):
        circuit.compose(random_circuit(rng, 3, 3, others=("rz", "barrier")), inplace=True)
        add_step(circuit, rng, 0)
    if seed % 3:
        circuit.measure(int(rng.integers(3)), int(rng.integers(2)))
    return circuit


def assert_same_odds(after, before, error=1e-10):
    state = random_statevector(2**before.num_qubits, seed=1).data
    found, wanted = (channels.odds(circuit, state, before.num_clbits) for circuit in (after, before))
    assert np.abs(found - wanted).sum() / 2 <= error


@given(seeds)
def test_the_odds_of_all_outcomes_are_the_inputs(seed):
    circuit = dynamic_circuit(seed)
    found = pauli_layers(
        circuit, error=0, effort=1, max_t_per_layer=(None, 2)[seed % 2], verify=seed % 5 == 0
    )
    assert seed % 5 or found.verification.startswith("equal")
    assert not found.measurements or set(found.circuit.count_ops()) <= NAMES
    assert_same_odds(found.circuit, circuit)
    stored = PauliLayers.from_json(found.to_json())
    assert stored.to_json() == found.to_json()
    assert_same_odds(stored.circuit, circuit)


@settings(max_examples=15)
@given(seeds)
def test_the_pass_keeps_the_state_too(seed):
    circuit = dynamic_circuit(seed)
    result = ConvertToPauliLayers(1)(circuit)
    assert set(result.count_ops()) <= NAMES and channels.channel_gap(circuit, result) < 1e-10


def test_feed_forward_and_fallback():
    chain = generators.toffoli_chain(4)
    found = pauli_layers(chain, clean_qubits=[4, 5], feed_forward=True, verify=True)
    assert sum(map(len, found.layers)) == 15 and found.verification.startswith("equal")
    assert sum(isinstance(step, Measurement) for step in found.steps) == 2
    assert t_depth(found.circuit) == len(found.layers)
    assert channels.channel_gap(chain, found.circuit, [4, 5]) < 1e-10
    circuit = generators.trotter(2, 1)
    found = pauli_layers(circuit, error=1e-3, fallback=True, ancillas=2)
    assert channels.channel_gap(circuit.decompose(), found.circuit) <= 2e-3
    assert len(found.layers) < 0.6 * len(pauli_layers(circuit, error=1e-3).layers) < t_depth(found.circuit)


def test_loops_boxes_and_switches_are_written_out():
    circuit, plain = QuantumCircuit(2, 2), QuantumCircuit(2, 2)
    for each in (circuit, plain):
        each.measure([0, 1], [0, 1])
    with circuit.for_loop(range(1, 3)) as index, circuit.box():
        circuit.rx(0.3 * index, 0)
        circuit.delay(5, 0)
    with circuit.switch(circuit.cregs[0]) as case:
        with case(0, 3):
            circuit.ch(0, 1)
        with case(case.DEFAULT):
            circuit.sx(1)
    plain.rx(0.9, 0)
    for value in range(4):
        with plain.if_test((plain.cregs[0], value)):
            plain.ch(0, 1) if value in (0, 3) else plain.sx(1)
    assert channels.channel_gap(plain, pauli_layers(circuit, error=0).circuit) < 1e-10


def test_a_condition_may_be_an_expression():
    circuit = QuantumCircuit(2, 2)
    circuit.measure([0, 1], [0, 1])
    parity = expr.bit_xor(*circuit.clbits)
    condition = expr.logic_or(parity, expr.less(expr.bit_not(circuit.cregs[0]), 2))
    with circuit.if_test(expr.logic_and(condition, expr.index(circuit.cregs[0], 1))):
        circuit.h(0)
    found = PauliLayers.from_json(pauli_layers(circuit).to_json())
    [branch] = found.circuit.get_instructions("if_else")
    assert branch.operation.condition == circuit.data[-1].operation.condition


def test_each_refusal_names_its_cause():
    endless, opaque, variable, long = (QuantumCircuit(1, 1) for _ in range(4))
    with endless.while_loop((0, 0)):
        endless.measure(0, 0)
    opaque.append(Gate("mystery", 1, []), [0])
    variable.add_var("flag", True)
    with long.for_loop(range(10**12)):
        long.t(0)
    for error in (None, 1e-3):
        with pytest.raises(errors.TargetError, match="how often a loop runs"):
            pauli_layers(endless, error=error)
        with (
            pytest.raises(errors.TargetError, match=r"^mystery cannot be decomposed"),
            pytest.warns(errors.UncountedWarning),
        ):
            pauli_layers(opaque, error=error)
    with pytest.raises(errors.TargetError, match="variables such as flag"):
        pauli_layers(variable)
    with pytest.raises(errors.LimitError):
        pauli_layers(long)


def test_the_command_writes_version_2(tmp_path, capsys):
    circuit = QuantumCircuit(3, 1)
    circuit.reset(range(3))
    circuit.compose(gates(3, "h 0; h 1; ccx 0 1 2; t 2; ccx 0 1 2"), inplace=True)
    (tmp_path / "in.qasm").write_text(qasm3.dumps(circuit))
    assert main(["layers", str(tmp_path / "in.qasm"), "--feed-forward"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["version"] == 2 and "mean weight" in output.err
    assert any(isinstance(step, Branch) for step in PauliLayers.from_json(output.out).steps)
