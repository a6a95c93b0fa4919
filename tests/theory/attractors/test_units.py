"""Every entry for maps, with each species' density in other units."""

import numpy as np
import pytest

from spatialeco.theory.entries import compute
from tests.theory.units import Units

MOVING = {"dispersal": {"fraction": 0.3, "kernel": "ring"}}
HOST_AND_PARASITOID = {
    "h": {"growth": "exp(r*(1 - h) - c*p)"} | MOVING,
    "p": {"growth": "h*(1 - exp(-c*p))/p"} | MOVING,
}
TENT_AND_FOLLOWER = {
    "h": {"next": "r*min(h, 1 - h)"} | MOVING,
    "p": {"next": "h + p/2"} | MOVING,
}
SCAN = {"parameter": "c", "range": [0.5, 2], "points": 2}


@pytest.fixture(params=range(3))
def units(request):
    return Units.drawn(request.param, ["h", "p"])


@pytest.fixture
def both(load, units):
    """One entry as the model is written, and in the other units."""

    def both(key, species, r, **options):
        spec = {
            "model": {"kind": "cml", "parameters": {"r": r, "c": 2}, "species": species},
            "space": {"size": [2], "boundary": "periodic"},
            "theory": {key: options},
        }
        return (compute(load(each), key) for each in (spec, units.spec(spec)))

    return both


def assert_rescaled(units, old, new):
    for label, size in units.densities.items():
        assert np.array(new[label]) / size == pytest.approx(np.array(old[label]), rel=1e-6)


def test_attractors(both, units):
    old, new = both("attractors", HOST_AND_PARASITOID, 1, grid=4, steps=2000)
    assert (new.count, new.warnings) == (old.count, old.warnings) == (1, ())
    assert_rescaled(units, old.start_range, new.start_range)
    assert_rescaled(units, old.found[0].mean, new.found[0].mean)
    assert new.found[0].lyapunov == pytest.approx(old.found[0].lyapunov, rel=1e-6)


def test_the_diagram(both):
    old, new = both("bifurcation_diagram", HOST_AND_PARASITOID, 1, **SCAN, grid=2)
    assert new.stretches == old.stretches
    assert new.branches.lyapunov == pytest.approx(old.branches.lyapunov, rel=1e-6)


def test_the_chart(both):
    axes = {"x": SCAN, "y": {"parameter": "r", "range": [1, 2.3], "points": 2}}
    old, new = both("attractor_chart", HOST_AND_PARASITOID, 1, **axes, grid=2)
    assert np.array_equal(new.kind, old.kind)
    assert len(set(old.kind.ravel())) > 1


def test_periodic_orbits(both, units):
    old, new = both("periodic_orbits", HOST_AND_PARASITOID, 1, grid=6, synchrony="in_phase")
    assert len(old.found) == 3
    for before, after in zip(old.found, new.found, strict=True):
        assert_rescaled(units, before.points, after.points)
        assert after.multiplier == pytest.approx(before.multiplier, rel=1e-6)


def test_the_synchronous_orbit(both):
    for found in both("synchronous_orbit", TENT_AND_FOLLOWER, 1.8, steps=2000):
        assert found.lyapunov == pytest.approx(np.log([1.8, 0.5]), abs=1e-3)
        assert found.transverse_exponent == pytest.approx(np.log(1.8 * 0.4), abs=1e-3)
