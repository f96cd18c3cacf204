"""Irregular targets and pipelines: where default Qiskit succeeds we do too, valid, equal and no deeper."""

import numpy as np
import oracles
import pytest
from hypothesis import given, reject, settings
from oracles import BASIS, STANDARD, approximated_depth, assert_equal, distance, gates, seeds, steps
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import BreakLoopOp, ForLoopOp, IfElseOp, Instruction, Parameter, library
from qiskit.circuit.classical import types
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary
from qiskit.transpiler import CouplingMap, PassManager, Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import HLSConfig

from qiskit_tdepth import TDepthOptimization, generate_tdepth_pass_manager, optimize, t_depth

pytestmark = [
    pytest.mark.filterwarnings("ignore::qiskit_tdepth.errors.ApproximationWarning"),
    pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning"),
]
TOFFOLIS = gates(3, "ccx 0 1 2; ccx 1 2 0")
LOCAL = dict.fromkeys(["h", "s", "sdg", "x", "t", "tdg"])
PAIRS = [(a, b) for a in range(3) for b in range(3) if a != b]


def keyword(circuit, **options):
    return transpile(circuit, optimization_method="tdepth", **options)


def plugins(circuit, **options):
    return keyword(circuit, init_method="tdepth", unitary_synthesis_method="tdepth", **options)


def helper(circuit, **options):
    return generate_tdepth_pass_manager(**options).run(circuit)


WAYS = pytest.mark.parametrize("way", [keyword, plugins, helper])


def device(width, where):
    """Build a target with control flow from each gate's qubits, where None stands for every qubit."""
    target = Target(num_qubits=width)
    for name, places in {**where, "measure": None}.items():
        target.add_instruction(STANDARD[name], dict.fromkeys(places or [(q,) for q in range(width)]))
    target.add_instruction(IfElseOp, name="if_else")
    target.add_instruction(ForLoopOp, name="for_loop")
    return target


def off_target(circuit, target):
    found = {(step.name, on) for step, on in steps(circuit) if step.name not in ("barrier", "store")}
    return [step for step in found if not target.instruction_supported(*step)]


def random_target(rng, width):
    """A tree and some more edges, each with its own gates and direction, and qubits that differ too."""
    sets = [
        BASIS,
        ["h", "s", "t"],
        ["h", "t", "tdg"],
        ["h", "sdg", "sx", "tdg"],
        ["rz", "sx", "x"],
        ["u"],
        [*BASIS, "rz"],
    ]
    where = dict.fromkeys(name for name in sets[rng.integers(len(sets))] if name != "cx")
    for name in set(where) & {"x", "y", "z", "sdg"} if "s" in where else ():
        where[name] = [(q,) for q in range(width) if q == 0 or rng.random() < 0.6]
    if "t" in where and rng.random() < 0.15:
        where |= {name: [(q,) for q in range(width - 1)] for name in set(where) & {"t", "tdg"}}
    names = rng.choice(["cx", "cz", "ecr"], rng.integers(1, 3), replace=False)
    edges = {(int(rng.integers(q)), q) for q in range(1, width) for _ in range(rng.integers(1, 3))}
    for edge in sorted(edges):
        where.setdefault(str(rng.choice(names)), []).extend(
            [[edge], [edge[::-1]], [edge, edge[::-1]]][rng.integers(3)]
        )
    target = device(width, dict(sorted(where.items())))
    if rng.random() < 0.2:
        target.add_instruction(BreakLoopOp, name="break_loop")
    return target


def library_circuit(rng, width):
    angle, circuit = lambda: rng.uniform(0.1, 3), QuantumCircuit(width)
    exact = [library.CCXGate, library.TGate, library.HGate, library.CXGate, library.CSGate, library.SwapGate]
    exact += [library.CHGate, library.CSwapGate, library.iSwapGate, lambda: library.QFTGate(2)]
    exact += [lambda: library.HalfAdderGate(1), lambda: library.PermutationGate([1, 2, 0])]
    exact += [
        lambda: library.IntegerComparatorGate(2, 3),
        lambda: library.UnitaryGate(Operator(library.CHGate())),
    ]
    inexact = [
        lambda: library.RZGate(angle()),
        lambda: library.RYGate(angle()),
        lambda: library.CPhaseGate(angle()),
    ]
    inexact += [lambda: library.RXXGate(angle()), lambda: library.UGate(angle(), angle(), angle())]
    inexact += [lambda: library.QFTGate(3), lambda: library.MCXGate(3), lambda: library.CRYGate(angle())]
    inexact += [lambda: library.UnitaryGate(random_unitary(4, seed=rng))]
    inexact += [lambda: library.PauliEvolutionGate(SparsePauliOp(["XY", "ZZ"]), angle())]
    makers = exact + inexact * (rng.random() < 0.6)
    for _ in range(rng.integers(1, 8)):
        if (gate := makers[rng.integers(len(makers))]()).num_qubits <= width:
            circuit.append(gate, rng.permutation(width)[: gate.num_qubits].tolist())
    return circuit


@given(seeds)
@settings(max_examples=settings().max_examples // 2)
def test_random_targets_and_library_gates(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(2, 6))
    target, circuit = random_target(rng, width), library_circuit(rng, width)
    options = {"target": target, "optimization_level": int(rng.integers(4)), "seed_transpiler": 1}
    options["qubits_initially_zero"] = False
    try:
        default = transpile(circuit, **options)
    except TranspilerError:
        reject()
    most = np.inf if off_target(default, target) else approximated_depth(default)
    for way in (keyword, helper):
        result = way(circuit, **options)
        assert not off_target(result, target) or most == np.inf
        assert distance(result, circuit) < 1e-9 + 2 * distance(default, circuit)
        depth = approximated_depth(result)
        assert depth <= most
        most = depth if not off_target(result, target) else most


@WAYS
@pytest.mark.parametrize(
    ("circuit", "target", "depth"),
    [
        (TOFFOLIS, device(3, {**LOCAL, "cx": [(0, 1), (1, 0)], "cz": [(1, 2), (2, 1)]}), 3),
        (TOFFOLIS, device(3, {**LOCAL, "ecr": [(1, 0)], "cy": [(1, 2)]}), 3),
        (
            gates(3, "t 0; cx 1 0; t 0; cx 2 0; t 0"),
            device(3, {**LOCAL, "t": [(0,)], "tdg": [(0,)], "cx": PAIRS}),
            3,
        ),
        (TOFFOLIS, device(3, {**LOCAL, "t": [(0,), (2,)], "tdg": [(0,), (2,)], "cx": PAIRS}), 5),
        (TOFFOLIS, device(3, {**dict.fromkeys(["h", "t", "tdg"]), "cx": PAIRS}), 6),
    ],
    ids=["cx and cz", "ecr and cy", "T on one qubit", "T on two", "no S"],
)
def test_irregular_targets(way, circuit, target, depth):
    result = way(circuit, target=target, initial_layout=[0, 1, 2], optimization_level=1)
    assert not off_target(result, target)
    assert_equal(result, circuit)
    assert oracles.t_depth(result) <= depth


@WAYS
def test_further_instructions_in_the_target(way):
    target = device(3, {**LOCAL, "cx": PAIRS})
    target.add_instruction(BreakLoopOp, name="break_loop")
    target.add_instruction(Instruction("measure_2", 1, 1, []), {(0,): None})
    circuit = QuantumCircuit(3, 1)
    with circuit.for_loop(range(3)):
        circuit.ccx(0, 1, 2)
        circuit.append(target.operation_from_name("measure_2"), [0], [0])
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    result = way(circuit, target=target, initial_layout=[0, 1, 2])
    assert not off_target(result, target)
    assert t_depth(result) == 9


@WAYS
def test_a_store_inside_control_flow_on_one_way_edges(way):
    target, circuit = (
        device(3, {**dict.fromkeys(["rz", "sx", "x"]), "cx": [(0, 1), (1, 2)]}),
        QuantumCircuit(3),
    )
    flag = circuit.add_input("flag", types.Bool())
    body = gates(3, "cx 0 1; t 1; cx 1 2; t 2; t 0; cx 0 1; t 1; cx 1 2; tdg 2; h 0")
    with circuit.if_test(flag):
        circuit.compose(body.compose(body), inplace=True)
        circuit.store(flag, False)
    result = way(circuit, target=target, initial_layout=[0, 1, 2])
    assert not off_target(result, target)
    assert "store" in [step.name for step, _ in steps(result)]
    assert t_depth(result) < t_depth(circuit)


ISLANDS = CouplingMap([(a + at, b + at) for at in (0, 3) for a, b in PAIRS])
LADDER = gates(4, "cx 0 1; t 1; cx 1 2; t 2; cx 2 3; t 3; cx 1 0; t 0; cx 2 1; t 1; cx 3 2; t 2")


@pytest.mark.parametrize(
    "way", [keyword, plugins, helper, lambda c, **o: transpile(c, init_method="tdepth", **o)]
)
@pytest.mark.parametrize(
    ("circuit", "options"),
    [
        (
            LADDER,
            {
                "coupling_map": CouplingMap.from_line(4),
                "routing_method": "none",
                "initial_layout": [0, 1, 2, 3],
            },
        ),
        (
            gates(6, "ccx 0 1 2; ccx 1 2 0; ccx 3 4 5; cs 3 5"),
            {"coupling_map": ISLANDS, "optimization_level": 1},
        ),
        (TOFFOLIS, {"basis_gates": ["rz", "sx", "x", "cz"], "translation_method": "synthesis"}),
    ],
    ids=["no routing", "a disconnected map", "translation by synthesis"],
)
def test_pipeline_options(way, circuit, options):
    options = {"basis_gates": BASIS, "seed_transpiler": 1} | options
    result = way(circuit, **options)
    assert not off_target(
        result, Target.from_configuration(options["basis_gates"], None, options.get("coupling_map"))
    )
    assert_equal(result, circuit)
    assert approximated_depth(result) <= approximated_depth(transpile(circuit, **options))


def test_each_part_of_a_disconnected_map_gains():
    circuit = QuantumCircuit(6)
    for _ in range(2):
        circuit.compose(gates(6, "ccx 0 1 2; ccx 1 2 0; ccx 3 4 5; ccx 4 5 3; barrier"), inplace=True)
    result = TDepthOptimization(coupling_map=ISLANDS)(circuit)
    assert_equal(result, circuit)
    assert oracles.t_depth(result) == 6


@WAYS
def test_toffoli_gates_stay_where_the_basis_has_no_t_gates(way):
    assert way(TOFFOLIS, basis_gates=["ccx", "h", "x", "cx"]).count_ops() == {"ccx": 2}


@pytest.mark.parametrize("way", [keyword, plugins])
def test_the_plugins_keep_toffoli_gates_where_the_basis_has_them(way):
    assert way(TOFFOLIS, basis_gates=["ccx", *BASIS]).count_ops() == {"ccx": 2}


def test_gates_inside_control_flow_are_routed():
    circuit = QuantumCircuit(5, 1)
    with circuit.for_loop(range(2)):
        with circuit.if_test((0, 1)):
            circuit.ccx(0, 2, 4)
        with circuit.if_test((0, 0)):
            circuit.break_loop()
    result = TDepthOptimization(coupling_map=CouplingMap.from_line(5))(circuit)
    found = [(step, on) for step, on in steps(result) if step.is_standard_gate()]
    assert all(max(on) - min(on) <= 1 for _, on in found)
    taken = QuantumCircuit(5)
    for step, on in found:
        taken.append(step.operation, on)
    assert Operator(taken).equiv(gates(5, "ccx 0 2 4"))
    assert all(len(on) == 5 for step, on in steps(result) if step.name == "break_loop")


@pytest.mark.parametrize("way", [plugins, helper])
def test_init_honours_hls_config(way):
    circuit = QuantumCircuit(12)
    circuit.mcx(list(range(5)), 5)
    result = way(circuit, basis_gates=["u", "cx"], hls_config=HLSConfig(mcx=["noaux_v24"]))
    assert max(max(on) for _, on in steps(result)) == 5


def on_inputs(gate, spares):
    circuit = QuantumCircuit(gate.num_qubits + spares)
    circuit.h(range(gate.num_qubits))
    circuit.append(gate, range(gate.num_qubits))
    return circuit


@pytest.mark.parametrize(
    "circuit",
    [
        on_inputs(library.IntegerComparatorGate(16, 12345), 16),
        on_inputs(library.MCPhaseGate(np.pi, 5), 5),
        on_inputs(library.QFTGate(4), 0).compose(library.QFTGate(4).inverse()),
    ],
    ids=["comparator", "multi-controlled phase", "a gate and its inverse"],
)
def test_init_adds_to_qiskits_synthesis(circuit):
    depths = [
        oracles.t_depth(way(circuit, basis_gates=BASIS)) for way in (transpile, keyword, plugins, helper)
    ]
    assert max(depths[2:]) <= depths[1] <= depths[0]


@pytest.mark.parametrize("coupling", [None, CouplingMap.from_line(4)])
def test_ancillas_after_an_elided_swap(coupling):
    manager = generate_preset_pass_manager(2, basis_gates=BASIS, coupling_map=coupling, seed_transpiler=1)
    manager.post_init = PassManager([TDepthOptimization(ancillas=1)])
    circuit = gates(3, "ccx 0 1 2; swap 0 2")
    assert_equal(manager.run(circuit), circuit)


def test_start_times_are_not_left_stale():
    backend = GenericBackendV2(3, seed=1)
    scheduled = transpile(TOFFOLIS, backend, scheduling_method="alap", optimization_level=0)
    manager = generate_preset_pass_manager(0, backend, scheduling_method="alap")
    manager.post_scheduling = PassManager([TDepthOptimization()])
    for result in (optimize(scheduled), manager.run(TOFFOLIS)):
        with pytest.raises(AttributeError, match="not scheduled"):
            _ = result.op_start_times
    assert len(scheduled.op_start_times) == len(scheduled.data)


@pytest.mark.parametrize("basis", [["h", "t", "tdg", "cx"], ["h", "t", "tdg", "x", "z", "cz"]])
def test_a_basis_without_s_keeps_the_gain(basis):
    circuit = oracles.random_circuit(3, 7, 14, ["ccx", "ccx", "cx"])
    result = keyword(circuit, basis_gates=basis, optimization_level=1)
    assert set(result.count_ops()) <= set(basis)
    assert_equal(result, circuit)
    assert oracles.t_depth(result) <= 0.6 * oracles.t_depth(
        transpile(circuit, basis_gates=basis, optimization_level=1)
    )


def test_symbols_in_a_clifford_rz_basis():
    theta, circuit = Parameter("theta"), QuantumCircuit(4)
    for pair in [(0, 1), (1, 2), (2, 3), (0, 1)]:
        circuit.rzz(theta, *pair)
    for way in (keyword, plugins, helper):
        result = way(circuit, basis_gates=[*BASIS, "rz"])
        assert result.depth(lambda step: step.name == "rz") == 1
        assert_equal(result.assign_parameters([0.3]), circuit.assign_parameters([0.3]))
