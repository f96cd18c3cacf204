"""Qiskit's library gates, in all their forms, through every call."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import channels
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from oracles import BASIS, gates, seeds
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, CircuitError, Gate, Operation, library
from qiskit.quantum_info import Operator, random_statevector
from qiskit.transpiler import PassManager

import qiskit_tdepth
from qiskit_tdepth import TDepthOptimization, errors, generate_tdepth_pass_manager, optimize, pauli_layers
from qiskit_tdepth.conversion.opening.circuits import holds_high_level_gate
from qiskit_tdepth.conversion.opening.expansion import Expander

ERROR, WIDEST = 1e-3, 7
GATES = [
    library.MCXGate(3),
    library.MCXGate(4, ctrl_state=6),
    library.C3SXGate(),
    library.ZGate().control(3, annotated=False),
    library.MCPhaseGate(np.pi / 4, 2),
    library.MCPhaseGate(0.3, 3),
    library.RYGate(0.4).control(2, annotated=False),
    library.MCMTGate(library.XGate(), 3, 2),
    library.MCMTGate(library.HGate(), 2, 2),
    library.HalfAdderGate(2),
    library.FullAdderGate(1),
    library.ModularAdderGate(2),
    library.ModularAdderGate(3),
    library.MultiplierGate(1),
    library.MultiplierGate(2, 2),
    library.IntegerComparatorGate(3, 5),
    library.IntegerComparatorGate(4, 11, geq=False),
    library.PhaseOracleGate("(a & b & c) | d"),
    library.PhaseOracleGate("(a ^ b) & (c | ~d)"),
    library.BitFlipOracleGate("(a | b) & ~c"),
    library.AndGate(4, [1, -1, 1, 1]),
    library.OrGate(3),
    library.InnerProductGate(2),
    library.PermutationGate([2, 0, 1]),
    library.QFTGate(3),
    gates(3, "h 0; t 0; ccx 0 1 2; s 1; tdg 2; cx 2 0").to_gate(),
]


class Known(NamedTuple):
    """An operation, and its matrix by plain algebra."""

    operation: Operation
    matrix: np.ndarray


def controlled(known, annotated, rng):
    state = int(rng.integers(2))
    on = np.diag([1 - state, state])
    matrix = np.kron(known.matrix, on) + np.kron(np.eye(len(known.matrix)), np.eye(2) - on)
    return Known(known.operation.control(1, ctrl_state=state, annotated=annotated), matrix)


def inverted(known, annotated, _rng):
    return Known(known.operation.inverse(annotated=annotated), known.matrix.conj().T)


def squared(known, annotated, _rng):
    return Known(known.operation.power(2, annotated=annotated), known.matrix @ known.matrix)


def wrapped(known, _annotated, rng):
    """Put it inside a gate of the user's, after an H."""
    width = known.operation.num_qubits
    wires, own = rng.permutation(width).tolist(), Gate("own", width, [])
    own.definition = gates(width, "h 0")
    own.definition.append(known.operation, wires)
    first = channels.applied(library.HGate().to_matrix(), [0], np.eye(2**width))
    return Known(own, channels.applied(known.matrix, wires, first))


def drawn(rng):
    gate = GATES[rng.integers(len(GATES))]
    known, has_annotations = Known(gate, Operator(gate).data), False
    for _ in range(rng.integers(3)):
        form = [inverted, squared, wrapped, controlled][rng.integers(3 + (len(known.matrix) < 2**WIDEST))]
        # Qiskit's plain forms cannot take in an annotated gate, and its plain power is a dense matrix.
        annotated = has_annotations or bool(rng.integers(2)) or (form is squared and gate.num_qubits > 4)
        known = form(known, annotated, rng)
        has_annotations |= isinstance(known.operation, AnnotatedOperation)
    return known


class Case(NamedTuple):
    """A gate on some wires that are in use, among others that are clean."""

    circuit: QuantumCircuit
    known: Known
    wires: list
    clean: list


def case_of(seed):
    rng = np.random.default_rng(seed)
    known = drawn(rng)
    own = known.operation.num_qubits
    order = rng.permutation(own + int(rng.integers(1, 5))).tolist()
    circuit = QuantumCircuit(len(order))
    circuit.h(order[:own])
    circuit.barrier(order[:own])
    circuit.append(known.operation, order[:own])
    return Case(circuit, known, order[:own], order[own:])


def assert_right(result, case, clean, error):
    state = random_statevector(2**case.circuit.num_qubits, seed=1).data
    state = state * (np.arange(len(state)) & sum(1 << wire for wire in clean) == 0)
    expected = state = state[:, None] / np.linalg.norm(state)
    for wire in case.wires:
        expected = channels.applied(library.HGate().to_matrix(), [wire], expected)
    expected = channels.applied(case.known.matrix, case.wires, expected)
    [(found, _)] = channels.outcomes(result, state)
    if result.layout:
        places = result.layout.final_index_layout()
        found = channels.applied(library.PermutationGate(places).to_matrix(), range(len(places)), found)
    assert np.linalg.norm(found - expected) <= error + 1e-8


def results_within(case, error):
    options = {"effort": 1, "error": error, "clean_qubits": case.clean}
    helper = generate_tdepth_pass_manager(basis_gates=BASIS, effort=1, error=error)
    return {
        "optimize": optimize(case.circuit, verify=True, **options),
        "pass": PassManager([TDepthOptimization(**options)]).run(case.circuit),
        "helper": helper.run(case.circuit),
    }


@pytest.mark.filterwarnings("error:the result is unchecked")
@settings(max_examples=15)
@given(seeds)
def test_all_calls_are_right_agree_and_beat_qiskit(seed):
    case = case_of(seed)
    results = results_within(case, ERROR)
    exact = optimize(case.circuit, effort=1, error=0, clean_qubits=case.clean)
    is_exact = "rz" not in exact.count_ops()
    if is_exact:
        results["no error"] = exact
        results["helper, no error"] = generate_tdepth_pass_manager(1, basis_gates=BASIS).run(case.circuit)
        results["init"] = transpile(
            case.circuit, basis_gates=BASIS, init_method="tdepth", optimization_level=1
        )
    depths = {name: oracles.t_depth(result) for name, result in results.items()}
    for result in results.values():
        assert set(result.count_ops()) <= {*oracles.CLIFFORD_T, "barrier"}
        assert_right(result, case, case.clean, ERROR)
    # As in Qiskit, the helper lends idle qubits only where there is a high-level gate.
    lends = holds_high_level_gate(case.known.operation, Expander())
    least = min(depths.values()) if lends else oracles.t_depth(optimize(case.circuit, effort=1, error=ERROR))
    assert max(depths.values()) <= 1.1 * least + 1, depths
    assert not is_exact or depths["optimize"] <= depths["no error"], depths
    layers = pauli_layers(case.circuit, effort=1, error=ERROR, clean_qubits=case.clean).layers
    assert len(layers) <= 1.1 * depths["optimize"] + 1
    with suppress(CircuitError):  # Qiskit fails on an annotated comparator
        theirs = transpile(case.circuit, basis_gates=BASIS, approximation_degree=1 - 1e-6)
        assert max(depths.values()) <= oracles.t_depth(theirs), depths


@settings(max_examples=15)
@given(seeds)
def test_any_of_a_gates_own_qubits_may_be_clean(seed):
    case, rng = case_of(seed), np.random.default_rng(seed)
    clean = [wire for wire in range(case.circuit.num_qubits) if rng.random() < 0.4]
    bare = QuantumCircuit(case.circuit.num_qubits)
    bare.append(case.known.operation, case.wires)
    expected = bare.copy_empty_like()
    expected.append(library.UnitaryGate(case.known.matrix), case.wires)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", errors.ApproximationWarning)
        results = [
            optimize(bare, effort=1, error=0, clean_qubits=clean, feed_forward=feed_forward, verify=True)
            for feed_forward in (False, True)
        ]
    for result in results:
        oracles.assert_same_on_clean(result, expected, clean, most=2)
    unitary, measured = (qiskit_tdepth.t_depth(result, error=ERROR) for result in results)
    assert measured <= unitary


def alone(gate, spares=0):
    circuit = QuantumCircuit(gate.num_qubits + spares)
    circuit.h(range(gate.num_qubits))
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def helper_depth(circuit, **options):
    return oracles.t_depth(generate_tdepth_pass_manager(1, basis_gates=BASIS, **options).run(circuit))


CALLS = {
    "optimize": lambda circuit: optimize(circuit, effort=1, error=0.1),
    "pass": lambda circuit: PassManager([TDepthOptimization(effort=1, error=0.1)]).run(circuit),
    "helper": lambda circuit: generate_tdepth_pass_manager(1, basis_gates=BASIS, error=0.1).run(circuit),
    "t_depth": lambda circuit: qiskit_tdepth.t_depth(circuit, error=0.1),
    "pauli_layers": lambda circuit: pauli_layers(circuit, effort=1, error=0.1),
    "tradeoff": lambda circuit: qiskit_tdepth.tradeoff(circuit, [0], effort=1, error=0.1),
}


@pytest.mark.parametrize("call", CALLS)
def test_every_call_says_that_one_more_qubit_would_make_a_gate_exact(call):
    with pytest.warns(errors.ApproximationWarning, match="mcx on 4 qubits.*one more qubit"):
        CALLS[call](alone(library.MCXGate(3)))


@pytest.mark.parametrize("call", ["optimize", "pass", "t_depth", "tradeoff"])
def test_a_gate_that_cannot_be_opened_is_named(call):
    outer = Gate("outer", 2, [])
    outer.definition = alone(Gate("mystery", 2, []))
    with pytest.warns(errors.UncountedWarning, match="mystery"):
        CALLS[call](alone(outer))


def test_a_weighted_sum_is_counted_and_written():
    circuit = QuantumCircuit(7)
    circuit.append(library.WeightedSumGate(3, [3, 5, 2]), range(7))
    result = optimize(circuit, effort=1, error=0, ancillas=6, clean_qubits=range(3, 7), verify=True)
    assert 0 < oracles.t_depth(result) <= qiskit_tdepth.t_depth(result) < 20
    states = channels.outcomes(result, np.eye(2**13, 8))[0][0]
    assert np.abs(states).argmax(axis=0).tolist() == [
        x | 3 * (x & 1) + 5 * (x >> 1 & 1) + 2 * (x >> 2) << 3 for x in range(8)
    ]


def test_a_multiplier_is_right_where_its_register_is_not_zero():
    circuit = alone(library.MultiplierGate(2), 1)
    oracles.assert_equal(optimize(circuit, effort=1, error=0), circuit)


@pytest.mark.parametrize("annotated", [False, True])
@pytest.mark.parametrize("gate", [library.ModularAdderGate(8), library.IntegerComparatorGate(5, 11)], ids=str)
def test_an_inverse_costs_what_the_gate_does(gate, annotated):
    assert helper_depth(alone(gate.inverse(annotated=annotated), 16)) <= helper_depth(alone(gate, 16)) + 2


def test_a_table_lookup_shares_its_ands():
    rng, circuit = np.random.default_rng(0), QuantumCircuit(12)
    circuit.h(range(8))
    for address in range(16):
        for target in np.flatnonzero(rng.integers(2, size=4)).tolist():
            circuit.mcx([0, 1, 2, 3], 4 + target, ctrl_state=address)
    unitary, measured = (helper_depth(circuit, feed_forward=each) for each in (False, True))
    assert measured <= unitary <= 16
    result = optimize(circuit, effort=1, error=0, clean_qubits=range(8, 12), verify=True)
    oracles.assert_same_on_clean(result, circuit, range(8, 12))


def clauses(inputs):
    return " & ".join(f"(x{k} | ~x{(k + 1) % inputs} | x{(k + 3) % inputs})" for k in range(inputs))


def test_an_oracle_without_clean_qubits_is_written_from_its_table_or_refused():
    circuit = alone(library.PhaseOracleGate(clauses(5)), 1)
    oracles.assert_equal(optimize(circuit, effort=1, error=0), circuit)
    with pytest.raises(errors.LimitError, match="clean qubits"):
        optimize(alone(library.PhaseOracleGate(clauses(30))), error=0)


def test_wide_oracles_take_turns_with_the_clean_qubits():
    oracle, circuit = library.PhaseOracleGate(clauses(24)), QuantumCircuit(48)
    circuit.append(oracle, range(24))
    circuit.append(oracle, range(24, 48))
    assert "rz" not in optimize(circuit, effort=1, error=0, ancillas=28).count_ops()


def test_the_debug_log_names_each_candidate_and_the_winner(caplog):
    with caplog.at_level("DEBUG", "qiskit_tdepth"):
        optimize(alone(library.HalfAdderGate(2)), effort=1, error=0, ancillas=2)
    assert "candidate 'constructions'" in caplog.text and " won among " in caplog.text
