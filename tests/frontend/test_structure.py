"""Blocks, branches, states and controlled matrices, against state vectors and matrices."""

import channels
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from oracles import BASIS, gates, random_circuit, seeds
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import library
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator, Statevector, random_statevector, random_unitary
from qiskit.transpiler import PassManager

from qiskit_tdepth import (
    TDepthOptimization,
    check_equivalence,
    generate_tdepth_pass_manager,
    optimize,
    t_depth,
)
from qiskit_tdepth.approximation.policy import AnglePolicy
from qiskit_tdepth.frontend.candidate import Candidate
from qiskit_tdepth.frontend.structure.blocks import with_blocks_redone
from qiskit_tdepth.frontend.structure.branches import with_branches_joined
from qiskit_tdepth.semantics.state_preparation import preparation
from qiskit_tdepth.verification.equivalence import confirmed_rewrite
from qiskit_tdepth.verification.rewrites.records import Kind, Passage, Rewrite

pytestmark = pytest.mark.filterwarnings("error:the result is unchecked")


def angles(circuit):
    return circuit.count_ops().get("rz", 0)


def layers(circuit):
    return circuit.depth(lambda step: step.name == "rz")


def source(circuit):
    return Candidate(circuit, AnglePolicy.of(error=0))


def compiled(circuit):
    options = {"optimization_level": 3, "routing_method": "none", "seed_transpiler": 1}
    return transpile(circuit, basis_gates=["u", "cx"], **options)


def brickwork(couplings, field=0.0):
    circuit = QuantumCircuit(4)
    for pair in [(0, 1), (2, 3), (1, 2)] * 2:
        for name, angle in zip(("rxx", "ryy", "rzz"), couplings):
            getattr(circuit, name)(angle, *pair)
        circuit.rz(field * (1 + pair[0]), pair[0])
    return circuit


@pytest.mark.parametrize("couplings", [(0.3, 0.3, 0), (0.3, 0.3, 0.3), (0.3, 0.5, 0.7), (0.5, -0.3, 0.3)])
def test_a_compiled_circuit_has_as_few_angles_as_its_source(couplings):
    circuit = brickwork(couplings)
    result = optimize(compiled(circuit), error=0, verify=True)
    oracles.assert_equal(result, circuit)
    assert angles(result) <= angles(optimize(circuit, error=0))


def test_blocks_in_a_file_with_rounded_angles_and_in_a_branch():
    circuit, rounded = brickwork((0.3, 0.3, 0), 0.2), QuantumCircuit(4)
    for step in compiled(circuit).data:
        rounded.append(step.operation.base_class(*np.round(step.params, 10)), step.qubits)
    best = t_depth(optimize(circuit, error=1e-3))
    result = optimize(rounded, error=1e-3, verify=True)
    assert oracles.distance(result, rounded) <= 1e-3 and t_depth(result) <= 1.2 * best
    branching = QuantumCircuit(4, 1)
    branching.if_test((0, 0), rounded, range(4), [])
    assert t_depth(optimize(branching, error=1e-3, verify=True)) <= 1.2 * best


@given(seeds)
def test_redone_blocks_are_within_their_error_and_add_no_cx(seed):
    others = ("u", "rxx", "rzx", "cp", "unitary", "xx_plus_yy", "barrier", "cu")
    names = ("cx", "swap", "h", "t", "s", "iswap", "ccx")
    circuit = random_circuit(seed, 3, 30, names, others)
    circuit.unitary(random_unitary(4, seed), [1, 0])
    circuit = compiled(circuit) if seed % 2 else circuit
    if redone := with_blocks_redone(source(circuit)):
        assert (
            np.linalg.norm(Operator(redone.circuit).data - Operator(circuit).data, 2) <= redone.error < 1e-9
        )
        assert not seed % 2 or oracles.cx_count(redone.circuit) <= oracles.cx_count(circuit)


def certified(circuit, **options):
    manager = PassManager([TDepthOptimization(1, verify=True, **options)])
    return manager.run(circuit), manager.property_set["tdepth_report"].certificate


def test_a_forged_block_proves_nothing():
    circuit = compiled(brickwork((0.3, 0.3, 0)))
    result, certificate = certified(circuit, error=0)
    assert check_equivalence(circuit, result, certificate=certificate) == "equal"
    changed = circuit.copy()
    first = next(place for place, step in enumerate(changed.data) if step.name == "u")
    changed.data[first] = changed.data[first].replace(
        library.UGate(*np.add(changed.data[first].params, 1e-6))
    )
    assert check_equivalence(changed, result, certificate=certificate) == "unchecked"


def branching_circuit(seed):
    """Draw conditions on bits and on a register, among gates and measurements that may change them."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(3, 2)
    circuit.h(range(3))
    circuit.measure([0, 1], [0, 1])
    conditions = [
        (circuit.clbits[0], 1),
        (circuit.clbits[0], 1),
        (circuit.cregs[0], 2),
        (circuit.clbits[1], 0),
    ]
    measurements = 0
    for kind in rng.integers(10, size=12):
        a, b, _ = rng.permutation(3).tolist()
        if kind < 2:
            circuit.compose(random_circuit(rng, 2, 1), [a, b], inplace=True)
            continue
        if kind == 2 and (measurements := measurements + 1) < 3:
            circuit.measure(a, int(rng.integers(2)))
            continue
        with circuit.if_test(conditions[rng.integers(4)]) as otherwise:
            circuit.rx(rng.random(), a)
            if kind == 3 and (measurements := measurements + 1) < 3:
                circuit.measure(a, int(rng.integers(2)))
            if kind == 4:
                with circuit.if_test(conditions[2]):
                    circuit.cx(a, b)
        if kind == 5:
            with otherwise:
                circuit.cs(a, b)
    return circuit


@given(seeds)
def test_joined_branches_do_the_same(seed):
    circuit = branching_circuit(seed)
    for joined in with_branches_joined(source(circuit)):
        assert len(joined.circuit.data) < len(circuit.data)
        assert channels.channel_gap(circuit, joined.circuit) < 1e-12


@settings(max_examples=8)
@given(seeds)
def test_branching_circuits_end_within_their_error(seed):
    circuit = branching_circuit(seed)
    result = optimize(circuit, error=1e-2, effort=1, verify=True)
    assert channels.channel_gap(circuit, result) <= 2e-2
    assert t_depth(result) <= t_depth(circuit, error=1e-2)


def test_the_branches_of_openqasm_2_are_optimized_together():
    toffoli = qasm2.dumps(oracles.lowered(gates(3, "ccx 0 1 2; ccx 1 2 0"))).splitlines()[3:]
    lines = [f"if(c==1) {line} h r; if(c==0) x r;" for line in toffoli]
    circuit = qasm2.loads('include "qelib1.inc"; qreg q[3]; qreg r[1]; creg c[1];' + "".join(lines))
    assert t_depth(optimize(circuit, error=0, verify=True)) == 3
    assert t_depth(generate_tdepth_pass_manager(basis_gates=[*BASIS, "if_else"]).run(circuit)) == 3
    assert optimize(circuit).count_ops()["if_else"] == 2 * len(toffoli)


def test_a_condition_that_is_written_in_between_is_not_joined():
    circuit = QuantumCircuit(2, 1)
    flag = circuit.add_var("flag", True)
    for change in (lambda: circuit.store(flag, expr.logic_not(flag)), lambda: None, lambda: None):
        with circuit.if_test(flag):
            circuit.t(0)
        change()
    assert t_depth(optimize(circuit, error=0, verify=True)) == 1
    passages = [Passage([0], 1), Passage([1, 3, 4], 3, is_replaced=True), Passage([2], 1)]
    forged = Rewrite(Kind.JOINED_BRANCHES, circuit.copy(), 0.0, passages)
    assert "out of order" in confirmed_rewrite(circuit, forged).cause


def test_branches_that_only_read_a_bit_do_not_wait_for_each_other():
    circuit = QuantumCircuit(4, 1)
    circuit.t(0)
    circuit.measure(0, 0)
    for qubit in (1, 2):
        with circuit.if_test((0, qubit - 1)):
            circuit.t(qubit)
    assert t_depth(circuit) == 2
    circuit.measure(3, 0)
    circuit.t(3)
    assert t_depth(circuit) == 3
    with circuit.if_test((0, 1)):
        circuit.t(1)
        circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.t(2)
    assert t_depth(circuit) == 4


def random_state(seed, width):
    rng, kind = np.random.default_rng(seed), seed % 4
    amplitudes = random_statevector(2**width, seed).data
    if kind == 1:
        amplitudes = amplitudes.real
    elif kind == 2:
        amplitudes = 1j ** rng.integers(4, size=2**width)
    amplitudes = amplitudes * (rng.permutation(2**width) <= rng.integers(2**width))
    return amplitudes / np.linalg.norm(amplitudes)


@settings(max_examples=150)
@given(seeds)
def test_a_preparation_has_its_amplitudes(seed):
    state = random_state(seed, 1 + seed // 4 % 6)
    np.testing.assert_allclose(Statevector(preparation(state)).data, state, atol=1e-12)


def prepared(amplitudes, **options):
    amplitudes = np.divide(amplitudes, np.linalg.norm(amplitudes))
    circuit = QuantumCircuit(len(amplitudes).bit_length() - 1)
    circuit.prepare_state(amplitudes)
    result = optimize(circuit, error=0, clean_qubits=circuit.qubits, verify=True, **options)
    np.testing.assert_allclose(Statevector(result).data[: len(amplitudes)], amplitudes, atol=1e-10)
    return result


def test_states_get_cheaper_with_ancillas_and_with_structure():
    state = random_statevector(64, 1).data
    assert layers(prepared(state)) <= 25 and layers(prepared(state, ancillas=10)) <= 12
    assert angles(prepared(state)) == 126 and angles(prepared(1j * state.real)) == 63
    assert angles(prepared(np.where(np.arange(64) % 21, 0, state))) <= 6
    assert angles(prepared(np.kron(state[:8], state[8:16]))) == 28
    assert t_depth(ghz := prepared([1, *[0] * 254, -1j])) == 0 == angles(ghz)


def test_only_qubits_that_are_clean_get_the_construction():
    state, circuit = random_statevector(8, 1), QuantumCircuit(3)
    circuit.h(0)
    circuit.prepare_state(state)
    oracles.assert_same_on_clean(optimize(circuit, error=0, clean_qubits=range(3)), circuit, range(3))
    del circuit.data[0]
    oracles.assert_same_on_clean(optimize(circuit, error=0, clean_qubits=[0, 1]), circuit, [0, 1])
    result, certificate = certified(circuit, error=0, clean_qubits=range(3))
    assert check_equivalence(circuit, result, certificate=certificate, clean_qubits=range(3)) == "equal"
    assert check_equivalence(circuit, result, certificate=certificate) == "unchecked"


def test_initialize_gets_it_in_every_call():
    state, circuit = random_statevector(32, 2), QuantumCircuit(5)
    circuit.initialize(state)
    result = optimize(circuit, error=1e-3, verify=True)
    assert np.linalg.norm(Statevector(result).data - state.data) <= 1e-3
    assert t_depth(result) < 0.6 * t_depth(circuit, error=1e-3) / 2
    helper = generate_tdepth_pass_manager(basis_gates=[*BASIS, "reset"], error=1e-3)
    assert t_depth(helper.run(circuit)) <= 1.1 * t_depth(result)
    assert t_depth(helper.run(QuantumCircuit(21).compose(circuit))) < 0.6 * t_depth(result)


@pytest.mark.parametrize("annotated", [False, True])
def test_a_one_qubit_unitary_under_controls_has_one_controlled_angle(annotated):
    sequence = QuantumCircuit(1)
    sequence.rx(0.3, 0)
    sequence.ry(0.4, 0)
    sequence.rz(0.5, 0)
    for gate in (library.UGate(0.3, 0.4, 0.5), sequence.to_gate()):
        circuit = QuantumCircuit(3)
        circuit.append(gate.control(2, annotated=annotated), [1, 2, 0])
        result = optimize(circuit, error=0, verify=True)
        oracles.assert_equal(result, circuit)
        assert angles(result) <= 11


@pytest.mark.parametrize("angle", [np.nan, np.inf])
def test_an_angle_that_is_not_finite_is_in_no_block(angle):
    circuit = QuantumCircuit(2)
    for own in (0.1, 0.2, angle, 0.3, 0.4):
        circuit.rxx(own, 0, 1)
    assert optimize(circuit, error=0).count_ops()["rxx"] == 1
