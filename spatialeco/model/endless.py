"""A model on an endless line or plane, where no side cuts a kernel off."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from spatialeco import formula
from spatialeco.domain.kernels import Kernel
from spatialeco.domain.moments import Moves, integrated, summed
from spatialeco.formula import ZERO, Node, name
from spatialeco.model.equations import Equation, Model
from spatialeco.numerics import Floats
from spatialeco.spec import SimulationSpec
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.kinds.cml import CmlSpec


class Endless(Model[SimulationSpec]):
    """The same equations, whose kernels are `Moves`.

    on_grid: whether they keep the solver's cells. A lattice of patches always does.
    """

    def __init__(self, model: Model[SimulationSpec], *, on_grid: bool = False) -> None:
        vars(self).update(vars(model))
        space, self._bounded = model.spec.space, model
        self.patches = bool(space and not space.has_lengths)
        self.spacing = model.grid.spacing if on_grid or self.patches else ()
        self._moves: dict[Node, Moves] = {}

    def moves(self, tree: Node) -> Moves:
        """The second argument of a convolve()."""
        if tree not in self._moves:
            constants, dimensions = self.constants, max(len(self.grid.axes), 1)

            def profile(distance: Floats) -> Floats:
                return formula.evaluate(tree, constants | {"distance": distance})

            self._moves[tree] = integrated(profile, dimensions)
        return self._moves[tree]

    def kernel(self, tree: Node) -> Kernel:
        """Of a kernel, uniform states need only the total."""
        return cast(Kernel, self.moves(tree))

    @cached_property
    def dispersals(self) -> list[Moves]:
        """Where each species is after the dispersal of a generation, with those that stay."""
        assert isinstance(self.spec, CmlSpec)
        return [self._dispersed(self.spec.dispersal_of(p)) for p in self.spec.model.residents]

    def _dispersed(self, dispersal: Dispersal) -> Moves:
        dimensions = max(len(self.grid.axes), 1)
        shapes = {
            "gaussian": lambda d: np.exp(-((d / dispersal.range) ** 2) / 2),
            "exponential": lambda d: np.exp(-d / dispersal.range),
        }
        if dispersal.kernel in shapes:
            moves = (summed if self.spacing else integrated)(shapes[dispersal.kernel], dimensions)
        else:
            moves = Moves.of_table(dispersal.chances(dimensions), 1.0)
        return moves.normalised().taken_by(float(dispersal.fraction))

    @property
    def disperses_first(self) -> bool:
        """Whether dispersal comes before growth in a generation."""
        return isinstance(self.spec, CmlSpec) and self.spec.model.disperses_first

    def _with(self, residents: list[Equation]) -> Self:
        changed = copy.copy(self)
        changed.equations = changed.residents = tuple(residents)
        return changed

    def increments(self) -> Self:
        """For generations: the change in each, whose roots are the map's equilibria."""
        return self._with(
            [
                replace(e, local=e.local - (1 if e.per_capita else name(e.name)))
                for e in self.residents
            ]
        )

    def pulse(self, index: int) -> Self:
        """One of `pulses` as a generation without movement."""
        changes, by_species = self.pulses[index].changes_alone, self.spec.model.by_species
        return self._with(
            [
                replace(
                    each,
                    local=by_species(changes.get(each.population.name, name(each.name))),
                    per_capita=False,
                    diffusion=ZERO,
                    velocity=(),
                )
                for each in self.residents
            ]
        )
