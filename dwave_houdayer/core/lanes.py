"""Vectors of 16 numbers, one for each replica, as values that kernels keep in registers.

numba's auto-vectoriser leaves a running sum over neighbours in memory, so these operations are
written as LLVM's generic vector instructions, which it maps to whatever the processor has.
They take their element type from their arguments.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .jit import Array

LANES = 16
_CACHE_LINE = 64


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """An array of zeros that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(dtype).reshape(shape)


class Vector(types.Type):
    """numba's type for `LANES` numbers."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


def _is_float(vector: Any) -> bool:
    return not isinstance(vector.type.element, ir.IntType)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, int]:
    """A pointer to the vector at a flat position of a contiguous array, and its least alignment."""
    array, position = signature.args[:2]
    data = context.make_array(array)(context, builder, args[0]).data
    offset = context.cast(builder, args[1], position, types.intp)
    if context.enable_boundscheck:
        size = context.make_array(array)(context, builder, args[0]).nitems
        for end in (offset, builder.add(offset, offset.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, end, size)
    vector = context.get_value_type(Vector(array.dtype))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer()), array.dtype.bitwidth // 8


@intrinsic
def load(_context: Any, array: Any, position: Any) -> Any:
    """The 16 numbers from a flat position of a contiguous array on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, alignment = _address(context, builder, signature, args)
        return builder.load(pointer, align=alignment)

    return (Vector(array.dtype)(array, position), generate) if array.layout == "C" else None


@intrinsic
def store(_context: Any, array: Any, position: Any, _vector: Any) -> Any:
    """Write a vector where `load` would read it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, alignment = _address(context, builder, signature, args)
        builder.store(args[2], pointer, align=alignment)

    return (types.void(array, position, Vector(array.dtype)), generate) if array.layout == "C" else None


def _broadcast(builder: Any, number: Any) -> Any:
    empty = ir.VectorType(number.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def splat(_context: Any, number: Any) -> Any:
    """A number in every lane."""
    return Vector(number)(number), lambda _context, builder, _signature, args: _broadcast(builder, args[0])


@intrinsic
def zero_like(_context: Any, vector: Any) -> Any:
    """Zeros of a vector's type."""
    return vector(vector), lambda _context, _builder, _signature, args: args[0].type(None)


def _arithmetic(name: str) -> Callable[..., Any]:
    """An operation on a vector and a second one, or a number that is cast to the vector's type."""

    def operation(_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first, second = args
            if not isinstance(signature.args[1], Vector):
                second = _broadcast(builder, second)
            if _is_float(first):
                return getattr(builder, "f" + name)(first, second, flags=("contract",))
            return getattr(builder, name)(first, second)

        return left(left, left if isinstance(right, Vector) else left.dtype), generate

    operation.__name__ = name
    return intrinsic(operation)


add, subtract, multiply = map(_arithmetic, ("add", "sub", "mul"))
divide = _arithmetic("div")  # floats only
xor, shift_left, shift_right = map(_arithmetic, ("xor", "shl", "lshr"))  # unsigned integers only


def _conversion(instruction: str, source: Any, target: Any) -> Callable[..., Any]:
    def conversion(_context: Any, _vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(args[0], context.get_value_type(signature.return_type))

        return Vector(target)(Vector(source)), generate

    return intrinsic(conversion)


float_bits = _conversion("bitcast", types.float32, types.uint32)
float_from_bits = _conversion("bitcast", types.uint32, types.float32)
to_float = _conversion("sitofp", types.uint32, types.float32)  # reads the integers as signed
widen = _conversion("fpext", types.float32, types.float64)


@intrinsic
def less(_context: Any, left: Any, _right: Any) -> Any:
    """A uint16 with bit ``r`` set where lane ``r`` of the floats `left` is less than that of `right`."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(LANES))

    return types.uint16(left, left), generate


@intrinsic
def select(_context: Any, _mask: Any, where_set: Any, _where_clear: Any) -> Any:
    """Lanes from one vector or the other, by the bits of a uint16."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.select(builder.bitcast(args[0], ir.VectorType(ir.IntType(1), LANES)), *args[1:])

    return where_set(types.uint16, where_set, where_set), generate


@intrinsic
def negate_where_less(_context: Any, vector: Any, left: Any, _right: Any) -> Any:
    """`vector`, with the sign changed in the lanes where `left` is less than `right`."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        is_less = (builder.fcmp_ordered if _is_float(args[1]) else builder.icmp_signed)("<", *args[1:])
        negated = builder.fneg(args[0]) if _is_float(args[0]) else builder.sub(args[0].type(None), args[0])
        return builder.select(is_less, negated, args[0])

    return vector(vector, left, left), generate


@intrinsic
def scale(_context: Any, vector: Any, _factors: Any) -> Any:
    """A product of floats; or of unsigned 16-bit integers, over 2**16 and cut off below 2**15."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        if _is_float(args[0]):
            return builder.fmul(*args)
        short, wide = args[0].type, ir.VectorType(ir.IntType(32), LANES)
        product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
        high, most = (
            builder.trunc(builder.lshr(product, wide([16] * LANES)), short),
            short([2**15 - 1] * LANES),
        )
        return builder.select(builder.icmp_unsigned("<", high, most), high, most)

    return vector(vector, vector), generate
