import math

import numpy as np
import pytest

from spatialeco.domain.dispersal import Landing
from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.runner.run import run_one
from spatialeco.runner.watcher import Watcher
from spatialeco.solvers import make_solver
from spatialeco.theory.entries import compute


@pytest.fixture
def cml(load):
    def cml(species, space=None, options=None, **model):
        sections = {"model": {"kind": "cml", "species": species, **model}, "space": space}
        return compute(load(sections | {"theory": {"persistence": options or {}}}), "persistence")

    return cml


def gaussian(sigma):
    return {"kernel": "gaussian", "range": sigma}


def nystrom(kernel, length, points=200):
    """The leading eigenvalue of an integral over an interval, with a kernel of (to - from)."""
    x, weights = (part * length / 2 for part in np.polynomial.legendre.leggauss(points))
    return np.linalg.eigvals(kernel(x[:, None] - x) * weights).real.max()


def test_a_leslie_matrix_with_one_breeding_age(cml):
    """Three eigenvalues share the largest modulus."""
    found = cml({"a": {"next": "16*c/(1 + c)"}, "b": {"next": "a/4"}, "c": {"next": "b/4*2"}})
    assert found["b"].multiplier == found["b"].eigenvalue == pytest.approx(2 ** (1 / 3))
    assert found["b"].growth_rate == pytest.approx(math.log(2) / 3)
    assert (found["b"].share, found["b"].together_with) == (pytest.approx(1 / 3), ["a", "c"])


def test_nobody_has_descendants(cml):
    found = cml({"n": {"growth": "n", "dispersal": {}}}, {"size": [30]})["n"]
    assert (found.multiplier, found.growth_rate, found.persists) == (0, None, False)


def test_the_critical_patch_of_kot_and_schaffer(load):
    """For a Laplace kernel of mean a it is 2a atan(1/k)/k, with k^2 = R - 1."""
    rules = {"growth": "3/(1 + n)", "dispersal": {"kernel": "exponential", "range": "a"}}
    search = {"parameter": "space.size.0", "quantity": "persistence.n.growth_rate"}
    spec = {
        "model": {"kind": "cml", "parameters": {"a": 250}, "species": {"n": rules}},
        "space": {"size": [300.0], "cells": [100], "boundary": "absorbing"},
        "theory": {"persistence": {}, "threshold": search | {"range": [100, 500], "points": 3}},
    }
    exact = 500 * math.atan(0.5**0.5) / 2**0.5
    assert compute(load(spec), "threshold").value == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(("cells", "drift"), [(2000, 0.0), (60, 0.3), (300, 0.4)])
def test_a_stream_of_patches(cml, cells, drift):
    """In the longer stream the mode spans 60 decades."""
    back, on = 0.45 - drift / 2, 0.45 + drift / 2
    rules = {"growth": "1.2 - n", "dispersal": {"kernel": "weights", "weights": [back, 0.1, on]}}
    found = cml({"n": rules}, {"size": [cells], "boundary": "absorbing"})["n"]
    exact = 1.2 * (0.1 + 2 * math.sqrt(back * on) * math.cos(math.pi / (cells + 1)))
    assert found.multiplier == pytest.approx(exact, rel=1e-8)
    shape = np.sin(np.arange(1, cells + 1) * math.pi / (cells + 1)) ** 2
    assert found.contribution == pytest.approx(shape / shape.sum(), abs=1e-3 / cells)


def test_a_stream_that_carries_everyone_one_way(cml):
    rules = {"growth": "1.2 - n", "dispersal": {"kernel": "weights", "weights": [0, 1, 1]}}
    found = cml({"n": rules}, {"size": [50], "boundary": "absorbing"})["n"]
    assert found.multiplier == pytest.approx(0.6)


@pytest.mark.parametrize(
    "boundary", ["periodic", "reflecting", {"x": "periodic", "top": "absorbing"}]
)
@pytest.mark.parametrize(
    "dispersal", [gaussian(3), {"kernel": "global", "fraction": 0.5}, {"range": 6}]
)
def test_the_matrix_of_dispersal(load, boundary, dispersal):
    model = {"kind": "cml", "species": {"n": {"growth": 1, "dispersal": dispersal}}}
    space = {"size": [8, 5], "boundary": boundary, "habitat": "x + y > 1"}
    spec = load({"model": model, "space": space, "theory": {"persistence": {}}})
    grid = Model(spec).grid
    landing = Landing(spec.dispersal_of(spec.model.populations[0]), grid)
    moved = [landing.dispersed(grid.on_cells(one)) for one in np.eye(len(grid.sites))]
    assert pytest.approx(np.array([grid.on_sites(each) for each in moved])) == landing.matrix().T


LANDSCAPE = {
    "model": {
        "kind": "cml",
        "species": {
            "seed": {
                "next": "(3 + 2*sin(x + 2*y) + mod(t, 2))*plant/(1 + plant) + 0.2*seed",
                "dispersal": {"kernel": "weights", "weights": [[0, 1, 3], [1, 2, 1], [0, 0, 1]]},
            },
            "plant": {"next": "0.3*seed", "dispersal": {"fraction": 0.2, "kernel": "disc"}},
        },
        "pulses": [{"every": 2, "set": {"plant": "plant*(x > 2)/2"}}],
    },
    "space": {
        "size": [9, 7],
        "boundary": {"left": "absorbing", "y": "periodic"},
        "habitat": {"where": "abs(x - 4) + abs(y - 3) > 1"},
    },
    "start": {"densities": {"seed": 1e-200, "plant": 1e-200}},
    "time": {"end": 402},
    "theory": {"persistence": {"season": 2}},
}


@pytest.mark.parametrize("order", [["grow", "disperse"], ["disperse", "grow"]])
def test_against_the_simulation_of_a_rare_population(load, order):
    spec = load(LANDSCAPE, {"model.order": order})
    found, solver = compute(spec, "persistence")["seed"], make_solver(spec)
    solver.start()
    solver.advance(400)
    before = solver.fields()["seed"].copy()
    solver.advance(402)
    assert found.multiplier**2 == pytest.approx(solver.fields()["seed"].sum() / before.sum())
    assert found.mode == pytest.approx(before / before.max(), abs=1e-6)


def test_a_contribution_is_the_response_to_local_growth(cml):
    """It is the elasticity of the multiplier to a factor on all growth in one cell."""

    def found(boost):
        factor = f"(1 + {boost}*(x == 5))"
        seed = {"next": f"{factor}*(2 + sin(x) + mod(t, 2))*plant", "dispersal": gaussian(2)}
        species = {"seed": seed, "plant": {"next": f"{factor}*(seed + plant)/3"}}
        return cml(species, {"size": [20], "boundary": "absorbing"}, {"season": 2})

    response = (found(1e-4)["seed"].growth_rate - found(-1e-4)["seed"].growth_rate) / 2e-4
    assert sum(each.contribution[5] for each in found(0).values()) == pytest.approx(response, 1e-5)


def test_a_long_season_does_not_overflow(cml):
    species = {"n": {"growth": "where(mod(t, 400) < 200, 1e4, 1e-4*2)", "dispersal": {}}}
    found = cml(species, {"size": [20]}, {"season": 400})["n"]
    assert found.multiplier == pytest.approx(math.sqrt(2))


@pytest.mark.parametrize("r", [1.5, 2.3])
def test_invasion_among_residents_that_may_cycle(cml, r):
    """Over any cycle of the Ricker map the mean density is 1."""
    species = {"u": {"growth": f"exp({r}*(1 - u - v))"}, "v": {"growth": "exp(1 - v - 0.6*u)"}}
    found = cml(species, options={"residents": "u"})["v"]
    assert (found.invasion_rate, found.state_from) == (pytest.approx(0.4), "equations")


@pytest.mark.parametrize(("speed", "axis"), [(7.3, "x"), (-12.9, "x"), (7.3, "y")])
def test_a_habitat_that_shifts(cml, speed, axis):
    rules = {"growth": f"(abs({axis} - c*t - 30) < 30)*2/(1 + n)", "dispersal": gaussian(10)}
    space = {"size": [100]} if axis == "x" else {"size": [1, 100], "boundary": {"x": "periodic"}}
    found = cml({"n": rules}, space, parameters={"c": speed})["n"]
    exact = 2 * nystrom(lambda d: np.exp(-((d + speed) ** 2) / 200) / math.sqrt(200 * math.pi), 60)
    assert (found.multiplier, found.shift_speed) == pytest.approx((exact, speed), rel=1e-3)


def test_a_trend_is_no_shift(cml):
    with pytest.raises(Undefined, match=r"depend on t.*'season'"):
        cml({"n": {"growth": "(abs(x - t) < 5)*(x < 40)*2"}}, {"size": [50]})


def test_a_large_landscape(cml):
    rules = {"growth": "1.5 - n", "dispersal": {"kernel": "square"}}
    found = cml({"n": rules}, {"size": [201, 171], "boundary": "absorbing"})["n"]
    exact = 1.5 * math.prod((1 + 2 * math.cos(math.pi / (n + 1))) / 3 for n in (201, 171))
    assert found.multiplier == pytest.approx(exact, abs=1e-8)
    assert found.core == pytest.approx([100, 85], abs=1)


def test_a_run_is_told_how_far_its_theory_has_got(load, tmp_path):
    heard = []

    class Listening(Watcher):
        def working(self, what, share):
            heard.append((what, share))

    rules = {"growth": "R - n", "dispersal": {}}
    search = {"parameter": "R", "quantity": "persistence.n.growth_rate", "points": 3}
    spec = {
        "model": {"kind": "cml", "parameters": {"R": 2}, "species": {"n": rules}},
        "space": {"size": [20], "boundary": "absorbing"},
        "theory": {"persistence": {}, "threshold": search | {"range": [0.5, 2]}},
    }
    run_one(load(spec), tmp_path / "result.h5", watcher=Listening())
    shares = [share for what, share in heard if what == "theory.threshold"]
    assert shares == sorted(shares) and shares[0] == 0 and 0.5 < shares[-1] <= 1
