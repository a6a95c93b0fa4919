"""Where a move lands: the kernel's offset, then the sides, then the habitat."""

import math
from typing import NamedTuple

import numpy as np

from spatialeco.domain import Grid, Side
from spatialeco.domain.dispersal import move_chances
from spatialeco.jit.cache import inlined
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
    offsets: Array  # by entry: along x, along y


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


def move_table(model: Model[IbmSpec]) -> MoveTable:
    """The tables that `landing` reads, once they have been through `bare`."""
    spec, grid, first, fractions = model.spec, model.grid, [0], []
    cumulative, guide, offsets = [np.zeros(0)], [np.zeros(0, int)], [np.zeros((0, 2), int)]
    for population in spec.model.populations:
        dispersal, size = spec.dispersal_of(population), 0
        everyone = grid.mixed and spec.discrete
        fractions.append(1.0 if everyone or dispersal is None else float(dispersal.fraction))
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
        fraction=np.array(fractions),
        first=np.array(first, np.int64),
        cumulative=np.concatenate(cumulative),
        guide=np.concatenate(guide).astype(np.int32),
        offsets=np.concatenate(offsets).astype(np.int32),
    )


@inlined
def _side_crossed(position: int, size: int, low: int, high: int) -> int:
    return low if position < 0 else high if position >= size else _PERIODIC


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
    if size == 0:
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
