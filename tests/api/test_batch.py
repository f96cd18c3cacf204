import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from oracles import planted, random_circuit, sequence_matrix
from qiskit import qasm2

from qiskit_tdepth import errors, optimize, optimize_batch, synthesize, synthesize_batch
from qiskit_tdepth.benchmark import compare
from qiskit_tdepth.cli import main

CIRCUITS = [random_circuit(seed, 5, 30) for seed in range(8)]
TARGETS = [sequence_matrix(planted(seed, 3, 4), 3) for seed in range(4)]


@pytest.fixture(scope="module")
def serial():
    return [optimize(circuit, effort=1) for circuit in CIRCUITS]


def test_threads(serial):
    with ThreadPoolExecutor(2) as pool:
        assert optimize_batch(CIRCUITS, pool, effort=1) == serial


def test_a_failure_names_its_item_or_takes_its_place():
    targets = [np.eye(2), np.ones((2, 2))]
    with pytest.raises(errors.NotUnitaryError, match="item 1"):
        synthesize_batch(targets)
    first, second = synthesize_batch(targets, return_exceptions=True)
    assert (first.t_depth, type(second)) == (0, errors.NotUnitaryError)


def test_a_broken_pool_loses_nothing(serial):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(os._exit, 1)
        assert optimize_batch(CIRCUITS, pool, effort=1) == serial


def test_a_dask_cluster_that_loses_a_worker(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options, local_directory=tmp_path) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor, pids = client.get_executor(pure=False), client.run(os.getpid)
        with ThreadPoolExecutor(1) as background:
            batch = background.submit(optimize_batch, CIRCUITS, executor, effort=1)
            while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
                assert not batch.done()
                time.sleep(0.01)
            os.kill(pids[busy[0]], 9)
            assert batch.result() == serial
        assert [each.circuit for each in synthesize_batch(TARGETS, executor)] == [
            synthesize(t).circuit for t in TARGETS
        ]
        assert compare(CIRCUITS[:1], ["tdepth"], effort=1, executor=executor).rows[1].equivalence == "equal"
        qasm2.dump(CIRCUITS[0], source := tmp_path / "in.qasm")
        for name, where in (("here", []), ("there", ["--scheduler", cluster.scheduler_address])):
            assert main(["optimize", str(source), "-o", str(tmp_path / name), "--effort", "1", *where]) == 0
        assert (tmp_path / "here").read_text() == (tmp_path / "there").read_text()
