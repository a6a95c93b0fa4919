"""The uniform state that a model settles on: a cycle, or an equilibrium."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.model.roots import refine
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.eigenvalues import rescaled
from spatialeco.numerics.monodromy import monodromy, nodes
from spatialeco.numerics.newton import newton
from spatialeco.numerics.periods import Unsettled, settle

MAX_EVALUATIONS = 300_000


@dataclass(frozen=True)
class Trajectory:
    """A solution from time 0: its steps, its states there (population, step), and in between."""

    times: Floats
    states: Floats
    at: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Orbit:
    """A cycle, with the times of steps that follow it closely; or an equilibrium."""

    point: Floats
    period: float | None = None
    times: Floats = field(default_factory=lambda: np.zeros(1))
    path: Trajectory | None = None

    @classmethod
    def along(cls, path: Trajectory) -> "Orbit":
        """From one turn."""
        stride = min(max(len(path.times) // 64, 1), 8)
        times = np.append(path.times[:-1:stride], path.times[-1])
        return cls(path.states[:, 0], float(path.times[-1]), times, path)

    def at(self, times: Floats) -> Floats:
        """Densities (population, time)."""
        return self.path.at(times) if self.path else np.repeat(self.point[:, None], len(times), 1)

    def mesh(self, each_step: int = 1) -> Floats:
        """Times all round the orbit, with this many to each of its steps."""
        steps = len(self.times) - 1
        return np.interp(np.arange(steps * each_step + 1) / each_step, range(steps + 1), self.times)


def limited(reactions: Reactions) -> Callable[[Floats, float], Floats]:
    """The rates at (state, time), with a limit on their use: chaos would go on for hours."""
    calls = itertools.count()

    def rates(state: Floats, t: float = 0.0) -> Floats:
        if next(calls) > MAX_EVALUATIONS:
            raise Undefined(
                f"uniform densities do not settle within {MAX_EVALUATIONS:,} evaluations: they may "
                "be chaotic, or need a floquet.start nearer to their cycle"
            )
        return reactions.rates(state, {"t": t})

    return rates


def integrate(
    rates: Callable[[Floats, float], Floats],
    start: Floats,
    span: float,
    sizes: Floats,
    steps: int = 1,
) -> Trajectory:
    """SciPy's solution in at least `steps` steps, accurate in proportion to each density."""
    from scipy.integrate import solve_ivp

    # A variable that is only passing through 0 is not rare, and needs no digits there.
    level = np.maximum(abs(start), np.minimum(1e-3 * span * abs(rates(start, 0.0)), sizes)) / sizes
    least = np.maximum(1e-13 * np.where(level > 0, level, 1e-3), 1e-200)
    found = solve_ivp(
        lambda share, state: rates(state * sizes, share * span) * span / sizes,
        (0, 1),
        start / sizes,
        "LSODA",
        rtol=1e-11,
        atol=least,
        max_step=1 / steps,
        dense_output=True,
    )
    if not found.success:
        raise Undefined("the uniform densities blow up, or change too abruptly to follow")
    column = sizes[:, None]
    return Trajectory(
        found.t * span, found.y * column, lambda times: found.sol(times / span) * column
    )


def find_orbit(reactions: Reactions, start: Floats) -> Orbit:
    """Where `start` leads. An unstable equilibrium is left, as it would be in a run."""
    rates = limited(reactions)
    for _ in range(3):
        if not np.isfinite(reactions.rates(start)).all():
            raise Undefined("the reactions are undefined at the start; set floquet.start")
        rate, sizes = reactions.fastest_rate(start), reactions.sizes(start)
        point, period = start, None
        try:
            if (abs(reactions.rates(start)) > 1e-12 * rate * abs(start)).any():
                rate = rate or reactions.scales.rate
                point, period = settle(lambda state: rates(state, 0.0), start, rate, sizes)
        except Unsettled as why:
            raise Undefined(f"from {reactions.in_words(start)}, uniform densities {why}") from None
        if period:
            return _closed(reactions, point, period, sizes)
        point = np.where(abs(point) > 1e-12 * sizes, point, 0)
        exact = refine(reactions, point)
        point = exact if exact is not None and np.allclose(exact, point, 1e-3, 0) else point
        present, sizes = start != 0, np.where(point != 0, abs(point), sizes)
        jacobian = rescaled(reactions.jacobian(point), sizes)[present][:, present]
        if not present.any() or not np.isfinite(jacobian).all():
            break
        values, vectors = np.linalg.eig(jacobian)
        if values.real.max() <= 1e-9 * abs(values).max():
            break
        away = np.zeros(len(point))
        away[present] = vectors[:, values.real.argmax()].real
        start = point + 1e-3 * sizes * away / away[abs(away).argmax()]
    return Orbit(point)


def _closed(reactions: Reactions, point: Floats, period: float, typical: Floats) -> Orbit:
    """Newton's method on the point and the period, since a cycle may attract only slowly."""

    def turn(start: Floats, span: float) -> Trajectory:
        return integrate(limited(reactions), start, span, np.maximum(abs(point), typical))

    first = turn(point, period)
    sizes, count = reactions.sizes(first.states), len(point)
    if abs((first.states[:, -1] - point) / sizes).max() < 1e-9:
        return Orbit.along(first)

    def step(unknowns: Floats) -> Floats:
        start, span = unknowns[:-1] * sizes, unknowns[-1] * period
        path = turn(start, span)
        jacobians = rescaled(reactions.jacobian(path.at(nodes(path.times))), sizes)
        logs, matrix = monodromy(jacobians[None], path.times)
        flow = reactions.rates(start) / sizes * period
        system = np.block([[matrix[0] * np.exp(logs[0]) - np.eye(count), flow[:, None]], [flow, 0]])
        gap = np.append((path.states[:, -1] - start) / sizes, 0)
        # Directions that are neutral, as along a family of cycles, are left as they are.
        change = np.linalg.lstsq(system, gap, rcond=1e-6)[0] * np.append(point != 0, 1)
        if abs(change).max() > 0.01:
            raise Undefined("the cycle is not near")
        return change

    closed = newton(step, np.append(point / sizes, 1), 1e-6, iterations=5)
    return Orbit.along(first if closed is None else turn(closed[:-1] * sizes, closed[-1] * period))
