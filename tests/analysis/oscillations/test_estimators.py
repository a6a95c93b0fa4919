import numpy as np
import pytest

from spatialeco.analysis.oscillations import estimators

PERIOD = 15.3


def phase(frames, side=60):
    time, y, x = np.ogrid[:frames, :side, :side]
    return 0.3 * (0.8 * x + 0.6 * y) - 2 * np.pi * time / PERIOD


@pytest.mark.parametrize("shape", ["sine", "spiky", "counted"])
def test_the_wavenumber_of_an_oblique_wave(shape):
    cosine = np.cos(phase(round(3 * PERIOD)))
    record = 2 + cosine if shape == "sine" else np.exp(2 * cosine)
    if shape == "counted":
        record = np.random.default_rng(0).poisson(record)
    phases = estimators.phase_field(record, PERIOD)
    found = estimators.local_wavenumbers(phases, (1, 1), smooth=shape == "counted")
    assert np.median(found) == pytest.approx(0.3, abs=0.003 if shape == "counted" else 1e-4)


def test_each_axis_has_its_own_spacing():
    phases = estimators.phase_field(np.cos(phase(46)), PERIOD)
    found = np.median(estimators.local_wavenumbers(phases, (2, 0.5), smooth=False))
    assert found == pytest.approx(np.hypot(0.24 / 2, 0.18 / 0.5), rel=1e-3)


def test_the_period_ignores_harmonics_and_a_slow_drift():
    record = np.exp(2 * np.cos(phase(160, 4))).reshape(160, -1) + np.linspace(0, 6, 160)[:, None]
    period = estimators.peak_period(estimators.power_spectrum(record), 160)
    assert period == pytest.approx(PERIOD, rel=1e-3)


def test_troughs_are_whole_pieces_of_one_site():
    first, flat, last = [9, 1, 9, 3, 2, 9, 0], [4] * 7, [0, 9, 9, 4, 9, 1, 9]
    minima, sites = estimators.trough_minima(np.array([first, flat, last], dtype=float).T)
    assert (minima.tolist(), sites.tolist()) == ([1, 2, 4], [0, 0, 2])


def test_winding_numbers_find_both_hands():
    y, x = np.mgrid[:9, :12]
    angles = np.angle((x - 2.5 + 1j * (y - 3.5)) * (x - 8.5 - 1j * (y - 5.5)))
    expected = np.zeros((8, 11))
    expected[3, 2], expected[5, 8] = 1, -1
    np.testing.assert_array_equal(estimators.winding_numbers(angles), expected)
