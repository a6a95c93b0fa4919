import numpy as np
import pytest
from pytest import approx

import spatialeco
from spatialeco.analysis.wave_trains.window import peaks_of, regular_waves
from spatialeco.spec import SpecError
from tests.theory.models import merchant, model

FISHER = {
    "model": model({"u": "u*(1 - u)*(1 + a*u)"}, (1,), a=0),
    "space": {"size": [300], "cells": [1500]},
    "start": {"pattern": "invasion"},
    "time": {"end": 100},
    "record": {"fields": {"every": 2}},
    "theory": {"spreading": {}},
}


def invasion(name, lambda0, Dp=1, end=4000, behind=700, ahead=400):
    size = behind + ahead
    return {
        "model": merchant(name, lambda0, Dp),
        "space": {"size": size, "origin": -behind, "cells": size, "frame_speed": "predicted"},
        "start": {"pattern": "invasion"},
        "time": {"end": end, "step": 0.125},
        "record": {"fields": {"every": end / 20}, "probes": False},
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


def test_the_train_moves_as_its_crests_do(run, arrays):
    """The speed from rates of change, against crests followed through a dense record."""
    spec = invasion("ii", 0.1, end=5000) | {"theory": {"wave_train": {"invader": "p"}}}
    path = run(spec, {"record.window": {"length": 4, "every": 4}})
    found, stored = spatialeco.analyze(path), arrays(path)
    x = stored["window/x"]
    before, after = (peaks_of(x, p)[-5:-2] for p in stored["window/p"][[0, -1]])
    tracked = (after - before).mean() / 4 + found["run"]["frame_speed"]
    assert found["train"]["pattern"] == "regular"
    assert found["train"]["speed"] == approx(tracked, 5e-3)
    assert (found["train"]["speed"], found["train"]["wavelength"]) == approx((-1.186, 67.0), 1e-2)
    assert {"train.speed", "front.speed"} <= {pair["quantity"] for pair in found["comparisons"]}
    figures = {file.stem for file in path.with_suffix("").glob("*.png")}
    assert figures >= {"stacked_profiles", "front", "train_family", "train_spectrum"}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_without_an_invader_the_front_enters_the_unstable_state(summary):
    found = summary(invasion("ii", 0.1, end=5000), {"theory.wave_train": {"stability": False}})
    predicted = found["theory"]["wave_train"]
    assert found["front"]["limit_speed"] == approx(predicted["grid"]["c_sec"]["speed"], 5e-3)
    assert found["train"]["speed"] == approx(predicted["speed"], 1e-2)
    assert any("give invader: p" in text for text in found["warnings"])


def test_a_locked_train(summary):
    found = summary(invasion("ii", 0.19, 2, end=3000))["train"]
    assert (found["pattern"], found["wavelength"]) == ("locked", approx(28.8, 2e-2))


def test_round_off_makes_a_separated_train_transient(summary):
    found = summary(invasion("iii", 0.015, end=8000, behind=1000, ahead=2200))["train"]
    assert (found["pattern"], found["plateau"]) == ("transient", True)
    assert found["speed"] == approx(-2.244, 2e-2)
    assert found["measured"][1] < found["jump_time"]


def test_a_train_that_even_the_front_cannot_outrun_is_irregular(summary):
    spec = invasion("i", 0.1, end=1500, behind=400, ahead=200)
    values = {"model.parameters.w1": -80, "theory.wave_train": {}, "time.step": 0.1}
    found = summary(spec, values)
    assert found["theory"]["wave_train"]["stable"] is False
    assert (found["train"]["pattern"], found["train"]["speed"]) == ("irregular", None)


def test_too_few_peaks_are_not_called_irregular(summary):
    found = summary(invasion("ii", 0.1, end=1000, behind=150))
    assert found["train"] is None
    assert "five peaks" in found["undefined"]["train"]


def test_a_standing_oscillation_is_no_train():
    x = np.arange(0, 100, 0.1)
    u = np.array([np.sin(x)])
    peaks = peaks_of(x, u[0])
    moving = regular_waves(x, u[0], peaks, (u, np.cos([x]), 3 * np.cos([x])), 1)
    assert (moving.speed, moving.wavelength) == approx((-3, 2 * np.pi), 1e-4)
    assert regular_waves(x, u[0], peaks, (u, np.cos([x]), 3 * u), 1) is None


@pytest.mark.parametrize("current", [1, -1])
def test_a_front_that_faces_back_meets_the_current_from_the_other_side(summary, current):
    values = {"start": {"densities": {"u": "x > 280"}}, "model.species.u.advection": current}
    found = summary(FISHER, values | {"time.end": 60, "theory.spreading": {}})
    assert found["front"]["limit_speed"] == approx(2 - current, abs=0.03)
    assert [pair["predicted"] for pair in found["comparisons"]] == [approx(2 - current)] * 2
