"""Nullclines, flow and equilibria of two species, with any others held at given densities."""

import numpy as np
from contourpy import contour_generator

from spatialeco.model import Model
from spatialeco.model.rarity import RARE
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import UNIFORM_REACTIONS
from spatialeco.model.uniform_states import uniform_states
from spatialeco.numerics import Floats
from spatialeco.numerics.bracketing import Curve, bisect_many
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.equilibria import PhasePlaneOptions
from spatialeco.theory.entry import entry, with_networks
from spatialeco.theory.equilibria.local import Equilibrium, listed
from spatialeco.theory.findings import Array, Findings

_LINES = 241  # of the grid on which nullclines are sought
_FLOW = 41


class Nullcline(Findings):
    """Where one species' density does not change."""

    includes_zero: bool  # whether the species' own density 0 is part of it too
    points: dict[str, Array]  # each consecutive pair of points is one short piece


class PhasePlane(Findings):
    """The dynamics of two species."""

    ranges: dict[str, tuple[float, float]]
    equilibria: list[Equilibrium]
    stable_count: int
    nullclines: dict[str, Nullcline]
    flow: Array  # (species, y, x) on an even grid over the ranges


def _zeros(function: Curve, grid: Floats) -> Floats:
    """Points where a function is 0, in pairs that lie on the sides of one square of the grid."""
    values = np.ma.masked_invalid(function(grid))
    contours = contour_generator(z=values, corner_mask=False, line_type="Separate").lines(0)
    pairs = [np.repeat(np.asarray(line), 2, axis=0)[1:-1] for line in contours]
    column, row = np.vstack([np.empty((0, 2)), *pairs]).round(9).T
    low, high = (grid[:, to(row).astype(int), to(column).astype(int)] for to in (np.floor, np.ceil))
    points = bisect_many(function, low, high, 45)
    change = abs(function(high) - function(low)) + 1e-5 * np.ma.median(abs(values))
    root = abs(function(points)) <= 1e-4 * np.ma.filled(change, 0)  # signs change at a pole too
    return points[:, np.repeat(root.reshape(-1, 2).all(axis=1), 2)]


def _nullcline(reactions: Reactions, index: int, grid: Floats) -> Nullcline:
    on_axis = grid.copy()
    on_axis[index] = 0
    includes_zero = not np.nan_to_num(reactions.rates(on_axis)[index]).any()

    def per_capita(state: Floats) -> Floats:
        state = state.copy()
        state[index, state[index] == 0] = RARE * reactions.scales.densities[index]
        return reactions.rates(state)[index] / state[index]

    points = _zeros(per_capita if includes_zero else lambda u: reactions.rates(u)[index], grid)
    named = dict(zip(reactions.populations, points, strict=True))
    return Nullcline(includes_zero=includes_zero, points=named)


@entry(PhasePlane, with_networks(UNIFORM_REACTIONS))
def phase_plane(model: Model[PdeSpec], options: PhasePlaneOptions) -> PhasePlane:
    """The plane of the two species that are not `fixed`."""
    reactions = Reactions(model).holding(options.fixed)
    search = uniform_states(reactions)
    equilibria = listed(reactions, search)
    sizes = reactions.sizes(np.transpose([np.zeros(2), *(state.densities for state in search)]))
    ranges = {k: options.ranges.get(k, (0.0, 1.4 * v)) for k, v in reactions.named(sizes).items()}

    def grid(lines: int) -> Floats:
        return np.array(np.meshgrid(*(np.linspace(*ends, lines) for ends in ranges.values())))

    return PhasePlane(
        ranges=ranges,
        equilibria=equilibria,
        stable_count=sum(bool(item.stable) for item in equilibria),
        nullclines={key: _nullcline(reactions, k, grid(_LINES)) for k, key in enumerate(ranges)},
        flow=reactions.rates(grid(_FLOW)),
    )
