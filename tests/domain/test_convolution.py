"""The shared convolution against plain sums: every cell to its own digits, on every path."""

import numpy as np
import pytest

from spatialeco.domain import Grid
from spatialeco.domain.convolution import Convolution, spectral

KERNELS = {
    "exponential": lambda x, y: np.exp(-np.hypot(x, y) / 3),
    "gaussian": lambda x, y: np.exp(-(x**2 + y**2) / 18),
    "root": lambda x, y: np.exp(-4 * np.hypot(x, y) ** 0.5),
    "power": lambda x, y: (1 + x**2 + y**2) ** -3.0,
    "disc": lambda x, y: 1.0 * (np.hypot(x, y) <= 17),
    "drifting": lambda x, y: np.exp(-np.hypot(x - 4, 2 * y + 3) / 4),
    "hat": lambda x, y: (1 - np.hypot(x, y) / 6) * np.exp(-np.hypot(x, y) / 6),
}
SPACES = {
    "line": {"size": [1500]},
    "ring": {"size": [1100], "boundary": "periodic"},
    "plane": {"size": [75, 41], "habitat": "mod(3*x + 5*y, 11) > 1"},
    "channel": {"size": [36, 70], "boundary": {"y": "periodic"}},
    "strip": {"size": [200, 3], "boundary": "periodic"},
    "column": {"size": [1, 150]},
}


@pytest.fixture
def grid_of(load):
    model = {"kind": "cml", "species": {"n": {"growth": 1}}}
    keys = {"model": model, "start": {"densities": {"n": 1}}, "time": {"end": 1}}
    return lambda space: Grid(load(keys | {"space": space}))


def weights_on(grid, kernel):
    reach = [n // 2 if grid.periodic(1 - k) else n - 1 for k, n in enumerate(grid.as_plane)]
    y, x = np.ix_(*(np.arange(-r, r + 1.0) for r in reach))
    return KERNELS[kernel](x, y)


def plain(weights, field, grid):
    field = np.atleast_2d(field if grid.habitat is None else np.where(grid.habitat, field, 0))
    padded = grid.padded(field, [n // 2 for n in weights.shape], 0.0)
    windows = np.lib.stride_tricks.sliding_window_view(padded, weights.shape)
    return np.einsum("yxji,ji->yx", windows, weights[::-1, ::-1]).reshape(grid.shape)


def fields_on(grid):
    """A point; a front that falls through 200 powers of ten, with noise; and one of both signs."""
    rng, cells = np.random.default_rng(0), np.indices(grid.shape)
    away = np.sqrt(sum((at - n // 4) ** 2 for at, n in zip(cells, grid.shape, strict=True)))
    front = 10 ** (-200 * away / away.max()) * rng.uniform(0.5, 1, grid.shape)
    return [1e40 * (away <= 1), front, front**0.2 * rng.normal(size=grid.shape)]


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("space", SPACES)
def test_each_cell_keeps_its_digits_and_empty_ones_stay_empty(grid_of, monkeypatch, space, kernel):
    grid = grid_of(SPACES[space])
    weights = weights_on(grid, kernel)
    for field in fields_on(grid):
        exact, size = plain(weights, field, grid), plain(abs(weights), abs(field), grid)
        for method, direct_cost in (("direct", 0), ("fft", 0), ("fft", 1e9)):  # the last uses tiles
            monkeypatch.setattr(spectral, "_DIRECT_COST", direct_cost)
            found = Convolution(weights, grid, method)(field)
            tolerance = 1e-12 if method == "direct" else 1e-9
            assert (abs(found - exact) <= tolerance * size + 1e-255).all()
            assert not found[size == 0].any()


def test_tiles_resolve_what_one_transform_cannot(grid_of):
    grid = grid_of({"size": [8000]})
    weights, field = np.atleast_2d(weights_on(grid, "power")), np.zeros((1, 8000))
    field[0, 100] = 1
    result, unsure = spectral.WholeTransform(weights, weights, grid)(field)
    assert unsure.mean() > 0.99 and abs(result[0, -1] / weights[0, -101] - 1) > 1e3
    spectral.TiledTransforms(weights, grid).resolve(field, result, unsure)
    assert unsure.mean() < 0.5  # the rest are left to direct sums, as the cheaper
    np.testing.assert_allclose(result[~unsure], weights[:, 7899:-100][~unsure], rtol=1e-9)


@pytest.mark.parametrize("method", ["direct", "fft"])
def test_what_is_undefined_reaches_its_neighbours_alone(grid_of, method):
    grid = grid_of({"size": [300], "habitat": "x != 200"})
    field = np.where(np.isin(np.arange(300), (50, 200)), np.nan, 1.0)
    found = Convolution(np.ones(5), grid, method)(field)
    assert np.flatnonzero(np.isnan(found)).tolist() == [48, 49, 50, 51, 52]
    assert found[199] == 4
