"""Operators over the whole grid, applied in place to an auxiliary field between two stages."""

import ctypes
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.jit import types
from spatialeco.jit.cache import function_pointer
from spatialeco.jit.lanes import LANES, caller, load_number, spread, store
from spatialeco.jit.plans import Pinned, read_record
from spatialeco.model import Model
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.drivers.rows import PaddedFields
from spatialeco.spec.kinds.pde import PdeSpec

if TYPE_CHECKING:
    from spatialeco.domain.sparse_product import SparseProduct

_SIGNATURE = types.int64(types.int64)
call_non_local = caller(_SIGNATURE)


class _Field(NamedTuple):
    address: int
    stride: int  # bytes from row to row
    rows: int
    cells: int


class _MeanPlan(NamedTuple):
    field: _Field
    weights: int  # the address of a weight for each cell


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


def convolution_method(model: Model[PdeSpec], weights: Array) -> str:
    """'direct' or 'fft', by cost unless the spec says."""
    assert model.spec.time
    if model.spec.network:
        return "direct"
    from spatialeco.domain.convolution import Convolution

    return Convolution(weights, model.grid, model.spec.time.convolution).method


def _linked_runs(equations: Discretisation) -> list[slice]:
    """Auxiliary fields whose Laplacians over links can all wait for the last of them."""
    runs, labels = list[slice](), [*equations.auxiliaries]
    for index, term in enumerate(equations.auxiliaries.values()):
        if not term.linked:
            continue
        last = runs[-1] if runs else slice(0, 0)
        joins = last.start < last.stop == index < last.start + LANES
        if joins and not {*labels[last]} & {*formula.names(term.tree)}:
            runs[-1] = slice(last.start, index + 1)
        else:
            runs.append(slice(index, index + 1))
    return runs


class NonLocalTerms:
    """`calls` has, for each auxiliary field that needs one, a C function and its argument."""

    def __init__(self, discretisation: Discretisation, auxiliary: PaddedFields) -> None:
        self.calls: dict[str, tuple[int, int]] = {}
        model, domain = discretisation.model, discretisation.domain
        self._domain, self._pinned = domain, Pinned()
        self._kept: list[object] = []  # kept alive for as long as their addresses are used
        self._error: BaseException | None = None
        living = np.ones(domain.shape, bool) if domain.habitat is None else domain.habitat
        self._living = np.ascontiguousarray(living).reshape(domain.as_plane)
        for run in _linked_runs(discretisation):
            label, fields = [*discretisation.auxiliaries][run.stop - 1], auxiliary.cells[0, run]
            self.calls[label] = self._links.call(fields)
        for index, (label, term) in enumerate(discretisation.auxiliaries.items()):
            field = auxiliary.cells[:, index]
            if term.op == "mean":
                self.calls[label] = self._mean(field)
            elif term.op == "cumulative":
                from spatialeco.solvers.pde.drivers.cumulative import cumulative_call

                self.calls[label] = cumulative_call(model.grid, field, self._pinned)
            elif term.kernel:
                self.calls[label] = self._convolve(field, model, term.kernel)

    def raise_any_error(self) -> None:
        """An exception cannot pass through compiled code, so it waits here."""
        if self._error:
            raise self._error

    @cached_property
    def _links(self) -> "SparseProduct":
        from spatialeco.domain.sparse_product import SparseProduct
        from spatialeco.model.links import laplacian_of

        return SparseProduct(*laplacian_of(self._domain))

    def _field(self, field: Array) -> _Field:
        return _Field(self._pinned.array(field), field.strides[0], *self._domain.as_plane)

    def _mean(self, field: Array) -> tuple[int, int]:
        plan = _MeanPlan(self._field(field), self._pinned.array(self._living / self._living.sum()))
        return function_pointer(_mean, _SIGNATURE).address, self._pinned.records([plan])

    def _convolve(self, field: Array, model: Model[PdeSpec], kernel: Node) -> tuple[int, int]:
        assert model.spec.time
        from spatialeco.domain.patch_kernels import PatchKernel

        if isinstance(between := model.kernel(kernel), PatchKernel):
            return between.convolution.call(field[0])
        from spatialeco.model.convolutions import only_changes_rates

        weights, tails = model.kernel(kernel).stencil, not only_changes_rates(model, kernel)
        method = model.spec.time.convolution
        from spatialeco.domain.convolution import Convolution, core_of

        convolution = Convolution(weights if tails else core_of(weights), model.grid, method)
        self._kept.append(convolution)
        if convolution.method == "direct":
            return convolution.direct.function.address, convolution.direct.plan(field)
        shape = self._domain.shape

        def convolve(_: int) -> int:
            try:
                field[...] = convolution(field.reshape(shape), tails)
            except BaseException as error:
                self._error = error
                return 1
            return 0

        callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(convolve)
        self._kept.append(callback)
        return int(ctypes.cast(callback, ctypes.c_void_p).value or 0), 0
