"""How fields lie in memory, and the small operations on their rows that the drivers share.

A row holds each field in turn, `pitch` values apart. Cells start `PAD` values in; the padding holds
ghost cells, and lets the kernel read and write whole vectors past either end. Compiled code knows
a row by the address of its first cell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatialeco.domain import Domain
from spatialeco.jit import lanes
from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import LANES, load, load_number, store
from spatialeco.jit.maths import flushed
from spatialeco.jit.plans import Pinned
from spatialeco.numerics import Array

PAD = 16
FLUSH_EVERY = 16  # steps; too few for a density to sink from the flushing level to subnormal
WEST, EAST, SOUTH, NORTH = range(4)


class RowLayout(NamedTuple):
    """The fields in a row, and what lies beyond the sides."""

    fields: int
    pitch: int
    ghost_factors: int  # addresses of the parts of each `GhostRule`, by side and field
    ghost_offsets: int


def grid_pitch(cells: int) -> int:
    """The room that one field takes in a row."""
    return lanes.row_pitch(cells + 2 * PAD + LANES)


def field_bytes(domain: Domain) -> int:
    """The memory that one padded field takes."""
    rows, cells = domain.as_plane
    return 8 * (rows + 2) * grid_pitch(cells)


class PaddedFields:
    """Some fields with a ghost row below and above: zeros, or those of a given `array`."""

    def __init__(self, domain: Domain, labels: Sequence[str], array: Array | None = None) -> None:
        rows, cells = domain.as_plane
        shape = rows + 2, len(labels), grid_pitch(cells)
        self.array = lanes.aligned_zeros(*shape) if array is None else array
        self.cells = self.array[1:-1, :, PAD : PAD + cells]  # indexed (y, field, x)
        self.fields = {u: self.cells[:, k].reshape(domain.shape) for k, u in enumerate(labels)}
        self.address = int(self.cells.ctypes.data)

    def set_all_round(self, field: int, values: Array) -> None:
        """Fill a field, and go on round the ring into the padding, where a tile's halo may lie."""
        rows, _, cells = self.cells.shape
        columns = (np.arange(self.array.shape[2]) - PAD) % cells
        self.array[1:-1, field] = np.broadcast_to(values, (rows, cells))[:, columns]


def row_layout(pinned: Pinned, domain: Domain, ghosts: Array) -> RowLayout:
    """For compiled code, of the fields that have these `Discretisation.ghosts`."""
    factors, offsets = map(pinned.array, ghosts)
    return RowLayout(ghosts.shape[2], grid_pitch(domain.as_plane[1]), factors, offsets)


@inlined
def ghost_rule(layout: RowLayout, side: int, field: int) -> tuple[float, float]:
    """The factor and the offset of a `GhostRule`."""
    index = side * layout.fields + field
    return load_number(layout.ghost_factors, index), load_number(layout.ghost_offsets, index)


@inlined
def wraps(layout: RowLayout, side: int) -> bool:
    """Whether a side is periodic."""
    return load_number(layout.ghost_factors, side * layout.fields) == 0.0


@inlined
def set_ghost(row: int, layout: RowLayout, side: int, count: int) -> None:
    """Fill the ghost cell at the west or east end of a row of `count` cells."""
    ghost, edge, far = (-1, 0, count - 1) if side == WEST else (count, count - 1, 0)
    for k in range(layout.fields):
        (factor, offset), at = ghost_rule(layout, side, k), k * layout.pitch
        if factor == 0.0:
            store(row, at + ghost, load_number(row, at + far))
        else:
            store(row, at + ghost, factor * load_number(row, at + edge) + offset)


@inlined
def set_ghost_row(row: int, edge: int, layout: RowLayout, side: int, count: int) -> None:
    """Fill a ghost row from the row at the edge; on a ring, from the one at the far edge."""
    for k in range(layout.fields):
        factor, offset = ghost_rule(layout, side, k)
        for i in range(k * layout.pitch, k * layout.pitch + count, LANES):
            store(row, i, (factor or 1.0) * load(edge, i) + offset)


@inlined
def flush_row(row: int, layout: RowLayout, count: int) -> None:
    """Set to 0 what is about to become subnormal."""
    for k in range(layout.fields):
        for i in range(k * layout.pitch, k * layout.pitch + count, LANES):
            store(row, i, flushed(load(row, i)))


@inlined
def any_infinite(row: int, layout: RowLayout, count: int, watched: int) -> bool:
    """Whether a cell under the mask `watched` is infinite or NaN."""
    worst = lanes.spread(0.0)
    for i in range(0, count, LANES):
        suspect = lanes.spread(0.0)
        for k in range(layout.fields):
            suspect = suspect + 0.0 * load(row, k * layout.pitch + i)  # NaN unless it is finite
        worst = lanes.merged(worst, lanes.masked(suspect, load(watched, i)))
    return lanes.any_bad(worst)


@inlined
def copy_row(row: int, layout: RowLayout, source: int, source_pitch: int, count: int) -> None:
    """Whole vectors are copied, so up to LANES - 1 values past `count` are overwritten."""
    for k in range(layout.fields):
        for i in range(0, count, LANES):
            store(row, k * layout.pitch + i, load(source, k * source_pitch + i))
