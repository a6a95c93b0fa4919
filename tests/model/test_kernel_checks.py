"""Kernels that are refused, those that get a warning, and sound ones that get none."""

import pytest

from spatialeco.spec import SpecError
from spatialeco.workflow.validate import forecast

LINE = {"size": [100], "cells": [200], "boundary": "periodic"}
PLANE = {"size": [40, 30], "cells": [80, 100]}
EVENTS = {"events": [{"rate": 1, "do": "move"}]}


@pytest.fixture
def warnings(load):
    def warnings(rules, space=LINE, kind="pde", keys=None, **model):
        model = {"kind": kind, "parameters": {"b": 2}, "species": {"n": rules}} | model
        keys = keys or {"start": {"densities": {"n": 1}}, "time": {"end": 1}}
        return forecast(load({"model": model, "space": space} | keys)).warnings

    return warnings


@pytest.mark.parametrize("kind", ["pde", "cml"])
@pytest.mark.parametrize(
    ("term", "space", "words"),
    [
        (
            "convolve(n, exp(-distance)/2)",
            LINE,
            ["add up to 1.021, but the kernel's integral is 1"],
        ),
        ("convolve(n, (distance <= 2)/4)", LINE, ["1.125"]),
        ("convolve(n, distance <= 1)", PLANE, ["integral is 3.142"]),
        ("convolve(n, exp(-distance/20)/40)", LINE, ["half way round"]),
        ("convolve(n, exp(-distance^2/0.02))", LINE, ["narrower than a cell", "smooth()"]),
        ("smooth(n, exp(-distance/0.25))", LINE, ["narrower than a cell"]),
        ("smooth(n, distance < 0.4)", PLANE, ["narrower than a cell, which is 0.5 along x"]),
        ("smooth(n, distance < 0.4)", LINE, ["reaches no other cell"]),
        ("smooth(n, exp(-distance))", LINE, []),
        ("smooth(n, distance <= 0.5)", PLANE, []),
        ("convolve(n, exp(-distance/b))", LINE, []),
        ("convolve(n, exp(-distance/50))", PLANE, []),  # what passes a side is meant to be lost
        ("convolve(n, 1 + exp(-distance^2))", LINE, []),
        ("convolve(n, (1 - distance^2)*exp(-distance^2/2))", LINE, []),  # its integral is 0
        ("sum_over(n, distance <= 1)", PLANE, []),
        ("convolve(n, distance == 1)", LINE, []),
    ],
)
def test_warnings_of_convolutions(warnings, kind, term, space, words):
    found = warnings({"growth": f"1 - 0.01*{term}"}, space, kind)
    assert len(found) == len(words)
    for text, part in zip(found, words, strict=True):
        assert text.startswith("model.species.n.growth: ") and part in text
        assert "smooth()" in text or "narrower" in text


def test_theory_alone_is_warned_too(warnings):
    rules = {"growth": "1 - convolve(n, exp(-distance)/2)", "diffusion": 1}
    assert "smooth()" in warnings(rules, keys={"theory": {"turing": {}}})[0]
    assert not warnings(rules, None, keys={"theory": {"turing": {}}})


def test_patches_and_individuals_are_summed_on_purpose(warnings):
    assert not warnings({"growth": "1/convolve(n, distance <= 1)"}, {"size": [9, 9]}, "cml")
    assert not warnings(
        {"events": [{"rate": "convolve(n, distance <= 1)", "do": "die"}]}, kind="ibm"
    )


@pytest.mark.parametrize(("kind", "rules"), [("cml", {"growth": 1}), ("ibm", EVENTS)])
@pytest.mark.parametrize(
    ("dispersal", "space", "words"),
    [
        ({"kernel": "gaussian", "range": 0.2}, LINE, "narrower than a cell"),
        ({"kernel": "disc", "range": 0.4}, PLANE, "nobody moves along x"),
        ({"kernel": "exp(-distance*9)"}, LINE, "narrower than a cell"),
        ({"kernel": "exp(-distance)", "range": 3}, LINE, "does not use 'range'"),
        ({"kernel": "gaussian", "range": 0.2}, {"size": [50]}, None),
        ({"kernel": "square", "range": 0.75}, LINE, None),
        ({"kernel": "exp(-distance/b)/distance"}, PLANE, None),
    ],
)
def test_warnings_of_dispersal(warnings, kind, rules, dispersal, space, words):
    found = warnings(rules | {"dispersal": dispersal}, space, kind)
    assert len(found) == bool(words) and all(words in text for text in found)


@pytest.mark.parametrize("kind", ["pde", "cml"])
@pytest.mark.parametrize(
    ("term", "space", "cause"),
    [
        ("smooth(n, 1/(1 + distance))", LINE, "no finite mass"),
        ("smooth(n, 1/(1 + distance^2))", PLANE, "no finite mass"),
        ("smooth(n, exp(distance))", LINE, "infinite"),
        ("smooth(n, 1)", LINE, "no finite mass"),
        ("smooth(n, exp(-distance)/distance)", LINE, "no finite mass"),
        ("smooth(n, -exp(-distance))", LINE, "no positive mass"),
        ("smooth(n, 0.1 < distance < 0.2)", LINE, "0 at every cell"),
        ("smooth(n, sqrt(4 - distance))", LINE, "undefined"),
        ("convolve(n, 1/distance)", LINE, "undefined at a distance of 0"),
        ("smooth(n, exp(-distance*n))", LINE, "a kernel of smooth() may use only"),
        ("smooth(n, exp(-distance))*distance", LINE, "'distance' belongs"),
        ("smooth(n, exp(-distance))", None, "smooth() cannot be used here"),
    ],
)
def test_senseless_convolutions_are_refused_with_their_line(warnings, kind, term, space, cause):
    with pytest.raises(SpecError) as error:
        warnings({"growth": f"1 - {term}"}, space, kind)
    assert cause in error.value.cause
    assert error.value.path == ("model", "species", "n", "growth") and error.value.line


@pytest.mark.parametrize(("kind", "rules"), [("cml", {"growth": 1}), ("ibm", EVENTS)])
@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        ("1/(1 + distance)", "no finite mass"),
        ("(2 - distance)*exp(-distance)", "negative at a distance of 2"),
        ("gausian", "did you mean 'gaussian'?"),
        ("exp(-distance/c)", "unknown name 'c'"),
        ("exp(-distance*x)", "only distance and parameters"),
        (3, "expected a name or a formula"),
    ],
)
def test_senseless_dispersal_is_refused_with_its_line(warnings, kind, rules, kernel, cause):
    with pytest.raises(SpecError) as error:
        warnings(rules | {"dispersal": {"kernel": kernel}}, kind=kind)
    assert cause in error.value.cause
    assert error.value.path == ("model", "species", "n", "dispersal", "kernel") and error.value.line


def test_each_type_is_checked_with_its_own_parameters(warnings):
    types = {"wide": {}, "narrow": {"parameters": {"b": 0.1}}}
    rules = {"growth": 1, "dispersal": {"kernel": "K"}, "types": types}
    (found,) = warnings(rules, kind="cml", define={"K": "exp(-distance/b)"})
    assert "types.narrow" in found


def test_a_parameter_may_still_be_called_smooth(warnings):
    rules = {"growth": "smooth - smooth(n, exp(-distance/smooth))"}
    assert not warnings(rules, parameters={"smooth": 2})


def test_events_cannot_convolve_what_changes_between_them(warnings):
    with pytest.raises(SpecError, match="cannot hold t"):
        warnings({"events": [{"rate": "smooth(n*t, distance < 3)", "do": "die"}]}, kind="ibm")
