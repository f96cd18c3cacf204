import errno
import io
import json
import signal
import subprocess
import sys
import time

import numpy as np
import oracles
import pytest
from oracles import BASIS, assert_equal, gates
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import Operator

from qiskit_tdepth.benchmark.generators import toffoli_chain
from qiskit_tdepth.cli import main

TOFFOLI = gates(3, "ccx 0 1 2")
COMMAND = [sys.executable, "-m", "qiskit_tdepth"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    qasm2.dump(TOFFOLI, "in/toffoli.qasm")
    qasm2.dump(gates(2, "cs 0 1; t 0"), "in/phase.qasm")
    (tmp_path / "bad.qasm").write_text("OPENQASM 2.0;\nqreg q[1];\noops q[0];\n")
    return tmp_path


def test_the_demo(capsys):
    assert main([]) == 0
    before, _, after, verdict = capsys.readouterr().out.splitlines()[1:]
    assert 3 * int(after.split()[-3]) < int(before.split()[-3])
    assert verdict == "Before and after are equal."


def test_optimize_a_file(capsys):
    assert main(["optimize", "in/toffoli.qasm", "-o", "out.qasm3", "--verify", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["before"]["t_depth"], report["after"]["t_depth"], report["verification"]) == (
        4,
        3,
        "equal",
    )
    assert_equal(qasm3.load("out.qasm3"), TOFFOLI)


def test_stdin_to_stdout_with_mcx():
    circuit = QuantumCircuit(5)
    circuit.mcx([0, 1, 2], 3)
    done = subprocess.run(
        [*COMMAND, "optimize"], input=qasm2.dumps(circuit), capture_output=True, text=True, check=True
    )
    result = qasm2.loads(done.stdout)
    assert Operator(result).equiv(circuit)
    assert set(result.count_ops()) <= set(BASIS)
    assert done.stderr.startswith("<stdin>: T-depth ")


def test_synth(capsys):
    np.save("m.npy", np.exp(0.5j) * Operator(TOFFOLI).data)
    assert main(["synth", "m.npy"]) == 0
    out, err = capsys.readouterr()
    assert oracles.t_depth(qasm2.loads(out)) == 3
    assert "T-depth 3 (proved optimal)" in err
    assert "OpenQASM 2 cannot hold the global phase" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("optimize bad.qasm -o old.qasm", "bad.qasm:3: 'oops' is not defined"),
        ("optimize in/toffoli.qasm -o nowhere/x.qasm", "folder does not exist"),
        pytest.param(f"optimize in/toffoli.qasm -o {300 * 'x'}.qasm", "too long", id="long output"),
        pytest.param(f"optimize {300 * 'x'}.qasm", "too long", id="long input"),
        ("optimize in", "need -o FOLDER"),
        ("optimize in/toffoli.qasm --max-cx-ratio 0 -o old.qasm", "max_cx_ratio"),
        ("optimize in/toffoli.qasm --jobs 0", "--jobs"),
        ("synth ones.npy -o old.qasm", "ones.npy: the target is not unitary"),
        ("synth bad.qasm", "bad.qasm: not a .npy file"),
        ("bench in --tools nothing", "must be one of"),
        ("bench --json old.qasm", "would be overwritten"),
        ("bench bad.qasm", "bad.qasm:3"),
    ],
)
def test_errors_take_one_line_and_lose_nothing(folder, capsys, arguments, message):
    np.save("ones.npy", np.ones((2, 2)))
    (folder / "old.qasm").write_text("old")
    assert main(arguments.split()) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert (folder / "old.qasm").read_text() == "old"


def test_jobs_match_a_serial_run_and_a_bad_file_stops_no_other(folder):
    assert main(["optimize", "bad.qasm", "in", "-o", "serial"]) == 1
    assert main(["optimize", "in", "-o", "parallel", "--jobs", "2"]) == 0
    serial, parallel = (
        {file.name: file.read_text() for file in (folder / name).iterdir()} for name in ("serial", "parallel")
    )
    assert serial == parallel
    assert set(serial) == {"toffoli.qasm", "phase.qasm"}


def test_bench(folder, capsys):
    assert (
        main(
            [
                "bench",
                "in",
                "--tools",
                "tdepth,qiskit-1",
                "--csv",
                "r.csv",
                "--json",
                "r.json",
                "--plot",
                "r.png",
            ]
        )
        == 0
    )
    rows = json.loads((folder / "r.json").read_text())
    assert [(row["tool"], row["t_depth"]) for row in rows if row["circuit"] == "toffoli"] == [
        ("input", 4),
        ("tdepth", 3),
        ("qiskit-1", 4),
    ]
    assert len((folder / "r.csv").read_text().splitlines()) == 7
    assert (folder / "r.png").read_bytes().startswith(b"\x89PNG")
    assert "geometric mean" in capsys.readouterr().out


def test_finished_rows_survive_ctrl_c(folder):
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [*COMMAND, "bench", "--csv", "r.csv"], stdout=pipe, stderr=pipe, text=True
    ) as child:
        while child.poll() is None and not (folder / "r.csv").exists():
            time.sleep(0.05)
        child.send_signal(signal.SIGINT)
        out, err = child.communicate(timeout=120)
    assert (child.returncode, err) == (130, "interrupted\n")
    assert "toffoli,3,tdepth,3,7" in (folder / "r.csv").read_text()
    assert "tdepth" in out


def test_angles_are_noted_and_error_counts_them(folder, capsys):
    turns = "rz(0.7853981634) q[0]; h q[0];" * 3
    (folder / "ten.qasm").write_text(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; {turns}')
    assert main(["optimize", "ten.qasm"]) == 0
    assert "leave out 3 gates that are not Clifford+T; --error" in capsys.readouterr().err
    assert main(["optimize", "ten.qasm", "--error", "1e-8", "--verify"]) == 0
    out, err = capsys.readouterr()
    assert oracles.t_count(qasm2.loads(out)) == 3
    assert "T-depth 3 -> 3" in err
    assert "Clifford+T;" not in err


def test_a_time_limit(capsys):
    assert main(["optimize", "in/toffoli.qasm", "-o", "out.qasm3", "--time-limit", "0", "--verify"]) == 0
    assert "T-depth 4 -> 4" in capsys.readouterr().err
    assert_equal(qasm3.load("out.qasm3"), TOFFOLI)
    assert main(["optimize", "in/toffoli.qasm", "--time-limit", "-1"]) == 1


def test_verify_at_any_width(capsys):
    qasm2.dump(toffoli_chain(30).measure_all(inplace=False), "wide.qasm")
    assert main(["optimize", "wide.qasm", "-o", "out.qasm", "--verify", "--effort", "1"]) == 0
    assert "verification: equal" in capsys.readouterr().err


def test_tradeoff(capsys):
    assert main(["tradeoff", "in/toffoli.qasm", "--added", "0,1,4", "--json"]) == 0
    assert [point["t_depth"] for point in json.loads(capsys.readouterr().out)] == [3, 2, 1]


def with_angles():
    circuit = gates(2, "h 0; cx 0 1")
    circuit.rz(0.3, 1)
    circuit.rx(1.1, 0)
    qasm2.dump(circuit, "angles.qasm")
    return ["angles.qasm", "--error", "1e-4"]


@pytest.mark.parametrize("output", ["out.qasm3", "out.qpy"])
def test_fallback(output, capsys):
    assert (
        main(
            ["optimize", *with_angles(), "--fallback", "--ancillas", "2", "-o", output, "--verify", "--json"]
        )
        == 0
    )
    report = json.loads(capsys.readouterr().out)
    assert (
        report["verification"] == "equal" and 2 * report["expected"]["t_depth"] < report["after"]["t_depth"]
    )


def test_samples(folder, capsys):
    assert main(["optimize", *with_angles(), "--samples", "12"]) == 1
    assert "-o FOLDER" in capsys.readouterr().err
    for name in ("first", "second"):
        assert main(["optimize", *with_angles(), "--samples", "12", "-o", name, "--verify"]) == 0
        assert "one shot" in capsys.readouterr().err
    first, second = (
        [own.read_text() for own in sorted((folder / name).iterdir())] for name in ("first", "second")
    )
    assert first == second and len(first) == 12 and len(set(first)) > 1


def test_samples_of_two_runs_are_not_mixed(folder, capsys):
    def run(count, *options):
        return main(["optimize", *with_angles(), "--samples", str(count), "-o", "out", *options])

    assert run(3) == run(4, "--seed", "1") == 0
    before = {file.name: file.read_text() for file in (folder / "out").iterdir()}
    assert run(2) == run(11) == run(4, "--format", "qpy") == 1
    assert (
        "out: the folder holds samples of an earlier run, such as angles_sample_2.qasm"
        in capsys.readouterr().err
    )
    assert {file.name: file.read_text() for file in (folder / "out").iterdir()} == before
    assert len(before) == 4


class SmallDisk(io.RawIOBase):
    """Takes a few bytes at a time, as an unbuffered stream may, until it is full."""

    def __init__(self, room):
        self.room, self.taken = room, b""

    def writable(self):
        return True

    def write(self, data):
        if len(self.taken) >= self.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        self.taken += bytes(data[:7])
        return len(data[:7])


@pytest.mark.parametrize(
    "arguments",
    [
        "optimize in/phase.qasm",
        "optimize in/phase.qasm -o out.qasm --json",
        "synth m.npy",
        "layers in/phase.qasm",
        "tradeoff in/phase.qasm --added 0",
        "--help",
    ],
)
def test_output_that_is_cut_short_is_an_error(monkeypatch, capsys, arguments):
    np.save("m.npy", np.diag([1, 1j]))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(SmallDisk(10)))
    assert main(arguments.split()) == 1
    assert capsys.readouterr().err == "error: <stdout>: cannot write: No space left on device\n"


def test_output_that_is_taken_in_parts_is_whole(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(disk := SmallDisk(10**6)))
    assert main(["optimize", "in/toffoli.qasm"]) == 0
    assert Operator(qasm2.loads(disk.taken.decode())).equiv(TOFFOLI)


def test_means_in_tradeoff_and_bench(capsys):
    assert main(["tradeoff", *with_angles(), "--fallback", "--mixed", "--added", "0,2", "--json"]) == 0
    mixed, both = (point["t_depth"] for point in json.loads(capsys.readouterr().out))
    assert main(["bench", *with_angles(), "--tools", "tdepth,tdepth-both", "--json"]) == 0
    _, plain, row = json.loads(capsys.readouterr().out)
    assert row["equivalence"] == "equal" and row["t_depth"] == round(both) < mixed < plain["t_depth"]


AND_AND_UNDO = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; qreg work[1];
ccx q[0],q[1],work[0]; cx work[0],q[2]; ccx q[0],q[1],work[0];"""


@pytest.mark.parametrize("names", ["work", "work[0]", "3", "3-3", "work, 3"])
def test_clean_names_registers_and_wires(names, folder, capsys):
    (folder / "and.qasm").write_text(AND_AND_UNDO)
    options = ["--clean", names, "--feed-forward"]
    assert main(["optimize", "and.qasm", "-o", "out.qasm3", "--verify", "--json", *options]) == 0
    assert json.loads(capsys.readouterr().out)["after"]["t_count"] == 4
    oracles.assert_same_on_clean(qasm3.load("out.qasm3"), qasm2.load("and.qasm"), clean=[3])
    assert main(["tradeoff", "and.qasm", "--added", "0", "--json", *options]) == 0
    assert json.loads(capsys.readouterr().out)[0]["t_count"] == 4
    assert main(["layers", "and.qasm", *options]) == 0
    assert "4 rotations" in capsys.readouterr().err


@pytest.mark.parametrize("names", ["scratch", "work[1]", "4", "2-1", "", "9" * 5000])
def test_clean_refuses_what_the_circuit_lacks(names, folder, capsys):
    (folder / "and.qasm").write_text(AND_AND_UNDO)
    assert main(["optimize", "and.qasm", "-o", "out.qasm", "--clean", names]) == 1
    assert "--clean names" in capsys.readouterr().err and not (folder / "out.qasm").exists()


def test_limits_on_t_gates_and_the_front(capsys):
    circuit = QuantumCircuit(3)
    circuit.rzz(0.3, [0, 1, 0], [1, 2, 2])
    circuit.rx(0.2, range(3))
    circuit.rzz(0.4, [0, 1, 0], [1, 2, 2])
    qasm2.dump(circuit, "ising.qasm")
    options = ["ising.qasm", "--effort", "1", "--error", "1e-3", "--json"]
    counts = []
    for limit in ([], ["--max-t-ratio", "1"], ["--max-t-per-layer", "1"]):
        assert main(["optimize", *options, "-o", "out.qasm", "--ancillas", "2", *limit]) == 0
        counts.append(
            oracles.t_count(qasm2.load("out.qasm", custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS))
        )
    assert counts[0] > counts[1] == counts[2]
    capsys.readouterr()
    assert main(["tradeoff", *options, "--added", "2", "--front"]) == 0
    cheapest = json.loads(capsys.readouterr().out)[-1]
    assert (cheapest["qubits"], cheapest["t_count"], cheapest["options"]["max_t_ratio"]) == (5, counts[1], 1)
    assert main(["optimize", "ising.qasm", "--max-t-ratio", "0.5"]) == 1
    assert "max_t_ratio" in capsys.readouterr().err
