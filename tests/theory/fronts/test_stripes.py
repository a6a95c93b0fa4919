"""Spreading speeds in periodic habitats, against transfer matrices and dense matrices."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.optimize import brentq, minimize_scalar

from spatialeco.numerics import Undefined
from spatialeco.theory.entries import compute

STRIPES = {
    "model": {
        "kind": "pde",
        "parameters": {"good": 2, "bad": 1, "r": -0.5, "D": 0.5},
        "define": {"inside": "mod(x, good + bad) < good"},
        "species": {"n": {"growth": "where(inside, 1, r) - n", "diffusion": "where(inside, 1, D)"}},
    },
    "space": {"size": [30], "cells": [30]},
    "theory": {"spreading": {"period": "good + bad", "elasticities": False}},
}


def by_transfer_matrix(good=2, bad=1, r=-0.5, D=0.5):
    """A solution that grows at the rate s falls by exp(decay * period) across each period."""

    def half_trace(s):
        across = [
            expm(w * np.array([[0, 1 / d], [s - g, 0]])) for w, g, d in ((good, 1, 1), (bad, r, D))
        ]
        return np.trace(across[0] @ across[1]) / 2

    rates = np.linspace(1, r, 2000)
    below = next(k for k, s in enumerate(rates) if half_trace(s) < 1)
    lowest = brentq(lambda s: half_trace(s) - 1, rates[below], rates[below - 1]) + 1e-9
    return minimize_scalar(
        lambda s: s * (good + bad) / np.arccosh(half_trace(s)),
        bounds=(lowest, 5),
        options={"xatol": 1e-9},
    ).fun


@pytest.fixture
def front(load):
    return lambda values=None, spec=STRIPES: compute(load(spec, values), "spreading")[0]


@pytest.mark.parametrize(
    "values", [{}, {"good": 1.2345, "bad": 0.0321, "r": -9}, {"good": 40, "bad": 17.7}]
)
def test_stripes_of_any_width_whatever_the_cells(front, values):
    found = front({f"model.parameters.{key}": value for key, value in values.items()})
    exact = by_transfer_matrix(**values)
    assert (found.speed, found.reverse_speed) == approx((exact, exact), 1e-4)


def test_elasticities_to_the_widths_of_the_stripes_too(front):
    found, exact = front({"theory.spreading.elasticities": True}), by_transfer_matrix()
    for key, value in STRIPES["model"]["parameters"].items():
        low, high = (by_transfer_matrix(**{key: value * k}) for k in (0.999, 1.001))
        assert found.elasticities[key] == approx((high - low) / 0.002 / exact, abs=1e-3)


def test_seasons_and_pulses_that_are_the_same_everywhere_only_shift_the_growth(front):
    values = {"model.species.n.growth": "where(inside, 1, r) + log(2) + 2*sin(2*pi*t) - n"}
    values |= {"model.pulses": [{"every": 1, "set": {"n": "n/2"}}], "theory.spreading.season": 1}
    assert front(values).speed == approx(by_transfer_matrix(), 5e-4)


def test_a_current_and_a_plane(front):
    values = {
        "model.species.n": {"growth": "1 + 1e-9*inside - n", "diffusion": 1, "advection": [0.5, 0]}
    }
    found = front(values | {"space": {"size": [30, 500], "cells": [30, 5], "boundary": "periodic"}})
    assert (found.speed, found.reverse_speed) == approx((2.5, 1.5), 1e-5)


def test_a_habitat_that_varies_along_y_too(front):
    """Growth that is a sum of parts in x and y separates, and that in y adds its eigenvalue."""
    y = (np.arange(6) + 0.5) / 2
    second = 4 * (np.roll(np.eye(6), 1, 0) + np.roll(np.eye(6), -1, 0) - 2 * np.eye(6))
    gain = np.linalg.eigvalsh(second + np.diag(y)).max()
    values = {
        "model.species.n": {"growth": f"where(inside, 1, r) + y - {gain} - n", "diffusion": 1}
    }
    found = front(values | {"space": {"size": [30, 3], "cells": [30, 6], "boundary": "periodic"}})
    assert found.speed == approx(by_transfer_matrix(D=1), 2e-4)


def test_a_predator_among_prey_that_follow_the_stripes(front):
    species = {
        "prey": {"growth": "where(inside, 3, 1.5) - prey - n"},
        "n": {"growth": "prey - 2", "diffusion": "where(inside, 1, D)"},
    }
    found = front({"model.species": species, "theory.spreading.ahead": {"prey": 2}})
    assert (found.speed, found.state["prey"]) == approx((by_transfer_matrix(), 2.5), 3e-3)


def test_generations_with_a_laplace_kernel(front):
    """Its kernel is a Green's function, so the growth at a multiplier solves Hill's equation."""

    def speed(log):
        across = [
            expm(w * np.array([[0, 1], [1 - g / np.exp(log), 0]])) for w, g in ((2, 3), (1, 0.5))
        ]
        return 3 * log / np.arccosh(np.trace(across[0] @ across[1]) / 2)

    moth = {"growth": "where(inside, 3, 0.5)/(1 + n)", "dispersal": {"kernel": "exponential"}}
    exact = minimize_scalar(speed, bounds=(0.9, 4)).fun
    assert front({"model.kind": "cml", "model.species.n": moth}).speed == approx(exact, 3e-4)
    direct = {"next": "smooth(where(inside, 3, 0.5)*n/(1 + n), exp(-distance))"}
    assert front({"model.kind": "cml", "model.species.n": direct}).speed == approx(exact, 3e-4)


def test_patches_that_take_turns(front):
    moth = {"growth": "where(mod(x, 2) < 1, 2, 0.5)/(1 + n)", "dispersal": {"range": 1}}
    spec = {"model": {"kind": "cml", "species": {"n": moth}}, "space": {"size": [20]}}

    def speed(s):
        return (
            np.log(
                np.linalg.eigvals(
                    np.array([[1, 2 * np.cosh(s)], [2 * np.cosh(s), 1]]) * [2, 0.5] / 3
                ).max()
            )
            / s
        )

    exact = minimize_scalar(speed, bounds=(0.01, 9)).fun
    assert front({"theory.spreading.period": 2}, spec).speed == approx(exact, 1e-6)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"theory.spreading": {}}, "depends on x; if that repeats along x, give .* 'period'"),
        ({"theory.spreading.period": 2}, "do not repeat"),
        ({"model.define.inside": "mod(x, 3) < 2 and x < 20"}, "do not repeat"),
        ({"space.habitat": "x < 20"}, "the habitat does not repeat"),
        ({"model.parameters.r": -9}, "no non-negative state is unstable"),
    ],
)
def test_a_habitat_without_a_speed_says_why(front, values, words):
    with pytest.raises(Undefined, match=words):
        front(values)


def test_a_barrier_stops_a_front(front):
    found = front({"model.parameters.D": 0})
    assert found.speed is None and "cannot" in found.undefined["speed"]


def test_a_gap_that_is_wider_than_the_longest_move_stops_a_front(front):
    moth = {"next": "smooth(3*inside*n/(1 + n), distance < 0.4)"}
    assert front({"model.kind": "cml", "model.species.n": moth}).speed is None


@pytest.mark.parametrize("pulses", [None, [{"every": 0.5, "set": {"n": "n"}}]])
def test_births_at_a_laplace_distance_in_continuous_time(front, pulses):
    """As for generations, with 1 + the growth rate in place of the multiplier."""

    def speed(s):
        across = [expm(w * np.array([[0, 1], [1 - g / (1 + s), 0]])) for w, g in ((2, 3), (1, 0.5))]
        return 3 * s / np.arccosh(np.trace(across[0] @ across[1]) / 2)

    births = {"rate": "smooth(where(inside, 3, 0.5)*n, exp(-distance)) - n - n^2"}
    found = front({"model.species.n": births, "model.pulses": pulses})
    assert found.speed == approx(minimize_scalar(speed, bounds=(1.5, 9)).fun, 5e-4)


def test_stripes_in_other_units(front):
    length, time = 1e-7, 1e8
    species = {
        "growth": f"where(inside, 1, r)/{time} - 1e9*n",
        "diffusion": f"where(inside, 1, D)*{length**2 / time}",
    }
    values = {"model.parameters.good": 2 * length, "model.parameters.bad": length}
    found = front(values | {"model.species.n": species, "space.size": [30 * length]})
    assert found.speed * time / length == approx(by_transfer_matrix(), 1e-5)
