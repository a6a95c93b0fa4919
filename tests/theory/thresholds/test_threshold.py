"""The search, on a stand-in entry whose results are known functions of one parameter."""

import math

import numpy as np
import pytest

from spatialeco.numerics import Undefined
from spatialeco.spec.errors import SpecError
from spatialeco.spec.theory import thresholds as options
from spatialeco.theory.entries import compute
from spatialeco.theory.thresholds import search as threshold

MODEL = {"kind": "pde", "parameters": {"a": 1}, "species": {"n": {"growth": "a - n"}}}


@pytest.fixture
def search(load, monkeypatch):
    def search(function, **keys):
        def entry(spec, _):
            return {"result": function(spec.model.constants()["a"])}

        monkeypatch.setattr(threshold, "compute", entry)
        monkeypatch.setattr(options.Threshold, "check", lambda *_: None)
        asked = {"parameter": "a", "quantity": "known.result"} | keys
        return compute(load({"model": MODEL, "theory": {"threshold": asked}}), "threshold")

    return search


def only_below(edge, function):
    def partial(a):
        if a >= edge:
            raise Undefined("extinct")
        return function(a)

    return partial


def test_every_crossing_is_found_to_solver_precision(search):
    found = search(math.sin, range=[1, 10], level=0.5)
    assert found.values == pytest.approx([k * math.pi / 6 for k in (5, 13, 17)], rel=1e-10)
    assert found.value == found.values[0]
    assert found.jumps is False
    assert not found.warnings


def test_the_default_range_is_reported(search):
    found = search(lambda a: a - 0.03)
    assert found.value == pytest.approx(0.03, rel=1e-10)
    assert found.searched == pytest.approx((0.01, 100))


@pytest.mark.parametrize(
    ("function", "keys", "value"),
    [
        (lambda a: a > 2.3, {}, 2.3),
        (lambda a: "ess" if a < 2.3 else "branching", {}, 2.3),
        (lambda a: max(2.3 - a, 0), {}, 2.3),
        (lambda a: a - 2, {"points": 5}, 2),
        (lambda a: math.inf if a > 2.4 else a - 2.3, {}, 2.3),
        (only_below(2.3, lambda a: a), {"level": "undefined"}, 2.3),
        (only_below(2.3, lambda a: a - 2.299), {}, 2.299),
    ],
)
def test_labels_plateaus_and_edges(search, function, keys, value):
    assert search(function, range=[0, 4], **keys).values == pytest.approx([value], rel=1e-9)


def test_a_pole_is_not_passed_off_as_a_crossing(search):
    found = search(lambda a: 1 / (a - math.e or 1e-300), range=[0, 4])
    assert found.jumps
    assert "jumps at a = 2.71828" in found.warnings[0]


def test_a_failed_search_says_what_it_saw(search):
    found = search(lambda a: a + 1, range=[0, 4])
    assert found.value is None
    assert "runs from 1 to 5 and does not cross 0 for a from 0 to 4" in found.undefined["value"]
    assert "extinct" in search(only_below(0, abs)).undefined["value"]


def test_a_misspelt_quantity_is_a_mistake(search):
    with pytest.raises(SpecError, match="did you mean 'result'"):
        search(abs, quantity="known.reslt")


@pytest.mark.parametrize("seed", range(4))
def test_a_crossing_rescales_with_the_parameter_and_the_quantity(search, seed):
    unit, size = (10 ** np.random.default_rng(seed).uniform(-12, 12, 2)).tolist()
    smooth = search(lambda a: size * math.sin(a / unit), range=[0, 2 * unit], level=size / 2)
    assert (smooth.value / unit, smooth.jumps) == (pytest.approx(math.pi / 6, rel=1e-10), False)
    step = search(lambda a: size * (a / unit + (a > 2.3 * unit) - 3), range=[unit, 99 * unit])
    assert (step.value / unit, step.jumps) == (pytest.approx(2.3, rel=1e-10), True)
