"""Conservation, habitat, and terms that reach beyond the neighbours."""

import numpy as np
import pytest

from tests.solvers.pde.twin import coordinates, integrate, pde, solve

HOLES = "sin(3*x)*sin(2*y) < 0.4"


@pytest.mark.parametrize("habitat", [None, HOLES])
@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
@pytest.mark.parametrize(
    ("method", "rules"),
    [
        ("euler", {"diffusion": 0.3}),
        ("rk4", {"diffusion": 0.3}),
        ("crank_nicolson", {"diffusion": "0.1 + x*y/10"}),
        ("heun", {"diffusion": "0.1 + x/10", "advection": ["3*sin(y) + x", -2]}),
        ("euler", {"rate": "lap(u^2)/10 + ddx(u*ddx(u))/10"}),
    ],
)
def test_movement_conserves_the_total(load, method, rules, boundary, habitat):
    space = {"size": [4, 3], "cells": [19, 13], "boundary": boundary, "habitat": habitat}
    time = {"end": 2 if method == "euler" and "diffusion" not in rules else 20, "method": method}
    spec = load(pde({"u": {"rate": 0} | rules}, space, {"u": "1 + random()"}, time))
    first, last = solve(spec)
    assert abs(last - first).max() > 0.1
    assert last.sum() == pytest.approx(first.sum(), rel=1e-12)
    assert last.min() >= 0
    if habitat:
        assert not last[0][~spec.habitat()].any()


@pytest.mark.parametrize("method", ["heun", "crank_nicolson"])
@pytest.mark.parametrize("edge", ["reflecting", "absorbing"])
def test_a_rectangular_habitat_is_a_rectangular_domain(load, edge, method):
    species = {
        "u": {"growth": "1 - u", "diffusion": 0.1},
        "v": {"rate": "(ddx(ddy(u)) - lap(lap(v))/100)/100"},
    }
    start, time = {"u": "x*y/4", "v": "x*y"}, {"end": 1, "step": 0.01, "method": method}
    inner = {"size": [2, 1], "cells": [10, 8], "origin": [1, 1], "boundary": edge}
    outer = {"size": [4, 3], "cells": [20, 24]}
    outer["habitat"] = {"where": "1 < x < 3 and 1 < y < 2", "edge": edge}
    masked, plain = (solve(load(pde(species, s, start, time)))[1] for s in (outer, inner))
    np.testing.assert_allclose(masked[:, 8:16, 5:15], plain, rtol=1e-11, atol=1e-13)


def test_a_cell_without_diffusion_is_a_barrier(load):
    species = {"u": {"growth": 0, "diffusion": "abs(x - 5.5) > 0.1"}}
    _, last = solve(load(pde(species, {"size": [9], "cells": [9]}, {"u": "x < 1"}, {"end": 200})))
    np.testing.assert_allclose(last[0], [0.2] * 5 + [0] * 4, atol=1e-12)


@pytest.mark.parametrize("method", ["direct", "fft"])
@pytest.mark.parametrize("boundary", ["periodic", "reflecting", "absorbing"])
@pytest.mark.parametrize("cells", [[40], [37], [9, 6]])
def test_convolve_and_mean_match_sums_over_all_pairs(load, cells, boundary, method):
    size = [4, 3][: len(cells)]
    space = {"size": size, "cells": cells, "boundary": boundary}
    space["habitat"] = "abs(x - 1) > 0.3" if boundary == "absorbing" else None
    species = {"u": {"growth": "mean(u^2)/convolve(u*(1 + x), exp(-distance)) - u"}}
    time = {"end": 0.1, "step": 0.01, "convolution": method}
    spec = load(pde(species, space, {"u": "1 + random()"}, time))
    first, last = solve(spec)

    places = [np.broadcast_to(c, spec.shape).ravel() for c in coordinates(spec)[: len(cells)]]
    gaps = [abs(place[:, None] - place) for place in places]
    if boundary == "periodic":
        gaps = [np.minimum(gap, length - gap) for gap, length in zip(gaps, size, strict=True)]
    weights = np.exp(-np.sqrt(sum(gap**2 for gap in gaps))) * np.prod(size) / np.prod(cells)
    living = first.ravel() > 0

    def slope(u, _):
        return u * (np.mean(u[living] ** 2) / (weights @ (u * (1 + places[0]))) - u)

    exact = integrate(slope, first.ravel(), 0.01, 10, "heun")
    np.testing.assert_allclose(last.ravel(), exact, rtol=1e-12)


@pytest.mark.parametrize("method", ["direct", "fft"])
def test_convolve_does_not_seed_empty_space(load, method):
    species = {"u": {"rate": "convolve(u, distance < 1.5) - u"}}
    time = {"end": 0.5, "step": 0.1, "method": "euler", "convolution": method}
    _, last = solve(load(pde(species, {"size": [300], "cells": [300]}, {"u": "x < 10"}, time)))
    assert last[0, :15].all() and not last[0, 15:].any()


def test_convolve_picks_its_method_by_cost(load):
    from spatialeco.solvers import make_solver

    def chosen(width):
        species = {"u": {"growth": f"1 - convolve(u, distance < {width})"}}
        spec = load(pde(species, {"size": [20000], "cells": [20000]}, {"u": 0.001}, {"end": 1}))
        return make_solver(spec).details()["convolution"]

    assert (chosen(5), chosen(5000)) == (["direct"], ["fft"])
