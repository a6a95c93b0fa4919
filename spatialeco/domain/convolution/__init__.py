"""The one convolution of every kind of model: out(x) = the sum over moves d of w(d) u(x - d).

A pulled front is led by densities of 1e-30 or 1e-100, and a fat tail by weights as small. So each
cell is right to about nine digits of *its own* value, and a cell that nothing reaches is exactly 0.

`direct` sums, and skips only what cannot change a cell. `fft` transforms the whole grid, and keeps
the cells that stand far above the round-off. It does the same for the others in ever smaller tiles,
whose round-off is that of their own surroundings, and sums the last of them directly.
"""

import math
from functools import cached_property

import numpy as np

from spatialeco.domain.convolution.direct import DirectSum
from spatialeco.domain.convolution.spectral import TiledTransforms, WholeTransform
from spatialeco.domain.convolution.tiles import SMALLEST
from spatialeco.domain.grid import Grid
from spatialeco.domain.profiles import trimmed
from spatialeco.numerics import Array, Floats

_CORE = 1e-17  # weights this far below the largest matter only in tails
# Rough costs in ns: a weight applied to a cell; a cell of an FFT, per doubling; calling an FFT.
_DIRECT_COST, _FFT_COST, _FFT_CALL = 0.05, 1.2, 30_000.0


def core_of(weights: Floats) -> Floats:
    """The weights without those that matter only to cells far below the largest."""
    return trimmed(np.where(abs(weights) > _CORE * abs(weights).max(), weights, 0))


def _factors(weights: Floats) -> list[Floats]:
    """A row and a column whose product is the weights, as for a Gaussian; or else the weights."""
    y, x = np.unravel_index(abs(weights).argmax(), weights.shape)
    if min(weights.shape) < 5 or not weights[y, x]:
        return [weights]
    row, column = weights[y : y + 1], weights[:, x : x + 1] / weights[y, x]
    alike = abs(row * column - weights) <= 1e-10 * abs(weights) + 2 * SMALLEST
    return [row, column] if alike.all() else [weights]


class Convolution:
    """For fields of one grid. Cells outside the habitat count as 0, as does all beyond a side.

    weights: of each move ([y,] x), about the centre. On a ring they reach at most once round.
    method: 'direct', 'fft', or 'auto' for the cheaper.
    """

    def __init__(self, weights: Floats, grid: Grid, method: str = "auto") -> None:
        weights = np.atleast_2d(weights)
        for axis, count in enumerate(grid.as_plane):  # longer moves end beyond a side
            spare = 0 if grid.periodic(1 - axis) else max(weights.shape[axis] // 2 - count + 1, 0)
            weights = weights.take(range(spare, weights.shape[axis] - spare), axis)
        self._weights = trimmed(np.where(abs(weights) >= SMALLEST, weights, 0.0))
        self._grid, self._factors = grid, _factors(self._weights)
        self._tiled = TiledTransforms(self._weights, grid)
        self.method = self._cheaper() if method == "auto" else method

    def _cheaper(self) -> str:
        shape, core = self._grid.as_plane, core_of(self._weights)
        size = math.prod(n + width // 2 for n, width in zip(shape, core.shape, strict=True))
        taps = sum(np.count_nonzero(core_of(factor)) for factor in self._factors)
        cheap = _DIRECT_COST * taps * math.prod(shape) < _FFT_CALL + _FFT_COST * size * math.log2(
            size + 1
        )
        return "direct" if cheap else "fft"

    @cached_property
    def direct(self) -> DirectSum:
        """The compiled sums, which a driver may call without Python."""
        return DirectSum(self._factors, self._grid)

    @cached_property
    def _whole(self) -> WholeTransform:
        return WholeTransform(core_of(self._weights), self._weights, self._grid)

    def __call__(self, field: Array, tails: bool = True) -> Floats:
        """The convolution of a field. Without `tails`, errors are relative to its largest value."""
        grid = self._grid
        source = np.full(grid.shape, field, float)
        if grid.habitat is not None:
            source[~grid.habitat] = 0.0
        source = source.reshape(grid.as_plane)
        if self.method == "direct" or (tails and not np.isfinite(source).all()):
            self.direct.fill(source, source)
            return source.reshape(grid.shape)
        with np.errstate(all="ignore"):
            if not tails:
                return self._whole.plain(source).reshape(grid.shape)
            result, unsure = self._whole(source)
            if len(self._factors) == 1:
                self._tiled.resolve(source, result, unsure)
        if unsure.any():
            self.direct.fill(result, source, unsure)
        return result.reshape(grid.shape)
