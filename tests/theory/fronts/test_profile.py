import math

import numpy as np
import pytest


def test_a_pushed_front_exists_from_its_exact_speed_up(solve):
    """Hadeler and Rothe: growth (1 - u)(1 + 8u) has the front 1/(1 + exp(2z)) at c = 5/2."""
    species = {"n": {"growth": "(1 - n/K)*(1 + 8*n/K)", "diffusion": 1}}
    found = solve("front_profile", species, None, {"K": 1e6}, speeds=[1.99, 2.49, 2.5], at=[-1, 2])
    swinging, dipping, exact = found.fronts
    assert "below the speed 2" in swinging.undefined["width"]
    assert "pushed" in dipping.undefined["width"]
    assert exact.width == pytest.approx(math.log(81) / 2, rel=1e-7)
    assert exact.at == pytest.approx(1e6 / (1 + np.exp([-2, 4])), rel=1e-7)


def test_a_current_adds_to_the_speed(solve):
    species = {"n": {"growth": "(1 - n)*(1 + 8*n)", "diffusion": 4, "advection": -1}}
    found = solve("front_profile", species, speeds=4)
    assert found.linear_speed == pytest.approx(3)
    assert found.fronts[0].width == pytest.approx(math.log(81), rel=1e-7)


def test_two_competitors_whose_sum_stays_one(solve):
    """Then u obeys Fisher's equation with r = 1/2, which has Ablowitz and Zeppetella's front."""
    species = {
        "u": {"growth": "1 - u - 0.5*v", "diffusion": 1},
        "v": {"growth": "1 - v - 1.5*u", "diffusion": 1},
    }
    found = solve("front_profile", species, speeds="5/sqrt(12)")
    curve = found.fronts[0].curve
    exact = (1 + (math.sqrt(2) - 1) * np.exp(curve["distance"] / math.sqrt(12))) ** -2
    assert found.ahead == pytest.approx({"u": 0, "v": 1})
    assert curve["u"] == pytest.approx(exact, abs=1e-6)
    assert curve["v"] == pytest.approx(1 - exact, abs=1e-6)


def test_a_predator_on_sessile_prey_solves_its_equations(solve):
    species = {"n": {"growth": "1 - n - p"}, "p": {"growth": "n - 0.5", "diffusion": 1}}
    (front,) = solve("front_profile", species).fronts
    z, n, p = (front.curve[key] for key in ("distance", "n", "p"))
    assert front.speed == pytest.approx(math.sqrt(2))
    prey = front.speed * np.gradient(n, z) + n * (1 - n - p)
    slope = np.gradient(p, z)
    predator = np.gradient(slope, z) + front.speed * slope + p * (n - 0.5)
    assert max(abs(prey).max(), abs(predator).max()) < 2e-5


def test_a_bistable_front_has_no_free_speed(solve):
    species = {"n": {"growth": "(1 - n)*(n - 0.2)", "diffusion": 1}}
    assert "no free speed" in solve("front_profile", species, speeds=1).fronts[0].warnings[0]
