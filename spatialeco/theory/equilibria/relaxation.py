"""Solving F(u) = 0 on a grid, for the state that is non-negative and that no absentee can invade.

Newton's method alone falls onto the empty state, onto negative densities, or onto states with
holes. So we solve F(u) + supply*(start - u) = 0: a trickle of immigrants keeps every density
positive. Each solution is reached by implicit time steps that lengthen into Newton's steps, and
the supply is then cut, until it is negligible. What lived on it alone is set to exactly 0.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from spatialeco.model.grid_equations import GridEquations, presence
from spatialeco.model.layout import is_tangled
from spatialeco.model.rarity import RARE
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.sparse_newton import ScaledJacobian, damped_newton, relative_size

# Shares of a population's own rate of turnover. Only a close call takes it below _SMALL_SUPPLY.
_FIRST_SUPPLY, _SMALL_SUPPLY, _LAST_SUPPLY = 1e-3, 1e-7, 1e-14
_MOST_STEPS = 600  # under one supply
_UNBOUNDED = 1e20  # times the starting density


def _cells_across(equations: GridEquations) -> int:
    return max(equations.domain.shape, default=1)


def turnover(equations: GridEquations, state: Floats) -> Floats:
    """For each population, a typical rate of its reactions, or of crossing the domain."""
    matrix = equations.jacobian(state).tocsr()
    sizes = equations.sizes(state) * np.where(presence(state), 1, RARE)
    rates = abs(matrix.diagonal()).reshape(state.shape) / _cells_across(equations) ** 2
    for change in np.diag(sizes):
        rates += abs(matrix @ change.repeat(equations.sites)).reshape(state.shape) / sizes[:, None]
    typical = np.median(np.nan_to_num(rates, posinf=0), axis=1)
    felt = typical > RARE**0.5 * typical.max()  # less is the effect of the absent alone
    return np.where(felt, typical, typical.max() or 1.0)


def linearised(equations: GridEquations, state: Floats, free: Flags) -> ScaledJacobian:
    """The Jacobian of the `free` values at a state, whatever the populations' units."""
    return ScaledJacobian(
        equations.jacobian(state), free, equations.sizes(state), is_tangled(equations.model)
    )


def non_negative(equations: GridEquations, state: Floats) -> Flags:
    """The populations that the equations cannot take below 0."""
    for row in np.flatnonzero(~equations.per_capita):
        for factor in (1e-3, 1, 1e3):
            others = equations.empty() + factor * equations.sizes(state)[:, None]
            others[row] = 0
            if (equations.rates(others)[row] < 0).any():
                return equations.per_capita
    return equations.per_capita | (state.min(axis=1) >= 0)


def root_near(equations: GridEquations, state: Floats, free: Flags) -> Floats | None:
    """The steady state that Newton's method reaches by changing the `free` values, or None."""
    if not free.any():
        return state
    slowest = turnover(equations, state)[free.any(axis=1)].min()
    # Second differences magnify round-off by the square of the cells.
    noise = np.clip(3e-16 * _cells_across(equations) ** 2, 1e-7, 1e-5)
    return damped_newton(
        equations.rates, lambda at: linearised(equations, at, free), state, slowest, noise
    )


class _Relaxation:
    """Pseudo-transient continuation of F(u) + supply*rate*(start - u) = 0."""

    def __init__(self, equations: GridEquations, start: Floats, keep_totals: bool) -> None:
        self.equations, self.start, self.state = equations, start, start
        self.free = equations.everywhere(presence(start))
        self.rate = turnover(equations, start)[:, None]
        if keep_totals:  # at one rate for all, as much leaves as arrives
            self.rate[:] = self.rate[presence(start)].min()
        self.positive = non_negative(equations, start)[:, None] & self.free
        self.inertia = 2.0  # the reciprocal of the time step, in units of the turnover

    def _imbalance(self, state: Floats, supply: float) -> Floats:
        return self.equations.rates(state) + supply * self.rate * (self.start - state)

    def relax(self, supply: float, precision: float) -> int:
        """Bring the state to rest under this supply. Returns the steps taken."""
        matrix = None
        for steps in range(1, _MOST_STEPS + 1):
            state = self.state
            if matrix is None:
                matrix = linearised(self.equations, state, self.free)
                imbalance = self._imbalance(state, supply)
            self.solve = matrix.solver((self.inertia + supply) * self.rate)
            with np.errstate(all="ignore"):
                change = self.solve(imbalance)
                size = relative_size(change, state, state + change)
                falling = self.positive & (change < 0) & (state > 0)
                room = (state[falling] / -change[falling]).min(initial=np.inf)
                length = 1.0 if room > 1 else 0.95 * room
                # Too long a step turns growth into decline.
                backwards = (imbalance[falling & (state + change < 0)] > 0).all() and room <= 1
                trial = state + length * change
                left = self._imbalance(trial, supply) - self.inertia * self.rate * length * change
                error = self.solve(left) - (1 - length) * change
                error_size = relative_size(error, state, state + change)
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
        response = self.solve(supply * self.rate * (self.start - state)).ravel()
        links = self.equations.jacobian(state).tocoo()
        own = links.row // sites == links.col // sites
        links = sparse.coo_array((links.data[own], (links.row[own], links.col[own])), links.shape)
        group = csgraph.connected_components(links, directed=False)[1]
        sizes = np.maximum(np.bincount(group, abs(state).ravel()), 1e-300)
        return (np.bincount(group, abs(response)) / sizes)[group].reshape(state.shape)


def settle(equations: GridEquations, start: Floats, keep_totals: bool = False) -> Floats:
    """The steady state that `start` leads to. Populations that start at 0 are left out."""
    relaxation = _Relaxation(equations, start, keep_totals)
    supply, cut = _FIRST_SUPPLY, 0.1
    while True:
        steps = relaxation.relax(supply, 1e-2 if supply > _SMALL_SUPPLY else 1e-3)
        if supply <= _SMALL_SUPPLY:
            dependence = relaxation.dependence(supply)
            clear = np.minimum(dependence, abs(dependence - 1)).max() < 1e-3
            if clear or supply == _LAST_SUPPLY:
                break
        cut = max(cut**2, 1e-3) if steps <= 2 else min(cut**0.5, 0.2)
        supply = max(supply * cut, _SMALL_SUPPLY if supply > _SMALL_SUPPLY else _LAST_SUPPLY)
    gone = dependence > 0.3
    gone &= equations.rates(np.where(gone, 0, relaxation.state)) == 0
    state = root_near(equations, np.where(gone, 0, relaxation.state), relaxation.free & ~gone)
    if (
        state is None
        or (state < -1e-9 * abs(state).max(axis=1)[:, None])[relaxation.positive].any()
    ):
        raise Undefined("Newton's method did not converge once the state had nearly settled")
    return np.where(relaxation.positive, np.maximum(state, 0), state)
