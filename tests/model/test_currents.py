"""The scheme for currents: when it limits, what theory uses in its place, and its warnings."""

import numpy as np
import pytest

from spatialeco.model import Model
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.numerical_diffusion import NumericalDiffusion
from spatialeco.model.reactions import Reactions
from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Undefined
from spatialeco.theory.entries import compute

RING = {"size": [100], "cells": [100], "boundary": "periodic"}
X = np.arange(100) + 0.5


@pytest.mark.parametrize(
    ("diffusion", "velocity", "slopes"),
    [
        (0.5, 1, 0),
        (0.5, "sin(x)", 0),
        ("0.5 + u", "cos(t)", 0),
        (0.5, 1.01, 1),
        ("u", -1, 1),
        (0.5, "2*(t > 50)", 1),
        (0.5, "2*sin(x)", 2),
        (0.5, "ddx(u)", 2),
    ],
)
def test_slopes_are_computed_only_where_they_may_be_needed(pde, diffusion, velocity, slopes):
    species = {"u": {"growth": 0, "diffusion": diffusion, "advection": velocity}}
    assert len(Discretisation(Model(pde(species, RING))).auxiliaries) == slopes


@pytest.mark.parametrize("speed", [4, -4])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_state_in_balance_with_its_reactions_is_not_limited(pde, speed, axis):
    """u = 2 + sin(k s) is steady, with 20 cells to a wave. It gets the linear scheme."""
    s, k = "xy"[axis], np.pi / 10
    source = f"2 + sin({k}*{s}) + {speed * k}*cos({k}*{s})"
    species = {"u": {"rate": f"{source} - u", "advection": [speed * (1 - axis), speed * axis]}}
    space = {"size": [20, 20], "cells": [20, 20], "boundary": "periodic"}
    place = np.meshgrid(X[:20], X[:20])[axis]
    u, way = 2 + np.sin(k * place), np.sign(speed)
    faces = (5 * u + 2 * np.roll(u, -way, 1 - axis) - np.roll(u, way, 1 - axis)) / 6
    linear = speed * k * np.cos(k * place) - abs(speed) * (faces - np.roll(faces, way, 1 - axis))
    rates = GridEquations(Model(pde(species, space))).rates(u.reshape(1, -1))
    assert rates[0] == pytest.approx(linear.ravel(), abs=1e-12)


def test_a_parameter_that_speeds_a_current_brings_the_slopes_in(pde):
    species, state = {"u": {"growth": 0, "diffusion": 1, "advection": "v"}}, 2 + np.sin(X / 4)[None]
    slow, fast = (GridEquations(Model(pde(species, RING, {"v": v}))) for v in (1, 30))
    assert slow.with_parameters({"v": 30}).rates(state) == pytest.approx(fast.rates(state))


@pytest.mark.parametrize("velocity", [3, -3, "2*v - 9*ddx(v)", "ddx(convolve(v, exp(-distance)))"])
def test_the_symbol_is_the_jacobian_at_a_uniform_state(pde, velocity):
    species = {
        "u": {"growth": "1 - u*v", "diffusion": "u/10", "advection": velocity},
        "v": {"rate": "u - v", "diffusion": 2},
    }
    model, state, k = Model(pde(species, RING)), np.array([[0.5], [2]]), 2 * np.pi * 0.17
    jacobian = GridEquations(model).jacobian(state.repeat(100, axis=1)).toarray()
    matrix = jacobian.reshape(2, 100, 2, 100)[:, 0] @ np.exp(1j * k * np.arange(100))
    symbol = Symbol(Reactions(model), model.grid.spacing)
    assert symbol.matrices(state, np.array([[k, 0]]))[0, 0] == pytest.approx(matrix)


def test_keller_and_segel_as_advection(solve):
    def turing(chi):
        species = {
            "u": {"growth": "1 - u", "diffusion": 1, "advection": f"{chi}*ddx(v)"},
            "v": {"rate": "u - v", "diffusion": 1},
        }
        return solve("turing", species, {"size": [10 * np.pi], "cells": [200]})

    assert not turing(3.99).unstable
    found = turing(4.01)
    assert found.fastest_wavenumber == pytest.approx(1, rel=0.01)
    assert found.speed is None and not found.warnings


def test_theory_of_uniform_states_refuses_cumulative(solve):
    species = {"u": {"growth": "exp(-cumulative(u)) - 0.5", "diffusion": 1}}
    for entry in ("turing", "equilibria", "floquet", "spreading"):
        with pytest.raises(Undefined, match="cumulative"):
            solve(entry, species, {"size": [1], "cells": [10]})


def test_a_limited_steady_state_is_that_of_the_equations(solve):
    """Logistic growth along a stream: v u' = u (1 - u)."""
    space = {"size": [20], "cells": [100], "boundary": {"left": 0.01, "right": "outflow"}}
    found = solve("steady_state", {"u": {"growth": "1 - u", "advection": 2}}, space)["u"]
    assert found.density == pytest.approx(1 / (1 + 99 * np.exp(-found.x / 2)), abs=2e-3)
    assert found.stable and not found.warnings


def test_theory_warns_of_a_layer_that_the_grid_does_not_resolve(solve):
    def steady(cells):
        species = {"u": {"rate": "1 - u", "diffusion": 0.01, "advection": 1}}
        return solve("steady_state", species, {"size": [1], "cells": [cells]})["u"]

    assert "numerical diffusion" in steady(10).warnings[0]
    assert not steady(200).warnings


def test_theory_says_when_it_takes_upwind_differences(solve):
    def rare(cells, boundary):
        species = {"u": {"growth": "30 - u", "diffusion": 0.01, "advection": 1}}
        space = {"size": [1], "cells": [cells], "boundary": boundary}
        return solve("persistence", species, space)["u"]

    assert "numerical diffusion of up to 0.015 to its own 0.01" in rare(20, "absorbing").warnings[0]
    assert not rare(20, "periodic").warnings and not rare(400, "absorbing").warnings


@pytest.mark.parametrize("speed", [2, -2])
@pytest.mark.parametrize("crowding", ["u", "mean(u)"])
def test_growth_when_rare_is_second_order_without_diffusion(solve, speed, crowding):
    """Carried round a ring, a population grows at the mean of its rates."""
    species = {"u": {"growth": f"0.1 + 2*sin(pi*x/5) - {crowding}", "advection": speed}}
    coarse, fine, finer = (
        solve("persistence", species, RING | {"size": [10], "cells": [n]})["u"]
        for n in (20, 100, 200)
    )
    assert coarse.warnings and not fine.warnings
    assert fine.eigenvalue == pytest.approx(0.1, abs=0.002)
    assert abs(finer.eigenvalue - 0.1) < abs(fine.eigenvalue - 0.1) / 3.5


def test_a_threshold_passes_the_warning_on(pde):
    species = {"u": {"growth": "r - u", "diffusion": 0.01, "advection": 1}}
    space = {"size": [1], "cells": [20], "boundary": "absorbing"}
    search = {"parameter": "r", "quantity": "persistence.u.eigenvalue", "range": [1, 40]}
    spec = pde(species, space, {"r": 1}, persistence={}, threshold=search | {"points": 2})
    assert "numerical diffusion" in compute(spec, "threshold").warnings[0]


def test_a_branch_under_a_fast_current_has_the_warning(solve):
    species = {"u": {"rate": "r - u", "diffusion": 0.003, "advection": 1}}
    space = {"size": [1], "cells": [10]}
    found = solve("continuation", species, space, {"r": 1}, parameter="r", range=[1, 2])
    assert any("numerical diffusion" in text for text in found.warnings)


def warnings(load, field, t, diffusion=0.01, velocity="2*(t > 50)", rate=0):
    species = {"u": {"rate": rate, "diffusion": diffusion, "advection": velocity}}
    spec = {"model": {"kind": "pde", "species": species}, "space": RING, "time": {"end": 100}}
    scheme = Discretisation(Model(load(spec | {"start": {"densities": {"u": 0}}})))
    return NumericalDiffusion(scheme).warnings({"u": field}, t)


def test_the_warning_follows_the_current_and_the_state_that_occur(load):
    narrow, wide = (np.exp(-((X - 50) ** 2) / (2 * sigma**2)) for sigma in (2, 15))
    assert not warnings(load, narrow, 40)
    for unit in (1e-200, 1, 1e200):
        assert "numerical diffusion" in warnings(load, unit * narrow, 60)["current u"]
    assert not warnings(load, wide, 60)
    assert not warnings(load, narrow, 60, diffusion=0.8)
    assert not warnings(load, narrow, 60, rate="-1000*u")
    assert not warnings(load, 1 + 1e-6 * narrow, 60)
    assert warnings(load, narrow, 60, velocity="-20*ddx(u)")
