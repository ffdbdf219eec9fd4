"""Machine instructions for kernels, which numba would not generate by itself: four-wide float32 sums, and prefetching.

Each operation is a numba intrinsic. Its outer function runs at compile time on the types of the arguments, and returns
a signature and a function that emits LLVM code. It returns None for types that it does not support. A kernel calls it
without the first argument.

An index counts elements from the start of a C-contiguous array of any shape, and is not checked.
"""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

_Overload = tuple[Signature, Callable[..., None]]

_INT32 = ir.IntType(32)
_FOUR_FLOATS = ir.VectorType(ir.FloatType(), 4)
_FLOAT_ALIGNMENT = 4  # Four floats may start at any element, so they are aligned only as one float is.


@intrinsic
def add_four(
    _: Context, target: types.Array, target_index: types.Integer, source: types.Array, source_index: types.Integer
) -> _Overload | None:
    """Add the four floats of ``source`` from ``source_index`` on to those of ``target``, in one instruction."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> None:
        target_address = _address(context, builder, signature, args, 0, _FOUR_FLOATS)
        source_address = _address(context, builder, signature, args, 2, _FOUR_FLOATS)
        total = builder.fadd(_load_four(builder, target_address), _load_four(builder, source_address))
        builder.store(total, target_address, align=_FLOAT_ALIGNMENT)

    if not _are_contiguous_floats(target, source):
        return None
    return types.void(target, target_index, source, source_index), generate


@intrinsic
def adagrad_four(
    _: Context,
    weights: types.Array,
    weights_index: types.Integer,
    squares: types.Array,
    squares_index: types.Integer,
    gradient: types.Array,
    gradient_index: types.Integer,
    rate: types.Float,
) -> _Overload | None:
    """Update four floats: ``squares += gradient ** 2``, then ``weights -= rate * gradient / sqrt(squares)``."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> None:
        weights_address = _address(context, builder, signature, args, 0, _FOUR_FLOATS)
        squares_address = _address(context, builder, signature, args, 2, _FOUR_FLOATS)
        gradient_address = _address(context, builder, signature, args, 4, _FOUR_FLOATS)
        old_weights = _load_four(builder, weights_address)
        old_squares = _load_four(builder, squares_address)
        gradients = _load_four(builder, gradient_address)
        rates = ir.Constant(_FOUR_FLOATS, None)
        for lane in range(4):
            rates = builder.insert_element(rates, args[6], _INT32(lane))

        sqrt_type = ir.FunctionType(_FOUR_FLOATS, [_FOUR_FLOATS])
        sqrt = cgutils.get_or_insert_function(builder.module, sqrt_type, "llvm.sqrt.v4f32")
        new_squares = builder.fadd(old_squares, builder.fmul(gradients, gradients))
        steps = builder.fdiv(builder.fmul(rates, gradients), builder.call(sqrt, [new_squares]))
        builder.store(builder.fsub(old_weights, steps), weights_address, align=_FLOAT_ALIGNMENT)
        builder.store(new_squares, squares_address, align=_FLOAT_ALIGNMENT)

    if not _are_contiguous_floats(weights, squares, gradient):
        return None
    return types.void(weights, weights_index, squares, squares_index, gradient, gradient_index, types.float32), generate


@intrinsic
def prefetch(_: Context, array: types.Array, index: types.Integer) -> _Overload:
    """Start to load an element into the cache, without waiting for it. An index that is out of range does no harm."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> None:
        address = _address(context, builder, signature, args, 0, ir.IntType(8))
        function_type = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        for_reading = _INT32(0)
        into_nearest_cache = _INT32(3)
        as_data = _INT32(1)
        builder.call(function, [address, for_reading, into_nearest_cache, as_data])

    return types.void(array, index), generate


def _are_contiguous_floats(*arrays: types.Array) -> bool:
    return all(array.dtype == types.float32 and array.layout == "C" for array in arrays)


def _address(
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    args: Sequence[ir.Value],
    argument: int,
    pointee: ir.Type,
) -> ir.Value:
    """Emit a pointer to ``pointee`` at element ``args[argument + 1]`` of the array ``args[argument]``."""
    array = context.make_array(signature.args[argument])(context, builder, args[argument])
    index = context.cast(builder, args[argument + 1], signature.args[argument + 1], types.intp)
    return builder.bitcast(builder.gep(array.data, [index]), pointee.as_pointer())


def _load_four(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    return builder.load(address, typ=_FOUR_FLOATS, align=_FLOAT_ALIGNMENT)
