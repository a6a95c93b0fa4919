import numpy as np
import pytest
from hypothesis import given, settings

from spatialeco.solvers.pde.drivers import tiles
from tests.formula.strategies import formulas
from tests.solvers.pde.twin import coordinates, integrate, laplacian, pde, solve

SPECIES = {
    "h": {
        "growth": "a*(1 + 0.3*sin(t + x)) - h - p/(1 + h)",
        "types": {
            "h1": {"share": 0.75, "diffusion": 0.2},
            "h2": {"diffusion": 0.4, "parameters": {"a": "a + 0.5"}},
        },
    },
    "p": {"rate": "p*h/(1 + h) - 0.3*p + 0.01*cos(t) + w", "diffusion": 0.1},
    "w": {"rate": "0.1*h2 - w*exp(-x)"},
}
START = {"h": "0.5 + random()", "p": "0.2 + random()", "w": "normal()/10"}
SIDES = [
    [("periodic", "periodic"), ("periodic", "periodic")],
    [("reflecting", 0.0), (0.8, "reflecting")],
    [(0.4, "reflecting"), ("periodic", "periodic")],
    [("periodic", "periodic"), (0.0, 0.0)],
]


def community(load, cells, sides, method, steps=37):
    spacing = (0.5, 0.4)[: len(cells)]
    keys = ("left", "right", "bottom", "top")[: 2 * len(cells)]
    space = {
        "size": [n * h for n, h in zip(cells, spacing, strict=True)],
        "cells": list(cells),
        "boundary": dict(zip(keys, [*sides[0], *sides[1]], strict=False)),
    }
    time = {"end": steps * 0.02, "step": 0.02, "method": method}
    return load(pde(SPECIES, space, START, time, model={"parameters": {"a": 1}})), spacing


def twin(spec, first, spacing, sides, steps=37):
    x, _ = coordinates(spec)

    def slope(u, t):
        h1, h2, p, w = u
        h, season = h1 + h2, 1 + 0.3 * np.sin(t + x)

        def lap(field, share):
            held = [[s if isinstance(s, str) else s * share for s in pair] for pair in sides]
            return laplacian(field, spacing, held)

        return np.array(
            [
                h1 * (season - h - p / (1 + h)) + 0.2 * lap(h1, 0.75),
                h2 * (1.5 * season - h - p / (1 + h)) + 0.4 * lap(h2, 0.25),
                p * h / (1 + h) - 0.3 * p + 0.01 * np.cos(t) + w + 0.1 * lap(p, 1),
                0.1 * h2 - w * np.exp(-x),
            ]
        )

    return integrate(slope, first, 0.02, steps, spec.time.method)


@pytest.mark.parametrize("method", ["euler", "heun", "rk4"])
@pytest.mark.parametrize("sides", SIDES)
@pytest.mark.parametrize("cells", [(1,), (2,), (16,), (37,), (1, 3), (5, 1), (8, 2), (21, 40)])
def test_a_community_matches_its_twin(load, cells, sides, method):
    spec, spacing = community(load, cells, sides, method)
    first, last = solve(spec)
    np.testing.assert_allclose(last, twin(spec, first, spacing, sides), rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("method", ["euler", "heun", "rk4"])
@pytest.mark.parametrize("sides", SIDES[:2])
def test_tiles_threads_and_stops_change_no_bit(load, monkeypatch, sides, method):
    spec, spacing = community(load, (301, 131), sides, method)
    first, whole = solve(spec)
    np.testing.assert_allclose(whole, twin(spec, first, spacing, sides), rtol=1e-11, atol=1e-14)
    monkeypatch.setattr(tiles, "CELLS_PER_THREAD", 1)
    monkeypatch.setattr(tiles, "CACHE_BYTES", 0)  # the narrowest strips
    assert np.array_equal(solve(spec, threads=2, stops=(0.06, 0.111, 0.5))[1], whole)


@settings(max_examples=5)
@given(formulas(["u", "v", "x", "t"]), formulas(["u", "v"]))
def test_random_models_match_their_twins(first_pair, second_pair):
    from spatialeco import load

    (growth, g), (rate, f) = first_pair, second_pair
    species = {"u": {"growth": f"sin({growth})", "diffusion": 0.1}, "v": {"rate": f"tanh({rate})"}}
    time = {"end": 0.2, "step": 0.02, "method": "euler"}
    spec = load(
        pde(species, {"size": [3], "cells": [11]}, {"u": "random()", "v": "normal()"}, time)
    )
    first, last = solve(spec)

    def slope(state, t):
        values = {"u": state[0], "v": state[1], "x": coordinates(spec)[0], "t": t}
        du = state[0] * np.sin(g(values)) + 0.1 * laplacian(
            state[0], [3 / 11], [["reflecting"] * 2]
        )
        return np.array([du, np.tanh(f(values)) + 0 * du])

    np.testing.assert_allclose(last, integrate(slope, first, 0.02, 10, "euler"), 1e-10, 1e-13)
