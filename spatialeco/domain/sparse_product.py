"""A sparse matrix times some fields, in place and in compiled code.

The layout is the sliced ELLPACK of Kreutzer and colleagues (2014). Nearby rows are sorted by their
length and summed four at a time, so that no addition waits for the one before, and the processor
can foresee where each loop ends. Several fields cost little more than one: each has a lane.
"""

from typing import NamedTuple

import numpy as np

from spatialeco.jit import types
from spatialeco.jit.cache import function_pointer
from spatialeco.jit.lanes import (
    LANES,
    aligned_zeros,
    load,
    load_integer,
    load_number,
    spread,
    store,
)
from spatialeco.jit.plans import Pinned, read_record
from spatialeco.numerics import Array, Floats, Indices

_SIGNATURE = types.int64(types.int64)
_HEIGHT = 4  # rows in a slice
_WINDOW = 2048  # rows that are sorted together, few enough to stay in the cache
_CACHED = 20_000  # rows
_LOW = 2**32 - 1


class _Plan(NamedTuple):
    field: int  # the address of the first
    fields: int
    pitch: int  # values from one to the next
    size: int
    copy: int  # addresses: of the fields, patch by patch
    turns: int  # of each patch's place in that
    sums: int  # of a vector for each row, in the order of the slices
    places: int  # of each row's place among those
    slices: int
    lengths: int
    columns: int  # of the entries, slice by slice, as places in `copy`; two share 8 bytes
    values: int


def _multiply(address: int) -> int:
    plan = read_record(_Plan, address, 0)
    x, columns, values = plan.copy, plan.columns, plan.values
    for k in range(plan.fields):
        for i in range(plan.size):
            value = load_number(plan.field, k * plan.pitch + i)
            store(x + 8 * k, load_integer(plan.turns, i), value)
    for n in range(plan.slices):
        a = b = c = d = spread(0.0)
        end = values + 8 * _HEIGHT * load_integer(plan.lengths, n)
        while values < end:
            ab, cd = load_integer(columns, 0), load_integer(columns, 1)
            a = a + load_number(values, 0) * load(x, ab & _LOW)
            b = b + load_number(values, 1) * load(x, ab >> 32)
            c = c + load_number(values, 2) * load(x, cd & _LOW)
            d = d + load_number(values, 3) * load(x, cd >> 32)
            columns, values = columns + 4 * _HEIGHT, values + 8 * _HEIGHT
        for k, total in ((0, a), (1, b), (2, c), (3, d)):
            store(plan.sums, (_HEIGHT * n + k) * LANES, total)
    for k in range(plan.fields):
        for i in range(plan.size):
            total = load_number(plan.sums + 8 * k, load_integer(plan.places, i))
            store(plan.field, k * plan.pitch + i, total)
    return 0


def _nearby_together(rows: Indices, columns: Indices, size: int) -> Indices:
    """A new number for each row, by the reverse Cuthill-McKee order if the cache is too small."""
    if size <= _CACHED:
        return np.arange(size)
    from scipy import sparse
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (size, size))
    return np.argsort(reverse_cuthill_mckee(graph))


class SparseProduct:
    """Of the square matrix with these entries. Each row is summed in the order given."""

    def __init__(self, rows: Indices, columns: Indices, values: Floats, size: int) -> None:
        self._pinned, self._size = Pinned(), size
        self._turns = _nearby_together(rows, columns, size)
        rows, columns = self._turns[rows], self._turns[columns]
        padded = -(-size // _HEIGHT) * _HEIGHT
        counts = np.bincount(rows, minlength=padded)
        ranked = np.lexsort((-counts, np.arange(padded) // _WINDOW))
        self._lengths, self._places = counts[ranked[::_HEIGHT]], np.argsort(ranked)
        starts = _HEIGHT * (np.cumsum(self._lengths) - self._lengths)
        order = np.argsort(rows, kind="stable")
        rows = rows[order]
        turn, place = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows], self._places[rows]
        at = starts[place // _HEIGHT] + _HEIGHT * turn + place % _HEIGHT
        # A short row is filled up with zeros times the 0 that follows the copy of the fields.
        self._columns = np.full(_HEIGHT * int(self._lengths.sum()), size, np.int64)
        self._values = np.zeros(len(self._columns))
        self._columns[at], self._values[at] = columns[order], values[order]

    def call(self, fields: Array) -> tuple[int, int]:
        """The C function, and its argument, that multiplies up to `LANES` fields in place.

        fields: (field, patch), or a single one. Each is contiguous.
        """
        pinned, fields = self._pinned, np.atleast_2d(fields)
        assert len(fields) <= LANES
        columns = self._columns * len(fields)
        plan = _Plan(
            field=pinned.array(fields),
            fields=len(fields),
            pitch=fields.strides[0] // 8,
            size=self._size,
            copy=pinned.array(aligned_zeros(fields.size + LANES)),
            turns=pinned.array(self._turns * len(fields)),
            sums=pinned.array(aligned_zeros(len(self._places) * LANES)),
            places=pinned.array(self._places[self._turns] * LANES),
            slices=len(self._lengths),
            lengths=pinned.array(self._lengths),
            columns=pinned.array(columns[::2] | columns[1::2] << 32),
            values=pinned.array(self._values),
        )
        return function_pointer(_multiply, _SIGNATURE).address, pinned.records([plan])
