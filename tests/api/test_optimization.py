import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    BASIS,
    CLIFFORD_T,
    assert_equal,
    assert_same_action,
    gates,
    lowered,
    others_by_wire,
    random_circuit,
    seeds,
    spread_of,
)
from qiskit import QuantumCircuit, QuantumRegister, qasm2, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import (
    MultiplierGate,
)

from qiskit_tdepth import check_equivalence, errors, optimize, t_count, t_depth
from qiskit_tdepth.benchmark.generators import gf2_multiplier, toffoli_chain
from qiskit_tdepth.optimizer.driver import Driver
from qiskit_tdepth.verification.boolean import diagrams, formulas

OTHERS = ("measure", "reset", "barrier", "symbol", "unitary", "rz", "rx", "ry", "rzz", "cp", "crx", "u")


@given(
    seeds, st.integers(1, 6), st.integers(0, 40), st.sampled_from([0, 0, 1, 3]), st.sampled_from([None, 8, 1])
)
def test_random_circuits_stay_equal_and_get_no_deeper(seed, width, length, ancillas, ratio):
    circuit = random_circuit(seed, width, length)
    result = optimize(circuit, effort=1, ancillas=ancillas, max_cx_ratio=ratio)
    assert_same_action(result, circuit)
    assert set(result.count_ops()) <= CLIFFORD_T
    assert oracles.t_depth(result) <= oracles.t_depth(lowered(circuit))
    assert ratio is None or oracles.cx_count(result) <= max(24, ratio * oracles.cx_count(lowered(circuit)))


@given(seeds, st.integers(1, 9), st.integers(0, 90), st.sampled_from([0, 0, 2]), st.sampled_from([8, 1]))
def test_other_operations_stay_on_their_wires_and_in_order(seed, width, length, ancillas, ratio):
    circuit = random_circuit(seed, width, length, others=OTHERS)
    result = optimize(circuit, effort=1, ancillas=ancillas, max_cx_ratio=ratio)
    assert_same_action(result, circuit)
    assert others_by_wire(result) == others_by_wire(circuit)
    assert t_depth(result) <= t_depth(circuit)


@given(seeds)
@settings(max_examples=6)
def test_wide_circuits_with_other_operations(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(75, 50)
    for index, wires in enumerate(rng.permutation(75).reshape(25, 3).tolist()):
        part = random_circuit(seed + index, 3, 20, others=("measure", "rz"))
        circuit.compose(part, wires, [2 * index, 2 * index + 1], inplace=True)
        circuit.rz(Parameter(f"p{index}"), wires[0])
        circuit.t(wires[0])
    result = optimize(circuit, effort=1)
    assert others_by_wire(result) == others_by_wire(circuit)
    assert t_depth(result) < t_depth(circuit)
    for wire in rng.integers(75, size=4).tolist():
        assert spread_of(result, wire) == pytest.approx(spread_of(circuit, wire), abs=1e-8)


@pytest.mark.parametrize("effort", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_higher_efforts_on_toffoli_circuits(seed, effort):
    circuit = random_circuit(seed, 5, 7, ["ccx", "ccx", "cx", "h"])
    result = optimize(circuit, effort=effort)
    assert_equal(result, circuit)
    assert oracles.t_depth(result) < oracles.t_depth(lowered(circuit))


@pytest.mark.parametrize(
    ("circuit", "ancillas", "depth"),
    [
        (gates(3, "ccx 0 1 2; ccx 1 2 0"), 0, 3),
        (gates(4, "ccz 0 1 2; h 3"), 0, 2),
        (gates(6, "cx 3 0; cx 4 1; cx 2 5; ccx 0 1 2; ccx 1 2 0; cx 2 5"), 0, 3),
        (gates(3, "ccx 0 1 2"), 1, 2),
        (gates(3, "ccx 0 1 2"), 4, 1),
        (toffoli_chain(4), 0, 8),
        (toffoli_chain(4), 30, 5),
        (gf2_multiplier(3), 0, 4),
        (gf2_multiplier(2), 14, 1),
    ],
)
def test_known_depths(circuit, ancillas, depth):
    result = optimize(circuit, ancillas=ancillas)
    assert oracles.t_depth(result) <= depth
    assert result.num_qubits == circuit.num_qubits + ancillas
    assert check_equivalence(circuit, result) in ("equal", "equal up to phase")


def test_idle_wires_stay_idle():
    result = optimize(gates(6, "ccx 0 2 4; barrier 1; reset 3"))
    assert {result.find_bit(q).index for i in result.data if i.name in BASIS for q in i.qubits} == {0, 2, 4}


def test_depth_is_given_up_gradually_at_the_cx_limit():
    circuit = lowered(gf2_multiplier(8))
    results = [optimize(circuit, effort=1, max_cx_ratio=ratio) for ratio in (1, 1.3, 2, None)]
    depths = [oracles.t_depth(result) for result in results]
    assert depths == sorted(depths, reverse=True)
    assert depths[-1] < depths[1] < depths[0] <= oracles.t_depth(circuit)
    assert all(
        oracles.cx_count(r) <= ratio * oracles.cx_count(circuit) for r, ratio in zip(results, (1, 1.3, 2))
    )


@pytest.mark.parametrize(
    ("middle", "count"),
    [("measure", 0), ("rz", 0), ("rx", 2), ("reset", 1), ("barrier", 2), ("other barrier", 0), ("opaque", 2)],
)
def test_other_operations_constrain_only_what_they_must(middle, count):
    circuit = QuantumCircuit(2, 1)
    circuit.t(0)
    {
        "measure": lambda: circuit.measure(0, 0),
        "rz": lambda: circuit.rz(Parameter("a"), 0),
        "rx": lambda: circuit.rx(0.3, 0),
        "reset": lambda: circuit.reset(0),
        "barrier": lambda: circuit.barrier(0),
        "other barrier": lambda: circuit.barrier(1),
        "opaque": lambda: circuit.append(Gate("t", 1, []), [0]),
    }[middle]()
    circuit.tdg(0)
    assert t_count(optimize(circuit)) == count


def test_a_barrier_inside_an_instruction_is_kept():
    circuit = QuantumCircuit(1)
    circuit.append(gates(1, "t 0; barrier 0; tdg 0").to_instruction(), [0])
    assert optimize(circuit) == circuit


def test_ancillas_do_no_harm_at_the_cx_limit():
    circuit = gf2_multiplier(4)
    with_them, without = (optimize(circuit, effort=1, ancillas=k, max_cx_ratio=1.8) for k in (60, 0))
    assert oracles.t_depth(with_them) <= oracles.t_depth(without)


def test_final_measurements_stay_final():
    circuit = toffoli_chain(3)
    circuit.measure_all()
    assert [instruction.name for instruction in optimize(circuit).data[-6:]] == ["barrier"] + ["measure"] * 5


def test_the_input_is_unchanged_and_the_ancilla_register_is_new():
    circuit = QuantumCircuit(QuantumRegister(3, "ancilla"), name="mine", metadata={"k": 1})
    circuit.ccx(0, 1, 2)
    copy, result = circuit.copy(), optimize(circuit, ancillas=2)
    assert circuit == copy
    assert ([register.name for register in result.qregs], result.name, result.metadata) == (
        ["ancilla", "ancilla1"],
        "mine",
        {"k": 1},
    )


@pytest.mark.parametrize(
    "options",
    [{"effort": 4}, {"ancillas": -1}, {"max_cx_ratio": 0.5}, {"max_cx_ratio": "8"}, {"max_block_width": 5}],
)
def test_bad_options(options):
    with pytest.raises(errors.OptionError, match=next(iter(options))):
        optimize(QuantumCircuit(1), **options)


@pytest.mark.parametrize("controls", [3, 14])
def test_the_equivalence_check_can_fail(controls):
    circuit = toffoli_chain(controls)
    result = optimize(circuit, effort=1)
    assert check_equivalence(circuit, result).startswith("equal")
    result.t(1)
    assert check_equivalence(circuit, result) == "different"


def test_the_equivalence_check_sees_phase_measurements_and_dirty_ancillas():
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    shifted, flipped = circuit.copy(), circuit.copy()
    shifted.global_phase = 1
    flipped.data.insert(0, gates(1, "x 0").data[0])
    flipped.x(0)
    assert check_equivalence(circuit, shifted) == "equal up to phase"
    assert check_equivalence(circuit, flipped) == "different"
    assert check_equivalence(gates(1, "h 0"), gates(2, "h 0; cx 0 1")) == "different"


def test_verify_raises_on_a_wrong_result(monkeypatch):
    monkeypatch.setattr(Driver, "layered", lambda _, program: [program.with_gates(program.gates[1:])])
    with pytest.raises(errors.VerificationError):
        optimize(gates(3, "ccx 0 1 2"), verify=True)


def test_verify_says_why_it_cannot_decide(monkeypatch):
    monkeypatch.setattr(diagrams, "_MOST_NODES", 1 << 12)
    monkeypatch.setattr(formulas, "_MOST_NODES", 1 << 8)
    circuit = QuantumCircuit(32)
    circuit.append(MultiplierGate(8), range(32))
    with pytest.warns(UserWarning, match="unchecked: .*decision diagram"):
        optimize(circuit, effort=1, verify=True, error=0, ancillas=8)


def test_initialize_under_verify():
    circuit = QuantumCircuit(3)
    circuit.initialize([0, 1], 0)
    circuit.compose(gates(3, "ccx 0 1 2; ccx 1 2 0"), inplace=True)
    assert {check_equivalence(circuit, optimize(circuit, verify=True)) for _ in range(8)} == {"equal"}
    assert check_equivalence(circuit, circuit.compose(gates(3, "t 0"))) == "different"


def test_a_deep_one_qubit_definition():
    body = "t a; h a; " * 120 + "t a; tdg a; " * 50
    circuit = qasm2.loads(f'include "qelib1.inc"; gate g a {{ {body} }} qreg q[1]; g q[0];')
    result = optimize(circuit)
    assert_equal(result, circuit)
    assert oracles.t_depth(result) == 120


@pytest.mark.parametrize("passes", [10**18, 2**63 - 1])
def test_a_huge_loop(passes):
    inner, circuit = QuantumCircuit(3), gates(3, "t 0")
    inner.for_loop(range(passes), None, gates(3, "ccx 0 1 2"), range(3), [])
    circuit.for_loop(range(-passes, passes), None, inner, range(3), [])
    assert (t_depth(circuit), t_count(circuit)) == (8 * passes**2 + 1, 14 * passes**2 + 1)
    assert t_depth(optimize(circuit)) == 6 * passes**2 + 1


@given(seeds, st.integers(2, 7), st.integers(10, 80))
def test_no_rewrite_lengthens_the_path_through_arbitrary_angles(seed, width, length):
    circuit = random_circuit(seed, width, length, others=("rz", "rx", "ry", "rzz", "cp", "crx", "u"))
    assert oracles.approximated_depth(optimize(circuit, effort=1)) <= oracles.approximated_depth(circuit)


@pytest.mark.parametrize("seed", [2, 10, 12, 17, 19])
def test_optimizing_first_does_not_hurt_qiskits_default_pipeline(seed):
    rng = np.random.default_rng(seed)
    circuit = random_circuit(
        seed, int(rng.integers(3, 8)), int(rng.integers(15, 60)), others=("rz", "rx", "cp", "rzz")
    )
    plain, first = (
        oracles.t_depth(transpile(each, basis_gates=BASIS, approximation_degree=1 - 1e-7))
        for each in (circuit, optimize(circuit, effort=1))
    )
    assert first <= plain
