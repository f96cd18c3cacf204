"""Fallback by every outcome, and mixtures by their exact channels."""

import math
from itertools import product

import channels
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from oracles import BASIS, gates, seeds
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap, PassManager, Target

from qiskit_tdepth import (
    TDepthOptimization,
    check_equivalence,
    errors,
    generate_tdepth_pass_manager,
    mixture,
    optimize,
    t_count,
    t_depth,
)
from qiskit_tdepth.benchmark import generators
from qiskit_tdepth.conversion.plans import drawn
from qiskit_tdepth.semantics.plans import Replaced, replacements
from qiskit_tdepth.verification.gadgets import PlanChecker
from qiskit_tdepth.verification.record import UndecidedError

pytestmark = pytest.mark.filterwarnings("error:the .* is unchecked")
DYNAMIC = [*BASIS, "measure", "reset", "if_else"]


def with_angles(seed, count=3, width=2):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    for _ in range(count):
        circuit.compose(oracles.random_circuit(int(rng.integers(99)), width, 4, BASIS), inplace=True)
        angle = rng.uniform(-7, 7) * rng.choice([1, 1, 1e-2, 1e-4]) + rng.integers(8) * np.pi / 4
        getattr(circuit, rng.choice(["rz", "rx", "p"]))(angle, int(rng.integers(width)))
    return circuit


def reported(circuit, **options):
    manager = PassManager([TDepthOptimization(1, fallback=True, verify=True, **options)])
    result, report = manager.run(circuit), manager.property_set["tdepth_report"]
    assert report.verification == "equal" and report.error <= options["error"]
    return result, report


def assert_every_outcome_within(result, circuit, error, clean=()):
    columns = channels.inputs(result.num_qubits, circuit.num_qubits, clean)
    [(wanted, _)], total = channels.outcomes(circuit, columns), 0
    for found, _ in channels.outcomes(result, columns):
        odds = np.linalg.norm(found) ** 2 / columns.shape[1]
        phase = np.exp(1j * np.angle(np.vdot(wanted, found)))
        assert np.linalg.norm(found / np.sqrt(odds) - phase * wanted, 2) <= error + 1e-14 / np.sqrt(odds)
        total += odds
    assert total == pytest.approx(1)


def mean_t_count(result, width):
    """Weigh the repairs by the odds of the outcomes that ask for them."""
    columns = channels.inputs(result.num_qubits, width)[:, :1]
    repairs = {
        result.find_bit(step.clbits[0]).index: oracles.t_count(step.operation.blocks[0])
        for step in result.data
        if step.name == "if_else"
    }
    ends = channels.outcomes(result, columns)
    always = sum(step.name in ("t", "tdg") for step in result.data)
    return always + sum(
        np.linalg.norm(end) ** 2 * sum(repairs[k] * bits[k] for k in repairs) for end, bits in ends
    )


@settings(max_examples=15)
@given(seeds)
def test_every_outcome_is_within_the_error_and_the_mean_is_no_deeper(seed):
    circuit, error, ancillas = with_angles(seed), 10.0 ** -(2 + seed % 8), 1 + seed % 3
    result, report = reported(circuit, error=error, ancillas=ancillas)
    assert_every_outcome_within(result, circuit, report.error)
    assert report.expected.t_count == pytest.approx(mean_t_count(result, 2), abs=0.01)
    assert report.expected.t_depth <= t_depth(optimize(circuit, effort=1, error=error, ancillas=ancillas))
    assert report.after.t_depth == t_depth(result) >= report.expected.t_depth
    assert check_equivalence(circuit, result, error=error, certificate=report.certificate) == "equal"


def test_the_corrections_of_feed_forward_count_no_t_gate():
    circuit = QuantumCircuit(4)
    circuit.mcx([0, 1, 2], 3)
    circuit.rx(0.3, 0)
    result, report = reported(circuit, error=1e-9, ancillas=2, feed_forward=True)
    assert result.num_clbits == 2 and report.after[:2] == (t_depth(result), t_count(result))


def test_more_ancillas_buy_more_depth():
    circuit = generators.trotter(8, 2)
    depths = [reported(circuit, error=1e-6, ancillas=count)[1].expected.t_depth for count in (1, 4, 8)]
    assert t_depth(optimize(circuit, effort=1, error=1e-6, ancillas=1)) >= depths[0] > depths[1] > depths[2]
    assert depths[2] < 0.6 * depths[0]


def test_fallback_inside_control_flow():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.rz(0.3, 1)
    with otherwise, circuit.for_loop(range(2)):
        circuit.rx(0.4, 1)
        circuit.cx(1, 0)
    result, report = reported(circuit, error=1e-5, ancillas=1)
    assert channels.channel_gap(circuit, result) <= 2 * report.error
    assert result.num_clbits == 3
    assert report.expected.t_depth < 0.6 * t_depth(optimize(circuit, error=1e-5))


def test_a_loop_that_may_be_left_gets_plain_words():
    circuit = QuantumCircuit(1, 1)
    circuit.ry(0.2, 0)
    with circuit.for_loop(range(2)):
        circuit.rx(0.4, 0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    result, report = reported(circuit, error=1e-5, ancillas=1)
    assert result.num_clbits == 2 and not report.uncounted


def test_fallback_on_a_line():
    circuit, line = QuantumCircuit(4), CouplingMap.from_line(4)
    circuit.rz(0.3, 0)
    circuit.cx(0, 1)
    circuit.rx(0.8, 0)
    result, report = reported(circuit, error=1e-5, clean_qubits=[3], coupling_map=line)
    assert all(max(on) - min(on) == 1 for step, on in oracles.steps(result) if step.name == "cx")
    assert_every_outcome_within(result, circuit, report.error, clean=[3])
    assert report.measurement_rounds == 2 and report.expected.t_depth < 60


@pytest.mark.parametrize("basis", [DYNAMIC, ["h", "s", "t", "cz", *DYNAMIC[-3:]]], ids=["cx", "cz"])
@pytest.mark.parametrize("line", [None, CouplingMap.from_line(4)], ids=["any", "line"])
def test_the_helper_takes_idle_qubits(basis, line):
    circuit = QuantumCircuit(4).compose(with_angles(5, 2))
    options = {"basis_gates": basis, "coupling_map": line, "initial_layout": [0, 1, 2, 3], "error": 1e-6}
    manager = generate_tdepth_pass_manager(1, fallback=True, verify=True, **options)
    result, report = manager.run(circuit), manager.property_set["tdepth_report"]
    assert "if_else" in result.count_ops() and report.verification == "equal"
    assert {step.name for step, _ in oracles.steps(result)} <= set(basis)
    assert report.expected.t_count == pytest.approx(mean_t_count(result, 2), abs=0.01)
    assert_every_outcome_within(result, circuit, report.error, clean=[2, 3])
    manager = generate_tdepth_pass_manager(1, fallback=True, qubits_initially_zero=False, **options)
    with pytest.warns(UserWarning, match="fallback needs clean qubits"):
        assert not manager.run(circuit).num_clbits


def variants_of(found):
    """Yield the odds and the circuit of every sample that can be drawn."""
    if found._plan is None:
        yield 1, found.sample(1)[0]
        return
    for picks in product(*(item.gadgets for item in replacements(found._plan))):
        waiting = iter(picks)
        yield (
            math.prod(own.odds for own in picks),
            drawn(found._layered, found._plan, lambda _, w=waiting: next(w)),
        )


def assert_mean_within(found, circuit):
    """Half the trace distance on an entangled input is at most half the diamond norm."""
    size, mean = 2**circuit.num_qubits, 0
    for odds, sample in variants_of(found):
        for end, _ in channels.outcomes(sample, channels.inputs(sample.num_qubits, circuit.num_qubits)):
            assert np.abs(end[size:]).max(initial=0) < 1e-12
            mean += odds * np.outer(end[:size].ravel(), end[:size].ravel().conj()) / size
    wanted = Operator(circuit).data.ravel() / np.sqrt(size)
    assert (
        np.abs(np.linalg.eigvalsh(mean - np.outer(wanted, wanted.conj()))).sum() / 2
        <= found.report.error + 1e-13
    )


@settings(max_examples=15)
@given(seeds)
def test_the_mean_channel_is_within_the_error(seed):
    circuit, error, fallback = with_angles(seed, 2), 10.0 ** -(2 + seed % 9), seed % 2 == 1
    found = mixture(circuit, error=error, fallback=fallback, ancillas=int(fallback), effort=1, verify=True)
    assert found.report.verification == "equal" and found.report.error <= error
    assert_mean_within(found, circuit)
    assert found.report.expected.t_depth <= t_depth(optimize(circuit, effort=1, error=error))


@pytest.mark.parametrize("error", [1e-2, 1e-6, 1e-10])
def test_a_whole_unitary_is_mixed(error):
    circuit = QuantumCircuit(1)
    circuit.unitary(random_unitary(2, 3), [0])
    found = mixture(circuit, error=error, verify=True)
    assert_mean_within(found, circuit)
    mean = sum(odds * oracles.t_count(sample) for odds, sample in variants_of(found))
    assert (
        found.report.expected.t_count == pytest.approx(mean, abs=0.01) and mean < 1.5 * np.log2(1 / error) + 4
    )


def test_a_small_angle_costs_far_less_than_a_word():
    circuit = QuantumCircuit(1)
    circuit.rz(1e-5, 0)
    found = mixture(circuit, error=1e-7)
    assert_mean_within(found, circuit)
    assert found.report.expected.t_count < 0.1 and t_depth(optimize(circuit, error=1e-7)) > 60


def test_samples_are_seeded_marked_and_drawn_at_their_odds():
    found = mixture(with_angles(1, 1), error=1e-3)
    samples = found.sample(400, seed=1)
    assert samples[:5] == found.sample(5, seed=1) != found.sample(5, seed=2)
    assert "one shot" in samples[0].metadata["tdepth_sample"] and not isinstance(found, QuantumCircuit)
    for odds, variant in variants_of(found):
        assert np.mean([own.data == variant.data for own in samples]) == pytest.approx(odds, abs=0.08)
    assert max(map(t_depth, samples)) <= found.report.after.t_depth


def test_a_loop_is_not_mixed_since_it_would_repeat_one_draw():
    circuit = QuantumCircuit(1)
    circuit.ry(0.2, 0)
    with circuit.for_loop(range(30)):
        circuit.rx(0.4, 0)
    found = mixture(circuit, error=1e-4, verify=True)
    assert [len(item.gadgets) > 1 for item in replacements(found._plan)] == [True, False]


def test_the_checker_sees_each_change_to_a_plan():
    circuit = with_angles(2, 2)
    found = mixture(circuit, error=1e-8, fallback=True, ancillas=1)
    layered, plan = found._layered, list(found._plan)
    place, item = next((k, own) for k, own in enumerate(plan) if isinstance(own, Replaced) and own.bit)
    first, *rest = item.gadgets
    changes = [
        [
            first._replace(odds=first.odds / 2),
            *rest[:-1],
            rest[-1]._replace(odds=rest[-1].odds + first.odds / 2),
        ],
        [first._replace(repair=first.repair.compose(gates(1, "t 0"))), *rest],
        [first._replace(gates=gates(2, "t 0").compose(first.gates)), *rest],
    ]
    assert PlanChecker().distance(layered, plan, [2]) <= 1e-8
    for gadgets in changes:
        changed = [*plan[:place], item._replace(gadgets=gadgets), *plan[place + 1 :]]
        assert PlanChecker().distance(layered, changed, [2]) > 1e-7
    for bad, clean in ((plan, []), (plan[::-1], [2]), (plan[1:], [2])):
        with pytest.raises(UndecidedError):
            PlanChecker().distance(layered, bad, clean)


def test_a_changed_result_is_not_confirmed():
    circuit = with_angles(2, 2)
    result, report = reported(circuit, error=1e-6, ancillas=1)
    for name in ("t", "reset", "if_else"):
        changed, dropped = result.copy_empty_like(), [step.name for step in result.data].index(name)
        for step in (*result.data[:dropped], *result.data[dropped + 1 :]):
            changed.append(step)
        assert check_equivalence(circuit, changed, error=1e-6, certificate=report.certificate) == "unchecked"


def test_refusals():
    circuit = with_angles(0)
    for call in (lambda: optimize(circuit, fallback=True, ancillas=1), lambda: mixture(circuit, error=0)):
        with pytest.raises(errors.OptionError, match="needs an error above 0"):
            call()
    with pytest.raises(errors.OptionError, match="fallback needs measure, reset and if_else"):
        generate_tdepth_pass_manager(target=Target.from_configuration(BASIS, 3), error=1e-3, fallback=True)
    circuit.append(library.RZGate(Parameter("theta")), [0])
    with pytest.raises(errors.TargetError, match="theta"):
        mixture(circuit, error=1e-3)
