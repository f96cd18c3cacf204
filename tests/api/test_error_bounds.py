"""The reported error against the true distance in operator norm."""

import channels
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from oracles import BASIS, gates, seeds
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, InverseModifier, PowerModifier, library
from qiskit.quantum_info import Operator, SparsePauliOp, random_hermitian
from qiskit.transpiler import CouplingMap, PassManager
from scipy.linalg import expm

from qiskit_tdepth import TDepthOptimization, errors, generate_tdepth_pass_manager, optimize, t_depth

WIDTH = 3
#: A loop multiplies the rounding of doubles, so the reference is computed with more digits.
LONG, EPSILON = np.clongdouble, float(np.finfo(np.longdouble).eps)
HADAMARD = np.array([[1, 1], [1, -1]], LONG) / np.sqrt(LONG(2))
EIGHTHS = {"t": 1, "s": 2, "z": 4, "sdg": 6, "tdg": 7}


def turn(angle):
    return np.exp(LONG(1j) * np.longdouble(angle))


def phase_gate(angle):
    return np.diag([1, turn(angle)])


def precise_gate(operation):
    name, angles = operation.name, getattr(operation, "params", ())
    if name in EIGHTHS:
        return phase_gate(EIGHTHS[name] * np.arctan(np.longdouble(1)))
    if name == "h":
        return HADAMARD
    if name in ("p", "rz"):
        return phase_gate(angles[0]) * turn(-angles[0] / 2 * (name == "rz"))
    if name == "cp":
        return np.diag([1, 1, 1, turn(angles[0])])
    if name == "u":
        half = turn(angles[0] / 2)
        middle = np.array([[half.real, -half.imag], [half.imag, half.real]])
        return phase_gate(angles[1]) @ middle @ phase_gate(angles[2])
    if name == "for_loop":
        return np.linalg.matrix_power(precise(operation.blocks[0]), len(operation.params[0]))
    return Operator(operation).data.astype(LONG)


def precise(circuit):
    matrix = np.eye(2**circuit.num_qubits, dtype=LONG) * turn(circuit.global_phase)
    for step in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in step.qubits]
        matrix = channels.applied(precise_gate(step.operation), wires, matrix)
    return matrix


def true_distance(before, after):
    return np.linalg.norm((precise(before) - precise(after)).astype(complex), 2)


def near_identity(rng, width):
    size = 10 ** rng.uniform(-13, -3)
    return library.UnitaryGate(expm(1j * size * random_hermitian(2**width, seed=rng).data))


def large_angle(rng):
    return rng.choice([-1, 1]) * 10 ** rng.uniform(0, 12)


def annotated(rng):
    bases = [near_identity(rng, 1), near_identity(rng, 2), library.RYGate(rng.random()), library.SXGate()]
    operation = bases[rng.integers(4)]
    modifiers = [ControlModifier(1, int(rng.integers(2))), InverseModifier(), PowerModifier(3)]
    return AnnotatedOperation(operation, [modifiers[index] for index in rng.permutation(3)[:2]])


def loop(passes, body):
    circuit = body.copy_empty_like()
    circuit.for_loop(range(passes), None, body, circuit.qubits, [])
    return circuit


def alone(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def nested_loop(rng):
    """Draw loops around a rotation that is next to an exact one."""
    angle = rng.integers(4) * np.pi / 4 + 10 ** rng.uniform(-15, -9)
    inner = loop(int(rng.integers(1, 100)), alone(library.RZGate(angle)))
    return loop(int(rng.integers(1, 30)), gates(1, "h 0; t 0").compose(inner)).data[0].operation


DRAWS = [
    annotated,
    nested_loop,
    lambda rng: near_identity(rng, int(rng.integers(1, 3))),
    lambda rng: library.PhaseGate(large_angle(rng)),
    lambda rng: library.CPhaseGate(large_angle(rng)),
    lambda rng: library.UGate(large_angle(rng), large_angle(rng), large_angle(rng)),
]


def reported(circuit, **options):
    manager = PassManager([TDepthOptimization(effort=1, **options)])
    return manager.run(circuit), manager.property_set["tdepth_report"]


def assert_bounded(circuit, error, passes=1):
    after, report = reported(circuit, error=error)
    # Qiskit's own matrices for annotated gates are doubles.
    assert true_distance(circuit, after) <= report.error + 1e-14 + 1000 * passes * EPSILON
    assert not error or (report.error <= error and not report.uncounted)


@settings(max_examples=60)
@given(seeds)
def test_the_reported_error_is_a_bound(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(WIDTH)
    for kind in rng.integers(len(DRAWS), size=2):
        operation = DRAWS[kind](rng)
        circuit.h(int(rng.integers(WIDTH)))
        circuit.append(operation, rng.permutation(WIDTH)[: operation.num_qubits].tolist())
    passes = 3000 if circuit.has_control_flow_op() else 1
    assert_bounded(circuit, rng.choice([0, 1e-3, 1e-6, 1e-9 * passes**0.5]), passes)


@pytest.mark.parametrize(
    ("gate", "error"),
    [
        (library.UnitaryGate(Operator(library.RZZGate(3e-5))).control(1, annotated=True), 1e-9),
        (library.CPhaseGate(2 * np.pi * 0.3 * 2**30), 1e-10),
        (library.PhaseGate(1e12), 1e-11),
    ],
    ids=["matrix", "cp", "p"],
)
def test_small_errors_hold(gate, error):
    assert_bounded(alone(gate), error)


def test_a_long_loop_of_tiny_rotations():
    circuit = loop(10**6, alone(library.RZGate(1.5e-12)))
    assert_bounded(circuit, 1e-5, 10**6)
    assert true_distance(circuit, optimize(circuit)) < 1e-10
    with pytest.raises(errors.OptionError, match="error"):
        optimize(circuit, error=1e-9)


def test_initialize_in_a_loop_is_approximated():
    circuit = QuantumCircuit(2)
    with circuit.for_loop(range(2)):
        circuit.initialize([0.6, 0, 0, 0.8])
    after = optimize(circuit, error=1e-3)
    assert {step.name for step, _ in oracles.steps(after)} <= {*BASIS, "for_loop", "reset"}
    for state, _ in channels.outcomes(after, channels.inputs(2, 0)):
        assert abs(np.vdot(state, [0.6, 0, 0, 0.8])) > np.linalg.norm(state) * (1 - 1e-6)


@pytest.mark.parametrize("state", [0, 1])
def test_a_controlled_cu_keeps_its_fourth_angle(state):
    circuit = QuantumCircuit(4)
    circuit.h(range(3))
    circuit.append(library.CUGate(0, 0, 0, np.pi).control(1, ctrl_state=state, annotated=False), range(3))
    helper = generate_tdepth_pass_manager(basis_gates=BASIS)
    for after in (helper.run(circuit), transpile(circuit, basis_gates=BASIS, init_method="tdepth")):
        oracles.assert_same_on_clean(after, circuit, [3])


@pytest.mark.parametrize("error", [None, 0, 1e-9])
def test_an_evolution_gate_means_its_product_formula(error):
    circuit = alone(library.PauliEvolutionGate(SparsePauliOp(["X", "Z"], [0.6, 0.8]), np.pi))
    after = optimize(circuit, error=error).decompose(["PauliEvolution"])
    assert oracles.distance(after, circuit.decompose()) < 2e-9


def test_corrections_are_routed():
    circuit = QuantumCircuit(3, 1)
    circuit.ccx(0, 2, 1)
    circuit.measure(1, 0)
    circuit.ccx(0, 2, 1)
    after, _ = reported(circuit, clean_qubits=[1], feed_forward=True, coupling_map=CouplingMap.from_line(3))
    assert after.has_control_flow_op()
    assert all(max(on) - min(on) <= 1 for step, on in oracles.steps(after) if not step.is_control_flow())
    assert channels.channel_gap(circuit, after, [1]) < 1e-9


def test_routing_at_a_tight_limit_adds_no_depth():
    circuit = gates(8, "ccx 2 3 6; ccx 7 5 0")
    after, _ = reported(circuit, coupling_map=CouplingMap.from_line(8), max_cx_ratio=1)
    assert t_depth(after) <= t_depth(circuit) == 4
    oracles.assert_same_action(after, circuit)


def test_a_loop_with_no_pass_inside_a_branch_is_approximated():
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((0, 0)), circuit.for_loop(range(0)):
        circuit.rz(0.3, 0)
    [branch] = optimize(circuit, error=1e-2, verify=True).data
    [loop] = branch.operation.blocks[0].data
    assert set(loop.operation.blocks[0].count_ops()) <= {"h", "s", "sdg", "x", "y", "z", "t", "tdg"}
