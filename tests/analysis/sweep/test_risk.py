"""The chance of extinction over replicates, against the linear birth-death process."""

import csv
import math
import shutil

import numpy as np
import pytest
from scipy import stats

import spatialeco
from spatialeco.analysis.sweep.risk import Losses, clopper_pearson
from spatialeco.spec import SpecError
from spatialeco.workflow.workers import Inline

FOUNDERS, RUNS = 2, 60
EVENTS = [{"rate": "b", "offspring": 1}, {"rate": "d", "do": "die"}]
BIRDS = {
    "model": {
        "kind": "ibm",
        "parameters": {"b": 1, "d": 0.8},
        "species": {"n": {"events": EVENTS}},
    },
    "start": {"densities": {"n": FOUNDERS}},
    "time": {"end": 5},
    "record": {"fields": False, "window": False, "means": {"every": 0.04}},
    "sweep": {"replicates": RUNS},
}
DECAY = {
    "model": {"kind": "cml", "parameters": {"k": 0.5}, "species": {"n": {"next": "k*n"}}},
    "start": {"densities": {"n": 64}},
    "time": {"end": 10},
    "sweep": {"replicates": 2},
}


def kendall(t, b=1.0, d=0.8):
    """The chance that the founders' lines have all died out by t (Kendall 1948)."""
    grown = np.exp((b - d) * np.asarray(t))
    return (d * (grown - 1) / (b * grown - d)) ** FOUNDERS


def rows(path):
    with path.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def swept(spec, folder, values=None, figures=False):
    spatialeco.run(spec, folder, set=values, jobs=1)
    return spatialeco.analyze(folder, figures=figures, jobs=1)


@pytest.fixture(scope="module", autouse=True)
def without_workers():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("spatialeco.workflow.sweep.run._workers", lambda *_: Inline())
        yield


@pytest.fixture(scope="module")
def birds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("risk") / "birds"
    return folder, swept(BIRDS, folder, {"analysis.risk.confidence": 0.999}, figures=True)


def test_the_curve_holds_the_exact_chance_and_not_a_wrong_one(birds):
    folder, summary = birds
    curve = {key: np.array(values) for key, values in summary["risk"]["n"]["by_time"].items()}
    assert curve["time"].tolist() == pytest.approx(np.linspace(0, 5, 11))
    exact, wrong = kendall(curve["time"]), kendall(curve["time"], d=1.4)
    assert ((curve["low"] <= exact) & (exact <= curve["high"])).all()
    assert wrong[-1] > curve["high"][-1]
    times = [run["extinction"]["n"]["time"] or math.inf for run in summary["runs"]]
    for row in rows(folder / "risk.csv"):
        assert int(row["extinct"]) == sum(time <= float(row["time"]) for time in times)
    assert summary["risk"] == summary["points"][0]["risk"]
    assert not any("risk" in text for text in summary["warnings"])
    assert (folder / "risk.png").exists() and (folder / "bands.png").exists()


def test_bands_are_the_quantiles_of_all_runs(birds):
    folder, summary = birds
    finals = [run["means"]["n"]["final"] for run in summary["runs"]]
    expected = np.quantile(finals, [0.05, 0.25, 0.5, 0.75, 0.95])
    assert [band[-1] for band in summary["bands"]["n"]["values"]] == pytest.approx(expected)
    first, *_, last = rows(folder / "bands.csv")
    assert float(first["q0.05"]) == float(first["q0.95"]) == FOUNDERS
    assert float(last["q0.75"]) == pytest.approx(expected[3])


@pytest.mark.parametrize("runs", [2, 10, 57, 400])
def test_the_interval_covers_every_true_chance_as_often_as_it_says(runs):
    counts = np.arange(runs + 1)
    low, high = clopper_pearson(counts, counts, runs, 0.95)
    for k in (0, 1, runs // 2, runs):
        assert (low[k], high[k]) == pytest.approx(stats.binomtest(k, runs).proportion_ci(0.95))
    chances = np.linspace(0.001, 0.999, 300)[:, None]
    covered = (stats.binom.pmf(counts, runs, chances) * ((low <= chances) & (chances <= high))).sum(
        1
    )
    assert covered.min() >= 0.95


def test_a_run_that_stopped_may_have_had_either_fate():
    losses = Losses(0, 10, np.array([1.0, 2, 4]), np.array([2.0, 3]), 0.9)
    found = losses.by(np.array([2.0, 5]))
    assert found["chance"].tolist() == [0.2, 0.3] and found["unknown"].tolist() == [0, 2]
    assert found["low"][1] == pytest.approx(stats.binomtest(3, 10).proportion_ci(0.9).low)
    assert found["high"][1] == pytest.approx(stats.binomtest(5, 10).proportion_ci(0.9).high)


def test_runs_that_fail_by_thriving_do_not_raise_the_risk(tmp_path):
    values = {"model.parameters.b": 3, "model.limits.total": 50, "sweep.replicates": 15}
    with pytest.raises(Exception, match="failed"):
        spatialeco.run(BIRDS, tmp_path / "s", set=values, jobs=1)
    summary = spatialeco.analyze(tmp_path / "s", figures=False, jobs=1)
    risk = summary["risk"]["n"]
    assert risk["runs"] == 15 and risk["unknown"] == len(summary["sweep"]["unfinished"]) > 10
    assert risk["low"] < kendall(5, b=3) < risk["high"] and risk["chance"] < 0.3
    assert summary["bands"]["n"]["values"][2][-1] is None
    assert any("stopped early" in text for text in summary["warnings"])


def test_runs_that_never_began_are_left_out(birds, tmp_path):
    folder = shutil.copytree(birds[0], tmp_path / "copy")
    for run in birds[1]["runs"][20:]:
        (folder / run["file"]).unlink()
    risk = spatialeco.analyze(folder, figures=False, jobs=1)["risk"]["n"]
    extinct = sum(run["extinction"]["n"]["extinct"] for run in birds[1]["runs"][:20])
    assert (risk["runs"], risk["unknown"], risk["extinct"]) == (20, 0, extinct)


def test_a_density_needs_a_level_which_follows_the_points(tmp_path):
    values = {"sweep.vary": {"model.parameters.k": [0.5, 0.9]}}
    summary = swept(DECAY, tmp_path / "s", values)
    assert summary["points"][0]["risk"] == {"n": None}
    assert "analysis.risk.level" in summary["undefined"]["points.0.risk.n"]
    assert not (tmp_path / "s" / "risk.csv").exists()
    values["analysis"] = {
        "risk": {"level": "8*k"},
        "crossings": {"c": {"quantity": "risk.n.chance"}},
    }
    values["analysis.crossings.c.level"] = 0.5
    values["expect"] = {"risk.n.chance": {"value": "k < 0.7", "within": 1e-9}}
    summary = swept(DECAY, tmp_path / "s", values)
    fast, slow = (point["risk"]["n"] for point in summary["points"])
    assert (fast["level"], fast["median_time"], slow["chance"]) == (4, 4, 0)
    assert summary["crossings"]["c"]["value"] == pytest.approx(0.7)
    assert [check["passed"] for check in summary["checks"]] == [True, True]


def test_a_level_is_of_the_total_and_varied_seeds_are_replicates(tmp_path):
    values = {"space.size": [4], "sweep": {"vary": {"seed": [1, 2, 3]}}, "analysis.risk.level": 4}
    risk = swept(DECAY, tmp_path / "s", values)["risk"]["n"]
    assert (risk["runs"], risk["median_time"]) == (3, 6)


@pytest.mark.parametrize(
    ("rule", "time"), [("k*n*(n > 10)", 4), ("k*n*(n > 10) + (t == 15)", None), ("1e-80*n", "null")]
)
def test_a_density_that_reaches_zero_is_lost_unless_it_returns_or_was_rounded(tmp_path, rule, time):
    risk = swept(DECAY, tmp_path / "s", {"model.species.n.next": rule})["risk"]["n"]
    assert (risk["median_time"] if risk else None) == (None if time == "null" else time)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"level": {"m": 1}}, "not a species"),
        ({"confidence": 95}, "0.95"),
        ({"quantiles": 5}, "5%"),
    ],
)
def test_wrong_options_are_refused_before_anything_runs(tmp_path, options, cause):
    with pytest.raises(SpecError, match=cause):
        spatialeco.run(DECAY, tmp_path / "s", set={"analysis.risk": options}, jobs=1)
