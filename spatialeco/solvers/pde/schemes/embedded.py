"""Explicit Runge-Kutta pairs, in Butcher's form. With k<i> = F(t + c<i> step, u + step sum of a k),

    u <- u + step sum of b k        and        error = step sum of e k

where the last k is the slope at the result, and serves the next step too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialeco.solvers.pde.schemes.procedure import (
    COMBINE,
    END,
    END_SLOPE,
    ERROR,
    HERMITE,
    NONE,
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
from spatialeco.solvers.pde.schemes.runge_kutta import RungeKutta

_Row = tuple[float, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class ExplicitPair(EmbeddedScheme):
    """Dense output is Hermite's cubic, plus theta^2 (1 - theta)^2 step times `bulge` of the k."""

    rows: tuple[_Row, ...]  # a for each stage after the first, and then b
    error: _Row
    bulge: _Row = ()

    def procedure(self, stiffness: float, timed: bool) -> Procedure:
        """The same at any stiffness."""
        return self._procedure

    @cached_property
    def _procedure(self) -> Procedure:
        """Each stage's input is made while the slope before it is still in the cache."""
        count = len(self.rows)
        slopes = [START_SLOPE, *range(WORK + 2, WORK + 1 + count), END_SLOPE]
        operations, source, time = [], NONE, 0.0
        for n, row in enumerate(self.rows):
            out = END if n == count - 1 else WORK + n % 2
            terms = [*stepped(row, slopes), times(1, START)]
            operations.append(Operation(COMBINE, source, time, slopes[n], out, terms))
            source, time = out, min(sum(row), 1.0)
        operations.append(Operation(COMBINE, END, 1, END_SLOPE, ERROR, stepped(self.error, slopes)))
        bulge = [
            Term(k, (0, 0, d, -2 * d, d), True) for k, d in zip(slopes, self.bulge, strict=False)
        ]
        return Procedure(operations, [*bulge, *HERMITE])


def as_written(name: str, scheme: RungeKutta) -> ExplicitPair:
    """The scheme's own steps. The estimate, against the trapezoidal rule, suits Euler's alone."""
    rows = scheme.butcher_rows()
    error = np.append(rows[-1], -0.5) - 0.5 * np.eye(len(rows) + 1)[0]
    return ExplicitPair(
        name=name, order=1, slack=3, stability=scheme.stability, rows=rows, error=(*error,)
    )


def with_estimate(name: str, scheme: RungeKutta) -> ExplicitPair:
    """Any scheme as a pair, by step doubling: two half steps, held against a whole one."""
    if scheme.order == 1:
        return as_written(name, scheme)
    given = scheme.butcher_rows()
    count = len(given)
    size = 3 * count
    # The slopes of the whole step, of the first half and of the second. Two share the first.
    whole, first, second = (
        np.eye(size)[list(slopes)]
        for slopes in (
            range(count),
            [0, *range(count, 2 * count - 1)],
            range(2 * count - 1, size - 1),
        )
    )
    once = [np.array(row) @ whole[: len(row)] for row in given]
    half = [np.array(row) @ first[: len(row)] / 2 for row in given]
    twice = [half[-1] + np.array(row) @ second[: len(row)] / 2 for row in given]
    ends = np.eye(size)[0] - np.eye(size)[-1]
    return ExplicitPair(
        name=name,
        order=scheme.order,
        slack=1,
        stability=2 * scheme.stability,
        rows=tuple((*row,) for row in (*once[:-1], *half, *twice)),
        error=(*(twice[-1] - once[-1]) / (2**scheme.order - 1),),
        bulge=(*16 * (half[-1] - twice[-1] / 2 - ends / 8),),  # through the state at half way
    )


# The pair of orders 5 and 4 of Dormand and Prince (1980), with Shampine's (1986) dense output.
DORMAND_PRINCE = ExplicitPair(
    name="dormand_prince",
    order=4,
    slack=0.5,
    error_constant=8e-4,
    extrapolation=1,
    stability=3.3,
    rows=(
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    ),
    error=(71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40),
    bulge=(
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ),
)
