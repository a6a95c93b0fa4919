"""The records by which compiled code is told to carry out a `Procedure`."""

from typing import NamedTuple

from spatialeco.jit import types
from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import caller
from spatialeco.jit.plans import signature_of
from spatialeco.solvers.pde.drivers.barrier import Barrier
from spatialeco.solvers.pde.drivers.whole import WholePlan
from spatialeco.solvers.pde.schemes.procedure import SHOWN

STOP = -1
MOST_TERMS = 32  # in one sum
MOST_PASSES = 24  # in one sweep


class TermRecord(NamedTuple):
    """A `Term`."""

    state: int
    per_step: int
    c0: float
    c1: float
    c2: float
    c3: float
    c4: float


class Pass(NamedTuple):
    """One run through the rows: an `Operation`, or an auxiliary field that it needs."""

    kind: int  # of the operation; STOP ends a table
    source: int
    time: float
    slope: int
    out: int  # NONE unless the terms are summed after the slope
    terms: int  # the address of their table
    term_count: int
    gamma: float
    auxiliary: int  # which field, or NONE
    first: int  # 1 if no earlier pass has set the ghost cells of `source`
    sweep: int  # how many passes, from this one on, are taken together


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
    """One thread's rows, and the addresses of its room for a sweep's taps and its `Measures`."""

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

    passes: float  # their address, which a float holds exactly; 0 to dismiss the other threads
    parity: float  # 1 if the pairs of states have changed places
    sifting: float  # 1 to take LOCAL slopes, and tell by them which rare densities to judge
    step: float
    begin: float  # the times at the shares 0 and 1 of the step
    finish: float
    theta: float


SIGNATURE = types.int64(types.int64, types.int64, *signature_of(Job).args)
SERVE = types.int64(types.int64, types.int64, types.int64)
LINEAR = types.int64(types.int64, types.int64, types.float64)
call_interpreter, call_linear = caller(SIGNATURE), caller(LINEAR)


@inlined
def state_address(plan: InterpreterPlan, state: int, parity: int) -> int:
    """Of a state's first cell, when the pairs have or have not changed places."""
    return plan.states + (state ^ parity if state < SHOWN else state) * plan.state_bytes
