"""Damped Newton's method for F(u) = 0 with a sparse Jacobian. States are (field, site).

Each field is measured against its own largest value, so its units do not matter.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from spatialeco.numerics import Flags, Floats
from spatialeco.numerics.graphs import iterative_solver
from spatialeco.numerics.sparse import Sparse, shifted, solver


def relative_size(change: Floats, *states: Floats) -> float:
    """The largest change, as a share of its field's largest value in any of `states`."""
    scale = np.max([abs(state).max(axis=1) for state in states], axis=0)
    size = (abs(change).max(axis=1) / np.maximum(scale, 1e-300)).max()
    return float(size) if np.isfinite(size) else np.inf


class ScaledJacobian:
    """A Jacobian's rows and columns for the `free` values, with each field counted in its size.

    tangled: whether its factors would fill in, so that systems are solved by iteration.
    """

    def __init__(self, jacobian: Sparse, free: Flags, sizes: Floats, tangled: bool = False) -> None:
        self._solver = iterative_solver if tangled else solver
        self._shape, self._free = free.shape, slice(None) if free.all() else free.ravel()
        self._sizes = sizes = sizes.repeat(free.shape[1])[self._free]
        matrix = sparse.csc_array(jacobian, copy=True)
        self.matrix = matrix = matrix if free.all() else matrix[:, self._free][self._free]
        if len(free) > 1:
            matrix.data *= sizes.repeat(np.diff(matrix.indptr)) / sizes[matrix.indices]

    def solver(self, shift: Floats | float) -> Callable[[Floats], Floats]:
        """The function b -> x with (shift - Jacobian) x = b, where b and x are whole states."""
        solve = self._solver(shifted(self.matrix, np.full(self._shape, shift).ravel()[self._free]))

        def solution(right: Floats) -> Floats:
            state = np.zeros(right.size)
            state[self._free] = self._sizes * solve(right.ravel()[self._free] / self._sizes)
            return state.reshape(self._shape)

        return solution


def damped_newton(
    rates: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], ScaledJacobian],
    state: Floats,
    slowest: float,
    noise: float,
) -> Floats | None:
    """The root near `state`, or None if the steps do not shrink.

    Each step is one of implicit Euler, far longer than 1/`slowest`, the longest time scale. That
    keeps a conserved total, which makes the Jacobian singular, where it is. Steps are halved until
    the next is shorter (Deuflhard's natural monotonicity test).
    noise: relative steps below this that no longer shrink are taken as round-off.
    """
    floor, damping = 1e-6 * state, 1e-4
    for _ in range(50):
        solve = jacobian(state).solver(damping * slowest)
        change = solve(rates(state))
        scales = (state, floor, state + change)
        size = relative_size(change, *scales)
        if size < 1e-12:
            return state + change
        held_back = relative_size(solve(damping * slowest * change), *scales) > 0.1 * size
        if held_back and size > 1e-8 and damping > 1e-14:
            damping *= 1e-3
            continue
        for length in 0.5 ** np.arange(8):
            trial = state + length * change
            if relative_size(solve(rates(trial)), *scales) < (1 - length / 2) * size:
                break
            if size < noise:
                return state
        else:
            return None
        state = trial
    return None
