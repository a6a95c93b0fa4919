"""A convolution cut into tiles of the result and *boxes* of the weights, of one shape.

The source is padded by the kernel's reach, and the weights are flipped. Box (J, I) then adds to
tile (Y, X) from the *window* of two by two tiles that starts at (Y + J, X + I). It adds no more
than the box's mass times the window's peak, and by that bound most pairs can be skipped.
"""

from dataclasses import dataclass

import numpy as np

from spatialeco.numerics import Array, Floats, Indices

SMALLEST = 1e-300  # a weight, or what a box adds, is 0 below this: subnormal numbers are slow


def tile_counts(shape: tuple[int, ...], tile: tuple[int, int]) -> tuple[int, int]:
    """How many tiles cover an array, along y and x."""
    return -(-shape[0] // tile[0]), -(-shape[1] // tile[1])


def in_tiles(values: Array, tile: tuple[int, int]) -> Array:
    """An array as (Y, X, y, x), filled up with zeros."""
    rows, columns = tile_counts(values.shape, tile)
    whole = np.zeros((rows * tile[0], columns * tile[1]), values.dtype)
    whole[: values.shape[0], : values.shape[1]] = values
    return whole.reshape(rows, tile[0], columns, tile[1]).swapaxes(1, 2)


def origins(count: int, reach: int, length: int, periodic: bool) -> Indices:
    """Along one axis of the padded source, the cell that each place copies; -1 for none."""
    cells = np.arange(length) - reach
    wanted = (cells < count + reach) if periodic else (cells >= 0) & (cells < count)
    return np.where(wanted, cells % count, -1)


@dataclass(frozen=True)
class Boxes:
    """The boxes that hold any weight, the heaviest first."""

    rows: Indices
    columns: Indices
    masses: Floats  # the sum of the sizes of each one's weights
    weights: Floats  # (J, I, y, x)

    @classmethod
    def of(cls, weights: Floats, tile: tuple[int, int]) -> "Boxes":
        """From the weights (y, x) of each move."""
        boxes = in_tiles(weights[::-1, ::-1], tile)
        masses = abs(boxes).sum(axis=(2, 3))
        order = np.argsort(-masses, axis=None, kind="stable")[: np.count_nonzero(masses)]
        rows, columns = np.divmod(order, masses.shape[1])
        return cls(rows, columns, masses[rows, columns], boxes)
