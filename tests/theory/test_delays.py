import math

import numpy as np
import pytest
from scipy.special import lambertw

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.report.pages.equations import equations
from spatialeco.theory.entries import entry_named

HUTCHINSON = {"n": {"growth": "r*(1 - delayed(n, tau)/K)"}}


@pytest.mark.parametrize(
    ("r", "tau", "K", "kind"),
    [
        (1, 0.3, 1, "stable node"),
        (1e-4, 1.5e4, 1e9, "stable focus"),
        (200, 0.008, 1e-8, "unstable focus"),
        (1, math.pi / 2, 1, "non-hyperbolic"),
    ],
)
def test_hutchinsons_equilibria(solve, r, tau, K, kind):
    empty, full = solve("equilibria", HUTCHINSON, parameters={"r": r, "tau": tau, "K": K})
    assert (empty.eigenvalues, empty.type) == ([(r, 0)], "unstable node")
    assert complex(*full.eigenvalues[0]) == pytest.approx(lambertw(-r * tau) / tau, rel=1e-9)
    assert full.type == kind
    assert full.stable == {"s": True, "u": False, "n": None}[kind[0]]


def test_hutchinsons_hopf_points_and_wrights_normal_form(solve):
    """Just past the point, the amplitude is K sqrt(40 (r tau - pi/2)/(3 pi - 2))."""
    values = {"r": 0.1, "tau": 10, "K": 500}
    first, second = solve("hopf", HUTCHINSON, parameters=values, parameter="tau", range=[0, 100])
    assert [first.value, second.value] == pytest.approx([5 * math.pi, 25 * math.pi], rel=1e-10)
    assert first.frequency == pytest.approx(0.1) and first.supercritical and not first.warnings
    assert first.growth_slope == pytest.approx(0.01 / (1 + math.pi**2 / 4), rel=1e-6)
    squared = 500**2 * 40 * 0.1 / (3 * math.pi - 2)
    assert first.growth_slope / first.l1 == pytest.approx(squared, rel=1e-6)
    by_rate = solve("hopf", HUTCHINSON, parameters=values, parameter="r", range=[0.1, 3])
    assert [p.value for p in by_rate] == pytest.approx((0.5 + 2 * np.arange(5)) * math.pi / 10)


def test_blowflies_whose_equilibrium_moves_with_the_lag_lose_and_regain_stability(solve):
    species = {"n": {"rate": "P*exp(-m*tau)*delayed(n*exp(-n/N), tau) - d*n"}}
    values = {"P": 30, "m": 0.2, "tau": 5, "N": 1e3, "d": 0.5}
    points = solve("hopf", species, parameters=values, parameter="tau", range=[0, 20])
    assert [np.sign(point.growth_slope) for point in points] == [1, -1]
    for point in points:
        gain = 0.5 * (math.log(60) - 0.2 * point.value - 1)
        frequency = math.sqrt(gain**2 - 0.25)
        assert point.frequency == pytest.approx(frequency, rel=1e-8)
        assert point.value == pytest.approx(math.acos(-0.5 / gain) / frequency, rel=1e-8)


def test_a_short_lag_gives_the_ordinary_hopf_point(solve):
    def found(prey):
        species = {
            "u": {"growth": "1 - u/K - v/(1 + u)"},
            "v": {"growth": f"2*{prey}/(1 + {prey}) - 1"},
        }
        (point,) = solve("hopf", species, parameters={"K": 2}, parameter="K", range=[2, 5])
        return [point.value, point.frequency, point.growth_slope, point.l1, point.w1]

    assert found("delayed(u, 1e-7)") == pytest.approx(found("u"), rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "term", "entries"),
    [
        ("pde", "delayed", ["turing", "continuation", "phase_plane", "floquet", "wave_train"]),
        ("pde", "pulses", ["equilibria", "hopf", "steady_state", "turing"]),
        ("cml", "delayed", ["attractors"]),
        ("cml", "pulses", ["attractors"]),
    ],
)
def test_other_entries_refuse_by_name_and_the_report_shows_the_term(load, kind, term, entries):
    growth = "2 - delayed(n, 1)" if term == "delayed" else "2 - n"
    model = {"kind": kind, "species": {"n": {"growth": growth}}}
    model |= {"pulses": [{"at": 1, "set": {"n": 0}}]} if term == "pulses" else {}
    spec = load({"model": model, "start": {"densities": {"n": 1}}, "time": {"end": 1}})
    for key in entries:
        with pytest.raises(Undefined, match=term):
            entry_named(key)(Model(spec), None)
    shown = "".join(equations(spec))
    assert ("at t = 1" if term == "pulses" else "<mi>t</mi><mo>−</mo><mn>1</mn>") in shown
