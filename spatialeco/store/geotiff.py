"""GeoTIFF files of fields. rasterio is imported only when a function is called.

An output folder may also hold the user's own maps, so each file is marked with its name, and only
a file with that mark is replaced or removed.
"""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spatialeco.numerics import Array
from spatialeco.numerics.projection import system
from spatialeco.store.folders import new_file

_MARK = "SPATIALECO_FILE"


class RasterGrid(NamedTuple):
    """Where the cells of a file lie."""

    shape: tuple[int, ...]  # rows and columns
    transform: tuple[float, ...]  # in rasterio's order, with the north row first
    crs: str | None  # as well-known text


def is_own(path: Path) -> bool:
    """Whether `write_geotiff` wrote a file, under the name that it still has."""
    if path.is_symlink() or not path.is_file():
        return False
    import rasterio

    alone = rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO")
    with alone, warnings.catch_warnings(action="ignore"):
        try:
            with rasterio.open(path.absolute(), driver="GTiff") as raster:
                return bool(raster.tags().get(_MARK) == path.name)
        except (OSError, ValueError):
            return False


def write_geotiff(
    path: Path, grid: RasterGrid, descriptions: Sequence[str], fields: Iterable[Array]
) -> None:
    """A band of float64 for each description. Fields have y upwards, and NaN for no data."""
    from rasterio.io import MemoryFile
    from rasterio.transform import Affine

    layout = {"tiled": True, "interleave": "band", "bigtiff": "if_safer"}
    with MemoryFile() as memory, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The given matrix is equal to Affine.identity")
        with memory.open(
            driver="GTiff",
            height=grid.shape[0],
            width=grid.shape[1],
            count=len(descriptions),
            dtype="float64",
            nodata=np.nan,
            crs=grid.crs and system(grid.crs),
            transform=Affine(*grid.transform),
            compress="deflate",
            zlevel=1,
            **layout,
        ) as raster:
            raster.update_tags(**{_MARK: path.name})
            raster.descriptions = tuple(descriptions)
            for band, field in enumerate(fields, 1):
                raster.write(np.ascontiguousarray(field[::-1], np.float64), band)
        with new_file(path) as draft:  # written by Python, so that a full disk is an OSError
            draft.write_bytes(memory.getbuffer())
    path.with_name(f"{path.name}.aux.xml").unlink(missing_ok=True)  # a GIS's old statistics
