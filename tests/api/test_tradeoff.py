"""The points of a tradeoff are results that ``optimize`` gives."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from oracles import BASIS, t_count, t_depth
from qiskit import QuantumCircuit
from qiskit.circuit import library

from qiskit_tdepth import mixture, optimize, tradeoff
from qiskit_tdepth.errors import OptionError

#: A tradeoff with one point, as an earlier release stored it.
STORED = (
    b"ccopy_reg\n_reconstructor\np0\n(cqiskit_tdepth.benchmark.tradeoff\nTradeoff\np1\nc__bu"
    b"iltin__\nobject\np2\nNtp3\nRp4\n(dp5\nVname\np6\nVtoffoli\np7\nsVpoints\np8\n(g0\n(cqiskit_td"
    b"epth.benchmark.tradeoff\nPoint\np9\nc__builtin__\ntuple\np10\n(I0\nI3\nI7\nI6\nI0\ntp11\ntp1"
    b"2\nRp13\ntp14\nsb."
)


def alone(gate, idle=0):
    circuit = QuantumCircuit(gate.num_qubits + idle)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


ADDER = alone(library.ModularAdderGate(8))


@pytest.fixture(scope="module")
def curve():
    return tradeoff(ADDER, [0, 7, 24], feed_forward=True, effort=1)


@pytest.mark.filterwarnings("ignore:feed_forward has no effect")
def test_optimize_gives_every_point(curve):
    for point in curve.points:
        assert point.options == {"ancillas": point.added, "effort": 1, "feed_forward": True}
    for point in (*curve.points, *curve.front):
        result = optimize(ADDER, **point.options)
        assert (point.qubits, point.t_depth, point.t_count) == (
            result.num_qubits,
            t_depth(result),
            t_count(result),
        )


def test_the_front_has_the_cheap_and_the_shallow_points_and_no_beaten_one(curve):
    figures = [(point.qubits, point.t_depth, point.t_count) for point in curve.front]
    assert min(count for *_, count in figures) == 4 * 7
    assert min(depth for _, depth, _ in figures) <= min(point.t_depth for point in curve.points)
    for own in figures:
        assert [other for other in figures if all(map(int.__le__, other, own))] == [own]


def test_a_point_counts_the_high_level_gates_even_without_a_clean_qubit():
    circuit = alone(library.MCXGate(4), idle=1)
    [point] = tradeoff(circuit, [0], effort=1).points
    result = optimize(circuit, **point.options)
    assert set(result.count_ops()) <= set(BASIS) and t_depth(result) == point.t_depth


def test_the_options_of_a_mixed_point_are_for_mixture():
    circuit = alone(library.RZGate(0.3))
    for point in tradeoff(circuit, [0, 1], error=1e-3, fallback=True, mixed=True, effort=1).points:
        assert mixture(circuit, **point.options).report.expected == (point.t_depth, point.t_count)


def test_the_front_is_of_the_circuit_as_it_was_given():
    circuit = alone(library.CCXGate())
    found = tradeoff(circuit, [0], effort=1)
    circuit.clear()
    assert [point.t_count for point in found.front] == [7]


def test_json_text_and_plot(curve):
    assert list(json.loads(curve.to_json())[0]) == [
        "added",
        "t_depth",
        "t_count",
        "cx_count",
        "measurement_rounds",
    ]
    assert [row["options"] for row in json.loads(curve.to_json(front=True))] == [
        p.options for p in curve.front
    ]
    assert len(curve.front_table().splitlines()) == 1 + len(curve.front)
    panel = curve.plot().axes[-1]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("T-count", "T-depth")
    drawn = {tuple(pair) for line in panel.lines for pair in line.get_xydata().tolist()}
    assert drawn == {(point.t_count, point.t_depth) for point in curve.front}


def test_pickles_of_this_release_and_the_last(curve):
    again = pickle.loads(pickle.dumps(curve))
    assert again == curve and again.front[-1].options == curve.front[-1].options
    stored = pickle.loads(STORED)
    assert stored.points == stored.front == ((0, 3, 7, 6, 0),)


def test_a_point_with_more_uncounted_rotations_beats_no_point_with_fewer():
    found = tradeoff(alone(library.MCPhaseGate(0.3, 3)), [0, 2], effort=1)
    assert {point.options["error"] for point in found.points} == {0}
    assert {point.added for point in found.front} == {0, 2}


@pytest.mark.filterwarnings("ignore:mcx on 4 qubits")
def test_an_approximated_gate_is_on_the_front_and_numpy_options_are_in_its_json():
    found = tradeoff(alone(library.MCXGate(3)), np.arange(2), error=np.float32(0.1), effort=np.int64(1))
    assert {row["added"] for row in json.loads(found.to_json(front=True))} == {0, 1}


@pytest.mark.parametrize(
    ("added", "options", "name"),
    [
        (5, {}, "added"),
        ([2_000_000], {}, "added"),
        ([], {"effort": 9}, "effort"),
        ([0], {"effort": 2.0}, "effort"),
        ([0], {"effort": np.array([1, 2])}, "effort"),
        ([0], {"error": np.array([0.1, 0.2])}, "error"),
    ],
)
def test_a_bad_option_is_named(added, options, name):
    with pytest.raises(OptionError, match=name):
        tradeoff(QuantumCircuit(1), added, **options)


@pytest.mark.parametrize(("ratio", "written"), [(Fraction(3, 2), 1.5), (float("inf"), None)])
def test_any_real_ratio_is_written_as_valid_json(ratio, written):
    [point] = json.loads(tradeoff(QuantumCircuit(1), [0], max_t_ratio=ratio).to_json(front=True))
    assert point["options"].get("max_t_ratio") == written
