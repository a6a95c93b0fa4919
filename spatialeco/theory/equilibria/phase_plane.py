"""Nullclines, flow and equilibria of two species, with any others held at given densities."""

from collections.abc import Callable

import numpy as np

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import UNIFORM_REACTIONS
from spatialeco.model.uniform_states import uniform_states
from spatialeco.numerics import Floats
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.equilibria import PhasePlaneOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.equilibria.local import Equilibrium, listed
from spatialeco.theory.findings import Array, Findings

_LINES = 241  # of the grid on which nullclines are sought
_FLOW = 41


class Nullcline(Findings):
    includes_zero: bool  # whether the species' own density 0 is part of it too
    points: dict[str, Array]  # each consecutive pair of points is one short piece


class PhasePlane(Findings):
    ranges: dict[str, tuple[float, float]]
    equilibria: list[Equilibrium]
    stable_count: int
    nullclines: dict[str, Nullcline]
    flow: Array  # (species, y, x) on an even grid over the ranges


def _zeros(function: Callable[[Floats], Floats], grid: Floats) -> Floats:
    """Points where a function is 0, in pairs that lie on the sides of one square of the grid."""
    values = function(grid)
    corners = [(slice(None, -1),) * 2, (slice(None, -1), slice(1, None))]
    corners += [(slice(1, None),) * 2, (slice(1, None), slice(None, -1))]
    places = np.stack([grid[:, *corner].reshape(2, -1) for corner in corners], axis=-1)
    heights = np.stack([values[corner].ravel() for corner in corners], axis=-1)
    crossed = (heights > 0) != (np.roll(heights, -1, axis=-1) > 0)
    crossed &= np.isfinite(heights).all(axis=-1, keepdims=True)
    low, high = places[:, crossed], np.roll(places, -1, axis=-1)[:, crossed]
    first = heights[crossed]
    for _ in range(45):
        middle = (low + high) / 2
        same = (function(middle) > 0) == (first > 0)
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    change = abs(first - np.roll(heights, -1, axis=-1)[crossed])
    root = abs(function(low)) <= 1e-4 * change  # the sign changes at a pole too
    return low[:, np.repeat(root.reshape(-1, 2).all(axis=1), 2)]


@entry(PhasePlane, UNIFORM_REACTIONS)
def phase_plane(model: Model[PdeSpec], options: PhasePlaneOptions) -> PhasePlane:
    reactions = Reactions(model).holding(options.fixed)
    equilibria = listed(reactions, uniform_states(reactions))
    ranges = {}
    for label in reactions.populations:
        highest = max((item.state[label] for item in equilibria), default=0)
        overall = max((max(item.state.values()) for item in equilibria), default=0)
        ranges[label] = options.ranges.get(label, (0.0, 1.4 * (highest or overall or 1.0)))

    def grid(lines: int) -> Floats:
        return np.array(np.meshgrid(*(np.linspace(*ends, lines) for ends in ranges.values())))

    nullclines, fine = {}, grid(_LINES)
    for index, label in enumerate(reactions.populations):
        on_axis = fine.copy()
        on_axis[index] = 0
        vanishes = not np.nan_to_num(reactions.rates(on_axis)[index]).any()

        def rate(state: Floats, index: int = index, vanishes: bool = vanishes) -> Floats:
            if not vanishes:
                return reactions.rates(state)[index]
            state = state.copy()
            state[index] = np.where(state[index] == 0, 1e-80, state[index])
            return reactions.rates(state)[index] / state[index]

        points = dict(zip(reactions.populations, _zeros(rate, fine), strict=True))
        nullclines[label] = Nullcline(includes_zero=vanishes, points=points)
    return PhasePlane(
        ranges=ranges,
        equilibria=equilibria,
        stable_count=sum(bool(item.stable) for item in equilibria),
        nullclines=nullclines,
        flow=reactions.rates(grid(_FLOW)),
    )
