import os

import numpy as np
import pytest
from oracles import assert_equal, gates, random_circuit
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.quantum_info import Operator

from qiskit_tdepth import optimize
from qiskit_tdepth.errors import CircuitFileError
from qiskit_tdepth.files.reading import circuit_paths, read_circuit, read_matrix
from qiskit_tdepth.files.writing import encode, write_bytes

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\n'
SAMPLES = {
    "a.qasm": f"// café\n{TWO}ccx q[0],q[1],q[2];\ntdg q[1]; // naïve\n",
    "b.qasm": f"/* café */\n{THREE}ccx q[0],q[1],q[2];\ntdg q[1]; // naïve\n",
    "c.qc": "# café\n.v a b c\n.i a b\nBEGIN\ntof a b c\nT* b # naïve\nEND\n",
}


def write_circuit(circuit, path, kind):
    encoded = encode(circuit, path, kind)
    write_bytes(path, encoded.data)
    return encoded.note


def read(tmp_path, name, data):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_circuit(str(tmp_path / name))[0]


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp437"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(tmp_path, name, encoding, line_end):
    circuit = read(tmp_path, name.upper(), SAMPLES[name].replace("\n", line_end).encode(encoding))
    assert_equal(circuit, gates(3, "ccx 0 1 2; tdg 1"))


@pytest.mark.parametrize("kind", ["qasm2", "qasm3", "qpy", "qc"])
def test_round_trips_hold_the_phase_or_say_so(tmp_path, kind):
    circuit, path = optimize(random_circuit(1, 3, 12)), str(tmp_path / "out")
    note = write_circuit(circuit, path, kind)
    found, found_kind = read_circuit(path)
    assert found_kind == kind
    assert Operator(found).equiv(circuit)
    assert Operator(found) == Operator(circuit) if kind in ("qasm3", "qpy") else "global phase" in note


@pytest.mark.parametrize("exporter", [qasm2, qasm3])
def test_what_qiskit_exports(tmp_path, exporter):
    circuit = gates(6, "ccz 0 1 2; cs 0 1; sx 3; cswap 1 2 3; rccx 0 1 2")
    circuit.mcx([0, 1, 2], 3)
    circuit.mcx([0, 1, 2, 3], 5, ctrl_state=3)
    found = read(tmp_path, "x.qasm", exporter.dumps(circuit))
    assert Operator(found).equiv(circuit)
    assert [i.operation for i in found.data[-2:]] == [i.operation for i in circuit.data[-2:]]


def test_a_files_own_definitions_win(tmp_path):
    text = f"{TWO}qreg r[1];\ngate swap a,b {{ t a; }}\ngate mcx a,b,c,d {{ h d; }}\n"
    text += "swap q[0],q[1];\nmcx q[0],q[1],q[2],r[0];"
    assert_equal(read(tmp_path, "x.qasm", text), gates(4, "t 0; h 3"))


def test_qc_gates_subcircuits_and_header(tmp_path):
    text = ".v 1 2 3 4\n.i 1 2\n.o 4\nBEGIN pair(a b)\ncnot a b\nP* b\nEND pair\n"
    text += "BEGIN\nH 1\nZd 1 2 3\npair 4 2\ntof 1\nt4 1 2 3 4\nEND"
    circuit, expected = read(tmp_path, "x.qc", text), gates(4, "h 0; ccz 0 1 2; cx 3 1; sdg 1; x 0")
    expected.mcx([0, 1, 2], 3)
    assert_equal(circuit, expected)
    write_circuit(optimize(circuit, ancillas=1), str(tmp_path / "y.qc"), "qc")
    assert (tmp_path / "y.qc").read_text().startswith(".v 1 2 3 4 q0\n.i 1 2\n.o 4\n")


def test_metadata_cannot_write_gates_into_a_qc_file(tmp_path):
    circuit = QuantumCircuit(1, metadata={"qc_header": {".v": ["a\nBEGIN\nX a\nEND"]}})
    write_circuit(circuit, str(tmp_path / "x.qc"), "qc")
    assert read_circuit(str(tmp_path / "x.qc"))[0].size() == 0


BOMB = "gate g0 a { t a; t a; }\n" + "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(60))


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("x.qasm", f"{TWO}h q[0];\nfoo q[0];", ":5: 'foo' is not defined"),
        ("x.qasm", f"{THREE}h q[0];\nfoo q[0];", ":5: gate 'foo' is not defined"),
        ("x.qasm", f"{THREE}h q[0];\nh q[7];\nh q[1];", ":5: index out of range"),
        ("x.qasm", f"{THREE}h q[0]\nh q[1];", ":5: "),
        ("x.qasm", f"{TWO}qreg r[99999999999];", ":4: .* more than 4,096 qubits"),
        ("x.qasm", f"{THREE}bit[99999999999] c;", ":4: .* classical bits"),
        ("x.qasm", f"{TWO}{BOMB}g60 q[0];", "more than 5,000,000 gates"),
        ("x.qasm", "", "empty"),
        ("x.qasm", "hello", "not OpenQASM"),
        ("x.qasm", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither"),
        ("x.qpy", b"QISKIT\x0d\x02\x01", "not a readable QPY"),
        ("x.qc", ".v a b\nBEGIN\nH c\nEND", ":3: wire 'c' is not declared"),
        ("x.qc", ".v a b\nBEGIN\nswap a\nEND", ":3: there is no gate 'swap' on 1 wires"),
        ("x.qc", ".v a b\nBEGIN\ntof a a\nEND", ":3: .* twice"),
        ("x.qc", ".v a b\nBEGIN\nH a", ":3: .* without END"),
        ("x.qc", "H a", ":1: .* outside"),
    ],
    ids=lambda value: str(value)[-16:],
)
def test_bad_files(tmp_path, name, data, message):
    with pytest.raises(CircuitFileError, match=f"{name}.*{message}") as caught:
        read(tmp_path, name, data)
    assert "\n" not in str(caught.value)


def test_limits_and_missing_files(tmp_path):
    with open(tmp_path / "big.qasm", "wb") as file:
        file.truncate(65 << 20)
    with open(tmp_path / "two.qpy", "wb") as file:
        qpy.dump([QuantumCircuit(1)] * 2, file)
    for name, message in (("big.qasm", "64 MiB"), ("two.qpy", "2 circuits"), ("none.qasm", "No such file")):
        with pytest.raises(CircuitFileError, match=message):
            read_circuit(str(tmp_path / name))


def test_pickled_matrices_are_not_loaded(tmp_path):
    np.save(tmp_path / "x.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(CircuitFileError, match="file of numbers"):
        read_matrix(str(tmp_path / "x.npy"))


def test_folders(tmp_path):
    (tmp_path / "inner").mkdir()
    with pytest.raises(CircuitFileError, match="no files"):
        circuit_paths([str(tmp_path)])
    for name in ("A.QASM", "inner/b.qc", "notes.txt", "._A.QASM"):
        (tmp_path / name).touch()
    assert circuit_paths([str(tmp_path)]) == [str(tmp_path / "A.QASM"), str(tmp_path / "inner/b.qc")]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "out.qc"
    path.write_text("old")
    with pytest.raises(CircuitFileError, match="no 'reset'"):
        write_circuit(gates(1, "reset 0"), str(path), "qc")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(CircuitFileError, match="No space"):
        write_circuit(gates(1, "t 0"), str(path), "qc")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.qc", "old")]
