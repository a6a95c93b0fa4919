"""cumulative(), applied in place to an auxiliary field: see `model.cumulative`."""

from typing import NamedTuple

import numpy as np

from spatialeco.domain import Grid
from spatialeco.jit import types
from spatialeco.jit.cache import function_pointer
from spatialeco.jit.lanes import load_number, store
from spatialeco.jit.plans import Pinned, read_record
from spatialeco.numerics import Array


class _CumulativePlan(NamedTuple):
    field: int  # the address of its first cell
    stride: int  # bytes from row to row
    rows: int
    cells: int
    widths: int  # the address of each cell's width, which is 0 outside the habitat


def _accumulate(address: int) -> int:
    plan = read_record(_CumulativePlan, address, 0)
    for y in range(plan.rows):
        row, before = plan.field + y * plan.stride, 0.0
        for x in range(plan.cells):
            width = load_number(plan.widths, y * plan.cells + x)
            part = width * load_number(row, x) if width != 0.0 else 0.0  # it may be undefined there
            store(row, x, before + 0.5 * part)
            before += part
    return 0


def cumulative_call(grid: Grid, field: Array, pinned: Pinned) -> tuple[int, int]:
    """A C function and its argument, for a field indexed (y, x)."""
    living = np.ones(grid.shape) if grid.habitat is None else grid.habitat
    widths = np.ascontiguousarray(living * grid.spacing[0], dtype=np.float64)
    plan = _CumulativePlan(
        pinned.array(field), field.strides[0], *grid.as_plane, pinned.array(widths)
    )
    return function_pointer(_accumulate, types.int64(types.int64)).address, pinned.records([plan])
