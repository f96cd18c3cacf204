"""With ``native_toffoli``, Toffoli gates stay, and each counts as one layer and as two T gates."""

import json
import pickle

import numpy as np
import pytest
from oracles import BASIS, assert_equal, assert_same_on_clean, distance, gates, image_of
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import library
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

from qiskit_tdepth import (
    TDepthOptimization,
    compile_circuit,
    generate_tdepth_pass_manager,
    mixture,
    optimize,
    t_count,
    t_depth,
    tradeoff,
)
from qiskit_tdepth.benchmark.hand_written import ripple_adder, ripple_comparator
from qiskit_tdepth.cli import main
from qiskit_tdepth.errors import OptionError

NATIVE = {"native_toffoli": True, "max_cx_ratio": None, "effort": 1}


def toffoli_figures(circuit):
    counts = circuit.count_ops()
    depth = circuit.depth(lambda step: step.name in ("ccx", "ccz", "t", "tdg"))
    return depth, counts.get("ccx", 0) + counts.get("ccz", 0)


@pytest.mark.parametrize("ancillas", [0, 6, 150])
def test_classical_logic_stays_classical_and_is_never_deeper(ancillas):
    adder = ripple_adder(12)
    nested = QuantumCircuit(adder.num_qubits).compose(adder.to_gate())
    result, report = compile_circuit(nested, ancillas=ancillas, verify=True, **NATIVE)
    assert set(result.count_ops()) <= {"x", "cx", "ccx"} and report.verification == "equal"
    assert (report.toffoli_depth, report.toffoli_count) == toffoli_figures(result)
    assert report.toffoli_depth <= (18 if ancillas > 100 else 24) and not report.uncounted
    for value in (0, 1 << 12 | 4095, 0x1ABCDEF, 0x2FFFFFF):
        assert image_of(result, value) == image_of(adder, value)


def test_with_feed_forward_an_adder_takes_one_toffoli_gate_for_each_digit():
    report = compile_circuit(ripple_adder(12), ancillas=12, feed_forward=True, max_t_ratio=1, **NATIVE).report
    assert (report.toffoli_depth, report.toffoli_count) == (12, 12)
    assert "Toffoli gates: 12 in depth 12" in str(report)
    assert pickle.loads(pickle.dumps(report)).to_dict()["toffoli_depth"] == 12


def test_high_level_gates_come_out_in_toffoli_gates():
    circuit = QuantumCircuit(9).compose(library.MCXGate(8))
    result, report = compile_circuit(circuit, ancillas=6, feed_forward=True, verify=True, **NATIVE)
    assert toffoli_figures(result) == (3, 7) and report.verification == "equal"
    assert_same_on_clean(result, circuit, most=4)


def test_toffoli_gates_stay_beside_t_gates_and_angles():
    circuit = gates(4, "h 0; t 0; cswap 0 1 2; t 2; ccz 1 2 3; h 3")
    result = optimize(circuit, **NATIVE)
    assert_equal(result, circuit)
    assert toffoli_figures(result)[0] <= 4
    circuit.rz(0.3, 3)
    result, report = compile_circuit(circuit, error=1e-2, verify=True, **NATIVE)
    assert distance(result, circuit) <= 1e-2 and report.toffoli_depth == toffoli_figures(result)[0]
    mixed = mixture(circuit, error=1e-3, **NATIVE)
    assert all(toffoli_figures(sample)[0] <= mixed.report.toffoli_depth for sample in mixed.sample(8, seed=0))


def test_without_the_option_the_toffoli_depth_is_the_t_depth():
    report = compile_circuit(gates(3, "ccx 0 1 2")).report
    assert (report.toffoli_depth, report.toffoli_count) == (3, 0)


def test_the_tradeoff_shows_toffoli_gates_and_its_points_can_be_reproduced():
    circuit = ripple_comparator(8)
    curve = tradeoff(circuit, [8, 40], feed_forward=True, **NATIVE)
    assert "Toffoli depth" in str(curve) and "Toffoli count" in curve.front_table()
    assert [row["toffoli_depth"] for row in json.loads(curve.to_json())][-1] == 4
    assert min(point.toffoli_count for point in curve.front) == 8
    for point in curve.front:
        assert toffoli_figures(optimize(circuit, **point.options)) == (
            point.toffoli_depth,
            point.toffoli_count,
        )
    assert curve.plot().axes[-1].get_ylabel() == "Toffoli depth"


def test_the_pass_manager_keeps_toffoli_gates_that_its_basis_has():
    circuit = QuantumCircuit(60)
    circuit.h(range(18))
    circuit.compose(ripple_comparator(8), inplace=True)
    circuit.ccz(0, 1, 17)
    manager = generate_tdepth_pass_manager(basis_gates=[*BASIS, "ccx"], verify=True, **NATIVE)
    result = manager.run(circuit)
    report = manager.property_set["tdepth_report"]
    assert set(result.count_ops()) <= {"h", "x", "cx", "ccx"} and report.verification == "equal"
    assert (
        toffoli_figures(result) == (report.toffoli_depth, report.toffoli_count) and report.toffoli_depth <= 8
    )


def test_a_machine_that_cannot_run_a_toffoli_gate_anywhere_is_refused():
    with pytest.raises(OptionError, match="native_toffoli needs"):
        generate_tdepth_pass_manager(basis_gates=BASIS, native_toffoli=True)
    with pytest.raises(OptionError, match="native_toffoli cannot be used on a coupling map"):
        TDepthOptimization(native_toffoli=True, coupling_map=CouplingMap.from_line(3))(gates(3, "ccx 0 1 2"))


def test_the_command_line_writes_toffoli_gates(tmp_path, capsys):
    qasm2.dump(ripple_comparator(8), tmp_path / "in.qasm")
    arguments = ["--native-toffoli", "--ancillas", "40", "--verify", "-o", str(tmp_path / "out.qasm")]
    assert not main(["optimize", str(tmp_path / "in.qasm"), *arguments])
    depth, count = toffoli_figures(qasm2.load(tmp_path / "out.qasm"))
    assert depth < 16 and f"{count} Toffoli gates, Toffoli depth {depth}" in capsys.readouterr().err
    assert not main(["tradeoff", str(tmp_path / "in.qasm"), "--native-toffoli", "--added", "0"])
    assert "Toffoli depth" in capsys.readouterr().out


def test_native_toffoli_gates_cancel_without_ancillas():
    assert (
        dict(optimize(gates(4, "ccx 0 1 2; cx 2 3; cx 2 3; ccx 1 0 2; ccx 0 1 3"), **NATIVE).count_ops())[
            "ccx"
        ]
        == 1
    )


def measured_logic():
    circuit = gates(3, "ccx 0 1 2; cx 0 1; ccx 0 1 2")
    circuit.measure_all()
    return circuit


def test_measured_logic_stays_classical():
    result = optimize(measured_logic(), native_toffoli=True)
    assert set(result.count_ops()) <= {"x", "cx", "ccx", "barrier", "measure"}


@pytest.mark.parametrize("first_gates", ["x 0", "h 0; h 1"])
def test_a_basis_without_phase_gates_gets_a_result(first_gates):
    basis = ["h", "x", "cx", "ccx"]
    circuit = gates(3, f"{first_gates}; ccx 0 1 2; cx 0 1; ccx 0 1 2")
    manager = generate_tdepth_pass_manager(
        basis_gates=basis, native_toffoli=True, qubits_initially_zero=False
    )
    result = manager.run(circuit)
    assert set(result.count_ops()) <= set(basis)
    assert Operator.from_circuit(result) == Operator(circuit)


@pytest.mark.parametrize(("bits", "ancillas"), [(3, 4), (8, 20)])
def test_the_report_has_the_t_depth_of_the_result(bits, ancillas):
    circuit, report = compile_circuit(ripple_adder(bits), ancillas=ancillas, **NATIVE)
    assert report.after[:2] == (t_depth(circuit), t_count(circuit))


@pytest.mark.parametrize("is_clean", [True, False])
@pytest.mark.parametrize("controls", [3, 4, 5, 7])
def test_many_controls_with_one_spare_qubit_take_only_toffoli_gates(controls, is_clean):
    circuit = QuantumCircuit(controls + 2)
    circuit.mcx(list(range(controls)), controls)
    clean = [controls + 1] * is_clean
    result, report = compile_circuit(circuit, clean_qubits=clean, error=0, verify=True, **NATIVE)
    assert set(result.count_ops()) <= {"x", "cx", "ccx"}
    assert report.verification == "equal"
    inputs = 2 ** (circuit.num_qubits - is_clean)
    assert np.allclose(Operator(result).data[:, :inputs], Operator(circuit).data[:, :inputs])
    assert not is_clean or report.toffoli_count < 2 * controls
