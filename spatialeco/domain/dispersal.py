"""Where dispersers land on a given lattice, with its sides and its habitat.

A move that ends beyond a reflecting side, or outside a habitat with a reflecting edge, is
cancelled. One that crosses an absorbing side or edge is death. So the density after dispersal is

    stay(x) u(x) + (the sum over `terms` of the weighted neighbours) + everywhere * sum(u)

inside the habitat. All weights are positive: nothing cancels, so a trough of 1e-30 beside a peak
of 1 keeps its digits, and no round-off colonises empty space.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from spatialeco.domain.grid import Axis, Grid, Side
from spatialeco.numerics import Array
from spatialeco.spec.dispersal import Dispersal


@dataclass(frozen=True)
class Taps:
    """Weights along one axis. An offset leads from a patch to the one its arrivals come from."""

    offsets: Array
    weights: Array

    @classmethod
    def of(cls, chances: Array) -> "Taps":
        """From the chance of each move, indexed about the centre."""
        moves = np.flatnonzero(chances)[::-1]
        return cls(len(chances) // 2 - moves, chances[moves])

    @property
    def reach(self) -> int:
        """The longest move."""
        return int(abs(self.offsets).max())


@dataclass(frozen=True)
class SeparableTerm:
    """A separable part of a kernel: a weighted sum down each column, then one along the row."""

    column: Taps
    row: Taps


def _folded(chances: Array, axis: int, along: Axis) -> Array:
    """Moves longer than the lattice go round a ring; elsewhere they all end beyond the side."""
    moves = np.arange(chances.shape[axis]) - chances.shape[axis] // 2
    count, periodic = along.count, along.periodic
    reach = count // 2 if periodic else count
    if moves[-1] <= reach:
        return chances
    moves = (moves + reach) % count - reach if periodic else moves.clip(-reach, reach)
    chances = np.moveaxis(chances, axis, 0)
    folded = np.zeros((2 * reach + 1, *chances.shape[1:]))
    np.add.at(folded, moves + reach, chances)
    return np.moveaxis(folded, 0, axis)


class Landing:
    """One population's dispersal. Fields have the shape of the grid."""

    def __init__(self, dispersal: Dispersal, grid: Grid) -> None:
        self._grid = grid
        self.fraction = 1.0 if grid.mixed else float(dispersal.fraction)
        self.terms: list[SeparableTerm] = []
        self.everywhere = 0.0
        if grid.mixed:
            self.everywhere = 1 / len(grid.sites)
        elif dispersal.kernel == "global":
            self.everywhere = self.fraction / grid.cells
        elif self.fraction:
            parts = self._separated(dispersal)
            self.terms = [SeparableTerm(Taps.of(column), Taps.of(row)) for column, row in parts]

    def _separated(self, dispersal: Dispersal) -> list[tuple[Array, Array]]:
        axes = self._grid.axes
        if len(axes) == 1:
            return [(np.ones(1), self.fraction * _folded(dispersal.chances(1), 0, axes[0]))]
        if dispersal.kernel in ("square", "gaussian"):
            row, column = (_folded(dispersal.chances(1), 0, axis) for axis in axes)
            top = column.max()  # a flat column is then a plain sum
            return [(column / top, self.fraction * top * row)]
        chances = _folded(_folded(dispersal.chances(2), 1, axes[0]), 0, axes[1])
        rows = {row.tobytes(): row for row in chances if row.any()}  # equal rows share a term
        return [((chances == row).all(axis=1) * 1.0, self.fraction * row) for row in rows.values()]

    @property
    def reach(self) -> tuple[int, int]:
        """The longest move along y and along x."""
        return (
            max((term.column.reach for term in self.terms), default=0),
            max((term.row.reach for term in self.terms), default=0),
        )

    def _weighted(self, padded: Array, direction: int) -> Array:
        """The terms' sum over the patches that movers come from (1) or go to (-1)."""
        (rows, cells), (top, left) = self._grid.as_plane, self.reach
        total = np.zeros((*padded.shape[:-2], rows, cells))
        for term in self.terms:
            down = zip(top + direction * term.column.offsets, term.column.weights, strict=True)
            columns = reduce(np.add, (w * padded[..., y : y + rows, :] for y, w in down))
            for x, w in zip(left + direction * term.row.offsets, term.row.weights, strict=True):
                total += w * columns[..., x : x + cells]
        return total.reshape(*padded.shape[:-2], *self._grid.shape)

    @cached_property
    def stay(self) -> float | Array:
        """The share that does not leave its patch, or whose move is cancelled."""
        grid, barred = self._grid, np.zeros(self._grid.as_plane)
        if grid.habitat is not None and grid.edge is Side.REFLECTING:
            barred[~grid.habitat.reshape(grid.as_plane)] = 1.0
        if grid.mixed or not self.terms:
            return 0.0 if grid.mixed else 1 - self.fraction + self.everywhere * float(barred.sum())
        if Side.REFLECTING not in (grid.edge, *(side for a in grid.axes for side in a.sides)):
            return 1 - self.fraction
        barred = grid.padded(barred, self.reach, 1.0)
        for axis, view, reach in zip(grid.axes, (barred.T, barred), self.reach[::-1], strict=False):
            low, high = axis.sides
            view[: reach * (low is Side.ABSORBING)] = 0
            view[len(view) - reach * (high is Side.ABSORBING) :] = 0
        return 1 - self.fraction + self._weighted(barred, -1)

    def dispersed(self, fields: Array) -> Array:
        """A field, or a stack of them, after one dispersal; by NumPy."""
        grid = self._grid
        axes = tuple(range(-len(grid.axes), 0))
        moved = self.stay * fields + self.everywhere * fields.sum(axes, keepdims=True)
        planes = fields.reshape(*fields.shape[: axes[0]], *grid.as_plane)
        moved += self._weighted(grid.padded(planes, self.reach, 0.0), 1)
        return moved if grid.habitat is None else np.where(grid.habitat, moved, 0.0)
