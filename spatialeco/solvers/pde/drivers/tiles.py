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
from typing import NamedTuple

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import lane_mask, load_number, row_pitch, store
from spatialeco.jit.plans import read_record
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.drivers import rows
from spatialeco.solvers.pde.drivers.base import Driver, GridPlan
from spatialeco.solvers.pde.drivers.kernel import StageCall, StageRow, call_row
from spatialeco.solvers.pde.drivers.rows import EAST, NORTH, PAD, SOUTH, WEST, PaddedFields
from spatialeco.solvers.pde.schemes import Scheme
from spatialeco.solvers.pde.schemes.runge_kutta import RungeKutta

LEVELS = PAD  # stages in one pass
CACHE_BYTES = 900_000  # for a tile's rows: they should fit in a core's second-level cache
CELLS_PER_THREAD = 40_000  # with fewer, waking a thread costs more than it saves


class Strip(NamedTuple):
    """The columns x0 to x1 of a tile, and how many more it starts with on each side."""

    x0: int
    x1: int
    west_halo: int
    east_halo: int
    watched: int  # the address of a mask of its own cells


class TileBand(NamedTuple):
    """One thread's tiles: the rows y0 to y1 of every strip."""

    grid: GridPlan
    y0: int
    y1: int
    strips: int  # the address of their table
    strip_count: int
    scratch: int  # two ghost rows, a ring of the steps' starts, and a ring for each inner stage
    layout: rows.RowLayout  # of those rows
    row_bytes: int  # from one to the next; each field has all its rows together
    start_rows: int  # in the ring of starts
    inner_rows: int  # in each other ring: a power of two


@inlined
def _gather(row: int, band: TileBand, source: int, x: int, count: int) -> None:
    """Copy `count` cells of a row from column `x` on. Those beyond a side come round the ring."""
    cells, source_pitch = band.grid.cells, band.grid.layout.pitch
    rows.copy_row(row, band.layout, source + 8 * x, source_pitch, count)
    for low, high in ((x, 0), (cells, x + count)):
        column = low % cells
        for i in range(low - x, high - x):
            for k in range(band.layout.fields):
                value = load_number(source, k * source_pitch + column)
                store(row, k * band.layout.pitch + i, value)
            column = column + 1 if column + 1 < cells else 0


@inlined
def _upcoming(next_in: int, next_out: int, layout: rows.RowLayout, turn: int) -> int:
    """The levels take turns to fetch the fields of the next rows in and out, as they compute."""
    if turn < layout.fields:
        return next_in + 8 * turn * layout.pitch
    return next_out + 8 * min(turn - layout.fields, layout.fields - 1) * layout.pitch


@inlined
def _start_row(band: TileBand, newest: int, age: int) -> int:
    """The address of the row that entered the ring of starts `age` rows before its newest."""
    index = newest - age + (band.start_rows if age > newest else 0)
    return band.scratch + (2 + index) * band.row_bytes


@compiled
def _take_pass(
    band_address: int, source: int, target: int, origin: float, first: int, count: int, step: float
) -> int:
    """`count` steps from `source` to `target` on some tiles. Non-zero if any step went wrong."""
    band = read_record(TileBand, band_address, 0)
    grid, layout, stages = band.grid, band.layout, band.grid.stage_count
    stride, row_bytes = 8 * grid.layout.pitch * layout.fields, band.row_bytes
    levels, y_ring = count * stages, rows.wraps(layout, SOUTH)
    inner = band.scratch + (2 + band.start_rows) * row_bytes
    ring_bytes, in_ring = band.inner_rows * row_bytes, band.inner_rows - 1
    # Euler's result cannot replace its own row, which the next row needs. It replaces the last.
    slide = 1 if stages == 1 else 0
    bad = 0
    for index in range(band.strip_count):
        strip = read_record(Strip, band.strips, index)
        west = strip.x0 - strip.west_halo
        width = strip.x1 + strip.east_halo - west
        for leading in range(band.y0 - levels, band.y1 + levels):
            s, k = stages - 1, -1  # stage and step; level 0 is the end of the step before
            newest = leading % band.start_rows
            next_in = source + (leading + 1) * stride + 8 * west
            next_out = target + (leading - levels) * stride + 8 * west
            for level in range(levels + 1):
                y, reach = leading - level, levels - level
                if band.y0 - reach <= y < band.y1 + reach and (y_ring or 0 <= y < grid.rows):
                    wrapped = y if 0 <= y < grid.rows else y % grid.rows
                    rings = inner + k * (stages - 1) * ring_bytes
                    earlier = rings + (y & in_ring) * row_bytes
                    if s == stages - 1:
                        out = _start_row(band, newest, level + slide * (k + 1))
                    else:
                        out = earlier + s * ring_bytes
                    if level == 0:
                        _gather(out, band, source + wrapped * stride, west, width)
                    else:
                        here = base = _start_row(band, newest, level + slide * k)
                        if s == 0:
                            south = _start_row(band, newest, level + slide * k + 1)
                            north = _start_row(band, newest, level + slide * k - 1)
                        else:
                            ring = rings + (s - 1) * ring_bytes
                            south = ring + ((y - 1) & in_ring) * row_bytes
                            north = ring + ((y + 1) & in_ring) * row_bytes
                            here = ring + (y & in_ring) * row_bytes
                        if y == 0 and not y_ring:
                            south = band.scratch
                            rows.set_ghost_row(south, here, layout, SOUTH, width)
                        if y == grid.rows - 1 and not y_ring:
                            north = band.scratch + row_bytes
                            rows.set_ghost_row(north, here, layout, NORTH, width)
                        # The halo is needed for one cell less at each level.
                        skip = 8 * ((PAD - reach) // 8 * 8) if strip.west_halo else 0
                        needed = width - skip // 8 - (PAD - reach if strip.east_halo else 0)
                        stage = read_record(StageCall, grid.stages, s)
                        row = StageRow(
                            south=south + skip,
                            here=here + skip,
                            north=north + skip,
                            base=base + skip,
                            earlier=earlier + skip,
                            earlier_stride=ring_bytes,
                            out=out + skip,
                            static=grid.static + wrapped * grid.static_stride + 8 * west + skip,
                            auxiliary=_upcoming(next_in, next_out, grid.layout, reach),
                            constants=grid.constants,
                            watched=strip.watched + skip,
                            cells=needed,
                            pitch=layout.pitch,
                            static_pitch=grid.layout.pitch,
                            weight=stage.weight * step,
                            t=origin + (first + k + stage.time) * step,
                        )
                        bad |= call_row(stage.function, row)
                        if s == stages - 1 and (first + k + 1) % rows.FLUSH_EVERY == 0:
                            rows.flush_row(out, layout, width)
                    if level == levels:
                        bad |= rows.any_infinite(out, layout, width, strip.watched)
                        to, own = target + y * stride + 8 * strip.x0, out + 8 * strip.west_halo
                        rows.copy_row(to, grid.layout, own, layout.pitch, strip.x1 - strip.x0)
                    if strip.west_halo == 0:
                        rows.set_ghost(out, layout, WEST, width)
                    if strip.east_halo == 0:
                        rows.set_ghost(out, layout, EAST, width)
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


class TileDriver(Driver):
    """Two states take turns as the source and the target of a pass."""

    def __init__(self, discretisation: Discretisation, scheme: Scheme, threads: int) -> None:
        stages, fields = len(scheme.times), len(discretisation.populations)
        self._steps_per_pass = LEVELS // stages
        start_rows = LEVELS * (2 if stages == 1 else 1) + 3
        inner_rows = max(4, 1 << (stages - 1).bit_length())  # the last stage may read the first
        kept = 2 + start_rows + inner_rows * (LEVELS - self._steps_per_pass)
        widest = max(CACHE_BYTES // (8 * fields * kept), 8 * PAD)
        # The kernel is compiled for the widest rows, and so serves any grid. Narrower ones are
        # packed: the processor fetches past the end of a row, and gaps would fill its cache.
        pitch = row_pitch(kept * row_pitch(widest + 5 * PAD))
        super().__init__(discretisation, scheme, threads, pitch)
        self._other, grid, pinned = self.new_state(), self.grid_plan, self.pinned
        strips = self._strips(widest)
        width = row_pitch(max(s.west_halo + s.x1 - s.x0 + s.east_halo for s in strips) + PAD)
        most = min(grid.rows * grid.cells // CELLS_PER_THREAD, grid.rows // (4 * LEVELS))
        self._bands = []
        for y0, y1 in _cuts(grid.rows, max(min(threads, most), 1), 1):
            band = TileBand(
                grid=grid,
                y0=y0,
                y1=y1,
                strips=pinned.records(strips),
                strip_count=len(strips),
                scratch=pinned.array(_in_huge_page(fields, pitch)[..., PAD:]),
                layout=grid.layout._replace(pitch=pitch),
                row_bytes=8 * width,
                start_rows=start_rows,
                inner_rows=inner_rows,
            )
            self._bands.append(pinned.records([band]))
        self._pool = ThreadPoolExecutor(len(self._bands) - 1) if len(self._bands) > 1 else None

    @staticmethod
    def can_run(discretisation: Discretisation, scheme: Scheme) -> bool:
        """A plane without auxiliary fields, by a Runge-Kutta step that fits in one pass."""
        local = len(discretisation.spacing) == 2 and not discretisation.auxiliaries
        return local and isinstance(scheme, RungeKutta) and len(scheme.stages) <= LEVELS

    @staticmethod
    def copies(scheme: Scheme) -> int:
        """The stages keep only a few rows."""
        return 2

    def _strips(self, widest: int) -> list[Strip]:
        """A lone strip has ghost cells in place of halos, even on a ring."""
        cells, strips = self.grid_plan.cells, []
        cuts = _cuts(cells, -(-cells // widest), 8)
        ring = self.discretisation.grid.periodic(0) and len(cuts) > 1
        for x0, x1 in cuts:
            west, east = PAD * (ring or x0 > 0), PAD * (ring or x1 < cells)
            watched = self.pinned.array(lane_mask(widest + 5 * PAD, west, x1 - x0))
            strips.append(Strip(x0, x1, west, east, watched))
        return strips

    def _pass(self, origin: float, first: int, count: int, step: float) -> bool:
        """Steps from `state` into the other one. True if they went well."""
        steps = (self.state.address, self._other.address, origin, first, count, step)
        if self._pool is None:
            return not _take_pass(self._bands[0], *steps)
        others = [self._pool.submit(_take_pass, band, *steps) for band in self._bands[1:]]
        return not any([_take_pass(self._bands[0], *steps), *(each.result() for each in others)])

    def advance(self, origin: float, first: int, count: int, step: float) -> int:
        """Pass after pass; one that goes wrong is redone step by step, to find where."""
        done, most = 0, self._steps_per_pass
        while done < count:
            steps = min(most, count - done)
            sound = self._pass(origin, first + done, steps, step)
            if not sound and steps > 1:
                most = 1
                continue
            self.state, self._other = self._other, self.state
            if not sound:
                break
            done += steps
        return done

    def trial(self, time: float, step: float) -> tuple[PaddedFields, bool]:
        """A pass of one step, whose target does not become the state."""
        return self._other, self._pass(time, 0, 1, step)

    def compile(self) -> None:
        """A pass with no steps only copies."""
        self._pass(0.0, 0, 0, 1.0)

    def close(self) -> None:
        """Release the threads."""
        if self._pool:
            self._pool.shutdown()
