"""The error of one step, by step doubling, and what such errors add up to over a run.

An error that is made at the rate e and fades at the rate g grows to about e/g, or to e times the
time if that is less. g is the damping of the mode of the reactions that holds most of the error.
It is taken of the densities and of their logarithms, and the lower counts: so errors add up in
exponential growth and on a neutral cycle, but a slow drift in the phase of a limit cycle is let be.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from spatialeco import formula
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.pde.control.sample import CellSample
from spatialeco.solvers.pde.schemes import Scheme

_SLIGHT = 2e-3  # a sum of errors whose fading is not worth finding
_MOST_CELLS = 20_000  # that are compared
_FADING_CELLS = 12  # those of the sample that err the most

# Given a view of some cells of a state, the change that halving the step makes to them.
Doubling = Callable[[Callable[[Array], Array]], Array | None]


def error_constant(scheme: Scheme) -> float:
    """One step of du/dt = u errs by about this times the step to the power of the order plus 1."""
    z = np.array([[-0.05]])
    return float(((scheme.increment(z, 0 * z) - np.expm1(z)) / z ** (scheme.order + 1)).item())


def is_forced(equations: Discretisation) -> bool:
    """Whether the equations name t."""
    terms = (term.tree for term in equations.auxiliaries.values())
    return "t" in formula.names(*equations.slopes, *terms)


class Truncation:
    """`worst` is each population's largest error in one step.

    `sums` are integrals over time: of the rate of error, of its square, of its products with the
    two rates of fading, and of the error in growth when rare.
    """

    def __init__(
        self, equations: Discretisation, reactions: Reactions, scheme: Scheme, step: float
    ) -> None:
        self._equations, self._reactions = equations, reactions
        self._scheme, self._step = scheme, step
        self.worst, self.sums = np.zeros(len(reactions)), np.zeros(5)
        self._constant = error_constant(scheme)
        self._stride = -(-equations.domain.cells // _MOST_CELLS)

    @cached_property
    def _forced(self) -> bool:
        """A pulse that comes back after a lag is a switch too."""
        model = self._equations.model
        return is_forced(self._equations) or bool(model.pulses and model.delays)

    def _some(self, cells: Array) -> Array:
        """From (y, population, x) to (population, cell). An odd stride meets both parities."""
        stride = math.ceil(self._stride ** (0.5 if len(cells) > 1 else 1)) | 1
        return np.array(cells[::stride, :, ::stride].swapaxes(0, 1)).reshape(len(self.worst), -1)

    def look(
        self,
        doubling: Doubling | None,
        sample: CellSample,
        scales: Floats,
        span: float,
        rough: bool,
    ) -> None:
        """Take the error of the next step as that of all the steps in the last `span` of time.

        Where a state is `rough`, just after a jump, or where there is forcing, much of a step's
        error does not last. No more is counted then than the reactions explain, and so it is too
        with no `doubling`.
        """
        change = doubling(self._some) if doubling else None
        if change is None:
            errors = abs(self._in_reactions(sample)[0].T)
        else:
            errors = abs(change) / (1 - 0.5**self._scheme.order)
        largest = errors.max(axis=1)
        scales = np.maximum(scales, largest)  # a population may be about to appear
        typical = np.sqrt(np.mean((errors / scales[:, None]) ** 2, axis=1))
        if change is not None and (rough or self._forced):
            own = abs(self._in_reactions(sample)[0]).max(axis=0)
            largest, typical = np.minimum(largest, own), np.minimum(typical, own / scales)
        np.maximum(self.worst, largest, out=self.worst)
        rate = float(typical.max()) / self._step
        self.sums[:2] += rate * span, rate**2 * span
        if rate * span > _SLIGHT:
            self.sums[2:4] += rate * span * self._fading(sample, scales)

    def _in_reactions(self, sample: CellSample) -> tuple[Floats, Floats, Floats]:
        """The leading term of a step's error, the rates and the Jacobian, each by cell."""
        places: Mapping[str, Array | float] = {**sample.places, "t": sample.time}
        rates = _finite(self._reactions.rates(sample.state, places).T)
        jacobian = _finite(self._reactions.jacobian(sample.state, places))
        error = self._constant * self._step * rates[..., None]
        for _ in range(self._scheme.order):
            error = self._step * jacobian @ error
        return _finite(error[..., 0]), rates, jacobian

    def _fading(self, sample: CellSample, scales: Floats) -> Floats:
        """Its rate in the densities, and in their logarithms."""
        error, rates, jacobian = self._in_reactions(sample)
        worst = np.argsort(abs(error / scales).max(axis=1))[-_FADING_CELLS:]
        error, rates, jacobian, u = (a[worst] for a in (error, rates, jacobian, sample.state.T))
        error, jacobian = error / scales, jacobian * scales / scales[:, None]
        growth = _finite(np.where(u > 0, rates / u, 0))
        matrices = _finite(np.stack([jacobian, jacobian - growth[..., None] * np.eye(len(scales))]))
        values, vectors = np.linalg.eig(matrices)
        leading = abs(np.linalg.pinv(vectors) @ error[..., None]).argmax(axis=-2)
        damping = abs(np.take_along_axis(values.real, leading, axis=-1)[..., 0])
        weights = abs(error).max(axis=1) + 1e-300
        return _finite(damping @ weights / weights.sum())

    def look_ahead_of_fronts(
        self, sample: CellSample, scales: Floats, span: float, fastest: float
    ) -> None:
        """Rare densities err too little to be seen, yet their growth sets the speed of a front.

        `fastest` bounds the rates of the reactions.
        """
        if abs(self._constant) * (self._step * fastest) ** self._scheme.order < 0.025:
            return
        _, rates, jacobian = self._in_reactions(sample)
        u = sample.state.T
        growth = np.minimum(_finite(rates / u), np.diagonal(jacobian, axis1=1, axis2=2))
        rare = (u > 0) & (u < 0.01 * u.max(axis=0)) & (u.max(axis=0) > 0.01 * scales)
        z = self._step * np.max(growth, where=rare, initial=0.0)
        self.sums[4] += span * abs(self._constant) * z**self._scheme.order

    def in_growth(self, span: float) -> float:
        """The mean error in the rate of growth when rare, as a share of that rate."""
        return float(self.sums[4]) / span

    def lasting(self, span: float) -> bool:
        """Whether errors were made through much of the run, and hardly faded."""
        total, squares = self.sums[:2].tolist()
        return total**2 > 0.2 * span * squares and self.accumulated(0) > 0.5 * total

    def accumulated(self, resets: float) -> float:
        """As a share of the densities, if pulses also wipe errors out at the rate `resets`."""
        total, squares, *fading = self.sums[:4].tolist()
        return total / (1 + (min(fading) + resets * total) * total / squares) if squares else 0.0


def _finite(values: Array) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
