"""A gate means what it does: after it was bound, renamed or reversed too."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Parameter, library
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_statevector, random_unitary
from qiskit.synthesis import LieTrotter

from qiskit_tdepth import check_equivalence, generate_tdepth_pass_manager, optimize, t_depth
from qiskit_tdepth.semantics import library_gates
from qiskit_tdepth.semantics.definitions import definition_of
from qiskit_tdepth.semantics.formulas import is_formula

A, B = Parameter("a"), Parameter("b")


def alone(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def exactly(circuit, **options):
    return optimize(circuit, error=0, effort=1, verify=True, **options)


def is_same(found, wanted):
    """Qubits that only the first circuit has start and end in zero."""
    matrix = Operator(wanted).data
    return np.allclose(Operator(found).data[: len(matrix), : len(matrix)], matrix, atol=1e-9)


def template(first, second):
    circuit = QuantumCircuit(2)
    circuit.rzz(first, 0, 1)
    circuit.ry(second, 1)
    circuit.rzz(-first, 0, 1)
    return circuit.to_gate()


def formula(time):
    return library.PauliEvolutionGate(SparsePauliOp(["XY", "ZI", "IX"], [0.7, 0.8, 0.9]), time)


CONTROLLED_TEMPLATES = {
    "rzz": lambda a: library.RZZGate(a).control(1, annotated=False),
    "open cu1": lambda a: library.CU1Gate(a, ctrl_state=0),
    "r": lambda a: library.RGate(a, 2 * a).control(2, ctrl_state=1, annotated=False),
    "xx plus yy": lambda a: library.XXPlusYYGate(a, 0.2).control(1, annotated=False),
    "own gate": lambda a: template(a, 3 * a).control(1, annotated=False),
    "twice controlled": lambda a: AnnotatedOperation(
        library.RXXGate(a).control(1, annotated=False), ControlModifier(1)
    ),
    "formula": lambda a: alone(formula(a)).to_gate().control(1, annotated=False),
    "several targets": lambda a: library.MCMTGate(library.U2Gate(a, 0.1), 1, 2),
}


@pytest.mark.parametrize("name", CONTROLLED_TEMPLATES)
def test_a_controlled_gate_that_is_bound_later(name):
    make = CONTROLLED_TEMPLATES[name]
    circuit = alone(make(A))
    exactly(circuit)  # this may store definitions in the template
    doubled = circuit.assign_parameters({A: 2 * A})
    assert is_same(exactly(doubled).assign_parameters([0.37]), make(0.74))
    bound = circuit.assign_parameters([0.74])
    for result in (exactly(bound), optimize(bound, effort=1, verify=True)):
        assert not result.parameters and is_same(result, make(0.74))


def test_a_template_keeps_its_structure_when_it_is_bound():
    bound = alone(template(A, B).control(1, annotated=False)).assign_parameters([0.3, 0.5])
    direct = alone(template(0.3, 0.5).control(1, annotated=False))
    assert exactly(bound).count_ops()["rz"] == exactly(direct).count_ops()["rz"]


def test_a_formula_whose_definition_was_bound_is_still_a_formula():
    circuit = alone(library.PauliEvolutionGate(formula(A).operator, A / 7, synthesis=LieTrotter(3)))
    assert circuit.data[0].operation.definition is not None
    assert is_formula(circuit.assign_parameters([0.123]).data[0].operation)


@pytest.mark.parametrize(
    "gate",
    [
        library.HalfAdderGate(2),
        library.ModularAdderGate(2),
        library.FullAdderGate(1),
        library.MultiplierGate(1),
        library.MCXGate(3),
        library.MCMTGate(library.RYGate(0.3), 2, 2),
        library.StatePreparation(random_statevector(4, seed=1)),
        library.PauliProductRotationGate(SparsePauliOp("XYZ").paulis[0], 0.3),
    ],
    ids=lambda gate: gate.name,
)
@pytest.mark.parametrize("name", [None, "renamed"])
def test_a_reversed_gate_means_its_new_definition(gate, name):
    assert gate.definition is not None
    backwards = alone(gate.reverse_ops().copy(name))
    clean = range(gate.num_qubits) if isinstance(gate, library.StatePreparation) else ()
    columns = 1 if clean else 2**gate.num_qubits
    wanted = Operator(backwards).data
    found = Operator(exactly(backwards, ancillas=1, clean_qubits=clean)).data
    assert np.allclose(found[: len(wanted), :columns], wanted[:, :columns], atol=1e-9)
    is_other = not Operator(backwards).equiv(Operator(gate))
    assert (check_equivalence(alone(gate), backwards) == "different") == is_other


def test_a_reversed_formula_is_not_reordered():
    gate = formula(0.4)
    definition = gate.definition
    assert is_same(exactly(alone(gate.reverse_ops()), reorder_terms=True), definition.reverse_ops())


@pytest.mark.parametrize(
    ("gate", "name"), [(library.HGate(), "x"), (library.RYGate(0.3), "rz"), (library.XGate(), "h")]
)
def test_a_standard_gate_with_another_ones_name(gate, name):
    renamed = gate.to_mutable().copy(name)
    circuit = QuantumCircuit(5)
    circuit.mcx([0, 1, 2], 3)
    circuit.append(renamed, [0])
    circuit.mcx([0, 1, 2], 4)
    circuit.append(AnnotatedOperation(renamed, ControlModifier(3)), range(4))
    assert is_same(exactly(circuit, ancillas=2), circuit)
    assert (
        check_equivalence(
            alone(renamed), alone(library.get_standard_gate_name_mapping()[name].base_class(*gate.params))
        )
        == "different"
    )


def narrow_gaussian(size, spread, shift=0):
    state = np.exp(-((np.arange(size) - size // 2 - shift) ** 2) / spread)
    return state / np.linalg.norm(state)


@pytest.mark.parametrize("name", ["load", "state_preparation_dg"])
def test_a_state_preparation_is_not_known_by_its_name(name):
    state = narrow_gaussian(32, 0.98)
    gate = library.StatePreparation(state)
    for clean in ((), range(5)):
        assert np.allclose(Statevector(exactly(alone(gate.copy(name)), clean_qubits=clean)), state, atol=1e-9)
    undoing = exactly(alone(gate.inverse().copy("state_preparation")), clean_qubits=())
    assert abs(Statevector(state).evolve(undoing)[0] - 1) < 1e-9


@pytest.mark.parametrize("spread", [0.3, 0.98, 4])
@pytest.mark.parametrize("count", [1, 2])
def test_an_isometry_with_tiny_amplitudes_has_its_columns(spread, count):
    columns = np.linalg.qr(np.column_stack([narrow_gaussian(16, spread, -2 * k) for k in range(count)]))[0]
    circuit = alone(library.Isometry(columns, 0, 0))
    manager = generate_tdepth_pass_manager(basis_gates=["rz", "sx", "x", "cx"], qubits_initially_zero=False)
    for found in (Operator(exactly(circuit)), Operator.from_circuit(manager.run(circuit))):
        assert np.allclose(found.data[:, :count], columns, atol=2e-6)


def test_an_isometry_that_qiskit_writes_well_keeps_its_definition():
    gate = library.Isometry(random_unitary(4, seed=1).data[:, :2], 0, 0)
    assert definition_of(gate) is gate.definition


@pytest.mark.parametrize("angle", [0 * A, A - A + 0.3, (A + B) - B])
def test_expressions_whose_parameters_cancel(angle):
    circuit = QuantumCircuit(3)
    circuit.t(0)
    circuit.rzz(angle, 0, 1)
    circuit.mcp(angle, [0, 1], 2)
    values = dict.fromkeys(circuit.parameters, 0.7)
    manager = generate_tdepth_pass_manager(basis_gates=["rz", "sx", "x", "cx"], qubits_initially_zero=False)
    for result in (exactly(circuit), manager.run(circuit)):
        bound = result.assign_parameters(values, strict=False)
        assert Operator.from_circuit(bound).equiv(Operator(circuit.assign_parameters(values)))
    assert t_depth(circuit) >= 1


@pytest.mark.parametrize("function", [lambda angle: angle, lambda angle: angle.sin()])
def test_expressions_that_print_alike_are_told_apart(function):
    first, second = (alone(library.RZGate(function(angle))) for angle in (1 / (-A * B), 1 / -A * B))
    assert check_equivalence(first, second) == "different"


def assert_means_its_definition(circuit, original):
    assert Operator(circuit) != Operator(original)
    assert check_equivalence(circuit, original) == "different"
    assert is_same(exactly(circuit), circuit)


@pytest.mark.parametrize("edit", ["append", "replace", "phase", "inner"])
def test_a_definition_that_is_edited_after_a_call(edit):
    circuit, original = alone(library.MultiplierGate(2, 2)), alone(library.MultiplierGate(2, 2))
    t_depth(circuit)
    definition = circuit.data[0].operation.definition
    exactly(circuit)
    if edit == "append":
        definition.x(0)
    elif edit == "replace":
        definition.data[0] = definition.data[0].replace(library.HGate(), definition.qubits[:1])
    elif edit == "phase":
        definition.rz(0.5, 0)
        exactly(circuit)
        definition.global_phase += 1
    else:
        inner = next(step.operation for step in definition.data if not hasattr(step.operation, "__array__"))
        inner.definition.x(0)
    assert_means_its_definition(circuit, original)


def test_a_definition_that_two_gates_share():
    first, second = library.IntegerComparatorGate(2, 1), library.IntegerComparatorGate(2, 3)
    second.definition = first.definition
    exactly(alone(first))
    assert_means_its_definition(alone(second), alone(library.IntegerComparatorGate(2, 3)))


@pytest.mark.parametrize(
    "gate", [library.HalfAdderGate(3), library.MCXGate(5), formula(A)], ids=lambda gate: gate.name
)
def test_equal_gates_are_examined_once(gate, monkeypatch):
    assert gate.definition is not None
    copies = [gate.copy() for _ in range(3)]
    assert not library_gates.has_replaced_definition(copies[0])
    monkeypatch.setattr(library_gates, "defined_afresh", None)
    assert not any(map(library_gates.has_replaced_definition, copies))
