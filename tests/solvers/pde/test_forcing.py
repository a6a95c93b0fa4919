"""No event is stepped over, wherever in the equations it is written."""

import re

import numpy as np
import pytest
from numpy import cos, exp, pi, sin, sqrt

from tests.solvers.pde.controlled import Run, line, only, spec_of
from tests.solvers.pde.twin import laplacian

CLOSED = [["reflecting"] * 2]


@pytest.mark.parametrize("name", ["auto", "rkc", "rodas4"])
@pytest.mark.parametrize(
    ("species", "start", "end", "exact"),
    [
        (
            "-0.01*n + 100*(101 < t < 102)",
            10,
            365,
            10 * exp(-3.65) + 1e4 * (exp(-2.63) - exp(-2.64)),
        ),
        (
            "-0.01*n + 100*exp(-((t - 101.5)/0.4)^2)",
            10,
            365,
            10 * exp(-3.65) + 40 * sqrt(pi) * exp(-2.635),
        ),
        ("1 - cos(2*pi*t) - 0.001*n", 0, 100, 1000 * (1 - exp(-0.1))),
        ({"growth": "log(2) - log(2)/0.01*(0.51 <= mod(t, 1) < 0.52)"}, 1, 20, 1),
    ],
    ids=["a day of stocking", "a smooth pulse", "a seasonal source", "a yearly cull"],
)
def test_brief_and_seasonal_events(monkeypatch, name, species, start, end, exact):
    run = Run(spec_of({"n": species}, {"n": start}, end, time=only(monkeypatch, name)), 1)
    assert run.frames[-1, 0] == pytest.approx(exact, rel=1e-3)
    assert not run.warnings


@pytest.mark.parametrize("unit", [1e-9, 1, 3.15e7])
@pytest.mark.parametrize(
    ("source", "total"),
    [
        ("1e4*max(0, 1 - 1e4*abs(s - 37.3))", 1),
        ("1e-4/pi/((s - 37.3)^2 + 1e-8)", 1),
        ("where(floor(10*s) == 373, 10, 0)", 1),
        ("sin(2*pi*s) > 0.999999", 100 * np.arccos(0.999999) / pi),
        ("exp(-1e6*sin(pi*(s - 0.3))^2)", 100 / sqrt(1e6 * pi)),
        ("1000*(1 + 0*n)*(n + s > n + 37.3)*(s < 37.301)", 1),
    ],
)
def test_the_whole_of_a_narrow_source_arrives_in_any_unit_of_time(source, total, unit):
    rate = re.sub(r"\bs\b", "(t/unit)", f"({source})/unit")
    run = Run(spec_of({"n": rate}, {"n": 0}, 100 * unit, unit=unit), 1)
    assert run.frames[-1, 0] == pytest.approx(total, rel=1e-3)


@pytest.mark.parametrize(
    ("diffusion", "total"), [("0.1*(1 - cos(2*pi*t))", 10), ("1000*(41.3 < t < 41.31)", 10)]
)
def test_movement_in_season(diffusion, total):
    species = {"u": {"rate": 0, "diffusion": diffusion}}
    run = Run(spec_of(species, {"u": "sin(pi*x/20)"}, 100, line(20, 20, "absorbing")), 1)
    shape = sin(pi * (np.arange(20) + 0.5) / 20)
    run.check([shape, shape * exp(-total * (2 - 2 * cos(pi / 20)))])


@pytest.mark.parametrize(
    ("current", "drift"), [("0.15*cos(2*pi*t)", 0), ("200*(41.3 < t < 41.31)", 2)]
)
def test_a_current_in_season_carries_the_centre_as_far_as_its_integral(current, drift):
    species = {"u": {"rate": 0, "advection": [current]}}
    u = Run(spec_of(species, {"u": "exp(-(x - 10)^2/2)"}, 100, line(24, 240)), 1).frames[-1, 0]
    assert np.average(np.arange(0.05, 24, 0.1), weights=u) == pytest.approx(10 + drift, abs=5e-3)


def test_a_side_that_lets_individuals_in_for_a_moment():
    space = line(10, 50, {"left": {"flux": "300*(41.3 < t < 41.31)"}})
    run = Run(spec_of({"u": {"rate": 0, "diffusion": 0.1}}, {"u": 0}, 100, space))
    assert run.frames[-1].sum() * 0.2 == pytest.approx(3, rel=1e-6)


def test_a_side_that_is_held_for_a_moment():
    space = line(10, 50, {"left": "5*(41.3 < t < 41.4)"})
    run = Run(spec_of({"u": {"rate": 0, "diffusion": 0.1}}, {"u": 0}, 100, space))

    def slope(t, u):
        return 0.1 * laplacian(u, [0.2], [[5 * (41.3 < t < 41.4), "reflecting"]])

    run.check(run.by_scipy(slope, [41.3, 41.4]))


def test_an_empty_line_fills_from_a_held_side_by_crowding_alone():
    run = Run(spec_of({"u": "ddx(u*ddx(u))"}, {"u": 0}, 5, line(10, 100, {"left": 1})))
    assert run.frames[-1].mean() == pytest.approx(0.19845, rel=5e-3)
    assert run.frames.min() == 0


@pytest.mark.parametrize("cells", [[40], [5, 40]])
def test_a_narrow_strip_that_sweeps_over_the_habitat_visits_every_cell(cells):
    along = "xy"[len(cells) - 1]
    species = {"u": {"growth": f"-1e4*(abs({along} - 0.5*(t - 30)) < 2.5e-5)"}}
    space = {"size": [10] * len(cells), "cells": cells}
    run = Run(spec_of(species, {"u": 1}, 100, space), 1)
    np.testing.assert_allclose(run.frames[-1], exp(-1), rtol=1e-3)


def test_a_population_follows_a_moving_habitat():
    species = {"u": {"growth": "where(abs(x - 5 - 0.7*t) < 2, 1, -1) - u", "diffusion": 0.5}}
    run = Run(spec_of(species, {"u": "1*(abs(x - 5) < 2)"}, 15, line(20, 40)))
    x = np.arange(0.25, 20, 0.5)

    def slope(t, u):
        growth = np.where(abs(x - 5 - 0.7 * t) < 2, 1, -1) - u
        return u * growth + 0.5 * laplacian(u, [0.5], CLOSED)

    crossings = np.round((np.append(x - 3, x - 7)) / 0.7, 14)
    run.check(run.by_scipy(slope, crossings[(crossings > 0) & (crossings < 15)]))


@pytest.mark.parametrize("unit", [1e-9, 1])
def test_a_window_between_two_steep_ramps(unit):
    rate = "500*(tanh(1e5*(t/unit - 37.3)) - tanh(1e5*(t/unit - 37.301)))/unit"
    run = Run(spec_of({"n": rate}, {"n": 0}, 100 * unit, unit=unit), 1)
    assert run.frames[-1, 0] == pytest.approx(1, rel=1e-3)


def test_a_smooth_pulse_that_comes_to_each_place_at_its_own_time():
    species = {"u": "exp(-((t - 10*x)/0.01)^2)/0.01/sqrt(pi)"}
    run = Run(spec_of(species, {"u": 0}, 110, line(10, 40)), 1)
    np.testing.assert_allclose(run.frames[-1], 1, rtol=1e-3)


def test_a_window_in_a_density_that_counts_degree_days():
    run = Run(spec_of({"warmth": 1, "n": "1*(101 < warmth < 102)"}, {"warmth": 0, "n": 1}, 365), 1)
    assert run.frames[-1, 1] == pytest.approx(2, rel=1e-3)


def test_a_fast_follower_of_a_forcing_that_touches_zero():
    run = Run(spec_of({"n": "1e6*(1 + sin(t) - n)"}, {"n": 1}, 30))
    run.check(1 + sin(run.times))
