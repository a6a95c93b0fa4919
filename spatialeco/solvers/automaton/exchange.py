"""Exchange, also called stirring: each site picks a neighbour at one rate, and swaps with it.

A swap changes no count, and so no rate at which other events are tried. Swaps therefore have a
clock of their own, and run in a short loop between one event and the next. They are drawn in one
of two ways, which sample the same process:

- By site, on a lattice that is well filled.
- By individual, since two empty sites need not swap. Each *pushes* as its site picks a neighbour,
  and is *pulled* when an empty neighbour picks its site. A site at a wall has fewer neighbours and
  picks each more often, so pulls are tried at the highest such rate and thinned.

Here `grid` and `rules` have been through `bare`.
"""

import numpy as np

from spatialeco.jit.cache import inlined
from spatialeco.jit.random import State, below, draw, uniform
from spatialeco.jit.records import signed
from spatialeco.jit.samplers import exponential
from spatialeco.solvers.automaton import tables as t
from spatialeco.solvers.automaton.sites import local_target, neighbour
from spatialeco.solvers.automaton.tables import Exchange, Lattice, RuleTables

_DEARER = 2.0  # what a trial by individual costs, in trials by site


@inlined
def individuals(grid: Lattice, rules: RuleTables) -> int:
    """How many sites are held."""
    held = 0
    for state in range(1, rules.states):
        held += grid.counts[state]
    return held


@inlined
def _trial_rate(held: int, rules: RuleTables, exchange: Exchange) -> tuple[float, bool]:
    """Of swaps on the whole lattice, and whether they are drawn by site."""
    tries = held * (1 + rules.neighbours / exchange.fewest)
    by_site = _DEARER * tries > rules.size
    return exchange.rate * (rules.size if by_site else tries), by_site


@inlined
def restart_clock(
    grid: Lattice, rules: RuleTables, exchange: Exchange, time: float, rng: State
) -> State:
    """Draw the time of the next swap anew, as is needed whenever a count may have changed."""
    rate, _ = _trial_rate(individuals(grid, rules), rules, exchange)
    wait, rng = exponential(rules.ziggurat, rng)
    grid.clock[1] = time + wait / rate if rate else np.inf
    return rng


@inlined
def _swap_layer(grid: Lattice, rules: RuleTables, one: int, other: int, first_group: int) -> None:
    a, b = signed(grid.state[one]), signed(grid.state[other])
    place_a, place_b = grid.slot[one], grid.slot[other]
    grid.state[one], grid.state[other] = b, a
    grid.slot[one], grid.slot[other] = place_b, place_a
    # An empty site that is not listed is written to the spare place after the last list.
    listed, spare = rules.lists_empty & (first_group == 0), grid.first[rules.groups]
    at_a, at_b = grid.first[first_group + a] + place_a, grid.first[first_group + b] + place_b
    grid.members[at_a if (a > 0) | listed else spare] = other
    grid.members[at_b if (b > 0) | listed else spare] = one
    if rules.has_trait:
        grid.traits[one], grid.traits[other] = grid.traits[other], grid.traits[one]


@inlined
def _swap(grid: Lattice, rules: RuleTables, one: int, other: int) -> None:
    """All that two sites hold changes places, with any individual displaced there."""
    _swap_layer(grid, rules, one, other, 0)
    if rules.delayed:
        _swap_layer(grid, rules, one + rules.size, other + rules.size, rules.states)
        grid.departure[one], grid.departure[other] = grid.departure[other], grid.departure[one]


@inlined
def _by_individual(
    grid: Lattice, rules: RuleTables, exchange: Exchange, held: int, bits: np.uint64, rng: State
) -> tuple[int, int, State]:
    """An individual's site, and that with which it swaps: its own, if the trial fails."""
    place, state = below(bits, held), 1
    while place >= grid.counts[state]:
        place -= grid.counts[state]
        state += 1
    site = signed(grid.members[grid.first[state] + place])
    u, rng = uniform(rng)
    if u * (exchange.fewest + rules.neighbours) < exchange.fewest:
        target, rng = local_target(grid, rules, site, bits, rng)
        return site, target, rng
    target = neighbour(grid, rules, site, signed(bits & np.uint64(rules.neighbours - 1)))
    if grid.state[target]:
        return site, site, rng
    if exchange.fewest < rules.neighbours:
        present = 0
        for direction in range(rules.neighbours):
            present += grid.state[neighbour(grid, rules, target, direction)] != t.WALL
        u, rng = uniform(rng)
        target = target if u * present < exchange.fewest else site
    return site, target, rng


@inlined
def run_swaps(
    grid: Lattice, rules: RuleTables, exchange: Exchange, until: float, rng: State
) -> tuple[int, State]:
    """Swap up to `until`, or until an individual picks the outside of an absorbing edge.

    Returns that one's site, with the clock of swaps left at that moment; or else -1.
    """
    held, time, leaving = individuals(grid, rules), grid.clock[1], -1
    rate, by_site = _trial_rate(held, rules, exchange)
    mean_wait = 1 / rate
    while time <= until:
        bits, rng = draw(rng)
        if by_site:
            site = target = below(bits, rules.size)
            if grid.state[site] < t.WRAP:
                target, rng = local_target(grid, rules, site, bits, rng)
        else:
            site, target, rng = _by_individual(grid, rules, exchange, held, bits, rng)
        if grid.state[target] < t.WRAP:
            _swap(grid, rules, site, target)
        elif grid.state[target] == t.VOID and 0 < grid.state[site] < t.WRAP:
            leaving = site
            break
        wait, rng = exponential(rules.ziggurat, rng)
        time += wait * mean_wait
    grid.clock[1] = time
    return leaving, rng
