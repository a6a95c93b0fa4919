"""A matrix of weights between patches times a field, in compiled code.

Each patch is summed directly, in an order that never changes, so that a patch far below the others
keeps its digits. Where most pairs have a weight, the matrix is kept whole and is read a vector at a
time.
"""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spatialeco.jit import types
from spatialeco.jit.cache import compiled, function_pointer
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
from spatialeco.numerics import Array, Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SIGNATURE = types.int64(types.int64)
_STRIP = 4 * LANES  # rows of a dense matrix that are summed side by side
_DENSE_FROM = 0.4  # the share of pairs that have a weight
_LOW = 2**32 - 1
_UNIFORM, _DENSE, _SPARSE = range(3)


class _Plan(NamedTuple):
    field: int
    sums: int  # work space
    size: int
    layout: int
    uniform: float
    values: int  # dense: strip by strip, and in each column by column; sparse: row by row
    starts: int  # of each sparse row
    columns: int  # two share 8 bytes


@compiled
def _sum_sparse(address: int) -> None:
    plan = read_record(_Plan, address, 0)
    x, values = plan.field, plan.values
    for row in range(plan.size):
        a = b = 0.0
        at, end = load_integer(plan.starts, row), load_integer(plan.starts, row + 1)
        if at & 1 and at < end:
            b = load_number(values, at) * load_number(x, load_integer(plan.columns, at >> 1) >> 32)
            at += 1
        while at + 1 < end:
            both = load_integer(plan.columns, at >> 1)
            a += load_number(values, at) * load_number(x, both & _LOW)
            b += load_number(values, at + 1) * load_number(x, both >> 32)
            at += 2
        if at < end:
            column = load_integer(plan.columns, at >> 1) & _LOW
            a += load_number(values, at) * load_number(x, column)
        store(plan.sums, row, a + b)


@compiled
def _multiply(address: int) -> int:
    plan = read_record(_Plan, address, 0)
    x, sums, values = plan.field, plan.sums, plan.values
    if plan.layout == _UNIFORM:
        total = 0.0
        for column in range(plan.size):
            total += load_number(x, column)
        for row in range(0, plan.size, LANES):
            store(sums, row, spread(plan.uniform * total))
    elif plan.layout == _DENSE:
        for row in range(0, plan.size, _STRIP):
            a = b = c = d = spread(0.0)
            for column in range(plan.size):
                u = spread(load_number(x, column))
                a, b = a + u * load(values, 0), b + u * load(values, LANES)
                c, d = c + u * load(values, 2 * LANES), d + u * load(values, 3 * LANES)
                values += 8 * _STRIP
            store(sums, row, a)
            store(sums, row + LANES, b)
            store(sums, row + 2 * LANES, c)
            store(sums, row + 3 * LANES, d)
    else:
        _sum_sparse(address)
    for row in range(plan.size):
        store(x, row, load_number(sums, row))
    return 0


def _multiply_by_address(address: int) -> int:
    return int(_multiply(address))


class PatchConvolution:
    """As a grid's `Convolution`. `weights` is a matrix (to, from), or one weight for all pairs."""

    method = "direct"

    def __init__(self, weights: "csr_array | float", size: int) -> None:
        self._pinned, padded = Pinned(), -(-size // _STRIP) * _STRIP
        self._weights, keep = weights, self._pinned.array
        plan = _Plan(0, keep(aligned_zeros(padded)), size, _UNIFORM, 0.0, 0, 0, 0)
        if isinstance(weights, float):
            self._plan = plan._replace(uniform=weights)
        elif weights.nnz > _DENSE_FROM * size * padded:
            strips = aligned_zeros(padded // _STRIP, size, _STRIP)
            for strip, first in zip(strips, range(0, size, _STRIP), strict=True):
                rows = weights[first : first + _STRIP].toarray()
                strip[:, : len(rows)] = rows.T
            self._plan = plan._replace(layout=_DENSE, values=keep(strips))
        else:
            columns = np.append(weights.indices.astype(np.int32, copy=False), np.int32(0))
            starts, values = weights.indptr.astype(np.int64), np.ascontiguousarray(weights.data)
            self._plan = plan._replace(
                layout=_SPARSE, values=keep(values), starts=keep(starts), columns=keep(columns)
            )

    def _plan_for(self, field: Array) -> int:
        return self._pinned.records([self._plan._replace(field=self._pinned.array(field))])

    def call(self, field: Array) -> tuple[int, int]:
        """The C function, and its argument, that convolves a contiguous field in place."""
        return function_pointer(_multiply_by_address, _SIGNATURE).address, self._plan_for(field)

    @cached_property
    def _work(self) -> tuple[Floats, int]:
        field = np.zeros(self._plan.size)
        return field, self._plan_for(field)

    def __call__(self, field: Array, tails: bool = True) -> Floats:
        """The convolution of a field. Tails always keep their digits."""
        work, plan = self._work
        work[...] = field
        if not isinstance(self._weights, float) and not np.isfinite(work).all():
            return np.asarray(self._weights @ work)  # which spoils only the patches within reach
        _multiply(plan)
        return work.copy()
