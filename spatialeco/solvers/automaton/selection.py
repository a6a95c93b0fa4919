"""Selection on the trait in the present state, from the rates rather than from what happens."""

from spatialeco.jit.cache import compiled
from spatialeco.jit.records import bare, signed
from spatialeco.numerics import Array
from spatialeco.solvers.automaton.sites import neighbour, rate_at
from spatialeco.solvers.automaton.tables import (
    CODES,
    GLOBAL,
    LOCAL,
    VOID,
    WALL,
    Lattice,
    RuleTables,
)


@compiled
def add_selection(
    lattice: Lattice,
    rule_tables: RuleTables,
    exchange: float,
    mean: Array,
    excess: Array,
    change: Array,
) -> None:
    """Add to `change`, by state, the expected rate of change of the sum of (trait - mean).

    That is the selection term of Price's equation: offspring count with their parent's trait.
    `mean` holds the mean of each state's species, and `excess` the state's present sum.
    `exchange` is the rate of swaps, which lose individuals at an absorbing edge.
    """
    grid, rules = bare(lattice), bare(rule_tables)
    for state in range(rules.states):
        if state == 0 and not rules.lists_empty:
            continue
        sent = sent_excess = 0.0
        for place in range(grid.first[state], grid.first[state] + grid.counts[state]):
            site = signed(grid.members[place])
            own = grid.traits[site] - mean[state] if rules.carries[state] else 0.0
            for column in range(rules.width):
                event = state * rules.width + column
                rate = rules.bound[event]
                if rules.formula[event] >= 0:
                    rate = rate_at(grid, rules, event, site, site)
                if column == LOCAL:
                    present = 0
                    for direction in range(rules.neighbours):
                        present += grid.state[neighbour(grid, rules, site, direction)] != WALL
                    for direction in range(rules.neighbours):
                        target = neighbour(grid, rules, site, direction)
                        old = grid.state[target]
                        flow = rate * rules.chance[state * CODES + old] / max(present, 1)
                        change[state] += flow * own
                        if old == VOID:
                            change[state] -= exchange / present * own
                        if flow and rules.carries[old]:
                            change[old] -= flow * (grid.traits[target] - mean[old])
                elif column == GLOBAL:
                    sent += rate
                    sent_excess += rate * own
                elif rate:
                    new = rules.becomes[event]
                    change[state] -= rate * own
                    if rules.carries[new]:
                        change[new] += rate * (grid.traits[site] - mean[new])
        for old in range(rules.states):
            hit = rules.chance[state * CODES + old] / rules.landing
            change[state] += sent_excess * hit * grid.counts[old]
            change[old] -= sent * hit * excess[old]
