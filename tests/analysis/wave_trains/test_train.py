import numpy as np
import pytest
from pytest import approx

import spatialeco
from spatialeco.analysis.wave_trains.window import peaks_of, regular_waves
from tests.theory.models import merchant


def invasion(name, lambda0, Dp=1, end=4000, behind=700, ahead=400):
    size = behind + ahead
    return {
        "model": merchant(name, lambda0, Dp),
        "space": {"size": size, "origin": -behind, "cells": size, "frame_speed": "predicted"},
        "start": {"pattern": "invasion"},
        "time": {"end": end, "step": 0.125},
        "record": {"fields": {"every": end / 20}, "probes": False},
    }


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


def test_a_planar_train_on_a_plane_is_that_of_the_line(summary):
    spec = invasion("ii", 0.19, 2, end=3000)
    plane = {"space.size": [1100, 20], "space.cells": [1100, 5], "space.origin": [-700, 0]}
    on_line, on_plane = (summary(spec, values)["train"] for values in ({}, plane))
    assert on_plane["speed"] == approx(on_line["speed"], 1e-9)
