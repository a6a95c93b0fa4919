"""Crank-Nicolson: diffusion implicit, all other terms explicit, second order overall.

With F the whole right-hand side, A the diffusion operator and S = (1 - step A/2)^-1,

    k1 = S step F(t, u)
    k2 = S (step F(t + step, u + k1) - 2 k1)
    u <- u + 3 k1/2 + k2/2

This is the two-stage Rosenbrock W-method of Verwer et al. (1999) with gamma = 1/2. For diffusion
alone on a line it is exactly Crank-Nicolson. It is second order for any A, so in 2D S can be one
tridiagonal solve along x and one along y. Each solve conserves totals between closed sides.
"""

from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.jit.cache import compiled
from spatialeco.jit.maths import TINY
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.kernel import Method
from spatialeco.solvers.pde.rows import PAD
from spatialeco.solvers.pde.whole import WholeStepper, first_cell, take_stage, unpack_model


@compiled
def _slope(
    plan: Array, ghosts: Array, here: int, base: int, out: int, step: float, t: float
) -> int:
    grids = (here, base, base, base, out)
    return take_stage(plan[11], grids, unpack_model(plan, ghosts), step, t)


@compiled
def _solve(values: Array, lower: Array, ratio: Array, inverse: Array) -> None:
    """The Thomas algorithm along axis 0, for all columns at once."""
    length, lines = values.shape
    for i in range(length):
        for j in range(lines):
            before = lower[i, j] * values[i - 1, j] if i else 0.0
            values[i, j] = (values[i, j] - before) * inverse[i, j]
    for i in range(length - 2, -1, -1):
        for j in range(lines):
            values[i, j] -= ratio[i, j] * values[i + 1, j]


@compiled
def _factorise(lower: Array, diagonal: Array, upper: Array) -> tuple[Array, Array]:
    ratio, inverse = np.zeros(diagonal.shape), np.zeros(diagonal.shape)
    for i in range(diagonal.shape[0]):
        for j in range(diagonal.shape[1]):
            inverse[i, j] = 1 / (diagonal[i, j] - (lower[i, j] * ratio[i - 1, j] if i else 0.0))
            ratio[i, j] = upper[i, j] * inverse[i, j]
    return ratio, inverse


class _Lines:
    """Solves (1 - A) x = b along axis 0. A ring's seam is one rank-one (Sherman-Morrison) term."""

    def __init__(self, behind: Array, ahead: Array, lost: Array) -> None:
        diagonal = 1 + behind + ahead + lost
        self._seam = behind[0].copy()
        diagonal[0] -= self._seam
        diagonal[-1] -= self._seam
        self._lower = np.ascontiguousarray(-behind)
        self._factors = _factorise(self._lower, np.ascontiguousarray(diagonal), -ahead.copy())
        self._response = np.zeros(diagonal.shape)
        self._response[0] += 1
        self._response[-1] -= 1
        _solve(self._response, self._lower, *self._factors)
        self._response *= self._seam / (1 + self._seam * (self._response[0] - self._response[-1]))

    def solve(self, values: Array) -> None:
        lines = np.ascontiguousarray(values)
        _solve(lines, self._lower, *self._factors)
        if self._seam.any():
            lines -= self._response * (lines[0] - lines[-1])
        values[...] = lines


class ImplicitStepper(WholeStepper):
    def __init__(self, grid: Discretisation, method: Method, threads: int) -> None:
        super().__init__(grid, method, threads)
        self._k1, self._k2, self._zero = self.new_state(), self.new_state(), self.new_state()
        self._solvers: dict[float, list[tuple[int, int, _Lines]]] = {}
        self._signed = np.array([label not in grid.non_negative for label in grid.populations])

    def _cells(self, grid: Array) -> Array:
        return grid[1:-1, :, PAD : PAD + self.cells]

    def _lines(self, step: float) -> list[tuple[int, int, _Lines]]:
        """(population, axis, solver) for each diffusion that depends on position alone."""
        if step not in self._solvers:
            self._solvers = dict(list(self._solvers.items())[:1])  # short steps are seldom reused
            self._solvers[step] = found = []
            for k, population in enumerate(self.grid.spec.model.populations):
                diffusion = self.grid.spec.model.diffusion(population)
                if diffusion is not formula.ZERO and self.grid.is_static(diffusion):
                    for axis in range(len(self.grid.spacing)):
                        rates = self.grid.exchange_rates(population.name, diffusion, axis)
                        found.append(
                            (k, axis, _Lines(*(self._along(r * step / 2, axis) for r in rates)))
                        )
        return self._solvers[step]

    def _along(self, values: Any, axis: int) -> Array:
        values = np.broadcast_to(values, (self.rows, self.cells))
        return values if axis == 1 else values.T

    def _stage(self, here: Array, base: Array, out: Array, step: float, t: float) -> None:
        addresses = first_cell(here), first_cell(base), first_cell(out)
        _slope(self.plan, self.all_ghosts, *addresses, step, t)
        for k, axis, lines in self._lines(step):
            values = self._cells(out)[:, k]
            lines.solve(values if axis == 1 else values.T)

    def _run(self, state: Array, origin: float, first: int, count: int, step: float) -> int:
        u, k1, k2, trial = map(self._cells, (state, self._k1, self._k2, self.work[0]))
        with np.errstate(all="ignore"):
            for n in range(first, first + count):
                self._stage(state, self._zero, self._k1, step, origin + n * step)
                np.add(u, k1, out=trial)
                np.multiply(k1, -2, out=k2)
                self._stage(self.work[0], self._k2, self._k2, step, origin + (n + 1) * step)
                self._non_local.raise_any_error()
                u += 1.5 * k1 + 0.5 * k2
                u[abs(u) < TINY] = 0.0
                lowest = u.min(axis=(0, 2))
                if not (np.isfinite(u).all() and (self._signed | (lowest >= 0)).all()):
                    return n - first
        return count
