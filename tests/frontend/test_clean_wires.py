import json

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_same_on_clean, gates, random_circuit, seeds
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Qubit, library
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap, PassManager

from qiskit_tdepth import TDepthOptimization, check_equivalence, errors, optimize, t_count, t_depth, tradeoff
from qiskit_tdepth.benchmark.generators import toffoli_chain
from qiskit_tdepth.cli import main

CLASSICAL = ["ccx", "ccx", "ccx", "cx", "cx", "x", "swap", "cswap", "ccz", "t", "cs", "h"]


@given(seeds, st.integers(3, 7), st.booleans(), st.booleans(), st.sampled_from([None, 0]))
def test_equal_on_clean_wires_and_no_deeper(seed, width, feed_forward, routed, error):
    rng = np.random.default_rng(seed)
    computing = random_circuit(seed, width, int(rng.integers(1, 7)), CLASSICAL)
    middle = random_circuit(seed + 1, width, 3, ["t", "cz", "ccz", "cs", "h"], ("rz", "barrier", "cp"))
    circuit = (
        computing.compose(middle)
        .compose(computing.inverse())
        .compose(random_circuit(seed + 2, width, 4, CLASSICAL))
    )
    clean = np.flatnonzero(rng.random(width) < 0.5).tolist()
    options = {"clean_qubits": clean, "feed_forward": feed_forward, "error": error}
    result = TDepthOptimization(1, coupling_map=CouplingMap.from_line(width) if routed else None, **options)(
        circuit
    )
    assert_same_on_clean(result, circuit, clean)
    assert routed or error == 0 or t_depth(result) <= t_depth(circuit)
    assert check_equivalence(circuit, result, clean_qubits=clean).startswith("equal")


@pytest.mark.parametrize(
    ("text", "clean", "depth", "count"),
    [
        ("ccx 0 1 2", [2], 2, 4),
        ("ccx 0 1 2", [2, 3], 1, 4),
        ("h 2; ccz 0 1 2; h 2", [2], 2, 4),
        ("x 2; ccx 0 1 2", [2], 2, 4),
        ("reset 2; ccx 0 1 2", [], 2, 4),
        ("ccx 0 1 2; t 0; cs 0 1", [0], 0, 0),
        ("cx 0 1; t 1; tdg 0", [1], 0, 0),
        ("h 0; cx 0 1; h 0; h 1; cx 0 1; t 1", [0, 1], 0, 0),
        ("cx 0 3; h 3; h 3; cx 0 3; t 0; t 1; cx 0 1; t 1; cx 3 2", [3], 1, 3),
    ],
)
def test_known_gains(text, clean, depth, count):
    circuit = gates(4, text)
    result = optimize(circuit, clean_qubits=clean, verify=True)
    assert (oracles.t_depth(result), oracles.t_count(result)) == (depth, count)


def test_a_wire_that_is_clean_again_is_an_ancilla():
    circuit = gates(3, "ccx 0 1 2; s 2; ccx 0 1 2; h 0; h 1; cs 0 1")
    result = optimize(circuit, clean_qubits=[2], feed_forward=True)
    assert_same_on_clean(result, circuit, [2])
    assert (oracles.t_depth(result), oracles.t_count(result)) == (2, 6)


def test_feed_forward_is_reported_and_checked():
    circuit = toffoli_chain(5)
    manager = PassManager(
        [TDepthOptimization(clean_qubits=circuit.qubits[5:8], feed_forward=True, verify=True)]
    )
    result, report = manager.run(circuit), manager.property_set["tdepth_report"]
    assert (report.measurement_rounds, result.num_clbits, t_count(result)) == (2, 3, 19)
    assert "rounds of measurement: 2" in str(report)
    del result.data[next(k for k, step in enumerate(result.data) if step.name == "if_else")]
    assert check_equivalence(circuit, result, clean_qubits=range(5, 8)) == "different"


@pytest.mark.parametrize("clean", [[3], [-1], [Qubit()], 2, [1.5]])
def test_bad_clean_qubits(clean):
    with pytest.raises(errors.OptionError, match="clean_qubits"):
        optimize(QuantumCircuit(3), clean_qubits=clean)


REAL = ".variables a b c d e\n.constants --10-\n.begin\nt3 a b d\nt3 c d e\nt3 a b d\nt3 a e c\n.end\n"


@pytest.mark.parametrize("more", [[], ["--feed-forward"]])
def test_clean_inputs_on_the_command_line(tmp_path, capsys, more):
    (tmp_path / "x.real").write_text(REAL)
    arguments = [
        str(tmp_path / "x.real"),
        "-o",
        str(tmp_path / "y.qasm"),
        "--clean-inputs",
        "--verify",
        "--json",
    ]
    assert main(["optimize", *arguments, *more]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["verification"].startswith("equal")
    assert report["after"]["t_count"] <= (8 if more else 12)
    if not more:
        found = Statevector.from_int(0b00111, 32).evolve(qasm2.load(tmp_path / "y.qasm"))
        assert found.equiv(Statevector.from_int(0b10011, 32))


def test_tradeoff(tmp_path, capsys):
    circuit = QuantumCircuit(10, name="$<b>")
    circuit.append(library.MCXGate(8), range(9))
    found = tradeoff(circuit, [0, 2, 6, 14], effort=1)
    depths = [point.t_depth for point in found.points]
    assert depths == sorted(depths, reverse=True)
    assert depths[-1] == 5 < depths[0] // 2
    assert "<b>" not in found._repr_html_()
    qasm2.dump(circuit, tmp_path / "x.qasm")
    assert (
        main(
            [
                "tradeoff",
                str(tmp_path / "x.qasm"),
                "--added",
                "14",
                "--feed-forward",
                "--plot",
                str(tmp_path / "x.png"),
            ]
        )
        == 0
    )
    assert capsys.readouterr().out.splitlines()[1].split()[:2] == ["14", "3"]
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")
