import pickle

import pytest

import spatialeco
from spatialeco.spec import InputError, SpecError
from spatialeco.spec.points import picks, run_seed

MODEL = """\
model:
  kind: pde
  parameters: {a: 2, b: 1}
  species: {u: {growth: a - b*u}}
start: {densities: {u: 0.1}}
time: {end: 1}
"""
A, B = "model.parameters.a", "model.parameters.b"


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("[1e-3, 1E+3, .5, 010]", [0.001, 1000, 0.5, 10]),
        ("{from: 0, to: 0.3, step: 0.1}", [0, 0.1, 0.2, 0.3]),
        ("{from: -0.3, to: 0.15, step: 0.1}", [-0.3, -0.2, -0.1, 0, 0.1]),
        ("{from: 1, to: 0, step: 0.5}", [1, 0.5, 0]),
        ("{from: 1.5, to: 1.6, count: 3}", [1.5, 1.55, 1.6]),
        ("{from: 100, to: 800, count: 4, scale: log}", [100, 200, 400, 800]),
        ("{from: 1e-20, to: 1e-18, step: 10, scale: Log}", [1e-20, 1e-19, 1e-18]),
        ("{from: b, to: 2*a, count: 2}", [1, 4]),
    ],
)
def test_a_range_gives_the_values_that_one_would_list(load, written, values):
    assert list(load(f"{MODEL}sweep: {{vary: {{{A}: {written}}}}}").sweep.vary[A]) == values


def test_values_that_vary_together_are_one_axis_of_the_grid(load):
    sweep = f"sweep: {{vary: {{time.end: [1, 2]}}, together: {{{A}: [3, 4], {B}: [5, 6]}}}}"
    points = [tuple(point.values()) for point in load(MODEL + sweep).sweep.points()]
    assert points == [(1, 3, 5), (1, 4, 6), (2, 3, 5), (2, 4, 6)]


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        (f"vary: {{{A}: 3}}", "expected a list of values"),
        (f"vary: {{{A}: []}}", "an empty list"),
        (f"vary: {{{A}: [1, 1.0]}}", "comes twice"),
        (f"vary: {{{A}: [1, .nan]}}", "finite"),
        (f"vary: {{{A}: {{from: 0, to: 1}}}}", "either a 'count' or a 'step'"),
        (f"vary: {{{A}: {{from: 0, to: 1, cuont: 2}}}}", "did you mean 'count'"),
        (f"vary: {{{A}: {{from: 0, to: 1, count: 3, scale: log}}}}", "above 0"),
        (f"vary: {{{A}: {{from: 0, to: 1, step: 1e-300}}}}", "limit of 100,000"),
        (f"vary: {{{A}: {{from: 0, to: 1, count: 1e9}}}}", "limit of 100,000"),
        (f"vary: {{{A}: [1, 2]}}, replicates: 50001", "100,002 runs"),
        (f"together: {{{A}: [1, 2], {B}: [1]}}", "equally long"),
        (f"vary: {{{A}: [1]}}, together: {{{A}: [2]}}", "already under 'vary'"),
        ("vary: {description: [a, b]}", "cannot vary"),
        ("vary: {seed: [1, 2]}, replicates: 2", "own seeds"),
        ("replicates: 0", "at least 1"),
    ],
)
def test_a_wrong_sweep_is_refused_on_its_line(load, sweep, cause):
    with pytest.raises(SpecError, match=cause) as refusal:
        load(f"{MODEL}sweep: {{{sweep}}}")
    assert refusal.value.line == 7


def test_the_resolved_form_is_the_same_spec(load):
    spec = load(
        f"{MODEL}sweep: {{vary: {{{A}: {{from: 1, to: 2, count: 3}}}}}}\n"
        "analysis: {curves: means.u.final, crossings: {one: means.u.final}}\n"
        f"expect: {{means.u.final: [{{where: {{{A}: 1}}, value: a/b, within: b/10}}, {{min: 0}}]}}"
    )
    assert spec.data()["expect"]["means.u.final"][0]["value"] == "a/b"
    assert load(spec.yaml()).data() == spec.data() == pickle.loads(pickle.dumps(spec)).data()


def test_a_seed_follows_from_the_values_and_not_from_how_they_are_written():
    seed = run_seed(3, {A: 1, B: [2.0]}, 0)
    assert seed == run_seed(3, {B: [2], A: 1.0}, 0)
    others = [(4, {A: 1, B: [2]}, 0), (3, {A: 2, B: [1]}, 0), (3, {A: 1, B: [2]}, 1)]
    assert len({seed, *(run_seed(*other) for other in others)}) == 4


def test_where_takes_values_lists_and_spans():
    point = {A: 0.316227766017, B: [2, 3], "time.method": "rk4"}
    for where in ({A: 0.316228}, {B: [2.0, 3]}, {"time.method": ["heun", "rk4"]}, {A: {"max": 1}}):
        assert picks(where, point)
    for where in ({A: 0.3162}, {B: [3, 2]}, {A: {"min": 1}}, {"seed": 0}):
        assert not picks(where, point)


def test_set_edits_a_sweep_and_holds_a_varied_value_fixed(load):
    spec = load(f"{MODEL}sweep: {{vary: {{{A}: {{from: 1, to: 2, count: 2}}, {B}: [1, 2]}}}}")
    edited = spatialeco.load(spec, {f"sweep.vary.{A}.count": 3, B: 7})
    assert edited.sweep.vary == {A: (1, 1.5, 2), B: (7,)}
    assert list(spatialeco.load(spec, {f"sweep.vary.{A}": None}).sweep.vary) == [B]
    with pytest.raises(InputError, match="together with others"):
        spatialeco.load(load(f"{MODEL}sweep: {{together: {{{A}: [1, 2]}}}}"), {A: 3})
