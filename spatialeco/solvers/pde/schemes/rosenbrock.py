"""Rosenbrock W-methods: diffusion implicit, and all other terms explicit.

With F the whole right-hand side, A the diffusion operator and S = (1 - gamma step A)^-1,

    k<n> = S (step F(t + time*step, u + sum of inputs*k) + sum of carried*k)
    u <- u + sum of weight*k

A W-method keeps its order for any A, so in 2D S can be one tridiagonal solve along x and one
along y. Each solve conserves totals between closed sides.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialeco.numerics import Array
from spatialeco.solvers.pde.schemes.base import Scheme


class ImplicitStage(NamedTuple):
    """One row of the tableau. `inputs` and `carried` have a number for each earlier stage."""

    time: float
    inputs: tuple[float, ...]
    carried: tuple[float, ...]
    weight: float


@dataclass(frozen=True, kw_only=True)
class Rosenbrock(Scheme):
    """A linearly implicit scheme with any number of stages."""

    implicit_diffusion = True
    gamma: float
    stages: tuple[ImplicitStage, ...]

    @property
    def times(self) -> tuple[float, ...]:
        """As the tableau gives them."""
        return tuple(stage.time for stage in self.stages)

    def increment(self, whole: Array, diffusion: Array) -> Array:
        """The stages, applied to the identity."""
        implicit = np.eye(whole.shape[-1]) - self.gamma * diffusion
        ks: list[Array] = []
        for stage in self.stages:
            earlier = zip(stage.inputs, stage.carried, ks, strict=True)
            ks.append(
                np.linalg.solve(
                    implicit, sum((a * whole @ k + c * k for a, c, k in earlier), whole)
                )
            )
        return np.sum([stage.weight * k for stage, k in zip(self.stages, ks, strict=True)], axis=0)


# ROS2 of Verwer et al. (1999). For diffusion alone on a line, this gamma makes it Crank-Nicolson.
CRANK_NICOLSON = Rosenbrock(
    gamma=0.5,
    stages=(ImplicitStage(0, (), (), 1.5), ImplicitStage(1, (1,), (-2,), 0.5)),
    order=2,
    stability=2.0,
)
