"""Where a move lands: the kernel's offset, then the sides, then the habitat."""

import math
from typing import Any, NamedTuple

import numpy as np

from spatialeco.jit.cache import inlined
from spatialeco.jit.random import State, uniform
from spatialeco.numerics import Array
from spatialeco.solvers.ibm.pointers import pointer
from spatialeco.spec.kinds.ibm import IbmSpec

LOST = -1  # in place of a patch
_PERIODIC, _REFLECTING, _ABSORBING, _NO_EDGE = range(4)  # at a corner the later one acts
_EDGES = {"periodic": _PERIODIC, "reflecting": _REFLECTING, "absorbing": _ABSORBING}


class Moves(NamedTuple):
    """The lattice, and a kernel for each population. Patches are numbered row by row."""

    columns: int
    rows: int
    sides: Any  # left, right, bottom, top
    habitat_edge: int
    habitable: Any  # by patch, if there is a habitat
    homes: Any  # the patches of the habitat, if there is one
    home_count: int  # how many patches a global move can land in
    fraction: Any  # by kernel
    first: Any  # by kernel, and one more: where its entries start. A global kernel has none.
    cumulative: Any  # by entry: the chance so far, times the number of entries
    guide: Any  # at n, the first entry whose `cumulative` exceeds n
    offsets: Any  # by entry: along x, along y


def _entries(chances: Array) -> tuple[Array, Array]:
    chances = np.atleast_2d(chances)
    y, x = np.nonzero(chances)
    relative = np.cumsum(chances[y, x] / chances.max())  # whole numbers, for a flat kernel
    cumulative = relative * (len(x) / relative[-1])
    cumulative[-1] = math.inf
    return cumulative, np.stack([x - chances.shape[1] // 2, y - chances.shape[0] // 2], axis=1)


def plan_moves(spec: IbmSpec) -> Moves:
    first, fractions = [0], []
    cumulative, guide, offsets = [np.zeros(0)], [np.zeros(0, int)], [np.zeros((0, 2), int)]
    for population in spec.model.populations:
        dispersal, size = spec.dispersal_of(population), 0
        everyone = spec.mixed and spec.discrete
        fractions.append(1.0 if everyone or dispersal is None else float(dispersal.fraction))
        if spec.space and dispersal and dispersal.kernel != "global" and not spec.mixed:
            chances, steps = _entries(dispersal.chances(len(spec.shape)))
            size = len(chances)
            cumulative.append(chances)
            guide.append(first[-1] + np.searchsorted(chances, np.arange(size), side="right"))
            offsets.append(steps)
        first.append(first[-1] + size)
    rows, columns = (1, 1, *spec.shape)[-2:]
    space, habitat = spec.space, spec.habitat()
    sides = [_EDGES[s] for axis in (0, 1) for s in space.boundary.sides(axis)] if space else []
    habitable = np.zeros(0, np.uint8) if habitat is None else habitat.ravel().astype(np.uint8)
    homes = np.flatnonzero(habitable).astype(np.int32)
    return Moves(
        columns=columns,
        rows=rows,
        sides=np.array(sides, np.int64),
        habitat_edge=_EDGES[space.habitat.edge] if space and space.habitat else _NO_EDGE,
        habitable=habitable,
        homes=homes,
        home_count=len(homes) if spec.mixed and len(homes) else rows * columns,
        fraction=np.array(fractions),
        first=np.array(first, np.int64),
        cumulative=np.concatenate(cumulative),
        guide=np.concatenate(guide).astype(np.int32),
        offsets=np.concatenate(offsets).astype(np.int16),
    )


@inlined
def with_pointers(m: Moves) -> Moves:
    """The form that `landing` takes."""
    return Moves(
        m.columns,
        m.rows,
        pointer(m.sides),
        m.habitat_edge,
        pointer(m.habitable),
        pointer(m.homes),
        m.home_count,
        pointer(m.fraction),
        pointer(m.first),
        pointer(m.cumulative),
        pointer(m.guide),
        pointer(m.offsets),
    )


@inlined
def _side_crossed(position: int, size: int, low: int, high: int) -> int:
    return low if position < 0 else high if position >= size else _PERIODIC


@inlined
def landing(moves: Moves, kernel: int, patch: int, rng: State) -> tuple[int, State]:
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
        chance *= size
        entry = np.int64(moves.guide[first + int(chance)])
        while moves.cumulative[entry] <= chance:
            entry += 1
        row = np.int64(np.uint32(np.uint32(patch) // np.uint32(moves.columns)))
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
