"""Continuous time on a well-filled lattice whose rates are constant, by uniformisation.

Every site, whatever it holds, makes trials at the same rate, and a table says what each does: see
`outcomes`. That needs no lists, and where a trial goes does not depend on the lattice, so a batch
of trials is planned with vector instructions. The batch lasts for one gamma-distributed time, and
its other trials fall uniformly before its last. Their times are worked out only to stop inside a
batch or to date an extinction.
"""

from typing import NamedTuple

import numpy as np

from spatialeco.domain import Grid
from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import aligned_zeros
from spatialeco.jit.random import State, draw, pack, unpack
from spatialeco.jit.records import bare, never_inline, record_at, record_type, signed
from spatialeco.jit.samplers import exponential, gamma
from spatialeco.numerics import Array
from spatialeco.solvers.automaton import tables as t
from spatialeco.solvers.automaton.exchange import individuals
from spatialeco.solvers.automaton.outcomes import OutcomeTable
from spatialeco.solvers.automaton.sites import global_target, local_target, total_trial_rate
from spatialeco.solvers.automaton.tables import CODES, Exchange, Lattice, RuleTables

TRIALS = 1024  # in a batch
_LANES = 128  # random generators that run side by side
_ALWAYS = 2**61
# For each of `STEPS`, two bits that hold the step plus 1.
_ACROSS = sum(x + 1 << 2 * i for i, (x, _) in enumerate(t.STEPS))
_UP = sum(y + 1 << 2 * i for i, (_, y) in enumerate(t.STEPS))
_PROGRESS = record_type(("done", "timed"), np.int64)
_SPAN = record_type(("start", "end"), np.float64)

_u = np.uint64


class Batch(NamedTuple):
    """The batch under way, and then fixed tables. Chances are whole numbers, out of _ALWAYS."""

    progress: Array  # the trials done, and 1 once `times` is filled in
    span: Array  # its start and its end
    times: Array
    timing_rng: Array  # apart from the events', so that it does not matter whether it is used
    lanes: Array  # by word * _LANES + lane
    site: Array  # by trial, like the next five
    target: Array
    outcome_start: Array  # where its interval of draws starts in `outcome`
    bits: Array
    before: Array  # the target's state
    after: Array
    trial_rate: float  # trials in unit time
    wrap_x: int  # the lattice's length if it is periodic, and otherwise 0
    wrap_y: int
    local: int  # a draw below it is a local birth
    births: int  # and one from there to this a global birth
    first_global: int  # the lowest `outcome_start` of a trial that is no local birth
    intervals: int
    cuts: Array  # between the intervals
    outcome: Array  # by (interval * CODES + site's state) * CODES + target's: its new state

    def saved(self) -> dict[str, Array]:
        """The arrays that a checkpoint holds, by their keys there."""
        keys = ("progress", "span", "times", "timing_rng", "lanes", "site", "target")
        saved = {f"batch-{key}": self._asdict()[key] for key in keys}
        return saved | {"batch-slice_start": self.outcome_start}


def _aligned(count: int, dtype: type[np.integer]) -> Array:
    """Zeros that start on a cache line, as vector instructions prefer."""
    return aligned_zeros(count).view(dtype)[:count]


def new_batch(grid: Grid, table: OutcomeTable, time: float) -> Batch:
    """A finished batch that ends at `time`. Its lanes have yet to be seeded."""
    rows, columns = grid.as_plane
    return Batch(
        progress=np.array([TRIALS, 0], np.int64),
        span=np.full(2, float(time)),
        times=np.zeros(TRIALS),
        timing_rng=np.zeros(4, np.uint64),
        lanes=_aligned(4 * _LANES, np.uint64),
        site=_aligned(TRIALS, np.uint32),
        target=_aligned(TRIALS + 1, np.uint32),
        outcome_start=_aligned(TRIALS, np.uint32),
        bits=_aligned(TRIALS, np.uint64),
        before=_aligned(TRIALS, np.uint8),
        after=_aligned(TRIALS, np.uint8),
        trial_rate=table.trial_rate * columns * rows,
        wrap_x=columns * grid.periodic(0),
        wrap_y=rows * grid.periodic(1),
        local=int(table.local / table.trial_rate * _ALWAYS),
        births=int(table.births / table.trial_rate * _ALWAYS),
        first_global=int(np.searchsorted(table.starts, table.local)) * CODES * CODES,
        intervals=len(table.starts),
        cuts=(table.starts[1:] / table.trial_rate * _ALWAYS).astype(np.int64),
        outcome=table.outcomes().ravel(),
    )


def seed_lanes(lattice: Lattice, batch: Batch) -> None:
    """From the lattice's generator, whose state changes with every batch and every event."""
    seeds = np.random.SeedSequence(lattice.rng.tolist())
    batch.lanes[:] = seeds.generate_state(len(batch.lanes), np.uint64)


@inlined
def _fill(lanes: Array, bits: Array) -> None:
    for first in range(0, TRIALS, _LANES):
        for i in range(_LANES):
            rng = lanes[i], lanes[_LANES + i], lanes[2 * _LANES + i], lanes[3 * _LANES + i]
            bits[first + i], rng = draw(rng)
            lanes[i], lanes[_LANES + i], lanes[2 * _LANES + i], lanes[3 * _LANES + i] = rng


@inlined
def _split(bits: np.uint64, count: int) -> tuple[int, np.uint64]:
    """A whole number below `count`, and the bits left over: the halves of bits * count."""
    low = (bits & _u(2**32 - 1)) * _u(np.uint32(count))
    high = (bits >> _u(32)) * _u(np.uint32(count)) + (low >> _u(32))
    return signed(high >> _u(32)), (high << _u(32)) | (low & _u(2**32 - 1))


@inlined
def _index(rules: RuleTables, column: int, row: int) -> int:
    return rules.origin + column + signed(np.int32(row)) * signed(np.int32(rules.columns + 2))


@inlined
def _plan_trials(rules: RuleTables, batch: Batch) -> None:
    """One draw gives the site, the direction and the event. A global target takes another."""
    if batch.births > batch.local:
        _fill(batch.lanes, batch.bits)
        for i in range(TRIALS):
            column, rest = _split(batch.bits[i], rules.columns)
            batch.target[i] = _index(rules, column, _split(rest, rules.rows)[0])
    _fill(batch.lanes, batch.bits)
    wide, tall = batch.wrap_x, batch.wrap_y
    for i in range(TRIALS):
        column, rest = _split(batch.bits[i], rules.columns)
        row, rest = _split(rest, rules.rows)
        shift = 2 * (signed(rest >> _u(61)) & (rules.neighbours - 1))
        x, y = column + (_ACROSS >> shift & 3) - 1, row + (_UP >> shift & 3) - 1
        x += (wide if x < 0 else 0) - (wide if x == rules.columns else 0)
        y += (tall if y < 0 else 0) - (tall if y == rules.rows else 0)
        u, site = signed(rest & _u(_ALWAYS - 1)), _index(rules, column, row)
        far, near = signed(batch.target[i]), _index(rules, x, y)
        batch.target[i] = near if u < batch.local else (far if u < batch.births else site)
        batch.site[i], batch.bits[i], batch.outcome_start[i] = site, u, 0
    for index in range(batch.intervals - 1):
        cut = batch.cuts[index]
        for i in range(TRIALS):
            batch.outcome_start[i] += CODES * CODES * (signed(batch.bits[i]) >= cut)


@compiled
def _make_trials(state: Array, batch: Batch, first: int, last: int) -> int:
    """Returns the first trial that meets a wall, or `last`.

    No branch depends on which event is tried, or on whether it succeeds. Each target is read
    one trial ahead: many processors hold back all loads until earlier stores have an address.
    """
    never_inline()
    following = batch.target[first]
    for i in range(first, last):
        target, following = following, batch.target[i + 1]
        old = state[target]
        if old == t.WALL:
            return i
        new = batch.outcome[batch.outcome_start[i] + signed(state[batch.site[i]]) * CODES + old]
        state[target], batch.before[i], batch.after[i] = new, old, new
    return last


@compiled
def _make_trials_and_swaps(state: Array, batch: Batch, first: int, last: int) -> int:
    """As `_make_trials`. A swap changes no count, unless it is with the absorbing outside."""
    never_inline()
    next_site, next_target = batch.site[first], batch.target[first]
    for i in range(first, last):
        site, next_site = next_site, batch.site[min(i + 1, TRIALS - 1)]
        target, next_target = next_target, batch.target[i + 1]
        own, old, start = signed(state[site]), signed(state[target]), batch.outcome_start[i]
        if max(own, old) >= t.WRAP:
            if old == t.WALL:
                return i
            if start == 0:
                new = 0 if own < t.WRAP else own
                state[site], batch.before[i], batch.after[i] = new, own, new
                continue
        swaps = -signed(start == 0)  # a mask, since a branch on it would be mispredicted
        new = signed(batch.outcome[start + own * CODES + old])
        differing = (own ^ old) & swaps
        state[site] = own ^ differing
        state[target] = new ^ differing
        batch.before[i], batch.after[i] = old, new
    return last


@inlined
def _redirect(
    grid: Lattice, rules: RuleTables, batch: Batch, i: int, rng: State
) -> tuple[bool, State]:
    """Draw another target for a trial that met a wall. Returns whether there is one."""
    site = signed(batch.site[i])
    batch.before[i] = batch.after[i] = t.WALL
    if grid.state[site] >= t.WRAP:
        return False, rng
    if batch.outcome_start[i] < batch.first_global:
        bits, rng = draw(rng)
        target, rng = local_target(grid, rules, site, bits, rng)
    else:
        target, rng = global_target(grid, rules, rng)
    batch.target[i] = target
    return grid.state[target] != t.WALL, rng


@inlined
def _time_trials(rules: RuleTables, batch: Batch) -> None:
    progress, span = record_at(batch.progress, _PROGRESS), record_at(batch.span, _SPAN)
    if progress.timed:
        return
    rng, passed = unpack(batch.timing_rng), 0.0
    for i in range(TRIALS):
        wait, rng = exponential(rules.ziggurat, rng)
        passed += wait
        batch.times[i] = passed
    start, end = span.start, span.end
    for i in range(TRIALS):
        batch.times[i] = end - (end - start) * (1 - batch.times[i] / passed)
    progress.timed = 1


@inlined
def _count(grid: Lattice, rules: RuleTables, batch: Batch, first: int, last: int) -> None:
    for state in range(rules.states):
        code, change = np.uint8(state), np.int16(0)  # narrow, so that many are added at once
        for i in range(first, last):
            change = np.int16(change + (batch.after[i] == code) - (batch.before[i] == code))
        grid.counts[state] += change
        if state and not grid.counts[state]:
            for i in range(first, last):
                if batch.before[i] == code:
                    _time_trials(rules, batch)
                    grid.lost[state] = batch.times[i]


@compiled
def run_batches(
    lattice: Lattice,
    rule_tables: RuleTables,
    exchange: Exchange | None,
    under_way: Batch,
    until: float,
    floor: float,
) -> int:
    """Make the trials up to `until`, or until a batch leaves `total_trial_rate` under `floor`.

    The individuals' swaps count towards the floor.
    """
    grid, rules, batch = bare(lattice), bare(rule_tables), bare(under_way)
    progress, span = record_at(batch.progress, _PROGRESS), record_at(batch.span, _SPAN)
    rng, status = unpack(lattice.rng), t.REACHED
    while True:
        done, due = progress.done, TRIALS
        if span.end > until:
            _time_trials(rules, batch)
            due = done
            while batch.times[due] <= until:
                due += 1
        while done < due:
            if exchange is None:
                done = _make_trials(grid.state, batch, done, due)
            else:
                done = _make_trials_and_swaps(grid.state, batch, done, due)
            if done < due:
                again, rng = _redirect(grid, rules, batch, done, rng)
                done += 0 if again else 1
        _count(grid, rules, batch, progress.done, due)
        progress.done = due
        if due < TRIALS:
            break
        load = total_trial_rate(grid, rules)
        if exchange is not None:
            load += exchange.rate * individuals(grid, rules)
        if load < floor:
            status = t.SWITCH
            break
        length, rng = gamma(TRIALS, rng)
        span.start, span.end = span.end, span.end + length / batch.trial_rate
        progress.done = progress.timed = 0
        _plan_trials(rules, batch)
        for word in range(3):
            batch.timing_rng[word], rng = draw(rng)
    pack(rng, lattice.rng)
    return status
