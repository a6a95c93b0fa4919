"""What every kind of domain offers to solvers, theory and measurements."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spatialeco.numerics import Array, Flags, Floats, Indices


class Domain(ABC):
    """A set of cells. A *field* has one value for each, and the *sites* are those of habitat."""

    kind: str  # the name under which theory entries and measurements say that they cover it
    shape: tuple[int, ...]  # of a field
    cell_size: float  # the length or area that turns a density into an amount
    mixed = False  # whether moves end in any site, as in the well-mixed control

    @property
    @abstractmethod
    def habitat(self) -> Flags | None:
        """Which cells can hold life, or None if all can."""

    @property
    @abstractmethod
    def features(self) -> dict[str, str]:
        """Terms that the domain adds to a model, each with words that say how it is used."""

    @abstractmethod
    def places(self) -> dict[str, Array]:
        """The coordinates and maps that formulas may name, each broadcastable to `shape`."""

    @abstractmethod
    def position(self, index: tuple[int, ...]) -> str:
        """Words for the cell at an index of a field, such as 'x = 2.5, y = 1'."""

    @abstractmethod
    def dimensions(self) -> dict[str, Array]:
        """The name of each dimension of a field, in order, and the coordinates along it."""

    @abstractmethod
    def cell_at(self, position: tuple[float, ...]) -> tuple[int, ...]:
        """The index into a field of the cell that holds a position."""

    @property
    def cells(self) -> int:
        """How many cells there are, with those outside the habitat."""
        return math.prod(self.shape)

    @property
    def as_plane(self) -> tuple[int, int]:
        """The rows of a field, and the cells in each. One dimension is a row, and none a cell."""
        rows, cells = (1, 1, *self.shape)[-2:]
        return rows, cells

    def periodic(self, axis: int) -> bool:
        """Whether the rows of `as_plane` (0), or its columns (1), close into rings."""
        return False

    @cached_property
    def sites(self) -> Indices:
        """The cells of the habitat, as indices into a flattened field."""
        return np.arange(self.cells) if self.habitat is None else np.flatnonzero(self.habitat)

    def on_sites(self, values: ArrayLike) -> Array:
        """What broadcasts to a field, as one value for each site."""
        return np.broadcast_to(values, self.shape).ravel()[self.sites]

    def on_cells(self, values: Floats) -> Floats:
        """One value for each site as a field, with 0 outside the habitat."""
        field = np.zeros(self.cells)
        field[self.sites] = values
        return field.reshape(self.shape)
