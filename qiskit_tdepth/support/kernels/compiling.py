"""Compile kernels in several processes at once, since numba compiles only one at a time in each process.

A process claims a kernel with a lock file, and the other processes load the result from the cache. Background
processes work through the list of kernels from its end, while the user's program asks for them from its
start.
"""

import atexit
import gc
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from numba import NumbaError

from .cache import KernelCache
from .internals import compiler_lock
from .signatures import Listed, listed

#: More processes would only wait for the largest kernel, which is a fifth of the work.
_MOST_PROCESSES = 6
#: The seconds to wait for another process's kernel, which is far more than it needs.
_PATIENCE = 180
_NOTICE = (
    "qiskit-tdepth is compiling its kernels, which takes up to a minute, once. To avoid the wait, run "
    "`qiskit-tdepth precompile` after installing, or install a wheel that has them."
)


class _State:
    """What this process has done about compiling."""

    def __init__(self) -> None:
        self.has_begun = False
        self.claims = 0
        self.helpers: list[subprocess.Popen[bytes]] = []


_state = _State()
_caches: dict[Any, KernelCache] = {}
#: The kernels that Python has called so far, with their signatures, in order.
requests: dict[tuple[Any, Any], None] = {}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def work_alone() -> None:
    """Start no helpers and give no notice, so that kernels are compiled only as they are called."""
    _state.has_begun = True


def _start_helpers(everything: bool) -> None:
    if hasattr(sys, "frozen"):
        return
    root = str(Path(__file__).parents[3])
    code = (
        f"import sys; sys.path.insert(0, sys.argv[1]); import {__name__} as own; own.help_out({everything})"
    )
    quiet = subprocess.DEVNULL
    atexit.register(_stop_helpers)
    with suppress(OSError):
        for _ in range(min(_cores(), _MOST_PROCESSES) - 1):
            command = [sys.executable, "-P", "-c", code, root]
            _state.helpers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))


def _stop_helpers() -> None:
    while _state.helpers:
        _state.helpers[-1].kill()
        _state.helpers.pop().wait()


def _begin(cache: KernelCache) -> None:
    """At the first kernel that has to be compiled, say so to anyone who watches, and get help."""
    if _state.has_begun or multiprocessing.parent_process() or not cache.name.startswith("qiskit_tdepth."):
        return
    _state.has_begun = True
    if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
        print(_NOTICE, file=sys.stderr, flush=True)
    if cache.folder and not all(_is_ready(*entry.resolved()) for entry in _usual()):
        _start_helpers(everything=False)


def _usual() -> list[Listed]:
    return [entry for entry in listed() if entry.is_usual]


def _is_ready(kernel: Any, signature: Any) -> bool:
    return _caches[kernel].code(signature) is not None


@contextmanager
def _claimed(kernel: Any, signature: Any, seconds: float) -> Iterator[bool]:
    """Hold a kernel's lock file, and tell whether another process kept it for longer than so many seconds."""
    from filelock import FileLock, Timeout

    cache = _caches[kernel]
    is_taken = False
    lock = None
    if cache.folder:
        lock = FileLock(cache.folder / f"{cache.file_name(signature)}.lock")
        try:
            lock.acquire(seconds)
        except Timeout:
            is_taken = True
        except (OSError, NotImplementedError):  # a file system without locks
            pass
    _state.claims += 1
    try:
        yield is_taken
    finally:
        _state.claims -= 1
        if lock:
            lock.release()


def _compile(kernel: Any, signature: Any) -> Any:
    # The compiler makes millions of objects that stay, which Python's collector would go over again and
    # again.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return type(kernel).compile(kernel, signature)
    finally:
        if was_collecting:
            gc.enable()


def _compile_unclaimed(entries: Iterable[Listed]) -> Iterator[None]:
    """Compile those that no process has compiled or claimed, and pause after each."""
    for entry in entries:
        kernel, signature = entry.resolved()
        if not _is_ready(kernel, signature):
            # An entry that is out of date must not fail the call that happens to compile it.
            with _claimed(kernel, signature, 0) as is_taken, suppress(NumbaError):
                if not is_taken:
                    _compile(kernel, signature)
            yield


def _obtain(kernel: Any, signature: Any) -> Any:
    """Load or compile a kernel. While another process has it in hand, compile others."""
    with compiler_lock():
        if not _state.claims:
            requests[kernel, signature] = None
        if signature in kernel.overloads or _is_ready(kernel, signature):
            return type(kernel).compile(kernel, signature)
        _begin(_caches[kernel])
        others = _compile_unclaimed(_usual() if _state.helpers and not _state.claims else ())
        while True:
            with _claimed(kernel, signature, 0) as is_taken:
                if not is_taken:
                    return _compile(kernel, signature)
            if next(others, False) is False:
                break
        with _claimed(kernel, signature, _PATIENCE):
            return _compile(kernel, signature)


def share_compiling(kernel: Any, cache: KernelCache) -> None:
    """Let a kernel that uses one of these caches be compiled by whichever process claims it first."""
    _caches[kernel] = cache
    if compiler_lock():  # without that lock, this process's threads would mix up their claims
        kernel.compile = lambda signature: _obtain(kernel, signature)


def help_out(everything: bool) -> None:
    """Be a helper: for the usual kernels, or for all of them on this processor."""
    work_alone()
    KernelCache.uses_shipped = not everything
    for _ in _compile_unclaimed(listed() if everything else reversed(_usual())):
        pass


def compile_everything(on_kernel: Callable[[], object]) -> bool:
    """Compile every listed kernel for this processor, on all cores. Tell whether they could be kept."""
    work_alone()
    KernelCache.uses_shipped = False
    calls = [entry.resolved() for entry in listed()]
    if not all(kernel in _caches for kernel, _ in calls):
        return False
    if not all(_caches[kernel].folder or _is_ready(kernel, signature) for kernel, signature in calls):
        return False
    if not all(_is_ready(*call) for call in calls):
        _start_helpers(everything=True)
    with compiler_lock() or nullcontext():
        for entry in listed():
            list(_compile_unclaimed([entry]))
            on_kernel()
        for call in calls:  # those that helpers have in hand
            with _claimed(*call, _PATIENCE):
                if not _is_ready(*call):
                    _compile(*call)
    _stop_helpers()
    # Some may have been found in another folder, but whoever names a folder expects them all to be there.
    for kernel, signature in calls:
        if code := _caches[kernel].code(signature):
            _caches[kernel].store(signature, code)
    return all(_is_ready(*call) for call in calls)
