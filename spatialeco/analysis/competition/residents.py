"""The wave that a rare type would meet: whole grids of each species, and its growth in them."""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.analysis.oscillations.estimators import Array
from spatialeco.analysis.study import Study
from spatialeco.domain.dispersal import Landing
from spatialeco.numerics import Undefined
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.model import Population

_VALUES = 500_000  # of each species, over all frames
_FRAMES = 500
_WORK = 3e8  # weights applied in one dispersal of all frames: under a second
_RARE = 2.0**-100


class Residents:
    """Frames spread over the window; or, if that is cropped, the whole frame at its end.

    Each species counts as its first type. Fields have the shape (frame, ...).
    """

    def __init__(self, study: Study) -> None:
        self.spec: Any = study.simulation
        self._study, self.habitat = study, self.spec.habitat()
        track, label = study.track("window"), next(iter(self.spec.model.species))
        if track is None:
            raise Undefined("no window was recorded; set record.window: {}")
        self._frames = slice(None)
        if track.shape(label) == self.spec.shape:
            cells = math.prod(self.spec.shape)
            most = max(min(_FRAMES, _VALUES / cells, _WORK / cells / self._widest()), 1)
            stride = math.ceil(track.frames / most)
            self._frames = slice((track.frames - 1) % stride, None, stride)
        else:
            self._frames = slice(0, 1) if track.read("time", -1) <= 0 else slice(-1, None)
            track = study.track("fields")
        assert track
        self._track, self.time = track, track.read("time", self._frames)

    def _widest(self) -> int:
        if self.spec.model.kind == "pde" or not self.spec.space:
            return 1
        kernels = {self.spec.dispersal_of(p) for p in self.spec.model.populations} - {None}
        terms = [self._landing(dispersal).terms for dispersal in kernels]
        return max((sum(len(term.row.offsets) for term in each) for each in terms), default=1) or 1

    def _landing(self, dispersal: Dispersal) -> Landing:
        return Landing(dispersal, self._study.model.grid)

    def dispersed(self, fields: Array, dispersal: Dispersal) -> Array:
        if self.spec.space is None:
            return fields
        return self._landing(dispersal).dispersed(fields)

    def inside(self, fields: Array) -> Array:
        """The values in the habitat."""
        return fields if self.habitat is None else fields[:, self.habitat]

    @cached_property
    def census(self) -> dict[str, Array]:
        species = self.spec.model.species
        return {label: self._study.total(self._track, label, self._frames) for label in species}

    @cached_property
    def growing(self) -> dict[str, Array]:
        """The densities on which growth acts."""
        if self.spec.model.kind != "cml" or not self.spec.model.disperses_first:
            return self.census
        return {
            p.species: self.dispersed(self.census[p.species], self.spec.dispersal_of(p))
            for p in self.spec.model.residents
        }

    def moving(self, first: Population[Any]) -> Array:
        """The density of a first type on which dispersal acts."""
        census = self.census[first.species]
        if self.spec.model.kind != "cml" or self.spec.model.disperses_first:
            return census
        grown = self._evaluate(self.spec.model.next_generation(first))
        absent = (census == 0) & bool(first.rules.growth)
        return np.where(absent if self.habitat is None else absent | ~self.habitat, 0, grown)

    def next_generation(self) -> "Residents":
        """For a lattice that grows and then disperses: the residents at the next census."""
        later = copy.copy(self)
        later.time = self.time + 1
        later.census = later.growing = {
            p.species: self.dispersed(self.moving(p), self.spec.dispersal_of(p))
            for p in self.spec.model.residents
        }
        return later

    def _evaluate(self, tree: formula.Node, densities: dict[str, Array] | None = None) -> Array:
        model = self.spec.model
        if formula.calls(tree) & formula.OPERATORS.keys():
            raise Undefined("the formula needs growth that depends on the local densities alone")
        values = model.constants() | self.spec.place_values()
        values["t"] = self.time.reshape(-1, *(1,) * len(self.spec.shape))
        values |= {p.name: self.growing[p.species] if p.first else 0.0 for p in model.populations}
        result = formula.evaluate(model.by_type(tree), values | (densities or {}))
        return np.broadcast_to(result, (len(self.time), *self.spec.shape))

    def growth(self, population: Population[Any]) -> Array:
        """Per capita: a rate in a pde, a multiplier in a cml. A later type is taken as rare."""
        model = self.spec.model
        if population.rules.growth:
            return self._evaluate(model.expand(population.rules.growth, population))
        tree = (model.reaction if model.kind == "pde" else model.next_generation)(population)
        if not population.first and np.nan_to_num(self._evaluate(tree)).any():
            raise Undefined(f"'{population.name}' arises where it is absent, so it is never rare")
        own = self.growing[population.species] * (1 if population.first else _RARE)
        with np.errstate(all="ignore"):
            return self._evaluate(tree, {population.name: own}) / own
