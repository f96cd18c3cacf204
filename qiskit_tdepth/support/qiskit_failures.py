"""Go around what Qiskit refuses, or gets wrong."""

from collections.abc import Callable
from typing import TypeVar

from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes import HLSConfig

_Result = TypeVar("_Result")

#: With more controls, Qiskit 2.6's ``synth_mcx_2_dirty_kg24`` is wrong where the second borrowed qubit is 1.
MOST_SAFE_CONTROLS = 19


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
