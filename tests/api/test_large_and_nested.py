"""Figures are right or refused, limits come before long work, and blocks and loops are opened."""

import contextlib
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from channels import channel_gap
from hypothesis import given, settings
from oracles import gates, random_circuit, seeds
from qiskit import QuantumCircuit, synthesis
from qiskit.circuit import Gate, library
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp, random_clifford, random_statevector

from qiskit_tdepth import optimize, optimize_batch, pauli_layers, t_count, t_depth
from qiskit_tdepth.conversion import lowering
from qiskit_tdepth.errors import LimitError, TargetError, UncountedWarning


def alone(operation):
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits)
    return circuit


def written_out(body, times):
    circuit = body.copy_empty_like()
    for _ in range(times):
        circuit.compose(body, inplace=True)
    return circuit


@settings(max_examples=6)
@given(seeds)
def test_a_long_power_has_the_figures_of_its_repeats(seed):
    body = random_circuit(seed, 6, 40)
    times = 20_000 // len(body.data) + 1 + seed % 7
    for exponent, repeated in ((times, body), (-times, body.inverse())):
        power, flat = alone(body.to_gate().power(exponent, annotated=True)), written_out(repeated, times)
        assert (t_depth(power), t_count(power)) == (t_depth(flat), t_count(flat))


def test_a_power_of_any_length_is_counted_or_refused():
    body = gates(6, "ccx 0 1 2; ccx 2 3 4; cx 4 5")
    step = t_depth(written_out(body, 11)) - t_depth(written_out(body, 10))
    power = alone(body.to_gate().power(10**9, annotated=True))
    assert t_count(power) == 14 * 10**9
    assert t_depth(power) == t_depth(written_out(body, 10)) + (10**9 - 10) * step
    assert t_count(alone(power.to_gate())) == t_count(optimize(power)) == 14 * 10**9
    with pytest.raises(LimitError, match="too long"):
        t_depth(alone(body.to_gate().power(10**20, annotated=True)))


def indexed_loop(indices, step):
    circuit = QuantumCircuit(2)
    with circuit.for_loop(indices) as index:
        circuit.h(0)
        circuit.rz(index * step, 0)
        circuit.cx(0, 1)
    return circuit


def test_angles_from_a_loops_index_are_counted_or_refused():
    assert t_count(indexed_loop([1, 3, 5], np.pi / 4)) == t_depth(indexed_loop(range(7), np.pi / 4)) == 3
    with pytest.raises(LimitError, match="index"):
        t_count(indexed_loop(range(10**9), np.pi / 4))


def test_angles_from_nested_loops_are_approximated():
    circuit, flat = QuantumCircuit(2), QuantumCircuit(2)
    with circuit.for_loop(range(1, 3)) as outer, circuit.for_loop([2, 5]) as inner:
        circuit.rx(0.1 * outer + 0.2 * inner, 0)
        circuit.cx(0, 1)
    for angle in (0.5, 1.1, 0.6, 1.2):
        flat.rx(angle, 0)
        flat.cx(0, 1)
    result = optimize(circuit, error=1e-3, verify=True)
    assert np.linalg.norm(Operator(result).data - Operator(flat).data, 2) <= 1e-3
    assert t_depth(result) <= t_depth(circuit, error=1e-3)


def test_an_indexed_loop_with_a_break_names_the_cause():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(3)) as index:
        circuit.rz(0.3 * index, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    with pytest.raises(TargetError, match="break"):
        optimize(circuit, error=1e-3)


@pytest.mark.parametrize("width", [2, 6])
def test_a_clifford_object_is_opened(width):
    clifford = random_clifford(width, seed=width)
    circuit = gates(width, "t 0")
    circuit.append(clifford, circuit.qubits)
    circuit.append(clifford.adjoint(), circuit.qubits)
    circuit.t(0)
    result = optimize(circuit, verify=True)
    assert t_count(result) == 0 and Operator(result) == Operator(circuit)
    assert Operator(pauli_layers(circuit, verify=True).circuit) == Operator(circuit)
    assert t_count(alone(Clifford(gates(2, "h 0; cx 0 1")))) == 0


@pytest.mark.parametrize("other", ["reset", "measure", "barrier", "rz"])
def test_an_appended_block_is_opened(other):
    block = QuantumCircuit(3, 1).compose(gates(3, "t 0; cx 0 1"))
    getattr(block, other)(*{"measure": (2, 0), "rz": (0.3, 2)}.get(other, (2,)))
    circuit = alone(alone(block.to_instruction()).to_instruction())
    circuit.t(0)
    result = optimize(circuit, verify=True)
    assert t_count(result) == 0 and channel_gap(circuit.decompose(reps=2), result) < 1e-9
    if other != "rz":
        layers = pauli_layers(circuit, verify=True)
        assert not layers.layers and layers.verification.startswith("equal")


def formula(terms, **options):
    labels = np.random.default_rng(0).choice(list("IXYZ"), (terms, 10))
    operator = SparsePauliOp(["".join(label) for label in labels])
    return library.PauliEvolutionGate(operator, 0.3, synthesis=synthesis.LieTrotter(**options))


@pytest.mark.parametrize(
    "gate",
    [
        library.MultiplierGate(64),
        library.QFTGate(500),
        library.StatePreparation(random_statevector(2**13, seed=1)),
        formula(2, reps=10**9),
        formula(3000, preserve_order=False),
    ],
    ids=lambda gate: gate.name,
)
def test_a_large_gate_that_is_left_alone_is_not_defined(gate, monkeypatch):
    monkeypatch.setattr(type(gate), "_define", lambda _: pytest.fail("the definition was built"))
    circuit = QuantumCircuit(gate.num_qubits).compose(gates(3, "t 0; t 0; h 1"))
    circuit.append(gate, circuit.qubits)
    circuit.rz(0.3, 0)
    with pytest.warns(UncountedWarning, match=gate.name):
        result = optimize(circuit, verify=True)
    assert result.count_ops()[gate.name] == 1 and "t" not in result.count_ops()


def test_a_wide_comparator_that_is_left_alone_gets_no_truth_table(monkeypatch):
    monkeypatch.setattr(library.IntegerComparatorGate, "_define", lambda _: pytest.fail("it was defined"))
    assert "IntComp" in optimize(alone(library.IntegerComparatorGate(26, 12345))).count_ops()


def nested_gates(levels, calls):
    circuit = gates(2, "h 0; t 0; cx 0 1")
    for level in range(levels):
        gate = Gate(f"g{level}", 2, [])
        gate.definition = circuit
        circuit = QuantumCircuit(2)
        for call in range(calls):
            circuit.append(gate, [call % 2, 1 - call % 2], copy=False)
    return circuit


@pytest.mark.parametrize(
    "call", [optimize, t_count, pauli_layers, lambda circuit: optimize(circuit, error=0)]
)
def test_sizes_are_checked_before_anything_is_built(call):
    with pytest.raises(LimitError, match="5,000,000"):
        call(nested_gates(40, 2))
    with pytest.raises(LimitError, match="100 levels"):
        call(nested_gates(400, 1))


def test_the_deepest_nesting_works():
    circuit = nested_gates(100, 1)
    for options in ({}, {"error": 0}):
        assert Operator(optimize(circuit, verify=True, **options)) == Operator(gates(2, "h 0; t 0; cx 0 1"))


@pytest.mark.parametrize("options", [{"error": 0}, {"reorder_terms": True}])
def test_a_formula_with_too_many_steps_is_refused(options):
    with pytest.raises(LimitError, match="5,000,000"):
        optimize(alone(formula(2, reps=10**9)), **options)


@pytest.mark.parametrize("options", [{}, {"error": 1e-3}])
def test_nested_branches_are_lowered_a_few_times_each(options, monkeypatch):
    def pins_lowered(levels):
        circuit = QuantumCircuit(2, 1)
        with contextlib.ExitStack() as stack:
            for level in range(levels):
                stack.enter_context(circuit.if_test((0, 1)))
                circuit.t(level % 2)
            circuit.rz(0.3, 0)
        calls.clear()
        optimize(circuit, effort=1, **options)
        return len(calls)

    calls = []
    pin_rows = lowering.pin_rows
    monkeypatch.setattr(lowering, "pin_rows", lambda *arguments: calls.append(1) or pin_rows(*arguments))
    assert pins_lowered(24) <= 2.2 * pins_lowered(12)


def test_threads_give_the_serial_results_where_qiskits_passes_run():
    evolution = library.PauliEvolutionGate(SparsePauliOp(["XX", "ZI"], [0.7, 0.9]), 0.3)
    circuits = [QuantumCircuit(4) for _ in range(8)]
    for number, circuit in enumerate(circuits):
        for k in range(6):
            circuit.ccx(k % 4, (k + 1) % 4, (k + 2) % 4)
            circuit.rx(0.1 + number + k, k % 4)
            circuit.append(evolution, [k % 4, (k + 1) % 4])
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            results = optimize_batch(circuits, pool, effort=1)
    finally:
        sys.setswitchinterval(interval)
    assert results == optimize_batch(circuits, effort=1)


def test_controlled_phases_merge_with_their_neighbours():
    """The product's phases share their parities, so it is no deeper than Qiskit's definitions of them."""
    product = synthesis.multiplier_qft_r17(2, 4)
    result = optimize(product, error=1e-3, verify=True)
    assert t_depth(result) <= 1.05 * t_depth(optimize(product.decompose("mcphase"), error=1e-3))
    assert np.linalg.norm(Operator(result).data - Operator(product).data, 2) <= 1e-3
