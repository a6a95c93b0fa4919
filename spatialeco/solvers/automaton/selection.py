"""Selection on the trait in the present state, from the rates rather than from what happens."""

from spatialeco.jit.cache import compiled
from spatialeco.numerics import Array
from spatialeco.solvers.automaton.sites import neighbour, rate_at
from spatialeco.solvers.automaton.tables import (
    CODES,
    GLOBAL,
    LOCAL,
    WALL,
    Lattice,
    Rulebook,
    bare,
    signed,
)


@compiled
def add_selection(
    lattice: Lattice, rulebook: Rulebook, mean: Array, excess: Array, change: Array
) -> None:
    """Add to `change`, by state, the expected rate of change of the sum of (trait - mean).

    That is the selection term of Price's equation: offspring count with their parent's trait.
    `mean` holds the mean of each state's species, and `excess` the state's present sum.
    """
    grid, book = bare(lattice), bare(rulebook)
    for state in range(book.states):
        if state == 0 and not book.lists_empty:
            continue
        sent = sent_excess = 0.0
        for place in range(grid.first[state], grid.first[state] + grid.counts[state]):
            site = signed(grid.members[place])
            own = grid.traits[site] - mean[state] if book.carries[state] else 0.0
            for column in range(book.width):
                event = state * book.width + column
                rate = book.bound[event]
                if book.formula[event] >= 0:
                    rate = rate_at(grid, book, event, site, site)
                if column == LOCAL:
                    present = 0
                    for direction in range(book.neighbours):
                        present += grid.state[neighbour(grid, book, site, direction)] != WALL
                    for direction in range(book.neighbours):
                        target = neighbour(grid, book, site, direction)
                        old = grid.state[target]
                        flow = rate * book.chance[state * CODES + old] / max(present, 1)
                        change[state] += flow * own
                        if flow and book.carries[old]:
                            change[old] -= flow * (grid.traits[target] - mean[old])
                elif column == GLOBAL:
                    sent += rate
                    sent_excess += rate * own
                elif rate:
                    new = book.becomes[event]
                    change[state] -= rate * own
                    if book.carries[new]:
                        change[new] += rate * (grid.traits[site] - mean[new])
        for old in range(book.states):
            hit = book.chance[state * CODES + old] / book.landing
            change[state] += sent_excess * hit * grid.counts[old]
            change[old] -= sent * hit * excess[old]
