import numpy as np
import pytest

from spatialeco.analysis.oscillations.plane import Plane
from spatialeco.domain import Grid
from tests.analysis.scripted import scripted, spiral


def two_spirals(lag=0):
    return f"where(x < 25, {spiral(12, 14, lag)}, {spiral(37, 16, lag)})"


def test_two_spirals_and_a_type_that_lives_near_their_cores(summary, tmp_path):
    near = "where(min(hypot(x - 12, y - 14), hypot(x - 37, y - 16)) < 1.5, 0.8, 0.1)"
    hosts = {"r1": f"(1 - {near})*{two_spirals()}", "r2": f"{near}*{two_spirals()}"}
    spec = scripted([50, 30], 119, r=hosts, p=f"2*{two_spirals(1.5)}")
    cores = summary(spec, {"analysis.cores": {"arm": 9}})["cores"]
    assert cores["count"] == 2
    assert (tmp_path / "run0" / "cores.csv").read_text().split() == [
        "x,y",
        "12.0,14.0",
        "37.0,16.0",
    ]
    assert [zone["cells"] for zone in cores["by_distance"][:3]] == [2, 16, 24]
    shares = [zone["share"]["r2"] for zone in cores["by_distance"][:3]]
    assert shares == pytest.approx([0.8, 0.8, 0.1])
    # Twelve samples a period miss a trough by up to 3.4%.
    assert cores["core"]["amplitude"] == pytest.approx({"r": 0.2, "p": 0.4}, rel=0.035)
    assert cores["arm"]["amplitude"] == pytest.approx({"r": 0.9, "p": 1.8}, rel=0.02)
    assert cores["arm"]["mean"] == pytest.approx({"r": 1, "p": 2})


def test_one_spiral_has_one_singularity_and_no_arm_in_a_small_domain(summary):
    found = summary(scripted([15, 15], 119, r=spiral(7, 7), p=spiral(7, 7, 1.5)))
    assert (found["cores"]["count"], found["cores"]["singularities"]) == (1, 1)
    assert "set a smaller analysis.cores.arm" in found["undefined"]["cores.arm"]


def test_asking_for_cores_on_a_line_says_why_there_are_none(summary):
    found = summary(scripted([20], u="2 + cos(x/3 - T/2)"), {"analysis.cores": {}})
    assert found["cores"] is None and "2D" in found["undefined"]["cores"]


@pytest.mark.parametrize(
    ("boundary", "distance", "cores"), [("periodic", 2, 2), ("absorbing", 18, 1)]
)
def test_a_periodic_side_is_no_edge(load, boundary, distance, cores):
    plane = Plane(Grid(load(scripted([20, 12], boundary=boundary, u="1"))), np.ones((12, 20), bool))
    assert plane.distances(np.array([[5, 1]]), 30)[5, 19] == distance
    variation = np.ones((12, 20))
    variation[5, 1] = variation[6, 9] = variation[6, 10] = 0.2  # two equal neighbours are one core
    variation[3, 15] = 0.6  # too shallow
    assert len(plane.still_points(variation)) == cores
