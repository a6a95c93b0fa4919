"""A model on an endless line or plane, where no side cuts a kernel off."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property
from typing import Self, cast

from spatialeco import formula
from spatialeco.domain.kernels import Kernel
from spatialeco.domain.moments import Moves, integrated, summed
from spatialeco.formula import ZERO, Node, name
from spatialeco.formula.kernels import NORMALISED, SUM, unmarked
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
            weighting, shape = unmarked(tree)
            moves = self._of_shape(shape / self.grid.cell_size if weighting == SUM else shape)
            self._moves[tree] = moves.normalised() if weighting == NORMALISED else moves
        return self._moves[tree]

    def kernel(self, tree: Node) -> Kernel:
        """Of a kernel, uniform states need only the total."""
        return cast(Kernel, self.moves(tree))

    @cached_property
    def dispersals(self) -> list[Moves]:
        """Where each species is after the dispersal of a generation, with those that stay."""
        assert isinstance(self.spec, CmlSpec)
        return [self._dispersed(self.spec.dispersal_of(p)) for p in self.spec.model.residents]

    def _of_shape(self, shape: Node) -> Moves:
        constants, dimensions = self.constants, max(len(self.grid.axes), 1)

        def profile(distance: Floats) -> Floats:
            return formula.evaluate(shape, constants | {"distance": distance})

        return (summed if self.patches else integrated)(profile, dimensions)

    def _dispersed(self, dispersal: Dispersal) -> Moves:
        if dispersal.shape and not dispersal.is_flat:
            moves = self._of_shape(dispersal.shape)
        else:
            spacing = self.grid.spacing or (1.0,)
            moves = Moves.of_table(dispersal.chances(spacing), spacing[0])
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
