"""Orders of convergence against exact solutions."""

import numpy as np
import pytest

from tests.solvers.pde.twin import coordinates, pde, solve

ORDERS = {"euler": 1, "heun": 2, "rk4": 4, "crank_nicolson": 2}
# On [0, 1]: a mode, its wavenumber, and the steady part that the sides impose.
MODES = {
    "periodic": ("periodic", "cos(2*pi*{0} + 1)", 2 * np.pi, "0"),
    "reflecting": ("reflecting", "cos(pi*{0})", np.pi, "0"),
    "absorbing": ("absorbing", "sin(pi*{0})", np.pi, "0"),
    "fixed": (3, "sin(pi*{0})", np.pi, "3"),
}


def mode_error(load, boundary, method, cells, step, exact_in_space):
    """u = steady + mode*exp(t + sin t - k^2 D t), with the grid's k if only time is tested."""
    side, mode, k, steady = MODES[boundary]
    shape = "*".join(mode.format(axis) for axis in "xy"[: len(cells)])
    species = {"u": {"rate": f"(1 + cos(t))*(u - {steady})", "diffusion": 0.02}}
    space = {"size": [1] * len(cells), "cells": cells, "boundary": side}
    time = {"end": 1, "step": step, "method": method}
    first, last = solve(load(pde(species, space, {"u": f"{steady} + {shape}"}, time)))
    squared = sum(k**2 if exact_in_space else (2 * n * np.sin(k / n / 2)) ** 2 for n in cells)
    exact = float(steady) + (first - float(steady)) * np.exp(1 + np.sin(1) - 0.02 * squared)
    return np.sqrt(np.mean((last - exact) ** 2))


def order(coarse, fine):
    return np.log2(coarse / fine)


@pytest.mark.parametrize("cells", [[8], [8, 6]])
@pytest.mark.parametrize("boundary", MODES)
@pytest.mark.parametrize("method", ORDERS)
def test_order_in_time(load, method, boundary, cells):
    errors = [mode_error(load, boundary, method, cells, step, False) for step in (0.01, 0.005)]
    assert order(*errors) == pytest.approx(ORDERS[method], abs=0.1)


@pytest.mark.parametrize("cells", [[8], [8, 6]])
@pytest.mark.parametrize("boundary", MODES)
@pytest.mark.parametrize("method", ORDERS)
def test_order_in_space(load, method, boundary, cells):
    step = 2e-5 if method == "euler" else 2e-3
    errors = [
        mode_error(load, boundary, method, [n * k for n in cells], step, True) for k in (1, 2)
    ]
    assert order(*errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("method", ORDERS)
def test_order_in_time_for_logistic_growth(load, method):
    def error(step):
        time = {"end": 3, "step": step, "method": method}
        _, last = solve(load(pde({"n": {"growth": "1 - n"}}, None, {"n": 0.1}, time)))
        return abs(last[0] - 1 / (1 + 9 * np.exp(-3)))

    assert order(error(0.02), error(0.01)) == pytest.approx(ORDERS[method], abs=0.1)


@pytest.mark.parametrize("method", ["heun", "crank_nicolson"])
def test_the_ablowitz_zeppetella_front_stands_still_in_its_frame(load, method):
    def error(cells):
        front = "(1 + exp(x/sqrt(6)))^-2"
        space = {"size": [120], "cells": [cells], "origin": [-70], "frame_speed": "5/sqrt(6)"}
        space["boundary"] = {"left": 1, "right": "absorbing"}
        species = {"n": {"growth": "1 - n", "diffusion": 1}}
        first, last = solve(load(pde(species, space, {"n": front}, {"end": 5, "method": method})))
        return abs(last - first).max()

    assert error(960) < 1e-3
    assert order(error(480), error(960)) == pytest.approx(2, abs=0.15)


def test_crank_nicolson_has_the_classical_factor_far_beyond_the_explicit_limit(load):
    time = {"end": 1, "step": 0.25, "method": "crank_nicolson"}
    species = {"u": {"rate": 0, "diffusion": 0.1}}
    first, last = solve(load(pde(species, {"size": [1], "cells": [200]}, {"u": "cos(pi*x)"}, time)))
    z = -0.25 * 0.1 * (400 * np.sin(np.pi / 400)) ** 2
    np.testing.assert_allclose(last, first * ((1 + z / 2) / (1 - z / 2)) ** 4, atol=1e-11)


# Each term, and the same for u = 2 + cos(x) cos(y), worked out by hand.
C, S = "cos(x)*cos(y)", "sin(x)*cos(y)"
GRADIENT = f"(({S})^2 + (cos(x)*sin(y))^2)"
TERMS = {
    "lap(u)/u": f"-2*{C}/(2 + {C})",
    "ddx(u) + 2*ddy(u)": f"-{S} - 2*cos(x)*sin(y)",
    "lap(u^2)/8": f"({GRADIENT} - 2*(2 + {C})*{C})/4",
    "(ddx(u*ddx(u)) + ddy(u*ddy(u)))/4": f"({GRADIENT} - 2*(2 + {C})*{C})/4",
    "ddx(ddy(u))/2 + lap(u)": f"sin(x)*sin(y)/2 - 2*{C}",
    "-lap(lap(u))/100": f"-4*{C}/100",
    "lap((2 + cos(x))*u)/4": f"(-cos(x)*(2 + {C}) + 2*sin(x)*{S} - 2*(2 + cos(x))*{C})/4",
}


@pytest.mark.parametrize("term", TERMS)
def test_operators_are_second_order(load, term):
    """With the exact term taken away again, u should stay where it is."""
    for boundary, length in (("periodic", "2*pi"), ("reflecting", "pi")):
        errors = []
        for n in (16, 32):
            space = {"size": [length] * 2, "cells": [n, n * 3 // 4], "boundary": boundary}
            species = {"u": {"rate": f"{term} - ({TERMS[term]})"}}
            first, last = solve(load(pde(species, space, {"u": f"2 + {C}"}, {"end": 0.1})))
            errors.append(np.sqrt(np.mean((last - first) ** 2)))
        assert errors[1] < 3e-3
        assert order(*errors) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(
    ("rules", "sides", "steady"),
    [
        ({"diffusion": "1 + x"}, (0, 1), lambda x: np.log(1 + x) / np.log(2)),
        ({"diffusion": "u^2"}, (1, 2), lambda x: np.cbrt(1 + 7 * x)),
        ({"rate": "lap(u^2)/2 - 6*(1 + x)^2"}, (1, 4), lambda x: (1 + x) ** 2),
        ({"diffusion": 1, "advection": 2}, (0, 1), lambda x: np.expm1(2 * x) / np.expm1(2)),
        ({"diffusion": 1, "advection": 2}, None, lambda x: 2 * np.exp(2 * x) / np.expm1(2)),
    ],
)
def test_steady_profiles_are_second_order(load, rules, sides, steady):
    errors = []
    for n in (64, 128):
        space = {"size": [1], "cells": [n]}
        if sides:
            space["boundary"] = {"left": sides[0], "right": sides[1]}
        spec = load(pde({"u": {"rate": 0} | rules}, space, {"u": 1}, {"end": 3}))
        errors.append(np.sqrt(np.mean((solve(spec)[1] - steady(coordinates(spec)[0])) ** 2)))
    assert errors[1] < 2e-3 / 16
    assert order(*errors) == pytest.approx(2, abs=0.15)


def test_a_diffusion_that_is_linear_in_density_has_its_exact_steady_profile(load):
    """The flux is then a difference of u^2/2, at the held sides too."""
    space = {"size": [1], "cells": [16], "boundary": {"left": 1, "right": 2}}
    spec = load(pde({"u": {"rate": 0, "diffusion": "u"}}, space, {"u": 1}, {"end": 3}))
    np.testing.assert_allclose(solve(spec)[1][0], np.sqrt(1 + 3 * coordinates(spec)[0]), 1e-9)
