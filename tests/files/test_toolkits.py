"""What Braket, BQSKit, pytket, PyZX and MQT Core export, against the matrices that they mean."""

from fractions import Fraction

import numpy as np
import pytest
import pytket
import pyzx
from mqt.core import dd, ir
from oracles import assert_equal, gates
from pytket.circuit.logic_exp import reg_geq
from pytket.qasm import circuit_to_qasm_str
from qiskit.circuit import library
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm

from qiskit_tdepth.errors import CircuitFileError
from qiskit_tdepth.files.reading import parse_circuit

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
XX, YY, ZZ = np.kron(X, X), np.kron(Y, Y), np.kron(Z, Z)
SQRT_X = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2


def read(text):
    return parse_circuit(text.encode(), "x")[0]


def phases(*angles):
    return np.diag(np.exp(1j * np.array(angles)))


def axis(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


def under_controls(matrix, count):
    return block_diag(np.eye(len(matrix) * (2**count - 1)), matrix)


#: In the order of both toolkits, where the first qubit is the most significant.
MATRICES = {
    "i": np.eye(2),
    "si": phases(0, -np.pi / 2),
    "ti": phases(0, -np.pi / 4),
    "v": SQRT_X,
    "vi": SQRT_X.conj(),
    "cv": under_controls(SQRT_X, 1),
    "cnot": under_controls(X, 1),
    "ccnot": under_controls(X, 2),
    "phaseshift(0.3)": phases(0, 0.3),
    "cphaseshift(0.3)": phases(0, 0, 0, 0.3),
    "cphaseshift00(0.3)": phases(0.3, 0, 0, 0),
    "cphaseshift01(0.3)": phases(0, 0.3, 0, 0),
    "cphaseshift10(0.3)": phases(0, 0, 0.3, 0),
    "pswap(0.3)": block_diag(1, np.exp(0.3j) * X, 1),
    "xy(0.3)": expm(0.075j * (XX + YY)),
    "xx(0.3)": expm(-0.15j * XX),
    "yy(0.3)": expm(-0.15j * YY),
    "zz(0.3)": expm(-0.15j * ZZ),
    "ecr": (np.kron(X, np.eye(2)) - np.kron(Y, X)) / np.sqrt(2),
    "gpi(0.3)": axis(0.3),
    "gpi2(0.3)": expm(-0.25j * np.pi * axis(0.3)),
    "prx(0.3, 0.5)": expm(-0.15j * axis(0.5)),
    "ms(0.3, 0.5, 0.8)": expm(-0.4j * np.kron(axis(0.3), axis(0.5))),
    "b": expm(1j * np.pi * (XX / 4 + YY / 8)),
    "fsim(0.3, 0.5)": block_diag(1, expm(-0.3j * X), np.exp(-0.5j)),
    "syc": block_diag(1, -1j * X, np.exp(-1j * np.pi / 6)),
    "sqisw": block_diag(1, expm(0.25j * np.pi * X), 1),
    "iccx": under_controls(1j * X, 2),
    "st": phases(0, np.pi / 8),
    "ct": phases(0, 0, 0, np.pi / 4),
    "ccp(0.3)": under_controls(phases(0, 0.3), 2),
    "diag(0.3, 0.5, 0.8)": phases(0, 0.3, 0.5, 0.8),
    "U1q(0.3, 0.5)": expm(-0.15j * axis(0.5)),
    "pxz(0.3, 0.5, 0.8)": phases(0, 0.5 * np.pi) @ expm(0.15j * np.pi * (np.eye(2) - axis(0.8 * np.pi))),
}


@pytest.mark.parametrize("call", MATRICES)
def test_the_gates_of_braket_and_bqskit(call):
    expected = Operator(MATRICES[call]).reverse_qargs()
    operands = ", ".join(f"q[{k}]" for k in range(expected.num_qubits))
    for head in (
        f"{TWO}qreg q[{expected.num_qubits}]; creg b[1];",
        f"OPENQASM 3.0; qubit[{expected.num_qubits}] q; bit b;",
    ):
        assert_equal(read(f"{head} {call} {operands};"), expected.data)


def test_the_pragmas_of_braket():
    matrix = "[[1.0, 0, 0, 0], [0, 1.0im, 0, 0], [0, 0, 0, 0.6 - 0.8im], [0, 0, -1.0, 0]]"
    text = f"OPENQASM 3.0;\nqubit[2] q;\n#pragma braket unitary({matrix}) q[1], q[0]\nh q[0];\n"
    with pytest.warns(UserWarning, match="left out, such as '#pragma braket result"):
        found = read(text + "#pragma braket result expectation x(q[0]) @ z(q[1])\n")
    assert_equal(found, Operator(gates(2, "h 0")).data @ block_diag(1, 1j, [[0, 0.6 - 0.8j], [-1, 0]]))


def test_bqskit_repeats_declarations():
    twice = "creg c[1]; gate iswap a,b { s a; s b; h a; cx a, b; cx b, a; h b; }\n" * 2
    assert_equal(read(f"{TWO}qreg q[2]; {twice} iswap q[0], q[1];"), gates(2, "iswap 0 1"))
    with pytest.raises(CircuitFileError, match=":3: 'mprz' is not defined"):
        read(f"{TWO}qreg q[2]; mprz(0.1, 0.2) q[0], q[1];")


def test_a_register_may_have_the_name_of_a_gate():
    assert_equal(read(f"{TWO}qreg x[1]; qreg t[1]; x t; t x[0]; cx t[0],x;"), gates(2, "x 1; t 0; cx 1 0"))


@pytest.mark.parametrize("version", [2, 3])
def test_mqt_core(version):
    circuit = ir.QuantumComputation(5)
    for name, arguments in {
        "mcx": ({0, 1, 2}, 3),
        "mcz": ({0, 1, 2, 4}, 3),
        "mcp": (0.3, {0, 1}, 2),
        "mcry": (0.3, {3, 1}, 2),
        "mcswap": ({3, 4}, 1, 2),
        "mch": ({ir.operations.Control(0, ir.operations.Control.Type.Neg), 2}, 1),
        "cu": (0.1, 0.2, 0.3, 0, 1),
        "mcu": (0.1, 0.2, 0.3, {0, 4}, 1),
        "csxdg": (1, 0),
        "crzx": (0.3, 0, 1, 2),
        "r": (0.3, 0.5, 1),
        "iswapdg": (0, 1),
        "dcx": (2, 1),
        "ecr": (3, 1),
        "ryy": (0.3, 0, 4),
        "xx_plus_yy": (0.3, 0.5, 0, 4),
        "xx_minus_yy": (0.3, 0.5, 2, 4),
    }.items():
        getattr(circuit, name)(*arguments)
    found = read(circuit.qasm2_str() if version == 2 else circuit.qasm3_str())
    assert_equal(found, dd.build_unitary(circuit))
    assert found.data[0].operation == library.MCXGate(3)


def test_the_conditions_of_mqt_core():
    text = f"{TWO}qreg q[2]; creg in[2]; if (in >= 2) {{ rz(1/2^2) q[1]; }}"
    text += "if (!in[1]) { x q[0]; } else { t q[0]; }"
    circuit = read(text)
    first, second = (step.operation for step in circuit.data)
    assert first.condition == expr.greater_equal(circuit.cregs[0], 2)
    assert first.blocks[0].data[0].params == [0.25]
    assert (second.condition, len(second.blocks)) == ((circuit.clbits[1], 0), 2)


@pytest.mark.parametrize("header", ["qelib1", "hqslib1"])
def test_pytket(header):
    circuit = (
        pytket.Circuit(3).CS(0, 1).V(2).CCX(2, 0, 1).ZZMax(0, 2).TK2(0.1, 0.2, 0.3, 1, 2).ISWAP(0.3, 0, 1)
    )
    circuit.Rz(0.3, 0).CSXdg(1, 2).ECR(2, 0).FSim(0.1, 0.2, 0, 1)
    found = read(circuit_to_qasm_str(circuit, header=header))
    assert Operator(found).reverse_qargs().equiv(circuit.get_unitary())


def test_the_classical_operations_of_pytket():
    circuit = pytket.Circuit(2)
    m = circuit.add_c_register("m", 2)
    circuit.add_c_setreg(2, m).Measure(circuit.qubits[0], m[1])
    circuit.X(0, condition=m[1]).H(1, condition=reg_geq(m, 2)).T(1, condition=m[0] ^ m[1])
    found = read(circuit_to_qasm_str(circuit, header="hqslib1"))
    register, scratch = found.cregs
    conditions = {
        step.operation.blocks[0].data[0].name: step.operation.condition
        for step in found.data
        if step.is_control_flow()
    }
    stores = [step.operation for step in found.data if step.name == "store"]
    assert conditions == {
        "x": (register[1], 1),
        "h": expr.greater_equal(register, 2),
        "t": (stores[-1].lvalue.var, 1),
    }
    assert stores[-1].lvalue.var in scratch and stores[-1].rvalue == expr.bit_xor(*register)


@pytest.mark.parametrize(
    "export",
    [pyzx.Circuit.to_qasm, lambda circuit: circuit.to_qasm(3), pyzx.Circuit.to_qc, pyzx.Circuit.to_quipper],
)
def test_pyzx(export):
    circuit = pyzx.Circuit(3)
    for name, *wires in [
        ("HAD", 1),
        ("CCZ", 0, 1, 2),
        ("TOF", 2, 0, 1),
        ("CZ", 0, 2),
        ("SWAP", 0, 1),
        ("T", 1),
        ("NOT", 0),
    ]:
        circuit.add_gate(name, *wires)
    circuit.add_gate("ZPhase", 2, phase=Fraction(3, 4))
    assert Operator(read(export(circuit))).reverse_qargs().equiv(circuit.to_matrix())
