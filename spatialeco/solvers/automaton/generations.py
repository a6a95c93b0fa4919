"""Synchronous generations. Every rate is read from the old state, and the new one is built aside.

1. Each site dies, makes one of its transitions, or stays as it is.
2. Each individual of the old state sends a Poisson number of offspring. They arrive in random
   order, and each sites.settles if it may, so a displacer wins a site and equals draw lots for it.
"""

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.random import State, below, draw, pack, uniform, unpack
from spatialeco.jit.records import bare, signed
from spatialeco.jit.samplers import exponential
from spatialeco.solvers.automaton import sites
from spatialeco.solvers.automaton import tables as t
from spatialeco.solvers.automaton.tables import Lattice, RuleTables


@inlined
def _change_sites(grid: Lattice, rules: RuleTables, rng: State) -> tuple[int, State]:
    for state in range(rules.states):
        row = state * rules.width
        if rules.becomes[row + t.FIRST_CHANGE] < 0:
            continue
        for place in range(grid.first[state], grid.first[state] + grid.counts[state]):
            site = signed(grid.members[place])
            u, rng = uniform(rng)
            passed, new = 0.0, state
            for event in range(row + t.FIRST_CHANGE, row + rules.width):
                chance = rules.bound[event]
                if rules.formula[event] >= 0:
                    chance = sites.rate_at(grid, rules, event, site, site)
                    if sites.is_faulty(grid, rules, event, site, chance):
                        return t.BAD_RATE, rng
                new = rules.becomes[event] if (passed <= u) & (u < passed + chance) else new
                passed += chance
            if passed > 1 + sites.ROUND_OFF:
                grid.fault[0], grid.fault[1], grid.fault[2] = row + t.FIRST_CHANGE, site, passed
                return t.OVER_ONE, rng
            grid.state[site + rules.size] = new
    return t.REACHED, rng


@inlined
def _send_offspring(grid: Lattice, rules: RuleTables, rng: State) -> tuple[int, State]:
    """Offspring are the points of a Poisson process, each with a parent drawn at random."""
    total, passed = sites.total_trial_rate(grid, rules), 0.0
    while True:
        wait, rng = exponential(rules.ziggurat, rng)
        passed += wait
        if passed >= total:
            return t.REACHED, rng
        state, rng = sites.choose_group(grid, rules, total, rng)
        column, rng = sites.choose_column(rules, state, rng)
        bits, rng = draw(rng)
        site = signed(grid.members[grid.first[state] + below(bits, grid.counts[state])])
        event = state * rules.width + column
        accepted, faulty, rng = sites.thin(grid, rules, event, site, site, rng)
        if faulty:
            return t.BAD_RATE, rng
        if not accepted:
            continue
        if column == t.LOCAL:
            target, rng = sites.local_target(grid, rules, site, bits, rng)
        else:
            target, rng = sites.global_target(grid, rules, rng)
        target += rules.size
        settled, rng = sites.settles(rules, state, signed(grid.state[target]), rng)
        grid.state[target] = state if settled else grid.state[target]
        if rules.carries[state] and settled:
            grid.traits[target], rng = sites.inherited(grid.traits[site], rules.mutation, rng)


@inlined
def _copy_layer(grid: Lattice, rules: RuleTables, source: int, target: int) -> None:
    for site in range(rules.size):
        grid.state[target + site] = grid.state[source + site]
    if rules.has_trait:
        for site in range(rules.size):
            grid.traits[target + site] = grid.traits[source + site]


@inlined
def _relist(grid: Lattice, rules: RuleTables, time: float) -> None:
    """The lists lie end to end, so the groups are counted first."""
    for state in range(rules.states):
        if grid.counts[state]:
            grid.lost[state] = time
        grid.counts[state] = 0
    for site in range(rules.size):
        if grid.state[site] < t.WRAP:
            grid.counts[grid.state[site]] += 1
    for state in range(rules.states):
        grid.first[state + 1] = grid.first[state] + grid.counts[state]
        grid.counts[state] = 0
    for site in range(rules.size):
        state = grid.state[site]
        if state < t.WRAP:
            grid.members[grid.first[state] + grid.counts[state]] = site
            grid.counts[state] += 1


@compiled
def run_generations(lattice: Lattice, rule_tables: RuleTables, until: float) -> int:
    """Make the generations up to `until`. The clock holds the number of the next one."""
    grid, rules = bare(lattice), bare(rule_tables)
    rng, status = unpack(lattice.rng), t.REACHED
    while grid.clock[0] <= until:
        _copy_layer(grid, rules, 0, rules.size)
        status, rng = _change_sites(grid, rules, rng)
        if status == t.REACHED:
            status, rng = _send_offspring(grid, rules, rng)
        if status != t.REACHED:
            break
        _copy_layer(grid, rules, rules.size, 0)
        _relist(grid, rules, grid.clock[0])
        grid.clock[0] += 1
    pack(rng, lattice.rng)
    return status
