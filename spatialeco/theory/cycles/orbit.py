"""The uniform state that a model settles on, and the fate of ripples over one turn of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialeco.solvers.pde.patterns import Unsettled, settle
from spatialeco.theory.cycles.linear import Linearisation
from spatialeco.theory.cycles.ripples import Array
from spatialeco.theory.cycles.scales import sizes
from spatialeco.theory.equilibria import refine
from spatialeco.theory.findings import Undefined
from spatialeco.theory.kinetics import Kinetics

TOLERANCE = 1e-6  # in the logarithm of a multiplier
_HALVINGS = 5
_ELEMENTS = 1 << 20  # of matrices held at once
_GAUSS = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
_WEIGHTS = 0.25 + np.array([[1, -1], [-1, 1]]) * np.sqrt(3) / 6


@dataclass(frozen=True)
class Orbit:
    """A cycle, with the times of steps that follow it closely; or an equilibrium."""

    point: Array
    period: float | None = None
    times: Any = None
    solution: Any = None

    def states(self, each_step: int = 1) -> Array:
        """Densities (species, state) all round the orbit."""
        return self.solution(self.mesh(each_step)) if self.period else self.point[:, None]

    def mesh(self, each_step: int) -> Array:
        steps = len(self.times) - 1
        return np.interp(np.arange(steps * each_step + 1) / each_step, range(steps + 1), self.times)


def find_orbit(kinetics: Kinetics, start: Array) -> Orbit:
    """Where `start` leads. An unstable equilibrium is left, as it would be in a run."""
    for _ in range(3):
        jacobian = np.nan_to_num(kinetics.jacobian(start), posinf=0, neginf=0)
        if not np.isfinite(kinetics.rates(start)).all():
            raise Undefined("the reactions are undefined at the start; set floquet.start")
        try:
            point, period = settle(kinetics.rates, start, abs(np.linalg.eigvals(jacobian)).max())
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
        rates, vectors = np.linalg.eig(jacobian)
        if rates.real.max() <= 1e-9 * abs(rates).max():
            break
        away = np.zeros(len(point))
        away[present] = vectors[:, rates.real.argmax()].real
        scale = np.where(point != 0, abs(point), abs(start) + ~present)
        start = point + 1e-3 * away / (away / scale)[abs(away / scale).argmax()]
    return Orbit(point)


def _listed(kinetics: Kinetics, state: Array) -> str:
    return ", ".join(f"{label} = {value:.4g}" for label, value in kinetics.named(state).items())


def _closed(kinetics: Kinetics, point: Array, period: float) -> Orbit:
    """Newton's method on the point and the period, since a cycle may attract only slowly."""
    from scipy.integrate import solve_ivp

    def turn(point: Array, period: float) -> Any:
        least = np.maximum(1e-13 * abs(point), 1e-200)
        options = {"rtol": 1e-11, "atol": least, "dense_output": True}
        path = solve_ivp(lambda _, u: kinetics.rates(u), (0, period), point, "LSODA", **options)
        if not path.success:
            raise Undefined("the cycle is too stiff to follow")
        return path

    path, count = turn(point, period), len(point)
    for _ in range(4):
        scale = sizes(path.y)
        gap = (path.y[:, -1] - point) / scale
        if abs(gap).max() < 1e-9:
            break
        times = np.append(path.t[:-1], period)
        nodes = path.sol(_nodes(times))
        logs, matrix = _monodromy(kinetics.jacobian(nodes)[None] * scale / scale[:, None], times)
        flow = kinetics.rates(point) / scale * period
        system = np.block([[matrix[0] * np.exp(logs[0]) - np.eye(count), flow[:, None]], [flow, 0]])
        # Directions that are neutral, as along a family of cycles, are left as they are.
        change = np.linalg.lstsq(system, -np.append(gap, 0), rcond=1e-6)[0]
        moved = np.where(point != 0, point + change[:count] * scale, 0), period * (1 + change[-1])
        if abs(change).max() > 0.01:
            break
        point, period = moved
        path = turn(point, period)
    stride = max(len(path.t) // 64, 1) if len(path.t) < 512 else 8
    return Orbit(point, float(period), np.append(path.t[:-1:stride], period), path.sol)


def _nodes(times: Array) -> Array:
    return (times[:-1, None] + np.diff(times)[:, None] * _GAUSS).ravel()


def _normalised(logs: Array, matrices: Array) -> tuple[Array, Array]:
    """exp(logs)*matrices, with the size moved into the logarithm so that nothing overflows."""
    size = np.maximum(abs(matrices).sum(axis=(-2, -1)), 1e-300)
    return logs + np.log(size), matrices / size[..., None, None]


def _exponentials(matrices: Array) -> tuple[Array, Array]:
    """By a Taylor series, scaling and squaring."""
    norms = np.einsum("...ij->...", abs(matrices))
    squarings = np.ceil(np.log2(np.maximum(4 * norms, 1)))
    scaled, identity = matrices / (2**squarings)[..., None, None], np.eye(matrices.shape[-1])
    found = identity + scaled / 10
    for order in range(9, 0, -1):
        found = identity + scaled @ found / order
    logs = np.zeros(norms.shape)
    for done in range(int(squarings.max())):
        more = squarings > done
        part = found[more]
        logs[more], found[more] = _normalised(2 * logs[more], part @ part)
    return logs, found


def _monodromy(matrices: Array, times: Array) -> tuple[Array, Array]:
    """The flow of dz/dt = A z over `times`, from A (ripple, node, i, j) at `_nodes(times)`.

    The commutator-free Magnus method of order 4 stays stable however stiff short ripples are.
    """
    ripples, _, count, _ = matrices.shape
    pairs = matrices.reshape(ripples, -1, 2, count * count)
    mixed = _WEIGHTS @ pairs * np.diff(times)[:, None, None]
    logs, factors = _exponentials(mixed.reshape(matrices.shape))
    logs = logs.sum(axis=1)
    while factors.shape[1] > 1:
        even = factors.shape[1] // 2 * 2
        gained, products = _normalised(np.zeros(()), factors[:, 1:even:2] @ factors[:, :even:2])
        logs, factors = logs + gained.sum(axis=1), np.concatenate([products, factors[:, even:]], 1)
    return logs, factors[:, 0]


class Growth:
    """The leading Floquet exponent ln(multiplier)/period; at an equilibrium, the eigenvalue."""

    def __init__(self, linear: Linearisation, orbit: Orbit) -> None:
        self.linear, self.orbit = linear, orbit
        self._scale = sizes(orbit.states())
        self._states: dict[int, Array] = {}
        self.unconverged = False  # whether the sign of some exponent is in doubt
        uniform = self._matrices(orbit.states(), np.zeros((1, 2)))
        # An exponent below this cannot be told from 0.
        self.noise = 10 * TOLERANCE / orbit.period if orbit.period else 1e-9 * abs(uniform).max()

    def __call__(self, wavevectors: Array) -> Array:
        """Complex exponents for wavevectors (ripple, 2)."""
        period = self.orbit.period
        if not period:
            values = np.linalg.eigvals(self._matrices(self.orbit.states(), wavevectors)[:, 0])
            return values[range(len(values)), values.real.argmax(axis=1)] + 0j
        found = self._logarithms(wavevectors, 1)
        open_, error = np.arange(len(found)), np.zeros(0)
        for halving in range(1, _HALVINGS + 1):
            finer = self._logarithms(wavevectors[open_], 2**halving)
            error = abs(finer.real - found[open_].real)
            found[open_] = finer
            # Far from 0 an exponent needs few digits, and short ripples are slow to give more.
            wanted = TOLERANCE * (10 + 10 * abs(finer.real) + np.maximum(-finer.real, 0) ** 2 * 10)
            open_, error = open_[error > wanted], error[error > wanted]
            if not open_.size:
                break
        self.unconverged |= bool((error > 0.1 * abs(found[open_].real)).any())
        return found / period

    def _matrices(self, states: Array, wavevectors: Array) -> Array:
        with np.errstate(all="ignore"):
            found = self.linear.matrices(states, wavevectors) * self._scale / self._scale[:, None]
        if not np.isfinite(found).all():
            raise Undefined("the equations have no derivative on the uniform state")
        return found

    def _logarithms(self, wavevectors: Array, each_step: int) -> Array:
        times = self.orbit.mesh(each_step)
        if each_step not in self._states:
            self._states[each_step] = self.orbit.solution(_nodes(times))
        states = self._states[each_step]
        block = max(_ELEMENTS // (states.size * len(states)), 1)
        found = [np.zeros(0, dtype=complex)]
        for first in range(0, len(wavevectors), block):
            logs, flow = _monodromy(self._matrices(states, wavevectors[first:][:block]), times)
            values = np.linalg.eigvals(flow)
            leading = values[range(len(values)), abs(values).argmax(axis=1)]
            found.append(logs + np.log(np.where(leading == 0, 1e-300, leading) + 0j))
        return np.concatenate(found)
