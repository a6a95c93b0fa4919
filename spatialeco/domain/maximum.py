"""max_over(u, f): the highest value of u among the cells at which f(distance) is above 0."""

from dataclasses import dataclass

import numpy as np

from spatialeco.domain.grid import Grid
from spatialeco.numerics import Array, Flags, Floats


@dataclass(frozen=True)
class Maximum:
    """It is called as a `Convolution` is, and likewise sees only the habitat within the sides."""

    footprint: Flags  # the offsets that count, about its centre
    grid: Grid

    def __call__(self, field: Array, tails: bool = True) -> Floats:
        """0 where no cell counts. An undefined value spreads to all that it reaches."""
        grid, footprint = self.grid, np.atleast_2d(self.footprint)
        source, (rows, columns) = np.full(grid.shape, field, float), grid.as_plane
        if grid.habitat is not None:
            source[~grid.habitat] = -np.inf
        reach = [width // 2 for width in footprint.shape]
        padded = grid.padded(source.reshape(rows, columns), reach, -np.inf)
        highest = np.full((rows, columns), -np.inf)
        for up, across in np.argwhere(footprint):
            np.maximum(highest, padded[up : up + rows, across : across + columns], out=highest)
        return np.where(highest == -np.inf, 0.0, highest).reshape(grid.shape)
