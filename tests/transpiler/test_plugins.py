import os
import subprocess
import sys
import warnings

import dill
import numpy as np
import oracles
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from oracles import BASIS, CLIFFORD_T, assert_equal, gates, lowered, random_circuit, seeds
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CHGate, MCXGate, U2Gate, ZGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import (
    CouplingMap,
    PassManager,
    Target,
    TranspilerError,
    generate_preset_clifford_t_pass_manager,
)

from qiskit_tdepth import TDepthOptimization, errors, generate_tdepth_pass_manager, t_count, t_depth
from qiskit_tdepth.benchmark.generators import gf2_multiplier, toffoli_chain
from qiskit_tdepth.counting.figures import inexact_count
from qiskit_tdepth.transpiler.restore import RestoreExactBlocks

OURS = {"optimization_method": "tdepth", "seed_transpiler": 1}
ALL = {**OURS, "init_method": "tdepth", "unitary_synthesis_method": "tdepth"}
LEVELS = pytest.mark.parametrize("level", range(4))
BASES = [
    BASIS,
    ["h", "s", "t", "cx"],
    ["h", "sdg", "tdg", "cz"],
    ["sx", "s", "t", "tdg", "cz", "h"],
    ["h", "s", "x", "sx", "t", "tdg", "ecr"],
    ["rz", "sx", "cx"],
    ["u", "cz"],
    [*BASIS, "rz"],
]
ONE_WIRE = gates(1, "t 0; h 0; t 0; h 0; t 0; h 0; t 0; t 0")


def assert_valid(circuit, target):
    for instruction in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        assert instruction.name == "barrier" or target.instruction_supported(instruction.name, qubits), (
            instruction
        )


@LEVELS
@pytest.mark.parametrize("basis", [None, BASIS])
@pytest.mark.parametrize(
    ("text", "depth"), [("ccx 0 1 2", 3), ("ccx 0 1 2; ccx 1 2 0", 3), ("cs 0 1; h 2", 1), ("ch 0 1", 1)]
)
def test_the_main_job(level, basis, text, depth):
    for circuit in (gates(3, text), lowered(gates(3, text))):
        result = transpile(circuit, basis_gates=basis, optimization_level=level, **OURS)
        assert_equal(result, circuit)
        assert set(result.count_ops()) <= set(basis or CLIFFORD_T)
        assert oracles.t_depth(result) <= max(depth, 2 * ("cs" in text))


@given(
    seeds,
    st.integers(0, 3),
    st.sampled_from(BASES),
    st.sampled_from(["free", "line", "directed", "ring", "backend"]),
    st.booleans(),
)
def test_equal_valid_and_no_deeper_than_qiskit(seed, level, basis, shape, all_plugins):
    circuit = random_circuit(seed, 4, 10, others=() if {"t", "tdg"} & set(basis) else ("rz", "unitary"))
    couplings = {"free": None, "directed": CouplingMap.from_line(4, False), "ring": CouplingMap.from_ring(4)}
    coupling = couplings.get(shape, CouplingMap.from_line(4))
    target = Target.from_configuration(basis, 4, coupling)
    if shape == "backend":
        target = GenericBackendV2(4, None if "u" in basis else basis, coupling_map=coupling, seed=seed).target
    result = transpile(circuit, target=target, optimization_level=level, **(ALL if all_plugins else OURS))
    assert_equal(result, circuit)
    assert_valid(result, target)
    try:
        default = transpile(circuit, target=target, optimization_level=level, seed_transpiler=1)
    except TranspilerError:
        return  # Qiskit itself cannot reach some of these bases
    assert oracles.approximated_depth(result) <= oracles.approximated_depth(default)


@pytest.mark.parametrize("plugins", [OURS, ALL])
def test_a_basis_without_s(plugins):
    circuit = gates(3, "ccx 0 1 2")
    result = transpile(circuit, basis_gates=["h", "t", "tdg", "cx"], **plugins)
    assert_equal(result, circuit)
    assert (oracles.t_depth(result), oracles.t_count(result)) == (3, 7)


@given(seeds)
def test_gates_that_qiskit_cannot_turn_around(seed):
    circuit, line = random_circuit(seed, 2, 6), CouplingMap.from_line(2, False)
    options = {"basis_gates": ["rx", "rz", "iswap"], "coupling_map": line}
    try:
        transpile(circuit, **options, seed_transpiler=1)
    except TranspilerError:
        reject()
    assert_equal(transpile(circuit, **options, **OURS), circuit)


@LEVELS
@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize("text", ["ccx 0 3 1; t 2; swap 1 2; cz 3 1", "cswap 0 4 2"])
def test_a_coupling_map_without_a_basis(level, both_ways, text):
    circuit, line = gates(5, text), CouplingMap.from_line(5, both_ways)
    result = transpile(circuit, coupling_map=line, optimization_level=level, **OURS)
    assert_equal(result, circuit)
    assert_valid(result, Target.from_configuration(BASIS, 5, line))
    assert oracles.t_depth(result) < t_depth(circuit)


@pytest.mark.parametrize("level", [2, 3])
def test_approximated_blocks_are_restored(level):
    assert oracles.t_count(transpile(ONE_WIRE, basis_gates=BASIS, optimization_level=level, **OURS)) == 3


@given(seeds, st.integers(2, 3))
@settings(max_examples=settings().max_examples // 2)
def test_restored_random_circuits_are_no_deeper_than_their_source(seed, width):
    circuit = random_circuit(seed, width, 25, ["h", "t", "t", "s", "cx", "tdg"])
    result = transpile(circuit, basis_gates=BASIS, **OURS)
    assert_equal(result, circuit)
    assert oracles.t_depth(result) <= oracles.t_depth(circuit)


def test_restoring_can_be_turned_off_or_used_alone():
    approximated = transpile(ONE_WIRE, basis_gates=BASIS)
    assert oracles.t_count(transpile(ONE_WIRE, basis_gates=BASIS, optimization_method="tdepth_exact")) > 100
    assert oracles.t_count(TDepthOptimization()(approximated)) > 100
    assert oracles.t_count(RestoreExactBlocks()(approximated)) == 3
    with pytest.raises(errors.OptionError, match="restore_tolerance"):
        generate_tdepth_pass_manager(restore_tolerance=1e-3)


@pytest.mark.parametrize("offset", [1e-6, 1e-9])
def test_a_close_rotation_is_never_rounded(offset):
    circuit = QuantumCircuit(1)
    circuit.rz(np.pi / 4 + offset, 0)
    for result in (TDepthOptimization()(circuit), transpile(circuit, **ALL), RestoreExactBlocks()(circuit)):
        np.testing.assert_allclose(Operator(result).data, Operator(circuit).data, atol=1e-13, rtol=0)


@given(seeds, st.integers(0, 3))
@settings(max_examples=settings().max_examples // 2)
def test_the_init_plugin_keeps_exact_gates_exact(seed, level):
    circuit = random_circuit(seed, 4, 25)
    circuit.rz(np.pi / 4, 0)
    circuit.unitary(Operator(CHGate()), [1, 0])
    result = transpile(circuit, basis_gates=BASIS, optimization_level=level, init_method="tdepth")
    assert_equal(result, circuit)
    assert oracles.t_depth(result) <= t_depth(circuit)


@pytest.mark.parametrize("gate", [MCXGate(3), MCXGate(5, ctrl_state=9), ZGate().control(4, annotated=False)])
@pytest.mark.parametrize(
    ("spares", "clean", "nested"), [(1, False, False), (2, False, True), (1, True, True), (2, True, False)]
)
def test_mcx_is_exact_with_a_spare_qubit(gate, spares, clean, nested):
    inner, circuit = QuantumCircuit(gate.num_qubits, global_phase=1), QuantumCircuit(gate.num_qubits + spares)
    inner.append(gate, inner.qubits)
    circuit.compose(inner, range(gate.num_qubits), wrap=nested, inplace=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error", errors.ApproximationWarning)
        result = transpile(
            circuit,
            basis_gates=BASIS,
            optimization_level=1,
            init_method="tdepth",
            qubits_initially_zero=clean,
        )
    assert_equal(result, inner if clean else circuit)
    assert oracles.t_count(result) < 70


def test_mcx_without_a_spare_qubit_warns():
    circuit = QuantumCircuit(4)
    circuit.mcx([0, 1, 2], 3)
    with pytest.warns(errors.ApproximationWarning, match="one more qubit"):
        assert_equal(
            transpile(circuit, basis_gates=BASIS, init_method="tdepth", optimization_level=1), circuit
        )


@pytest.mark.parametrize("coupling", [None, CouplingMap.from_line(3, False)])
def test_the_unitary_synthesis_plugin(coupling):
    exact, inexact = QuantumCircuit(3), QuantumCircuit(3)
    exact.unitary(Operator(CHGate()), [2, 1])
    inexact.unitary(random_unitary(4, seed=1), [2, 1])
    inexact.unitary(random_unitary(8, seed=1), [2, 0, 1])
    options = {"coupling_map": coupling, "unitary_synthesis_method": "tdepth", "seed_transpiler": 1}
    result = transpile(exact, basis_gates=BASIS, **options)
    assert_equal(result, exact)
    assert oracles.t_count(result) == 2
    assert_equal(transpile(inexact, basis_gates=["rz", "sx", "cx"], **options), inexact)


def test_the_helper_and_the_clifford_t_preset():
    circuit = gates(3, "ccx 0 1 2; ccx 1 2 0")
    helper = generate_tdepth_pass_manager(basis_gates=BASIS)
    preset = generate_preset_clifford_t_pass_manager()
    preset.pre_t_optimization = PassManager([TDepthOptimization()])
    for manager in (helper, preset):
        result = manager.run(circuit)
        assert_equal(result, circuit)
        assert oracles.t_depth(result) == manager.property_set["tdepth_report"].after.t_depth == 3
    assert (
        oracles.t_depth(generate_tdepth_pass_manager(basis_gates=BASIS, max_block_width=1).run(circuit)) > 3
    )


@pytest.mark.parametrize("coupling", [CouplingMap.from_line(9), CouplingMap.from_grid(3, 3)])
def test_gains_survive_routing(coupling):
    circuit, options = (
        gf2_multiplier(3),
        {"basis_gates": BASIS, "coupling_map": coupling, "optimization_level": 1},
    )
    result = transpile(circuit, **options, **OURS)
    assert_equal(result, circuit)
    assert_valid(result, Target.from_configuration(BASIS, 9, coupling))
    assert 4 * oracles.t_depth(result) <= oracles.t_depth(transpile(circuit, **options, seed_transpiler=1))


@pytest.mark.parametrize("basis", [BASIS, ["h", "s", "t", "cz"], ["rz", "sx", "cx"]])
def test_control_flow_on_a_directed_line(basis):
    circuit = QuantumCircuit(4, 2)
    circuit.h(3)
    circuit.measure([3, 0], [0, 1])
    with circuit.if_test((0, 1)), circuit.if_test((1, 0)):
        circuit.ccx(3, 1, 2)
    coupling = CouplingMap.from_line(4, False)
    result = transpile(circuit, basis_gates=basis, coupling_map=coupling, **OURS)

    def check(block, physical):
        for instruction in block.data:
            qubits = tuple(physical[block.find_bit(qubit).index] for qubit in instruction.qubits)
            for inner in getattr(instruction.operation, "blocks", ()):
                yield instruction.operation.condition
                yield from check(inner, qubits)
            assert instruction.name in {*basis, "measure", "if_else"}
            assert instruction.name not in ("cx", "cz") or qubits in coupling.get_edges()

    assert list(check(result, range(4))) == [(circuit.clbits[0], 1), (circuit.clbits[1], 0)]
    assert t_depth(result) <= 3


@pytest.mark.parametrize("basis", [None, ["rz", "sx", "cx"]])
def test_the_rest_gets_qiskits_clean_up(basis):
    circuit = gates(4, "ccx 0 1 2")
    for angle in (0.1, 0.2, 0.3, 0.4, 0.5):
        circuit.rx(angle, 3)
        circuit.rz(angle, 3)
    result = transpile(circuit, basis_gates=basis, optimization_level=1, **OURS)
    assert_equal(result, circuit)
    assert t_depth(result) <= 3
    assert inexact_count(result) <= 3


def with_gates(width, *steps):
    circuit = QuantumCircuit(width)
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return circuit


@LEVELS
@pytest.mark.parametrize("basis", [None, BASIS])
@pytest.mark.parametrize(
    ("circuit", "count"),
    [
        (gates(1, "x 0; z 0; x 0; z 0"), 0),
        (gates(1, "t 0; x 0; t 0; x 0"), 0),
        (with_gates(1, ("ry", np.pi / 4, 0)), 1),
        (with_gates(1, ("ry", -np.pi / 4, 0)), 1),
        (with_gates(1, ("ry", np.pi / 2, 0), ("append", U2Gate(np.pi / 2, np.pi), [0])), 0),
        (gates(3, "t 0; swap 0 1; swap 1 2; tdg 2; cx 0 1"), 0),
        (QuantumCircuit(2, global_phase=0.5), 0),
    ],
    ids=["phase", "phase of T", "ry", "-ry", "Cliffords", "swaps", "empty"],
)
def test_faults_reported_against_other_optimizers(level, basis, circuit, count):
    result = transpile(circuit, basis_gates=basis, optimization_level=level, **OURS)
    assert_equal(result, circuit)
    assert t_count(result) == count


@LEVELS
def test_resets_symbols_and_barriers_keep_rotations_apart(level):
    def run(circuit):
        return transpile(circuit, optimization_level=level, **OURS)

    assert [
        i.name
        for i in run(gates(1, "h 0; t 0; h 0; reset 0; h 0; tdg 0")).data
        if i.name in ("t", "tdg", "reset")
    ][1] == "reset"
    theta = Parameter("theta")
    symbolic = with_gates(2, ("t", 1), ("cx", 0, 1), ("rz", theta, 1), ("cx", 0, 1), ("t", 1))
    assert_equal(run(symbolic).assign_parameters([0.7]), symbolic.assign_parameters([0.7]))
    assert t_count(run(symbolic)) == 0
    wide = run(
        with_gates(
            130,
            ("t", range(130)),
            ("barrier",),
            ("t", range(130)),
            ("barrier", range(70)),
            ("tdg", range(130)),
        )
    )
    assert (t_count(wide), wide.count_ops()["barrier"]) == (130 + 2 * 70, 2)
    assert run(QuantumCircuit()).size() == 0


def run_python(code, **environment):
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_an_unrelated_transpile_does_not_import_numba():
    code = "import sys, qiskit; c = qiskit.QuantumCircuit(2); c.cs(0, 1); "
    code += "qiskit.transpile(c, basis_gates=['u', 'cx'])"
    assert (
        run_python(f"{code}; print('qiskit_tdepth' in sys.modules, 'numba' in sys.modules)") == "True False\n"
    )


def test_processes_and_a_read_only_install_give_the_same_circuits():
    expected = "".join(
        f"{qasm2.dumps(transpile(toffoli_chain(k), basis_gates=BASIS, **ALL))}\n" for k in (3, 4)
    )
    code = (
        "import qiskit, qiskit.qasm2; from qiskit_tdepth.benchmark.generators import toffoli_chain\n"
        "circuits = [toffoli_chain(3), toffoli_chain(4)]\n"
        f"for c in qiskit.transpile(circuits, basis_gates={BASIS}, num_processes={{}}, **{ALL}):\n"
        "    print(qiskit.qasm2.dumps(c))"
    )
    assert run_python(code.replace("{}", "2"), QISKIT_PARALLEL="TRUE", PYTHONHASHSEED="1") == expected
    no_cache = (
        "from qiskit_tdepth.support.kernels import cache; cache.first_writable = lambda folders: None\n"
    )
    assert run_python(no_cache + code.replace("{}", "1"), PYTHONHASHSEED="2") == expected


def test_a_helper_that_has_run_can_be_pickled_as_qiskits_pool_does():
    circuit, manager = gates(3, "ccx 0 1 2; ccx 1 2 0"), generate_tdepth_pass_manager(3, basis_gates=BASIS)
    first = manager.run(circuit)
    assert dill.loads(dill.dumps(manager)).run(circuit) == first


def test_numba_without_its_compiler_is_named():
    command = [sys.executable, "-c", "from qiskit_tdepth import optimize"]
    run = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert "TDepthError" in run.stderr and "unset NUMBA_DISABLE_JIT" in run.stderr
