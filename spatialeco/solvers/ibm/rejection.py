"""Events by rejection sampling from a list of individuals: thinning (Lewis and Shedler 1979).

Every slot of the list is tried at one rate, the highest that any individual needs. A trial takes
a channel in proportion to its bound, and fires it with the chance rate/bound. That is exact.

The members of a group in a patch are alike, so an entry is just patch << shift | group. Where
there is immigration, each patch has an entry too. An eaten individual's entry is not searched for:
it stays behind, *stale*, and is deleted when a trial proves to have met one (lazy deletion).

Trials are drawn in batches, so that the memory that they need is fetched before they act. The
waiting times of a batch are kept as running products of uniform numbers, to save the logarithms.
"""

from typing import NamedTuple

import numpy as np

from spatialeco.jit.cache import compiled, inlined
from spatialeco.jit.lanes import caller, prefetch
from spatialeco.jit.random import State, pack, uniform, unpack
from spatialeco.jit.records import ahead, bare, record_at, signed
from spatialeco.jit.samplers import guided_choice, summed_waits
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.ibm import effects as e
from spatialeco.solvers.ibm.channels import NONE
from spatialeco.solvers.ibm.event_table import GUIDES, ROW, ROW_WIDTH, EventRow, EventTable
from spatialeco.solvers.ibm.individuals import ROUND_OFF
from spatialeco.solvers.ibm.moves import LOST, MoveTable
from spatialeco.solvers.ibm.rates import ACTOR_RATE, RAISE_BOUNDS

BATCH = 128
SPARE_SLOTS = 16  # and 1 in 512 more: births beyond them end a batch early
_NOT_SIMPLE = 2**32  # above every entry
LIST_KEYS = ("entries", "ghosts", "picks", "chances")  # an `IndividualList` in a checkpoint

_actor_rate, _raise_bounds = caller(ACTOR_RATE), caller(RAISE_BOUNDS)


class IndividualList(NamedTuple):
    """An entry for each individual, and the batch of trials under way."""

    entries: Array  # uint32; slots not in use hold `vacant`
    stale: Array  # how many entries are, by patch and edible group
    integers: Array  # the first five fields of `_Trials`, a row each
    floats: Floats  # and the other two


class _Trials(NamedTuple):
    slot: Array
    entry: Array  # the slot's when the trial was drawn, plus `_NOT_SIMPLE` if it cannot be simple
    row: Array  # where its row starts in the event table
    here: Array  # where the counts of the actor's patch start
    there: Array  # and those of its goal
    level: Floats  # which chooses the row
    product: Floats  # of the uniform numbers behind the waiting times so far


def list_individuals(counts: Array, table: EventTable, immigration: bool) -> IndividualList:
    """The list for these counts, by group and patch, with no slot to spare."""
    codes = np.arange(counts.shape[1], dtype=np.uint32) << table.shift
    parts = [np.repeat(codes + group, row.astype(np.intp)) for group, row in enumerate(counts)]
    return IndividualList(
        entries=np.concatenate([*parts, codes + len(counts)] if immigration else parts),
        stale=np.zeros(counts.shape[1] * table.edible + 1, np.int32),
        integers=np.zeros((5, BATCH), np.int64),
        floats=np.zeros((2, BATCH)),
    )


def with_room(listing: IndividualList, table: EventTable, listed: int) -> IndividualList:
    """The list with a fifth to a whole of its entries to spare."""
    needed = listed + listed // 5 + SPARE_SLOTS + table.most_born + 1
    if needed <= len(listing.entries) <= 2 * needed:
        return listing
    entries = np.full(needed + listed // 5, table.vacant, np.uint32)
    entries[:listed] = listing.entries[:listed]
    return listing._replace(entries=entries)


@compiled
def highest_rates(patches: e.Patches, raise_bounds: int, bounds: Floats) -> None:
    """Raise each channel's bound to the highest rate in any patch."""
    for patch in range(len(patches.counts)):
        _raised(bare(patches), raise_bounds, bare(bounds), patch)


@inlined
def _raised(p: e.Patches, raise_bounds: int, bounds: Floats, patch: int) -> bool:
    counts, places, constants = e.inputs(p, patch)
    return _raise_bounds(raise_bounds, (counts, places, constants, bounds)) != 0


@inlined
def _trials(listing: IndividualList) -> _Trials:
    """The batch, by name. The rows are a fixed way apart, which saves registers."""
    slot, level = listing.integers, listing.floats
    entry, row = ahead(slot, BATCH), ahead(slot, 2 * BATCH)
    here, there = ahead(slot, 3 * BATCH), ahead(slot, 4 * BATCH)
    return _Trials(slot, entry, row, here, there, level, ahead(level, BATCH))


@inlined
def _row_start(table: EventTable, entry: int, level: float) -> int:
    kind = entry & ((1 << table.shift) - 1)
    return guided_choice(ahead(table.guide, kind * GUIDES), table.ends, level) * ROW_WIDTH


@inlined
def _row(table: EventTable, start: int) -> EventRow:
    return record_at(ahead(table.rows, start), ROW)


@inlined
def _draw_batch(
    p: e.Patches, listing: IndividualList, table: EventTable, slots: int, rng: State
) -> State:
    """The digits of a draw that are left after it has chosen a slot give the waiting time."""
    entries, trials, product = listing.entries, _trials(listing), 1.0
    for n in range(BATCH):
        chance, rng = uniform(rng)
        trials.slot[n] = slot = int(chance * slots)
        prefetch(ahead(entries, slot))
        product *= slot + 1 - chance * slots
        trials.product[n] = product
        chance, rng = uniform(rng)
        trials.level[n] = chance * GUIDES
    for n in range(BATCH):
        entry = signed(entries[trials.slot[n]])
        start = _row_start(table, entry, trials.level[n])
        patch, row = entry >> table.shift, _row(table, start)
        never_simple = row.never_simple | (table.near_edge[patch] & row.arrives)
        here, there = patch * p.width, (patch + row.step) * p.width
        prefetch(ahead(p.counts, here))
        prefetch(ahead(p.counts, there))
        prefetch(ahead(listing.stale, patch * table.edible))
        trials.entry[n], trials.row[n] = entry + never_simple * _NOT_SIMPLE, start
        trials.here[n], trials.there[n] = here, there
    return rng


@inlined
def _simple_trials(
    p: e.Patches, listing: IndividualList, table: EventTable, n: int, stop: int, listed: int
) -> tuple[int, int]:
    """Carry out trials until one is not simple. Returns its position, and `listed`."""
    entries, trials = listing.entries, _trials(listing)
    while n < stop:
        slot, entry = trials.slot[n], trials.entry[n]
        if entry != entries[slot]:
            break
        row, here = _row(table, trials.row[n]), ahead(p.counts, trials.here[n])
        stale = ((entry >> table.shift) * table.edible + row.stale_column) & row.edible
        group, species, leaves = row.group, row.species, row.leaves
        # A branch for each cause helps the processor to predict the branches that then follow.
        if listing.stale[stale] & row.edible:
            break
        if here[row.watched] > row.most or here[row.watched] < row.least:
            break
        if p.totals[group] == leaves:  # the time of an extinction is noted
            break
        there, arrives = ahead(p.counts, trials.there[n]), row.arrives
        here[group] -= leaves
        here[species] -= leaves
        if there[species] + arrives > p.patch_limit:
            p.crowded[0], p.crowded[1] = trials.there[n] // p.width, species
            break
        there[group] += arrives
        there[species] += arrives
        dies = leaves - arrives
        p.totals[group] -= dies
        listed -= dies
        moved = entry + (row.step << table.shift)
        entries[slot] = moved ^ ((moved ^ entries[listed]) & -dies)  # after a death, the last one
        entries[listed] = table.vacant
        n += 1
    return n, listed


@inlined
def _time(now: e.Progress, table: EventTable, trials: _Trials, n: int) -> float:
    return now.batch_began + summed_waits(trials.product[n]) / (table.rate * now.slots)


@compiled
def run_trials(
    patches: e.Patches,
    move_table: MoveTable,
    actor_rate: int,
    raise_bounds: int,
    individuals: IndividualList,
    event_table: EventTable,
    progress: Array,
    state: Array,
    until: float,
) -> int:
    """Make the trials up to `until`, or until a new plan is due. Returns why it stopped.

    `actor_rate` and `raise_bounds` are the generated functions, or 0 if all rates are constants.
    """
    p, moves, now = bare(patches), bare(move_table), progress[0]
    listing, table = bare(individuals), bare(event_table)
    entries, trials, bounds, shift = listing.entries, _trials(listing), table.bounds, table.shift
    rng, alive, outcome, listed = unpack(state), patches.totals.sum(), e.REACHED, now.listed
    varies = raise_bounds != 0
    while outcome == e.REACHED:
        if now.position == BATCH:
            now.slots = listed + SPARE_SLOTS + (listed >> 9)
            if now.trials_left <= 0 or now.slots + table.most_born >= len(individuals.entries):
                outcome = e.SPENT if now.trials_left <= 0 else e.OUTGROWN
                break
            if listed == 0:
                now.next = np.inf
                break
            rng = _draw_batch(p, listing, table, now.slots, rng)
            now.batch_began, now.position = now.time, 0
            now.trials_left -= BATCH
        n, stop, slots = now.position, BATCH, now.slots
        if _time(now, table, trials, BATCH - 1) > until:
            stop = n
            while _time(now, table, trials, stop) <= until:
                stop += 1
            if stop == n:
                now.next = _time(now, table, trials, n)
                break
        while True:
            n, left = _simple_trials(p, listing, table, n, stop, listed)
            alive, listed = alive + left - listed, left
            if n == stop:
                break
            slot = trials.slot[n]
            entry = signed(entries[slot])
            patch, kind = entry >> shift, entry & ((1 << shift) - 1)
            start = trials.row[n]
            if trials.entry[n] & (_NOT_SIMPLE - 1) != entry:
                start = _row_start(table, entry, trials.level[n])
            channel = _row(table, start).channel
            n += 1
            if p.crowded[0] != NONE:
                outcome = e.TOO_CROWDED
                break
            stale = ahead(listing.stale, patch * table.edible + table.stale_column[kind])
            if table.stale_column[kind] != NONE and stale[0]:
                chance, rng = uniform(rng)
                if chance * (stale[0] + p.counts[patch * p.width + kind]) < stale[0]:
                    stale[0] -= 1
                    listed -= 1
                    entries[slot], entries[listed] = entries[listed], table.vacant
                    continue
            if channel == NONE:
                continue
            effect = e.effect_of(p, channel)
            if e.count_victims(p, effect, patch) < effect.fewest_victims:
                continue
            if effect.varies:
                counts, places, constants = e.inputs(p, patch)
                time = _time(now, table, trials, n - 1)
                rate = _actor_rate(actor_rate, (counts, places, constants, channel, time))
                if not rate >= -ROUND_OFF:
                    now.patch, outcome = patch, e.BAD_RATE
                    break
                chance, rng = uniform(rng)
                if chance * bounds[channel] >= rate:
                    continue
            raised = False
            if effect.actor != NONE:
                goal, victim, rng = e.act(p, moves, effect, patch, rng)
                if goal == LOST:
                    alive, listed = alive - 1, listed - 1
                    entries[slot], entries[listed] = entries[listed], table.vacant
                else:
                    entries[slot] = goal << shift | effect.result
                    raised = varies and goal != patch and _raised(p, raise_bounds, bounds, goal)
                if p.totals[kind] == 0:
                    p.last_loss[kind] = _time(now, table, trials, n - 1)
                if victim != NONE:
                    alive -= 1
                    listing.stale[patch * table.edible + table.stale_column[victim]] += 1
                    if p.totals[victim] == 0:
                        p.last_loss[victim] = _time(now, table, trials, n - 1)
            if effect.born != NONE:
                clutches, size, rng = e.litter(effect, rng)
                for _ in range(clutches):
                    goal, born, rng = e.place_clutch(p, moves, effect, patch, size, rng)
                    alive, last = alive + born, listed + born
                    while listed < last:
                        entries[listed] = goal << shift | effect.born
                        listed += 1
                    raised |= varies and goal != patch and _raised(p, raise_bounds, bounds, goal)
            if raised or (varies and _raised(p, raise_bounds, bounds, patch)):
                outcome = e.OUTGROWN
            if alive > p.total_limit or p.crowded[0] != NONE:
                outcome = e.TOO_MANY if alive > p.total_limit else e.TOO_CROWDED
            if outcome != e.REACHED or listed > slots:
                break
        now.time = _time(now, table, trials, n - 1)
        now.position = BATCH if listed > slots else n
    pack(rng, state)
    now.listed = listed
    return outcome
