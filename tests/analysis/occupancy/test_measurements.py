"""Measurements against exact results."""

import math

import numpy as np
import pytest

import spatialeco
from spatialeco.analysis.occupancy.trends import trend

CONTACT = """
model: {kind: automaton, species: {S: {death: 1, birth: {local: 2}}}}
space: {size: [128, 128], boundary: periodic}
start: {densities: {S: 1}}
time: {end: 400}
record: {means: {every: 1}}
"""


def test_the_two_stationary_identities(summary):
    found = summary(CONTACT, {"theory.pair": {}})
    around = found["lattice"]["neighbourhoods"]
    triplets = {key: item["average"] for key, item in around["triplets"]["S"].items()}
    assert around["neighbours"]["S"]["empty"]["average"] == pytest.approx(1 / 2, abs=0.004)
    assert triplets["straight"] + 2 * triplets["bent"] == pytest.approx(3 - 4 / 2, abs=0.016)
    assert triplets["difference"] == pytest.approx(0.0336, abs=0.003)
    error = found["lattice"]["approximations"]["pair"]["S"]["error"]
    assert error == pytest.approx(0.4 - 0.3539, abs=0.006)


def test_pairs_of_a_known_pattern(summary):
    """Columns S . S . with walls: 3 links across in each of 3 rows, and 2 up each of 4 columns."""
    still = {"model.species.S": {}, "start.densities.S": "mod(x, 2) == 0", "time.end": 1}
    found = summary(CONTACT, still | {"space": {"size": [4, 3]}})["lattice"]["neighbourhoods"]
    assert found["pairs"]["S"]["S"]["average"] == pytest.approx(4 / 17)
    assert found["pairs"]["S"]["empty"]["average"] == pytest.approx(9 / 34)
    assert found["triplets"]["S"]["straight"]["average"] == 1
    assert found["triplets"]["S"]["bent"]["average"] == 0


def test_pure_death_halves_in_log_two(summary):
    values = {"model.species.S.birth": {}, "time.end": 30, "record.means.every": 0.05}
    found = summary(CONTACT, values | {"analysis.decline": {"from": 0, "to": 3}})
    decline = found["lattice"]["decline"]["S"]
    assert abs(decline["halving_time"] - math.log(2)) < 3.5 * decline["halving_time_error"] < 0.04
    assert math.log(128**2) - 2 < found["extinction"]["S"]["time"] < math.log(128**2) + 7


def test_a_decline_that_is_not_exponential_is_flagged(summary):
    values = {"model.species.S.birth": {"global": 1}, "time.end": 20, "record.means.every": 0.05}
    found = summary(CONTACT, values | {"analysis.decline": {"from": 0}})
    assert any("not exponential" in text for text in found["warnings"])


def test_decay_of_the_critical_mean_field(summary):
    """With global births at the death rate, density is 1/(1 + t)."""
    values = {"model.species.S.birth": {"global": 1}, "space.size": [700, 700], "time.end": 10}
    values |= {"record": {"fields": False}, "analysis.decay": {}}
    times = np.geomspace(1, 10, 21)
    exact = np.polyfit(np.log(times), np.log1p(times), 1)[0]
    assert summary(CONTACT, values)["lattice"]["decay"]["S"]["exponent"] == pytest.approx(
        exact, 0.02
    )


def test_the_error_of_a_trend_matches_its_scatter():
    rng, time = np.random.default_rng(0), np.arange(400.0)
    steps = np.array([np.convolve(row, np.ones(4), "valid") for row in rng.normal(size=(300, 403))])
    fits = [trend(time, walk) for walk in steps.cumsum(axis=1)]
    stated = np.mean([fit.standard_error for fit in fits])
    assert stated == pytest.approx(np.std([fit.slope for fit in fits]), rel=0.15)


def test_figures_and_tables_of_an_evolving_trait(run, tmp_path):
    values = {
        "model.trait": {"name": "p", "mutation": {"chance": 0.2, "step": 0.1}},
        "model.species.S.birth": {"local": "3*(1 - p)", "global": "2.5*p"},
        "start.trait": 0.1,
        "space.size": [48, 48],
        "theory.pair_selection": {},
        "analysis.selection": {"from": 5, "to": 40},
    }
    trait = spatialeco.analyze(run(CONTACT, values), tmp_path / "out")["lattice"]["trait"]["S"]
    assert trait["gradient"]["average"] > 3 * trait["gradient"]["standard_error"]
    assert 0.4 < trait["mean"]["average"] < 0.7
    made = {path.name for path in (tmp_path / "out").iterdir()}
    assert {"lattice_trait.png", "pair_selection.png", "lattice.trait.S.csv"} <= made
