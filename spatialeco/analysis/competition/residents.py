"""The wave that a rare type would meet: whole grids of each species, and its growth in them."""

import copy
import math
from functools import cached_property
from typing import Self

import numpy as np

from spatialeco import formula
from spatialeco.analysis.competition.movement import dispersal_of
from spatialeco.analysis.study import Study
from spatialeco.domain.dispersal import Landing
from spatialeco.model.rarity import RARE
from spatialeco.numerics import Array, Undefined
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.kinds import is_cml
from spatialeco.spec.model import Population, Rules

_VALUES = 500_000  # of each species, over all frames
_FRAMES = 500
_WORK = 3e8  # weights applied in one dispersal of all frames: under a second
_WIDE_TAPS = 100  # what a convolution costs, in weights applied by NumPy


class Residents:
    """Frames spread over the window; or, if that is cropped, the whole frame at its end.

    Each species counts as its first type. Fields have the shape (frame, ...).
    """

    def __init__(self, study: Study) -> None:
        self._study, self._grid, spec = study, study.grid, study.simulation
        self._disperses_first = is_cml(spec) and spec.model.disperses_first
        self.grows_first = is_cml(spec) and not spec.model.disperses_first
        if (track := study.track("window")) is None:
            raise Undefined("no window was recorded; set record.window: {}")
        if track.shape(next(iter(spec.model.species))) == self._grid.shape:
            most = max(min(_FRAMES, min(_VALUES, _WORK / self._widest()) / self._grid.cells), 1)
            stride = math.ceil(track.frames / most)
            frames = slice((track.frames - 1) % stride, None, stride)
        else:
            frames = slice(0, 1) if track.read("time", -1) <= 0 else slice(-1, None)
            track = study.track("fields")
        assert track
        self._track, self._frames, self.time = track, frames, track.read("time", frames)

    def _widest(self) -> int:
        kernels = {dispersal_of(self._study, p) for p in self._study.simulation.model.populations}
        landings = [Landing(k, self._grid) for k in kernels if k and self._grid.axes]
        taps = [sum(len(term.row.offsets) for term in each.terms) for each in landings]
        return max([1, *taps, *(_WIDE_TAPS for each in landings if each.wide)])

    def dispersed(self, fields: Array, dispersal: Dispersal | None) -> Array:
        """The fields after one dispersal, with the solver's own weights and sides."""
        if dispersal is None or not self._grid.axes:
            return fields
        return Landing(dispersal, self._grid).dispersed(fields)

    def inside(self, fields: Array) -> Array:
        """The values in the habitat."""
        return fields if self._grid.habitat is None else fields[:, self._grid.habitat]

    @cached_property
    def census(self) -> dict[str, Array]:
        """Each species as it was recorded."""
        species = self._study.simulation.model.species
        return {label: self._study.total(self._track, label, self._frames) for label in species}

    def _after_dispersal(self) -> dict[str, Array]:
        return {
            p.species: self.dispersed(self.moving(p), dispersal_of(self._study, p))
            for p in self._study.simulation.model.residents
        }

    @cached_property
    def growing(self) -> dict[str, Array]:
        """The densities on which growth acts."""
        return self._after_dispersal() if self._disperses_first else self.census

    def moving(self, first: Population[Rules]) -> Array:
        """The density of a first type on which dispersal acts."""
        if not self.grows_first:
            return self.census[first.species]
        grown = self._evaluate(self._study.equation(first).guarded_reaction)
        return grown if self._grid.habitat is None else np.where(self._grid.habitat, grown, 0)

    def next_generation(self) -> Self:
        """For a lattice that grows and then disperses: the residents at the next census."""
        later = copy.copy(self)
        later.time = self.time + 1
        later.census = later.growing = self._after_dispersal()
        return later

    def _evaluate(self, tree: formula.Node, densities: dict[str, Array] | None = None) -> Array:
        if formula.calls(tree) & formula.OPERATORS.keys():
            raise Undefined("the formula needs growth that depends on the local densities alone")
        populations, shape = self._study.simulation.model.populations, self._grid.shape
        values = {p.name: self.growing[p.species] if p.first else 0.0 for p in populations}
        values |= self._study.model.constants | self._grid.places() | (densities or {})
        values["t"] = self.time.reshape(-1, *(1,) * len(shape))
        return np.broadcast_to(formula.evaluate(tree, values), (len(self.time), *shape))

    def growth(self, population: Population[Rules]) -> Array:
        """Per capita: a rate in a pde, a multiplier in a cml. A later type is taken as rare."""
        equation = self._study.equation(population)
        if equation.per_capita:
            return self._evaluate(equation.local)
        if not population.first and np.nan_to_num(self._evaluate(equation.local)).any():
            raise Undefined(f"'{population.name}' arises where it is absent, so it is never rare")
        own = self.growing[population.species] * (1 if population.first else RARE)
        with np.errstate(all="ignore"):
            return self._evaluate(equation.local, {population.name: own}) / own
