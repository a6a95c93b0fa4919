"""The linear spreading speed into a uniform state: of the equations, and of a numerical scheme."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Complexes, Floats, Undefined
from spatialeco.theory.fronts.saddles import Envelope, Mode, Saddle

_ORDERS = {"euler": 1, "heun": 2, "rk4": 4}  # of the Taylor series that each step amounts to


@dataclass(frozen=True)
class FiniteDifferences:
    """Centred differences on a grid that moves at `frame_speed`."""

    spacing: float
    step: float
    method: str
    frame_speed: float


def blocks(jacobian: Floats) -> list[NDArray[np.intp]]:
    """The groups of species that affect one another both ways, directly or through others."""
    reaches = (jacobian != 0) | np.eye(len(jacobian), dtype=bool)
    for _ in range(len(jacobian).bit_length()):
        reaches = reaches @ reaches
    return [np.flatnonzero(row) for row in np.unique(reaches & reaches.T, axis=0)]


class UniformDispersion:
    """s(nu) is an eigenvalue of J + nu^2 D - nu V, for one block of species."""

    def __init__(
        self,
        jacobian: Floats,
        diffusion: Floats,
        advection: Floats,
        scheme: FiniteDifferences | None = None,
    ) -> None:
        self.jacobian, self.diffusion, self.advection = jacobian, diffusion, advection
        self.scheme = scheme
        self.rate = float(abs(np.linalg.eigvals(abs(jacobian))).max())  # free of the units
        self._slowest = max(diffusion.min(), 1e-4 * diffusion.max())
        self.scale = math.sqrt(self.rate / diffusion.mean())
        self.growth = float(self.leading(1j * self.wavenumbers(0)).real.max())
        if self.grows:
            self.scale = math.sqrt(self.growth / diffusion.mean())

    @property
    def grows(self) -> bool:
        return self.growth > 1e-11 * self.rate

    def wavenumbers(self, g: float) -> Floats:
        highest = math.sqrt(g**2 + 2 * self.rate / self._slowest)
        q = highest * np.linspace(0, 1, 201) ** 2
        if self.scheme is None:
            return q
        finest = math.pi / self.scheme.spacing
        return np.union1d(q[q < finest], np.linspace(0, finest, 17))

    def eigenvalues(self, nu: Complexes) -> Complexes:
        nu = nu[:, None, None]
        if self.scheme:
            return self._of_scheme(nu, self.scheme)
        movement = nu**2 * np.diag(self.diffusion) - nu * np.diag(self.advection)
        return np.linalg.eigvals(self.jacobian + movement)

    def _of_scheme(self, nu: Complexes, scheme: FiniteDifferences) -> Complexes:
        h, dt, same = scheme.spacing, scheme.step, np.eye(len(self.jacobian))
        second, first = (2 * np.sinh(nu * h / 2) / h) ** 2, np.sinh(nu * h) / h
        upwinding = np.maximum(abs(self.advection) * h / 2 - self.diffusion, 0)
        spread = dt * second * np.diag(self.diffusion)
        rest = self.jacobian + second * np.diag(upwinding)
        rest = dt * (rest + first * np.diag(scheme.frame_speed - self.advection))
        if scheme.method in _ORDERS:
            z = np.linalg.eigvals(spread + rest)
            gain = sum(z**n / math.factorial(n) for n in range(1, _ORDERS[scheme.method] + 1))
        else:  # the two stages of `solvers.pde.implicit`
            k1 = np.linalg.solve(same - spread / 2, spread + rest)
            k2 = np.linalg.solve(same - spread / 2, (spread + rest) @ (same + k1) - 2 * k1)
            gain = np.linalg.eigvals(1.5 * k1 + 0.5 * k2)
        size = np.log1p(np.maximum(2 * np.real(gain) + np.abs(gain) ** 2, -1 + 1e-16)) / 2
        return (size + 1j * np.angle(1 + gain)) / dt - scheme.frame_speed * nu[:, 0]

    def leading(self, nu: Complexes) -> Complexes:
        values = self.eigenvalues(nu)
        return values[np.arange(len(nu)), values.real.argmax(axis=1)]

    def nearest(self, nu: complex, guess: complex) -> complex:
        values = self.eigenvalues(np.array([nu], dtype=complex))[0]
        return complex(values[abs(values - guess).argmin()])


def fastest_edge(
    jacobian: Floats, diffusion: Floats, advection: Floats, scheme: FiniteDifferences | None = None
) -> Saddle | None:
    """The right edge of a perturbation of a uniform state, or None if none grows and moves.

    A stable block only follows the others, and taking it with them would overstate the speed.
    """
    edges = []
    for block in blocks(jacobian):
        part = jacobian[np.ix_(block, block)], diffusion[block], advection[block]
        if part[0].any() and part[1].any() and UniformDispersion(*part).grows:
            with np.errstate(over="raise", invalid="raise"):
                try:
                    edges.append(Envelope(UniformDispersion(*part, scheme)).edge(+1))
                except (FloatingPointError, np.linalg.LinAlgError):
                    raise Undefined("the search for a spreading speed did not converge") from None
    return max(edges, key=lambda edge: edge.mode.speed, default=None)


@dataclass(frozen=True)
class InvadedState:
    """A uniform state, and the species whose perturbations enter it."""

    reactions: Reactions
    state: Floats
    among: NDArray[np.intp]


def leading_edge(entered: InvadedState, scheme: FiniteDifferences | None = None) -> Mode:
    """The mode that leads a pulled front towards +x. Raises `Undefined`."""
    reactions, among = entered.reactions, entered.among
    jacobian = reactions.jacobian(entered.state)[np.ix_(among, among)]
    if not np.isfinite(jacobian).all():
        raise Undefined("the reactions have no derivative at that state")
    edge = fastest_edge(
        jacobian,
        reactions.model.constant_diffusion()[among],
        reactions.model.constant_velocity()[among],
        scheme,
    )
    if edge is None and np.linalg.eigvals(jacobian).real.max() > 0:
        raise Undefined("the species that grow from that state do not diffuse")
    if edge is None:
        raise Undefined("no small perturbation of that state grows, so no front is pulled into it")
    if not edge.exact:
        raise Undefined(
            "the search for a saddle point did not converge; "
            f"the spreading speed is at most {edge.mode.speed:.6g}"
        )
    return edge.mode


def edge_frequency(mode: Mode) -> float:
    """How fast the leading edge oscillates, seen from the front."""
    frequency = abs((mode.s + mode.speed * mode.nu).imag)
    return frequency if frequency > 1e-6 * abs(mode.s) else 0.0
