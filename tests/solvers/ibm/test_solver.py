"""The start, the split, and the contract of a solver."""

import numpy as np
import pytest
from scipy import stats

from spatialeco.solvers import make_solver
from spatialeco.spec import Mistake
from tests.solvers.ibm.common import AGREES, counts_at, fit, fit_values, solver_at, spec_of
from tests.solvers.ibm.test_events import FOOD_WEB, MANY

STILL = {"generation": [{"survive": {"r": 1}}]}
TYPES = {
    "r": {"states": ["a", "b"], "types": {"r1": {"share": 0.5}, "r2": {"share": 0.2}, "r3": {}}}
}


def test_fractions_are_rounded_at_random_and_types_drawn_by_share():
    found = counts_at(0, TYPES, {"a": 2.25, "b": 0}, MANY, **STILL)
    assert fit_values(found["a"] - 2, stats.bernoulli(0.25).pmf) > AGREES
    assert fit([found[k].sum() for k in ("r1", "r2", "r3")], [0.5, 0.2, 0.3]) > AGREES


def test_the_split_relabels_each_individual_and_keeps_its_state():
    solver = solver_at(0, TYPES, {"a": 4, "b": 2}, MANY, start={"spin_up": 1}, **STILL)
    assert solver.means().tolist() == [6, 0, 0]
    solver.split()
    found = solver.fields()
    assert (found["a"] == 4).all() and (found["b"] == 2).all()
    assert fit_values(found["r2"], stats.binom(6, 0.2).pmf) > AGREES
    assert fit_values(found["r3"], stats.binom(6, 0.3).pmf) > AGREES


def test_each_block_is_empty_or_holds_one_species():
    start, space = {"pattern": {"blocks": 3}}, {"size": [150, 91]}
    found = counts_at(0, {"r": {}, "p": {}}, {"r": 1, "p": 2}, space, start=start, **STILL)
    owner = found["r"] + found["p"]
    corners = owner[::3, ::3]
    assert (owner == corners.repeat(3, 0).repeat(3, 1)[:91]).all()
    assert fit(np.bincount(corners.ravel()), [1 / 3] * 3) > AGREES


@pytest.mark.parametrize(
    ("density", "words"),
    [(65_536, "65,535 individuals in one patch"), (1e30, "in all"), ("x - 1", "goes down to -1")],
)
def test_a_start_that_cannot_be_counted_is_refused(density, words):
    with pytest.raises(Mistake, match=words):
        counts_at(0, {"r": {}}, {"r": density}, {"size": [3]}, **STILL)


def moving(species):
    return {k: rules | {"dispersal": {"range": 1}} for k, rules in species.items()}


SEASONS = [{"rate": 1, "do": "move"}, {"rate": "1 + cos(9*t)", "offspring": 1}]
STAGES = [{"disperse": "r"}, {"reproduce": {"r": 1.5}}, {"limit": {"r": 9}}]
MODELS = {
    "counts": (FOOD_WEB, {"r": 3, "p": 2}, {"parameters": {"g": 1, "a": 0.5}}),
    "time": (moving({"r": {"capacity": 30, "events": SEASONS}}), {"r": 2}, {}),
    "generations": (moving(TYPES), {"r": 2}, {"generation": STAGES}),
}


@pytest.mark.parametrize("name", MODELS)
def test_stops_and_snapshots_change_nothing(name, scheme):
    species, densities, model = MODELS[name]
    spec = spec_of(species, densities, {"size": [40, 30]}, {"spin_up": 2}, **model)

    def final(stops, restoring):
        solver = make_solver(spec)
        solver.start()
        for stop in stops:
            solver.advance(stop)
            if stop == 0:
                solver.split()
            if restoring:
                saved = {key: np.array(value) for key, value in solver.snapshot().items()}
                solver = make_solver(spec)
                solver.restore(stop, saved)
        return {**solver.fields(), **solver.observations(), **solver.details()}

    unbroken = final([0, 12], False)
    stops = sorted([-2, 0, 1e-9, 12, *np.random.default_rng(0).uniform(-2, 12, 12)])
    np.testing.assert_equal(final(stops, True), unbroken)
    spec = spec.model_copy(update={"seed": 1})
    first = spec.model.populations[0].name
    assert (final([0, 12], False)[first] != unbroken[first]).any()
