"""Continuous time for any model, one event after another.

Each individual tries its events at rates that are constant or are bounds on a formula, and a try
succeeds with probability rate / bound. With exponential waits between tries this samples the
master equation exactly, at a cost that follows the number of listed sites.
"""

from typing import Any

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.random import draw, pack, uniform, unpack
from spatialeco.solvers.automaton.chance import below, exponential, inherited
from spatialeco.solvers.automaton.sites import (
    choose_column,
    choose_group,
    global_target,
    is_faulty,
    local_target,
    rate_at,
    settles,
    total_pace,
)
from spatialeco.solvers.automaton.tables import (
    BAD_RATE,
    CODES,
    FIRST_CHANGE,
    FULL,
    LOCAL,
    REACHED,
    SWITCH,
    Lattice,
    Rulebook,
    bare,
    signed,
)


@inlined
def _enter(grid: Any, book: Any, group: int, individual: int) -> bool:
    """Add to a group. Returns whether its list is now full."""
    place = grid.counts[group]
    grid.counts[group] = place + 1
    if group == 0 and not book.lists_empty:
        return False
    grid.members[grid.first[group] + place] = individual
    if book.indexed:
        grid.slot[individual] = place
    return grid.first[group] + place + 1 == grid.first[group + 1]


@inlined
def _leave(grid: Any, book: Any, group: int, place: int) -> None:
    last = grid.counts[group] - 1
    grid.counts[group] = last
    if group or book.lists_empty:
        moved = grid.members[grid.first[group] + last]
        grid.members[grid.first[group] + place] = moved
        if book.indexed:
            grid.slot[moved] = place


@inlined
def _evict(grid: Any, book: Any, site: int, time: float) -> None:
    """Remove a site's lodger. One whose time was up has not counted since then."""
    lodger = site + book.size
    state = signed(grid.state[lodger])
    if state:
        _leave(grid, book, book.states + state, signed(grid.slot[lodger]))
        grid.state[lodger] = 0
        grid.lost[state] = max(grid.lost[state], min(time, grid.leaves[site]))


@inlined
def _replace(grid: Any, book: Any, site: int, place: int, old: int, new: int, time: float) -> bool:
    """Change the state of a site, which is at `place` in its list. Returns as `_enter`."""
    _leave(grid, book, old, place)
    if grid.counts[old] == 0:
        grid.lost[old] = time
    grid.state[site] = new
    return _enter(grid, book, new, site)


@inlined
def _hand_over(grid: Any, book: Any, site: int, old: int, delay: float, time: float) -> bool:
    """Note the vacancy, and let the old holder lodge for `delay`. Returns as `_enter`."""
    if old == book.aged:
        grid.vacated[site] = time
    if not book.delayed:
        return False
    _evict(grid, book, site, time)
    if delay == 0:
        return False
    grid.state[site + book.size] = old
    grid.leaves[site] = time + delay
    if book.has_trait:
        grid.traits[site + book.size] = grid.traits[site]
    return _enter(grid, book, book.states + old, site + book.size)


@compiled
def run_events(
    lattice: Lattice, rulebook: Rulebook, until: float, ceiling: float, begin: bool
) -> int:
    """Carry out the events up to `until`, or until `total_pace` passes `ceiling`.

    The time of the next event is drawn in advance and kept, so stopping changes nothing. Only
    to `begin`, and after passing the ceiling, does the clock hold the present time.
    """
    grid, book = bare(lattice), bare(rulebook)
    rng, time, status = unpack(lattice.rng), grid.clock[0], REACHED
    while True:
        total = total_pace(grid, book)
        if total > ceiling:
            status = SWITCH
            break
        if begin:
            wait, rng = exponential(book.layers, rng)
            time = time + wait / total if total else np.inf
        if time > until or status != REACHED:
            break
        begin = True
        group, rng = choose_group(grid, book, total, rng)
        column, rng = choose_column(book, group, rng)
        bits, rng = draw(rng)
        place = below(bits, grid.counts[group])
        site = individual = signed(grid.members[grid.first[group] + place])
        event, state = group * book.width + column, group
        if group >= book.states:
            site, state = individual - book.size, group - book.states
            if grid.leaves[site] <= time:
                _evict(grid, book, site, time)
                continue
        if book.formula[event] >= 0:
            rate = rate_at(grid, book, event, site, individual)
            if is_faulty(grid, book, event, site, rate):
                status = BAD_RATE
                break
            u, rng = uniform(rng)
            if u * book.bound[event] >= rate:
                continue

        if column >= FIRST_CHANGE:
            _hand_over(grid, book, site, state, 0.0, time)
            full = _replace(grid, book, site, place, state, book.becomes[event], time)
        else:
            if column == LOCAL:
                target, rng = local_target(grid, book, site, bits, rng)
            else:
                target, rng = global_target(grid, book, rng)
            old = signed(grid.state[target])
            settled, rng = settles(book, state, old, rng)
            if not settled:
                continue
            trait = 0.0
            if book.carries[state]:
                trait, rng = inherited(grid.traits[individual], book.mutation, rng)
            full = _hand_over(grid, book, target, old, book.delay[state * CODES + old], time)
            if book.carries[state]:
                grid.traits[target] = trait
            place = signed(grid.slot[target]) if book.indexed else 0
            full |= _replace(grid, book, target, place, old, state, time)
        if full:
            status = FULL
    pack(rng, lattice.rng)
    grid.clock[0] = time
    return status
