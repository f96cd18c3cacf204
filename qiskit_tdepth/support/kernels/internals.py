"""Wrap the private parts of numba that this package uses, with a fallback for a release that lacks them.

Numba has no public way to replace its cache or to leave out compiler passes. Without the private parts the
kernels give the same results, but they take longer to compile, or are compiled again in each process.
"""

import pickle
from contextlib import suppress
from functools import cache
from typing import Any

#: As numba describes one: the platform, the processor's name, and its features such as ``+avx2,-avx512f``.
Processor = tuple[str, str, str]
#: What is raised when a private name is gone, or takes other arguments.
_CHANGED = (ImportError, AttributeError, TypeError, ValueError)


@cache
def host_processor() -> Processor | None:
    """Return the processor for which numba compiles, or None if it does not say."""
    with suppress(*_CHANGED):
        from numba.core.registry import cpu_target

        platform, name, features = cpu_target.target_context.codegen().magic_tuple()
        return platform, name, features
    return None


def compiler_lock() -> Any:
    """Return the lock under which numba compiles, or None."""
    with suppress(*_CHANGED):
        from numba.core.compiler_lock import global_compiler_lock

        return global_compiler_lock
    return None


def accepted_options(options: dict[str, Any]) -> dict[str, Any]:
    """Keep those of some undocumented options of ``njit`` that numba knows."""
    with suppress(*_CHANGED):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}


def pipeline_option(is_subroutine: bool) -> dict[str, Any]:
    """Return the option of ``njit`` that selects the quicker compiler, if that can be imported."""
    with suppress(*_CHANGED):
        from .pipelines import KernelPipeline, SubroutinePipeline

        return {"pipeline_class": SubroutinePipeline if is_subroutine else KernelPipeline}
    return {}


def replace_cache(kernel: Any, new_cache: object) -> bool:
    """Make a kernel use another cache, and tell whether that was possible."""
    if not hasattr(getattr(kernel, "_cache", None), "load_overload"):
        return False
    kernel._cache = new_cache
    return True


def serialized(compiled: Any) -> bytes | None:
    """Turn a compiled kernel into bytes, or return None if it cannot be stored."""
    with suppress(*_CHANGED):
        from numba.core import serialize

        if not compiled.library.has_dynamic_globals:
            return serialize.dumps(compiled._reduce())
    return None


def deserialized(code: bytes, target_context: Any) -> Any:
    """Undo :func:`serialized`, or return None if that is not possible."""
    with suppress(*_CHANGED):
        from numba.core.compiler import CompileResult

        target_context.refresh()
        return CompileResult._rebuild(target_context, *pickle.loads(code))
    return None
