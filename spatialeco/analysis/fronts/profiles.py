"""A run with a front, read as profiles along x that face the front."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from spatialeco.analysis.study import Study
from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.spec.fronts import FrontOptions
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.store.reader import Track

if TYPE_CHECKING:
    from spatialeco.theory.fronts.invasion import InvasionFront

Floats = NDArray[np.float64]


class Profiles:
    """A front that faces -x is mirrored, so that `x` always rises towards it.

    Of a 2D run, the middle row is read.
    """

    def __init__(self, study: Study, track: Track, species: str | None, direction: int) -> None:
        assert isinstance(study.spec, PdeSpec) and study.spec.space
        self.study, self.spec, self.track = study, study.spec, track
        self.direction = direction
        self._species = species
        self.x: Floats = direction * study.spec.space.centres(0)[::direction]
        self.spacing = study.spec.space.spacing[0]
        details = study.result.json("details") or {}
        self.frame_speed = direction * float(details.get("frame_speed", 0))
        self._row = [size // 2 for size in study.spec.shape[:-1]]

    @classmethod
    def of(cls, study: Study) -> Self | None:
        """None unless the run starts with a front, or its spec asks for one to be measured."""
        spec, track = study.spec, study.track("fields")
        if not isinstance(spec, PdeSpec) or not spec.space or not track or spec.shape[-1] < 10:
            return None
        options = spec.analysis.front
        if options is False:
            return None
        named = options.species if options else None
        if spec.start.pattern and spec.start.pattern.invasion:
            return cls(study, track, named, +1)
        if options or (len(spec.shape) == 1 and not spec.space.boundary.periodic(0)):
            whole = cls(study, track, named, +1)
            fronts = [
                (whole.empty_part(label, direction), direction, label)
                for label in ([named] if named else spec.model.species)
                for direction in (+1, -1)
            ]
            part, direction, label = max(fronts, key=lambda f: (f[0] >= 0.2, round(f[0], 1), f[1]))
            if part >= 0.2:
                return cls(study, track, label, direction)
        if options or spec.space.frame_speed == "predicted":
            return cls(study, track, named, +1)
        return None

    def empty_part(self, species: str, direction: int) -> float:
        """The part of the domain, at one end, in which a species is absent at the start."""
        size = abs(self.read(species, 0))[::direction]
        occupied = np.flatnonzero(size > 1e-9 * size.max())
        return 1 - (occupied[-1] + 1) / len(size) if occupied.size else 0.0

    def read(self, species: str, frame: int) -> Floats:
        return self.study.total(self.track, species, frame, *self._row)[:: self.direction]

    def state(self, frame: int) -> Floats:
        """With the shape (species, x)."""
        return np.array([self.read(label, frame) for label in self.spec.model.species])

    def time(self, frame: int) -> float:
        return float(self.track.read("time", frame))

    @cached_property
    def invasion(self) -> "InvasionFront":
        """Raises `Undefined` for a model that theory does not cover."""
        from spatialeco.theory.fronts.invasion import InvasionFront

        return InvasionFront.of(Model(self.spec), self._species, self.direction)

    def known(self, value: Callable[["InvasionFront"], Any]) -> Any:
        """Something that theory says of the invasion, or None."""
        try:
            return value(self.invasion)
        except Undefined:
            return None

    @cached_property
    def species(self) -> str:
        """The one whose front and peaks are followed."""
        invader = self._species or self.known(lambda invasion: invasion.invader)
        return invader or list(self.spec.model.species)[-1]

    @property
    def options(self) -> FrontOptions:
        return self.spec.analysis.front or FrontOptions()


def spread(frames: int, most: int) -> list[int]:
    """Up to `most` evenly spaced frames after the first, with the last."""
    return list(range(frames - 1, 0, -max(-(-(frames - 1) // most), 1)))[::-1]


def slope(times: Floats, values: Floats) -> float:
    return float(np.polyfit(times - times.mean(), values, 1)[0])
