"""The compiled loops over rows and generations, which are the same for every model.

A grid has the shape (y, population, pitch). Patches start `PAD` values into a row and `halo` rows
up. The ghost patches around them copy the far side on a ring, and are empty otherwise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatialeco.domain.dispersal import Landing
from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import LANES, load, load_number, masked, row_pitch, spread, store
from spatialeco.numerics import Array
from spatialeco.solvers.cml.kernel import call_row

PAD = 8
_BLOCK = 4 * LANES  # patches summed at once for a wide kernel, so that the additions overlap


class Layout(NamedTuple):
    rows: int
    cells: int
    populations: int
    halo: int
    pitch: int
    wraps_x: bool
    wraps_y: bool
    margin: int  # room on each side of the column sums of a wide kernel
    mask: int = 0  # the address of a row that tells patches from padding


class WideKernels(NamedTuple):
    """The dispersal that the generated loop leaves to `_arrivals`, as flat tables."""

    populations: Array
    everywhere: Array
    first_term: Array  # of each population, and the end of the last
    first_tap: Array  # of each term's column and row in turn, and the end of the last
    offsets: Array
    weights: Array

    @classmethod
    def of(cls, landings: Sequence[Landing], wide: list[int]) -> "WideKernels":
        chosen = [landings[k] for k in wide]
        taps = [t for landing in chosen for term in landing.terms for t in (term.column, term.row)]
        return cls(
            np.array(wide, dtype=np.int64),
            np.array([landing.everywhere for landing in chosen], dtype=np.float64),
            np.cumsum([0, *(len(landing.terms) for landing in chosen)], dtype=np.int64),
            np.cumsum([0, *(len(t.offsets) for t in taps)], dtype=np.int64),
            np.concatenate([np.zeros(0, np.int64), *(t.offsets for t in taps)]),
            np.concatenate([np.zeros(0), *(t.weights for t in taps)]),
        )


def grid_pitch(cells: int) -> int:
    return row_pitch(PAD + cells + _BLOCK)


def scratch_size(layout: Layout, wide: int) -> int:
    """A row of arrivals for each wide kernel, then one row of column sums with its margins."""
    return (wide + 1) * layout.pitch + 2 * layout.margin


@inlined
def _row(grid: int, layout: Layout, y: int) -> int:
    """The address of a row's first patch."""
    return grid + 8 * ((layout.halo + y) * layout.populations * layout.pitch + PAD)


@inlined
def _close_row(grid: int, layout: Layout, y: int) -> None:
    """Fill the ghosts that depend on row y."""
    row, size = _row(grid, layout, y), layout.populations * layout.pitch
    for at in range(0, size, layout.pitch):
        if layout.wraps_x:
            store(row, at - LANES, load(row, at + layout.cells - LANES))
            store(row, at + layout.cells, load(row, at))
        else:
            store(row, at + layout.cells, spread(0.0))
    if layout.wraps_y:
        for ghost in (y - layout.rows, y + layout.rows):
            if -layout.halo <= ghost < layout.rows + layout.halo:
                copy = _row(grid, layout, ghost)
                for i in range(-PAD, size - PAD, LANES):
                    store(copy, i, load(row, i))


@compiled
def close_grid(grid: int, layout: Layout) -> None:
    """Fill all ghosts, after the patches were written from outside."""
    for y in range(layout.rows):
        _close_row(grid, layout, y)


@compiled
def add_up(grid: int, layout: Layout, sums: Array) -> None:
    """Each population's total, into sums[k, 0]; a row of `sums` has room for a vector."""
    for k in range(layout.populations):
        total = spread(0.0)
        for y in range(layout.rows):
            row, part = _row(grid, layout, y) + 8 * k * layout.pitch, spread(0.0)
            for i in range(0, layout.cells, LANES):
                part = part + masked(load(row, i), load(layout.mask, i))
            total = total + part
        store(sums.ctypes.data, k * LANES, total)
        for lane in range(1, LANES):
            sums[k, 0] += sums[k, lane]


@inlined
def _add_row_taps(out: int, columns: int, wide: WideKernels, term: int, cells: int) -> None:
    for i in range(0, cells, _BLOCK):
        a, b = load(out, i), load(out, i + LANES)
        c, d = load(out, i + 2 * LANES), load(out, i + 3 * LANES)
        for tap in range(wide.first_tap[2 * term + 1], wide.first_tap[2 * term + 2]):
            weight, at = wide.weights[np.uint64(tap)], i + wide.offsets[np.uint64(tap)]
            a = a + weight * load(columns, at)
            b = b + weight * load(columns, at + LANES)
            c = c + weight * load(columns, at + 2 * LANES)
            d = d + weight * load(columns, at + 3 * LANES)
        store(out, i, a)
        store(out, i + LANES, b)
        store(out, i + 2 * LANES, c)
        store(out, i + 3 * LANES, d)


@compiled
def _arrivals(
    grid: int, layout: Layout, y: int, wide: WideKernels, sums: Array, scratch: int
) -> None:
    """Those who arrive in row y by each wide kernel, into the rows of `scratch`."""
    cells = layout.cells
    columns = scratch + 8 * (len(wide.populations) * layout.pitch + layout.margin)
    for index in range(len(wide.populations)):
        k, out = wide.populations[index], scratch + 8 * index * layout.pitch
        even = wide.everywhere[index] * sums[k, 0] if wide.everywhere[index] else 0.0
        for i in range(0, cells + _BLOCK, LANES):
            store(out, i, spread(even))
        for term in range(wide.first_term[index], wide.first_term[index + 1]):
            for i in range(0, cells, LANES):
                store(columns, i, spread(0.0))
            for tap in range(wide.first_tap[2 * term], wide.first_tap[2 * term + 1]):
                source = y + wide.offsets[tap]
                source = source % layout.rows if layout.wraps_y else source
                if 0 <= source < layout.rows:
                    row, weight = (
                        _row(grid, layout, source) + 8 * k * layout.pitch,
                        wide.weights[tap],
                    )
                    for i in range(0, cells, LANES):
                        patches = masked(load(row, i), load(layout.mask, i))
                        store(columns, i, load(columns, i) + weight * patches)
            if layout.wraps_x:
                for i in range(min(layout.margin, cells)):
                    store(columns, cells + i, load_number(columns, i))
                    store(columns, -1 - i, load_number(columns, cells - 1 - i))
            _add_row_taps(out, columns, wide, term, cells)


@compiled
def run_passes(
    grids: Array,
    current: int,
    layout: Layout,
    passes: Array,
    constants: Array,
    static_rows: Array,
    wide: WideKernels,
    sums: Array,
    scratch: int,
    first: int,
    count: int,
    low: int,
    high: int,
) -> int:
    """Make `count` passes over the rows low to high, to and fro between two `grids` (addresses).

    Pass n belongs to generation n // len(passes); a row of `passes` has the address of its row
    function, and whether that disperses. Returns how many went well. If that is fewer, the
    next one was finished too, and its output holds the values that ended the run.
    """
    above = layout.populations * layout.pitch
    for done in range(count):
        generation, stage = divmod(first + done, len(passes))
        source, target = grids[(current + done) % 2], grids[(current + done + 1) % 2]
        gathers = passes[stage, 1] and len(wide.populations) > 0
        if gathers and wide.everywhere.any():
            add_up(source, layout, sums)
        bad = 0
        for y in range(low, high):
            if gathers:
                _arrivals(source, layout, y, wide, sums, scratch)
            rows = (_row(source, layout, y), _row(target, layout, y), scratch, static_rows[y])
            rest = (
                constants.ctypes.data,
                layout.mask,
                layout.cells,
                layout.pitch,
                above,
                generation,
            )
            bad |= call_row(passes[stage, 0], rows + rest)
            _close_row(target, layout, y)
        if bad:
            return done
    return count
