"""How a population of any kind of model moves, in the terms that the formulas need."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.analysis.oscillations.estimators import Array
from spatialeco.analysis.sources.savill_hogeweg.formulas import Pair
from spatialeco.numerics import Undefined
from spatialeco.spec import SimulationSpec
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.model import Population

KINDS = ("pde", "cml", "ibm")  # those whose types differ in diffusion or dispersal
_FLAT = ("square", "disc", "ring")


def is_mixed(spec: SimulationSpec) -> bool:
    return spec.space is None or getattr(spec.space, "mixed", False)


@dataclass(frozen=True)
class Moves:
    """Draws from a kernel, at a rate per individual and generation or unit of time."""

    dispersal: Dispersal
    rate: float
    dimensions: int

    @classmethod
    def of(cls, spec: Any, population: Population[Any]) -> "Moves":
        dispersal = spec.dispersal_of(population) or Dispersal(fraction=0, range=0)
        rate = spec.move_rate(population) if spec.counted else dispersal.fraction
        if rate is None:
            raise Undefined(f"the formula needs '{population.name}' to move at a constant rate")
        if spec.discrete and rate > dispersal.fraction:
            raise Undefined("the formula needs one dispersal a generation")
        return cls(dispersal, float(rate), len(spec.shape))

    def _along_axes(self) -> list[tuple[Array, Array]]:
        """For each axis, the length of each move along it and its chance."""
        if self.dispersal.kernel == "global":
            raise Undefined("the formula needs a kernel of limited range")
        chances = self.dispersal.chances(self.dimensions)
        if not np.allclose(chances, np.flip(chances), rtol=1e-9, atol=0):
            raise Undefined("the formula needs a kernel without drift")
        sums = [chances] if self.dimensions == 1 else [chances.sum(axis) for axis in (0, 1)]
        return [(np.arange(len(chance)) - len(chance) // 2, chance) for chance in sums]

    @property
    def variance(self) -> float:
        """Of one move, along one axis."""
        return float(np.mean([chance @ move**2 for move, chance in self._along_axes()]))

    def damping(self, wavenumber: float) -> float:
        """The factor by which one dispersal multiplies the amplitude of a wave along an axis."""
        if self.dispersal.kernel == "global":
            return 1 - self.rate
        kept = np.mean([chance @ np.cos(wavenumber * move) for move, chance in self._along_axes()])
        return float(1 - self.rate + self.rate * kept)


def have_ranges(first: Moves, later: Moves) -> bool:
    """Whether both kernels are flat and of one shape, so that their ranges can be compared."""
    shapes = {moves.dispersal.kernel for moves in (first, later) if moves.rate}
    return len(shapes) <= 1 and shapes <= set(_FLAT)


def squared_ranges(first: Moves, later: Moves) -> Pair:
    """The d^2 of eqs 58 to 64. Other kernels count as the flat line with their variance, d^2/3."""
    if have_ranges(first, later):
        return first.dispersal.range**2, later.dispersal.range**2
    return 3 * first.variance, 3 * later.variance


def diffusion(spec: Any, population: Population[Any]) -> float:
    """A PDE's coefficient, or that of individuals which jump: rate * variance/2."""
    if spec.model.kind != "pde":
        moves = Moves.of(spec, population)
        return moves.rate * moves.variance / 2
    tree, constants = spec.model.diffusion(population), spec.model.constants()
    if not constants.keys() >= set(formula.names(tree)):
        raise Undefined("the formula needs constant diffusion")
    return float(formula.evaluate(tree, constants))
