"""Band matrices: LU factors without pivoting, and solves by them.

Row i of a matrix with `lower` and `upper` diagonals is stored from column i - lower on. There are
`upper` rows of zeros above the first and below the last, or `lower` if that is more, and as many
zeros at each end of a vector, so that no loop has a special end.

Without pivoting a zero stays an exact zero, and a tail that falls through hundreds of decades keeps
its digits. A small pivot spoils the step's error estimate, so the step is then shortened.
"""

from typing import NamedTuple

from llvmlite import ir
from numba import types
from numba.core.types import Type
from numba.core.typing import Context
from numba.extending import intrinsic

from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import Lowering, emitting, load_number, store
from spatialeco.jit.maths import flushed

NARROW = 3  # up to this many diagonals on each side, a band is quickest with equal sides
_BLOCK = 32  # rows


class BandMatrix(NamedTuple):
    """The factors replace the entries; the diagonal holds the inverse of each pivot."""

    entries: int  # the address of the first row
    size: int
    lower: int
    upper: int


@intrinsic
def _less_product(_: Context, value: Type, first: Type, second: Type) -> Lowering:
    """value - first*second, in one instruction if the processor has it."""

    def build(code: ir.IRBuilder, c: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
        return code.fsub(c, code.fmul(a, b, flags=("contract",)), flags=("contract",))

    return emitting(types.float64(types.float64, types.float64, types.float64), build)


@inlined
def _factorise(entries: int, size: int, lower: int, upper: int) -> None:
    width = lower + upper + 1
    for i in range(size):
        row = entries + 8 * i * width
        for j in range(lower):
            entry, above = load_number(row, j), row + 8 * ((j - lower) * width + lower)
            if lower <= NARROW or entry != 0.0:
                for m in range(1, upper + 1):
                    left = _less_product(load_number(row, j + m), entry, load_number(above, m))
                    store(row, j + m, left)
        inverse = 1.0 / load_number(row, lower)
        for j in range(width):
            entry = load_number(row, j) * inverse
            store(row, j, entry if lower == 1 else flushed(entry))
        store(row, lower, inverse)


@inlined
def _substitute(entries: int, size: int, lower: int, upper: int, vector: int) -> None:
    """Each row waits for the one before, so that stays in a register, and is seldom flushed."""
    width, last = lower + upper + 1, 0.0
    for block in range(0, size, _BLOCK):
        for i in range(block, min(block + _BLOCK, size)):
            row = entries + 8 * i * width
            value = load_number(vector, i) * load_number(row, lower)
            for j in range(lower - 1):
                value = _less_product(
                    value, load_number(row, j), load_number(vector, i - lower + j)
                )
            last = _less_product(value, load_number(row, lower - 1), last)
            store(vector, i, last if lower == 1 else flushed(last))
        last = flushed(last)
    last = 0.0
    for block in range(size - 1, -1, -_BLOCK):
        for i in range(block, max(block - _BLOCK, -1), -1):
            row, value = entries + 8 * (i * width + lower), load_number(vector, i)
            for m in range(upper, 1, -1):
                value = _less_product(value, load_number(row, m), load_number(vector, i + m))
            last = _less_product(value, load_number(row, 1), last)
            store(vector, i, flushed(last))
        last = flushed(last)


@inlined
def factorise(matrix: BandMatrix) -> None:
    """Row by row, with each row divided by its pivot. Loops over a narrow band are unrolled."""
    entries, size, lower, upper = matrix
    if lower == upper == 1:
        _factorise(entries, size, 1, 1)
    elif lower == upper == 2:
        _factorise(entries, size, 2, 2)
    elif lower == upper == NARROW:
        _factorise(entries, size, NARROW, NARROW)
    else:
        _factorise(entries, size, lower, upper)


@inlined
def substitute(matrix: BandMatrix, vector: int) -> None:
    """Solve in place, by the factors."""
    entries, size, lower, upper = matrix
    if lower == upper == 1:
        _substitute(entries, size, 1, 1, vector)
    elif lower == upper == 2:
        _substitute(entries, size, 2, 2, vector)
    elif lower == upper == NARROW:
        _substitute(entries, size, NARROW, NARROW, vector)
    else:
        _substitute(entries, size, lower, upper, vector)
