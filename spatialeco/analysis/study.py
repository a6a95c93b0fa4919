"""One result under analysis: its file, its spec, and what has been found so far."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatialeco.spec import SimulationSpec, Spec
from spatialeco.store.reader import Result, Track

SERIES_POINTS = 20_000  # a longer series is thinned for fits and figures, to bound memory


@dataclass
class Study:
    result: Result
    spec: Spec  # the stored one, with any edited `analysis` and `expect`
    theory: dict[str, Any] = field(default_factory=dict)  # the entries that have a value
    measured: dict[str, Any] = field(default_factory=dict)  # by summary key, likewise

    @property
    def simulation(self) -> SimulationSpec:
        """The spec of a study that has frames."""
        assert isinstance(self.spec, SimulationSpec)
        return self.spec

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
