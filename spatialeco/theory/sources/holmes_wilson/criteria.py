"""When a global disperser persists beside a species that displaces it (Holmes and Wilson 1998).

S is the superior species' density. The inferior one has birth rate c and death rate d.
"""

import math
from dataclasses import dataclass

import numpy as np

from spatialeco.model import Model
from spatialeco.numerics.bracketing import root
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.spec.kinds.automaton_hierarchy import Hierarchy
from spatialeco.spec.theory.occupancy import PatchModelOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings
from spatialeco.theory.occupancy.closures import UNIFORM_LATTICES


class PatchModel(Findings):
    """The densities if all offspring were global, and the birth rate that the inferior needs."""

    superior: float
    inferior: float
    threshold: float
    persists: bool
    criterion: int  # the number of the paper's inequality


def annual_density(births: float, room: float) -> float:
    """The solution of I = (1 - S)(1 - exp(-c I)), where `room` is 1 - S."""
    if births * room <= 1 + 1e-12:
        return 0.0
    return root(lambda i: -room * math.expm1(-births * i) / i - 1, 1e-300, 1.0)


def _perennial_density(births: float, death: float) -> float:
    """The steady state of eq 4, in which colonists make up for deaths."""
    if births <= death * (1 + 1e-12):
        return 0.0

    def balance(s: float) -> float:
        return -(1 - (1 - death) * s) * math.expm1(-births * s) / s - death

    return 1.0 if balance(1.0) >= 0 else root(balance, 1e-300, 1.0)


def _loss(rivals: Hierarchy, colonisation: float, density: float) -> float:
    """The inferior's rate of loss in eq 8, where the superior colonises at this rate."""
    death = rivals.inferior.death
    return death + colonisation * density * math.exp(-death * rivals.delay)


def patch_threshold(rivals: Hierarchy) -> tuple[float, float]:
    """S, and the lowest c that persists, if the superior's offspring were global too."""
    births, death = rivals.superior.birth, rivals.superior.death
    if rivals.synchronous:
        density = _perennial_density(births, death)
        return density, 1 / (1 - density) if density < 1 else math.inf
    density = 1 - death / births if births > death else 0.0
    return density, _loss(rivals, births, density) / (1 - density)


@entry(PatchModel, UNIFORM_LATTICES)
def patch_model(model: Model[AutomatonSpec], options: PatchModelOptions) -> PatchModel:
    """Eq 1 with criterion 2; with a delay, eq 8; in generations, eq 4 with criterion 5."""
    rivals = model.spec.hierarchy()
    density, threshold = patch_threshold(rivals)
    births = rivals.inferior.birth
    inferior = (1 - density) * (1 - threshold / births) if births > threshold else 0.0
    return PatchModel(
        superior=density,
        inferior=annual_density(births, 1 - density) if rivals.synchronous else inferior,
        threshold=threshold,
        persists=births > threshold,
        criterion=5 if rivals.synchronous else 9 if rivals.delay else 2,
    )


def lattice_criterion(rivals: Hierarchy, density: float) -> float:
    """Criterion 3, 6 or 9: the lowest c that persists, from the lattice's S."""
    if density >= 1:
        return math.inf
    if rivals.synchronous:
        return 1 / (1 - density)
    return _loss(rivals, rivals.superior.death / (1 - density), density) / (1 - density)


@dataclass(frozen=True)
class Vacancies:
    """The sites without the superior species, by the time A since it last held them.

    The inferior's offspring fall evenly, and each stays until it dies or the superior comes. So
    its dynamics depend on the lattice only through W(k), the mean over all sites of
    (1 - exp(-k A))/k, in which the superior's own sites count as 0.
    """

    rivals: Hierarchy
    shares: Array  # of all sites, in each bin of `Hierarchy.age_edges`
    ages: Array

    @classmethod
    def of(cls, rivals: Hierarchy, shares: Array) -> "Vacancies":
        """From the recorded shares, with each bin at its geometric middle."""
        edges = rivals.age_edges()
        return cls(rivals, shares, np.sqrt(edges[1:] * edges[:-1]))

    def weights(self, k: float, growth: float = 0.0) -> Array:
        """By age, the inferiors present for each offspring that falls in unit time.

        Holders number W(k). The superior takes them at the rate 1 - S - k W(k), after which each
        lodges until the delay is over or the site dies.
        """
        holders = _span(k, self.ages)
        lodging = _span(self.rivals.superior.death + growth, np.array(self.rivals.delay))
        return holders + (1 - k * holders) * lodging

    def _present(self, k: float, growth: float = 0.0) -> float:
        return float(self.shares @ self.weights(k, growth))

    def threshold(self) -> float:
        """1/W(d): the c at which a rare inferior just replaces itself."""
        present = self._present(self.rivals.inferior.death)
        return 1 / present if present else math.inf

    def growth_rate(self) -> float | None:
        """The g for which c W(d + g) = 1, or None if it is below -d."""
        births, death = self.rivals.inferior.birth, self.rivals.inferior.death
        if births * self._present(0.0, -death) <= 1:
            return None
        return root(lambda g: births * self._present(death + g, g) - 1, -death, births + death)

    def density(self) -> float:
        """The I for which c W(d + c I) = 1, or 0."""
        births, death = self.rivals.inferior.birth, self.rivals.inferior.death
        if births <= self.threshold():
            return 0.0
        return root(lambda i: births * self._present(death + births * i) - 1, 0.0, 2.0)


def _span(rate: float, times: Array) -> Array:
    """The integral of exp(-rate t) from 0 to each time."""
    with np.errstate(over="ignore"):
        return np.minimum(-np.expm1(-rate * times) / rate, 1e100) if rate else times
