"""Provide the decorators that turn a function into a cached numba kernel, or into a kernel's subroutine."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

from .cache import KernelCache
from .compiling import share_compiling
from .internals import accepted_options, host_processor, pipeline_option, replace_cache

# Kernels allocate nothing, so they need none of numba's reference counting, which is costly in inner calls.
_LEAN_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}


def cached_kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Make a kernel that is compiled on its first call, runs without the GIL, and is kept on disk."""
    options |= accepted_options(_LEAN_OPTIONS) | pipeline_option(is_subroutine=False)
    kernel = numba.njit(nogil=True, **options)(function)
    with suppress(OSError):  # the source cannot be read, so no entry could be checked against it
        processor = host_processor()
        if processor and replace_cache(kernel, cache := KernelCache(function, processor)):
            share_compiling(kernel, cache)
        else:
            # Numba's own cache is no substitute, since it would load a kernel whose callees have changed.
            warnings.warn(
                f"qiskit-tdepth cannot cache its kernels with numba {numba.__version__}, so every process "
                "compiles them again",
                RuntimeWarning,
                stacklevel=1,
            )
    return kernel


def kernel_subroutine(function: Callable[..., Any], forceinline: bool = False, **options: Any) -> Any:
    """Make a function that only kernels call. It has no Python entry, which makes it quicker to compile."""
    private = _LEAN_OPTIONS | {"no_cpython_wrapper": True, "forceinline": forceinline}
    options |= accepted_options(private) | pipeline_option(is_subroutine=True)
    return numba.njit(**options)(function)
