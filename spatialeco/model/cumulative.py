"""cumulative(u): the integral of u along x, from the left side to each cell's centre.

It is the cells to the left and half of the cell itself, which is second order. Cells outside the
habitat add nothing.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatialeco.domain import Grid
from spatialeco.numerics import Array, Floats

if TYPE_CHECKING:
    from spatialeco.numerics.sparse import Sparse


def integrated(grid: Grid, field: Array) -> Floats:
    """For a field with the grid's shape."""
    field = field if grid.habitat is None else np.where(grid.habitat, field, 0.0)
    before = np.zeros(grid.shape)
    before[..., 1:] = np.cumsum(field[..., :-1], axis=-1)
    return grid.spacing[0] * (before + 0.5 * field)


def integration_matrix(grid: Grid) -> Sparse:
    """The same for values at the grid's sites."""
    from scipy import sparse

    rows, cells = grid.as_plane
    along = sparse.csr_array(grid.spacing[0] * (np.tri(cells) - 0.5 * np.eye(cells)))
    whole = sparse.csr_array(sparse.kron(sparse.eye_array(rows), along))
    return whole[grid.sites][:, grid.sites]
