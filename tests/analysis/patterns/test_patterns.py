"""Patterns and fronts that are known, because the start is held still or moved at a set speed."""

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


@pytest.mark.parametrize(
    ("speed", "side", "pinned", "measured"),
    [(0.37, 1, False, 0.37), (0.37, -1, False, -0.37), (0, 1, True, 0), (0.01, 1, None, None)],
)
def test_a_front_in_a_chain(summary, speed, side, pinned, measured):
    """u = 1/(1 + exp(side*(x - 20 - speed*t))) solves du/dt = side*speed*u*(1 - u)."""
    found = summary(
        {
            "model": {
                "kind": "pde",
                "parameters": {"c": speed, "side": side},
                "species": {"u": {"growth": "side*c*(1 - u)"}},
            },
            "space": {"size": [40], "cells": [40]},
            "start": {"densities": {"u": "1/(1 + exp(side*(x - 20)))"}},
            "time": {"end": 20, "step": 0.01},
        }
    )["chain_front"]["u"]
    assert found["position"] == pytest.approx(20 + 20 * speed, abs=0.02)
    assert found["pinned"] is pinned
    assert found["speed"] == (measured and pytest.approx(measured, rel=1e-3))


def test_a_spike_one_cell_wide_is_called_unresolved(summary):
    space = {"size": [10], "cells": [100]}
    found = summary(still(space, a="exp(-(x - 5)^2)", b="exp(-100*(x - 5)^2)"))
    assert [found["pattern"][key]["resolved"] for key in "ab"] == [True, False]
    assert any("pattern.b: the grid does not resolve" in text for text in found["warnings"])
