"""The driver that takes each stage over the whole grid: for lines, and for auxiliary fields."""

from typing import Any

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import lane_mask
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.kernel import Method, call_row
from spatialeco.solvers.pde.nonlocal_terms import NonLocalTerms, call_non_local
from spatialeco.solvers.pde.rows import (
    EAST,
    FLUSH_EVERY,
    NORTH,
    PAD,
    SOUTH,
    WEST,
    any_infinite,
    copy_row,
    flush_row,
    new_grid,
    set_ghost,
    set_ghost_row,
)
from spatialeco.solvers.pde.stepper import Stepper


def first_cell(grid: Array) -> int:
    return int(grid.ctypes.data + grid.strides[0] + 8 * PAD)


@inlined
def _set_ghosts(grid: int, shape: Any, ghosts: Array) -> None:
    rows, cells, pitch, planar = shape
    stride = 8 * pitch * ghosts.shape[1]
    for y in range(rows):
        for side in (WEST, EAST):
            set_ghost(grid + y * stride, pitch, ghosts, side, cells)
    if planar:
        bottom, top = grid, grid + (rows - 1) * stride
        for side, row, edge in ((SOUTH, bottom - stride, bottom), (NORTH, top + stride, top)):
            source = bottom + top - edge if ghosts[side, 0, 0] == 0.0 else edge
            set_ghost_row(row, source, pitch, ghosts, side, cells)


@inlined
def take_stage(function: int, grids: Any, model: Any, weight: float, t: float) -> int:
    """One stage over all rows, after the auxiliary fields that it needs. Non-zero if it failed."""
    here, base, first, second, out = grids
    shape, static, static_stride, auxiliary, constants, ghosts, extras, extra_ghosts = model[:8]
    watched = model[8]
    rows, cells, pitch, _ = shape
    stride, extra_stride = 8 * pitch * ghosts.shape[1], 8 * pitch * len(extras)
    _set_ghosts(here, shape, ghosts)
    bad = 0
    for k in range(len(extras) + 1):
        extra = k < len(extras)
        for y in range(rows):
            at, beside = y * stride, auxiliary + y * extra_stride
            bad |= call_row(
                extras[k, 0] if extra else function,
                (
                    here + at - stride, here + at, here + at + stride,
                    base + at, first + at, second + at,
                    beside + 8 * k * pitch if extra else out + at,
                    static + y * static_stride, beside, constants,
                    watched, cells, pitch, pitch, weight, t,
                ),
            )  # fmt: skip
        if extra:
            if extras[k, 1]:
                bad |= call_non_local(extras[k, 1], (extras[k, 2],))
            _set_ghosts(auxiliary, shape, extra_ghosts)
    return bad


@compiled
def _advance(
    state: int,
    plan: Array,
    tables: Array,
    ghosts: Array,
    origin: float,
    first: int,
    count: int,
    step: float,
) -> int:
    """See `WholeStepper.compete` for `plan` and `tables`, which keep this call cheap.

    NaN and infinity are looked for after the last step only.
    """
    model, stages = unpack_model(plan, ghosts), plan[10]
    rows, cells, pitch, planar = model[0]
    fields = model[5].shape[1]
    functions, work = plan[11:15], plan[15:18]
    stride = 8 * pitch * fields
    for n in range(first, first + count):
        here, bad = state, 0
        for s in range(stages):
            # Euler's only stage reads its neighbours, so in 2D it cannot write in place.
            out = state if s == stages - 1 and (stages > 1 or not planar) else work[s]
            t = origin + (n + tables[1, s]) * step
            grids = (here, state, work[0], work[1], out)
            bad |= take_stage(functions[s], grids, model, tables[0, s] * step, t)
            here = out
        if here != state:
            for y in range(rows):
                copy_row(state + y * stride, here + y * stride, pitch, pitch, fields, cells)
        if n == first + count - 1:
            for y in range(rows):
                bad |= any_infinite(state + y * stride, pitch, fields, cells, model[8])
        if bad:
            return n - first
        if (n + 1) % FLUSH_EVERY == 0:
            for y in range(rows):
                flush_row(state + y * stride, pitch, fields, cells)
    return count


@inlined
def unpack_model(plan: Array, ghosts: Array) -> Any:
    fields, extras = plan[8], plan[9]
    table = plan[19 : 19 + 3 * extras].reshape((extras, 3))
    shape = (plan[0], plan[1], plan[2], plan[3])
    return (
        shape,
        plan[4],
        plan[5],
        plan[6],
        plan[7],
        ghosts[:, :fields],
        table,
        ghosts[:, fields:],
        plan[18],
    )


class WholeStepper(Stepper):
    def __init__(self, grid: Discretisation, method: Method, threads: int) -> None:
        rows, cells = (1, 1, *grid.spec.shape)[-2:]
        self._auxiliary = new_grid(rows, len(grid.auxiliaries), cells)
        self._non_local = NonLocalTerms(grid, self._auxiliary)
        stages = max(len(method.weights) - 1, 1)
        self.work = [new_grid(rows, len(grid.populations), cells) for _ in range(stages)]
        self._watched = lane_mask(cells + PAD, 0, cells)
        super().__init__(grid, method, threads)
        self._address, self._spare = first_cell(self.state), self.new_state()

    def compete(self, types: bool, held: bool | None = None) -> None:
        super().compete(types, held)
        extras = list(self.grid.auxiliaries)
        self.all_ghosts = np.concatenate([self.ghosts, self.grid.ghosts(extras)], axis=1)
        plan = [self.rows, self.cells, self.state.shape[2], len(self.grid.spacing) == 2]
        plan += [first_cell(self.static), self.static.strides[0], first_cell(self._auxiliary)]
        plan += [self.constants.ctypes.data, len(self.grid.populations), len(extras)]
        plan += [len(self.functions), *np.resize(self.functions, 4)]
        plan += [*np.resize([first_cell(grid) for grid in self.work], 3), self._watched.ctypes.data]
        for index, label in enumerate(extras):
            plan += [self.kernel.address(f"auxiliary{index}"), *self._non_local.call(label)]
        self.plan = np.array(plan, dtype=np.int64)

    def _run(self, state: Array, origin: float, first: int, count: int, step: float) -> int:
        address = self._address if state is self.state else first_cell(state)
        done = _advance(
            address, self.plan, self.tableau, self.all_ghosts, origin, first, count, step
        )
        self._non_local.raise_any_error()
        return done

    def advance(self, origin: float, first: int, count: int, step: float) -> int:
        self._spare[...] = self.state
        if self._run(self.state, origin, first, count, step) == count:
            return count
        self.state[...] = self._spare  # go over the steps singly, to find the one
        for done in range(count):
            if not self._run(self.state, origin, first + done, 1, step):
                return done
        return count

    def compile(self) -> None:
        self.advance(0.0, 0, 0, 1.0)

    def aside(self, time: float, step: float) -> tuple[Array, bool]:
        self._spare[...] = self.state
        return self._spare, self._run(self._spare, time, 0, 1, step) == 1
