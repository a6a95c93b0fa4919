"""Approximations against their closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from spatialeco.numerics import Undefined
from spatialeco.theory.entries import compute
from spatialeco.theory.evolution.pair_selection import PairFitness
from spatialeco.theory.sources.holmes_wilson.criteria import Vacancies, lattice_criterion

CONTACT = """
model: {kind: automaton, species: {S: {death: 1, birth: {local: 2}}}}
space: {size: [8, 8]}
start: {densities: {S: 0.9}}
time: {end: 5}
theory: {mean_field: {}, pair: {}}
"""
RIVALS = """
model:
  kind: automaton
  parameters: {cs: 2, ci: 8, ds: 1}
  species:
    S: {death: ds, birth: {local: cs}, displaces: [I]}
    I: {death: 1, birth: {global: ci}}
theory: {mean_field: {}, pair: {}, patch_model: {}}
"""
DISPERSAL = """
model:
  kind: automaton
  parameters: {near: 3, far: 2.5}
  trait: {name: p}
  species: {S: {death: 1, birth: {local: near*(1 - p), global: far*p}}}
theory: {pair_selection: {}, pair: {trait: 0.3}}
"""


@pytest.mark.parametrize(("z", "b"), [(4, 1.3), (4, 1.5), (4, 6), (8, 1.2), (2, 1.9), (2, 3)])
def test_contact_process(load, z, b):
    space = {"size": [8] if z == 2 else [8, 8], "neighbours": z}
    spec = load(CONTACT, {"space": space, "model.species.S.birth.local": b})
    pair = compute(spec, "pair")
    assert pair.steady
    assert pair.densities["S"] == pytest.approx(max((z - 1) * b - z, 0) / ((z - 1) * b - 1))
    assert compute(spec, "mean_field").densities["S"] == pytest.approx(1 - 1 / b)


def test_the_course_of_the_pair_approximation(load):
    def slope(_, state):
        density, both = state
        gap = density - both
        return 2 * gap - density, 4 * gap * (1 + 3 * gap / (1 - density)) / 4 - 2 * both

    course = compute(load(CONTACT), "pair").course["S"]
    exact = solve_ivp(slope, (0, 5), (0.9, 0.81), t_eval=course.time, rtol=1e-10, atol=1e-12)
    assert course.density == pytest.approx(exact.y[0], abs=1e-7)


def test_births_written_as_transitions_give_the_same_equations(load):
    births = {"model.species.S.birth": {"local": 1.2, "global": 0.6}}
    rate = "1.2*neighbours(S) + 0.6*overall(S)"
    written = {
        "model.species.S.birth": {},
        "model.transitions": [{"from": "empty", "to": "S", "rate": rate}],
    }
    for entry in ("pair", "mean_field"):
        one, other = (compute(load(CONTACT, changes), entry) for changes in (births, written))
        assert one.course["S"].density == pytest.approx(other.course["S"].density, abs=1e-8)


def test_a_rate_is_averaged_over_neighbourhoods(load):
    """With births from any occupied neighbour, (1 - r)(1 - (1 - r)^4) = r."""
    rule = [{"from": "empty", "to": "S", "rate": "neighbours(S) > 0"}]
    spec = load(CONTACT, {"model.species.S.birth": {}, "model.transitions": rule})
    r = compute(spec, "mean_field").densities["S"]
    assert r > 0.4
    assert (1 - r) * (1 - (1 - r) ** 4) == pytest.approx(r)


def test_patch_model_of_displacement(load):
    spec = load(RIVALS)
    patch = compute(spec, "patch_model")
    assert (patch.superior, patch.inferior, patch.threshold, patch.criterion) == (0.5, 0.25, 4, 2)
    assert compute(spec, "mean_field").densities == pytest.approx({"S": 0.5, "I": 0.25})
    # The closure tells I from empty, so I moves S a little, as it does not on the lattice.
    assert compute(spec, "pair").densities["S"] == pytest.approx(0.4, abs=0.002)
    for entry in ("pair", "mean_field"):
        absent = load(RIVALS, {"start.densities": {"S": 0.5, "I": 0}})
        assert compute(absent, entry).densities["I"] == 0


@pytest.mark.parametrize(
    ("cs", "ds", "ci", "densities"),
    [(0.4, 0.2, 3, (0.5533, 0.2057)), (1, 0.5, 3, (0.6438, 0.0447)), (0.34, 0.2, 1.5, (0.4562, 0))],
)
def test_patch_model_of_a_perennial_and_an_annual(load, cs, ds, ci, densities):
    values = {"model.update": "synchronous", "model.parameters": {"cs": cs, "ds": ds, "ci": ci}}
    spec = load(RIVALS, values)
    patch = compute(spec, "patch_model")
    assert (patch.superior, patch.inferior) == pytest.approx(densities, abs=1e-4)
    iterated = compute(spec, "mean_field").densities
    assert iterated == pytest.approx({"S": patch.superior, "I": patch.inferior}, abs=1e-8)
    with pytest.raises(Undefined, match="continuous"):
        compute(spec, "pair")


@pytest.mark.parametrize(("delay", "ninth"), [(0, 2.396), (0.5, 2.062), (2, 1.663)])
def test_exponential_ages_give_the_closed_form(load, delay, ninth):
    rivals = load(RIVALS, {"model.species.S.displaces": {"I": {"after": delay}}}).hierarchy()
    held = 0.3539
    older = np.exp(-held / (1 - held) * rivals.age_edges())
    vacancies = Vacancies.of(rivals, -np.diff([1, *older[1:]]) * (1 - held))
    assert vacancies.threshold() == pytest.approx(
        1 / (1 - held) / (1 - held * np.exp(-delay)), 3e-4
    )
    assert lattice_criterion(rivals, held) == pytest.approx(ninth, abs=1e-3)
    if not delay:
        growth = 8 * (1 - held) - 1 / (1 - held)
        assert vacancies.growth_rate() == pytest.approx(growth, 1e-3)
        assert vacancies.density() == pytest.approx(growth / 8, 1e-3)


@pytest.mark.parametrize(
    ("near", "far", "stable", "kind"),
    [(3, 2.5, 0.5414, "ess"), (2, 1.6, 0.5140, "ess"), (3, 3, 1, "end"), (3, 1.5, 0, "end")],
)
def test_stable_share_of_long_range_offspring(load, near, far, stable, kind):
    found = compute(
        load(DISPERSAL, {"model.parameters": {"near": near, "far": far}}), "pair_selection"
    )
    assert found.stable_trait == pytest.approx(stable, abs=1e-4)
    assert [attractor.type for attractor in found.attractors] == [kind]


def test_the_resident_is_neutral_and_is_that_of_the_pair_equations(load):
    spec = load(DISPERSAL, {"model.species.S.death": "0.7 + p"})
    fitness = PairFitness(spec)
    assert fitness.resident(0.6).fitness(np.array([0.6]))[0] == pytest.approx(0, abs=1e-10)
    density = fitness.resident(0.3).state["density"]
    assert density == pytest.approx(compute(spec, "pair").densities["S"])


def test_what_the_approximations_leave_out_is_said(load):
    with pytest.raises(Undefined, match="all sites are alike"):
        compute(load(CONTACT, {"model.species.S.death": "1 + x"}), "mean_field")
    with pytest.raises(Undefined, match="delayed"):
        compute(load(RIVALS, {"model.species.S.displaces": {"I": {"after": 1}}}), "pair")


def test_stages_that_are_empty_in_turn_are_not_steady(load):
    turns = [{"from": a, "to": b, "rate": 1} for a, b in ("AB", "BA")]
    model = {"kind": "automaton", "update": "synchronous", "species": {"A": {}, "B": {}}}
    spec = {"model": model | {"transitions": turns}, "start": {"densities": {"A": 0.6, "B": 0}}}
    found = compute(load(spec | {"theory": {"mean_field": {}}}), "mean_field")
    assert not found.steady
    assert found.densities == pytest.approx({"A": 0.3, "B": 0.3})


UNITS = [(10 ** np.random.default_rng(k).uniform(-12, 12, 2)).tolist() for k in range(3)]
UNITS += [[1e12, 1e-12], [1e-12, 1e12]]


@pytest.mark.parametrize(("time", "_"), UNITS)
def test_densities_do_not_depend_on_the_unit_of_time(load, time, _):
    def rivals(unit):
        rates = {"cs": 2 / unit, "ci": 8 / unit, "ds": 1 / unit}
        values = {"model.parameters": rates, "model.species.I.death": 1 / unit}
        values |= {"space.size": [8, 8], "start.densities": {"S": 0.1, "I": 0.2}}
        return load(RIVALS, values | {"time.end": 5 * unit, "start.spin_up": unit})

    for key in ("mean_field", "pair"):
        old, new = (compute(rivals(unit), key) for unit in (1, time))
        assert new.steady
        assert new.densities == pytest.approx(old.densities, rel=1e-7)
        assert new.course["I"].density == pytest.approx(old.course["I"].density, rel=1e-7)
    patch = compute(rivals(time), "patch_model")
    assert (patch.inferior, patch.threshold * time) == pytest.approx((0.25, 4))


@pytest.mark.parametrize(("time", "size"), UNITS)
def test_selection_rescales_with_time_and_the_trait(load, time, size):
    births = {"local": f"near*(1 - p/{size})/{time}", "global": f"far*p/{size}/{time}"}
    values = {"model.species.S": {"death": 1 / time, "birth": births}}
    spec = load(
        DISPERSAL, values | {"model.trait.range": [0, size], "theory.pair.trait": 0.3 * size}
    )
    old, new = (compute(each, "pair_selection") for each in (load(DISPERSAL), spec))
    assert [attractor.type for attractor in new.attractors] == ["ess"]
    assert new.stable_trait / size == pytest.approx(old.stable_trait, rel=1e-7)
    assert new.densest_trait / size == pytest.approx(old.densest_trait, abs=1e-6)
    assert new.gradient * size * time == pytest.approx(old.gradient, abs=1e-6)
    assert not new.warnings
    assert compute(spec, "pair").densities == pytest.approx(
        compute(load(DISPERSAL), "pair").densities
    )


def test_a_trait_that_changes_no_rate_is_neutral(load):
    spec = load(DISPERSAL, {"model.species.S.birth": {"local": "3*(1 + p)/(1 + p)"}})
    with pytest.raises(Undefined, match="neutral"):
        compute(spec, "pair_selection")


@pytest.mark.parametrize("exchange", [0.5, 20, 1e4])
def test_exchange_draws_the_pair_approximation_to_the_mean_field(load, exchange):
    """With q = 1/b the share of empty neighbours, the balance of pairs is linear in the density."""
    spec, q = load(CONTACT, {"model.exchange": exchange}), 1 / 2
    # 0 = b q (1 + 3 w)/4 - (1 - q) + (3 exchange/2)(q w + (1 - q)^2 - (1 - q)), w = q r/(1 - r)
    w = (1 - q - 1 / 4 + 1.5 * exchange * q * (1 - q)) / (3 / 4 + 1.5 * exchange * q)
    pair = compute(spec, "pair")
    assert pair.steady
    assert pair.densities["S"] == pytest.approx(w / (q + w), rel=1e-6)
    assert compute(spec, "mean_field").densities["S"] == pytest.approx(1 / 2)


def test_selection_in_pairs_declines_exchange(load):
    with pytest.raises(Undefined, match="exchange"):
        compute(load(DISPERSAL, {"model.exchange": 1}), "pair_selection")
