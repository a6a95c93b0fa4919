"""The solver of stochastic lattices."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spatialeco.jit.random import seeded
from spatialeco.numerics import Array
from spatialeco.solvers.automaton import crowded
from spatialeco.solvers.automaton.census import Census, listed
from spatialeco.solvers.automaton.continuous import run_events
from spatialeco.solvers.automaton.generations import run_generations
from spatialeco.solvers.automaton.rulebook import Layout
from spatialeco.solvers.automaton.slices import MOST_SLICES, Slices
from spatialeco.solvers.automaton.start import populate, split_types, start_chances, start_traits
from spatialeco.solvers.automaton.tables import FULL, OVER_ONE, REACHED, SWITCH, Lattice
from spatialeco.solvers.base import RunFailure, Solver
from spatialeco.spec.errors import dotted
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.spec.simulation import ABSENT_SINCE

_EVENTS_A_STRIDE = 1e6
# A try of `crowded` costs about a tenth of an event from a list, so it takes over when more
# than the second share of its tries would be real, and hands back below the first.
CROWDED_SHARES = (0.08, 0.13)
CROWDED_SITES = 1024  # a smaller lattice would change hands too often
_BLOCK = 1 << 20  # sites listed at once, so that a large grid needs no large temporaries
_SAVED = ("state", "counts", "traits", "leaves", "vacated", "lost", "rng", "clock")


class AutomatonSolver(Solver):
    spec: AutomatonSpec

    def __init__(self, spec: AutomatonSpec, threads: int = 1) -> None:
        super().__init__(spec, threads)
        self.layout = Layout(spec)
        self.warnings += self.layout.warnings
        self.sites = math.prod(spec.shape)
        self.batch: crowded.Batch | None = None  # while there is one, there are no lists
        self.floor = self.ceiling = math.inf
        if self.layout.plain and self.sites >= CROWDED_SITES:
            self.slices = Slices(self.layout)
            if 0 < len(self.slices.starts) <= MOST_SLICES:
                tries = self.sites * self.slices.pace
                self.floor, self.ceiling = (share * tries for share in CROWDED_SHARES)
        deque(start_chances(spec), maxlen=0)
        if spec.model.trait:
            deque(start_traits(spec), maxlen=0)

    def memory(self) -> int:
        layout, model = self.layout, self.spec.model
        individual = 1 + 12 + 4 * layout.indexed + 12 * bool(model.trait)
        site = 8 * (model.delayed + (layout.aged > 0) + len(layout.places)) + len(model.populations)
        return layout.size * (layout.layers * individual + site)

    def details(self) -> dict[str, Any]:
        return {"update": self.spec.model.update, "neighbours": self.spec.neighbours}

    @property
    def stride(self) -> float:
        if self.spec.discrete:
            return 1.0
        return _EVENTS_A_STRIDE / (self.sites * float(self.layout.pace.max()) or 1.0)

    # ---- The state ----

    def _allocate(self) -> None:
        layout, model = self.layout, self.spec.model
        self.book = layout.rulebook()
        individuals = layout.size * layout.layers
        self.lattice = Lattice(
            state=layout.empty_grid(),
            members=np.zeros(0, np.uint32),
            first=np.zeros(layout.groups + 1, np.int64),
            counts=np.zeros(layout.groups, np.int64),
            slot=np.zeros(individuals * layout.indexed, np.uint32),
            traits=np.zeros(individuals * bool(model.trait)),
            leaves=np.zeros(layout.size * model.delayed),
            vacated=np.full(layout.size * (layout.aged > 0), self.time),
            lost=np.full(layout.states, self.time),
            rng=seeded(self.spec.seed),
            clock=np.zeros(1),
            fault=np.zeros(3),
        )

    def _groups(self) -> range:
        """Those that have a list."""
        return range(not self.layout.lists_empty, 0 if self.batch else self.layout.groups)

    def _make_room(self) -> None:
        """New, blank lists. In continuous time each has room to double, and so is seldom moved."""
        room = self.lattice.counts.copy()
        if not self.spec.discrete:
            room = np.minimum(2 * room + 1024, self.sites + 1)
            room[0] *= self.layout.lists_empty
        first = np.concatenate([[0], room.cumsum()])
        self.lattice = self.lattice._replace(members=np.zeros(first[-1], np.uint32), first=first)

    def _grow_lists(self) -> None:
        old = self.lattice
        self._make_room()
        for group in self._groups():
            listed(self.lattice, group)[:] = listed(old, group)

    def _index(self) -> None:
        for group in self._groups() if self.layout.indexed else ():
            members = listed(self.lattice, group)
            for first in range(0, len(members), _BLOCK):
                block = members[first : first + _BLOCK]
                self.lattice.slot[block] = np.arange(first, first + len(block))

    def _blocks(self, group: int) -> Iterator[tuple[int, Array]]:
        """The first index of each block of the grid, and which of its sites are in this group."""
        size, states = self.layout.size, self.layout.states
        layer = size * (group >= states)
        for first in range(layer, layer + size * (group != states), _BLOCK):
            block = self.lattice.state[first : min(first + _BLOCK, layer + size)]
            yield first, block == group % states

    def _set_going(self, time: float) -> None:
        """Take up the grid as it is at `time`, with the loop that suits how full it is."""
        count = self.lattice.counts
        for group in range(self.layout.groups):
            count[group] = sum(np.count_nonzero(found) for _, found in self._blocks(group))
        self.batch = None
        if count @ self.layout.pace > (self.floor + self.ceiling) / 2:
            self.batch = crowded.new_batch(self.lattice, self.book, self.slices, time)
            crowded.seed_lanes(self.lattice, self.batch)
            return
        self._make_room()
        for group in self._groups():
            members = listed(self.lattice, group)
            for first, found in self._blocks(group):
                sites = first + np.flatnonzero(found)
                members[: len(sites)], members = sites, members[len(sites) :]
        self._index()
        self.lattice.clock[0] = time + self.spec.discrete
        if not self.spec.discrete:
            run_events(self.lattice, self.book, -math.inf, math.inf, True)

    def start(self) -> None:
        self._allocate()
        populate(self.spec, self.layout.inside(self.lattice.state))
        for rows, values in start_traits(self.spec) if self.spec.model.trait else ():
            self.layout.inside(self.lattice.traits)[rows] = values
        self._set_going(self.time)

    def split(self) -> None:
        layers = self.lattice.state.reshape(self.layout.layers, -1)
        split_types(self.spec, *layers[: 1 + self.spec.model.delayed])
        self.lattice.lost[:] = self.time
        self._set_going(self.time)

    def snapshot(self) -> Mapping[str, Any]:
        saved = {key: getattr(self.lattice, key) for key in _SAVED}
        saved |= {f"members-{group}": listed(self.lattice, group) for group in self._groups()}
        if self.batch:
            saved |= {f"batch-{key}": getattr(self.batch, key) for key in crowded.SAVED}
        return {key: values for key, values in saved.items() if values.size}

    def restore(self, time: float, snapshot: Mapping[str, Any]) -> None:
        self.time = time
        self._allocate()
        for key in _SAVED:
            if (values := getattr(self.lattice, key)).size:
                values[:] = snapshot[key][...]
        self.batch = None
        if "batch-span" in snapshot:
            self.batch = crowded.new_batch(self.lattice, self.book, self.slices, time)
            for key in crowded.SAVED:
                getattr(self.batch, key)[:] = snapshot[f"batch-{key}"][...]
            return
        self._make_room()
        for group in self._groups():
            if self.lattice.counts[group]:
                listed(self.lattice, group)[:] = snapshot[f"members-{group}"][...]
        self._index()

    # ---- Running ----

    def _run(self, until: float) -> int:
        if self.batch:
            return crowded.run_batches(self.lattice, self.book, self.batch, until, self.floor)
        if self.spec.discrete:
            return run_generations(self.lattice, self.book, until)
        return run_events(self.lattice, self.book, until, self.ceiling, False)

    def advance(self, until: float) -> None:
        while (status := self._run(float(until))) != REACHED:
            if status == FULL:
                self._grow_lists()
            elif status == SWITCH:
                self._set_going(self.batch.span[1] if self.batch else self.lattice.clock[0])
            else:
                raise RunFailure(self._fault(status))
        self.time = until

    def _fault(self, status: int) -> str:
        event, site, value = self.lattice.fault
        index = np.unravel_index(int(site), self.layout.padded)[::-1]
        place = "".join(f", {k} = {i - 1}" for k, i in zip(self.spec.axes, index, strict=True))
        state = self.spec.model.states[int(event) // self.layout.width % self.layout.states]
        when = f"for '{state}' at t = {self.lattice.clock[0]:.8g}{place}"
        if status == OVER_ONE:
            return f"the probabilities of death and transitions add up to {value:.4g} {when}"
        what = f"became {value:.4g}" if math.isfinite(value) else f"became undefined ({value})"
        why = "; it cannot be negative" if value < 0 else ""
        if value > 1 and self.spec.discrete:
            why = "; in generations it is a probability"
        return f"{dotted(self.layout.paths[int(event)])} {what} {when}{why}"

    # ---- Records ----

    def _census(self) -> Census:
        return Census(self.layout, self.book, self.lattice, self.time)

    def fields(self) -> Mapping[str, Array]:
        layout, model = self.layout, self.spec.model
        holders, fields = layout.inside(self.lattice.state), {}
        for state, label in enumerate(model.states[1:], 1):
            fields[label] = (holders == state).view(np.uint8)
            if model.delayed:
                index = np.unravel_index(self._census().lodgers(state) - layout.size, layout.padded)
                fields[label][tuple(i - 1 for i in index)] += 1
        if model.trait:
            carried = np.isin(holders, np.flatnonzero(self.book.carries))
            values = layout.inside(self.lattice.traits).astype(np.float32)
            values[~carried] = np.nan
            fields[model.trait.name] = values
        return fields

    def means(self) -> Array:
        return self._census().counts() / self.sites

    def observations(self) -> Mapping[str, Any]:
        census = self._census()
        found = {ABSENT_SINCE: census.extinction()}
        if self.layout.aged > 0:
            found["vacancy-ages"] = census.vacancy_ages()
        return found | census.traits() if self.spec.model.trait else found
