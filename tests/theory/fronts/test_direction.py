"""The theory is of plane fronts along x, and must say when a plane holds something else."""

import numpy as np
import pytest
from pytest import approx

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.theory.entries import compute
from spatialeco.theory.fronts.invasion import InvasionFront
from tests.theory.models import merchant, model, spec_of

PLANE = {"size": [400, 400], "cells": [8, 8], "boundary": "periodic"}


def on_plane(kinetics, currents, entry="spreading", options=None, **space):
    for rules, current in zip(kinetics["species"].values(), currents, strict=True):
        rules["advection"] = list(current)
    return compute(spec_of(kinetics, space=PLANE | space, theory={entry: options or {}}), entry)


def vegetation():
    """Klausmeier's plants and water: stable at rest, and banded across a flow of water."""
    return model({"w": "2 - w - w*n^2", "n": "w*n^2 - 0.8*n"}, (1, 1))


def test_a_state_that_is_unstable_only_along_y_is_listed_without_a_speed():
    def lush(current):
        return max(on_plane(vegetation(), [current, (0, 0)]), key=lambda each: each.state["n"])

    along_x, along_y = lush((30, 0)), lush((0, 30))
    assert along_x.state == along_y.state == approx({"w": 0.4, "n": 2})
    assert (along_x.speed is None, along_y.speed) == (False, None)
    assert "vary along y" in along_y.undefined["speed"]


def test_oblique_modes_that_outrun_the_plane_front_are_warned_of():
    still, carried, apart = (
        on_plane(merchant("ii", 0.001), [(0, h), (0, p)])[1] for h, p in ((0, 0), (9, 9), (9, 0))
    )
    assert still.speed == approx(carried.speed) == apart.speed
    assert still.warnings == carried.warnings == ()
    assert "vary along y" in apart.warnings[0]


def test_mirroring_the_currents_swaps_the_two_speeds():
    forth, back = (on_plane(merchant("ii", 0.04), [(0.3 * s, 0), (-0.1 * s, 0)]) for s in (1, -1))
    for one, other in zip(forth, back, strict=True):
        assert (one.speed, one.reverse_speed) == approx((other.reverse_speed, other.speed), 1e-9)
    assert (forth[0].speed, forth[0].reverse_speed) == approx((2.3, 1.7))


def test_trains_are_declined_if_a_current_along_y_carries_the_species_apart():
    options = {"invader": "p", "stability": False}
    together = on_plane(merchant("ii", 0.04), [(0, 1), (0, 1)], "wave_train", options)
    assert (together.speed, together.warnings) == (approx(-1.28142, 1e-5), ())
    apart = on_plane(merchant("ii", 0.04), [(0, 1), (0, 0)], "wave_train", options)
    assert "without advection" in apart.undefined["speed"]
    with pytest.raises(Undefined, match="without advection"):
        on_plane(merchant("ii", 0.04), [(0, 1), (0, 0)], "lambda_omega", {"parameter": "B"})


@pytest.mark.parametrize(
    ("space", "current", "cause"),
    [
        ({"boundary": "absorbing", "size": [400, 2 * np.pi]}, 0, "fixed sides"),
        ({"boundary": "absorbing"}, 0, None),  # so wide that it slows the front by 0.003%
        ({"boundary": "reflecting"}, 1, "a current against"),
        ({"habitat": {"where": "y < 200"}}, 0, "habitat"),
    ],
)
def test_sides_that_bend_the_front_are_warned_of(space, current, cause):
    fisher = model({"n": "n*(1 - n)"}, (1,))
    (spread,) = on_plane(fisher, [(0, current)], **space)
    profile = on_plane(fisher, [(0, current)], "front_profile", **space)
    assert spread.warnings == profile.warnings
    assert [cause in text for text in spread.warnings] == ([True] if cause else [])


@pytest.mark.parametrize("current", [("x/400", 0), (0, "y/400"), (0, "t")])
def test_a_current_that_varies_has_no_predicted_speed(current):
    fisher = model({"n": "n*(1 - n)"}, (1,))
    with pytest.raises(Undefined, match="advection of 'n' depends on"):
        on_plane(fisher, [current])
    front = InvasionFront.of(Model(spec_of(fisher, space=PLANE, theory={"spreading": {}})))
    with pytest.raises(Undefined, match="advection of 'n' depends on"):
        front.selecting_speed  # noqa: B018


def test_a_current_that_vanishes_with_the_density_leaves_the_linear_speed():
    (spread,) = on_plane(model({"n": "n*(1 - n)"}, (1,)), [("n", 0)])
    assert spread.speed == approx(2)
