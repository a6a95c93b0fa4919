"""The flat arrays that the compiled loops work on.

The loops are the same for every model, and so are compiled once. A model is a set of
`RuleTables`, with one generated function for the rates that are formulas.
"""

from typing import NamedTuple

from spatialeco.numerics import Array

# A site's state is 0 if it is empty, and otherwise its population's number from 1. The grid has a
# rim one site wide; that, and any site that is not habitat, holds one of these.
WRAP = 253  # stands for the site at the opposite side
WALL = 254  # reflecting: it is nobody's neighbour, and no offspring lands on it
VOID = 255  # absorbing: an offspring that lands on it is lost
CODES = 256

# The steps along x and y to a site's neighbours. A line has the first 2, and a plane 4 or 8.
STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))

# The columns of a group's row of events. Changes of state, death among them, fill the rest.
LOCAL, GLOBAL, FIRST_CHANGE = 0, 1, 2

# What an input of a formula is.
NEIGHBOURS, OVERALL, TRAIT, PLACE = range(4)

# Why a loop returned.
REACHED, FULL, SWITCH, BAD_RATE, OVER_ONE = range(5)


class Lattice(NamedTuple):
    """The state. A model has empty arrays for the features that it does not use.

    `state`, `slot` and `traits` may have a second layer, at site + size. In continuous time it
    holds displaced individuals, which stay for a delay. In generations it holds the next
    generation. Individuals are listed by group: a state, or for the displaced `states` + a state.
    """

    state: Array
    members: Array  # the sites of group g are members[first[g] : first[g] + counts[g]]
    first: Array
    counts: Array
    slot: Array  # a site's place in its group's list
    traits: Array
    departure: Array  # when a site's displaced individual has to go
    vacated: Array  # when a site was last given up by `timed_state`
    lost: Array  # by state: when the latest individual went that may have been the last
    rng: Array
    clock: Array  # the time of the next event; with exchange, also of the next swap
    fault: Array  # the event, site and value of a rate that stopped the run


class MutationRule(NamedTuple):
    """How an offspring's trait comes to differ from its parent's."""

    chance: float = 0.0
    step: float = 0.0
    normal: bool = False  # or else the step is uniform
    lowest: float = 0.0
    highest: float = 0.0


class Exchange(NamedTuple):
    """How sites swap. A model without exchange hands the loops None, and compiles none of it."""

    rate: float  # at which each site picks a neighbour
    fewest: int  # no site that has a neighbour has fewer than this


class RuleTables(NamedTuple):
    """All that stays fixed in a run. Event tables are indexed by group * width + column."""

    size: int  # sites, with the rim
    columns: int
    rows: int
    origin: int  # the index of the site at x = y = 0
    neighbours: int
    offsets: Array  # from a site to each of its neighbours
    landing: int  # how many sites a global offspring may land on
    states: int
    groups: int
    width: int
    active: Array  # the groups that have events
    actives: int
    trial_rate: Array  # by group: the sum of its events' bounds
    cumulative: Array  # the running sum of a row's bounds, over its trial_rate
    bound: Array  # the rate, if it is constant; otherwise no less than the rate
    becomes: Array
    formula: Array  # the number of a rate's formula, or -1 if it is constant
    chance: Array  # of settling, by offspring's state * CODES + site's state
    delay: Array  # likewise: how long the loser stays
    first_input: Array  # formula f reads inputs[first_input[f] : first_input[f + 1]]
    input_kind: Array
    input_index: Array  # the row of `counted` or of `places`
    counted: Array  # by row * CODES + state: 1 if a share counts this state
    places: Array  # by row * size + site
    inputs: Array
    constants: Array
    address: int  # of the generated function
    ziggurat: Array  # for `samplers.exponential`
    lists_empty: bool
    indexed: bool  # whether `slot` is kept
    delayed: bool
    timed_state: int  # the state whose vacancies are timed, or -1
    has_trait: bool
    carries: Array  # by state
    mutation: MutationRule
