import numpy as np
import pytest

from spatialeco.analysis.sweep.crossings import PointMean, fitted, interpolated


def samples(heights, error=None):
    return [PointMean(float(x), float(height), error) for x, height in enumerate(heights)]


@pytest.mark.parametrize(
    ("heights", "found", "direction"),
    [
        ([3, 1, -3], [1.25], "falling"),
        ([-1, 0, 2], [1], "rising"),
        ([2, 1, 0], [2], "falling"),
        ([1e-200, -1e-200], [0.5], "falling"),
        ([-1, 1, 1, -3], [0.5, 2.25], "rising"),
    ],
)
def test_a_crossing_lies_on_the_line_between_two_points(heights, found, direction):
    passage = interpolated(samples(heights))
    assert (passage.value, passage.all, passage.direction) == (found[0], found, direction)
    assert bool(passage.warnings) == (len(found) > 1)


def test_a_threshold_from_exact_zeros_is_known_only_to_an_interval():
    passage = interpolated(samples([0, 0, 0, 0.2, 0.5], 0.01))
    assert (passage.value, passage.between, passage.standard_error) == (2, [2, 3], None)
    assert "from 2 to 3" in passage.warnings[0]


def test_without_a_crossing_there_is_a_reason_and_no_value():
    passage = interpolated(samples([3, 2, 1]))
    assert passage.value is None
    assert "stays above" in passage.problem
    assert fitted(samples([0.1] * 3)).value is None


def test_a_fitted_line_is_the_least_squares_one_and_says_when_it_is_extrapolated():
    heights = [4.1, 2.8, 2.1, 1.0]
    passage = fitted(samples(heights))
    assert passage.value == pytest.approx(np.roots(np.polyfit(range(4), heights, 1))[0])
    assert "extrapolated" in passage.warnings[0]


@pytest.mark.parametrize("method", [interpolated, fitted])
def test_the_standard_error_is_the_scatter_of_repeated_sweeps(method):
    exact, noise = 2 * (np.arange(8) - 1.3), np.random.default_rng(0).normal(0, 0.05, (2000, 8))
    scatter = np.std([method(samples(exact + row, 0.05)).value for row in noise])
    assert method(samples(exact, 0.05)).standard_error == pytest.approx(scatter, rel=0.06)
