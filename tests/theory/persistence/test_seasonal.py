import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.sparse import diags_array, kronsum
from scipy.sparse.linalg import eigs

from spatialeco.numerics import Undefined
from spatialeco.numerics.progress import watching
from spatialeco.theory.entries import compute

PATCH = {"size": [4], "cells": [40], "boundary": "absorbing"}
X = (np.arange(40) + 0.5) / 10
LOSS = 400 * math.sin(math.pi / 80) ** 2  # over the ends of PATCH, for a diffusion of 1


def second_differences(cells, width):
    matrix = diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(cells, cells)).tolil()
    matrix[0, 0] = matrix[-1, -1] = -3
    return matrix.tocsr() / width**2


LAPLACIAN = second_differences(40, 0.1).toarray()


def exponent(monodromy, period=1):
    return math.log(abs(np.linalg.eigvals(monodromy)).max()) / period


@pytest.fixture
def persistence(load):
    def persistence(species, space=PATCH, options=None, **model):
        sections = {"model": {"kind": "pde", "species": species, **model}, "space": space}
        return compute(load(sections | {"theory": {"persistence": options or {}}}), "persistence")

    return persistence


def test_a_yearly_harvest(persistence):
    species = {"n": {"growth": "1.5 - n", "diffusion": 1}}
    found = persistence(species, pulses=[{"every": 2, "set": {"n": "n/3"}}])["n"]
    assert found.growth_rate == pytest.approx(1.5 - LOSS - math.log(3) / 2, abs=1e-7)
    assert (found.season, found.persists, found.multiplier) == (2, True, None)


@pytest.mark.parametrize(("year", "diffusion"), [(1, 1), (3e7, 0.01)])
def test_growth_that_moves_with_the_seasons(persistence, year, diffusion):
    growth = f"(4*sin(2*pi*t/{year} + x) - n)/{year}"
    species = {"n": {"growth": growth, "diffusion": diffusion / year}}

    def jacobian(t, _):
        return diffusion * LAPLACIAN + np.diag(4 * np.sin(2 * math.pi * t + X))

    def slope(t, flow):
        return (jacobian(t, None) @ flow.reshape(40, 40)).ravel()

    flow = solve_ivp(slope, (0, 1), np.eye(40).ravel(), "DOP853", rtol=1e-9, atol=1e-12).y[:, -1]
    found = persistence(species, options={"season": year})["n"]
    assert found.growth_rate * year == pytest.approx(exponent(flow.reshape(40, 40)), abs=3e-6)


def test_summer_and_winter_ranges(persistence):
    growth = "where(mod(t, 365) < 100.7, 0.3*(x < 2), -0.1 + 0.05*(x > 3)) - n"
    found = persistence({"n": {"growth": growth, "diffusion": 0.01}}, options={"season": 365})["n"]
    summer = expm(100.7 * (0.01 * LAPLACIAN + np.diag(0.3 * (X < 2))))
    winter = expm(264.3 * (0.01 * LAPLACIAN + np.diag(-0.1 + 0.05 * (X > 3))))
    assert found.growth_rate == pytest.approx(exponent(winter @ summer, 365), abs=2e-7)


def test_a_brief_breeding_season(persistence):
    species = {"n": {"growth": "1e4*exp(-((mod(t, 1) - 0.37)/1e-4)^2) - 1"}}
    found = persistence(species, None, {"season": 1})["n"]
    assert found.growth_rate == pytest.approx(math.sqrt(math.pi) - 1, abs=1e-4)


def test_a_life_cycle_that_a_pulse_closes(persistence):
    species = {"young": {"growth": -2, "diffusion": 1}, "adult": {"growth": "-0.5 - adult"}}
    pulse = {"every": 1, "set": {"young": "20*adult", "adult": "adult + young"}}
    found = persistence(species, pulses=[pulse])["adult"]
    year = np.array([[0, 20], [1, 1]]) @ np.diag(np.exp([-2 - LOSS, -0.5]))
    assert found.growth_rate == pytest.approx(exponent(year), abs=1e-6)
    assert found.together_with == ["young"]


def test_stocking_every_year_is_a_source_but_once_is_not(persistence):
    species = {"n": {"growth": "-1"}}
    yearly = persistence(species, None, pulses=[{"every": 1, "set": {"n": "n + 1"}}])["n"]
    assert "never rare" in yearly.undefined["growth_rate"]
    assert (
        persistence(species, None, pulses=[{"at": 1, "set": {"n": "n + 1"}}])["n"].eigenvalue == -1
    )


def test_a_river_in_flood(persistence):
    """With a steady current v and a harvest, the mode spans 17 decades."""
    species = {"n": {"growth": "2 - n", "diffusion": 1, "advection": [2]}}
    space = {"size": [40], "cells": [200], "boundary": "absorbing"}
    steady = persistence(species, space)["n"]
    found = persistence(species, space, pulses=[{"every": 3, "set": {"n": "n/2"}}])["n"]
    assert found.growth_rate == pytest.approx(steady.growth_rate - math.log(2) / 3, abs=1e-6)
    assert found.contribution == pytest.approx(steady.contribution, abs=1e-5)


def test_maps_that_change_with_the_seasons(summary, tmp_path):
    bands = np.array([3.0 * (X < 2), -1.0 * (X < 3)])
    np.save(tmp_path / "r.npy", bands)
    maps = {"r": {"file": "r.npy", "times": {"at": [0, 0.4], "period": 1}}}
    model = {"kind": "pde", "maps": maps, "species": {"n": {"growth": "r - n", "diffusion": 1}}}
    found = summary({"model": model, "space": PATCH, "theory": {"persistence": {"season": 1}}})
    year = expm(0.6 * (LAPLACIAN + np.diag(bands[1]))) @ expm(0.4 * (LAPLACIAN + np.diag(bands[0])))
    assert found["theory"]["persistence"]["n"]["growth_rate"] == pytest.approx(
        exponent(year), abs=1e-6
    )


def test_invasion_among_harvested_residents(persistence):
    """The residents' mean density over a year is 1 - ln 2."""
    species = {"u": {"growth": "1 - u - v"}, "v": {"growth": "0.5 - v - u"}}
    found = persistence(
        species, None, {"residents": "u"}, pulses=[{"every": 1, "set": {"u": "u/2"}}]
    )
    assert found["v"].invasion_rate == pytest.approx(math.log(2) - 0.5, abs=1e-5)


def test_seasons_need_their_period(persistence):
    with pytest.raises(Undefined, match=r"depend on t.*'season'"):
        persistence({"n": {"growth": "sin(t) - n"}})


@pytest.mark.parametrize("where", ["abs(x - c*t - 2) < 2", "(x > c*t)*(x < 4 + t*c)"])
def test_a_habitat_that_shifts_from_a_side(persistence, where):
    """Without the shift the rate is 1 - k^2, with k tan 2k = sqrt(2 - k^2). It falls by c^2/4."""
    species = {"n": {"growth": f"where({where}, 1 - n, -1)", "diffusion": 1}}
    found = persistence(species, {"size": [10], "cells": [333]}, parameters={"c": 1.2})["n"]
    k = brentq(lambda k: k * math.tan(2 * k) - math.sqrt(2 - k**2), 0.1, 0.78)
    assert found.growth_rate == pytest.approx(1 - k**2 - 0.36, abs=3e-4)
    assert found.core == pytest.approx([2], abs=0.05)


def test_no_need_to_keep_pace(persistence):
    found = persistence({"n": {"growth": "0.1 + exp(-(x - 5*t)^2) - n", "diffusion": 1}})["n"]
    assert found.persists is None
    assert "need not keep pace" in found.undefined["growth_rate"]


def test_dispersal_by_a_kernel_needs_no_small_grid(persistence):
    """This kernel inverts 1 - d2/dx2, so the rate is 1/(1 + k^2), with k tan(k L/2) = 1."""
    species = {"n": {"rate": "convolve(n, exp(-distance)/2) - n^2"}}
    found = persistence(species, {"size": [6], "cells": [3000]})["n"]
    k = brentq(lambda k: k * math.tan(3 * k) - 1, 0.1, 0.52)
    assert found.growth_rate == pytest.approx(1 / (1 + k**2), abs=1e-6)


def test_a_large_landscape_with_a_current(persistence):
    growth = "sin(x/7)*sin(y/9) + x/2000 - abs(y - 70)/1000 - n"
    species = {"n": {"growth": growth, "diffusion": 2, "advection": [0.01, 0]}}
    space, shares = {"size": [180, 170], "cells": [180, 170], "boundary": "absorbing"}, []
    with watching(shares.append):
        found = persistence(species, space)["n"]
    x, y = np.meshgrid(np.arange(180) + 0.5, np.arange(170) + 0.5)
    along = 2 * second_differences(180, 1) + diags_array(
        [0.005, -0.005], offsets=[-1, 1], shape=(180, 180)
    )
    local = np.sin(x / 7) * np.sin(y / 9) + x / 2000 - abs(y - 70) / 1000
    matrix = (kronsum(along, 2 * second_differences(170, 1)) + diags_array(local.ravel())).tocsc()
    (value,), right = eigs(matrix, 1, sigma=1.0, v0=np.ones(x.size))
    product = abs(right * eigs(matrix.T, 1, sigma=value.real + 1e-6, v0=np.ones(x.size))[1]).ravel()
    assert found.growth_rate == pytest.approx(value.real, abs=1e-6)
    assert found.contribution.ravel() == pytest.approx(product / product.sum(), abs=1e-5)
    assert len(set(shares)) > 10 and shares == sorted(shares) and shares[-1] <= 1
