"""The numba type of `jit.lanes`, and its operations."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.types import Type
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from spatialeco.jit.compiler import numba_signature
from spatialeco.jit.lanes import LANES
from spatialeco.jit.types import Signature as CSignature

# What an intrinsic gives numba: its signature, and a function that writes its instructions.
Lowering = tuple[Signature, Callable[..., ir.Value]]

DOUBLE = ir.DoubleType()
VECTOR = ir.VectorType(DOUBLE, LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_INFINITY_BITS = 0x7FF0_0000_0000_0000


class Lanes(Type):
    """The type of `LANES` doubles."""

    def __init__(self) -> None:
        super().__init__(f"lanes{LANES}")


lanes = Lanes()


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: Lanes) -> None:
        super().__init__(manager, kind, VECTOR)


def emitting(signature: Signature, build: Callable[..., ir.Value]) -> Lowering:
    """For an intrinsic whose code is `build(builder, *arguments)`."""
    return signature, lambda _, builder, __, args: build(builder, *args)


def _shuffle(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, picks: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), LANES)(list(picks)))


def operands(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
) -> list[ir.Value]:
    """The arguments of a call as doubles, spread over the lanes if the result has lanes."""
    values, blank = [], VECTOR(ir.Undefined)
    for value, kind in zip(args, signature.args, strict=True):
        if kind != lanes:
            value = context.cast(builder, value, kind, types.float64)
            if signature.return_type == lanes:
                one = builder.insert_element(blank, value, ir.IntType(32)(0))
                value = _shuffle(builder, one, blank, [0] * LANES)
        values.append(value)
    return values


def _define_operator(op: Callable[..., object], instruction: str, arity: int = 2) -> None:
    class Template(AbstractTemplate):
        def generic(self, args: Sequence[Type], _: object) -> Signature | None:
            numeric = all(arg == lanes or isinstance(arg, types.Number) for arg in args)
            return lanes(*args) if numeric and lanes in args else None

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        values = operands(context, builder, signature, args)
        return getattr(builder, instruction)(*values, flags=("contract",))  # allows a*b + c fused

    infer_global(op)(Template)
    mixed = [(Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)]
    for kinds in mixed if arity == 2 else [(Lanes,)]:
        lower_builtin(op, *kinds)(lower)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
_define_operator(operator.neg, "fneg", arity=1)


@intrinsic
def spread(_: Context, value: Type) -> Lowering:
    """The value in every lane."""
    return lanes(value), lambda *call: operands(*call)[0]


def _pointer(builder: ir.IRBuilder, address: ir.Value, index: ir.Value, kind: ir.Type) -> ir.Value:
    first = builder.gep(builder.inttoptr(address, DOUBLE.as_pointer()), [index])
    return builder.bitcast(first, kind.as_pointer())


def _loading(result: Type, kind: ir.Type) -> Lowering:
    return emitting(
        result(types.int64, types.int64),
        lambda builder, address, index: builder.load(
            _pointer(builder, address, index, kind), align=8
        ),
    )


@intrinsic
def load(_: Context, address: Type, index: Type) -> Lowering:
    """The lanes that start `index` doubles after `address`."""
    return _loading(lanes, VECTOR)


@intrinsic
def load_number(_: Context, address: Type, index: Type) -> Lowering:
    """One double of an array."""
    return _loading(types.float64, DOUBLE)


@intrinsic
def load_integer(_: Context, address: Type, index: Type) -> Lowering:
    """One int64 of an array."""
    return _loading(types.int64, ir.IntType(64))


@intrinsic
def store(_: Context, address: Type, index: Type, value: Type) -> Lowering:
    """Write lanes, or one number, `index` doubles after `address`."""

    def build(builder: ir.IRBuilder, address: ir.Value, index: ir.Value, value: ir.Value) -> None:
        builder.store(value, _pointer(builder, address, index, value.type), align=8)

    kind = lanes if value == lanes else types.float64
    return emitting(types.void(types.int64, types.int64, kind), build)


@intrinsic
def store_integer(_: Context, address: Type, index: Type, value: Type) -> Lowering:
    """Write one int64 of an array."""

    def build(builder: ir.IRBuilder, address: ir.Value, index: ir.Value, value: ir.Value) -> None:
        builder.store(value, _pointer(builder, address, index, value.type), align=8)

    return emitting(types.void(types.int64, types.int64, types.int64), build)


@intrinsic
def prefetch(_: Context, address: Type) -> Lowering:
    """Start fetching the memory at an address or pointer into the cache. No address is unsafe."""

    def build(builder: ir.IRBuilder, at: ir.Value) -> None:
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        cast = builder.inttoptr if isinstance(address, types.Integer) else builder.bitcast
        builder.call(function, [cast(at, byte), number(0), number(3), number(1)])

    return emitting(types.void(address), build)


@intrinsic
def shifted(_: Context, first: Type, second: Type, by: Type) -> Lowering | None:
    """The lanes that start `by` into `first` and run on into `second`. `by` is a literal."""
    if not isinstance(by, types.IntegerLiteral):
        return None
    start = by.literal_value

    def build(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, _: ir.Value) -> ir.Value:
        if LANES == 8:  # for doubles LLVM picks a general permutation, which is 10% slower in 1D
            binding.initialize_native_asmparser()
            kind = ir.FunctionType(VECTOR, [VECTOR, VECTOR])
            return builder.asm(kind, f"valignq $${start}, $1, $2, $0", "=v,v,v", (a, b), False)
        return _shuffle(builder, a, b, range(start, start + LANES))

    return emitting(lanes(lanes, lanes, by), build)


def _on_bits(build: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]) -> Lowering:
    def on_doubles(builder: ir.IRBuilder, *args: ir.Value) -> ir.Value:
        return builder.bitcast(build(builder, *(builder.bitcast(a, _BITS) for a in args)), VECTOR)

    return emitting(lanes(lanes, lanes), on_doubles)


@intrinsic
def worse(_: Context, first: Type, second: Type) -> Lowering:
    """Lane by lane, the one whose bits are larger as an unsigned integer.

    In that order NaN, infinity and all negative numbers come after every finite non-negative
    number, so one instruction a value is enough to watch for all three.
    """
    return _on_bits(lambda builder, a, b: builder.select(builder.icmp_unsigned(">", a, b), a, b))


@intrinsic
def merged(_: Context, first: Type, second: Type) -> Lowering:
    """The bits that are set in either. It keeps any minus sign, and costs far less than `worse`."""
    return _on_bits(ir.IRBuilder.or_)


@intrinsic
def masked(_: Context, value: Type, mask: Type) -> Lowering:
    """The value where the mask has all bits set (see `lane_mask`), and 0 where it has none."""
    return _on_bits(ir.IRBuilder.and_)


def _any_bits_from(lowest: int) -> Lowering:
    def build(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        high = builder.icmp_unsigned(">=", builder.bitcast(value, _BITS), _BITS([lowest] * LANES))
        packed = builder.bitcast(high, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return emitting(types.boolean(lanes), build)


@intrinsic
def any_bad(_: Context, value: Type) -> Lowering:
    """Whether any lane is NaN, infinite or negative."""
    return _any_bits_from(_INFINITY_BITS)


@intrinsic
def any_negative(_: Context, value: Type) -> Lowering:
    """Whether any lane has a minus sign."""
    return _any_bits_from(1 << 63)


def caller(written: CSignature) -> Callable[..., Any]:
    """For compiled code: `call(address, (arguments, ...))` runs a C function of this signature."""
    signature = numba_signature(written)

    def call(_: Context, address: Type, arguments: types.BaseTuple) -> Lowering:
        def generate(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Sequence[ir.Value]
        ) -> ir.Value:
            values = [
                context.cast(builder, builder.extract_value(args[1], index), given, wanted)
                for index, (given, wanted) in enumerate(zip(arguments, signature.args, strict=True))
            ]
            returned = context.get_value_type(signature.return_type)
            function = ir.FunctionType(returned, [value.type for value in values])
            return builder.call(builder.inttoptr(args[0], function.as_pointer()), values)

        return signature.return_type(types.int64, arguments), generate

    return intrinsic(call)


@intrinsic
def less_product(_: Context, value: Type, first: Type, second: Type) -> Lowering:
    """value - first*second, of numbers, in one instruction if the processor has it."""

    def build(code: ir.IRBuilder, c: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
        return code.fsub(c, code.fmul(a, b, flags=("contract",)), flags=("contract",))

    return emitting(types.float64(types.float64, types.float64, types.float64), build)
