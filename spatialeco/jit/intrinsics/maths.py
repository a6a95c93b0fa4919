"""The functions of the formula language in compiled code, for a number or for lanes.

A call to the C library's exp would handle one lane at a time, so exp, expm1, tanh and log are
computed here, to within about one unit in the last place. A test gives 1.0 or 0.0.
"""

import math
from collections.abc import Callable, Sequence

from llvmlite import ir
from llvmlite.ir import Value
from numba import types
from numba.core.base import BaseContext
from numba.core.cgutils import get_or_insert_function
from numba.core.typing import Signature
from numba.extending import intrinsic

from spatialeco.jit.intrinsics.lanes import DOUBLE, VECTOR, Lowering, lanes, operands
from spatialeco.jit.lanes import LANES
from spatialeco.jit.maths import TINY

_Function = Callable[..., Value]  # of values in LLVM's code

# ln 2 in two parts. The first ends in 21 zero bits, so a whole multiple of it is exact.
_LN2_HIGH = float.fromhex("0x1.62e42fee00000p-1")
_LN2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the low bits


class _Code:
    """An IR builder for values of one type: double, or a vector of them."""

    def __init__(self, builder: ir.IRBuilder, kind: ir.Type) -> None:
        self.ir, self.kind = builder, kind
        self.wide = kind == VECTOR
        self.whole = ir.VectorType(ir.IntType(64), LANES) if self.wide else ir.IntType(64)

    def value(self, value: Value | float) -> Value:
        if isinstance(value, int | float):
            kind = self.kind if isinstance(value, float) else self.whole
            return kind([value] * LANES if self.wide else value)
        return value

    def __call__(self, instruction: str, *args: Value | float) -> Value:
        return getattr(self.ir, instruction)(*map(self.value, args))

    def llvm(self, name: str, *args: Value | float) -> Value:
        suffix = f"v{LANES}f64" if self.wide else "f64"
        return self._call(f"llvm.{name}.{suffix}", self.kind, [self.value(arg) for arg in args])

    def libm(self, name: str, *args: Value) -> Value:
        if not self.wide:
            return self._call(name, DOUBLE, args)
        result = VECTOR(ir.Undefined)
        for lane in map(ir.IntType(32), range(LANES)):
            one = self._call(name, DOUBLE, [self.ir.extract_element(arg, lane) for arg in args])
            result = self.ir.insert_element(result, one, lane)
        return result

    def _call(self, name: str, kind: ir.Type, args: Sequence[Value]) -> Value:
        signature = ir.FunctionType(kind, [kind] * len(args))
        return self.ir.call(get_or_insert_function(self.ir.module, signature, name), args)

    def test(self, op: str, a: Value, b: Value | float) -> Value:
        compare = self.ir.fcmp_unordered if op == "!=" else self.ir.fcmp_ordered
        return compare(op, self.value(a), self.value(b))

    def truth(self, test: Value) -> Value:
        return self("select", test, 1.0, 0.0)

    def limit(self, x: Value, op: str, bound: float) -> Value:
        """`bound` where `x op bound` holds, else x. NaN passes through."""
        return self("select", self.test(op, x, bound), bound, x)

    def bits(self, x: Value) -> Value:
        return self.ir.bitcast(x, self.whole)

    def from_bits(self, bits: Value) -> Value:
        return self.ir.bitcast(bits, self.kind)

    def power_of_two(self, k: Value) -> Value:
        return self.from_bits(self("shl", self("add", k, 1023), 52))

    def polynomial(self, x: Value, coefficients: list[float]) -> Value:
        """By Estrin's scheme, whose steps overlap in the processor."""
        terms: list[Value | float] = list(coefficients)
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            left_over = terms[-1:] if len(terms) % 2 else []
            terms = [self.llvm("fmuladd", high, x, low) for low, high in pairs] + left_over
            x = self("fmul", x, x)
        return terms[0]


def _reduced(code: _Code, x: Value) -> tuple[Value, Value]:
    """k and q with exp(x) = 2^k (1 + q). Past the limits the answer is 0, -1 or infinite anyway."""
    x = code.limit(code.limit(x, "<", -746.0), ">", 710.0)
    rounded = code.llvm("fmuladd", x, 1 / math.log(2), _ROUNDER)
    k = code("fsub", rounded, _ROUNDER)
    r = code.llvm("fmuladd", k, -_LN2_LOW, code.llvm("fmuladd", k, -_LN2_HIGH, x))
    series = code.polynomial(r, [1 / math.factorial(n) for n in range(2, 14)])
    whole = code("sub", code.bits(rounded), code.bits(code.value(_ROUNDER)))
    return whole, code.llvm("fmuladd", code("fmul", r, r), series, r)


def _scaled(code: _Code, x: Value, k: Value) -> Value:
    """x 2^k, in two halves, so that overflow and gradual underflow come out right."""
    half = code("ashr", k, 1)
    once = code("fmul", x, code.power_of_two(half))
    return code("fmul", once, code.power_of_two(code("sub", k, half)))


def _exp(code: _Code, x: Value) -> Value:
    k, q = _reduced(code, x)
    return _scaled(code, code("fadd", q, 1.0), k)


def _expm1(code: _Code, x: Value) -> Value:
    """exp(x) - 1 = 2 (s q + s - 1/2) with s = 2^(k - 1), which is finite where 2^k is not."""
    k, q = _reduced(code, x)  # as in exp, so that a formula with both computes this once
    k = code("select", code.ir.icmp_signed("<", k, code.value(-60)), -60, k)
    s = code.power_of_two(code("sub", k, 1))
    return code("fmul", code.llvm("fmuladd", s, q, code("fsub", s, 0.5)), 2.0)


def _tanh(code: _Code, x: Value) -> Value:
    grown = _expm1(code, code("fmul", code.limit(code.llvm("fabs", x), ">", 20.0), 2.0))
    return code.llvm("copysign", code("fdiv", grown, code("fadd", grown, 2.0)), x)


def _log(code: _Code, x: Value) -> Value:
    """With x = 2^k (1 + f), s = f/(2 + f):  ln x = k ln 2 + f - s (f - 2 s^2/3 - 2 s^4/5 ...)."""
    small = code.test("<", x, 2.0**-1022)
    bits = code.bits(code("select", small, code("fmul", x, 2.0**54), x))
    k = code("ashr", code("sub", bits, code.bits(code.value(math.sqrt(0.5)))), 52)
    f = code("fsub", code.from_bits(code("sub", bits, code("shl", k, 52))), 1.0)
    k = code("fsub", code.ir.sitofp(k, code.kind), code("select", small, 54.0, 0.0))
    s = code("fdiv", f, code("fadd", f, 2.0))
    square = code("fmul", s, s)
    series = code("fmul", square, code.polynomial(square, [2 / n for n in range(3, 23, 2)]))
    near = code.llvm("fmuladd", s, code("fsub", series, f), f)
    result = code.llvm("fmuladd", k, _LN2_HIGH, code.llvm("fmuladd", k, _LN2_LOW, near))
    special = code("select", code.test("==", x, 0.0), -math.inf, math.nan)
    result = code("select", code.test(">", x, 0.0), result, special)
    return code("select", code.test("==", x, math.inf), x, result)


def _extreme(op: str) -> _Function:
    """min or max. As in NumPy, NaN in either argument gives NaN."""
    return lambda code, a, b: code(
        "select", code("or_", code.test(op, b, a), code.test("!=", b, b)), b, a
    )


def _sign(code: _Code, x: Value) -> Value:
    return code(
        "select", code.test(">", x, 0.0), 1.0, code("select", code.test("<", x, 0.0), -1.0, x)
    )


def _mod(code: _Code, a: Value, b: Value) -> Value:
    """The remainder with the sign of b, as in Python."""
    rest = code.libm("fmod", a, b)
    opposed = code.test("<", code("fmul", _sign(code, rest), b), 0.0)
    return code("select", opposed, code("fadd", rest, b), rest)


def _define(build: _Function, arity: int = 1) -> _Function:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[Value]
    ) -> Value:
        values = operands(context, builder, signature, args)
        return build(_Code(builder, values[0].type), *values)

    def typed(*args: types.Type) -> Lowering:
        return (lanes if lanes in args else types.float64)(*args), generate

    by_arity = {
        1: lambda _, a: typed(a),
        2: lambda _, a, b: typed(a, b),
        3: lambda _, a, b, c: typed(a, b, c),
    }
    return intrinsic(by_arity[arity])


def _native(name: str) -> _Function:
    return _define(lambda code, x: code.llvm(name, x))


def _library(name: str, arity: int = 1) -> _Function:
    return _define(lambda code, *args: code.libm(name, *args), arity)


def _comparison(op: str) -> _Function:
    return _define(lambda code, a, b: code.truth(code.test(op, a, b)), 2)


def _logic(instruction: str) -> _Function:
    return _define(
        lambda code, a, b: code.truth(
            code(instruction, code.test("!=", a, 0.0), code.test("!=", b, 0.0))
        ),
        2,
    )


exp, expm1, tanh, log, sign = map(_define, (_exp, _expm1, _tanh, _log, _sign))
absolute, floor, ceil, rint, sqrt = map(_native, ("fabs", "floor", "ceil", "rint", "sqrt"))
log1p, log2, log10, erf = map(_library, ("log1p", "log2", "log10", "erf"))
sin, cos, tan, sinh, cosh = map(_library, ("sin", "cos", "tan", "sinh", "cosh"))
asin, acos, atan = map(_library, ("asin", "acos", "atan"))
atan2, power = _library("atan2", 2), _library("pow", 2)
mod = _define(_mod, 2)
minimum, maximum = _define(_extreme("<"), 2), _define(_extreme(">"), 2)
less, at_most, greater, at_least = map(_comparison, ("<", "<=", ">", ">="))
equal, unequal = map(_comparison, ("==", "!="))
both, either = map(_logic, ("and_", "or_"))
negation = _define(lambda code, a: code.truth(code.test("==", a, 0.0)))
where = _define(lambda code, test, a, b: code("select", code.test("!=", test, 0.0), a, b), 3)

# Without the fence LLVM makes a flush in place a masked store, which AMD's AVX2 runs
# ten times slower.
flushed = _define(
    lambda code, x: code.llvm(
        "arithmetic.fence", code("select", code.test("<", code.llvm("fabs", x), TINY), 0.0, x)
    )
)
