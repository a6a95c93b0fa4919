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
RIVAL = {
    "model.species.S.displaces": ["I"],
    "model.species.I": {"death": 1, "birth": {"global": 3}},
    "start.densities": {"S": 0.5, "I": 0.5},
    "analysis.coexistence": {},
    "record.fields": False,
    "time.end": 200,
}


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


@pytest.mark.parametrize(("delay", "threshold"), [(0, 2.252), (0.5, 1.910)])
def test_vacancy_ages_predict_the_inferior(summary, delay, threshold):
    values = RIVAL | {"model.species.S.displaces": {"I": {"after": delay}}}
    found = summary(CONTACT, values)["lattice"]["coexistence"]
    assert found["threshold"] == pytest.approx(threshold, rel=0.03)
    assert found["criterion"] > 1.04 * found["threshold"]
    assert found["inferior_measured"] == pytest.approx(found["inferior_density"], abs=0.004)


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


def test_a_front_on_a_line_moves_at_half_the_birth_rate(summary):
    values = {"model.species.S.death": 0, "space": {"size": [6000]}, "analysis.front": {}}
    values |= {"start.densities.S": "x == 5999", "time.end": 8000, "record.means.every": 100}
    front = summary(CONTACT, values)["front"]
    assert abs(front["speed"] - 1) < 3.5 * front["standard_error"] < 0.1
    assert front["fitted"][1] < 6400


def test_a_front_of_densities_has_the_linear_speed_and_may_retreat(summary):
    moth = {"growth": "2/(1 + n)", "dispersal": {"kernel": "gaussian", "range": 3}}
    spec = {"model": {"kind": "cml", "species": {"n": moth}}, "space": {"size": [4000]}}
    spec |= {"start": {"densities": {"n": "x < 50"}}, "time": {"end": 800}}
    found = summary(spec, {"analysis.front": {}})["front"]
    assert found["speed"] == pytest.approx(3 * math.sqrt(2 * math.log(2)), rel=0.003)
    drift = {"growth": 1, "dispersal": {"kernel": "weights", "weights": [1, 0, 0]}}
    values = {
        "model.species.n": drift,
        "start.densities.n": "x < 1500",
        "analysis.front.level": 0.5,
    }
    assert summary(spec, values)["front"]["speed"] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("space", "start"),
    [({}, "x == 100 and y == 60"), ({"habitat": "y < 9 or (y > 30 and x < 140)"}, "x == 100")],
)
def test_a_front_that_is_not_straight_is_followed_at_its_tip(summary, space, start):
    """The growth is so strong that every patch within reach fills at once."""
    moth = {"next": "n > 0", "dispersal": {"range": 2}}
    spec = {"model": {"kind": "cml", "species": {"n": moth}}, "time": {"end": 40}}
    spec |= {"space": {"size": [300, 120]} | space, "start": {"densities": {"n": start}}}
    for direction in (1, -1):
        found = summary(spec, {"analysis.front.direction": direction})["front"]
        assert (found["speed"], found["straight"]) == (pytest.approx(2), False)


def test_a_front_of_individuals_that_march(summary):
    walker = {"dispersal": {"kernel": "weights", "weights": [0, 0, 0, 0, 1]}}
    model = {"kind": "ibm", "species": {"n": walker}, "generation": [{"disperse": ["n"]}]}
    spec = {"model": model, "space": {"size": [100]}, "start": {"densities": {"n": "x == 0"}}}
    found = summary(spec, {"time.end": 80, "analysis.front": {}})["front"]
    assert found["speed"] == pytest.approx(2) and found["fitted"][1] == 47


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
