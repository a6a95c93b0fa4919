"""Swaps against exact random walks. The master equation has its own tests."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from spatialeco.solvers import make_solver
from spatialeco.spec import SpecError
from tests.solvers.automaton.master import Geometry

# Each individual's trait is the column in which it started, which makes it a tracer.
TRACERS = """
model:
  kind: automaton
  parameters: {e: 3}
  exchange: e
  trait: {name: home, range: [0, 1000]}
  species: {A: {}}
space: {size: [200, 200], boundary: periodic}
start: {densities: {A: 1}, trait: x}
time: {end: 5}
"""
RIVALS = """
model:
  kind: automaton
  exchange: 4
  species:
    A: {death: 1, birth: {local: 2}, displaces: [B]}
    B: {death: 1, birth: {global: 3}}
space: {size: [40, 40], boundary: {x: absorbing, y: reflecting}}
start: {densities: {A: 0.01, B: 0.01}}
time: {end: 6}
"""
CARRYING = {
    "model.species.A.displaces": {"B": {"after": 0.5}},
    "model.trait": {"name": "p", "mutation": {"chance": 0.5, "step": 0.1}},
    "start.trait": "random()",
}


def advanced(spec, time):
    solver = make_solver(spec)
    solver.start()
    solver.advance(time)
    return solver


@pytest.mark.parametrize("density", [1, 0.15])
@pytest.mark.parametrize(("neighbours", "diffusion"), [(2, 1), (4, 1 / 2), (8, 3 / 4)])
def test_mean_square_displacement(load, density, neighbours, diffusion):
    size = [1000] if neighbours == 2 else [200, 200]
    values = {"space.size": size, "space.neighbours": neighbours, "start.densities.A": density}
    squares = []
    for seed in range(40 if neighbours == 2 else 1):
        home = advanced(load(TRACERS, values | {"seed": seed}), 5).fields()["home"]
        moved = (np.arange(size[0]) - home + size[0] / 2) % size[0] - size[0] / 2
        squares += list(moved[~np.isnan(moved)] ** 2)
    expected = 2 * diffusion * 3 * 5
    assert np.mean(squares) == pytest.approx(expected, rel=4 * np.sqrt(2 / len(squares)))


@pytest.mark.parametrize("neighbours", [4, 8])
@pytest.mark.parametrize("holes", [[], [(1, 0), (1, 1), (3, 2)]])
def test_a_lone_walker_among_walls(load, neighbours, holes):
    """Two sites swap at the sum of the rates at which each picks the other."""
    space = {"size": [5, 3], "boundary": "reflecting", "neighbours": neighbours}
    if holes:
        space["habitat"] = " and ".join(f"not(x == {x} and y == {y})" for x, y in holes)
    start = {"releases": [{"population": "A", "at": [0, 0], "amount": 1}], "trait": 0}
    geometry = Geometry([5, 3], ["reflecting"] * 2, neighbours, holes)
    picks = np.zeros((len(geometry.sites),) * 2)
    for site, around in enumerate(geometry.around):
        picks[site, around] = 3 / len(around)
    swaps = picks + picks.T
    chances = expm(0.2 * (swaps - np.diag(swaps.sum(axis=1))))
    solver, path = advanced(load(TRACERS, {"space": space, "start": start}), 0), []
    for step in range(8000):
        solver.advance(0.2 * step)
        y, x = np.argwhere(solver.layout.inside(solver.lattice.state) == 1)[0]
        path.append(geometry.sites.index((x, y)))
    seen = np.zeros_like(chances)
    np.add.at(seen, (path[:-1], path[1:]), 1)
    expected = seen.sum(axis=1, keepdims=True) * chances
    common = expected > 10
    assert stats.chi2.sf(((seen - expected) ** 2 / expected)[common].sum(), common.sum()) > 1e-4


@pytest.mark.parametrize("values", [{}, CARRYING])
def test_stops_and_snapshots_change_nothing(load, values):
    spec = load(RIVALS, values)
    whole, broken, loops = advanced(spec, 6), advanced(spec, 0), set()
    for time in np.linspace(0, 6, 14).tolist():
        broken.advance(time)
        loops.add(broken.batch is None)
        saved = {key: np.array(value) for key, value in broken.snapshot().items()}
        broken = make_solver(spec)
        broken.restore(time, saved)
    np.testing.assert_equal(broken.fields(), whole.fields())
    assert whole.means() == pytest.approx([whole.fields()[label].mean() for label in "AB"])
    assert loops == ({True} if values else {True, False})


def test_a_displaced_individual_moves_with_the_winner(load):
    solver = advanced(load(RIVALS, CARRYING | {"start.densities": {"A": 0.3, "B": 0.3}}), 1)
    layout, state = solver.layout, solver.lattice.state
    holders = state[: layout.size][state[layout.size :] > 0]
    assert len(holders) > 20
    assert (holders == 1).all()


def test_a_rate_of_0_is_no_exchange(load):
    without = load(RIVALS.replace("  exchange: 4\n", ""))
    still = load(RIVALS, {"model.exchange": 0})
    np.testing.assert_equal(advanced(still, 3).fields(), advanced(without, 3).fields())


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"model.exchange": -1}, "0 or more"),
        ({"model.exchange": "1 + x"}, "formula of parameters"),
        ({"model.exchange": "neighbours(A)"}, "formula of parameters"),
        ({"model.update": "synchronous"}, "needs update: continuous"),
        ({"analysis.coexistence": {}}, "no 'exchange'"),
    ],
)
def test_what_is_refused(load, values, words):
    with pytest.raises(SpecError, match=words):
        load(RIVALS, values)
