"""The compiled loops over rows and generations, which are the same for every model.

A grid has the shape (y, population, pitch). Patches start `PAD` values into a row and `halo` rows
up. The ghost patches around them copy the far side on a ring, and are empty otherwise.
"""

from typing import NamedTuple

from spatialeco.jit import types
from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import (
    LANES,
    caller,
    load,
    load_integer,
    load_number,
    masked,
    spread,
    store,
)
from spatialeco.jit.plans import read_record
from spatialeco.jit.taps import Tap, TapTable, sum_taps
from spatialeco.solvers.cml.kernel import PassCall, PatchRow, call_row

PAD = 8
_multiply = caller(types.int64(types.int64))


class PatchLayout(NamedTuple):
    """How a grid lies in memory."""

    rows: int
    cells: int
    populations: int
    halo: int
    pitch: int
    wraps_x: int
    wraps_y: int
    mask: int  # the address of a row that tells patches from padding


class WideTerm(NamedTuple):
    """A `SeparableTerm`, for compiled code."""

    column: TapTable
    row: TapTable


class WideKernel(NamedTuple):
    """A dispersal that the generated loop leaves to `_arrivals`."""

    population: int
    everywhere: float
    terms: int  # the address of their table
    term_count: int
    product: int  # on a network: the C function that disperses the row of arrivals in place, or 0
    product_argument: int


class PatchBand(NamedTuple):
    """One thread's work: the rows low to high. Tables and work space are given by address."""

    layout: PatchLayout
    low: int
    high: int
    passes: int
    pass_count: int
    wide: int
    wide_count: int
    needs_totals: int  # whether any kernel spreads everywhere
    static_rows: int  # the address of each row of the static fields
    past: int  # the address of the first row's slots in the `History`
    past_stride: int  # bytes from one row's slots to the next
    totals: int  # a vector for each population
    arrivals: int  # a row for each wide kernel
    columns: int  # a row of column sums, with room on each side
    margin: int  # that room


@inlined
def _row(grid: int, layout: PatchLayout, y: int) -> int:
    """The address of a row's first patch."""
    return grid + 8 * ((layout.halo + y) * layout.populations * layout.pitch + PAD)


@inlined
def _close_row(grid: int, layout: PatchLayout, y: int) -> None:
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
def close_grid(band: int, grid: int) -> None:
    """Fill all ghosts, after the patches were written from outside."""
    layout = read_record(PatchBand, band, 0).layout
    for y in range(layout.rows):
        _close_row(grid, layout, y)


@compiled
def add_up(band_address: int, grid: int) -> None:
    """Each population's total over the whole grid, into the first lane of its `totals`."""
    band = read_record(PatchBand, band_address, 0)
    layout = band.layout
    for k in range(layout.populations):
        total, lanes = spread(0.0), band.totals + 8 * k * LANES
        for y in range(layout.rows):
            row, part = _row(grid, layout, y) + 8 * k * layout.pitch, spread(0.0)
            for i in range(0, layout.cells, LANES):
                part = part + masked(load(row, i), load(layout.mask, i))
            total = total + part
        store(lanes, 0, total)
        for lane in range(1, LANES):
            store(lanes, 0, load_number(lanes, 0) + load_number(lanes, lane))


@inlined
def _sum_columns(band: PatchBand, field: int, y: int, taps: TapTable) -> None:
    layout, columns = band.layout, band.columns
    for i in range(0, layout.cells, LANES):
        store(columns, i, spread(0.0))
    for n in range(taps.length):
        tap = read_record(Tap, taps.address, n)
        source = (y + tap.offset) % layout.rows if layout.wraps_y else y + tap.offset
        if 0 <= source < layout.rows:
            row = _row(field, layout, source)
            for i in range(0, layout.cells, LANES):
                patches = masked(load(row, i), load(layout.mask, i))
                store(columns, i, load(columns, i) + tap.weight * patches)
    if layout.wraps_x:
        for i in range(min(band.margin, layout.cells)):
            store(columns, layout.cells + i, load_number(columns, i))
            store(columns, -1 - i, load_number(columns, layout.cells - 1 - i))


@compiled
def _arrivals(band_address: int, grid: int, y: int) -> None:
    """Those who arrive in row y by each wide kernel."""
    band = read_record(PatchBand, band_address, 0)
    cells, pitch = band.layout.cells, band.layout.pitch
    for index in range(band.wide_count):
        wide, out = read_record(WideKernel, band.wide, index), band.arrivals + 8 * index * pitch
        total = load_number(band.totals, wide.population * LANES) if wide.everywhere else 0.0
        for i in range(0, cells, LANES):
            store(out, i, spread(wide.everywhere * total))
        if wide.product:
            row = _row(grid, band.layout, y) + 8 * wide.population * pitch
            for i in range(0, cells, LANES):
                store(out, i, load(row, i))
            _multiply(wide.product, (wide.product_argument,))
        for n in range(wide.term_count):
            term = read_record(WideTerm, wide.terms, n)
            _sum_columns(band, grid + 8 * wide.population * pitch, y, term.column)
            sum_taps(out, band.columns, term.row, cells, True)


@compiled
def run_passes(
    band_address: int, source: int, target: int, constants: int, first: int, count: int
) -> int:
    """Make `count` passes over a band, to and fro between two grids.

    Pass n belongs to generation n // pass_count. Returns how many went well. If that is fewer,
    the next one was finished too, and its output holds the values that ended the run.
    """
    band = read_record(PatchBand, band_address, 0)
    layout = band.layout
    for done in range(count):
        generation, stage = divmod(first + done, band.pass_count)
        call, bad = read_record(PassCall, band.passes, stage), 0
        if call.disperses and band.needs_totals:
            add_up(band_address, source)
        for y in range(band.low, band.high):
            if call.disperses and band.wide_count:
                _arrivals(band_address, source, y)
            row = PatchRow(
                here=_row(source, layout, y),
                out=_row(target, layout, y),
                arrivals=band.arrivals,
                static=load_integer(band.static_rows, y),
                past=band.past + y * band.past_stride,
                constants=constants,
                mask=layout.mask,
                cells=layout.cells,
                pitch=layout.pitch,
                above=layout.populations * layout.pitch,
                first=y * layout.cells,
                t=generation,
            )
            bad |= call_row(call.function, row)
            _close_row(target, layout, y)
        if bad:
            return done
        source, target = target, source
    return count
