"""Where dispersers land on a given lattice, with its sides and its habitat.

A move that ends beyond a reflecting side, or outside a habitat with a reflecting edge, is
cancelled. One that crosses an absorbing side or edge is death. So the density after dispersal is

    stay(x) u(x) + (the sum over `terms` of the weighted neighbours) + everywhere * sum(u)

inside the habitat. All weights are positive: nothing cancels, so a trough of 1e-30 beside a peak
of 1 keeps its digits, and no round-off colonises empty space. A kernel that is too wide for `terms`
has a `convolution` in their place, which keeps the same promises.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from spatialeco import formula
from spatialeco.domain.base import Domain
from spatialeco.domain.grid import Axis, Grid, Side
from spatialeco.domain.network import Network
from spatialeco.domain.patch_dispersal import PatchLanding
from spatialeco.domain.profiles import Shape
from spatialeco.numerics import Array, Floats
from spatialeco.spec.dispersal import Dispersal

if TYPE_CHECKING:
    from spatialeco.domain.convolution import Convolution

_MOST_TAPS = 1_500  # in `terms`, for a table; more are cheaper as a convolution
_MOST_CELLS = 81  # of a formula's weights in `terms`: its tails are not cut, so it is dearer


def shape_of(dispersal: Dispersal, grid: Grid) -> Shape | None:
    """The function of distance that gives the kernel's weights; None for one that is a table."""
    if (tree := dispersal.shape) is None or dispersal.is_table(grid.has_lengths):
        return None
    evaluate = formula.evaluator([tree])
    return Shape(lambda distance: evaluate({"distance": distance})[0], grid)


def move_chances(dispersal: Dispersal, grid: Grid) -> Floats:
    """The chance of each move ([y,] x) about the centre, for any kernel but `global`."""
    shape = shape_of(dispersal, grid)
    return np.maximum(shape.chances, 0) if shape else dispersal.chances(grid.spacing)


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
        self._dispersal, self._grid = dispersal, grid
        self.fraction = 1.0 if grid.mixed else float(dispersal.fraction)
        self.terms: list[SeparableTerm] = []
        self.everywhere = 0.0
        self.wide = False  # whether there is a `convolution` in place of the terms
        if grid.mixed:
            self.everywhere = 1 / len(grid.sites)
        elif dispersal.kernel == "global":
            self.everywhere = self.fraction / grid.cells
        elif self.fraction:
            table = dispersal.is_table(grid.has_lengths)
            parts = self._separated() if table or self.chances.size <= _MOST_CELLS else []
            self.wide = not 0 < sum(np.count_nonzero(row) for _, row in parts) <= _MOST_TAPS
            if not self.wide:
                self.terms = [SeparableTerm(Taps.of(column), Taps.of(row)) for column, row in parts]

    @cached_property
    def chances(self) -> Floats:
        """Of each move ([y,] x) about the centre, for one who leaves by a kernel with offsets.

        They are wrapped round a ring. Elsewhere, a move as long as the axis stands for longer ones.
        """
        chances = move_chances(self._dispersal, self._grid)
        for index, axis in enumerate(self._grid.axes):
            chances = _folded(chances, chances.ndim - 1 - index, axis)
        return chances

    def _separated(self) -> list[tuple[Array, Array]]:
        dispersal, axes = self._dispersal, self._grid.axes
        if len(axes) == 1:
            return [(np.ones(1), self.fraction * self.chances)]
        if dispersal.kernel in ("square", "gaussian") and dispersal.is_table(
            self._grid.has_lengths
        ):
            row, column = (_folded(dispersal.chances([a.spacing]), 0, a) for a in axes)
            top = column.max()  # a flat column is then a plain sum
            return [(column / top, self.fraction * top * row)]
        chances = self.chances
        rows = {row.tobytes(): row for row in chances if row.any()}  # equal rows share a term
        return [((chances == row).all(axis=1) * 1.0, self.fraction * row) for row in rows.values()]

    def _convolution(self, chances: Floats) -> "Convolution":
        from spatialeco.domain.convolution import Convolution

        return Convolution(self.fraction * chances, self._grid)

    @cached_property
    def convolution(self) -> "Convolution":
        """A function from a field to those who arrive in each cell."""
        return self._convolution(self.chances)

    @cached_property
    def _backwards(self) -> "Convolution":
        flipped = np.flip(self.chances)
        return self.convolution if (flipped == self.chances).all() else self._convolution(flipped)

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
        if grid.mixed or not (self.terms or self.wide):
            return 0.0 if grid.mixed else 1 - self.fraction + self.everywhere * float(barred.sum())
        if Side.REFLECTING not in (grid.edge, *(side for a in grid.axes for side in a.sides)):
            return 1 - self.fraction
        if self.wide:
            return 1 - self.fraction + self._cancelled()
        barred = grid.padded(barred, self.reach, 1.0)
        for axis, view, reach in zip(grid.axes, (barred.T, barred), self.reach[::-1], strict=False):
            low, high = axis.sides
            view[: reach * (low is Side.ABSORBING)] = 0
            view[len(view) - reach * (high is Side.ABSORBING) :] = 0
        return 1 - self.fraction + self._weighted(barred, -1)

    def _short_of(self, kinds: set[Side]) -> Floats:
        """For each cell, the chance that a move from it passes no side of these kinds."""
        sums = self.chances
        for axis in self._grid.axes:  # each turn sums the last axis, and puts it first
            cells, width = np.arange(axis.count), sums.shape[-1]
            low = (width // 2 - cells).clip(0) * (axis.sides[0] in kinds)
            high = width - (width // 2 - cells[::-1]).clip(0) * (axis.sides[1] in kinds)
            running = np.pad(sums.cumsum(axis=-1), [(0, 0)] * (sums.ndim - 1) + [(1, 0)])
            sums = np.moveaxis(running[..., high] - running[..., low], -1, 0)
        return sums

    def _cancelled(self) -> Floats:
        """For a wide kernel: all who leave and survive, but for those who land."""
        if self._grid.edge is Side.REFLECTING:
            landed = self._backwards(np.ones(()), tails=False)
        else:
            landed = self.fraction * self._short_of({Side.ABSORBING, Side.REFLECTING})
        return np.maximum(self.fraction * self._short_of({Side.ABSORBING}) - landed, 0)

    def _moved(self, fields: Array, direction: int, tails: bool) -> Array:
        grid = self._grid
        axes = tuple(range(-len(grid.axes), 0))
        moved = self.stay * fields + self.everywhere * fields.sum(axes, keepdims=True)
        if self.wide:
            convolution = self.convolution if direction > 0 else self._backwards
            for index in np.ndindex(fields.shape[: axes[0]]):
                moved[index] += convolution(fields[index], tails)
        else:
            planes = fields.reshape(*fields.shape[: axes[0]], *grid.as_plane)
            moved += self._weighted(grid.padded(planes, self.reach, 0.0), direction)
        return moved if grid.habitat is None else np.where(grid.habitat, moved, 0.0)

    def dispersed(self, fields: Array, tails: bool = True) -> Array:
        """A field, or a stack of them, after one dispersal. `tails` is as for a `Convolution`."""
        return self._moved(fields, 1, tails)

    def matrix(self) -> Floats:
        """`dispersed` as a matrix (to, from) between the sites of the habitat, if they are few."""
        grid = self._grid
        matrix = np.diag(grid.on_sites(self.stay)) + self.everywhere
        if not (self.terms or self.wide):
            return matrix
        moves = np.zeros([2 * count - 1 for count in grid.shape])  # from 1 - count to count - 1
        offsets = []
        for axis, width in zip(grid.axes[::-1], self.chances.shape, strict=True):
            offset = np.arange(width) - width // 2
            offsets.append(offset % axis.count if axis.periodic else offset)
        reached = [abs(offset) < count for offset, count in zip(offsets, grid.shape, strict=True)]
        kept = [offset[within] for offset, within in zip(offsets, reached, strict=True)]
        np.add.at(moves, np.ix_(*kept), self.chances[np.ix_(*reached)])
        between = [
            (at[:, None] - at) % axis.count if axis.periodic else at[:, None] - at
            for at, axis in zip(
                np.unravel_index(grid.sites, grid.shape), grid.axes[::-1], strict=True
            )
        ]
        return matrix + self.fraction * moves[tuple(between)]

    def gathered(self, fields: Array, tails: bool = True) -> Array:
        """The transpose of `dispersed`: for each cell, the mean of a field where its own end up."""
        return self._moved(fields, -1, tails)


AnyLanding = Landing | PatchLanding


def landing_on(dispersal: Dispersal, domain: Domain) -> AnyLanding:
    """One population's dispersal, on a grid or on a network."""
    if isinstance(domain, Network):
        return PatchLanding(dispersal, domain)
    assert isinstance(domain, Grid)
    return Landing(dispersal, domain)
