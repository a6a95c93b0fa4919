"""The maps that change with time. They are constant between changes, where solvers stop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping

from spatialeco.numerics import Array
from spatialeco.spec import SimulationSpec, Spec


class ChangingMap(ABC):
    """One map whose values depend on the time alone, and not on what was asked before."""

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

    def next_after(self, time: float) -> float:
        """The start of the next band."""
        return self._times.next_after(time, len(self._spec.grids[self._name]))

    def at(self, time: float) -> Array:
        """The band that holds."""
        return self._spec.map_values(self._name, time=time)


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


def environment_of(spec: Spec) -> Environment:
    """The environment that a spec describes. A new kind of changing map is registered here."""
    if not isinstance(spec, SimulationSpec):
        return Environment({})
    return Environment({name: Bands(spec, name) for name in spec.changing})
