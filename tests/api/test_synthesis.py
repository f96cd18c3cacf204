import dataclasses
import os
import signal
import subprocess
import sys
from functools import reduce

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    BASIS,
    assert_equal,
    brute_force_depth,
    gates,
    planted,
    random_circuit,
    seeds,
    sequence_matrix,
)
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import C3XGate, CCXGate, CSGate, HGate, RZGate, SGate, TGate, iSwapGate
from qiskit.quantum_info import Operator, random_clifford, random_unitary

from qiskit_tdepth import decide_t_depth, errors, synthesize, synthesize_depth
from qiskit_tdepth.benchmark.generators import random_layers
from qiskit_tdepth.engine.search import last_resort

ONLY_IN_LONG_RUNS = pytest.mark.skipif(
    os.environ.get("HYPOTHESIS_PROFILE") != "long", reason="takes a minute"
)
TOFFOLI = Operator(CCXGate()).data
SQRT_SWAP = np.array([[2, 0, 0, 0], [0, 1 + 1j, 1 - 1j, 0], [0, 1 - 1j, 1 + 1j, 0], [0, 0, 0, 2]]) / 2


def controlled(matrix, controls=1):
    result = np.eye(len(matrix) << controls, dtype=complex)
    result[-len(matrix) :, -len(matrix) :] = matrix
    return result


def checked(target, **options):
    result = synthesize(target, **options)
    assert_equal(result.circuit, target)
    assert set(result.circuit.count_ops()) <= set(BASIS)
    assert (result.t_depth, result.t_count) == (
        oracles.t_depth(result.circuit),
        oracles.t_count(result.circuit),
    )
    assert result.lower_bound <= result.t_depth == len(result.layers)
    return result


@pytest.mark.parametrize(
    "text",
    [
        "ccx 0 1 2",
        "cswap 0 1 2",
        "ccx 0 1 2; cx 0 1",
        "x 0; x 1; ccx 0 1 2; x 0; x 1; x 2",
        "x 0; ccx 0 1 2; x 0",
    ],
)
def test_the_papers_gates(text):
    result = checked(Operator(gates(3, text)).data)
    assert (result.t_depth, result.t_count, result.optimal) == (3, 7, True)


@given(seeds, st.integers(1, 3), st.sampled_from(["ag", "best"]))
def test_layers_and_clifford_make_the_target(seed, width, clifford_synthesis):
    target = Operator(random_circuit(seed, width, 12))
    result = checked(target.data, effort=1, clifford_synthesis=clifford_synthesis)
    factors = [
        np.cos(np.pi / 8) * np.eye(2**width) - 1j * np.sin(np.pi / 8) * p.to_matrix()
        for layer in result.layers
        for p in layer
    ]
    assert target.equiv(
        result.clifford.to_matrix() @ reduce(lambda done, f: f @ done, factors, np.eye(2**width))
    )


def test_best_clifford_synthesis_saves_cx():
    targets = [Operator(random_circuit(seed, 3, 30, ["h", "s", "cx"])) for seed in range(10)]
    ag, best = (
        [oracles.cx_count(synthesize(t, clifford_synthesis=how).circuit) for t in targets]
        for how in ("ag", "best")
    )
    assert all(b <= a for a, b in zip(ag, best))
    assert sum(best) < sum(ag)


@given(seeds, st.sampled_from([(1, 7), (2, 3)]), st.integers(0, 7))
def test_auto_mitm_and_brute_force_agree(seed, reach, depth):
    width, most = reach
    target = sequence_matrix(planted(seed, width, min(depth, most)), width)
    least = brute_force_depth(target, most)
    for options in ({}, {"method": "mitm"}, {"method": "mitm", "nesting": 3}):
        result = checked(target, **options)
        assert (result.t_depth, result.optimal) == (least, True)


@given(seeds, st.sampled_from([(2, 6), (3, 2)]))
@settings(max_examples=12)
def test_auto_and_mitm_agree_past_brute_force(seed, size):
    target = sequence_matrix(planted(seed, *size), size[0])
    assert checked(target).t_depth == checked(target, method="mitm").t_depth


@given(seeds, st.sampled_from([(1, 40), (2, 8), (2, 25), (3, 3), (3, 5), (4, 2)]))
def test_planted_depths_are_reached_and_proved(seed, size):
    result = checked(sequence_matrix(planted(seed, *size), size[0]))
    assert result.t_depth <= size[1]
    assert result.optimal


@pytest.mark.parametrize("generating_set", ["complete", "paper"])
@pytest.mark.parametrize("size", [(1, 4), (2, 0), (2, 4), (3, 1)])
def test_the_papers_method(size, generating_set):
    target = sequence_matrix(planted(3, *size), size[0])
    result = checked(target, method="paper", generating_set=generating_set)
    assert result.method == "paper"
    assert result.t_depth >= synthesize(target).t_depth
    assert len(result.nodes_per_level) >= result.t_depth
    assert all(result.nodes_per_level)


@pytest.mark.parametrize(
    ("target", "ancillas", "depth"),
    [
        (TOFFOLI, 1, 2),
        (TOFFOLI, 4, 1),
        (controlled(TGate().to_matrix()), 1, 5),
        (controlled(TGate().to_matrix()), 2, 3),
        (np.kron(HGate().to_matrix(), controlled(TGate().to_matrix())), 1, 5),
        (controlled(TGate().to_matrix(), 2), 1, 7),
        (controlled(SQRT_SWAP), 1, 4),
        (Operator(C3XGate()).data, 1, 6),
        (controlled(SGate().to_matrix(), 3), 1, 10),
        pytest.param(controlled(TGate().to_matrix(), 3), 1, 17, marks=ONLY_IN_LONG_RUNS),
        (np.eye(2), 1, 0),
    ],
)
def test_clean_ancillas(target, ancillas, depth):
    result = checked(target, ancillas=ancillas)
    assert result.circuit.num_qubits == np.log2(len(target)) + ancillas
    assert result.t_depth <= depth


@given(seeds, st.integers(2, 3))
@settings(max_examples=8)
def test_any_determinant_with_an_ancilla(seed, width):
    first, second = (Operator(random_circuit(seed + k, width, 4, BASIS)).data for k in range(2))
    checked(first @ controlled(TGate().to_matrix(), width - 1) @ second, ancillas=1, effort=1)


def test_four_qubits():
    assert checked(np.kron(np.eye(2), TOFFOLI)).t_depth == 2
    assert checked(controlled(iSwapGate().to_matrix(), 2)).t_depth == 4


@pytest.mark.parametrize("seed", range(2))
def test_hard_permutations_get_a_circuit_and_an_honest_gap(seed):
    target = np.eye(16)[np.random.default_rng(seed).permutation(16)]
    target[:2] = target[:2] if np.linalg.det(target) > 0 else target[1::-1]
    assert not checked(target, effort=1).optimal


def test_deep_toffoli_products_on_four_qubits():
    circuit = QuantumCircuit(4)
    for seed in range(14):
        circuit.compose(random_clifford(4, seed=seed).to_circuit(), inplace=True)
        circuit.ccx(0, 1, 2)
    assert checked(Operator(circuit).data, effort=1).t_depth <= 3 * 14


def test_column_reduction_is_the_last_resort(monkeypatch):
    monkeypatch.setattr(last_resort, "_by_beam", lambda *_: None)
    monkeypatch.setattr(last_resort, "_downhill", lambda _: [])
    assert not checked(sequence_matrix(planted(1, 3, 4), 3), time_limit=0).optimal


@pytest.mark.parametrize(("width", "length"), [(1, 900), (2, 900), (3, 900), (4, 300)])
def test_deep_circuits_are_exact_and_no_deeper(width, length):
    circuit = random_circuit(1, width, length, ["h", "t", "t", "cx", "h", "s"])
    result = checked(circuit, effort=1)
    assert 0 < result.lower_bound <= result.t_depth <= oracles.t_depth(circuit)
    assert result.optimal or width > 1


@pytest.mark.parametrize("method", ["auto", "paper", "mitm"])
def test_a_spent_time_limit_still_gives_a_circuit(method):
    assert checked(sequence_matrix(planted(5, 3, 7), 3), method=method, time_limit=0).method == "auto"


def test_the_papers_method_ends_where_its_conjecture_fails():
    results = [checked(Operator(random_layers(2, 8, seed)).data, method="paper") for seed in range(10)]
    assert {result.method for result in results} == {"paper", "auto"}


def test_progress(capsys):
    messages = []
    synthesize(TOFFOLI, progress=messages.append)
    synthesize(TOFFOLI, progress=True)
    assert any("beam" in message for message in messages)
    assert "beam" in capsys.readouterr().err


@pytest.mark.parametrize("options", ["method='mitm', nesting=9", "method='paper'", "effort=3"])
def test_ctrl_c_stops_a_search(options):
    code = (
        "import numpy as np, qiskit_tdepth as q; u = np.eye(16)[np.random.default_rng(3).permutation(16)]\n"
        "u[:2] = u[:2] if np.linalg.det(u) > 0 else u[1::-1]\n"
        f"q.synthesize(u, progress=lambda text: print(text, flush=True), {options})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in child.communicate(timeout=120)[1]


def test_decisions():
    assert decide_t_depth(TOFFOLI, 2).answer == "no"
    assert decide_t_depth(TOFFOLI, 0).circuit is None
    assert decide_t_depth(np.eye(4), 0)
    yes = decide_t_depth(TOFFOLI, 3)
    assert_equal(yes.circuit, TOFFOLI)
    assert oracles.t_depth(yes.circuit) == 3
    assert decide_t_depth(controlled(iSwapGate().to_matrix(), 2), 3, effort=1).answer == "unknown"


def symbolic():
    circuit = QuantumCircuit(1)
    circuit.rz(Parameter("x"), 0)
    return circuit


@pytest.mark.parametrize(
    ("target", "error", "message"),
    [
        (np.ones((2, 3)), errors.ShapeError, "not a square"),
        (np.ones(4), errors.ShapeError, "not a square"),
        ([[1, 0], [0]], errors.ShapeError, "not a matrix"),
        ([["a", "b"], ["c", "d"]], errors.ShapeError, "not a matrix"),
        (None, errors.ShapeError, "not a square"),
        (np.eye(3), errors.ShapeError, "power of two"),
        (np.eye(1), errors.ShapeError, "no qubits"),
        (np.ones((2, 2)), errors.NotUnitaryError, "not unitary"),
        (np.eye(2) * 1e300, errors.NotUnitaryError, "not unitary"),
        (gates(1, "reset 0"), errors.NotUnitaryError, "not unitary"),
        (np.diag([1, np.nan]), errors.NotFiniteError, "NaN"),
        (RZGate(np.pi / 4 + 1e-6), errors.NotInRingError, "not in the ring"),
        (random_unitary(8, seed=1), errors.NotInRingError, "not in the ring"),
        (TGate().control(), errors.NeedsAncillaError, "ancillas=1"),
        (C3XGate(), errors.NeedsAncillaError, "ancilla"),
        (np.eye(32), errors.TooWideError, "5 qubits"),
        (QuantumCircuit(60), errors.TooWideError, "60 qubits"),
        (symbolic(), errors.TargetError, "unbound"),
    ],
)
def test_bad_targets(target, error, message):
    with pytest.raises(error, match=message):
        synthesize(target)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "best"},
        {"effort": 0},
        {"effort": 1.5},
        {"ancillas": -1},
        {"nesting": 1},
        {"time_limit": -1},
        {"time_limit": np.nan},
        {"clifford_synthesis": "x"},
    ],
)
def test_bad_options(options):
    with pytest.raises(errors.OptionError, match=next(iter(options))):
        synthesize(TOFFOLI, **options)


@pytest.mark.parametrize("method", ["mitm", "paper"])
def test_memory_limit(method):
    with pytest.raises(errors.MemoryLimitError, match="memory_limit"):
        synthesize(TOFFOLI, method=method, memory_limit=10_000)


def test_synthesis_is_frozen_and_readable():
    result = synthesize(CSGate())
    assert repr(result) == "Synthesis(qubits=2, t_depth=2, t_count=3, lower_bound=2, optimal=True)"
    assert "proved optimal" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.t_depth = 0


@pytest.mark.parametrize("nesting", [2, 3])
def test_least_depth_over_a_gate_set(nesting):
    for text, names, depth in [
        ("swap 0 1", ["cx"], 3),
        ("cz 0 1", ["h", "cx"], 3),
        ("cs 0 1", ["t", "tdg", "cx"], 4),
        ("z 0; h 1", [SGate(), "h"], 2),
    ]:
        found = synthesize_depth(gates(2, text), names, 5, nesting=nesting)
        assert_equal(found, gates(2, text))
        assert found.depth() == depth
        assert synthesize_depth(gates(2, text), names, depth - 1, nesting=nesting) is None


@given(seeds)
@settings(max_examples=15)
def test_gate_set_search_is_no_deeper_than_a_planted_circuit(seed):
    circuit = random_circuit(seed, 2, 5, ["h", "t", "cx"])
    found = synthesize_depth(circuit, ["h", "t", "cx"], 5)
    assert_equal(found, circuit)
    assert found.depth() <= circuit.depth()


def test_gate_set_errors():
    with pytest.raises(errors.OptionError, match="rz"):
        synthesize_depth(TOFFOLI, ["rz"], 2)
    with pytest.raises(errors.MemoryLimitError):
        synthesize_depth(TOFFOLI, ["h", "t", "cx"], 12, memory_limit=10**6)
