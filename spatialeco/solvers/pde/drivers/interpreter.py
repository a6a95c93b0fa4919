"""The compiled loop that carries out a `Procedure`. It depends on neither the model nor the scheme.

On a plane several passes are taken in one *sweep*, each a row behind the one before, so that they
find its result in the cache. Each thread has a band of rows. A pass leaves out one row more than
the last at each end where the band meets another, or itself round a ring; the triangles that remain
are done once all threads have met (split tiling). Sums never cross cells, so no bit depends on the
sweeps or on the number of threads.
"""

from spatialeco.jit import maths
from spatialeco.jit.cache import inlined, key_of_folders
from spatialeco.jit.lanes import LANES, load, load_integer, store, store_integer
from spatialeco.jit.plans import read_record
from spatialeco.jit.taps import TapTable, sum_taps
from spatialeco.solvers.pde.drivers import rows
from spatialeco.solvers.pde.drivers.barrier import meet
from spatialeco.solvers.pde.drivers.base import GridPlan
from spatialeco.solvers.pde.drivers.jobs import (
    MOST_TERMS,
    STOP,
    Band,
    InterpreterPlan,
    Job,
    Levels,
    LinearCalls,
    Pass,
    RowCall,
    TermRecord,
    call_interpreter,
    call_linear,
    state_address,
)
from spatialeco.solvers.pde.drivers.kernel import StageRow, call_row
from spatialeco.solvers.pde.drivers.nonlocal_terms import call_non_local
from spatialeco.solvers.pde.drivers.rows import EAST, NORTH, SOUTH, WEST, RowLayout
from spatialeco.solvers.pde.drivers.whole import AuxiliaryCall
from spatialeco.solvers.pde.schemes import procedure
from spatialeco.solvers.pde.schemes.procedure import (
    END,
    FACTOR,
    LOCAL,
    MEASURE,
    SHOWN,
    SOLVE,
    START,
    START_SLOPE,
)

KEY = key_of_folders(__file__, procedure.__file__)
_TAP_BYTES = 16 * MOST_TERMS  # for each pass of a sweep


@inlined
def _settle(row: int, start: int, cells: int, negligible: float) -> None:
    """Flush what would become subnormal, and turn round a negative density that is negligible."""
    for i in range(0, cells, LANES):
        u = maths.flushed(load(row, i))
        below = maths.less(u, 0.0) * maths.less(-u, negligible)
        store(row, i, maths.where(below, maths.minimum(-u, load(start, i)), u))


@inlined
def _set_ghosts(bottom: int, layout: RowLayout, grid: GridPlan, y: int) -> None:
    """Fill the ghost cells that the row y is about to read."""
    stride = 8 * layout.pitch * layout.fields
    row, top = bottom + y * stride, bottom + (grid.rows - 1) * stride
    rows.set_ghost(row, layout, WEST, grid.cells)
    rows.set_ghost(row, layout, EAST, grid.cells)
    if grid.planar and not bottom < row < top:
        for side, edge, far, way in ((SOUTH, bottom, top, -1), (NORTH, top, bottom, 1)):
            if row == edge:
                source = far if rows.wraps(layout, SOUTH) else edge
                rows.set_ghost_row(row + way * stride, source, layout, side, grid.cells)


@inlined
def _set_taps(plan: InterpreterPlan, each: Pass, taps: int, job: Job) -> None:
    for m in range(each.term_count):
        term, theta = read_record(TermRecord, each.terms, m), job.theta
        weight = term.c2 + theta * (term.c3 + theta * term.c4)
        weight = term.c0 + theta * (term.c1 + theta * weight)
        offset = state_address(plan, term.state, int(job.parity)) - plan.states
        store_integer(taps, 2 * m, offset >> 3)
        store(taps, 2 * m + 1, weight * job.step if term.per_step else weight)


@inlined
def _time(each: Pass, job: Job) -> float:
    return job.finish - (1 - each.time) * (job.finish - job.begin) if each.time else job.begin


@inlined
def _take_row(plan: InterpreterPlan, each: Pass, taps: int, job: Job, y: int) -> None:
    whole, turned = plan.whole, int(job.parity)
    grid, extras, start = whole.grid, whole.auxiliary_layout, state_address(plan, START, turned)
    pitch = grid.layout.pitch
    stride = 8 * pitch * grid.layout.fields
    at = y * stride
    if each.source >= 0 and (each.kind != LOCAL or job.sifting):
        here, auxiliary = state_address(plan, each.source, turned), whole.auxiliary
        for n in range(1 - each.first, 2 if extras.fields else 1):
            _set_ghosts(auxiliary if n else here, extras if n else grid.layout, grid, y)
        auxiliary += y * 8 * pitch * extras.fields
        if each.auxiliary >= 0:
            function = read_record(AuxiliaryCall, whole.auxiliary_calls, each.auxiliary).function
            constants, slope = grid.constants, auxiliary + 8 * each.auxiliary * pitch
        else:
            function, constants, slope, apart = read_record(RowCall, plan.row_calls, each.kind)
            slope = (slope or state_address(plan, each.slope, turned)) + y * apart
        row = StageRow(
            south=here + at - stride,
            here=here + at,
            north=here + at + stride,
            base=plan.states + 8 * load_integer(taps, 4) + at,
            earlier=state_address(plan, START_SLOPE, turned) + at,
            earlier_stride=0,
            out=slope,
            static=grid.static + y * grid.static_stride,
            auxiliary=auxiliary,
            constants=constants,
            watched=taps,
            cells=grid.cells,
            pitch=pitch,
            static_pitch=pitch,
            weight=0.0,
            t=_time(each, job),
        )
        call_row(function, row)
    for field in range(grid.layout.fields if each.out >= 0 else 0):
        own, out = at + 8 * field * pitch, state_address(plan, each.out, turned)
        sum_taps(out + own, plan.states + own, TapTable(taps, each.term_count), grid.cells, False)
        if each.out in (END, SHOWN):
            negligible = read_record(Levels, plan.levels, field).negligible
            negligible = 1e308 if negligible > 0 and each.out == SHOWN else negligible
            _settle(out + own, start + own, grid.cells, negligible)


@inlined
def _sweep(plan: InterpreterPlan, thread: int, job: Job, first: int, count: int) -> None:
    """Take `count` passes together: through the band, and then across its low end."""
    band, grid, table = read_record(Band, plan.bands, thread), plan.whole.grid, int(job.passes)
    for k in range(count):
        _set_taps(plan, read_record(Pass, table, first + k), band.taps + k * _TAP_BYTES, job)
    ring = rows.wraps(grid.layout, SOUTH)
    # Pass k has the rows from low + k*rise up to high + k*climb.
    low, rise = band.y0, int(ring or band.y0 > 0)
    high, climb = band.y1, -int(ring or band.y1 < grid.rows)
    for _ in range(2 if count > 1 else 1):
        for leading in range(low, high + (count - 1) * (1 + climb)):
            for k in range(count):
                y = leading - k
                if low + k * rise <= y < high + k * climb:
                    each, taps = read_record(Pass, table, first + k), band.taps + k * _TAP_BYTES
                    _take_row(plan, each, taps, job, y if y >= 0 else y + grid.rows)
        meet(plan.team, thread)
        high, climb, rise = low, rise, -rise


def interpret(
    plan_address: int,
    thread: int,
    passes: float,
    parity: float,
    sifting: float,
    step: float,
    begin: float,
    finish: float,
    theta: float,
) -> int:
    """Carry out a `Job` on one band. Non-zero if a non-local term raised an exception."""
    plan = read_record(InterpreterPlan, plan_address, 0)
    job, n, failed = Job(passes, parity, sifting, step, begin, finish, theta), 0, 0
    if plan.team.threads > 1 and thread == 0:
        for index in range(len(job)):
            store(plan.job, index, job[index])
        meet(plan.team, 0)
    while passes:
        each = read_record(Pass, int(passes), n)
        if each.kind == STOP:
            break
        first, n = n, n + each.sweep
        if each.kind == LOCAL and not sifting:  # no other kind follows it in a sweep
            continue
        if each.kind == MEASURE:
            estimates = (plan_address, thread, each.source, each.slope, parity, sifting, step, 0, 0)
            call_interpreter(read_record(RowCall, plan.row_calls, MEASURE).function, estimates)
            meet(plan.team, thread)
            continue
        if each.kind != SOLVE:
            _sweep(plan, thread, job, first, each.sweep)
        # What needs the whole grid falls to the first thread. Such a pass has a sweep to itself.
        if each.auxiliary >= 0:
            extra = read_record(AuxiliaryCall, plan.whole.auxiliary_calls, each.auxiliary)
            if not extra.non_local:
                continue
            if thread == 0:
                store(plan.now, 0, _time(each, job))
                failed |= call_non_local(extra.non_local, (extra.argument,))
        elif each.kind not in (FACTOR, SOLVE):
            continue
        elif thread == 0:
            linear = read_record(LinearCalls, plan.linear, 0)
            function = linear.solve if each.kind == SOLVE else linear.factor
            out = state_address(plan, each.out, int(parity))
            call_linear(function, (linear.argument, out, each.gamma * step))
        meet(plan.team, thread)
    return failed


def serve(plan_address: int, thread: int, interpreter: int) -> int:
    """Take a band of every job that the first thread begins, until it says that there are none."""
    plan = read_record(InterpreterPlan, plan_address, 0)
    while True:
        meet(plan.team, thread)
        job = read_record(Job, plan.job, 0)
        if not job.passes:
            return 0
        states, times = (job.passes, job.parity, job.sifting), (job.begin, job.finish, job.theta)
        call_interpreter(interpreter, (plan_address, thread, *states, job.step, *times))
