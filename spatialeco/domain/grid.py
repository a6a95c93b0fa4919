"""A regular grid with no, one or two axes. Fields are indexed ([y,] x)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from spatialeco.domain.base import Domain
from spatialeco.numerics import Array, Flags, Floats, Indices, Undefined
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.dispersal import PatchSpace
from spatialeco.spec.labels import axis_label
from spatialeco.spec.space import AXES, Space

WELL_MIXED, LINE, PLANE = "well-mixed space", "line", "plane"
GRIDS = frozenset({WELL_MIXED, LINE, PLANE})


class NotAGrid(Undefined):
    """Another kind of domain was given to code that covers regular grids only."""


class Side(StrEnum):
    """What happens at an end of an axis, or at the habitat's edge."""

    PERIODIC = "periodic"
    REFLECTING = "reflecting"
    ABSORBING = "absorbing"
    OUTFLOW = "outflow"
    HELD = "held"  # at given densities or fluxes, or in a way that differs between populations


@dataclass(frozen=True, eq=False)
class Axis:
    """The cells along x or y, with the sides at its low and its high end."""

    name: str
    label: str  # what figures call it
    count: int
    spacing: float
    extent: tuple[float, float]
    centres: Floats
    sides: tuple[Side, Side]

    @property
    def length(self) -> float:
        """From one side to the other."""
        return self.count * self.spacing

    @property
    def periodic(self) -> bool:
        """Whether the axis is a ring."""
        return self.sides[0] is Side.PERIODIC

    @property
    def fundamental(self) -> float:
        """The lowest wavenumber that fits: a whole wave round a ring, or half between sides."""
        return (2 if self.periodic else 1) * math.pi / self.length

    @property
    def modes(self) -> int:
        """The highest multiple of `fundamental` that the cells can hold."""
        return self.count // 2 if self.periodic else self.count - 1

    def shifted(self, offset: int) -> Indices:
        """For each cell, the one `offset` further on; -1 where that lies beyond a side."""
        target = np.arange(self.count) + offset
        inside = self.periodic | ((target >= 0) & (target < self.count))
        return np.where(inside, target % self.count, -1)


def _axis(spec: Spec, space: Space, index: int) -> Axis:
    low, high = (
        Side(side) if isinstance(side, str) else Side.HELD for side in space.boundary.sides(index)
    )
    return Axis(
        name=AXES[index],
        label=axis_label(space, index, spec.labels, spec.units),
        count=space.counts[index],
        spacing=space.spacing[index],
        extent=space.extent(index),
        centres=space.centres(index),
        sides=(low, high),
    )


class Grid(Domain):
    """`axes` and `spacing` are in the order x, y; `shape` is in the reverse order."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec if isinstance(spec, SimulationSpec) else None
        if self._spec and self._spec.network:
            raise NotAGrid("this needs a regular grid, but the space is a network")
        space = self._spec.space if self._spec else None
        self.axes = tuple(_axis(spec, space, k) for k in range(len(space.counts))) if space else ()
        self.kind = (WELL_MIXED, LINE, PLANE)[len(self.axes)]
        self.shape = tuple(axis.count for axis in reversed(self.axes))
        self.spacing = tuple(axis.spacing for axis in self.axes)
        self.cell_size = math.prod(self.spacing)
        self.edge = Side(space.habitat.edge) if space and space.habitat else None
        if self.edge is None and self._spec and self._spec.has_gaps:
            self.edge = Side.REFLECTING
        self.georeference = space.georeference if space else None  # with space.like
        self.has_lengths = bool(space and space.has_lengths)  # if not, the cells are patches
        self.mixed = isinstance(space, PatchSpace) and space.mixed  # moves end in any site

    @cached_property
    def habitat(self) -> Flags | None:
        """Which cells can hold life, or None if all can. `edge` says what happens at its edge."""
        return self._spec.habitat() if self._spec else None

    @property
    def features(self) -> dict[str, str]:
        """The kinds of side that the grid has, and a habitat that follows from its map."""
        sides = (side for axis in self.axes for side in axis.sides)
        gaps = self._spec is not None and self._spec.has_gaps
        habitat = {"habitat": "the map of space.like has cells without data"} if gaps else {}
        return habitat | {f"{side} side": f"the space has a side that is {side}" for side in sides}

    def places(self) -> dict[str, Array]:
        """The values of x, y and each map, broadcastable to `shape`."""
        return self._spec.place_values() if self._spec else {}

    def position(self, index: tuple[int, ...]) -> str:
        """The coordinates of a cell's centre, in words."""
        along = zip(self.axes, reversed(index), strict=True)
        return ", ".join(f"{axis.name} = {axis.centres[i]:.6g}" for axis, i in along)

    def dimensions(self) -> dict[str, Array]:
        """The centres of the cells along [y and] x."""
        return {axis.name: axis.centres for axis in reversed(self.axes)}

    def cell_at(self, position: tuple[float, ...]) -> tuple[int, ...]:
        """The index ([y,] x) of the cell that holds a position (x[, y])."""
        return self._spec.space.cell_at(position) if self._spec and self._spec.space else ()

    def sides(self, axis: int) -> tuple[Side, Side]:
        """The low and the high side along x (0) or y (1). An axis that is missing reflects."""
        return self.axes[axis].sides if axis < len(self.axes) else (Side.REFLECTING,) * 2

    def periodic(self, axis: int) -> bool:
        """Whether x (0) or y (1) is a ring."""
        return self.sides(axis)[0] is Side.PERIODIC

    def neighbours(self, axis: int, offset: int) -> Indices:
        """A field of the flat index of the cell `offset` along an axis; -1 beyond a side."""
        target = self.axes[axis].shifted(offset)
        cells = np.arange(self.cells).reshape(self.shape).take(target, axis=-1 - axis)
        return np.where(target.reshape(-1, *[1] * axis) >= 0, cells, -1)

    def padded(self, planes: Array, reach: Sequence[int], beyond: float) -> Array:
        """Arrays (..., y, x) with a margin along y and x: wrapped on a ring, else `beyond`."""
        for axis, margin in zip((1, 0), reach, strict=True):
            widths = [(0, 0)] * planes.ndim
            widths[-1 - axis] = (margin, margin)
            if self.periodic(axis):
                planes = np.pad(planes, widths, "wrap")
            else:
                planes = np.pad(planes, widths, constant_values=beyond)
        return planes
