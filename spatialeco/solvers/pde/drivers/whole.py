"""Drivers that take each stage over the whole grid: for lines, and for auxiliary fields."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import aligned_zeros, lane_mask
from spatialeco.jit.plans import read_record
from spatialeco.model.discretisation import Auxiliary, Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.drivers import rows
from spatialeco.solvers.pde.drivers.base import CompiledGrid, Driver, GridPlan
from spatialeco.solvers.pde.drivers.kernel import StageCall, StageRow, call_row
from spatialeco.solvers.pde.drivers.nonlocal_terms import NonLocalTerms, call_non_local
from spatialeco.solvers.pde.drivers.rows import EAST, NORTH, SOUTH, WEST, PaddedFields, RowLayout
from spatialeco.solvers.pde.schemes import Scheme
from spatialeco.solvers.pde.schemes.runge_kutta import RungeKutta


class AuxiliaryCall(NamedTuple):
    """Addresses: of an auxiliary field's row function, and of any mean or convolution after it."""

    function: int
    non_local: int
    argument: int


class WholePlan(NamedTuple):
    """All that stays the same from stage to stage."""

    grid: GridPlan
    auxiliary: int  # the address of the first cell of the auxiliary fields
    auxiliary_layout: RowLayout
    auxiliary_calls: int  # the address of their table
    watched: int  # the address of a mask that tells cells from padding


class StageStates(NamedTuple):
    """The address of the first cell of each state in a stage: see `StageRow`."""

    here: int
    base: int
    out: int
    earlier: int
    earlier_stride: int


@inlined
def set_ghosts(bottom: int, layout: RowLayout, grid: GridPlan, y0: int, y1: int) -> None:
    """Fill the ghost cells beside the rows from y0 to y1."""
    stride = 8 * layout.pitch * layout.fields
    for y in range(y0, y1):
        rows.set_ghost(bottom + y * stride, layout, WEST, grid.cells)
        rows.set_ghost(bottom + y * stride, layout, EAST, grid.cells)
    if grid.planar:
        top = bottom + (grid.rows - 1) * stride
        below, above = (top, bottom) if rows.wraps(layout, SOUTH) else (bottom, top)
        if y0 == 0:
            rows.set_ghost_row(bottom - stride, below, layout, SOUTH, grid.cells)
        if y1 == grid.rows:
            rows.set_ghost_row(top + stride, above, layout, NORTH, grid.cells)


@inlined
def take_stage(plan: WholePlan, function: int, states: StageStates, weight: float, t: float) -> int:
    """One stage over all rows, after the auxiliary fields that it needs. Non-zero if it failed."""
    grid, pitch, extras = plan.grid, plan.grid.layout.pitch, plan.auxiliary_layout.fields
    stride, bad = 8 * pitch * grid.layout.fields, 0
    set_ghosts(states.here, grid.layout, grid, 0, grid.rows)
    for k in range(extras + 1):
        call = AuxiliaryCall(function, 0, 0)
        if k < extras:
            call = read_record(AuxiliaryCall, plan.auxiliary_calls, k)
        for y in range(grid.rows):
            at, auxiliary = y * stride, plan.auxiliary + y * 8 * pitch * extras
            out = auxiliary + 8 * k * pitch if k < extras else states.out + at
            row = StageRow(
                south=states.here + at - stride,
                here=states.here + at,
                north=states.here + at + stride,
                base=states.base + at,
                earlier=states.earlier + at,
                earlier_stride=states.earlier_stride,
                out=out,
                static=grid.static + y * grid.static_stride,
                auxiliary=auxiliary,
                constants=grid.constants,
                watched=plan.watched,
                cells=grid.cells,
                pitch=pitch,
                static_pitch=pitch,
                weight=weight,
                t=t,
            )
            bad |= call_row(call.function, row)
        if call.non_local:
            bad |= call_non_local(call.non_local, (call.argument,))
        if k < extras:
            set_ghosts(plan.auxiliary, plan.auxiliary_layout, grid, 0, grid.rows)
    return bad


@compiled
def _advance(
    plan_address: int, state: int, work: int, origin: float, first: int, count: int, step: float
) -> int:
    """How many steps went well. NaN and infinity are looked for after the last step only."""
    plan = read_record(WholePlan, plan_address, 0)
    grid, layout = plan.grid, plan.grid.layout
    stride = 8 * layout.pitch * layout.fields
    size = (grid.rows + 2) * stride
    # Euler's only stage reads its neighbours, so in 2D it cannot write in place.
    in_place = grid.stage_count - 1 if grid.stage_count > 1 or not grid.planar else -1
    for n in range(first, first + count):
        here, bad = state, 0
        for s in range(grid.stage_count):
            stage = read_record(StageCall, grid.stages, s)
            out = state if s == in_place else work + s * size
            states = StageStates(here=here, base=state, out=out, earlier=work, earlier_stride=size)
            t = origin + (n + stage.time) * step
            bad |= take_stage(plan, stage.function, states, stage.weight * step, t)
            here = out
        if here != state:
            for y in range(grid.rows):
                rows.copy_row(
                    state + y * stride, layout, here + y * stride, layout.pitch, grid.cells
                )
        if n == first + count - 1:
            for y in range(grid.rows):
                bad |= rows.any_infinite(state + y * stride, layout, grid.cells, plan.watched)
        if bad:
            return n - first
        if (n + 1) % rows.FLUSH_EVERY == 0:
            for y in range(grid.rows):
                rows.flush_row(state + y * stride, layout, grid.cells)
    return count


class AuxiliaryFields:
    """A grid's auxiliary fields, and the `plan` by which they are computed.

    `recall` gives the C function, with its argument, that fills the field of a delayed density.
    """

    def __init__(
        self,
        grid: CompiledGrid,
        recall: Callable[[Auxiliary, Array], tuple[int, int]] | None = None,
    ) -> None:
        equations, pinned, cells = grid.discretisation, grid.pinned, grid.grid_plan.cells
        labels = [*equations.auxiliaries]
        fields = PaddedFields(equations.domain, labels)
        self.non_local, self.ghosts = NonLocalTerms(equations, fields), equations.ghosts(labels)
        calls, self.whole = [], set[str]()  # the fields that need the whole grid
        for k, (label, term) in enumerate(equations.auxiliaries.items()):
            after = self.non_local.calls.get(label, (0, 0))
            if recall and term.lag:
                after = recall(term, fields.cells[:, k])
            self.whole |= {label} if after[0] else set()
            calls.append(AuxiliaryCall(grid.kernel.auxiliary(k), *after))
        self.plan = WholePlan(
            grid=grid.grid_plan,
            auxiliary=pinned.array(fields.cells),
            auxiliary_layout=rows.row_layout(pinned, equations.domain, self.ghosts),
            auxiliary_calls=pinned.records(calls),
            watched=pinned.array(lane_mask(cells + rows.PAD, 0, cells)),
        )


class WholeGridDriver(Driver):
    """Holds the auxiliary fields, and a spare state from which a failed run of steps is redone."""

    def __init__(self, discretisation: Discretisation, scheme: Scheme, threads: int) -> None:
        super().__init__(discretisation, scheme, threads)
        self._spare, auxiliary = self.new_state(), AuxiliaryFields(self)
        self._non_local, self._plan = auxiliary.non_local, self.pinned.records([auxiliary.plan])

    @abstractmethod
    def _run(self, state: PaddedFields, origin: float, first: int, count: int, step: float) -> int:
        """Step any state in place. A failure may be noticed as late as the last step."""

    def advance(self, origin: float, first: int, count: int, step: float) -> int:
        """All steps at once; and if one went wrong, again one by one to find it."""
        self._spare.array[...] = self.state.array
        if self._run(self.state, origin, first, count, step) == count:
            return count
        self.state.array[...] = self._spare.array
        for done in range(count):
            if not self._run(self.state, origin, first + done, 1, step):
                return done
        return count

    def trial(self, time: float, step: float) -> tuple[PaddedFields, bool]:
        """One step of a copy."""
        self._spare.array[...] = self.state.array
        return self._spare, self._run(self._spare, time, 0, 1, step) == 1


class ExplicitDriver(WholeGridDriver):
    """Runge-Kutta steps, with no return to Python between them."""

    def __init__(self, discretisation: Discretisation, scheme: Scheme, threads: int) -> None:
        super().__init__(discretisation, scheme, threads)
        work = aligned_zeros(max(len(scheme.times) - 1, 1), *self.state.array.shape)
        self._work = self.pinned.array(work[:, 1:, :, rows.PAD :])

    @staticmethod
    def can_run(discretisation: Discretisation, scheme: Scheme) -> bool:
        """Any equations, by any Runge-Kutta scheme."""
        return isinstance(scheme, RungeKutta)

    @staticmethod
    def copies(scheme: Scheme) -> int:
        """The state, the spare and the inner stages."""
        return len(scheme.times) + 1

    def _run(self, state: PaddedFields, origin: float, first: int, count: int, step: float) -> int:
        done = _advance(self._plan, state.address, self._work, origin, first, count, step)
        self._non_local.raise_any_error()
        return done
