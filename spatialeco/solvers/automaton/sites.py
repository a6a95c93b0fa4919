"""What the compiled loops share: neighbours, rates, and choosing an event and its target.

Here `grid` and `rules` have been through `bare`.
"""

import numpy as np

from spatialeco.jit import types
from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import caller
from spatialeco.jit.random import State, below, draw, uniform
from spatialeco.jit.records import signed
from spatialeco.jit.samplers import normal
from spatialeco.solvers.automaton import tables as t
from spatialeco.solvers.automaton.tables import CODES, Lattice, RuleTables

_NUMBERS = types.CPointer(types.float64)
RATE = types.float64(types.int64, _NUMBERS, _NUMBERS)  # formula number, inputs, constants
_call_rate = caller(RATE)
ROUND_OFF = 1e-12


@inlined
def neighbour(grid: Lattice, rules: RuleTables, site: int, direction: int) -> int:
    """The site at one of `STEPS` from another, across a periodic side if need be."""
    other = site + rules.offsets[direction]
    if grid.state[other] == t.WRAP:
        pitch = rules.columns + 2
        row = signed(np.uint32(other) // np.uint32(pitch))
        column = other - row * pitch
        other += rules.columns * (signed(column == 0) - signed(column == pitch - 1))
        if rules.neighbours > 2:
            other += rules.rows * pitch * (signed(row == 0) - signed(row > rules.rows))
    return other


@inlined
def rate_at(grid: Lattice, rules: RuleTables, event: int, site: int, individual: int) -> float:
    """The value of an event's formula. `individual` is the site, or the one displaced there."""
    number = rules.formula[event]
    for i in range(rules.first_input[number], rules.first_input[number + 1]):
        kind, row = rules.input_kind[i], rules.input_index[i]
        if kind == t.TRAIT:
            value = grid.traits[individual]
        elif kind == t.NEIGHBOURS:
            counted = present = 0
            for direction in range(rules.neighbours):
                state = grid.state[neighbour(grid, rules, site, direction)]
                counted += rules.counted[row * CODES + state]
                present += state != t.WALL
            value = counted / max(present, 1)
        elif kind == t.OVERALL:
            counted = 0
            for group in range(rules.states):
                counted += rules.counted[row * CODES + group] * grid.counts[group]
            value = counted / rules.landing
        else:
            value = rules.places[row * rules.size + site]
        rules.inputs[i] = value
    return _call_rate(rules.address, (number, rules.inputs, rules.constants))


@inlined
def is_faulty(grid: Lattice, rules: RuleTables, event: int, site: int, rate: float) -> bool:
    """Whether a rate is negative, undefined or over its bound; if so it is noted."""
    slack = ROUND_OFF * (1 + rules.bound[event])
    if -slack <= rate <= rules.bound[event] + slack:
        return False
    grid.fault[0], grid.fault[1], grid.fault[2] = event, site, rate
    return True


@inlined
def thin(
    grid: Lattice, rules: RuleTables, event: int, site: int, individual: int, rng: State
) -> tuple[bool, bool, State]:
    """Accept a trial with the chance rate/bound. Returns that, and whether the rate is faulty."""
    if rules.formula[event] < 0:
        return True, False, rng
    rate = rate_at(grid, rules, event, site, individual)
    if is_faulty(grid, rules, event, site, rate):
        return False, True, rng
    u, rng = uniform(rng)
    return u * rules.bound[event] < rate, False, rng


@inlined
def total_trial_rate(grid: Lattice, rules: RuleTables) -> float:
    """The rate at which trials are made on the whole lattice."""
    total = grid.counts[rules.active[0]] * rules.trial_rate[rules.active[0]]
    for i in range(1, rules.actives):
        total += grid.counts[rules.active[i]] * rules.trial_rate[rules.active[i]]
    return total


@inlined
def choose_group(grid: Lattice, rules: RuleTables, total: float, rng: State) -> tuple[int, State]:
    """In proportion to its part of `total_trial_rate`."""
    chosen = rules.active[0]
    if rules.actives > 1:
        u, rng = uniform(rng)
        passed = 0.0
        for i in range(rules.actives - 1):
            passed += grid.counts[rules.active[i]] * rules.trial_rate[rules.active[i]]
            following = rules.active[i + 1]
            chosen = following if u * total >= passed and grid.counts[following] else chosen
    return chosen, rng


@inlined
def choose_column(rules: RuleTables, group: int, rng: State) -> tuple[int, State]:
    """One of a group's events, in proportion to its bound."""
    u, rng = uniform(rng)
    row = group * rules.width
    column = t.FIRST_CHANGE * signed(u >= rules.cumulative[row + t.GLOBAL])
    while u >= rules.cumulative[row + column]:
        column += 1
    return column, rng


@inlined
def local_target(
    grid: Lattice, rules: RuleTables, site: int, bits: np.uint64, rng: State
) -> tuple[int, State]:
    """The neighbour that the lowest `bits` pick, or another if that is behind a wall."""
    last = np.uint64(rules.neighbours - 1)
    tried = 0
    while True:
        direction = signed(bits & last)
        target = neighbour(grid, rules, site, direction)
        tried |= 1 << direction
        if grid.state[target] != t.WALL or tried == (1 << rules.neighbours) - 1:
            return target, rng
        bits, rng = draw(rng)


@inlined
def global_target(grid: Lattice, rules: RuleTables, rng: State) -> tuple[int, State]:
    """Any site but a wall, with equal chances."""
    while True:
        across, rng = draw(rng)
        up, rng = draw(rng)
        row, column = below(up, rules.rows), below(across, rules.columns)
        target = rules.origin + row * (rules.columns + 2) + column
        if grid.state[target] != t.WALL:
            return target, rng


@inlined
def settles(rules: RuleTables, offspring: int, occupant: int, rng: State) -> tuple[bool, State]:
    """Whether an offspring in one state takes a site that is in another."""
    chance = rules.chance[offspring * CODES + occupant]
    if chance == 0 or chance == 1:
        return chance == 1, rng
    u, rng = uniform(rng)
    return u < chance, rng


@inlined
def inherited(value: float, mutation: t.MutationRule, rng: State) -> tuple[float, State]:
    """An offspring's trait."""
    u, rng = uniform(rng)
    if u >= mutation.chance:
        return value, rng
    if mutation.normal:
        step, rng = normal(rng)
    else:
        u, rng = uniform(rng)
        step = 2 * u - 1
    return min(max(value + mutation.step * step, mutation.lowest), mutation.highest), rng
