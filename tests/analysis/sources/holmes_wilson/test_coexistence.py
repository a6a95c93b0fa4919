import pytest

from tests.analysis.occupancy.test_measurements import CONTACT

RIVAL = {
    "model.species.S.displaces": ["I"],
    "model.species.I": {"death": 1, "birth": {"global": 3}},
    "start.densities": {"S": 0.5, "I": 0.5},
    "analysis.coexistence": {},
    "record.fields": False,
    "time.end": 200,
}


@pytest.mark.parametrize(("delay", "threshold"), [(0, 2.252), (0.5, 1.910)])
def test_vacancy_ages_predict_the_inferior(summary, delay, threshold):
    values = RIVAL | {"model.species.S.displaces": {"I": {"after": delay}}}
    found = summary(CONTACT, values)["lattice"]["coexistence"]
    assert found["threshold"] == pytest.approx(threshold, rel=0.03)
    assert found["criterion"] > 1.04 * found["threshold"]
    assert found["inferior_measured"] == pytest.approx(found["inferior_density"], abs=0.004)
