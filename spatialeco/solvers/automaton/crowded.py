"""Continuous time on a well-filled lattice whose rates are constant.

Every site, whatever it holds, makes tries at the same rate, and a table says what each does: see
`slices`. That needs no lists, and where a try goes does not depend on the lattice, so a batch of
tries is planned with vector instructions. The batch lasts for one gamma-distributed time, and its
other tries fall uniformly before its last. Their times are worked out only to stop inside a batch
or to date an extinction.
"""

from typing import Any, NamedTuple

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import aligned_zeros
from spatialeco.jit.random import State, draw, pack, unpack
from spatialeco.numerics import Array
from spatialeco.solvers.automaton.chance import exponential, gamma
from spatialeco.solvers.automaton.sites import global_target, local_target, total_pace
from spatialeco.solvers.automaton.slices import Slices
from spatialeco.solvers.automaton.tables import (
    CODES,
    REACHED,
    SWITCH,
    WALL,
    WRAP,
    Lattice,
    Rulebook,
    bare,
    signed,
)

TRIES = 1024  # in a batch
_LANES = 128  # random generators that run side by side
_ALWAYS = 2**61
# For each direction in the order of `Rulebook.offsets`, two bits that hold the step plus 1.
_ACROSS = sum(d + 1 << 2 * i for i, d in enumerate((1, -1, 0, 0, 1, -1, 1, -1)))
_UP = sum(d + 1 << 2 * i for i, d in enumerate((0, 0, 1, -1, 1, 1, -1, -1)))

_u = np.uint64


class Batch(NamedTuple):
    """The batch under way, and then fixed tables. Chances are whole numbers, out of _ALWAYS."""

    progress: Array  # the tries done, and 1 once `times` is filled in
    span: Array  # its start and its end
    times: Array
    timing_rng: Array  # apart from the events', so that it does not matter whether it is used
    lanes: Array  # by word * _LANES + lane
    site: Array  # by try, like the next five
    target: Array
    slice_start: Array  # where its slice starts in `outcome`
    bits: Array
    before: Array  # the target's state
    after: Array
    pace: float  # tries in unit time
    wraps: Array  # by axis: the lattice's length if it is periodic, and otherwise 0
    local: int  # a draw below it is a local birth
    births: int  # and one from there to this a global birth
    first_global: int  # the lowest `slice_start` of a try that is no local birth
    slices: int
    cuts: Array  # between the slices
    outcome: Array  # by (slice * CODES + site's state) * CODES + target's: the target's new state


SAVED = Batch._fields[:8]


def _aligned(count: int, dtype: Any) -> Array:
    """Zeros that start on a cache line, as vector instructions prefer."""
    return aligned_zeros(count).view(dtype)[:count]


def new_batch(lattice: Lattice, book: Rulebook, slices: Slices, time: float) -> Batch:
    """A finished batch that ends at `time`. Its lanes have yet to be seeded."""
    beside = [book.origin - 1, max(book.origin - book.columns - 2, 0)]
    return Batch(
        progress=np.array([TRIES, 0], np.int64),
        span=np.full(2, float(time)),
        times=np.zeros(TRIES),
        timing_rng=np.zeros(4, np.uint64),
        lanes=_aligned(4 * _LANES, np.uint64),
        site=_aligned(TRIES, np.uint32),
        target=_aligned(TRIES + 1, np.uint32),
        slice_start=_aligned(TRIES, np.uint32),
        bits=_aligned(TRIES, np.uint64),
        before=_aligned(TRIES, np.uint8),
        after=_aligned(TRIES, np.uint8),
        pace=slices.pace * book.columns * book.rows,
        wraps=np.array([book.columns, book.rows]) * (lattice.state[beside] == WRAP),
        local=int(slices.local / slices.pace * _ALWAYS),
        births=int(slices.births / slices.pace * _ALWAYS),
        first_global=int(np.searchsorted(slices.starts, slices.local)) * CODES * CODES,
        slices=len(slices.starts),
        cuts=(slices.starts[1:] / slices.pace * _ALWAYS).astype(np.int64),
        outcome=slices.outcomes().ravel(),
    )


def seed_lanes(lattice: Lattice, batch: Batch) -> None:
    """From the lattice's generator, whose state changes with every batch and every event."""
    seeds = np.random.SeedSequence(lattice.rng.tolist())
    batch.lanes[:] = seeds.generate_state(len(batch.lanes), np.uint64)


@inlined
def _fill(lanes: Any, bits: Any) -> None:
    for first in range(0, TRIES, _LANES):
        for i in range(_LANES):
            rng = lanes[i], lanes[_LANES + i], lanes[2 * _LANES + i], lanes[3 * _LANES + i]
            bits[first + i], rng = draw(rng)
            lanes[i], lanes[_LANES + i], lanes[2 * _LANES + i], lanes[3 * _LANES + i] = rng


@inlined
def _split(bits: Any, count: int) -> tuple[int, Any]:
    """A whole number below `count`, and the bits left over: the halves of bits * count."""
    low = (bits & _u(2**32 - 1)) * _u(np.uint32(count))
    high = (bits >> _u(32)) * _u(np.uint32(count)) + (low >> _u(32))
    return signed(high >> _u(32)), (high << _u(32)) | (low & _u(2**32 - 1))


@inlined
def _index(book: Any, column: int, row: int) -> int:
    return book.origin + column + signed(np.int32(row)) * signed(np.int32(book.columns + 2))


@inlined
def _plan_tries(book: Any, batch: Any) -> None:
    """One draw gives the site, the direction and the event. A global target takes another."""
    if batch.births > batch.local:
        _fill(batch.lanes, batch.bits)
        for i in range(TRIES):
            column, rest = _split(batch.bits[i], book.columns)
            batch.target[i] = _index(book, column, _split(rest, book.rows)[0])
    _fill(batch.lanes, batch.bits)
    wide, tall = batch.wraps[0], batch.wraps[1]
    for i in range(TRIES):
        column, rest = _split(batch.bits[i], book.columns)
        row, rest = _split(rest, book.rows)
        shift = 2 * (signed(rest >> _u(61)) & (book.neighbours - 1))
        x, y = column + (_ACROSS >> shift & 3) - 1, row + (_UP >> shift & 3) - 1
        x += (wide if x < 0 else 0) - (wide if x == book.columns else 0)
        y += (tall if y < 0 else 0) - (tall if y == book.rows else 0)
        u, site = signed(rest & _u(_ALWAYS - 1)), _index(book, column, row)
        far, near = signed(batch.target[i]), _index(book, x, y)
        batch.target[i] = near if u < batch.local else (far if u < batch.births else site)
        batch.site[i], batch.bits[i], batch.slice_start[i] = site, u, 0
    for index in range(batch.slices - 1):
        cut = batch.cuts[index]
        for i in range(TRIES):
            batch.slice_start[i] += CODES * CODES * (signed(batch.bits[i]) >= cut)


@inlined
def _make_tries(grid: Any, batch: Any, first: int, last: int) -> int:
    """Returns the first try that meets a wall, or `last`.

    No branch depends on which event is tried, or on whether it succeeds. Each target is read
    one try ahead: many processors hold back all loads until earlier stores have an address.
    """
    state, following = grid.state, batch.target[first]
    for i in range(first, last):
        target, following = following, batch.target[i + 1]
        old = state[target]
        if old == WALL:
            return i
        new = batch.outcome[batch.slice_start[i] + signed(state[batch.site[i]]) * CODES + old]
        state[target], batch.before[i], batch.after[i] = new, old, new
    return last


@inlined
def _redirect(grid: Any, book: Any, batch: Any, i: int, rng: State) -> tuple[bool, State]:
    """Draw another target for a try that met a wall. Returns whether there is one."""
    site = signed(batch.site[i])
    batch.before[i] = batch.after[i] = WALL
    if grid.state[site] >= WRAP:
        return False, rng
    if batch.slice_start[i] < batch.first_global:
        bits, rng = draw(rng)
        target, rng = local_target(grid, book, site, bits, rng)
    else:
        target, rng = global_target(grid, book, rng)
    batch.target[i] = target
    return grid.state[target] != WALL, rng


@inlined
def _time_tries(book: Any, batch: Any) -> None:
    if batch.progress[1]:
        return
    rng, passed = unpack(batch.timing_rng), 0.0
    for i in range(TRIES):
        wait, rng = exponential(book.layers, rng)
        passed += wait
        batch.times[i] = passed
    start, end = batch.span[0], batch.span[1]
    for i in range(TRIES):
        batch.times[i] = end - (end - start) * (1 - batch.times[i] / passed)
    batch.progress[1] = 1


@inlined
def _count(grid: Any, book: Any, batch: Any, first: int, last: int) -> None:
    for state in range(book.states):
        code, change = np.uint8(state), np.int16(0)  # narrow, so that many are added at once
        for i in range(first, last):
            change = np.int16(change + (batch.after[i] == code) - (batch.before[i] == code))
        grid.counts[state] += change
        if state and not grid.counts[state]:
            for i in range(first, last):
                if batch.before[i] == code:
                    _time_tries(book, batch)
                    grid.lost[state] = batch.times[i]


@compiled
def run_batches(
    lattice: Lattice, rulebook: Rulebook, under_way: Batch, until: float, floor: float
) -> int:
    """Make the tries up to `until`, or until a batch ends with `total_pace` under `floor`."""
    grid, book, batch = bare(lattice), bare(rulebook), bare(under_way)
    rng, status = unpack(lattice.rng), REACHED
    while True:
        done, due = batch.progress[0], TRIES
        if batch.span[1] > until:
            _time_tries(book, batch)
            due = done
            while batch.times[due] <= until:
                due += 1
        while done < due:
            done = _make_tries(grid, batch, done, due)
            if done < due:
                again, rng = _redirect(grid, book, batch, done, rng)
                done += 0 if again else 1
        _count(grid, book, batch, batch.progress[0], due)
        batch.progress[0] = due
        if due < TRIES:
            break
        if total_pace(grid, book) < floor:
            status = SWITCH
            break
        length, rng = gamma(TRIES, rng)
        batch.span[0], batch.span[1] = batch.span[1], batch.span[1] + length / batch.pace
        batch.progress[0] = batch.progress[1] = 0
        _plan_tries(book, batch)
        for word in range(3):
            batch.timing_rng[word], rng = draw(rng)
    pack(rng, lattice.rng)
    return status
