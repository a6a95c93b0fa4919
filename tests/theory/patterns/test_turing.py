import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from spatialeco.numerics import Undefined
from spatialeco.theory.entries import compute

BRUSSELATOR = {
    "u": {"rate": "a - (b + 1)*u + u^2*v", "diffusion": "D"},
    "v": {"rate": "b*u - u^2*v", "diffusion": "9*D"},
}


@pytest.mark.parametrize("diffusion", [1e-10, 1, 1e8])
def test_the_brusselators_band(solve, diffusion):
    found = solve("turing", BRUSSELATOR, parameters={"a": 3, "b": 5, "D": diffusion})
    edges = np.sqrt(np.sort(np.roots([9, -(9 * 4 - 9), 9])) / diffusion)
    assert found.band == pytest.approx(edges, rel=1e-9)
    assert found.critical_diffusion_ratio == pytest.approx((3 / (math.sqrt(5) - 1)) ** 2)
    assert (found.activator, found.phase) == ("u", {"v": "anti_phase"})


def test_the_onset_by_a_threshold(pde):
    search = {"parameter": "b", "quantity": "turing.growth_rate", "range": [2, 6], "points": 4}
    spec = pde(BRUSSELATOR, None, {"a": 3, "b": 3, "D": 1}, turing={}, threshold=search)
    assert compute(spec, "threshold").value == pytest.approx((1 + 3 / 3) ** 2, rel=1e-9)
    stable = compute(spec, "turing")
    assert stable.band is None
    assert stable.growth_rate < 0


def test_modes_of_a_ring_by_a_strip(solve):
    space = {"size": ["2*pi", "pi"], "cells": [32, 16], "boundary": {"x": "periodic"}}
    modes = solve("turing", BRUSSELATOR, space, {"a": 3, "b": 5, "D": 1}).modes
    assert modes.unstable == [(0, 1), (1, 0), (1, 1)]  # k^2 from 0.38 to 2.62


def test_a_domain_too_small_for_a_pattern(solve):
    found = solve("turing", BRUSSELATOR, {"size": [1], "cells": [20]}, {"a": 3, "b": 5, "D": 1})
    assert found.modes.unstable == []
    assert "stays uniform" in found.warnings[0]


def test_chemotaxis(solve):
    """Ripples grow at -1 - k^2 + sqrt(5) k."""
    species = {
        "n": {"rate": "n*(1 - n) - 5*ddx(n*ddx(v))", "diffusion": 1},
        "v": {"rate": "n - v", "diffusion": 1},
    }
    found = solve("turing", species)
    assert (found.fastest_wavenumber, found.growth_rate) == pytest.approx((5**0.5 / 2, 0.25))
    assert found.phase == {"v": "in_phase"}
    assert found.critical_diffusion_ratio is None


def test_competition_at_a_distance(solve):
    species = {"n": {"growth": "1 - convolve(n, (distance < 1)/2)", "diffusion": 0.001}}
    found = solve("turing", species, {"size": [20], "cells": [2010], "boundary": "periodic"})
    exact = minimize_scalar(lambda k: math.sin(k) / k + 0.001 * k**2, bounds=(3, 6))
    assert found.fastest_wavenumber == pytest.approx(exact.x, rel=1e-4)
    assert found.growth_rate == pytest.approx(-exact.fun, rel=1e-3)


def test_a_sessile_activator_selects_no_wavelength(solve):
    species = BRUSSELATOR | {"u": {"rate": BRUSSELATOR["u"]["rate"]}}
    found = solve("turing", species, parameters={"a": 3, "b": 5, "D": 1})
    assert found.band == pytest.approx((0.5, math.inf))
    assert found.fastest_wavenumber is None


def test_a_state_that_cycles_when_well_mixed_is_refused(solve):
    with pytest.raises(Undefined, match="not stable even when well mixed"):
        solve("turing", BRUSSELATOR, parameters={"a": 1, "b": 5, "D": 1})


def test_a_current_carries_the_pattern(solve):
    species = {label: rules | {"advection": -0.7} for label, rules in BRUSSELATOR.items()}
    found = solve("turing", species, parameters={"a": 3, "b": 5, "D": 1})
    assert found.speed == pytest.approx(-0.7)
