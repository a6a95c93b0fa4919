"""Following a front through the recorded frames.

One tracker serves every kind of model. They differ in the rule that gives the front's position:
`foremost_crossing` in continuous space, `furthest_held` on a lattice, `half_way` in a chain.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from spatialeco.analysis.absences import presence
from spatialeco.analysis.study import Study
from spatialeco.numerics import Array, Flags, Floats, Undefined
from spatialeco.numerics.fits import crossings
from spatialeco.store.reader import Track

EMPTY_PART = 0.2  # of the domain, at one end, that a species must lack to have a front


def has_front_theory(study: Study) -> bool:
    """Whether the spec asks for the speed of a front."""
    return bool(study.spec.theory.asked().keys() & {"spreading", "front_speed"})


def recorded_fields(study: Study) -> Track:
    """The track of fields. Raises `Undefined` if there is none."""
    if (track := study.track("fields")) is None:
        raise Undefined("it needs recorded fields; see record.fields")
    return track


@dataclass(frozen=True)
class FrontPath:
    """A front's positions, in the frames that show its population or follow its extinction."""

    time: Floats
    position: Floats  # by frame, and then by lane if the rule gives one for each
    origin: float  # the time of the last frame before the population arrived, or 0
    died_out: bool

    def before(self, ended: Flags) -> Self:
        """The part before the first frame that is marked."""
        count = int(ended.argmax()) if ended.any() else None
        return replace(self, time=self.time[:count], position=self.position[:count])

    @property
    def half_time(self) -> float:
        """The start of the second half, over which speeds are measured."""
        return (self.origin + self.time.max(initial=self.origin)) / 2


@dataclass(frozen=True)
class Transect:
    """One population's frames, as lanes along an axis that are turned so that its front faces up.

    direction: +1 for a front that faces up the axis, and -1 for one that faces down.
    middle: whether to read one row alone, for a front along x: the middle one, or a release's.
    """

    study: Study
    label: str
    axis: int = 0
    direction: int = 1
    middle: bool = False

    @cached_property
    def track(self) -> Track:
        """The recorded fields."""
        return recorded_fields(self.study)

    def lanes(self, field: Array) -> Array:
        """A field by [lane, distance along the axis]."""
        return (field.T if self.axis else np.atleast_2d(field))[:, :: self.direction]

    def read(self, frames: Iterable[int]) -> Iterable[Floats]:
        """The lanes of each frame in turn."""
        return (self.lanes(self.study.total(self.track, self.label, n, *self.row)) for n in frames)

    @cached_property
    def row(self) -> list[int]:
        """With `middle`, on a plane. A row that misses a circle's centre overstates its speed."""
        if not self.middle or len(shape := self.study.grid.shape) < 2:
            return []
        for label in self.study.simulation.model.species if shape[0] > 2 else ():
            sums = abs(self.study.total(self.track, label, 0)).sum(axis=1)
            if sums.any() and (sums > 1e-3 * sums.max()).mean() < 0.5:
                highest = np.flatnonzero(sums == sums.max())
                return [int(highest[len(highest) // 2].clip(1, shape[0] - 2))]
        return [shape[0] // 2]

    def first_seen(self, order: int = 1) -> Floats:
        """The first frame that is not empty, or with `order` -1 the last."""
        for lanes in self.read(range(self.track.frames)[::order]):
            if lanes.any():
                return lanes
        raise Undefined(
            f"'{self.label}' is absent from every recorded frame; if it is a stage that comes and "
            "goes, change record.fields.every"
        )

    def starts_straight(self, ahead: float = 0.0) -> bool:
        """Whether it starts across nearly all lanes, and not from a point on a plane."""
        heights = abs(self.first_seen() - ahead).max(axis=1)
        return bool((heights > 1e-3 * heights.max()).mean() >= 0.9)

    def follow(self, frames: Iterable[int], rule: Callable[[Floats], Array | float]) -> FrontPath:
        """Apply a rule for the position to the lanes of some frames, which end with the last."""
        frames = list(frames)
        readings = [(lanes.any(), rule(lanes)) for lanes in self.read(frames)]
        seen, position = map(np.array, zip(*readings, strict=True))
        kept, died_out = presence(self.study, self.label, seen)
        time = self.track.read("time")[frames]
        origin = time[max(int(seen.argmax()) - 1, 0)]
        return FrontPath(time[kept], position[kept], origin, died_out)


def foremost_crossing(x: Floats, density: Floats, ahead: float, level: float) -> float:
    """The last place where the density is as far from that ahead as `level` is, or NaN."""
    shortfall = abs(level - ahead) - abs(density - ahead)
    if level == ahead or not (shortfall <= 0).any():
        return np.nan
    return float(x[-1] if shortfall[-1] <= 0 else crossings(x, shortfall, 0)[-1])


def furthest_held(lanes: Array, level: float) -> Array:
    """In each lane, the index of the last patch above `level`; 0 if there is none."""
    held = lanes > level
    return (lanes.shape[1] - 1 - held[:, ::-1].argmax(axis=1)) * held.any(axis=1)


def furthest_reached(lanes: Array, level: float) -> Floats:
    """As `furthest_held`, and on towards the next cell as far as the density is above `level`."""
    last, rows = furthest_held(lanes, level), np.arange(len(lanes))
    here, beyond = lanes[rows, last], lanes[rows, np.minimum(last + 1, lanes.shape[1] - 1)]
    falls = (here > level) & (beyond <= level)
    return last + np.where(falls, (here - level) / np.where(falls, here - beyond, 1), 0)


def half_way(x: Floats, density: Floats, drop: float) -> float:
    """Where the density is half way between those of the two ends.

    It is NaN unless there is one such place, clear of the ends, and the fall from end to end is
    over half of the profile's range and a quarter of `drop`, the fall at the start.
    """
    fall, places = density[0] - density[-1], crossings(x, density, (density[0] + density[-1]) / 2)
    steep = abs(fall) > np.ptp(density) / 2 and np.sign(drop) * fall > abs(drop) / 4
    return float(places[0]) if steep and len(places) == 1 and x[2] <= places[0] <= x[-3] else np.nan


def spread(frames: int, most: int) -> list[int]:
    """Up to `most` evenly spaced frames after the first, with the last."""
    return list(range(frames - 1, 0, -max(math.ceil((frames - 1) / most), 1)))[::-1]
