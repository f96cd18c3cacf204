"""Compile the emitter in a second process, while this one compiles the search.

Numba compiles under one lock, so threads would not help. The kernels reach this process through the cache.
"""

import atexit
import multiprocessing
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from .. import tuning
from ..emission.frame_walk import walk_groups
from ..emission.t_stages import layer_gates
from ..gate_lists.clifford_phase import relative_phase
from ..rotations.scheduling import Schedule
from ..rotations.sequence import RotationCircuit
from ..support.kernel_cache import is_awaited

_lock, _started, _helpers = threading.Lock(), threading.Event(), list[subprocess.Popen[bytes]]()


def compile_emitter() -> None:
    """Write one rotation as gates."""
    circuit = RotationCircuit.from_word([(3, 1)], 2)
    gates = layer_gates(circuit, Schedule(circuit.body, circuit.body.angles))
    assert gates is not None
    relative_phase(2, circuit.tail.paulis, circuit.tail.angles, gates, gates)


def start_helper() -> None:
    """Start the second process, once, if there is a core for it and something to compile."""
    with _lock:
        if _started.is_set():
            return
        _started.set()
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        if (
            cores < 2
            or multiprocessing.parent_process()
            or hasattr(sys, "frozen")
            or not is_awaited(walk_groups)
        ):
            return
        root, quiet = str(Path(__file__).parents[2]), subprocess.DEVNULL
        code = f"import sys; sys.path.insert(0, sys.argv[1]); import {__name__} as own; own.compile_emitter()"
        with suppress(OSError):
            _helpers.append(
                subprocess.Popen(
                    [sys.executable, "-P", "-c", code, root], stdin=quiet, stdout=quiet, stderr=quiet
                )
            )
            atexit.register(wait_for_helper, 0)


def wait_for_helper(seconds: float = tuning.COMPILE_SECONDS) -> None:
    """Wait for the second process, or stop it. Whatever it did not finish is compiled here."""
    with _lock:
        while _helpers:
            with suppress(subprocess.TimeoutExpired):
                _helpers[-1].wait(seconds)
            _helpers[-1].kill()
            _helpers.pop().wait()
