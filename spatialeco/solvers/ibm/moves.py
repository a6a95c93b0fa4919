"""Where a move lands: the kernel's offset, then the sides, then the habitat.

On a network each patch has a table of its own, whose entries are the patches that are reached.
"""

import math
from typing import NamedTuple

import numpy as np

from spatialeco.domain import Grid, Network, Side
from spatialeco.domain.dispersal import move_chances
from spatialeco.domain.patch_dispersal import PatchLanding
from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.random import State, uniform
from spatialeco.jit.records import ahead, signed
from spatialeco.jit.samplers import guide_table, guided_choice
from spatialeco.model import Model
from spatialeco.numerics import Array
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.kinds.ibm import IbmSpec

LOST = -1  # in place of a patch
_PERIODIC, _REFLECTING, _ABSORBING, _NO_EDGE = range(4)  # at a corner the later one acts
_EDGES = {Side.PERIODIC: _PERIODIC, Side.REFLECTING: _REFLECTING, Side.ABSORBING: _ABSORBING}


class MoveTable(NamedTuple):
    """The grid, and a dispersal kernel for each population. Patches are numbered row by row."""

    columns: int
    rows: int
    sides: Array  # left, right, bottom, top
    habitat_edge: int
    habitable: Array  # by patch, if there is a habitat
    homes: Array  # the patches of the habitat, if there is one
    home_count: int  # how many patches a global move can land in
    fraction: Array  # by kernel
    first: Array  # by kernel, and one more: where its entries start. A global kernel has none.
    cumulative: Array  # by entry: the chance so far, times the number of entries
    guide: Array  # the guide table of each kernel in turn
    offsets: Array  # by entry: along x, along y. On a network: the patch.
    routes: Array  # by kernel: where in `first` those of each patch of a network follow, or 0


def _drawable(dispersal: Dispersal, grid: Grid) -> Array:
    """The chance of each move, without the end of a tail that no random number could reach."""
    chances = move_chances(dispersal, grid)
    if dispersal.is_table(grid.has_lengths):
        return chances
    return np.where(chances > 1e-18 * chances.max(), chances, 0.0)


def _entries(chances: Array) -> tuple[Array, Array]:
    chances = np.atleast_2d(chances)
    y, x = np.nonzero(chances)
    relative = np.cumsum(chances[y, x] / chances.max())  # whole numbers, for a flat kernel
    cumulative = relative * (len(x) / relative[-1])
    cumulative[-1] = math.inf
    return cumulative, np.stack([x - chances.shape[1] // 2, y - chances.shape[0] // 2], axis=1)


def _fractions(model: Model[IbmSpec]) -> Array:
    spec = model.spec
    dispersals = map(spec.dispersal_of, spec.model.populations)
    everyone = model.domain.mixed and spec.discrete
    return np.array([1.0 if everyone or not each else float(each.fraction) for each in dispersals])


@compiled
def _guide_routes(first: Array, cumulative: Array, guide: Array) -> None:
    """Turn each patch's chances, in place, into what `_entries` and `guide_table` give."""
    for patch in range(len(first) - 1):
        start, size, total = first[patch], first[patch + 1] - first[patch], 0.0
        for entry in range(start, start + size):
            total += cumulative[entry]
            cumulative[entry] = total * size
        cumulative[start + size - 1], entry = math.inf, start
        for level in range(size):
            while cumulative[entry] <= level:
                entry += 1
            guide[start + level] = entry


def _on_network(model: Model[IbmSpec], network: Network) -> MoveTable:
    dispersals = [model.spec.dispersal_of(each) for each in model.spec.model.populations]
    kernels, routes = len(dispersals), dict[Dispersal | None, int]()
    sizes, chances, goals = [np.zeros(kernels + 1, int)], [np.zeros(0)], [np.zeros(0, np.int32)]
    for dispersal in dict.fromkeys(dispersals):
        if dispersal and (ways := PatchLanding(dispersal, network)).wide:
            routes[dispersal] = kernels + len(routes) * network.cells
            sizes.append(np.diff(ways.chances.indptr))
            chances.append(ways.chances.data)
            goals.append(ways.chances.indices.astype(np.int32, copy=False))
    first, cumulative = np.cumsum(np.concatenate(sizes), dtype=np.int64), np.concatenate(chances)
    guide = np.empty(len(cumulative), np.int32)
    _guide_routes(first[kernels:], cumulative, guide)
    return MoveTable(
        columns=network.cells,
        rows=1,
        sides=np.full(4, _REFLECTING, np.int64),
        habitat_edge=_NO_EDGE,
        habitable=np.zeros(0, np.uint8),
        homes=np.zeros(0, np.int32),
        home_count=network.cells,
        fraction=_fractions(model),
        first=first,
        cumulative=cumulative,
        guide=guide,
        offsets=np.concatenate(goals),
        routes=np.array([routes.get(each, 0) for each in dispersals], np.int64),
    )


def move_table(model: Model[IbmSpec]) -> MoveTable:
    """The tables that `landing` reads, once they have been through `bare`."""
    if isinstance(model.domain, Network):
        return _on_network(model, model.domain)
    spec, grid, first = model.spec, model.grid, [0]
    cumulative, guide, offsets = [np.zeros(0)], [np.zeros(0, int)], [np.zeros((0, 2), int)]
    for population in spec.model.populations:
        dispersal, size = spec.dispersal_of(population), 0
        if grid.axes and dispersal and dispersal.kernel != "global" and not grid.mixed:
            chances, steps = _entries(_drawable(dispersal, grid))
            size = len(chances)
            cumulative.append(chances)
            guide.append(first[-1] + guide_table(chances, size))
            offsets.append(steps)
        first.append(first[-1] + size)
    (rows, columns), habitat = grid.as_plane, grid.habitat
    habitable = np.zeros(0, np.uint8) if habitat is None else habitat.ravel().astype(np.uint8)
    homes = np.flatnonzero(habitable).astype(np.int32)
    return MoveTable(
        columns=columns,
        rows=rows,
        sides=np.array([_EDGES[side] for axis in (0, 1) for side in grid.sides(axis)], np.int64),
        habitat_edge=_EDGES[grid.edge] if grid.edge else _NO_EDGE,
        habitable=habitable,
        homes=homes,
        home_count=len(homes) if grid.mixed and len(homes) else grid.cells,
        fraction=_fractions(model),
        first=np.array(first, np.int64),
        cumulative=np.concatenate(cumulative),
        guide=np.concatenate(guide).astype(np.int32),
        offsets=np.concatenate(offsets).astype(np.int32).ravel(),
        routes=np.zeros(len(first) - 1, np.int64),
    )


@inlined
def _side_crossed(position: int, size: int, low: int, high: int) -> int:
    return low if position < 0 else high if position >= size else _PERIODIC


@inlined
def _along_route(moves: MoveTable, route: int, chance: float) -> int:
    first, end = moves.first[route], moves.first[route + 1]
    entry = guided_choice(ahead(moves.guide, first), moves.cumulative, chance * (end - first))
    return signed(moves.offsets[entry])


@inlined
def landing(moves: MoveTable, kernel: int, patch: int, rng: State) -> tuple[int, State]:
    """The patch that one mover reaches, or LOST. A reflecting side cancels the move."""
    if moves.fraction[kernel] < 1:
        chance, rng = uniform(rng)
        if chance >= moves.fraction[kernel]:
            return patch, rng
    chance, rng = uniform(rng)
    first = moves.first[kernel]
    size = moves.first[kernel + 1] - first
    if size == 0 and moves.routes[kernel]:
        reached = _along_route(moves, moves.routes[kernel] + patch, chance)
    elif size == 0:
        reached = int(chance * moves.home_count)
        if moves.home_count < moves.rows * moves.columns:
            reached = moves.homes[reached]
    else:
        entry = guided_choice(ahead(moves.guide, first), moves.cumulative, chance * size)
        row = signed(np.uint32(np.uint32(patch) // np.uint32(moves.columns)))
        x = patch - row * moves.columns + moves.offsets[2 * entry]
        y = row + moves.offsets[2 * entry + 1]
        if (x | y | (moves.columns - 1 - x) | (moves.rows - 1 - y)) < 0:
            along = _side_crossed(x, moves.columns, moves.sides[0], moves.sides[1])
            side = max(along, _side_crossed(y, moves.rows, moves.sides[2], moves.sides[3]))
            if side != _PERIODIC:
                return (LOST if side == _ABSORBING else patch), rng
            x, y = x % moves.columns, y % moves.rows
        reached = y * moves.columns + x
    if moves.habitat_edge != _NO_EDGE and not moves.habitable[reached]:
        return (LOST if moves.habitat_edge == _ABSORBING else patch), rng
    return reached, rng
