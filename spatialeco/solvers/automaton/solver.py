"""The solver of stochastic lattices."""

import math
from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np

from spatialeco.jit.random import seeded
from spatialeco.model import Model
from spatialeco.numerics import Array
from spatialeco.solvers.automaton import uniformised
from spatialeco.solvers.automaton.census import LatticeCensus, listed
from spatialeco.solvers.automaton.continuous import run_events
from spatialeco.solvers.automaton.generations import run_generations
from spatialeco.solvers.automaton.layout import LatticeLayout
from spatialeco.solvers.automaton.outcomes import MOST_INTERVALS, OutcomeTable
from spatialeco.solvers.automaton.start import populate, split_types, start_chances, start_traits
from spatialeco.solvers.automaton.tables import FULL, OVER_ONE, REACHED, SWITCH, Lattice
from spatialeco.solvers.automaton.vacancies import vacancy_ages
from spatialeco.solvers.base import RunFailure, Solver
from spatialeco.spec.errors import Mistake, dotted
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.spec.simulation import ABSENT_SINCE

_EVENTS_A_STRIDE = 1e6
# A uniformised trial costs about a tenth of an event from a list, so that loop takes over when
# more than the second share of its trials would be real, and hands back below the first.
CROWDED_SHARES = (0.08, 0.13)
CROWDED_SITES = 1024  # a smaller lattice would change hands too often
_BLOCK = 1 << 20  # sites listed at once, so that a large grid needs no large temporaries
# The fields of a `Lattice` that a checkpoint holds, by their keys there.
_SAVED = {key: key for key in ("state", "counts", "traits", "vacated", "lost", "rng", "clock")}
_SAVED["leaves"] = "departure"


class AutomatonSolver(Solver):
    """Keeps the lattice and its lists, and hands them to the loop that suits the model."""

    spec: AutomatonSpec
    model: Model[AutomatonSpec]

    def __init__(self, spec: AutomatonSpec, threads: int = 1) -> None:
        super().__init__(spec, threads)
        self.layout = LatticeLayout(self.model)
        self.warnings += self.layout.warnings
        self.sites = self.model.grid.cells
        self.batch: uniformised.Batch | None = None  # while there is one, there are no lists
        self.floor = self.ceiling = math.inf
        if self.layout.plain and self.sites >= CROWDED_SITES:
            self.outcomes = OutcomeTable(self.layout)
            if 0 < len(self.outcomes.starts) <= MOST_INTERVALS:
                trials = self.sites * self.outcomes.trial_rate
                self.floor, self.ceiling = (share * trials for share in CROWDED_SHARES)
        deque(start_chances(spec), maxlen=0)
        if spec.start.releases:  # whether there is room shows only in placing them
            populate(spec, np.zeros(spec.shape, np.uint8))
        if spec.model.trait:
            deque(start_traits(self.model), maxlen=0)

    def memory(self) -> int:
        """The lattice and its lists, with room for them to double."""
        layout, model = self.layout, self.spec.model
        individual = 1 + 12 + 4 * layout.indexed + 12 * bool(model.trait)
        site = len(model.populations) + 8 * (model.delayed + layout.timed + len(layout.places))
        return layout.size * (layout.layers * individual + site)

    def details(self) -> dict[str, str | int]:
        """The kind of time, and the number of neighbours."""
        return {"update": self.spec.model.update, "neighbours": self.spec.neighbours}

    @property
    def stride(self) -> float:
        """One generation, or time for at most about a million trials."""
        if self.spec.discrete:
            return 1.0
        fastest = float(self.layout.trial_rate.max()) + self.spec.model.exchange_rate
        return _EVENTS_A_STRIDE / (self.sites * fastest or 1.0)

    # ---- The state ----

    def _allocate(self) -> None:
        layout, model = self.layout, self.spec.model
        layout.move_to(self.time)
        self.rules = layout.rule_tables()
        individuals = layout.size * layout.layers
        self.lattice = Lattice(
            state=layout.empty_grid(),
            members=np.zeros(0, np.uint32),
            first=np.zeros(layout.groups + 1, np.int64),
            counts=np.zeros(layout.groups, np.int64),
            slot=np.zeros(individuals * layout.indexed, np.uint32),
            traits=np.zeros(individuals * bool(model.trait)),
            departure=np.zeros(layout.size * model.delayed),
            vacated=np.full(layout.size * layout.timed, self.time, float),
            lost=np.full(layout.states, self.time, float),
            rng=seeded(self.spec.seed),
            clock=np.zeros(2 if layout.exchange else 1),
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
        members = np.zeros(first[-1] + 1, np.uint32)  # with a spare place, for exchange
        self.lattice = self.lattice._replace(members=members, first=first)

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
            count[group] = sum(np.count_nonzero(held) for _, held in self._blocks(group))
        self.batch = None
        swaps = self.spec.model.exchange_rate * count[1 : self.layout.states].sum()
        if count @ self.layout.trial_rate + swaps > (self.floor + self.ceiling) / 2:
            self.batch = uniformised.new_batch(self.model.grid, self.outcomes, time)
            uniformised.seed_lanes(self.lattice, self.batch)
            return
        self._make_room()
        for group in self._groups():
            members = listed(self.lattice, group)
            for first, held in self._blocks(group):
                sites = first + np.flatnonzero(held)
                members[: len(sites)], members = sites, members[len(sites) :]
        self._index()
        self.lattice.clock[0] = time + self.spec.discrete
        if not self.spec.discrete:
            self._draw_next_event()

    def _draw_next_event(self) -> None:
        run_events(self.lattice, self.rules, self.layout.exchange, -math.inf, math.inf, True)

    def start(self) -> None:
        """Draw each site's state and trait from the spec's start."""
        self._allocate()
        populate(self.spec, self.layout.inside(self.lattice.state))
        for rows, values in start_traits(self.model) if self.spec.model.trait else ():
            self.layout.inside(self.lattice.traits)[rows] = values
        self._set_going(self.time)

    def split(self) -> None:
        """Give each individual a type, drawn by share."""
        layers = self.lattice.state.reshape(self.layout.layers, -1)
        split_types(self.spec, *layers[: 1 + self.spec.model.delayed])
        self.lattice.lost[:] = self.time
        self._set_going(self.time)

    def snapshot(self) -> Mapping[str, Array]:
        """Views of the state. The keys and layouts are part of the format of checkpoints."""
        fields = self.lattice._asdict()
        saved = {key: fields[field] for key, field in _SAVED.items()}
        saved |= {f"members-{group}": listed(self.lattice, group) for group in self._groups()}
        saved |= self.batch.saved() if self.batch else {}
        return {key: values for key, values in saved.items() if values.size}

    def restore(self, time: float, snapshot: Mapping[str, Array]) -> None:
        """The lists keep their order, on which the rest of the run depends."""
        self.time, self.batch = time, None
        self._allocate()
        if "batch-span" in snapshot:
            self.batch = uniformised.new_batch(self.model.grid, self.outcomes, time)
        else:
            self.lattice.counts[:] = snapshot["counts"][...]
            self._make_room()
        for key, values in self.snapshot().items():
            values[:] = snapshot[key][...]
        self._index()

    # ---- Running ----

    def _run(self, until: float) -> int:
        tables = self.lattice, self.rules, self.layout.exchange
        if self.batch:
            return uniformised.run_batches(*tables, self.batch, until, self.floor)
        if self.spec.discrete:
            return run_generations(self.lattice, self.rules, until)
        return run_events(*tables, until, self.ceiling, False)

    def advance(self, until: float) -> None:
        """Run up to `until`, with a stop wherever the maps change."""
        while (change := self.layout.next_change) <= until:
            self._advance(change)
            self._follow_maps()
        self._advance(until)

    def _follow_maps(self) -> None:
        """Waiting times have no memory, so the event that was drawn ahead is drawn again."""
        try:
            self.layout.move_to(self.time)
        except Mistake as mistake:
            when = f"from t = {self.time:.8g}, where a map changes"
            raise RunFailure(f"{dotted(mistake.path)}, {when}: {mistake.cause}") from None
        self.rules = self.rules._replace(**self.layout.present_tables())
        if not self.spec.discrete:
            self.lattice.clock[0] = self.time
            self._draw_next_event()

    def _advance(self, until: float) -> None:
        """Run a loop up to `until`, changing loops or enlarging lists when it asks."""
        while (status := self._run(float(until))) != REACHED:
            if status == FULL:
                self._grow_lists()
            elif status == SWITCH:
                self._set_going(self.batch.span[-1] if self.batch else self.lattice.clock[0])
            else:
                raise RunFailure(self._fault(status))
        self.time = until

    def _fault(self, status: int) -> str:
        event, site, value = self.lattice.fault
        index = np.unravel_index(int(site), self.layout.padded)[::-1]
        along = zip(self.model.grid.axes, index, strict=True)
        place = "".join(f", {axis.name} = {i - 1}" for axis, i in along)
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

    def _census(self) -> LatticeCensus:
        return LatticeCensus(self.layout, self.rules, self.lattice, self.time)

    def fields(self) -> Mapping[str, Array]:
        """The individuals of each population at each site, and the holders' trait."""
        layout, model = self.layout, self.spec.model
        holders, fields = layout.inside(self.lattice.state), {}
        for state, label in enumerate(model.states[1:], 1):
            fields[label] = (holders == state).view(np.uint8)
            if model.delayed:
                sites = self._census().displaced(state) - layout.size
                fields[label][tuple(i - 1 for i in np.unravel_index(sites, layout.padded))] += 1
        if model.trait:
            carried = np.isin(holders, np.flatnonzero(self.rules.carries))
            values = layout.inside(self.lattice.traits).astype(np.float32)
            values[~carried] = np.nan
            fields[model.trait.name] = values
        return fields

    def means(self) -> Array:
        """Each population's number for each site."""
        return self._census().counts() / self.sites

    def observations(self) -> Mapping[str, Array]:
        """The times of extinction; and the ages of vacancies and the traits, if there are any."""
        census, layout = self._census(), self.layout
        observed = {ABSENT_SINCE: census.extinction()}
        if layout.timed:
            state, vacated = layout.inside(self.lattice.state), layout.inside(self.lattice.vacated)
            observed["vacancy-ages"] = vacancy_ages(self.spec, state, vacated, self.time)
        return observed | census.traits() if self.spec.model.trait else observed
