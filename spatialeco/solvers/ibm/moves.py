"""Where a move lands: the kernel's offset, then the sides, then the habitat."""

import math
from typing import Any, NamedTuple

import numpy as np

from spatialeco.jit.cache import inlined
from spatialeco.jit.random import State, uniform
from spatialeco.solvers.base import Array
from spatialeco.solvers.ibm.pointers import pointer
from spatialeco.spec.kinds.ibm import IbmSpec

LOST = -1  # in place of a patch
_PERIODIC, _REFLECTING, _ABSORBING, _NO_EDGE = range(4)
_EDGES = {"periodic": _PERIODIC, "reflecting": _REFLECTING, "absorbing": _ABSORBING}


class Moves(NamedTuple):
    """The lattice, and a kernel for each population. Patches are numbered row by row."""

    columns: int
    rows: int
    sides: Any  # left, right, bottom, top
    habitat_edge: int
    habitable: Any  # by patch, if there is a habitat
    homes: Any  # the patches of the habitat, if there is one
    home_count: int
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
        home_count=len(homes) or rows * columns,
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
def _folded(position: int, size: int, low: int, high: int) -> int:
    """A position brought back inside one axis. A reflecting side is a mirror."""
    while position < 0 or position >= size:
        side = low if position < 0 else high
        if side == _ABSORBING:
            return LOST
        if side == _PERIODIC:
            return position % size
        position = -1 - position if position < 0 else 2 * size - 1 - position
    return position


@inlined
def landing(moves: Moves, kernel: int, patch: int, rng: State) -> tuple[int, State]:
    """The patch that one mover reaches, or LOST."""
    if moves.fraction[kernel] < 1:
        chance, rng = uniform(rng)
        if chance >= moves.fraction[kernel]:
            return patch, rng
    chance, rng = uniform(rng)
    first = moves.first[kernel]
    size = moves.first[kernel + 1] - first
    if size == 0:
        home = int(chance * moves.home_count)
        return (home if moves.habitat_edge == _NO_EDGE else int(moves.homes[home])), rng
    chance *= size
    entry = int(moves.guide[first + int(chance)])
    while moves.cumulative[entry] <= chance:
        entry += 1
    row = int(np.uint32(np.uint32(patch) // np.uint32(moves.columns)))
    x = patch - row * moves.columns + moves.offsets[2 * entry]
    y = row + moves.offsets[2 * entry + 1]
    if (x | y | (moves.columns - 1 - x) | (moves.rows - 1 - y)) < 0:
        x = _folded(x, moves.columns, moves.sides[0], moves.sides[1])
        y = _folded(y, moves.rows, moves.sides[2], moves.sides[3])
        if x == LOST or y == LOST:
            return LOST, rng
    reached = y * moves.columns + x
    if moves.habitat_edge != _NO_EDGE and not moves.habitable[reached]:
        return (LOST if moves.habitat_edge == _ABSORBING else patch), rng
    return reached, rng
