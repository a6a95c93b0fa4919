"""Band matrices: LU factors without pivoting, and solves by them.

Row i of a matrix with `lower` and `upper` diagonals is stored from column i - lower on. There are
`upper` rows of zeros above the first and below the last, or `lower` if that is more, and as many
zeros at each end of a vector, so that no loop has a special end.

Without pivoting a zero stays an exact zero, and a tail that falls through hundreds of decades keeps
its digits. A small pivot spoils the step's error estimate, so the step is then shortened.
"""

from typing import NamedTuple

from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import load_number, store
from spatialeco.jit.maths import TINY


class BandMatrix(NamedTuple):
    """The factors replace the entries; the diagonal holds the inverse of each pivot."""

    entries: int  # the address of the first row
    size: int
    lower: int
    upper: int


@inlined
def factorise(matrix: BandMatrix) -> None:
    """Row by row, with each row of U divided by its pivot."""
    lower, upper = matrix.lower, matrix.upper
    width = lower + upper + 1
    for i in range(matrix.size):
        row = matrix.entries + 8 * i * width
        for j in range(lower):
            entry = load_number(row, j)
            if entry != 0.0:
                above = row + 8 * ((j - lower) * width + lower)
                for m in range(1, upper + 1):
                    store(row, j + m, load_number(row, j + m) - entry * load_number(above, m))
        inverse = 1.0 / load_number(row, lower)
        for j in range(width):
            entry = load_number(row, j) * inverse
            store(row, j, entry if abs(entry) > TINY else 0.0)
        store(row, lower, inverse)


@inlined
def substitute(matrix: BandMatrix, vector: int) -> None:
    """Solve in place. The last value stays in a register, since each row waits for it."""
    lower, upper = matrix.lower, matrix.upper
    width, last = lower + upper + 1, 0.0
    for i in range(matrix.size):
        row = matrix.entries + 8 * i * width
        value = load_number(vector, i) * load_number(row, lower)
        for j in range(lower - 1):
            value -= load_number(row, j) * load_number(vector, i - lower + j)
        value -= load_number(row, lower - 1) * last
        last = 0.0 if abs(value) < TINY else value
        store(vector, i, last)
    last = 0.0
    for i in range(matrix.size - 1, -1, -1):
        row = matrix.entries + 8 * (i * width + lower)
        value = load_number(vector, i)
        for m in range(upper, 1, -1):
            value -= load_number(row, m) * load_number(vector, i + m)
        value -= load_number(row, 1) * last
        last = 0.0 if abs(value) < TINY else value
        store(vector, i, last)
