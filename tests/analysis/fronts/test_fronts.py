import numpy as np
import pytest
from pytest import approx

from spatialeco.spec import SpecError
from tests.theory.models import model

FISHER = {
    "model": model({"u": "u*(1 - u)*(1 + a*u)"}, (1,), a=0),
    "space": {"size": [300], "cells": [1500]},
    "start": {"pattern": "invasion"},
    "time": {"end": 100},
    "record": {"fields": {"every": 2}},
    "theory": {"spreading": {}},
}


def test_a_pulled_front_lags_behind_its_linear_speed(summary):
    found = summary(FISHER)
    assert found["front"]["speed"] == approx(2 - 1.5 / 75, abs=0.006)
    assert found["front"]["limit_speed"] == approx(2, abs=0.006)
    assert found["comparisons"][0]["predicted"] == approx(2)
    assert (found["warnings"], "train" in found) == ([], False)


def test_a_pushed_front_is_said_to_be_so(summary):
    found = summary(FISHER, {"model.parameters.a": 8, "time.end": 80})
    assert found["front"]["speed"] == approx(np.sqrt(8 / 2) + np.sqrt(2 / 8), 5e-3)
    assert found["front"]["limit_speed"] is None
    assert "pushed" in found["warnings"][0]


def test_a_front_from_a_written_start_is_found_facing_either_way(summary):
    found = summary(FISHER, {"start": {"densities": {"u": "x > 270"}}})["front"]
    assert (found["direction"], found["limit_speed"]) == (-1, approx(2, abs=0.006))
    assert "front" not in summary(FISHER, {"start": {"densities": {"u": "0.1 + x/900"}}})


def test_a_bistable_front_has_a_speed_but_no_linear_one(summary):
    allee = {"model.species.u.rate": "u*(1 - u)*(u - 0.25)", "theory": {}}
    start = {"start.pattern": {"invasion": {"invader": "u"}}}
    found = summary(FISHER, allee | start)["front"]
    assert (found["speed"], found["limit_speed"]) == (approx(0.5 / np.sqrt(2), 2e-3), None)
    with pytest.raises(SpecError, match=r"space\.frame_speed: theory cannot"):
        summary(FISHER, allee | start | {"space.frame_speed": "predicted"})


@pytest.mark.parametrize(
    ("values", "side"), [({"time.end": 200}, "ahead of"), ({"space.frame_speed": 4}, "behind")]
)
def test_frames_after_the_front_meets_a_side_are_left_out(summary, values, side):
    found = summary(FISHER, values)
    assert any(f"reached the boundary {side} it" in text for text in found["warnings"])
    assert found["front"]["fitted"][1] < found["front"]["boundary_time"]
    assert found["front"]["speed"] == approx(2, 0.03)


@pytest.mark.parametrize("theory", [{}, {"spreading": {}}])
def test_a_coarse_grid_is_warned_of_once_and_its_speed_is_predicted(summary, theory):
    found = summary(FISHER, {"space.cells": [300], "theory": theory})
    assert sum("distorts" in text for text in found["warnings"]) == 1
    if theory:
        on_grid = found["theory"]["spreading"][0]["grid"]["speed"]
        assert on_grid > 2.05
        assert found["front"]["limit_speed"] == approx(on_grid, 3e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"start.pattern": {"invasion": {"invader": "v"}}}, "'v' is not a species"),
        ({"start.pattern": {"invasion": {"at": 400}}}, "leaves no cell on one side"),
        ({"space.boundary": "periodic"}, "x is periodic"),
        ({"model.species.u.rate": "u*(x - u)"}, "depends on x"),
        ({"analysis.front.species": "v"}, "'v' is not a species"),
    ],
)
def test_a_start_that_cannot_be_made(run, values, message):
    with pytest.raises(SpecError, match=message):
        run(FISHER, values)


@pytest.mark.parametrize("current", [1, -1])
def test_a_front_that_faces_back_meets_the_current_from_the_other_side(summary, current):
    values = {"start": {"densities": {"u": "x > 280"}}, "model.species.u.advection": current}
    found = summary(FISHER, values | {"time.end": 60, "theory.spreading": {}})
    assert found["front"]["limit_speed"] == approx(2 - current, abs=0.03)
    assert [pair["predicted"] for pair in found["comparisons"]] == [approx(2 - current)] * 2
