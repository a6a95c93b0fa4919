"""Totals and means over the habitat, against sums of the recorded fields."""

import numpy as np
import pytest

import spatialeco

MODELS = {
    "cml": {"n": {"growth": "exp(1 - n)"}},
    "ibm": {"n": {"events": [{"rate": 0.1, "do": "die"}]}},
}


def island(kind):
    return {
        "model": {"kind": kind, "species": MODELS[kind]},
        "space": {"size": [6, 2], "cells": [12, 8], "habitat": "x < 1.5"},
        "start": {"densities": {"n": 40 if kind == "ibm" else 0.2}},
        "time": {"end": 10},
        "record": {"fields": {"every": 1}, "means": {"every": 1}},
    }


@pytest.mark.parametrize(("kind", "weight"), [("cml", 0.5 * 0.25), ("ibm", 1)])
def test_totals_and_habitat_means_lead_on_an_island(kind, weight, run, arrays):
    path = run(island(kind))
    summary, fields = spatialeco.analyze(path, figures=False), arrays(path)["fields/n"]
    totals, inside = weight * fields.sum(axis=(1, 2)), fields[:, :, :3].mean(axis=(1, 2))
    assert list(summary)[2:5] == ["totals", "habitat_means", "means"]
    for key, series in {"totals": totals, "habitat_means": inside, "means": inside / 4}.items():
        assert summary[key]["n"]["final"] == pytest.approx(series[-1])
        assert summary[key]["n"]["average"] == pytest.approx(series[5:].mean())
        written = np.loadtxt(path.with_suffix("") / f"{key}.csv", delimiter=",", skiprows=1)
        assert written[:, 1] == pytest.approx(series)
    assert summary["totals"]["n"]["start"] == pytest.approx(totals[0])


def test_without_a_mask_the_means_lead(summary):
    found = summary(island("cml"), {"space.habitat": None})
    assert list(found)[2:4] == ["means", "totals"] and "habitat_means" not in found
    assert found["totals"]["n"]["final"] == pytest.approx(12 * found["means"]["n"]["final"])


def test_a_sweep_draws_the_totals_of_an_island(tmp_path):
    spec = island("cml") | {"sweep": {"vary": {"start.densities.n": [0.1, 0.2]}}}
    summary = spatialeco.analyze(spatialeco.run(spec, tmp_path / "sweep", jobs=1), figures=False)
    assert summary["sweep"]["curves"] == [["totals.n.average"], ["habitat_means.n.average"]]
