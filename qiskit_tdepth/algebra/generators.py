"""Draw random numbers from a NumPy generator inside a compiled kernel.

A draw from Python would cost more than a small move of a search. A kernel calls the generator through the C
interface that NumPy provides for this purpose. It gets the numbers that ``Generator.integers`` would give, so
Python and kernels can take turns on one stream.
"""

import ctypes
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .jit import inline, int64

#: The addresses of a generator's state, and of its functions that draw 32 and 64 bits.
RandomSource = tuple[int, int, int]


@lru_cache(maxsize=8)
def random_source(rng: np.random.Generator) -> RandomSource:
    """Return what a kernel needs to draw from a generator. The caller must keep the generator alive."""
    interface = rng.bit_generator.ctypes
    narrow, wide = (
        ctypes.cast(function, ctypes.c_void_p).value or 0
        for function in (interface.next_uint32, interface.next_uint64)
    )
    return interface.state_address, narrow, wide


def _caller(bits: int) -> Any:
    def call(_context: Any, function: Any, state: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            address = ir.IntType(8).as_pointer()
            callee = builder.inttoptr(args[0], ir.FunctionType(ir.IntType(bits), [address]).as_pointer())
            return builder.zext(builder.call(callee, [builder.inttoptr(args[1], address)]), ir.IntType(64))

        return numba.uint64(numba.int64, numba.int64), generate

    return intrinsic(call)


_next_32, _next_64 = _caller(32), _caller(64)


@inline
def random_below(source: RandomSource, limit: int) -> int:
    """Draw an integer below a limit from 1 to 2^32, without bias (Lemire, arXiv:1805.10941)."""
    if limit == 1:
        return int64(0)
    while True:
        product = _next_32(source[1], source[0]) * np.uint64(limit)
        fraction = int64(product & np.uint64(0xFFFFFFFF))
        if fraction >= limit or fraction >= (1 << 32) % limit:
            return int64(product >> np.uint64(32))


@inline
def random_seed(source: RandomSource) -> int:
    """Draw an integer below 2^62."""
    return int64(_next_64(source[2], source[0]) >> np.uint64(2))
