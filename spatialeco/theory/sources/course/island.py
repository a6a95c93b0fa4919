"""Hamilton and May's model of dispersal, with several adults to a patch or with finite broods.

In both, d is the resident's chance of dispersing, y the mutant's, and s a disperser's survival.
"""

import math

import numpy as np
from scipy.special import exprel

from spatialeco.numerics import Floats
from spatialeco.numerics.bracketing import root
from spatialeco.theory.evolution.fitness import (
    Balance,
    InvasionFitness,
    Resident,
    leading_eigenvalues,
)


class Island(InvasionFitness):
    """K adults to a patch, and infinite broods.

    Fitness is the leading eigenvalue of the matrix that projects the numbers of patches with
    j = 1..K mutants. Each of the K places in such a patch goes to a mutant with chance
    j (1 - y)/[j (1 - y) + (K - j)(1 - d) + K s d], and its emigrants found j s y/(1 - d + s d)
    patches with one mutant.
    """

    can_die_out = False

    def __init__(self, adults: int, survival: float) -> None:
        self._adults, self._survival = adults, survival
        self._ways = np.array([float(math.comb(adults, i + 1)) for i in range(adults)])[:, None]

    def settled(self, strategy: float) -> Resident:
        """Every patch is full, so there is nothing to solve."""
        k, s, d = self._adults, self._survival, strategy
        j = np.arange(1, k + 1)
        i = j[:, None]

        def fitness(mutants: Floats) -> Floats:
            y = mutants[:, None, None]
            own, rivals = j * (1 - y), (k - j) * (1 - d) + k * s * d
            wins = own / np.maximum(own + rivals, 1e-300)  # a patch that all have left is lost
            matrices = self._ways * wins**i * (1 - wins) ** (k - i)
            matrices[:, :1] += j * s * y / (1 - d + s * d)
            return leading_eigenvalues(matrices)

        return Resident(fitness)


class FiniteFecundity(InvasionFitness):
    """One adult to a site, Poisson broods of mean F, and survival sigma until breeding.

    The share z of sites with a breeder solves z = sigma (1 - [1 - z + z exp(-(1 - d) F)] exp(-I)),
    where I = z F d s immigrants reach each site. With phi(u) = (1 - exp(-u))/u, fitness is
    sigma F {(1 - y) phi(F (1 - y) + I) + s y [z phi(F (1 - d) + I) + (1 - z) phi(I)]}.
    """

    def __init__(self, brood: float, survival: float, adult_survival: float) -> None:
        self._brood, self._survival, self._adult_survival = brood, survival, adult_survival

    def _renewal(self, d: float, z: Floats | float) -> Floats:
        """Next year's breeders for each of this year's: the equation for z, divided by z."""
        arrivals = self._brood * d * self._survival
        kept = -math.expm1(-(1 - d) * self._brood)
        colonised = arrivals * exprel(-z * arrivals)
        return self._adult_survival * (colonised + kept * np.exp(-z * arrivals))

    def viability(self, strategy: float) -> float:
        """Above 0 if a rare resident more than replaces itself."""
        return float(self._renewal(strategy, 0.0)) - 1

    def settled(self, strategy: float) -> Resident:
        """The resident at its share z of the sites."""
        f, s, d = self._brood, self._survival, strategy
        z = 1.0  # where rounding hides the few empty sites
        if self._renewal(d, z) < 1:
            z = root(lambda z: float(self._renewal(d, z)) - 1, 0, 1, 1e-17)
        immigrants = z * f * d * s
        abroad = z * exprel(-f * (1 - d) - immigrants) + (1 - z) * exprel(-immigrants)

        def fitness(y: Floats) -> Floats:
            at_home = exprel(-f * (1 - y) - immigrants)
            return self._adult_survival * f * ((1 - y) * at_home + s * y * abroad)

        return Resident(fitness, {"occupancy": z})

    def balance(self, strategy: float) -> Balance:
        """This year's share of occupied sites, against next year's."""
        z = np.linspace(0, 1, 101)
        return Balance(name="occupancy", assumed=z, produced=z * self._renewal(strategy, z))
