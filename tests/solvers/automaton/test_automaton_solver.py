"""The solver's contract, traits, delays, bounds on rates, and what it refuses."""

import numpy as np
import pytest

from spatialeco.solvers import RunFailure, make_solver
from spatialeco.spec import InputError

RIVALS = """
model:
  kind: automaton
  species:
    S: {death: 1, birth: {local: 3}, displaces: [I]}
    I: {death: 1, birth: {global: 4}}
space: {size: [48, 40], boundary: periodic}
start: {densities: {S: 0.01, I: 0.01}}
time: {end: 10}
"""
TRAIT = {"model.trait": {"name": "p", "mutation": {"chance": 0.5, "step": 0.1}}, "start.trait": 0.5}
VARIANTS = {
    "fills up": {},
    "thins out": {"start.densities.S": 0.9, "model.species.S.death": 4, "model.species.I.death": 5},
    "walls": {"space.boundary": "reflecting", "space.habitat": "mod(x*y, 7) != 3"},
    "delay": TRAIT | {"model.species.S.displaces": {"I": {"after": 0.7}}},
    "ages": {"analysis.coexistence": {}},
    "generations": TRAIT | {"model.update": "synchronous"},
}


def started(spec):
    solver = make_solver(spec)
    solver.start()
    return solver


@pytest.mark.parametrize("variant", VARIANTS)
def test_stops_and_snapshots_change_nothing(load, variant):
    spec = load(RIVALS, VARIANTS[variant])
    whole, broken, loops = started(spec), started(spec), set()
    whole.advance(10)
    for time in range(1, 11) if spec.discrete else np.linspace(0.01, 10, 37):
        broken.advance(time)
        loops.add(broken.batch is None)
        saved = {key: np.array(value) for key, value in broken.snapshot().items()}
        broken = make_solver(spec)
        broken.restore(time, saved)
    np.testing.assert_equal(broken.fields(), whole.fields())
    np.testing.assert_equal(broken.observations(), whole.observations())
    assert list(whole.means()) == [whole.fields()[key].mean() for key in "SI"]
    assert len(loops) == (2 if variant in ("fills up", "thins out", "walls") else 1)


def test_seeds_differ(load):
    ends = [
        started(load(RIVALS, {"seed": seed, "start.densities": {"S": 1, "I": 0}}))
        for seed in (0, 1)
    ]
    for solver in ends:
        solver.advance(1)
    assert (ends[0].fields()["S"] != ends[1].fields()["S"]).mean() > 0.2


def test_a_model_without_events_stays_as_it_is(load):
    solver = started(load(RIVALS, {"model.species": {"S": {}, "I": {}}}))
    before = solver.fields()
    solver.advance(10)
    np.testing.assert_equal(solver.fields(), before)


def test_types_are_split_after_the_spin_up(load):
    types = {"model.species.S.types": {"a": {"share": 0.25}, "b": {}}, "start.spin_up": 20}
    solver = started(load(RIVALS, types | {"space.size": [100, 100]}))
    solver.advance(0)
    before = solver.means()
    solver.split()
    assert before[1] == 0
    assert solver.means()[:2].sum() == pytest.approx(before[0])
    assert solver.means()[0] / before[0] == pytest.approx(0.25, abs=0.02)


def test_a_displaced_individual_stays_for_the_delay_and_breeds(load):
    """S takes every I almost at once, and nobody dies."""
    changes = {
        "model.species.S": {"birth": {"global": 1e3}, "displaces": {"I": {"after": 0.5}}},
        "model.species.S.birth.on_empty": False,
        "model.species.I": {},
        "start.densities": {"S": "x < 8", "I": "x >= 8 and x < 24"},
    }
    solver = started(load(RIVALS, changes))
    solver.advance(0.49)
    assert list(solver.means()) == [1 / 2, 1 / 3]
    solver.advance(0.6)
    assert solver.means()[1] == 0
    assert 0.5 < solver.observations()["absent-since"][1] < 0.55
    breeding = started(load(RIVALS, changes | {"model.species.I": {"birth": {"global": 0.2}}}))
    breeding.advance(0.49)
    assert breeding.means()[1] - 1 / 3 == pytest.approx(0.2 * 0.49 / 3 / 2, rel=0.5)


@pytest.mark.parametrize("update", ["continuous", "synchronous"])
@pytest.mark.parametrize(("shape", "variance"), [("uniform", 0.01 / 3), ("normal", 0.01)])
def test_offspring_mutate_as_stated(load, update, shape, variance):
    """Only the parents, which have p = 0.5 on the left, can breed."""
    changes = TRAIT | {
        "model.update": update,
        "model.trait.mutation.shape": shape,
        "model.species": {"S": {"birth": {"global": "5*(x < 20)"}}},
        "space.size": [100, 100],
        "start.densities": {"S": "x < 20"},
    }
    solver = started(load(RIVALS, changes))
    solver.advance(2)
    traits = solver.fields()["p"]
    born = traits[:, 20:][~np.isnan(traits[:, 20:])]
    assert (traits[:, :20] == 0.5).all()
    assert (born != 0.5).mean() == pytest.approx(0.5, abs=0.025)
    assert ((born[born != 0.5] - 0.5) ** 2).mean() == pytest.approx(variance, rel=0.1)


def test_the_gradient_is_the_regression_of_growth_on_the_trait(load):
    changes = TRAIT | {
        "model.trait.species": "I",
        "model.species.I": {"death": "1 + p^2", "birth": {"local": "3*(1 - p)", "global": "2*p"}},
        "model.species.S.birth.global": 0.5,
        "start": {"densities": {"S": 0.2, "I": 0.5}, "trait": "random()*x/47"},
    }
    solver = started(load(RIVALS, changes))
    solver.advance(0.5)
    fields = solver.fields()
    p, rival = fields["p"].astype(float), fields["S"].astype(float)
    empty = 1 - rival - fields["I"]

    def near(grid):
        return sum(np.roll(grid, step, axis) for step in (1, -1) for axis in (0, 1)) / 4

    growth = 3 * (1 - p) * near(empty) + 2 * p * empty.mean() - 1 - p**2 - 3 * near(rival)
    held, seen = fields["I"] == 1, solver.observations()
    assert seen["I-trait-gradient"] == pytest.approx(np.polyfit(p[held], growth[held], 1)[0], 1e-5)
    assert seen["I-trait-sd"] == pytest.approx(p[held].std())
    assert seen["I-trait-histogram"] == pytest.approx(
        np.histogram(p[held], 50, (0, 1))[0] / held.sum()
    )


@pytest.mark.parametrize(
    "rate",
    [
        "7*exp(-((p - 0.51234)/1e-6)^2)",
        "where(neighbours(empty) < 1, 7*p*(neighbours(S)/(neighbours(S) + neighbours(I))), 0)",
        "7*(neighbours(S) + neighbours(I))",
        "7*x/47",
    ],
)
def test_bounds_are_tight(load, rate):
    solver = make_solver(load(RIVALS, TRAIT | {"model.species.S.death": rate}))
    assert solver.layout.bound[1, 2] == pytest.approx(7)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model.species.S.death": "0.5 - neighbours(S)"}, r"S.death became -0.\d+ for 'S' at t ="),
        ({"model.species.S.death": "sqrt(0.6 - neighbours(S))"}, "S.death became undefined"),
        (
            {"model.update": "synchronous", "model.species.S.death": "2*neighbours(S)"},
            "it is a probability",
        ),
        (
            {
                "model.update": "synchronous",
                "model.transitions": [{"from": "I", "to": "S", "rate": "neighbours(I)"}],
            },
            "add up to 1.* for 'I'",
        ),
    ],
)
def test_a_bad_rate_stops_the_run(load, changes, words):
    solver = started(load(RIVALS, changes | {"start.densities": {"S": 0.5, "I": 0.5}}))
    with pytest.raises(RunFailure, match=words):
        solver.advance(10)


def transition(source, target, rate=1):
    return {"model.transitions": [{"from": source, "to": target, "rate": rate}]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model.species.S.birth": 2}, "say where the offspring go"),
        ({"model.species.S.birth.globl": 2}, "did you mean 'global'"),
        ({"model.species.S.displaces": ["J"]}, "displaces.*'J' is not known"),
        ({"model.species.S.displaces": 3}, "expected names"),
        ({"model.species.S.death": "I"}, r"write neighbours\(I\)"),
        ({"model.species.S.death": "neighbours(I + S)"}, "takes the name of one"),
        ({"model.species.S.death": "t"}, "'t' has no value here"),
        ({"model.species.S.death": -1}, "S.death: this is negative"),
        ({"model.species.S.death": "1/neighbours(I)"}, "no upper limit"),
        ({"model.species.S.death": "-neighbours(I)"}, "S.death: this is negative"),
        ({"model.species.S.death": 1e13}, "over the limit"),
        ({"model.species.empty": {}}, "names the sites that hold nobody"),
        (transition("S", "S"), "nothing would change"),
        (transition("emtpy", "S"), "did you mean 'empty'"),
        (transition("I", "S") | {"model.species.S.types": {"a": {}, "b": {}}}, "name one of a, b"),
        (transition("empty", "S") | TRAIT, "no parent to inherit"),
        (transition("S", "I", 0.5) | {"model.update": "synchronous"}, "add up to 1.5"),
        ({"model.update": "synchronous", "model.species.S.death": 2}, "a probability"),
        (VARIANTS["delay"] | {"model.update": "synchronous"}, "needs update: continuous"),
        (TRAIT | {"model.trait.species": "I", "model.species.S.death": "p"}, "does not carry"),
        (TRAIT | {"start.trait": "2*random()"}, "outside model.trait.range"),
        (TRAIT | {"model.trait.name": "S"}, "already a name"),
        ({"model.trait": {"name": "p"}}, "give the value of 'p'"),
        ({"start.densities": {"S": 0.7, "I": 0.7}}, "add up to 1.4"),
        ({"start.densities.S": -0.1}, "goes down to"),
        ({"space.neighbours": 6}, "4 or 8"),
        ({"space.size": [9], "space.neighbours": 4}, "1D lattice has 2"),
        ({"space": None}, "a lattice needs one"),
        ({"analysis.coexistence": {}, "model.species.I.birth.local": 1}, "to be global"),
        ({"theory.patch_model": {}, "model.species.S.displaces": []}, "one displacing the other"),
        ({"analysis.front": {"species": "Z"}}, "not a species or type"),
        ({"analysis.decay": {"from": 20}}, "before time.end"),
    ],
)
def test_mistakes_are_named(load, changes, words):
    with pytest.raises(InputError, match=words):
        make_solver(load(RIVALS, changes))
