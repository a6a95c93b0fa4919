"""The linear spreading speed into a uniform state: of the equations, and of a numerical scheme.

A perturbation exp(s t + nu x) is the Fourier mode with k = -i nu, so s(nu) is an eigenvalue of the
model's symbol there. `saddles` finds the speed from s(nu).
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.model.symbol import Symbol, modified_wavenumber
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.numerics import Complexes, Floats, Indices, Undefined
from spatialeco.numerics.eigenvalues import blocks, rescaled
from spatialeco.solvers.pde.schemes import scheme_named
from spatialeco.theory.fronts.saddles import Envelope, Mode, Saddle

NEUTRAL = 1e-11  # a growth rate below this share of the fastest rate is round-off


@dataclass(frozen=True)
class FiniteDifferences:
    """A time scheme and its step, on a grid that moves at `frame_speed`.

    A step of 0 stands for one whose error is controlled, so that only the cells matter.
    """

    spacing: float
    step: float
    method: str
    frame_speed: float


@dataclass(frozen=True)
class InvadedState:
    """A uniform state, and the species whose perturbations enter it."""

    reactions: Reactions
    state: Floats
    among: Indices

    @property
    def jacobian(self) -> Floats:
        """That of those species, free of their units."""
        whole = rescaled(self.reactions.jacobian(self.state), self.reactions.sizes(self.state))
        return whole[np.ix_(self.among, self.among)]

    @property
    def unstable(self) -> bool:
        """Whether a uniform perturbation grows."""
        values = np.linalg.eigvals(self.jacobian)
        return bool(values.real.max() > NEUTRAL * abs(values).max())

    def dispersions(self) -> Iterator["UniformDispersion"]:
        """One for each block of species that affect one another both ways, and that diffuses.

        A stable block only follows the others, and taking it with them would overstate the speed.
        """
        REACTION_DIFFUSION.require(self.reactions.model)
        jacobian, diffusion = self.jacobian, self.reactions.model.constant_diffusion()[self.among]
        if not np.isfinite(jacobian).all():
            raise Undefined("the reactions have no derivative at that state")
        for block in blocks(jacobian):
            if jacobian[np.ix_(block, block)].any() and diffusion[block].any():
                yield UniformDispersion(replace(self, among=self.among[block]))


class UniformDispersion:
    """s(nu) in the lab frame, for the species that enter a state while the others are held."""

    def __init__(self, invaded: InvadedState, scheme: FiniteDifferences | None = None) -> None:
        self.invaded, self.scheme = invaded, scheme
        reactions, among = invaded.reactions, invaded.among
        others = enumerate(zip(reactions.populations, invaded.state, strict=True))
        held = reactions.holding({label: u for index, (label, u) in others if index not in among})
        self.symbol = Symbol(held, (scheme.spacing,) if scheme else ())
        self._sizes = reactions.sizes(invaded.state)[among]
        self._diffusion = reactions.model.constant_diffusion()[among]
        self.rate = float(abs(np.linalg.eigvals(abs(invaded.jacobian))).max())
        self._take(0.0)

    def _take(self, ky: float) -> Self:
        self._ky = ky
        growth = float(self.leading(1j * self.wavenumbers(0)).real.max())
        self.grows = growth > NEUTRAL * self.rate
        self.scale = math.sqrt((growth if self.grows else self.rate) / self._diffusion.mean())
        return self

    def oblique(self, ky: float) -> Self:
        """The same for modes that also vary along y, as exp(i ky y)."""
        return copy.copy(self)._take(ky)

    def wavenumbers(self, g: float) -> Floats:
        """Up to where diffusion damps every mode; on a grid, up to the shortest that it holds."""
        slowest = max(self._diffusion.min(), 1e-4 * self._diffusion.max())
        q = math.sqrt(g**2 + 2 * self.rate / slowest) * np.linspace(0, 1, 201) ** 2
        if self.scheme is None:
            return q
        finest = math.pi / self.scheme.spacing
        return np.union1d(q[q < finest], np.linspace(0, finest, 17))

    def eigenvalues(self, nu: Complexes) -> Complexes:
        """Every s for each nu. For a scheme, exp(s step) is the amplification factor."""
        wavevectors = np.column_stack([-1j * nu, np.full(len(nu), self._ky)])
        matrices = self.symbol.matrices(self.invaded.state[self.invaded.among], wavevectors)
        matrices = rescaled(matrices, self._sizes)
        if (scheme := self.scheme) is None:
            return np.linalg.eigvals(matrices)
        k, h, dt = wavevectors[:, :1, None], scheme.spacing, scheme.step
        frame = 1j * modified_wavenumber(k, 2 * h) * scheme.frame_speed * np.eye(len(self._sizes))
        if not dt:
            return np.linalg.eigvals(matrices + frame) - scheme.frame_speed * nu[:, None]
        diffusion = -(modified_wavenumber(k, h) ** 2) * np.diag(self._diffusion)
        increment = scheme_named(scheme.method).increment(dt * (matrices + frame), dt * diffusion)
        gain = np.linalg.eigvals(increment)
        size = np.log1p(np.maximum(2 * gain.real + abs(gain) ** 2, -1 + 1e-16)) / 2
        return (size + 1j * np.angle(1 + gain)) / dt - scheme.frame_speed * nu[:, None]

    def leading(self, nu: Complexes) -> Complexes:
        """For each nu, the s with the largest real part."""
        return np.sort(self.eigenvalues(nu).astype(complex))[:, -1]

    def nearest(self, nu: complex, guess: complex) -> complex:
        """The s that is nearest to `guess`."""
        values = self.eigenvalues(np.array([nu], dtype=complex))[0]
        return complex(values[abs(values - guess).argmin()])


def fastest_edge(invaded: InvadedState, scheme: FiniteDifferences | None = None) -> Saddle | None:
    """The right edge of a perturbation of a uniform state, or None if none grows and moves."""
    growing = [modes for modes in invaded.dispersions() if modes.grows]
    return _fastest(UniformDispersion(m.invaded, scheme) if scheme else m for m in growing)


def oblique_edge(invaded: InvadedState) -> Saddle | None:
    """As `fastest_edge`, for a sample of the modes that vary along y, if they could be faster.

    They could only on a plane, and where currents carry the species of a block apart.
    """
    model, sample = invaded.reactions.model, []
    lowest = sum(axis.fundamental for axis in model.grid.axes[1:])
    currents = np.array([model.constant_velocity(axis) for axis in (0, 1)])
    for modes in invaded.dispersions() if np.ptp(currents, axis=1).any() else ():
        if modes.symbol.dimensions == 2 and np.ptp(currents[:, modes.invaded.among], axis=1).any():
            k = np.unique(modes.wavenumbers(0)[2::2].clip(lowest))
            growing = [each for ky in (*k, *-k) if (each := modes.oblique(ky)).grows]
            sample += growing[:: 1 + len(growing) // 16]
    return _fastest(iter(sample))


def _fastest(growing: Iterator[UniformDispersion]) -> Saddle | None:
    try:
        with np.errstate(over="raise", invalid="raise"):
            edges = [Envelope(modes).edge(+1) for modes in growing]
    except (FloatingPointError, np.linalg.LinAlgError):
        raise Undefined("the search for a spreading speed did not converge") from None
    return max(edges, key=lambda edge: edge.mode.speed, default=None)


def leading_edge(invaded: InvadedState, scheme: FiniteDifferences | None = None) -> Mode:
    """The mode that leads a pulled plane front towards +x. Raises `Undefined`."""
    edge = fastest_edge(invaded, scheme)
    if edge is None and invaded.unstable:
        raise Undefined("the species that grow from that state do not diffuse")
    if edge is None and oblique_edge(invaded):
        raise Undefined("only modes that vary along y grow, so no plane front is pulled along x")
    if edge is None:
        raise Undefined("no small perturbation of that state grows, so no front is pulled into it")
    if not edge.exact:
        raise Undefined(
            "the search for a saddle point did not converge; "
            f"the spreading speed is at most {edge.mode.speed:.6g}"
        )
    return edge.mode
