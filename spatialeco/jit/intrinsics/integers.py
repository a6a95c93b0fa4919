"""Operations on integers that numba lacks: a wide product, and counts that threads share."""

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from spatialeco.jit.intrinsics.lanes import Lowering, emitting
from spatialeco.jit.intrinsics.records import Values

_COUNT = ir.IntType(64).as_pointer()


@intrinsic
def below(_: Context, bits: types.Integer, count: types.Integer) -> Lowering:
    """A whole number from 0 to count - 1, from a `draw`: the upper half of bits * count."""

    def generate(_: BaseContext, code: ir.IRBuilder, __: Signature, args: Values) -> ir.Value:
        wide = ir.IntType(128)
        product = code.mul(code.zext(args[0], wide), code.zext(args[1], wide))
        return code.trunc(code.lshr(product, wide(64)), ir.IntType(64))

    return types.int64(types.uint64, types.int64), generate


@intrinsic
def acquire(_: Context, address: types.Type) -> Lowering:
    """Read a count, and see all that its writer had written before."""
    return emitting(
        types.int64(types.int64),
        lambda code, at: code.load_atomic(code.inttoptr(at, _COUNT), "acquire", 8),
    )


@intrinsic
def release(_: Context, address: types.Type, count: types.Type) -> Lowering:
    """Write a count, after all that this thread has written so far."""

    def build(code: ir.IRBuilder, at: ir.Value, value: ir.Value) -> None:
        code.store_atomic(value, code.inttoptr(at, _COUNT), "release", 8)

    return emitting(types.void(types.int64, types.int64), build)
