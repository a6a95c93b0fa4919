"""A grid in tiles, each with the part of a raster that lies under it, so that memory is bounded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.numerics.projection import system, transformed
from spatialeco.spec.landscape import Georeference
from spatialeco.store.grids.raster import Raster
from spatialeco.store.grids.sizes import GridError

TILE_VALUES = 1 << 21  # in memory at once
WHOLE_VALUES = 1 << 27  # up to this many, every value under the grid is read
_SAMPLES = 8  # the fewest that are then taken along each side of a cell
_MARGIN = 2  # values around a tile, for interpolation and for the bend of its sides
_FLAT = "EPSG:3857"  # GDAL needs some system, also between two grids that share theirs


@dataclass(frozen=True)
class Tile:
    """Cells of the grid, counted from the north-west, and the raster's under them.

    The raster's may run past its sides, and are counted in blocks of `Overlay.step`.
    """

    rows: range
    columns: range
    under: tuple[range, range]

    @property
    def cells(self) -> tuple[slice, slice]:
        """Its index into the grid."""
        return slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)


class Overlay:
    """How a raster lies on a grid.

    factor: how many of the raster's cells one of the grid's spans, along the axis where it is most.
    step: 1, or for a very large raster the side of the blocks from which one value is read.
    matched: whether each cell of the grid is one of the raster's.
    """

    def __init__(self, raster: Raster, place: Georeference) -> None:
        from rasterio import Affine

        if place.crs is None and raster.in_degrees:
            raise GridError(
                "it is in degrees, but the map of space.like has no coordinate system; give that "
                "map one, as in crs: EPSG:32612"
            )
        self.raster, self.grid = raster, Affine(*place.transform)
        self.shape = rows, columns = place.cells[::-1]
        differ = place.crs and raster.crs and system(place.crs) != system(raster.crs)
        self._systems = (place.crs, raster.crs) if differ else (_FLAT, _FLAT)
        self._meridian = 0.0
        if raster.in_degrees:  # the grid's middle, in the turn of longitudes that the raster uses
            own = (raster.transform @ (raster.columns / 2, raster.rows / 2))[0]
            middle = transformed(*self._systems, *(self.grid @ (columns / 2, rows / 2)))[0]
            self._meridian = own + (middle - own + 180) % 360 - 180
        near = self._pixels(
            *(np.array([[0, 1, 0], [0, 0, 1]]) + np.array([[columns], [rows]]) // 2)
        )
        spans = np.hypot(*(near[:, 1:] - near[:, :1]))
        self.factor = float(spans.max()) if np.isfinite(spans).all() else 1.0
        corners = self._pixels(np.array([0, columns, 0]), np.array([0, 0, rows]))
        moves = corners - np.rint(corners[:, :1]) - [[0, columns, 0], [0, 0, rows]]
        self.matched = not differ and bool(abs(moves).max() < 1e-3)
        self._offset = np.rint(corners[:, 0])
        self.step = 1
        values = math.prod(map(len, self._under(range(rows), range(columns))))
        thinning = min(self.factor / _SAMPLES, math.ceil(math.sqrt(values / WHOLE_VALUES)))
        self.step = max(min(int(thinning), raster.rows, raster.columns), 1)

    def _pixels(self, columns: Any, rows: Any) -> Floats:
        """The raster's (column, row) at those of the grid."""
        x, y = transformed(*self._systems, *(self.grid @ (columns, rows)))
        if self.raster.in_degrees:
            x = self._meridian + (x - self._meridian + 180) % 360 - 180
        return np.array(~self.raster.transform @ (x, y))

    def _under(self, rows: range, columns: range) -> tuple[range, range]:
        if self.matched:
            left, top = map(int, self._offset)
            return (
                range(rows.start + top, rows.stop + top),
                range(columns.start + left, columns.stop + left),
            )
        lattice = np.meshgrid(*(np.linspace(part.start, part.stop, 33) for part in (columns, rows)))
        pixels = self._pixels(*lattice).reshape(2, -1)
        pixels = pixels[:, np.isfinite(pixels).all(axis=0)]
        for lat in (-90, 90) if self.raster.in_degrees else ():  # a pole takes in all longitudes
            column, row = ~self.grid @ transformed(*self._systems[::-1], 0, lat)
            if columns.start <= column <= columns.stop and rows.start <= row <= rows.stop:
                ends = self._meridian + np.array([-180, 180]), np.full(2, lat)
                pixels = np.hstack([pixels, ~self.raster.transform @ ends])
        if not pixels.size:
            return range(0), range(0)
        lows = np.floor(pixels.min(axis=1) / self.step) - _MARGIN
        highs = np.ceil(pixels.max(axis=1) / self.step) + _MARGIN
        limits = np.array([self.raster.columns, self.raster.rows]) // self.step
        spare = limits * [self.raster.circles_the_globe, 0]
        left, top = map(int, np.maximum(lows, -spare))
        right, bottom = map(int, np.minimum(highs, limits + spare))
        return range(top, bottom), range(left, right)[: limits[0]]  # once round the globe at most

    def tiles(self) -> Iterator[Tile]:
        """Those that have some of the raster under them."""
        waiting = [tuple(map(range, self.shape))]
        by_rows = self.raster.striped and self._systems[0] == _FLAT and not self.raster.rotated
        while waiting:
            rows, columns = waiting.pop()
            under = self._under(rows, columns)
            cells = len(rows) * len(columns)
            if cells == 1 or max(cells, math.prod(map(len, under))) <= TILE_VALUES:
                if all(under):
                    yield Tile(rows, columns, under)
            elif len(rows) > (1 if by_rows else len(columns)):
                half = len(rows) // 2
                waiting += [(rows[half:], columns), (rows[:half], columns)]
            else:
                half = len(columns) // 2
                waiting += [(rows, columns[half:]), (rows, columns[:half])]

    def read(self, band: int, rows: range, columns: range) -> Floats:
        """The raster's values in blocks that may lie past its sides, where they are NaN."""
        raster, step = self.raster, self.step
        height, width = raster.rows // step, raster.columns // step
        values = np.full((len(rows), len(columns)), np.nan)
        top, bottom = max(rows.start, 0), min(rows.stop, height)
        for turn in (-width, 0, width) if raster.circles_the_globe else (0,):
            left, right = max(columns.start - turn, 0), min(columns.stop - turn, width)
            if top < bottom and left < right:
                first = left + turn - columns.start
                values[top - rows.start : bottom - rows.start, first : first + right - left] = (
                    raster.read(
                        band,
                        range(top * step, bottom * step, step),
                        range(left * step, right * step, step),
                    )
                )
        if np.isinf(values).any():
            raise GridError("some of its values are infinite")
        return values

    def sample(self, band: int) -> Floats:
        """The values in up to 32 rows that are spread over the part under the grid."""
        rows, columns = self._under(*map(range, self.shape))
        chosen = rows[:: len(rows) // 32 + 1]
        values = np.ravel([self.read(band, range(row, row + 1), columns) for row in chosen])
        return values[~np.isnan(values)]

    def warp(self, tile: Tile, values: Any, method: str, absent: float = math.nan) -> Any:
        """Values under a tile on its cells, by one of GDAL's methods, with `absent` left out."""
        if self.matched:
            return values
        from rasterio import Affine
        from rasterio.warp import Resampling, reproject

        corner = Affine.translation(tile.under[1].start, tile.under[0].start)
        cells = np.full((len(tile.rows), len(tile.columns)), absent, values.dtype)
        reproject(
            values,
            cells,
            src_transform=self.raster.transform @ Affine.scale(self.step) @ corner,
            src_crs=system(str(self._systems[1])),
            src_nodata=absent,
            dst_transform=self.grid @ Affine.translation(tile.columns.start, tile.rows.start),
            dst_crs=system(str(self._systems[0])),
            dst_nodata=absent,
            resampling=Resampling[method],
            warp_mem_limit=256,
            XSCALE=1,  # or GDAL would widen its interpolation by a factor that varies with the tile
            YSCALE=1,
        )
        return cells
