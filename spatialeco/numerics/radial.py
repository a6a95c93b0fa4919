"""Integrals over a line or a plane of a function of distance, whatever its scale, steps or tail."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from spatialeco.numerics import Floats

Profile = Callable[[Floats], Floats]

_DECADES = 30  # on either side of the scale; beyond them a power law is extrapolated
_PANELS = 12  # in a decade
_TOLERANCE = 1e-12
_MOST_PANELS = 50_000
# The five-point Gauss-Lobatto rule on (0, 1). It includes the ends, so it cannot miss a step.
_NODES = (1 + np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180


def panel_integrals(function: Profile, edges: Floats) -> Floats:
    """The integral between each pair of edges, by bisecting wherever the rule is in doubt."""

    def rule(low: Floats, width: Floats) -> Floats:
        return function(low[:, None] + width[:, None] * _NODES) @ _WEIGHTS * width

    low, width = edges[:-1], np.diff(edges)
    totals, panel, whole = np.zeros(len(low)), np.arange(len(low)), rule(low, width)
    for depth in range(40, -1, -1):
        low, width, panel = (
            np.append(low, low + width / 2),
            np.tile(width / 2, 2),
            np.tile(panel, 2),
        )
        halves = rule(low, width)
        allowed = _TOLERANCE * (abs(totals).sum() + abs(halves).sum())
        doubtful = np.tile(abs(halves.reshape(2, -1).sum(axis=0) - whole) > allowed, 2)
        doubtful &= depth > 0 and len(low) < _MOST_PANELS
        totals += np.bincount(panel[~doubtful], halves[~doubtful], len(totals))
        if not doubtful.any():
            break
        low, width, panel, whole = (each[doubtful] for each in (low, width, panel, halves))
    return totals


def _rest_of_series(last: float, before: float) -> float:
    """What follows two decades of a power law; infinite if they do not shrink."""
    if not last or not before:
        return 0.0
    ratio = abs(last / before)
    return last * ratio / (1 - ratio) if ratio < 0.99 else math.inf


def radial_masses(
    profile: Profile, dimensions: int, scale: float, low: float = 0.0, high: float = math.inf
) -> tuple[Floats, Floats]:
    """The integral of a profile over rings from `low` to `high`: their outer radii, and each one's.

    scale: a length near which detail matters, such as the width of a cell.
    The first or the last is infinite if the integral diverges there.
    """
    powers = np.arange(-_DECADES * _PANELS, _DECADES * _PANELS + 1) / _PANELS
    edges = np.union1d(10.0**powers, np.arange(1, 1024) / 2) * scale
    edges = np.unique(edges.clip(low, high))

    def ring(r: Floats) -> Floats:
        return profile(r) * (2 if dimensions == 1 else 2 * np.pi * r)

    with np.errstate(all="ignore"):
        masses = panel_integrals(ring, edges)
    if low == 0:
        masses[0] += _rest_of_series(*masses[: 2 * _PANELS].reshape(2, -1).sum(axis=1))
    if high == math.inf:
        masses[-1] += _rest_of_series(*masses[: -2 * _PANELS - 1 : -1].reshape(2, -1).sum(axis=1))
    return edges[1:], masses


def radial_mass(
    profile: Profile, dimensions: int, scale: float, low: float = 0.0, high: float = math.inf
) -> float:
    """The sum of `radial_masses`."""
    return float(radial_masses(profile, dimensions, scale, low, high)[1].sum())


def box_mass(profile: Profile, scale: float, halves: Sequence[float]) -> float:
    """The integral over an interval or a rectangle about 0, whose half-sides may be infinite."""
    if len(halves) == 1:
        return radial_mass(profile, 1, scale, high=halves[0])

    def inside(r: Floats) -> Floats:
        outside = sum(np.arccos(np.minimum(half / r, 1)) for half in halves)
        return profile(r) * np.maximum(1 - outside * 2 / np.pi, 0)

    return radial_mass(inside, 2, scale, high=math.hypot(*halves))
