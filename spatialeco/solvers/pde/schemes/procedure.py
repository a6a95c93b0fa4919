"""A step written out as operations on whole states, so that one driver can take any scheme's.

States are known by number. A procedure leaves the result in END and its slope in END_SLOPE, which
the next step takes as its START and START_SLOPE. Its dense output gives the state at a share theta
of the step from what it left behind.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

NONE = -1
# The first three pairs change places from one step to the next.
START, END, START_SLOPE, END_SLOPE, START_LOCAL, END_LOCAL, SHOWN, ERROR, WORK = range(9)
COMBINE, RECUR, LOCAL, FACTOR, SOLVE, MEASURE = range(6)
DEGREE = 4  # of dense output


class Term(NamedTuple):
    """A state times a polynomial in theta (lowest power first), and times the step if a slope."""

    state: int
    factors: Sequence[float]
    per_step: bool = False


class Operation(NamedTuple):
    """What each kind does, with F the right-hand side and J its Jacobian:

    COMBINE   slope = F(time, source), unless `source` is NONE; then out = the sum of the terms
    RECUR     the same in one loop, for the terms: slope, `source`, any state, START_SLOPE
    LOCAL     slope = F(time, source) without movement
    FACTOR    factorise 1 - gamma*step*J(time, source)
    SOLVE     divide `out` by that matrix
    MEASURE   take the size of the step's change, and of its error estimates `source` and `slope`
    """

    kind: int
    source: int = NONE
    time: float = 0.0  # as a share of the step
    slope: int = NONE
    out: int = NONE
    terms: Sequence[Term] = ()
    gamma: float = 0.0


@dataclass(frozen=True, eq=False)
class Procedure:
    """One step. It suits the steps whose product with the spectral radius of J is in `suits`."""

    operations: Sequence[Operation]
    dense: Sequence[Term]
    errors: tuple[int, int] = (ERROR, ERROR)  # the estimates for the end, and for the dense output
    suits: tuple[float, float] = (0.0, math.inf)

    @property
    def states(self) -> int:
        """How many it needs."""
        return max(WORK, *(max(each.slope, each.out) + 1 for each in self.operations))


@dataclass(frozen=True, kw_only=True, eq=False)
class EmbeddedScheme(ABC):
    """A scheme that estimates the error of each step."""

    name: str
    order: int  # the estimate shrinks as the step to one power more
    slack: float  # it may be this many times the tolerance, for the error that others then have
    error_constant: float = 0.1  # about the estimate in one step of du/dt = u of length 1
    # If the result is an order better than its estimate: error/(estimate*change), roughly.
    extrapolation: float = math.inf
    stability: float = math.inf  # the largest step times spectral radius

    def pace(self, tolerance: float) -> float:
        """About how much the densities may change in a step, where stability is no bar."""
        return min((self.slack * tolerance / self.error_constant) ** (1 / self.order), 1.0)

    def outline(self, stiffness: float, timed: bool) -> tuple[Procedure, int]:
        """Enough to tell a step's cost: a procedure, and how many more of RECUR the step has."""
        return self.procedure(stiffness, timed), 0

    @abstractmethod
    def procedure(self, stiffness: float, timed: bool) -> Procedure:
        """For this step times spectral radius, and equations that do or do not depend on t."""


def times(factor: float, state: int) -> Term:
    """A multiple of a state."""
    return Term(state, (factor,))


def stepped(factors: Iterable[float], slopes: Iterable[int]) -> list[Term]:
    """The step times a sum of slopes."""
    return [Term(k, (a,), True) for a, k in zip(factors, slopes, strict=False) if a]


# The cubic with the value and the slope of both ends.
HERMITE = (
    Term(START, (1, 0, -3, 2)),
    Term(END, (0, 0, 3, -2)),
    Term(START_SLOPE, (0, 1, -2, 1), True),
    Term(END_SLOPE, (0, 0, -1, 1), True),
)
