import pytest

from spatialeco.solvers import make_solver
from spatialeco.spec import SpecError

EVENTS = """
model:
  kind: ibm
  parameters: {k: 2}
  species:
    r:
      dispersal: {kernel: disc, fraction: 0.5}
      events: [{rate: 1/2, do: move}, {rate: k - 1, offspring: k}]
      types: {r1: {}, r2: {parameters: {k: 3}}}
    p:
      states: [searching, handling]
      events: [{rate: 1, when: searching, eat: r, become: handling}]
space: {size: [5, 5]}
start: {densities: {r: 1, p: 1}}
time: {end: 1}
"""
ATTACK, BIRTH = "model.species.p.events.0", "model.species.r.events.1"
STAGED = {"model.species.r.events": None, "model.species.p.events": None}


def staged(*stages):
    return STAGED | {"model.generation": list(stages)}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({f"{ATTACK}.when": "serching"}, "when: 'serching' is not a state of 'p'; did you mean"),
        ({f"{ATTACK}.eat": "prey"}, "eat: 'prey' is not a species, type or state"),
        ({f"{ATTACK}.become": "r"}, "'r' has several types; name one"),
        ({f"{ATTACK}.do": "die"}, "one who dies cannot also become"),
        ({f"{ATTACK}.do": "move"}, "'p' moves, so it needs a kernel"),
        ({f"{ATTACK}.rate": "q"}, "rate: unknown name 'q'"),
        ({BIRTH: {"rate": 1}}, "say what happens"),
        ({f"{BIRTH}.rate": "1 - k"}, r"r\.events\.1\.rate: comes to -1"),
        ({"model.species.r.capacity": "p"}, "a capacity cannot depend on 'p'"),
        ({"model.species.r.capacity": "x - 1"}, "capacity: it is negative"),
        ({"model.species.r.states": ["handling"]}, "'handling' is already a name"),
        ({"model.species.r.types.r2.states": ["a"]}, "all types of 'r' have the same states"),
        ({"start.densities.handling": 1}, "in one way only"),
        ({"start.densities": {"r": 1, "handling": 1}}, "'searching' has no starting density"),
        ({"model.generation": [{"disperse": "r"}]}, "a 'generation' has no events"),
        (STAGED, "give the species 'events', or the model a 'generation'"),
        (staged({"disperse": "r", "limit": {"r": 1}}), "a stage is one of"),
        (staged({"survive": {"r": 0.5, "r1": 1}}), "'r1' overlaps an earlier name"),
        (staged({"survive": {"r": "k/2"}}), "survive.r: comes to 1.5, but must be a chance"),
        (staged({"limit": {"r": "k"}}), "share this limit, but differ"),
        (staged({"disperse": "r"}) | {"time.end": 1.5}, "a whole number of generations"),
    ],
)
def test_mistakes(load, values, words):
    with pytest.raises(SpecError, match=words):
        make_solver(load(EVENTS, values))


def test_a_resolved_spec_keeps_its_formulas(load):
    spec = load(load(EVENTS).yaml()).with_values({"model.parameters.k": 5})
    assert [p.rules.events[1].offspring for p in spec.model.populations[:2]] == [5, 3]


def test_move_rate(load):
    def rates(values):
        spec = load(EVENTS, values)
        return [spec.move_rate(p) for p in spec.model.populations]

    assert rates({}) == [0.25, 0.25, 0]
    assert rates({"model.species.r.events.0.rate": "p"}) == [None, None, 0]
    assert rates(staged({"disperse": "r"}, {"disperse": "r2"})) == [0.5, 1, 0]
