"""Small rasters and specs over them, for the tests of maps."""

import warnings

import numpy as np
import rasterio
from rasterio import Affine

import spatialeco
from spatialeco.spec.yaml_io import write_yaml

UTM = "EPSG:32632"
WEST, NORTH = 499_000.0, 5_001_000.0  # the zone's own meridian, 9 degrees east, is at 500,000


def north_up(cell=100.0, west=WEST, north=NORTH):
    return Affine(cell, 0, west, 0, -cell, north)


def write_tiff(path, values, transform=None, crs=UTM, then=None, **options):
    """`values` are (row, column) or (band, row, column). `then` edits the open file."""
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = bands.shape
    options |= {"crs": crs, "transform": transform or north_up(), "dtype": bands.dtype}
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(path, "w", "GTiff", width, height, count, **options) as file,
    ):
        file.write(bands)
        if then:
            then(file)
    return path


def centres(transform, shape):
    """The x and y of each cell of a raster."""
    rows, columns = np.indices(shape) + 0.5
    return transform @ (columns, rows)


def landscape(maps, space=None, **sections):
    """A spec with the first of the maps as its grid."""
    model = {"kind": "pde", "maps": maps, "species": {"n": {"growth": 0}}}
    return {
        "start": {"densities": {"n": 1}},
        "time": {"end": 1, "step": 0.5},
        **sections,
        "model": model | sections.get("model", {}),
        "space": {"like": next(iter(maps), None)} | (space or {}),
    }


def load_in(folder, spec, values=None):
    (folder / "spec.yaml").write_text(write_yaml(spec), encoding="utf-8")
    return spatialeco.load(folder / "spec.yaml", values)
