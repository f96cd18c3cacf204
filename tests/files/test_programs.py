"""OpenQASM 3 programs with constants, variables, subroutines and loops."""

import pytest
from channels import channel_gap
from oracles import assert_equal, gates, steps
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import library
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator

from qiskit_tdepth.errors import CircuitFileError
from qiskit_tdepth.files.qasm3 import state
from qiskit_tdepth.files.reading import parse_circuit
from qiskit_tdepth.files.writing import encode

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q;\n'


def read(text):
    return parse_circuit((HEAD + text).encode(), "x")[0]


PROGRAMS = {
    "for int k in [0:1] { ccx q[k], q[k+1], q[k+2]; }": "ccx 0 1 2; ccx 1 2 3",
    "const int n = 4; for uint k in [n-1:-2:0] cx q[k], q[(k+1) % n];": "cx 3 0; cx 1 2",
    "for int k in {2, 0} h q[k]; x q[1]; t q[0];": "h 2; h 0; x 1; t 0",
    "for int k in [0:2] for int j in [k+1:2] cx q[k], q[j];": "cx 0 1; cx 0 2; cx 1 2",
    "let a = q[1:2]; let b = q[{3}] ++ q[0:0]; cx a, b; h q[-1]; t q[-3:-1]; s q[:1];": (
        "cx 1 3; cx 2 0; h 3; t 1; t 2; t 3; s 0; s 1"
    ),
    "for int k in [0:1] { let pair = q[2*k:2*k+1]; cx pair[1], pair[0]; }": "cx 1 0; cx 3 2",
    "for int k in [0:3] { if (k == 1) continue; if (k > 2) break; h q[k]; }": "h 0; h 2",
    "int k = 0; while (k < 3) { h q[k]; k += 2; }": "h 0; h 2",
    "int k = 0; for int j in [1:2] { k += 1; t q[0]; } x q[k];": "s 0; x 2",
    "uint[2] k; k = 7; x q[k]; uint[4] v = 5; for int j in [0:3] if (bool(v[j])) h q[j];": "x 3; h 0; h 2",
    "const int k = 2; switch (k) { case 0, 1 { h q[0]; } case 2 { h q[1]; } default { h q[2]; } }": "h 1",
    "def f(qubit[2] r, float a) { cx r[0], r[1]; p(a) r[1]; } f(q[2:3], pi/4); f(q[{1, 0}], pi/2);": (
        "cx 2 3; t 3; cx 1 0; s 0"
    ),
    "def twice(int k) -> int { return 2 * k; } h q[twice(1)]; h q[7 / 2];": "h 2; h 3",
    "def f(qubit[4] r, int k) { if (k < 0) { return; } h r[k]; f(r, k - 2); } f(q, 3);": "h 3; h 1",
    "array[float[64], 2] a = {pi/4, pi/2}; for int k in [0:sizeof(a)-1] p(a[k]) q[k];": "t 0; s 1",
    "for float a in {pi/4, pi/2} { p(a) q[0]; h q[0]; }": "t 0; h 0; s 0; h 0",
    "for int k in [1:2] { p(pi / 2**k) q[k]; p(pi / (1 << k)) q[0]; }": "s 1; t 2; s 0; t 0",
    "p(arccos(0)) q[0]; p(sqrt(tau**2) / 8) q[1]; angle a = -pi; p(a / 2) q[2];": "s 0; t 1; s 2",
    "gate g(z, a) u, v { p(z) u; p(a) v; } g(pi/4, pi/2) q[0], q[1];": "t 0; s 1",
    "const float a = pi/8; gate g u { for int k in [1:2] { p(a) u; } } g q[0];": "t 0",
    "U(pi/2, 0, pi) q[0]; ctrl @ gphase(pi/4) q[1]; negctrl @ inv @ gphase(pi/2) q[2];": (
        "h 0; t 1; x 2; sdg 2; x 2"
    ),
    "ctrl @ negctrl @ gphase(pi) q[0], q[1]; negctrl @ ctrl @ x q[0], q[1], q[2];": (
        "x 1; cz 0 1; x 1; x 0; ccx 0 1 2; x 0"
    ),
    "gate g u { h u; t u; } pow(-2) @ g q[0]; pow(0.5) @ p(3*pi/2) q[1]; pow(0.5) @ ctrl @ x q[2], q[3];": (
        "tdg 0; h 0; tdg 0; h 0; tdg 1; csx 2 3"
    ),
}


@pytest.mark.parametrize("text", PROGRAMS, ids=range(len(PROGRAMS)))
def test_programs(text):
    assert_equal(read(text), gates(4, PROGRAMS[text]))


def test_a_controlled_gate_stays_whole():
    [step] = read("for int k in [3:3] { ctrl(k) @ x q[0], q[1], q[2], q[k]; }").data
    assert step.operation == library.MCXGate(3)


def test_a_loop_is_kept_unless_its_index_is_needed():
    circuit = read("for int k in [0:1] { for int j in [1:1000000000] { rz(j/2) q[k]; } }")
    assert [(step.name, step.operation.params[0]) for step in circuit.data] == [
        ("for_loop", range(1, 10**9 + 1))
    ] * 2
    assert_equal(
        circuit.data[0].operation.blocks[0].assign_parameters([3]), Operator(library.RZGate(1.5)).data
    )


def test_measurements_in_subroutines_and_unrolled_loops():
    found = read(
        "bit[2] c; def fix(qubit a, bit m) { if (m) x a; } h q[0:1];"
        "for int k in [0:1] { c[k] = measure q[k]; fix(q[k+2], c[k]); } if (int[2](c) == 2) t q[3];"
    )
    expected = QuantumCircuit(4, 2)
    expected.h([0, 1])
    for k in range(2):
        expected.measure(k, k)
        with expected.if_test((k, 1)):
            expected.x(k + 2)
    with expected.if_test((expected.cregs[0], 2)):
        expected.t(3)
    assert channel_gap(expected, found) < 1e-12


def test_a_returned_measurement_gets_a_bit_after_the_declared_ones():
    circuit = read("def m(qubit a) -> bit { return measure a; } if (m(q[2])) x q[0]; bit[2] c;")
    assert circuit.data[0].clbits == (circuit.clbits[2],)
    assert circuit.data[1].operation.condition == (circuit.clbits[2], 1)


def test_a_variable_that_depends_on_a_measurement_waits_for_run_time():
    circuit = read("bit c; uint[2] n = 1; c = measure q[0]; if (c) n += 1; if (n == 2) x q[1];")
    assert [step.name for step, _ in steps(circuit)] == [
        "store",
        "measure",
        "if_else",
        "store",
        "if_else",
        "x",
    ]
    assert circuit.data[-1].operation.condition == expr.equal(circuit.get_var("n"), 2)


def test_a_switch_as_qiskit_exports_it():
    circuit = QuantumCircuit(2, 2)
    with circuit.switch(circuit.cregs[0]) as case:
        with case(0, 3):
            circuit.t(1)
        with case(case.DEFAULT):
            circuit.h(1)
    assert parse_circuit(qasm3.dumps(circuit).encode(), "x")[0] == circuit


def test_nesting_up_to_the_limit():
    circuit = read("bit[1] c;" + "if (c[0]) {" * 64 + "t q[0];" + "}" * 64)
    assert encode(circuit, "x", "qasm3").data.count(b"if (c[0])") == 64


def test_a_loop_over_a_variable_is_unrolled_if_it_uses_another():
    circuit = read("input uint[2] n; for uint[2] k in [1:2] { if (n == k) x q[0]; }")
    assert [step.operation.condition for step in circuit.data] == [
        expr.equal(circuit.get_var("n"), k) for k in (1, 2)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("defcal x $0 {}", "defcal"),
        ("extern f() -> bit; bit c; c = f();", "extern function 'f'"),
        ("complex z = 1im;", "complex number"),
        ("end;", "end is not supported"),
        ("delay[durationof({x q[0];})] q[0];", "durationof"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "noise"),
        ("bit[2] c; h q[c];", "an index that is known only at run time"),
        ("bit[2] c; rz(float(c)) q[0];", "an angle that is known only at run time"),
        ("bit c; uint[2] k; if (c) k = 1; h q[k];", "'k' is known only at run time"),
        ("bit c; int k = 0; if (c) k = 1;", "under a run-time condition .* 'k', of type int"),
        ("bit[2] c; if (int[2](c) < 1) x q[0];", "signed integers"),
        ("bit c; for int k in [0:3] { h q[k]; if (c) break; }", "break under a run-time condition"),
        ("def f(qubit a) { bit m = measure a; if (m) return; h a; } f(q[0]);", "return under a run-time"),
        ("def m(qubit a) -> bit { return measure a; } while (m(q[0])) h q[0];", "condition of a while loop"),
        ("def f(qubit a, qubit b) { cx a, b; } f(q[0], q[0]);", "2 different qubits"),
        ("for int k in [0:4] h q[k];", "index out of range"),
        ("h q[1:7];", "index out of range"),
        ("const int n = 1; n = 2;", "cannot be assigned"),
        ("for int k in [0:1000000000] h q[k % 4];", "unrolling takes more"),
        ("int k = 0; while (k < 1) { }", "unrolling takes more"),
        ("def f(int k) { if (k > 0) { f(k - 1); f(k - 1); } } f(25);", "unrolling takes more"),
        ("def f() { f(); } f();", "nesting"),
        ("bit c;" + "if (c) {" * 65 + "}" * 65, "nesting"),
        ("bit c;" + "if (c) {" * 5000 + "}" * 5000, "nesting"),
        ("rz(2**2**2**2**2**2) q[0];", "integer has more than"),
        ("input float a; float b = a; for int k in [0:99] b = b * sin(b);", "expression grows past"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_supported_is_named(monkeypatch, text, message):
    monkeypatch.setattr(state, "MAX_UNROLLING", 5000)
    with pytest.raises(CircuitFileError, match=f"^x:4: .*{message}"):
        read(text)
