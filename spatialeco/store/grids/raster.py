"""The values of a raster, and where they lie: GeoTIFF, netCDF and ASCII grids, through GDAL."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from spatialeco.numerics import Array, Flags, Floats
from spatialeco.numerics.projection import LON_LAT, system
from spatialeco.spec.files import NETCDF_SUFFIXES, TEXT_SUFFIXES, TIFF_SUFFIXES, GridFile
from spatialeco.store.grids.ascii import is_ascii_grid
from spatialeco.store.grids.local import Dataset, opened
from spatialeco.store.grids.sizes import GridError, Shape, check_size, chosen_bands

_ORIENTATION = 274  # the TIFF tag by which a camera or a scanner turns a picture


def is_raster(path: Path) -> bool:
    """Whether a file is one for GDAL to read."""
    suffix = path.suffix.lower()
    in_binary = suffix in (*TIFF_SUFFIXES, *NETCDF_SUFFIXES)
    return in_binary or (suffix in TEXT_SUFFIXES and is_ascii_grid(path))


class Raster:
    """An open file. Rows and columns are counted as it has them.

    transform: from (column, row) to coordinates, or None for a plain picture.
    crs: as WKT, or None if it is not known.
    """

    def __init__(self, dataset: Dataset, bare: Dataset, entry: GridFile) -> None:
        self._dataset, self._bare, self._entry = dataset, bare, entry
        self.rows, self.columns = dataset.height, dataset.width
        self.transform: Any = None if dataset.transform.is_identity else dataset.transform
        if self.transform and not 0 < abs(self.transform.determinant) < math.inf:
            raise GridError("its cells have no size, so its coordinates are damaged")
        if self.transform is None and dataset.driver == "netCDF":
            raise GridError("its x and y, or lon and lat, are absent or not evenly spaced")
        if "complex" in dataset.dtypes[0]:
            raise GridError("it holds complex numbers, where real numbers are needed")
        self.crs = self._system()
        self._roles = [role.name for role in dataset.colorinterp]
        self._grey = self._roles[:3] == ["red", "green", "blue"] and not (entry.band or entry.times)
        self.striped = dataset.block_shapes[0][1] >= self.columns  # stored row by row
        self.has_palette = self._roles[0] == "palette"

    def _system(self) -> str | None:
        """netCDF often says only that its axes are in degrees."""
        text = self._entry.crs or (self._dataset.crs and self._dataset.crs.to_wkt())
        units = {v.lower() for k, v in self._dataset.tags().items() if k.endswith("#units")}
        if not text and units & {"degrees_east", "degree_east", "degrees_e", "degree_e"}:
            box = self._dataset.bounds
            text = LON_LAT if max(map(abs, box)) <= 400 else None
        try:
            found = system(text) if text else None
        except ValueError as error:
            raise GridError(f"crs: {error}") from None
        return found.to_wkt() if found and (found.is_projected or found.is_geographic) else None

    @property
    def in_degrees(self) -> bool:
        """Whether its coordinates are longitude and latitude."""
        return self.crs is not None and system(self.crs).is_geographic

    @property
    def rotated(self) -> bool:
        """Whether its rows and columns leave the axes by a hundredth of a cell or more."""
        if self.transform is None:
            return False
        a, b, _, d, e, _ = self.transform[:6]
        return abs(b) * self.rows > 0.01 * abs(a) or abs(d) * self.columns > 0.01 * abs(e)

    @property
    def circles_the_globe(self) -> bool:
        """Whether its last column lies next to its first."""
        if not self.in_degrees or self.rotated:
            return False
        return abs(360 / abs(self.transform.a) - self.columns) < 0.1

    def bands(self) -> list[int]:
        """Those that the entry asks for, counted from 1. Opacity is a mask, and not a band."""
        if self._grey:
            return [1]
        count = self._dataset.count - (self._roles[1:][-1:] == ["alpha"])
        return chosen_bands(self._entry, count, self._band_name)

    def _band_name(self, band: int) -> str:
        tags, prefix = self._dataset.tags(band), "NETCDF_DIM_"
        along = [f"{k.removeprefix(prefix)} {v}" for k, v in tags.items() if k.startswith(prefix)]
        return self._dataset.descriptions[band - 1] or ", ".join(along)

    def read(self, band: int, rows: range, columns: range) -> Floats:
        """Values after scale and offset, with NaN for no data.

        With a step above 1, each is the middle value of a whole block of that many.
        """
        window = tuple((r.start, r.start + len(r) * r.step) for r in (rows, columns))
        part = {"window": window, "out_shape": (len(rows), len(columns))}
        stored = self._bare.read(band, **part)
        absent = self._marked(band, stored)
        if any(flag.name == "per_dataset" for flag in self._dataset.mask_flag_enums[band - 1]):
            absent |= self._bare.read_masks(band, **part) == 0
        if self._roles[1:][-1:] == ["alpha"]:
            absent |= self._bare.read(self._dataset.count, **part) == 0
        if self._grey and ((self._bare.read([2, 3], **part) != stored) & ~absent).any():
            chosen_bands(self._entry, 3, lambda band: self._roles[band - 1])
        with np.errstate(all="ignore"):
            values = stored.astype(np.float64)
            scale, offset = self._dataset.scales[band - 1], self._dataset.offsets[band - 1]
            if (scale, offset) != (1, 0):
                values = values * scale + offset
        values[absent] = np.nan
        return values

    def _marked(self, band: int, stored: Array) -> Flags:
        """The cells that hold a mark for no data. netCDF may have two marks."""
        marks = [self._dataset.nodatavals[band - 1]]
        if self._dataset.driver == "netCDF":
            with suppress(KeyError, ValueError):
                marks.append(float(self._dataset.tags(band)["missing_value"]))
        absent = np.zeros(stored.shape, bool)
        with np.errstate(all="ignore"):
            for mark in (mark for mark in marks if mark is not None):
                absent |= stored == mark
                if 1e30 < abs(mark) < math.inf:  # such a mark is often given to fewer digits
                    absent |= abs(stored / np.float64(mark) - 1) < 1e-5
        return absent

    def cell_for_cell(self, shape: Shape, path: Path) -> Floats:
        """The chosen bands, whole, as (band, row, column) with the top row first."""
        if self.rotated:
            raise GridError(
                "its grid is rotated, so its rows do not run along x; take the grid from it with "
                "space: {like: ...}, which turns it north up"
            )
        turn = 1 if self.transform or self._entry.suffix not in TIFF_SUFFIXES else _turn(path)
        advice = "to take the grid from a map and align the others, use space.like"
        found = (self.rows, self.columns)[:: -1 if turn > 4 else 1]
        check_size(found, shape, advice if self.transform else "")
        values = np.array(
            [self.read(b, range(self.rows), range(self.columns)) for b in self.bands()]
        )
        backwards, upwards = turn in (2, 3, 6, 7), turn in (3, 4, 7, 8)
        if self.transform:
            backwards = self.transform.a < 0
            upwards = self.transform.e > 0 and not self._entry.first_row
        values = values.swapaxes(1, 2) if turn > 4 else values
        return values[:, :: -1 if upwards else 1, :: -1 if backwards else 1]


def _turn(path: Path) -> int:
    """A plain TIFF's orientation, from 1 to 8, which GDAL ignores."""
    from PIL import Image

    # Pillow knows fewer kinds of TIFF than GDAL does, and fails on the others in many ways.
    with suppress(Exception), Image.open(path, formats=("TIFF",)) as image:
        return turn if (turn := image.getexif().get(_ORIENTATION, 1)) in range(1, 9) else 1
    return 1


@contextmanager
def open_raster(path: Path, entry: GridFile) -> Iterator[Raster]:
    """Raises `GridError`, also for what goes wrong with reading in the block."""
    with opened(path, entry.variable) as (dataset, bare):
        yield Raster(dataset, bare, entry)
