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
from spatialeco.domain.profiles import Shape
from spatialeco.formula import ZERO, Node, name
from spatialeco.formula.kernels import NORMALISED, SUM, unmarked
from spatialeco.model.equations import Equation, Model
from spatialeco.numerics import Undefined
from spatialeco.spec import SimulationSpec
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.kinds.cml import CmlSpec


class Endless(Model[SimulationSpec]):
    """The same equations, whose kernels are `Moves`.

    on_grid: whether they keep the solver's cells. A lattice of patches always does.
    """

    def __init__(self, model: Model[SimulationSpec], *, on_grid: bool = False) -> None:
        vars(self).update(vars(model))
        space = model.spec.space
        self.patches = bool(space and not space.has_lengths)
        self.spacing = model.grid.spacing if on_grid or self.patches else ()
        self._moves: dict[Node, Moves] = {}

    def moves(self, tree: Node) -> Moves:
        """The second argument of a convolution."""
        if tree not in self._moves:
            weighting, written = unmarked(tree)
            moves, cell = self._of_distance(written), self.grid.cell_size
            if weighting == NORMALISED:
                self._moves[tree] = moves.normalised()
            else:
                self._moves[tree] = moves.times(1 / cell if weighting == SUM else 1)
        return self._moves[tree]

    def _of_distance(self, tree: Node) -> Moves:
        """A formula's weights, each with the size of the cell or the stretch that it stands for."""
        evaluate, grid = formula.evaluator([tree]), self.grid
        shape = Shape(lambda distance: evaluate(self.constants | {"distance": distance})[0], grid)
        if self.spacing:
            return summed(shape.written, shape.at_cells, self.spacing).times(grid.cell_size)
        return integrated(shape.written, shape.dimensions)

    def kernel(self, tree: Node) -> Kernel:
        """Of a kernel, uniform states need only the total."""
        return cast(Kernel, self.moves(tree))

    @cached_property
    def dispersals(self) -> list[Moves]:
        """Where each species is after the dispersal of a generation, with those that stay."""
        assert isinstance(self.spec, CmlSpec)
        return [self._dispersed(self.spec.dispersal_of(p)) for p in self.spec.model.residents]

    def _dispersed(self, dispersal: Dispersal) -> Moves:
        spacing, reach = self.grid.spacing or (1.0,), float(dispersal.range)
        if not dispersal.fraction or (dispersal.is_flat and not reach):
            return Moves(np.zeros(1), np.ones(1))
        if dispersal.kernel == "global":
            raise Undefined("a global kernel reaches everywhere at once, so there is no front")
        if dispersal.weights is not None:
            table = np.atleast_2d(np.array(dispersal.weights, dtype=float))
            moves = Moves.of_table(table, spacing[0])
        elif dispersal.is_table(not self.patches) and (self.spacing or not self.grid.axes):
            moves = Moves.of_table(dispersal.chances(spacing), spacing[0])
        elif (shape := dispersal.shape) is not None:
            moves = self._of_distance(shape)
        else:  # a square is flat along x
            moves = integrated(lambda distance: distance <= reach, 1)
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
