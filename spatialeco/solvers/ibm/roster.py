"""Events drawn from a roster of individuals, by thinning (Lewis and Shedler 1979).

Every slot of the roster is picked at one rate, the highest that any individual needs. A pick
takes a channel in proportion to its bound, and fires it with the chance rate/bound. That is exact.

The members of a group in a patch are alike, so an entry is just patch << shift | group. An eaten
individual's entry stays behind as a ghost, and is struck off when a pick proves to be one. Where
there is immigration, each patch has an entry too.

Picks are drawn in batches, so that the memory that they need is fetched before they act. The
waiting times of a batch are kept as running products of uniform numbers, to save the logarithms.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import caller, prefetch
from spatialeco.jit.random import State, pack, uniform, unpack
from spatialeco.numerics import Array
from spatialeco.solvers.ibm import channels as c
from spatialeco.solvers.ibm import effects as e
from spatialeco.solvers.ibm import menu as m
from spatialeco.solvers.ibm.kernel import EACH, LIFT
from spatialeco.solvers.ibm.lattice import ROUND_OFF
from spatialeco.solvers.ibm.menu import GUIDES, Menu, menu_pointers
from spatialeco.solvers.ibm.moves import LOST, Moves, with_pointers
from spatialeco.solvers.ibm.pointers import ahead, pointer

BATCH = 128
SPARE_SLOTS = 16  # and 1 in 512 more: births beyond them end a batch early
# The rows of `Roster.picks`: the slot; its entry when drawn, or -1 if the pick cannot be plain;
# where its item starts; and where the counts of the actor's patch and of its goal start.
_SLOT, _ENTRY, _ITEM, _HERE, _THERE = range(5)
_LEVEL, _PRODUCT = range(2)  # the rows of `Roster.chances`

_each, _lift = caller(EACH), caller(LIFT)


class Roster(NamedTuple):
    entries: Array  # uint32; slots not in use hold `vacant`
    ghosts: Array  # by patch and edible group
    picks: Array
    chances: Array


def call_roll(counts: Array, menu: Menu, immigration: bool) -> Roster:
    """A roster of these counts, by group and patch, with no slot to spare."""
    codes = np.arange(counts.shape[1], dtype=np.uint32) << menu.shift
    parts = [np.repeat(codes + group, row.astype(np.intp)) for group, row in enumerate(counts)]
    return Roster(
        entries=np.concatenate([*parts, codes + len(counts)] if immigration else parts),
        ghosts=np.zeros(counts.shape[1] * menu.edible + 1, np.int32),
        picks=np.zeros((5, BATCH), np.int64),
        chances=np.zeros((2, BATCH)),
    )


def with_room(roster: Roster, menu: Menu, listed: int) -> Roster:
    """The roster with a fifth to a whole of its entries to spare."""
    needed = listed + listed // 5 + SPARE_SLOTS + menu.most_born + 1
    if needed <= len(roster.entries) <= 2 * needed:
        return roster
    entries = np.full(needed + listed // 5, menu.vacant, np.uint32)
    entries[:listed] = roster.entries[:listed]
    return roster._replace(entries=entries)


@compiled
def highest_rates(patches: e.Patches, lift: int, bounds: Array) -> None:
    p = e.patch_pointers(patches)
    for patch in range(len(patches.counts)):
        _lifted(p, lift, pointer(bounds), patch)


@inlined
def _roster_pointers(r: Roster) -> Roster:
    return Roster(pointer(r.entries), pointer(r.ghosts), pointer(r.picks), pointer(r.chances))


@inlined
def _lifted(p: e.Patches, lift: int, bounds: Any, patch: int) -> bool:
    counts, places, constants = e.inputs(p, patch)
    return _lift(lift, (counts, places, constants, bounds)) != 0


@inlined
def _item(menu: Menu, entry: int, level: float) -> int:
    kind = entry & ((1 << menu.shift) - 1)
    item: Any = np.int64(menu.guide[kind * GUIDES + int(level)])
    while menu.ends[item] <= level:
        item += 1
    return item


@inlined
def _draw_batch(p: e.Patches, roster: Roster, menu: Menu, slots: int, rng: State) -> State:
    """The digits of a draw that are left after it has chosen a slot give the waiting time."""
    entries, picks, chances = roster.entries, roster.picks, roster.chances
    product = 1.0
    for n in range(BATCH):
        chance, rng = uniform(rng)
        picks[_SLOT * BATCH + n] = slot = int(chance * slots)
        prefetch(ahead(entries, slot))
        product *= slot + 1 - chance * slots
        chances[_PRODUCT * BATCH + n] = product
        chance, rng = uniform(rng)
        chances[_LEVEL * BATCH + n] = chance * GUIDES
    for n in range(BATCH):
        entry: Any = np.int64(entries[picks[_SLOT * BATCH + n]])
        start = _item(menu, entry, chances[_LEVEL * BATCH + n]) * m.ITEM_WIDTH
        patch, item = entry >> menu.shift, ahead(menu.items, start)
        involved = item[m.INVOLVED] | (menu.near_edge[patch] & item[m.ARRIVES])
        here, there = patch * p.width, (patch + item[m.STEP]) * p.width
        prefetch(ahead(p.counts, here))
        prefetch(ahead(p.counts, there))
        picks[_ENTRY * BATCH + n], picks[_ITEM * BATCH + n] = entry | -involved, start
        picks[_HERE * BATCH + n], picks[_THERE * BATCH + n] = here, there
    return rng


@inlined
def _plain_picks(
    p: e.Patches, roster: Roster, menu: Menu, n: int, stop: int, listed: int
) -> tuple[int, int]:
    """Carry out picks until one is not plain. Returns its position, and `listed`."""
    entries, pick = roster.entries, ahead(roster.picks, n)
    while n < stop:
        slot, entry = pick[_SLOT * BATCH], pick[_ENTRY * BATCH]
        if entry != entries[slot]:
            break
        item, here = ahead(menu.items, pick[_ITEM * BATCH]), ahead(p.counts, pick[_HERE * BATCH])
        ghosts = ((entry >> menu.shift) * menu.edible + item[m.GHOST]) & item[m.EDIBLE]
        group, species, leaves = item[m.GROUP], item[m.SPECIES], item[m.LEAVES]
        if (
            (here[item[m.WATCHED]] < item[m.LEAST])
            | (here[item[m.WATCHED]] > item[m.MOST])
            | (roster.ghosts[ghosts] & item[m.EDIBLE])
            | (p.totals[group] == leaves)  # the time of an extinction is noted
        ):
            break
        there, arrives = ahead(p.counts, pick[_THERE * BATCH]), item[m.ARRIVES]
        here[group] -= leaves
        here[species] -= leaves
        if there[species] + arrives > p.patch_limit:
            p.crowded[0], p.crowded[1] = pick[_THERE * BATCH] // p.width, species
            break
        there[group] += arrives
        there[species] += arrives
        dies = leaves - arrives
        p.totals[group] -= dies
        listed -= dies
        moved = entry + (item[m.STEP] << menu.shift)
        entries[slot] = moved ^ ((moved ^ entries[listed]) & -dies)  # after a death, the last one
        entries[listed] = menu.vacant
        n, pick = n + 1, ahead(pick, 1)
    return n, listed


@inlined
def _time(now: Any, rate: float, chances: Any, n: int) -> float:
    return now.batch_began - math.log(chances[_PRODUCT * BATCH + n]) / (rate * now.slots)


@compiled
def run_roster(
    patches: e.Patches,
    lattice: Moves,
    each: int,
    lift: int,
    lists: Roster,
    options: Menu,
    progress: Array,
    state: Array,
    until: float,
) -> int:
    """`each` and `lift` are the generated functions, or 0 if all rates are constants."""
    p, moves, now = e.patch_pointers(patches), with_pointers(lattice), progress[0]
    roster, menu = _roster_pointers(lists), menu_pointers(options)
    entries, ghosts = roster.entries, roster.ghosts
    picks, chances, bounds = roster.picks, roster.chances, menu.bounds
    ghost_column, shift, mask = menu.ghost_column, menu.shift, (1 << menu.shift) - 1
    rng, alive, outcome = unpack(state), patches.totals.sum(), e.REACHED
    listed = now.listed
    while outcome == e.REACHED:
        if now.position == BATCH:
            now.slots = listed + SPARE_SLOTS + (listed >> 9)
            if now.picks_left <= 0 or now.slots + menu.most_born >= len(lists.entries):
                outcome = e.SPENT if now.picks_left <= 0 else e.OUTGROWN
                break
            if listed == 0:
                now.next = np.inf
                break
            rng = _draw_batch(p, roster, menu, now.slots, rng)
            now.batch_began, now.position = now.time, 0
            now.picks_left -= BATCH
        n, stop, slots = now.position, BATCH, now.slots
        if _time(now, menu.rate, chances, BATCH - 1) > until:
            stop = n
            while _time(now, menu.rate, chances, stop) <= until:
                stop += 1
            if stop == n:
                now.next = _time(now, menu.rate, chances, n)
                break
        while True:
            n, left = _plain_picks(p, roster, menu, n, stop, listed)
            alive, listed = alive + left - listed, left
            if n == stop:
                break
            slot = picks[_SLOT * BATCH + n]
            entry: Any = np.int64(entries[slot])
            item = _item(menu, entry, chances[_LEVEL * BATCH + n])
            patch, kind = entry >> shift, entry & mask
            channel = menu.items[item * m.ITEM_WIDTH + m.CHANNEL]
            n += 1
            if p.crowded[0] != c.NONE:
                outcome = e.TOO_CROWDED
                break
            haunting = ahead(ghosts, patch * menu.edible + ghost_column[kind])
            if ghost_column[kind] != c.NONE and haunting[0]:
                chance, rng = uniform(rng)
                if chance * (haunting[0] + p.counts[patch * p.width + kind]) < haunting[0]:
                    haunting[0] -= 1
                    listed -= 1
                    entries[slot], entries[listed] = entries[listed], menu.vacant
                    continue
            if channel == c.NONE:
                continue
            effect = ahead(p.effects, channel * c.EFFECT_WIDTH)
            if e.victims(p, effect, patch) < effect[c.FEWEST_VICTIMS]:
                continue
            if effect[c.VARIES]:
                counts, places, constants = e.inputs(p, patch)
                time = _time(now, menu.rate, chances, n - 1)
                rate = _each(each, (counts, places, constants, channel, time))
                if not rate >= -ROUND_OFF:
                    now.patch, outcome = patch, e.BAD_RATE
                    break
                chance, rng = uniform(rng)
                if chance * bounds[channel] >= rate:
                    continue
            lifted = False
            if effect[c.ACTOR] != c.NONE:
                goal, victim, rng = e.act(p, moves, effect, patch, rng)
                if goal == LOST:
                    alive, listed = alive - 1, listed - 1
                    entries[slot], entries[listed] = entries[listed], menu.vacant
                else:
                    entries[slot] = goal << shift | effect[c.RESULT]
                    lifted = lift != 0 and goal != patch and _lifted(p, lift, bounds, goal)
                if p.totals[kind] == 0:
                    p.last_loss[kind] = _time(now, menu.rate, chances, n - 1)
                if victim != c.NONE:
                    alive -= 1
                    ghosts[patch * menu.edible + ghost_column[victim]] += 1
                    if p.totals[victim] == 0:
                        p.last_loss[victim] = _time(now, menu.rate, chances, n - 1)
            if effect[c.BORN] != c.NONE:
                clutches, size, rng = e.litter(effect, rng)
                for _ in range(clutches):
                    goal, born, rng = e.bear(p, moves, effect, patch, size, rng)
                    alive, last = alive + born, listed + born
                    while listed < last:
                        entries[listed] = goal << shift | effect[c.BORN]
                        listed += 1
                    lifted |= lift != 0 and goal != patch and _lifted(p, lift, bounds, goal)
            if lifted or (lift != 0 and _lifted(p, lift, bounds, patch)):
                outcome = e.OUTGROWN
            if alive > p.total_limit or p.crowded[0] != c.NONE:
                outcome = e.TOO_MANY if alive > p.total_limit else e.TOO_CROWDED
            if outcome != e.REACHED or listed > slots:
                break
        now.time = _time(now, menu.rate, chances, n - 1)
        now.position = BATCH if listed > slots else n
    pack(rng, state)
    now.listed = listed
    return outcome
