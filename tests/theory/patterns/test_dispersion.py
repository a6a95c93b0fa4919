"""Turing's and Floquet's analyses in every direction, in any units, on the solver's terms."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from spatialeco.theory.entries import compute
from tests.theory.units import Units

SCHNAKENBERG = {
    "u": {"rate": "0.1 - u + u^2*v", "diffusion": 1},
    "v": {"rate": "0.9 - u^2*v", "diffusion": 40},
}
CAHN_HILLIARD = {"m": {"rate": "lap(m^3 - m) - lap(lap(m))"}}
CROWDING = {"u": {"growth": "1 - convolve(u, distance < 1.05)", "diffusion": 0.002}}
CYCLING = {  # Ginzburg-Landau, past the Benjamin-Feir line
    "u": {"rate": "u - (u^2 + v^2)*(u + 1.5*v) - 2*lap(v)", "diffusion": 1},
    "v": {"rate": "v - (u^2 + v^2)*(v - 1.5*u) + 2*lap(u)", "diffusion": 1},
}
PLANE = {"size": [100, 100], "cells": [200, 200], "boundary": "periodic"}
RING = {"size": [20], "cells": [200], "boundary": "periodic"}


def hillside(degrees):
    """Klausmeier's plants and water, on a slope that faces this way."""
    down = 182.5 * np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 15)
    return {
        "w": {"rate": "1.2 - w - w*n^2", "advection": down.tolist()},
        "n": {"rate": "w*n^2 - 0.45*n", "diffusion": 1},
    }


def fastest_band():
    """(wavenumber, eigenvalue) straight downhill, from a Jacobian derived by hand."""
    n = (1.2 + np.sqrt(1.44 - 4 * 0.45**2)) / 0.9

    def leading(k):
        values = np.linalg.eigvals([[-1 - n**2 - 182.5j * k, -0.9], [n**2, 0.45 - k**2]])
        return values[values.real.argmax()]

    k = minimize_scalar(lambda k: -leading(k).real, bounds=(0.05, 1), options={"xatol": 1e-10}).x
    return k, leading(k)


@pytest.fixture
def theory(load):
    def theory(entry, species, space=None, start=None, units=None, **options):
        spec = {"model": {"kind": "pde", "species": species}, "space": space}
        spec |= {"start": {"densities": start or {}}, "theory": {entry: options}}
        return compute(load(units.spec(spec) if units else spec), entry)

    return theory


@pytest.mark.parametrize("space", [PLANE, None])
@pytest.mark.parametrize("degrees", [0, 90, 33, -71.5, 160])
def test_bands_turn_with_the_slope(theory, degrees, space):
    (k, value), found = fastest_band(), theory("turing", hillside(degrees), space)
    assert found.direction == pytest.approx(degrees - 180 * (degrees > 90), abs=0.002)
    assert (found.fastest_wavenumber, found.growth_rate) == pytest.approx((k, value.real), 1e-6)
    assert found.speed == pytest.approx(-value.imag / k * (-1 if degrees > 90 else 1), rel=1e-5)
    assert found.warnings == ()


def test_swapping_x_and_y_swaps_the_modes(theory):
    space = {"size": [100, 60], "cells": [200, 150], "boundary": "periodic"}
    swapped = space | {"size": [60, 100], "cells": [150, 200]}
    one, other = theory("turing", hillside(-20), space), theory("turing", hillside(110), swapped)
    assert one.modes.fastest[1] < 0
    assert other.modes.fastest == (-one.modes.fastest[1], -one.modes.fastest[0])
    assert (one.modes.count, one.modes.growth_rate) == pytest.approx(
        (other.modes.count, other.modes.growth_rate)
    )


def test_a_slope_along_either_axis_has_as_many_unstable_modes(theory):
    along_x, along_y = (theory("turing", hillside(angle), PLANE).modes for angle in (0, 90))
    assert (along_x.count, along_x.fastest) == (along_y.count, along_y.fastest[::-1])


def test_a_strip_narrower_than_the_kernel_acts_as_a_line(theory):
    strip = {"size": [20, 0.3], "cells": [200, 3], "boundary": "periodic"}
    k = np.linspace(3, 6, 3001)
    exact = (-np.sin(1.05 * k) / np.sin(0.05 * k) / 21 - 0.002 * k**2).max()
    for entry in ("turing", "floquet"):
        assert theory(entry, CROWDING, strip).growth_rate == pytest.approx(exact, rel=1e-5)


def test_diffusion_along_y_alone_and_a_current_that_carries_everyone(theory):
    alike = theory("turing", SCHNAKENBERG, PLANE)
    assert alike.direction is None
    along_y = SCHNAKENBERG | {"v": {"rate": "0.9 - u^2*v + 39*ddy(ddy(v))", "diffusion": 1}}
    found = theory("turing", along_y, PLANE)
    assert (found.direction, found.growth_rate) == (90, pytest.approx(alike.growth_rate))
    carried = {key: rules | {"advection": [0.3, 0.4]} for key, rules in SCHNAKENBERG.items()}
    found = theory("turing", carried, PLANE)
    assert (found.direction, found.speed) == pytest.approx((53.13, 0.5), rel=1e-4)


@pytest.mark.parametrize("degrees", [90, -40])
def test_floquet_finds_the_direction_on_a_state_at_rest(theory, degrees):
    found = theory("floquet", hillside(degrees), PLANE, {"w": 0.2, "n": 2.2})
    assert (found.direction, found.growth_rate) == pytest.approx(
        (degrees, fastest_band()[1].real), 1e-4
    )
    assert found.grid.growth_rate == pytest.approx(found.growth_rate, rel=0.05)


def test_floquet_finds_the_direction_on_a_cycle(theory):
    species = {
        key: rules | {"rate": rules["rate"].replace("lap(", "ddy(ddy(") + ")"}
        for key, rules in CYCLING.items()
    }
    found = theory("floquet", species, PLANE, {"u": 1, "v": 0}, range=[0.05, 2])
    k = np.linspace(0, 0.9, 9001)
    assert found.direction == 90
    assert found.growth_rate == pytest.approx(
        (np.sqrt(1 + 6 * k**2 - 4 * k**4) - 1 - k**2).max(), 1e-3
    )
    assert theory("floquet", species, PLANE, {"u": 1, "v": 0}, range=[0.05, 2], direction=0).stable


@pytest.mark.parametrize(
    ("start", "near", "mean", "source"),
    [
        (0.5, 0.3, 0.3, "near"),
        (0.4, None, 0.4, "start"),
        (-0.2, None, -0.2, "start"),
        (0.4, 0, 0, "near"),
    ],
)
def test_phase_separation_depends_on_the_conserved_mean(theory, start, near, mean, source):
    options = {} if near is None else {"near": {"m": near}}
    found = theory("turing", CAHN_HILLIARD, RING, {"m": f"{start} + cos(pi*x)/10"}, **options)
    assert (found.state["m"], found.state_from) == (pytest.approx(mean), source)
    assert found.growth_rate == pytest.approx((1 - 3 * mean**2) ** 2 / 4, rel=1e-9)
    assert found.band == pytest.approx((0, np.sqrt(1 - 3 * mean**2)))


@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
@pytest.mark.parametrize("cells", [[50], [7, 4]])
def test_a_kernel_as_wide_as_the_space_counts_each_cell_once(theory, cells, boundary):
    species = {"u": {"growth": "1 - convolve(u, 1)", "diffusion": 0.1}}
    space = {"size": [10, 1][: len(cells)], "cells": cells, "boundary": boundary}
    found = theory("turing", species, space)
    assert (found.state["u"], found.warnings) == (pytest.approx(0.1), ())


def test_theory_and_a_run_agree_on_a_kernel_that_the_grid_samples_badly(theory, run, arrays):
    space = {"size": [12], "cells": [24], "boundary": "periodic"}
    turing, floquet = (theory(key, CROWDING, space, {"u": 0.3}) for key in ("turing", "floquet"))
    sessile = {"u": {"growth": CROWDING["u"]["growth"]}}
    modes = theory("turing", sessile, space).modes
    start = {"densities": {"u": f"0.4 + 1e-7*cos({modes.wavenumber}*x)"}}
    spec = {"model": {"kind": "pde", "species": sessile}, "space": space, "start": start}
    u = arrays(run(spec | {"time": {"end": 8, "step": 0.01}}))["fields/u"]
    assert [turing.state["u"], floquet.ranges["u"][0]] == pytest.approx([u[-1].mean()] * 2)
    assert modes.growth_rate == pytest.approx(np.log(u[-1].std() / u[0].std()) / 8, rel=1e-4)


def test_faint_reactions_do_not_hide_the_band_of_phase_separation(theory):
    species = {"m": {"rate": CAHN_HILLIARD["m"]["rate"] + " + 1e-12*(0.3 - m)"}}
    assert theory("turing", species).band[1] == pytest.approx(np.sqrt(0.73))


def test_sides_that_upset_the_uniform_state_are_named(theory):
    held = theory("turing", SCHNAKENBERG, {"size": [99], "cells": [99], "boundary": "absorbing"})
    cut = theory("turing", CROWDING, RING | {"boundary": "reflecting"})
    assert "fixed sides" in held.warnings[-1] and "kernel cut off" in cut.warnings[-1]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("entry", ["turing", "floquet"])
@pytest.mark.parametrize(
    ("species", "space", "start"),
    [
        (SCHNAKENBERG, None, {}),
        (CAHN_HILLIARD, RING, {"m": 0.3}),
        (CROWDING, RING, {}),
        (CROWDING, None, {}),
        (hillside(25), PLANE, {"w": 0.2, "n": 2.2}),
    ],
)
def test_the_answer_rescales_with_the_units(theory, entry, species, space, start, seed):
    units = Units.drawn(seed, species)
    plain, found = (theory(entry, species, space, start, units=way) for way in (None, units))
    assert found.growth_rate * units.time == pytest.approx(plain.growth_rate, rel=1e-6)
    assert found.fastest_wavenumber * units.length == pytest.approx(plain.fastest_wavenumber, 1e-5)
    assert found.bands[-1][1] * units.length == pytest.approx(plain.bands[-1][1], rel=1e-6)
    assert (found.direction, len(found.warnings)) == (plain.direction, len(plain.warnings))
    assert found.searched[0] * units.length == pytest.approx(plain.searched[0], rel=1e-4)
    if entry == "turing":
        assert found.state == pytest.approx(units.state(plain.state), rel=1e-8, abs=0)
        assert (found.phase, found.activator) == (plain.phase, plain.activator)
        assert found.critical_diffusion_ratio == pytest.approx(plain.critical_diffusion_ratio)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("forced", [False, True])
def test_a_cycle_rescales_with_the_units(theory, forced, seed):
    seasonal = {"u": {"growth": "1 + sin(t) - u", "diffusion": 1}}
    species, start = (seasonal, {"u": 0.5}) if forced else (CYCLING, {"u": 0.1, "v": 0})
    units, k = Units.drawn(seed, species), 0.5
    period = 2 * np.pi / (1 if forced else 1.5) * units.time
    options = {"at": k / units.length} | ({"period": period} if forced else {})
    found = theory("floquet", species, None, start, units, **options)
    exact = -1 - k**2 + (0 if forced else np.sqrt(1 + 6 * k**2 - 4 * k**4))
    assert (found.period / period, found.stable) == (pytest.approx(1), forced)
    assert found.at[0].exponent * units.time == pytest.approx(exact, abs=1e-4)
