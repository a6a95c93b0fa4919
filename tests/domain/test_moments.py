"""Moment generating functions against their closed forms, and the judging of tails."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import i1, k0

from spatialeco.domain.moments import integrated, summed, tail_of

EXACT = {
    "laplace": (lambda r: np.exp(-r), 1, 0.9, 1 / 0.19),
    "laplace on a plane": (lambda r: np.exp(-r), 2, 0.9, 0.19**-1.5),
    "gaussian on a plane": (lambda r: np.exp(-(r**2) / 2), 2, 5, np.exp(12.5)),
    "top hat": (lambda r: r <= 3, 1, 100, np.sinh(300) / 300),
    "disc": (lambda r: r < 3, 2, 2, i1(6) / 3),
    "bessel": (k0, 2, 0.5, 1 / 0.75),
    "pole": (lambda r: np.exp(-r) / np.sqrt(r), 1, 0.5, (0.5**-0.5 + 1.5**-0.5) / 2),
    "steps": (lambda r: 1.0 * (r < 1) + (r < 3.3), 1, 1, (np.sinh(1) + np.sinh(3.3)) / 4.3),
    "shell": (lambda r: np.exp(-((r - 100) ** 2) / 2), 1, 0.1, np.cosh(10) * np.exp(0.005)),
}


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("name", EXACT)
def test_a_kernel_has_its_generating_function_in_any_unit(name, unit):
    profile, dimensions, s, exact = EXACT[name]
    moves = integrated(lambda r: profile(r / unit), dimensions).normalised()
    assert moves.generating(np.array([s, -s]) / unit) == approx([exact] * 2, 1e-7)
    assert moves.on_ring(s / unit, 50, moves.length / 20).sum() == approx(exact, 1e-7)


@pytest.mark.parametrize(
    ("profile", "abscissa"),
    [
        (lambda r: np.exp(-np.sqrt(r)), 0),
        (lambda r: np.exp(-(r**0.98)), 0),
        (lambda r: 1 / (1 + r**2), 0),
        (lambda r: (1 + r**2) ** -30, 0),
        (lambda r: np.exp(-50 * np.log(r) ** 2) / r, 0),
        (lambda r: np.exp(-(r**2)) + 1e-9 / (1 + r) ** 4, 0),
        (lambda r: r**3 * np.exp(-r), 1),
        (lambda r: np.exp(-r) / (1 + r) ** 4, 1),
        (lambda r: 1 / np.cosh(r), 1),
        (lambda r: np.exp(-(r**2)) + 1e-6 * np.exp(-r / 10), 0.1),
        (lambda r: (r < 1e4) / (1 + r**2), np.inf),
    ],
)
def test_a_tail_is_fat_unless_an_exponential_bounds_it(profile, abscissa):
    assert tail_of(profile).abscissa == approx(abscissa, 0.01)


def test_a_sum_over_patches_is_a_geometric_series():
    def profile(r):
        return 0.5**r

    exact = sum(1 / (1 - 0.5 * np.exp(s)) for s in (0.6, -0.6)) - 1
    assert summed(profile, profile, [1.0]).generating(np.array([0.6])) == approx([exact], 1e-12)
