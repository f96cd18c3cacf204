"""Provide the decorators that compile kernels with numba, and the bit operations that numba lacks."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..errors import TDepthError
from ..support.kernels.decorators import cached_kernel, kernel_subroutine

if numba.config.DISABLE_JIT:  # the kernels use machine instructions that plain Python lacks
    raise TDepthError("qiskit-tdepth needs numba's compiler; unset NUMBA_DISABLE_JIT")

Array = NDArray[Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])

ZERO = np.uint64(0)
ONE = np.uint64(1)
#: Converts inside kernels. Around a constant it also keeps numba from compiling the callee for that value.
int64 = cast(Callable[[Any], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile on first call, without the GIL, and cache on disk where that is possible."""
    return cast(_Function, cached_kernel(function, error_model="numpy"))


def subroutine(function: _Function) -> _Function:
    """Mark a function that only kernels call. It has no Python entry, which makes it quicker to compile."""
    return cast(_Function, kernel_subroutine(function, error_model="numpy"))


def inline(function: _Function) -> _Function:
    """Mark a small function that only kernels call."""
    return cast(_Function, kernel_subroutine(function, forceinline=True, error_model="numpy"))


@intrinsic
def popcount(_context: Any, limb: Any) -> Any:
    """Count the set bits of a 64-bit limb."""
    return numba.int64(limb), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_context: Any, limb: Any) -> Any:
    """Find the lowest set bit of a 64-bit limb, or 64 if there is none."""
    return numba.int64(limb), lambda _c, builder, _s, args: builder.cttz(args[0], ir.IntType(1)(0))


@intrinsic
def leading_zeros(_context: Any, limb: Any) -> Any:
    """Count the clear bits of a 64-bit limb above its highest set bit."""
    return numba.int64(limb), lambda _c, builder, _s, args: builder.ctlz(args[0], ir.IntType(1)(0))


@inline
def bit(index: int) -> np.uint64:
    """Make the mask of a bit within its limb."""
    return ONE << np.uint64(index & 63)


@inline
def mix(value: Any) -> np.uint64:
    """Scramble 64 bits (the SplitMix64 finalizer): the kernels' hash and random source."""
    limb = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    limb = (limb ^ (limb >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    limb = (limb ^ (limb >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return limb ^ (limb >> np.uint64(31))


@inline
def draw(state: Array, limit: int) -> int:
    """Draw an integer below ``limit``, advancing the counter in ``state[0]``."""
    state[0] += 1
    return int64(mix(state[0]) >> ONE) % limit
