"""Every speed, length and density must change with the units, and nothing else may."""

import numpy as np
import pytest
from pytest import approx

from spatialeco.theory.entries import compute
from tests.theory.models import merchant, model, spec_of
from tests.theory.units import Units


def in_units(kinetics, seed, entry, options):
    """The findings in the model's own units and in others, with the others."""
    drawn = Units.drawn(seed, kinetics["species"])
    results = []
    for units in (Units(dict.fromkeys(kinetics["species"], 1.0)), drawn):
        spec = spec_of(units.spec({"model": kinetics})["model"], theory={entry: options(units)})
        results.append(compute(spec, entry))
    return *results, drawn


def close(value, tolerance=1e-6):
    return approx(value, rel=tolerance, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_spreading(seed):
    kinetics = merchant("ii", 0.04, 2)
    kinetics["species"]["p"]["advection"] = [0.1]
    method = ("euler", "heun", "rk4", "crank_nicolson")[seed]

    def options(units):
        grid = {"spacing": 0.5 * units.length, "step": 0.02 * units.time, "method": method}
        return {"grid": grid | {"frame_speed": "predicted"}}

    plain, other, units = in_units(kinetics, seed, "spreading", options)
    speed = units.length / units.time
    assert len(plain) == 3
    for one, two in zip(plain, other, strict=True):
        assert two.state == close(units.state(one.state))
        assert (two.speed, two.reverse_speed) == close(
            (one.speed * speed, one.reverse_speed * speed)
        )
        assert two.decay == close(one.decay / units.length)
        assert two.frequency == close(one.frequency / units.time)
        assert two.diffusivity == close(one.diffusivity * speed * units.length, 1e-5)
        assert two.grid.error == close(one.grid.error)


@pytest.mark.parametrize(
    ("seed", "rates", "diffusion"),
    [
        (0, {"n": "n*(1 - n)"}, (1,)),
        (1, {"n": "n*(1 - n)*(1 + n)"}, (2,)),
        (2, {"n": "n*(1 - n - p)", "p": "p*(n - 0.5)"}, (0, 1)),
        (3, {"u": "u*(1 - u - 0.5*v)", "v": "v*(1 - v - 1.5*u)"}, (1, 2)),
    ],
)
def test_front_profile(seed, rates, diffusion):
    plain, other, units = in_units(
        model(rates, diffusion), seed, "front_profile", lambda units: {"at": [2 * units.length]}
    )
    (one,), (two,), density = plain.fronts, other.fronts, units.densities[plain.species]
    assert (other.species, other.ahead) == (plain.species, close(units.state(plain.ahead)))
    assert other.linear_speed == close(plain.linear_speed * units.length / units.time)
    assert (two.width, two.at[0]) == close((one.width * units.length, one.at[0] * density))
    assert two.steepness == close(one.steepness * density / units.length)


@pytest.mark.parametrize(
    ("seed", "name", "Dp", "invader"), [(4, "ii", 2, "p"), (5, "i", 0.5, None), (6, "iv", 1, "p")]
)
def test_wave_train(seed, name, Dp, invader):
    kinetics = merchant(name, 0.01, Dp)
    one, two, units = in_units(kinetics, seed, "wave_train", lambda _: {"invader": invader})
    speed = units.length / units.time
    assert (two.case, two.stable, two.instability) == (one.case, one.stable, one.instability)
    assert two.undefined.keys() == one.undefined.keys()
    for key in ("c_coh", "speed", "group_velocity"):
        assert getattr(two, key) == close(getattr(one, key) * speed)
    assert two.range["p"] == close(np.multiply(one.range["p"], units.densities["p"]), 1e-4)
    assert two.growth_rate == close(one.growth_rate / units.time, 1e-5)
    assert (two.wedge or ()) == close(tuple(edge * speed for edge in one.wedge or ()), 1e-5)
    assert two.family.eckhaus[0].wavelength == close(
        one.family.eckhaus[0].wavelength * units.length
    )


@pytest.mark.parametrize(("seed", "name", "parameter"), [(7, "ii", "B"), (8, "i", "lambda0")])
def test_lambda_omega(seed, name, parameter):
    one, two, units = in_units(
        merchant(name, 0.01), seed, "lambda_omega", lambda _: {"parameter": parameter}
    )
    assert two.speed == close(one.speed * units.length / units.time)
    assert two.wavelength == close(one.wavelength * units.length)
    assert (two.amplitude, two.stable) == (close(one.amplitude * units.densities["h"]), one.stable)
