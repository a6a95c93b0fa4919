"""The size of a step's change and of its error. They are maxima, so threads change no bit."""

from spatialeco.jit import lanes, maths
from spatialeco.jit.cache import inlined, key_of_folders
from spatialeco.jit.lanes import LANES, load, load_number, store
from spatialeco.jit.plans import read_record
from spatialeco.solvers.pde.drivers.jobs import (
    Band,
    InterpreterPlan,
    Levels,
    Measures,
    state_address,
)
from spatialeco.solvers.pde.schemes import procedure
from spatialeco.solvers.pde.schemes.procedure import END, END_LOCAL, START, START_LOCAL

KEY = key_of_folders(__file__, procedure.__file__)
SMALLEST = 1e-235  # a density that is judged by its own size; flushing disturbs those below it
_OWN_REACTIONS = 3.0  # a rare density is driven by them if it changes at most this much faster
_MEASURES = len(Measures._fields)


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
) -> int:
    """Fill a band's `Measures`, from the states that estimate the error at the end and within."""
    plan = read_record(InterpreterPlan, plan_address, 0)
    band, grid, turned = read_record(Band, plan.bands, thread), plan.whole.grid, int(parity)
    start, end = state_address(plan, START, turned), state_address(plan, END, turned)
    early, late = state_address(plan, START_LOCAL, turned), state_address(plan, END_LOCAL, turned)
    one, other = state_address(plan, int(first), 0), state_address(plan, int(second), 0)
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
