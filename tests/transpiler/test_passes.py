import pickle
from concurrent.futures import ThreadPoolExecutor

import oracles
import pytest
from oracles import assert_equal, gates, lowered, random_circuit
from qiskit import QuantumCircuit
from qiskit.circuit import BreakLoopOp, ClassicalRegister, Parameter, QuantumRegister
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, PassManager

from qiskit_tdepth import TDepthOptimization, errors, optimize, t_count, t_depth
from qiskit_tdepth.benchmark.generators import toffoli_chain
from qiskit_tdepth.optimizer import windows
from qiskit_tdepth.transpiler import passes

TWO_TOFFOLIS = gates(3, "ccx 0 1 2; ccx 1 2 0")


def test_the_report():
    manager = PassManager([TDepthOptimization(verify=True)])
    result = manager.run(TWO_TOFFOLIS)
    report = manager.property_set["tdepth_report"]
    assert report.before == (8, 14, 12)
    assert report.after == (3, oracles.t_count(result), oracles.cx_count(result))
    assert (report.blocks_tried, report.blocks_replaced, report.blocks_proved, report.verification) == (
        1,
        1,
        1,
        "equal",
    )
    assert "T-depth       8      3" in str(report)
    assert "<td>T-depth</td><td>8</td><td>3</td>" in report._repr_html_()


@pytest.mark.parametrize(
    ("stage", "circuit", "depth"),
    [
        (passes.MergeRotations, gates(2, "t 1; cx 0 1; cx 0 1; t 1; h 1; t 0"), 1),
        (passes.ScheduleRotations, gates(4, "ccz 0 1 2; h 3"), 3),
        (passes.ApplyParityIdentities, gates(4, "ccz 0 1 2; h 3"), 2),
        (passes.ResynthesizeBlocks, TWO_TOFFOLIS, 3),
    ],
)
def test_each_stage_works_alone(stage, circuit, depth):
    result = stage()(circuit)
    assert_equal(result, circuit)
    assert oracles.t_depth(result) == depth < oracles.t_depth(lowered(circuit))


def test_max_block_width():
    assert oracles.t_depth(TDepthOptimization(max_block_width=2)(TWO_TOFFOLIS)) > 3


def test_repeated_blocks_are_solved_once():
    circuit = QuantumCircuit(3, 1)
    for wires in ([0, 1, 2], [2, 0, 1], [1, 2, 0]):
        with circuit.if_test((0, 1)):
            circuit.compose(oracles.lowered(TWO_TOFFOLIS), wires, inplace=True)
    windows._solve_once.cache_clear()
    assert t_depth(optimize(circuit)) == 9
    assert windows._solve_once.cache_info()[:2] == (2, 1)


def test_ancillas_on_a_coupling_map_are_refused():
    with pytest.raises(errors.OptionError, match="coupling map"):
        TDepthOptimization(ancillas=1, coupling_map=CouplingMap.from_line(3))(TWO_TOFFOLIS)


def dynamic_circuit():
    data, flags, theta = QuantumRegister(3, "data"), ClassicalRegister(2, "flags"), Parameter("theta")
    given = expr.Var.new("given", types.Bool())
    circuit = QuantumCircuit(
        data, flags, inputs=[given], name="dynamic", metadata={"k": [1]}, global_phase=theta
    )
    seen = circuit.add_var("seen", False)
    circuit.ccx(0, 1, 2)
    circuit.measure([0, 1], [0, 1])
    circuit.store(seen, flags[0])
    with circuit.if_test((flags[0], 1)) as otherwise:
        circuit.ccx(0, 1, 2)
        with circuit.if_test((flags[1], 0)):
            circuit.ccx(2, 1, 0)
    with otherwise:
        circuit.cs(0, 1)
    with circuit.while_loop(expr.logic_and(given, seen)):
        circuit.ccz(0, 1, 2)
        circuit.store(seen, False)
    with circuit.for_loop(range(2)):
        circuit.cswap(0, 1, 2)
    with circuit.switch(flags) as case:
        with case(0, 3):
            circuit.ccx(1, 2, 0)
        with case(case.DEFAULT):
            circuit.rz(theta, 0)
    with circuit.box():
        circuit.ccx(0, 2, 1)
    return circuit


def skeleton(circuit):
    """Describe the control flow, and give the unitary of each stretch of gates between."""
    parts, stretch = (
        [],
        QuantumCircuit(circuit.qubits, global_phase=0 if circuit.parameters else circuit.global_phase),
    )
    for instruction in circuit.data:
        operation = instruction.operation
        if instruction.is_control_flow():
            condition = getattr(operation, "condition", None) or getattr(operation, "target", None)
            parts.append((operation.name, condition, [skeleton(block) for block in operation.blocks]))
        elif instruction.is_standard_gate() and not instruction.is_parameterized():
            stretch.append(instruction)
    return parts, Operator(stretch) if not parts and not circuit.parameters else None


def test_control_flow_is_optimized_inside_and_otherwise_kept():
    circuit = dynamic_circuit()
    result = PassManager([TDepthOptimization()]).run(circuit)
    assert skeleton(result) == skeleton(circuit)
    assert (t_depth(circuit), t_depth(result)) == (32, 24)
    for attribute in ("name", "metadata", "qregs", "cregs", "parameters"):
        assert getattr(result, attribute) == getattr(circuit, attribute)
    assert set(result.iter_vars()) == set(circuit.iter_vars())


def test_a_condition_orders_operations_on_other_wires():
    circuit = QuantumCircuit(4, 1)
    circuit.ccx(0, 1, 2)
    circuit.h(2)
    circuit.measure(2, 0)
    circuit.h(2)
    circuit.if_test((circuit.clbits[0], 1), gates(1, "x 0"), [3], [])
    circuit.compose(gates(4, "t 3; h 3; t 3"), inplace=True)
    names = [instruction.name for instruction in optimize(circuit).data]
    assert names.index("measure") < names.index("if_else")


def test_nothing_moves_across_a_break():
    body, leave = QuantumCircuit(2, 1), QuantumCircuit(1, 1)
    leave.append(BreakLoopOp(1, 1), [0], [0])
    body.t(0)
    body.if_test((0, 1), leave, [1], [0])
    body.tdg(0)
    circuit = QuantumCircuit(2, 1)
    circuit.for_loop(range(1), None, body, [0, 1], [0])
    assert t_count(optimize(circuit)) == 2


def test_pickles_threads_and_caches_give_the_same_circuits():
    circuits = [toffoli_chain(3), random_circuit(1, 5, 30), random_circuit(2, 3, 40)] * 2
    windows._solve_once.cache_clear()
    serial = [TDepthOptimization(effort=1)(circuit) for circuit in circuits]
    with ThreadPoolExecutor(3) as pool:
        threaded = list(
            pool.map(
                lambda circuit: pickle.loads(pickle.dumps(TDepthOptimization(effort=1)))(circuit), circuits
            )
        )
    assert (
        [list(c.data) for c in threaded]
        == [list(c.data) for c in serial]
        == [list(c.data) for c in serial[:3]] * 2
    )
