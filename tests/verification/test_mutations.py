"""Neither checker calls a changed circuit equal, and both accept right results."""

import channels
import numpy as np
import pytest
from hypothesis import given, settings
from oracles import gates, random_circuit, seeds
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, Clbit, IfElseOp, Parameter, Qubit, library
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary
from qiskit.transpiler import CouplingMap, PassManager

from qiskit_tdepth import TDepthOptimization, check_equivalence, optimize

WIDTH = 4


def certified(circuit, **options):
    manager = PassManager([TDepthOptimization(effort=1, verify=True, **options)])
    return manager.run(circuit), manager.property_set["tdepth_report"]


def alone(operation, spares=0):
    circuit = QuantumCircuit(operation.num_qubits + spares)
    circuit.append(operation, range(operation.num_qubits))
    return circuit


def measuring_body(rng):
    body = QuantumCircuit([Qubit(), Qubit(), Clbit(), Clbit()])
    body.compose(random_circuit(rng, 2, 3), inplace=True)
    body.measure(0, 0)
    return body


def dynamic_circuit(rng):
    """Draw an AND that is undone, and then gates among matrices, measurements, branches and loops."""
    circuit = QuantumCircuit(WIDTH, 2).compose(gates(WIDTH, "ccx 0 1 3; cx 3 2; t 2; h 2; ccx 0 1 3"))
    for kind in rng.permutation(7)[:4]:
        circuit.compose(random_circuit(rng, WIDTH, 3), inplace=True)
        a, b, c, d = rng.permutation(WIDTH).tolist()
        bit = int(rng.integers(2))
        if kind == 0:
            circuit.unitary(random_unitary(2, rng), [a])
        elif kind == 1:
            matrix = library.UnitaryGate(Operator(library.RZGate(rng.random())))
            circuit.append(matrix.power(2**11, annotated=True), [a])
        elif kind == 2:
            circuit.measure(a, bit)
            circuit.if_test((bit, 1), random_circuit(rng, 2, 4), [b, c], [])
        elif kind == 3:
            circuit.for_loop(range(1), None, measuring_body(rng), [a, b], [0, 1])
        elif kind == 4:
            circuit.mcx([a, b, c], d)
        elif kind == 5:
            circuit.append(library.HalfAdderGate(1), [a, b, c])
        else:
            circuit.for_loop(range(3), None, random_circuit(rng, 2, 4), [a, b], [])
    return circuit


def nudged(operation):
    """Change a matrix by less than Qiskit's == sees."""
    if isinstance(operation, AnnotatedOperation):
        return AnnotatedOperation(nudged(operation.base_op), operation.modifiers)
    return library.UnitaryGate(Operator(operation).data @ library.PhaseGate(8e-6).to_matrix())


def with_bits_reversed(body):
    result = QuantumCircuit([*body.qubits, *body.clbits[::-1]], global_phase=body.global_phase)
    for step in body.data:
        result.append(step)
    return result


def changes(circuit, step, rng):
    """Yield the kind of each change to one instruction, and what then stands in its place."""
    operation = step.operation
    yield "gate", []
    if len(step.qubits) > 1:
        yield "wires", [step.replace(qubits=step.qubits[::-1])]
    if step.name == "unitary" or (step.name == "annotated" and operation.base_op.name == "unitary"):
        yield "matrix", [step.replace(nudged(operation))]
    if step.name == "rz":
        yield "angle", [step.replace(library.RZGate(step.params[0] + 1e-4))]
    if step.name == "measure":
        yield from (("bits", [step.replace(clbits=[bit])]) for bit in circuit.clbits if bit != step.clbits[0])
    if step.name == "if_else":
        bit, value = operation.condition
        conditions = [(bit, 1 - value), *((other, value) for other in circuit.clbits if other != bit)]
        yield from (("condition", [step.replace(IfElseOp(own, *operation.blocks))]) for own in conditions)
    if step.is_control_flow():
        [body] = operation.blocks
        shorter = body.copy()
        if shorter.data:
            del shorter.data[rng.integers(len(body.data))]
        yield "body", [step.replace(operation.replace_blocks([shorter]))]
        if body.num_clbits > 1:
            yield "bits", [step.replace(operation.replace_blocks([with_bits_reversed(body)]))]
    if circuit.num_qubits > WIDTH:
        yield "ancilla", [step, CircuitInstruction(library.XGate(), circuit.qubits[-1:])]
        yield "ancilla", [step, CircuitInstruction(library.CXGate(), [circuit.qubits[0], circuit.qubits[-1]])]


def mutants(circuit, rng):
    """Yield one changed circuit of each kind that can be made."""
    by_kind = {}
    for place, step in enumerate(circuit.data):
        for kind, steps in changes(circuit, step, rng):
            by_kind.setdefault(kind, []).append((place, steps))
    for kind, options in by_kind.items():
        place, steps = options[rng.integers(len(options))]
        mutant = circuit.copy_empty_like()
        for step in [*circuit.data[:place], *steps, *circuit.data[place + 1 :]]:
            mutant.append(step)
        yield kind, mutant


@pytest.mark.parametrize(
    ("options", "kinds"),
    [
        ({}, {"gate", "wires", "matrix", "bits", "condition", "body"}),
        ({"error": 0, "ancillas": 1}, {"matrix", "angle", "ancilla"}),
        ({"error": 0, "ancillas": 1, "clean_qubits": [3], "feed_forward": True}, {"bits", "condition"}),
    ],
    ids=["plain", "ancilla", "feed-forward"],
)
def test_no_change_that_a_simulator_sees_is_called_equal(options, kinds):
    clean, seen = options.get("clean_qubits", ()), set()

    @settings(max_examples=8)
    @given(seeds)
    def check(seed):
        rng = np.random.default_rng(seed)
        before = dynamic_circuit(rng)
        after, report = certified(before, **options)
        stated = {"clean_qubits": clean, "error": report.error or 0}
        assert channels.channel_gap(before, after, clean) < 1e-8
        assert check_equivalence(before, after, certificate=report.certificate, **stated) == "equal"
        assert check_equivalence(before, after, **stated) != "different"
        pairs = [(kind, before, mutant) for kind, mutant in mutants(after, rng)]
        pairs += [(kind, mutant, after) for kind, mutant in mutants(before, rng)]
        for kind, first, second in pairs:
            if channels.channel_gap(first, second, clean) > 1e-6:
                seen.add(kind)
                for certificate in (report.certificate, None):
                    verdict = check_equivalence(first, second, certificate=certificate, **stated)
                    assert verdict in ("different", "unchecked"), (kind, certificate)

    check()
    assert seen >= kinds


def is_told_apart(first, second, **options):
    certificate = certified(first, **options)[1].certificate
    verdicts = {check_equivalence(first, second, certificate=own) for own in (certificate, None)}
    return verdicts <= {"different", "unchecked"}


def test_a_hamiltonian_is_compared_to_its_last_digit():
    first, second = (alone(library.HamiltonianGate(np.diag([top, -1.0]), 1e5)) for top in (1, 1 + 9e-6))
    assert is_told_apart(first, second)


@pytest.mark.parametrize("function", [abs, lambda a: 100 - abs(100 - a), lambda a: a.sin().arcsin()])
def test_expressions_that_agree_only_on_some_range(function):
    angle = Parameter("a")
    assert is_told_apart(alone(library.RZGate(angle)), alone(library.RZGate(function(angle))), error=0)


def test_rounding_does_not_add_up_unseen_in_a_loop():
    def loop(angle):
        circuit = QuantumCircuit(1)
        circuit.for_loop(range(10**12), None, alone(library.RZGate(angle)), [0], [])
        return circuit

    assert is_told_apart(loop(1.5e-12), loop(0))


def test_an_ancilla_left_in_one_is_seen_past_the_dense_width():
    wide = gates(22, "; ".join(f"h {qubit}" for qubit in range(22)))
    assert check_equivalence(wide, gates(1, "x 0").tensor(wide)) in ("different", "unchecked")


def test_the_error_is_in_operator_norm():
    for _ in range(40):  # the verdict must not depend on the random states
        assert check_equivalence(QuantumCircuit(10), alone(library.MCXGate(9)), error=0.1) == "different"
    phase = alone(library.MCPhaseGate(0.2, 6))
    assert check_equivalence(QuantumCircuit(7), phase, error=0.09) == "different"
    assert check_equivalence(QuantumCircuit(7), phase, error=0.21) == "equal"


def test_product_formulas_are_accepted():
    circuit = alone(library.PauliEvolutionGate(SparsePauliOp(["XX", "ZI"]), 0.7), 1)
    assert check_equivalence(circuit, optimize(circuit, error=0)) == "equal"
    circuit.append(library.RYGate(0.3).control(2, annotated=True), range(3))
    assert certified(circuit, error=1e-3)[1].verification == "equal"


def test_routed_feed_forward_is_accepted():
    circuit = QuantumCircuit(5, 2)
    circuit.mcx([0, 1, 3], 4)
    circuit.compose(gates(5, "ccx 0 1 3; ccx 2 3 4; ccx 0 1 3"), inplace=True)
    line = CouplingMap.from_line(5)
    after, report = certified(circuit, clean_qubits=[3, 4], feed_forward=True, error=0, coupling_map=line)
    assert report.verification == "equal"
    assert channels.channel_gap(circuit, after, [3, 4]) < 1e-8


def test_clean_qubits_may_be_objects():
    circuit = gates(3, "ccx 0 1 2")
    clean = circuit.qubits[2:]
    assert check_equivalence(circuit, optimize(circuit, clean_qubits=clean), clean_qubits=clean) == "equal"


def test_a_poorly_fitted_phase_shows_no_difference():
    """Each final outcome has a phase of its own, and one with a tiny amplitude says little about it."""
    circuit = random_circuit(1, 8, 200)
    near = circuit.copy()
    near.rx(1.6e-3, 0)
    near.t(range(8))
    pair = circuit.measure_all(inplace=False), near.measure_all(inplace=False)
    assert "different" not in {check_equivalence(*pair, error=1e-3) for _ in range(10)}
    assert check_equivalence(*pair, error=1e-4) == "different"
    # The mean phase is twice as far from the last state's as the best one is.
    assert check_equivalence(QuantumCircuit(4), alone(library.MCPhaseGate(0.2, 3)), error=0.11) != "different"
