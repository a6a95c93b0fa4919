"""Band matrices: LU factors without pivoting, and solves by them.

Row i of a matrix with `lower` and `upper` diagonals is stored from column i - lower on. There are
`upper` rows of zeros above the first and below the last, or `lower` if that is more, and as many
zeros at each end of a vector, so that no loop has a special end.

Without pivoting a zero stays an exact zero, and a tail that falls through hundreds of decades keeps
its digits. A small pivot spoils the step's error estimate, so the step is then shortened.
"""

from typing import NamedTuple

from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import less_product, load_integer, load_number, store
from spatialeco.jit.maths import flushed

NARROW = 3  # up to this many diagonals on each side, a band is quickest with equal sides
_BLOCK = 32  # rows


class BandMatrix(NamedTuple):
    """The factors replace the entries; the diagonal holds the inverse of each pivot."""

    entries: int  # the address of the first row
    size: int
    lower: int
    upper: int


class Unknowns(NamedTuple):
    """Addresses: of a state, of each unknown's place in it, and of a vector to work in."""

    state: int
    places: int
    vector: int


@inlined
def _factorise(entries: int, size: int, lower: int, upper: int) -> None:
    width = lower + upper + 1
    for i in range(size):
        row = entries + 8 * i * width
        for j in range(lower):
            entry, above = load_number(row, j), row + 8 * ((j - lower) * width + lower)
            if lower <= NARROW or entry != 0.0:
                for m in range(1, upper + 1):
                    left = less_product(load_number(row, j + m), entry, load_number(above, m))
                    store(row, j + m, left)
        inverse = 1.0 / load_number(row, lower)
        for j in range(width):
            entry = load_number(row, j) * inverse
            store(row, j, entry if lower == 1 else flushed(entry))
        store(row, lower, inverse)


@inlined
def _given(matrix: BandMatrix, unknowns: Unknowns, i: int, way: int) -> float:
    """Row i of the right-hand side, on the way down (1) or up (-1)."""
    if way < 0:
        return load_number(unknowns.vector, i)
    pivot = load_number(matrix.entries, i * (matrix.lower + matrix.upper + 1) + matrix.lower)
    return load_number(unknowns.state, load_integer(unknowns.places, i)) * pivot


@inlined
def _keep(unknowns: Unknowns, i: int, way: int, value: float) -> None:
    if way < 0:
        store(unknowns.state, load_integer(unknowns.places, i), value)
    else:
        store(unknowns.vector, i, value)


@inlined
def _substitute(matrix: BandMatrix, unknowns: Unknowns, way: int) -> None:
    """Each row waits for those before, so they stay in registers, and are seldom flushed."""
    entries, size, lower, upper = matrix
    reach, width = lower if way > 0 else upper, lower + upper + 1
    i, last, second, third = 0 if way > 0 else size - 1, 0.0, 0.0, 0.0
    while 0 <= i < size:
        rows = min(_BLOCK, size - i if way > 0 else i + 1)
        pairs = rows // 2 if width == 3 else 0
        for _ in range(pairs):  # two rows for one wait
            near = load_number(entries, i * width + lower - way)
            far = load_number(entries, (i + way) * width + lower - way)
            value = _given(matrix, unknowns, i, way)
            following = less_product(_given(matrix, unknowns, i + way, way), far, value)
            _keep(unknowns, i, way, flushed(less_product(value, near, last)))
            last = less_product(following, -far * near, last)
            _keep(unknowns, i + way, way, flushed(last))
            i += 2 * way
        for _ in range(rows - 2 * pairs):
            diagonal, value = entries + 8 * (i * width + lower), _given(matrix, unknowns, i, way)
            for m in range(reach, NARROW, -1):
                earlier = load_number(unknowns.vector, i - way * m)
                value = less_product(value, load_number(diagonal, -way * m), earlier)
            if reach > 2:
                value = less_product(value, load_number(diagonal, -way * 3), third)
            if reach > 1:
                value = less_product(value, load_number(diagonal, -way * 2), second)
            value = less_product(value, load_number(diagonal, -way), last)
            last, second, third = value, last, second
            _keep(unknowns, i, way, flushed(last))
            if way < 0 and reach > NARROW:
                store(unknowns.vector, i, flushed(last))
            i += way
        last, second, third = flushed(last), flushed(second), flushed(third)


@inlined
def _down_and_up(matrix: BandMatrix, unknowns: Unknowns) -> None:
    _substitute(matrix, unknowns, 1)
    _substitute(matrix, unknowns, -1)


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
def substitute(matrix: BandMatrix, unknowns: Unknowns) -> None:
    """Solve in place, by the factors."""
    entries, size, lower, upper = matrix
    if lower == upper == 1:
        _down_and_up(BandMatrix(entries, size, 1, 1), unknowns)
    elif lower == upper == 2:
        _down_and_up(BandMatrix(entries, size, 2, 2), unknowns)
    elif lower == upper == NARROW:
        _down_and_up(BandMatrix(entries, size, NARROW, NARROW), unknowns)
    else:
        _down_and_up(matrix, unknowns)
