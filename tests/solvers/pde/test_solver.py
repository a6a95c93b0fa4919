"""Starts, steps and failures."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from spatialeco import RunFailure, SpecError
from spatialeco.solvers import make_solver
from tests.conftest import ROOT
from tests.solvers.pde.twin import pde, solve

LINE = {"size": [10], "cells": [20]}
PLANE = {"size": [10, 4], "cells": [20, 8]}


@pytest.mark.parametrize("space", [LINE, PLANE])
@pytest.mark.parametrize("method", ["euler", "heun", "rk4"])
@pytest.mark.parametrize("rules", [{"rate": 0, "diffusion": 5}, {"rate": "5*lap(u)"}])
def test_a_step_above_the_limit_is_refused_with_one_that_works(load, rules, method, space):
    spec = pde({"u": rules}, space, {"u": "x < 1"}, {"end": 9, "step": 0.04, "method": method})
    with pytest.raises(SpecError, match=r"time\.step: 0\.04 is above") as caught:
        make_solver(load(spec))
    step = float(re.search(r"Use step: ([\d.]+\d)", str(caught.value))[1])
    _, last = solve(load(spec, {"time.step": step}))
    assert 0 < last.min() <= last.max() < 0.11


ODES = {
    "stiff": ({"u": "-200*(u - cos(t))"}, [0], lambda t, u: -200 * (u - np.cos(t))),
    "forced": ({"u": "40*cos(40*t)"}, [0], lambda t, u: 40 * np.cos(40 * t) + 0 * u),
    "flat at first": ({"u": "900 - u^2"}, [0], lambda t, u: 900 - u**2),
    "faster later": ({"u": "-where(t > 4, 300, 0.1)*(u - 1)"}, [0], None),
    "cycle": (
        {"u": "3*u - u*v", "v": "u*v - 2*v"},
        [9, 0.2],
        lambda t, s: [3 * s[0] - s[0] * s[1], s[0] * s[1] - 2 * s[1]],
    ),
}


@pytest.mark.parametrize("method", ["euler", "heun", "rk4"])
@pytest.mark.parametrize("case", ODES)
def test_the_automatic_step_follows_the_reactions(load, case, method):
    rates, start, slope = ODES[case]
    species = {key: {"rate": rate} for key, rate in rates.items()}
    densities = dict(zip(rates, start, strict=True))
    _, last = solve(load(pde(species, None, densities, {"end": 5, "method": method})))
    exact = (
        solve_ivp(slope, (0, 5), start, "LSODA", rtol=1e-10, atol=1e-12).y[:, -1] if slope else 1
    )
    assert abs(last - exact).max() < (0.05 if method == "euler" else 0.01) * np.max(np.abs(exact))


def test_reactions_that_outrun_a_given_step_are_reported(summary):
    spec = pde({"u": {"rate": "-where(t > 4, 15, 1)*u"}}, None, {"u": 1}, {"end": 9, "step": 0.1})
    with pytest.warns(UserWarning, match="too fast for a step of 0.1"):
        assert "too fast" in summary(spec)["warnings"][0]


@pytest.mark.parametrize("space", [LINE, PLANE])
@pytest.mark.parametrize(
    ("rules", "start", "message", "time"),
    [
        ({"rate": "u^2"}, "1 + (abs(x - 3.25) < 0.1)", "'u' blew up", 0.5),
        ({"rate": "-1 + 0.001*sqrt(u)"}, "2 - (abs(x - 3.25) < 0.1)", "'u' became undefined", 1),
        ({"growth": "-1/u"}, "2 - (abs(x - 3.25) < 0.1)", "'u' turned negative", 1),
    ],
)
def test_a_failure_gives_population_time_and_place(load, rules, start, message, time, space):
    species = {"v": {"rate": "-v"}, "u": rules}
    spec = load(pde(species, space, {"u": start, "v": 1}, {"end": 3, "step": 0.0013}))
    with pytest.raises(RunFailure, match=message) as caught:
        solve(spec)
    found = re.search(r"t = ([\d.]+), x = 3\.25", str(caught.value))
    assert float(found[1]) == pytest.approx(time, abs=0.02)


def test_a_rate_of_position_alone(load):
    spec = load(pde({"u": {"rate": "2*x + x*x"}}, LINE, {"u": 0}, {"end": 3}))
    x = spec.space.centres(0)
    np.testing.assert_allclose(solve(spec)[1][0], 3 * (2 * x + x * x))


def test_negative_values_are_allowed_under_rate(load):
    _, last = solve(load(pde({"u": {"rate": -1}}, LINE, {"u": 1}, {"end": 3})))
    np.testing.assert_allclose(last, -2)


def test_an_absent_population_stays_absent_even_at_zero_over_zero(load):
    species = {"p": {"growth": "(1 - exp(-p))/p - 0.5"}}
    _, last = solve(load(pde(species, LINE, {"p": "1e-20*(x < 5)"}, {"end": 2})))
    np.testing.assert_allclose(last[0], [1e-20 * np.e] * 10 + [0] * 10, rtol=1e-3)


@pytest.mark.parametrize("cells", [[2000], [2000, 3]])
def test_the_tail_of_a_front_holds_no_subnormal_numbers(load, cells):
    space = {"size": cells, "cells": cells}
    species = {"n": {"growth": "1 - n", "diffusion": 1}}
    _, last = solve(load(pde(species, space, {"n": "x < 5"}, {"end": 40, "step": 0.05})))
    assert 1e-300 < last[last > 0].min() < 1e-200


def test_spin_up_runs_the_first_type_alone_and_then_splits(run, arrays):
    types = {"n1": {"share": 0.25, "growth": "1 - n"}, "n2": {"rate": "1"}}
    spec = pde(
        {"n": {"types": types}}, None, {"n": 0.1}, {"end": 1, "method": "rk4", "step": 0.007}
    )
    found = arrays(run(spec, {"start.spin_up": 3}))
    settled = 1 / (1 + 9 * np.exp(-3))
    assert found["means/time"][0] == 0
    assert [found["means/n1"][0], found["means/n2"][0]] == pytest.approx(
        [settled / 4, settled * 0.75]
    )
    assert found["means/n2"][-1] == pytest.approx(settled * 0.75 + 1)


def test_random_starts_are_independent_and_follow_the_seed(load):
    species = {key: {"rate": 0} for key in "uvw"}
    start = {"u": "random() - random()", "v": "random()", "w": "noise - random()"}
    space = {"size": [1, 1], "cells": [700, 500]}
    spec = pde(
        species, space, start, {"end": 1, "step": 1}, model={"define": {"noise": "random()"}}
    )
    first, again, other = (solve(load(spec, {"seed": seed}))[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert first.var(axis=(1, 2)) == pytest.approx([1 / 6, 1 / 12, 1 / 6], rel=0.01)
    rows = [*first.reshape(3, -1), other[1].ravel(), np.roll(first[1], 374, 0).ravel()]
    assert abs(np.corrcoef(rows) - np.eye(5)).max() < 0.01


SAVILL = (ROOT / "configs" / "savill_1d_pde.yaml").read_text(encoding="utf-8")


def test_limit_cycle_wave_lays_one_period_round_the_ring(load):
    (r1, r2, p1, p2), _ = solve(load(SAVILL, {"start.spin_up": 0, "time.end": 0.01}))
    r, p = r1 + r2, p1 + p2
    extremes = [r.min(), r.max(), p.min(), p.max()]
    assert extremes == pytest.approx([0.005579, 1.16160, 1.06028, 4.03488], rel=2e-4)
    angle = np.arctan2(p - 2.38846, r - 0.219512)
    assert np.diff(np.unwrap([*angle, angle[0]])).sum() == pytest.approx(-2 * np.pi)
    np.testing.assert_allclose(r2 / r, 0.1)


def test_limit_cycle_wave_needs_a_cycle(load):
    with pytest.raises(SpecError, match=r"start\.pattern: .* come to rest"):
        make_solver(load(SAVILL, {"model.parameters.c": 0.5}))


@pytest.mark.parametrize("path", ["model.parameters.a", "start.densities.p"])
def test_limit_cycle_wave_refuses_huge_numbers(load, path):
    with pytest.raises(SpecError, match="too large to follow"):
        make_solver(load(SAVILL, {path: 1e308}))


def test_limit_cycle_wave_from_an_equilibrium_is_refused(load):
    at_rest = {"model.parameters.c": 0.5, "start.densities": {"r": 1, "p": 2.2 + 1e-15}}
    with pytest.raises(SpecError, match="come to rest"):
        make_solver(load(SAVILL, at_rest))


def test_a_uniform_start_leaves_the_shares_alone(load):
    changes = {"start": {"densities": {"r": 0.3, "p": 2}}, "time.end": 100}
    r1, r2, *_ = solve(load(SAVILL, changes))[1]
    np.testing.assert_allclose(r2 / (r1 + r2), 0.1, rtol=1e-12)


def test_names_do_not_matter(load):
    def final(s, i, beta, gamma):
        species = {s: {"growth": f"-{beta}*{i}"}, i: {"growth": f"{beta}*{s} - {gamma}"}}
        model = {"parameters": {beta: 2, gamma: 0.5}}
        return solve(load(pde(species, None, {s: 0.9, i: 0.1}, {"end": 3}, model=model)))[1]

    for labels in (
        ("S", "I", "beta", "gamma"),
        ("N", "E", "β", "lambda"),
        ("u0", "i", "c0", "exp"),
    ):
        assert np.array_equal(final(*labels), final("a", "b", "c", "d"))
