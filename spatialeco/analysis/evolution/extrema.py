"""The extrema of a profile, each of which marks a type in the sense of Cohen (2003)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Extrema(NamedTuple):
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
    found, low, high, direction = [], 0, 0, 0
    for index, value in enumerate(values):
        low = index if value < values[low] else low
        high = index if value > values[high] else high
        if direction <= 0 and value - values[low] >= wiggle:
            found.append(low)
            direction, high = 1, index
        elif direction >= 0 and values[high] - value >= wiggle:
            found.append(high)
            direction, low = -1, index
    return turns[[*found, high if direction > 0 else low] if found else []]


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
        if (found := _along_line(profile[stretch], wiggle)).size:
            falls = np.diff(profile[stretch[found]]) < 0
            kept = len(found) - closed
            cells.append(stretch[found][:kept])
            is_maximum.append(np.append(falls, ~falls[-1])[:kept])
            gaps.append(np.diff(found))
    return Extrema(*map(np.concatenate, (cells, is_maximum, gaps)))
