"""Define a numba type for a 512-bit SIMD vector of integers, so that inner loops always vectorize.

Numba widens narrow integers to 64 bits, and LLVM leaves short loops scalar. The operations on this type keep
the element type and wrap around on overflow. LLVM splits them on processors with narrower vector units.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

VECTOR_BYTES = 64


class Lanes(types.Type):
    """As many signed integers of one size as fill a vector."""

    def __init__(self, bits: int, count: int | None = None) -> None:
        self.bits = bits
        self.count = count or 8 * VECTOR_BYTES // bits
        super().__init__(name=f"Lanes({bits}, {self.count})")

    def llvm(self) -> Any:
        """Return the LLVM type."""
        return ir.VectorType(ir.IntType(self.bits), self.count)

    def call(self, builder: Any, name: str, result: Any, vector: Any) -> Any:
        """Call an LLVM intrinsic on one vector."""
        signature = ir.FunctionType(result, [self.llvm()])
        function = get_or_insert_function(builder.module, signature, f"llvm.{name}.v{self.count}i{self.bits}")
        return builder.call(function, [vector])


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm())


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), Lanes(array_type.dtype.bitwidth).llvm().as_pointer())


@intrinsic
def load(_context: Any, array: Any, index: Any) -> Any:
    """Read a vector at a flat index of a C-contiguous array."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=1)

    return Lanes(array.dtype.bitwidth)(array, types.int64), generate


@intrinsic
def store(_context: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector at a flat index of a C-contiguous array."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=1)

    return types.none(array, types.int64, vector), generate


@intrinsic
def lane_count(_context: Any, array: Any) -> Any:
    """Return how many of an array's elements fill a vector, as a constant, which ``itemsize`` is not."""
    return types.int64(array), lambda *_: ir.IntType(64)(Lanes(array.dtype.bitwidth).count)


@intrinsic
def lane_bits(_context: Any, array: Any) -> Any:
    """Return the bits in an array's element, as a constant."""
    return types.int64(array), lambda *_: ir.IntType(64)(array.dtype.bitwidth)


@intrinsic
def zeros(_context: Any, array: Any) -> Any:
    """Make a vector of zeros with an array's element type."""
    lanes = Lanes(array.dtype.bitwidth)
    return lanes(array), lambda *_: ir.Constant(lanes.llvm(), None)


@intrinsic
def count_ones(_context: Any, vector: Any) -> Any:
    """Count the set bits of each lane."""
    return vector(vector), lambda _c, builder, _s, args: vector.call(builder, "ctpop", vector.llvm(), args[0])


def _reduction(name: str) -> Any:
    def reduce(_context: Any, vector: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            result = vector.call(builder, f"vector.reduce.{name}", ir.IntType(vector.bits), args[0])
            return builder.zext(result, ir.IntType(64))

        return types.int64(vector), generate

    return intrinsic(reduce)


#: Add the lanes, modulo the range of one lane.
wrapped_total = _reduction("add")
#: OR the lanes.
union = _reduction("or")


@intrinsic
def total(_context: Any, vector: Any) -> Any:
    """Add the lanes, as unsigned numbers whose sum is below 2^32."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        wide = Lanes(max(32, vector.bits), vector.count)
        widened = builder.zext(args[0], wide.llvm()) if wide.bits > vector.bits else args[0]
        return builder.zext(
            wide.call(builder, "vector.reduce.add", ir.IntType(wide.bits), widened), ir.IntType(64)
        )

    return types.int64(vector), generate


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    """Let an operator take a vector, and a vector or an integer for every lane."""

    @type_callable(python_operator)
    def result_type(_context: Any) -> Any:
        return lambda left, right: left if isinstance(left, Lanes) else None

    @lower_builtin(python_operator, Lanes, Lanes)
    @lower_builtin(python_operator, Lanes, types.Integer)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (left, right), operand = signature.args, args[1]
        if not isinstance(right, Lanes):
            lane = builder.trunc(context.cast(builder, operand, right, types.int64), ir.IntType(left.bits))
            first = builder.insert_element(ir.Constant(left.llvm(), None), lane, ir.IntType(32)(0))
            everywhere = ir.Constant(ir.VectorType(ir.IntType(32), left.count), None)
            operand = builder.shuffle_vector(first, first, everywhere)
        return getattr(builder, instruction)(args[0], operand)


for _name, _instruction in (
    ("add", "add"),
    ("sub", "sub"),
    ("mul", "mul"),
    ("and_", "and_"),
    ("or_", "or_"),
    ("xor", "xor"),
    ("rshift", "ashr"),
):
    _define(getattr(operator, _name), _instruction)
