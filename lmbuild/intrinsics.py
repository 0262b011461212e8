"""Machine instructions that numba does not offer, for use inside kernels. None checks bounds."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_BYTE, _INT32, _INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def _instruction(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(typer))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, pointee: Any) -> Any:
    """The address of `array[index]`, which are the first two arguments."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), pointee.as_pointer())


@_instruction
def load_8_bytes(_: Any, data: Any, index: Any) -> Any:
    """`data[index : index + 8]` as one little-endian number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, _INT64), align=1)

    return types.uint64(data, types.intp), emit


@_instruction
def store_8_bytes(_: Any, data: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments, _INT64), 1)
        return context.get_dummy_value()

    return types.void(data, types.intp, types.uint64), emit


@_instruction
def blank_bits(_: Any, data: Any, index: Any) -> Any:
    """One bit for each of 64 bytes from `index`, set for a space or a control character."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(_BYTE, 64)
        loaded = builder.load(_address(context, builder, signature, arguments, vector), align=1)
        blank = builder.icmp_unsigned("<=", loaded, ir.Constant(vector, [32] * 64))
        return builder.bitcast(blank, _INT64)

    return types.uint64(data, types.intp), emit


@_instruction
def equal_bits(_: Any, data: Any, index: Any, byte: Any) -> Any:
    """One bit for each of 64 bytes from `index`, set where it is `byte`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(_BYTE, 64)
        loaded = builder.load(_address(context, builder, signature, arguments, vector), align=1)
        first = builder.insert_element(ir.Constant(vector, None), arguments[2], _INT32(0))
        wanted = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, 64), None))
        return builder.bitcast(builder.icmp_unsigned("==", loaded, wanted), _INT64)

    return types.uint64(data, types.intp, types.uint8), emit


@_instruction
def trailing_zeros(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.uint64), emit


@_instruction
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start bringing `array[index]` into the cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, _BYTE)
        shape = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])
        return context.get_dummy_value()

    return types.void(array, types.intp), emit
