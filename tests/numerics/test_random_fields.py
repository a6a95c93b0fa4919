import numpy as np
import pytest
from scipy.spatial.distance import cdist

from spatialeco.numerics.random_fields import (
    Impossible,
    Lattice,
    Series,
    Shared,
    at_points,
    choice,
    on_lattice,
)


def exponential(length, share=1.0):
    return lambda distance: share * np.exp(-distance / length)


def gaussian(length, share=1.0):
    return lambda distance: share * np.exp(-((distance / length) ** 2))


def covariance(root):
    """Exact, since a root is linear."""
    fields = root(np.eye(root.inputs))
    return fields.T @ fields


def wanted(correlation, apart):
    return np.where(np.eye(len(apart)), 1, correlation(apart))


def on_grid(shape, spacing, periodic):
    steps = abs(
        np.indices(shape).reshape(len(shape), -1, 1) - np.indices(shape).reshape(len(shape), 1, -1)
    )
    ways = [
        np.minimum(s, n - s) if ring else s
        for s, n, ring in zip(steps, shape, periodic, strict=True)
    ]
    return np.sqrt(sum((way * width) ** 2 for way, width in zip(ways, spacing, strict=True)))


@pytest.mark.parametrize(
    ("correlation", "lattice"),
    [
        (exponential(20), ((33,), (1.0,), (True,))),
        (exponential(3e-9, 0.4), ((50,), (1e-9,), (False,))),
        (gaussian(2e5), ((16, 21), (2e5, 1e5), (True, True))),
        (gaussian(1.2), ((9, 20), (0.5, 1.0), (False, True))),
        (exponential(1000), ((9, 14), (1.0, 2.0), (False, False))),  # no small torus holds these
        (gaussian(30), ((12, 11), (1.0, 1.0), (False, False))),
        (lambda d: np.cos(d) * np.exp(-d / 9), ((1, 40), (1.0, 1.0), (False, False))),
        (lambda d: 1 - d / 5, ((11,), (1.0,), (False,))),  # below -1 just beyond the lattice
        (lambda d: np.sin(d) / d, ((7, 7), (1.0, 1.0), (False, False))),  # 0/0 at 0
        (lambda d: -0.5 * (d == 1), ((12,), (1.0,), (True,))),
    ],
)
def test_a_lattice_has_exactly_its_correlations(correlation, lattice):
    with np.errstate(invalid="ignore"):
        expected = wanted(correlation, on_grid(*lattice))
    found = covariance(on_lattice(correlation, Lattice(*lattice)))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_long_range_on_a_large_lattice_is_exact_by_a_cut_off():
    lattice = Lattice((80, 90), (1.0, 1.0), (False, False))
    root = on_lattice(exponential(500), lattice)
    torus = np.fft.irfftn(root._deviations**2, root._torus, axes=(0, 1))
    apart = np.hypot(*np.indices(lattice.shape))
    np.testing.assert_allclose(torus[:80, :90], np.exp(-apart / 500), atol=1e-9)


@pytest.mark.parametrize("value", [0, 0.3, 1, -0.25])
def test_a_constant_correlation_is_exact_down_to_its_least(value):
    np.testing.assert_allclose(
        covariance(Shared(value, 5)), value + (1 - value) * np.eye(5), atol=1e-14
    )


@pytest.mark.parametrize("correlation", [exponential(0.3), gaussian(0.6), gaussian(0.6, 0.7)])
@pytest.mark.parametrize("most_dense", [5000, 10])
def test_scattered_points_are_exact_or_know_their_error(correlation, most_dense, monkeypatch):
    monkeypatch.setattr(choice, "_MOST_DENSE", most_dense)
    monkeypatch.setattr(choice, "_SAMPLE", 10)
    monkeypatch.setattr(choice, "on_lattice", lambda f, at: choice._exactly(f, at.points()))
    points = np.random.default_rng(0).random((300, 2)) + 5e6
    points[1] = points[0]
    root = at_points(correlation, points)
    error = abs(covariance(root) - wanted(correlation, cdist(points, points))).max()
    assert error < (1e-6 if most_dense > 300 else min(3 * root.error, 0.01))


@pytest.mark.parametrize(
    ("correlation", "lattice", "words"),
    [
        (lambda d: 1.0 * (d < 3), ((300, 200), (1.0, 1.0), (False, False)), "positive definite"),
        (lambda d: 0.52 * (d == 1), ((64,), (1.0,), (True,)), "positive definite"),
        (lambda d: 1.0 * (d < 900), ((5000,), (1.0,), (False,)), "positive definite"),
        (gaussian(32), ((64, 64), (1.0, 1.0), (True, True)), "not faded halfway round"),
        (lambda d: 2 / d, ((9,), (1.0,), (False,)), "this is 2 at a distance of 1"),
    ],
)
def test_a_correlation_that_no_field_has_is_refused(correlation, lattice, words):
    with pytest.raises(Impossible, match=words):
        on_lattice(correlation, Lattice(*lattice))


@pytest.mark.parametrize("places", [8000, 40_000])  # in blocks of eight, and singly
@pytest.mark.parametrize("autocorrelation", [0, 0.9, -0.6, 1])
def test_a_series_is_an_autoregression_in_whatever_order_it_is_read(places, autocorrelation):
    def series():
        return Series(Shared(0, places), autocorrelation, np.random.SeedSequence(3))

    forward, steps = series(), np.arange(-18, 35)
    fields = np.array([forward[int(k)] for k in steps])
    expected = float(autocorrelation) ** abs(steps - steps[:, None])
    np.testing.assert_allclose(fields @ fields.T / places, expected, atol=6 / places**0.5)
    jumping = series()
    assert jumping[10**9].std() == pytest.approx(1, abs=0.05)
    for k in (27, -11, 16, 0):
        assert np.array_equal(jumping[k], fields[k + 18])


@pytest.mark.parametrize("correlation", [exponential(10), lambda d: 0.2 + 0.5 * np.exp(-d / 10)])
def test_many_points_may_be_clumped_and_share_only_part_of_their_noise(correlation, monkeypatch):
    monkeypatch.setattr(choice, "_MOST_DENSE", 10)
    monkeypatch.setattr(choice, "_SAMPLE", 10)
    rng = np.random.default_rng(0)
    points = np.vstack([rng.uniform(0, 100, (800, 2)), rng.normal(30, 0.3, (400, 2))])
    found = covariance(at_points(correlation, points))
    assert abs(found - wanted(correlation, cdist(points, points))).max() < 0.02
