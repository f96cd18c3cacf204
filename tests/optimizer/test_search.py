"""Efforts, time limits, dense sets and wide circuits."""

import subprocess
import sys

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from oracles import assert_equal, random_circuit, seeds
from qiskit import QuantumCircuit

from qiskit_tdepth import errors, optimize, tuning
from qiskit_tdepth.benchmark import generators
from qiskit_tdepth.engine.stopping import Control
from qiskit_tdepth.optimizer import dense_sets
from qiskit_tdepth.optimizer.dense_sets import _fewest_points
from qiskit_tdepth.phase_polynomials.points import Points


@pytest.fixture
def less_work(monkeypatch):
    monkeypatch.setattr(tuning, "SEARCH_WORK", (0, 5e6, 3e7, 1e8))


@pytest.mark.parametrize("seed", range(8))
def test_a_higher_effort_is_never_deeper(seed, less_work):
    circuit = random_circuit(seed, 7, 24, ["ccx", "ccx", "cx", "h", "cs"])
    options = {"max_cx_ratio": (8, 1.3)[seed % 2], "max_block_width": 3}
    depths = [oracles.t_depth(optimize(circuit, effort=effort, **options)) for effort in (1, 2, 3)]
    assert depths == sorted(depths, reverse=True)


def signature(points, rank):
    bits = np.array(points, np.int64).reshape(-1, 1) >> np.arange(rank) & 1
    return np.einsum("ia,ib,ic->abc", bits, bits, bits) % 2


@settings(max_examples=20)
@given(seeds)
def test_new_points_have_the_same_cubic_form(seed):
    rng = np.random.default_rng(seed)
    points = set(rng.integers(1, 512, rng.integers(40)).tolist())
    symmetric = rng.integers(8, size=(3, 3))
    for a, b in np.ndindex(3, 3):
        factors = 1 << a, 8 << b, int(symmetric[min(a, b), max(a, b)]) << 6
        for x, y, z in np.ndindex(2, 2, 2):
            points ^= {x * factors[0] ^ y * factors[1] ^ z * factors[2]}
    points = sorted(points - {0})
    for work in (0, 2 * 10**7):
        found = _fewest_points(Points(np.zeros((9, 2)), points, None), work, Control())
        assert len(set(found) - {0}) == len(found)
        np.testing.assert_array_equal(signature(found, 9), signature(points, 9))


@pytest.mark.parametrize("bits", [9, 17, 24])
def test_multipliers_of_any_size_and_wiring_lose_rotations(bits):
    order = np.random.default_rng(bits).permutation(3 * bits).tolist()
    circuit = QuantumCircuit(3 * bits).compose(generators.gf2_multiplier(bits), order)
    assert oracles.t_count(optimize(circuit, effort=1, verify=True)) < 0.75 * 4 * bits**2


def test_two_threads_give_the_result_of_one(monkeypatch):
    monkeypatch.setattr(dense_sets, "_FORM_STEP", 20_000_000)
    threaded = optimize(circuit := generators.gf2_multiplier(4))
    monkeypatch.setattr(Control, "side_by_side", lambda _, jobs: [job() for job in jobs])
    assert optimize(circuit, verify=True) == threaded


def test_a_wide_cipher_keeps_its_cx_count_low():
    circuit = oracles.lowered(generators.cipher(64, 256, 12))
    result = optimize(circuit, effort=1, verify=True, max_cx_ratio=None)
    assert oracles.cx_count(result) < 4 * oracles.cx_count(circuit)
    assert 2 * oracles.t_depth(result) < oracles.t_depth(circuit)


def test_the_time_limit_keeps_the_best_so_far(monkeypatch):
    circuit, statuses = generators.gf2_multiplier(3), []
    assert_equal(optimize(circuit, time_limit=0), circuit)
    monkeypatch.setattr(Control, "expired", lambda _: len(statuses) > 3)
    result = optimize(circuit, effort=3, time_limit=1000, progress=statuses.append)
    assert_equal(result, circuit)
    assert len(statuses) < 12 and "layers" in statuses[-1]
    assert 2 * oracles.t_depth(result) < oracles.t_depth(oracles.lowered(circuit))
    with pytest.raises(errors.OptionError, match="time_limit"):
        optimize(circuit, time_limit=-1)


def test_nothing_compiles_after_precompile():
    subprocess.run([sys.executable, "-m", "qiskit_tdepth", "precompile"], check=True)
    code = """if 1:
        from numba.core import event
        from qiskit_tdepth import optimize
        from qiskit_tdepth.benchmark.generators import cipher, gf2_multiplier, qft
        with event.install_recorder("numba:compile") as seen:
            for circuit in gf2_multiplier(5), cipher(16, 80, 3), qft(4):
                optimize(circuit, error=1e-3, verify=True)
        print(sorted({each.data["dispatcher"].__name__ for _, each in seen.buffer}))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
