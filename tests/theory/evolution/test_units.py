"""Adaptive dynamics with the trait, the densities and time in other units."""

import numpy as np
import pytest

from spatialeco.theory.entries import compute

UNITS = [(10 ** np.random.default_rng(k).uniform(-12, 12, 3)).tolist() for k in range(3)]
UNITS += [[1e12, 1e-12, 1e12], [1e-12, 1e12, 1e-12]]
pytestmark = pytest.mark.parametrize(("size", "density", "time"), UNITS)


@pytest.fixture
def entry(load, size, density, time):
    def entry(key, ends, model, **options):
        trait = {"resident": "x", "mutant": "y", "range": [end * size for end in ends]}
        parameters = {"L": size, "N": density, "T": time} | model.get("parameters", {})
        model = {"kind": "invasion", "trait": trait} | model | {"parameters": parameters}
        return compute(load({"model": model, "theory": {key: {"residents": 12} | options}}), key)

    return entry


def test_virulence(entry, size, density, time):
    change = "(3*sqrt(x/L)*I*(1 - I/N) - (1 + x/L)*I)/T"
    model = {
        "fitness": {"formula": "(3*sqrt(y/L)*(1 - I/N) - 1 - y/L)/T", "neutral": 0},
        "equilibrium": {"name": "I", "change": change, "range": [0, density]},
    }
    pairs = [{"resident": 2 * size, "mutant": mutant * size} for mutant in (1, 2, 3)]
    found = entry("invasibility", (0, 10), model, at=pairs, resolution=11)
    (point,) = found.singular
    assert (point.strategy / size, point.resident["I"] / density) == pytest.approx((1, 1 / 3))
    assert point.curvature * size**2 * time == pytest.approx(-0.5, rel=1e-5)
    assert (point.type, point.uninvadable, found.warnings) == ("ess", True, ())
    assert [trial.outcome for trial in found.at] == ["invades", "neutral", "fails"]
    assert found.plot.invades == 15 / 121  # any lower mutant but 0, among residents 1 to 6


def test_a_matrix_of_rates_between_classes_in_unlike_units(entry, size, time):
    own = "((x/L - 0.3)^2 - (y/L - 0.3)^2 - 5)/T"
    model = {"fitness": {"matrix": [[own, "5*N/T"], ["5/N/T", own]], "neutral": 0}}
    (point,) = entry("invasibility", (-1, 2), model, plot=False).singular
    assert (point.strategy / size, point.curvature * size**2 * time) == pytest.approx((0.3, -2))


@pytest.mark.parametrize(
    ("formula", "outcome", "types"),
    [
        ("((y/L + 3)/(x/L + 3)*(x/L + 3)/(y/L + 3) - 1)/T", "neutral", []),
        ("(y - x)/L*(1 - 3*x/L)/T", "singular", [None]),
        ("tanh(max((1 - (y/L)^2) - (1 - (x/L)^2), -9))/T", "singular", ["ess"]),
        ("((x/L)^4 - (y/L)^4)/T", "singular", ["ess"]),
    ],
)
def test_borderline_cases(entry, formula, outcome, types):
    model = {"fitness": {"formula": formula, "neutral": 0}}
    found = entry("invasibility", (-1, 2), model, plot=False)
    assert (found.outcome, [point.type for point in found.singular]) == (outcome, types)
    assert all(point.uninvadable for point in found.singular)
    assert not found.warnings


def test_the_diagram(entry, size):
    formula = "(1 - exp(-(y - x)^2/(2*niche^2))*exp((y^2 - x^2)/(2*(0.8*L)^2)))/T"
    model = {"fitness": {"formula": formula, "neutral": 0}, "parameters": {"niche": size}}
    scan = {"parameter": "niche", "range": [0.33 * size, 2 * size], "points": 6}
    (branching,) = entry("singular_diagram", (-1, 2), model, **scan).branching
    assert np.array(branching) / size == pytest.approx([0.33, 0.8], abs=3e-5)


def test_the_metapopulation(load, size, density, time):
    def strategy(density, time):
        rates = {"r": 1, "mu": 0.1, "alpha": 1, "nu": 0.1}
        model = {"kind": "invasion", "fitness": {"model": "metapopulation"}}
        model["trait"] = {"range": [0, 2 / time]}
        model["parameters"] = {key: rate / time for key, rate in rates.items()} | {"K": density}
        theory = {"invasibility": {"plot": False, "residents": 8}}
        (point,) = compute(load({"model": model, "theory": theory}), "invasibility").singular
        return point.strategy * time, point.resident["pool"] / density, point.slope / time**2

    assert strategy(density, time) == pytest.approx(strategy(1, 1), rel=1e-6)
