"""``max_t_ratio`` and ``max_t_per_layer`` steer every call, and more ancillas never hurt."""

import random

import pytest
from hypothesis import given, settings
from oracles import (
    BASIS,
    assert_equal,
    assert_same_on_clean,
    distance,
    gates,
    random_circuit,
    seeds,
    t_count,
    t_depth,
)
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.transpiler import PassManager

import qiskit_tdepth
from qiskit_tdepth import (
    ConvertToPauliLayers,
    TDepthOptimization,
    compile_circuit,
    generate_tdepth_pass_manager,
    mixture,
    optimize,
    pauli_layers,
    tradeoff,
)
from qiskit_tdepth.benchmark.generators import toffoli_chain
from qiskit_tdepth.errors import OptionError

BITS = 8
#: Gidney's adder takes one AND of four T gates for each carry.
FEWEST_FOR_AN_ADDER = 4 * (BITS - 1)
DYNAMIC_BASIS = [*BASIS, "measure", "reset", "if_else"]


def alone(gate, idle=0, inputs=0):
    circuit = QuantumCircuit(gate.num_qubits + idle)
    for qubit in range(inputs):
        circuit.h(qubit)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


ADDER = alone(library.ModularAdderGate(BITS))
WIDE = {"ancillas": 4 * BITS, "feed_forward": True}


@pytest.mark.parametrize("limit", [{"max_t_ratio": 1}, {"max_t_ratio": 1.2}, {"max_t_per_layer": 2}], ids=str)
def test_a_limit_picks_the_adder_with_the_fewest_t_gates(limit):
    shallow = optimize(ADDER, **WIDE)
    cheap = compile_circuit(ADDER, verify=True, **WIDE, **limit)
    assert t_count(cheap.circuit) == FEWEST_FOR_AN_ADDER < t_count(shallow)
    assert t_depth(shallow) < t_depth(cheap.circuit) <= BITS
    assert cheap.report.verification == "equal"


@pytest.mark.parametrize("limit", [{"max_t_ratio": 100}, {"max_t_per_layer": 1000}], ids=str)
def test_a_loose_limit_costs_no_depth(limit):
    assert t_depth(optimize(ADDER, **WIDE, **limit)) <= t_depth(optimize(ADDER, **WIDE))


def test_the_limits_reach_the_pass_the_helper_and_the_layers():
    in_pass = PassManager([TDepthOptimization(max_t_ratio=1, **WIDE)]).run(ADDER)
    assert t_count(in_pass) == FEWEST_FOR_AN_ADDER
    manager = generate_tdepth_pass_manager(basis_gates=DYNAMIC_BASIS, feed_forward=True, max_t_per_layer=2)
    with_idle_qubits = alone(library.ModularAdderGate(BITS), idle=4 * BITS, inputs=2 * BITS)
    assert t_count(manager.run(with_idle_qubits)) == FEWEST_FOR_AN_ADDER
    assert sum(map(len, pauli_layers(ADDER, max_t_ratio=1, **WIDE).layers)) == FEWEST_FOR_AN_ADDER
    assert len(pauli_layers(ADDER, max_t_per_layer=2, **WIDE).layers) == FEWEST_FOR_AN_ADDER // 2


def test_the_limits_reach_the_bodies_of_control_flow():
    body = random_circuit(3, 6, 24, ["ccx", "ccx", "cx"])
    circuit = QuantumCircuit(6)
    with circuit.for_loop(range(10)):
        circuit.compose(body, inplace=True)
    fewest = qiskit_tdepth.t_count(optimize(circuit, max_t_ratio=1))
    assert fewest == 10 * t_count(optimize(body, max_t_ratio=1))
    assert qiskit_tdepth.t_count(optimize(circuit, max_t_ratio=1.05)) <= 1.05 * fewest


def test_the_error_is_shared_for_the_fewest_t_gates():
    """For depth, the many rotations of a wide layer share what one rotation gets in a narrow layer."""
    rng = random.Random(0)
    circuit = QuantumCircuit(7)
    for qubit in range(1, 7):
        for _ in range(4):
            circuit.rz(rng.uniform(0.1, 0.7), qubit)
            circuit.barrier(qubit)
    for _ in range(12):
        circuit.rz(rng.uniform(0.1, 0.7), 0)
        circuit.barrier(0)
    shallow = optimize(circuit, error=1e-3)
    cheap = optimize(circuit, error=1e-3, max_t_ratio=1)
    assert t_count(cheap) < t_count(shallow) and t_depth(shallow) <= t_depth(cheap)
    assert distance(cheap, circuit) <= 1e-3


@settings(max_examples=8)
@given(seeds)
def test_a_ratio_bounds_the_t_count_of_an_equal_circuit(seed):
    circuit = random_circuit(seed, 5, 25)
    options = {"effort": 1, "ancillas": seed % 3}
    fewest = optimize(circuit, max_t_ratio=1, verify=True, **options)
    between = optimize(circuit, max_t_ratio=1.1, verify=True, **options)
    assert t_count(fewest) <= t_count(optimize(circuit, **options))
    assert t_count(between) <= 1.1 * t_count(fewest) and t_depth(between) <= t_depth(fewest)
    assert_equal(fewest, circuit)
    assert_equal(between, circuit)


@pytest.mark.parametrize("limit", [{"max_t_ratio": 1}, {"max_t_per_layer": 2}], ids=str)
@pytest.mark.parametrize(
    "gate",
    [library.MultiplierGate(2), library.MCXGate(5), library.IntegerComparatorGate(4, 6)],
    ids=lambda gate: gate.name,
)
def test_constructions_under_a_limit_are_right(gate, limit):
    circuit = alone(gate)
    assert_same_on_clean(optimize(circuit, ancillas=4, feed_forward=True, effort=1, **limit), circuit, most=4)


def sat_oracle(variables, clauses):
    rng = random.Random(1)
    texts = []
    for _ in range(clauses):
        literals = (f"{rng.choice(['~', ''])}x{number}" for number in rng.sample(range(variables), 3))
        texts.append(f"({' | '.join(literals)})")
    return library.PhaseOracleGate(" & ".join(texts))


@pytest.mark.parametrize(
    ("gate", "counts"),
    [(sat_oracle(8, 30), (6, 16, 30, 60)), (library.ModularAdderGate(BITS), (0, 7, 12, 32))],
    ids=["oracle", "adder"],
)
@pytest.mark.parametrize("per_layer", [None, 2])
def test_more_ancillas_never_give_a_worse_result(gate, counts, per_layer):
    times = []
    for count in counts:
        result = optimize(alone(gate), error=0, ancillas=count, effort=1, max_t_per_layer=per_layer)
        times.append(max(t_depth(result), t_count(result) / per_layer) if per_layer else t_depth(result))
        assert times[-1] <= 1.05 * min(times) + 1


CALLS = {
    "optimize": lambda **option: optimize(gates(1, "t 0"), **option),
    "compile_circuit": lambda **option: compile_circuit(gates(1, "t 0"), **option),
    "mixture": lambda **option: mixture(gates(1, "t 0"), error=0.1, **option),
    "pauli_layers": lambda **option: pauli_layers(gates(1, "t 0"), **option),
    "tradeoff": lambda **option: tradeoff(gates(1, "t 0"), [], **option),
    "pass": TDepthOptimization,
    "Pauli pass": ConvertToPauliLayers,
    "helper": generate_tdepth_pass_manager,
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("name", ["max_t_ratio", "max_t_per_layer"])
def test_every_call_names_a_limit_out_of_range(call, name):
    with pytest.raises(OptionError, match=name):
        CALLS[call](**{name: 0})


def test_more_ancillas_never_give_a_worse_result_under_a_limit_on_cx_gates():
    circuit = toffoli_chain(10)
    depths = []
    for count in (0, 2, 4, 7, 12, 24):
        depths.append(t_depth(optimize(circuit, ancillas=count, max_cx_ratio=2, effort=1)))
        assert depths[-1] <= 1.05 * min(depths) + 1


@pytest.mark.parametrize(
    ("gate", "options"),
    [
        (library.QFTGate(5), {"ancillas": 1, "error": 1e-3}),
        (library.SGate().control(2, annotated=False), {"ancillas": 1, "clean_qubits": [2]}),
    ],
    ids=["words", "clean wires"],
)
def test_no_estimate_hides_the_default_result_from_a_limit(gate, options):
    default = optimize(alone(gate), **options)
    limited = optimize(alone(gate), max_t_ratio=1, **options)
    assert (t_count(limited), t_depth(limited)) <= (t_count(default), t_depth(default))


@pytest.mark.parametrize(
    ("gate", "few", "many"),
    [(library.MultiplierGate(3), 7, 11), (library.IntegerComparatorGate(6, 37), 8, 20)],
    ids=["multiplier", "comparator"],
)
def test_more_ancillas_never_cost_t_gates_or_layers_under_a_ratio(gate, few, many):
    narrow, wide = (optimize(alone(gate), ancillas=count, max_t_ratio=1) for count in (few, many))
    assert t_count(wide) <= 1.05 * t_count(narrow)
    assert t_depth(wide) <= t_depth(narrow)


def test_under_a_limit_rotations_wait_for_the_one_fallback_qubit():
    rng = random.Random(0)
    circuit = QuantumCircuit(6)
    for qubit in range(6):
        circuit.rz(rng.uniform(0.1, 0.7), qubit)
    options = {"error": 1e-3, "fallback": True, "ancillas": 1, "verify": True}
    shallow = compile_circuit(circuit, **options).report
    cheap = compile_circuit(circuit, max_t_ratio=1, **options)
    assert cheap.circuit.count_ops()["measure"] == 6
    assert cheap.report.expected.t_count < 0.6 * shallow.expected.t_count
    assert cheap.report.verification == "equal"
