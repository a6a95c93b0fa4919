import numpy as np
import pytest
from scipy import stats

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.runner.plan import checked_on_grid
from spatialeco.solvers import make_solver
from spatialeco.spec import SpecError
from spatialeco.spec.yaml_io import write_yaml
from spatialeco.theory.entries import compute
from spatialeco.workflow.loading import load_spec

KINDS = {
    "pde": {"rate": "exp(e)"},
    "cml": {"next": "n + exp(e)"},
    "ibm": {"immigration": "exp(e)"},
}


def spec_of(kind, noise, **more):
    space = {"size": [30, 20], "boundary": {"x": "periodic"}}
    return {
        "model": {"kind": kind, "noise": {"e": noise}, "species": {"n": KINDS[kind]}},
        "space": space | ({"cells": [30, 20]} if kind == "pde" else {}),
        "start": {"densities": {"n": 0}},
        "time": {"end": 6},
    } | more


def final(spec):
    solver = make_solver(spec, 1)
    solver.start()
    solver.advance(spec.time.end)
    return solver.fields()["n"].copy()


def exposure(spec, every):
    """The integral of exp(e) over the run."""
    environment = Model(spec).environment
    starts = np.arange(round(spec.time.end / every)) * every
    return every * sum(np.exp(environment.at(time + every / 2)["e"]) for time in starts)


NOISE = {"every": 2, "correlation": "exp(-distance/2)", "autocorrelation": 0.5}


@pytest.mark.parametrize(
    ("kind", "every", "values"),
    [
        ("cml", 2, {}),
        ("cml", 1, {"space": None}),
        ("pde", 0.1, {}),
        ("pde", 0.3, {"time.step": 0.25}),
        ("pde", 0.3, {"space": None}),
    ],
)
def test_noise_is_held_between_draws(load, kind, every, values):
    spec = load(spec_of(kind, NOISE | {"every": every}), values)
    np.testing.assert_allclose(final(spec), exposure(spec, every), rtol=1e-10)


def test_individuals_arrive_at_the_rate_that_the_noise_gives(load):
    spec = load(spec_of("ibm", NOISE))
    mean = exposure(spec, 2)
    scores = (final(spec) - mean) / mean**0.5
    assert abs(scores.mean()) < 4 / scores.size**0.5
    assert scores.var() == pytest.approx(1, abs=0.25)


def test_sites_die_at_the_rate_that_the_noise_gives(load):
    model = {"kind": "automaton", "noise": {"e": NOISE}, "species": {"n": {"death": "exp(e)/9"}}}
    spec = load(spec_of("cml", NOISE, model=model, start={"densities": {"n": 1}}))
    chance = np.exp(-exposure(spec, 2) / 9)
    for half in chance > np.median(chance), chance <= np.median(chance):
        spread = (chance * (1 - chance))[half].sum() ** 0.5
        assert abs((final(spec) - chance)[half].sum()) < 4 * spread


def test_correlations_are_in_the_units_of_the_space_along_each_axis(load):
    values = {"space.size": [3000, 4000], "model.parameters": {"L": 300}}
    spec = load(spec_of("pde", NOISE | {"correlation": "exp(-distance/L)"}), values)
    environment = Model(spec).environment
    e = np.array([environment.at(2.0 * k)["e"] for k in range(-200, 200)])
    assert stats.kstest(e[::8, ::9, ::15].ravel(), "norm").pvalue > 1e-4
    pairs = {
        np.exp(-1 / 3): e[..., 0] * e[..., -1],  # round the ring
        np.exp(-2 / 3): e[:, 1:] * e[:, :-1],
        0: e[:, 0] * e[:, -1],
        0.5: e[1:] * e[:-1],
    }
    for expected, products in pairs.items():
        assert products.mean() == pytest.approx(expected, abs=0.08)


def test_resuming_changes_nothing_and_seeds_and_names_change_the_field(load):
    spec = load(spec_of("cml", NOISE), {"model.noise.f": NOISE, "time.end": 300})
    first, second = make_solver(spec, 1), make_solver(spec.with_values({"seed": 0}), 2)
    first.start()
    first.advance(133)
    second.restore(133, {key: np.array(value) for key, value in first.snapshot().items()})
    second.advance(300)
    assert np.array_equal(second.fields()["n"], final(spec))
    assert np.array_equal(final(spec.with_values({"model.noise": {"e": NOISE}})), final(spec))
    places, others = spec.place_values(), spec.with_values({"seed": 1}).place_values()
    for other in places["f"], others["e"]:
        assert abs(np.corrcoef(places["e"].ravel(), other.ravel())[0, 1]) < 0.4


def test_noise_drawn_once_is_a_landscape_which_is_stored(run, arrays):
    values = {"space.habitat": "e > 0", "start.densities.n": "e"}
    found = arrays(run(spec_of("cml", {"correlation": "exp(-distance/2)"}), values))
    e = found["maps/e"]
    assert 0.2 < (e > 0).mean() < 0.8
    np.testing.assert_allclose(found["fields/n"][-1], np.where(e > 0, e + 6 * np.exp(e), 0))


def test_theory_uses_a_landscape_and_leaves_redrawn_noise_out(load):
    values = {"model.species.n": {"growth": "exp(e + soil)"}, "model.noise.soil": None}
    spec = load(spec_of("cml", NOISE), values | {"theory.persistence": {}, "space.size": [5, 4]})
    found = compute(spec, "persistence")["n"].growth_rate
    assert found == pytest.approx(spec.place_values()["soil"].max())
    (warning,) = spec.warnings()
    assert "leaves chance out: it takes the noise 'e' as 0" in warning


def test_theory_does_not_vary_a_parameter_that_shapes_a_landscape(load):
    values = {"model.parameters": {"L": 2, "r": 1}}
    model = Model(load(spec_of("pde", {"correlation": "exp(-distance/L)"}), values))
    assert model.with_parameters({"r": 2}).constants["r"] == 2
    with pytest.raises(Undefined, match="another field at each value of L"):
        model.with_parameters({"L": 3})


def test_patches_are_correlated_by_their_distances(tmp_path):
    (tmp_path / "ponds.csv").write_text("name,x,y\na,0,0\nb,3,4\nc,0,-20\n")
    noise = {"every": 1, "correlation": "exp(-distance/10)"}
    spec = spec_of("pde", noise, space={"patches": "ponds.csv"}, time={"end": 1})
    (tmp_path / "spec.yaml").write_text(write_yaml(spec))
    environment = Model(load_spec(tmp_path / "spec.yaml")).environment
    e = np.array([environment.at(float(k))["e"] for k in range(10_000)])
    expected = np.exp(-np.array([[0, 5, 20], [5, 0, 24.19], [20, 24.19, 0]]) / 10)
    np.testing.assert_allclose(np.cov(e.T), expected, atol=0.05)


def test_a_ring_that_is_a_little_short_warns(load):
    spec = load(spec_of("cml", {"correlation": "exp(-distance/20)"}))
    (warning,) = checked_on_grid(
        spec.with_values({"space": {"size": [64, 64], "boundary": "periodic"}})
    )
    assert "off by up to 0.007" in warning


@pytest.mark.parametrize(
    ("noise", "values", "words"),
    [
        ({"every": 0.5}, {}, "e.every: must be a whole number"),
        ({"autocorrelation": 0.5}, {}, "drawn only once"),
        ({"every": 1, "autocorrelation": 2}, {}, "at most 1"),
        ({"correlation": 1.5}, {}, "from -1 to 1"),
        ({"correlation": -0.1}, {}, "600 places cannot all .* the least is -0.00167"),
        ({"correlation": "distance < 3"}, {}, "e.correlation: no field can have"),
        ({"correlation": "exp(-x)"}, {}, "only distance and parameters, not 'x'"),
        ({"every": 1}, {"space.habitat": "e > 0"}, "the noise 'e' is redrawn"),
        ({"every": 1}, {"model.species.n.next": "delayed(e, 1)"}, "cannot hold the noise"),
        ({}, {"model.parameters": {"e": 1}}, "already a name"),
    ],
)
def test_bad_noise_is_refused(load, noise, values, words):
    with pytest.raises(SpecError, match=words):
        checked_on_grid(load(spec_of("cml", noise), values))
