"""Rosenbrock pairs, implicit in the whole Jacobian J (Hairer and Wanner 1996, section IV.7).

    (1/gamma - step J) U<i> = step F(t + c step, u + sum of a U) + sum of C U + d step^2 dF/dt
    u <- u + sum of m U

Such a step can be right at its end and wrong in between, when a fast population follows a slow
forcing. So the dense output has an error estimate too: its defect at half way, divided by the same
matrix.
"""

from dataclasses import dataclass, field

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.solvers.pde.schemes.procedure import (
    COMBINE,
    END,
    END_SLOPE,
    ERROR,
    FACTOR,
    HERMITE,
    SOLVE,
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
from spatialeco.solvers.pde.schemes.rosenbrock import Rosenbrock

_INPUT, _TREND, _DEFECT, _FIRST_STAGE = range(WORK, WORK + 4)
_NUDGE = 2.0**-9  # of a step, between the three slopes that give dF/dt; less would magnify noise


def _square(rows: list[list[float]]) -> Floats:
    """The strictly lower triangular matrix with these rows after the first."""
    return np.array([row + [0.0] * (len(rows) + 1 - len(row)) for row in [[], *rows]])


@dataclass(frozen=True, kw_only=True, eq=False)
class RosenbrockPair(EmbeddedScheme):
    """Without `error` and `dense`, Simpson's rule on Hermite's cubic gives the estimate."""

    gamma: float
    a: Floats
    carried: Floats  # C
    weights: Floats  # m
    error: Floats | None = None
    dense: Floats | None = None  # for each U, the factors of theta, theta^2, ...
    _written: dict[bool, Procedure] = field(default_factory=dict, init=False)

    def procedure(self, stiffness: float, timed: bool) -> Procedure:
        """The same at any stiffness."""
        if timed not in self._written:
            self._written[timed] = self._write(timed)
        return self._written[timed]

    def _write(self, timed: bool) -> Procedure:
        gamma, stages = self.gamma, range(_FIRST_STAGE, _FIRST_STAGE + len(self.weights))
        d = np.linalg.inv(np.eye(len(stages)) / gamma - self.carried).sum(axis=1)

        def total(factors: Floats) -> list[Term]:
            return [times(f, u) for f, u in zip(factors, stages, strict=True) if f]

        operations = [Operation(FACTOR, START, gamma=gamma)]
        if timed:
            near, far = 2 / _NUDGE, -0.5 / _NUDGE
            change = [times(near, _DEFECT), times(far, _TREND), times(-near - far, START_SLOPE)]
            operations.append(Operation(COMBINE, START, _NUDGE, _DEFECT))
            operations.append(Operation(COMBINE, START, 2 * _NUDGE, _TREND, _TREND, change))
        for n, stage in enumerate(stages):
            terms = stepped([gamma, gamma * d[n] * timed], [stage if n else START_SLOPE, _TREND])
            terms += total(gamma * self.carried[n])
            if n:
                time = min(round(float(self.a[n] @ d), 12), 1)
                operations += [
                    Operation(COMBINE, out=_INPUT, terms=[*total(self.a[n]), times(1, START)]),
                    Operation(COMBINE, _INPUT, time, stage, stage, terms),
                ]
            else:
                operations.append(Operation(COMBINE, out=stage, terms=terms))
            operations.append(Operation(SOLVE, out=stage))
        operations.append(
            Operation(COMBINE, out=END, terms=[*total(self.weights), times(1, START)])
        )
        if self.error is None or self.dense is None:
            return self._by_simpson(operations)
        dense = [Term(u, (0, *row)) for u, row in zip(stages, self.dense, strict=True) if row.any()]
        powers = np.arange(1, self.dense.shape[1] + 1)
        middle = [*total(self.dense @ 0.5**powers), times(1, START)]
        defect = total(-gamma * self.dense @ (powers * 0.5 ** (powers - 1)))
        operations += [
            Operation(COMBINE, END, 1, END_SLOPE, ERROR, total(self.error)),
            Operation(COMBINE, out=_INPUT, terms=middle),
            Operation(COMBINE, _INPUT, 0.5, _DEFECT, _DEFECT, stepped([gamma], [_DEFECT]) + defect),
            Operation(SOLVE, out=_DEFECT),
        ]
        return Procedure(operations, [*dense, times(1, START)], (ERROR, _DEFECT))

    def _by_simpson(self, operations: list[Operation]) -> Procedure:
        ends = [START_SLOPE, END_SLOPE]
        middle = [*stepped([1 / 8, -1 / 8], ends), times(0.5, START), times(0.5, END)]
        error = [times(1, START), times(-1, END), *stepped([1 / 6, 1 / 6, 2 / 3], [*ends, ERROR])]
        estimate = [
            Operation(COMBINE, END, 1, END_SLOPE, _INPUT, middle),
            Operation(COMBINE, _INPUT, 0.5, ERROR, ERROR, error),
            Operation(SOLVE, out=ERROR),
        ]
        return Procedure(operations + estimate, HERMITE)


def with_jacobian(name: str, scheme: Rosenbrock) -> RosenbrockPair:
    """A W-method of order 3 at most, with the whole Jacobian in place of diffusion alone."""
    later = scheme.stages[1:]
    return RosenbrockPair(
        name=name,
        order=scheme.order,
        slack=1,
        gamma=scheme.gamma,
        a=_square([list(stage.inputs) for stage in later]) / scheme.gamma,
        carried=_square([list(stage.carried) for stage in later]) / scheme.gamma,
        weights=np.array([stage.weight for stage in scheme.stages]) / scheme.gamma,
    )


def _rodas4() -> RosenbrockPair:
    """RODAS of Hairer and Wanner (1996): order 4, L-stable, and never negative in a decay."""
    fifth = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
    a = [
        [1.544],
        [0.9466785280815826, 0.2557011698983284],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817],
        fifth,
        [*fifth, 1],
    ]
    carried = [
        [-5.6688],
        [-2.430093356833875, -0.2063599157091915],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136],
    ]
    carried[-1].append(-6.058818238834054)
    weights = np.array([*fifth, 1, 1])
    # The dense output adds theta (1 - theta) (bow + theta skew) to a straight line.
    bow = [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823]
    skew = [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386]
    bows, skews = np.array([[*bow, 1.025137723295662, 0], [*skew, -6.594389125716872, 0]])
    return RosenbrockPair(
        name="rodas4",
        order=3,
        slack=20,
        error_constant=3e-3,
        extrapolation=0.2,
        gamma=0.25,
        a=_square(a),
        carried=_square(carried),
        weights=weights,
        error=np.eye(6)[-1],
        dense=np.column_stack([weights + bows, skews - bows, -skews]),
    )


def _ros34pw2() -> RosenbrockPair:
    """Of Rang and Angermann (2005): L-stable, and of order 3 even if J is only approximate."""
    gamma = 0.435866521508459
    alpha = _square([[0.87173304301691801], [0.84457060015369423, -0.11299064236484185], [0, 0, 1]])
    last = [0.24212380706095346, -1.2232505839045147, 0.54526025533510214]
    gammas = _square([[-0.87173304301691801], [-0.90338057013044082, 0.054180672388095326], last])
    gammas += gamma * np.eye(4)
    b = (alpha + gammas)[-1]
    lower = np.array([0.37810903145369372, -0.096042292212423178, 0.5, 0.2179332607542295])
    # Weights for a share theta of the step: second order for any J, and in the stiff limit.
    c = alpha.sum(axis=1)
    conditions = [np.ones(4), c, gammas.sum(axis=1), np.linalg.solve(alpha + gammas, c**2)]
    dense = np.linalg.solve(np.array(conditions), np.array([[1, 0], [0, 0.5], [0, 0], [0, 1]]))
    inverse = np.linalg.inv(gammas)
    return RosenbrockPair(
        name="ros34pw2",
        order=2,
        slack=20,
        error_constant=0.03,
        extrapolation=1,
        gamma=gamma,
        a=np.tril(alpha @ inverse, -1),
        carried=np.tril(-inverse, -1),
        weights=b @ inverse,
        error=(b - lower) @ inverse,
        dense=inverse.T @ dense,
    )


RODAS4, ROS34PW2 = _rodas4(), _ros34pw2()
