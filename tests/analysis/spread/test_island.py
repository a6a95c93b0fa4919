"""The worked example, against a separate solution of its equations by SciPy."""

import numpy as np
import pytest
import rasterio
from rasterio.warp import transform
from scipy.integrate import solve_ivp
from scipy.ndimage import map_coordinates

import spatialeco
from tests.conftest import ROOT

TIMES = np.linspace(0, 40, 801)


def solved(stored_height):
    """The density at `TIMES`, with the north row first, and the cell of the plantation."""
    with rasterio.open(ROOT / "configs/maps/island_cover.tif") as raster:
        cover, crs, grid = raster.read(1), raster.crs, raster.transform
    x, y = np.meshgrid(grid.c + 250 * np.arange(0.5, 192), grid.f - 250 * np.arange(0.5, 128))
    with rasterio.open(ROOT / "configs/maps/island_height.tif") as raster:
        lon, lat = np.array(transform(crs, raster.crs, x.ravel(), y.ravel()))
        column, row = (lon - raster.bounds.left) / 0.005, (raster.bounds.top - lat) / 0.005
        metres = raster.read(1)
    height = map_coordinates(metres, [row - 0.5, column - 0.5], float, order=1).reshape(x.shape)
    # GDAL places a cell to an eighth of the file's cells, which shifts arrivals on steep ground.
    assert abs(stored_height - height).max() < abs(np.diff(metres)).max() / 8
    rate = 1.2 * np.select([cover == 22, cover == 41, cover == 81], [0.5, 1, 0.4])
    rate -= 1.2 * (stored_height / 700) ** 2
    land = cover > 11

    def slope(_, values):
        n = values.reshape(land.shape)
        change = n * (rate - 1.2 * n / 100)
        for u, gain, inside in ((n, change, land), (n.T, change.T, land.T)):
            flux = 0.3 * np.diff(u) * (inside[:, 1:] & inside[:, :-1]) / 0.25**2
            gain[:, :-1] += flux
            gain[:, 1:] -= flux
        return change.ravel()

    east, north = transform("EPSG:4326", crs, [-28.031, -27.665], [36.004, 36.006])
    port = (np.hypot(x - east[0], y - north[0]) <= 1000) & land
    start = port * 50 / port.sum() / 0.25**2
    solution = solve_ivp(slope, (0, 40), start.ravel(), t_eval=TIMES, rtol=1e-6, atol=1e-14)
    plantation = rasterio.transform.rowcol(grid, east[1], north[1])
    return solution.y.T.reshape(-1, *land.shape), plantation


def test_the_island_against_scipy(run, arrays):
    path = run(ROOT / "configs/island_invasion.yaml")
    summary = spatialeco.analyze(path, figures=False)
    density, plantation = solved(arrays(path)["maps/height"][::-1])
    above = density >= 5
    arrival = np.where(above.any(axis=0), TIMES[above.argmax(axis=0)] - 0.025, np.nan)
    with rasterio.open(path.with_suffix("") / "arrival.beetle.tif") as raster:
        found = raster.read(1)
    assert np.mean(np.isnan(found) != np.isnan(arrival)) < 0.001
    assert np.nanquantile(abs(found - arrival), 0.99) < 0.1
    exact = {
        "totals.beetle.final": density[-1].sum() * 0.25**2,
        "spread.beetle.area": above[-1].sum() * 0.25**2,
        "spread.beetle.arrival.probes.0": arrival[plantation],
    }
    expected = {key: each.value for key, (each,) in spatialeco.load(path).expect.items()}
    assert expected == pytest.approx(exact, rel=1e-3)
    assert all(check["passed"] for check in summary["checks"]) and not summary["warnings"]
