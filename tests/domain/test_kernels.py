"""The weights of smooth() and of dispersal: against closed forms, and against plain sums."""

import numpy as np
import pytest
from scipy.special import zeta

from spatialeco.domain.dispersal import Landing
from spatialeco.formula import parse
from spatialeco.model import Model
from spatialeco.numerics.radial import box_mass, radial_mass

HOLES = "mod(3*x + 5*y, 7) > 1"
CORNERS = {"left": "reflecting", "right": "absorbing", "bottom": "absorbing", "top": "reflecting"}


@pytest.fixture
def model_on(load):
    def model_on(space, **dispersal):
        model = {"kind": "cml", "species": {"n": {"growth": 1, "dispersal": dispersal}}}
        start = {"densities": {"n": 1}}
        return Model(load({"model": model, "space": space, "start": start, "time": {"end": 1}}))

    return model_on


def kernel_of(model, text):
    return model.kernel(parse(text).args[1])


def landing_of(model):
    return Landing(model.spec.dispersal_of(model.spec.model.populations[0]), model.grid)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e7])
@pytest.mark.parametrize(
    ("profile", "dimensions", "mass"),
    [
        (lambda d: np.exp(-4 * np.sqrt(d)), 1, 0.25),
        (lambda d: 1.0 * (d <= 0.3), 1, 0.6),
        (lambda d: (1 + d) ** -1.1, 1, 20),
        (lambda d: np.exp(-d) / np.sqrt(d), 1, 2 * np.sqrt(np.pi)),
        (lambda d: np.exp(-d) / d, 2, 2 * np.pi),
        (lambda d: 1.0 * (abs(d - 100) < 1), 2, 400 * np.pi),
        (lambda d: 1 / (1 + d), 1, np.inf),
        (lambda d: 1 / (1 + d**2), 2, np.inf),
        (lambda d: np.exp(-d) / d, 1, np.inf),
    ],
)
def test_masses(profile, dimensions, mass, unit):
    found = radial_mass(lambda d: profile(d / unit), dimensions, 0.7 * unit)
    assert found == pytest.approx(mass * unit**dimensions, rel=1e-6, abs=0)


def test_the_mass_in_a_rectangle():
    assert box_mass(np.ones_like, 1, (2, 5)) == pytest.approx(40, rel=1e-8)
    assert box_mass(lambda d: np.exp(-d * d), 1, (1, np.inf)) == pytest.approx(np.pi * 0.8427007929)


def test_a_fat_tail_keeps_its_share_beyond_the_grid(model_on):
    kernel = kernel_of(model_on({"size": [20]}), "smooth(n, 1/(1 + distance^2))")
    exact = np.tanh(np.pi) / np.pi / (1 + np.arange(-19, 20) ** 2)
    np.testing.assert_allclose(kernel.weights, exact, rtol=1e-9)


def test_and_on_a_plane(model_on):
    """The sum of 1/r^3 over a square lattice is 4 zeta(3/2) beta(3/2)."""
    kernel = kernel_of(model_on({"size": [9, 5]}), "smooth(n, where(distance > 0, distance^-3, 0))")
    beta = (zeta(1.5, 0.25) - zeta(1.5, 0.75)) / 8
    assert kernel.weights[4, 9] == pytest.approx(1 / (4 * zeta(1.5) * beta), rel=1e-7)


@pytest.mark.parametrize("count", [1, 2, 11, 12])
def test_a_kernel_wraps_round_a_ring_as_often_as_it_takes(model_on, count):
    model = model_on({"size": [count], "boundary": "periodic"})
    angle, b = 2 * np.pi * np.arange(count) / count, 2 * np.pi * 3 / count
    exact = 1 / (np.cosh(b) - np.cos(angle))  # the wrapped Cauchy distribution
    found = kernel_of(model, "smooth(n, 1/(9 + distance^2))").convolution(np.eye(count)[0])
    np.testing.assert_allclose(found, exact / exact.sum(), rtol=1e-9)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_channel_keeps_what_stays_between_its_banks(model_on, axis):
    """Summed along a ring, this kernel is 2/(25 + x^2) across it, of a total of 2 pi/5."""
    size, sides = [7, 7], {"xy"[axis]: "periodic"}
    size[axis] = 30
    kernel = kernel_of(
        model_on({"size": size, "boundary": sides}), "smooth(n, (25 + distance^2)^-1.5)"
    )
    kept = (5 / np.pi / (25 + np.arange(-3, 4) ** 2)).sum()
    assert kernel.total == pytest.approx(kept, rel=1e-6)


@pytest.mark.parametrize(
    "shape",
    [
        "exp(-distance)",
        "distance <= 0.3",
        "(1 + distance^2)^-1.2",
        "exp(-distance)/distance^0.5",
        "exp(distance)/(1 + exp(distance))^2",  # inf/inf far out
    ],
)
@pytest.mark.parametrize("cells", [[100], [40, 13]])
def test_smooth_conserves_on_any_grid(model_on, shape, cells):
    model = model_on({"size": [10, 5][: len(cells)], "cells": cells, "boundary": "periodic"})
    field = np.random.default_rng(0).random(model.grid.shape)
    found = kernel_of(model, f"smooth(n, {shape})").convolution(field)
    assert found.sum() == pytest.approx(field.sum(), rel=1e-13)


def test_round_off_does_not_move_the_edge_of_a_count(model_on):
    model = model_on({"size": [10], "cells": [100]})
    assert kernel_of(model, "sum_over(n, distance <= 0.3)").stencil.tolist() == [1] * 7
    assert kernel_of(model, "sum_over(n, distance < 0.3)").stencil.tolist() == [1] * 5


def plain_dispersal(field, model, fraction, profile, reach):
    """Move by move, over a box that holds all of the kernel."""
    grid, space = model.grid, model.spec.space
    moves = np.indices((2 * reach + 1,) * 2).reshape(2, -1) - reach
    chances = profile(np.hypot(moves[0] * grid.spacing[1], moves[1] * grid.spacing[0]))
    chances *= fraction / chances.sum()
    habitat = np.ones(grid.shape, bool) if grid.habitat is None else grid.habitat
    result = (1 - fraction) * field
    for home in zip(*np.nonzero(field), strict=True):
        ends = moves + np.array(home)[:, None]
        beyond = {"absorbing": False, "reflecting": False, "periodic": False}
        for axis, (end, count) in enumerate(zip(ends, grid.shape, strict=True)):
            for side, past in zip(
                space.boundary.sides(1 - axis), (end < 0, end >= count), strict=True
            ):
                beyond[side] = beyond[side] | past
        ends %= np.array(grid.shape)[:, None]
        hole = ~habitat[tuple(ends)] & ~np.logical_or(beyond["absorbing"], beyond["reflecting"])
        dead = beyond["absorbing"] | (hole & (grid.edge == "absorbing"))
        landed = np.where(beyond["reflecting"] | hole, np.array(home)[:, None], ends)
        np.add.at(result, tuple(landed), chances * field[home] * ~dead)
    return result


@pytest.mark.parametrize(
    "keys",
    [
        {"boundary": "periodic"},
        {"boundary": "reflecting"},
        {"boundary": CORNERS, "habitat": HOLES},
        {"boundary": {"x": "periodic"}, "habitat": {"where": HOLES, "edge": "absorbing"}},
        {"boundary": {"y": "periodic", "left": "absorbing"}, "habitat": HOLES},
    ],
)
@pytest.mark.parametrize(
    ("dispersal", "profile"),
    [
        ({"kernel": "exponential", "range": 1.1}, lambda d: np.exp(-d / 1.1)),
        ({"kernel": "gaussian", "range": 3}, lambda d: np.exp(-d * d / 18)),
        ({"kernel": "max(2 - distance, 0)"}, lambda d: np.maximum(2 - d, 0)),
        ({"kernel": "disc", "range": 21}, lambda d: 1.0 * (d <= 21)),
    ],
)
def test_dispersal_in_lengths_with_sides_and_holes(model_on, keys, dispersal, profile):
    model = model_on({"size": [13, 4], "cells": [13, 8]} | keys, fraction=0.8, **dispersal)
    landing, rng = landing_of(model), np.random.default_rng(1)
    living = True if model.grid.habitat is None else model.grid.habitat
    field, other = rng.random((2, 8, 13)) * living
    field *= field > 0.7
    exact = plain_dispersal(field, model, 0.8, profile, 80)
    np.testing.assert_allclose(landing.dispersed(field), exact, rtol=1e-9)
    assert (landing.gathered(other) * field).sum() == pytest.approx(
        (other * exact).sum(), rel=1e-12
    )


@pytest.mark.parametrize("kernel", ["square", "ring", "disc"])
def test_a_flat_kernel_is_the_same_in_other_units(model_on, kernel):
    patches = landing_of(model_on({"size": [30, 20]}, kernel=kernel, range=3))
    lengths = model_on({"size": [3, 2], "cells": [30, 20]}, kernel=kernel, range=0.3)
    np.testing.assert_array_equal(landing_of(lengths).chances, patches.chances)
