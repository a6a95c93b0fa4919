"""Where dispersers land on a given lattice, with its sides and its habitat.

A move that ends beyond a reflecting side, or outside a habitat with a reflecting edge, is
cancelled. One that crosses an absorbing side or edge is death. So the density after dispersal is

    stay(x) u(x) + (the sum over `terms` of the weighted neighbours) + everywhere * sum(u)

inside the habitat. All weights are positive: nothing cancels, so a trough of 1e-30 beside a peak
of 1 keeps its digits, and no round-off colonises empty space.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.space import Space

Array = NDArray[Any]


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
        return int(abs(self.offsets).max())


@dataclass(frozen=True)
class Term:
    """A separable part of a kernel: a weighted sum down each column, then one along the row."""

    column: Taps
    row: Taps


def _folded(chances: Array, axis: int, count: int, periodic: bool) -> Array:
    """Moves longer than the lattice go round a ring; elsewhere they all end beyond the side."""
    moves = np.arange(chances.shape[axis]) - chances.shape[axis] // 2
    reach = count // 2 if periodic else count
    if moves[-1] <= reach:
        return chances
    moves = (moves + reach) % count - reach if periodic else moves.clip(-reach, reach)
    chances = np.moveaxis(chances, axis, 0)
    folded = np.zeros((2 * reach + 1, *chances.shape[1:]))
    np.add.at(folded, moves + reach, chances)
    return np.moveaxis(folded, 0, axis)


class Landing:
    """One population's dispersal. Fields have the shape of the space."""

    def __init__(self, dispersal: Dispersal, space: Space, habitat: Array | None) -> None:
        self._space, self._habitat = space, habitat
        self._grid = (1, *space.shape)[-2:]
        self._mixed = bool(getattr(space, "mixed", False))
        self.fraction = 1.0 if self._mixed else float(dispersal.fraction)
        self.terms: list[Term] = []
        self.everywhere = 0.0
        if self._mixed:
            self.everywhere = 1 / (math.prod(self._grid) if habitat is None else habitat.sum())
        elif dispersal.kernel == "global":
            self.everywhere = self.fraction / math.prod(self._grid)
        elif self.fraction:
            self.terms = self._terms(dispersal)

    def _fold(self, chances: Array, array_axis: int, axis: int) -> Array:
        periodic = self._space.boundary.periodic(axis)
        return _folded(chances, array_axis, self._space.counts[axis], periodic)

    def _terms(self, dispersal: Dispersal) -> list[Term]:
        if len(self._space.shape) == 1:
            row = self._fold(dispersal.chances(1), 0, 0)
            return [Term(Taps.of(np.ones(1)), Taps.of(self.fraction * row))]
        if dispersal.kernel in ("square", "gaussian"):
            row, column = (self._fold(dispersal.chances(1), 0, axis) for axis in (0, 1))
            top = column.max()  # a flat column is then a plain sum
            return [Term(Taps.of(column / top), Taps.of(self.fraction * top * row))]
        chances = self._fold(self._fold(dispersal.chances(2), 1, 0), 0, 1)
        rows = {row.tobytes(): row for row in chances if row.any()}  # equal rows share a term
        return [
            Term(Taps.of((chances == row).all(axis=1) * 1.0), Taps.of(self.fraction * row))
            for row in rows.values()
        ]

    @property
    def reach(self) -> tuple[int, int]:
        """The longest move along y and along x."""
        return (
            max((term.column.reach for term in self.terms), default=0),
            max((term.row.reach for term in self.terms), default=0),
        )

    def _sides(self, axis: int) -> tuple[str, str]:
        return self._space.boundary.sides(axis) if axis < len(self._space.shape) else ("", "")

    def _padded(self, values: Array, beyond: float) -> Array:
        """Grids (..., y, x) with room for every move: wrapped on a ring, and `beyond` elsewhere."""
        for array_axis, reach in enumerate(self.reach):
            widths = [(0, 0)] * values.ndim
            widths[array_axis - 2] = (reach, reach)
            if "periodic" in self._sides(1 - array_axis):
                values = np.pad(values, widths, "wrap")
            else:
                values = np.pad(values, widths, constant_values=beyond)
        return values

    def _weighted(self, padded: Array, direction: int) -> Array:
        """The terms' sum over the patches that movers come from (1) or go to (-1)."""
        (rows, cells), (top, left) = self._grid, self.reach
        total = np.zeros((*padded.shape[:-2], rows, cells))
        for term in self.terms:
            starts = top + direction * term.column.offsets
            columns: Any = sum(
                w * padded[..., y : y + rows, :]
                for y, w in zip(starts, term.column.weights, strict=True)
            )
            for x, w in zip(left + direction * term.row.offsets, term.row.weights, strict=True):
                total += w * columns[..., x : x + cells]
        return total.reshape(*padded.shape[:-2], *self._space.shape)

    @cached_property
    def stay(self) -> float | Array:
        """The share that does not leave its patch, or whose move is cancelled."""
        habitat, barred = self._habitat, np.zeros(self._grid)
        walled = habitat is not None and self._space.habitat.edge == "reflecting"  # type: ignore[union-attr]
        if walled and habitat is not None:
            barred = 1.0 - habitat.reshape(self._grid)
        if self._mixed or not self.terms:
            return 0.0 if self._mixed else 1 - self.fraction + self.everywhere * float(barred.sum())
        if not walled and "reflecting" not in (*self._sides(0), *self._sides(1)):
            return 1 - self.fraction
        barred = self._padded(barred, 1.0)
        for axis, (view, reach) in enumerate(
            zip((barred.T, barred), self.reach[::-1], strict=True)
        ):
            low, high = self._sides(axis)
            view[: reach * (low == "absorbing")] = 0
            view[len(view) - reach * (high == "absorbing") :] = 0
        return 1 - self.fraction + self._weighted(barred, -1)

    def dispersed(self, fields: Array) -> Array:
        """A field, or a stack of them, after one dispersal; by NumPy."""
        axes = tuple(range(-len(self._space.shape), 0))
        moved = self.stay * fields + self.everywhere * fields.sum(axes, keepdims=True)
        grids = fields.reshape(*fields.shape[: axes[0]], *self._grid)
        moved += self._weighted(self._padded(grids, 0.0), 1)
        return moved if self._habitat is None else np.where(self._habitat, moved, 0.0)
