"""Individuals on networks, against matrix exponentials and small Markov chains."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm

from spatialeco.solvers import make_solver
from tests.networks import distances, network, spec_on
from tests.solvers.ibm.common import AGREES, DISAGREES, fit

POSITIONS = np.array([[0, 0], [1, 0], [0, 2], [3, 1], [2, 2]])
LINKS = [(0, 1, 1), (0, 2, 3), (1, 0, 1), (1, 1, 1), (2, 1, 2), (2, 3, 1)]
# (to, from). No link leads out of patch 3, and none at all touches patch 4.
BY_LINKS = np.array(
    [[0, 1, 0, 0, 0], [1, 1, 2, 0, 0], [3, 0, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 0, 1]]
)
WEIGHTS = {
    "links": BY_LINKS,
    "exponential": np.exp(-distances(POSITIONS)),
    "global": np.ones((5, 5)),
}


def started(spec):
    solver = make_solver(spec)
    solver.start()
    return solver


def counts(spec):
    solver = started(spec)
    solver.advance(spec.time.end)
    return solver.fields()["n"].astype(int)


@pytest.mark.parametrize("kernel", WEIGHTS)
@pytest.mark.parametrize("events", [True, False])
def test_walkers_follow_the_matrix_of_moves(tmp_path, kernel, events):
    rules = {"dispersal": {"kernel": kernel, "fraction": 0.6}}
    rules |= {"events": [{"rate": 0.5, "do": "move"}]} if events else {}
    model = {} if events else {"generation": [{"disperse": "n"}]}
    start = np.array([30_000, 0, 5_000, 1_000, 2_000])
    space = network(tmp_path, POSITIONS, LINKS, True, first=start)
    found = counts(spec_on(space, rules, "ibm", "first", 3, model=model))

    def chances(weights):
        move = 0.4 * np.eye(5) + 0.6 * weights / weights.sum(axis=0)
        whole = expm(1.5 * (move - np.eye(5))) if events else np.linalg.matrix_power(move, 3)
        return whole @ start / start.sum()

    assert found.sum() == start.sum()
    assert fit(found, chances(WEIGHTS[kernel])) > AGREES
    assert fit(found, chances(WEIGHTS[kernel] + 0.3 * np.eye(5))) < DISAGREES or kernel == "global"


def triples(tmp_path, copies):
    """Far-apart copies of three patches, whose occupancy is a chain with eight states."""
    positions = [[100 * k + x, y] for k in range(copies) for x, y in POSITIONS[:3]]
    space = network(tmp_path, positions, A=[1, 2, 3] * copies)
    pressure = "smooth(A*n, (distance > 0)*(distance < 5)*exp(-distance))"
    rules = {"capacity": 1, "immigration": pressure, "events": [{"rate": "1.5/A", "do": "die"}]}
    return spec_on(space, rules, "ibm", 1, 2)


def test_occupancy_follows_its_markov_chain(tmp_path):
    states = np.array(list(itertools.product((0, 1), repeat=3)))
    area, weights = np.array([1, 2, 3]), np.exp(-distances(POSITIONS[:3])) - np.eye(3)

    def chances(weights):
        rates = np.zeros((8, 8))
        for k, state in enumerate(states):
            flips = np.where(state, 1.5 / area, weights @ (area * state))
            rates[k, k ^ np.array([4, 2, 1])], rates[k, k] = flips, -flips.sum()
        return expm(2 * rates)[7]

    found = np.bincount(counts(triples(tmp_path, 5_000)).reshape(-1, 3) @ [4, 2, 1])
    assert fit(found, chances(weights / weights.sum(axis=1, keepdims=True))) > AGREES
    assert fit(found, chances(weights / weights.sum(axis=0))) < DISAGREES


def test_a_snapshot_goes_on_as_if_unbroken(tmp_path):
    spec = triples(tmp_path, 30)
    first, second = started(spec), make_solver(spec)
    first.advance(1.0)
    second.restore(1.0, {key: np.array(value) for key, value in first.snapshot().items()})
    second.advance(2.0)
    assert second.fields()["n"].tolist() == counts(spec).tolist()
