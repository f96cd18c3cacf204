"""The checker confirms what the optimizer does, and nothing that is wrong."""

import pickle

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from oracles import BASIS, gates, random_circuit, seeds
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, library
from qiskit.quantum_info import Clifford, Operator, random_unitary
from qiskit.transpiler import CouplingMap, PassManager

from qiskit_tdepth import (
    TDepthOptimization,
    check_equivalence,
    errors,
    generate_tdepth_pass_manager,
    optimize,
)
from qiskit_tdepth.benchmark import generators
from qiskit_tdepth.verification.record import Certificate, Part, Run, Swap


def certified(circuit, **options):
    manager = PassManager([TDepthOptimization(verify=True, **{"effort": 1} | options)])
    after = manager.run(circuit)
    return after, manager.property_set["tdepth_report"]


def verdict(before, after, report, certificate=None, **options):
    certificate = certificate or report.certificate
    return check_equivalence(before, after, certificate=certificate, error=report.error or 0, **options)


def assert_confirmed(circuit, **options):
    after, report = certified(circuit, **options)
    assert verdict(circuit, after, report, clean_qubits=options.get("clean_qubits", ())) == "equal"
    return after, report


def with_others(seed, width=5):
    """Mix Clifford+T gates with everything that stays."""
    rng, circuit, theta = np.random.default_rng(seed), QuantumCircuit(width, 2), Parameter("theta")
    for part in range(6):
        circuit.compose(random_circuit(seed + part, width, 8), inplace=True)
        a, b, c = rng.permutation(width)[:3].tolist()
        body = random_circuit(seed + 9 + part, 2, 8)
        name, *arguments = [
            ("measure", a, b % 2),
            ("reset", a),
            ("barrier", a, b),
            ("rz", 0.3, a),
            ("cp", 2 * theta + 1, a, b),
            ("u", 0.1, 0.2, 0.3, a),
            ("append", Gate("opaque", 2, []), [a, b]),
            ("unitary", random_unitary(4, part), [a, c]),
            ("if_test", (circuit.clbits[c % 2], 1), body, [a, b], []),
            ("for_loop", range(3), None, body, [a, b], []),
        ][rng.integers(10)]
        getattr(circuit, name)(*arguments)
    return circuit


@settings(max_examples=15)
@given(seeds)
def test_agrees_with_dense_simulation_on_results_and_their_mutants(seed):
    rng, before = np.random.default_rng(seed), random_circuit(seed, 4, 20)
    after, report = assert_confirmed(before)
    for _ in range(6):
        mutant, place = after.copy(), int(rng.integers(len(after.data) - 1))
        if rng.integers(2):
            del mutant.data[place]
        else:
            mutant.data[place], mutant.data[place + 1] = after.data[place + 1], after.data[place]
        mutant.global_phase += rng.choice([0, 0, np.pi / 4])
        first, second = Operator(before), Operator(mutant)
        expected = "equal" if first == second else "equal up to phase" if first.equiv(second) else "unchecked"
        assert verdict(before, mutant, report) == expected


@given(seeds)
def test_the_phase_of_cliffords(seed):
    before = random_circuit(seed, 4, 60, BASIS[:7])
    after = Clifford(before).to_circuit()
    after.global_phase = np.angle(np.vdot(Operator(after).data, Operator(before).data))
    assert check_equivalence(before, after, certificate=Certificate()) == "equal"
    after.global_phase += np.pi
    assert check_equivalence(before, after, certificate=Certificate()) == "equal up to phase"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"error": 0},
        {"ancillas": 2},
        {"max_cx_ratio": 1},
        {"clean_qubits": (1, 3)},
        {"clean_qubits": (0, 4), "feed_forward": True},
        {"coupling_map": CouplingMap.from_line(5)},
    ],
    ids=str,
)
def test_pins_control_flow_ancillas_clean_wires_and_routing(options):
    for seed in range(0, 200, 20):
        assert_confirmed(with_others(seed), **options)


@pytest.mark.parametrize("feed_forward", [False, True])
def test_wide_circuits_with_clean_wires(feed_forward):
    chain = generators.toffoli_chain(40)
    after, report = assert_confirmed(chain, clean_qubits=range(40, 78), feed_forward=feed_forward)
    assert verdict(chain, after, report, clean_qubits=range(41, 78)) == "unchecked"


@pytest.mark.parametrize("circuit", [generators.qft(30), generators.trotter(6, 2)], ids=["qft", "trotter"])
def test_the_bound_on_the_error(circuit):
    after, report = assert_confirmed(circuit, error=1e-2, effort=1)
    assert (
        check_equivalence(circuit, after, certificate=report.certificate, error=report.error / 2) != "equal"
    )


def test_wide_parity_rewrites_and_pickling():
    before = generators.gf2_multiplier(22)
    after, report = assert_confirmed(before, effort=1)
    assert report.verification == "equal" and "certificate" not in report.to_dict()
    assert verdict(before, after, pickle.loads(pickle.dumps(report))) == "equal"


def parts(steps):
    for part in (part for step in steps for part in step):
        yield part
        yield from () if isinstance(part.fate, Swap) else parts(part.fate)


def swaps_of(certificate, reason):
    return [
        part
        for part in parts(certificate.steps)
        if isinstance(part.fate, Swap) and part.fate.reason == reason
    ]


@pytest.mark.parametrize(
    ("reason", "circuit", "options"),
    [
        ("identity", generators.gf2_multiplier(3), {}),
        ("identity", gates(3, "ccx 0 1 2; ccx 1 2 0"), {}),
        ("stabilizers", gates(3, "ccx 0 1 2"), {"ancillas": 4}),
        ("stabilizers", gates(6, "ccx 0 1 4; ccx 2 3 4; cx 4 5"), {"clean_qubits": (5,)}),
        ("words", generators.qft(3), {"error": 1e-3}),
    ],
    ids=["parity", "window", "ancillas", "witnesses", "words"],
)
def test_a_mutation_of_each_kind_of_step_is_rejected(reason, circuit, options):
    after, report = assert_confirmed(circuit, **options)
    clean = {"clean_qubits": options.get("clean_qubits", ())}
    for side in range(2):
        for change in (lambda run, k: run.angles.__setitem__(k, run.angles[k] + 1), _other_pauli):
            certificate = pickle.loads(pickle.dumps(report.certificate))
            part = swaps_of(certificate, reason)[-1]
            run = (part.old, part.fate.new)[side]
            change(run, np.flatnonzero(run.angles)[-1])
            assert verdict(circuit, after, report, certificate, **clean) == "unchecked"
    assert verdict(circuit, after, report, report.certificate._replace(steps=()), **clean) == "unchecked"


def _other_pauli(run, row):
    if len(run.paulis):
        run.paulis[run.ops[row, 1], 0] ^= np.uint64(1)
    else:
        run.ops[row, 0] -= 1


def rotations(*rows):
    """Make a run from X bits, Z bits, angles and terms."""
    table = np.array(rows, np.int64).reshape(-1, 4)
    return Run.of(table[:, :2].astype(np.uint64), table[:, 2].astype(float), table[:, 3])


@pytest.mark.parametrize("reason", ["identity", "stabilizers", "words"])
def test_a_consistent_record_of_a_false_step_is_rejected(reason):
    lie = Certificate([[Part(rotations((0, 1, 1, 0)), Swap(reason, rotations((0, 2, 1, 0))))]])
    assert check_equivalence(gates(2, "t 0"), gates(2, "t 1"), certificate=lie) == "unchecked"


def test_a_witness_cannot_be_claimed_where_it_is_not():
    before, after = gates(2, "h 0; t 0"), gates(2, "h 0")
    after.global_phase = 0
    honest = certified(gates(2, "t 1"), clean_qubits=[1])[1].certificate
    old, new = (rotations((1, 0, 0, 1), middle, (1, 0, 0, -1)) for middle in ((1, 0, 1, 0), (0, 0, 1, 0)))
    lie = honest._replace(steps=[[Part(old, Swap("stabilizers", new))]], terms=[(0, 1, 2)], shortcuts=None)
    assert lie.pins and check_equivalence(before, after, certificate=lie, clean_qubits=[1]) == "unchecked"


def test_false_pins_spellings_and_shortcuts_are_rejected():
    before, after = QuantumCircuit(2, 1), QuantumCircuit(2, 1)
    before.h(0), before.measure(0, 0), before.measure(1, 0)
    honest = certified(before)[1].certificate
    after.h(0), after.measure(1, 0), after.measure(0, 0)
    assert check_equivalence(before, after, certificate=honest) == "unchecked"
    after.clear(), after.measure(0, 0), after.h(0), after.measure(1, 0)
    lie = honest._replace(pins=[pin._replace(letters=()) for pin in honest.pins], steps=())
    assert check_equivalence(before, after, certificate=lie) == "unchecked"
    lie = Certificate(spellings=[((toffoli := gates(3, "ccx 0 1 2")).data[0].operation, QuantumCircuit(3))])
    assert check_equivalence(toffoli, QuantumCircuit(3), certificate=lie) == "unchecked"
    empty, report = assert_confirmed(toffoli, clean_qubits=[0])
    lie = report.certificate._replace(witnessed=(), pins=())
    assert not empty.data and verdict(toffoli, empty, report, lie) == "unchecked"


def test_a_changed_body_or_condition_is_rejected():
    def branching(text, value):
        circuit = QuantumCircuit(2, 1)
        circuit.if_test((0, value), gates(2, text), [0, 1], [])
        return circuit

    before = branching("t 0; t 0", 1)
    report = assert_confirmed(before)[1]
    verdicts = [verdict(before, branching(*own), report) for own in (("s 0", 1), ("s 1", 1), ("s 0", 0))]
    assert verdicts == ["equal", "unchecked", "unchecked"]


def test_a_malformed_record_decides_nothing():
    before, run = gates(1, "t 0"), rotations((0, 1, 1, 0))
    for bad in (run._replace(ops=run.ops + 99), rotations((0, 4, 1, 0)), rotations((0, 1, 1, 7)), None):
        assert check_equivalence(before, before, certificate=Certificate([[Part(bad, ())]])) == "unchecked"
    with pytest.raises(errors.OptionError, match="certificate"):
        check_equivalence(before, before, certificate="proof")


def test_verify_changes_no_result():
    circuit = oracles.lowered(generators.cuccaro_adder(3))
    assert optimize(circuit, verify=True) == optimize(circuit)


def test_a_gate_that_cannot_be_routed_keeps_its_action():
    for seed in range(10):
        before = random_circuit(seed, 4, 12, ["h", "t", "cx", "cs"])
        after = assert_confirmed(before, coupling_map=CouplingMap([(0, 1), (2, 3)]))[0]
        oracles.assert_equal(after, before)


def beside_idle_qubits(gate, idle):
    circuit = QuantumCircuit(gate.num_qubits + idle)
    circuit.h(range(gate.num_qubits))
    circuit.append(gate, range(gate.num_qubits))
    return circuit


@pytest.mark.parametrize(
    ("gate", "ancillas"),
    [
        (library.MCXGate(32, ctrl_state=77), 0),
        (library.MCXGate(32), 40),
        (library.HalfAdderGate(24), 60),
        (library.ModularAdderGate(12).control(1, annotated=True).inverse(annotated=True), 20),
        (library.IntegerComparatorGate(24, 9_876_543), 50),
        (library.RYGate(0.3).control(2, annotated=True), 0),
        (library.PermutationGate([1, 2, 0]), 0),
        (library.QFTGate(36), 0),
        (library.QFTGate(64), 0),
    ],
    ids=lambda own: getattr(own, "name", own),
)
def test_high_level_gates_are_confirmed_past_the_dense_width(gate, ancillas):
    circuit = beside_idle_qubits(gate, 28)
    circuit.measure_all()
    assert certified(circuit, error=1e-2, ancillas=ancillas)[1].verification == "equal"


def test_a_construction_for_another_gate_is_rejected():
    right, wrong = (beside_idle_qubits(library.IntegerComparatorGate(24, 1 << 23 | low), 0) for low in (5, 7))
    after, report = assert_confirmed(right, error=0, ancillas=30)
    found = verdict(wrong, after, report)
    assert found == "unchecked" and "IntComp" in found.cause


@pytest.mark.parametrize("options", [{}, {"error": 1e-3}, {"feed_forward": True}], ids=str)
def test_the_helper_checks_its_own_stages(options):
    circuit = beside_idle_qubits(library.HalfAdderGate(8), 16)
    circuit.rz(0.3, 0)
    line = {"coupling_map": CouplingMap.from_grid(5, 7), "seed_transpiler": 1} if options else {}
    manager = generate_tdepth_pass_manager(1, basis_gates=BASIS, verify=True, **options, **line)
    manager.run(circuit)
    assert manager.property_set["tdepth_report"].verification == "equal"
