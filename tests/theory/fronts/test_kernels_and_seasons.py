"""Spreading speeds with kernels, generations, seasons and pulses, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from spatialeco.numerics import Undefined
from spatialeco.spec import SpecError
from spatialeco.theory.entries import compute

LINE, PLANE = {"size": [100], "cells": [50]}, {"size": [100, 100], "cells": [20, 20]}


def least(growth, top):
    bounds, options = (1e-6 * top, top), {"xatol": 1e-12 * top}
    return minimize_scalar(lambda s: growth(s) / s, bounds=bounds, options=options).fun


@pytest.fixture
def fronts(load):
    def fronts(kind, species, parameters=None, space=None, pulses=None, **options):
        model = {"kind": kind, "species": species, "parameters": parameters or {}, "pulses": pulses}
        return compute(
            load({"model": model, "space": space, "theory": {"spreading": options}}), "spreading"
        )

    return fronts


def moth(growth="R/(1 + n)", **dispersal):
    return {"n": {"growth": growth, "dispersal": dispersal}}


@pytest.mark.parametrize(
    ("dispersal", "space", "generating", "top"),
    [
        ({"kernel": "exponential", "range": 10}, None, lambda s: 1 / (1 - 100 * s**2), 0.0999),
        ({"kernel": "exp(-distance/10)"}, PLANE, lambda s: (1 - 100 * s**2) ** -1.5, 0.0999),
        (
            {"kernel": "gaussian", "range": 3, "fraction": 0.1},
            LINE,
            lambda s: 0.9 + 0.1 * np.exp(4.5 * s**2),
            2,
        ),
        ({"kernel": "square", "range": 5}, PLANE, lambda s: np.sinh(5 * s) / (5 * s), 9),
        ({"kernel": "square", "range": 1}, {"size": [9, 9]}, lambda s: (1 + 2 * np.cosh(s)) / 3, 9),
        ({"kernel": "0.5^distance"}, {"size": [3]}, lambda s: 0.25 / (1.25 - np.cosh(s)), 0.69),
    ],
)
def test_one_generation_and_one_kernel(fronts, dispersal, space, generating, top):
    (front,) = fronts("cml", moth(**dispersal), {"R": 2}, space)
    exact = least(lambda s: np.log(2 * generating(s)), top)
    assert (front.speed, front.reverse_speed) == approx((exact, exact), 1e-7)
    assert front.elasticities["R"] == approx(1 / (exact * front.decay), 1e-4)
    assert (front.invaders, front.warnings) == (("n",), ())


def test_a_drift_gives_two_speeds_and_a_strong_growth_the_longest_move(fronts):
    drift, patches = moth(kernel="weights", weights=[1, 2, 7]), {"size": [9]}
    (front,) = fronts("cml", drift, {"R": 1.1}, patches)
    for sign, speed in ((1, front.speed), (-1, front.reverse_speed)):
        moves = sign * np.array([-1, 0, 1])
        exact = least(lambda s, d=moves: np.log(0.11 * np.exp(s * d) @ [1, 2, 7]), 20)
        assert speed == approx(exact, 1e-7)
    assert front.reverse_speed < 0
    (sheer,) = fronts("cml", drift, {"R": 3}, patches)
    assert (sheer.speed, sheer.decay, sheer.elasticities) == (approx(1), None, {"R": 0})


@pytest.mark.parametrize("kernel", ["exp(-sqrt(distance))", "1/(1 + distance^2)"])
def test_a_fat_tail_accelerates_only_if_it_carries_the_invader(fronts, kernel):
    births = {"n": {"rate": f"2*smooth(n, {kernel}) - n - n^2"}}
    for front in (fronts("cml", moth(kernel=kernel), {"R": 2})[0], fronts("pde", births)[0]):
        assert (front.accelerates, front.speed, front.reverse_speed) == (True, None, None)
        assert "accelerates" in front.undefined["speed"]
    crowding = {"n": {"rate": f"n - n*smooth(n, {kernel})", "diffusion": 1}}
    assert fronts("pde", crowding)[0].speed == approx(2)


@pytest.mark.parametrize("length", [1e-9, 1, 1e9])
@pytest.mark.parametrize("rate", [1e-9, 1e6])
def test_a_pde_that_jumps_in_any_units(fronts, length, rate):
    jumps = "r*(convolve(n, exp(-(distance/a)^2/2)/(a*sqrt(2*pi))) - n*n/K)"
    (front,) = fronts("pde", {"n": {"rate": jumps}}, {"r": rate, "a": length, "K": 1 / length})
    assert front.speed == approx(rate * length * np.exp(0.5), 1e-7)
    assert front.elasticities == approx({"r": 1, "a": 1, "K": 0}, abs=1e-4)


def test_a_pattern_that_enters_a_uniform_state_has_the_speed_of_its_saddle(fronts):
    crowding = "smooth(n, distance < 15)"
    _, front = fronts("pde", {"n": {"growth": f"1 - {crowding}", "diffusion": 1}})
    nu = -front.decay + 1j * front.wavenumber
    s, slope = nu**2 - np.sinh(15 * nu) / (15 * nu), 2 * nu - np.cosh(15 * nu) / nu
    assert slope + np.sinh(15 * nu) / (15 * nu**2) == approx(-front.speed, 1e-5)
    assert s.real / front.decay == approx(front.speed, 1e-7) and front.wavenumber > 0.2


def test_seasons_average_the_growth_and_the_movement_of_one_species(fronts):
    summer = {"growth": "where(mod(t, T) < p*T, 3, -1) - n", "advection": "0.5 + cos(2*pi*t/T)"}
    species = {"n": summer | {"diffusion": "2 + 2*sin(2*pi*t/T)"}}
    (front,) = fronts("pde", species, {"p": 0.37, "T": 365}, season="T")
    still = 2 * np.sqrt(2 * 0.48)
    assert (front.speed, front.reverse_speed) == approx((still + 0.5, still - 0.5), 1e-6)
    assert front.elasticities == approx(
        {"p": still / (still + 0.5) * 0.74 / 0.48, "T": 0}, abs=1e-4
    )


def test_stages_that_a_pulse_turns_into_one_another(fronts):
    species = {"seeds": {"rate": "-0.2*seeds"}, "adults": {"growth": "-1 - adults", "diffusion": 1}}
    pulse = {"every": 1, "set": {"seeds": "20*adults", "adults": "seeds"}}
    (front,) = fronts("pde", species, pulses=[pulse])
    assert front.speed == approx(np.sqrt(np.log(20) - 1.2), 1e-7)
    assert (front.invaders, front.frequency) == (("seeds", "adults"), 0)


def test_a_predator_feels_the_mean_of_the_seasonal_cycle_of_its_prey(fronts):
    """Logistic prey have a mean density of their mean growth rate, whatever the seasons."""
    species = {
        "prey": {"growth": "1 + 0.8*sin(2*pi*t/5) - prey - predator", "diffusion": 1},
        "predator": {"growth": "prey - 0.5", "diffusion": 1},
    }
    found = fronts("pde", species, season=5)
    assert [(f.invaders, f.speed) for f in found] == [
        (("prey",), approx(2, 1e-6)),
        (("predator",), approx(np.sqrt(2), 1e-6)),
    ]


def test_a_parasitoid_that_enters_hosts_at_rest_and_on_a_cycle(fronts):
    species = {
        "host": {"growth": "exp(r*(1 - host) - wasp)", "dispersal": {"kernel": "gaussian"}},
        "wasp": {
            "next": "3*host*(1 - exp(-wasp))",
            "dispersal": {"kernel": "gaussian", "range": 2},
        },
    }
    (front,) = fronts("cml", species, {"r": 1}, ahead={"wasp": 0})
    assert (front.speed, front.warnings) == (approx(2 * np.sqrt(2 * np.log(3))), ())
    (front,) = fronts("cml", species, {"r": 2.2}, ahead={"host": 1})
    assert "do not stay" in front.warnings[0]
    host = 0.5
    for _ in range(1000):
        host *= np.exp(2.2 * (1 - host))
    _, front = fronts("cml", species, {"r": 2.2}, season=2)
    assert front.speed == approx(2 * np.sqrt(np.log(9 * host * (2 - host))), 1e-6)


def test_an_elasticity_follows_the_state_ahead_and_own_parameters(fronts):
    rabid = {"rate": "I*(S - m)", "diffusion": "D", "parameters": {"D": 4}}
    species, parameters = {"S": {"rate": "-S*I"}, "I": rabid}, {"m": 0.5, "S0": 2, "unused": 0}
    (front,) = fronts("pde", species, parameters, ahead={"S": "S0"})
    assert (front.speed, front.state_from) == (approx(4 * np.sqrt(1.5)), "near")
    assert front.elasticities.pop("I") == approx({"D": 0.5}, abs=1e-4)
    assert front.elasticities == approx({"m": -1 / 6, "S0": 2 / 3, "unused": 0}, abs=1e-4)


def test_a_parameter_that_cannot_be_changed_has_no_elasticity(fronts):
    species = moth(kernel="square", range="reach", fraction="f")
    (front,) = fronts("cml", species, {"R": 1.2, "reach": 2, "f": 1}, {"size": [9]})
    assert front.elasticities["reach"] is None and 0.3 < front.elasticities["f"] < 0.5
    assert "whole number" in front.undefined["elasticities.reach"]


@pytest.mark.parametrize(
    ("kind", "species", "options", "words"),
    [
        ("pde", {"n": {"growth": "1 + sin(t) - n", "diffusion": 1}}, {}, "option 'season'"),
        ("pde", {"n": {"growth": "1 + sin(t) - n", "diffusion": 1}}, {"season": 5}, "differs"),
        ("pde", {"n": {"growth": "1 - mean(n)", "diffusion": 1}}, {}, "uses mean"),
        ("pde", {"n": {"growth": "1 - n", "diffusion": 1}}, {"ahead": {"n": 1}}, "not unstable"),
        ("cml", moth("2/(1 + n)", kernel="global"), {}, "everywhere at once"),
        ("cml", moth("4*n/(1 + n^2)/(1 + n)^9"), {}, "front_speed"),
        (
            "cml",
            {sex: {"next": "where(m > 0, 3*m*f/(m + f), 0)"} for sex in "mf"},
            {},
            "proportions",
        ),
    ],
)
def test_a_model_without_a_linear_speed_says_why(fronts, kind, species, options, words):
    with pytest.raises(Undefined, match=words):
        fronts(kind, species, space=LINE, **options)


def test_a_state_ahead_names_species(fronts):
    with pytest.raises(SpecError, match="'m' is not a species"):
        fronts("cml", moth("2"), ahead={"m": 1})


def test_a_linear_speed_that_is_not_the_one_selected_says_so(fronts):
    (pushed,) = fronts("pde", {"n": {"growth": "(1 - n)*(1 + 8*n)", "diffusion": 1}})
    assert (pushed.speed, pushed.pushed_speed) == (approx(2), approx(2.5, 2e-3))
    assert "pushed" in pushed.warnings[0]
    (threshold,) = fronts("pde", {"n": {"growth": "(1 - n)*(n - 0.3)", "diffusion": 1}})
    assert "bistable" in threshold.warnings[0]
    allee = {"n": {"growth": "(1 - n)*(1 + 8*n) + sin(2*pi*t)", "diffusion": 1}}
    assert "may be pushed" in fronts("pde", allee, season=1)[0].warnings[0]


def test_the_current_that_stops_a_front_is_a_threshold(load):
    jumps = {"n": {"rate": "smooth(n, exp(-distance)) - n^2", "advection": "v"}}
    search = {
        "parameter": "v",
        "quantity": "spreading.0.reverse_speed",
        "range": [1, 4],
        "points": 2,
    }
    model = {"kind": "pde", "parameters": {"v": 1}, "species": jumps}
    spec = load({"model": model, "theory": {"spreading": {}, "threshold": search}})
    assert compute(spec, "threshold").value == approx(np.sqrt(27) / 2, 1e-8)
