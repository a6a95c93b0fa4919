"""The compiled loop that carries out a `Procedure`. It depends on neither the model nor the scheme.

Each thread takes a band of rows through every operation. Sums never cross cells, and the measures
of a step are maxima, so no bit depends on the number of threads.
"""

from typing import NamedTuple

from numba import types

from spatialeco.jit import lanes, maths
from spatialeco.jit.cache import inlined, key_of_folders
from spatialeco.jit.lanes import (
    LANES,
    caller,
    load,
    load_integer,
    load_number,
    store,
    store_integer,
)
from spatialeco.jit.plans import read_record, signature_of
from spatialeco.jit.taps import TapTable, sum_taps
from spatialeco.solvers.pde.drivers.barrier import Barrier, meet
from spatialeco.solvers.pde.drivers.kernel import StageRow, call_row
from spatialeco.solvers.pde.drivers.nonlocal_terms import call_non_local
from spatialeco.solvers.pde.drivers.whole import AuxiliaryCall, WholePlan, set_ghosts
from spatialeco.solvers.pde.schemes import procedure
from spatialeco.solvers.pde.schemes.procedure import (
    COMBINE,
    END,
    END_LOCAL,
    FACTOR,
    LOCAL,
    MEASURE,
    RECUR,
    SHOWN,
    SOLVE,
    START,
    START_LOCAL,
    START_SLOPE,
)

KEY = key_of_folders(__file__, procedure.__file__)
SMALLEST = 1e-235  # a density that is judged by its own size; flushing disturbs those below it
_OWN_REACTIONS = 3.0  # a rare density is driven by them if it changes at most this much faster


class TermRecord(NamedTuple):
    """A `Term`."""

    state: int
    per_step: int
    c0: float
    c1: float
    c2: float
    c3: float
    c4: float


class OperationRecord(NamedTuple):
    """An `Operation`, with the address of its table of terms."""

    kind: int
    source: int
    time: float
    slope: int
    out: int
    terms: int
    term_count: int
    gamma: float


class Levels(NamedTuple):
    """Densities of one population, for the step in hand."""

    negligible: float  # a negative one that is smaller than this is round-off; 0 if any may be
    rare: float  # below this, one is judged by its own size only if its own reactions drive it


class Measures(NamedTuple):
    """Of one population in a step: the largest over cells. `size` is NaN if any is not finite."""

    size: float
    error: float
    change: float
    own_error: float  # as shares of the cell's own density
    own_change: float
    negative: float  # 1 or 0
    rare: float
    dense_error: float


class Band(NamedTuple):
    """One thread's rows, and the addresses of its room for a sum's taps and for its `Measures`."""

    y0: int
    y1: int
    taps: int
    measures: int


class RowCall(NamedTuple):
    """A row function, its constants, and for the Jacobian's the rows that it writes."""

    function: int
    constants: int
    out: int
    out_stride: int


class LinearCalls(NamedTuple):
    """C functions of (`argument`, an address, a number)."""

    factor: int
    solve: int
    argument: int


class InterpreterPlan(NamedTuple):
    """All that stays the same from step to step. The rest are addresses."""

    whole: WholePlan
    team: Barrier
    state_bytes: int  # from one state to the next
    states: int  # the first cell of state 0
    row_calls: int  # by kind of operation
    linear: int
    levels: int
    bands: int
    job: int  # where the first thread leaves its arguments for the others
    now: int  # the time of the slope in hand, for delays


class Job(NamedTuple):
    """The arguments of `interpret`, after the plan and the band."""

    operations: float  # their address, which a float holds exactly
    length: float  # negative to dismiss the other threads
    parity: float  # 1 if the pairs of states have changed places
    sifting: float  # 1 to take LOCAL slopes, and tell by them which rare densities to judge
    step: float
    begin: float  # the times at the shares 0 and 1 of the step
    finish: float
    theta: float


SIGNATURE = types.int64(types.int64, types.int64, *signature_of(Job).args)
SERVE = types.int64(types.int64, types.int64, types.int64)
LINEAR = types.int64(types.int64, types.int64, types.float64)
call_interpreter, _call_linear = caller(SIGNATURE), caller(LINEAR)
_MEASURES = len(Measures._fields)


@inlined
def _address(plan: InterpreterPlan, state: int, parity: int) -> int:
    return plan.states + (state ^ parity if state < SHOWN else state) * plan.state_bytes


@inlined
def _settle(row: int, start: int, cells: int, negligible: float) -> None:
    """Flush what would become subnormal, and turn round a negative density that is negligible."""
    for i in range(0, cells, LANES):
        u = maths.flushed(load(row, i))
        below = maths.less(u, 0.0) * maths.less(-u, negligible)
        store(row, i, maths.where(below, maths.minimum(-u, load(start, i)), u))


@inlined
def _larger(known: float, new: float) -> float:
    """In one instruction, since it passes over a new value that is NaN."""
    return maths.where(maths.greater(new, known), new, known)


@inlined
def _largest(values: float, room: int) -> float:
    store(room, 0, values)
    largest = 0.0
    for lane in range(LANES):
        largest = maths.maximum(largest, load_number(room, lane))
    return largest


def measure(
    plan_address: int,
    thread: int,
    first: float,
    second: float,
    parity: float,
    sifting: float,
    step: float,
    _: float,
    __: float,
    ___: float,
) -> int:
    """Fill a band's `Measures`, from the states that estimate the error at the end and within."""
    plan = read_record(InterpreterPlan, plan_address, 0)
    band, grid, turned = read_record(Band, plan.bands, thread), plan.whole.grid, int(parity)
    start, end = _address(plan, START, turned), _address(plan, END, turned)
    early, late = _address(plan, START_LOCAL, turned), _address(plan, END_LOCAL, turned)
    one, other = _address(plan, int(first), 0), _address(plan, int(second), 0)
    for k in range(grid.layout.fields):
        level = read_record(Levels, plan.levels, k).rare
        size = error = change = own_error = own_change = dense = lanes.spread(0.0)
        signs = rare = suspect = lanes.spread(0.0)
        for y in range(band.y0, band.y1):
            row = (y * grid.layout.fields + k) * grid.layout.pitch
            for i in range(0, grid.cells, LANES):
                cells, at = load(plan.whole.watched, i), row + i
                u0, u1 = lanes.masked(load(start, at), cells), lanes.masked(load(end, at), cells)
                e, moved = (
                    lanes.masked(maths.absolute(load(one, at)), cells),
                    maths.absolute(u1 - u0),
                )
                size, signs = _larger(size, maths.absolute(u1)), lanes.merged(signs, u1)
                error, change = _larger(error, e), _larger(change, moved)
                suspect = suspect + (e + moved)
                if other != one:
                    within = lanes.masked(maths.absolute(load(other, at)), cells)
                    dense = maths.maximum(dense, within)
                if level > 0:
                    u = _larger(u0, u1)
                    share = maths.where(maths.greater(u, SMALLEST), 1.0 / u, 0.0)
                    rare = _larger(rare, share)
                    if sifting:
                        own = maths.absolute(load(early, at)) + maths.absolute(load(late, at))
                        driven = maths.at_most(moved, _OWN_REACTIONS / 2 * step * own)
                        share = maths.where(
                            maths.either(driven, maths.greater(u, level)), share, 0.0
                        )
                    own_error = _larger(own_error, e * share)
                    own_change = _larger(own_change, moved * share)
        undefined = 0.0 * _largest(suspect, band.taps)  # NaN if any was NaN or infinite
        at = k * _MEASURES
        store(band.measures, at, _largest(size, band.taps) + undefined)
        store(band.measures, at + 1, _largest(error, band.taps))
        store(band.measures, at + 2, _largest(change, band.taps))
        store(band.measures, at + 3, _largest(own_error, band.taps))
        store(band.measures, at + 4, _largest(own_change, band.taps))
        store(band.measures, at + 5, 1.0 * lanes.any_negative(signs))
        store(band.measures, at + 6, 1.0 * (_largest(rare, band.taps) * level > 1))
        store(band.measures, at + 7, _largest(dense, band.taps))
    return 0


def interpret(
    plan_address: int,
    thread: int,
    operations: float,
    length: float,
    parity: float,
    sifting: float,
    step: float,
    begin: float,
    finish: float,
    theta: float,
) -> int:
    """Carry out a `Job` on one band. Non-zero if a non-local term raised an exception."""
    plan = read_record(InterpreterPlan, plan_address, 0)
    whole, band, turned = plan.whole, read_record(Band, plan.bands, thread), int(parity)
    grid, extras = whole.grid, whole.auxiliary_layout.fields
    pitch, failed, start = grid.layout.pitch, 0, _address(plan, START, turned)
    stride = 8 * pitch * grid.layout.fields
    if plan.team.threads > 1 and thread == 0:
        arguments = (operations, length, parity, sifting, step, begin, finish, theta)
        for n in range(8):
            store(plan.job, n, arguments[n])
        meet(plan.team, 0)
    for n in range(int(length)):
        op = read_record(OperationRecord, int(operations), n)
        call, out = read_record(RowCall, plan.row_calls, op.kind), _address(plan, op.out, turned)
        here, t = _address(plan, op.source, turned), finish - (1 - op.time) * (finish - begin)
        t = begin if op.time == 0 else t
        sloped = op.source >= 0 and (
            op.kind in (COMBINE, RECUR, FACTOR) or (op.kind == LOCAL and sifting > 0)
        )
        for m in range(op.term_count):
            term = read_record(TermRecord, op.terms, m)
            weight = term.c0 + theta * (
                term.c1 + theta * (term.c2 + theta * (term.c3 + theta * term.c4))
            )
            store_integer(band.taps, 2 * m, (_address(plan, term.state, turned) - plan.states) >> 3)
            store(band.taps, 2 * m + 1, weight * step if term.per_step else weight)
        if sloped:
            set_ghosts(here, grid.layout, grid, band.y0, band.y1)
        # Each auxiliary field is a pass of its own, ahead of the operation's.
        for k in range(0 if sloped else extras, extras + 1):
            function, constants = call.function, call.constants
            slope, slope_stride = call.out or _address(plan, op.slope, turned), call.out_stride
            extra = AuxiliaryCall(0, 0, 0)
            if k < extras:
                extra = read_record(AuxiliaryCall, whole.auxiliary_calls, k)
                function, constants = extra.function, grid.constants
                slope, slope_stride = whole.auxiliary + 8 * k * pitch, 8 * pitch * extras
            for y in range(band.y0, band.y1):
                at = y * stride
                if sloped:
                    row = StageRow(
                        south=here + at - stride,
                        here=here + at,
                        north=here + at + stride,
                        base=plan.states + 8 * load_integer(band.taps, 4) + at,
                        earlier=start + at,
                        earlier_stride=_address(plan, START_SLOPE, turned) - start,
                        out=slope + y * slope_stride,
                        static=grid.static + y * grid.static_stride,
                        auxiliary=whole.auxiliary + y * 8 * pitch * extras,
                        constants=constants,
                        watched=band.taps,
                        cells=grid.cells,
                        pitch=pitch,
                        static_pitch=pitch,
                        weight=0.0,
                        t=t,
                    )
                    call_row(function, row)
                for field in range(
                    grid.layout.fields if op.kind == COMBINE and op.out >= 0 and k == extras else 0
                ):
                    own, taps = at + 8 * field * pitch, TapTable(band.taps, op.term_count)
                    sum_taps(out + own, plan.states + own, taps, grid.cells, False)
                    if op.out in (END, SHOWN):
                        negligible = read_record(Levels, plan.levels, field).negligible
                        negligible = 1e308 if negligible > 0 and op.out == SHOWN else negligible
                        _settle(out + own, start + own, grid.cells, negligible)
            for turn in range(2 if extra.non_local or op.kind == FACTOR else 1):
                if thread == 0 and turn == 1 and extra.non_local:
                    store(plan.now, 0, t)
                    failed |= call_non_local(extra.non_local, (extra.argument,))
                elif thread == 0 and k == extras and (turn == 1 or op.kind == SOLVE):
                    linear = read_record(LinearCalls, plan.linear, 0)
                    function = linear.solve if op.kind == SOLVE else linear.factor
                    _call_linear(function, (linear.argument, out, op.gamma * step))
                elif op.kind == MEASURE:
                    estimates = (plan_address, thread, op.source, op.slope)
                    call_interpreter(call.function, (*estimates, parity, sifting, step, 0, 0, 0))
                meet(plan.team, thread)
            if k < extras:
                set_ghosts(whole.auxiliary, whole.auxiliary_layout, grid, band.y0, band.y1)
    return failed


def serve(plan_address: int, thread: int, interpreter: int) -> int:
    """Take a band of every job that the first thread begins, until it says that there are none."""
    plan = read_record(InterpreterPlan, plan_address, 0)
    while True:
        meet(plan.team, thread)
        job = read_record(Job, plan.job, 0)
        if job.length < 0:
            return 0
        states = (job.operations, job.length, job.parity, job.sifting)
        times = (job.step, job.begin, job.finish, job.theta)
        call_interpreter(interpreter, (plan_address, thread, *states, *times))
