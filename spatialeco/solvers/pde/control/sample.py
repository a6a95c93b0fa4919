"""A few cells that stand for the grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spatialeco.numerics import Array


@dataclass(frozen=True)
class CellSample:
    """Some cells of the grid at one time: their densities (population, cell), and their places."""

    state: Array
    places: Mapping[str, Array]
    time: float


def sample_cells(
    fields: Mapping[str, Array], places: Mapping[str, Array], time: float
) -> CellSample:
    """A spread of cells, with those where a population or a map is at its extremes."""
    grids = [np.atleast_1d(field) for field in fields.values()]
    shape = grids[0].shape
    places = {key: np.broadcast_to(value, shape) for key, value in places.items()}
    count = math.prod(shape)
    spread = (np.arange(min(count, 48)) * 0.6180339887 % 1 * count).astype(int)
    chosen = [spread if count > 48 else np.arange(count), [0, count - 1]]
    for grid in (*grids, *(value for key, value in places.items() if key not in ("x", "y"))):
        lines = grid.reshape(-1, shape[-1]) if grid.ndim == 1 else grid
        for y in (lines.max(axis=1).argmax(), lines.min(axis=1).argmin()):
            chosen.append(y * shape[-1] + np.array([lines[y].argmax(), lines[y].argmin()]))
    index = np.unravel_index(sorted(set(np.concatenate(chosen).tolist())), shape)
    state = np.array([grid[index] for grid in grids])
    return CellSample(state, {key: value[index] for key, value in places.items()}, time)
