"""Attractors, cycles and diagrams of maps whose answers are known."""

import math

import numpy as np
import pytest

from spatialeco.numerics import Undefined
from spatialeco.spec.errors import SpecError
from spatialeco.theory.entries import compute

RICKER = {"u": {"growth": "exp(r*(1 - u))"}}
HENON = {"u": {"next": "1 - 1.4*u^2 + v"}, "v": {"next": "0.3*u"}}
DELAYED = {"u": {"growth": "r*(1 - v)"}, "v": {"next": "u"}}
TENT = {"u": {"next": "r*min(u, 1 - u)"}}


def ring(species, patches, kernel="ring"):
    moving = {k: v | {"dispersal": {"fraction": "m", "kernel": kernel}} for k, v in species.items()}
    return {"species": moving, "space": {"size": [patches], "boundary": "periodic"}}


@pytest.fixture
def entry(load):
    def entry(name, species, parameters=None, space=None, **options):
        model = {"kind": "cml", "parameters": parameters or {}, "species": species}
        return compute(load({"model": model, "space": space, "theory": {name: options}}), name)

    return entry


@pytest.fixture
def attractors(entry):
    return lambda *args, **keys: entry("attractors", *args, **({"grid": 12} | keys))


@pytest.mark.parametrize(("r", "period"), [(1.5, 1), (1.998, 1), (2.3, 2), (2.6, 4), (2.66, 8)])
def test_the_ricker_map_doubles_its_period(attractors, r, period):
    result = attractors(RICKER, {"r": r})
    (found,) = result.found
    assert (found.period, found.share, found.synchrony) == (period, 1, None)
    points = np.array(found.points["u"])
    assert points.mean() == pytest.approx(1)  # log u returns to its value
    slopes = np.exp(r * (1 - points)) * (1 - r * points)
    assert found.lyapunov == pytest.approx([np.log(abs(slopes)).mean()])


def test_the_henon_map_has_its_known_exponents(attractors):
    result = attractors(HENON, negative="allow", start_range={"u": [-2, 2], "v": [-1, 1]})
    (found,) = result.found
    assert found.type == "chaos"
    assert found.lyapunov[0] == pytest.approx(0.41922, abs=0.004)
    assert 1e-4 < found.standard_error < 0.002
    assert sum(found.lyapunov) == pytest.approx(math.log(0.3), abs=1e-10)
    bounded = 0
    for u, v in result.starts.tolist():
        for _ in range(200):
            u, v = 1 - 1.4 * u * u + v, 0.3 * u
        bounded += abs(u) < 10
    assert (found.share, result.diverged) == pytest.approx((bounded / 144, 1 - bounded / 144))


def test_a_negative_density_is_reported_and_not_clipped(attractors):
    result = attractors(HENON, starts={"u": 0, "v": 0})  # u is 1, and then -0.4
    assert (result.count, result.negative) == (0, 1)
    ending = result.first_ending
    assert (ending.cause, ending.generation, ending.species) == ("negative", 2, "u")
    assert "negative: allow" in result.warnings[0]


@pytest.mark.parametrize(("r", "kind"), [(1.99, "fixed_point"), (2.05, "quasi_periodic")])
def test_the_delayed_logistic_map_gains_a_closed_curve_at_two(attractors, r, kind):
    near = {"u": [0.4, 0.6], "v": [0.4, 0.6]}
    (found,) = attractors(DELAYED, {"r": r}, start_range=near).found
    assert (found.type, found.share) == (kind, 1)
    assert found.lyapunov[0] == pytest.approx(min(math.log(r - 1) / 2, 0), abs=1e-4)


@pytest.mark.parametrize(
    ("species", "r"),
    [(DELAYED, 2), (RICKER, 2), ({"u": {"growth": "r"}}, 1.001), ({"u": {"next": "u + r"}}, 1)],
)
def test_an_orbit_that_never_settles_is_no_attractor(attractors, species, r):
    near = {label: [0.4, 0.6] for label in species}
    result = attractors(species, {"r": r}, start_range=near, grid=2, steps=20_000)
    assert (result.count, result.unsettled) == (0, 1)
    assert "not settled" in result.warnings[0]


def test_an_allee_threshold_divides_the_basins(attractors):
    allee = {"u": {"growth": "4*u/(3 + u^2)"}}  # fixed points 0, 1 and 3
    result = attractors(allee, start_range={"u": [0, 2.5]}, grid=10)
    assert [found.mean["u"] for found in result.found] == pytest.approx([3, 0])
    assert [found.share for found in result.found] == pytest.approx([0.6, 0.4])
    assert np.array_equal(result.basin == 1, result.starts[:, 0] < 1)


def test_two_chaotic_attractors_are_told_apart(attractors):
    cubic = {"u": {"next": "2.5*u - u^3"}}  # keeps the sign of u
    result = attractors(cubic, negative="allow", start_range={"u": [-0.5, 1.5]})
    assert [(found.type, found.share) for found in result.found] == [
        ("chaos", 0.75),
        ("chaos", 0.25),
    ]
    assert np.array_equal(result.basin == 1, result.starts[:, 0] < 0)


def test_one_attractor_is_never_counted_twice(entry):
    """A map with one hump and a negative Schwarzian has at most one attractor."""
    scan = {"parameter": "r", "range": [3.56, 4], "points": 400, "start_range": {"u": [0, 1]}}
    found = entry("bifurcation_diagram", {"u": {"growth": "r*(1 - u)"}}, {"r": 3}, **scan)
    assert len(found.branches.value) == len(set(found.branches.value)) == 400


def test_deep_troughs_are_not_taken_for_rest(attractors):
    (chaos,) = attractors(RICKER, {"r": 6}).found  # down to 1e-60
    assert (chaos.type, chaos.share) == ("chaos", 1)
    outbreaks = {"u": {"next": "where(u < 1, 2*u, 2^-700)"}}
    (cycle,) = attractors(outbreaks, start_range={"u": [0, 1]}, grid=1).found
    assert cycle.period == 701


def test_a_start_on_an_unstable_point_is_not_counted(attractors):
    result = attractors(RICKER, {"r": 1.5}, starts=[{"u": 0}, {"u": 0.3}])
    assert result.count == 1
    assert [(found.stable, found.mean["u"]) for found in result.found] == [
        (True, pytest.approx(1)),
        (False, 0),
    ]


@pytest.mark.parametrize("gain", [0.9, 1.1])
def test_chaos_without_a_species_is_stable_only_if_it_cannot_invade(attractors, gain):
    species = RICKER | {"v": {"growth": "exp(gain*u - 1)"}}  # u averages 1
    (found,) = attractors(species, {"r": 3, "gain": gain}, starts={"u": 0.3, "v": 0}).found
    assert (found.type, found.stable) == ("chaos", gain < 1)
    assert found.lyapunov[1] == pytest.approx(gain - 1, abs=1e-3)


def test_uncoupled_patches_combine_every_phase(attractors):
    result = attractors(parameters={"r": 2.3, "m": 0}, **ring(RICKER, 3))
    assert sorted(found.synchrony for found in result.found) == ["in_phase", *["out_of_phase"] * 3]
    correlations = sorted(found.correlation for found in result.found)
    assert correlations == pytest.approx([-1 / 3] * 3 + [1])
    assert result.unsettled == 0


def test_the_spectrum_of_synchronous_chaos_follows_the_modes_of_the_ring(attractors):
    (found,) = attractors(parameters={"r": 1.5, "m": 0.5}, **ring(TENT, 5), steps=5000).found
    modes = 1 - 0.5 + 0.5 * np.cos(2 * np.pi * np.arange(5) / 5)
    expected = sorted(np.log(1.5 * modes), reverse=True)
    assert (found.type, found.synchrony, found.stable) == ("chaos", "in_phase", True)
    assert found.lyapunov == pytest.approx(expected, abs=1e-3)
    assert found.transverse_exponent == pytest.approx(expected[1], abs=1e-3)


def test_complete_mixing_collapses_a_direction(attractors):
    (found,) = attractors(parameters={"r": 1.5, "m": 0.5}, **ring(RICKER, 2)).found
    assert found.lyapunov == [pytest.approx(math.log(0.5)), -math.inf]
    assert found.transverse_exponent == -math.inf


@pytest.mark.parametrize("m", [0.1, 0.6])
def test_synchrony_is_followed_whether_stable_or_not(entry, m):
    lattice = ring(TENT, 4, "global")
    found = entry("synchronous_orbit", parameters={"r": 1.8, "m": m}, **lattice, steps=2000)
    assert found.lyapunov == pytest.approx([math.log(1.8)])
    assert found.transverse_exponent == pytest.approx(math.log(1.8 * (1 - m)))
    assert found.stable == (m > 0.5)


def test_unequal_patches_have_no_synchronous_orbit(entry):
    lattice = ring({"u": {"growth": "exp(r + x - u)"}}, 2)
    with pytest.raises(Undefined, match="cannot keep step"):
        entry("synchronous_orbit", parameters={"r": 1, "m": 0.1}, **lattice, steps=1000)


@pytest.mark.parametrize(("period", "count"), [(1, 2), (2, 1), (3, 2), (4, 3), (5, 6), (6, 9)])
def test_every_cycle_of_the_full_logistic_map_is_found(entry, period, count):
    logistic = {"u": {"growth": "4*(1 - u)"}}
    found = entry("periodic_orbits", logistic, period=period, start_range={"u": [0, 1]}).found
    expected = [2, 4] if period == 1 else [2**period] * count
    assert [cycle.multiplier for cycle in found] == pytest.approx(expected)


@pytest.mark.parametrize("a", [3.1, 3.2, 3.3, 3.4])
@pytest.mark.parametrize("synchrony", ["out_of_phase", None])
def test_a_cycle_is_found_between_two_that_are_about_to_merge_with_it(entry, a, synchrony):
    lattice = ring({"u": {"growth": "a*(1 - u)"}}, 2)
    options = {"period": 2, "synchrony": synchrony, "start_range": {"u": [0, 1]}}
    pitchfork = (1 - math.sqrt(3 / (a * (a - 2)))) / 2
    for gap in np.geomspace(1e-6, 1e-11, 11).tolist():
        values = {"a": a, "m": pitchfork - gap}
        found = entry("periodic_orbits", parameters=values, **lattice, **options).found
        (cycle,) = (c for c in found if c.synchrony == "out_of_phase")
        assert abs(cycle.multiplier - 1) < 100 * gap
        if gap > 5e-10:  # any closer, and rounding cannot tell the three apart
            assert cycle.stable


def test_a_complex_pair_of_multipliers(entry):
    inner, _ = sorted(
        entry("periodic_orbits", DELAYED, {"r": 1.8}).found, key=lambda c: -c.points["u"][0]
    )
    pair = np.array([[0.5, math.sqrt(0.55)], [0.5, -math.sqrt(0.55)]])
    assert np.array(inner.multipliers) == pytest.approx(pair)
    assert inner.stable


def test_newtons_failure_is_explained(entry):
    with pytest.raises(Undefined, match="converged from none"):
        entry("periodic_orbits", {"u": {"next": "u + 1"}})


def test_the_bifurcation_diagram_changes_where_the_period_doubles(entry):
    scan = {"parameter": "r", "range": [1.85, 2.65], "points": 9}  # doublings at 2 and 2.526
    found = entry("bifurcation_diagram", RICKER, {"r": 1}, **scan)
    assert [(s.attractors, s.range) for s in found.stretches] == [
        (["fixed point"], pytest.approx([1.85, 1.95])),
        (["2-cycle"], pytest.approx([2.05, 2.45])),
        (["4-cycle"], pytest.approx([2.55, 2.65])),
    ]
    assert found.branches.largest_exponent[:2] == pytest.approx(np.log([0.85, 0.95]))


def test_the_chart_has_the_stability_boundary_of_the_hassell_map(entry):
    axes = {
        "x": {"parameter": "b", "range": [1.1, 5], "points": 6},
        "y": {"parameter": "r", "range": [2, 100], "points": 5, "scale": "log"},
    }
    hassell = {"u": {"growth": "r/(1 + u)^b"}}
    found = entry("attractor_chart", hassell, {"r": 2, "b": 1}, **axes)
    stable = found.x * (1 - found.y[:, None] ** (-1 / found.x)) < 2
    assert np.array_equal(found.kind == 0, stable)
    assert 0.2 < found.shares["fixed_point"] == stable.mean() < 0.8


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("attractors", {"space": {"size": [10, 10]}}, "over the limit of 32"),
        ("attractors", {"species": {"u": {"growth": "2 + sin(t)"}}}, "changes with t"),
        ("attractors", {"start_range": {"n": [0, 1]}}, "'n' is not a species"),
        ("attractors", {"start_range": {"u": [-1, 1]}}, "negative: allow"),
        ("attractors", {"starts": {"u": [1, 2, 3]}, "space": {"size": [2]}}, "each of the 2"),
        ("attractors", {"grid": 1000, "space": {"size": [4]}}, "at most 500"),
        ("bifurcation_diagram", {"parameter": "q", "range": [0, 1]}, "not under model.parameters"),
        ("synchronous_orbit", {}, "two patches or more"),
    ],
)
def test_mistakes_are_named(entry, name, keys, message):
    with pytest.raises(SpecError, match=message):
        entry(name, **({"species": RICKER, "parameters": {"r": 1}} | keys))


def test_the_slow_approach_at_a_period_doubling_is_no_cycle(summary):
    model = {"kind": "cml", "species": {"n": {"growth": "3*(1 - n)"}}}
    found = summary({"model": model, "theory": {"attractors": {}}})["theory"]["attractors"]
    assert all(attractor["period"] == 1 for attractor in found["found"])


@pytest.mark.parametrize(("r", "kind"), [(1.5, "cycle"), (3, "chaos")])
@pytest.mark.parametrize("rivalry", [0.5, 2])
def test_stages_that_are_empty_in_turn_are_stable_only_if_no_cohort_can_fill_them(
    attractors, r, kind, rivalry
):
    """A biennial's missing cohort grows at the rate r (1 - rivalry), since adults average 1."""
    stages = {"adult": {"next": "seed*exp(-r*rivalry*adult)"}}
    stages["seed"] = {"next": "adult*exp(r*(1 - adult))"}
    values = {"r": r, "rivalry": rivalry}
    (found,) = attractors(stages, values, starts={"adult": 0.3, "seed": 0}, steps=5000).found
    assert (found.type, found.stable) == (kind, rivalry > 1)
    assert found.mean["adult"] == pytest.approx(0.5, abs=0.01)
