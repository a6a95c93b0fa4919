"""One result under analysis: its file, its spec, and what has been found so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from spatialeco.model import Model
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.store.reader import Result, Track

T = TypeVar("T")

SERIES_POINTS = 20_000  # a longer series is thinned for fits and figures, to bound memory


@dataclass
class Study:
    result: Result
    spec: Spec  # the stored one, with any edited `analysis` and `expect`
    theory: dict[str, Any] = field(default_factory=dict)  # the entries that have a value
    measured: dict[str, Any] = field(default_factory=dict)  # by summary key, likewise

    @cached_property
    def model(self) -> Model[Spec]:
        """The equations and the domain that were run."""
        return Model(self.spec)

    @property
    def simulation(self) -> SimulationSpec:
        """The spec of a study that has frames."""
        assert isinstance(self.spec, SimulationSpec)
        return self.spec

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
        entry = path.removeprefix("theory.")
        return self.measured.get(path) if entry == path else self.theory.get(entry)

    def track(self, name: str) -> Track | None:
        return self.result.track(name)

    def total(self, track: Track, label: str, frames: int | slice, *sites: Any) -> NDArray[Any]:
        """Part of a type's record, or of a species' as the sum of its types."""
        parts = [label] if label in track else self.simulation.model.species[label]
        return sum((track.read(part, frames, *sites) for part in parts), np.zeros(()))

    def thinned(self, track: Track, label: str, most: int, *sites: Any) -> NDArray[Any]:
        """As `total`, for the frames of `Track.thinned`."""
        parts = [label] if label in track else self.simulation.model.species[label]
        return sum((track.thinned(part, most, *sites) for part in parts), np.zeros(()))
