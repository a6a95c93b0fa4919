"""Synchronous generations. Every rate is read from the old state, and the new one is built aside.

1. Each site dies, makes one of its transitions, or stays as it is.
2. Each individual of the old state sends a Poisson number of offspring. They arrive in random
   order, and each settles if it may, so a displacer wins a site and equals draw lots for it.
"""

from typing import Any

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.random import State, draw, pack, uniform, unpack
from spatialeco.solvers.automaton.chance import below, exponential, inherited
from spatialeco.solvers.automaton.sites import (
    ROUND_OFF,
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
    FIRST_CHANGE,
    LOCAL,
    OVER_ONE,
    REACHED,
    WRAP,
    Lattice,
    Rulebook,
    bare,
    signed,
)


@inlined
def _change_sites(grid: Any, book: Any, rng: State) -> tuple[int, State]:
    for state in range(book.states):
        row = state * book.width
        if book.becomes[row + FIRST_CHANGE] < 0:
            continue
        for place in range(grid.first[state], grid.first[state] + grid.counts[state]):
            site = signed(grid.members[place])
            u, rng = uniform(rng)
            passed, new = 0.0, state
            for event in range(row + FIRST_CHANGE, row + book.width):
                chance = book.bound[event]
                if book.formula[event] >= 0:
                    chance = rate_at(grid, book, event, site, site)
                    if is_faulty(grid, book, event, site, chance):
                        return BAD_RATE, rng
                new = book.becomes[event] if (passed <= u) & (u < passed + chance) else new
                passed += chance
            if passed > 1 + ROUND_OFF:
                grid.fault[0], grid.fault[1], grid.fault[2] = row + FIRST_CHANGE, site, passed
                return OVER_ONE, rng
            grid.state[site + book.size] = new
    return REACHED, rng


@inlined
def _send_offspring(grid: Any, book: Any, rng: State) -> tuple[int, State]:
    """Offspring are the points of a Poisson process, each with a parent drawn at random."""
    total, passed = total_pace(grid, book), 0.0
    while True:
        wait, rng = exponential(book.layers, rng)
        passed += wait
        if passed >= total:
            return REACHED, rng
        state, rng = choose_group(grid, book, total, rng)
        column, rng = choose_column(book, state, rng)
        bits, rng = draw(rng)
        site = signed(grid.members[grid.first[state] + below(bits, grid.counts[state])])
        event = state * book.width + column
        if book.formula[event] >= 0:
            rate = rate_at(grid, book, event, site, site)
            if is_faulty(grid, book, event, site, rate):
                return BAD_RATE, rng
            u, rng = uniform(rng)
            if u * book.bound[event] >= rate:
                continue
        if column == LOCAL:
            target, rng = local_target(grid, book, site, bits, rng)
        else:
            target, rng = global_target(grid, book, rng)
        target += book.size
        settled, rng = settles(book, state, signed(grid.state[target]), rng)
        grid.state[target] = state if settled else grid.state[target]
        if book.carries[state] and settled:
            grid.traits[target], rng = inherited(grid.traits[site], book.mutation, rng)


@inlined
def _copy_layer(grid: Any, book: Any, source: int, target: int) -> None:
    for site in range(book.size):
        grid.state[target + site] = grid.state[source + site]
    if book.has_trait:
        for site in range(book.size):
            grid.traits[target + site] = grid.traits[source + site]


@inlined
def _relist(grid: Any, book: Any, time: float) -> None:
    """The lists lie end to end, so the groups are counted first."""
    for state in range(book.states):
        if grid.counts[state]:
            grid.lost[state] = time
        grid.counts[state] = 0
    for site in range(book.size):
        if grid.state[site] < WRAP:
            grid.counts[grid.state[site]] += 1
    for state in range(book.states):
        grid.first[state + 1] = grid.first[state] + grid.counts[state]
        grid.counts[state] = 0
    for site in range(book.size):
        state = grid.state[site]
        if state < WRAP:
            grid.members[grid.first[state] + grid.counts[state]] = site
            grid.counts[state] += 1


@compiled
def run_generations(lattice: Lattice, rulebook: Rulebook, until: float) -> int:
    """Make the generations up to `until`. The clock holds the number of the next one."""
    grid, book = bare(lattice), bare(rulebook)
    rng, status = unpack(lattice.rng), REACHED
    while grid.clock[0] <= until:
        _copy_layer(grid, book, 0, book.size)
        status, rng = _change_sites(grid, book, rng)
        if status == REACHED:
            status, rng = _send_offspring(grid, book, rng)
        if status != REACHED:
            break
        _copy_layer(grid, book, book.size, 0)
        _relist(grid, book, grid.clock[0])
        grid.clock[0] += 1
    pack(rng, lattice.rng)
    return status
