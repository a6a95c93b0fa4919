"""A numba type for several float64 values that are computed side by side.

Kernels written with it are vectorised by construction, however many populations they have, and
every cell gets the same instructions wherever it sits in a row, so that results do not depend on
how a grid is divided. LLVM splits the vectors to suit the processor.

Memory is reached by address and index, with no bounds check. Callers pad their rows.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core.codegen import get_host_cpu_features
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model
from numpy.typing import NDArray

_FEATURES = config.CPU_FEATURES if config.CPU_FEATURES is not None else get_host_cpu_features()
LANES = 8 if "+avx512f" in _FEATURES else 4

DOUBLE = ir.DoubleType()
VECTOR = ir.VectorType(DOUBLE, LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_INFINITY_BITS = 0x7FF0_0000_0000_0000


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(f"lanes{LANES}")


lanes = Lanes()


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


def aligned_zeros(*shape: int) -> NDArray[np.float64]:
    """An array that starts on a 64-byte line."""
    count = int(np.prod(shape))
    memory = np.zeros(count + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + count].reshape(shape)


def row_pitch(values: int) -> int:
    """Room for a row: an odd number of 64-byte lines, so that rows fall in different cache sets."""
    return (-(-values // 8) | 1) * 8


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), LANES)(picks))


def _spread(builder: Any, scalar: Any) -> Any:
    blank = ir.VectorType(scalar.type, LANES)(ir.Undefined)
    one = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return _shuffle(builder, one, blank, [0] * LANES)


def operands(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments of a call as doubles, spread over the lanes if the result has lanes."""
    values = []
    for value, kind in zip(args, signature.args, strict=True):
        if kind != lanes:
            value = context.cast(builder, value, kind, types.float64)
            value = _spread(builder, value) if signature.return_type == lanes else value
        values.append(value)
    return values


def _define_operator(op: Callable[..., Any], instruction: str, arity: int = 2) -> None:
    class Template(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            numeric = all(arg == lanes or isinstance(arg, types.Number) for arg in args)
            return lanes(*args) if numeric and lanes in args else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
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


def _pointer(builder: Any, address: Any, index: Any, kind: Any) -> Any:
    first = builder.gep(builder.inttoptr(address, DOUBLE.as_pointer()), [index])
    return builder.bitcast(first, kind.as_pointer())


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The value in every lane."""
    return lanes(value), lambda *call: operands(*call)[0]


@intrinsic
def load(_: Any, address: Any, index: Any) -> Any:
    """The lanes that start `index` doubles after `address`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(builder, args[0], args[1], VECTOR), align=8)

    return lanes(types.int64, types.int64), generate


@intrinsic
def load_number(_: Any, address: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(builder, args[0], args[1], DOUBLE))

    return types.float64(types.int64, types.int64), generate


@intrinsic
def store(_: Any, address: Any, index: Any, value: Any) -> Any:
    """Write lanes, or one number, `index` doubles after `address`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(builder, args[0], args[1], args[2].type), align=8)

    kind = lanes if value == lanes else types.float64
    return types.void(types.int64, types.int64, kind), generate


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Start fetching the memory at an address or pointer into the cache. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        cast = builder.inttoptr if isinstance(address, types.Integer) else builder.bitcast
        builder.call(function, [cast(args[0], byte), number(0), number(3), number(1)])

    return types.void(address), generate


@intrinsic
def shifted(_: Any, first: Any, second: Any, by: Any) -> Any:
    """The lanes that start `by` into `first` and run on into `second`. `by` is a literal."""
    if not isinstance(by, types.IntegerLiteral):
        return None
    start = by.literal_value

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if LANES == 8:  # for doubles LLVM picks a general permutation, which is 10% slower in 1D
            binding.initialize_native_asmparser()
            kind = ir.FunctionType(VECTOR, [VECTOR, VECTOR])
            return builder.asm(kind, f"valignq $${start}, $1, $2, $0", "=v,v,v", args[:2], False)
        return _shuffle(builder, args[0], args[1], list(range(start, start + LANES)))

    return lanes(lanes, lanes, by), generate


@intrinsic
def worse(_: Any, first: Any, second: Any) -> Any:
    """Lane by lane, the one whose bits are larger as an unsigned integer.

    In that order NaN, infinity and all negative numbers come after every finite non-negative
    number, so one instruction a value is enough to watch for all three.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = (builder.bitcast(arg, _BITS) for arg in args)
        return builder.bitcast(builder.select(builder.icmp_unsigned(">", a, b), a, b), VECTOR)

    return lanes(lanes, lanes), generate


def _any_bits_from(lowest: int) -> Any:
    def any_lane(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            found = builder.icmp_unsigned(
                ">=", builder.bitcast(args[0], _BITS), _BITS([lowest] * LANES)
            )
            packed = builder.bitcast(found, ir.IntType(LANES))
            return builder.icmp_unsigned("!=", packed, packed.type(0))

        return types.boolean(lanes), generate

    return intrinsic(any_lane)


any_bad = _any_bits_from(_INFINITY_BITS)  # whether any lane is NaN, infinite or negative
any_negative = _any_bits_from(1 << 63)


@intrinsic
def merged(_: Any, first: Any, second: Any) -> Any:
    """The bits that are set in either. It keeps any minus sign, and costs far less than `worse`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.or_(*(builder.bitcast(a, _BITS) for a in args)), VECTOR)

    return lanes(lanes, lanes), generate


@intrinsic
def masked(_: Any, value: Any, mask: Any) -> Any:
    """The value where the mask has all bits set (see `lane_mask`), and 0 where it has none."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.and_(*(builder.bitcast(a, _BITS) for a in args)), VECTOR)

    return lanes(lanes, lanes), generate


def lane_mask(length: int, first: int, count: int) -> NDArray[np.float64]:
    """A row for `masked` that keeps `count` cells from `first` on."""
    mask = aligned_zeros(length)
    mask.view(np.int64)[first : first + count] = -1
    return mask


def caller(signature: Any) -> Any:
    """For compiled code: `call(address, (arguments, ...))` runs a C function of this signature."""

    def call(_: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, typed: Any, args: Any) -> Any:
            values = [
                context.cast(builder, builder.extract_value(args[1], index), given, wanted)
                for index, (given, wanted) in enumerate(zip(arguments, signature.args, strict=True))
            ]
            returned = context.get_value_type(signature.return_type)
            function = ir.FunctionType(returned, [value.type for value in values])
            return builder.call(builder.inttoptr(args[0], function.as_pointer()), values)

        return signature.return_type(types.int64, arguments), generate

    return intrinsic(call)
