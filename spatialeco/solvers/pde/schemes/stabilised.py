"""Stabilised explicit schemes of second order, whose work grows as the root of the stiffness.

A step of s stages multiplies a mode that decays at a rate -z/step by

    a + b P(w0 + w1 z)

with P a polynomial of degree s that stays between -1 and 1 while its argument does. The stages
follow P's three-term recurrence, all with the same a, so that each reads one state fewer than those
of Sommeijer, Shampine and Verwer (1998), whose error estimate this has.

Their RKC has Chebyshev's polynomials, and is stable down to z = -0.65 s^2. RKG2 (Skaras,
Saxton, Meyer and Aslam 2021) has Gegenbauer's with parameter 3/2, and reaches only -s^2/3; but it
damps better, and under constant diffusion on a line or a plane it gives no cell a negative weight.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from spatialeco.solvers.pde.schemes.procedure import (
    COMBINE,
    END,
    END_SLOPE,
    ERROR,
    HERMITE,
    RECUR,
    START,
    START_SLOPE,
    WORK,
    EmbeddedScheme,
    Operation,
    Procedure,
    Term,
    stepped,
    times,
)

MOST_STAGES = 600  # round-off grows with their square


def _short(value: float) -> float:
    """With few enough bits that sums of such are exact, so that totals do not drift."""
    return round(value * 2**48) / 2**48


@dataclass(frozen=True, kw_only=True, eq=False)
class Stabilised(EmbeddedScheme):
    """A family of schemes. Numbers of stages are about 6% apart, so that few are written out."""

    recurrence: Callable[[int], tuple[float, float]]  # (p, q) in P<j> = p x P<j-1> - q P<j-2>
    damping: float  # w0 = 1 + damping/s^2
    reach: Callable[[int], float]  # the largest -z for a number of stages

    def procedure(self, stiffness: float, timed: bool) -> Procedure:
        """The one with the fewest stages that is stable."""
        return _procedure(self, *self._stages(stiffness))

    def outline(self, stiffness: float, timed: bool) -> tuple[Procedure, int]:
        """Without writing out hundreds of stages."""
        return _procedure(self, 1, 2), self._stages(stiffness)[1] - 2

    def _stages(self, stiffness: float) -> tuple[int, int]:
        """The numbers of stages just below and just above those that are needed."""
        fewer, stages = 1, 2
        while self.reach(stages) < stiffness and stages < MOST_STAGES:
            fewer, stages = stages, min(stages + 1 + stages // 16, MOST_STAGES)
        return fewer, stages


@cache
def _procedure(scheme: Stabilised, fewer: int, stages: int) -> Procedure:
    w0, first = 1 + scheme.damping / stages**2, scheme.recurrence(1)[0]
    value, slope, bend = [1.0, first * w0], [0.0, first], [0.0, 0.0]  # P, P' and P'' at w0
    for j in range(2, stages + 1):
        p, q = scheme.recurrence(j)
        bend.append(p * (2 * slope[-1] + w0 * bend[-1]) - q * bend[-2])
        slope.append(p * (value[-1] + w0 * slope[-1]) - q * slope[-2])
        value.append(p * w0 * value[-1] - q * value[-2])
    w1 = slope[-1] / bend[-1]
    a = 1 - value[-1] * bend[-1] / slope[-1] ** 2
    states = [START, *(WORK + j % 2 for j in range(1, stages)), END]
    terms = [*stepped([(1 - a) * w1 / w0], [START_SLOPE]), times(1, START)]
    operations = [Operation(COMBINE, out=states[1], terms=terms)]
    for j in range(2, stages + 1):
        mu = _short(scheme.recurrence(j)[0] * w0 * value[j - 1] / value[j])
        weight, time = mu * w1 / w0, (1 - a) * w1 * slope[j - 1] / value[j - 1]
        terms = [Term(states[j], (weight,), True), times(mu, states[j - 1])]
        terms += [times(1 - mu, states[j - 2]), Term(START_SLOPE, (-a * weight,), True)]
        kind = RECUR if j < stages else COMBINE
        operations.append(Operation(kind, states[j - 1], time, states[j], states[j], terms))
    error = [times(0.8, START), times(-0.8, END), *stepped([0.4, 0.4], [START_SLOPE, END_SLOPE])]
    operations.append(Operation(COMBINE, END, 1, END_SLOPE, ERROR, error))
    return Procedure(operations, HERMITE, suits=(scheme.reach(fewer), scheme.reach(stages)))


def _family(
    name: str,
    recurrence: Callable[[int], tuple[float, float]],
    damping: float,
    reach: Callable[[int], float],
) -> Stabilised:
    return Stabilised(
        name=name,
        order=2,
        slack=4,
        error_constant=0.07,
        stability=reach(MOST_STAGES),
        recurrence=recurrence,
        damping=damping,
        reach=reach,
    )


RKC = _family("rkc", lambda j: (min(j, 2), 1), 2 / 13, lambda s: 0.653 * (s**2 - 1))
RKG2 = _family("rkg2", lambda j: (2 + 1 / j, 1 + 1 / j), 0, lambda s: (s - 1) * (s + 4) / 3)
