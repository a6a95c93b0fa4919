"""The maps that change with time. They are constant between changes, where solvers stop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from spatialeco.numerics import Array
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.noise import series_of

if TYPE_CHECKING:
    from spatialeco.numerics.random_fields import Series


class ChangingMap(ABC):
    """One map whose values depend on the time alone, and not on what was asked before."""

    @property
    @abstractmethod
    def variety(self) -> int:
        """How many changes in a row show all that the map can be, or a fair sample of it."""

    @abstractmethod
    def next_after(self, time: float) -> float:
        """The first change strictly after a time, or infinity."""

    @abstractmethod
    def at(self, time: float) -> Array:
        """The field that holds from a time until the next change."""


class Bands(ChangingMap):
    """A stack of bands from a file, each with its start time."""

    def __init__(self, spec: SimulationSpec, name: str) -> None:
        times = spec.model.maps[name].times
        assert times
        self._spec, self._name, self._times = spec, name, times

    @property
    def variety(self) -> int:
        """The number of bands."""
        return len(self._spec.grids[self._name])

    def next_after(self, time: float) -> float:
        """The start of the next band."""
        return self._times.next_after(time, self.variety)

    def at(self, time: float) -> Array:
        """The band that holds."""
        return self._spec.map_values(self._name, time=time)


class RedrawnNoise(ChangingMap):
    """An entry of `model.noise` that has an `every`."""

    def __init__(self, spec: SimulationSpec, name: str) -> None:
        assert spec.model.noise
        times = spec.model.noise[name].times
        assert times
        self._spec, self._name, self._times, self._shape = spec, name, times, spec.shape

    @cached_property
    def _series(self) -> "Series":
        return series_of(self._spec, self._name)

    @property
    def variety(self) -> int:
        """A sample of some ten thousand values."""
        return min(max(10_000 // math.prod(self._shape), 4), 200)

    def next_after(self, time: float) -> float:
        """The next draw."""
        return self._times.start(self._times.latest(time, 1) + 1, 1)

    def at(self, time: float) -> Array:
        """The draw that holds."""
        return self._series[self._times.latest(time, 1)].reshape(self._shape)


class Environment:
    """All the changing maps of a model. `Domain.places` has their values at the start of a run."""

    def __init__(self, maps: Mapping[str, ChangingMap]) -> None:
        self._maps = maps
        self.names = tuple(maps)  # empty for most models

    def next_after(self, time: float) -> float:
        """The first change of any map strictly after a time, or infinity."""
        return min((each.next_after(time) for each in self._maps.values()), default=math.inf)

    def at(self, time: float) -> dict[str, Array]:
        """The values of each of `names`, from a time until `next_after` it."""
        return {name: each.at(time) for name, each in self._maps.items()}

    def sample_times(self, time: float) -> list[float]:
        """A time, and enough of the changes after it to show all that each map will be."""
        times = {time}
        for each in self._maps.values():
            later = time
            for _ in range(each.variety - 1):
                if (later := each.next_after(later)) == math.inf:
                    break
                times.add(later)
        return sorted(times)


class Conditions:
    """The environment as a solver last took it up. It follows from the time, so needs no saving."""

    def __init__(self, environment: Environment, time: float) -> None:
        self._environment = environment
        self._take_up(time)

    def _take_up(self, time: float) -> None:
        self.values = self._environment.at(time)
        self._since, self.until = time, self._environment.next_after(time)

    def move_to(self, time: float) -> bool:
        """Take up the `values` that hold at a time, up to `until`. Says whether they are new."""
        if self._since <= time < self.until:
            return False
        self._take_up(time)
        return bool(self.values)


def environment_of(spec: Spec) -> Environment:
    """The environment that a spec describes. A new kind of changing map is registered here."""
    if not isinstance(spec, SimulationSpec):
        return Environment({})
    kinds = {name: Bands if name in spec.model.maps else RedrawnNoise for name in spec.changing}
    return Environment({name: kind(spec, name) for name, kind in kinds.items()})
