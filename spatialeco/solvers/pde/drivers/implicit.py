"""The driver for Rosenbrock schemes: a stage is a pass of the kernel, then tridiagonal solves."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from spatialeco import formula
from spatialeco.jit.cache import compiled
from spatialeco.jit.maths import TINY
from spatialeco.jit.plans import read_record
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array
from spatialeco.solvers.pde.drivers.kernel import StageCall
from spatialeco.solvers.pde.drivers.rows import PaddedFields
from spatialeco.solvers.pde.drivers.whole import StageStates, WholeGridDriver, WholePlan, take_stage
from spatialeco.solvers.pde.schemes import Scheme
from spatialeco.solvers.pde.schemes.rosenbrock import Rosenbrock


@compiled
def _add_slope(plan_address: int, here: int, base: int, out: int, step: float, t: float) -> int:
    """out = base + step F(t, here)."""
    plan = read_record(WholePlan, plan_address, 0)
    states = StageStates(here=here, base=base, out=out, earlier=0, earlier_stride=0)
    return take_stage(plan, read_record(StageCall, plan.grid.stages, 0).function, states, step, t)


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


class _Tridiagonal:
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


def _combined(factors: Sequence[float], ks: Sequence[PaddedFields]) -> Array:
    pairs = zip(factors, ks, strict=False)
    return reduce(np.add, (k.cells if factor == 1 else factor * k.cells for factor, k in pairs))


class ImplicitDriver(WholeGridDriver):
    """Solves for each diffusion that depends on position alone, along x and then along y."""

    scheme: Rosenbrock

    def __init__(self, discretisation: Discretisation, scheme: Scheme, threads: int) -> None:
        super().__init__(discretisation, scheme, threads)
        self._input, self._zero, *self._ks = (self.new_state() for _ in (0, 0, *scheme.times))
        self._by_step: dict[float, dict[tuple[int, int], _Tridiagonal]] = {}
        self._signed = np.array([not each.per_capita for each in discretisation.model.equations])

    @staticmethod
    def can_run(discretisation: Discretisation, scheme: Scheme) -> bool:
        """Any equations, by any Rosenbrock scheme."""
        return isinstance(scheme, Rosenbrock)

    @staticmethod
    def copies(scheme: Scheme) -> int:
        """Most are the factors of the matrices."""
        return 14 + len(scheme.times)

    def _matrices(self, step: float) -> dict[tuple[int, int], _Tridiagonal]:
        """By population and axis."""
        if step not in self._by_step:
            self._by_step = dict(list(self._by_step.items())[:1])  # short steps are seldom reused
            self._by_step[step] = matrices = {}
            equations, plane = self.discretisation, self.discretisation.grid.as_plane
            for k, each in enumerate(equations.model.equations):
                if each.diffusion is not formula.ZERO and equations.is_static(each.diffusion):
                    for axis in range(len(equations.spacing)):
                        rates = equations.exchange_rates(each.name, each.diffusion, axis)
                        shares = (
                            np.broadcast_to(r * step * self.scheme.gamma, plane) for r in rates
                        )
                        matrices[k, axis] = _Tridiagonal(*(s if axis else s.T for s in shares))
        return self._by_step[step]

    def _step(self, state: PaddedFields, origin: float, n: int, step: float) -> None:
        for stage, out in zip(self.scheme.stages, self._ks, strict=True):
            here, base = state, self._zero
            if stage.inputs:
                here, base = self._input, out
                np.add(state.cells, _combined(stage.inputs, self._ks), out=here.cells)
                base.cells[...] = _combined(stage.carried, self._ks)
            t = origin + (n + stage.time) * step
            _add_slope(self._plan, here.address, base.address, out.address, step, t)
            for (k, axis), matrix in self._matrices(step).items():
                matrix.solve(out.cells[:, k] if axis else out.cells[:, k].T)
        self._non_local.raise_any_error()
        state.cells += _combined([stage.weight for stage in self.scheme.stages], self._ks)

    def _run(self, state: PaddedFields, origin: float, first: int, count: int, step: float) -> int:
        u = state.cells
        with np.errstate(all="ignore"):
            for n in range(first, first + count):
                self._step(state, origin, n, step)
                u[abs(u) < TINY] = 0.0
                lowest = u.min(axis=(0, 2))
                if not (np.isfinite(u).all() and (self._signed | (lowest >= 0)).all()):
                    return n - first
        return count
