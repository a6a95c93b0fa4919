"""The equations that theory solves are those that a run advances, and the Jacobian is theirs."""

import numpy as np
import pytest

from spatialeco.model import Model
from spatialeco.model.grid_equations import GridEquations
from spatialeco.numerics import Undefined

RIVER = {
    "species": {
        "u": {"growth": "1 + sin(x) - u - v", "diffusion": "0.1 + u/5", "advection": "cos(x)"},
        "v": {"rate": "u - mean(v) - ddx(v*ddx(u)) - lap(lap(v))/100", "diffusion": "1 + x"},
    },
    "space": {"size": [4], "cells": [9], "boundary": {"left": 0.3, "right": "reflecting"}},
}
ISLAND = {
    "species": {
        "u": {"growth": "1 - convolve(u + v, exp(-distance))", "diffusion": 0.3},
        "v": {"rate": "u*v - ddx(ddy(u))", "diffusion": "1 + y", "advection": [0.4, "u"]},
    },
    "space": {
        "size": [3, 2],
        "cells": [6, 5],
        "boundary": {"x": "periodic", "bottom": "absorbing"},
        "habitat": {"where": "(x - 1)^2 + (y - 1)^2 > 0.2", "edge": "absorbing"},
    },
}


@pytest.mark.parametrize("case", [RIVER, ISLAND])
def test_rates_are_one_euler_step_of_the_solver(case, pde, run, arrays):
    step = 1e-5
    found = arrays(
        run(
            {
                "model": {"kind": "pde", "species": case["species"]},
                "space": case["space"],
                "start": {"densities": {"u": "1 + random()", "v": "1 + random()"}},
                "time": {"end": step, "step": step, "method": "euler"},
            }
        )
    )
    equations = GridEquations(Model(pde(**case)))
    first, last = (
        np.array([equations.domain.on_sites(found[f"fields/{key}"][frame]) for key in "uv"])
        for frame in (0, -1)
    )
    assert equations.rates(first) == pytest.approx((last - first) / step, abs=1e-8)


@pytest.mark.parametrize("case", [RIVER, ISLAND])
def test_the_jacobian_matches_differences(case, pde):
    equations = GridEquations(Model(pde(**case)))
    state = 1 + np.random.default_rng(1).random(equations.empty().shape)
    nudges = 1e-6 * np.eye(state.size).reshape(-1, *state.shape)
    columns = [(equations.rates(state + d) - equations.rates(state - d)).ravel() for d in nudges]
    assert equations.jacobian(state).toarray() == pytest.approx(
        np.transpose(columns) / 2e-6, abs=1e-6
    )


def test_seasons_have_rates_at_each_time_but_no_steady_state(pde, solve):
    species = {"n": {"growth": "sin(t) - n"}}
    rates = GridEquations(Model(pde(species))).at(np.pi / 2).rates(np.array([[3.0]]))
    assert rates.tolist() == [[-6]]
    with pytest.raises(Undefined, match="depends on t"):
        solve("steady_state", species)


def test_a_large_grid_has_the_rates_of_a_small_one(pde, monkeypatch):
    for case in (RIVER, ISLAND):
        equations = GridEquations(Model(pde(**case)))
        state = 1 + np.random.default_rng(1).random(equations.empty().shape)
        expected = equations.rates(state)
        with monkeypatch.context() as patch:
            patch.setattr("spatialeco.model.grid_equations.MAX_NON_LOCAL", 0)
            assert equations.rates(state) == pytest.approx(expected)
