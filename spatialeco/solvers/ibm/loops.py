"""The loops over events. They do not depend on the model, and are compiled once.

Both pick a patch at a rate no lower than its total rate, and then thin: a pick fires a channel
with the ratio of the two rates as its chance (Lewis and Shedler 1979). That is exact.

With tickets, each patch holds enough of them, all of one rate, to cover its own. A pick costs the
same on any lattice, but rates that jump by large factors waste picks. A tree of sums wastes none.
"""

from typing import Any, NamedTuple

import numpy as np

from spatialeco.jit import maths
from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import caller
from spatialeco.jit.random import State, draw, pack, uniform, unpack
from spatialeco.solvers.base import Array
from spatialeco.solvers.ibm import channels as c
from spatialeco.solvers.ibm.kernel import CEILING, CHOOSE
from spatialeco.solvers.ibm.moves import LOST, Moves, landing, with_pointers
from spatialeco.solvers.ibm.pointers import ahead, pointer, untyped

# Why a loop returned.
REACHED, SPENT, OUTGROWN, BAD_RATE, TOO_MANY, TOO_CROWDED = range(6)

PROGRESS = np.dtype(
    [
        ("time", "f8"),  # of the last pick
        ("next", "f8"),  # of the next pick: drawn ahead, so that a stop changes nothing
        ("ticket_rate", "f8"),
        ("tickets", "i8"),
        ("picks_left", "i8"),
        ("events", "i8"),
        ("patch", "i8"),  # where a failure happened
        ("species", "i8"),  # and to whom, as a column of the counts
    ]
)

_ceiling, _choose = caller(CEILING), caller(CHOOSE)


class Patches(NamedTuple):
    """The counts, and the rules that change them."""

    counts: Any  # by patch: each group, then each species
    width: int
    totals: Any  # by group
    last_loss: Any  # by group
    ceiling: int  # the addresses of the generated functions
    choose: int
    constants: Any
    places: Any
    place_count: int
    effects: Any
    channel_count: int
    capacities: Any
    patch_limit: int
    total_limit: int


@inlined
def _with_pointers(p: Patches) -> Patches:
    return Patches(
        pointer(p.counts),
        p.width,
        pointer(p.totals),
        pointer(p.last_loss),
        p.ceiling,
        p.choose,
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
def _rate(p: Patches, patch: int) -> float:
    counts, places = ahead(p.counts, patch * p.width), ahead(p.places, patch * p.place_count)
    return _ceiling(p.ceiling, (untyped(counts), places, p.constants))


@inlined
def _channel(p: Patches, patch: int, level: float, time: float) -> int:
    counts, places = ahead(p.counts, patch * p.width), ahead(p.places, patch * p.place_count)
    return _choose(p.choose, (untyped(counts), places, p.constants, level, time))


@inlined
def _add(p: Patches, patch: int, group: int, species: int, number: int) -> bool:
    """False, and nothing is added, if the patch would pass its limit."""
    counts = ahead(p.counts, patch * p.width)
    if counts[species] + number > p.patch_limit:
        return False
    counts[group] += number
    counts[species] += number
    p.totals[group] += number
    return True


@inlined
def _remove(p: Patches, patch: int, group: int, species: int, time: float) -> None:
    counts = ahead(p.counts, patch * p.width)
    counts[group] -= 1
    counts[species] -= 1
    p.totals[group] -= 1
    p.last_loss[group] = time


@inlined
def _eat(p: Patches, effect: Any, patch: int, time: float, rng: State) -> State:
    counts, victims = ahead(p.counts, patch * p.width), 0
    for entry in range(effect[c.VICTIMS], effect[c.VICTIMS_END], 2):
        victims += counts[p.effects[entry]]
    chance, rng = uniform(rng)
    rank, chosen = int(chance * victims), effect[c.VICTIMS]
    for entry in range(effect[c.VICTIMS], effect[c.VICTIMS_END], 2):
        rank -= counts[p.effects[entry]]
        chosen += 2 * (rank >= 0)
    _remove(p, patch, p.effects[chosen], p.effects[chosen + 1], time)
    return rng


@inlined
def _room(p: Patches, effect: Any, patch: int) -> int:
    capacity = p.capacities[effect[c.CAPACITY] + patch * effect[c.CAPACITY_STEP]]
    return max(capacity - p.counts[patch * p.width + effect[c.BORN_SPECIES]], 0)


@inlined
def _fire(
    p: Patches, moves: Moves, effect: Any, patch: int, time: float, reached: Any, rng: State
) -> tuple[int, int, int, State]:
    """Carry out one event, and list in `reached` the other patches that it changed.

    Returns how many those are, the change in the number of individuals, and the species' column
    if the limit of the last of those patches was passed.
    """
    others, change = 0, 0
    if effect[c.ACTOR] != c.NONE:
        _remove(p, patch, effect[c.ACTOR], effect[c.ACTOR_SPECIES], time)
        change -= 1
    goal = patch
    if effect[c.RESULT_KERNEL] != c.NONE:
        goal, rng = landing(moves, effect[c.RESULT_KERNEL], patch, rng)
        reached[0], others = goal, int(goal != LOST)
    if effect[c.VICTIMS] < effect[c.VICTIMS_END]:
        rng = _eat(p, effect, patch, time, rng)
        change -= 1
    if effect[c.RESULT] != c.NONE and goal != LOST:
        change += 1
        if not _add(p, goal, effect[c.RESULT], effect[c.RESULT_SPECIES], 1):
            reached[0] = goal
            return 1, change, effect[c.RESULT_SPECIES], rng
    if effect[c.BORN] != c.NONE:
        litter = effect[c.LITTER]
        if effect[c.EXTRA]:
            bits, rng = draw(rng)
            litter += np.int64(bits >> np.uint64(11)) < effect[c.EXTRA]
        together = effect[c.BORN_KERNEL] == c.NONE
        for _ in range(1 if together else litter):
            goal = patch
            if not together:
                goal, rng = landing(moves, effect[c.BORN_KERNEL], patch, rng)
                if goal == LOST:
                    continue
                reached[others] = goal
                others += 1
            born = min(litter if together else 1, _room(p, effect, goal))
            change += born
            if not _add(p, goal, effect[c.BORN], effect[c.BORN_SPECIES], born):
                reached[0] = goal
                return 1, change, effect[c.BORN_SPECIES], rng
    return others, change, c.NONE, rng


@inlined
def _wait(rate: float, rng: State) -> tuple[float, State]:
    chance, rng = uniform(rng)
    return (-maths.log(1.0 - chance) / rate if rate > 0 else np.inf), rng


@compiled
def patch_rates(patches: Patches, rates: Array) -> None:
    p = _with_pointers(patches)
    for patch in range(len(rates)):
        rates[patch] = _rate(p, patch)


@compiled
def run_tickets(
    patches: Patches,
    lattice: Moves,
    ticket_list: Array,
    held_list: Array,
    scratch: Array,
    progress: Array,
    state: Array,
    until: float,
) -> int:
    """`ticket_list` has the patch of each ticket, and `held_list` how many each patch has."""
    p, moves, now = _with_pointers(patches), with_pointers(lattice), progress[0]
    tickets, held, reached = pointer(ticket_list), pointer(held_list), pointer(scratch)
    rng, alive, outcome = unpack(state), patches.totals.sum(), REACHED
    time, soonest, unit, count = now.time, now.next, now.ticket_rate, now.tickets
    picks_left, events = now.picks_left, now.events
    while soonest <= until and outcome == REACHED:
        time = soonest
        chance, rng = uniform(rng)
        slot = int(chance * count)
        patch = int(tickets[slot])
        chance, rng = uniform(rng)
        channel = _channel(p, patch, chance * unit * held[patch], time)
        others = 0
        if channel < 0:
            now.patch, outcome = patch, BAD_RATE
            break
        if channel < p.channel_count:
            effect = ahead(p.effects, channel * c.EFFECT_WIDTH)
            others, change, crowded, rng = _fire(p, moves, effect, patch, time, reached, rng)
            alive += change
            events += 1
            if crowded != c.NONE or alive > p.total_limit:
                now.patch, now.species = reached[0], crowded
                outcome = TOO_MANY if alive > p.total_limit else TOO_CROWDED
                break
        changed, rate = patch, _rate(p, patch)
        if rate <= unit * (held[patch] - 1):
            count -= 1
            held[patch] -= 1
            tickets[slot] = tickets[count]
        while True:
            while not rate <= unit * held[changed]:  # NaN too: the next plan will report it
                if count == len(ticket_list):
                    outcome = OUTGROWN
                    break
                tickets[count] = changed
                held[changed] += 1
                count += 1
            if others == 0:
                break
            others -= 1
            changed = reached[others]
            rate = _rate(p, changed)
        wait, rng = _wait(unit * count, rng)
        soonest = time + wait
        picks_left -= 1
        if picks_left == 0 and outcome == REACHED:
            outcome = SPENT
    pack(rng, state)
    now.time, now.next, now.tickets = time, soonest, count
    now.picks_left, now.events = picks_left, events
    return outcome


@compiled
def sum_tree(tree: Array) -> None:
    """Node n is the sum of nodes 2n and 2n + 1. The second half holds the patches' rates."""
    for node in range(len(tree) // 2 - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@compiled
def run_tree(
    patches: Patches,
    lattice: Moves,
    sums: Array,
    scratch: Array,
    progress: Array,
    state: Array,
    until: float,
) -> int:
    p, moves, now = _with_pointers(patches), with_pointers(lattice), progress[0]
    tree, leaves, reached = pointer(sums), len(sums) // 2, pointer(scratch)
    rng, alive, outcome = unpack(state), patches.totals.sum(), REACHED
    while now.next <= until and outcome == REACHED:
        now.time = now.next
        chance, rng = uniform(rng)
        node, level = 1, chance * tree[1]
        while node < leaves:
            right = level >= tree[2 * node]
            level -= tree[2 * node] * right
            node = 2 * node + right
        patch = node - leaves
        channel = _channel(p, patch, level, now.time)
        if channel < 0:
            now.patch, outcome = patch, BAD_RATE
            break
        if channel < p.channel_count:
            effect = ahead(p.effects, channel * c.EFFECT_WIDTH)
            others, change, crowded, rng = _fire(p, moves, effect, patch, now.time, reached, rng)
            alive += change
            now.events += 1
            if crowded != c.NONE or alive > p.total_limit:
                now.patch, now.species = reached[0], crowded
                outcome = TOO_MANY if alive > p.total_limit else TOO_CROWDED
                break
            reached[others] = patch
            for index in range(others + 1):
                node, rate = leaves + reached[index], _rate(p, reached[index])
                while node > 1:  # sums are made afresh, so that round-off cannot build up
                    tree[node] = rate
                    rate += tree[node ^ 1]
                    node >>= 1
                tree[1] = rate
        wait, rng = _wait(tree[1], rng)
        now.next = now.time + wait
        now.picks_left -= 1
        if not tree[1] < np.inf:
            outcome = OUTGROWN
        elif now.picks_left == 0:
            outcome = SPENT
    pack(rng, state)
    return outcome
