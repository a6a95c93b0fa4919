"""mean() and convolve(), applied in place to an auxiliary field between two row functions."""

import ctypes
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types

from spatialeco.jit.cache import function_pointer
from spatialeco.jit.lanes import LANES, aligned_zeros, caller, load, load_number, spread, store
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.rows import PAD

_SIGNATURE = types.int64(types.int64)
call_non_local = caller(_SIGNATURE)

_NEGLIGIBLE = 1e-17  # a weight this far below the largest is left out
_FFT_NOISE = 1e-15  # round-off of an FFT, as a share of the largest value that it could give
# Rough costs in ns: a weight applied to a cell; a cell of an FFT, per doubling; calling an FFT.
_DIRECT_COST, _FFT_COST, _FFT_CALL = 0.05, 1.2, 30_000.0
_BLOCK = 4 * LANES


def _mean(plan: int) -> int:
    """`plan`: field, row bytes, rows, cells, then the address of each cell's weight."""
    field, stride = np.int64(load_number(plan, 0)), np.int64(load_number(plan, 1))
    rows, cells = np.int64(load_number(plan, 2)), np.int64(load_number(plan, 3))
    weights, mean = np.int64(load_number(plan, 4)), 0.0
    for y in range(rows):
        part = 0.0
        for x in range(cells):
            weight = load_number(weights, y * cells + x)
            if weight != 0.0:  # outside the habitat the formula may be undefined
                part += weight * load_number(field + y * stride, x)
        mean += part
    for y in range(rows):
        for x in range(0, cells, LANES):
            store(field + y * stride, x, spread(mean))
    return 0


def _direct(plan: int) -> int:
    """`plan`: as for the mean, then the padded copy and the weights, from `NonLocalTerms`."""
    field, stride = np.int64(load_number(plan, 0)), np.int64(load_number(plan, 1))
    rows, cells = np.int64(load_number(plan, 2)), np.int64(load_number(plan, 3))
    padded, sources = np.int64(load_number(plan, 4)), np.int64(load_number(plan, 5))
    size, width = np.int64(load_number(plan, 6)), np.int64(load_number(plan, 7))
    taps, count = np.int64(load_number(plan, 8)), np.int64(load_number(plan, 9))
    for i in range(size):
        source = np.int64(load_number(sources, i))
        store(padded, i, load_number(field, source) if source >= 0 else 0.0)
    for y in range(rows):
        for x in range(0, cells, _BLOCK):
            a = b = c = d = spread(0.0)  # four sums, so that none waits for the one before
            for tap in range(count):
                weight = load_number(taps, 2 * tap)
                at = y * width + x + np.int64(load_number(taps, 2 * tap + 1))
                a = a + weight * load(padded, at)
                b = b + weight * load(padded, at + LANES)
                c = c + weight * load(padded, at + 2 * LANES)
                d = d + weight * load(padded, at + 3 * LANES)
            store(field + y * stride, x, a)
            for part, value in ((1, b), (2, c), (3, d)):
                if x + part * LANES < cells:
                    store(field + y * stride, x + part * LANES, value)
    return 0


@cache
def _pointer(function: Callable[[int], int]) -> Any:
    return function_pointer(function, _SIGNATURE)


def _trimmed(weights: Array) -> Array:
    """2D weights without the negligible ones, in the smallest box about the centre."""
    weights = np.atleast_2d(np.where(abs(weights) > _NEGLIGIBLE * abs(weights).max(), weights, 0))
    centre = np.array(weights.shape) // 2
    reach = abs(np.argwhere(weights) - centre).max(axis=0, initial=0)
    return weights[tuple(slice(c - r, c + r + 1) for c, r in zip(centre, reach, strict=True))]


def convolution_method(grid: Discretisation, weights: Array) -> str:
    """'direct' or 'fft', by cost unless the spec says."""
    assert grid.spec.time
    if grid.spec.time.convolution != "auto":
        return grid.spec.time.convolution
    weights, shape = _trimmed(weights), (1, *grid.spec.shape)[-2:]
    size = math.prod(n + width // 2 for n, width in zip(shape, weights.shape, strict=True))
    direct = _DIRECT_COST * np.count_nonzero(weights) * math.prod(shape)
    return "direct" if direct < _FFT_CALL + _FFT_COST * size * math.log2(size + 1) else "fft"


class NonLocalTerms:
    """For each auxiliary field that needs one, a C function and the address to call it with."""

    def __init__(self, grid: Discretisation, auxiliary: Array) -> None:
        self._grid = grid
        self._kept: list[Any] = []  # whatever an address points to
        self._error: BaseException | None = None
        self._calls: dict[str, tuple[int, int]] = {}
        rows, cells = (1, 1, *grid.spec.shape)[-2:]
        living = np.ones((rows, cells), bool) if grid.habitat is None else grid.habitat
        self._living = living.reshape(rows, cells)
        for index, (label, term) in enumerate(grid.auxiliaries.items()):
            field = auxiliary[1:-1, index, PAD : PAD + cells]
            if term.op == "mean":
                self._calls[label] = self._plan(_mean, field, self._living / self._living.sum())
            elif term.kernel:
                weights = grid.model.kernel(term.kernel).weights
                build = self._fft if convolution_method(grid, weights) == "fft" else self._direct
                self._calls[label] = build(field, _trimmed(weights))

    def call(self, label: str) -> tuple[int, int]:
        return self._calls.get(label, (0, 0))

    def raise_any_error(self) -> None:
        """An exception cannot pass through compiled code, so it waits here."""
        if self._error:
            raise self._error

    def _periodic(self) -> list[bool]:
        space = self._grid.spec.space
        assert space
        return [len(space.shape) == 2 and space.boundary.periodic(1), space.boundary.periodic(0)]

    def _plan(self, function: Callable[[int], int], field: Array, *more: Any) -> tuple[int, int]:
        # Addresses lie below 2^53, so a float holds them exactly.
        extra = [item.ctypes.data if isinstance(item, np.ndarray) else item for item in more]
        plan = np.array([field.ctypes.data, field.strides[0], *field.shape, *extra], np.float64)
        self._kept += [plan, more]
        return _pointer(function).address, plan.ctypes.data

    def _direct(self, field: Array, weights: Array) -> tuple[int, int]:
        """Each cell of a padded copy names its source in the field, or -1 for nothing."""
        y, x = np.indices(field.shape)
        sources = np.where(self._living, y * (field.strides[0] // 8) + x, -1.0)
        for axis, periodic in enumerate(self._periodic()):
            reach = [(0, 0), (0, 0)]
            reach[axis] = (weights.shape[axis] // 2,) * 2
            fill: Any = {"mode": "wrap"} if periodic else {"constant_values": -1}
            sources = np.pad(sources, reach, **fill)
        up, along = np.nonzero(weights)
        taps = np.column_stack([weights[up, along], up * sources.shape[1] + along])
        padded = aligned_zeros(sources.size + _BLOCK)
        size, width = sources.size, sources.shape[1]
        return self._plan(_direct, field, padded, sources, size, width, taps, len(taps))

    def _fft(self, field: Array, weights: Array) -> tuple[int, int]:
        """Values within round-off of 0 are set to 0, or they would seed empty space."""
        from scipy import fft

        reach = np.array(weights.shape) // 2
        shape = [
            n if periodic else fft.next_fast_len(int(n + r), real=True)
            for n, r, periodic in zip(field.shape, reach, self._periodic(), strict=True)
        ]
        wrapped = np.zeros(shape)
        offsets = np.indices(weights.shape) - reach[:, None, None]
        np.add.at(wrapped, (offsets[0] % shape[0], offsets[1] % shape[1]), weights)
        axes = (0, 1) if field.shape[0] > 1 else (1,)
        spectrum = fft.rfftn(wrapped, axes=axes)
        noise = _FFT_NOISE * abs(weights).sum()
        buffer = np.zeros(shape)
        inside = buffer[: field.shape[0], : field.shape[1]]

        def convolve(_: int) -> int:
            try:
                np.copyto(inside, field, where=self._living)
                with np.errstate(all="ignore"):
                    product = fft.rfftn(buffer, axes=axes) * spectrum
                    whole = fft.irfftn(product, shape[-len(axes) :], axes=axes)
                    field[...] = whole[: field.shape[0], : field.shape[1]]
                    field[abs(field) < noise * abs(inside).max()] = 0.0
            except BaseException as error:
                self._error = error
                return 1
            return 0

        callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(convolve)
        self._kept.append(callback)
        return int(ctypes.cast(callback, ctypes.c_void_p).value or 0), 0
