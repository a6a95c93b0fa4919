"""A sparse matrix times a field, in place and in compiled code.

The layout is the sliced ELLPACK of Kreutzer and colleagues (2014). Nearby rows are sorted by their
length and summed four at a time, so that no addition waits for the one before, and the processor
can foresee where each loop ends.
"""

from typing import NamedTuple

import numpy as np

from spatialeco.jit import types
from spatialeco.jit.cache import function_pointer
from spatialeco.jit.lanes import LANES, aligned_zeros, load, load_integer, load_number, store
from spatialeco.jit.plans import Pinned, read_record
from spatialeco.numerics import Array, Floats, Indices

_SIGNATURE = types.int64(types.int64)
_HEIGHT = 4  # rows in a slice
_WINDOW = 2048  # rows that are sorted together, few enough to stay in the cache
_LOW = 2**32 - 1


class _Plan(NamedTuple):
    field: int
    copy: int
    size: int
    slices: int
    lengths: int  # the addresses of each slice's length, and of its rows
    rows: int
    columns: int  # of the entries, slice by slice; two columns share 8 bytes
    values: int


def _multiply(address: int) -> int:
    plan = read_record(_Plan, address, 0)
    field, x, last = plan.field, plan.copy, plan.size - 1
    for i in range(0, plan.size - LANES + 1, LANES):
        store(x, i, load(field, i))
    for i in range(plan.size - plan.size % LANES, plan.size):
        store(x, i, load_number(field, i))
    columns, values = plan.columns, plan.values
    for n in range(plan.slices):
        a = b = c = d = 0.0
        end = values + 8 * _HEIGHT * load_integer(plan.lengths, n)
        while values < end:
            ab, cd = load_integer(columns, 0), load_integer(columns, 1)
            a += load_number(values, 0) * load_number(x, ab & _LOW)
            b += load_number(values, 1) * load_number(x, ab >> 32)
            c += load_number(values, 2) * load_number(x, cd & _LOW)
            d += load_number(values, 3) * load_number(x, cd >> 32)
            columns, values = columns + 4 * _HEIGHT, values + 8 * _HEIGHT
        for k, total in ((0, a), (1, b), (2, c), (3, d)):
            row = load_integer(plan.rows, _HEIGHT * n + k)
            if row <= last:
                store(field, row, total)
    return 0


class SparseProduct:
    """Of the square matrix with these entries. Each row is summed in the order given."""

    def __init__(self, rows: Indices, columns: Indices, values: Floats, size: int) -> None:
        self._pinned, self._size = Pinned(), size
        padded = -(-size // _HEIGHT) * _HEIGHT
        counts = np.bincount(rows, minlength=padded)
        self._rows = np.lexsort((-counts, np.arange(padded) // _WINDOW))
        self._lengths = counts[self._rows[::_HEIGHT]]
        place = np.argsort(self._rows)
        starts = _HEIGHT * (np.cumsum(self._lengths) - self._lengths)
        order = np.argsort(rows, kind="stable")
        rows = rows[order]
        rank = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        at = starts[place[rows] // _HEIGHT] + _HEIGHT * rank + place[rows] % _HEIGHT
        # A short row is filled up with zeros times the 0 that follows the copy of the field.
        spread = np.full(_HEIGHT * int(self._lengths.sum()), size, np.int64)
        self._values = np.zeros(len(spread))
        spread[at], self._values[at] = columns[order], values[order]
        self._columns = spread[::2] | spread[1::2] << 32
        self._copy = aligned_zeros(size + 1)

    def call(self, field: Array) -> tuple[int, int]:
        """The C function, and its argument, that multiplies a contiguous field in place."""
        pinned = self._pinned
        plan = _Plan(
            field=pinned.array(field),
            copy=pinned.array(self._copy),
            size=self._size,
            slices=len(self._lengths),
            lengths=pinned.array(self._lengths),
            rows=pinned.array(self._rows),
            columns=pinned.array(self._columns),
            values=pinned.array(self._values),
        )
        return function_pointer(_multiply, _SIGNATURE).address, pinned.records([plan])
