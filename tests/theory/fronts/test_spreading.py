import numpy as np
import pytest
from pytest import approx

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.solvers import make_solver
from spatialeco.spec import SpecError
from spatialeco.theory.fronts.dispersion import (
    FiniteDifferences,
    InvadedState,
    UniformDispersion,
    fastest_edge,
)
from spatialeco.theory.fronts.invasion import InvasionFront
from spatialeco.theory.fronts.saddles import Envelope
from tests.theory.models import merchant, model, predict, spec_of


def empty_state(spec):
    reactions = Reactions(Model(spec))
    return InvadedState(reactions, np.zeros(len(reactions)), np.arange(len(reactions)))


def linear(jacobian, diffusion):
    rows = (" + ".join(f"({a})*u{j}" for j, a in enumerate(row)) for row in jacobian)
    kinetics = model({f"u{i}": row for i, row in enumerate(rows)}, map(float, diffusion))
    return empty_state(spec_of(kinetics, theory={"spreading": {}}))


def edge(jacobian, diffusion):
    return fastest_edge(linear(jacobian, diffusion))


def test_a_stable_block_does_not_speed_the_front_up():
    assert edge([[-1, -1], [0, 0.5]], [1, 0.1]).mode.speed == approx(0.447214, 1e-5)


def test_three_species():
    mode = edge([[0.1, -0.5, 0], [0.4, 0, -0.2], [0, 0.1, -0.05]], [1, 0.5, 2]).mode
    found = (mode.speed, -mode.nu.real, mode.frequency)
    assert found == approx((0.370490, 0.232741, 0.464471), 1e-5)


def test_random_systems_against_a_search_over_a_grid():
    random, compared = np.random.default_rng(3), 0
    for count in (2, 3, 4) * 3:
        jacobian, diffusion = random.normal(size=(count, count)), random.uniform(0.1, 3, count)
        if found := edge(jacobian, diffusion):
            g = -found.mode.nu.real * np.geomspace(0.25, 4, 41)[:, None]
            nu = -g + 1j * np.linspace(0, 3, 121)
            matrices = jacobian + nu[..., None, None] ** 2 * np.diag(diffusion)
            highest = np.linalg.eigvals(matrices).real.max(axis=(1, 2))
            assert found.exact
            assert found.mode.speed == approx((highest / g[:, 0]).min(), 2e-3)
            compared += 1
    assert compared > 4


def test_where_two_branches_cross_there_is_only_a_bound():
    """Taken together, 1 + nu^2/10 and -1 + 4 nu^2 have their least speed at a kink."""
    both = UniformDispersion(linear(np.diag([1.0, -1.0]), [0.1, 4.0]))
    found, g = Envelope(both).edge(+1), np.sqrt(2 / 3.9)
    assert (found.exact, found.mode.speed) == (False, approx((1 + g**2 / 10) / g, 1e-3))


def test_every_unstable_state_is_listed():
    empty, both, prey = predict(merchant("ii", 0.04, 2), "spreading")
    assert (empty.speed, prey.speed, prey.frequency) == approx((2, 2 * np.sqrt(2 * 0.03), 0))
    found = (both.speed, both.decay, both.frequency, both.diffusivity)
    assert found == approx((0.455876, 0.151969, 0.149235, 1.48804), 1e-5)


def test_a_current_adds_its_velocity():
    river = {"kind": "pde", "species": {"u": {"growth": "1 - u", "diffusion": 1, "advection": -3}}}
    assert predict(river, "spreading")[0].speed == approx(-1)


@pytest.mark.parametrize(
    ("name", "Dp", "lambda0"),
    [
        ("ii", 1, 0.0328437),
        ("iii", 1, 0.159175),
        ("iv", 1, 0.0151199),
        ("ii", 2, 0.0496998),
        ("iv", 0.5, 0.0129354),
    ],
)
def test_where_the_cases_change(name, Dp, lambda0):
    specs = (
        spec_of(merchant(name, lambda0 * s, Dp), theory={"spreading": {}}) for s in (0.9999, 1.0001)
    )
    assert [InvasionFront.of(Model(spec)).separated for spec in specs] == [True, False]


@pytest.mark.parametrize(
    ("name", "lambda0", "cells", "steps", "percent"),
    [
        ("i", 0.02, 4, 50, 0.483),
        ("ii", 0.023, 4, 50, 0.484),
        ("iii", 0.03, 4, 50, 0.430),
        ("iv", 0.014, 4, 50, 0.536),
        ("i", 0.005, 8, 200, 0.498),
        ("ii", 0.007, 8, 200, 0.373),
        ("iii", 0.005, 8, 200, 0.529),
        ("iv", 0.007, 8, 200, 0.491),
        ("ii", 0.003, 16, 800, 0.213),
        ("iv", 0.002, 16, 800, 0.568),
    ],
)
def test_the_grids_of_table_2(name, lambda0, cells, steps, percent):
    grid = {"spacing": 1 / cells, "step": 1 / steps, "method": "euler", "frame_speed": "predicted"}
    listed = predict(merchant(name, lambda0), "spreading", grid=grid)
    (found,) = [each.grid for each in listed if each.frequency]
    assert 100 * found.error == approx(percent, abs=0.002)
    assert bool(found.warnings) == (percent > 0.5)


@pytest.mark.parametrize("method", ["euler", "heun", "rk4", "crank_nicolson"])
def test_a_scheme_grows_a_mode_as_the_solver_does(method):
    """In a linear model, exp(nu x) times an eigenvector is multiplied by exp(s dt) in one step."""
    nu, h, dt, frame = -0.7, 0.8, 0.15, 0.6
    drifting = model({"u": "0.9*u"}, (0.5,))
    drifting["species"]["u"]["advection"] = (
        1.2  # slow enough for centred differences, which are linear
    )
    spec = spec_of(
        drifting,
        space={"size": [30 * h], "cells": [30], "frame_speed": frame},
        start={"densities": {"u": f"exp({nu}*x)"}},
        time={"end": dt, "step": dt, "method": method},
    )
    solver = make_solver(spec)
    solver.start()
    before = solver.fields()["u"][15]
    solver.advance(dt)
    scheme = FiniteDifferences(h, dt, method, frame)
    modes = UniformDispersion(empty_state(spec), scheme)
    growth = modes.nearest(nu, 0).real + frame * nu
    assert solver.fields()["u"][15] / before == approx(np.exp(growth * dt), 1e-9)


@pytest.mark.parametrize(
    ("theory", "message"),
    [
        ({"wave_train": {"invader": "P"}}, "wave_train.invader: 'P' is not a species"),
        ({"wave_train": {"behind": {"h": 1}}}, "behind: give a density for each of h, p"),
        ({"spreading": {"near": {"q": 1}}}, "near: 'q' is not a species"),
        ({"hopf": {"parameter": "b"}}, "hopf.parameter: 'b' is not a parameter"),
        ({"hopf": {"parameter": "B", "range": [2, 1]}}, "range: give a lower and then"),
    ],
)
def test_wrong_options(theory, message):
    with pytest.raises(SpecError, match=message):
        spec_of(merchant("ii", 0.04), theory=theory)


def test_the_start_and_the_wave_train_must_agree():
    sections = {"space": {"size": [9], "cells": [9]}, "theory": {"wave_train": {"invader": "p"}}}
    with pytest.raises(SpecError, match="give it once"):
        spec_of(merchant("ii", 0.04), start={"pattern": {"invasion": {"invader": "h"}}}, **sections)
