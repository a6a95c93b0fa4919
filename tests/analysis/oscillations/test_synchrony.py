from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import spatialeco
from spatialeco.analysis.oscillations import synchrony

CLASSICS = Path(__file__).parents[3] / "experiments" / "classics"

WEATHER = """
    model:
      kind: cml
      parameters: {K: 1, sigma: 0.3}
      noise: {e: {every: 1, correlation: exp(-distance/2)}}
      species:
        n: {next: K*(2 + sigma*e)^2}
    space: {size: [6, 10], cells: [6, 5], boundary: {x: periodic}}
    start: {densities: {n: 0}}
    time: {end: 400}
    record: {probes: false}
    analysis: {synchrony: {}}
"""


def by_hand(series, apart, found):
    """Every pair's correlation, in the classes whose mean distances were `found`."""
    pairs = np.triu_indices(len(apart), 1)
    order = np.argsort(apart[pairs], kind="stable")
    correlations, apart = np.corrcoef(series.T)[pairs][order], apart[pairs][order]
    assert found["mean"] == pytest.approx(correlations.mean())
    assert sum(found["pairs"]) == np.isfinite(apart).sum()
    edges = np.cumsum(found["pairs"])
    for key, values in ("distance", apart), ("correlation", correlations):
        assert found[key] == pytest.approx([each.mean() for each in np.split(values, edges)[:-1]])


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"space.habitat": "x + y > 4", "model.parameters.K": 1e-200},
        {"space.size": [23, 40], "space.cells": [23, 20]},  # too many distances for a class each
    ],
)
def test_a_grid_gives_the_mean_over_all_pairs(run, arrays, values):
    result = run(WEATHER, values)
    fields = arrays(result)["fields/n"][200:] / values.get("model.parameters.K", 1)
    y, x = np.nonzero(fields.std(axis=0))
    across = abs(x - x[:, None])
    apart = np.hypot(np.minimum(across, fields.shape[2] - across), 2 * (y - y[:, None]))
    found = spatialeco.analyze(result, figures=False)["synchrony"]["n"]
    by_hand(fields[:, y, x], apart, found)
    assert found["distance"][:2] == pytest.approx([1, 2])
    assert len(found["distance"]) <= 100


@pytest.mark.parametrize("positions", [True, False])
def test_a_network_counts_distance_or_else_links(run, arrays, tmp_path, positions):
    places = np.random.default_rng(0).random((20, 2)) * 10
    rows = [f"p{n}" + f",{x},{y}" * positions for n, (x, y) in enumerate(places)]
    (tmp_path / "patches.csv").write_text("\n".join(["name" + ",x,y" * positions, *rows]))
    (tmp_path / "links.csv").write_text(
        "from,to\n" + "".join(f"p{n},p{n + 1}\n" for n in range(18))
    )
    values = {"space": {"patches": "patches.csv", "links": "links.csv", "directed": True}}
    result = run(WEATHER, values | ({} if positions else {"model.noise.e.correlation": 0.5}))
    steps = abs(np.arange(20.0) - np.arange(20)[:, None])
    steps[:, -1] = np.inf  # the last patch has no link
    found = spatialeco.analyze(result, figures=False)["synchrony"]["n"]
    by_hand(arrays(result)["fields/n"][200:], cdist(places, places) if positions else steps, found)


def test_a_sample_of_many_patches_follows_the_weather(summary, tmp_path, monkeypatch):
    monkeypatch.setattr(synchrony, "_MOST_PAIRS", 3000)
    (tmp_path / "patches.csv").write_text("x\n" + "\n".join(map(str, range(200))))
    found = summary(WEATHER, {"space": {"patches": "patches.csv"}})["synchrony"]["n"]
    misses = found["correlation"] - np.exp(-np.array(found["distance"]) / 2)
    assert abs(misses).max() < 0.08
    assert 0.5 < np.std(misses / found["standard_error"]) < 2


def test_the_moran_effect_with_dispersal(run, tmp_path):
    result = run(CLASSICS / "moran.yaml")
    summary = spatialeco.analyze(result, tmp_path / "out", figures=False)
    assert [check["passed"] for check in summary["checks"]] == [True] * 3
    assert summary["synchrony"]["n"]["distance"] == pytest.approx(range(1, 33))
    assert not summary["warnings"]
    assert "no regular period" in summary["undefined"]["waves.n.period"]
    assert len((tmp_path / "out" / "synchrony.n.csv").read_text().splitlines()) == 33


def test_a_cycle_amid_noise_keeps_its_period(summary):
    values = {"model.parameters.r": 2.3, "model.parameters.sigma": 0.2, "time.end": 1000}
    waves = summary(CLASSICS / "moran.yaml", values)["waves"]
    assert waves["n"]["period"] == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"model.parameters.sigma": 0}, "does not vary"),
        ({"model.parameters.K": -1, "analysis.synchrony.transform": "log"}, "has no log"),
        ({"record.fields": False}, "too few fields"),
    ],
)
def test_without_an_honest_number_there_is_a_reason(summary, values, words):
    reasons = summary(WEATHER, values)["undefined"]
    assert words in reasons.get("synchrony", reasons.get("synchrony.n.correlation"))


def test_places_that_stay_empty_need_no_log(summary):
    values = {"model.species.n.next": "exp(e)*(y > 2)", "model.noise.e.correlation": 1}
    found = summary(WEATHER, values | {"analysis.synchrony.transform": "log"})["synchrony"]["n"]
    assert found["mean"] == pytest.approx(1) and sum(found["pairs"]) == 24 * 23 / 2
