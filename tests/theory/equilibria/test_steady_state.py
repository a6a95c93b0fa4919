import math

import numpy as np
import pytest
from scipy.optimize import brentq

from spatialeco.model import Model
from spatialeco.model.grid_equations import GridEquations
from spatialeco.numerics import Undefined
from spatialeco.numerics.sparse import leading
from spatialeco.spec.errors import SpecError
from spatialeco.theory.entries import compute


def line(size, cells, boundary="absorbing", **more):
    return {"size": [size], "cells": [cells], "boundary": boundary, **more}


@pytest.mark.parametrize("capacity", [1e-7, 1, 1e8])
def test_an_allee_population_is_found_in_any_units(solve, capacity):
    """The slope at a side follows from u'^2/2 + potential(u) = potential(1)."""
    species = {"n": {"growth": "-0.5 + 3.5*(n/K)^2 - 3*(n/K)^4", "diffusion": 1}}
    found = solve("steady_state", species, line(40, 4000), {"K": capacity})["n"]

    def potential(u):
        return -0.25 * u**2 + 3.5 / 4 * u**4 - 0.5 * u**6

    slope = found.density[0] / found.x[0] / capacity
    assert found.max == pytest.approx(capacity, rel=1e-6)
    assert slope**2 / 2 == pytest.approx(potential(1), rel=1e-3)
    assert found.stable


def test_a_nutrient_held_at_one_side(solve):
    species = {"n": {"rate": "-4*n", "diffusion": 1}}
    found = solve("steady_state", species, line(1, 500, {"left": 3}))["n"]
    assert found.density == pytest.approx(3 * np.cosh(2 - 2 * found.x) / np.cosh(2), rel=1e-5)
    assert found.total == pytest.approx(1.5 * math.tanh(2), rel=1e-5)
    assert found.eigenvalue == pytest.approx((-4 - math.pi**2 / 4, 0), rel=1e-5)


def test_second_order_convergence_in_two_dimensions(solve):
    """The habitat is made so that sin(x) sin(y) is the steady state."""
    species = {"n": {"growth": "2 + sin(x)*sin(y) - n", "diffusion": 1}}
    square = {"size": ["pi", "pi"], "boundary": "absorbing"}
    found = [solve("steady_state", species, square | {"cells": [n, n]})["n"] for n in (20, 40)]
    assert (found[0].total - 4) / (found[1].total - 4) == pytest.approx(4, rel=0.01)


def test_sessile_competitors_part_the_gradient_sharply(solve):
    species = {"a": {"growth": "1 - x - a - b"}, "b": {"growth": "x - 0.2 - a - b"}}
    found = solve("steady_state", species, line(1, 100))
    x = found["a"].x
    assert found["a"].density == pytest.approx(np.where(x < 0.6, 1 - x, 0), abs=1e-10)
    assert found["b"].density == pytest.approx(np.where(x > 0.6, x - 0.2, 0), abs=1e-10)
    assert not found["b"].density[x < 0.6].any()


def test_a_sessile_consumer_in_two_dimensions_leaves_no_room_to_invade(solve):
    species = {"n": {"growth": "3*(1 - n) - p", "diffusion": 0.01}, "p": {"growth": "n - 0.6"}}
    space = {"size": [1, 1], "cells": [30, 30], "boundary": "absorbing"}
    found = solve("steady_state", species, space, stability=False)
    core = found["p"].density > 0
    assert 0 < core.mean() < 0.8
    assert found["n"].density[core] == pytest.approx(0.6)
    assert found["n"].density[~core].max() < 0.6
    assert found["p"].max == pytest.approx(1.2)


def test_only_islands_above_the_critical_size_are_inhabited(solve):
    habitat = {"where": "(x < 3.1) + (x > 4)*(x < 7.2)", "edge": "absorbing"}
    species = {"n": {"growth": "1 - n", "diffusion": 1}}
    found = solve("steady_state", species, line(8, 800, habitat=habitat))["n"]
    assert not found.density[found.x < 4].any()
    assert found.max == pytest.approx(3 * math.pi / 8 * (1 - (math.pi / 3.2) ** 2), rel=0.01)


def test_the_slower_diffuser_wins_in_a_varied_habitat(solve):
    """Hastings (1983); a later type is reported by its rate of invasion."""
    types = {"own": {"diffusion": 1}, "slow": {"diffusion": 0.5}, "fast": {"diffusion": 2}}
    species = {"n": {"growth": "1 + cos(x) - n", "types": types | {"same": {"diffusion": 1}}}}
    found = solve("steady_state", species, line(math.pi, 100, "reflecting"))
    assert found["slow"].invasion_rate > 1e-3 > -1e-3 > found["fast"].invasion_rate
    assert found["same"].invasion_rate == pytest.approx(0, abs=1e-9)


def test_an_extinct_population_is_exactly_zero(solve):
    found = solve("steady_state", {"n": {"growth": "1 - n", "diffusion": 1}}, line(3.14, 500))["n"]
    assert found.max == 0
    assert found.invasion_rate == pytest.approx(1 - (math.pi / 3.14) ** 2, abs=1e-5)


def test_a_guess_reaches_the_unstable_critical_nucleus(solve):
    species, space = {"n": {"growth": "n - 1", "diffusion": 1}}, line(40, 2001, origin=-20)
    found = solve("steady_state", species, space, guess={"n": "1.3*exp(-x^2/6)"})["n"]
    assert found.density == pytest.approx(1.5 / np.cosh(found.x / 2) ** 2, abs=1e-4)
    assert found.eigenvalue[0] == pytest.approx(1.25, abs=1e-4)
    assert "unstable" in found.warnings[0]


def test_a_conserved_total_stays_that_of_the_guess(solve):
    species = {"n": {"rate": 0, "diffusion": 1, "advection": 1}}
    found = solve("steady_state", species, line(1, 200, "reflecting"), guess={"n": 2})["n"]
    assert found.density == pytest.approx(2 * np.exp(found.x) / (math.e - 1), rel=1e-5)
    assert found.stable is None
    assert "continuum" in found.warnings[0]


def test_the_leading_pair_is_found_behind_nearer_real_eigenvalues(pde):
    species = {
        "n": {"growth": "1 - n - p/(n + 0.2)", "diffusion": 1},
        "p": {"growth": "n/(n + 0.2) - 0.5", "diffusion": 1},
    }
    spec = pde(species, line(50, 200), steady_state={})
    found = compute(spec, "steady_state")
    matrix = GridEquations(Model(spec)).jacobian(np.array([found[key].density for key in "np"]))
    every = np.linalg.eigvals(matrix.toarray())
    best = every[every.real.argmax()]
    assert best.real > 0
    assert found["n"].eigenvalue == pytest.approx((best.real, abs(best.imag)), abs=1e-7)
    assert leading(matrix, 3.0)[0].real == pytest.approx(best.real, abs=1e-6)


def test_bratus_problem_below_and_above_its_fold(solve):
    species = {"n": {"rate": "a*exp(n)", "diffusion": 1}}
    theta = brentq(lambda v: v - math.sqrt(6) * math.cosh(v / 4), 0, 4.7)
    found = solve("steady_state", species, line(1, 501), {"a": 3})["n"]
    assert found.max == pytest.approx(2 * math.log(math.cosh(theta / 4)), rel=1e-4)
    with pytest.raises(Undefined, match="no steady state was found: Newton's method"):
        solve("steady_state", species, line(1, 50), {"a": 4})


def test_unchecked_growth_is_named(solve):
    with pytest.raises(Undefined, match="grow without bound"):
        solve("steady_state", {"n": {"growth": 1, "diffusion": 1}}, line(10, 50))


def test_a_family_follows_its_parameter(solve):
    species = {"n": {"rate": "1", "diffusion": "D"}}
    options = {"parameter": "D", "values": [2, 1], "range": [1, 3], "points": 5}
    found = solve(
        "steady_family", species, line(1, 400), {"D": 1}, **options, reference={"a": "1/12/D"}
    )
    assert [member.value for member in found.members] == [2, 1]
    assert found.totals["n"] == pytest.approx(found.compared["a"], rel=1e-4)


@pytest.mark.parametrize(
    ("theory", "message"),
    [
        ({"steady_state": {"without": "nn"}}, "without: 'nn' is not a species"),
        ({"steady_state": {"without": "n"}}, "leaves no species"),
        ({"steady_state": {"guess": {}}}, "'n' has no guess"),
        ({"steady_state": {"guess": {"n": "q"}}}, "steady_state.guess.n: unknown name 'q'"),
        ({"steady_state": {"guess": {"n": -1}}}, "cannot be below 0"),
        ({"steady_family": {"parameter": "D", "values": [-1]}}, "at D = -1 the spec is wrong"),
        (
            {"continuation": {"parameter": "d", "range": [0, 1]}},
            "'d' is not under model.parameters",
        ),
        ({"continuation": {"parameter": "D", "range": [1, 0]}}, "the lower first"),
        ({"phase_plane": {}}, "needs two species that vary, not 1"),
        ({"threshold": {"parameter": "D", "quantity": "turing.growth_rate"}}, "ask for 'turing'"),
        ({"threshold": {"parameter": "D", "quantity": "means.n.final"}}, "use a sweep"),
        ({"threshold": {"parameter": "E", "quantity": "turing"}}, "has no 'E' to vary"),
        ({"threshold": {"parameter": "space.cells.0", "quantity": "turing"}}, "whole number"),
        (
            {
                "thresholds": {"a": {"parameter": "D", "quantity": "persistence.n"}},
                "persistence": {},
            },
            "thresholds.a.quantity: persistence.n is not a single value; add one of eigenvalue",
        ),
    ],
)
def test_mistakes_are_located(pde, theory, message):
    species = {"n": {"growth": "1 - n", "diffusion": "D"}}
    with pytest.raises(SpecError, match=message):
        compute(pde(species, line(5, 10), {"D": 1}, **theory), next(iter(theory)))


@pytest.mark.parametrize("boundary", ["periodic", "reflecting", "absorbing"])
@pytest.mark.parametrize("kernel", ["exp(-distance/30)", "exp(-(distance/0.3)^2)"])
def test_a_kernel_too_wide_or_too_narrow_for_the_grid(pde, run, arrays, kernel, boundary):
    species = {"n": {"growth": f"1 - convolve(n, {kernel})", "diffusion": 1}}
    spec = pde(species, line(10, 15, boundary), steady_state={}, turing={})
    state = compute(spec, "steady_state")["n"]
    simulated = {"start": {"densities": {"n": 0.1}}, "time": {"end": 60}, "theory": {}}
    assert arrays(run(spec.data() | simulated))["fields/n"][-1] == pytest.approx(state.density)
    if boundary == "periodic":
        assert state.density == pytest.approx(compute(spec, "turing").state["n"])
