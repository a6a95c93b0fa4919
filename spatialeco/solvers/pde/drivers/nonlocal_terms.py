"""mean() and convolve(), applied in place to an auxiliary field between two row functions."""

import ctypes
import math
from typing import NamedTuple

import numpy as np
from numba import types

from spatialeco.jit.cache import function_pointer
from spatialeco.jit.lanes import (
    LANES,
    aligned_zeros,
    caller,
    load_integer,
    load_number,
    spread,
    store,
)
from spatialeco.jit.plans import Pinned, read_record
from spatialeco.jit.taps import BLOCK, TapTable, sum_taps, tap_table
from spatialeco.model import Model
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.drivers.rows import PaddedFields
from spatialeco.spec.kinds.pde import PdeSpec

_SIGNATURE = types.int64(types.int64)
call_non_local = caller(_SIGNATURE)

_NEGLIGIBLE = 1e-17  # a weight this far below the largest is left out
_FFT_NOISE = 1e-15  # round-off of an FFT, as a share of the largest value that it could give
# Rough costs in ns: a weight applied to a cell; a cell of an FFT, per doubling; calling an FFT.
_DIRECT_COST, _FFT_COST, _FFT_CALL = 0.05, 1.2, 30_000.0


class _Field(NamedTuple):
    address: int
    stride: int  # bytes from row to row
    rows: int
    cells: int


class _MeanPlan(NamedTuple):
    field: _Field
    weights: int  # the address of a weight for each cell


class _DirectPlan(NamedTuple):
    field: _Field
    padded: int  # the address of a copy with a margin for the kernel
    size: int
    width: int
    sources: int  # the address of the index in the field of each cell of the copy, or -1 for none
    taps: TapTable


def _mean(address: int) -> int:
    plan, mean = read_record(_MeanPlan, address, 0), 0.0
    field = plan.field
    for y in range(field.rows):
        part = 0.0
        for x in range(field.cells):
            weight = load_number(plan.weights, y * field.cells + x)
            if weight != 0.0:  # outside the habitat the formula may be undefined
                part += weight * load_number(field.address + y * field.stride, x)
        mean += part
    for y in range(field.rows):
        for x in range(0, field.cells, LANES):
            store(field.address + y * field.stride, x, spread(mean))
    return 0


def _direct(address: int) -> int:
    plan = read_record(_DirectPlan, address, 0)
    field = plan.field
    for i in range(plan.size):
        source = load_integer(plan.sources, i)
        store(plan.padded, i, load_number(field.address, source) if source >= 0 else 0.0)
    for y in range(field.rows):
        row, padded = field.address + y * field.stride, plan.padded + 8 * y * plan.width
        sum_taps(row, padded, plan.taps, field.cells, False)
    return 0


def _trimmed(weights: Array) -> Array:
    """2D weights without the negligible ones, in the smallest box about the centre."""
    weights = np.atleast_2d(np.where(abs(weights) > _NEGLIGIBLE * abs(weights).max(), weights, 0))
    centre = np.array(weights.shape) // 2
    reach = abs(np.argwhere(weights) - centre).max(axis=0, initial=0)
    return weights[tuple(slice(c - r, c + r + 1) for c, r in zip(centre, reach, strict=True))]


def convolution_method(model: Model[PdeSpec], weights: Array) -> str:
    """'direct' or 'fft', by cost unless the spec says."""
    assert model.spec.time
    if model.spec.time.convolution != "auto":
        return model.spec.time.convolution
    weights, shape = _trimmed(weights), model.grid.as_plane
    size = math.prod(n + width // 2 for n, width in zip(shape, weights.shape, strict=True))
    direct = _DIRECT_COST * np.count_nonzero(weights) * math.prod(shape)
    return "direct" if direct < _FFT_CALL + _FFT_COST * size * math.log2(size + 1) else "fft"


class NonLocalTerms:
    """`calls` has, for each auxiliary field that needs one, a C function and its argument."""

    def __init__(self, discretisation: Discretisation, auxiliary: PaddedFields) -> None:
        self.calls: dict[str, tuple[int, int]] = {}
        model, grid = discretisation.model, discretisation.grid
        self._grid, self._pinned = grid, Pinned()
        self._callbacks: list[object] = []  # kept alive for as long as their addresses are used
        self._error: BaseException | None = None
        living = np.ones(grid.shape, bool) if grid.habitat is None else grid.habitat
        self._living = np.ascontiguousarray(living).reshape(grid.as_plane)
        for index, (label, term) in enumerate(discretisation.auxiliaries.items()):
            field = auxiliary.cells[:, index]
            if term.op == "mean":
                self.calls[label] = self._mean(field)
            elif term.kernel:
                weights = model.kernel(term.kernel).weights
                build = self._fft if convolution_method(model, weights) == "fft" else self._direct
                self.calls[label] = build(field, _trimmed(weights))

    def raise_any_error(self) -> None:
        """An exception cannot pass through compiled code, so it waits here."""
        if self._error:
            raise self._error

    def _field(self, field: Array) -> _Field:
        return _Field(self._pinned.array(field), field.strides[0], *self._grid.as_plane)

    def _mean(self, field: Array) -> tuple[int, int]:
        plan = _MeanPlan(self._field(field), self._pinned.array(self._living / self._living.sum()))
        return function_pointer(_mean, _SIGNATURE).address, self._pinned.records([plan])

    def _direct(self, field: Array, weights: Array) -> tuple[int, int]:
        pinned, (y, x), (up, along) = self._pinned, np.indices(field.shape), np.nonzero(weights)
        sources = np.where(self._living, y * (field.strides[0] // 8) + x, -1)
        sources = self._grid.padded(sources, [width // 2 for width in weights.shape], -1)
        plan = _DirectPlan(
            field=self._field(field),
            padded=pinned.array(aligned_zeros(sources.size + BLOCK)),
            size=sources.size,
            width=sources.shape[1],
            sources=pinned.array(np.ascontiguousarray(sources)),
            taps=tap_table(pinned, up * sources.shape[1] + along, weights[up, along]),
        )
        return function_pointer(_direct, _SIGNATURE).address, pinned.records([plan])

    def _fft(self, field: Array, weights: Array) -> tuple[int, int]:
        """Values within round-off of 0 are set to 0, or they would seed empty space."""
        from scipy import fft

        reach = np.array(weights.shape) // 2
        shape = [
            n if self._grid.periodic(axis) else fft.next_fast_len(int(n + r), real=True)
            for n, r, axis in zip(field.shape, reach, (1, 0), strict=True)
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
        self._callbacks.append(callback)
        return int(ctypes.cast(callback, ctypes.c_void_p).value or 0), 0
