"""The second-order Runge-Kutta-Gegenbauer scheme, RKG2 (Skaras, Saxton, Meyer and Aslam 2021).

A step of s stages multiplies a mode that decays at a rate -z/step by

    a + b C(1 + w z),        w = 6 / ((s - 1)(s + 4))

with C the Gegenbauer polynomial of degree s and parameter 3/2. That is stable down to z = -2/w, so
the work grows with only the square root of the stiffness. Chebyshev's polynomials would need 30%
fewer stages, but these damp better, and under constant diffusion on a line or a plane they give no
cell a negative weight. The error estimate is that of Sommeijer, Shampine and Verwer (1998).
"""

import math
from dataclasses import dataclass
from functools import cache

from spatialeco.solvers.pde.schemes.procedure import (
    COMBINE,
    END,
    END_SLOPE,
    ERROR,
    HERMITE,
    START,
    START_SLOPE,
    WORK,
    EmbeddedScheme,
    Operation,
    Procedure,
    stepped,
    times,
)

MOST_STAGES = 600  # round-off grows with their square


def _reach(stages: int) -> float:
    return (stages - 1) * (stages + 4) / 3


def _b(j: int) -> float:
    return (1.0, 1 / 3)[j] if j < 2 else 4 * (j - 1) * (j + 4) / (3 * math.prod(range(j, j + 4)))


def _short(value: float) -> float:
    """With few enough bits that sums of such are exact, so that totals do not drift."""
    return round(value * 2**48) / 2**48


@cache
def _procedure(fewer: int, stages: int) -> Procedure:
    w = 2 / _reach(stages)
    states = [START, *(WORK + j % 3 for j in range(1, stages)), END]
    first = [*stepped([w], [START_SLOPE]), times(1, START)]
    operations = [Operation(COMBINE, out=states[1], terms=first)]
    for j in range(2, stages + 1):
        mu = _short((2 * j + 1) / j * _b(j) / _b(j - 1))
        nu = _short(-(j + 1) / j * _b(j) / _b(j - 2))
        a = 1 - _b(j - 1) * j * (j + 1) / 2
        terms = stepped([mu * w, -a * mu * w], [states[j], START_SLOPE])
        terms += [times(1 - mu - nu, START), times(nu, states[j - 2]), times(mu, states[j - 1])]
        time = w if j == 2 else _reach(j - 1) / _reach(stages)
        operations.append(Operation(COMBINE, states[j - 1], time, states[j], states[j], terms))
    error = [times(0.8, START), times(-0.8, END), *stepped([0.4, 0.4], [START_SLOPE, END_SLOPE])]
    operations.append(Operation(COMBINE, END, 1, END_SLOPE, ERROR, error))
    return Procedure(operations, HERMITE, suits=(_reach(fewer), _reach(stages)))


@dataclass(frozen=True, kw_only=True)
class Gegenbauer(EmbeddedScheme):
    """A family of schemes. Numbers of stages are about 6% apart, so that few are written out."""

    def procedure(self, stiffness: float, timed: bool) -> Procedure:
        """The one with the fewest stages that is stable."""
        fewer, stages = 1, 2
        while _reach(stages) < stiffness and stages < MOST_STAGES:
            fewer, stages = stages, min(stages + 1 + stages // 16, MOST_STAGES)
        return _procedure(fewer, stages)


RKG2 = Gegenbauer(
    name="rkg2", order=2, slack=10, error_constant=0.07, stability=_reach(MOST_STAGES)
)
