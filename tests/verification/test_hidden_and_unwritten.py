"""Bits may start with any value, the outcomes of resets are hidden, and QCEC is not trusted blindly."""

import base64
import pickle
from pathlib import Path

import numpy as np
import pytest
from channels import channel_gap
from hypothesis import given, settings
from oracles import gates, random_circuit, seeds
from qiskit import QuantumCircuit

from qiskit_tdepth import check_equivalence, pauli_layers
from qiskit_tdepth.verification import qcec


def conditional(text, value, measures_first=False):
    circuit = QuantumCircuit(2, 3)
    if measures_first:
        circuit.reset(1)
        circuit.measure(1, 0)
    circuit.if_test((circuit.cregs[0], value), gates(1, text), [0], [])
    return circuit


@pytest.mark.parametrize("value", [0, 1, 6])
def test_bits_that_are_read_before_they_are_written(value):
    assert check_equivalence(conditional("x 0", value), conditional("z 0", value)) == "different"
    assert check_equivalence(conditional("x 0", value), conditional("h 0; z 0; h 0", value)) == "equal"


def test_a_bit_that_was_written_has_its_value():
    assert check_equivalence(conditional("x 0", 1, True), conditional("z 0", 1, True)) == "equal"
    assert check_equivalence(conditional("x 0", 2, True), conditional("z 0", 2, True)) == "different"


@settings(max_examples=15)
@given(seeds)
def test_gates_before_a_reset_do_not_count(seed):
    rng = np.random.default_rng(seed)
    start, end = random_circuit(rng, 3, 12), random_circuit(rng, 3, 6)
    first = start.compose(gates(3, "reset 1")).compose(end)
    second = start.compose(random_circuit(rng, 1, 6), [1]).compose(gates(3, "reset 1")).compose(end)
    third = start.compose(random_circuit(rng, 2, 6), [1, 2]).compose(gates(3, "reset 1")).compose(end)
    assert check_equivalence(first, second).startswith("equal")
    assert (check_equivalence(first, third) == "different") == (channel_gap(first, third) > 1e-6)
    assert check_equivalence(first, pauli_layers(first).circuit).startswith("equal")


def test_an_overwritten_outcome_is_hidden():
    once, twice, other = QuantumCircuit(2, 1), QuantumCircuit(2, 1), QuantumCircuit(2, 1)
    twice.measure(0, 0)
    other.measure(1, 0)
    for circuit in (once, twice, other):
        circuit.measure(0, 0)
        circuit.h(0)
    assert check_equivalence(once, twice).startswith("equal")
    assert check_equivalence(once, other) == "different"


def test_qcec_tells_wide_states_on_a_clean_qubit_apart():
    first, second = QuantumCircuit(30), QuantumCircuit(30)
    for circuit, angle in ((first, 0.3), (second, 1.3)):
        circuit.h(range(1, 30))
        circuit.ry(angle, 0)
    assert not check_equivalence(first, second, clean_qubits=[0]).startswith("equal")


def test_checkers_that_contradict_each_other_prove_nothing(monkeypatch):
    answers = iter(["equivalent", "not_equivalent"])
    monkeypatch.setattr(qcec.Child, "call", lambda *_, **__: next(answers))
    assert "contradict" in qcec.with_qcec(gates(1, "t 0"), gates(1, "s 0"), (), timeout=1).cause


def test_a_report_that_was_stored_with_an_earlier_certificate_opens():
    stored = base64.b85decode(Path(__file__).with_name("earlier_report.txt").read_text().replace("\n", ""))
    circuit, result, report = pickle.loads(stored)
    assert report.verification == "equal" and pickle.loads(pickle.dumps(report)) == report
    assert (
        check_equivalence(circuit, result, certificate=report.certificate, reorder_terms=True) == "unchecked"
    )
