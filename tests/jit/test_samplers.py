"""Samplers against their distributions."""

import math

import numpy as np
import pytest
from scipy import stats

from spatialeco.jit import samplers
from spatialeco.jit.cache import compiled
from spatialeco.jit.random import seeded, unpack


@compiled
def waits(state, layers, count):
    rng, found = unpack(state), np.empty((2, count))
    for i in range(count):
        found[0, i], rng = samplers.exponential(layers, rng)
        found[1, i], rng = samplers.gamma(5, rng)
    return found


@compiled
def inverted_waits(state, count):
    rng, found = unpack(state), np.empty(count)
    for i in range(count):
        found[i], rng = samplers.exponential_by_inversion(rng)
    return found


@compiled
def choices(guide, cumulative, levels):
    return [samplers.guided_choice(guide, cumulative, level) for level in levels]


def test_waiting_times():
    single, summed = waits(seeded(3), samplers.ziggurat_layers(), 400_000)
    assert stats.kstest(single, "expon").pvalue > 1e-3
    assert stats.kstest(single[single > 6] - 6, "expon").pvalue > 1e-3
    assert (single > 6).sum() == pytest.approx(400_000 * math.exp(-6), rel=0.12)
    assert stats.kstest(summed, stats.gamma(5).cdf).pvalue > 1e-3
    assert stats.kstest(summed, stats.gamma(5.05).cdf).pvalue < 1e-3


def test_inversion_is_numpys_on_the_same_stream():
    bits = np.random.SFC64(np.random.SeedSequence(3, spawn_key=(1,)))
    expected = np.random.Generator(bits).standard_exponential(1000, method="inv")
    assert inverted_waits(seeded(3), 1000) == pytest.approx(expected, rel=1e-12)


def test_a_guide_table_finds_what_bisection_does():
    cumulative, levels = np.array([0, 0.25, 0.5, 3, 3, 7.5, 8]), np.arange(0, 8, 0.125)
    chosen = choices(samplers.guide_table(cumulative, 8), cumulative, levels)
    assert chosen == cumulative.searchsorted(levels, "right").tolist()
