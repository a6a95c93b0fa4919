"""What an event does to the counts, in pieces that both loops over events use."""

from typing import NamedTuple

import numpy as np

from spatialeco.jit.cache import inlined
from spatialeco.jit.random import State, draw, uniform
from spatialeco.jit.records import ahead, record_at, signed, untyped
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.ibm.channels import EFFECT, EFFECT_WIDTH, NONE, Effect
from spatialeco.solvers.ibm.moves import LOST, MoveTable, landing

# Why a loop returned.
REACHED, SPENT, OUTGROWN, BAD_RATE, TOO_MANY, TOO_CROWDED = range(6)


class Progress(NamedTuple):
    """How far a loop has got. It is kept as one record of the type `PROGRESS`."""

    time: float  # of the last trial
    next: float  # of the next trial: drawn ahead, so that a stop changes nothing
    trials_left: int  # before the next plan
    patch: int  # where a rate was bad
    listed: int  # from here on, for rejection sampling alone: the entries in use
    slots: int  # among how many the current batch chooses
    position: int  # of the next trial in the batch
    batch_began: float


PROGRESS = np.dtype(list(Progress.__annotations__.items()))


class Patches(NamedTuple):
    """The counts, and the rules that change them. The functions below take it `bare`."""

    counts: Array  # by patch: each group, then each species
    width: int
    totals: Array  # by group
    last_loss: Floats  # by group: when it last shrank, at least if it is now empty
    crowded: Array  # the patch and the species' column at which the limit was passed, or NONE
    constants: Floats
    places: Floats
    place_count: int
    effects: Array
    victims: Array
    channel_count: int
    capacities: Array
    patch_limit: int
    total_limit: int


@inlined
def effect_of(p: Patches, channel: int) -> Effect:
    """A channel's row of the table of effects."""
    return record_at(ahead(p.effects, channel * EFFECT_WIDTH), EFFECT)


@inlined
def inputs(p: Patches, patch: int) -> tuple[Array, Floats, Floats]:
    """The first arguments of each generated function."""
    counts = ahead(p.counts, patch * p.width)
    return untyped(counts), ahead(p.places, patch * p.place_count), p.constants


@inlined
def _add(p: Patches, patch: int, group: int, species: int, number: int) -> None:
    """Past the limit of a patch nobody is added, and `crowded` says so."""
    counts = ahead(p.counts, patch * p.width)
    if counts[species] + number > p.patch_limit:
        p.crowded[0], p.crowded[1] = patch, species
    else:
        counts[group] += number
        counts[species] += number
        p.totals[group] += number


@inlined
def _remove(p: Patches, patch: int, group: int, species: int) -> None:
    counts = ahead(p.counts, patch * p.width)
    counts[group] -= 1
    counts[species] -= 1
    p.totals[group] -= 1


@inlined
def count_victims(p: Patches, effect: Effect, patch: int) -> int:
    """How many in a patch could be eaten, the actor included."""
    counts, total, entry = ahead(p.counts, patch * p.width), 0, effect.victims
    while p.victims[entry] != NONE:
        total += counts[p.victims[entry]]
        entry += 2
    return total


@inlined
def act(
    p: Patches, moves: MoveTable, effect: Effect, patch: int, rng: State
) -> tuple[int, int, State]:
    """An event but for its births. Returns the actor's patch or LOST, and the victim's group."""
    _remove(p, patch, effect.actor, effect.actor_species)
    goal, victim = patch, NONE
    if effect.result_kernel != NONE:
        goal, rng = landing(moves, effect.result_kernel, patch, rng)
    if effect.fewest_victims:
        chance, rng = uniform(rng)
        rank, entry = int(chance * count_victims(p, effect, patch)), effect.victims
        while (rank := rank - p.counts[patch * p.width + p.victims[entry]]) >= 0:
            entry += 2
        victim = p.victims[entry]
        _remove(p, patch, victim, p.victims[entry + 1])
    if effect.result == NONE:
        goal = LOST
    if goal != LOST:
        _add(p, goal, effect.result, effect.result_species, 1)
    return goal, victim, rng


@inlined
def litter(effect: Effect, rng: State) -> tuple[int, int, State]:
    """How many clutches there are, and the size of each. Those who disperse go one by one."""
    size = effect.litter
    if effect.extra:
        bits, rng = draw(rng)
        size += signed(bits >> np.uint64(11)) < effect.extra
    return (1, size, rng) if effect.born_kernel == NONE else (size, 1, rng)


@inlined
def place_clutch(
    p: Patches, moves: MoveTable, effect: Effect, patch: int, size: int, rng: State
) -> tuple[int, int, State]:
    """Place one clutch. Returns its patch, and how many total room there."""
    if effect.born_kernel != NONE:
        goal, rng = landing(moves, effect.born_kernel, patch, rng)
        if goal == LOST:
            return patch, 0, rng
        patch = goal
    capacity = p.capacities[effect.capacity + patch * effect.capacity_step]
    born = max(min(size, capacity - p.counts[patch * p.width + effect.born_species]), 0)
    _add(p, patch, effect.born, effect.born_species, born)
    return patch, born, rng
