"""Arbitrary angles: exact at error=0, and otherwise within the error that is reported."""

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    BASIS,
    assert_equal,
    assert_same_action,
    distance,
    gates,
    random_circuit,
    seeds,
)
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector, library
from qiskit.quantum_info import Operator, Pauli, Statevector, random_unitary
from qiskit.transpiler import CouplingMap, PassManager

from qiskit_tdepth import (
    TDepthOptimization,
    errors,
    generate_tdepth_pass_manager,
    optimize,
    synthesize,
    t_count,
    t_depth,
)
from qiskit_tdepth.benchmark import generators

ANGLES = ("unitary", "rz", "rx", "ry", "rzz", "rxx", "cp", "crx", "u", "p", "r", "xx_plus_yy") * 3


def reported(circuit, **options):
    manager = PassManager([TDepthOptimization(**options)])
    return manager.run(circuit), manager.property_set["tdepth_report"]


def with_angles(seed, width, length, others=ANGLES):
    circuit = random_circuit(seed, width, length, others=others)
    return circuit.compose(random_circuit(seed + 1, width, 3 * length, ["h", "cx", "s"], ANGLES))


@given(
    seeds,
    st.integers(1, 4),
    st.integers(1, 12),
    st.sampled_from([0.3, 1e-2, 1e-4, 1e-7, 1e-10]),
    st.integers(0, 1),
)
def test_the_true_distance_is_within_the_reported_error(seed, width, length, error, ancillas):
    circuit = with_angles(seed, width, length)
    result, report = reported(circuit, effort=1 + seed % 2, error=error, ancillas=ancillas)
    assert set(result.count_ops()) <= oracles.CLIFFORD_T
    assert distance(result, circuit) - 1e-12 <= report.error <= error
    assert (
        report.after.t_depth
        == oracles.t_depth(result)
        <= report.before.t_depth
        == t_depth(circuit, error=error)
    )


@given(seeds, st.integers(1, 6), st.integers(1, 30), st.sampled_from([8, 1]), st.sampled_from([0, 2]))
def test_error_zero_is_exact_beside_other_operations(seed, width, length, ratio, ancillas):
    circuit = with_angles(seed, width, length, (*ANGLES, *("measure", "reset", "barrier", "symbol") * 3))
    result = optimize(circuit, effort=1, error=0, max_cx_ratio=ratio, ancillas=ancillas)
    assert set(result.count_ops()) <= {*oracles.CLIFFORD_T, "rz", "measure", "reset", "barrier"}
    assert_same_action(result, circuit)


@given(seeds, st.integers(1, 4))
def test_parameters_stay_bindable(seed, width):
    rng, circuit, (a, b, c) = np.random.default_rng(seed), QuantumCircuit(width), ParameterVector("x", 3)
    angles = [a, -a, b, 2 * b - a + np.pi / 4, c.sin(), -c.sin(), a * b, 0.3, c / 2]
    for _ in range(15):
        gate = oracles.STANDARD[rng.choice(["rz", "rz", "p", "rx", "u", "cp", "rzz", "cx", "h", "t"])]
        if gate.num_qubits <= width:
            values = [angles[k] for k in rng.integers(len(angles), size=len(gate.params))]
            circuit.append(gate.base_class(*values), rng.permutation(width)[: gate.num_qubits].tolist())
    result, values = optimize(circuit, effort=1, error=0), rng.uniform(-7, 7, circuit.num_parameters)
    assert result.parameters == circuit.parameters
    assert_equal(result.assign_parameters(values), circuit.assign_parameters(values))


def test_a_symbolic_circuit_cancels_with_its_inverse():
    circuit = library.efficient_su2(3, reps=3)
    result = optimize(circuit.compose(circuit.inverse()), error=0)
    assert "rz" not in result.count_ops()
    assert_equal(result.assign_parameters(range(circuit.num_parameters)), np.eye(8))


@pytest.mark.parametrize(
    ("circuit", "layers"),
    [(generators.qft(8), 5), (generators.trotter(6, 3), 6), (generators.qaoa(8, 1), 4)],
    ids=lambda value: getattr(value, "name", ""),
)
def test_known_numbers_of_layers(circuit, layers):
    result = optimize(circuit, error=0)
    assert result.depth(lambda step: step.name == "rz") <= layers
    assert_equal(result, transpile(circuit, basis_gates=["u", "cx"], optimization_level=0))


@pytest.mark.parametrize(
    "gate",
    [
        library.PauliProductRotationGate(Pauli("XYZ"), 0.4),
        library.StatePreparation(np.array([1, 2j, 3, 4, 0, 0, 1, 0]) / 31**0.5),
        library.UnitaryGate(random_unitary(8, seed=1)),
        library.UnitaryGate(Operator(library.RZZGate(1e-6)) @ Operator(library.SwapGate())),
        library.RYGate(0.3).control(2, annotated=True),
        library.DiagonalGate(np.exp(1j * np.arange(4) ** 2)),
        library.MCXGate(3),
        library.RZGate(1e9),
    ],
    ids=lambda gate: gate.name,
)
def test_what_hides_angles_is_opened(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    result, report = reported(circuit, effort=1, error=1e-7)
    assert set(result.count_ops()) <= set(BASIS)
    assert distance(result, circuit) <= report.error + 1e-12 <= 1e-7


def test_initialize_is_opened_and_an_opaque_gate_stays():
    circuit = QuantumCircuit(2)
    circuit.initialize([0.6, 0, 0, 0.8j])
    result = optimize(circuit, error=1e-5)
    assert np.linalg.norm(Statevector(result).data - [0.6, 0, 0, 0.8j]) <= 1e-5
    circuit.append(Gate("mine", 1, [0.1]), [0])
    result, report = reported(circuit, error=1e-5)
    assert (set(result.count_ops()) - set(BASIS), report.uncounted) == ({"reset", "mine"}, 1)


def test_angles_whose_whole_error_fits_are_rounded():
    circuit = QuantumCircuit(2)
    circuit.rz(np.pi / 4 + 1e-5, 0)
    circuit.rxx(2e-5, 0, 1)
    result, report = reported(circuit, error=2e-5)
    assert (t_count(result), report.error) == (1, pytest.approx(1.5e-5))
    assert t_count(optimize(circuit, error=1e-6)) > 50


def test_the_error_goes_to_the_critical_path():
    circuit = QuantumCircuit(41)
    circuit.rz(0.1, 0)
    for step in range(6):
        circuit.cx(0, 1)
        circuit.rx(0.2 + step / 10, 0)
        circuit.cx(1, 0)
        circuit.ry(0.3 + step / 10, 0)
    for qubit in range(2, 41):
        circuit.rz(0.3, qubit)
    layered = optimize(circuit, error=0)
    assert t_depth(optimize(layered, error=1e-4)) < 0.93 * t_depth(layered, error=1e-4)


def test_on_a_coupling_map():
    circuit, line = generators.qaoa(5, 1), CouplingMap.from_line(5)
    routed = transpile(circuit, basis_gates=[*BASIS, "rz"], coupling_map=line, seed_transpiler=1)
    result = TDepthOptimization(error=1e-4, coupling_map=line)(routed)
    assert all(max(on) - min(on) <= 1 for _, on in oracles.steps(result))
    assert distance(result, Operator(routed).data) <= 1e-4
    assert oracles.t_depth(result) < 0.7 * t_depth(routed, error=1e-4)


def test_a_loop_spends_its_error_on_every_pass():
    body, circuit = QuantumCircuit(2), QuantumCircuit(2)
    body.rzz(0.3, 0, 1)
    circuit.for_loop(range(50), None, body, [0, 1], [])
    result, report = reported(circuit, error=1e-4)
    [block] = result.data[0].operation.blocks
    assert 50 * distance(block, body) <= report.error <= 1e-4
    assert t_depth(result) == 50 * oracles.t_depth(block) <= t_depth(circuit, error=1e-4)


def test_refusals_name_their_cause():
    circuit, loop = QuantumCircuit(1), QuantumCircuit(1, 1)
    circuit.rz(Parameter("theta"), 0)
    with loop.while_loop((0, 1)):
        loop.rz(0.1, 0)
    for given_circuit, error, kind, words in [
        (circuit, 1e-3, errors.TargetError, r"unbound parameters \(theta\)"),
        (loop, 1e-3, errors.OptionError, "while loop"),
        (gates(1, "t 0"), 1e-20, errors.OptionError, "double precision"),
        (generators.qft(10), 1e-13, errors.OptionError, "ask for at least"),
        (gates(1, "t 0"), -1, errors.OptionError, "at least 0"),
        (gates(1, "t 0"), float("nan"), errors.OptionError, "at least 0"),
    ]:
        for call in (optimize, t_depth):
            with pytest.raises(kind, match=words):
                call(given_circuit, error=error)


@given(seeds, st.integers(1, 2), st.sampled_from([1e-2, 1e-5, 1e-11]))
@settings(max_examples=settings().max_examples // 2)
def test_synthesize_within_an_error(seed, width, error):
    target = random_unitary(2**width, seed).data
    result = synthesize(target, error=error, effort=1)
    assert distance(result.circuit, target) - 1e-13 <= result.error <= error
    assert result.t_depth == oracles.t_depth(result.circuit) == len(result.layers)
    assert result.optimal == (result.t_depth == 0)
    words = (1, 4)[width - 1] if error > 1e-6 else (7 / 3, 20 / 3)[width - 1]
    assert result.t_depth <= words * (3 * np.log2(8 ** (width - 1) / error) + 16)


def test_synthesize_keeps_a_short_exact_circuit_and_refuses_wide_approximations():
    assert synthesize(library.CCXGate(), error=1e-6).t_depth == 3
    with pytest.raises(errors.TooWideError, match="optimize"):
        synthesize(random_unitary(8, 1), error=1e-3)


@pytest.mark.parametrize("degree", [1.0, 1 - 1e-7, 0.999, 0.99])
def test_the_keyword_lifts_qiskits_words_within_its_bound(degree):
    circuit = generators.qaoa(6, 1)
    options = {"basis_gates": BASIS, "approximation_degree": degree, "optimization_level": 1}
    theirs, ours = (transpile(circuit, **options, optimization_method=method) for method in (None, "tdepth"))
    assert oracles.t_depth(ours) <= 0.6 * oracles.t_depth(theirs)
    assert distance(ours, circuit) <= 18 * max(1 - degree, 1e-12) / 4


def test_tdepth_exact_lifts_nothing():
    circuit, options = generators.qaoa(4, 1), {"basis_gates": BASIS, "approximation_degree": 0.999}
    theirs, exact = (
        transpile(circuit, **options, optimization_method=method) for method in (None, "tdepth_exact")
    )
    assert distance(exact, theirs) < 1e-11


@pytest.mark.parametrize("coupling", [None, CouplingMap.from_line(5, False)])
def test_the_helper_keeps_a_total_error(coupling):
    circuit = generators.qft(5)
    circuit.rx(1e-6, range(5))
    circuit.unitary(random_unitary(4, 1), [0, 3])
    manager = generate_tdepth_pass_manager(
        basis_gates=BASIS, coupling_map=coupling, error=1e-7, seed_transpiler=1
    )
    result = manager.run(circuit)
    assert set(result.count_ops()) <= set(BASIS)
    assert distance(result, circuit) <= manager.property_set["tdepth_report"].error <= 1e-7
    with pytest.raises(errors.OptionError, match="cannot implement this circuit"):
        generate_tdepth_pass_manager(basis_gates=BASIS, error=0).run(circuit)
