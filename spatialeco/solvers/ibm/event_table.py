"""The event table: what a trial of rejection sampling may do, for each kind of listed entry.

The kinds are the groups, then a patch (for immigration), then a vacant slot. A row is a channel,
or nothing at all; a move over a small kernel has a row for each offset. Most trials are *simple*:
nothing, a move, a death, an attack on nobody, or a birth into a full patch. The table says how to
do those without a branch.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialeco.jit.records import record_type
from spatialeco.jit.samplers import guide_table
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.ibm.channels import NONE, ReactionChannel
from spatialeco.solvers.ibm.individuals import UNLIMITED, Individuals

GUIDES = 512  # entries of the guide table, for each kind
_MOST_OFFSETS = 60  # so that the rows of all channels can be numbered in 16 bits


class EventRow(NamedTuple):
    """A channel, and how to carry out a simple trial of it. Columns are those of the counts."""

    channel: int = NONE
    never_simple: int = 0  # 0 or 1, like `leaves` and `arrives`
    group: int = 0  # the actor's two columns
    species: int = 0
    leaves: int = 0
    arrives: int = 0
    step: int = 0  # by how much the number of the patch changes
    watched: int = 0  # a trial is simple only while this column is from `least` to `most`
    least: int = 0
    most: int = UNLIMITED
    edible: int = 0  # a mask: -1 if a trial is simple only while the patch has no stale entries
    stale_column: int = 0


ROW, ROW_WIDTH = record_type(EventRow._fields, np.int32), len(EventRow._fields)


class EventTable(NamedTuple):
    """The rows of all kinds, and their rates under one set of bounds."""

    shift: int  # an entry is patch << shift | kind
    vacant: int
    rows: Array
    near_edge: Array  # by patch: 1 if a listed offset leads out of the grid or habitat
    stale_column: Array  # by kind, in the counts of stale entries; NONE if it is never eaten
    edible: int  # how many such columns there are
    most_born: int
    rate: float  # of trials, for each slot
    bounds: Floats  # by channel
    ends: Floats  # by row: the sum of its kind's rates so far, times GUIDES/rate
    guide: Array  # the guide table of each kind in turn


class EventTableBuilder:
    """Holds what stays the same from one table to the next."""

    def __init__(self, individuals: Individuals, channels: list[ReactionChannel]) -> None:
        self._individuals, self._offsets = individuals, set[tuple[int, int]]()
        self._groups = groups = len(individuals.community.groups)
        edible = sorted({group for channel in channels for group in channel.victims})
        self.edible, self._stale_column = len(edible), np.full(groups + 2, NONE)
        self._stale_column[edible] = range(len(edible))
        litters = [channel.event.offspring or 0 for channel in channels if channel.event]
        self._most_born = math.ceil(max([1, *litters]))
        rows: list[tuple[float, EventRow]] = []
        self._kinds: list[slice] = []
        for kind in range(groups + 2):
            first, blank = len(rows), self._blank(kind)
            for index, channel in enumerate(channels):
                if kind == (channel.group if channel.event else groups):
                    rows += self._rows_of(channel, blank._replace(channel=index))
            self._kinds.append(slice(first, len(rows)))
            rows.append((0.0, blank))
        self._weights = np.array([weight for weight, _ in rows])
        self._channels = np.array([row.channel for _, row in rows])
        self._rows = np.array([row for _, row in rows], np.int32)

    def _blank(self, kind: int) -> EventRow:
        if kind >= self._groups:
            return EventRow()
        row = EventRow(group=kind, species=self._individuals.species_column(kind))
        column = self._stale_column[kind]
        return row if column == NONE else row._replace(edible=-1, stale_column=column)

    def _rows_of(self, channel: ReactionChannel, row: EventRow) -> list[tuple[float, EventRow]]:
        """With each, its part of the channel's rate."""
        individuals, event = self._individuals, channel.event
        prey = {individuals.species_column(group) for group in channel.victims}
        if len(prey) == 1:
            return [(1.0, row._replace(watched=prey.pop(), most=0))]
        if event and channel.constant is not None:
            population = individuals.population_of(channel.group)
            if event.do == "die" and not (event.eat or event.offspring):
                return [(1.0, row._replace(leaves=1))]
            if event.only_breeds and len(room := individuals.capacities[population]) == 1:
                return [(1.0, row._replace(watched=row.species, least=room[0]))]
            if event.only_moves and (steps := self._steps(population)):
                return [(part, row._replace(leaves=1, arrives=1, step=n)) for part, n in steps]
        return [(1.0, row._replace(never_simple=1))]

    def _steps(self, kernel: int) -> list[tuple[float, int]]:
        moves = self._individuals.moves
        entries = slice(*moves.first[kernel : kernel + 2])
        pairs = moves.offsets[2 * entries.start : 2 * entries.stop].reshape(-1, 2)
        offsets, fraction = pairs.tolist(), moves.fraction[kernel]
        if not 0 < len(offsets) <= _MOST_OFFSETS:
            return []
        self._offsets.update(map(tuple, offsets))
        ends = np.minimum(moves.cumulative[entries] / len(offsets), 1)
        steps = [(x + y * moves.columns) * (abs(y) < moves.rows) for x, y in offsets]
        return [*zip(fraction * np.diff(ends, prepend=0), steps, strict=True), (1 - fraction, 0)]

    @cached_property
    def _near_edge(self) -> Array:
        rows, columns = self._individuals.domain.as_plane
        habitable = np.broadcast_to(self._individuals.habitable, rows * columns)
        reach_x, reach_y = np.abs([(0, 0), *self._offsets]).max(axis=0)
        padded = np.pad(habitable.reshape(rows, columns), [(reach_y,) * 2, (reach_x,) * 2])
        inland = np.ones((rows, columns), bool)
        for x, y in self._offsets:
            inland &= padded[reach_y + y :, reach_x + x :][:rows, :columns]
        return (~inland).ravel().view(np.uint8)

    def table(self, bounds: Floats) -> EventTable:
        """For these bounds on the rates of the channels."""
        rates = self._weights * np.append(bounds, 0.0)[self._channels]
        ends = np.full(len(rates), np.inf)
        for own in self._kinds:
            ends[own] = np.cumsum(rates[own])
        rate = float(ends[np.isfinite(ends)].max(initial=0.0))
        ends = ends / (rate or 1) * GUIDES
        guide = [own.start + guide_table(ends[own], GUIDES) for own in self._kinds]
        return EventTable(
            shift=(self._groups + 1).bit_length(),
            vacant=self._groups + 1,
            rows=self._rows,
            near_edge=self._near_edge,
            stale_column=self._stale_column,
            edible=self.edible,
            most_born=self._most_born,
            rate=rate,
            bounds=bounds,
            ends=ends,
            guide=np.concatenate(guide).astype(np.uint16),
        )
