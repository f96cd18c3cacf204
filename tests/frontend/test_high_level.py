"""Every construction: classically at widths to 128, and by state vector at small ones."""

import random
from contextlib import suppress
from functools import partial, reduce
from itertools import product
from operator import and_

import numpy as np
import oracles
import pytest
from oracles import BASIS, assert_same_on_clean
from qiskit import QuantumCircuit, synthesis, transpile
from qiskit.circuit import library
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes import HLSConfig

from qiskit_tdepth import errors, generate_tdepth_pass_manager, optimize
from qiskit_tdepth.frontend.constructions import choice
from qiskit_tdepth.frontend.constructions.logic import Logic, TooFewSparesError


@pytest.fixture
def plain_toffoli_chains(monkeypatch):
    """Qiskit's own chains come lowered, so a stand-in marks their place. The state vectors test them."""

    def chain(spares, controls):
        circuit = QuantumCircuit(controls + 1 + spares)
        circuit.mcx(list(range(controls)), controls)
        return circuit

    for spares, kind in product((1, 2), ("clean", "dirty")):
        monkeypatch.setattr(synthesis, f"synth_mcx_{spares}_{kind}_kg24", partial(chain, spares))


def constructions(gate, clean, dirty, feed_forward):
    for way in choice._ways_for(gate)(gate, clean):
        logic = Logic(gate.num_qubits, clean, dirty, feed_forward)
        with suppress(TooFewSparesError):
            way(logic)
            assert sorted(logic.pool) == list(range(gate.num_qubits, gate.num_qubits + clean))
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


def mcx(n, state):
    gate = library.MCXGate(n, ctrl_state=state)
    return gate, lambda x: x ^ (x % 2**n == state) << n, [state, *(state ^ 1 << k for k in range(n))]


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
CLASSICAL += [mcx(n, random.Random(n).getrandbits(n)) for n in WIDTHS[2:]]
CLASSICAL += [oracle(n) for n in WIDTHS[1:]]


@pytest.mark.parametrize(
    ("gate", "action", "hard"), CLASSICAL, ids=[f"{g.name[:8]}_{g.num_qubits}" for g, *_ in CLASSICAL]
)
def test_constructions_compute_their_function(gate, action, hard, plain_toffoli_chains):
    rng, width, count = random.Random(1), gate.num_qubits, 0
    most = width**2 // 4 + 4 if gate.name == "Multiplier" else 6 * width
    for clean, feed_forward in [
        (0, False),
        (1, False),
        (width // 3, False),
        (width // 2, True),
        (most, False),
        (most, True),
    ]:
        inputs = [
            value | rng.getrandbits(2) << width + clean
            for value in hard + [rng.getrandbits(width) for _ in range(40)]
        ]
        expected = [action(value % 2**width) | value >> width << width for value in inputs]
        for logic in constructions(gate, clean, 2, feed_forward):
            count += 1
            assert run_classically(logic, inputs) == expected
    assert count


SMALL = [
    library.MCXGate(4, ctrl_state=5),
    library.ZGate().control(3, annotated=False),
    library.MCPhaseGate(0.3, 3, ctrl_state=2),
    library.MCPhaseGate(np.pi, 3),
    library.RYGate(0.4).control(3, annotated=False),
    library.MCMTGate(library.HGate(), 3, 2),
    library.MCMTGate(library.YGate(), 2, 2, ctrl_state=1),
    library.MCMTGate(library.RZGate(0.2), 2, 2),
    library.HalfAdderGate(2),
    library.FullAdderGate(2),
    library.ModularAdderGate(3),
    library.IntegerComparatorGate(4, 11),
    library.MultiplierGate(2, 3),
    library.PhaseOracleGate("~((a | ~b | c) & (b ^ d) & ~(a & c & d))"),
    library.BitFlipOracleGate("(a | b) & (a | b | ~c) & a"),
    library.OrGate(4, [1, -1, 0, 1]),
    library.AndGate(3, [-1, 1, 1]),
]


def alone(gate, spares=0, touched=False):
    circuit = QuantumCircuit(gate.num_qubits + spares)
    for qubit in range(gate.num_qubits * touched):
        circuit.h(qubit)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


@pytest.mark.parametrize("gate", SMALL, ids=lambda gate: gate.name)
def test_constructions_by_state_vector(gate):
    count, width = 0, gate.num_qubits
    for clean, dirty, feed_forward in [(0, 1, False), (1, 0, False), (5, 0, False), (4, 0, True)]:
        for logic in constructions(gate, clean, dirty, feed_forward):
            count += 1
            circuit = QuantumCircuit(logic.width).compose(logic.circuit())
            circuit = optimize(circuit, effort=1, feed_forward=True, error=0) if feed_forward else circuit
            assert_same_on_clean(
                circuit,
                alone(gate, clean + dirty),
                range(width, width + clean),
                most=256 // len(circuit.data) + 4,
            )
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
    "gate", [library.MCXGate(4), library.ModularAdderGate(3), SMALL[-4]], ids=lambda gate: gate.name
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
