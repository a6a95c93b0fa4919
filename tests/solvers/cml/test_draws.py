import numpy as np
import pytest
from scipy import stats

from spatialeco.formula import parse
from spatialeco.formula.draws import at_means, written_at_means
from spatialeco.model.start import start_blocks
from spatialeco.solvers import RunFailure, make_solver
from spatialeco.solvers.cml import solver as solver_module
from spatialeco.spec import SpecError
from spatialeco.theory.entries import compute
from spatialeco.workflow.loading import load_spec
from tests.conftest import ROOT

BRANCHING = """
    model:
      kind: cml
      parameters: {R: 1.5, s: 1, extra: 0}
      species:
        n: {next: "poisson(R*binomial(n + extra, s))"}
    space: {size: [200, 200]}
    start: {densities: {n: 1}}
    time: {end: 6}
"""

SHARING = """
    model:
      kind: cml
      parameters: {m: 20}
      define:
        litter: poisson(m)
        other: poisson(m)
        storm: binomial(1, 0.5)
        deaths: binomial(stock, 0.5)
      species:
        a: {next: litter}
        b: {next: 2*litter - litter}
        c: {next: other}
        own: {next: litter, parameters: {m: 20}}
        twice: {next: poisson(m) - poisson(m)}
        same: {next: poisson(m), types: {one: {}, two: {}}}
        late: {next: "delayed(litter, 2)"}
        spread: {next: "convolve(litter, distance == 0)"}
        stormy: {next: storm}
        struck: {next: 0}
        stock: {next: 40}
        caught: {next: 0}
      pulses:
        - {every: 1, set: {struck: storm, stock: stock - deaths, caught: deaths}}
        - {every: 1, set: {stock: stock - deaths, caught: caught + deaths}}
    space: {size: [101, 99], boundary: periodic}
    start: {releases: [{population: a, at: [0, 0], amount: 1}]}
    time: {end: 5}
"""

OCCUPANCY = """
    model:
      kind: cml
      parameters: {c: 0.3, e: 0.25, bad: 0}
      define: {found: "binomial(1, 1 - (1 - c)^convolve(p, distance == 1))"}
      species:
        p:
          next: where(p > 0, binomial(1, 1 - e + bad*(x == 2 and y == 4 and t == 0)) > 0, found)
    space: {size: [3, 60000], boundary: {x: periodic}, habitat: "mod(y, 2) == 0"}
    start: {densities: {p: x > 0}}
    time: {end: 4}
"""


def fields_at(spec, *times, threads=1):
    solver = make_solver(spec, threads)
    solver.start()
    found = []
    for time in times:
        solver.advance(time)
        found.append({key: field.copy() for key, field in solver.fields().items()})
    solver.close()
    return found


def independent(first, second):
    return abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 4 / first.size**0.5


@pytest.mark.parametrize(("mean", "survival"), [(1.5, 1), (2, 0.4)])
def test_a_branching_process_dies_out_as_its_generating_function_says(load, mean, survival):
    spec = load(BRANCHING, {"model.parameters.R": mean, "model.parameters.s": survival})
    lost = 0.0
    for generation, fields in enumerate(fields_at(spec, *range(1, 7)), 1):
        lost, n = 1 - survival + survival * np.exp(mean * (lost - 1)), fields["n"]
        assert stats.binomtest(int((n == 0).sum()), n.size, lost).pvalue > 1e-4
        assert abs(n.mean() - (mean * survival) ** generation) < 4 * stats.sem(n, axis=None)


def test_a_definition_is_one_draw_and_each_written_draw_is_another(load):
    before, last, now = fields_at(load(SHARING), 3, 4, 5)
    assert now["a"].var() == pytest.approx(20, rel=0.06)
    assert np.array_equal(now["a"], now["b"])
    assert np.allclose(now["a"], now["spread"], rtol=1e-12, atol=0)
    assert np.array_equal(now["late"], before["a"])
    assert now["twice"].var() == pytest.approx(40, rel=0.06)
    assert independent(now["one"], now["two"])
    assert independent(now["a"][1:], now["a"][:-1])
    for other in now["c"], now["own"], now["one"], last["a"]:
        assert independent(now["a"], other)
    assert np.array_equal(last["struck"], now["stormy"])  # both at t = 4
    assert np.all(now["stock"] + now["caught"] == 40)
    assert now["stock"].var() == pytest.approx(40 * 0.25 * 0.75, rel=0.06)  # halved twice


def test_rings_of_three_patches_follow_their_markov_chain(load):
    states = np.array([[n >> k & 1 for k in range(3)] for n in range(8)])
    chances = np.where(states, 0.75, 1 - 0.7 ** (states.sum(1, keepdims=True) - states))
    steps = np.where(states[None], chances[:, None], 1 - chances[:, None]).prod(2)
    (fields,) = fields_at(load(OCCUPANCY), 4)
    counts = np.bincount((fields["p"][::2] @ [1, 2, 4]).astype(int))
    expected = np.linalg.matrix_power(steps, 4)[6] * counts.sum()
    assert stats.chisquare(counts, expected).pvalue > 1e-4
    assert not fields["p"][1::2].any()


def test_the_incidence_model_follows_its_markov_chain():
    path = ROOT / "experiments" / "classics" / "hanski_1994.yaml"
    *places, area = np.loadtxt(
        path.with_suffix(".csv"), delimiter=",", skiprows=1, usecols=(1, 2, 3)
    ).T
    apart = np.hypot(*(axis - axis[:, None] for axis in places))
    states = np.array([[n >> k & 1 for k in range(5)] for n in range(32)])
    connectivity = states * area @ (np.exp(-apart) * (apart > 0))
    chances = np.where(states, 1 - 0.12 / area**0.8, connectivity**2 / (connectivity**2 + 0.8**2))
    steps = np.where(states[None], chances[:, None], 1 - chances[:, None]).prod(2)
    spec = load_spec(path)
    assert spec.expect["risk.p.chance"][0].value == round(
        np.linalg.matrix_power(steps, 40)[31, 0], 4
    )

    solver, pick = make_solver(spec, 1), np.random.default_rng(0)
    solver.start()
    visits, held = np.zeros(32), np.zeros((32, 5))
    for year, state in enumerate(pick.integers(32, size=6000), 1):
        solver.fields()["p"][...] = states[state]
        solver.advance(year)
        visits[state] += 1
        held[state] += solver.fields()["p"]
    assert not held[0].any()
    expected, chances = (visits[:, None] * chances)[1:], chances[1:]
    misses = (held[1:] - expected) ** 2 / (expected * (1 - chances))
    assert stats.chi2.sf(misses.sum(), misses.size) > 1e-4


def test_threads_stops_and_resuming_change_nothing_but_the_seed_does(load, monkeypatch):
    spec = load(BRANCHING, {"space.size": [37, 21], "start.spin_up": 2})
    (whole,) = fields_at(spec, 6)
    monkeypatch.setattr(solver_module, "_THREAD_VALUES", 10)
    first, second = make_solver(spec, 3), make_solver(spec, 2)
    first.start()
    first.advance(3)
    second.restore(3, {key: np.array(value) for key, value in first.snapshot().items()})
    second.advance(6)
    assert np.array_equal(second.fields()["n"], whole["n"])
    first.close(), second.close()
    assert independent(fields_at(spec.with_values({"seed": 1}), 6)[0]["n"], whole["n"])


@pytest.mark.parametrize(
    ("spec", "values", "words"),
    [
        (
            BRANCHING,
            {"R": -1},
            r"poisson\(\) in the formula of 'n' has a mean of -1 at t = 0, x = 0",
        ),
        (BRANCHING, {"s": 1.2}, r"binomial\(\) .* has a chance of 1.2 at t = 0"),
        (BRANCHING, {"extra": 0.5}, "number of trials of 1.5 .* must be whole"),
        (OCCUPANCY, {"bad": 1}, "a chance of 1.75 at t = 0, x = 2, y = 4"),  # behind a test
        (OCCUPANCY, {"c": -1}, "the definition 'found' has a chance of -3 at t = 0, x = 0, y = 0"),
    ],
)
def test_bad_arguments_stop_the_run_with_place_and_time(load, spec, values, words):
    with pytest.raises(RunFailure, match=words):
        fields_at(load(spec, {f"model.parameters.{k}": v for k, v in values.items()}), 3)


def test_a_bad_draw_in_a_pulse_is_named_unless_where_leaves_it_out(load):
    def pulse(text):
        return load(BRANCHING, {"model.pulses": [{"at": 1, "set": {"n": text}}]})

    fields_at(pulse("where(x > 2, poisson(x - 3), 1)"), 1)
    with pytest.raises(RunFailure, match="a pulse of 'n' has a mean of -1 at t = 1, x = 2, y = 0"):
        fields_at(pulse("where(x > 1, smooth(poisson(x - 3 + 9*(x < 2)) > 0, distance < 2), 1)"), 1)


def test_a_start_may_be_drawn(load):
    values = {"model.define": {"sick": "binomial(10, 0.3)"}, "space.size": [600, 600]}
    values |= {"model.species.m": {"next": "m"}, "start.densities": {"n": "sick", "m": "10 - sick"}}
    (_, first), (_, second) = start_blocks(load(BRANCHING, values))
    assert np.all(first["n"] + first["m"] == 10)
    assert first["n"].var() == pytest.approx(2.1, rel=0.02)
    assert independent(first["n"][:100], second["n"][:100])


def test_theory_takes_the_means_and_says_so(load):
    values = {"model.parameters.s": 0.5, "theory.persistence": {}, "space.size": [4]}
    spec = load(BRANCHING, values)
    assert compute(spec, "persistence")["n"].multiplier == pytest.approx(0.75)
    assert any("theory leaves chance out" in text for text in spec.warnings())
    assert not load(BRANCHING).warnings()


@pytest.mark.parametrize(
    ("rule", "step"),
    [
        ("binomial(round(n), s)", "round() of a density"),
        ("binomial(1, where(n == 1, s, 0.1))", "the comparison of 'n' with 1"),
        ("0 < poisson(R*n)", "the comparison of poisson() with 0"),
        ("poisson(where(n > 0, R*n, 0)*(n < 50)*round(R))", None),
    ],
)
def test_theory_warns_of_a_step_at_the_first_individual(load, rule, step):
    spec = load(BRANCHING, {"model.species.n.next": rule, "theory.persistence": {}})
    said = [text for text in spec.warnings() if "has no slope" in text]
    assert [step in text for text in said] == [True] * bool(step)


def test_a_jump_at_0_has_no_rate_of_growth(load):
    values = {"theory.persistence": {}, "space.size": [4]}
    guarded = load(BRANCHING, values | {"model.species.n.next": "poisson(where(n > 0, R*n, 0))"})
    assert compute(guarded, "persistence")["n"].multiplier == pytest.approx(1.5)
    jumping = load(BRANCHING, values | {"model.species.n.next": "binomial(1, 0.9*(n > 0))"})
    assert "jumps as a density leaves 0" in str(compute(jumping, "persistence")["n"])


def test_text_and_tree_have_the_same_means():
    text = "a - binomial (max(n, 1) + 2, 1 - exp(-poisson(a + b)))^2 + my_poisson*(poisson(1 + a))"
    assert parse(written_at_means(text)) is at_means(parse(text))


def test_a_draw_that_is_a_whole_multiplier_warns(load):
    (warning,) = load(BRANCHING, {"model.species.n": {"growth": "binomial(n, s)"}}).warnings()
    assert "write next: binomial" in warning
    assert not load(BRANCHING, {"model.species.n": {"growth": "poisson(R*n)/n"}}).warnings()


def test_the_names_stay_free_for_parameters(load):
    values = {"model.parameters": {"poisson": 2, "binomial": 3}}
    load(BRANCHING, values | {"model.species.n.next": "poisson*binomial*poisson(n)"})


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"model.species.n.next": "delayed(n, poisson(2))"}, "formula of parameters"),
        ({"model.species.n.next": "smooth(n, poisson(distance))"}, "only distance"),
        ({"model.parameters.R": "poisson(2)"}, "cannot be used here"),
        ({"space.habitat": "binomial(1, 0.5)"}, "cannot be used here"),
        ({"model.species.n.types": {"a": {}, "b": {}}, "analysis.invasion": {}}, "one individual"),
        (
            {
                "model.species.n.types": {"a": {}, "b": {}},
                "model.pulses": [{"at": 1, "set": {"n": "binomial(n, 0.5)"}}],
            },
            "set each of a, b",
        ),
    ],
)
def test_where_a_draw_has_no_meaning_it_is_refused(load, values, words):
    with pytest.raises(SpecError, match=words):
        load(BRANCHING, values)
