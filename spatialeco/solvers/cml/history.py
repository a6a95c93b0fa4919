"""The earlier generations that delayed() reads, each population's in a ring of slots.

Growth looks back at the densities that growth saw, which have dispersed if dispersal comes first.
Pulses look back at the census before any pulse.
Generation g has the slot g modulo the ring's depth.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from spatialeco.jit.lanes import aligned_zeros
from spatialeco.model import Model
from spatialeco.model.delays import Delay, delays_in
from spatialeco.numerics import Array
from spatialeco.spec.kinds.cml import CmlSpec


class Ring(NamedTuple):
    """The slots first to first + depth."""

    first: int
    depth: int

    def slot(self, generation: float) -> int:
        """That of a generation."""
        return self.first + round(generation) % self.depth


class History:
    """`slots` has the shape (y, slot, pitch), once it is allocated."""

    def __init__(self, model: Model[CmlSpec]) -> None:
        self._model, self.count = model, 0
        growth = delays_in((each.local for each in model.equations), model.constants)
        changes = (tree for pulse in model.pulses for tree in pulse.changes.values())
        pulses = delays_in(changes, model.constants).values()
        self.lags_of_pulses = {round(delay.lag) for delay in pulses} - {0}
        self.of_growth, self.of_census = self._rings(growth.values()), self._rings(pulses)

    def _rings(self, delays: Iterable[Delay]) -> dict[str, Ring]:
        """The types of a species have rings of one depth, so that a past can be divided."""
        longest = {each.population: round(each.lag) for each in sorted(delays)}
        rings = {}
        for types in self._model.spec.model.species.values():
            lag = max(longest.get(label, 0) for label in types)
            for label in types if lag else ():
                rings[label] = Ring(self.count, lag + 1)
                self.count += lag + 1
        return rings

    def allocate(self, pitch: int) -> None:
        """Make the slots."""
        self.slots = aligned_zeros(self._model.domain.as_plane[0], max(self.count, 1), pitch)

    def _patches(self, ring: Ring) -> Array:
        """A view with the shape (slot, y, x)."""
        cells = self._model.domain.as_plane[1]
        return self.slots[:, ring.first : ring.first + ring.depth, :cells].swapaxes(0, 1)

    def of(self, population: str) -> list[Array]:
        """Views of all that is kept of a population."""
        both = (self.of_growth, self.of_census)
        return [self._patches(rings[population]) for rings in both if population in rings]

    def fill(self, fields: Mapping[str, Array]) -> None:
        """Take these densities to have held for ever."""
        for label, field in fields.items():
            for ring in self.of(label):
                ring[...] = field

    def divide_by_share(self) -> None:
        """End a spin-up: each species' past is divided among its types as its present is."""
        for types in self._model.spec.model.species.values():
            residents = self.of(next(iter(types)))
            for label, rules in reversed(types.items()):
                for ring, resident in zip(self.of(label), residents, strict=True):
                    ring[...] = rules.share * resident

    def keep_census(self, generation: float, fields: Mapping[str, Array]) -> None:
        """For the pulses that will look back at this generation."""
        for label, ring in self.of_census.items():
            self._patches(ring)[ring.slot(generation) - ring.first] = fields[label]

    def census(self, generation: float, delay: Delay) -> Array:
        """What `keep_census` was given, a lag before this generation."""
        return self._earlier(self.of_census[delay.population], generation, delay)

    def seen(self, generation: float, delay: Delay) -> Array:
        """What growth saw, a lag before this generation."""
        return self._earlier(self.of_growth[delay.population], generation, delay)

    def _earlier(self, ring: Ring, generation: float, delay: Delay) -> Array:
        patches = self._patches(ring)[ring.slot(generation - delay.lag) - ring.first]
        return patches.reshape(self._model.domain.shape)
