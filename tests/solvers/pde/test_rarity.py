"""Rare is not zero, and zero is not rare: troughs, fronts, empty space, signs and totals."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import expit
from scipy.stats import poisson

from tests.solvers.pde.controlled import SCHEMES, Run, line, only, spec_of
from tests.solvers.pde.twin import laplacian

CLOSED = [["reflecting"] * 2] * 2
STIFF = ["auto", "rkc", "rkg2", "rodas4", "ros34pw2"]


def test_bacteria_use_up_their_substrate_and_no_more():
    species = {"s": "-b*s/(s + 0.001)", "b": {"growth": "s/(s + 0.001)"}}
    run = Run(spec_of(species, {"s": 10, "b": 0.01}, 24), 200)
    np.testing.assert_allclose(run.frames.sum(axis=1), 10.01, rtol=1e-12)
    assert 0 <= run.frames[:, 0].min() <= run.frames[-1, 0] < 1e-6


@pytest.mark.parametrize("depth", [70, 500])
@pytest.mark.parametrize("name", ["auto", "rodas4"])
def test_a_population_recovers_from_a_trough_of_many_decades(monkeypatch, name, depth):
    """The fast follower makes the run stiff."""
    species = {"n": {"growth": "-depth*pi*sin(2*pi*t)"}, "follower": "1e6*(1 + n - follower)"}
    time = only(monkeypatch, name)
    run = Run(spec_of(species, {"n": 1, "follower": 2}, 2, time=time, depth=depth), 8)
    exact = np.exp(-depth * np.sin(np.pi * run.times) ** 2)
    np.testing.assert_allclose(run.frames[:, 0], exact, rtol=1e-3)


def test_a_population_with_stages_recovers_too():
    species = {"young": "20*(t > 40)*adult - 3*young", "adult": "young - 2*adult", "other": "0"}
    run = Run(spec_of(species, {"young": 1, "adult": 1, "other": 1}, 80), 2)
    low = expm(40 * np.array([[-3, 0], [1, -2]])) @ [1, 1]
    high = expm(40 * np.array([[-3, 20], [1, -2]])) @ low
    assert low.max() < 1e-30 and high.min() > 0.1
    np.testing.assert_allclose(run.frames[1:, :2], [low, high], rtol=1e-3)


@pytest.mark.parametrize("name", STIFF)
@pytest.mark.parametrize("stages", [False, True])
def test_a_trough_in_one_part_of_a_line_recovers_on_time(monkeypatch, name, stages):
    """The left stays common, and is too far away to rescue the right."""
    loss = "8*(x > 10)*(t < 10)"
    species = {"n": {"growth": f"1 - n - {loss}", "diffusion": 1e-4}}
    if stages:
        species = {
            "n": {"rate": f"50*young - n*(1 + n + {loss})", "diffusion": 1e-4},
            "young": "2*n - 50*young",
        }
    start = dict.fromkeys(species, 1)
    run = Run(spec_of(species, start, 84, line(40, 20), only(monkeypatch, name)), 84)
    x = np.arange(1, 40, 2)

    def slope(t, u):
        n, young = u[0], u[-1]
        change = 1e-4 * laplacian(n, [2], CLOSED) - n * (n + 8 * (x > 10) * (t < 10))
        return [change + 50 * young - n, 2 * n - 50 * young] if stages else change + n

    exact = run.by_scipy(slope, [10], atol=1e-60)
    assert exact[:, 0, -1].min() < 1e-28 and exact[-1, 0, -1] > 0.5
    run.check(exact)


@pytest.mark.parametrize(("cells", "length", "end"), [(300, 300, 120), (600, 60, 25)])
def test_a_pulled_front_is_where_it_should_be(cells, length, end):
    species = {"u": {"growth": "1 - u", "diffusion": 1}}
    run = Run(spec_of(species, {"u": "1*(x < 5)"}, end, line(length, cells)))

    def slope(_, u):
        return u * (1 - u) + laplacian(u, [length / cells], CLOSED)

    run.check(run.by_scipy(slope, atol=1e-60, lband=1, uband=1, first_step=1e-12))
    assert run.frames.min() >= 0


@pytest.mark.parametrize("name", STIFF)
@pytest.mark.parametrize("cells", [[30], [6, 30]])
def test_nothing_crosses_a_barrier_and_the_absent_stay_absent(monkeypatch, name, cells):
    along = "xy"[cells.index(30)]
    species = {
        "n": {"growth": "5*(1 - n) - absent", "diffusion": 1},
        "absent": {"growth": "5*n", "diffusion": 2},
    }
    space = {"size": [n / 3 for n in cells], "cells": cells, "habitat": f"abs({along} - 5) > 0.3"}
    start = {"n": f"1*({along} < 2)", "absent": 0}
    run = Run(spec_of(species, start, 50, space, only(monkeypatch, name)))
    near = run.spec.place_values()[along] < 5
    assert not (run.frames[:, 0] * ~near).any() and not run.frames[:, 1].any()
    assert run.frames.min() == 0 and run.frames[-1].max() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("name", STIFF)
@pytest.mark.parametrize("cells", [[60], [12, 10]])
def test_a_closed_system_keeps_its_total_and_its_signs(monkeypatch, name, cells):
    species = {
        "s": {"rate": "0.1*b - 5*b*s/(s + 0.01)", "diffusion": "1 + x"},
        "b": {"growth": "5*s/(s + 0.01) - 0.1", "diffusion": 0.01},
    }
    space = {"size": [3] * len(cells), "cells": cells}
    start = {"s": "1*(x > 1)", "b": "0.1*(x < 0.5)*random()"}
    run = Run(spec_of(species, start, 10, space, only(monkeypatch, name)), 300)
    totals = run.frames.reshape(301, -1).sum(axis=1)
    np.testing.assert_allclose(totals, totals[0], rtol=1e-11)
    assert run.frames.min() >= 0


@pytest.mark.parametrize("name", ["auto", *list(SCHEMES)[3:]])
@pytest.mark.parametrize("nudge", [1e-4, 1e-7, 1e-10])
def test_a_tiny_disturbance_leaves_an_unstable_state_on_time(monkeypatch, name, nudge):
    species = {"n": "(n - 1)*(2 - n)", "follower": "1e6*(n - follower)"}
    end, start = 10 - np.log(nudge), {"n": 1 + nudge, "follower": 1}
    run = Run(spec_of(species, start, float(end), time=only(monkeypatch, name)), 40)
    exact = 1 + expit(run.times + np.log(nudge / (1 - nudge)))
    np.testing.assert_allclose(run.frames[:, 0], exact, atol=2e-3)


@pytest.mark.parametrize("nudge", [1e-3, 1e-6, 1e-9])
def test_a_tiny_disturbance_grows_into_a_turing_pattern_on_time(nudge):
    species = {
        "u": {"rate": "0.1 - u + u^2*v", "diffusion": 1},
        "v": {"rate": "0.9 - u^2*v", "diffusion": 20},
    }
    run = Run(spec_of(species, {"u": f"1 + {nudge}*cos(pi*x/6)", "v": 0.9}, 120, line(6, 30)), 60)

    def slope(_, state):
        (u, v), (du, dv) = state, laplacian(state, [0.2], CLOSED[:1])
        return [0.1 - u + u * u * v + du, 0.9 - u * u * v + 20 * dv]

    exact = run.by_scipy(slope, rtol=1e-13, atol=1e-15, method="LSODA", max_step=0.05)
    assert np.ptp(exact[-1, 0]) > 1
    run.check(exact)


@pytest.mark.parametrize("name", ["auto", "rodas4"])
def test_births_pass_from_exactly_zero_down_a_long_chain(monkeypatch, name):
    species = {"n0": "-n0"} | {f"n{k}": f"n{k - 1} - n{k}" for k in range(1, 12)}
    start = dict.fromkeys(species, 0) | {"n0": 1}
    run = Run(spec_of(species, start, 15, line(1, 4), only(monkeypatch, name)))
    exact = poisson.pmf(np.arange(12), run.times[:, None])
    run.check(np.repeat(exact, 4))
    assert run.frames.min() >= 0 and run.details["steps"] < 20_000
