"""The driver for planes: many stages in one pass over tiles that stay in the processor's cache.

A pass moves up a tile one row at a time. Each stage (a *level*) follows one row behind the level
before it, and keeps only its last few rows; a step's result overwrites a row of its start that
is no longer needed. A tile starts wider and taller than its result by one
cell per level, so tiles need nothing from one another: threads can take them in any order, and
every cell's value is the same however the grid is divided.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import aligned_zeros, lane_mask, load_number, row_pitch, store
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.kernel import Method, call_row
from spatialeco.solvers.pde.rows import (
    EAST,
    FLUSH_EVERY,
    NORTH,
    PAD,
    SOUTH,
    WEST,
    any_infinite,
    copy_row,
    flush_row,
    set_ghost,
    set_ghost_row,
)
from spatialeco.solvers.pde.stepper import Stepper

LEVELS = PAD  # stages in one pass
CACHE_BYTES = 900_000  # for a tile's rows: they should fit in a core's second-level cache
_INNER = 4  # rows in the ring of an inner stage
CELLS_PER_THREAD = 40_000  # with fewer, waking a thread costs more than it saves


@inlined
def _gather(row: int, pitch: int, source: Array, y: int, x: int, count: int, cells: int) -> None:
    """Copy `count` cells from column `x` on. Those beyond a side come from round the ring."""
    fields, source_pitch = source.shape[1:]
    origin: Any = np.int64(source.ctypes.data) + (y + 1) * source.strides[0] + 8 * PAD
    copy_row(row, origin + 8 * x, pitch, source_pitch, fields, count)
    for low, high in ((x, 0), (cells, x + count)):
        column = low % cells
        for i in range(low - x, high - x):
            for k in range(fields):
                store(row, k * pitch + i, load_number(origin, k * source_pitch + column))
            column = column + 1 if column + 1 < cells else 0


@inlined
def _upcoming(source: Array, target: Array, leading: int, levels: int, level: int, x: int) -> int:
    """The levels take turns to fetch the fields of the next rows in and out, as they compute."""
    fields = source.shape[1]
    grid, y, k = source, leading + 1, levels - level
    if k >= fields:
        grid, y, k = target, leading - levels, min(k - fields, fields - 1)
    first: Any = np.int64(grid.ctypes.data) + 8 * (PAD + x)
    return first + (y + 1) * grid.strides[0] + k * grid.strides[1]


@inlined
def _back(newest: int, rows: int, ring: Any) -> int:
    """The address of the row that entered a ring this many rows before its newest."""
    first, length, row_bytes = ring
    return first + (newest - rows + (length if rows > newest else 0)) * row_bytes


@compiled
def _take_pass(
    source: Array,
    target: Array,
    static: Array,
    scratch: Array,
    tiles: Array,
    watched: Array,
    cells: int,
    functions: Array,
    tableau: Array,
    constants: Array,
    ghosts: Array,
    origin: float,
    first: int,
    count: int,
    step: float,
) -> int:
    """`count` steps from `source` to `target` on some tiles. Non-zero if any step went wrong."""
    rows, fields = source.shape[0] - 2, source.shape[1]
    pitch, row_bytes = scratch.shape[2], scratch.strides[0]
    stages = len(functions)
    levels = count * stages
    y_ring = ghosts[SOUTH, 0, 0] == 0.0
    # Scratch holds two ghost rows, a ring of the steps' starts, and a ring for each inner stage.
    ghost_rows: Any = np.int64(scratch.ctypes.data) + 8 * PAD
    length = len(scratch) - 2 - _INNER * (LEVELS - LEVELS // stages)
    starts = (ghost_rows + 2 * row_bytes, length, row_bytes)
    inner = ghost_rows + (2 + length) * row_bytes
    inner_bytes = _INNER * row_bytes
    # Euler's result cannot replace its own row, which the next row needs. It replaces the last.
    slide = 1 if stages == 1 else 0
    bad = 0
    for tile in range(len(tiles)):
        y0, y1, x0, x1 = tiles[tile, 0], tiles[tile, 1], tiles[tile, 2], tiles[tile, 3]
        west_halo, east_halo = tiles[tile, 4], tiles[tile, 5]
        width = west_halo + x1 - x0 + east_halo
        mask: Any = np.int64(watched.ctypes.data) + tile * watched.strides[0]
        for leading in range(y0 - levels, y1 + levels):
            s, k = stages - 1, -1  # stage and step; level 0 is the end of the step before
            newest = leading % length
            for level in range(levels + 1):
                y, reach = leading - level, levels - level
                if y0 - reach <= y < y1 + reach and (y_ring or 0 <= y < rows):
                    wrapped = y if 0 <= y < rows else y % rows
                    ring = inner + k * (stages - 1) * inner_bytes
                    if s == stages - 1:
                        out = _back(newest, level + slide * (k + 1), starts)
                    else:
                        out = ring + s * inner_bytes + y % _INNER * row_bytes
                    if level == 0:
                        _gather(out, pitch, source, wrapped, x0 - west_halo, width, cells)
                    else:
                        base = _back(newest, level + slide * k, starts)
                        if s == 0:
                            south = _back(newest, level + slide * k + 1, starts)
                            north = _back(newest, level + slide * k - 1, starts)
                            here = base
                        else:
                            before = ring + (s - 1) * inner_bytes
                            south = before + (y - 1) % _INNER * row_bytes
                            north = before + (y + 1) % _INNER * row_bytes
                            here = before + y % _INNER * row_bytes
                        if y == 0 and not y_ring:
                            south = ghost_rows
                            set_ghost_row(south, here, pitch, ghosts, SOUTH, width)
                        if y == rows - 1 and not y_ring:
                            north = ghost_rows + row_bytes
                            set_ghost_row(north, here, pitch, ghosts, NORTH, width)
                        earliest = ring + y % _INNER * row_bytes
                        fixed = np.int64(static.ctypes.data) + (wrapped + 1) * static.strides[0]
                        # The halo is needed for one cell less at each level.
                        skip = 8 * ((PAD - reach) // 8 * 8) if west_halo else 0
                        needed = width - skip // 8 - (PAD - reach if east_halo else 0)
                        upcoming = _upcoming(source, target, leading, levels, level, x0 - west_halo)
                        bad |= call_row(
                            functions[s],
                            (
                                south + skip, here + skip, north + skip, base + skip,
                                earliest + skip, earliest + inner_bytes + skip, out + skip,
                                fixed + 8 * (PAD + x0 - west_halo) + skip, upcoming,
                                constants.ctypes.data, mask + skip, needed, pitch, static.shape[2],
                                tableau[0, s] * step, origin + (first + k + tableau[1, s]) * step,
                            ),
                        )  # fmt: skip
                        if s == stages - 1 and (first + k + 1) % FLUSH_EVERY == 0:
                            flush_row(out, pitch, fields, width)
                    if level == levels:
                        bad |= any_infinite(out, pitch, fields, width, mask)
                        row = np.int64(target.ctypes.data) + (y + 1) * target.strides[0]
                        copy_row(
                            row + 8 * (PAD + x0), out + 8 * west_halo,
                            target.shape[2], pitch, fields, x1 - x0,
                        )  # fmt: skip
                    if west_halo == 0:
                        set_ghost(out, pitch, ghosts, WEST, width)
                    if east_halo == 0:
                        set_ghost(out, pitch, ghosts, EAST, width)
                s, k = (s + 1, k) if s + 1 < stages else (0, k + 1)
    return bad


def _in_huge_page(*shape: int) -> Array:
    """Scattered small pages crowd some sets of the cache. NumPy asks for huge ones from 4 MB on."""
    page, count = 2**21, math.prod(shape)
    memory = np.zeros(count + 2 * page // 8)
    first = -memory.ctypes.data % page // 8
    return memory[first : first + count].reshape(shape)


def _cuts(length: int, parts: int, unit: int) -> list[tuple[int, int]]:
    cuts = [round(length * part / parts / unit) * unit for part in range(parts)]
    return list(pairwise([*cuts, length]))


def _strips(cells: int, widest: int, ring: bool) -> list[tuple[int, int, int, int]]:
    """The ends of each, and its halos. A lone strip has ghost cells instead, even on a ring."""
    cuts = _cuts(cells, -(-cells // widest), 8)
    ring = ring and len(cuts) > 1
    return [(x0, x1, PAD * (ring or x0 > 0), PAD * (ring or x1 < cells)) for x0, x1 in cuts]


class TileStepper(Stepper):
    def __init__(self, grid: Discretisation, method: Method, threads: int) -> None:
        stages, fields = len(method.weights), len(grid.populations)
        self.steps_per_pass = LEVELS // stages
        starts = LEVELS * (2 if stages == 1 else 1) + 3
        kept = 2 + starts + _INNER * (LEVELS - self.steps_per_pass)
        widest = max(CACHE_BYTES // (8 * fields * kept), 8 * PAD)
        pitch = row_pitch(widest + 5 * PAD)
        super().__init__(grid, method, threads, pitch)
        self._other = self.new_state()
        strips = _strips(self.cells, widest, bool(self.ghosts[WEST, 0, 0] == 0))
        most = min(self.rows * self.cells // CELLS_PER_THREAD, self.rows // (4 * LEVELS))
        bands = _cuts(self.rows, max(min(threads, most), 1), 1)
        self._tiles = [np.array([(*band, *strip) for strip in strips]) for band in bands]
        masks = [lane_mask(pitch, halo, x1 - x0) for x0, x1, halo, _ in strips]
        self._watched = aligned_zeros(len(strips), pitch)
        self._watched[...] = masks
        self._scratch = [_in_huge_page(kept, fields, pitch) for _ in bands]
        self._pool = ThreadPoolExecutor(len(bands) - 1) if len(bands) > 1 else None

    def _pass(self, origin: float, first: int, count: int, step: float) -> bool:
        """Steps from `state` into the other grid. True if they went well."""

        def band(index: int) -> int:
            return _take_pass(
                self.state, self._other, self.static, self._scratch[index], self._tiles[index],
                self._watched, self.cells, self.functions, self.tableau, self.constants,
                self.ghosts, origin, first, count, step,
            )  # fmt: skip

        if self._pool is None:
            return not band(0)
        others = [self._pool.submit(band, index) for index in range(1, len(self._tiles))]
        return not any([band(0), *(future.result() for future in others)])

    def advance(self, origin: float, first: int, count: int, step: float) -> int:
        done, most = 0, self.steps_per_pass
        while done < count:
            steps = min(most, count - done)
            sound = self._pass(origin, first + done, steps, step)
            if not sound and steps > 1:  # go over them singly, to find the one
                most = 1
                continue
            self.state, self._other = self._other, self.state
            if not sound:
                break
            done += steps
        return done

    def aside(self, time: float, step: float) -> tuple[Array, bool]:
        return self._other, self._pass(time, 0, 1, step)

    def compile(self) -> None:
        self._pass(0.0, 0, 0, 1.0)  # with no steps it only copies

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
