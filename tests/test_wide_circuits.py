"""Idle qubits cost no quadratic memory, and wide circuits of local gates no cubic time."""

import json
import pickle
import tracemalloc

import numpy as np
import oracles
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import MCPhaseGate, MCXGate, PauliProductRotationGate
from qiskit.quantum_info import Clifford, Pauli, random_clifford
from qiskit.transpiler import PassManager

from qiskit_tdepth import (
    ConvertToPauliLayers,
    PauliLayers,
    TDepthOptimization,
    check_equivalence,
    errors,
    generate_tdepth_pass_manager,
    optimize,
    pauli_layers,
    t_depth,
)
from qiskit_tdepth.algebra import frames
from qiskit_tdepth.conversion.lowering import lower
from qiskit_tdepth.frontend import estimate
from qiskit_tdepth.gate_lists.clifford_phase import relative_phase
from qiskit_tdepth.gate_lists.gates import relabelled
from qiskit_tdepth.pauli_based import json_format
from qiskit_tdepth.pauli_based.steps import paulis_in
from qiskit_tdepth.rotations.extraction import extract
from qiskit_tdepth.rotations.merging import merge
from qiskit_tdepth.rotations.scheduling import first_fit
from qiskit_tdepth.rotations.sequence import Rotations
from qiskit_tdepth.verification import kernels

WIDTH = 600
PLACES = [0, 70, 311, WIDTH - 1]
SMALL = oracles.gates(4, "ccx 0 1 3; h 3; s 2; cx 3 2; ccx 3 0 2; t 1; h 1")


def spread(small=SMALL, width=WIDTH):
    """Put a circuit on a few qubits that are far apart."""
    return QuantumCircuit(width, small.num_clbits).compose(small, [*PLACES[:-1], width - 1])


def gathered(circuit):
    """Undo that."""
    result = QuantumCircuit(len(PLACES), circuit.num_clbits, global_phase=circuit.global_phase)
    for step in circuit.data:
        qubits = [PLACES.index(circuit.find_bit(qubit).index) for qubit in step.qubits]
        result.append(step.operation, qubits, [circuit.find_bit(bit).index for bit in step.clbits])
    return result


def with_angle():
    circuit = spread()
    circuit.rz(0.3, WIDTH - 1)
    return circuit


def with_barrier():
    circuit = spread()
    circuit.barrier()
    return circuit.compose(spread())


def one_gate(gate, spares=0):
    circuit = QuantumCircuit(gate.num_qubits + spares)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def pauli_rotation():
    circuit = QuantumCircuit(WIDTH)
    for label in ("XZ", "ZX", "ZZ"):
        circuit.append(PauliProductRotationGate(Pauli(label), np.pi / 4), [0, WIDTH - 1])
    return circuit


def chain_in_the_report():
    manager = PassManager([TDepthOptimization(effort=1)])
    manager.run(spread())
    return manager.property_set["tdepth_report"].chain


CALLS = {
    "angles": lambda: optimize(with_angle(), error=1e-3, effort=1, verify=True),
    "ancillas": lambda: optimize(one_gate(MCXGate(4)), error=0, effort=1, ancillas=WIDTH, verify=True),
    "clean qubits": lambda: optimize(spread(), clean_qubits=range(1, WIDTH), effort=1, verify=True),
    "a barrier": lambda: optimize(with_barrier(), effort=1, verify=True),
    "clean qubits and a barrier": lambda: optimize(
        with_barrier(), clean_qubits=range(1, 300), effort=1, verify=True
    ),
    "measurements": lambda: optimize(spread().measure_all(inplace=False), effort=1, verify=True),
    "t_depth": lambda: t_depth(pauli_rotation()),
    "the report": chain_in_the_report,
    "no S gate": lambda: transpile(
        spread(), basis_gates=["h", "t", "tdg", "cx"], optimization_method="tdepth"
    ),
    "the preset": lambda: generate_tdepth_pass_manager(1, basis_gates=oracles.BASIS).run(with_angle()),
    "layers": lambda: pauli_layers(with_angle(), error=0, effort=1, verify=True).to_json(),
    "the pass for layers": lambda: PassManager([ConvertToPauliLayers(1)]).run(spread()),
}


@pytest.mark.filterwarnings("error:the result is unchecked")
@pytest.mark.parametrize("name", CALLS)
def test_no_frame_spans_the_idle_qubits(monkeypatch, name):
    widths = []

    def noting(function):
        return lambda width: widths.append(width) or function(width)

    monkeypatch.setattr(frames, "_identity_rows", noting(frames._identity_rows))
    monkeypatch.setattr(frames, "_narrow_identity_rows", noting(frames._narrow_identity_rows))
    monkeypatch.setattr(kernels, "identity", noting(kernels.identity))
    CALLS[name]()
    assert 0 < max(widths) < (280 if name == "clean qubits and a barrier" else 30)


def test_layers_with_20000_idle_qubits_take_little_memory():
    circuit = spread(width=20_000)
    pauli_layers(SMALL, effort=1)
    tracemalloc.start()
    try:
        found = pauli_layers(circuit, effort=1)
        copies = [PauliLayers.from_json(found.to_json()), pickle.loads(pickle.dumps(found))]
        assert {repr(copy) for copy in copies} == {repr(found)}
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6  # the whole tableau takes 1.6e9 bytes


@pytest.fixture
def short_json(monkeypatch):
    """Leave the idle qubits out of the JSON's Clifford already at the width of these tests."""
    monkeypatch.setattr(json_format, "_MOST_IDLE_QUBITS_WRITTEN", WIDTH // 2)


@pytest.mark.usefixtures("short_json")
def test_layers_are_right_with_idle_qubits():
    found = pauli_layers(spread(), effort=1)
    narrow = pauli_layers(SMALL, effort=1)
    oracles.assert_equal(gathered(found.circuit), SMALL)
    oracles.assert_equal(gathered(PassManager([ConvertToPauliLayers(1)]).run(spread())), SMALL)
    assert found.clifford == Clifford(spread(narrow.clifford.to_circuit()))
    assert json.loads(found.to_json())["clifford_qubits"] == PLACES
    for copy in (PauliLayers.from_json(found.to_json()), pickle.loads(pickle.dumps(found))):
        assert (copy.layers, copy.clifford) == (found.layers, found.clifford)
        assert check_equivalence(gathered(copy.circuit), SMALL).startswith("equal")


def test_branches_and_measurements_are_right_with_idle_qubits():
    small = QuantumCircuit(4, 3).compose(SMALL)
    small.measure(2, 0)
    with small.if_test((0, 1)):
        small.t(3)
    small.h(3)
    small.measure(3, 1)
    wide = spread(small)
    wide.measure(5, 2)
    found, narrow = pauli_layers(wide, effort=1), pauli_layers(small, effort=1)

    def widened(pauli):
        return Pauli("I" * WIDTH).compose(pauli, PLACES)

    assert [widened(pauli) for pauli in paulis_in(narrow.steps)] == list(paulis_in(found.steps))
    [(pauli, bit)] = narrow.measurements
    assert found.measurements == [(widened(pauli), bit), (Pauli("I" * (WIDTH - 6) + "Z" + "I" * 5), 2)]
    assert PauliLayers.from_json(found.to_json()).measurements == found.measurements


@pytest.mark.usefixtures("short_json")
def test_a_branch_may_span_the_idle_qubits():
    found = []
    for body, qubits in ((spread(), range(WIDTH)), (SMALL, PLACES)):
        circuit = QuantumCircuit(WIDTH, 1)
        circuit.h(0)
        circuit.measure(0, 0)
        circuit.if_test((0, 1), body, qubits, [])
        found.append(pauli_layers(circuit, effort=1, verify=True))
    assert json.loads(found[0].to_json())["clifford_qubits"] == PLACES
    assert found[0].steps == found[1].steps


def test_a_few_idle_qubits_stay_in_the_file_and_all_may_be_idle():
    assert json.loads(pauli_layers(one_gate(MCXGate(2), 20)).to_json())["version"] == 1
    empty = PauliLayers.from_json(pauli_layers(QuantumCircuit(WIDTH), verify=True).to_json())
    assert empty.clifford == Clifford(QuantumCircuit(WIDTH))


@pytest.mark.parametrize(
    "qubits", [[0, 0, 1, 2], [3, 2, 1, 0], [0, 1, 2, WIDTH], [-1, 0, 1, 2], [0, 1], None]
)
@pytest.mark.usefixtures("short_json")
def test_bad_qubits_of_a_clifford_are_refused(qubits):
    data = json.loads(pauli_layers(spread(), effort=1).to_json()) | {"clifford_qubits": qubits}
    with pytest.raises(errors.CircuitFileError):
        PauliLayers.from_json(json.dumps(data))


@pytest.mark.parametrize("stray", ["x", "z", "s", "t"])
@pytest.mark.parametrize("qubit", [5, 70])
def test_the_checker_sees_a_stray_gate_among_idle_qubits(stray, qubit):
    circuit = with_barrier()
    manager = PassManager([TDepthOptimization(effort=1, verify=True)])
    result = manager.run(circuit)
    certificate = manager.property_set["tdepth_report"].certificate
    assert check_equivalence(circuit, result, certificate=certificate) == "equal"
    getattr(result, stray)(qubit)
    assert check_equivalence(circuit, result, certificate=certificate) == "unchecked"


@pytest.mark.parametrize("seed", range(6))
def test_the_index_of_a_wide_table_gives_what_a_scan_of_a_narrow_one_does(seed):
    rng = np.random.default_rng(seed)
    circuit = oracles.random_circuit(seed, 12, 150)
    gates = lower(circuit).gates
    places = np.sort(rng.choice(WIDTH, 12, replace=False))
    narrow = merge(extract(gates, 12).body, 12)
    wide = merge(extract(relabelled(gates, places), WIDTH).body, WIDTH)
    for small, large in ((narrow.body, wide.body), (narrow.tail, wide.tail)):
        letters = frames.letter_bits(large.paulis, WIDTH)[:, np.append(places, WIDTH + places)]
        assert np.array_equal(letters, frames.letter_bits(small.paulis, 12))
        assert np.array_equal(large.angles, small.angles)
    assert np.array_equal(first_fit(wide.body, WIDTH), first_fit(narrow.body, 12))

    first = random_clifford(12, seed).to_circuit()
    pair = [lower(own).gates for own in (first, Clifford(first).adjoint().to_circuit().inverse())]
    phases = [
        relative_phase(width, *Rotations.from_sequence([], width)[:2], *(relabelled(own, to) for own in pair))
        for width, to in ((12, np.arange(12)), (WIDTH, places))
    ]
    assert phases[0] == phases[1]


@pytest.mark.filterwarnings("error:the result is unchecked")
@pytest.mark.parametrize("clean", [(), range(0, 400, 3)])
def test_a_wide_ladder_is_right(clean):
    circuit = QuantumCircuit(400)
    for qubit in [*range(0, 398, 2), *range(394, -1, -2)]:
        circuit.ccx(qubit, qubit + 1, qubit + 2)
        circuit.cx(qubit + 1, (7 * qubit + 200) % 400)
    assert t_depth(optimize(circuit, effort=1, clean_qubits=clean, verify=True)) < t_depth(circuit)


@pytest.mark.parametrize("gate", [MCXGate(60), MCPhaseGate(0.3, 60), MCPhaseGate(np.pi / 2, 60)])
@pytest.mark.parametrize("ancillas", [2, 60])
def test_the_quadratic_definition_of_a_wide_gate_is_not_estimated(monkeypatch, gate, ancillas):
    sizes = []

    def noting(*arguments):
        sizes.append(len((lowered := lower(*arguments)).gates))
        return lowered

    monkeypatch.setattr(estimate, "lower", noting)
    optimize(one_gate(gate), error=0, effort=1, ancillas=ancillas)
    assert 0 < max(sizes) < 100 * 60


@pytest.mark.parametrize("gate", [MCXGate(13), MCPhaseGate(0.3, 13), MCXGate(30)])
@pytest.mark.parametrize("error", [0, 1e-3, 0.5])
def test_the_floor_is_below_the_estimate(gate, error):
    circuit = one_gate(gate)
    assert 0 < estimate.depth_floor(circuit, error) < estimate.estimate(circuit, 0, False, error).depth
