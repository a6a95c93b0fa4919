"""Where steady states form a continuum, `near` or a guess chooses one, and else the start."""

import numpy as np
import pytest
from pytest import approx

from spatialeco.numerics import Undefined
from spatialeco.theory.entries import compute

pytestmark = pytest.mark.usefixtures("few_seeds")

LINE = {"size": [10], "cells": [40]}
EPIDEMIC = {"S": {"growth": "-0.03*I"}, "I": {"growth": "0.03*S - 1", "diffusion": 1}}
PLANKTON = {
    "p": {"growth": "2*n/(1 + n) - m - z/(0.5 + p)"},
    "z": {"growth": "p/(0.5 + p) - d"},
    "n": {"rate": "m*p + d*z - 2*n*p/(1 + n)"},
}
# The same, with the nutrient written as the total less the others.
REDUCED = {"p": {"growth": "2*(T - p - z)/(1 + T - p - z) - m - z/(0.5 + p)"}, "z": PLANKTON["z"]}
START = {"n": "T - 0.6", "p": 0.5, "z": 0.1}


@pytest.fixture
def solve(load):

    def solve(entry, species, start=None, space=None, **options):
        model = {"kind": "pde", "parameters": {"m": 0.1, "d": 0.3, "T": 1.6}, "species": species}
        spec = {"model": model, "space": space, "theory": {entry: options}}
        return compute(load(spec | ({"start": {"densities": start}} if start else {})), entry)

    return solve


def moving(species, **diffusion):
    return {key: rules | {"diffusion": diffusion.get(key, 0)} for key, rules in species.items()}


@pytest.mark.parametrize(
    ("start", "near", "rate", "source"),
    [
        ({"S": 100, "I": "0.1*(x < 1)"}, None, 2, "start"),
        ({"S": 100, "I": 1}, {"S": 50}, 0.5, "near"),
    ],
)
def test_a_disease_invades_the_hosts_that_are_there(solve, start, near, rate, source):
    disease = solve("persistence", EPIDEMIC, start, LINE, residents="S", near=near)["I"]
    assert (disease.invasion_rate, disease.state_from) == (approx(rate, rel=1e-9), source)
    assert not disease.warnings


def test_hosts_that_nothing_fixes_are_called_arbitrary(solve):
    disease = solve("persistence", EPIDEMIC, None, LINE, residents="S")["I"]
    hosts = solve("steady_state", EPIDEMIC, None, LINE, without="I")["S"]
    for each in (disease, hosts):
        assert each.state_from == "nothing"
        assert "arbitrary" in each.warnings[0]


def test_sessile_hosts_stay_as_they_start_and_moving_ones_even_out(solve):
    start = {"S": "20*x*(x > 5)", "I": "x < 1"}
    hosts = solve("steady_state", EPIDEMIC, start, LINE)["S"]
    assert hosts.density == approx(20 * hosts.x * (hosts.x > 5), rel=1e-9, abs=0)
    assert (hosts.stable, hosts.state_from) == (False, "start")
    sessile = solve("persistence", moving(EPIDEMIC), start, LINE, residents="S")["I"]
    assert sessile.invasion_rate == approx(0.03 * hosts.max - 1)
    even = solve("persistence", moving(EPIDEMIC, S=1, I=1), start, LINE, residents="S")["I"]
    assert even.invasion_rate == approx(0.03 * 75 - 1, rel=1e-9)


def test_a_total_is_kept_on_a_fine_grid(solve):
    species = {"n": {"rate": 0, "diffusion": 1, "advection": 1}}
    state = solve("steady_state", species, {"n": "4*x"}, {"size": [1], "cells": [20_000]})["n"]
    assert state.density == approx(2 * np.exp(state.x) / (np.e - 1), rel=1e-6)


def test_a_closed_system_rests_where_a_long_run_does(solve, run, arrays):
    species = moving(PLANKTON, n=2, p=1, z=0.5)
    species["p"] |= {"advection": 0.1}
    start, space = {"n": "0.1*x", "p": "0.4*(x < 2)", "z": 0.1}, {"size": [4], "cells": [8]}
    state = solve("steady_state", species, start, space)
    model = {"kind": "pde", "parameters": {"m": 0.1, "d": 0.3}, "species": species}
    spec = {"model": model, "space": space, "start": {"densities": start}, "time": {"end": 1500}}
    fields = arrays(run(spec))
    for label, each in state.items():
        assert each.density == approx(fields[f"fields/{label}"][-1], rel=1e-6)
        assert (each.state_from, each.warnings) == ("start", ())


def test_what_dies_out_in_a_closed_system_goes_to_the_others(solve):
    start = {"n": 0.05, "p": 0.05, "z": "0.2*(x < 5)"}
    state = solve("steady_state", moving(PLANKTON, n=1, p=1, z=1), start, LINE)
    assert [state[key].mean for key in "npz"] == approx([1 / 19, 0.2 - 1 / 19, 0], rel=1e-9)


def test_a_guess_sets_the_total_of_unlike_populations(solve):
    guess = {"n": 0.3, "p": 0.2, "z": 0.3}
    state = solve("steady_state", moving(PLANKTON, n=50, p=1), START, LINE, guess=guess)
    assert sum(each.mean for each in state.values()) == approx(0.8, rel=1e-9)
    assert state["n"].state_from == "near"


def test_an_open_side_makes_the_start_irrelevant(solve):
    species, space = {"n": {"rate": 0, "diffusion": 1}}, LINE | {"boundary": {"left": 3}}
    state = solve("steady_state", species, {"n": 7}, space)["n"]
    assert (state.mean, state.state_from) == (approx(3), "equations")


@pytest.mark.parametrize(
    ("start", "near", "source"),
    [(START, None, "start"), (None, {"n": 0.2, "p": 1, "z": 0.4}, "near")],
)
def test_a_closed_system_has_the_hopf_point_of_its_reduced_form(solve, start, near, source):
    options = {"parameter": "d", "range": [0.1, 0.7]}
    expected = solve("hopf", REDUCED, **options)
    (point,) = solve("hopf", PLANKTON, start, near=near, **options)
    (twin,) = [each for each in expected if each.state["p"] + each.state["z"] < 1.6]
    for key in ("value", "frequency", "growth_slope", "l1", "w1"):
        assert getattr(point, key) == approx(getattr(twin, key), rel=1e-6)
    assert (point.state_from, point.warnings) == (source, ())


@pytest.mark.parametrize("space", [None, {"size": [1], "cells": [2]}])
def test_a_branch_keeps_its_total(solve, space):
    options = {"parameter": "d", "range": [0.2, 0.9]}
    species = moving(PLANKTON, n=1, p=1, z=1) if space else PLANKTON
    diagram = solve("continuation", species, START, space, **options)
    (point,) = diagram.hopf_points
    assert point.value == approx(solve("continuation", REDUCED, **options).hopf_points[0].value)
    branch = diagram.branches[point.branch]
    assert sum(branch.curve[key] for key in "npz") == approx(1.6)
    grazed = 1.6 - 1 / 19  # beyond this mortality the grazer cannot live
    assert np.ravel(branch.stable_between) == approx([point.value, grazed / (0.5 + grazed)])
    assert branch.state_from == "start"


@pytest.mark.parametrize("entry", ["hopf", "continuation"])
def test_a_total_that_is_not_fixed_is_declined(solve, entry):
    def reasons(start, **options):
        try:
            return " ".join(solve(entry, PLANKTON, start, **options).warnings)
        except Undefined as why:
            return str(why)

    assert "give start.densities" in reasons(None, parameter="d", range=[0.1, 0.7])
    assert "T changes the start" in reasons(START, parameter="T", range=[0.7, 3])


def test_a_saturated_uptake_makes_no_isolated_states(solve):
    states = solve("equilibria", PLANKTON, START)
    assert [sum(each.state.values()) for each in states] == approx([0, 1.6, 1.6, 1.6])


IMMUNITY = {
    "S": {"rate": "-0.01*S*I"},
    "I": {"rate": "0.01*S*I - 0.5*I", "diffusion": 1},
    "R": {"rate": "0.5*I"},
}
RECOVERY = {"S": {"rate": "0.5*I - 0.01*S*I"}, "I": IMMUNITY["I"]}


@pytest.mark.parametrize("seed", ["50*(x < 1)", "50*exp(-x^2)"])
@pytest.mark.parametrize(("species", "others"), [(IMMUNITY, {"R": 90}), (RECOVERY, {})])
def test_neither_the_immune_nor_a_seed_of_infection_count_as_hosts(solve, species, others, seed):
    start = {"S": 60, "I": seed} | others
    assert solve("persistence", species, start, LINE, residents=["S"])["I"].invasion_rate == approx(
        0.1
    )
    (front,) = solve("spreading", species, start, LINE)
    assert front.speed == approx(2 * np.sqrt(0.1), rel=1e-4)


def test_hosts_without_their_parasite_are_not_passed_off_as_the_epidemics_end(solve):
    start = {"S": 40, "I": 30, "R": 30}
    hosts = solve("steady_state", IMMUNITY, start)["S"]
    assert hosts.mean == approx(40) and "without 'I'" in hosts.warnings[0]
    assert solve("steady_state", IMMUNITY, start, without=["I"])["S"].warnings == ()


@pytest.mark.parametrize("space", [None, LINE])
def test_neutral_competitors_end_where_their_start_leads(solve, space):
    """b/a^2 is constant along every orbit, though no sum is."""
    species = {"a": {"growth": "1 - a - b"}, "b": {"growth": "2*(1 - a - b)", "diffusion": 1}}
    state = solve("steady_state", species, {"a": 0.01, "b": 0.001}, space)
    assert state["a"].mean == approx(np.roots([10, 1, -1]).max(), rel=1e-6)


def test_still_hosts_beside_vectors_that_move(solve):
    species = {
        "Sh": {"rate": "0.1*Ih - 0.01*Sh*Iv"},
        "Ih": {"rate": "0.01*Sh*Iv - 0.1*Ih"},
        "Sv": {"rate": "0.1*Iv - 0.01*Sv*Ih", "diffusion": 1},
        "Iv": {"rate": "0.01*Sv*Ih - 0.1*Iv", "diffusion": 1},
    }
    start = {"Sh": 100, "Ih": "x < 1", "Sv": 100, "Iv": 0}
    found = solve("persistence", species, start, LINE, residents=["Sh", "Sv"])
    assert found["Ih"].invasion_rate == approx(0.9)
