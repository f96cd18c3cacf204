"""Hand-written reversible logic gets shallower with clean qubits, and keeps its function."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import BASIS, assert_same_on_clean, cx_count, gates, lowered, seeds, t_count, t_depth
from qiskit import QuantumCircuit, synthesis, transpile
from qiskit.circuit import library
from qiskit.transpiler import PassManager

from qiskit_tdepth import TDepthOptimization, compile_circuit, generate_tdepth_pass_manager, optimize
from qiskit_tdepth.benchmark.generators import cipher
from qiskit_tdepth.benchmark.hand_written import ripple_adder, ripple_comparator, shift_and_add_multiplier
from qiskit_tdepth.frontend.constructions.adders import Sum
from qiskit_tdepth.frontend.constructions.logic import Logic, TooFewSparesError
from qiskit_tdepth.frontend.reversible import pieces, ways
from qiskit_tdepth.frontend.reversible.boundaries import known_functions
from qiskit_tdepth.frontend.reversible.diagrams import Diagrams, TooHardError
from qiskit_tdepth.frontend.reversible.known_functions import Function
from qiskit_tdepth.pipeline import rewriting_logic

WIDE = {"max_cx_ratio": None, "effort": 1}


def flips_of(circuit):
    """List the wires of each gate, with the gates of the user's own opened."""
    flips = []
    for step in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name in ("x", "cx", "ccx", "mcx"):
            flips.append(tuple(wires))
        else:
            flips += [tuple(wires[wire] for wire in flip) for flip in flips_of(step.operation.definition)]
    return flips


def image(flips, state):
    for *controls, target in flips:
        state ^= all(state >> wire & 1 for wire in controls) << target
    return state


def image_under(logic, state):
    """Run a construction on a basis state, and check what its AND gates claim."""
    for gate, wires in logic.steps:
        assert gate.name != "tdepth_and" or not state >> wires[-1] & 1
        state = image([wires], state)
        assert gate.name != "tdepth_unand" or not state >> wires[-1] & 1
    return state


def confirmed(circuit, **options):
    result = compile_circuit(circuit, verify=True, **options)
    assert result.report.verification == "equal"
    return result.circuit


@given(seeds, st.booleans(), st.booleans())
def test_every_way_to_write_random_logic_has_its_truth_table(seed, feed_forward, is_native):
    rng = random.Random(seed)
    width = rng.randint(4, 6)
    flips = [
        tuple(rng.sample(range(width), rng.choice([1, 2, 2, 3, 3, 3, 4]))) for _ in range(rng.randint(3, 12))
    ]
    flips += flips[-2::-1] * rng.randint(0, 1)
    zeros = frozenset(rng.sample(range(width), rng.randint(0, 2)))
    options = list(ways.Analysis(flips, width, zeros).options(100, feed_forward, may_balance=True))
    assert options
    for option in options:
        logic = Logic(width, 100, 0, feed_forward, is_native)
        option.way(logic)
        assert sorted(logic.pool) == list(range(width, width + 100))
        for state in range(1 << width):
            if not any(state >> wire & 1 for wire in zeros):
                assert image_under(logic, state) == image(flips, state)


@pytest.mark.parametrize("bits", [3, 4, 5, 7])
@pytest.mark.parametrize("controls", [0, 1, 2])
@pytest.mark.parametrize("kind", ["increment", "compare"])
def test_the_constructions_of_incrementers_and_comparators_do_their_arithmetic(bits, controls, kind):
    own = bits if kind == "increment" else 2 * bits + 2
    on = range(own, own + controls)
    wires = Sum(range(bits), range(bits, 2 * bits), 2 * bits, 2 * bits + 1)
    function = (
        Function(Sum((), range(bits)), on) if kind == "increment" else Function(wires, on, only_carries=True)
    )
    rng = random.Random(0)
    top = (1 << bits) - 1
    written = 0
    for way in function.ways():
        logic = Logic(own + controls, 4 * bits, 0, feed_forward=bool(bits % 2))
        try:
            way(logic)
        except TooFewSparesError:
            continue
        if any(gate.name not in ("x", "cx", "ccx", "tdepth_and", "tdepth_unand") for gate, _ in logic.steps):
            continue
        written += 1
        for state in (rng.getrandbits(own + controls) | rng.choice([0, top, top >> 1]) for _ in range(200)):
            is_active = state >> own == (1 << controls) - 1
            if kind == "increment":
                wanted = state & ~top | (state + is_active) & top
            else:
                total = (state & top) + (state >> bits & top) + (state >> 2 * bits & 1)
                wanted = state ^ (is_active and total > top) << 2 * bits + 1
            assert image_under(logic, state) == wanted
    assert written > (controls < 2)


def incrementer(bits):
    circuit = QuantumCircuit(bits)
    for top in reversed(range(1, bits)):
        circuit.mcx(list(range(top)), top)
    circuit.x(0)
    return circuit


@pytest.mark.parametrize("is_inverted", [False, True])
@pytest.mark.parametrize(
    "circuit",
    [
        ripple_adder(7),
        ripple_comparator(7),
        incrementer(7),
        synthesis.adder_ripple_c04(7, "half"),
        synthesis.adder_ripple_c04(7, "fixed"),
        synthesis.adder_ripple_v95(7, "full"),
    ],
    ids=["adder", "comparator", "incrementer", "half", "modular", "with work qubits"],
)
def test_a_function_is_known_by_its_action_on_any_wires(circuit, is_inverted):
    order = random.Random(1).sample(range(circuit.num_qubits), circuit.num_qubits)
    flips = [tuple(order[wire] for wire in flip) for flip in flips_of(circuit)][:: -1 if is_inverted else 1]
    zeros = [order[circuit.find_bit(qubit).index] for qubit in circuit.ancillas]
    [found] = known_functions(flips, circuit.num_qubits, zeros)
    assert found.function.digits + len(found.function.controls) == 7


def test_an_adder_that_is_wrong_on_one_input_in_a_million_is_not_known():
    flips = flips_of(ripple_adder(20))
    flips.insert(len(flips) // 2, (*range(20, 40), 41))
    assert known_functions(flips, 42, ()) == []


@given(seeds)
@settings(max_examples=25)
def test_logic_among_other_gates_keeps_its_action(seed):
    rng = random.Random(seed)
    circuit = QuantumCircuit(5)
    for _ in range(rng.randint(4, 14)):
        first, second, third = rng.sample(range(5), 3)
        choices = [
            *[f"ccx {first} {second} {third}"] * 4,
            f"cx {first} {second}",
            f"cswap {first} {second} {third}",
            f"h {first}; ccz {first} {second} {third}; h {first}",
            f"{rng.choice('xhtz')} {first}",
        ]
        circuit.compose(gates(5, rng.choice(choices)), inplace=True)
    clean = range(5 - rng.randint(0, 1), 5)
    options = {"ancillas": rng.randint(1, 6), "feed_forward": rng.random() < 0.5, "clean_qubits": clean}
    result = confirmed(circuit, **options, **WIDE)
    assert_same_on_clean(result, circuit, clean, most=4)
    assert t_depth(result) <= t_depth(lowered(circuit))


def test_toffoli_gates_pair_up_with_feed_forward():
    lone = confirmed(gates(3, "ccx 0 1 2"), ancillas=2, feed_forward=True)
    assert (t_depth(lone), t_count(lone)) == (1, 4)
    adder = confirmed(ripple_adder(12), ancillas=12, feed_forward=True, max_t_ratio=1)
    assert t_count(adder) == 4 * 12 and t_depth(adder) <= 13


@pytest.mark.parametrize(
    ("circuit", "clean", "without", "with_feed_forward"),
    [
        (ripple_adder(16), (), 14, 5),
        (ripple_comparator(16), (), 9, 5),
        (shift_and_add_multiplier(4), range(8, 17), 19, 10),
    ],
    ids=["adder", "comparator", "multiplier"],
)
def test_the_depth_follows_the_function_and_not_the_gates(circuit, clean, without, with_feed_forward):
    options = {"ancillas": 8 * circuit.num_qubits, "clean_qubits": clean, **WIDE}
    assert t_depth(confirmed(circuit, **options)) <= without
    assert t_depth(confirmed(circuit, feed_forward=True, **options)) <= with_feed_forward


def test_toffoli_gates_are_found_between_h_gates():
    circuit = QuantumCircuit(26)
    for flip in flips_of(ripple_comparator(12)):
        if len(flip) == 2:
            circuit.cx(*flip)
        else:
            circuit.h(flip[2])
            circuit.ccz(*flip)
            circuit.h(flip[2])
    assert t_depth(confirmed(circuit, ancillas=100, **WIDE)) <= 9


def test_the_gain_grows_with_the_ancillas_where_no_function_is_known():
    """Each gate reads the target of the one before, so this chain is no adder and has no pairs."""
    chain = QuantumCircuit(65)
    for wire in range(0, 64, 2):
        chain.ccx(wire, wire + 1, wire + 2)
    depths = [t_depth(confirmed(chain, ancillas=count, feed_forward=True, **WIDE)) for count in (2, 40, 400)]
    assert depths[0] > depths[1] > depths[2] and depths[2] <= 12


@pytest.mark.parametrize("ratio", [2, 8])
def test_the_limit_on_cx_gates_refers_to_the_input(ratio):
    circuit = ripple_adder(16)
    result = optimize(circuit, ancillas=200, max_cx_ratio=ratio, effort=1)
    assert cx_count(result) <= ratio * cx_count(lowered(circuit))
    assert ratio < 8 or t_depth(result) < 25


def test_a_limit_on_t_gates_refuses_the_shallow_adder():
    circuit = ripple_adder(16)
    assert t_count(optimize(circuit, ancillas=200, max_t_ratio=1, **WIDE)) <= t_count(optimize(circuit))


def test_a_row_of_adders_is_as_good_as_qiskits_adder_gates_also_in_a_pass():
    own = QuantumCircuit(34)
    named = QuantumCircuit(34)
    for wires in (range(34), [*range(16, 32), *range(16), 32, 33], range(34)):
        own.compose(ripple_adder(16), wires, inplace=True)
        named.append(library.FullAdderGate(16), [wires[32], *wires[:32], wires[33]])
    wanted = optimize(named, ancillas=32, **WIDE)
    result = PassManager([TDepthOptimization(ancillas=32, **WIDE)]).run(own)
    assert t_depth(result) <= 1.1 * t_depth(wanted) and t_count(result) <= 1.1 * t_count(wanted)


def test_the_transpiler_uses_idle_qubits_only_if_they_start_in_zero():
    circuit = QuantumCircuit(100)
    circuit.h(range(26))
    circuit.compose(ripple_comparator(12), inplace=True)
    plugins = {"init_method": "tdepth", "optimization_method": "tdepth", "optimization_level": 1}
    assert t_depth(transpile(circuit, basis_gates=BASIS, **plugins)) <= 12
    assert t_depth(generate_tdepth_pass_manager(1, basis_gates=BASIS).run(circuit)) <= 12
    dirty = transpile(circuit, basis_gates=BASIS, qubits_initially_zero=False, **plugins)
    assert {dirty.find_bit(qubit).index for step in dirty.data for qubit in step.qubits} <= set(range(26))


def test_logic_in_a_loop_is_rewritten():
    circuit = QuantumCircuit(26)
    with circuit.for_loop(range(3)):
        circuit.compose(ripple_comparator(12), circuit.qubits, inplace=True)
    result = compile_circuit(circuit, ancillas=100, verify=True, **WIDE).report
    assert result.after.t_depth <= 3 * 12 and result.verification == "equal"


def test_without_clean_qubits_the_logic_is_not_even_read(monkeypatch):
    monkeypatch.setattr(rewriting_logic, "opened_to_toffoli_gates", None)
    assert t_depth(optimize(ripple_adder(4))) <= 9


def test_the_work_on_a_hash_does_not_grow_with_its_length(monkeypatch):
    analyses = []

    class Noted(ways.Analysis):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            analyses.append(self)

    monkeypatch.setattr(pieces, "Analysis", Noted)
    confirmed(cipher(32, 32, 60), ancillas=100, effort=1)
    assert 0 < sum(analysis.work for analysis in analyses) < 1_500_000


def test_the_proof_of_an_adder_gives_up_on_a_hash_in_its_middle():
    source = random.Random(0)
    width = 42
    hashing = [tuple(source.sample(range(width), size)) for _ in range(150) for size in (3, 2)]
    diagrams = Diagrams(range(width), (), is_arithmetic=True)
    with pytest.raises(TooHardError):
        diagrams.after([*hashing, *reversed(hashing)])
    assert diagrams.work < 100_000
