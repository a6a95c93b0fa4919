"""Convolution by direct sums, tile by tile. See `tiles` for the words.

A tile first takes the boxes whose bounds are within 16 digits of the largest. That gives each cell
a lower bound, and the tile then takes whatever could still change its smallest cell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatialeco.domain.convolution.tiles import SMALLEST, Boxes, in_tiles, origins, tile_counts
from spatialeco.domain.grid import Grid
from spatialeco.jit import types
from spatialeco.jit.cache import function_pointer, inlined
from spatialeco.jit.lanes import (
    LANES,
    aligned_zeros,
    load,
    load_integer,
    load_number,
    masked,
    row_pitch,
    spread,
    store,
    worse,
)
from spatialeco.jit.maths import absolute
from spatialeco.jit.plans import Pinned, dtype_of, read_record
from spatialeco.jit.taps import Tap, TapTable, sum_taps
from spatialeco.numerics import Flags, Floats

SIGNATURE = types.int64(types.int64)

_FIRST, _SECOND = 1e-16, 1e-14  # of the largest bound; of the smallest cell


class Rows(NamedTuple):
    """A field in memory."""

    address: int
    stride: int  # bytes from row to row

    @classmethod
    def of(cls, field: Floats) -> "Rows":
        """Of an array (y, x) whose rows are contiguous."""
        return cls(field.ctypes.data, field.strides[0])


class _Box(NamedTuple):
    window: int  # what it adds to the number of a tile
    mass: float
    taps: TapTable


class _Side(NamedTuple):
    """One axis."""

    cells: int
    tile: int  # cells in a tile
    tiles: int  # of the padded source
    origins: int  # the address of the cell that each padded place copies
    first: int  # the padded places that copy any
    last: int


class _Stencil(NamedTuple):
    """One set of weights, with its work space."""

    y: _Side
    x: _Side
    living: int  # the address of a mask of bits for each cell, or 0 if all count
    padded: int
    pitch: int
    peaks: int  # of each tile of the padded source
    windows: int  # the peak of each window
    boxes: int
    box_count: int
    sums: int  # one tile


class _Pass(NamedTuple):
    stencil: int
    source: Rows
    target: Rows
    wanted: int  # the address of 1 or 0 for each tile, numbered as windows are; or 0 for all
    more: int  # whether another pass follows in the table


@inlined
def _copy_row(s: _Stencil, source: Rows, y: int) -> None:
    """Into a row of the padded source: in one piece, or round a ring in three."""
    origin, copy, x = load_integer(s.y.origins, y), s.padded + 8 * y * s.pitch, s.x.first
    cells, living = source.address + origin * source.stride, s.living + 8 * origin * s.x.cells
    while x < s.x.last:
        first = load_integer(s.x.origins, x)
        end, to = min(s.x.cells, first + s.x.last - x), copy + 8 * (x - first)
        whole = end - (end - first) % LANES
        for i in range(first, whole, LANES):
            store(to, i, masked(load(cells, i), load(living, i)) if s.living else load(cells, i))
        for i in range(whole, end):
            store(to, i, 0.0 if s.living and not load_integer(living, i) else load_number(cells, i))
        x += end - first


@inlined
def _peak(s: _Stencil, row: int, column: int) -> float:
    """Of one tile of the padded source. What is undefined counts as infinite."""
    lanes, peak = spread(0.0), 0.0
    for y in range(max(row * s.y.tile, s.y.first), min((row + 1) * s.y.tile, s.y.last)):
        for x in range(column * s.x.tile, (column + 1) * s.x.tile, LANES):
            lanes = worse(lanes, absolute(load(s.padded, y * s.pitch + x)))
    store(s.sums, 0, lanes)
    for lane in range(LANES):
        value = load_number(s.sums, lane)
        peak = max(peak, value if value == value else np.inf)
    return peak


@inlined
def _pad(s: _Stencil, source: Rows) -> float:
    """Copy the source, find the peaks of its windows, and return the highest."""
    for y in range(s.y.first, s.y.last):
        _copy_row(s, source, y)
    highest = 0.0
    for row in range(s.y.first // s.y.tile, (s.y.last - 1) // s.y.tile + 1):
        for column in range(s.x.first // s.x.tile, (s.x.last - 1) // s.x.tile + 1):
            peak = _peak(s, row, column)
            store(s.peaks, row * s.x.tiles + column, peak)
            highest = max(highest, peak)
    above = s.x.tiles if s.y.tile > 1 else 0
    for tile in range((s.y.tiles - 1) * s.x.tiles - 1):
        lower = max(load_number(s.peaks, tile), load_number(s.peaks, tile + 1))
        upper = max(load_number(s.peaks, tile + above), load_number(s.peaks, tile + above + 1))
        store(s.windows, tile, max(lower, upper))
    return highest


@inlined
def _largest_bound(s: _Stencil, tile: int, highest: float) -> float:
    largest = 0.0
    for n in range(s.box_count):
        box = read_record(_Box, s.boxes, n)
        if box.mass * highest <= largest:
            break
        largest = max(largest, box.mass * load_number(s.windows, tile + box.window))
    return largest


@inlined
def _add_boxes(
    s: _Stencil, tile: int, corner: int, rows: int, highest: float, low: float, high: float
) -> bool:
    """Add those whose bounds are from `low` to below `high`, which is NaN for no limit.

    Returns whether there may be any below `low`.
    """
    more = False
    for n in range(s.box_count):
        box = read_record(_Box, s.boxes, n)
        if box.mass * highest < low:
            return True
        bound = box.mass * load_number(s.windows, tile + box.window)
        more |= 0 < bound < low
        if bound >= low and not bound >= high:
            for y in range(rows):
                sums = s.sums + 8 * y * s.x.tile
                sum_taps(sums, corner + 8 * y * s.pitch, box.taps, s.x.tile, True)
    return more


@inlined
def _sum_tile(s: _Stencil, row: int, column: int, highest: float, target: Rows) -> None:
    tile, top, left = row * s.x.tiles + column, row * s.y.tile, column * s.x.tile
    rows, cells = min(s.y.tile, s.y.cells - top), min(s.x.tile, s.x.cells - left)
    corner = s.padded + 8 * (top * s.pitch + left)
    for i in range(0, rows * s.x.tile, LANES):
        store(s.sums, i, spread(0.0))
    high, low = np.nan, max(_FIRST * _largest_bound(s, tile, highest), SMALLEST)
    while _add_boxes(s, tile, corner, rows, highest, low, high) and np.isnan(high):
        least = np.inf
        for y in range(rows):
            for x in range(cells):
                size = abs(load_number(s.sums, y * s.x.tile + x))
                least = size if size < least else least
        high, low = low, max(_SECOND * least, SMALLEST)
        if low >= high:
            break
    whole = cells - cells % LANES
    for y in range(rows):
        sums, out = s.sums + 8 * y * s.x.tile, target.address + (top + y) * target.stride + 8 * left
        for x in range(0, whole, LANES):
            store(out, x, load(sums, x))
        for x in range(whole, cells):
            store(out, x, load_number(sums, x))


def _run(address: int) -> int:
    index, more = 0, 1
    while more:
        plan = read_record(_Pass, address, index)
        s = read_record(_Stencil, plan.stencil, 0)
        highest = _pad(s, plan.source)
        for row in range(-(-s.y.cells // s.y.tile)):
            for column in range(-(-s.x.cells // s.x.tile)):
                if not plan.wanted or load_integer(plan.wanted, row * s.x.tiles + column):
                    _sum_tile(s, row, column, highest, plan.target)
        index, more = index + 1, plan.more
    return 0


class DirectSum:
    """Applies one or more sets of weights (y, x) in turn."""

    def __init__(self, factors: Sequence[Floats], grid: Grid) -> None:
        self._grid, self._pinned = grid, Pinned()
        rows = grid.as_plane[0]
        self._tile = (min(rows, 16), 32) if rows > 1 else (1, 64)
        self._stencils = [self._stencil(each, first=not n) for n, each in enumerate(factors)]
        self._addresses = [self._pinned.records([stencil]) for stencil in self._stencils]
        self._between = np.zeros(grid.as_plane if len(factors) > 1 else (1, 1))
        self.function = function_pointer(_run, SIGNATURE)  # it takes the address of a plan

    def _side(self, axis: int, width: int) -> _Side:
        """Along y (0) or x (1), for weights of this width."""
        count, tile = self._grid.as_plane[axis], self._tile[axis]
        tiles = -(-count // tile) + -(-width // tile) + 1
        cells = origins(count, width // 2, tiles * tile, self._grid.periodic(1 - axis))
        first, last = np.flatnonzero(cells >= 0)[[0, -1]].tolist()
        return _Side(
            count, tile, tiles, self._pinned.array(cells.astype(np.int64)), first, last + 1
        )

    def _stencil(self, weights: Floats, first: bool) -> _Stencil:
        pinned, habitat, boxes = self._pinned, self._grid.habitat, Boxes.of(weights, self._tile)
        y, x = (self._side(axis, width) for axis, width in enumerate(weights.shape))
        pitch = row_pitch(x.tiles * x.tile)
        chosen = boxes.weights[boxes.rows, boxes.columns]
        box, up, along = np.nonzero(chosen)
        offsets = (boxes.rows[box] * y.tile + up) * pitch + boxes.columns[box] * x.tile + along
        taps = np.rec.fromarrays([offsets, chosen[box, up, along]], dtype_of(Tap))
        lengths = np.bincount(box, minlength=len(chosen))
        table = np.zeros(len(chosen), dtype_of(_Box))
        table["window"], table["mass"] = boxes.rows * x.tiles + boxes.columns, boxes.masses
        table["taps"]["address"] = pinned.array(taps) + (lengths.cumsum() - lengths) * taps.itemsize
        table["taps"]["length"] = lengths
        return _Stencil(
            y=y,
            x=x,
            living=pinned.array(-habitat.ravel().astype(np.int64))
            if first and habitat is not None
            else 0,
            padded=pinned.array(aligned_zeros(y.tiles * y.tile, pitch)),
            pitch=pitch,
            peaks=pinned.array(np.zeros(y.tiles * x.tiles)),
            windows=pinned.array(np.zeros(y.tiles * x.tiles)),
            boxes=pinned.array(table),
            box_count=len(table),
            sums=pinned.array(aligned_zeros(y.tile * x.tile)),
        )

    def _passes(self, target: Floats, source: Floats, wanted: int) -> list[_Pass]:
        fields = [Rows.of(each) for each in (source, *[self._between] * (len(self._stencils) - 1))]
        passes = [
            _Pass(stencil, field, Rows.of(self._between), 0, True)
            for stencil, field in zip(self._addresses, fields, strict=True)
        ]
        return [
            *passes[:-1],
            passes[-1]._replace(target=Rows.of(target), wanted=wanted, more=False),
        ]

    def plan(self, field: Floats) -> int:
        """The argument with which `function` convolves this field (y, x) in place."""
        self._pinned.array(field)
        return self._pinned.records(self._passes(field, field, 0))

    def fill(self, target: Floats, source: Floats, cells: Flags | None = None) -> None:
        """Convolve `source` into `target`: all of it, or the tiles that hold any of `cells`."""
        pinned, wanted, last = Pinned(), 0, self._stencils[-1]
        if cells is not None:
            tiles = np.zeros((last.y.tiles, last.x.tiles), np.int64)
            rows, columns = tile_counts(cells.shape, self._tile)
            tiles[:rows, :columns] = in_tiles(cells, self._tile).any(axis=(2, 3))
            wanted = pinned.array(tiles)
        self.function.ctypes(pinned.records(self._passes(target, source, wanted)))
