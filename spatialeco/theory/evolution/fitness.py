"""What the search for singular strategies asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.numerics.eigenvalues import ranked_eigenvalues
from spatialeco.theory.findings import Array, Findings


@dataclass(frozen=True)
class Resident:
    """A resident population at its equilibrium."""

    fitness: Callable[[Floats], Floats]  # of each of some mutants; may be infinite
    state: dict[str, float] = field(default_factory=dict)
    unit: float = 1.0  # what tolerances on fitness are relative to; for a growth rate, a rate


class Balance(Findings):
    """The equation for the resident's state, whose solution is where `produced` meets `assumed`."""

    name: str
    assumed: Array
    produced: Array


class InvasionFitness(ABC):
    """The fitness of rare mutants among residents: a multiplier, or with `neutral` 0 a rate."""

    neutral = 1.0
    can_die_out = True

    def viability(self, strategy: float) -> float:
        """Above 0 where a resident with this strategy persists."""
        return 1.0

    @abstractmethod
    def settled(self, strategy: float) -> Resident:
        """The equilibrium of a viable resident."""

    def resident(self, strategy: float) -> Resident | None:
        """None if it dies out."""
        return self.settled(strategy) if self.viability(strategy) > 0 else None

    def balance(self, strategy: float) -> Balance | None:
        """For a model whose viable resident solves an equation in one unknown."""
        return None


def leading_eigenvalues(matrices: Floats, *, rates: bool = False) -> Floats:
    """Each matrix's spectral radius; for `rates`, its largest real part. NaN unless finite."""
    finite = np.isfinite(matrices).all(axis=(1, 2))
    values, leading = ranked_eigenvalues(matrices[finite]), np.full(len(matrices), np.nan)
    leading[finite] = (values.real if rates else np.abs(values)).max(axis=1)
    return leading
