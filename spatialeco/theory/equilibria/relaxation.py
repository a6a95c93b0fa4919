"""Solving F(u) = 0 on a grid, for the state that is non-negative and that no absentee can invade.

Newton's method alone falls onto the empty state, onto negative densities, or onto states with
holes. So we solve F(u) + supply*(start - u) = 0: a trickle of immigrants keeps every density
positive. Each solution is reached by implicit time steps that lengthen into Newton's steps, and
the supply is then cut, until it is negligible. What lived on it alone is set to exactly 0.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from spatialeco.model.grid_equations import GridEquations
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.sparse import shifted, solver

# Shares of a population's own rate of turnover. Only a close call takes it below _SMALL_SUPPLY.
_FIRST_SUPPLY, _SMALL_SUPPLY, _LAST_SUPPLY = 1e-3, 1e-7, 1e-14
_MOST_STEPS = 600  # under one supply
_UNBOUNDED = 1e20  # times the starting density


def turnover(equations: GridEquations, state: Floats) -> Floats:
    """For each population, a typical rate of its reactions, or of crossing the domain."""
    matrix = equations.jacobian(state).tocsr()
    scale = abs(state).max(axis=1)
    scale = np.where(scale > 0, scale, 1e-30)
    rates = np.zeros(state.shape)
    for row, level in enumerate(scale):
        lift = np.zeros(state.shape)
        lift[row] = level
        rates += abs(matrix @ lift.ravel()).reshape(state.shape) / scale[:, None]
    crossing = abs(matrix.diagonal()).reshape(state.shape) / max(equations.spec.shape or [1]) ** 2
    typical = np.median(np.nan_to_num(rates + crossing, posinf=0), axis=1)
    return np.where(typical > 0, typical, typical.max() or 1.0)


def _size(change: Floats, *states: Floats) -> float:
    """The largest change, as a share of its population's highest density."""
    scale = np.max([abs(state).max(axis=1) for state in states], axis=0)
    size = (abs(change).max(axis=1) / np.maximum(scale, 1e-300)).max()
    return float(size) if np.isfinite(size) else np.inf


def _restricted(matrix: Any, free: NDArray[np.bool_]) -> Any:
    return matrix.tocsc() if free.all() else matrix.tocsr()[free.ravel()].tocsc()[:, free.ravel()]


def non_negative(equations: GridEquations, state: Floats) -> NDArray[np.bool_]:
    """The populations that the equations cannot take below 0."""
    level = np.where(abs(state).max(axis=1) > 0, abs(state).max(axis=1), 1.0)[:, None]
    for row in np.flatnonzero(~equations.per_capita):
        for factor in (1e-3, 1, 1e3):
            others = np.broadcast_to(factor * level, state.shape).copy()
            others[row] = 0
            if (equations.rates(others)[row] < 0).any():
                return equations.per_capita
    return equations.per_capita | (state.min(axis=1) >= 0)


def newton(equations: GridEquations, state: Floats, free: NDArray[np.bool_]) -> Floats | None:
    """The root near `state`, changing only the `free` values; None if the steps do not shrink."""
    if not free.any():
        return state
    rate = np.broadcast_to(turnover(equations, state)[:, None], state.shape)[free]
    floor = 1e-6 * state
    # Second differences magnify round-off by the square of the cells.
    noise = np.clip(3e-16 * max(equations.spec.shape or [1]) ** 2, 1e-7, 1e-5)
    damping = 1e-4  # keeps a conserved total, which makes the Jacobian singular, where it is

    def step(right: Floats) -> Floats:
        change = np.zeros(state.shape)
        change[free] = solve(right)
        return change

    for _ in range(50):
        solve = solver(shifted(_restricted(equations.jacobian(state), free), damping * rate))
        change = step(equations.rates(state)[free])
        scales = (state, floor, state + change)
        size = _size(change, *scales)
        if size < 1e-12:
            return state + change
        held_back = _size(step(damping * rate * change[free]), *scales) > 0.1 * size
        if held_back and size > 1e-8 and damping > 1e-14:
            damping *= 1e-3
            continue
        for length in 0.5 ** np.arange(8):
            trial = state + length * change
            if _size(step(equations.rates(trial)[free]), *scales) < (1 - length / 2) * size:
                break
            if size < noise:  # only round-off is left
                return state
        else:
            return None
        state = trial
    return None


@dataclass
class _Descent:
    equations: GridEquations
    start: Floats
    free: NDArray[np.bool_]

    def __post_init__(self) -> None:
        self.state = self.start
        self.rate = turnover(self.equations, self.start)[:, None] * np.ones(self.start.shape)
        self.positive = non_negative(self.equations, self.start)[:, None] & self.free
        self.inertia = 2.0  # the reciprocal of the time step, in units of the turnover

    def _solve(self, solve: Any, right: Floats) -> Floats:
        solution = np.zeros(right.shape)
        solution[self.free] = solve(right[self.free])
        return solution

    def _imbalance(self, state: Floats, supply: float) -> Floats:
        return self.equations.rates(state) + supply * self.rate * (self.start - state)

    def relax(self, supply: float, precision: float) -> int:
        """Bring the state to rest under this supply. Returns the steps taken."""
        matrix = None
        for steps in range(1, _MOST_STEPS + 1):
            state = self.state
            if matrix is None:
                matrix = _restricted(self.equations.jacobian(state), self.free)
                imbalance = self._imbalance(state, supply)
            self.solve = solver(shifted(matrix, ((self.inertia + supply) * self.rate)[self.free]))
            with np.errstate(all="ignore"):
                change = self._solve(self.solve, imbalance)
                size = _size(change, state, state + change)
                falling = self.positive & (change < 0) & (state > 0)
                room = (state[falling] / -change[falling]).min(initial=np.inf)
                length = 1.0 if room > 1 else 0.95 * room
                # Too long a step turns growth into decline.
                backwards = (imbalance[falling & (state + change < 0)] > 0).all() and room <= 1
                trial = state + length * change
                left = self._imbalance(trial, supply) - self.inertia * self.rate * length * change
                error = self._solve(self.solve, left) - (1 - length) * change
                error_size = _size(error, state, state + change)
            settled = size < 1e-7 and length == 1
            sound = length > 0.1 and not backwards and error_size <= 0.5 * length * size < np.inf
            if not sound and not settled:
                self.inertia = max(4 * self.inertia, supply)
                if self.inertia > 1e20:
                    raise Undefined(
                        self._stuck("cannot take a step; the equations may be undefined")
                    )
                continue
            self.state, matrix = np.where(self.positive, np.maximum(trial, 0), trial), None
            if (abs(self.state).max(axis=1) > _UNBOUNDED * abs(self.start).max(axis=1)).any():
                raise Undefined("the densities grow without bound")
            if length == 1:
                if self.inertia <= supply and size < precision:
                    self.inertia = 0.0
                    return steps
                self.inertia *= np.clip(3 * error_size / max(size, 1e-300), 0.02, 0.7)
                self.inertia *= not settled
        raise Undefined(self._stuck(f"did not settle in {_MOST_STEPS} steps"))

    def _stuck(self, what: str) -> str:
        highest = zip(self.equations.labels, self.state.max(axis=1), strict=True)
        reached = ", ".join(f"{label} = {value:.3g}" for label, value in highest)
        return f"Newton's method {what} (the highest densities were {reached})"

    def dependence(self, supply: float) -> Floats:
        """d log(density)/d log(supply) for each connected group of one population's sites."""
        state, sites = self.state, self.equations.sites
        response = self._solve(self.solve, supply * self.rate * (self.start - state)).ravel()
        links = self.equations.jacobian(state).tocoo()
        own = links.row // sites == links.col // sites
        links = sparse.coo_array((links.data[own], (links.row[own], links.col[own])), links.shape)
        group = csgraph.connected_components(links, directed=False)[1]
        sizes = np.maximum(np.bincount(group, abs(state).ravel()), 1e-300)
        return (np.bincount(group, abs(response)) / sizes)[group].reshape(state.shape)


def settle(equations: GridEquations, start: Floats) -> Floats:
    """The steady state that `start` leads to. Populations that start at 0 are left out."""
    free = np.broadcast_to(start.any(axis=1, keepdims=True), start.shape)
    descent = _Descent(equations, start, free)
    supply, cut = _FIRST_SUPPLY, 0.1
    while True:
        steps = descent.relax(supply, 1e-2 if supply > _SMALL_SUPPLY else 1e-3)
        if supply <= _SMALL_SUPPLY:
            dependence = descent.dependence(supply)
            clear = np.minimum(dependence, abs(dependence - 1)).max() < 1e-3
            if clear or supply == _LAST_SUPPLY:
                break
        cut = max(cut**2, 1e-3) if steps <= 2 else min(cut**0.5, 0.2)
        supply = max(supply * cut, _SMALL_SUPPLY if supply > _SMALL_SUPPLY else _LAST_SUPPLY)
    gone = dependence > 0.3
    gone &= equations.rates(np.where(gone, 0, descent.state)) == 0
    state = newton(equations, np.where(gone, 0, descent.state), free & ~gone)
    if state is None or (state < -1e-9 * abs(state).max(axis=1)[:, None])[descent.positive].any():
        raise Undefined("Newton's method did not converge once the state had nearly settled")
    return np.where(descent.positive, np.maximum(state, 0), state)
