"""Closing in on a change of sign, a change of label or a peak that lies between two points."""

from collections.abc import Callable

import numpy as np

from spatialeco.numerics import Floats

Curve = Callable[[Floats], Floats]  # evaluates many points at once

_PEAKS = 6  # local maxima that are looked at closely, since any may just reach above the rest


def root(
    function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-14
) -> float:
    """Brent's method, to `tolerance` times the size of the ends, whose values differ in sign."""
    from scipy.optimize import brentq

    precision = tolerance * max(abs(low), abs(high))
    return float(brentq(function, low, high, xtol=precision, maxiter=300, disp=False))


def bisect(
    label: Callable[[float], object], low: float, high: float, precision: float
) -> tuple[float, float]:
    """Two points at most `precision` apart: one with the label of `low`, and one without."""
    first = label(low)
    while abs(high - low) > precision and (middle := (low + high) / 2) not in (low, high):
        low, high = (middle, high) if label(middle) == first else (low, middle)
    return low, high


def bisect_many(curve: Curve, low: Floats, high: Floats, halvings: int) -> Floats:
    """Where `curve` changes sign between each pair of points, whose last axis counts the pairs.

    The halvings are followed by one secant step, which about doubles the digits.
    """
    below, above = curve(low), curve(high)
    for _ in range(halvings):
        middle = (low + high) / 2
        values = curve(middle)
        same = (values > 0) == (below > 0)
        low, high = np.where(same, middle, low), np.where(same, high, middle)
        below, above = np.where(same, values, below), np.where(same, above, values)
    with np.errstate(all="ignore"):
        share = np.nan_to_num(below / (below - above), nan=0.5).clip(0, 1)
    return low + share * (high - low)


def with_peaks(curve: Curve, points: Floats, rounds: int) -> tuple[Floats, Floats]:
    """Ascending `points` and their values, with more about the highest local maxima.

    Each round narrows a peak's place by a factor of about 4.5.
    """
    values = curve(points)
    for _ in range(rounds):
        peaks = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
        peaks = peaks[np.argsort(-values[peaks])[:_PEAKS]]
        if not peaks.size:
            break
        more = np.linspace(points[peaks - 1], points[peaks + 1], 10)[1:-1].ravel()
        points, order = np.unique(np.append(points, more), return_index=True)
        values = np.append(values, curve(more))[order]
    return points, values


def positive_intervals(
    curve: Curve, points: Floats, values: Floats, noise: float, halvings: int
) -> list[tuple[float, float]]:
    """Where a sampled curve is above 0, and somewhere above `noise`; at most to its ends."""
    marks = np.diff(np.concatenate([[0], values > 0, [0]]))
    runs = zip(np.flatnonzero(marks > 0), np.flatnonzero(marks < 0), strict=True)
    after = np.array([run for run in runs if values[slice(*run)].max() > noise], dtype=int).ravel()
    if not after.size:
        return []
    low, high = points[np.maximum(after - 1, 0)], points[np.minimum(after, len(points) - 1)]
    edges = bisect_many(curve, low, high, halvings)
    return [(float(first), float(last)) for first, last in edges.reshape(-1, 2)]
