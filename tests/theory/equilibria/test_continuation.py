import math

import numpy as np
import pytest

from spatialeco.numerics import Undefined


def test_the_budworms_two_folds(solve):
    """At a fold, r = 2u^3/(1 + u^2)^2 and q = 2u^3/(u^2 - 1)."""
    species = {"u": {"growth": "r*(1 - u/10) - u/(1 + u^2)"}}
    found = solve("continuation", species, None, {"r": 0.5}, parameter="r", range=[0.1, 1])
    u = np.sort(np.roots([2, -10, 0, 10]))[:0:-1]
    folds = 2 * u**3 / (1 + u**2) ** 2
    assert [fold.value for fold in found.folds] == pytest.approx(folds, rel=1e-9)
    assert [fold.state["u"] for fold in found.folds] == pytest.approx(u, rel=1e-7)
    empty, living = sorted(found.branches, key=lambda branch: branch.curve["u"].max())
    assert empty.stable_between == []
    assert np.ravel(living.stable_between) == pytest.approx([0.1, folds[1], folds[0], 1])


def test_enrichment_brings_the_predator_and_then_cycles(solve):
    species = {"n": {"growth": "1 - n/K - p/(1 + n)"}, "p": {"growth": "n/(1 + n) - 0.5"}}
    options = {"parameter": "K", "range": [0.5, 5], "scale": "log"}
    found = solve("continuation", species, None, {"K": 2}, **options)
    assert [point.value for point in found.branch_points] == pytest.approx([1])
    (hopf,) = found.hopf_points
    assert (hopf.value, hopf.frequency) == pytest.approx((3, math.sqrt(1 / 6)))
    assert not found.folds
    assert len(found.branches) == 3
    assert min(branch.curve["p"].min() for branch in found.branches) == 0


def test_an_isolated_loop_is_followed_once(solve):
    species = {"n": {"rate": "1 - (n - 3)^2 - a^2"}}
    found = solve("continuation", species, None, {"a": 0}, parameter="a", range=[-2, 2])
    assert [fold.value for fold in found.folds] == pytest.approx([-1, 1])
    assert [branch.closed for branch in found.branches] == [True]


def test_two_nagumo_patches(solve):
    """With a = 1/2 the unequal states leave (1/2, 1/2) at m = 1/8, and are stable below 1/12."""
    species = {"n": {"growth": "(1 - n)*(n - 0.5)", "diffusion": "m"}}
    space = {"size": [2], "cells": [2]}
    found = solve("continuation", species, space, {"m": 0.01}, parameter="m", range=[0, 0.2])
    values = [point.value for point in found.branch_points]
    assert values == pytest.approx([1 / 12, 1 / 12, 1 / 8], rel=1e-6)
    assert not found.folds


def test_bratus_fold_on_a_grid(solve):
    species = {"n": {"rate": "a*exp(n)", "diffusion": 1}}
    space = {"size": [1], "cells": [60], "boundary": "absorbing"}
    options = {"parameter": "a", "range": [0.5, 5], "guess": {"n": 0.1}, "folds": 1}
    found = solve("continuation", species, space, {"a": 1}, **options)
    assert found.folds[0].value == pytest.approx(3.513830719, rel=5e-4)


def test_a_parameter_that_sets_the_size_of_the_domain(solve):
    species = {"n": {"growth": "1 - n", "diffusion": 1}}
    space = {"size": ["L"], "cells": [20], "boundary": "absorbing"}
    found = solve("continuation", species, space, {"L": 4}, parameter="L", range=[2, 5])
    assert [p.value for p in found.branch_points] == pytest.approx([40 * math.sin(math.pi / 40)])


def test_failures_say_why(solve):
    options = {"parameter": "a", "range": [1, 2]}
    with pytest.raises(Undefined, match="no branch of isolated non-negative equilibria"):
        solve("continuation", {"n": {"rate": "a + n^2"}}, None, {"a": 1}, **options)
    with pytest.raises(Undefined, match="limited to 400 cells"):
        solve("continuation", {"n": {"rate": 0}}, {"size": 1, "cells": 401}, {"a": 1}, **options)


def test_nullclines_of_competitors_with_a_third_species_held(solve):
    species = {
        "a": {"growth": "1 - a - 2*b"},
        "b": {"growth": "1 - b - c*a"},
        "c": {"growth": "1 - c"},
    }
    found = solve("phase_plane", species, fixed={"c": 3})
    a, b = (found.nullclines[key].points for key in "ab")
    assert a["a"] + 2 * a["b"] == pytest.approx(1)
    assert b["b"] + 3 * b["a"] == pytest.approx(1)
    assert np.ptp(a["a"]) == pytest.approx(1)
    assert found.nullclines["a"].includes_zero
    assert (len(found.equilibria), found.stable_count) == (4, 2)


def test_a_pole_is_no_nullcline(solve):
    species = {"a": {"rate": "(b - 0.5)/(a - 0.7001)"}, "b": {"rate": "a - b"}}
    found = solve("phase_plane", species, ranges={"a": [0, 1], "b": [0, 1]})
    assert found.nullclines["a"].points["b"] == pytest.approx(0.5)
