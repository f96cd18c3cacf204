"""Files as other tools write them, what other tools make of ours, and files past the limits."""

import io
import re

import numpy as np
import oracles
import pytest
import pyzx
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_equal, gates, random_circuit, seeds, steps
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import AnnotatedOperation, Gate, PowerModifier, library
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter

from qiskit_tdepth import check_equivalence, optimize
from qiskit_tdepth.cli import main, optimizing
from qiskit_tdepth.errors import CircuitFileError
from qiskit_tdepth.files.controlled_gates import constant_wires
from qiskit_tdepth.files.reading import parse_circuit
from qiskit_tdepth.files.writing import encode

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
WIRES = "0:Qbit, 1:Qbit, 2:Qbit"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def read(text):
    return parse_circuit(text if isinstance(text, bytes) else text.encode(), "x")[0]


def qc(body, after=""):
    return f".v a b c\n.i a b c\nBEGIN\n{body}\nEND\n{after}"


def real(body):
    return f".version 1.0\n.numvars 3\n.variables a b c\n.begin\n{body}\n.end\n"


def quipper(body, after=""):
    return f"Inputs: {WIRES}\n{body}\nOutputs: {WIRES}\n{after}"


def of(width, *placed):
    circuit = QuantumCircuit(width)
    for gate, wires in placed:
        circuit.append(gate, wires)
    return circuit


def as_qpy(circuit):
    qpy.dump(circuit, stream := io.BytesIO())
    return stream.getvalue()


def converted(folder, name, content, output, *options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert main(["optimize", name, "-o", output, *options]) == 0
    return folder / output


BOX = 'Subroutine: "f"\nShape: "q"\nControllable: yes\nInputs: 7:Qbit\n{}\nOutputs: 7:Qbit\n'
SAMPLES = {
    qc("Z a b a\nZ c c'"): gates(3, "cz 0 1"),
    qc("tof a' b b c\nZ a'"): gates(3, "x 0; ccx 0 1 2; z 0; x 0"),
    qc("H a b\nY a' c\nS* a b\nf3 a b c"): gates(3, "ch 0 1; x 0; cy 0 2; x 0; csdg 0 1; cswap 0 1 2"),
    qc("H a b c\nT a b c"): of(
        3,
        (library.HGate().control(2, annotated=False), [0, 1, 2]),
        (library.TGate().control(2, annotated=False), [0, 1, 2]),
    ),
    qc("g^2 b a\nT^3 c", "BEGIN g(x y)\ntof x y\nT y\nEND g"): gates(3, "cx 1 0; t 0; cx 1 0; t 0; s 2; t 2"),
    qc("Rz(pi/4) a\nRz(-3pi/2^2) b\nRx(0.3) a c"): gates(3, "t 0; sdg 1; tdg 1").compose(
        library.CRXGate(0.3), [0, 2]
    ),
    real("t3 -a b c\nf3 c a b\nt1 a"): gates(3, "x 0; ccx 0 1 2; x 0; cswap 2 0 1; x 0"),
    real("p3 a b c\nv a b\nv+2 b c"): gates(3, "ccx 0 1 2; cx 0 1; csx 0 1; csx 1 2; cx 1 2"),
    quipper('QGate["not"](2) with controls=[+0,-1] with nocontrol\nQGate["T"]*(0)'): gates(
        3, "x 1; ccx 0 1 2; x 1; tdg 0"
    ),
    quipper('Comment["a"](0:"x")\nQRot["exp(-i%Z)",0.25](1)\nQRot["R(2pi/%)",8.0](2) with controls=[+0]'): of(
        3, (library.RZGate(0.5), [1]), (library.CPhaseGate(np.pi / 4), [0, 2])
    ),
    quipper(
        'Subroutine(x2)["f", shape "q"]*(1) -> (1) with controls=[+0]',
        BOX.format('QGate["S"](7)\nQGate["X"](7) with nocontrol'),
    ): gates(3, "x 1; csdg 0 1; x 1; csdg 0 1"),
    TWO + "qreg q[5]; mcx q[0],q[1],q[2],q[3]; mcx q[4],q[0]; mcphase(pi/2) q[0],q[1],q[2];": of(
        5,
        (library.MCXGate(3), range(4)),
        (library.CXGate(), [4, 0]),
        (library.MCPhaseGate(np.pi / 2, 2), range(3)),
    ),
    'OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; Rz(pi) q[0]; U1q(1,2) q[1]; ZZ q[0],q[1]; sx q[0];': of(
        2,
        (library.RZGate(np.pi), [0]),
        (library.RGate(1, 2), [1]),
        (library.RZZGate(np.pi / 2), [0, 1]),
        (library.SXGate(), [0]),
    ),
    TWO + "gate rzz(t) a,b { cx a,b; rz(2*t) b; cx a,b; } qreg q[2]; rzz(0.3) q[0],q[1];": of(
        2, (library.RZZGate(0.6), [0, 1])
    ),
    TWO + "qreg q[1]; t q[0]; gphase(0.5) ;": gates(1, "t 0").compose(QuantumCircuit(1, global_phase=0.5)),
    THREE + "gate rzz a,b { cx a,b; } qubit[2] q; rzz q[0],q[1]; rz(1/2) q[0]; rx(pi*0.5) q; sxdg q[1];": of(
        2, (library.CXGate(), [0, 1]), (library.RXGate(np.pi / 2), [[0, 1]]), (library.SXdgGate(), [1])
    ),
    THREE + "qubit[2] q; bit[1] c;\nh q[0];\nrz(-0.25) q[1];\ncx q[0], q[1];": gates(2, "h 0")
    .compose(library.RZGate(-0.25), [1])
    .compose(gates(2, "cx 0 1")),
    THREE + "qubit[3] q; t q[0]; ctrl @ inv @ s q[0], q[1]; t q[0]; negctrl @ x q[1], q[2];": gates(
        3, "s 0; csdg 0 1; x 1; cx 1 2; x 1"
    ),
}


@pytest.mark.parametrize("text", SAMPLES, ids=range(len(SAMPLES)))
def test_what_other_tools_write(text):
    assert_equal(read(text), SAMPLES[text])


def test_constant_wires_are_kept():
    made = quipper('QInit1(9)\nQGate["not"](0) with controls=[+9]\nQTerm1(9)\nQInit0(5)\nQTerm0(5)')
    assert_equal(read(made), gates(4, "x 3; cx 3 0; x 3"))
    for text, constants in {
        made: {3: 0},
        ".v a b c\n.i b\nBEGIN\nEND": {0: 0, 2: 0},
        ".v a b c\nBEGIN\nEND": {},
        real("t1 a").replace(".begin", ".constants 1-0\n.garbage 1--\n.begin"): {0: 1, 2: 0},
    }.items():
        assert (
            constant_wires(read(text))
            == constant_wires(read(encode(read(text), "x", "qc").data))
            == constants
        )


def test_an_included_gate_with_a_standard_name(folder):
    (folder / "own.inc").write_text("// mine\ngate rccx a,b,c { ccx a,b,c; }\ngate p(t) a { rx(t) a; }")
    text = TWO + 'include "own.inc"; qreg q[3]; rccx q[0],q[1],q[2]; p(0.3) q[0];'
    found = QuantumCircuit.from_qasm_file(converted(folder, "x.qasm", text, "y.qasm", "--verify"))
    assert Operator(found).equiv(gates(3, "ccx 0 1 2").compose(library.RXGate(0.3), [0]))


def test_verify_sees_what_is_written(folder, monkeypatch, capsys):
    monkeypatch.setattr(
        optimizing, "encode", lambda circuit, *more: encode(circuit.compose(gates(1, "t 0")), *more)
    )
    (folder / "x.qc").write_text(qc("tof a b c"))
    assert main(["optimize", "x.qc", "-o", "y.qc", "--verify"]) == 1
    assert "differs from the input" in capsys.readouterr().err
    assert not (folder / "y.qc").exists()


@pytest.mark.parametrize("exporter", [qasm2, qasm3])
def test_an_exported_mcx_inside_a_gate(folder, exporter):
    circuit = of(6, (of(5, (library.MCXGate(4), range(5))).to_gate(), range(5)))
    found = QuantumCircuit.from_qasm_file(converted(folder, "x.qasm", exporter.dumps(circuit), "y.qasm2"))
    assert set(found.count_ops()) <= oracles.CLIFFORD_T
    assert Operator(found).equiv(circuit)


def test_conditional_gates_are_written_back(folder, capsys):
    text = (
        TWO
        + "qreg q[4]; creg c[1]; h q[3]; measure q[3] -> c[0]; if(c!=0) ccx q[2],q[0],q[1]; if(c==0) id q[0];"
    )
    found = QuantumCircuit.from_qasm_file(converted(folder, "x.qasm", text, "y.qasm", "--verify"))
    assert "verification: equal" in capsys.readouterr().err
    assert {step.operation.condition[1] for step in found.data if step.is_control_flow()} == {1}
    taken = of(4, *((step.operation, on) for step, on in steps(found) if step.is_standard_gate()))
    assert Operator(taken).equiv(gates(4, "h 3; ccx 2 0 1"))
    assert check_equivalence(found, read(text.replace("c!=0", "c==0"))) == "different"


def test_conditions_and_outputs_in_openqasm_3():
    text = (
        THREE + "qubit q; output bit c; bit[2] m; c = measure q; if (c == 1) t q; else h q; if (m != 0) x q;"
    )
    circuit = read(text)
    assert circuit.data[1].operation.condition == (circuit.clbits[0], 1)
    assert [step.name for step, _ in steps(circuit)] == ["measure", "if_else", "t", "h", "if_else", "x"]


def test_a_phase_inside_a_branch_is_written():
    circuit, body = QuantumCircuit(1, 1), QuantumCircuit(1, global_phase=0.7)
    circuit.if_test((0, 1), body.compose(gates(1, "sxdg 0")), [0], [])
    text = encode(circuit, "x", "qasm3").data.decode()
    assert_equal(read(text).data[0].operation.blocks[0], circuit.data[0].operation.blocks[0])
    assert "  gphase(0.7);" in text


def test_physical_qubits_and_layouts_are_kept(folder, capsys):
    text = converted(folder, "x.qasm3", THREE + "t $3; cx $3, $5; cx $1, $3; t $3;", "y.qasm3").read_text()
    assert set(re.findall(r"cx (\$\d), (\$\d)", text)) <= {
        ("$3", "$5"),
        ("$5", "$3"),
        ("$1", "$3"),
        ("$3", "$1"),
    }
    assert "$5" in text
    source = gates(3, "t 0; swap 0 1; ccx 0 1 2")
    data = as_qpy(transpile(source, basis_gates=oracles.BASIS))
    for options in ((), ("--ancillas", "1")):
        [found] = qpy.load(io.BytesIO(converted(folder, "x.qpy", data, "y.qpy", *options).read_bytes()))
        assert_equal(found, source)
    converted(folder, "x.qpy", data, "y.qasm")
    assert "cannot hold the layout" in capsys.readouterr().err


def test_initialize_is_valid_openqasm_2():
    circuit = QuantumCircuit(2)
    circuit.initialize([0.6, 0, 0, 0.8])
    assert Statevector(QuantumCircuit.from_qasm_str(encode(circuit, "x", "qasm2").data.decode())).equiv(
        [0.6, 0, 0, 0.8]
    )


@given(seeds, st.sampled_from(["qasm2", "qasm3", "qpy"]))
@settings(max_examples=settings().max_examples // 2)
def test_qiskit_reads_back_an_equal_circuit(seed, kind):
    rng, names = np.random.default_rng(seed), [*oracles.RICH, "sxdg", "ecr", "iswap", "rccx"]
    circuit = random_circuit(seed, 3, 6, names, ("unitary", "rzz", "r", "cu", "u", "xx_plus_yy"))
    for index, name in enumerate(rng.choice(["rzz", "p", "q", "cx", "1 bad;name", "mine", "mine"], 3)):
        inner = random_circuit(seed + index + 1, 2, 3, names, ("rx",))
        inner.name = str(name)
        gate = inner.to_gate() if index else inner.to_gate().control(1, annotated=True)
        circuit.append(gate, range(gate.num_qubits))
    data, phase, _ = encode(circuit, "x", kind)
    readers = {"qasm2": QuantumCircuit.from_qasm_str, "qasm3": qasm3.loads}
    found = qpy.load(io.BytesIO(data))[0] if kind == "qpy" else readers[kind](data.decode())
    assert kind == "qasm2" or phase == 0
    found.global_phase += phase
    assert_equal(found, circuit)


@given(seeds)
def test_pyzx_reads_back_an_equal_circuit(seed):
    circuit = random_circuit(seed, 3, 12)
    data, phase, _ = encode(optimize(circuit, effort=1) if seed % 2 else circuit, "x", "qc")
    found = qasm2.loads(pyzx.Circuit.from_qc(data.decode()).to_basic_gates().to_qasm())
    assert Operator(found).equiv(circuit)
    assert_equal(read(data), Operator(circuit).data * np.exp(-1j * phase))


PIECES = [
    *"()[]{},;'-^*#\"\n\n  ",
    "0",
    "7",
    "9" * 25,
    "pi",
    "a",
    "q",
    "BEGIN",
    "END",
    ".end",
    "->",
    "$1",
    "é",
    "²",
    "/0",
]


@given(seeds)
@settings(max_examples=settings().max_examples * 15)
def test_a_damaged_file_gives_a_circuit_or_one_line(seed):
    rng = np.random.default_rng(seed)
    tokens = re.findall(r"\w+|\W", list(SAMPLES)[rng.integers(len(SAMPLES))])
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(tokens))
        tokens[at : at + rng.integers(3)] = rng.choice([*PIECES, *tokens], rng.integers(3))
    try:
        outcome = read("".join(tokens))
    except CircuitFileError as error:
        outcome = str(error)
    assert isinstance(outcome, QuantumCircuit) or re.fullmatch(r"x(:\d+)?: \S.*", outcome)


def doublings(count):
    return "gate g0 a { t a; h a; }\n" + "".join(
        f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(count)
    )


def routines(count):
    return "BEGIN g0(x)\nT x\nEND\n" + "".join(f"BEGIN g{k + 1}(x)\ng{k}^2 x\nEND\n" for k in range(count))


EVOLUTION = library.PauliEvolutionGate(SparsePauliOp("X"), 1, synthesis=LieTrotter(reps=10**9))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TWO + "qreg q[1];\nrz q[0];", ":4: 'rz' takes 1 parameter"),
        (TWO + "gate g(t) a { rz a; }", ":3: 'rz' takes 1 parameter"),
        (TWO + "gate g(t) a { rz(1/t) a; } qreg q[1]; g(0) q[0];", "divide by zero"),
        (TWO + "qreg q[4096];" + "h q;\n" * 2000, "gates"),
        (TWO + "qreg q[4096];" + "barrier q;\n" * 2000, "gates"),
        (TWO + doublings(16) + "qreg q[4096]; g16 q;", "gates"),
        (TWO + 'include "deep.inc"; qreg q[1]; g40 q[0];', "gates"),
        (TWO + 'include "wide.inc";', ":3: .*qubits"),
        (TWO + 'include "self.inc";', ":3: .*nesting"),
        (TWO + 'include "none.inc";', ":3: cannot include 'none.inc'"),
        (
            TWO + doublings(500).replace(" a; g", " a; //").replace("}", "\n}") + "qreg q[1]; g500 q[0];",
            "nesting",
        ),
        (TWO + "qreg q[1]; u0(1000000000) q[0];", "gates"),
        (THREE + "qubit[1_000_000_000] q;", ":3: .*qubits"),
        (THREE + "qubit[1000*1000*1000] q;", ":3: .*qubits"),
        (THREE + "h $1000000000;", ":3: .*qubits"),
        (THREE + "bit c; if (c) { h $1000000000; }", ":3: .*qubits"),
        (THREE + "qubit[4096] q;" + "h q;\n" * 2000, "gates"),
        (THREE + "qubit[2] q; cx q[0], q[0];", ":3: 'cx' needs 2 different qubits"),
        (THREE + 'include "deep.inc"; qubit q; inv @ g40 q;', "gates"),
        (
            THREE + "qubit[30] q; pow(0.5) @ c29x " + ",".join(f"q[{k}]" for k in range(30)) + ";",
            "gates",
        ),
        (qc("T^1000000000 a"), ":4: .*gates"),
        (qc("g60 a", routines(60)), "gates"),
        (qc("g a", "BEGIN g(x)\ng x\nEND"), "calls itself"),
        (quipper('Subroutine(x1000000000)["f", shape "q"](1) -> (1)', BOX.format("")), ":2: .*gates"),
        (quipper("QMeas(0)"), ":2: QMeas is not unitary"),
        (quipper('QGate["H"](8)'), ":2: wire 8 is not there"),
        (real("t3 a b"), ":5: there is no gate 't3' on 2 wires"),
        (as_qpy(of(4096, (library.QFTGate(4096), range(4096)))), "gates"),
        (
            as_qpy(of(1, (EVOLUTION, [0]), (AnnotatedOperation(Gate("g", 1, []), PowerModifier(1e9)), [0]))),
            "gates",
        ),
    ],
    ids=lambda value: "" if len(value) > 40 else value,
)
def test_refusals(folder, content, message):
    for name, text in {
        "deep": doublings(40),
        "wide": "qreg q[2000000000];",
        "self": 'include "self.inc";',
    }.items():
        (folder / f"{name}.inc").write_text(text)
    with pytest.raises(CircuitFileError, match=f"^x.*{message}"):
        read(content)
