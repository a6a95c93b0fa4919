import numpy as np
import pytest
from scipy import stats

from spatialeco.model.draws import samplers

SIZE = 400_000


def poisson_array(means, key, generation, first):
    return samplers(means.shape, first)["poisson"](means, key, generation)


def binomial_array(trials, chances, key, generation, first):
    return samplers(trials.shape, first)["binomial"](trials, chances, key, generation)


def poisson(mean, key=1.0, generation=0.0, size=SIZE):
    return poisson_array(np.full(size, float(mean)), key, generation, 0)


def binomial(trials, chance, size=SIZE):
    return binomial_array(np.full(size, float(trials)), np.full(size, float(chance)), 2.0, 0.0, 0)


def fit(drawn, law):
    """The p-value of a chi-squared test, in classes that reach four deviations out."""
    edges = np.unique(np.floor(law.mean() + law.std() * np.linspace(-4, 4, 81)))
    edges = edges[(law.cdf(edges) > 20 / len(drawn)) & (law.sf(edges) > 20 / len(drawn))]
    counts = np.bincount(np.searchsorted(edges, drawn), minlength=len(edges) + 1)
    return stats.chisquare(counts, len(drawn) * np.diff([0, *law.cdf(edges), 1])).pvalue


@pytest.mark.parametrize("mean", [1e-4, 0.3, 1, 9.99, 10, 14.5, 100, 12345.6, 1e9])
def test_poisson_has_its_distribution(mean):
    assert fit(poisson(mean), stats.poisson(mean)) > 1e-4


@pytest.mark.parametrize(
    ("trials", "chance"),
    [(1, 0.3), (1, 0.8), (2, 0.5), (19, 0.5), (20, 0.5), (30, 0.97), (100, 0.11), (1e6, 0.7)],
)
def test_binomial_has_its_distribution(trials, chance):
    assert fit(binomial(trials, chance), stats.binom(int(trials), chance)) > 1e-4


@pytest.mark.parametrize("mean", [0.5, 40])
def test_very_many_trials_of_a_tiny_chance_are_poisson(mean):
    assert fit(binomial(1e15, mean / 1e15), stats.poisson(mean)) > 1e-4
    assert fit(1e15 - binomial(1e15, 1 - 2.0**-45), stats.poisson(1e15 * 2.0**-45)) > 1e-4


def test_the_test_tells_a_rounded_normal_from_a_poisson():
    rounded = np.rint(np.random.default_rng(0).normal(100, 10, SIZE))
    assert fit(rounded, stats.poisson(100)) < 1e-10


@pytest.mark.parametrize("mean", [1e15, 4e15])
def test_a_huge_mean_is_normal_and_reaches_every_whole_number(mean):
    for drawn, variance in (poisson(mean), mean), (binomial(2 * mean, 0.5), mean / 2):
        assert stats.kstest((drawn - mean) / variance**0.5, "norm").pvalue > 1e-4
        assert stats.chisquare(np.bincount((drawn % 16).astype(int))).pvalue > 1e-4


def test_cells_generations_and_keys_are_independent():
    base = poisson(3)
    for other in np.roll(base, 1), poisson(3, key=2.0), poisson(3, generation=-1.0):
        assert abs(np.corrcoef(base, other)[0, 1]) < 4 / SIZE**0.5
    assert np.array_equal(poisson_array(np.full(50, 3.0), 1.0, 0.0, 70), base[70:120])


@pytest.mark.parametrize("side", [0, 99])
def test_a_draw_does_not_hang_on_the_last_bit_of_a_round_argument(side):
    for mean in 0.5, 10, 25:
        assert np.array_equal(poisson(mean, size=999), poisson(np.nextafter(mean, side), size=999))
    for trials, chance in (7, 0.5), (100, 0.5), (100, 0.1), (100, 0.9):
        nudged = binomial(trials, np.nextafter(chance, side), 999)
        assert np.array_equal(binomial(trials, chance, 999), nudged)


def test_only_round_off_is_forgiven():
    means = np.array([0, -1e-15, 1e-300, 1e300, -1e-6, np.inf, np.nan])
    np.testing.assert_array_equal(
        poisson_array(means, 1.0, 0.0, 0), [0, 0, 0, 1e300, *[np.nan] * 3]
    )
    trials = np.array([7, 7 + 1e-12, 7, 0, 7.5, -1, 7, 7, 7, np.inf])
    chances = np.array([1, 1 + 1e-15, -1e-17, np.nan, 0.5, 0.5, 1.001, -0.001, np.nan, 0.5])
    np.testing.assert_array_equal(
        binomial_array(trials, chances, 1.0, 0.0, 0), [7, 7, 0, 0, *[np.nan] * 6]
    )
