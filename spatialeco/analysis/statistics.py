"""Averages of series that are correlated in time, and when a series first reaches a level."""

import math
from dataclasses import dataclass

import numpy as np

from spatialeco.numerics import Array
from spatialeco.numerics.fits import crossings

FEWEST_SAMPLES = 10


@dataclass(frozen=True)
class Average:
    """The mean of a series, with its uncertainty."""

    mean: float
    standard_error: float | None  # None with too few samples
    independent_samples: float  # how many uncorrelated ones would give the same error


def average(series: Array) -> Average:
    """The error allows for correlation, by Geyer's (1992) initial monotone sequence."""
    count, mean = len(series), float(np.mean(series))
    if count < FEWEST_SAMPLES:
        return Average(mean, None, count)
    scale = float(abs(series - mean).max())
    if scale == 0:
        return Average(mean, 0.0, count)
    power = abs(np.fft.rfft((series - mean) / scale, 2 * count)) ** 2
    covariance = np.fft.irfft(power)[: count - count % 2] / count
    pairs = np.minimum.accumulate(covariance[::2] + covariance[1::2])
    factor = max(2 * pairs[pairs > 0].sum() / covariance[0] - 1, 1.0)
    error = scale * math.sqrt(covariance[0] * factor / max(count - factor, 1))
    return Average(mean, error, count / factor)


def first_crossing(x: Array, y: Array, level: float) -> float | None:
    """Where y first reaches the level from below, between samples; x[0] if it starts there."""
    if len(y) and y[0] >= level:
        return float(x[0])
    return next(map(float, crossings(x, -y, -level)), None)  # negated, so that a touch counts
