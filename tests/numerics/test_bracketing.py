import numpy as np
import pytest

from spatialeco.numerics import bracketing, fits


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_roots_and_peaks_in_any_unit(unit):
    def curve(x):
        return np.sin(x / unit)

    assert bracketing.root(curve, 2 * unit, 4 * unit) / unit == pytest.approx(np.pi, rel=1e-13)
    low, high = bracketing.bisect(lambda x: curve(x) > 0, 2 * unit, 4 * unit, 1e-9 * unit)
    assert low / unit < np.pi < high / unit < low / unit + 1e-9
    x, values = bracketing.with_peaks(curve, np.linspace(1, 10, 12) * unit, 10)
    assert values.max() == pytest.approx(1, abs=1e-12)
    intervals = bracketing.positive_intervals(curve, x, values, 0, 12)
    assert np.ravel(intervals) / unit == pytest.approx([1, np.pi, 2 * np.pi, 3 * np.pi], rel=1e-9)
    assert bracketing.positive_intervals(curve, x, values, 1.1, 12) == []


def test_lines_crossings_and_a_parabolas_vertex():
    x = 1e9 + np.arange(5.0)
    assert fits.slope(x, 3 * (x - 1e9)) == pytest.approx(3)
    assert fits.crossings(x - 1e9, np.array([0, 4, 4, 2, 0.0]), 1) == pytest.approx([0.25, 3.5])
    assert fits.vertex(*-((np.arange(-1, 2) - 0.3) ** 2)) == pytest.approx(0.3)
