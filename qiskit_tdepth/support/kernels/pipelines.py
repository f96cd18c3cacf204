"""Speed up numba's compiler by leaving out the work that this package's kernels do not need.

Numba optimizes each function three times, to prune reference counts. It also makes machine code for a
function that is only linked into others. This module overrides the methods that do so.

If a release of numba stops calling these methods, compiling only becomes slower again. If the overrides stop
working, a trial compilation shows that before any kernel is compiled, and numba's own classes are used.
"""

from functools import cache
from typing import Any, ClassVar

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):
    """Is optimized once, together with its subroutines."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if not hasattr(self._codegen, "_pass_builder"):  # an older numba
            super()._optimize_final_module()
            return
        # Each kernel keeps its own subroutines, since another's may be for another processor.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _SubroutineLibrary(_KernelLibrary):
    """Keeps its code for kernels to link, and gives the processor only the variable that numba sets."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        variables = [str(own) for own in self._final_module.global_variables if "NumbaEnv" in own.name]
        self._final_module = llvm.parse_assembly(
            "\n".join([str(self._codegen._create_empty_module(self.name)), *variables])
        )
        super()._finalize_final_module()


class KernelPipeline(Compiler):
    """Compiles a function that Python calls."""

    _library: ClassVar[type] = _KernelLibrary
    _is_trial: ClassVar[bool] = False

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        if self._is_trial or _libraries_work():
            typingctx, targetctx, library, *others = arguments
            if library is None:
                library = self._library(targetctx.codegen(), "kernel")
                library.enable_object_caching()
            arguments = (typingctx, targetctx, library, *others)
        super().__init__(*arguments, **keywords)


class SubroutinePipeline(KernelPipeline):
    """Compiles a function that only kernels call."""

    _library = _SubroutineLibrary


class _KernelTrial(KernelPipeline):
    _is_trial = True


class _SubroutineTrial(SubroutinePipeline):
    _is_trial = True


@cache
def _libraries_work() -> bool:
    """Tell whether a tiny kernel and its subroutine compile with these libraries, and run."""
    try:
        doubled = numba.njit(pipeline_class=_SubroutineTrial, no_cpython_wrapper=True)(lambda x: 2 * x)
        return bool(numba.njit(pipeline_class=_KernelTrial)(lambda x: doubled(x) + 1)(20) == 41)
    except Exception:  # a changed internal may fail in any way
        return False
