"""Every search stops at the time limit, and its result is still right. The clock is a fake one."""

import numpy as np
import oracles
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, UGate
from qiskit.quantum_info import Operator, SparsePauliOp

from qiskit_tdepth import mixture, optimize, pauli_layers, synthesize
from qiskit_tdepth.approximation import planning, sharing
from qiskit_tdepth.approximation.one_qubit import direct_search
from qiskit_tdepth.benchmark.generators import gf2_multiplier, random_layers
from qiskit_tdepth.emission import t_stages
from qiskit_tdepth.engine import stopping
from qiskit_tdepth.frontend.constructions import choice
from qiskit_tdepth.phase_polynomials import parities
from qiskit_tdepth.rotations import colouring, scheduling, weights


@pytest.fixture
def clock_on(monkeypatch):
    """Make each call of a function take a second, and nothing else any time. Return the list of its calls."""

    def install(module, name):
        calls = []
        function = getattr(module, name)

        def counted(*arguments, **keywords):
            calls.append(name)
            return function(*arguments, **keywords)

        class Clock:
            @staticmethod
            def monotonic():
                return len(calls)

        monkeypatch.setattr(module, name, counted)
        monkeypatch.setattr(stopping, "time", Clock)
        return calls

    return install


def one_unitary():
    circuit = QuantumCircuit(1)
    circuit.append(UGate(0.3, 0.7, 1.1), [0])
    return circuit


def distance(first, second):
    return np.linalg.norm(Operator(first).data - Operator(second).data, 2)


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: optimize(one_unitary(), verify=True, **options),
        lambda **options: synthesize(Operator(one_unitary()), **options).circuit,
        lambda **options: pauli_layers(one_unitary(), **options).circuit,
    ],
    ids=["optimize", "synthesize", "pauli_layers"],
)
@pytest.mark.parametrize("seconds", [0, 5])
def test_the_direct_search_stops_and_the_word_is_within_the_error(clock_on, call, seconds):
    calls = clock_on(direct_search, "exact_columns")
    result = call(error=1e-11, effort=3, time_limit=seconds)
    assert len(calls) == seconds
    assert distance(result, one_unitary()) <= 1e-11


@pytest.mark.parametrize("seconds", [0, 1, 3])
def test_a_mixture_stops_its_direct_search(clock_on, seconds):
    calls = clock_on(direct_search, "exact_columns")
    assert mixture(one_unitary(), error=1e-12, effort=3, time_limit=seconds).report.error <= 1e-12
    assert len(calls) == seconds


def test_a_mixture_that_runs_out_of_time_in_its_own_search_is_within_the_error(clock_on):
    calls = clock_on(planning, "mixed_unitary")
    assert mixture(one_unitary(), error=1e-8, time_limit=1).report.error <= 1e-8
    assert len(calls) == 1


def test_each_angle_gets_one_word_once_time_is_up(clock_on):
    calls = clock_on(sharing, "unit_word")
    circuit = QuantumCircuit(3)
    for qubit in range(3):
        circuit.rz(0.3 + qubit, qubit)
    assert distance(optimize(circuit, error=1e-6, effort=3, time_limit=1), circuit) <= 1e-6
    assert len(calls) == 3


def test_fallback_is_planned_once_when_time_is_up(clock_on):
    calls = clock_on(planning, "rotation_recipe")
    circuit = QuantumCircuit(1)
    circuit.rz(0.3, 0)
    result = optimize(circuit, error=1e-6, effort=3, ancillas=6, fallback=True, verify=True, time_limit=0)
    assert len(calls) == 1
    assert result.count_ops()["if_else"] == 1


@pytest.mark.parametrize(
    ("module", "name"), [(scheduling, "_start_pass"), (parities, "shifted"), (t_stages, "_walk")]
)
def test_the_steps_of_the_optimizer_stop(clock_on, module, name):
    calls = clock_on(module, name)
    circuit = gf2_multiplier(2).compose(oracles.random_circuit(1, 6, 40))
    oracles.assert_equal(optimize(circuit, effort=3, time_limit=3), circuit)
    # The step in hand is finished, and the best schedule is still written.
    assert 3 <= len(calls) <= 5


def test_polishing_a_deep_unitary_stops(clock_on):
    calls = clock_on(parities, "rewrite_front")
    circuit = random_layers(4, 30, 1)
    found = synthesize(circuit, ancillas=1, effort=1, time_limit=0)
    assert not calls
    assert found.t_depth <= oracles.t_depth(circuit)


def test_ordering_terms_stops(clock_on):
    calls = clock_on(colouring, "_coloured")
    labels = ["".join(row) for row in np.random.default_rng(1).choice(list("IXYZ"), (40, 5))]
    circuit = QuantumCircuit(5)
    circuit.append(PauliEvolutionGate(SparsePauliOp(labels), 0.3), range(5))
    optimize(circuit, reorder_terms=True, effort=3, verify=True, time_limit=4)
    assert len(calls) == 4


def test_one_construction_is_estimated_once_time_is_up(clock_on):
    calls = clock_on(choice, "estimate")
    circuit = QuantumCircuit(9)
    circuit.mcx(list(range(8)), 8)
    optimize(circuit, error=0, ancillas=4, verify=True, time_limit=1)
    assert len(calls) == 1


def test_lightening_stops(clock_on):
    calls = clock_on(weights, "_choose_flips")
    assert pauli_layers(gf2_multiplier(2), effort=1, verify=True, time_limit=1).verification == "equal"
    assert len(calls) == 1
