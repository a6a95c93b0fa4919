"""What a pick from the roster may do: for each kind of entry, a list of items with their rates.

The kinds are the groups, then a patch (for immigration), then a vacant slot. An item is a channel,
or nothing at all; a move over a small kernel has an item for each offset. Most picks are plain:
nothing, a move, a death, an attack on nobody, or a birth into a full patch. The table says how to
do those without a branch.
"""

import math
from typing import NamedTuple

import numpy as np

from spatialeco.jit.cache import inlined
from spatialeco.numerics import Array
from spatialeco.solvers.ibm.channels import NONE, Channel, species_column
from spatialeco.solvers.ibm.lattice import UNLIMITED, Lattice
from spatialeco.solvers.ibm.pointers import pointer

GUIDES = 512
_MOST_OFFSETS = 60  # so that the items of all channels can be numbered in 16 bits

# The columns of the table of items. All but the first are for plain picks.
CHANNEL = 0
INVOLVED = 1  # 1 if the pick is never plain
GROUP, SPECIES = 2, 3  # the actor's columns in the counts
LEAVES, ARRIVES, STEP = 4, 5, 6  # 0 or 1, twice; and by how much the number of the patch changes
WATCHED, LEAST, MOST = 7, 8, 9  # it is plain only while this column of the counts is in this range
EDIBLE, GHOST = 10, 11  # -1 if it is plain only without ghosts, in this column of theirs
ITEM_WIDTH = 12


class Menu(NamedTuple):
    shift: int  # an entry is patch << shift | kind
    vacant: int
    items: Array
    near_edge: Array  # by patch: 1 if a listed offset leads out of the lattice or habitat
    ghost_column: Array  # by kind, or NONE if it is never eaten
    edible: int
    most_born: int
    rate: float  # of picks, for each slot
    bounds: Array  # by channel
    ends: Array  # by item: the sum of its kind's rates so far, times GUIDES/rate
    guide: Array  # by kind and whole number n: the first item that ends above n


@inlined
def menu_pointers(m: Menu) -> Menu:
    """The form that the loop over picks takes."""
    return Menu(
        m.shift,
        m.vacant,
        pointer(m.items),
        pointer(m.near_edge),
        pointer(m.ghost_column),
        m.edible,
        m.most_born,
        m.rate,
        pointer(m.bounds),
        pointer(m.ends),
        pointer(m.guide),
    )


class MenuPlanner:
    """Holds what stays the same from one menu to the next."""

    def __init__(self, lattice: Lattice, channels: list[Channel]) -> None:
        self._lattice, self._offsets = lattice, set[tuple[int, int]]()
        groups = len(lattice.model.groups)
        self.shift, self._vacant = (groups + 1).bit_length(), groups + 1
        edible = sorted({group for channel in channels for group in channel.victims})
        self.edible, self._ghost_column = len(edible), np.full(groups + 2, NONE)
        self._ghost_column[edible] = range(len(edible))
        litters = [channel.event.offspring or 0 for channel in channels if channel.event]
        self._most_born = math.ceil(max([1, *litters]))
        items: list[tuple[float, Array]] = []
        self._kinds: list[slice] = []
        for kind in range(groups + 2):
            first = len(items)
            for index, channel in enumerate(channels):
                if kind == (channel.group if channel.event else groups):
                    items += self._items(kind, index, channel)
            self._kinds.append(slice(first, len(items)))
            items.append((0.0, self._item(kind, {CHANNEL: NONE})))
        self._weights, self._table = (np.array(part) for part in zip(*items, strict=True))
        self._near_edge: Array | None = None

    def _item(self, kind: int, columns: dict[int, int]) -> Array:
        item, groups = np.zeros(ITEM_WIDTH, np.int32), self._lattice.model.groups
        columns = {MOST: UNLIMITED} | columns
        if kind < len(groups):
            species = species_column(self._lattice.spec, groups[kind].population.species)
            columns = columns | {GROUP: kind, SPECIES: species}
        if self._ghost_column[kind] != NONE:
            columns = columns | {EDIBLE: -1, GHOST: self._ghost_column[kind]}
        item[list(columns)] = list(columns.values())
        return item

    def _items(self, kind: int, index: int, channel: Channel) -> list[tuple[float, Array]]:
        """With each, its part of the channel's rate."""
        lattice, event, plain = self._lattice, channel.event, {INVOLVED: 1}
        prey = {lattice.model.groups[group].population.species for group in channel.victims}
        if len(prey) == 1:
            plain = {WATCHED: species_column(lattice.spec, prey.pop()), MOST: 0}
        elif event and channel.constant is not None:
            if event.do == "die" and not (event.eat or event.offspring):
                plain = {LEAVES: 1}
            elif event.only_breeds and len(room := self._capacity(kind)) == 1:
                species = lattice.model.groups[kind].population.species
                plain = {WATCHED: species_column(lattice.spec, species), LEAST: room[0]}
            elif event.only_moves and (steps := self._steps(lattice.population_of(kind))):
                move = {CHANNEL: index, LEAVES: 1, ARRIVES: 1}
                return [(part, self._item(kind, move | {STEP: step})) for part, step in steps]
        return [(1.0, self._item(kind, plain | {CHANNEL: index}))]

    def _capacity(self, group: int) -> Array:
        return self._lattice.capacities[self._lattice.population_of(group)]

    def _steps(self, kernel: int) -> list[tuple[float, int]]:
        moves = self._lattice.moves
        entries = slice(*moves.first[kernel : kernel + 2])
        offsets, fraction = moves.offsets[entries].tolist(), moves.fraction[kernel]
        if not 0 < len(offsets) <= _MOST_OFFSETS:
            return []
        self._offsets.update(map(tuple, offsets))
        ends = np.minimum(moves.cumulative[entries] / len(offsets), 1)
        steps = [(x + y * moves.columns) * (abs(y) < moves.rows) for x, y in offsets]
        return [*zip(fraction * np.diff(ends, prepend=0), steps, strict=True), (1 - fraction, 0)]

    def _edges(self) -> Array:
        moves = self._lattice.moves
        habitable = np.broadcast_to(self._lattice.habitable, self._lattice.patches)
        reach_x, reach_y = np.abs([(0, 0), *self._offsets]).max(axis=0)
        padded = np.pad(habitable.reshape(moves.rows, -1), [(reach_y,) * 2, (reach_x,) * 2])
        inland = np.ones((moves.rows, moves.columns), bool)
        for x, y in self._offsets:
            inland &= padded[reach_y + y :, reach_x + x :][: moves.rows, : moves.columns]
        return (~inland).ravel().view(np.uint8)

    def menu(self, bounds: Array) -> Menu:
        """For these bounds on the rates of the channels."""
        if self._near_edge is None:
            self._near_edge = self._edges()
        rates = self._weights * np.append(bounds, 0.0)[self._table[:, CHANNEL]]
        ends = np.full(len(rates), np.inf)
        for own in self._kinds:
            ends[own] = np.cumsum(rates[own])
        rate = float(ends[np.isfinite(ends)].max(initial=0.0))
        ends = ends / (rate or 1) * GUIDES
        levels = np.arange(GUIDES)
        guide = [own.start + ends[own].searchsorted(levels, "right") for own in self._kinds]
        return Menu(
            shift=self.shift,
            vacant=self._vacant,
            items=self._table,
            near_edge=self._near_edge,
            ghost_column=self._ghost_column,
            edible=self.edible,
            most_born=self._most_born,
            rate=rate,
            bounds=bounds,
            ends=ends,
            guide=np.concatenate(guide).astype(np.uint16),
        )
