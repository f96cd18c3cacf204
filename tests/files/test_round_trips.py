"""Whatever is written must be read back as the same circuit, and ``--verify`` must see that."""

import itertools

import numpy as np
import pytest
from oracles import STANDARD, assert_equal
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import (
    ClassicalRegister,
    Clbit,
    Duration,
    Gate,
    Parameter,
    ParameterVector,
    QuantumRegister,
    Qubit,
    library,
)
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import random_unitary

from qiskit_tdepth.cli import main
from qiskit_tdepth.errors import CircuitFileError
from qiskit_tdepth.files.reading import parse_circuit
from qiskit_tdepth.files.reading_back import is_what_was_written
from qiskit_tdepth.files.writing import encode

GATES = [gate for gate in STANDARD.values() if isinstance(gate, Gate)]
A, B = Parameter("a"), Parameter("b")


def read_back(circuit, kind):
    encoded = encode(circuit, "x", kind)
    found = parse_circuit(encoded.data, "x")[0]
    assert kind == "qc" or is_what_was_written(found, circuit, encoded.phase, kind)
    found.global_phase += encoded.phase
    return found


def verdict(tmp_path, capsys, circuit, kind, *options):
    with open(tmp_path / "in.qpy", "wb") as file:
        qpy.dump(circuit, file)
    arguments = [str(tmp_path / "in.qpy"), "-o", str(tmp_path / f"out.{kind}"), "--effort", "1", *options]
    assert main(["optimize", *arguments, "--verify"]) == 0, capsys.readouterr().err
    return capsys.readouterr().err.split("verification: ")[1].splitlines()[0]


def scrambled_wires(rng, qubits, clbits):
    """Make a circuit with loose wires, and with registers that overlap or are out of order."""
    circuit = QuantumCircuit([Qubit() for _ in range(qubits)], [Clbit() for _ in range(clbits)])
    names = iter(rng.permutation(["q", "t", "case", "Reg", "a b;", "pi", "x", "im"]))
    for kind, wires in [(QuantumRegister, circuit.qubits), (ClassicalRegister, circuit.clbits)] * 2:
        places = rng.permutation(len(wires))[: rng.integers(2, 4)]
        places = sorted(places) if rng.random() < 0.5 else places
        circuit.add_register(kind(name=str(next(names)), bits=[wires[place] for place in places]))
    return circuit


class RandomProgram:
    """Draws circuits with every kind of control flow, classical expression and symbolic angle."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.circuit = scrambled_wires(self.rng, 4, 4)
        self.parameters = [A, Parameter("t"), *ParameterVector("θ", 12)[1::9]]
        self.flags = [self.circuit.add_input("flag", types.Bool())]
        self.numbers = [self.circuit.add_var("n", expr.lift(2, types.Uint(3)))]
        self.names = (f"v{number}" for number in itertools.count())
        self.block(6, depth=2, in_loop=False)

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def angle(self):
        a, b = self.pick(self.parameters), self.pick(self.parameters)
        return self.pick(
            [0.3, np.pi / 4, -1e-10, a, a / 2, 1 / (-(a + 2) * (b + 3)), a - (b - a * b), (a * b).sin()]
        )

    def number(self, depth=2):
        if not depth:
            source = self.pick([*self.circuit.cregs, *self.numbers, 5])
            return expr.cast(source, types.Uint(3))
        left, right = self.number(depth - 1), self.number(self.rng.integers(depth))
        operation = self.pick([expr.bit_and, expr.bit_xor, expr.bit_or, expr.add, expr.sub, expr.shift_left])
        return self.pick(
            [operation(left, right), operation(left, 1), operation(expr.lift(6), right), expr.bit_not(left)]
        )

    def truth(self, depth=1):
        if not depth:
            compare = self.pick([expr.equal, expr.not_equal, expr.less, expr.greater_equal])
            bit, register = self.pick(self.circuit.clbits), self.pick(self.circuit.cregs)
            return self.pick(
                [
                    expr.lift(bit),
                    self.pick(self.flags),
                    compare(self.number(), 2),
                    compare(register, 1),
                    expr.index(self.number(1), 1),
                    expr.index(register, 0),
                ]
            )
        operation = self.pick([expr.logic_and, expr.logic_or, expr.bit_xor, expr.equal])
        left, right = self.truth(0), self.truth(0)
        return self.pick(
            [operation(left, right), expr.logic_not(left), expr.logic_or(self.number(1), right), left]
        )

    def condition(self):
        bit, register = self.pick(self.circuit.clbits), self.pick(self.circuit.cregs)
        return self.pick([(bit, 0), (bit, 1), (register, 2), self.truth(), self.truth()])

    def block(self, length, depth, in_loop):
        flags, numbers = list(self.flags), list(self.numbers)
        for _ in range(length):
            if depth and self.rng.random() < 0.5:
                self.control_flow(depth - 1, in_loop)
            else:
                self.operation(in_loop)
        self.flags, self.numbers = flags, numbers

    def operation(self, in_loop):
        circuit, qubits = self.circuit, self.rng.permutation(4).tolist()
        match self.rng.integers(12):
            case 0:
                circuit.measure(qubits[0], qubits[1])
            case 1:
                self.pick([circuit.reset, circuit.barrier])(qubits[:2])
            case 2:
                circuit.store(self.pick([*circuit.clbits, *self.flags]), self.truth())
            case 3:
                self.numbers.append(circuit.add_var(next(self.names), self.number()))
            case 4:
                circuit.delay(20, qubits[0], unit=self.pick(["dt", "ns", "ps"]))
            case 5 if in_loop:
                with circuit.if_test(self.condition()):
                    self.pick([circuit.break_loop, circuit.continue_loop])()
            case _:
                gate = self.pick(GATES)
                circuit.append(
                    gate.base_class(*(self.angle() for _ in gate.params)), qubits[: gate.num_qubits]
                )

    def control_flow(self, depth, in_loop):
        circuit = self.circuit
        match self.rng.integers(6):
            case 0:
                with circuit.if_test(self.condition()) as otherwise:
                    self.block(2, depth, in_loop)
                if self.rng.random() < 0.5:
                    with otherwise:
                        self.block(2, depth, in_loop)
            case 1:
                with circuit.while_loop(self.condition()):
                    self.block(2, depth, True)
            case 2:
                with circuit.for_loop(self.pick([range(3), range(5, -2, -3), (4, 1), range(0)])) as index:
                    self.parameters.append(index)
                    self.block(2, depth, True)
                    self.parameters.pop()
            case 3:
                with circuit.switch(self.pick([circuit.clbits[1], circuit.cregs[0], self.number(1)])) as case:
                    for labels in self.pick([[(0,), (1,)], [(0, 1)], [(1,), (case.DEFAULT,)]]):
                        with case(*labels):
                            self.block(1, depth, in_loop)
            case 4:
                with circuit.box(**self.pick([{}, {"duration": 2.5, "unit": "us"}])):
                    self.block(2, depth, False)
            case _:
                with circuit.for_loop(range(2), expr.Var.new(next(self.names), types.Uint(3))) as index:
                    # Qiskit lets such a loop use no other variable.
                    circuit.store(circuit.clbits[0], expr.index(index, 1))
                    with circuit.if_test(expr.less(index, circuit.cregs[1])):
                        circuit.t(2)


def outline(circuit):
    """List the operations that are not gates, which a file must keep as they are."""
    for step in circuit.data:
        if not isinstance(step.operation, Gate):
            yield step.name
        for block in getattr(step.operation, "blocks", ()):
            yield list(outline(block))


@pytest.mark.parametrize("seed", range(25))
def test_random_programs_come_back(seed):
    circuit = RandomProgram(seed).circuit
    found = read_back(circuit, "qasm3")
    assert list(outline(found)) == list(outline(circuit))
    assert (found.num_parameters, found.num_clbits) == (circuit.num_parameters, circuit.num_clbits)


@pytest.mark.parametrize("seed", range(3))
def test_verify_accepts_random_programs(tmp_path, capsys, seed):
    assert verdict(tmp_path, capsys, RandomProgram(seed).circuit, "qasm3") == "equal"


@pytest.mark.parametrize("kind", ["qasm2", "qasm3", "qpy", "qc"])
def test_every_gate_comes_back_on_its_wires(kind):
    rng = np.random.default_rng(1)
    circuit = scrambled_wires(rng, 4, 3)
    others = [
        library.MCXGate(3, ctrl_state=5),
        library.UnitaryGate(random_unitary(4, seed=1)),
        library.QFTGate(3),
    ]
    for gate in [gate.base_class(*rng.uniform(-4, 4, len(gate.params))) for gate in GATES] + others:
        circuit.append(gate, rng.permutation(4)[: gate.num_qubits].tolist())
    assert_equal(read_back(circuit, kind), circuit)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["qasm2", "qasm3"])
def test_qiskit_finds_the_wires_in_their_order(seed, kind):
    circuit = scrambled_wires(np.random.default_rng(seed), 5, 5)
    circuit.measure(range(5), [1, 2, 3, 4, 0])
    text = encode(circuit, "x", kind).data.decode()
    found = qasm3.loads(text) if kind == "qasm3" else QuantumCircuit.from_qasm_str(text)
    places = [[found.find_bit(wire).index for wire in (*step.qubits, *step.clbits)] for step in found.data]
    assert places == [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0]]


@pytest.mark.parametrize("kind", ["qasm2", "qasm3"])
def test_a_condition_on_a_reversed_register(kind):
    circuit = QuantumCircuit([Qubit()], [Clbit() for _ in range(4)])
    circuit.add_register(register := ClassicalRegister(name="c", bits=circuit.clbits[2:0:-1]))
    for condition in ((register, 1), (circuit.clbits[3], 0)):
        with circuit.if_test(condition):
            circuit.x(0)
    found = read_back(circuit, kind)
    source, value = found.data[0].operation.condition
    assert {found.find_bit(bit).index: value >> place & 1 for place, bit in enumerate(source)} == {2: 1, 1: 0}


def test_symbolic_angles_keep_their_values_and_their_order():
    circuit = library.efficient_su2(3, reps=1)
    for angle in (
        1 / (-A * B),
        A - (B - A * B),
        (-A) ** 2,
        -(A**2),
        2**B,
        A / (B / 3),
        (A / 9).arcsin(),
        abs(A - 1),
    ):
        circuit.rzz(angle, 0, 1)
        circuit.rx(angle, 1)
    circuit.global_phase = A / (2 * B)
    values = np.linspace(0.1, 2, circuit.num_parameters)
    assert_equal(read_back(circuit, "qasm3").assign_parameters(values), circuit.assign_parameters(values))


def test_qiskit_reads_a_quotient_and_angles_are_not_rounded():
    circuit = QuantumCircuit(1)
    for angle in (1 / (-A * B), 1e-10, np.pi / 4 + 1e-10, 3 * np.pi / 8):
        circuit.rz(angle, 0)
    text = encode(circuit, "x", "qasm3").data.decode()
    found = qasm3.loads(text).assign_parameters([0.5, 4])
    assert [step.params[0] for step in found.data] == [-0.5, 1e-10, np.pi / 4 + 1e-10, 3 * np.pi / 8]
    assert "rz(3*pi/8)" in text


def test_durations_and_floats_come_back():
    circuit = QuantumCircuit(2)
    gap, level = circuit.add_stretch("gap"), circuit.add_input("level", types.Float())
    wait = circuit.add_var("wait", expr.lift(Duration.ns(30.0)))
    circuit.delay(expr.add(expr.mul(gap, 2), Duration.dt(8)), 0)
    with circuit.if_test(expr.less(expr.mul(level, -0.5), expr.div(wait, Duration.us(1.0)))):
        circuit.x(1)
    assert list(outline(read_back(circuit, "qasm3"))) == ["store", "delay", "if_else", []]


def wide_program():
    circuit = QuantumCircuit(30, 2)
    circuit.h(range(30))
    circuit.rzz(0.3, 3, 4)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((circuit.clbits[1], 0)) as otherwise:
        circuit.ccx(5, 6, 7)
        circuit.sxdg(5)
    with otherwise:
        circuit.t(8)
    return circuit


@pytest.mark.parametrize("kind", ["qasm2", "qasm3", "qpy"])
def test_verify_needs_no_simulation(tmp_path, capsys, kind):
    assert verdict(tmp_path, capsys, wide_program(), kind) == "equal"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("!c[1]", "c[1]"),
        ("!c[1]", "!c[0]"),
        ("c[0] = measure", "c[1] = measure"),
        ("rz(0.3)", "rz(0.3000001)"),
        ("t q[8]", "t q[9]"),
        ("t q[8]", "t q[8]; gphase(0.1)"),
        ("h q[0]", "h q[0]; gphase(0.1)"),
        ("} else {", ""),
        ("[0:2]", "[0:3]"),
        ("case 1", "case 2"),
        ("(a*b)", "a*b"),
        ("c ^ 1", "c | 1"),
    ],
)
def test_a_changed_file_is_not_taken_for_the_circuit(old, new):
    circuit = wide_program()
    with circuit.for_loop(range(3)), circuit.switch(expr.bit_xor(circuit.cregs[0], 1)) as case, case(1):
        circuit.rx(1 / (A * B), 0)
    text = encode(circuit, "x", "qasm3").data.decode()
    assert old in text
    for content, expected in ((text, True), (text.replace(old, new), False)):
        assert is_what_was_written(parse_circuit(content.encode(), "x")[0], circuit, 0, "qasm3") == expected


def test_what_a_format_cannot_hold_is_named():
    stored, timed = QuantumCircuit(1, 1), QuantumCircuit(1)
    stored.store(stored.clbits[0], True)
    timed.delay(5, 0, unit="ns")
    for circuit, cause in (
        (stored, "assignments"),
        (timed, "delays"),
        (library.efficient_su2(2), "parameters"),
    ):
        with pytest.raises(CircuitFileError, match=cause):
            encode(circuit, "x", "qasm2")
    with pytest.raises(CircuitFileError, match="delays"):
        encode(timed, "x", "qpy")
