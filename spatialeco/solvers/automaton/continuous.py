"""Continuous time for any model, one event after another.

Each individual makes trials of its events at rates that are constant or are bounds on a formula,
and a trial succeeds with probability rate / bound (thinning). With exponential waits between trials
this samples the master equation exactly, at a cost that follows the number of listed sites.
"""

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.random import below, draw, pack, unpack
from spatialeco.jit.records import bare, signed
from spatialeco.jit.samplers import exponential
from spatialeco.solvers.automaton import sites
from spatialeco.solvers.automaton import tables as t
from spatialeco.solvers.automaton.exchange import individuals, restart_clock, run_swaps
from spatialeco.solvers.automaton.tables import CODES, Exchange, Lattice, RuleTables


@inlined
def _enter(grid: Lattice, rules: RuleTables, group: int, individual: int) -> bool:
    """Add to a group. Returns whether its list is now full."""
    place = grid.counts[group]
    grid.counts[group] = place + 1
    if group == 0 and not rules.lists_empty:
        return False
    grid.members[grid.first[group] + place] = individual
    if rules.indexed:
        grid.slot[individual] = place
    return grid.first[group] + place + 1 == grid.first[group + 1]


@inlined
def _leave(grid: Lattice, rules: RuleTables, group: int, place: int) -> None:
    last = grid.counts[group] - 1
    grid.counts[group] = last
    if group or rules.lists_empty:
        moved = grid.members[grid.first[group] + last]
        grid.members[grid.first[group] + place] = moved
        if rules.indexed:
            grid.slot[moved] = place


@inlined
def _evict(grid: Lattice, rules: RuleTables, site: int, time: float) -> None:
    """Remove a site's displaced individual. One whose time was up has not counted since then."""
    displaced = site + rules.size
    state = signed(grid.state[displaced])
    if state:
        _leave(grid, rules, rules.states + state, signed(grid.slot[displaced]))
        grid.state[displaced] = 0
        grid.lost[state] = max(grid.lost[state], min(time, grid.departure[site]))


@inlined
def _replace(
    grid: Lattice, rules: RuleTables, site: int, place: int, old: int, new: int, time: float
) -> bool:
    """Change the state of a site, which is at `place` in its list. Returns as `_enter`."""
    _leave(grid, rules, old, place)
    if grid.counts[old] == 0:
        grid.lost[old] = time
    grid.state[site] = new
    return _enter(grid, rules, new, site)


@inlined
def _hand_over(
    grid: Lattice, rules: RuleTables, site: int, old: int, delay: float, time: float
) -> bool:
    """Note the vacancy, and let the old holder stay for `delay`. Returns as `_enter`."""
    if old == rules.timed_state:
        grid.vacated[site] = time
    if not rules.delayed:
        return False
    _evict(grid, rules, site, time)
    if delay == 0:
        return False
    grid.state[site + rules.size] = old
    grid.departure[site] = time + delay
    if rules.has_trait:
        grid.traits[site + rules.size] = grid.traits[site]
    return _enter(grid, rules, rules.states + old, site + rules.size)


@compiled
def run_events(
    lattice: Lattice,
    rule_tables: RuleTables,
    exchange: Exchange | None,
    until: float,
    ceiling: float,
    begin: bool,
) -> int:
    """Carry out the events up to `until`, or until `total_trial_rate` passes `ceiling`.

    The time of the next event is drawn in advance and kept, so stopping changes nothing. Only
    to `begin`, and after passing the ceiling, does the clock hold the present time. The
    individuals' swaps count towards the ceiling.
    """
    grid, rules = bare(lattice), bare(rule_tables)
    rng, time, status = unpack(lattice.rng), grid.clock[0], t.REACHED
    while True:
        load = total = sites.total_trial_rate(grid, rules)
        if exchange is not None:
            load += exchange.rate * individuals(grid, rules)
        if load > ceiling:
            status = t.SWITCH
            break
        if begin:
            if exchange is not None:
                rng = restart_clock(grid, rules, exchange, time, rng)
            wait, rng = exponential(rules.ziggurat, rng)
            time = time + wait / total if total else np.inf
        if exchange is not None and status == t.REACHED:
            site, rng = run_swaps(grid, rules, exchange, min(time, until), rng)
            if site >= 0:  # it has left the lattice, so the next event is drawn again
                time, state, begin = grid.clock[1], signed(grid.state[site]), True
                _hand_over(grid, rules, site, state, 0.0, time)
                if _replace(grid, rules, site, signed(grid.slot[site]), state, 0, time):
                    status = t.FULL
                continue
        if time > until or status != t.REACHED:
            break
        begin = True
        group, rng = sites.choose_group(grid, rules, total, rng)
        column, rng = sites.choose_column(rules, group, rng)
        bits, rng = draw(rng)
        place = below(bits, grid.counts[group])
        site = individual = signed(grid.members[grid.first[group] + place])
        event, state = group * rules.width + column, group
        if group >= rules.states:
            site, state = individual - rules.size, group - rules.states
            if grid.departure[site] <= time:
                _evict(grid, rules, site, time)
                continue
        accepted, faulty, rng = sites.thin(grid, rules, event, site, individual, rng)
        if faulty:
            status = t.BAD_RATE
            break
        if not accepted:
            continue
        if column >= t.FIRST_CHANGE:
            _hand_over(grid, rules, site, state, 0.0, time)
            full = _replace(grid, rules, site, place, state, rules.becomes[event], time)
        else:
            if column == t.LOCAL:
                target, rng = sites.local_target(grid, rules, site, bits, rng)
            else:
                target, rng = sites.global_target(grid, rules, rng)
            old = signed(grid.state[target])
            settled, rng = sites.settles(rules, state, old, rng)
            if not settled:
                continue
            trait = 0.0
            if rules.carries[state]:
                trait, rng = sites.inherited(grid.traits[individual], rules.mutation, rng)
            full = _hand_over(grid, rules, target, old, rules.delay[state * CODES + old], time)
            if rules.carries[state]:
                grid.traits[target] = trait
            place = signed(grid.slot[target]) if rules.indexed else 0
            full |= _replace(grid, rules, target, place, old, state, time)
        if full:
            status = t.FULL
    pack(rng, lattice.rng)
    grid.clock[0] = time
    return status
