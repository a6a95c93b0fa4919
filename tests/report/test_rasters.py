"""What GDAL and xarray read from a result, and from the GeoTIFFs of its analysis."""

import shutil

import h5py
import numpy as np
import pytest
import rasterio
import xarray
from rasterio.transform import Affine
from rasterio.warp import transform

import spatialeco
from spatialeco.analysis.study import Study
from spatialeco.report.abundance.series import series_figures
from spatialeco.report.figures import study_plots
from spatialeco.store.reader import Result

TRANSFORM = Affine(250, 0, 300_000, 0, -250, 4_100_000)  # GDAL could take 300 km for a longitude
VALUES = np.arange(1.0, 49).reshape(6, 8)
VALUES[0, :2] = np.nan


def write(path, values=VALUES, epsg=32612):
    rows, columns = values.shape
    place = {"crs": f"EPSG:{epsg}", "transform": TRANSFORM, "nodata": np.nan}
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, dtype="float64", **place) as raster:
        raster.write(values, 1)


def read(name, epsg=32612):
    with rasterio.open(name) as raster:
        assert tuple(raster.transform) == pytest.approx(tuple(TRANSFORM), rel=1e-9)
        assert raster.crs.to_epsg() == epsg
        return raster.read(masked=True).filled(np.nan)


@pytest.fixture
def doubling(tmp_path):
    write(tmp_path / "m.tif")
    species = {"n": {"growth": 2, "dispersal": {"fraction": 0}}}
    return {
        "model": {"kind": "cml", "maps": {"m": str(tmp_path / "m.tif")}, "species": species},
        "space": {"like": "m"},
        "start": {"densities": {"n": "m"}},
        "time": {"end": 3},
        "analysis": {"spread": {"level": 40}},
    }


@pytest.mark.parametrize(("unit", "epsg"), [("m", 32612), ("km", 32612), ("km", 2229)])
def test_results_and_geotiffs_lie_where_the_map_did(unit, epsg, doubling, run, tmp_path):
    write(tmp_path / "m.tif", epsg=epsg)  # 2229 is in feet
    path = run(doubling, {"space.unit": unit})
    (tmp_path / "m.tif").unlink()
    spatialeco.analyze(path, figures=False)
    arrival = np.maximum(np.ceil(np.log2(40 / VALUES)), 0)
    expected = {
        path.with_suffix("") / "n.tif": 8 * VALUES,
        path.with_suffix("") / "arrival.n.tif": np.where(arrival <= 3, arrival, np.nan),
        f'NETCDF:"{path}":/fields/n': 8 * np.nan_to_num(VALUES),
        f'NETCDF:"{path}":/maps/m': VALUES,
    }
    for name, values in expected.items():
        np.testing.assert_array_equal(read(name, epsg)[-1], values)
    with xarray.open_dataset(path, group="fields", engine="netcdf4", decode_coords="all") as fields:
        x, y = 300_000 + 5.5 * 250, 4_100_000 - 1.5 * 250
        assert fields.n.sel(x=x, y=y, time=0, method="nearest", tolerance=1e-3) == VALUES[1, 5]
        wkt = fields[fields.n.encoding["grid_mapping"]].attrs["crs_wkt"]
        assert rasterio.CRS.from_wkt(wkt).to_epsg() == epsg


@pytest.mark.filterwarnings("ignore:the projection of the grid")
@pytest.mark.parametrize("epsg", [32612, 32733, 27700, 3035, 5070, 2154, 2229, 2056, 3857, 27572])
def test_the_parameters_of_a_grid_mapping_alone_give_the_projection(epsg, doubling, run, tmp_path):
    write(tmp_path / "m.tif", epsg=epsg)
    path = run(doubling)
    name = f'NETCDF:"{path}":/fields/n'
    read(name, epsg)
    with h5py.File(path, "r+") as file:
        attributes = file["fields"][file["fields/n"].attrs["grid_mapping"].decode()].attrs
        if epsg in (2056, 3857, 27572):  # which CF cannot describe
            assert list(attributes) == ["crs_wkt"]
            return
        del attributes["crs_wkt"]
    metres = rasterio.CRS.from_epsg(epsg).linear_units_factor[1]  # GDAL reads CF's as metres
    with rasterio.open(name) as raster:
        found = raster.crs.to_dict()
    found |= {key: found[key] * metres for key in ("x_0", "y_0") if key in found}
    expected = rasterio.CRS.from_epsg(epsg).to_dict()
    ends = [rasterio.CRS(**{**crs, "units": "m"}) for crs in (found, expected)]
    np.testing.assert_allclose(transform(*ends, [3e5], [4e6]), [[3e5], [4e6]], atol=0.01)


def test_a_plane_without_a_map_keeps_its_own_coordinates(doubling, run):
    values = {"model.maps": None, "start.densities.n": "x + 10*y"}
    path = run(doubling, values | {"space": {"size": [4, 6], "cells": [8, 3], "origin": [-1, 2]}})
    spatialeco.analyze(path, figures=False)
    for name in (path.with_suffix("") / "n.tif", f'NETCDF:"{path}":/fields/n'):
        with rasterio.open(name) as raster:
            assert tuple(raster.bounds) == (-1, 2, 3, 8) and raster.crs is None
            assert next(raster.sample([(0.25, 7)]))[-1] == 8 * 70.25


def test_the_users_own_maps_are_neither_replaced_nor_removed(doubling, run, tmp_path):
    spatialeco.analyze(run(doubling), tmp_path, figures=False)
    shutil.copy(tmp_path / "arrival.n.tif", tmp_path / "kept.tif")
    write(tmp_path / "n.tif")
    summary = spatialeco.analyze(run(doubling, {"analysis": None}), tmp_path, figures=False)
    assert any(text.startswith("n.tif was not written") for text in summary["warnings"])
    assert {path.name for path in tmp_path.glob("*.tif")} == {"m.tif", "n.tif", "kept.tif"}
    np.testing.assert_array_equal(read(tmp_path / "n.tif")[0], VALUES)


def test_occupancy_is_the_share_of_replicates(doubling, tmp_path, arrays, inline):
    stages = [{"survive": {"n": "p*m/48"}}]
    model = {"kind": "ibm", "parameters": {"p": 1}, "species": {"n": {}}, "generation": stages}
    spec = doubling | {"model": doubling["model"] | model, "time": {"end": 1}, "analysis": None}
    spec |= {"start": {"densities": {"n": 1}}, "sweep": {"vary": {"model.parameters.p": [0, 1]}}}
    spec["sweep"]["replicates"] = 6
    folder = spatialeco.run(spec, tmp_path / "sweep", jobs=1)
    summary = spatialeco.analyze(folder, jobs=1)
    ends = np.array([arrays(folder / run["file"])["fields/n"][-1] for run in summary["runs"]])
    shares = (ends > 0).reshape(2, 6, 6, 8).mean(axis=1)[:, ::-1] + 0 * VALUES
    assert len(np.unique(shares[1, 1:])) > 3
    np.testing.assert_array_equal(read(folder / "occupancy.n.tif"), shares)
    assert (folder / "occupancy.png").exists()


def test_a_long_landscape_is_drawn_to_scale_with_no_more_cells_than_pixels(doubling, run, tmp_path):
    values = np.ones((40, 3000))
    values[:20, :1500] = np.nan
    write(tmp_path / "m.tif", values)
    with Result(run(doubling, {"analysis": None, "record.window": False})) as result:
        plots = {plot.name: plot.figure for plot in study_plots(Study(result, result.spec))}
    for name in ("snapshots", "landscape"):
        panel = plots[name].axes[0]
        drawn = panel.images[0].get_array()
        assert panel.get_aspect() == 1 and drawn.shape[1] <= 200 * plots[name].get_figwidth()
        assert drawn.mask[-1, 0] and not drawn.mask[0, 0] and not drawn.mask[-1, -1]
        assert panel.get_ylabel() == "northing (km)"
        assert panel.yaxis.get_major_formatter()(4_095_000) == "4095"


def test_the_round_off_of_a_conserved_total_is_not_magnified(doubling, run):
    values = {"model.species.n.growth": 1 + 1e-14, "analysis": None, "record.window": False}
    with Result(run(doubling, values)) as result:
        means = next(series_figures(Study(result, result.spec))).figure.axes[0]
    assert means.get_ylim() == pytest.approx(np.nanmean(VALUES) * np.array([0.95, 1.05]))
