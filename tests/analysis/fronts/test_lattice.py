import math

import pytest

from tests.analysis.occupancy.test_measurements import CONTACT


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
