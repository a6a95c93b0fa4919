"""How a grid lies in memory, and the small operations on its rows that the drivers share.

A state has the shape (y, field, pitch). Cells start `PAD` values into a row; the padding holds
ghost cells, and lets the kernel read and write whole vectors past either end.
"""

import numpy as np

from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import (
    LANES,
    aligned_zeros,
    any_bad,
    load,
    load_number,
    masked,
    row_pitch,
    spread,
    store,
    worse,
)
from spatialeco.jit.maths import absolute, flushed
from spatialeco.numerics import Array

PAD = 16
FLUSH_EVERY = 16  # steps; too few for a density to sink from the flushing level to subnormal
WEST, EAST, SOUTH, NORTH = range(4)


def grid_pitch(cells: int) -> int:
    return row_pitch(cells + 2 * PAD + LANES)


def new_grid(rows: int, fields: int, cells: int) -> Array:
    """Zeros, with a ghost row below and above: row y of the grid is [y + 1]."""
    return aligned_zeros(rows + 2, fields, grid_pitch(cells))


def static_grid(values: list[Array], rows: int, cells: int) -> Array:
    """Static fields, continued round the ring into the padding, where a tile's halo may lie."""
    grid = new_grid(rows, len(values), cells)
    columns = (np.arange(grid.shape[2]) - PAD) % cells
    for index, value in enumerate(values):
        grid[1:-1, index] = np.broadcast_to(value, (rows, cells))[:, columns]
    return grid


@inlined
def set_ghost(row: int, pitch: int, ghosts: Array, side: int, count: int) -> None:
    """Fill the ghost cell at the west or east end of a row of `count` cells."""
    ghost, edge, far = (-1, 0, count - 1) if side == WEST else (count, count - 1, 0)
    for k in range(ghosts.shape[1]):
        factor, at = ghosts[side, k, 0], k * pitch
        if factor == 0.0:
            store(row, at + ghost, load_number(row, at + far))
        else:
            store(row, at + ghost, factor * load_number(row, at + edge) + ghosts[side, k, 1])


@inlined
def set_ghost_row(row: int, edge: int, pitch: int, ghosts: Array, side: int, count: int) -> None:
    """Fill a ghost row from the row at the edge; on a ring, from the one at the far edge."""
    for k in range(ghosts.shape[1]):
        factor, offset = ghosts[side, k, 0] or 1.0, ghosts[side, k, 1]
        for i in range(k * pitch, k * pitch + count, LANES):
            store(row, i, factor * load(edge, i) + offset)


@inlined
def flush_row(row: int, pitch: int, fields: int, count: int) -> None:
    for k in range(fields):
        for i in range(k * pitch, k * pitch + count, LANES):
            store(row, i, flushed(load(row, i)))


@inlined
def any_infinite(row: int, pitch: int, fields: int, count: int, watched: int) -> bool:
    """Whether a cell under the mask `watched` is infinite or NaN."""
    worst = spread(0.0)
    for i in range(0, count, LANES):
        suspect = spread(0.0)
        for k in range(fields):
            suspect = worse(suspect, absolute(load(row, k * pitch + i)))
        worst = worse(worst, masked(suspect, load(watched, i)))
    return any_bad(worst)


@inlined
def copy_row(row: int, source: int, pitch: int, source_pitch: int, fields: int, count: int) -> None:
    """Whole vectors are copied, so up to LANES - 1 values past `count` are overwritten."""
    for k in range(fields):
        for i in range(0, count, LANES):
            store(row, k * pitch + i, load(source, k * source_pitch + i))
