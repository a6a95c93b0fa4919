"""Individuals who feel their neighbours, and who disperse by a formula."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from spatialeco.solvers import RunFailure, make_solver
from tests.solvers.ibm.common import AGREES, DISAGREES, counts_at, fit, solver_at, spec_of

NEAR = "where(distance < 2.5, exp(-distance), 0)"
# Infection by the share of a neighbourhood that is sick, which is 0/0 where it is empty.
EPIDEMIC = {
    "n": {
        "states": ["well", "sick"],
        "events": [
            {
                "when": "well",
                "rate": f"4*convolve(sick, {NEAR})/convolve(n, {NEAR})",
                "become": "sick",
            },
            {"when": "sick", "rate": f"0.6*convolve(n^2, {NEAR})", "do": "die"},
        ],
    }
}


def master_equation(reach):
    """The chances at t = 0.8 for a row of four patches, each empty (0), well (1) or sick (2)."""
    apart = abs(np.arange(4) - np.arange(4)[:, None])
    weights, rates = np.exp(-apart) * (apart <= reach), np.zeros((3,) * 8)
    for state in itertools.product(range(3), repeat=4):
        present, sick = weights @ np.greater(state, 0), weights @ np.equal(state, 2)
        for k in np.flatnonzero(state):
            rate = 4 * sick[k] / present[k] if state[k] == 1 else 0.6 * present[k]
            rates[(*state, *state[:k], (state[k] + 1) % 3, *state[k + 1 :])] += rate
            rates[state * 2] -= rate
    return expm(0.8 * rates.reshape(81, 81))[np.ravel_multi_index((2, 1, 1, 1), (3,) * 4)]


def test_events_follow_the_master_equation():
    """The rows lie out of one another's reach."""
    densities = {"well": "0 < mod(x, 7) < 4", "sick": "mod(x, 7) == 0"}
    counts = counts_at(0.8, EPIDEMIC, densities, {"size": [7 * 20_000]})
    states = (counts["well"] + 2 * counts["sick"]).reshape(-1, 7)[:, :4]
    observed = np.bincount(np.ravel_multi_index(states.T, (3,) * 4), minlength=81)
    assert fit(observed, master_equation(reach=2)) > AGREES
    assert fit(observed, master_equation(reach=1)) < DISAGREES


def test_an_undefined_argument_is_named():
    events = [{"rate": "smooth(1/n, distance < 2)", "do": "die"}]
    with pytest.raises(RunFailure, match=r"first argument of a convolution is undefined.*x = "):
        solver_at(9, {"n": {"events": events}}, {"n": 1}, {"size": [5]})


CROWDED = {
    "n": {
        "dispersal": {"kernel": "(1 + distance^2)^-2"},
        "events": [
            {"rate": "1.5 + 0.3*sin(t)", "offspring": 1, "disperse": True},
            {"rate": "0.3 + 0.5*smooth(n, exp(-distance^2))", "do": "die"},
            {"rate": "0.1*convolve(n, distance <= 1)", "do": "move"},
        ],
    }
}
CHANNEL = {"size": [6, 10], "cells": [12, 15], "boundary": {"x": "periodic"}, "habitat": "y < 9"}


def test_the_sums_stay_true_and_resuming_changes_no_bit():
    releases = {"releases": [{"population": "n", "at": [0.1, 5], "amount": 12, "radius": 2}]}
    spec = spec_of(CROWDED, {}, CHANNEL, releases)

    def final(stops):
        solver = make_solver(spec)
        solver.start()
        for stop in stops:
            solver.advance(stop)
            saved = {key: np.array(value) for key, value in solver.snapshot().items()}
            solver = make_solver(spec)
            solver.restore(stop, saved)
        return solver

    whole, broken = final([6]), final([1e-9, 0.7, 2, 4.4, 6])
    np.testing.assert_equal(broken.snapshot(), whole.snapshot())
    n, individuals = whole.fields()["n"], whole.individuals
    assert n.sum() > 100
    sums = individuals._near.sums
    for node, kept, unit in zip(
        individuals._functions.convolutions.names, sums.state[0], sums.unit, strict=True
    ):
        np.testing.assert_allclose(kept * unit, individuals.value(node), rtol=0, atol=1e-11)
    assert (kept * unit == individuals.value(node)).all()  # a count is exact


def test_survival_in_generations_counts_neighbours_whatever_the_cells():
    stage = {"survive": {"n": "1/convolve(n, distance <= 0.2)"}}
    space = {"size": [300], "cells": [3000], "boundary": "periodic"}
    counts = counts_at(1, {"n": {}}, {"n": 4}, space, generation=[stage])["n"]
    assert fit(np.bincount(counts, minlength=5), stats.binom.pmf(range(5), 4, 1 / 20)) > AGREES


def test_moves_follow_a_fat_kernel_in_lengths():
    species = {"n": {"dispersal": {"kernel": "1/(1 + (distance/0.5)^2)"}}}
    space = {"size": [20.5], "cells": [41], "origin": -10.25, "boundary": "absorbing"}
    start = {"releases": [{"population": "n", "at": 0, "amount": 60_000}]}
    counts = counts_at(1, species, {}, space, start, generation=[{"disperse": "n"}])["n"]
    chances = np.tanh(np.pi) / np.pi / (1 + np.arange(-20, 21) ** 2)
    observed = np.append(counts, 60_000 - counts.sum())
    assert fit(observed, np.append(chances, 1 - chances.sum())) > AGREES
    assert fit(observed, np.append(chances / chances.sum(), 0)) < DISAGREES
