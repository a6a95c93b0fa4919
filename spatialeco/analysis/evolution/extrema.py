"""The extrema of a profile, each of which marks a type in the sense of Cohen (2003)."""

from typing import NamedTuple

import numpy as np

from spatialeco.numerics import Array


class Extrema(NamedTuple):
    """The maxima and minima of a profile, in order along it."""

    cells: Array
    is_maximum: Array
    gaps: Array  # cells between neighbouring extrema


def _along_line(profile: Array, wiggle: float) -> Array:
    """An extreme counts once the profile has moved at least `wiggle` back from it; so do the ends.

    Prominence is no substitute: on mirror-symmetric profiles it turns on ties in rounding.
    """
    moving = np.flatnonzero(np.diff(profile))
    rising = np.diff(profile)[moving] > 0
    turns = np.concatenate([[0], moving[1:][rising[1:] != rising[:-1]], [len(profile) - 1]])
    if (abs(np.diff(profile[turns])) >= wiggle).all():
        return turns
    values = profile[turns].tolist()
    turning, low, high, direction = [], 0, 0, 0
    for index, value in enumerate(values):
        low = index if value < values[low] else low
        high = index if value > values[high] else high
        if direction <= 0 and value - values[low] >= wiggle:
            turning.append(low)
            direction, high = 1, index
        elif direction >= 0 and values[high] - value >= wiggle:
            turning.append(high)
            direction, low = -1, index
    return turns[[*turning, high if direction > 0 else low] if turning else []]


def extrema(profile: Array, wiggle: float, ring: bool = False) -> Extrema:
    """NaN marks cells outside the habitat; each stretch between them is a line of its own."""
    order, outside = np.arange(len(profile)), np.isnan(profile)
    closed = ring and not outside.any()
    if ring:  # cut it open at a gap, or at its highest point
        order = np.roll(order, -profile.argmax())
        order = np.append(order, order[0])
    marks = np.diff(np.concatenate([[0], ~outside[order], [0]]))
    cells, is_maximum, gaps = [order[:0]], [outside[:0]], [order[:0]]
    for first, last in zip(np.flatnonzero(marks > 0), np.flatnonzero(marks < 0), strict=True):
        stretch = order[first:last]
        if (turning := _along_line(profile[stretch], wiggle)).size:
            falls = np.diff(profile[stretch[turning]]) < 0
            kept = len(turning) - closed
            cells.append(stretch[turning][:kept])
            is_maximum.append(np.append(falls, ~falls[-1])[:kept])
            gaps.append(np.diff(turning))
    return Extrema(*map(np.concatenate, (cells, is_maximum, gaps)))
