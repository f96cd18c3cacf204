"""Every construction: classically at widths to 128, and by state vector at small ones."""

import random
from functools import reduce
from operator import and_

import numpy as np
import oracles
import pytest
from oracles import BASIS, assert_same_on_clean
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes import HLSConfig

from qiskit_tdepth import errors, generate_tdepth_pass_manager, optimize
from qiskit_tdepth.conversion.opening.circuits import operation_of
from qiskit_tdepth.frontend.constructions import controls
from qiskit_tdepth.frontend.constructions.choice import Chooser, Task
from qiskit_tdepth.semantics.steps import Step


@pytest.fixture
def plain_toffoli_chains(monkeypatch):
    """Qiskit's own chains come lowered, so a stand-in marks their place. test_borrowing.py runs them."""

    def chain(method, count):
        circuit = QuantumCircuit(count + 1 + (count - 2 if method[0] == "n" else int(method[0])))
        circuit.mcx(list(range(count)), count)
        return circuit

    monkeypatch.setattr(controls, "_qiskits_chain", chain)


def task_of(gate, count=0, inverse=False):
    """Make the task of a gate under so many controls, which follow its own wires."""
    width = gate.num_qubits + count
    wires = (*range(gate.num_qubits, width), *range(gate.num_qubits))
    return Task((Step(gate, wires, count, inverse),), width)


def constructions(task, clean, dirty, feed_forward):
    for logic in Chooser(feed_forward).candidates(task, clean, dirty):
        assert sorted(logic.pool) == list(range(task.width, task.width + clean))
        yield logic


def run_classically(logic, inputs):
    """Run many inputs at once, one in each bit of every wire's integer. ANDs must meet clean wires."""
    everywhere = (1 << len(inputs)) - 1
    wires = [sum((value >> wire & 1) << k for k, value in enumerate(inputs)) for wire in range(logic.width)]

    def apply(gate, on):
        if gate.name not in ("x", "cx", "ccx", "mcx", "rccx", "tdepth_and", "tdepth_unand"):
            for inner, own in oracles.steps(gate.definition, on):
                apply(inner.operation, own)
            return
        assert gate.name != "tdepth_and" or not wires[on[-1]]
        wires[on[-1]] ^= reduce(and_, (wires[wire] for wire in on[:-1]), everywhere)
        assert gate.name != "tdepth_unand" or not wires[on[-1]]

    for step in logic.steps:
        apply(*step)
    return [sum((value >> k & 1) << wire for wire, value in enumerate(wires)) for k in range(len(inputs))]


def adder(kind, n):
    full, gate = kind == "Full", getattr(library, f"{kind}AdderGate")(n)

    def action(x):
        total = (x & full) + (x >> full) % 2**n + (x >> full + n) % 2**n
        carry = (total >> n) * (kind != "Modular") << 2 * n + full
        return x ^ ((x >> full + n ^ total) % 2**n) << full + n ^ carry

    return gate, action, [(2**n - 1 << full) + (1 << full + n)]


def comparator(n, value, geq):
    gate = library.IntegerComparatorGate(n, value, geq)
    return (
        gate,
        lambda x: x ^ ((x % 2**n >= value) == geq) << n,
        [(value ^ 1 << k) % 2**n for k in range(n)] + [value % 2**n],
    )


def multiplier(n, m):
    def action(x):
        return x ^ ((x >> 2 * n ^ (x >> 2 * n) + x % 2**n * ((x >> n) % 2**n)) % 2**m) << 2 * n

    return library.MultiplierGate(n, m), action, [2 ** (2 * n + m) - 1]


def weighted_sum(weights):
    n, gate = len(weights), library.WeightedSumGate(len(weights), weights)

    def action(x):
        total = (x >> n) + sum(weight for k, weight in enumerate(weights) if x >> k & 1)
        return x % 2**n | (total << n) % 2**gate.num_qubits

    return gate, action, [2**gate.num_qubits - 1]


def oracle(n):
    rng = random.Random(n)
    clauses = [
        " | ".join(f"{rng.choice(['', '~'])}x{k}" for k in rng.sample(range(n), min(n, 6))) for _ in range(n)
    ]
    text = f"({' ^ '.join(f'x{k}' for k in range(n))}) ^ (({') & ('.join(clauses)}))"
    gate = library.BitFlipOracleGate(text, [f"x{k}" for k in range(n)])
    return gate, lambda x: x ^ (eval(text, {f"x{k}": x >> k & 1 for k in range(n)}) & 1) << n, []


WIDTHS = (1, 2, 3, 5, 8, 13, 33, 128)
CLASSICAL = [adder(kind, n) for kind in ("Half", "Full", "Modular") for n in WIDTHS]
CLASSICAL += [comparator(n, random.Random(n).getrandbits(n), n % 2 == 0) for n in WIDTHS]
CLASSICAL += [comparator(3, value, True) for value in (-1, 0, 8, 9)]
CLASSICAL += [multiplier(n, m) for n, m in ((1, 2), (2, 3), (3, 6), (7, 7), (13, 26))]
CLASSICAL += [weighted_sum(weights) for weights in ([1], [3, 5, 2], [0, 7, 7, 1, 64], [1] * 17)]
CLASSICAL += [oracle(n) for n in WIDTHS[1:]]


def assert_computes(task, action, hard, most):
    rng, width, count = random.Random(1), task.width, 0
    spares = [(0, False), (1, False), (width // 3, False), (width // 2, True), (most, False), (most, True)]
    for clean, feed_forward in spares:
        values = hard + [rng.getrandbits(width) for _ in range(40)]
        inputs = [value | rng.getrandbits(2) << width + clean for value in values]
        expected = [action(value % 2**width) | value >> width << width for value in inputs]
        if task.steps[0].inverse:
            inputs, expected = expected, inputs
        for logic in constructions(task, clean, 2, feed_forward):
            count += 1
            assert run_classically(logic, inputs) == expected
    assert count


@pytest.mark.parametrize(
    ("gate", "action", "hard"), CLASSICAL, ids=[f"{g.name[:8]}_{g.num_qubits}" for g, *_ in CLASSICAL]
)
def test_constructions_compute_their_function(gate, action, hard, plain_toffoli_chains):
    width = gate.num_qubits
    most = width**2 // 4 + 4 if gate.name == "Multiplier" else 6 * width
    assert_computes(task_of(gate), action, hard, most)
    if width < 30:
        assert_computes(task_of(gate, inverse=True), action, hard, most)
        assert_computes(
            task_of(gate, 2),
            lambda x: action(x % 2**width) | 3 << width if x >> width == 3 else x,
            [value | 3 << width for value in hard],
            most,
        )


@pytest.mark.parametrize("count", WIDTHS[2:])
def test_x_with_many_controls(count, plain_toffoli_chains):
    ones = 2 ** (count + 1) - 2
    hard = [ones, *(ones ^ 1 << k for k in range(count + 1))]
    assert_computes(task_of(library.XGate(), count), lambda x: x ^ (x | 1 == ones + 1), hard, 2 * count)


@pytest.mark.parametrize("seed", range(12))
def test_neighbours_that_share_ands(seed, plain_toffoli_chains):
    rng, width, steps = random.Random(seed), 7, []
    for _ in range(12):
        wires = rng.sample(range(width), width) if rng.random() < 0.2 else [*range(4), rng.randrange(4, 7)]
        wires = wires[-rng.randint(4, 5) :]
        others = rng.choice([(library.XGate(), 1), (library.XGate(), 1), (library.CXGate(), 2)])
        steps += [Step(others[0], tuple(rng.sample(range(width), others[1])))] * (
            bool(steps) and seed % 4 > 0
        )
        steps.append(Step(library.XGate(), tuple(wires), len(wires) - 1))

    def action(x):
        for step in steps:
            x ^= all(x >> wire & 1 for wire in step.wires[:-1]) << step.wires[-1]
        return x

    assert_computes(Task(tuple(steps), width), action, list(range(2**width)), 6)


SMALL = [
    task_of(library.XGate(), 4),
    *(task_of(library.PhaseGate(angle), 3) for angle in (0.3, np.pi, np.pi / 2, -np.pi / 4)),
    task_of(library.PhaseGate(3 * np.pi / 4), 1),
    task_of(library.RZGate(0.4), 3),
    task_of(library.HalfAdderGate(2)),
    task_of(library.HalfAdderGate(1), 1, inverse=True),
    task_of(library.FullAdderGate(2)),
    task_of(library.ModularAdderGate(3)),
    task_of(library.IntegerComparatorGate(4, 11)),
    task_of(library.MultiplierGate(2, 3)),
    task_of(library.PhaseOracleGate("~((a | ~b | c) & (b ^ d) & ~(a & c & d))")),
    task_of(library.PhaseOracleGate("~a | b"), 2),
    task_of(library.BitFlipOracleGate("(a | b) & (a | b | ~c) & a")),
    task_of(library.OrGate(4, [1, -1, 0, 1])),
    task_of(library.AndGate(3, [-1, 1, 1])),
]


def alone(gate, spares=0, touched=False):
    circuit = QuantumCircuit(gate.num_qubits + spares)
    for qubit in range(gate.num_qubits * touched):
        circuit.h(qubit)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


@pytest.mark.parametrize("task", SMALL, ids=lambda task: task.name)
def test_constructions_by_state_vector(task):
    count, width, [step] = 0, task.width, task.steps
    for clean, dirty, feed_forward in [(0, 1, False), (1, 0, False), (5, 0, False), (4, 0, True)]:
        expected = QuantumCircuit(width + clean + dirty)
        expected.unitary(Operator(operation_of(step)), step.wires)
        for logic in constructions(task, clean, dirty, feed_forward):
            count += 1
            circuit = QuantumCircuit(logic.width).compose(logic.circuit())
            circuit = optimize(circuit, effort=1, feed_forward=True, error=0) if feed_forward else circuit
            most = 256 // len(circuit.data) + 4
            assert_same_on_clean(circuit, expected, range(width, width + clean), most)
    assert count


def test_every_outcome_of_feed_forward():
    circuit = alone(library.HalfAdderGate(3), 4, True)
    result = generate_tdepth_pass_manager(basis_gates=BASIS, feed_forward=True).run(circuit)
    assert 2 <= result.num_clbits <= 8
    assert_same_on_clean(result, circuit, range(7, 11), most=256)


def depth(circuit, **options):
    return oracles.t_depth(generate_tdepth_pass_manager(basis_gates=BASIS, effort=1, **options).run(circuit))


@pytest.mark.parametrize(
    ("gate", "spares", "unitary", "measured"),
    [
        (library.MCXGate(16), 32, 7, 4),
        (library.HalfAdderGate(12), 36, 16, 9),
        (library.IntegerComparatorGate(12, 1234), 30, 9, 5),
    ],
    ids=["mcx", "adder", "comparator"],
)
def test_depth_falls_with_more_spares(gate, spares, unitary, measured):
    depths = [depth(alone(gate, count, True)) for count in (1, spares // 2, spares)]
    assert depths[0] >= depths[1] >= depths[2] <= unitary < depths[0]
    assert depth(alone(gate, spares, True), feed_forward=True) <= measured


def test_gates_side_by_side_do_not_queue():
    circuit = QuantumCircuit(3 * 9 + 3 * 14)
    circuit.h(range(27))
    for start in (0, 9, 18):
        circuit.append(library.MCXGate(8), range(start, start + 9))
    assert depth(circuit) == 5


def test_a_gates_own_untouched_qubits_are_not_taken_as_clean():
    circuit = alone(library.HalfAdderGate(3), 4)
    result = generate_tdepth_pass_manager(1, basis_gates=BASIS).run(circuit)
    assert_same_on_clean(result, circuit, range(7, 11))


@pytest.mark.parametrize("feed_forward", [False, True])
def test_spares_on_a_coupling_map(feed_forward):
    circuit, line = alone(library.MCXGate(4), 5, True), CouplingMap.from_line(10)
    manager = generate_tdepth_pass_manager(
        1, basis_gates=BASIS, coupling_map=line, seed_transpiler=1, feed_forward=feed_forward
    )
    result = manager.run(circuit)
    assert all(max(on) - min(on) <= 1 for step, on in oracles.steps(result) if step.name == "cx")
    assert oracles.t_depth(result) <= (3 if feed_forward else 4)
    assert (manager.property_set["tdepth_report"].measurement_rounds > 0) == feed_forward


@pytest.mark.parametrize(
    "gate",
    [library.MCXGate(4), library.ModularAdderGate(3), library.PhaseOracleGate("(a | ~b | c) & (b ^ d)")],
    ids=lambda gate: gate.name,
)
def test_the_plugins_work_in_plain_qiskit(gate):
    circuit = alone(gate, 5, True)
    result = transpile(
        circuit, basis_gates=BASIS, optimization_level=0, hls_config=HLSConfig(**{gate.name: ["tdepth"]})
    )
    assert_same_on_clean(result, circuit, range(gate.num_qubits, circuit.num_qubits))
    assert oracles.t_count(result) < 60


def test_feed_forward_needs_a_target_that_has_it():
    with pytest.raises(errors.OptionError, match="lacks reset, if_else"):
        generate_tdepth_pass_manager(
            target=Target.from_configuration([*BASIS, "measure"], 3), feed_forward=True
        )


@pytest.mark.parametrize("spares", [1, 2, 3, 4, 6])
def test_a_controlled_phase_takes_one_word(spares):
    assert depth(alone(library.MCPhaseGate(0.3, 5), spares, True)) < 2 * 126


def test_the_helper_weighs_angles_by_the_error_that_they_will_get():
    circuit = alone(library.MCPhaseGate(0.3, 2), 4, True)
    circuit.compose(circuit.copy(), inplace=True)
    ours = optimize(circuit, effort=1, error=1e-3, clean_qubits=range(3, 7))
    assert depth(circuit, error=1e-3) <= oracles.t_depth(ours) + 2


def test_a_multiplier_looks_ahead_where_it_has_the_qubits():
    assert depth(alone(library.MultiplierGate(3), 36, True)) <= 14
