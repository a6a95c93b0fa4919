"""How a population moves, in the same terms for a pde, a cml and an ibm."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spatialeco import formula
from spatialeco.analysis.study import Study
from spatialeco.domain import Grid
from spatialeco.domain.dispersal import move_chances
from spatialeco.model import terms
from spatialeco.numerics import Array, Undefined
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.kinds import is_cml, is_ibm
from spatialeco.spec.model import Community, Population, R, Rules

# For what follows from the movement and growth of one species in a recorded wave. Other species
# may have any of these terms. Where the species itself must not, the code that reads it says so.
MOVEMENT_IN_A_WAVE = terms.Coverage(
    (terms.MOVEMENT | terms.DISPERSAL | terms.EDGES | terms.INDIVIDUALS)
    | (terms.SEASONS | terms.LANDSCAPE | terms.DERIVATIVES | terms.NON_LOCAL),
    later_types=True,
)


def disperses(study: Study) -> bool:
    """Whether the model is of a kind whose populations diffuse, or disperse by a kernel."""
    return study.spec.model.kind in ("pde", "cml", "ibm")


def _own(section: Community[R], population: Population[Rules]) -> Population[R]:
    """The same population, typed with the rules of its kind."""
    return next(p for p in section.populations if p.name == population.name)


def dispersal_of(study: Study, population: Population[Rules]) -> Dispersal | None:
    """The population's kernel, if it has one."""
    spec = study.spec
    if is_cml(spec):
        return spec.dispersal_of(_own(spec.model, population))
    return spec.dispersal_of(_own(spec.model, population)) if is_ibm(spec) else None


@dataclass(frozen=True)
class Jumps:
    """Draws from a kernel, at a rate per individual and generation or unit of time."""

    dispersal: Dispersal
    rate: float
    chances: Array | None  # of each move ([y,] x) about the centre; None for a global kernel
    spacing: tuple[float, ...]

    @classmethod
    def of(cls, study: Study, population: Population[Rules]) -> Self:
        """Those of a population in a cml or an ibm. Raises `Undefined` if their rate varies."""
        spec = study.simulation
        dispersal = dispersal_of(study, population) or Dispersal(fraction=0, range=0)
        rate: float | None = dispersal.fraction
        if is_ibm(spec):
            rate = spec.move_rate(_own(spec.model, population))
        if rate is None:
            raise Undefined(f"the formula needs '{population.name}' to move at a constant rate")
        if spec.discrete and rate > dispersal.fraction:
            raise Undefined("the formula needs one dispersal a generation")
        chances = None if dispersal.kernel == "global" else move_chances(dispersal, study.grid)
        return cls(dispersal, float(rate), chances, study.grid.spacing)

    def _along_axes(self) -> list[tuple[Array, Array]]:
        """For each axis, the length of each move along it and its chance."""
        if (chances := self.chances) is None:
            raise Undefined("the formula needs a kernel of limited range")
        if not np.allclose(chances, np.flip(chances), rtol=1e-9, atol=0):
            raise Undefined("the formula needs a kernel without drift")
        sums = [chances] if chances.ndim == 1 else [chances.sum(axis) for axis in (0, 1)]
        return [
            ((np.arange(len(chance)) - len(chance) // 2) * width, chance)
            for chance, width in zip(sums, self.spacing, strict=True)
        ]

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


def diffusion(study: Study, population: Population[Rules]) -> float:
    """A PDE's coefficient, or that of individuals which jump: rate * variance/2."""
    if study.spec.model.kind != "pde":
        jumps = Jumps.of(study, population)
        return jumps.rate * jumps.variance / 2
    equation, constants = study.equation(population), study.model.constants
    if not constants.keys() >= set(formula.names(equation.diffusion)):
        raise Undefined("the formula needs constant diffusion")
    for node in () if equation.per_capita else formula.walk(equation.local):
        if node.op in terms.DERIVATIVES and population.name in formula.names(node):
            cause = f"'{population.name}' moves by {node.op}() in its 'rate'"
            raise Undefined(f"{cause}, but the formula counts only its 'diffusion'")
    return float(formula.evaluate(equation.diffusion, constants))


def rises(grid: Grid, fields: Array, axis: int) -> Array:
    """From each cell to the next along x (0) or y (1); 0 through a side or the habitat's edge."""
    ahead = grid.neighbours(axis, 1)
    joined = ahead >= 0
    if grid.habitat is not None:
        joined &= grid.habitat & grid.habitat.ravel()[ahead]
    return np.where(joined, np.roll(fields, -1, -1 - axis) - fields, 0)
