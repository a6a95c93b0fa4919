"""The uniform state that a model settles on: a cycle, or an equilibrium."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialeco.solvers.pde.patterns import Unsettled, settle
from spatialeco.theory.cycles.magnus import monodromy, nodes
from spatialeco.theory.cycles.ripples import Array
from spatialeco.theory.cycles.scales import sizes
from spatialeco.theory.equilibria import refine
from spatialeco.theory.findings import Undefined
from spatialeco.theory.kinetics import Kinetics

MAX_EVALUATIONS = 300_000


@dataclass(frozen=True)
class Orbit:
    """A cycle, with the times of steps that follow it closely; or an equilibrium."""

    point: Array
    period: float | None = None
    times: Any = None
    solution: Any = None

    @classmethod
    def along(cls, path: Any) -> "Orbit":
        """From one turn, as `followed` gives it."""
        stride = min(max(len(path.t) // 64, 1), 8)
        times = np.append(path.t[:-1:stride], path.t[-1])
        return cls(path.y[:, 0], float(path.t[-1]), times, path.sol)

    def states(self, each_step: int = 1) -> Array:
        """Densities (species, state) all round the orbit."""
        return self.solution(self.mesh(each_step)) if self.period else self.point[:, None]

    def mesh(self, each_step: int) -> Array:
        """The times of `states`."""
        if not self.period:
            return np.zeros(1)
        steps = len(self.times) - 1
        return np.interp(np.arange(steps * each_step + 1) / each_step, range(steps + 1), self.times)


def rationed(rates: Callable[..., Array]) -> Callable[..., Array]:
    """`rates` with a limit on its use, since chaos would keep a search going for hours."""
    calls = itertools.count()

    def limited(*args: Any) -> Array:
        if next(calls) > MAX_EVALUATIONS:
            raise Undefined(
                f"uniform densities do not settle within {MAX_EVALUATIONS:,} evaluations: they may "
                "be chaotic, or need a floquet.start nearer to their cycle"
            )
        return rates(*args)

    return limited


def followed(rates: Callable[[float, Array], Array], start: Array, span: float, **more: Any) -> Any:
    """SciPy's solution from time 0, accurate in proportion to each density."""
    from scipy.integrate import solve_ivp

    least = 1e-13 * np.where(start != 0, abs(start), 1e-3 * sizes(start[:, None]))
    options = {"rtol": 1e-11, "atol": np.maximum(least, 1e-200), "dense_output": True} | more
    path = solve_ivp(rates, (0, span), start, "LSODA", **options)
    if not path.success:
        raise Undefined("the uniform densities blow up, or change too abruptly to follow")
    return path


def find_orbit(kinetics: Kinetics, start: Array) -> Orbit:
    """Where `start` leads. An unstable equilibrium is left, as it would be in a run."""
    rates = rationed(kinetics.rates)
    for _ in range(3):
        jacobian = np.nan_to_num(kinetics.jacobian(start), posinf=0, neginf=0)
        if not np.isfinite(kinetics.rates(start)).all():
            raise Undefined("the reactions are undefined at the start; set floquet.start")
        rate = abs(np.linalg.eigvals(jacobian)).max()
        at_rest = (abs(kinetics.rates(start)) <= 1e-12 * rate * abs(start)).all()
        try:
            point, period = (start, None) if at_rest else settle(rates, start, rate)
        except Unsettled as why:
            raise Undefined(f"from {_listed(kinetics, start)}, uniform densities {why}") from None
        if period:
            return _closed(kinetics, point, period)
        point = np.where(abs(point) > 1e-12 * sizes(np.column_stack([start, point])), point, 0)
        exact = refine(kinetics, point)
        point = exact if exact is not None and np.allclose(exact, point, 1e-3, 0) else point
        present = start != 0
        jacobian = kinetics.jacobian(point)[present][:, present]
        if not present.any() or not np.isfinite(jacobian).all():
            break
        values, vectors = np.linalg.eig(jacobian)
        if values.real.max() <= 1e-9 * abs(values).max():
            break
        away = np.zeros(len(point))
        away[present] = vectors[:, values.real.argmax()].real
        scale = np.where(point != 0, abs(point), abs(start) + ~present)
        start = point + 1e-3 * away / (away / scale)[abs(away / scale).argmax()]
    return Orbit(point)


def _listed(kinetics: Kinetics, state: Array) -> str:
    return ", ".join(f"{label} = {value:.4g}" for label, value in kinetics.named(state).items())


def _closed(kinetics: Kinetics, point: Array, period: float) -> Orbit:
    """Newton's method on the point and the period, since a cycle may attract only slowly."""

    def turn(point: Array, period: float) -> Any:
        return followed(lambda _, state: kinetics.rates(state), point, period)

    path, count = turn(point, period), len(point)
    for _ in range(4):
        scale = sizes(path.y)
        gap = (path.y[:, -1] - point) / scale
        if abs(gap).max() < 1e-9:
            break
        times = np.append(path.t[:-1], period)
        states = path.sol(nodes(times))
        logs, matrix = monodromy(kinetics.jacobian(states)[None] * scale / scale[:, None], times)
        flow = kinetics.rates(point) / scale * period
        system = np.block([[matrix[0] * np.exp(logs[0]) - np.eye(count), flow[:, None]], [flow, 0]])
        # Directions that are neutral, as along a family of cycles, are left as they are.
        change = np.linalg.lstsq(system, -np.append(gap, 0), rcond=1e-6)[0]
        moved = np.where(point != 0, point + change[:count] * scale, 0), period * (1 + change[-1])
        if abs(change).max() > 0.01:
            break
        point, period = moved
        path = turn(point, period)
    return Orbit.along(path)
