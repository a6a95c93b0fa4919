"""A raster's values on the grid of `space.like`. Arrays here have their north row first."""

import numpy as np

from spatialeco.numerics import Flags, Floats
from spatialeco.spec.classes import class_of, without_entry
from spatialeco.spec.files import Resampling
from spatialeco.spec.maps import Reading
from spatialeco.store.grids.sizes import GridError
from spatialeco.store.grids.tiles import Overlay, Tile

_COARSER = 1.5  # a cell that spans this many of the raster's takes their mean or mode
_MOST_CODES = 64  # more distinct whole numbers than this are a quantity, such as elevation
# A cell's centre may have no data, and GDAL finds no area for a cell across the seam of a globe.
_IN_GAPS = {"nearest": "mode", "bilinear": "mean", "mean": "nearest", "mode": "nearest"}


def cells_with_data(overlay: Overlay, filled: bool) -> Flags:
    """Those whose centre is on the raster and which mostly have data, in some band.

    If it is `filled`, all of the raster counts as data.
    """
    found = np.zeros(overlay.shape, bool)
    for tile in overlay.tiles():
        present = np.full(tuple(map(len, tile.under)), filled)
        for band in overlay.raster.bands() if not filled else ():
            present |= ~np.isnan(overlay.read(band, *tile.under))
        shares = present.astype(np.float32)
        at_centre = overlay.warp(tile, shares, "nearest")
        if overlay.factor >= _COARSER and not present.all():
            share = overlay.warp(tile, shares, "average")
            at_centre = np.where(np.isnan(at_centre + share), at_centre, share)
        found[tile.cells] = at_centre >= 0.5
    return found


def _method(overlay: Overlay, reading: Reading) -> Resampling:
    entry, coarser = reading.entry, overlay.factor >= _COARSER
    if entry.resample:
        return "nearest" if entry.resample == "mode" and overlay.factor < 1.01 else entry.resample
    if overlay.matched:
        return "nearest"
    if not entry.classes and reading.role == "start":
        return "mean"  # which keeps the total
    if entry.classes or reading.role == "codes" or _looks_like_codes(overlay):
        return "mode" if coarser else "nearest"
    return "mean" if coarser else "bilinear"


def _looks_like_codes(overlay: Overlay) -> bool:
    """Whether it has a colour table, or only a few whole numbers."""
    if overlay.raster.has_palette:
        return True
    values = np.unique(overlay.sample(overlay.raster.bands()[0]))
    return len(values) <= _MOST_CODES and bool((values == np.rint(values)).all())


def _mode(overlay: Overlay, tile: Tile, values: Floats) -> Floats:
    """GDAL counts small integers far faster than floats, so codes go by their rank."""
    codes = np.unique(values[:, 1:][values[:, 1:] != values[:, :-1]])
    codes = np.union1d(codes, np.append(values[:, 0], np.nan))  # with one NaN, last
    kind = np.uint8 if len(codes) <= 256 else np.int32
    ranks = np.searchsorted(codes, values).astype(kind)
    return codes[overlay.warp(tile, ranks, "mode", len(codes) - 1)]


def _warped(overlay: Overlay, tile: Tile, values: Floats, method: str) -> Floats:
    if method == "mode":
        return _mode(overlay, tile, values)
    return overlay.warp(tile, values, "average" if method == "mean" else method)


def _on_tile(overlay: Overlay, tile: Tile, values: Floats, method: Resampling) -> Floats:
    """A cell has a value if any of the raster's under it has."""
    if overlay.matched:
        return values
    cells = _warped(overlay, tile, values, method)
    if (gaps := np.isnan(cells)).any():
        cells[gaps] = _warped(overlay, tile, values, _IN_GAPS[method])[gaps]
    return cells


def aligned(overlay: Overlay, reading: Reading) -> Floats:
    """(band, row, column), or (band, class, row, column) in shares. NaN where there is no data."""
    entry, method, bands = reading.entry, _method(overlay, reading), overlay.raster.bands()
    classes = list(entry.classes or ()) if entry.in_shares else []
    grid = np.full((len(bands), len(classes) or 1, *overlay.shape), np.nan)
    unknown: set[float] = set()
    for tile in overlay.tiles():
        for band, layers in zip(bands, grid, strict=True):
            values = overlay.read(band, *tile.under)
            absent = np.isnan(values)
            if classes:
                index = class_of(values, classes)
                unknown.update(np.unique(values[(index < 0) & ~absent])[:100].tolist())
                for position, layer in enumerate(layers):
                    share = np.where(absent & (entry.missing is None), np.nan, index == position)
                    layer[tile.cells] = _on_tile(overlay, tile, share, method)
                continue
            if entry.missing is not None:  # no data is then a value, or a code, like any other
                values[absent] = np.inf if entry.classes else entry.missing
            cells = _on_tile(overlay, tile, values, method)
            layers[0][tile.cells] = np.where(np.isinf(cells), np.nan, cells)
    if unknown:
        raise GridError(without_entry(unknown))
    return grid if classes else grid[:, 0]
