"""What the search for singular strategies asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from spatialeco.theory.findings import Array, Findings

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Resident:
    """A resident population at its equilibrium."""

    fitness: Callable[[Floats], Floats]  # of each of some mutants; may be infinite
    state: dict[str, float] = field(default_factory=dict)


class Balance(Findings):
    """The equation for the resident's state, whose solution is where `produced` meets `assumed`."""

    name: str
    assumed: Array
    produced: Array


class Fitness(ABC):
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


def mean_decay(u: Floats | float) -> Floats:
    """(1 - exp(-u))/u for u >= 0, which is 1 at 0.

    It is also the mean of 1/(1 + k) for a Poisson number k of rivals with mean u.
    """
    u = np.maximum(u, 1e-300)
    return -np.expm1(-u) / u
