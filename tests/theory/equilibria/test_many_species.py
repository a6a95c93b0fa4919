"""Twelve populations, whose 4,096 subsets no entry may search."""

import math

import numpy as np
import pytest
from pytest import approx

pytestmark = pytest.mark.usefixtures("few_seeds")

LINE = {"size": [5], "cells": [20]}
NAMES = [f"u{k}" for k in range(12)]
COMPETITORS = {u: {"growth": f"r - 0.5*{u} - 0.5*({' + '.join(NAMES)})"} for u in NAMES}
# Each level has the density 1 when r = 1.
FOOD_CHAIN = (
    {"u0": {"growth": "2*r - u0 - u1"}}
    | {f"u{k}": {"growth": f"2*u{k - 1} - u{k} - u{k + 1}"} for k in range(1, 11)}
    | {"u11": {"growth": "2*u10 - u11 - 1"}}
)
STAGES = {"u0": {"rate": "3*r*u11/(1 + 2*u11) - u0"}} | {
    f"u{k}": {"rate": f"u{k - 1} - u{k}"} for k in range(1, 12)
}
CASES = {"competitors": (COMPETITORS, 1 / 6.5), "chain": (FOOD_CHAIN, 1), "stages": (STAGES, 1)}


def diffusing(species):
    return {key: rules | {"diffusion": 1} for key, rules in species.items()}


@pytest.mark.parametrize("case", CASES)
def test_the_steady_state_and_its_branch(solve, case):
    species, level = CASES[case]
    state = solve("steady_state", diffusing(species), LINE, {"r": 1})
    assert [each.mean for each in state.values()] == approx([level] * 12)
    diagram = solve("continuation", species, None, {"r": 1}, parameter="r", range=[1, 1.1])
    whole = [b for b in diagram.branches if all(b.curve[u].min() > 0 for u in NAMES)]
    assert [(b.curve["u5"][0], b.stable_between) for b in whole] == [(approx(level), [(1, 1.1)])]


def test_the_last_competitor_invades_the_others(solve):
    last = solve("persistence", diffusing(COMPETITORS), LINE, {"r": 1}, residents=NAMES[:-1])["u11"]
    assert last.invasion_rate == approx(1 / 12)


def test_stages_share_one_growth_rate(solve):
    stages = solve("persistence", diffusing(STAGES), LINE, {"r": 1})
    assert [each.eigenvalue for each in stages.values()] == approx([3 ** (1 / 12) - 1] * 12)


@pytest.mark.parametrize("lags", [8, 11])
def test_crowding_felt_through_a_chain_of_lags(solve, lags):
    """s (1 + s/n)^n = -r has the root s = i n tan(pi/2n)."""
    species = {"u0": {"growth": f"r*(1 - u{lags})"}}
    species |= {f"u{k + 1}": {"rate": f"{lags}*(u{k} - u{k + 1})"} for k in range(lags)}
    (point,) = solve("hopf", species, None, {"r": 1.8}, parameter="r", range=[1, 3])
    angle = math.pi / (2 * lags)
    frequency = lags * math.tan(angle)
    assert (point.frequency, point.value) == approx((frequency, frequency / np.cos(angle) ** lags))
    assert point.supercritical


def test_a_cycle_among_many_competitors(solve):
    species = {u: COMPETITORS[u] for u in NAMES} | {
        "u10": {"growth": "1 - u10/K - u11/(1 + u10)"},
        "u11": {"growth": "u10/(1 + u10) - 0.5"},
    }
    points = solve("hopf", species, None, {"r": 3, "K": 2}, parameter="K", range=[2, 4])
    assert [point.value for point in points] == approx([3] * len(points))
    assert "too many subsets" in points[0].warnings[0]
