"""Short vectors of float64 that a numba kernel can hold in registers, and arithmetic on them.

The compiler vectorises a long loop by itself, but not a small matrix product inside a recurrence. These operations
become LLVM vector instructions, which it lowers to whatever the CPU has. ``cws.kernels.vector`` says how such an
intrinsic is written.

* ``fill`` and ``load`` make a vector, and ``store`` writes one out.
* ``add``, ``multiply`` and ``maximum`` combine a vector, lane by lane, with another vector or with a number.
* ``total`` and ``largest`` reduce a vector, whose length must be a power of two, to a number.

The argument ``lanes`` is any tuple. A tuple's length is part of its type, so it fixes the vector's length at compile
time. An ``index`` counts the elements of a C-contiguous array of any shape, and is not checked.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, register_model

_Overload = tuple[Signature, Callable[..., ir.Value | None]]
_Combine = Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]  # It emits an operation on two vectors.
_Values = Sequence[ir.Value]

_DOUBLE = ir.DoubleType()
_INT32 = ir.IntType(32)

# This type lets a kernel call an operation without its first argument, which numba supplies.
_operation: Callable[[Callable], Callable[..., Any]] = intrinsic


class Vector(types.Type):
    """The numba type of a vector of ``count`` float64 lanes."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Vector({count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to represent a ``Vector`` as an LLVM vector."""

    def __init__(self, manager: object, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(_DOUBLE, vector.count))


@_operation
def fill(_: Context, value: types.Number, lanes: types.BaseTuple) -> _Overload:
    """Return a vector that has ``value`` in every lane."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: _Values) -> ir.Value:
        return _broadcast(builder, args[0], len(lanes))

    return_type = Vector(len(lanes))
    return return_type(types.float64, lanes), generate


@_operation
def load(_: Context, array: types.Array, index: types.Integer, lanes: types.BaseTuple) -> _Overload | None:
    """Return a vector of the elements of a float32 or float64 array from ``index`` on."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: _Values) -> ir.Value:
        address = _address(context, builder, array, args[0], args[1], len(lanes))
        return builder.fpext(builder.load(address, align=1), ir.VectorType(_DOUBLE, len(lanes)))

    if not _is_contiguous_floats(array):
        return None
    return_type = Vector(len(lanes))
    return return_type(array, types.intp, lanes), generate


@_operation
def store(_: Context, array: types.Array, index: types.Integer, vector: Vector) -> _Overload | None:
    """Write a vector to the elements of a float32 or float64 array from ``index`` on."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: _Values) -> None:
        narrowed = builder.fptrunc(args[2], ir.VectorType(context.get_data_type(array.dtype), vector.count))
        builder.store(narrowed, _address(context, builder, array, args[0], args[1], vector.count), align=1)

    if not _is_contiguous_floats(array):
        return None
    return types.void(array, types.intp, vector), generate


def _lane_by_lane(combine: _Combine) -> Callable[..., Any]:
    """Return the operation that combines each lane of a vector with that of another vector, or with a number."""

    def operation(_: Context, left: Vector, right: Vector | types.Number) -> _Overload:
        right_is_vector = right == left

        def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: _Values) -> ir.Value:
            right_vector = args[1] if right_is_vector else _broadcast(builder, args[1], left.count)
            return combine(builder, args[0], right_vector)

        return_type = left
        return return_type(left, left if right_is_vector else types.float64), generate

    return _operation(operation)


def _across_lanes(combine: _Combine) -> Callable[..., Any]:
    """Return the operation that reduces a vector, by combining its two halves until one lane is left."""

    def operation(_: Context, vector: Vector) -> _Overload:
        def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: _Values) -> ir.Value:
            rest = args[0]
            while rest.type.count > 1:
                half = rest.type.count // 2
                low_half = _pick_lanes(builder, rest, list(range(half)))
                high_half = _pick_lanes(builder, rest, list(range(half, 2 * half)))
                rest = combine(builder, low_half, high_half)
            return builder.extract_element(rest, _INT32(0))

        return types.float64(vector), generate

    return _operation(operation)


def _greater(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> ir.Value:
    """Emit the greater of two values. If ``right`` is NaN, the result is ``left``."""
    return builder.select(builder.fcmp_ordered(">", right, left), right, left)


add = _lane_by_lane(ir.IRBuilder.fadd)
multiply = _lane_by_lane(ir.IRBuilder.fmul)
maximum = _lane_by_lane(_greater)
total = _across_lanes(ir.IRBuilder.fadd)
largest = _across_lanes(_greater)


def _is_contiguous_floats(array: types.Array) -> bool:
    return array.layout == "C" and isinstance(array.dtype, types.Float)


def _address(
    context: BaseContext, builder: ir.IRBuilder, array_type: types.Array, array: ir.Value, index: ir.Value, count: int
) -> ir.Value:
    """Emit a pointer to the ``count`` elements of an array from ``index`` on, as one vector."""
    data = context.make_array(array_type)(context, builder, array).data
    vector_type = ir.VectorType(context.get_data_type(array_type.dtype), count)
    return builder.bitcast(builder.gep(data, [index]), vector_type.as_pointer())


def _pick_lanes(builder: ir.IRBuilder, vector: ir.Value, lanes: list[int]) -> ir.Value:
    """Emit a vector of the given lanes of another."""
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT32, len(lanes)), lanes))


def _broadcast(builder: ir.IRBuilder, value: ir.Value, count: int) -> ir.Value:
    """Emit a vector that has a number in each of ``count`` lanes."""
    one_lane = builder.insert_element(ir.Constant(ir.VectorType(_DOUBLE, 1), None), value, _INT32(0))
    return _pick_lanes(builder, one_lane, [0] * count)
