"""Moves, against the expected field that a coupled map lattice would give."""

import numpy as np
import pytest
from scipy import stats

from spatialeco.domain import Grid
from spatialeco.domain.dispersal import Landing
from tests.solvers.ibm.common import AGREES, DISAGREES, fit, solver_at

KERNELS = [
    {"kernel": "disc", "range": 2},
    {"kernel": "ring", "range": 1, "fraction": 0.4},
    {"kernel": "square", "range": 12},
    {"kernel": "gaussian", "range": 0.8},
    {"kernel": "exponential", "range": 0.5},
    {"kernel": "global", "fraction": 0.7},
    {"kernel": "weights", "weights": [[0, 1, 5], [0, 2, 0], [1, 0, 0]]},
]
HOLE = "(x != 4) + (y > 3)"
SPACES = [
    {"size": [9], "boundary": {"left": "absorbing"}},
    {"size": [9, 7], "boundary": "periodic", "habitat": {"where": HOLE, "edge": "absorbing"}},
    {"size": [9, 7], "boundary": {"x": "reflecting", "y": "absorbing"}, "habitat": HOLE},
]
CASES = [
    (kernel, space)
    for kernel in KERNELS
    for space in SPACES
    if "weights" not in kernel or len(space["size"]) == 2
]
NUMBER = 30_000


def check(space, kernel, moves_made, events=None, label="n", **model):
    """`moves_made` has the chance of 0, 1, 2, ... moves."""
    source = f"{NUMBER}*(x == 2)" + "*(y == 2)" * (len(space["size"]) - 1)
    species = {"n": {"dispersal": kernel, "events": events}, "seed": {}}
    solver = solver_at(1, species, {"n": source, "seed": 0}, space, **model)
    spec, found = solver.spec, solver.fields()[label].astype(int)
    landing = Landing(spec.dispersal_of(spec.model.populations[0]), Grid(spec))
    fields = [np.zeros(spec.shape)]
    fields[0][(2,) * len(spec.shape)] = 1
    for _ in moves_made[1:]:
        fields.append(landing.dispersed(fields[-1]))
    expected = np.tensordot(moves_made, fields, 1)
    observed = np.append(found, NUMBER - found.sum())
    assert not found[expected == 0].any()
    assert fit(observed, np.append(expected, 1 - expected.sum())) > AGREES / 10
    assert fit(observed, np.append(np.roll(expected, 1), 1 - expected.sum())) < DISAGREES


@pytest.mark.parametrize(("kernel", "space"), CASES)
def test_one_move_in_a_generation(kernel, space):
    check(space, kernel, [0, 1], generation=[{"disperse": "n"}])


@pytest.mark.parametrize(("kernel", "space"), CASES)
def test_a_poisson_number_of_moves_in_continuous_time(kernel, space, scheme):
    check(space, kernel, stats.poisson(1.5).pmf(range(16)), [{"rate": 1.5, "do": "move"}])


def test_offspring_that_disperse_at_birth(scheme):
    sow = {"rate": 40, "do": "die", "offspring": 1, "as": "seed", "disperse": True}
    check(SPACES[2], KERNELS[0], [0, 1], [sow], "seed")


def test_the_mixed_control_spreads_everyone_over_the_habitat_without_loss():
    space = SPACES[1] | {"mixed": True}
    stages = [{"survive": {"n": "x == 0"}}]
    solver = solver_at(1, {"n": {}}, {"n": 1000}, space, generation=stages)
    first = solver.fields()["n"].sum()
    assert first == pytest.approx(7000, rel=0.04)
    solver.advance(2)
    assert solver.fields()["n"].sum() == pytest.approx(first * 7 / 59, rel=0.1)
