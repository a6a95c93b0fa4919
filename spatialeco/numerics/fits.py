"""Straight lines, level crossings and peaks in sampled data."""

import numpy as np

from spatialeco.numerics import Array, Floats


def slope(x: Array, y: Array) -> float:
    """The slope of the least-squares line."""
    centred = x - x.mean()
    return float(centred @ (y - y.mean()) / (centred @ centred))


def crossings(x: Array, y: Array, level: float) -> Floats:
    """Every x at which y passes `level`, up or down, by linear interpolation."""
    excess = y - level
    at = np.flatnonzero((excess[1:] > 0) != (excess[:-1] > 0))
    return x[at] + excess[at] / (excess[at] - excess[at + 1]) * (x[at + 1] - x[at])


def vertex(before: Array, at: Array, after: Array) -> Floats:
    """How many samples from the middle one the parabola through three even samples turns."""
    bend = before - 2 * at + after
    return np.where(bend != 0, (before - after) / (2 * np.where(bend != 0, bend, 1)), 0.0)
