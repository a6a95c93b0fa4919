"""start.releases, and the warnings of start formulas that the grid does not hold."""

import numpy as np
import pytest

from spatialeco.model.start import start_blocks
from spatialeco.solvers import make_solver
from spatialeco.spec import SpecError
from spatialeco.workflow.validate import forecast

RULES = {
    "pde": {"growth": "1 - n", "diffusion": 1},
    "cml": {"growth": 1},
    "ibm": {"events": [{"rate": 1, "do": "die"}]},
    "automaton": {"birth": {"local": 2}, "death": 1},
}
PLANE = {"size": [12, 6], "cells": [40, 30], "origin": [-2, 1]}


@pytest.fixture
def spec_of(load):
    def spec_of(kind, space, releases=None, rules=None, **start):
        model = {"kind": kind, "species": {"n": RULES[kind] | (rules or {})}}
        start["releases"] = releases and [{"population": "n"} | each for each in releases]
        return load({"model": model, "space": space, "start": start, "time": {"end": 1}})

    return spec_of


def amounts(spec):
    """What each cell holds of each population at the start."""
    if spec.counted:
        solver = make_solver(spec, 1)
        solver.start()
        return {label: np.array(field, float) for label, field in solver.fields().items()}
    blocks = [block for _, block in start_blocks(spec)]
    size = np.prod(spec.space.spacing) if spec.space else 1
    return {
        key: np.concatenate([np.atleast_1d(b[key]) for b in blocks]) * size for key in blocks[0]
    }


@pytest.mark.parametrize("kind", RULES)
@pytest.mark.parametrize(
    "space",
    [
        PLANE,
        PLANE | {"boundary": "periodic"},
        PLANE | {"habitat": "x + y > 2"},
        {"size": [12e-9, 6e-9], "cells": [31, 57], "origin": [-2e-9, 1e-9]},
    ],
)
@pytest.mark.parametrize("radius", [0, 1.5])
def test_the_total_is_exact_and_in_place(spec_of, kind, space, radius):
    unit = space["size"][0] / 12
    at = np.array([-1.7, 6.4]) * unit
    spec = spec_of(kind, space, [{"at": at.tolist(), "amount": 7, "radius": radius * unit}])
    held, places = amounts(spec)["n"], spec.place_values()
    assert held.sum() == pytest.approx(7, rel=1e-13)
    apart = [abs(places[axis] - centre) for axis, centre in zip("xy", at, strict=True)]
    if "boundary" in space:
        apart = [np.minimum(d, size - d) for d, size in zip(apart, space["size"], strict=True)]
    distance = np.hypot(*apart)
    assert distance[held > 0].max() <= (radius or 0.6) * unit
    if spec.habitat() is not None:
        assert not held[~spec.habitat()].any()
        distance[~spec.habitat()] = np.inf
    if radius and not spec.counted:
        inside = distance <= radius * unit
        np.testing.assert_allclose(held, inside * 7 / inside.sum(), rtol=1e-13)


def test_a_point_on_a_border_favours_neither_side(spec_of):
    held = amounts(spec_of("pde", {"size": 1, "cells": 10}, [{"at": 0.3, "amount": 4}]))["n"]
    np.testing.assert_allclose(held, [0, 0, 2, 2, 0, 0, 0, 0, 0, 0])
    ring = {"size": 4, "cells": 4, "boundary": "periodic"}
    np.testing.assert_allclose(
        amounts(spec_of("cml", ring, [{"at": 0, "amount": 4}]))["n"], [2, 0, 0, 2]
    )


def test_a_grid_of_several_blocks(spec_of):
    release = {"at": [300, 437], "amount": 5, "radius": 9}
    held = amounts(spec_of("cml", {"size": [600, 600]}, [release], densities={"n": 1}))["n"] - 1
    assert held.sum() == pytest.approx(5)
    assert held.sum(axis=1) @ np.arange(600) == pytest.approx(5 * 437)


@pytest.mark.parametrize("kind", RULES)
def test_releases_add_to_densities_and_to_one_another(spec_of, kind):
    space, densities = {"size": [40], "cells": [40]}, {"n": "x < 20"}
    releases = [{"at": [18.2], "amount": 3}, {"at": [18.2], "amount": 2, "radius": 9}]
    assert amounts(spec_of(kind, space, releases, densities=densities))["n"].sum() == pytest.approx(
        25
    )


@pytest.mark.parametrize("kind", RULES)
def test_a_type_gets_its_own_and_a_species_is_split_by_share(spec_of, kind):
    types = {"types": {"a": {"share": 0.8}, "b": {}}}
    releases = [
        {"at": [3, 3], "amount": 1000, "radius": 50},
        {"population": "b", "at": [90, 90], "amount": 9},
    ]
    held = amounts(spec_of(kind, {"size": [100, 100], "cells": [100, 100]}, releases, types))
    assert held["a"].sum() + held["b"].sum() == pytest.approx(1009)
    assert held["b"][80:, 80:].sum() == pytest.approx(9)
    assert held["a"].sum() == pytest.approx(800, abs=40)  # three standard deviations


def test_individuals_are_released_in_a_state(spec_of):
    releases = [{"population": "sick", "at": [4], "amount": 2}]
    rules = {"states": ["well", "sick"]}
    held = amounts(spec_of("ibm", {"size": [9]}, releases, rules, densities={"n": 5}))
    assert (held["well"] == 5).all() and held["sick"].tolist() == [0, 0, 0, 0, 2, 0, 0, 0, 0]


def test_a_release_displaces_others_only_where_it_must(load):
    species = dict.fromkeys("ab", RULES["automaton"])
    release = {"population": "b", "at": [10], "amount": 7, "radius": 5}
    start = {"densities": {"a": "x <= 10"}, "releases": [release]}
    model = {"kind": "automaton", "species": species}
    held = amounts(
        load({"model": model, "space": {"size": 30}, "start": start, "time": {"end": 1}})
    )
    assert (held["a"].sum(), held["b"].sum(), held["b"][11:16].sum()) == (9, 7, 5)


def test_without_a_space_the_amount_is_the_density(spec_of):
    assert amounts(spec_of("pde", None, [{"amount": 3}], densities={"n": 1}))["n"] == 4


@pytest.mark.parametrize(
    ("kind", "space", "release", "key", "cause"),
    [
        ("pde", PLANE, {"at": [11, 2]}, "at", "x = 11 is outside the domain, -2 to 10"),
        ("cml", PLANE, {"at": [1]}, "at", "write at: [x, y]"),
        ("cml", PLANE, {}, "at", "write at: [x, y]"),
        ("pde", None, {"at": [1]}, "at", "no positions"),
        ("pde", PLANE, {"at": [1, 2], "population": "m"}, "population", "not a species"),
        ("pde", PLANE, {"at": [1, 2], "amount": -1}, "amount", "at least 0"),
        ("ibm", PLANE, {"at": [1, 2], "amount": 2.5}, "amount", "whole number"),
        ("ibm", PLANE, {"at": [1, 2], "amount": 70_000}, "amount", "in one patch"),
        ("ibm", PLANE | {"habitat": "x > 4"}, {"at": [1, 2]}, "at", "outside the habitat"),
        ("pde", PLANE | {"habitat": "x > 4"}, {"at": [1, 2], "radius": 2}, "at", "3.152 away"),
        ("automaton", {"size": 9}, {"at": 4, "amount": 4, "radius": 1}, "amount", "only 3"),
        ("automaton", {"size": 9}, {"at": 4, "amount": 10}, "amount", "only 9"),
    ],
)
def test_a_senseless_release_is_refused_before_the_run(spec_of, kind, space, release, key, cause):
    with pytest.raises(SpecError) as error:
        forecast(spec_of(kind, space, [{"amount": 1} | release]))
    assert error.value.path == ("start", "releases", 0, key)
    assert cause in error.value.cause and error.value.line


LINE = {"size": [100], "cells": [100]}
SQUARE = {"size": [100, 100], "cells": [100, 100]}


@pytest.mark.parametrize(
    ("kind", "space", "density", "words"),
    [
        ("pde", LINE, "x == 50", "gives nothing"),
        ("cml", {"size": 100}, "5*(x == 50.5)", "gives nothing"),
        ("ibm", LINE | {"habitat": "x > 10"}, "x < 5", "gives nothing"),
        ("pde", LINE, "exp(-(x - 50)^2/0.08)", "0.0879 in all on this grid, but to 0.501"),
        ("pde", LINE, "exp(-(x - 50.5)^2/0.02)", "1 in all on this grid, but to 0.251"),
        ("cml", SQUARE, "hypot(x - 50, y - 50) < 0.75", "finer"),
        ("pde", SQUARE, "abs(y - 50.5) < 0.1", "finer"),
        ("pde", LINE, "exp(-(x - 50)^2/2)", None),
        ("pde", LINE, "x < 1", None),
        ("pde", SQUARE, "hypot(x - 50, y - 50) < 3", None),
        ("pde", LINE, "(1 - 1)*exp(-x)", None),
        ("pde", LINE, 0, None),
        ("pde", LINE, "(x < 9)*random()", None),
        ("cml", {"size": 100}, "x == 50", None),
    ],
)
def test_a_start_that_the_grid_does_not_hold_names_releases(spec_of, kind, space, density, words):
    warnings = forecast(spec_of(kind, space, densities={"n": density})).warnings
    assert len(warnings) == bool(words)
    assert all(words in text and "start.releases" in text for text in warnings)


def test_a_species_that_is_left_out_and_cannot_arise_is_noted(load):
    species = {"a": {"growth": 1}, "b": {"growth": 1}, "c": {"rate": "a"}}
    start = {"releases": [{"population": "a", "amount": 1}]}
    spec = load({"model": {"kind": "pde", "species": species}, "start": start, "time": {"end": 1}})
    assert [text[:16] for text in forecast(spec).warnings] == ["'b' has neither "]
