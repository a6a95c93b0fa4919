"""Explicit Runge-Kutta schemes, in the form of Shu and Osher. From u0, stage n gives

    u<n+1> = start(u0, ..., u<n>) + weight * step * F(t + time*step, u<n>)

and the last gives the step's result. No slope is stored, so a stage is one pass over the cells.
An earlier slope is a difference of two stages, so any Butcher tableau with no zero just below its
diagonal can be written in this way.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.numerics import Array
from spatialeco.solvers.pde.schemes.base import Scheme


class ExplicitStage(NamedTuple):
    """One row of the tableau."""

    start: str  # a weighted mean of u0, u1, ..., arranged so that a steady state stays exact
    weight: float

    def shares(self, count: int) -> list[float]:
        """What the start takes of each of the first `count` stages."""
        tree, stages = formula.parse(self.start), range(count)
        units = ({f"u{n}": float(n == chosen) for n in stages} for chosen in stages)
        return [float(formula.evaluate(tree, unit)) for unit in units]


@dataclass(frozen=True, kw_only=True)
class RungeKutta(Scheme):
    """An explicit scheme with any number of stages."""

    stages: tuple[ExplicitStage, ...]

    @cached_property
    def _rows(self) -> list[tuple[list[float], float]]:
        return [(stage.shares(n + 1), stage.weight) for n, stage in enumerate(self.stages)]

    @cached_property
    def times(self) -> tuple[float, ...]:
        """What the stages make of dt/dt = 1."""
        times = [0.0]
        for shares, weight in self._rows[:-1]:
            times.append(sum(a * t for a, t in zip(shares, times, strict=True)) + weight)
        return tuple(times)

    def butcher_rows(self) -> tuple[tuple[float, ...], ...]:
        """What each later stage, and then the result, takes of the slopes before it."""
        rows = [np.zeros(len(self.stages))]
        for n, (shares, weight) in enumerate(self._rows):
            rows.append(np.array(shares) @ rows + weight * np.eye(len(self.stages))[n])
        return tuple((*row[:n].tolist(),) for n, row in enumerate(rows) if n)

    def increment(self, whole: Array, diffusion: Array) -> Array:
        """The stages, applied to the identity."""
        changes = [0 * whole]
        for shares, weight in self._rows:
            start = sum(a * change for a, change in zip(shares, changes, strict=True))
            changes.append(start + weight * (whole + whole @ changes[-1]))
        return changes[-1]


EULER = RungeKutta(stages=(ExplicitStage("u0", 1),), order=1, stability=2.0)
HEUN = RungeKutta(
    stages=(ExplicitStage("u0", 1), ExplicitStage("0.5*(u0 + u1)", 0.5)),
    order=2,
    stability=2.0,
)
RK4 = RungeKutta(
    stages=(
        ExplicitStage("u0", 0.5),
        ExplicitStage("u0", 0.5),
        ExplicitStage("u0", 1),
        ExplicitStage("u0 + (u1 - u0 + 2*(u2 - u0) + (u3 - u0))/3", 1 / 6),
    ),
    order=4,
    stability=2.785,
)
