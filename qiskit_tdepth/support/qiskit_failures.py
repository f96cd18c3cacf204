"""Work around known failures in Qiskit.

Qiskit's passes can fail when two threads run them, one of its syntheses of a multi-controlled X gate is
wrong, and its Rust code can panic.
"""

import os
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeVar

from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes import HLSConfig

_Result = TypeVar("_Result")

#: With more controls, Qiskit 2.6's ``synth_mcx_2_dirty_kg24`` is wrong where the second borrowed qubit is 1.
MOST_SAFE_CONTROLS = 19
_pass_lock = threading.RLock()


def _renew_lock() -> None:
    """Give a forked process a lock of its own, since the thread that held the old one is not there."""
    global _pass_lock
    _pass_lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def one_thread_at_a_time() -> AbstractContextManager[bool]:
    """Return the lock for running Qiskit's passes, which share objects that raise if two threads use them."""
    return _pass_lock


def safe_synthesis() -> HLSConfig:
    """Return a configuration in which Qiskit never borrows two qubits for a multi-controlled X."""
    return HLSConfig(mcx=["n_dirty_m15", "1_dirty_kg24", "default"])


def attempt(call: Callable[[], _Result]) -> _Result | BaseException:
    """Return a call's result, or how Qiskit failed in it."""
    try:
        return call()
    except BaseException as error:
        if isinstance(error, QiskitError) or type(error).__name__ == "PanicException":
            return error
        raise
