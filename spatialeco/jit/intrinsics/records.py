"""The operations of `jit.records` and `jit.plans`."""

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from spatialeco.jit.intrinsics.lanes import Lowering

Values = Sequence[ir.Value]

signed = types.int64  # as a cast: in compiled code, signed plus unsigned would be a float


def _pointer_type(kind: types.Type) -> types.Type:
    if not isinstance(kind, types.Array):
        return kind
    if kind.layout != "C":
        raise TypeError("only a contiguous array can be read through a pointer")
    return types.CPointer(kind.dtype)


@intrinsic
def bare(_: Context, value: types.Type) -> Lowering:
    """A pointer to an array's first value; or a named tuple with one in place of each array."""
    single = isinstance(value, types.Array)
    given = [value] if single else value.types
    kinds = [_pointer_type(kind) for kind in given]
    result = kinds[0] if single else types.BaseTuple.from_types(kinds, value.instance_class)

    def generate(context: BaseContext, code: ir.IRBuilder, _: Signature, args: Values) -> ir.Value:
        parts = [args[0] if single else code.extract_value(args[0], n) for n in range(len(given))]
        for index, kind in enumerate(given):
            if isinstance(kind, types.Array):
                parts[index] = context.make_array(kind)(context, code, parts[index]).data
        return parts[0] if single else context.make_tuple(code, result, parts)

    return result(value), generate


@intrinsic
def ahead(_: Context, start: types.CPointer, steps: types.Integer) -> Lowering:
    """A pointer moved on by a number of values."""
    return start(start, types.int64), lambda _, code, __, args: code.gep(args[0], [args[1]])


def _cast(context: BaseContext, code: ir.IRBuilder, call: Signature, args: Values) -> ir.Value:
    return code.bitcast(args[0], context.get_value_type(call.return_type))


@intrinsic
def untyped(_: Context, start: types.CPointer) -> Lowering:
    """A pointer as C's void*."""
    return types.voidptr(start), _cast


@intrinsic
def typed(_: Context, start: types.RawPointer, kind: types.NumberClass) -> Lowering:
    """A void* as a pointer to values of a NumPy type."""
    return types.CPointer(kind.dtype)(start, kind), _cast


@intrinsic
def record_at(_: Context, start: types.CPointer, kind: types.DType) -> Lowering:
    """The values at a pointer, by the names of a `record_type`. Each is read when it is used."""
    return kind.dtype(start, kind), _cast


@intrinsic
def never_inline(_: Context) -> Lowering:
    """Keep the calling function apart, so that its loop has all the registers for its pointers."""
    return types.void(), lambda _, code, __, ___: code.function.attributes.add("noinline")


def _numba_type(kind: type) -> types.Type:
    if kind in (int, float):
        return types.int64 if kind is int else types.float64
    return types.BaseTuple.from_types(list(map(_numba_type, kind.__annotations__.values())), kind)


@intrinsic
def read_record(_: Context, kind: types.Type, address: types.Type, index: types.Type) -> Lowering:
    """For compiled code: `read_record(Kind, address, n)` is record n of a table."""
    record = _numba_type(kind.instance_class)

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        table = builder.inttoptr(args[1], context.get_value_type(record).as_pointer())
        return builder.load(builder.gep(table, [args[2]]))

    return record(kind, types.int64, types.int64), generate
