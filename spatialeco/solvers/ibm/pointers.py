"""Bare pointers for the loops over events, which index too often to afford numba's arrays.

An array is reference-counted on every call, and each index is tested for being negative.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """To the first value of a contiguous array, which the caller must keep alive."""
    if array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), generate


@intrinsic
def ahead(_: Any, start: Any, steps: Any) -> Any:
    """A pointer moved on by a number of values."""
    return start(start, types.int64), lambda _, builder, __, args: builder.gep(args[0], [args[1]])


@intrinsic
def untyped(_: Any, start: Any) -> Any:
    """A pointer as C's void*."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(types.voidptr))

    return types.voidptr(start), generate


@intrinsic
def typed(_: Any, start: Any, kind: Any) -> Any:
    """A void* as a pointer to values of a NumPy type."""
    result = types.CPointer(kind.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(result))

    return result(start, kind), generate
