"""Each loop samples the exact process on a tiny lattice."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from spatialeco.solvers import make_solver
from spatialeco.solvers.automaton import solver as automaton
from tests.solvers.automaton.master import Geometry, generation, generator, lattices

STEPS = 12_000
LEVEL = 1e-4  # a right model passes at this level, and a wrong one fails at it

# Both kinds of birth, an uncertain displacement, and immigration so that nobody is lost for good.
CONSTANT = {
    "species": {
        "A": {"death": 0.5, "birth": {"local": 1.5}, "displaces": {"B": {"chance": 0.6}}},
        "B": {"death": 0.3, "birth": {"local": 0.5, "global": 1.2}},
    },
    "transitions": [
        {"from": "empty", "to": "A", "rate": 0.1},
        {"from": "A", "to": "B", "rate": 0.2},
    ],
}
CHANCE = {(1, 0): 1, (2, 0): 1, (1, 2): 0.6}


def constant_rates(state, near, overall, x, y, scale=1.0):
    return [(0, 0, {1: 0.1}), (1.5 * scale, 0, {0: 0.5, 2: 0.2}), (0.5, 1.2, {0: 0.3})][state]


FORMULAS = {
    "species": {
        "A": {
            "death": "0.2 + 0.4*neighbours(A)^2",
            "birth": {"local": "(1 + x)*exp(-overall(B))"},
            "displaces": {"B": {"chance": 0.6}},
        },
        "B": {"death": "0.5*overall(B)", "birth": {"global": "2*neighbours(empty)"}},
    },
    "transitions": [
        {"from": "empty", "to": "A", "rate": "0.1 + 0.3*neighbours(B)"},
        {"from": "A", "to": "B", "rate": "where(neighbours(B) > 0.3, 0.35, 0.1)"},
    ],
}


def formula_rates(state, near, overall, x, y, scale=1.0):
    changes = {0: 0.2 + 0.4 * near[1] ** 2, 2: 0.35 if near[2] > 0.3 else 0.1}
    return [
        (0, 0, {1: 0.1 + 0.3 * near[2]}),
        (scale * (1 + x) * np.exp(-overall[2]), 0, changes),
        (0, 2 * near[0], {0: 0.5 * overall[2]}),
    ][state]


SPACES = {
    "ring": ({"size": [4], "boundary": "periodic"}, Geometry([4], ["periodic"], 2)),
    "torus": (
        {"size": [2, 2], "boundary": "periodic", "neighbours": 8},
        Geometry([2, 2], ["periodic"] * 2, 8),
    ),
    "walls": (
        {
            "size": [3, 2],
            "boundary": {"x": "periodic", "y": "reflecting"},
            "neighbours": 8,
            "habitat": "not(x > 0 and y == 1)",
        },
        Geometry([3, 2], ["periodic", "reflecting"], 8, [(1, 1), (2, 1)]),
    ),
    "losses": (
        {
            "size": [2, 2],
            "boundary": {"x": "absorbing", "y": "reflecting"},
            "habitat": {"where": "x + y < 2", "edge": "absorbing"},
        },
        Geometry([2, 2], ["absorbing", "reflecting"], 4, [(1, 1)], "absorbing"),
    ),
}


def steps_taken(spec, geometry, every):
    """How often each lattice was followed by each other."""
    solver = make_solver(spec)
    solver.start()
    index = np.ravel_multi_index(np.array(geometry.sites).T[::-1], geometry.size[::-1])
    grid, seen = solver.layout.inside(solver.lattice.state), []
    for step in range(STEPS):
        solver.advance(step * every)
        seen.append(grid.ravel()[index])
    codes = np.ravel_multi_index(np.array(seen).T, [3] * len(index))
    counts = np.zeros((3 ** len(index),) * 2)
    np.add.at(counts, (codes[:-1], codes[1:]), 1)
    assert solver.means() * np.prod(spec.shape) == pytest.approx(
        [sum(seen[-1] == k) for k in (1, 2)]
    )
    return counts


def p_value(counts, matrix, geometry):
    """Of each site's changes from one state to another, against their exact expectations."""
    assert not counts[matrix < 1e-14].any()
    sites, scores = np.array(lattices(geometry, 3)).T, []
    for site in sites:
        for old in range(3):
            for new in range(3):
                chance = matrix[site == old][:, site == new].sum(axis=1)
                visits = counts[site == old].sum(axis=1)
                excess = counts[site == old][:, site == new].sum() - visits @ chance
                scores.append(excess / np.sqrt(visits @ (chance * (1 - chance))))
    return 2 * stats.norm.sf(np.abs(scores).max()) * len(scores)


def tiny(load, model, space, update="continuous"):
    return load(
        {
            "model": {"kind": "automaton", "update": update} | model,
            "space": space,
            "start": {"densities": {"A": 0.4, "B": 0.4}},
            "time": {"end": 1},
        }
    )


@pytest.mark.parametrize("place", SPACES)
@pytest.mark.parametrize("loop", ["events", "formulas", "crowded"])
def test_continuous_time(load, monkeypatch, place, loop):
    space, geometry = SPACES[place]
    model, rates = (FORMULAS, formula_rates) if loop == "formulas" else (CONSTANT, constant_rates)
    if loop == "crowded":
        monkeypatch.setattr(automaton, "CROWDED_SITES", 1)
        monkeypatch.setattr(automaton, "CROWDED_SHARES", (0, 0))
    counts = steps_taken(tiny(load, model, space), geometry, 0.7)
    right = generator(geometry, 3, rates, CHANCE)
    wrong = generator(geometry, 3, lambda *site: rates(*site, scale=1.7), CHANCE)
    assert p_value(counts, expm(0.7 * right), geometry) > LEVEL
    assert p_value(counts, expm(0.7 * wrong), geometry) < LEVEL
    assert p_value(counts, expm(0.8 * right), geometry) < 100 * LEVEL


@pytest.mark.parametrize("place", SPACES)
@pytest.mark.parametrize("loop", ["formulas", "crowded"])
def test_exchange(load, monkeypatch, place, loop):
    """With its rim, a tiny lattice is sparse when few sites are held: both draws of swaps occur."""
    space, geometry = SPACES[place]
    model, rates = (FORMULAS, formula_rates) if loop == "formulas" else (CONSTANT, constant_rates)
    if loop == "crowded":
        monkeypatch.setattr(automaton, "CROWDED_SITES", 1)
        monkeypatch.setattr(automaton, "CROWDED_SHARES", (0, 0))
    counts = steps_taken(tiny(load, model | {"exchange": 0.8}, space), geometry, 0.4)
    right, wrong = (expm(0.4 * generator(geometry, 3, rates, CHANCE, e)) for e in (0.8, 1.3))
    assert p_value(counts, right, geometry) > LEVEL
    assert p_value(counts, wrong, geometry) < LEVEL


@pytest.mark.parametrize("place", ["torus", "walls", "losses"])
def test_generations(load, place):
    space, geometry = SPACES[place]
    counts = steps_taken(tiny(load, FORMULAS, space, "synchronous"), geometry, 1)
    wrong = generation(geometry, 3, lambda *site: formula_rates(*site, scale=1.3), CHANCE)
    assert p_value(counts, generation(geometry, 3, formula_rates, CHANCE), geometry) > LEVEL
    assert p_value(counts, wrong, geometry) < LEVEL


@pytest.mark.parametrize("crowded", [False, True])
def test_extinction_times_have_the_exact_distribution(load, monkeypatch, crowded):
    if crowded:
        monkeypatch.setattr(automaton, "CROWDED_SITES", 1)
    spec = load(
        """
        model: {kind: automaton, species: {S: {death: 1, birth: {local: 2}}}}
        space: {size: [2, 2], boundary: periodic}
        start: {densities: {S: 1}}
        time: {end: 1}
        """
    )
    times = []
    for seed in range(600):
        solver = make_solver(spec.model_copy(update={"seed": seed}))
        solver.start()
        solver.advance(1e4)
        times.append(solver.observations()["absent-since"][0])

    def extinct_by(birth):
        geometry = Geometry([2, 2], ["periodic"] * 2, 4)
        matrix = generator(geometry, 2, lambda k, *_: (birth * k, 0, {0: k}), {(1, 0): 1})
        return np.vectorize(lambda time: expm(matrix * time)[-1, 0])

    assert stats.kstest(times, extinct_by(2)).pvalue > LEVEL
    assert stats.kstest(times, extinct_by(2.6)).pvalue < LEVEL
