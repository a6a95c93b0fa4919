"""What an event does to the counts, in pieces that both loops over events use."""

from typing import Any, NamedTuple

import numpy as np

from spatialeco.jit.cache import inlined
from spatialeco.jit.random import State, draw, uniform
from spatialeco.solvers.ibm import channels as c
from spatialeco.solvers.ibm.moves import LOST, Moves, landing
from spatialeco.solvers.ibm.pointers import ahead, pointer, untyped

# Why a loop returned.
REACHED, SPENT, OUTGROWN, BAD_RATE, TOO_MANY, TOO_CROWDED = range(6)

PROGRESS = np.dtype(
    [
        ("time", "f8"),  # of the last pick
        ("next", "f8"),  # of the next pick: drawn ahead, so that a stop changes nothing
        ("picks_left", "i8"),  # before the next plan
        ("patch", "i8"),  # where a rate was bad
        ("listed", "i8"),  # from here on, for the roster alone: its entries in use
        ("slots", "i8"),  # among how many the current batch picks
        ("position", "i8"),  # of the next pick in the batch
        ("batch_began", "f8"),
    ]
)


class Patches(NamedTuple):
    """The counts, and the rules that change them."""

    counts: Any  # by patch: each group, then each species
    width: int
    totals: Any  # by group
    last_loss: Any  # by group: when it last shrank, at least if it is now empty
    crowded: Any  # the patch and the species' column at which the limit was passed, or NONE
    constants: Any
    places: Any
    place_count: int
    effects: Any
    channel_count: int
    capacities: Any
    patch_limit: int
    total_limit: int


@inlined
def patch_pointers(p: Patches) -> Patches:
    """The form that the functions below take."""
    return Patches(
        pointer(p.counts),
        p.width,
        pointer(p.totals),
        pointer(p.last_loss),
        pointer(p.crowded),
        pointer(p.constants),
        pointer(p.places),
        p.place_count,
        pointer(p.effects),
        p.channel_count,
        pointer(p.capacities),
        p.patch_limit,
        p.total_limit,
    )


@inlined
def inputs(p: Patches, patch: int) -> tuple[Any, Any, Any]:
    """The first arguments of each generated function."""
    counts = ahead(p.counts, patch * p.width)
    return untyped(counts), ahead(p.places, patch * p.place_count), p.constants


@inlined
def add(p: Patches, patch: int, group: int, species: int, number: int) -> None:
    """Past the limit of a patch nobody is added, and `crowded` says so."""
    counts = ahead(p.counts, patch * p.width)
    if counts[species] + number > p.patch_limit:
        p.crowded[0], p.crowded[1] = patch, species
    else:
        counts[group] += number
        counts[species] += number
        p.totals[group] += number


@inlined
def remove(p: Patches, patch: int, group: int, species: int) -> None:
    counts = ahead(p.counts, patch * p.width)
    counts[group] -= 1
    counts[species] -= 1
    p.totals[group] -= 1


@inlined
def victims(p: Patches, effect: Any, patch: int) -> int:
    counts, found, entry = ahead(p.counts, patch * p.width), 0, effect[c.VICTIMS]
    while p.effects[entry] != c.NONE:
        found += counts[p.effects[entry]]
        entry += 2
    return found


@inlined
def act(p: Patches, moves: Moves, effect: Any, patch: int, rng: State) -> tuple[int, int, State]:
    """All of an event but its births. Returns the actor's patch or LOST, and the victim's group."""
    remove(p, patch, effect[c.ACTOR], effect[c.ACTOR_SPECIES])
    goal, victim = patch, c.NONE
    if effect[c.RESULT_KERNEL] != c.NONE:
        goal, rng = landing(moves, effect[c.RESULT_KERNEL], patch, rng)
    if effect[c.FEWEST_VICTIMS]:
        chance, rng = uniform(rng)
        rank, entry = int(chance * victims(p, effect, patch)), effect[c.VICTIMS]
        while (rank := rank - p.counts[patch * p.width + p.effects[entry]]) >= 0:
            entry += 2
        victim = p.effects[entry]
        remove(p, patch, victim, p.effects[entry + 1])
    if effect[c.RESULT] == c.NONE:
        goal = LOST
    if goal != LOST:
        add(p, goal, effect[c.RESULT], effect[c.RESULT_SPECIES], 1)
    return goal, victim, rng


@inlined
def litter(effect: Any, rng: State) -> tuple[int, int, State]:
    """How many clutches there are, and the size of each. Those who disperse go one by one."""
    size = effect[c.LITTER]
    if effect[c.EXTRA]:
        bits, rng = draw(rng)
        size += np.int64(bits >> np.uint64(11)) < effect[c.EXTRA]
    return (1, size, rng) if effect[c.BORN_KERNEL] == c.NONE else (size, 1, rng)


@inlined
def bear(
    p: Patches, moves: Moves, effect: Any, patch: int, size: int, rng: State
) -> tuple[int, int, State]:
    """Place one clutch. Returns its patch, and how many found room there."""
    if effect[c.BORN_KERNEL] != c.NONE:
        goal, rng = landing(moves, effect[c.BORN_KERNEL], patch, rng)
        if goal == LOST:
            return patch, 0, rng
        patch = goal
    capacity = p.capacities[effect[c.CAPACITY] + patch * effect[c.CAPACITY_STEP]]
    born = max(min(size, capacity - p.counts[patch * p.width + effect[c.BORN_SPECIES]]), 0)
    add(p, patch, effect[c.BORN], effect[c.BORN_SPECIES], born)
    return patch, born, rng
