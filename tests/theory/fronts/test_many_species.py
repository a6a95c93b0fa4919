"""Twelve populations have too many subsets to search, yet their fronts have exact speeds."""

from itertools import pairwise

import numpy as np
from pytest import approx

from tests.theory.models import merchant, model, predict

NAMES = [f"n{index}" for index in range(12)]


def competitors():
    """Any eleven settle at 1/2 each, where the twelfth grows at the rate 0.45."""
    everyone = " + ".join(NAMES)
    return model({n: f"{n}*(1 - 0.9*{n} - 0.1*({everyone}))" for n in NAMES}, range(1, 13))


def test_competitors():
    listed = predict(competitors(), "spreading")
    speeds = {each.speed for each in listed if np.count_nonzero([*each.state.values()]) == 11}
    assert sorted(speeds) == approx(2 * np.sqrt(0.45 * np.arange(1, 13)))
    assert sum("too many subsets" in text for each in listed for text in each.warnings) == 1
    train = predict(competitors(), "wave_train", invader="n3")
    assert (train.c_inv, train.behind["n3"]) == approx((2 * np.sqrt(0.45 * 4), 1 / 2.1))
    assert "too many subsets" in train.warnings[0]
    profiles = predict(competitors(), "front_profile", ahead={"n3": 0, "n0": 0.5})
    assert (profiles.species, profiles.linear_speed) == ("n3", approx(train.c_inv))
    assert profiles.fronts[0].width > 0


def test_a_food_chain():
    """Every level settles at 1, and the top one grows when rare on what is then below it."""
    rates = {NAMES[0]: "n0*(2 - n0 - n1)", NAMES[-1]: "n11*(n10 - 1)"}
    for below, own, above in zip(NAMES, NAMES[1:], NAMES[2:], strict=False):
        rates[own] = f"{own}*({below} - 0.5*{above} - 0.5)"
    chain = model({n: rates[n] for n in NAMES}, [1] * 12)
    train = predict(chain, "wave_train", invader="n11")
    assert train.behind == approx(dict.fromkeys(NAMES, 1))
    assert train.c_inv == approx(2 * np.sqrt(train.ahead["n10"] - 1))
    (last,) = [each for each in predict(chain, "spreading") if each.state == approx(train.ahead)]
    assert last.speed == approx(train.c_inv)
    assert predict(chain, "front_profile").linear_speed == approx(train.c_inv)


def test_a_chain_of_stages():
    """When rare it grows at the rate r with (1 + r)^12 = 4."""
    rates = {"n0": "4*n11/(1 + n11) - n0"} | {
        own: f"{below} - {own}" for below, own in pairwise(NAMES)
    }
    stages, exact = model(rates, [1] * 12), 2 * np.sqrt(4 ** (1 / 12) - 1)
    assert [each.speed for each in predict(stages, "spreading")] == [approx(exact)]
    profiles = predict(stages, "front_profile")
    assert (profiles.linear_speed, profiles.fronts[0].width > 0) == (approx(exact), True)


def test_a_train_that_ten_more_species_only_follow():
    community = merchant("ii", 0.01)
    for below, own in zip(["p", *NAMES], NAMES[:10], strict=False):
        community["species"][own] = {"rate": f"2*({below} - {own})", "diffusion": 1}
    train = predict(community, "wave_train", invader="p")
    assert (train.speed, train.wavelength) == approx((-2.50109, 117.956), 1e-5)
    assert train.wedge == approx((-0.1635, 0.0144), abs=1e-4)
    plain = predict(merchant("ii", 0.01), "lambda_omega", parameter="B")
    assert predict(community, "lambda_omega", parameter="B").speed == approx(plain.speed)
