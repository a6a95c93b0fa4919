"""Switches and turns whose places are known."""

import numpy as np
import pytest

from spatialeco.formula import parse
from spatialeco.formula.switches import SwitchFinder


def search(text, start, end, budget=1024, places=None, **constants):
    return SwitchFinder([parse(text)], "t", constants, places).search(start, end, budget)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize(
    ("text", "switches"),
    [
        ("n*(3.25 < T < 3.2500001)", [3.25, 3.2500001]),
        ("where(T >= 2, n, 0)", [2]),
        ("mod(T, 3)", [3, 6, 9]),
        ("0.5 <= mod(T, 4) < 0.6", [0.5, 0.6, 4, 4.5, 4.6, 8, 8.5, 8.6]),
        ("floor(T/4) + ceil(T/7)", [4, 7, 8]),
        ("round(T/4)", [2, 6]),
        ("min(T, 4)*n + max(T^2, 49)", [4, 7]),
        ("abs(T - 1.5) + sign(T - 6)", [1.5, 6]),
        ("max(sin(T), 0)", [np.pi, 2 * np.pi, 3 * np.pi]),
        ("(T - 5)^2 < 1e-10", [5 - 1e-5, 5 + 1e-5]),
        ("n > 1", []),
        ("exp(T)*n", []),
    ],
)
def test_switches(text, switches, unit):
    found = search(text.replace("T", "(t/unit)"), 0.1 * unit, 9.5 * unit, unit=unit)
    assert found.end == 9.5 * unit
    np.testing.assert_allclose(found.at[found.switch] / unit, switches, rtol=1e-13)


@pytest.mark.parametrize(
    "text",
    [
        "sin(3*t)",
        "exp(-((t - 4.321)/1e-3)^2)",
        "1/(1e-6 + (t - 7)^2)",
        "t*exp(-t)*cos(5*t)",
        "exp(-1e4*(t - 2)^2) + 2*exp(-1e4*(t - 2.1)^2)",
        "tanh(1e3*(t - 3)) - tanh(1e3*(t - 3.01))",
        "1/(1 + exp(-1e3*(t - 3)))/(1 + exp(1e3*(t - 3.01)))",
    ],
)
def test_between_landmarks_a_formula_stays_near_the_range_of_its_ends(text):
    edges = np.concatenate([[0], search(text, 0, 10).at, [10]])
    with np.errstate(over="ignore"):
        t = np.linspace(edges[:-1], edges[1:], 20_001)
        values = eval(text.replace("^", "**"), vars(np) | {"t": t})
    ends, spare = values[[0, -1]], 0.05 * np.ptp(values)
    assert (values >= ends.min(axis=0) - spare).all() and (values <= ends.max(axis=0) + spare).all()
    assert len(edges) < 200


def test_each_place_has_its_own_switch():
    found = search("t > 2*x", 0, 10, places={"x": np.array([1, 3, 3, 0.25, 7])})
    np.testing.assert_allclose(found.at, [0.5, 2, 6], rtol=1e-13)


def test_a_search_that_runs_out_of_budget_has_missed_nothing_before_its_end():
    found = search("floor(t)", 0.5, 1e30, budget=64)
    assert 10 < found.end < 1e4
    np.testing.assert_allclose(found.at, np.arange(1, len(found.at) + 1), rtol=1e-13)
    assert len(found.at) + 1 >= found.end
