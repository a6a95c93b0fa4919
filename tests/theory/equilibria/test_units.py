"""Every entry about steady states rescales with the units of density, length and time."""

import numpy as np
import pytest

from spatialeco.theory.entries import compute
from tests.theory.units import Units

pytestmark = pytest.mark.usefixtures("few_seeds")

SEEDS = range(2)
CYCLING = {"h": {"growth": "1 - h - p/(h + 0.2)"}, "p": {"growth": "0.15*h/(h + 0.2) - B"}}
CLOSED = {
    "n": {"rate": "B*p + 0.3*z - 2*n*p/(1 + n)"},
    "p": {"growth": "2*n/(1 + n) - B - z/(0.5 + p)"},
    "z": {"growth": "p/(0.5 + p) - 0.3"},
}


def pde(species, space=None, start=None, **parameters):
    spec = {"model": {"kind": "pde", "parameters": parameters, "species": species}}
    return spec | {"space": space} | ({"start": {"densities": start}} if start else {})


def line(boundary, cells=24):
    return {"size": [4], "cells": [cells], "boundary": boundary}


ON_GRID = {
    "a held side": pde(
        {"n": {"rate": "-B*n - n*p", "diffusion": 1}, "p": {"growth": "n - 1", "diffusion": 0.1}},
        line({"left": {"n": 5, "p": 0}}),
        B=0.3,
    ),
    "a source alone": pde({"n": {"rate": "B", "diffusion": 1}}, line("absorbing"), B=0.3),
    "a kernel and a gradient": pde(
        {
            "n": {"growth": "1 + x - convolve(n + p, exp(-distance^2))", "diffusion": 1},
            "p": {"growth": "B*n - 2 - mean(p)", "diffusion": 0.2, "advection": [0.1]},
        },
        line("reflecting"),
        B=0.3,
    ),
    "stages": pde(
        {
            "n": {"growth": "2 - n - a", "diffusion": 1},
            "j": {"rate": "3*n*a - j - B*j", "diffusion": 0.5},
            "a": {"rate": "j - a - a^2"},
        },
        line("absorbing"),
        B=0.3,
    ),
    "a closed system": pde(
        {key: rules | {"diffusion": 1} for key, rules in CLOSED.items()},
        line("reflecting", 12),
        {"n": "0.1*x", "p": 0.2, "z": 0.1},
        B=0.1,
    ),
}


@pytest.fixture
def both(load):
    """An entry's findings before and after a change of units, and those units."""

    def both(spec, seed, entry, **options):
        units = Units.drawn(seed, list(spec["model"]["species"]))
        specs = [load(each | {"theory": {entry: options}}) for each in (spec, units.spec(spec))]
        return *(compute(each, entry) for each in specs), units

    return both


def same(value, unit=1.0, rel=1e-6):
    return None if value is None else pytest.approx(np.multiply(value, unit), rel=rel, abs=0)


def assert_same_state(first, second, units):
    assert list(second.values()) == same(list(units.state(first).values()))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("case", ON_GRID)
def test_steady_states_and_persistence(both, case, seed):
    plain, scaled, units = both(ON_GRID[case], seed, "steady_state")
    for label, one in plain.items():
        other = scaled[label]
        assert other.density == same(one.density, units.densities[label])
        assert other.total == same(one.total, units.densities[label] * units.length)
        assert other.invasion_rate == same(one.invasion_rate, 1 / units.time)
        assert (other.stable, other.state_from) == (one.stable, one.state_from)
        if one.stable is not None:
            assert other.eigenvalue == same(one.eigenvalue, 1 / units.time)
    plain, scaled, units = both(ON_GRID[case], seed, "persistence", residents="n")
    for label, one in plain.items():
        other = scaled[label]
        if one.persists is not None:  # otherwise it is 0 or has no value
            assert other.eigenvalue == same(one.eigenvalue, 1 / units.time)
        assert other.invasion_rate == same(one.invasion_rate, 1 / units.time)
        assert (other.persists, other.together_with) == (one.persists, one.together_with)


def test_a_family(both):
    plain, scaled, units = both(
        ON_GRID["a held side"], 3, "steady_family", parameter="B", values=[1, 9]
    )
    assert scaled.totals["p"] == same(plain.totals["p"], units.densities["p"] * units.length)


@pytest.mark.parametrize("seed", SEEDS)
def test_equilibria_and_the_phase_plane(both, seed):
    plain, scaled, units = both(pde(CYCLING, B=0.09), seed, "phase_plane")
    listed = both(pde(CYCLING, B=0.09), seed, "equilibria")[1]
    for one, *others in zip(plain.equilibria, scaled.equilibria, listed, strict=True):
        for other in others:
            assert_same_state(one.state, other.state, units)
            assert other.eigenvalues == same(one.eigenvalues, 1 / units.time)
    for label, size in units.densities.items():
        assert scaled.ranges[label] == same(plain.ranges[label], size)
    h, p = (scaled.nullclines["h"].points[key] / units.densities[key] for key in "hp")
    assert p == pytest.approx((1 - h) * (h + 0.2), abs=1e-9)
    assert np.ptp(h) == pytest.approx(1)


@pytest.mark.parametrize(
    ("spec", "seed"),
    [
        (pde(CYCLING, B=0.09), 0),
        (pde(CYCLING, B=0.09), 1),
        (pde(CLOSED, None, {"n": 1, "p": 0.5, "z": 0.1}, B=0.1), 2),
    ],
)
def test_hopf_points(both, spec, seed):
    (one,), (other,), units = both(spec, seed, "hopf", parameter="B", range=[0.01, 1])
    assert_same_state(one.state, other.state, units)
    assert (other.value, other.c3) == same((one.value, one.c3))
    rates = (one.frequency, one.growth_slope, one.l1 / next(iter(units.densities.values())) ** 2)
    assert (other.frequency, other.growth_slope, other.l1) == same(rates, 1 / units.time)


@pytest.mark.parametrize(
    ("spec", "seed"),
    [
        (pde(CYCLING, B=0.09), 0),
        (ON_GRID["a held side"] | {"space": line({"left": {"n": 5, "p": 0}}, 4)}, 1),
    ],
)
def test_continuation(both, spec, seed):
    plain, scaled, units = both(spec, seed, "continuation", parameter="B", range=[0.05, 5])
    events = [each.hopf_points + each.branch_points + each.folds for each in (plain, scaled)]
    assert events[0]
    for one, other in zip(*events, strict=True):
        assert (other.value, other.frequency * units.time) == same((one.value, one.frequency))
    for one, other in zip(plain.branches, scaled.branches, strict=True):
        assert np.ravel(other.stable_between) == same(np.ravel(one.stable_between))


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize("given", [0, 2])
def test_a_parameter_that_has_units_itself(solve, unit, given):
    """Enrichment by K beyond 1 brings cycles at 2, in the prey's units."""
    species = {"n": {"growth": "1 - n/(U + K) - p/(1 + n/U)"}, "p": {"growth": "n/(U + n) - 0.5"}}
    parameters = {"U": unit, "K": given * unit}
    (point,) = solve("hopf", species, None, parameters, parameter="K")
    assert point.value == same(2, unit)
    if given:
        options = {"parameter": "K", "range": [-unit / 2, 4 * unit]}
        diagram = solve("continuation", species, None, parameters, **options)
        assert [each.value for each in diagram.hopf_points] == same([2], unit)
