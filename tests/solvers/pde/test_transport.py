"""Currents, taxis and sides in a run."""

import numpy as np
import pytest

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.field_values import FieldValues
from spatialeco.solvers import make_solver
from tests.model.manufactured import model_of
from tests.solvers.pde.twin import coordinates, pde, solve


def carried(load, start, speed=1, end=240, unit=1, diffusion=0):
    species = {"u": {"growth": 0, "advection": [speed], "diffusion": diffusion}}
    space = {"size": [300], "cells": [300], "boundary": "periodic"}
    spec = load(pde(species, space, {"u": f"{unit}*{start}"}, {"end": end, "step": 0.25}))
    return [state[0] / unit for state in solve(spec)]


@pytest.mark.parametrize(("speed", "unit"), [(1, 1), (-1, 1), (1, 1e-200), (1, 1e200)])
def test_a_plume_keeps_its_peak(load, speed, unit):
    first, last = carried(load, "exp(-(x - 150)^2/200)", speed, unit=unit)
    assert 0.96 < last.max() < 1
    assert abs(last - np.roll(first, 240 * speed)).max() < 0.04
    assert last.sum() == pytest.approx(first.sum(), rel=1e-12)


@pytest.mark.parametrize("start", ["(abs(x - 150) < 20)", "(random() < 0.3)", "10^(-240*random())"])
def test_a_rough_start_stays_within_its_bounds(load, start):
    _, last = carried(load, start, end=240)
    assert last.min() >= 0 and last.max() < 1 + 1e-6


def exchanging(load, rate, capacity, background):
    """A top hat that drifts, and settles to and from a resting stage. Gives each state."""
    species = {"u": {"rate": "k*(v - u)", "advection": [1]}, "v": {"rate": "k*(u - v)/c"}}
    space, end = {"size": [100], "cells": [100], "boundary": "periodic"}, 20 * (1 + capacity)
    start = dict.fromkeys("uv", f"{background} + (abs(x - 40) < 20)")
    time = {"end": end, "method": "heun", "step": min(0.25, 0.25 / rate)}
    model = {"parameters": {"k": rate, "c": capacity}}
    solver = make_solver(load(pde(species, space, start, time, model=model)))
    solver.start()
    for t in np.linspace(0, end, 21)[1:]:
        solver.advance(t)
        yield solver.fields()["u"] - background


@pytest.mark.parametrize("rate", [0.1, 1, 1.5, 30])
@pytest.mark.parametrize("capacity", [1, 10])
@pytest.mark.parametrize("background", [0, 1])
def test_an_edge_among_reactions_stays_within_its_bounds(load, rate, capacity, background):
    for u in exchanging(load, rate, capacity, background):
        assert u.min() >= -1e-3 * background and u.max() < 1.001


@pytest.mark.parametrize(("speed", "unit"), [(182.5, 1), (-182.5, 1e-100)])
def test_a_fast_current_in_balance_with_reactions_allows_long_steps(load, speed, unit):
    """Klausmeier's bands. Explicit steps, which a limiter at work enforces, would be 70,000."""
    species = {
        "plants": {"growth": "water/unit*plants - 0.45", "diffusion": 1},
        "water": {"rate": "2*unit - water - water*plants^2", "advection": ["v"]},
    }
    space = {"size": [20], "cells": [80], "boundary": "periodic"}
    start = {"plants": "4.2 + 2*cos(2*pi*x/20)", "water": 0.107 * unit}
    model = {"parameters": {"v": speed, "unit": unit}}
    solver = make_solver(load(pde(species, space, start, {"end": 100}, model=model)))
    solver.start()
    solver.advance(100)
    assert sum(solver.details()["methods"].values()) < 7000
    assert solver.fields()["plants"].mean() == pytest.approx(4.2677, rel=0.005)


def test_a_current_that_starts_from_rest_adds_no_variance(load):
    species = {"u": {"rate": 0, "diffusion": 0.01, "advection": ["2*(t > 50)"]}}
    space = {"size": [200], "cells": [200], "boundary": "periodic"}
    spec = load(pde(species, space, {"u": "exp(-(x - 50)^2/50)"}, {"end": 75, "step": 0.05}))
    (u,), x = solve(spec)[1], coordinates(spec)[0]
    assert np.cov(x, aweights=u, ddof=0) == pytest.approx(25 + 2 * 0.01 * 75, rel=0.01)


@pytest.mark.parametrize(("variance", "warned"), [(1, True), (200, False)])
def test_a_run_warns_of_the_currents_that_occurred(load, variance, warned):
    species = {"u": {"rate": 0, "diffusion": 0.01, "advection": ["2*(t > 50)"]}}
    space = {"size": [200], "cells": [200], "boundary": "periodic"}
    start = {"u": f"exp(-(x - 80)^2/2/{variance})"}
    solver = make_solver(load(pde(species, space, start, {"end": 75, "step": 0.05})))
    solver.start()
    solver.advance(50)
    assert not solver.warnings
    solver.advance(75)
    assert any("numerical diffusion" in text for text in solver.warnings) == warned


def test_crowding_at_a_held_side_follows_the_similarity_solution(load):
    space = {"size": [10], "cells": [100], "boundary": {"left": 1}}
    spec = load(
        pde({"u": {"rate": 0, "diffusion": "u"}}, space, {"u": 0}, {"end": 5, "step": 2e-3})
    )
    assert solve(spec)[1].mean() == pytest.approx(0.19845, rel=0.005)


@pytest.mark.parametrize("method", ["heun", "crank_nicolson"])
def test_sides_that_vary_in_time_and_along_themselves_are_second_order(load, method):
    solution = {"u": "2 + sin(x + y + 3*t)*cos(x - t)"}
    kinds = {"left": "held", "right": "-(2 + sin(t))*@", "bottom": "-3*@", "top": "held"}
    species = {"u": {"diffusion": 0.2, "advection": [0.3, -0.2]}}
    species, boundary = model_of(species, solution, kinds)
    errors = []
    for n in (1, 2):
        space = {"size": [1, 1], "cells": [12 * n, 9 * n], "boundary": boundary}
        time = {"end": 1, "step": 0.004 / n**2, "method": method}
        spec = load(pde(species, space, solution, time))
        exact = formula.evaluate(formula.parse(solution["u"]), spec.place_values() | {"t": 1})
        errors.append(abs(solve(spec)[1] - exact).max())
    assert errors[1] < 1e-3
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.2)


def test_the_kernel_computes_the_formulas_as_numpy_does(load):
    species = {
        "u": {"growth": "-cumulative(u + v)", "diffusion": 0.01, "advection": [0, "1 + t"]},
        "v": {"rate": "ddx(cumulative(u))", "diffusion": 0.1},
    }
    boundary = {"right": {"u": "reflecting", "v": {"flux": "y - u*v"}}, "top": "outflow"}
    space = {"size": [2, 1], "cells": [21, 9], "boundary": boundary}
    space["habitat"] = "hypot(x - 1, y - 0.2) > 0.25"
    start, time = dict.fromkeys("uv", "0.5 + random()"), {"end": 2e-4, "step": 1e-4}
    spec = load(pde(species, space, start, time | {"method": "euler"}))
    (state, last), scheme = solve(spec), Discretisation(Model(spec))
    for t in (0, 1e-4):
        values = FieldValues(scheme, dict(zip("uv", state, strict=True)), t)
        state = state + 1e-4 * np.array(values(*scheme.slopes))
    np.testing.assert_allclose(last, state, rtol=1e-12)


def test_taxis_conserves_and_stays_positive_beside_empty_space(load):
    species = {
        "u": {"growth": 0, "diffusion": 0.001, "advection": ["ddx(v)", "ddy(v)"]},
        "v": {"rate": "u - v", "diffusion": 0.05},
    }
    space = {"size": [2, 2], "cells": [16, 14], "habitat": "x*y > 0.2"}
    spec = load(pde(species, space, {"u": "random() < 0.2", "v": 0}, {"end": 2, "step": 0.002}))
    first, last = solve(spec)
    assert last[0].sum() == pytest.approx(first[0].sum(), rel=1e-12)
    assert last[0].min() >= 0 and last[0].max() > 2


@pytest.mark.parametrize("step", [0.45, 0.6, 0.9, 1])
def test_any_step_that_upwinding_allows_keeps_densities_positive(load, step):
    species = {"u": {"growth": 0, "advection": [1]}}
    space = {"size": [20], "cells": [20], "boundary": "absorbing"}
    time = {"end": 9, "step": step, "method": "euler"}
    first, last = solve(load(pde(species, space, {"u": "10^(2*min(x, 5))"}, time)))
    assert last.min() >= 0 and last.max() < 1.001 * first.max()


@pytest.mark.parametrize("side", ["2 + sin(t)", {"flux": "3*(2 + sin(t) - n)"}])
def test_types_divide_a_side_and_add_up_to_their_species(load, side):
    def spec(rules):
        space = {"size": [1], "cells": [10], "boundary": {"left": {"n": side}}}
        data = pde({"n": {"growth": "1 - n"} | rules}, space, {"n": 0.5}, {"end": 1, "step": 0.002})
        return load(data, {"start.spin_up": 0.5, "model.species.n.diffusion": 0.3})

    solver = make_solver(spec({"types": {"a": {}, "b": {"share": 0.25}}}))
    single = make_solver(spec({}))
    for each in (solver, single):
        each.start()
        each.advance(0)
    assert not solver.fields()["b"].any()
    for each in (solver, single):
        each.split()
        each.advance(1)
    np.testing.assert_allclose(solver.fields()["a"], 0.75 * single.fields()["n"], rtol=1e-11)
    np.testing.assert_allclose(solver.fields()["b"], 0.25 * single.fields()["n"], rtol=1e-11)


def test_a_formula_of_x_and_t_in_a_moving_frame_gets_a_warning(load):
    def warnings(growth, speed):
        space = {"size": [40], "cells": [400], "frame_speed": speed}
        species = {"n": {"growth": growth, "diffusion": 1}}
        model = {"define": {"inside": "abs(x - t) < 2"}}
        return load(pde(species, space, {"n": 1}, {"end": 60}, model=model)).warnings()

    assert "x is the grid's coordinate" in warnings("where(inside, 1 - n, -1)", 1)[0]
    assert not warnings("where(inside, 1 - n, -1)", 0)
    assert not warnings("where(abs(x) < 2, 1 - n, -1)", 1)
