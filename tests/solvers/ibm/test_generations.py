"""The stages of a generation against their exact distributions."""

import math

import pytest
from scipy import stats

from spatialeco.solvers import RunFailure
from tests.solvers.ibm.common import AGREES, DISAGREES, counts_at, fit_values

MANY = {"size": [20_000]}
PAIR = {"r": {"types": {"r1": {}, "r2": {}}}, "p": {"types": {"p1": {}, "p2": {}}}}


def after(stage, densities, species=PAIR, **model):
    start = {"r1": 0, "r2": 0, "p1": 0, "p2": 0} if species is PAIR else {}
    return counts_at(1, species, start | densities, MANY, generation=[stage], **model)


def test_a_limit_keeps_a_sample_without_replacement():
    found = after({"limit": {"r": 5}}, {"r1": 6, "r2": 3})
    assert (found["r1"] + found["r2"] == 5).all()
    assert fit_values(found["r2"], stats.hypergeom(9, 3, 5).pmf) > AGREES
    assert fit_values(found["r2"], stats.binom(5, 1 / 3).pmf) < DISAGREES


def test_each_parasitoid_takes_one_host_while_any_is_left():
    stage = {"parasitise": {"host": "r", "by": "p", "offspring": 3}}
    found = after(stage, {"r1": 4, "r2": 3, "p1": 1, "p2": 2})
    assert (found["p1"] == 3).all() and (found["p2"] == 6).all()
    assert fit_values(found["r2"], stats.hypergeom(7, 3, 4).pmf) > AGREES
    found = after(stage, {"r1": 2, "r2": 1, "p1": 5, "p2": 2})
    assert not (found["r1"] + found["r2"]).any()
    assert fit_values(found["p2"] // 3, stats.hypergeom(7, 2, 3).pmf) > AGREES


def test_nicholson_bailey_parasitism():
    stage = {"parasitise": {"host": "r", "by": "p", "escape": "exp(-0.2*p)"}}
    found = after(stage, {"r1": 8, "p1": 1, "p2": 3})
    assert (found["r1"] + found["p1"] + found["p2"] == 8).all()
    assert fit_values(found["r1"], stats.binom(8, math.exp(-0.8)).pmf) > AGREES
    assert fit_values(found["p1"], stats.binom(8, -math.expm1(-0.8) / 4).pmf) > AGREES


def test_reproduction_and_survival():
    found = after({"reproduce": {"r": 2.25, "p": "r/2"}}, {"r1": 4, "p1": 1})
    assert fit_values(found["r1"] - 8, stats.binom(4, 0.25).pmf) > AGREES
    assert (found["p1"] == 2).all()  # from the counts before the stage
    brood = {"offspring": "2*exp(-r/10)", "poisson": True, "survival": 0.3, "as": "r2"}
    found = after({"reproduce": {"r1": brood}}, {"r1": 5})
    assert fit_values(found["r1"], stats.binom(5, 0.3).pmf) > AGREES
    assert fit_values(found["r2"], stats.poisson(10 * math.exp(-0.5)).pmf) > AGREES
    found = after({"survive": {"r": "1/(1 + p)"}}, {"r1": 9, "p2": 2})
    assert fit_values(found["r1"], stats.binom(9, 1 / 3).pmf) > AGREES


def test_offspring_compete_for_what_capacity_leaves():
    species = {"r": PAIR["r"] | {"capacity": 7}}
    found = after(
        {"reproduce": {"r": {"offspring": 2, "survival": 1}}}, {"r1": 3, "r2": 1}, species
    )
    assert (found["r1"] + found["r2"] == 7).all()
    assert fit_values(found["r2"] - 1, stats.hypergeom(8, 2, 3).pmf) > AGREES


def test_changes_of_state_are_simultaneous_and_immigrants_come_first():
    species = {"n": {"states": ["young", "adult", "old"], "immigration": 2}}
    stage = {"become": {"young": "adult", "adult": {"to": "old", "chance": 0.25}}}
    found = after(stage, {"young": 0, "adult": 4, "old": 0}, species)
    assert not found["young"].any()
    assert fit_values(found["old"], stats.binom(4, 0.25).pmf) > AGREES
    assert fit_values(found["adult"] + found["old"] - 4, stats.poisson(2).pmf) > AGREES


def test_numerous_individuals_follow_the_map():
    stages = [{"reproduce": {"n": {"offspring": "exp(1.5*(1 - n/1e6))", "poisson": True}}}]
    density = 0.1
    for _ in range(4):
        density *= math.exp(1.5 * (1 - density))
    found = counts_at(4, {"n": {}}, {"n": 1e5}, generation=stages)
    assert found["n"] / 1e6 == pytest.approx(density, rel=0.005)


@pytest.mark.parametrize(
    ("stage", "words"),
    [
        ({"reproduce": {"n": 1e30}}, "50,000,000 individuals in all was passed at t = 1"),
        ({"reproduce": {"n": "16^(x == 1)"}}, "65,535 individuals in one patch .* t = 4, x = 1"),
        (
            {"survive": {"n": "x*n"}},
            r"stage 1 \(survive\), 'x\*n' came to 2 for 'n' at t = 0, x = 2",
        ),
    ],
)
def test_failures(stage, words):
    with pytest.raises(RunFailure, match=words):
        counts_at(9, {"n": {}}, {"n": 1}, {"size": [3]}, generation=[stage])
