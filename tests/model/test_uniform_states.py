import numpy as np
import pytest
from scipy.integrate import solve_ivp

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.roots import conserved, refine
from spatialeco.model.uniform_states import Need, uniform_states
from tests.theory.units import Units

SIS = {"S": {"rate": "I - 0.03*S*I"}, "I": {"rate": "0.03*S*I - I"}}
SIR = {"S": {"growth": "-0.03*I"}, "I": {"growth": "0.03*S - 1"}, "R": {"rate": "I"}}
PLANKTON = {
    "N": {"rate": "0.1*P + 0.2*Z + 0.7*P*Z - N*P/(1 + N)"},
    "P": {"growth": "N/(1 + N) - 0.1 - Z"},
    "Z": {"growth": "0.3*P - 0.2"},
}


@pytest.fixture
def reactions(load):
    def reactions(species, start=None, space=None, units=None):
        spec = {"model": {"kind": "pde", "species": species}, "theory": {"equilibria": {}}}
        spec |= {"start": {"densities": start or {}}, "space": space}
        return Reactions(Model(load(units.spec(spec) if units else spec)))

    return reactions


def continua(found):
    return [(state.densities.tolist(), state.source) for state in found if not state.isolated]


def competitors(matrix):
    rows = (" - ".join(f"{a}*u{j}" for j, a in enumerate(row)) for row in matrix)
    return {f"u{i}": {"growth": f"1 - {row}"} for i, row in enumerate(rows)}


def test_a_conserved_total_is_that_of_near_or_else_of_the_start(reactions):
    model = reactions(SIS, {"S": 70, "I": 30})
    endemic, healthy = [100 / 3, 200 / 3], [100, 0]
    assert continua(uniform_states(model)) == [
        (pytest.approx(endemic), "start"),
        (pytest.approx(healthy), "start"),
    ]
    assert continua(uniform_states(model, near={"S": 20, "I": 0})) == [([20, 0], "near")]


def test_hosts_are_taken_from_where_the_parasite_has_not_come(reactions):
    start = {"S": "where(x < 1, 10, 60)", "I": "x < 1", "R": 40}
    found = uniform_states(reactions(SIR, start, {"size": [10], "cells": [10]}))
    assert continua(found) == [(pytest.approx([60, 0, 40]), "start")]


def test_without_a_start_the_point_is_said_to_be_arbitrary(reactions):
    chosen = [state for state in uniform_states(reactions(SIS)) if not state.isolated]
    assert chosen
    assert all("'near'" in state.warnings[0] for state in chosen)


def test_neutral_competitors_end_where_their_start_leads(reactions):
    """v/u^2 is constant along every orbit, though no sum is."""
    species = {"u": {"growth": "1 - u - v"}, "v": {"growth": "2*(1 - u - v)"}}
    ((state, source),) = continua(uniform_states(reactions(species, {"u": 0.1, "v": 0.02})))
    assert (state, source) == (pytest.approx([0.5, 0.5], rel=1e-6), "start")


@pytest.mark.parametrize("seed", range(8))
def test_a_closed_ecosystem_in_any_units(reactions, seed):
    units = Units.drawn(seed, PLANKTON)
    sizes = np.array(list(units.densities.values()))
    model = reactions(PLANKTON, {"N": 1, "P": 0.5, "Z": 0.5}, units=units)
    (weights,) = conserved(model, np.ones(3, bool), model.scales.densities)
    assert weights * sizes / (weights[0] * sizes[0]) == pytest.approx(np.ones(3))
    nutrient = np.roots([1, 1.9 - 4 / 3, -0.1 - 4 / 3]).max()  # N + Z = 4/3, Z = N/(1 + N) - 0.1
    exact = [[1 / 9, 17 / 9, 0], [nutrient, 2 / 3, 4 / 3 - nutrient], [2, 0, 0]]
    found = [state for state in uniform_states(model) if state.richness]
    assert np.array([state.densities for state in found]) / sizes == pytest.approx(np.array(exact))
    assert [state.attracts for state in found] == [False, True, False]
    assert refine(model, np.array([0.9, 0.7, 0.4]) * sizes) / sizes == pytest.approx(exact[1])


@pytest.mark.parametrize("seed", range(4))
def test_twelve_competitors_end_as_a_long_integration_does(reactions, seed):
    matrix = np.random.default_rng(seed).uniform(0, 0.8, (12, 12))
    matrix = (matrix @ matrix.T + np.eye(12)) / 4  # positive definite, so one state attracts all
    path = solve_ivp(
        lambda _, z: 1 - matrix @ np.exp(z), (0, 1e4), np.full(12, -3.0), "LSODA", rtol=1e-10
    )
    found = uniform_states(reactions(competitors(matrix)))
    (stable,) = [state for state in found if state.stable]
    assert 0 < stable.richness < 12 and not found.complete
    assert stable.densities == pytest.approx(np.exp(path.y[:, -1]), abs=1e-6)


def test_all_equilibria_of_eight_weak_competitors(reactions):
    found = uniform_states(reactions(competitors(0.1 + 0.9 * np.eye(8))), Need.ALL)
    assert len(found.states) == 2**8
    for state in found:
        assert state.densities.max() == pytest.approx(
            bool(state.richness) / (0.9 + 0.1 * state.richness)
        )


@pytest.mark.parametrize("growth", ["log(1e15) - log(u)", "15*log(10) - log(u)", "log(1e15/u)"])
def test_a_gompertz_population_in_any_units(reactions, growth):
    found = uniform_states(reactions({"u": {"growth": growth}}, {"u": 1}))
    assert [state.densities[0] for state in found] == pytest.approx([0, 1e15])


def test_twenty_stages_have_two_equilibria(reactions):
    species = {f"s{k}": {"rate": f"s{k - 1} - s{k}"} for k in range(1, 20)}
    found = uniform_states(reactions({"s0": {"rate": "3*s19/(1 + s19) - s0"}} | species))
    assert found.complete
    assert [state.densities for state in found] == [
        pytest.approx([0] * 20),
        pytest.approx([2] * 20),
    ]
