"""One result under analysis: its file, its spec, and what has been found so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from spatialeco.domain import Grid
from spatialeco.model import Equation, Model
from spatialeco.numerics import Array
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.model import Population, Rules
from spatialeco.store.reader import Result, Track
from spatialeco.theory.findings import Findings, Found

T = TypeVar("T")

SERIES_POINTS = 20_000  # a longer series is thinned for fits and figures, to bound memory


@dataclass
class Study:
    """What every measurement and every figure is given."""

    result: Result
    spec: Spec  # the stored one, with any edited `analysis` and `expect`
    theory: dict[str, Found] = field(default_factory=dict)  # the entries that have a value
    measured: dict[str, Found] = field(default_factory=dict)  # by summary key, likewise

    @cached_property
    def model(self) -> Model[Spec]:
        """The equations and the domain that were run."""
        return Model(self.spec)

    @property
    def simulation(self) -> SimulationSpec:
        """The spec of a study that has frames."""
        assert isinstance(self.spec, SimulationSpec)
        return self.spec

    @property
    def grid(self) -> Grid:
        """The domain, for code that covers regular grids only."""
        return self.model.grid

    @property
    def mixed(self) -> bool:
        """Whether there is no space, or everyone is spread over it."""
        domain = self.model.domain
        return not domain.shape or (isinstance(domain, Grid) and domain.mixed)

    @property
    def later_types(self) -> list[Population[Rules]]:
        """Every type after its species' first."""
        populations = self.spec.model.populations if isinstance(self.spec, SimulationSpec) else ()
        return [p for p in populations if not p.first]

    def first_type(self, later: Population[Rules]) -> Population[Rules]:
        """The resident that a later type competes with."""
        return next(p for p in self.simulation.model.residents if p.species == later.species)

    def equation(self, population: Population[Rules]) -> Equation:
        """The terms of a population in a pde or a cml."""
        return next(each for each in self.model.equations if each.name == population.name)

    def found(self, path: str, kind: type[T]) -> T | None:
        """The findings at a path of the summary, such as 'front' or 'theory.turing', if any."""
        item = self._at(path)
        return item if isinstance(item, kind) else None

    def each(self, path: str, kind: type[T]) -> dict[str, T]:
        """As `found`, for a mapping or a list of findings; a list's keys are '0', '1' and so on."""
        item = self._at(path)
        pairs = enumerate(item) if isinstance(item, Sequence) else ()
        named = item.items() if isinstance(item, Mapping) else pairs
        return {str(key): value for key, value in named if isinstance(value, kind)}

    def _at(self, path: str) -> object:
        item: object = self.measured | {"theory": self.theory}
        for key in path.split("."):
            item = dict(item).get(key) if isinstance(item, Mapping | Findings) else None
        return item

    def track(self, name: str) -> Track | None:
        """A record such as 'fields', 'probes' or 'window', or None if it holds no frame."""
        return self.result.track(name)

    @cached_property
    def means(self) -> Track:
        """The spatial means, which every run has from time 0 on."""
        track = self.track("means")
        assert track
        return track

    def means_of(self, label: str) -> Track:
        """The record that holds the spatial mean of a species, a type or a state."""
        if any(label in (p.name, p.species) for p in self.simulation.model.populations):
            return self.means
        return self.track("observations") or self.means

    def total(self, track: Track, label: str, frames: int | slice, *sites: int | slice) -> Array:
        """Part of a type's record, or of a species' as the sum of its types."""
        parts = [label] if label in track else self.simulation.model.species[label]
        return sum((track.read(part, frames, *sites) for part in parts), np.zeros(()))

    def thinned(self, track: Track, label: str, most: int, *sites: int | slice) -> Array:
        """As `total`, for the frames of `Track.thinned`."""
        parts = [label] if label in track else self.simulation.model.species[label]
        return sum((track.thinned(part, most, *sites) for part in parts), np.zeros(()))
