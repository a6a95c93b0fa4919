"""The cells that each of `start.releases` falls in."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from spatialeco.domain import Axis, Grid, Network
from spatialeco.numerics import Flags, Floats, Indices
from spatialeco.spec import Mistake, SimulationSpec
from spatialeco.spec.errors import KeyPath, under

_TIE = 1e-9  # in cells: positions this close are the same, so that round-off favours no side


@dataclass(frozen=True)
class PlacedRelease:
    """A release on the grid. Each of its cells gets an equal part."""

    path: KeyPath
    population: str
    amount: float
    radius: float
    position: tuple[float, ...]  # empty on a network
    cells: Indices  # into a flattened field, in rising order; all are habitat


def _distances(axis: Axis, position: float) -> Floats:
    """From a position to each centre; on a ring, the shorter way round."""
    apart = abs(axis.centres - position)
    return np.minimum(apart, axis.length - apart) if axis.periodic else apart


def _cells(grid: Grid, along: list[Flags]) -> Indices:
    """Those that are chosen along x and along y alike."""
    chosen = np.ix_(*(np.flatnonzero(flags) for flags in reversed(along)))
    return np.ravel(np.ravel_multi_index(chosen, grid.shape))


def _habitable(grid: Grid, cells: Indices) -> Indices:
    return cells if grid.habitat is None else cells[grid.habitat.ravel()[cells]]


def cells_within(grid: Grid, position: tuple[float, ...], radius: float) -> tuple[Indices, Floats]:
    """The cells of the habitat whose centres lie within a radius, and the distance of each."""
    radius += _TIE * min(grid.spacing)
    apart = [_distances(axis, at) for axis, at in zip(grid.axes, position, strict=True)]
    cells = _habitable(grid, _cells(grid, [each <= radius for each in apart]))
    indices = np.unravel_index(cells, grid.shape)[::-1]
    distance = reduce(np.hypot, (each[index] for each, index in zip(apart, indices, strict=True)))
    return cells[distance <= radius], distance[distance <= radius]


def _cells_at(grid: Grid, position: tuple[float, ...]) -> Indices:
    """The cell of the habitat that holds a point, or all on whose border it lies."""
    apart = [_distances(axis, at) for axis, at in zip(grid.axes, position, strict=True)]
    nearest = [d <= d.min() + _TIE * h for d, h in zip(apart, grid.spacing, strict=True)]
    return _habitable(grid, _cells(grid, nearest))


def _on_network(spec: SimulationSpec) -> Iterator[PlacedRelease]:
    assert spec.space
    network = Network(spec)
    for index, release in enumerate(spec.start.releases or ()):
        path, radius = ("start", "releases", index), float(release.radius)
        with under(*path, "at"):
            cells = network.patches_at(spec.space.on_network(release.at or ()), radius)
        cells = cells[:1] if spec.counted and not radius else cells
        yield PlacedRelease(path, release.population, float(release.amount), radius, (), cells)


def placed_releases(spec: SimulationSpec) -> list[PlacedRelease]:
    """Every release. Raises a `Mistake` for one that meets no habitat."""
    if not spec.start.releases:
        return []
    if spec.network:
        return list(_on_network(spec))
    grid, placed = Grid(spec), []
    for index, release in enumerate(spec.start.releases):
        path, position = ("start", "releases", index), release.position(spec.space)
        cells = np.zeros(1, np.intp)
        if grid.axes:
            cells = cells_within(grid, position, release.radius)[0]
            if not cells.size:  # whole individuals are not divided between cells
                cells = _cells_at(grid, position)[-1 if spec.counted else 0 :]
        if not cells.size:
            gap = cells_within(grid, position, math.inf)[1].min()
            raise Mistake(
                (*path, "at"),
                f"this lies outside the habitat, whose nearest cell is {gap:.4g} away; "
                "move it, or give a 'radius' that reaches the habitat",
            )
        amount, radius = float(release.amount), float(release.radius)
        placed.append(PlacedRelease(path, release.population, amount, radius, position, cells))
    return placed
