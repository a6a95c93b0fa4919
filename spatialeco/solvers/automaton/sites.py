"""What the compiled loops share: neighbours, rates, and choosing an event and its target.

Here `grid` and `book` are a `Lattice` and a `Rulebook` that have been through `bare`.
"""

from typing import Any

import numpy as np
from numba import types

from spatialeco.jit.cache import inlined
from spatialeco.jit.lanes import caller
from spatialeco.jit.random import State, draw, uniform
from spatialeco.solvers.automaton.chance import below
from spatialeco.solvers.automaton.tables import (
    CODES,
    FIRST_CHANGE,
    GLOBAL,
    NEIGHBOURS,
    OVERALL,
    TRAIT,
    WALL,
    WRAP,
    signed,
)

_NUMBERS = types.CPointer(types.float64)
RATE = types.float64(types.int64, _NUMBERS, _NUMBERS)  # formula number, inputs, constants
_call_rate = caller(RATE)
ROUND_OFF = 1e-12


@inlined
def neighbour(grid: Any, book: Any, site: int, direction: int) -> int:
    other = site + book.offsets[direction]
    if grid.state[other] == WRAP:
        pitch = book.columns + 2
        row = signed(np.uint32(other) // np.uint32(pitch))
        column = other - row * pitch
        other += book.columns * (signed(column == 0) - signed(column == pitch - 1))
        if book.neighbours > 2:
            other += book.rows * pitch * (signed(row == 0) - signed(row > book.rows))
    return other


@inlined
def rate_at(grid: Any, book: Any, event: int, site: int, individual: int) -> float:
    """The value of an event's formula. `individual` is the site, or its lodger."""
    number = book.formula[event]
    for i in range(book.first_input[number], book.first_input[number + 1]):
        kind, row = book.input_kind[i], book.input_index[i]
        if kind == TRAIT:
            value = grid.traits[individual]
        elif kind == NEIGHBOURS:
            found = present = 0
            for direction in range(book.neighbours):
                state = grid.state[neighbour(grid, book, site, direction)]
                found += book.counted[row * CODES + state]
                present += state != WALL
            value = found / max(present, 1)
        elif kind == OVERALL:
            found = 0
            for group in range(book.states):
                found += book.counted[row * CODES + group] * grid.counts[group]
            value = found / book.landing
        else:
            value = book.places[row * book.size + site]
        book.inputs[i] = value
    return _call_rate(book.address, (number, book.inputs, book.constants))


@inlined
def is_faulty(grid: Any, book: Any, event: int, site: int, rate: float) -> bool:
    """Whether a rate is negative, undefined or over its bound; if so it is noted."""
    slack = ROUND_OFF * (1 + book.bound[event])
    if -slack <= rate <= book.bound[event] + slack:
        return False
    grid.fault[0], grid.fault[1], grid.fault[2] = event, site, rate
    return True


@inlined
def total_pace(grid: Any, book: Any) -> float:
    """The rate at which events are tried on the whole lattice."""
    total = grid.counts[book.active[0]] * book.pace[book.active[0]]
    for i in range(1, book.actives):
        total += grid.counts[book.active[i]] * book.pace[book.active[i]]
    return total


@inlined
def choose_group(grid: Any, book: Any, total: float, rng: State) -> tuple[int, State]:
    """In proportion to its part of `total_pace`."""
    chosen = book.active[0]
    if book.actives > 1:
        u, rng = uniform(rng)
        passed = 0.0
        for i in range(book.actives - 1):
            passed += grid.counts[book.active[i]] * book.pace[book.active[i]]
            following = book.active[i + 1]
            chosen = following if u * total >= passed and grid.counts[following] else chosen
    return chosen, rng


@inlined
def choose_column(book: Any, group: int, rng: State) -> tuple[int, State]:
    """One of a group's events, in proportion to its bound."""
    u, rng = uniform(rng)
    row = group * book.width
    column = FIRST_CHANGE * signed(u >= book.cumulative[row + GLOBAL])
    while u >= book.cumulative[row + column]:
        column += 1
    return column, rng


@inlined
def local_target(grid: Any, book: Any, site: int, bits: Any, rng: State) -> tuple[int, State]:
    """The neighbour that the lowest `bits` pick, or another if that is behind a wall."""
    last = np.uint64(book.neighbours - 1)
    tried = 0
    while True:
        direction = signed(bits & last)
        target = neighbour(grid, book, site, direction)
        tried |= 1 << direction
        if grid.state[target] != WALL or tried == (1 << book.neighbours) - 1:
            return target, rng
        bits, rng = draw(rng)


@inlined
def global_target(grid: Any, book: Any, rng: State) -> tuple[int, State]:
    while True:
        across, rng = draw(rng)
        up, rng = draw(rng)
        row, column = below(up, book.rows), below(across, book.columns)
        target = book.origin + row * (book.columns + 2) + column
        if grid.state[target] != WALL:
            return target, rng


@inlined
def settles(book: Any, offspring: int, occupant: int, rng: State) -> tuple[bool, State]:
    chance = book.chance[offspring * CODES + occupant]
    if chance == 0 or chance == 1:
        return chance == 1, rng
    u, rng = uniform(rng)
    return u < chance, rng
