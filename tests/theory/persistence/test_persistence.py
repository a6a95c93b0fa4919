import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jn_zeros

from spatialeco.theory.entries import compute

LOGISTIC = {"n": {"growth": "1 - n", "diffusion": 1}}


def line(size, cells, boundary="absorbing", **more):
    return {"size": [size], "cells": [cells], "boundary": boundary, **more}


@pytest.mark.parametrize(
    ("boundary", "half_waves"), [("absorbing", 1), ({"left": "absorbing"}, 0.5), ("periodic", 0)]
)
def test_the_grids_exact_eigenvalue(solve, boundary, half_waves):
    found = solve("persistence", LOGISTIC, line(5, 50, boundary))["n"]
    assert found.eigenvalue == pytest.approx(1 - 400 * math.sin(half_waves * math.pi / 100) ** 2)
    assert found.persists


def test_the_critical_patch_size_from_a_mask(pde):
    space = line(8, 4000, "reflecting", habitat={"where": "abs(x - 4) < L/2", "edge": "absorbing"})
    search = {"parameter": "L", "quantity": "persistence.n.eigenvalue", "range": [1, 6]}
    spec = pde(LOGISTIC, space, {"L": 3}, persistence={}, threshold=search | {"tolerance": 1e-5})
    assert compute(spec, "threshold").value == pytest.approx(math.pi, abs=0.004)  # two cells


def test_a_round_island(solve):
    habitat = {"where": "x^2 + y^2 < 1", "edge": "absorbing"}
    space = {"size": [2.1, 2.1], "origin": -1.05, "cells": [180, 180], "habitat": habitat}
    found = solve("persistence", LOGISTIC, space)["n"]
    assert 1 - found.eigenvalue == pytest.approx(jn_zeros(0, 1)[0] ** 2, rel=0.01)
    assert found.persists is False


def test_the_largest_of_several_islands_decides(solve):
    habitat = {"where": "(x < 1) + (abs(x - 4) < 2) + (x > 7)", "edge": "absorbing"}
    found = solve("persistence", LOGISTIC, line(10, 1000, habitat=habitat))["n"]
    assert found.eigenvalue == pytest.approx(1 - (math.pi / 4) ** 2, abs=1e-5)
    assert found.x[found.mode.argmax()] == pytest.approx(4, abs=0.01)


def test_a_refuge_read_from_a_map(summary, tmp_path):
    """Ludwig, Aronson and Weinberger: k tan(k L/2) = q, with k^2 = 1 - rate and q^2 = 4 + rate."""
    x = (np.arange(8000) + 0.5) / 400 - 10
    np.save(tmp_path / "quality.npy", np.where(abs(x) < 2, 1.0, -4.0))
    species = {"n": {"growth": "quality - n", "diffusion": 1}}
    model = {"kind": "pde", "maps": {"quality": "quality.npy"}, "species": species}
    found = summary({"model": model, "space": line(20, 8000), "theory": {"persistence": {}}})
    k = brentq(lambda k: k * math.tan(2 * k) - math.sqrt(5 - k**2), 0.1, 0.78)
    assert found["theory"]["persistence"]["n"]["eigenvalue"] == pytest.approx(1 - k**2, abs=1e-6)


def test_a_current_so_strong_that_the_mode_spans_400_decades(solve):
    species = {"n": {"growth": "1 - n", "diffusion": 1, "advection": 1.9}}
    found = solve("persistence", species, line(1000, 20_000))["n"]
    assert found.eigenvalue == pytest.approx(1 - 1.9**2 / 4, abs=1e-3)


def test_diffusion_that_varies(solve):
    """(x^2 u')' on [1, e] has the eigenvalue -(1/4 + pi^2)."""
    species = {"n": {"growth": "-n", "diffusion": "x^2"}}
    found = solve("persistence", species, line(math.e - 1, 4000, origin=1))["n"]
    assert found.eigenvalue == pytest.approx(-0.25 - math.pi**2, rel=1e-3)


def test_life_stages_persist_together(solve):
    species = {
        "larva": {"rate": "6*adult - 2*larva", "diffusion": 1},
        "adult": {"rate": "larva - adult - adult^2"},
    }
    found = solve("persistence", species, line(math.pi, 1000))
    assert found["adult"].eigenvalue == pytest.approx(-2 + math.sqrt(7), abs=1e-5)
    assert found["adult"].together_with == ["larva"]


def test_limits_at_zero_density(solve):
    species = {
        "prey": {"growth": "1 - prey - 3*predator/(prey + predator)"},
        "predator": {"growth": "prey/(prey + predator) - 0.2"},
        "fed": {"rate": "1 - fed"},
        "sharp": {"rate": "sqrt(sharp) - sharp"},
    }
    found = solve("persistence", species)
    assert (found["prey"].eigenvalue, found["predator"].eigenvalue) == pytest.approx((1, -0.2))
    assert "never rare" in found["fed"].undefined["eigenvalue"]
    assert "no finite limit" in found["sharp"].undefined["eigenvalue"]


def test_crowding_at_a_distance_needs_no_small_grid(solve):
    species = {"n": {"growth": "1 - mean(n)", "diffusion": 1}}
    found = solve("persistence", species, line(2 * math.pi, 5000))["n"]
    assert found.eigenvalue == pytest.approx(0.75, abs=1e-6)


def test_invasion_among_residents(solve):
    species = LOGISTIC | {"m": {"growth": "1 - m - 0.7*n", "diffusion": 2}}
    found = solve("persistence", species, line(5, 20, "reflecting"), residents="n")
    assert found["m"].invasion_rate == pytest.approx(0.3)
    assert found["n"].invasion_rate is None


STAGES = {"young": {"rate": "4*adult - 2*young"}, "adult": {"rate": "young - adult - adult^2"}}


def test_a_stage_that_does_not_breed_persists_with_those_that_do(solve):
    old = solve("persistence", STAGES | {"old": {"rate": "adult - old"}})["old"]
    assert (old.eigenvalue, old.persists, old.together_with) == (pytest.approx(-1), True, [])


def test_a_resident_stage_brings_the_others_of_its_life_cycle(solve):
    species = STAGES | {"rival": {"growth": "0.25 - adult - rival"}}
    rival = solve("persistence", species, residents="adult")["rival"]
    assert rival.invasion_rate == pytest.approx(-0.75)


def test_a_life_cycle_that_needs_a_resident_closes_only_there(solve):
    species = {
        "host": {"growth": "2 - host"},
        "exposed": {"rate": "2*host*ill - exposed"},
        "ill": {"rate": "exposed - ill"},
    }
    ill = solve("persistence", species, residents="host")["ill"]
    assert (ill.eigenvalue, ill.invasion_rate, ill.persists) == pytest.approx((-1, 1, False))


def test_two_sexes_are_not_judged_one_at_a_time(solve):
    species = {
        "egg": {"rate": "20*male*female/(male + female) - egg"},
        "male": {"rate": "egg/2 - male"},
        "female": {"rate": "egg/2 - female - female^2"},
    }
    female = solve("persistence", species)["female"]
    assert (female.persists, female.together_with) == (None, ["egg", "male"])
    assert "proportions of its stages" in female.undefined["eigenvalue"]


def test_a_kernel_among_the_rare_needs_no_small_grid(solve):
    species = {"n": {"growth": "1 - convolve(n, exp(-distance))", "diffusion": 1}}
    found = solve("persistence", species, line(2 * math.pi, 5000))["n"]
    assert found.eigenvalue == pytest.approx(0.75, abs=1e-6)
