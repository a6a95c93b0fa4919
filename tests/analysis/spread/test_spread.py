"""Areas, radial speeds and arrival times, against ranges that are known exactly."""

import csv

import numpy as np
import pytest

import spatialeco
from spatialeco import SpecError
from spatialeco.analysis.measurements import measure
from spatialeco.analysis.study import Study
from spatialeco.store.reader import Result

# With no movement, exp(r*(t - distance/c)) passes 1 at t = distance/c.
DISC = {
    "model": {
        "kind": "pde",
        "parameters": {"c": 2, "r": 1, "x0": 50, "y0": 40},
        "species": {"n": {"growth": "r"}},
    },
    "space": {"size": [100, 80], "cells": [125, 80]},
    "start": {"densities": {"n": "exp(-r*sqrt((x - x0)^2 + (y - y0)^2)/c)"}},
    "time": {"end": 15, "step": 0.005},
    "record": {"fields": {"every": 0.5}, "probes": {"at": [[62.1, 40.2], [1, 1]]}},
    "analysis": {"spread": {"level": 1}},
}
# In generation t, the patches up to 3*t from `x0` hold 1.
LINE = {
    "model": {"kind": "cml", "parameters": {"x0": 100}, "species": {"n": {}}},
    "space": {"size": 201},
    "start": {"densities": {"n": "x == x0"}},
    "time": {"end": 20},
    "analysis": {"spread": {}},
}
LINE["model"]["species"]["n"] = {"next": "abs(x - x0) <= 3*(t + 1)", "dispersal": {"fraction": 0}}


def found(path):
    with Result(path) as result:
        measure(study := Study(result, result.spec))
        return study.measured["spread"]["n"]


def test_a_disc_has_its_area_speed_and_arrival_times(run):
    spread = found(run(DISC))
    x, y = np.meshgrid((np.arange(125) + 0.5) * 0.8, np.arange(80) + 0.5)
    exact = np.hypot(x - 50, y - 40) / 2
    assert spread.arrival.times == pytest.approx(
        np.where(exact <= 15, exact, np.nan), abs=1e-4, nan_ok=True
    )
    assert spread.area == spread.area_reached == pytest.approx(np.pi * 30**2, rel=0.003)
    assert spread.share == pytest.approx(spread.area / 8000)
    assert spread.radial_speed == pytest.approx(2, rel=0.005)
    assert spread.arrival.probes == [pytest.approx(np.hypot(12, 0.5) / 2, abs=1e-4), None]
    assert not spread.warnings and not spread.arrival.warnings


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"space.boundary": "periodic"},
        {"space.habitat": "abs(x - 50) + abs(y - 40) < 42"},
    ],
)
def test_the_fit_ends_before_the_range_runs_out_of_room(values, run):
    spread = found(run(DISC, {"time.end": 45} | values))
    assert spread.share == 1
    assert spread.radial_speed == pytest.approx(2, rel=0.02)
    assert not spread.warnings


def test_other_units_give_the_same_range(run):
    values = {"space.size": [1e-4, 8e-5], "time": {"end": 15e3, "step": 5}, "record.probes": False}
    values |= {"model.parameters": {"c": 2e-9, "r": 1e-3, "x0": 5e-5, "y0": 4e-5}}
    spread = found(run(DISC, values | {"record.fields.every": 500}))
    assert spread.radial_speed == pytest.approx(2e-9, rel=0.005)
    assert spread.area == pytest.approx(np.pi * 30e-6**2, rel=0.003)


def test_a_range_against_a_side_and_sparse_frames_are_warned_of(summary):
    warnings = summary(DISC, {"model.parameters.x0": 0, "record.fields.every": 2.5})["warnings"]
    assert any("lies against a side" in text for text in warnings)
    assert any("times are rough" in text for text in warnings)


def test_a_range_that_speeds_up_is_warned_of(run):
    spread = found(
        run(LINE, {"model.species.n.next": "abs(x - x0) <= (t/3.5)^4/200", "time.end": 40})
    )
    assert "only an average" in spread.warnings[0]


@pytest.mark.parametrize("start", [0, 100, 200])
def test_on_a_line_the_speed_is_that_of_each_front(start, run):
    spread = found(run(LINE, {"model.parameters.x0": start}))
    exact = np.ceil(abs(np.arange(201) - start) / 3)
    assert np.array_equal(spread.arrival.times, np.where(exact <= 20, exact, np.nan), True)
    assert (spread.level, spread.area) == (0.1, 121 if start == 100 else 61)
    assert spread.radial_speed == pytest.approx(3) and not spread.warnings


def test_a_range_that_recedes_keeps_its_arrivals(run):
    values = {
        "model.species.n.next": "abs(x - x0) <= 49 - t",
        "start.densities.n": "abs(x - x0) <= 50",
    }
    spread = found(run(LINE, values))
    assert (spread.area, spread.area_reached) == (61, 101)
    assert spread.radial_speed == pytest.approx(-1)


def test_a_level_that_is_never_reached_gives_no_speed(summary):
    result = summary(LINE, {"analysis.spread.level": {"n": 2}})
    assert result["spread"]["n"]["area"] == 0 and result["spread"]["n"]["radial_speed"] is None
    assert result["undefined"]["spread.n.radial_speed"] == "no cell ever reaches the level"


def test_the_area_against_time_is_written_and_drawn(run):
    path = run(LINE)
    spatialeco.analyze(path)
    with (path.with_suffix("") / "spread.n.csv").open() as stream:
        rows = [(float(row["times"]), float(row["areas"])) for row in csv.DictReader(stream)]
    assert rows == [(t, 1 + 6 * t) for t in range(21)]
    assert {"arrival.png", "spread.png"} <= {each.name for each in path.with_suffix("").iterdir()}


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"analysis.spread.species": "m"}, "analysis.spread.species: 'm' is not a species"),
        ({"analysis.spread.level": {"m": 1}}, "analysis.spread.level.m: 'm' is not a species"),
        ({"analysis.spread": {"from": 3, "to": 2}}, "later than 'from'"),
    ],
)
def test_mistakes_are_named(values, cause, load):
    with pytest.raises(SpecError, match=cause):
        load(LINE, values)
