"""What a result file holds, fixed before the run starts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from spatialeco.numerics import Array, Floats

FORMAT_VERSION = 2


@dataclass(frozen=True)
class Schedule:
    """The times start, start + every, ... and then `end` itself, once."""

    start: float
    end: float
    every: float

    @property
    def frames(self) -> int:
        """How many times there are."""
        intervals = (self.end - self.start) / self.every
        whole = math.ceil(intervals - 1e-9 - 1e-14 * intervals)
        return max(whole, self.end > self.start) + 1

    def times(self, first: int, count: int) -> Floats:
        """Up to `count` of the times, from frame `first` on."""
        index = np.arange(first, min(first + count, self.frames))
        return np.where(index == self.frames - 1, self.end, self.start + index * self.every)


@dataclass(frozen=True)
class Variable:
    """One recorded quantity. `axes` names the dimensions of a frame."""

    axes: tuple[str, ...]
    dtype: np.dtype[np.generic]


@dataclass(frozen=True)
class TrackLayout:
    """One group of the file: quantities recorded at the same times."""

    schedule: Schedule
    channels: Mapping[str, Variable]
    scales: Mapping[str, Array] = field(default_factory=dict)  # the values along each axis
    labels: Mapping[str, tuple[str, Array]] = field(default_factory=dict)  # (axis, values)

    def shape(self, channel: str) -> tuple[int, ...]:
        """The shape of one frame of a channel."""
        return tuple(len(self.scales[axis]) for axis in self.channels[channel].axes)

    def frame_bytes(self, channel: str) -> int:
        """The size of one frame of a channel."""
        return math.prod(self.shape(channel)) * self.channels[channel].dtype.itemsize

    @property
    def bytes(self) -> int:
        """The size of the whole track, with its times."""
        return self.schedule.frames * (8 + sum(map(self.frame_bytes, self.channels)))


def partial_path(result: Path) -> Path:
    """Where a result is written until it is complete."""
    return result.with_name(result.name + ".partial")


def checkpoint_path(result: Path) -> Path:
    """Where the state of an unfinished run is kept."""
    return result.with_name(result.name + ".checkpoint")
