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
_SIDES = ((2048, 512, 128), (64, 32, 16))  # of tiles, on a line and on a plane
_STEEPEST = 1e-6  # the smallest weight of a typical box over its largest
# Rough costs in ns for each cell of a tile: a weight applied, a product of spectra, a transform.
_DIRECT_COST, _PRODUCT_COST, _TRANSFORM_COST = 0.07, 3.0, 50.0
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

        shape, (rows, cells) = self._shape, self._cells
        if len(self._axes) == 1:  # these cost less to call
            whole = fft.irfft(fft.rfft(source, shape[1]) * spectrum, shape[1])
        else:
            whole = fft.irfft2(fft.rfft2(source, shape) * spectrum, shape)
        return np.ascontiguousarray(whole[:rows, :cells])

    def plain(self, source: Floats) -> Floats:
        """The result, with its round-off."""
        return self._convolved(source, self._spectrum)

    def __call__(self, source: Floats) -> tuple[Floats, Flags]:
        """The result, and which of its cells are unsure."""
        result, lowest = self.plain(source), source.min()
        level = self._error * max(source.max(), -lowest) / _TOLERANCE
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


def _distinct(indices: Indices, count: int) -> tuple[Indices, Indices]:
    """As `np.unique` with its inverse, for indices below `count`, without sorting."""
    used = np.bincount(indices, minlength=count) > 0
    return np.flatnonzero(used), (used.cumsum() - 1)[indices]


class _Tiling:
    """Transforms in tiles of one shape."""

    def __init__(self, weights: Floats, grid: Grid, tile: tuple[int, int]) -> None:
        self.tile, self._boxes = tile, Boxes.of(weights, tile)
        along = zip(grid.as_plane, weights.shape, tile, (1, 0), strict=True)
        places = [
            origins(n, width // 2, (-(-n // side) + -(-width // side) + 1) * side, grid.periodic(k))
            for n, width, side, k in along
        ]
        self._padded = np.zeros([len(each) for each in places])
        self._peaks = np.zeros(tile_counts(self._padded.shape, tile))
        spans = [np.flatnonzero(each >= 0)[[0, -1]] + (0, 1) for each in places]
        self._copies = tuple(slice(*span) for span in spans)
        self._sources = [each[part] for each, part in zip(places, self._copies, strict=True)]
        self._filled = tuple(
            slice(low // side, -(-high // side))
            for (low, high), side in zip(spans, tile, strict=True)
        )

    @property
    def is_gentle(self) -> bool:
        """Whether the weights of a typical box are alike enough for a transform to resolve much."""
        sizes = abs(self._boxes.weights[self._boxes.rows, self._boxes.columns])
        least = sizes.min(axis=(1, 2), where=sizes > 0, initial=np.inf)
        return bool(np.median(least / sizes.max(axis=(1, 2))) > _STEEPEST)

    def _window_peaks(self, source: Floats) -> Floats:
        """Copy the source. Returns the peak of each window, flattened."""
        (high, wide), peaks = self.tile, self._peaks
        self._padded[self._copies] = source.take(self._sources[0], 0).take(self._sources[1], 1)
        tiles = self._padded.reshape(len(peaks), high, -1, wide)
        peaks[self._filled] = (
            abs(tiles[self._filled[0], :, self._filled[1]]).max(axis=1).max(axis=2)
        )
        peaks = np.maximum(peaks, np.roll(peaks, -1, 1))
        return (np.maximum(peaks, np.roll(peaks, -1, 0)) if high > 1 else peaks).ravel()

    def resolve(self, source: Floats, result: Floats, unsure: Flags) -> bool:
        """Put right what it can. Returns False, and does nothing, if direct sums are as cheap."""
        from scipy import fft

        tile, boxes, width = self.tile, self._boxes, self._peaks.shape[1]
        peaks, wanted = self._window_peaks(source), in_tiles(unsure, tile)
        rows, columns = np.nonzero(wanted.any(axis=(2, 3)))
        tiles, shifts = rows * width + columns, boxes.rows * width + boxes.columns
        paired, ends, errors = _list_pairs(tiles, shifts, boxes.masses, peaks)
        starts = np.repeat(tiles, np.diff(ends, prepend=0)) + shifts[paired]
        (windows, lefts), (used, rights) = (
            _distinct(starts, peaks.size),
            _distinct(paired, len(shifts)),
        )
        transforms = len(windows) + len(used) + len(tiles)
        cost = _PRODUCT_COST * len(paired) + _TRANSFORM_COST * transforms
        if cost >= _DIRECT_COST * len(paired) * np.count_nonzero(unsure) / len(tiles):
            return False
        shape = (2 * tile[0] if tile[0] > 1 else 1, 2 * tile[1])
        views = sliding_window_view(self._padded, shape)[:: tile[0], :: tile[1]]
        left = fft.rfft2(views[np.divmod(windows, width)])
        right = fft.rfft2(boxes.weights[boxes.rows[used], boxes.columns[used]], shape).conj()
        sums = np.zeros((len(tiles), left[0].size), complex)
        _add_products(
            sums, ends, left.reshape(len(left), -1), lefts, right.reshape(len(right), -1), rights
        )
        found = fft.irfft2(sums.reshape(-1, *left.shape[1:]), shape)[:, : tile[0], : tile[1]]
        sure = (abs(found) * _TOLERANCE >= errors[:, None, None]) & wanted[rows, columns]
        n, y, x = np.nonzero(sure)
        cells = rows[n] * tile[0] + y, columns[n] * tile[1] + x
        result[cells], unsure[cells] = found[sure], False
        return True


class TiledTransforms:
    """Tiles of several sizes, the largest first. Each is laid out when it is first needed."""

    def __init__(self, weights: Floats, grid: Grid) -> None:
        self._weights, self._grid = weights, grid
        longest = min(max(weights.shape), max(grid.as_plane))
        self._sides = [side for side in _SIDES[grid.as_plane[0] > 1] if 2 * side <= longest]
        self._tilings: dict[int, _Tiling | None] = {}

    def resolve(self, source: Floats, result: Floats, unsure: Flags) -> None:
        """Put right in `result` as many `unsure` cells as pays, and clear their flags."""
        for side in self._sides:
            direct = _DIRECT_COST * np.count_nonzero(unsure) * self._weights.size
            if direct < _CALL_COST + _TRANSFORM_COST * source.size:
                return
            if side not in self._tilings:
                new = _Tiling(self._weights, self._grid, (min(side, len(source)), side))
                self._tilings[side] = new if new.is_gentle else None
            if (tiling := self._tilings[side]) and not tiling.resolve(source, result, unsure):
                return
