"""Patterns that are known, because the start is held still."""

import math

import pytest


def still(space, **densities):
    return {
        "model": {"kind": "pde", "species": {key: {"rate": 0} for key in densities}},
        "space": space,
        "start": {"densities": densities},
        "time": {"end": 1},
    }


@pytest.mark.parametrize(("boundary", "mode"), [("reflecting", 6), ("periodic", 3)])
def test_mode_and_phase_on_a_line(summary, boundary, mode):
    space = {"size": ["2*pi"], "cells": [64], "boundary": boundary}
    spec = still(space, a="2 + cos(3*x)", b="2 - cos(3*x)", c="2 + cos(3*x) + 3*cos(5*x)", d=1)
    found = summary(spec)["pattern"]
    assert (found["a"]["mode"], found["a"]["stationary"]) == (mode, True)
    assert found["a"]["wavenumber"] == pytest.approx(3)
    assert (found["b"]["correlation"], found["b"]["phase"]) == (pytest.approx(-1), "anti_phase")
    assert found["c"]["correlation"] == pytest.approx(1 / math.sqrt(10))
    assert (found["c"]["phase"], found["d"]["mode"]) == ("shifted", None)


def test_spots_in_two_dimensions(summary):
    space = {"size": ["2*pi", "pi"], "cells": [48, 32], "boundary": {"x": "periodic"}}
    found = summary(still(space, a="2 + sin(3*x)*cos(4*y)"))["pattern"]["a"]
    assert found["mode"] == [3, 4]
    assert found["wavenumber"] == pytest.approx(5)


def test_the_brusselator_forms_the_predicted_pattern_from_noise(summary):
    species = {
        "u": {"rate": "3 - 5.2*u + u^2*v", "diffusion": 1},
        "v": {"rate": "4.2*u - u^2*v", "diffusion": 9},
    }
    found = summary(
        {
            "model": {"kind": "pde", "species": species},
            "space": {"size": ["2*pi"], "cells": [40]},
            "start": {"densities": {"u": "3 + 0.01*normal()", "v": 1.4}},
            "time": {"end": 200},
            "theory": {"turing": {}},
        }
    )
    assert found["theory"]["turing"]["modes"]["unstable"] == [2]
    pairs = {pair["quantity"]: pair for pair in found["comparisons"]}
    assert pairs["pattern.u.mode"]["measured"] == pairs["pattern.u.mode"]["predicted"] == 2
    assert pairs["pattern.v.phase"]["measured"] == pairs["pattern.v.phase"]["predicted"]


def test_a_spike_one_cell_wide_is_called_unresolved(summary):
    space = {"size": [10], "cells": [100]}
    found = summary(still(space, a="exp(-(x - 5)^2)", b="exp(-100*(x - 5)^2)"))
    assert [found["pattern"][key]["resolved"] for key in "ab"] == [True, False]
    assert any("pattern.b: the grid does not resolve" in text for text in found["warnings"])


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize(("kx", "ky"), [(3, 0), (0, 3), (3, 2), (2, 3), (3, -2)])
def test_the_direction_is_that_of_the_wavevector(summary, boundary, kx, ky):
    space = {"size": ["4*pi", "4*pi"], "cells": [64, 64], "boundary": boundary}
    found = summary(still(space, a=f"2 + cos({kx}*x + {ky}*y)"))["pattern"]["a"]
    assert found["direction"] == pytest.approx(math.degrees(math.atan2(ky, kx)))


def test_harmonics_do_not_shift_the_wavenumber_of_bands_on_a_narrow_strip(summary):
    space = {"size": [1, "4*pi"], "cells": [4, 128], "boundary": "periodic"}
    found = summary(still(space, a="exp(2*cos(3*y))"))["pattern"]["a"]
    assert (found["mode"], found["wavenumber"]) == ([0, 6], pytest.approx(3))


def on_a_slope(summary, current, size, cells):
    """Klausmeier's vegetation, a short while after one plant's worth is added to an even cover."""
    species = {
        "w": {"rate": "1.2 - w - w*n^2", "advection": current},
        "n": {"rate": "w*n^2 - 0.45*n", "diffusion": 1},
    }
    start = {"w": 0.20314, "n": "2.21525 + 1e-6*exp(-(x - 8)^2 - (y - 8)^2)"}
    spec = {"model": {"kind": "pde", "species": species}, "start": {"densities": start}}
    spec |= {"space": {"size": size, "cells": cells, "boundary": "periodic"}}
    found = summary(spec, {"time": {"end": 40, "step": 0.00125}, "theory.turing": {}})
    pairs = {pair["quantity"]: pair for pair in found["comparisons"]}
    return {
        key: (pairs[f"pattern.n.{key}"]["measured"], pairs[f"pattern.n.{key}"]["predicted"])
        for key in ("mode", "direction", "wavenumber")
    }


@pytest.mark.filterwarnings("ignore:on this grid the current spreads")
def test_swapping_x_and_y_swaps_the_bands_on_a_slope(summary):
    along_x = on_a_slope(summary, [60, 0], [40, 16], [160, 8])
    along_y = on_a_slope(summary, [0, 60], [16, 40], [8, 160])
    assert (along_x["direction"], along_y["direction"]) == ((0, 0), (90, 90))
    assert along_x["mode"][0] == along_x["mode"][1] == along_y["mode"][0][::-1]
    assert along_y["mode"][0] == along_y["mode"][1]
    assert along_y["wavenumber"] == pytest.approx(along_x["wavenumber"])


@pytest.mark.filterwarnings("ignore:on this grid the current spreads")
@pytest.mark.parametrize("tilt", [1, -1])
def test_oblique_bands_have_the_tilt_that_theory_gives(summary, tilt):
    found = on_a_slope(summary, [45, 45 * tilt], [26, 26], [64, 64])
    assert found["direction"] == pytest.approx((45 * tilt, 45 * tilt))
    assert found["mode"] == ([1, tilt], [1, tilt])
