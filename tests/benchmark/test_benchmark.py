import csv
import io

import misbehaving
import numpy as np
import pytest
from oracles import gates
from qiskit.quantum_info import Statevector

from qiskit_tdepth.benchmark import (
    Results,
    Row,
    available_tools,
    builtin_suite,
    compare,
    figures,
    generators,
    mqt_suite,
)


def run_classically(circuit, bits):
    for instruction in circuit.data:
        *controls, target = (circuit.find_bit(qubit).index for qubit in instruction.qubits)
        bits ^= all(bits >> control & 1 for control in controls) << target
    return bits


def test_the_multiplier_multiplies():
    assert generators.irreducible_polynomial(8) == 0x11B
    assert (
        run_classically(generators.gf2_multiplier(8), 0x57 | 0x83 << 8) >> 16 == 0xC1
    )  # the example in FIPS 197


def test_the_chain_computes_an_and():
    assert [run_classically(generators.toffoli_chain(4), bits) for bits in range(16)] == [*range(15), 15 | 64]


def test_grover_finds_its_string():
    assert Statevector(generators.grover(4, 3)).probabilities(range(4))[15] > 0.95


def test_every_tool_on_the_same_input():
    circuit = gates(4, "ccx 0 1 2; swap 0 3; ccx 2 3 1")
    rows = compare({"mine": circuit}).rows
    assert [row.tool for row in rows] == ["input", *available_tools()]
    assert all(row.equivalence.startswith("equal") for row in rows[1:])
    assert rows[1].t_depth == min(row.t_depth for row in rows) < rows[0].t_depth
    assert len({circuit.name for circuit in builtin_suite()}) == 18


def test_a_failure_is_a_cell():
    tools = {name: getattr(misbehaving, name) for name in ("hangs", "crashes", "raises", "cheats")}
    results = compare([gates(1, "t 0")], tools, timeout=1)
    outcomes = [row.error or row.equivalence for row in results.rows[1:]]
    assert outcomes == [
        "timed out after 1 s",
        "failed: the process died",
        "failed: ValueError: no luck",
        "different",
    ]
    assert results.relative() == {}
    assert "no luck" in str(results)
    assert results.plot().axes


def test_names_stay_text():
    name = "=1+1 <b>$\\x$\x1b[0m"
    results = Results([Row(name, 1, "input", 1, 1, 0), Row(name, 1, "tdepth", 1, 1, 0, 0.1, "equal")])
    assert list(csv.reader(io.StringIO(results.to_csv())))[1][0] == f"'{name}"
    assert "<b>" not in results._repr_html_()
    assert "\x1b" not in str(results)
    results.plot().savefig(io.BytesIO(), format="png")


@pytest.mark.parametrize(("part", "words"), [("row_kernel", "of peak"), ("operators", "identity")])
def test_figures(tmp_path, capsys, part, words):
    np.save(tmp_path / "identity.npy", np.eye(2))
    figures.main([part, "--operators", str(tmp_path)])
    assert words in capsys.readouterr().out


def test_every_tool_gets_the_same_total_error():
    given, ours, theirs = compare([generators.qft(5)], ["tdepth", "qiskit-2"], error=1e-4).rows
    assert (ours.equivalence, theirs.equivalence) == ("equal", "equal")
    assert 2 * ours.t_depth < min(given.t_depth, theirs.t_depth)
    assert theirs.t_depth == pytest.approx(given.t_depth, rel=0.3)


def test_mqt_bench_is_a_suite_and_nwqec_approximates_for_itself():
    suite = mqt_suite(3)
    assert suite["qft_3"].num_qubits == 3 and "modular_adder_4" in suite
    given, theirs = compare({"w": suite["wstate_3"]}, ["nwqec"], error=1e-4).rows
    assert theirs.equivalence.startswith("equal") and theirs.t_count == pytest.approx(given.t_count, rel=0.2)


def test_excitations_keep_the_number_of_electrons():
    odds = (
        Statevector.from_label("000011")
        .evolve(generators.uccsd(6, 2).decompose())
        .probabilities_dict(decimals=12)
    )
    assert len(odds) == 9 and {bits.count("1") for bits in odds} == {2}
