"""Write the land cover and the elevation of an invented island in the Atlantic.

As real maps do, the two have different grids. island_cover.tif has cells of 250 m in UTM zone 26N,
and no data at sea. island_height.tif is coarser, in degrees of longitude and latitude.
"""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin
from rasterio.warp import transform

UTM, DEGREES = "EPSG:32626", "EPSG:4326"
WEST, NORTH = 400_000, 4_000_000
SEA, LAKE, TOWN, FOREST, FARMLAND = 0, 11, 22, 41, 81


def rough(east, south, seed):
    """A smooth random surface with a standard deviation of 1. Positions are in km."""
    rng = np.random.default_rng(seed)
    waves, phases = rng.normal(0, 0.55, (40, 2)), rng.uniform(0, 2 * np.pi, 40)
    return (
        sum(np.cos(a * east + b * south + c) for (a, b), c in zip(waves, phases, strict=True))
        / 20**0.5
    )


def height(east, south):
    """Metres above the sea: a dome, with a ridge across it that has one pass."""
    dome = 300 * (1 - ((east - 24) / 21) ** 2 - ((south - 16) / 13) ** 2)
    ridge = 1300 * np.exp(-(((east - 22 - 0.3 * (south - 16)) / 2.8) ** 2))
    ridge *= np.exp(-(((south - 16) / 11) ** 4)) - 0.85 * np.exp(-(((south - 19) / 1.8) ** 2))
    return dome + ridge + 45 * rough(east, south, 1)


def cover(east, south):
    """The code of each place."""
    metres = height(east, south)
    codes = np.where(rough(east, south, 2) + metres / 250 > 0.7, FOREST, FARMLAND)
    codes[np.hypot(east - 7, south - 15) < 2.2] = TOWN
    codes[np.hypot((east - 33) / 1.5, (south - 15) / 4) < 1] = LAKE
    return np.where(metres > 0, codes, SEA)


def write(name, values, crs, corner, cell, nodata=None):
    """One band, with its north row first."""
    rows, columns = values.shape
    place = {"crs": crs, "transform": from_origin(*corner, cell, cell), "nodata": nodata}
    path = Path(__file__).with_name(name)
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, dtype=values.dtype, compress="deflate", **place
    ) as raster:
        raster.write(values, 1)


if __name__ == "__main__":
    south, east = (np.mgrid[:128, :192] + 0.5) * 0.25
    write("island_cover.tif", cover(east, south).astype("uint8"), UTM, (WEST, NORTH), 250, SEA)

    row, column = np.mgrid[:70, :120] + 0.5
    lon, lat = -28.14 + 0.005 * column, 36.17 - 0.005 * row
    x, y = np.reshape(transform(DEGREES, UTM, lon.ravel(), lat.ravel()), (2, *lon.shape))
    metres = np.maximum(height((x - WEST) / 1000, (NORTH - y) / 1000), 0)
    write("island_height.tif", metres.round().astype("int16"), DEGREES, (-28.14, 36.17), 0.005)
