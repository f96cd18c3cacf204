"""Read a circuit from a file in QPY, Qiskit's binary format.

A few bytes of QPY can describe a gate that takes any amount of time and memory to expand. A child process
therefore loads the file first, under limits on both.
"""

import io
from contextlib import suppress

from qiskit import qpy
from qiskit.circuit import QuantumCircuit

from ..errors import CircuitFileError
from ..support.child_process import Child, ChildError
from .limits import Sizer, allow_deep_nesting, fault

_MEMORY = 3 << 30
# What loading and counting may take: far more than any file within the limits needs.
_SECONDS, _BYTES_A_SECOND = 6, 500_000


def _loaded(data: bytes, name: str) -> QuantumCircuit:
    try:
        circuits = qpy.load(io.BytesIO(data))
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a damaged file can raise anything, even a Rust panic
        raise fault(name, None, f"not a readable QPY file: {error}") from None
    if len(circuits) != 1:
        raise fault(name, None, f"the file holds {len(circuits)} circuits; save one in each file")
    return circuits[0]


def _refusal(data: bytes, name: str) -> str | None:
    with suppress(ImportError, ValueError, OSError):  # no such limit here, or a lower one already
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    allow_deep_nesting()
    try:
        Sizer(name, by_name=False).of_circuit(_loaded(data, name))
    except CircuitFileError as error:
        return str(error)
    return None


def loads(data: bytes, name: str) -> QuantumCircuit:
    """Load the one circuit of a file."""
    seconds = _SECONDS + len(data) // _BYTES_A_SECOND
    try:
        with Child() as child:
            refusal = child.call(_refusal, data, name, timeout=seconds)
    except TimeoutError:
        raise fault(
            name, None, f"the file's gates take more than {seconds} s to expand, which is the limit"
        ) from None
    except ChildError as error:
        raise fault(
            name, None, f"the file's gates cannot be expanded within {_MEMORY >> 30} GiB of memory: {error}"
        ) from None
    if refusal:
        raise CircuitFileError(refusal)
    return _loaded(data, name)
