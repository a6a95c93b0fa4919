"""Kernels whose mass or whose far tail decides the result."""

import numpy as np
import pytest

from spatialeco.formula import parse
from spatialeco.model import Model
from spatialeco.model.convolutions import only_changes_rates
from spatialeco.solvers import make_solver


def final(spec):
    solver = make_solver(spec, 1)
    solver.start()
    solver.advance(spec.time.end)
    return solver.fields()["n"]


def spec_of(rules, space, start, **time):
    model = {"kind": "pde", "species": {"n": rules}}
    return {"model": model, "space": space, "start": {"densities": {"n": start}}, "time": time}


@pytest.mark.parametrize("method", ["direct", "fft"])
def test_the_far_tail_sets_the_front(load, method):
    """Plain sums over every pair of cells give 266.5; without weights under 1e-17, 170."""
    rules = {"rate": "(1 - n)*convolve(n, 4*exp(-4*sqrt(distance)))"}
    space = {"size": [400], "cells": [2000]}
    n = final(load(spec_of(rules, space, "x < 1", end=45, step=0.05, convolution=method)))
    assert 0.2 * (n > 0.5).sum() == pytest.approx(266.5, abs=0.2)


@pytest.mark.parametrize("method", ["direct", "fft"])
def test_tails_on_a_plane_keep_their_digits(load, method):
    space = {"size": [120, 30], "cells": [40, 12]}
    rules = {"rate": "(1 - n)*convolve(n, exp(-4*distance))"}
    n = final(load(spec_of(rules, space, "x + y < 4", end=1, step=0.5, convolution=method)))
    y, x = (np.indices((12, 40)).reshape(2, -1) + 0.5) * [[2.5], [3]]
    weights, exact = 7.5 * np.exp(-4 * np.hypot(x - x[:, None], y - y[:, None])), 1.0 * (x + y < 4)
    for _ in range(2):
        slope = (1 - exact) * (weights @ exact)
        ahead = exact + 0.5 * slope
        exact = exact + 0.25 * (slope + (1 - ahead) * (weights @ ahead))
    assert exact.min() < 1e-190
    np.testing.assert_allclose(n.ravel(), exact, rtol=1e-9)


@pytest.mark.parametrize(
    ("rules", "spared"),
    [
        ({"growth": "1 - C/3"}, True),
        ({"rate": "2*n*(1 - n*C) - 0.1*n"}, True),
        ({"rate": "(1 - n)*C"}, False),
        ({"rate": "n*(1 - C) + C - n"}, False),
        ({"growth": "C/n - 1"}, False),
        ({"growth": "(1/n)*C - 1"}, False),
        ({"growth": "n/C - 1"}, False),
        ({"growth": "-log(C)"}, False),
        ({"growth": "C > 0"}, False),
        ({"growth": "1 - C", "advection": "ddx(C)/C"}, False),
    ],
)
def test_only_crowding_is_spared_its_tails(load, rules, spared):
    data = spec_of(rules, {"size": [9], "cells": [90]}, 1, end=1)
    model = Model(load(data, {"model.define": {"C": "convolve(n, exp(-distance))"}}))
    assert only_changes_rates(model, parse("exp(-distance)")) is spared


def test_smooth_only_moves_individuals(load):
    space = {"size": [100], "cells": [200], "boundary": "periodic"}
    rules = {"rate": "smooth(n, exp(-distance)) - n"}
    n = final(load(spec_of(rules, space, "2*(x < 50)", end=100, step=0.1)))
    assert n.mean() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("radius", [0.2, 0.3])
def test_competition_under_a_top_hat_settles_at_capacity(load, radius):
    space = {"size": [10], "cells": [100], "boundary": "periodic"}
    rules = {"growth": f"1 - smooth(n, distance <= {radius})", "diffusion": 1}
    np.testing.assert_allclose(final(load(spec_of(rules, space, 0.5, end=30, step=0.004))), 1)


@pytest.mark.parametrize("space", [None, {"size": [40], "cells": [820], "boundary": "periodic"}])
def test_theory_takes_smooth_as_the_scaled_kernel(solve, space):
    """A top hat of radius 1 has the growth rate -D k^2 - sin(k)/k; on 41 cells, their sum."""
    species = {"n": {"growth": "1 - smooth(n, 7*(distance < 1))", "diffusion": 0.001}}
    k = np.linspace(3, 6, 3001)
    transform = np.sin(k) / (41 * np.sin(k / 41) if space else k)
    rates, found = -0.001 * k * k - transform, solve("turing", species, space)
    assert found.fastest_wavenumber == pytest.approx(k[rates.argmax()], rel=1e-3)
    assert found.growth_rate == pytest.approx(rates.max(), rel=1e-3)
