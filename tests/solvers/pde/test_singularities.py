"""Equations that are not smooth are followed, and those without a solution end with the reason."""

import re

import numpy as np
import pytest
from scipy.special import entr

from spatialeco.solvers import RunFailure
from tests.solvers.pde.controlled import Run, line, spec_of
from tests.solvers.pde.twin import laplacian

UNITS = [(1, 1), (1e-12, 1e6), (1e9, 1e-5)]  # of density and of time


@pytest.mark.parametrize(("size", "unit"), UNITS)
@pytest.mark.parametrize(
    ("rate", "exact"),
    [
        ("-sqrt(n*size)", lambda t: np.maximum(1 - t / 2, 0) ** 2),
        ("-0.4*size*(n > 0)", lambda t: np.maximum(1 - 0.4 * t, 0)),
        ("-min(0.4*size, 1e9*n)", lambda t: np.maximum(1 - 0.4 * t, 0)),
        ("n - 5*size*(n > 2*size)", lambda t: np.minimum(np.exp(t), 2)),
        ("-0.4*size", lambda t: 1 - 0.4 * t),
    ],
    ids=["root", "quota", "nearly a quota", "threshold harvest", "debt"],
)
def test_extinction_in_finite_time_and_harvest_at_a_threshold(rate, exact, size, unit):
    run = Run(spec_of({"n": f"({rate})/unit"}, {"n": size}, 7 * unit, size=size, unit=unit), 20)
    run.check(size * exact(run.times / unit))
    assert run.details["steps"] < 1e6


def test_a_threshold_harvest_on_a_line():
    species = {"n": {"rate": "n - 5*(n > 2)", "diffusion": 0.01}}
    run = Run(spec_of(species, {"n": "1 + 0.5*cos(x)"}, 5, line(6, 30)))
    np.testing.assert_allclose(run.frames[-1], 2, rtol=1e-3)


def failure(*arguments, **parameters):
    with pytest.raises(RunFailure) as caught:
        Run(spec_of(*arguments, **parameters))
    return str(caught.value), float(re.search(r"t = ([-+.e\d]+\d|\d)", str(caught.value))[1])


@pytest.mark.parametrize(("size", "unit"), UNITS)
@pytest.mark.parametrize(("rate", "when"), [("n^2/size", 1), ("size*exp(n/size)", np.exp(-1))])
def test_a_blow_up_is_named_and_timed(rate, when, size, unit):
    species, start = {"calm": "-calm/unit", "n": f"{rate}/unit"}, {"calm": 1, "n": size}
    message, time = failure(species, start, 2 * unit, size=size, unit=unit)
    assert message.startswith("'n'") and "blows up" in message
    assert time == pytest.approx(when * unit, rel=1e-3)


def test_a_blow_up_is_placed():
    species = {"calm": "-calm", "n": {"growth": "n", "diffusion": 1e-3}}
    message, time = failure(species, {"calm": 1, "n": "exp(-(x - 6.5)^2)"}, 2, line(10, 10))
    assert message.startswith("'n'") and "x = 6.5" in message and "blows up" in message
    assert time == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    "species",
    [
        {"growth": 0, "diffusion": "1 - 2*(t > 1)"},
        {"rate": "(1 - 2*(t > 1))*lap(n)"},
        {"growth": "0.7*(1 - n/3)", "diffusion": "1.5 - n"},
    ],
)
def test_diffusion_that_runs_backwards_ends_the_run(species):
    message, time = failure({"n": species}, {"n": "1 + 0.1*cos(x)"}, 50, line(10, 100))
    assert message.startswith("'n'") and "x = " in message and 0.5 < time < 5


def test_an_undefined_rate_is_named_and_timed():
    message, time = failure({"calm": "-calm", "n": "sqrt(3 - t)"}, {"calm": 1, "n": 1}, 5)
    assert message.startswith("'n'") and "undefined" in message
    assert time == pytest.approx(3)


def test_a_root_empties_a_line_in_finite_time():
    species = {"n": {"rate": "-sqrt(n)", "diffusion": 0.1}}
    run = Run(spec_of(species, {"n": "1*(x < 2)"}, 3, line(6, 30)))
    assert run.frames.min() == 0 and run.frames[-1].max() < 1e-9


@pytest.mark.parametrize(
    ("growth", "rate"),
    [("1 - n^0.5", lambda n: n - n**1.5), ("-log(n)", entr)],
    ids=["theta-logistic", "Gompertz"],
)
def test_growth_that_is_undefined_below_zero_invades_empty_space(growth, rate):
    species = {"n": {"growth": growth, "diffusion": 1}}
    run = Run(spec_of(species, {"n": "1*(x < 2)"}, 8, line(20, 40)))

    def slope(_, n):
        return rate(np.maximum(n, 0)) + laplacian(n, [0.5], [["reflecting"] * 2])

    run.check(run.by_scipy(slope, atol=1e-40, first_step=1e-12))


def test_exponential_growth_beyond_all_numbers_is_named():
    message, time = failure({"n": {"growth": 1}}, {"n": 1}, 1000)
    assert message.startswith("'n'") and "infinit" in message and 690 < time < 710
