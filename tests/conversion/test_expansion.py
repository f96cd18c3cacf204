"""Expansions against Qiskit's own matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from oracles import STANDARD, gates, random_circuit, seeds
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier, PowerModifier, library
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary

from qiskit_tdepth import errors
from qiskit_tdepth.conversion.opening.circuits import opened
from qiskit_tdepth.conversion.opening.expansion import Expander, matrix_of
from qiskit_tdepth.semantics.controlled_gates import controlled_parts
from qiskit_tdepth.semantics.fingerprints import Fingerprints

GATES = [name for name, gate in STANDARD.items() if isinstance(gate, Gate) and gate.num_qubits]
ARITHMETIC = [
    library.HalfAdderGate(2),
    library.FullAdderGate(2),
    library.ModularAdderGate(3),
    library.MultiplierGate(2, 3),
    library.AndGate(3, [1, 0, -1]),
    library.OrGate(3, [1, -1, 1]),
    library.PhaseOracleGate("(a & ~b) | (c ^ d)"),
    library.BitFlipOracleGate("b & (a | ~c)", var_order=["a", "b", "c"]),
    *(library.IntegerComparatorGate(3, value, geq) for value in (-1, 2.5, 4, 7, 9) for geq in (True, False)),
]


def alone(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def assert_expands(operation, expected=None):
    expected = Operator(operation).data if expected is None else expected
    np.testing.assert_allclose(matrix_of(operation), expected, atol=1e-12)
    if not any(step.operation.name == "WeightedSum" for step in Expander().expand(operation).steps):
        found = opened(alone(operation), Expander()).circuit
        np.testing.assert_allclose(Operator(found).data, expected, atol=1e-12)


@pytest.mark.parametrize("name", GATES)
def test_every_standard_gate_with_random_parameters_controls_and_states(name):
    rng = np.random.default_rng(GATES.index(name))
    for controls in (1, 2, 3)[: 5 - STANDARD[name].num_qubits]:
        exact = controls == 2
        angles = [rng.integers(-8, 8) * np.pi / 4 if exact else rng.uniform(-9, 9) for _ in range(4)]
        gate = STANDARD[name].base_class(*angles[: len(STANDARD[name].params)])
        state = int(rng.integers(2**controls))
        annotated = AnnotatedOperation(gate, ControlModifier(controls, state))
        assert_expands(annotated)
        assert_expands(gate.control(controls, ctrl_state=state, annotated=False))
        assert_expands(AnnotatedOperation(annotated, [PowerModifier(26), InverseModifier()]))


@pytest.mark.parametrize("gate", ARITHMETIC, ids=lambda gate: gate.name)
def test_arithmetic_gates_do_what_their_definitions_do(gate):
    assert_expands(gate)
    assert_expands(AnnotatedOperation(gate, [InverseModifier(), ControlModifier(1, 0), PowerModifier(3)]))
    for plain in (gate.inverse(), gate.power(3), gate.control(1, annotated=False)):
        assert_expands(plain)


@pytest.mark.parametrize("gate", [*ARITHMETIC[:4], library.IntegerComparatorGate(3, 5)], ids=lambda g: g.name)
def test_plain_inverses_powers_and_controls_are_recognised(gate):
    for plain in (gate.inverse(), gate.power(3), gate.control(1, annotated=False).inverse()):
        assert {type(step.operation) for step in Expander().expand(plain).steps} == {type(gate)}


def test_a_name_alone_is_not_trusted():
    inverse, power = (
        library.HalfAdderGate(1).inverse(),
        library.UnitaryGate(random_unitary(8, 1), "HalfAdder^2"),
    )
    inverse.definition = gates(3, "ccx 0 1 2")
    controlled = library.ZGate().control(3, annotated=False)
    controlled.definition = gates(4, "h 0; cx 0 3")
    impostor = Gate("x", 1, [])
    impostor.definition = gates(1, "h 0")
    assert controlled_parts(controlled) is None
    for operation in (inverse, power, controlled, impostor.control(2, annotated=True)):
        assert_expands(operation)


def test_a_weighted_sum_adds_to_its_register():
    expected = np.zeros((32, 32))
    for state in range(32):
        total = (state >> 2) + 3 * (state & 1) + (state & 2)
        expected[state & 3 | total % 8 << 2, state] = 1
    assert_expands(library.WeightedSumGate(2, [3, 2]), expected)


@settings(max_examples=25)
@given(seeds)
def test_nested_modifiers_on_circuits_and_matrices(seed):
    rng = np.random.default_rng(seed)
    outer = random_circuit(seed, 3, 6, others=("u", "rzz", "unitary", "cp"))
    inner = random_circuit(seed + 1, 3, 4, others=("ry", "iswap", "csx"))
    operation = outer.compose(inner).compose(outer.inverse()).to_gate()
    for _ in range(3):
        modifiers = [InverseModifier(), ControlModifier(1, seed % 2), PowerModifier(-2), PowerModifier(0.37)]
        operation = AnnotatedOperation(operation, modifiers[rng.integers(4)])
    np.testing.assert_allclose(matrix_of(operation), Operator(operation).data, atol=1e-9)


def test_only_the_middle_of_a_conjugation_is_controlled():
    evolution = library.PauliEvolutionGate(SparsePauliOp("XYZ"), 0.3)
    steps = Expander().expand(AnnotatedOperation(evolution, ControlModifier(2))).steps
    assert [step.operation.name for step in steps if step.controls] == ["rz"]


def test_gates_without_a_faithful_definition():
    tiny = library.RVGate(1e-7, 2e-13, 0)
    for operation in (library.PermutationGate([2, 0, 3, 1]), random_clifford(3, seed=1), tiny):
        assert_expands(operation, Operator(alone(operation)).data)


def test_a_huge_power_is_exact_or_refused_at_once():
    rotation = AnnotatedOperation(library.RZGate(2**-3 + 2**-50), PowerModifier(2**52 + 1))
    turns = np.exp(0.5j * 2**49) * np.exp(0.5j * 4) * np.exp(0.5j * (2**-3 + 2**-50))
    np.testing.assert_allclose(matrix_of(rotation), np.diag([1 / turns, turns]), atol=1e-14)
    with pytest.raises(errors.LimitError, match="limit"):
        matrix_of(AnnotatedOperation(gates(1, "h 0; t 0").to_gate(), PowerModifier(10**12)))


def test_fingerprints_see_the_last_digit():
    def operations(angle):
        matrix = library.UnitaryGate(Operator(library.RZGate(angle)))
        inside = alone(library.RZGate(angle)).to_gate()
        return (
            matrix,
            inside,
            matrix.power(3, annotated=True),
            library.HamiltonianGate(np.diag([angle, 1]), 2),
        )

    fingerprints = Fingerprints()
    assert all(map(fingerprints.same, operations(0.3), operations(0.3)))
    assert not any(map(fingerprints.same, operations(0.3), operations(0.3 + 1e-15)))
