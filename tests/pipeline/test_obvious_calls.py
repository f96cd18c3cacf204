"""The obvious call gives the good result, or says which keyword it needs."""

import warnings

import pytest
from oracles import BASIS, assert_equal, assert_same_on_clean, distance, gates, t_count, t_depth
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target

import qiskit_tdepth
from qiskit_tdepth import compile_circuit, generate_tdepth_pass_manager, optimize
from qiskit_tdepth.errors import AdviceWarning, OptionError
from qiskit_tdepth.pipeline import lowering


def alone(gate, idle=0):
    circuit = QuantumCircuit(gate.num_qubits + idle)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def advice_from(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return [each for each in caught if each.category is AdviceWarning]


@pytest.mark.parametrize(
    "gate",
    [library.MCXGate(5), library.ModularAdderGate(3), library.IntegerComparatorGate(4, 5)],
    ids=lambda gate: gate.name,
)
def test_clean_qubits_bring_the_constructions_without_an_error(gate):
    circuit = alone(gate)
    result = optimize(circuit, ancillas=3)
    assert set(result.count_ops()) <= set(BASIS)
    assert t_depth(result) <= t_depth(optimize(circuit, ancillas=3, error=0))
    assert_equal(result, circuit)
    declared = optimize(alone(gate, idle=3), clean_qubits=range(gate.num_qubits, gate.num_qubits + 3))
    assert set(declared.count_ops()) <= set(BASIS)
    assert_equal(declared, circuit)


def test_arbitrary_angles_stay_beside_the_constructions():
    circuit = alone(library.MCXGate(4))
    circuit.rx(0.3, 0)
    result = optimize(circuit, ancillas=2)
    assert result.count_ops()["rx"] == 1
    assert_equal(result, circuit)


@pytest.mark.parametrize("ancillas", [0, 8])
def test_the_report_on_an_exact_adder_starts_from_its_definition(ancillas):
    circuit = alone(library.ModularAdderGate(4))
    result = compile_circuit(circuit, ancillas=ancillas)
    assert result.report.before[:2] == (qiskit_tdepth.t_depth(circuit), qiskit_tdepth.t_count(circuit))
    assert t_depth(result.circuit) <= t_depth(optimize(circuit, ancillas=ancillas, error=0))


@pytest.mark.parametrize("is_nested", [False, True])
def test_gates_that_are_left_get_one_warning_at_the_callers_line(is_nested):
    circuit = alone(library.MCXGate(4)).compose(alone(library.MCXGate(3), idle=1))
    [warning] = advice_from(optimize, alone(circuit.to_gate()) if is_nested else circuit)
    assert "ancillas" in str(warning.message) and warning.filename == __file__


def test_no_advice_is_given_where_nothing_would_help():
    rotation = gates(3, "ccx 0 1 2")
    rotation.crz(0.3, 0, 1)
    assert not advice_from(optimize, rotation)
    assert not advice_from(optimize, alone(library.ModularAdderGate(2)))
    assert not advice_from(optimize, alone(library.MCXGate(4)), ancillas=2)


def test_feed_forward_without_a_clean_qubit_names_the_keyword():
    toffoli = gates(3, "ccx 0 1 2")
    [warning] = advice_from(optimize, toffoli, feed_forward=True)
    assert "clean_qubits" in str(warning.message)
    [warning] = advice_from(
        generate_tdepth_pass_manager(feed_forward=True, qubits_initially_zero=False).run, toffoli
    )
    assert "qubits_initially_zero" in str(warning.message)
    assert not advice_from(optimize, toffoli, feed_forward=True, clean_qubits=[2])
    with_reset = QuantumCircuit(3)
    with_reset.reset(2)
    assert not advice_from(optimize, with_reset.compose(toffoli), feed_forward=True)


def test_the_helper_takes_untouched_wires_as_clean_for_toffoli_gates():
    circuit = gates(4, "h 0; h 1; h 2; ccx 0 1 3; cx 3 2; h 2; ccx 0 1 3")
    basis = [*BASIS, "measure", "reset", "if_else"]
    manager = generate_tdepth_pass_manager(basis_gates=basis, feed_forward=True, verify=True)
    result = manager.run(circuit)
    assert t_count(result) == 4 and manager.property_set["tdepth_report"].verification == "equal"
    assert_same_on_clean(result, circuit, clean=[3])
    assert_equal(
        generate_tdepth_pass_manager(basis_gates=BASIS, qubits_initially_zero=False).run(circuit), circuit
    )


def test_the_helper_widens_toffoli_layers_with_idle_qubits():
    result = generate_tdepth_pass_manager(basis_gates=BASIS).run(gates(7, "ccx 0 1 2"))
    assert t_depth(result) == 1
    assert_equal(result, gates(3, "ccx 0 1 2"))


@pytest.mark.parametrize(
    "circuit",
    [gates(3, "ccx 0 1 2; ccx 1 2 0"), alone(library.ModularAdderGate(8), idle=20)],
    ids=["ccx", "adder"],
)
def test_ccx_in_the_basis_never_makes_the_helper_deeper(circuit):
    without = generate_tdepth_pass_manager(basis_gates=BASIS).run(circuit)
    with_ccx = generate_tdepth_pass_manager(basis_gates=[*BASIS, "ccx"]).run(circuit)
    assert t_depth(transpile(with_ccx, basis_gates=BASIS, optimization_level=0)) <= t_depth(without)


@pytest.mark.parametrize(
    ("option", "advice"), [("ancillas", "idle qubits"), ("clean_qubits", "initially_zero")]
)
def test_the_helper_explains_the_options_that_it_does_not_take(option, advice):
    with pytest.raises(OptionError, match=f"no {option}.*{advice}"):
        generate_tdepth_pass_manager(basis_gates=BASIS, **{option: 2})


def test_compile_circuit_returns_the_circuit_of_optimize_with_its_report():
    circuit = gates(3, "ccx 0 1 2")
    circuit.rzz(0.3, 0, 2)
    result = compile_circuit(circuit, error=1e-3, verify=True)
    assert result.circuit == optimize(circuit, error=1e-3)
    assert result.report.after[:2] == (t_depth(result.circuit), t_count(result.circuit))
    assert distance(result.circuit, circuit) <= result.report.error <= 1e-3
    assert result.report.verification == "equal"


def test_only_the_winner_is_built(monkeypatch):
    built = []
    append_gates = lowering.append_gates
    monkeypatch.setattr(lowering, "append_gates", lambda *arguments: built.append(append_gates(*arguments)))
    optimize(alone(library.ModularAdderGate(4)), ancillas=8, effort=1)
    assert len(built) == 1


def test_definitions_stay_on_offer_because_they_can_overlap_better():
    adder = library.FullAdderGate(6)
    circuit = alone(adder)
    circuit.append(adder, circuit.qubits[::-1])
    by_definitions = optimize(circuit.decompose(), error=0, ancillas=2)
    assert t_depth(optimize(circuit, error=0, ancillas=2)) <= t_depth(by_definitions)


def test_an_annotated_gate_that_is_left_gets_the_warning():
    assert len(advice_from(optimize, alone(library.RYGate(0.3).control(3, annotated=True)))) == 1


@pytest.mark.filterwarnings("ignore:.*too few spare qubits")
def test_constructions_that_leave_angles_are_no_deeper_after_qiskit():
    circuit = QuantumCircuit(4)
    circuit.append(library.SGate().control(2, annotated=False), [2, 0, 3])
    circuit.mcx([3, 1, 2], 0)
    result = optimize(circuit, clean_qubits=[0])
    before, after = (
        transpile(own, basis_gates=BASIS, qubits_initially_zero=False) for own in (circuit, result)
    )
    assert t_depth(after) <= t_depth(before)


def test_the_helper_opens_the_toffoli_gates_of_a_target_but_only_where_it_can():
    circuit = gates(3, "ccx 0 1 2; ccx 1 2 0")
    target = Target.from_configuration([*BASIS, "ccx"], num_qubits=3)
    result = generate_tdepth_pass_manager(target=target).run(circuit)
    assert "ccx" not in result.count_ops() and t_depth(result) == 3
    without_cx = generate_tdepth_pass_manager(basis_gates=["ccx", "h", "t", "tdg", "s"], error=0.1)
    assert without_cx.run(circuit).count_ops() == {"ccx": 2}


def toffoli_on_any_state():
    return gates(3, "h 0; h 1; h 2; ccx 0 1 2")


@pytest.mark.parametrize("basis", ["h sx t cz ccx", "h s sdg t tdg x cx ccx cs", "h sx t cz"])
def test_a_gate_with_a_standard_name_keeps_its_own_definition(basis):
    namesake = gates(3, "ccx 2 1 0; t 0")
    namesake.name = "ccx"
    circuit = gates(3, "h 0; h 1; h 2")
    circuit.append(namesake.to_gate(), range(3))
    result = generate_tdepth_pass_manager(basis_gates=basis.split(), seed_transpiler=1).run(circuit)
    assert Operator.from_circuit(result).equiv(Operator(circuit))


@pytest.mark.parametrize(
    "options",
    [
        {"basis_gates": ["h", "t", "cx", "ccx"]},
        {"basis_gates": ["h", "t", "x", "cx", "ccx"]},
        {"basis_gates": [*BASIS, "ccx"], "translation_method": "translator"},
    ],
    ids=["no S", "no S but X", "translator"],
)
def test_opening_a_toffoli_gate_is_never_worse_than_keeping_it(options):
    result = generate_tdepth_pass_manager(**options).run(toffoli_on_any_state())
    assert_equal(result, toffoli_on_any_state())
    assert t_depth(result.decompose("ccx")) <= 4


@pytest.mark.parametrize("error", [None, 1e-3])
def test_a_toffoli_gate_stays_on_a_target_that_cannot_be_routed(error):
    target = Target(num_qubits=3)
    for gate in (library.HGate(), library.SGate(), library.TGate(), library.TdgGate()):
        target.add_instruction(gate, {(qubit,): None for qubit in range(3)})
    target.add_instruction(library.CXGate(), dict.fromkeys([(0, 1), (1, 0), (1, 2), (2, 1)]))
    target.add_instruction(library.CCXGate(), {(0, 1, 2): None})
    manager = generate_tdepth_pass_manager(target=target, initial_layout=[0, 1, 2], error=error)
    assert manager.run(toffoli_on_any_state()).count_ops()["ccx"] == 1


def test_a_rotation_waits_for_the_fallback_qubit_if_that_is_shallower():
    circuit = QuantumCircuit(2)
    circuit.rz(0.3, [0, 1])
    options = {"error": 1e-2, "fallback": True, "ancillas": 1}
    default = compile_circuit(circuit, **options).report.expected
    assert default.t_depth <= compile_circuit(circuit, max_t_ratio=1, **options).report.expected.t_depth
