import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.theory.entries import compute
from spatialeco.theory.fronts.selection import faster_front
from tests.theory.units import Units

ROOT2 = math.sqrt(2)
COMPETITORS = {
    "u": {"growth": "1 - u - 2*v", "diffusion": 1},
    "v": {"growth": "1 - v - 3*u", "diffusion": 1},
}


@pytest.fixture
def front(load):
    def front(species, kind="pde", options=None, **sections):
        spec = {"model": {"kind": kind, "species": species}, **sections}
        return compute(load(spec | {"theory": {"front_speed": options or {}}}), "front_speed")

    return front


def marched(step, state, spacing, times):
    """The speed of the first row's front between two counts of steps, from what lies behind it."""
    totals = []
    for _ in range(times[1] + 1):
        totals.append(state[0].sum() * spacing / state[0, 0])
        state = step(state)
    return (totals[times[1]] - totals[times[0]]) / (times[1] - times[0])


@pytest.mark.parametrize(
    ("rules", "speed", "kind"),
    [
        ({"growth": "1 - n"}, 2, "pulled"),
        ({"growth": "(1 - n)*(1 + 1.9*n)"}, 2, "pulled"),
        ({"growth": "(1 - n)*(1 + 2.2*n)"}, 1.1**0.5 + 1.1**-0.5, "pushed"),  # Hadeler and Rothe
        ({"growth": "n*(1 - n)"}, 1 / ROOT2, "pushed"),
        ({"growth": "(1 - n)*(n - 0.4)"}, 0.1 * ROOT2, "bistable"),
        ({"growth": "(1 - n)*(n - 0.5)"}, 0, "bistable"),
        ({"growth": "(1 - n)*(n - 0.8)"}, -0.3 * ROOT2, "bistable"),
        ({"growth": "1 - n^2", "diffusion": "n^2"}, 3**-0.5, "pushed"),
        ({"rate": "n*(1 - n) + lap(n^2)/2", "diffusion": 0}, 1 / ROOT2, "pushed"),
        ({"rate": "(n > 0.25) - n"}, 2 / 3**0.5, "bistable"),  # McKean
    ],
)
def test_exact_speeds(front, rules, speed, kind):
    found = front({"n": {"diffusion": 1} | rules})
    assert (found.speed, found.type) == (pytest.approx(speed, rel=1e-4), kind)
    assert (found.ahead, found.behind, found.warnings) == ({"n": 0}, {"n": pytest.approx(1)}, ())


def test_the_profile(front):
    profile = front({"n": {"growth": "(1 - n)*(n - 0.2)", "diffusion": 1}}).profile
    assert profile["n"] == pytest.approx(1 / (1 + np.exp(profile["x - ct"] / ROOT2)), abs=0.01)


def test_a_current_that_grows_with_density_pushes_one_way(front):
    """Murray's n' + k n n_x = n(1 - n) + n_xx has the speed k/2 + 2/k if k > 2."""
    found = front({"n": {"growth": "1 - n", "diffusion": 1, "advection": ["2*n - 7"]}})
    assert (found.speed, found.reverse_speed) == pytest.approx((2.5 - 7, 2 + 7))


def test_an_epidemic_leaves_its_final_size(front):
    species = {"S": {"rate": "-S*I"}, "I": {"rate": "I*(S - 0.5)", "diffusion": 1}}
    found = front(species, options={"ahead": {"S": 1}})
    left = brentq(lambda s: s - math.exp(2 * (s - 1)), 0.01, 0.9)
    assert (found.speed, found.type, found.species) == (pytest.approx(ROOT2), "pulled", "I")
    assert found.behind == pytest.approx({"S": left, "I": 0}, abs=1e-4)
    with pytest.raises(Undefined, match="'ahead'"):
        front(species)
    with pytest.raises(Undefined, match="no front was found"):
        front(species, options={"ahead": {"S": 0.4}})


def test_an_infection_that_needs_two_contacts(front):
    """The sum is 1 everywhere, so I' = I^2 (1 - I) + I_xx."""
    species = {"S": {"rate": "-S*I^2", "diffusion": 1}, "I": {"rate": "S*I^2", "diffusion": 1}}
    found = front(species, options={"ahead": {"S": 1, "I": 0}})
    assert (found.speed, found.type) == (pytest.approx(1 / ROOT2, rel=1e-5), "pushed")


def test_a_wake_that_oscillates(front):
    species = {
        "h": {"growth": "1 - h - p/(h + 0.2)", "diffusion": 1},
        "p": {"growth": "0.15*h/(h + 0.2) - 0.05", "diffusion": 1},
    }
    found = front(species)
    assert (found.speed, found.type) == (pytest.approx(2 * math.sqrt(0.075)), "pulled")


@pytest.mark.parametrize(("a", "b", "r", "kind"), [(2, 3, 1, "bistable"), (0.9, 5, 5, "pushed")])
def test_competitors_against_plain_time_steps(front, a, b, r, kind):
    def step(state):
        (u, v), padded = state, np.pad(state, ((0, 0), (1, 1)), "edge")
        reactions = [u * (1 - u - a * v), r * v * (1 - v - b * u)]
        return state + 0.002 * (np.diff(padded, 2) / 0.01 + reactions)

    left = np.arange(700) < 200
    speed = marched(step, np.array([left, ~left]) * 1.0, 0.1, (8000, 10_000)) / 0.002
    species = {
        "u": {"growth": f"1 - u - {a}*v", "diffusion": 1},
        "v": {"growth": f"{r}*(1 - v - {b}*u)", "diffusion": 1},
    }
    found = front(species)
    assert (found.speed, found.type, found.species) == (pytest.approx(speed, rel=3e-3), kind, "u")


def test_the_start_says_who_is_behind(front):
    start = {"densities": {"u": "x > 5", "v": "x < 5"}}
    found = front(COMPETITORS, space={"size": [10], "cells": [50]}, start=start)
    assert (found.species, found.speed) == ("v", pytest.approx(-front(COMPETITORS).speed))


@pytest.mark.parametrize("seed", range(2))
def test_units(front, load, seed):
    units = Units.drawn(seed, COMPETITORS)
    spec = units.spec({"model": {"kind": "pde", "species": COMPETITORS}})
    found = compute(load(spec | {"theory": {"front_speed": {}}}), "front_speed")
    assert found.speed * units.time / units.length == pytest.approx(front(COMPETITORS).speed, 1e-5)


def test_fronts_that_follow_one_another(front):
    """The budworm's refuge spreads faster than its outbreak can follow."""
    species = {"n": {"growth": "0.5*(1 - n/12) - n/(1 + n^2)", "diffusion": 1}}
    assert front(species).behind["n"] == pytest.approx(0.70384, rel=1e-4)
    assert front(species, options={"ahead": {"n": 0.7}}).type == "bistable"
    with pytest.raises(Undefined, match="no single front joins"):
        front(species, options={"ahead": {"n": 0}, "behind": {"n": 9}})


def test_dispersal_by_a_kernel(front):
    """Convolving with this kernel inverts 1 - d2/dx2, so a second species can stand for it."""
    allee = "- n + n*(1 - n)*(n - 0.3)"
    found = front({"n": {"rate": f"convolve(n, exp(-distance)/2) {allee}"}})
    twin = front({"n": {"rate": f"w {allee}"}, "w": {"rate": "1e5*(n - w)", "diffusion": 1e5}})
    assert found.speed == pytest.approx(twin.speed, rel=1e-3)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"growth": "-1 - n", "diffusion": 1}, "no front was found"),
        ({"growth": "-log(n)", "diffusion": 1}, "no derivative"),
        ({"growth": "1 - n"}, "nothing diffuses"),
        ({"growth": "sin(t) - n", "diffusion": 1}, "depends on t"),
    ],
)
def test_no_front(front, rules, words):
    with pytest.raises(Undefined, match=words):
        front({"n": rules})


def test_the_faster_front(pde):
    def faster(growth):
        return faster_front(Model(pde({"n": {"growth": growth, "diffusion": 1}})), np.zeros(1))

    assert faster("(1 - n)*(1 + 8*n)") == pytest.approx(2.5)
    assert faster("1 - n") is faster("(1 - n)*(1 + 1.5*n)") is faster("(1 - n)*(n - 0.1)") is None


# ---- Generations ----

LINE = {"size": [100], "cells": [100]}
GAUSSIAN = {"kernel": "gaussian", "range": 3}


@pytest.mark.parametrize("threshold", [0.2, 0.9])
def test_the_threshold_of_kot_lewis_and_van_den_driessche(front, threshold):
    found = front({"n": {"next": f"n > {threshold}", "dispersal": GAUSSIAN}}, "cml", space=LINE)
    speed = NormalDist(0, 3).inv_cdf(1 - threshold)
    assert (found.speed, found.type) == (pytest.approx(speed, rel=2e-3), "bistable")


def test_pulled_generations_with_chaos_behind(front):
    found = front({"n": {"growth": "exp(3*(1 - n))", "dispersal": GAUSSIAN}}, "cml", space=LINE)
    assert (found.speed, found.type) == (pytest.approx(3 * math.sqrt(6)), "pulled")


def test_pushed_generations_against_plain_iteration(front):
    weights = np.exp(-((np.arange(-60, 61) / 2) ** 2) / 18)

    def step(state):
        grown = state[0] * (1.2 + 8 * state[0]) / (1 + 8.2 * state[0] ** 2)
        return np.convolve(np.pad(grown, 60, "edge"), weights / weights.sum(), "valid")[None]

    speed = marched(step, (np.arange(1200) < 100)[None] * 1.0, 0.5, (60, 120))
    rules = {"growth": "(1.2 + 8*n)/(1 + 8.2*n^2)", "dispersal": GAUSSIAN}
    for space in (LINE, {"size": [100, 100], "cells": [50, 50]}):
        found = front({"n": rules}, "cml", space=space)
        assert (found.speed, found.type) == (pytest.approx(speed, rel=5e-4), "pushed")


def test_a_lattice_can_pin_a_front(front):
    def found(fraction):
        rules = {"next": "9*n^2/(1 + 8*n^2)", "dispersal": {"fraction": fraction}}
        return front({"n": rules}, "cml", space={"size": [50]})

    assert found(0.02).speed == 0 < found(0.9).speed


def test_a_lattice_with_a_wind(front):
    weights = np.array([0.1, 0.5, 0.4])
    rules = {
        "growth": "1.1/(1 + n)",
        "dispersal": {"kernel": "weights", "weights": [0.1, 0.5, 0.4]},
    }
    found = front({"n": rules}, "cml", space={"size": [50]})

    def speed(moves):
        def ratio(s):
            return math.log(1.1 * weights @ np.exp(s * np.array(moves))) / s

        return minimize_scalar(ratio, bounds=(0.01, 9)).fun

    assert (found.speed, found.reverse_speed) == pytest.approx(
        (speed([-1, 0, 1]), speed([1, 0, -1]))
    )
