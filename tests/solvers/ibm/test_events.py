"""Continuous time against exact results. Patches that nobody leaves are independent replicates."""

import itertools
import math

import numpy as np
import pytest
from scipy import linalg, sparse, stats
from scipy.integrate import quad, solve_ivp
from scipy.sparse.linalg import expm_multiply

from spatialeco.solvers import RunFailure, make_solver
from tests.solvers.ibm.common import (
    AGREES,
    DISAGREES,
    counts_at,
    fit,
    fit_values,
    solver_at,
    spec_of,
)

MANY = {"size": [40_000]}
GROWTH = {"b": 1, "d": 0}
BIRTH_DEATH = {"n": {"events": [{"rate": "b", "offspring": 1}, {"rate": "d", "do": "die"}]}}


def kendall(b, d, t):
    """The distribution of the descendants of one individual (Kendall 1948)."""
    growth = math.exp((b - d) * t)
    none, ratio = (rate * (growth - 1) / (b * growth - d) for rate in (d, b))
    return lambda n: np.where(n == 0, none, (1 - none) * (1 - ratio) * ratio ** (n - 1.0))


def test_birth_and_death_has_kendalls_distribution(scheme):
    n = counts_at(2, BIRTH_DEATH, {"n": 1}, MANY, parameters={"b": 1, "d": 0.6})["n"]
    assert fit_values(n, kendall(1, 0.6, 2)) > AGREES
    assert fit_values(n, kendall(1.05, 0.6, 2)) < DISAGREES


def test_the_time_of_extinction_is_that_of_the_last_of_three_deaths(scheme):
    spec = spec_of(BIRTH_DEATH, {"n": 1}, {"size": [3]}, parameters={"b": 0, "d": 2})
    times = []
    for seed in range(300):
        solver = make_solver(spec.model_copy(update={"seed": seed}))
        solver.start()
        solver.advance(50)
        times.append(solver.observations()["absent-since"][0])
    assert stats.kstest(times, lambda t: (1 - np.exp(-2 * t)) ** 3).pvalue > AGREES
    assert stats.kstest(times, lambda t: (1 - np.exp(-2 * t)) ** 2).pvalue < AGREES


def test_rates_that_depend_on_time_and_place(scheme):
    species = {
        "n": {
            "immigration": "(1 + (x >= 20000))*where(mod(t, 1) < 0.05, 30, 0)",
            "events": [{"rate": "1 + sin(5*t)", "do": "die"}],
        }
    }
    n = counts_at(2.5, species, {"n": 0}, MANY)["n"]

    def survival(t):
        return math.exp(-(2.5 - t) + (math.cos(5 * 2.5) - math.cos(5 * t)) / 5)

    mean = sum(30 * quad(survival, pulse, pulse + 0.05)[0] for pulse in range(3))
    assert fit_values(n[:20_000], stats.poisson(mean).pmf) > AGREES
    assert fit_values(n[20_000:], stats.poisson(2 * mean).pmf) > AGREES
    assert fit_values(n[20_000:], stats.poisson(2.1 * mean).pmf) < DISAGREES


def test_a_pulse_is_not_missed_where_a_span_starts_just_short_of_it(scheme):
    """1/0.1 rounds to 10, but mod(1, 0.1) is nearly 0.1: the pulse is still to come."""
    species = {"n": {"immigration": "50*(mod(t, 0.1) < 0.02)*(t >= 1)"}}
    assert fit_values(counts_at(1.05, species, {"n": 0}, MANY)["n"], stats.poisson(1).pmf) > AGREES


FOOD_WEB = {
    "r": {
        "capacity": 3,
        "events": [{"rate": "g", "offspring": 1.5}],
        "types": {"r1": {}, "r2": {"parameters": {"g": 0.3}}},
    },
    "p": {
        "capacity": 3,
        "states": ["hungry", "fed"],
        "events": [
            {"rate": 2, "when": "hungry", "eat": "r", "become": "fed"},
            {"rate": "3/(1 + r)", "when": "fed", "offspring": 2, "become": "hungry"},
            {"rate": "a", "when": "hungry", "eat": "p"},
            {"rate": "0.3*fed/p", "do": "die"},
        ],
    },
}


def food_web_jumps(r1, r2, hungry, fed, a):
    r, p = r1 + r2, hungry + fed
    for litter in (1, 2):
        yield r1 / 2, (min(litter, 3 - r), 0, 0, 0)
        yield 0.3 * r2 / 2, (0, min(litter, 3 - r), 0, 0)
    if r:
        yield 2 * hungry * r1 / r, (-1, 0, -1, 1)
        yield 2 * hungry * r2 / r, (0, -1, -1, 1)
    yield 3 * fed / (1 + r), (0, 0, 1 + min(2, 3 - p), -1)
    if p > 1:
        yield a * hungry * (hungry - 1) / (p - 1), (0, 0, -1, 0)
        yield a * hungry * fed / (p - 1), (0, 0, 0, -1)
    if p:
        yield 0.3 * fed / p * hungry, (0, 0, -1, 0)
        yield 0.3 * fed / p * fed, (0, 0, 0, -1)


def food_web_chances(time, a):
    """By the master equation, written out by hand."""
    shape, generator = (4,) * 4, sparse.lil_array((256, 256))
    for state in itertools.product(range(4), repeat=4):
        if sum(state[:2]) <= 3 and sum(state[2:]) <= 3:
            source = np.ravel_multi_index(state, shape)
            for rate, jump in food_web_jumps(*state, a):
                if rate:
                    generator[np.ravel_multi_index(np.add(state, jump), shape), source] += rate
                    generator[source, source] -= rate
    start = np.zeros(shape)
    start[1, 2, 2, 0] = 1
    return expm_multiply(generator.tocsc() * time, start.ravel())


def test_a_food_web_follows_its_master_equation(scheme):
    start = {"r1": 1, "r2": 2, "p": 2}
    found = counts_at(1.5, FOOD_WEB, start, MANY, parameters={"g": 1, "a": 0.5})
    states = np.ravel_multi_index([found[k] for k in ("r1", "r2", "hungry", "fed")], (4,) * 4)
    observed = np.bincount(states, minlength=256)
    assert fit(observed, food_web_chances(1.5, 0.5)) > AGREES
    assert fit(observed, food_web_chances(1.5, 0.6)) < DISAGREES


def test_constant_rates_of_attack_follow_the_master_equation(scheme):
    """Nearly all of these trials are simple, and the eaten leave stale entries in the list."""
    species = {
        "r": {"events": [{"rate": 0.5, "do": "die"}]},
        "p": {"events": [{"rate": 1, "eat": "r"}]},
    }
    r = counts_at(1, species, {"r": 6, "p": 2}, MANY)["r"]

    def chances(attack):
        losses = 0.5 * np.arange(7) + 2 * attack * (np.arange(7) > 0)
        return linalg.expm(np.diag(losses[1:], 1) - np.diag(losses))[:, 6]

    assert fit(np.bincount(r, minlength=7), chances(1)) > AGREES
    assert fit(np.bincount(r, minlength=7), chances(1.05)) < DISAGREES


def sir_species(**more):
    infection, recovery = {"rate": "3*I/N", "become": "I"}, {"rate": 1, "become": "R"}
    moves = [{"rate": 1, "do": "move"}] if more else []
    events = {"S": [infection, *moves], "I": [recovery, *moves], "R": moves}
    return {label: {"events": own, **more} for label, own in events.items()}


def sir_ode(time):
    def change(_, u):
        return -3 * u[0] * u[1], 3 * u[0] * u[1] - u[1], u[1]

    return solve_ivp(change, (0, time), [0.98, 0.02, 0], rtol=1e-9).y[:, -1]


@pytest.mark.parametrize("form", ["species", "states"])
def test_numerous_individuals_follow_the_ode(form):
    events = [
        {"rate": "3*I/host", "when": "S", "become": "I"},
        {"rate": 1, "when": "I", "become": "R"},
    ]
    by_state = {"host": {"states": ["S", "I", "R"], "events": events}}
    species = by_state if form == "states" else sir_species()
    start = {"S": "0.98*N", "I": "0.02*N", "R": 0}
    found = counts_at(2.5, species, start, parameters={"N": 1e6})
    assert [found[k] / 1e6 for k in "SIR"] == pytest.approx(sir_ode(2.5), abs=0.01)


def test_the_mixed_control_follows_the_ode_where_local_moves_do_not():
    start = {"S": "N*(x > 0)", "I": "N*(x == 0)", "R": 0}
    species = sir_species(dispersal={"range": 1})
    for mixed in (True, False):
        space = {"size": [50], "mixed": mixed}
        found = counts_at(2.5, species, start, space, parameters={"N": 10_000})
        error = max(abs([found[k].mean() / 1e4 for k in "SIR"] - sir_ode(2.5)))
        assert error < 0.015 if mixed else error > 0.3


def test_an_epidemic_wave_follows_the_equations_of_its_patches(scheme):
    def change(_, flat):
        u = flat.reshape(3, -1)
        infections = 3 * u[0] * u[1]
        moves = (np.roll(u, 1, 1) + np.roll(u, -1, 1) - 2 * u) / 3
        return (moves + np.array([-infections, infections - u[1], u[1]])).ravel()

    first = np.arange(8) == 0
    exact = solve_ivp(change, (0, 2), np.ravel([~first, first, 0 * first]), rtol=1e-8).y[:, -1]
    start = {"S": "N*(x > 0)", "I": "N*(x == 0)", "R": 0}
    space = {"size": [8], "boundary": "periodic"}
    found = counts_at(2, sir_species(dispersal={"range": 1}), start, space, parameters={"N": 3e4})
    assert np.ravel([found[k] for k in "SIR"]) / 3e4 == pytest.approx(exact, abs=0.025)


def test_a_threshold_is_met_exactly_at_a_whole_count():
    """49*(1/49) is less than 1."""
    species = {"n": {"events": [{"rate": "n/K < 1", "offspring": 1}]}}
    assert counts_at(50, species, {"n": 1}, parameters={"K": 49})["n"] == 49


def test_capacity_may_vary_by_place_and_counts_all_types(scheme):
    species = {"n": BIRTH_DEATH["n"] | {"capacity": "3 + x/2", "types": {"n1": {}, "n2": {}}}}
    found = counts_at(30, species, {"n": 2}, {"size": [9]}, parameters={"b": 1, "d": 0})
    assert (found["n1"] + found["n2"]).tolist() == [3, 3, 4, 4, 5, 5, 6, 6, 7]


def test_a_spin_up_has_no_mutants_and_no_immigrants_of_later_types(scheme):
    first = {"events": [{"rate": 1, "offspring": 1, "as": "n2"}], "immigration": 0}
    species = {"n": {"types": {"n1": {"share": 1, **first}, "n2": {"immigration": 2}}}}
    solver = solver_at(0, species, {"n": 1}, MANY, start={"spin_up": 1})
    assert solver.means() == pytest.approx([math.e, 0], rel=0.02)
    solver.split()
    solver.advance(1)
    assert solver.means() == pytest.approx([math.e, math.e + 2], rel=0.02)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"total": 500}, "500 individuals in all was passed at t = "),
        ({"per_patch": 255}, r"255 individuals in one patch was passed at t = .*, x = \d"),
        ({}, "65,535 individuals in one patch"),
    ],
)
def test_runaway_growth_meets_a_limit_before_a_count_wraps(scheme, limits, words):
    solver = solver_at(0, BIRTH_DEATH, {"n": 5}, {"size": [3]}, limits=limits, parameters=GROWTH)
    with pytest.raises(RunFailure, match=f"runaway growth of 'n': the limit of {words}"):
        solver.advance(100)
    assert solver.fields()["n"].sum() == solver.individuals.totals.sum()


def test_movers_cannot_wrap_a_count(scheme):
    drift = {"kernel": "weights", "weights": [0, 0, 1]}
    species = {"n": {"events": [{"rate": 1, "do": "move"}], "dispersal": drift}}
    with pytest.raises(RunFailure, match=r"255 individuals in one patch .* x = 1\."):
        solver_at(50, species, {"n": 200}, {"size": [2]}, limits={"per_patch": 255})


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("1 - n/4.5", r"came to -0.111 at t = .*, x = \d, n = 5; to stop at 0, write max"),
        ("1/(5 - n)", r"came to inf at t = .*, n = 5"),
        ("1 - t", r"came to -"),
    ],
)
def test_a_bad_rate_stops_the_run(scheme, rate, words):
    species = {"n": {"events": [{"rate": rate, "offspring": 1}]}}
    with pytest.raises(RunFailure, match=f"the rate of event 1 of 'n' {words}"):
        solver_at(100, species, {"n": 1}, {"size": [3]})


def test_a_rate_that_is_undefined_only_briefly_stops_the_run(scheme):
    species = {"n": {"events": [{"rate": "where(abs(t - 2.3) < 0.01, sqrt(-n), 0)", "do": "die"}]}}
    with pytest.raises(RunFailure, match=r"undefined at t = 2\.29"):
        solver_at(9, species, {"n": 1}, {"size": [3]})


def test_events_too_frequent_for_the_clock_stop_the_run():
    species = {"n": {"capacity": 1, "events": [{"rate": "b", "offspring": 1}]}}
    with pytest.raises(RunFailure, match="too frequent"):
        solver_at(0, species, {"n": 1}, start={"spin_up": 1}, parameters={"b": 1e30})
