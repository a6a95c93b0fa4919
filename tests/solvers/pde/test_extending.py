"""A scheme is one definition and one registration."""

import numpy as np
import pytest

from spatialeco.solvers.pde.drivers import tiles
from spatialeco.solvers.pde.schemes import SCHEMES
from spatialeco.solvers.pde.schemes.rosenbrock import ImplicitStage, Rosenbrock
from spatialeco.solvers.pde.schemes.runge_kutta import ExplicitStage, RungeKutta
from tests.solvers.pde.twin import coordinates, laplacian, pde, solve

# Merson's five-stage scheme of order 4. Its last stage reads the first, four rows behind in a tile.
MERSON = RungeKutta(
    stages=(
        ExplicitStage("u0", 1 / 3),
        ExplicitStage("0.5*(u0 + u1)", 1 / 6),
        ExplicitStage("u0 + 0.375*(u1 - u0)", 3 / 8),
        ExplicitStage("u0 + 3*(u1 - u0) - 4*(u3 - u0)", 2),
        ExplicitStage("u0 + (4*(u3 - u0) + (u4 - u0))/3 - 0.5*(u1 - u0)", 1 / 6),
    ),
    order=4,
    stability=3.5,
)
BUTCHER = [[], [1 / 3], [1 / 6, 1 / 6], [1 / 8, 0, 3 / 8], [1 / 2, 0, -3 / 2, 2]]
WEIGHTS = [1 / 6, 0, 0, 2 / 3, 1 / 6]
STEP, STEPS = 0.05, 11


def seasonal(load, cells, method):
    species = {"u": {"growth": "1 + sin(3*t + x) - u", "diffusion": 0.5}}
    space = {"size": [n / 2 for n in cells], "cells": cells, "boundary": "periodic"}
    time = {"end": STEP * STEPS, "step": STEP, "method": method}
    return load(pde(species, space, {"u": "0.5 + random()"}, time))


def by_butcher_tableau(spec, u):
    def slope(u, t):
        spread = laplacian(u, [0.5] * len(spec.shape), [["periodic"] * 2] * 2)
        return u * (1 + np.sin(3 * t + coordinates(spec)[0]) - u) + 0.5 * spread

    def moved(weights, slopes):
        return u + STEP * sum(a * k for a, k in zip(weights, slopes, strict=True))

    for t in STEP * np.arange(STEPS):
        slopes = []
        for row in BUTCHER:
            slopes.append(slope(moved(row, slopes), t + STEP * sum(row)))
        u = moved(WEIGHTS, slopes)
    return u


@pytest.mark.parametrize("cells", [[37], [301, 131]])
def test_a_scheme_of_five_stages_runs_on_lines_and_in_tiles(load, monkeypatch, cells):
    monkeypatch.setitem(SCHEMES, "rk4", MERSON)
    monkeypatch.setattr(tiles, "CELLS_PER_THREAD", 1)
    monkeypatch.setattr(tiles, "CACHE_BYTES", 0)  # the narrowest strips
    spec = seasonal(load, cells, "rk4")
    first, last = solve(spec, threads=2)
    np.testing.assert_allclose(last, by_butcher_tableau(spec, first), rtol=1e-12)


def test_theory_gets_the_stability_polynomial_of_a_new_scheme():
    z = np.array([[-0.7 + 0.4j]])
    expected = z + z**2 / 2 + z**3 / 6 + z**4 / 24 + z**5 / 144
    np.testing.assert_allclose(MERSON.increment(z, z), expected, rtol=1e-14)


def test_another_rosenbrock_tableau_needs_no_new_driver(load, monkeypatch):
    backward_euler = Rosenbrock(
        gamma=1, stages=(ImplicitStage(0, (), (), 1),), order=1, stability=2
    )
    monkeypatch.setitem(SCHEMES, "crank_nicolson", backward_euler)
    space = {"size": [np.pi], "cells": [16]}
    time = {"end": 1, "step": 0.25, "method": "crank_nicolson"}
    first, last = solve(load(pde({"u": {"rate": 0, "diffusion": 1}}, space, {"u": "cos(x)"}, time)))
    decay = (2 * np.sin(np.pi / 32) / (np.pi / 16)) ** 2
    np.testing.assert_allclose(last, first / (1 + 0.25 * decay) ** 4, rtol=1e-12)
