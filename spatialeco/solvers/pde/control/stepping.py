"""The compiled loop that tries steps, judges them, and chooses the next.

A step is accepted if, for every population,

    error <= slack * tolerance * change

Both are shares of the population's largest density; and for one that can multiply, also of each
cell's own. `change` is the most that any population changed in the step, from a floor up to 1. So
the errors add up to the tolerance times the distance that the state has travelled, however many
steps that takes, and a small disturbance of an unstable state is followed like a large one.

The next step follows Gustafsson's (1991, 1994) controllers. Nothing here depends on `until`, but
when to return.
"""

import math
from typing import NamedTuple

import numpy as np

from spatialeco.jit import types
from spatialeco.jit.cache import inlined, key_of_folders
from spatialeco.jit.lanes import load_number, store
from spatialeco.jit.maths import TINY, maximum
from spatialeco.jit.plans import read_record
from spatialeco.jit.records import ahead, record_at
from spatialeco.numerics import Floats
from spatialeco.solvers.pde.control.clock import (
    BINS_PER_OCTAVE,
    CLOCK,
    CLOSE,
    EVENT,
    INTERRUPTION,
    LEAVING,
    NEGATIVE,
    OCTAVES,
    OPEN,
    POPULATION,
    RAISED,
    REACHED,
    REVIEW,
    STUCK,
    SWITCH,
    TURN,
    UNSUITED,
    WIRING,
    Clock,
    Wiring,
)
from spatialeco.solvers.pde.drivers import measuring
from spatialeco.solvers.pde.drivers.jobs import Measures, call_interpreter

KEY = key_of_folders(__file__, measuring.__file__)
_POINTER = types.CPointer(types.float64)
SIGNATURE = types.int64(_POINTER, _POINTER, _POINTER, types.float64)

_COLUMNS = POPULATION.itemsize // 8
_LEAST_CHANGE = 1e-7
_SPARE = 10  # a step that changes less than is usual may err by this much more for its change
_SHORT_WAY, _STRICTEST = 20.0, 30.0  # the tolerance shrinks as the sum of the changes passes this
_DENSE = 10  # times the tolerance, for errors within a step, which do not add up
_RARE = 1e-4  # of a population's largest density
_NEGLIGIBLE = 1e-16  # likewise: it is lost in any total
_MOST_RELIEF = 2e-5


class _Verdict(NamedTuple):
    error: float
    dense_error: float
    change: float
    swing: float
    haste: float
    negative: bool
    rare: bool


@inlined
def shortest_step(time: float, infancy: float) -> float:
    """That still moves the time by some units in its last place."""
    return max(4e-15 * abs(time), 1e-40 * infancy)


@inlined
def _verdict(c: Clock, w: Wiring, populations: Floats, step: float) -> _Verdict:
    """Of the attempt that has just been measured."""
    worst = within = most = swing = haste = 0.0
    negative = rare = False
    for k in range(int(w.fields)):
        p = record_at(ahead(populations, k * _COLUMNS), POPULATION)
        size = error = change = own_error = own_change = dense = 0.0
        for band in range(int(w.bands)):
            m = read_record(Measures, int(w.measures + band * w.measures_stride), k)
            size, error, change = (
                maximum(size, m.size),
                maximum(error, m.error),
                max(change, m.change),
            )
            own_error, own_change = max(own_error, m.own_error), max(own_change, m.own_change)
            rare, dense = rare or m.rare > 0, maximum(dense, m.dense_error)
            if m.negative > 0 and p.signed == 0:
                negative, c.culprit = True, k
        p.next_size = size
        scale = max(size, p.size, p.floor, p.noisy * p.peak, measuring.SMALLEST)
        own_error *= size > p.floor
        weight = 0.0 if w.given_step else 1.0
        # A population that grows from nothing as a power of its age has no scale of its own yet.
        age, infancy = c.time - p.born + step, max(w.infancy, 1e-6 * abs(c.time))
        if age < infancy and (size - p.size) * age >= 0.9 * step * size:
            weight *= (age / infancy) ** 2
        finite = size + (0.0 if w.given_step else error + dense) < np.inf
        error = (weight and weight * max(error / scale, own_error)) if finite else np.inf
        within = max(within, weight * dense / scale)
        if error > worst:
            worst, c.culprit = error, c.culprit if negative else k
        most, swing = max(most, change / scale, own_change), max(swing, change / scale)
        haste = max(haste, p.caution * change / max(scale, p.peak))
    return _Verdict(worst, within, most, swing, haste, negative, rare)


def take_steps(clock: Floats, wiring: Floats, populations: Floats, until: float) -> int:
    """Step until `until` is covered, or something is needed from outside. Returns which."""
    c, w = record_at(clock, CLOCK), record_at(wiring, WIRING)
    run, plan = int(w.interpreter), int(w.plan)
    while True:
        if c.pending and c.finish > until + CLOSE * abs(until):
            if until > c.time:
                theta = (until - c.time) / c.taken
                call_interpreter(run, (plan, 0, w.dense, c.parity, 0, c.taken, 0, 0, theta))
            return REACHED
        if c.pending:
            if w.delayed and not c.remembered:
                return LEAVING
            c.time, c.parity, c.pending, c.remembered = c.finish, 1 - c.parity, 0, 0
            c.fresh, c.local_known = c.landing >= SWITCH, c.sifted * (1 - w.delayed)
            for k in range(int(w.fields)):
                p = record_at(ahead(populations, k * _COLUMNS), POPULATION)
                p.size, p.peak = p.next_size, max(p.peak, p.next_size)
                p.floor *= p.size < p.floor
                p.born = c.time if c.fresh or p.size == 0 else p.born
            if c.landing == INTERRUPTION or w.delayed:
                return EVENT
        if until <= c.time + CLOSE * abs(c.time):
            return REACHED
        if c.work >= c.review_at:
            return REVIEW

        # How long to make the step, and what it ends on.
        now = c.time + CLOSE * abs(c.time)
        if w.given_step:
            count = math.floor((now - c.origin) / w.given_step + 1e-9) + 1
            stop, landing, step = c.origin + count * w.given_step, TURN, np.inf
        else:
            while load_number(int(w.knots), int(c.knot)) <= now:
                c.knot += 1
            stop = load_number(int(w.knots), int(c.knot))
            landing = int(load_number(int(w.knot_kinds), int(c.knot)))
            step = min(c.step, c.ceiling, c.longest, w.stability / c.radius)
            if not step >= shortest_step(c.time, w.infancy):
                return STUCK
        if c.event <= stop + CLOSE * abs(stop):
            stop, landing = c.event, INTERRUPTION
        room = stop - c.time
        if room <= step * (1 + 1e-9):
            step = room
        else:  # equal steps up to a stop that is near
            step = room / math.ceil(room / step) if room < 4 * step else step
            stop, landing = c.time + step, OPEN
            step = stop - c.time
        if not w.suits_from <= step * c.radius <= w.suits_to * (1 + 1e-6):
            c.taken = step
            return UNSUITED
        clear = min(CLOSE * abs(stop) + 1e-11 * step, step / 4)
        first = c.time + clear if c.fresh else c.time
        last = stop - clear if landing >= SWITCH else stop

        for k in range(int(w.fields)):
            p = record_at(ahead(populations, k * _COLUMNS), POPULATION)
            store(
                int(w.levels),
                2 * k,
                max(_NEGLIGIBLE * p.size + c.coarseness * p.peak, TINY) * (1 - p.signed),
            )
            store(int(w.levels), 2 * k + 1, max(_RARE * p.size, TINY) * p.multiplies)
        raised = 0
        if c.fresh:
            raised |= call_interpreter(run, (plan, 0, w.start_slope, c.parity, 0, 0, first, 0, 0))
        if c.sifting and not c.local_known:
            raised |= call_interpreter(run, (plan, 0, w.start_local, c.parity, 1, 0, first, 0, 0))
        job = (w.operations, c.parity, c.sifting, step, first, last, 0)
        if raised | call_interpreter(run, (plan, 0, *job)):
            return RAISED
        c.taken, c.finish, c.landing, c.sifted = step, stop, landing, c.sifting
        c.first_sample, c.last_sample, c.work = first, last, c.work + w.cost

        verdict = _verdict(c, w, populations, step)
        round_off = min(w.round_off + 1e-15 * step * c.radius, 1e-2 * w.tolerance + 1e-14)
        # The error that the step before left behind must not count against a shorter one.
        change = min(max(verdict.change, 0.5 * c.change), 1.0)
        credit = max(change, min(w.pace, _SPARE * (change + _LEAST_CHANGE)))
        strictness = min(max(c.travelled / _SHORT_WAY, 1.0), _STRICTEST)
        allowed = (
            w.slack * w.tolerance * credit / strictness + round_off + c.relief + 10 * c.coarseness
        )
        error = max(verdict.error / allowed, verdict.dense_error / (allowed + _DENSE * w.tolerance))
        error = max(error, 1e-8) if error < np.inf else np.inf
        # An error that rivals the change comes of a jump or of round-off. No step mends that.
        hopeless = verdict.error > 1e-3 * verdict.change if w.rough else c.failures >= 3
        if hopeless:
            c.relief = min(max(2 * c.relief, 1e-4 * w.tolerance), _MOST_RELIEF)
        else:
            c.relief *= 0.8
        if error <= 1 and not verdict.negative:
            factor = 0.9 * error ** (-1 / (w.order + 0.5))
            if c.last_step and w.stability < 100:  # smooth the steps that stability bounds
                factor *= (error * c.last_error) ** 0.04
            elif c.last_step:  # foresee that they must shrink
                trend = step / c.last_step * (c.last_error / error) ** (1 / (w.order + 0.5))
                factor *= min(max(trend, 0.5), 1.0)
            factor = min(factor, 1.0 if c.failures else 8.0)
            cut_short = landing != OPEN and factor >= 1
            c.step = min(
                max(step * factor, c.step * cut_short), step / (verdict.haste + 1e-99), 1e100
            )
            c.last_step, c.last_error = 0.0 if cut_short else step, max(error, 1e-2)
            c.pending, c.failures, c.steps, c.sifting = 1, 0, c.steps + 1, verdict.rare
            c.first_step, c.change = c.first_step or step, change
            c.travelled += min(verdict.change, 1.0)
            c.swung += verdict.swing
            c.erred += verdict.error * min(w.extrapolation * (change + _LEAST_CHANGE), 1.0)
            c.ceiling *= 1.03
            size = int(BINS_PER_OCTAVE * (math.log(step) / math.log(2) + OCTAVES / 2) + 0.5)
            size = min(max(size, 0), BINS_PER_OCTAVE * OCTAVES - 1)
            store(int(w.tally), size, load_number(int(w.tally), size) + 1)
            if step < c.ceiling / 4:
                c.ceiling = np.inf
            continue
        if w.given_step:
            return STUCK
        c.rejected, c.failures = c.rejected + 1, c.failures + 1
        c.local_known = c.sifting * (1 - c.fresh)
        if verdict.rare and not c.sifting:
            c.sifting = 1
            continue
        if error > 1:
            c.step = step * max(0.85 * error ** (-1 / w.order), 0.1 if c.failures > 1 else 0.2)
            if w.suits_to < np.inf and c.failures == 2:  # the stiffness may have grown
                c.review_at = c.work
            continue
        c.step, c.ceiling, c.trusted = 0.5 * step, 0.7 * step, c.trusted - 1
        if c.trusted < 0:
            return NEGATIVE
