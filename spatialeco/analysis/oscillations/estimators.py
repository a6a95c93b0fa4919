"""Estimators of a wave's properties. A record has the shape (time, ...), evenly spaced in time."""

import numpy as np

from spatialeco.numerics import Array
from spatialeco.numerics.fits import vertex

_PADDING = 8
_RECOVERY = 0.3  # of the autocorrelation from its trough, for a cycle amid noise
_FEWEST_CYCLES = 3  # slower changes are drift, not the wave


def trough_minima(record: Array) -> tuple[Array, Array]:
    """One minimum for each whole piece between falls through a site's mean, and that site.

    The record has the shape (time, site).
    """
    above = record >= record.mean(axis=0)
    site, time = np.nonzero((above[:-1] & ~above[1:]).T)
    if not site.size:
        return np.empty(0), site
    minima = np.minimum.reduceat(record.T.ravel(), site * len(record) + time + 1)
    whole = site[:-1] == site[1:]
    return minima[:-1][whole], site[:-1][whole]


def power_spectrum(record: Array) -> Array:
    """Summed over the sites of a record (time, site), with a Hann window and zero padding."""
    tapered = (record - record.mean(axis=0)).T * np.hanning(len(record))
    return (abs(np.fft.rfft(tapered, _PADDING * len(record))) ** 2).sum(axis=0)


def peak_period(power: Array, frames: int) -> float:
    """The period at the spectrum's peak, in frames, located by a parabola."""
    first = min(_FEWEST_CYCLES * _PADDING, len(power) - 1)
    peak = first + int(power[first:].argmax())
    offset = float(vertex(*power[peak - 1 : peak + 2])) if first < peak < len(power) - 1 else 0.0
    return _PADDING * frames / (peak + offset)


def recurs(power: Array, frames: int, period: float) -> bool:
    """Whether the autocorrelation is negative within a period, and then comes back.

    The spectrum of mere noise has a highest peak too, but its autocorrelation only fades.
    """
    covariance = np.fft.irfft(power, _PADDING * frames)[: round(1.25 * period) + 1]
    trough = int(covariance[: round(0.75 * period) + 1].argmin())
    low, high = covariance[trough] / covariance[0], covariance[trough:].max() / covariance[0]
    return bool(low < 0 and high - low > _RECOVERY)


def phase_field(record: Array, period: float) -> Array:
    """Each site's complex amplitude at the wave's frequency."""
    weights = np.hanning(len(record))
    wave = weights * np.exp(-2j * np.pi * np.arange(len(record)) / period)
    wave -= weights * wave.sum() / weights.sum()  # this removes the weighted mean
    return np.tensordot(wave.real, record, 1) + 1j * np.tensordot(wave.imag, record, 1)


def local_wavenumbers(phases: Array, spacing: tuple[float, ...], smooth: bool) -> Array:
    """The size of the phase gradient at each site that oscillates; `spacing` is (x, y).

    The spatial power spectrum is no substitute: a spiky profile's harmonics bias it.
    """
    corner = tuple(slice(0, max(n - 1, 1)) for n in phases.shape)
    squared = np.zeros(phases[corner].shape)
    lively = abs(phases[corner]) > 1e-6 * abs(phases).max()
    for axis, h in enumerate(spacing[::-1]):
        if phases.shape[axis] > 1:
            ahead = np.roll(phases, -1, axis)[corner]
            product = ahead * phases[corner].conj()
            if smooth:
                from scipy.ndimage import uniform_filter

                product = uniform_filter(product, 5)
            lively &= product != 0
            squared += (np.angle(product) / h) ** 2
    return np.sqrt(squared[lively])


def winding_numbers(angles: Array) -> Array:
    """How often a (y, x) field of angles turns round each square of four cells: -1, 0 or 1."""
    corners = [angles[:-1, :-1], angles[:-1, 1:], angles[1:, 1:], angles[1:, :-1]]
    turns = (corners[(n + 1) % 4] - corners[n] for n in range(4))
    return np.rint(sum((turn + np.pi) % (2 * np.pi) - np.pi for turn in turns) / (2 * np.pi))
