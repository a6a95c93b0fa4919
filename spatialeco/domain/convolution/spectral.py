"""Convolution by Fourier transforms, which says of each cell whether it can be trusted.

A transform leaves round-off of about 1e-15 of the largest result that it could give, in every cell
alike. In tiles (partitioned overlap-save), that is the largest which the tile itself could get.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spatialeco.domain.convolution.tiles import SMALLEST, Boxes, in_tiles, origins, tile_counts
from spatialeco.domain.grid import Grid
from spatialeco.jit.cache import compiled
from spatialeco.numerics import Array, Flags, Floats, Indices

_ROUND_OFF = 1e-15
_TOLERANCE = 1e-9  # a cell is trusted if its error is at most this share of it
_SKIPPED = 1e-18  # a box this far below a tile's largest bound counts as error
_SIDES = ((2048, 256), (64, 32, 16))  # of tiles, on a line and on a plane
# Rough costs in ns for each cell of a tile: a weight applied, a product of spectra, a transform.
_DIRECT_COST, _PRODUCT_COST, _TRANSFORM_COST = 0.05, 3.0, 50.0
_CALL_COST = 300_000.0


class WholeTransform:
    """One transform of the whole grid, with the `core` of the weights (y, x)."""

    def __init__(self, core: Floats, weights: Floats, grid: Grid) -> None:
        from scipy import fft

        self._core, self._cells = core, grid.as_plane
        self._shape = [
            n if grid.periodic(axis) else fft.next_fast_len(n + width // 2, real=True)
            for n, width, axis in zip(grid.as_plane, core.shape, (1, 0), strict=True)
        ]
        self._axes = (0, 1) if self._shape[0] > 1 else (1,)
        self._spectrum, self._signed = self._transformed(core), bool((core < 0).any())
        self._sizes = self._transformed(abs(core)) if self._signed else self._spectrum
        left_out = abs(weights)[abs(weights) < abs(core[core != 0]).min(initial=np.inf)].sum()
        self._error = _ROUND_OFF * abs(core).sum() + left_out

    def _transformed(self, weights: Floats) -> Array:
        from scipy import fft

        wrapped = np.zeros(self._shape)
        along = zip(weights.shape, self._shape, strict=True)
        np.add.at(wrapped, np.ix_(*((np.arange(w) - w // 2) % n for w, n in along)), weights)
        return fft.rfftn(wrapped, axes=self._axes)

    def _convolved(self, source: Floats, spectrum: Array) -> Floats:
        from scipy import fft

        shape, (rows, cells) = self._shape[-len(self._axes) :], self._cells
        product = fft.rfftn(source, shape, self._axes) * spectrum
        return np.ascontiguousarray(fft.irfftn(product, shape, self._axes)[:rows, :cells])

    def __call__(self, source: Floats, tails: bool) -> tuple[Floats, Flags]:
        """The result, and which of its cells are unsure; without `tails`, none is."""
        result, lowest = self._convolved(source, self._spectrum), source.min()
        level = self._error * max(source.max(), -lowest) / _TOLERANCE if tails else 0.0
        unsure = ~(abs(result) >= level)
        if (self._signed or lowest < 0) and unsure.any():  # small by cancelling, as in any sum
            unsure &= ~(self._convolved(abs(source), self._sizes) >= level)
        return result, unsure


@compiled
def _list_pairs(
    tiles: Indices, shifts: Indices, masses: Floats, peaks: Floats
) -> tuple[Indices, Indices, Floats]:
    """For each tile in turn the boxes that matter to it; where each tile's end; and its error."""
    ends, errors, cuts = np.zeros(len(tiles), np.intp), np.zeros(len(tiles)), np.zeros(len(tiles))
    count = 0
    for n, tile in enumerate(tiles):
        for box, mass in enumerate(masses):
            cuts[n] = max(cuts[n], _SKIPPED * mass * peaks[tile + shifts[box]], SMALLEST)
        for box, mass in enumerate(masses):
            bound = mass * peaks[tile + shifts[box]]
            count += bound >= cuts[n]
            errors[n] += _ROUND_OFF * bound if bound >= cuts[n] else bound * (bound >= SMALLEST)
        ends[n] = count
    boxes, count = np.zeros(count, np.intp), 0
    for n, tile in enumerate(tiles):
        for box, mass in enumerate(masses):
            if mass * peaks[tile + shifts[box]] >= cuts[n]:
                boxes[count] = box
                count += 1
    return boxes, ends, errors


@compiled
def _add_products(
    sums: Array, ends: Indices, left: Array, lefts: Indices, right: Array, rights: Indices
) -> None:
    """Each row of `sums` gains the products of its pairs of spectra."""
    pair = 0
    for n in range(len(sums)):
        total = sums[n]
        while pair < ends[n]:
            a, b = left[lefts[pair]], right[rights[pair]]
            for k in range(len(total)):
                total[k] += a[k] * b[k]
            pair += 1


def _padded(source: Floats, weights: Floats, grid: Grid, tile: tuple[int, int]) -> Floats:
    along = zip(source.shape, weights.shape, tile, (1, 0), strict=True)
    rows, columns = (
        origins(n, width // 2, (-(-n // side) + -(-width // side) + 1) * side, grid.periodic(axis))
        for n, width, side, axis in along
    )
    padded = np.zeros((len(rows), len(columns)))
    box = tuple(slice(at[0], at[-1] + 1) for at in map(np.flatnonzero, (rows >= 0, columns >= 0)))
    padded[box] = source[rows[box[0]]][:, columns[box[1]]]
    return padded


def _window_peaks(padded: Floats, tile: tuple[int, int]) -> Floats:
    rows, columns = tile_counts(padded.shape, tile)
    strips = padded.reshape(rows, tile[0], -1)
    peaks = (
        np.maximum(strips.max(axis=1), -strips.min(axis=1)).reshape(rows, columns, -1).max(axis=2)
    )
    peaks[:, :-1] = np.maximum(peaks[:, :-1], peaks[:, 1:])
    if tile[0] > 1:
        peaks[:-1] = np.maximum(peaks[:-1], peaks[1:])
    return peaks


def _distinct(indices: Indices, count: int) -> tuple[Indices, Indices]:
    """As `np.unique` with its inverse, for indices below `count`, without sorting."""
    used = np.bincount(indices, minlength=count) > 0
    return np.flatnonzero(used), (used.cumsum() - 1)[indices]


def _resolve(
    weights: Floats,
    grid: Grid,
    source: Floats,
    result: Floats,
    unsure: Flags,
    tile: tuple[int, int],
) -> None:
    """With tiles of one shape, if that costs much less than direct sums would."""
    from scipy import fft

    padded, boxes = _padded(source, weights, grid, tile), Boxes.of(weights, tile)
    peaks = _window_peaks(padded, tile)
    rows, columns = np.nonzero(in_tiles(unsure, tile).any(axis=(2, 3)))
    tiles, shifts = rows * peaks.shape[1] + columns, boxes.rows * peaks.shape[1] + boxes.columns
    paired, ends, errors = _list_pairs(tiles, shifts, boxes.masses, peaks.ravel())
    windows, lefts = _distinct(
        np.repeat(tiles, np.diff(ends, prepend=0)) + shifts[paired], peaks.size
    )
    used, rights = _distinct(paired, len(shifts))
    cost = _PRODUCT_COST * len(paired) + _TRANSFORM_COST * (len(windows) + len(used) + len(tiles))
    if 2 * cost >= _DIRECT_COST * len(paired) * np.count_nonzero(unsure) / len(tiles):
        return
    shape = (2 * tile[0] if tile[0] > 1 else 1, 2 * tile[1])
    views = sliding_window_view(padded, shape)[:: tile[0], :: tile[1]]
    left = fft.rfft2(views[np.divmod(windows, peaks.shape[1])])
    right = fft.rfft2(boxes.weights[boxes.rows[used], boxes.columns[used]], shape).conj()
    sums = np.zeros((len(tiles), left[0].size), complex)
    _add_products(
        sums, ends, left.reshape(len(left), -1), lefts, right.reshape(len(right), -1), rights
    )
    found = fft.irfft2(sums.reshape(-1, *left.shape[1:]), shape)[:, : tile[0], : tile[1]]
    sure = (abs(found) * _TOLERANCE >= errors[:, None, None]) & in_tiles(unsure, tile)[
        rows, columns
    ]
    n, y, x = np.nonzero(sure)
    cells = rows[n] * tile[0] + y, columns[n] * tile[1] + x
    result[cells], unsure[cells] = found[sure], False


def resolve_in_tiles(
    weights: Floats, grid: Grid, source: Floats, result: Floats, unsure: Flags
) -> None:
    """Put right in `result` as many `unsure` cells as transforms can, and clear their flags."""
    rows = source.shape[0]
    for side in _SIDES[rows > 1]:
        direct = _DIRECT_COST * np.count_nonzero(unsure) * weights.size
        if direct < _CALL_COST + _TRANSFORM_COST * source.size:
            return
        if 2 * side <= min(max(weights.shape), max(source.shape)):
            _resolve(weights, grid, source, result, unsure, (min(side, rows), side))
