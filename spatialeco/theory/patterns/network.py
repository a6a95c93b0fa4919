"""Turing's analysis on a network (Othmer and Scriven 1971).

The modes are the eigenvectors of the graph Laplacian. One of eigenvalue L grows as a Fourier mode
of wavenumber sqrt(-L) would, so that on directed links the wavenumber is complex.
"""

from dataclasses import replace

import numpy as np

from spatialeco import formula
from spatialeco.domain import Network
from spatialeco.formula import ZERO, Node
from spatialeco.model.equations import Equation
from spatialeco.model.links import laplacian_of
from spatialeco.model.reactions import Reactions
from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Array, Complexes, Floats, Undefined
from spatialeco.numerics.spectra import Spectrum, laplacian_spectrum
from spatialeco.theory.patterns.growth import Growth

NOT_UNIFORM = "theory.steady_state gives the stability of a state that is not uniform"
_BALANCED = 1e-9  # of a patch's flow


class LinkSymbol(Symbol):
    """Diffusion is lap(D*u), in which a D that depends on densities also responds to a mode."""

    @property
    def dimensions(self) -> int:
        """There are no directions."""
        return 1

    @property
    def finest(self) -> float:
        """Nothing is sampled."""
        return np.inf

    def _entry(self, equation: Equation, by: str) -> Node:
        moving = formula.apply("lap", equation.diffusion * formula.name(equation.name))
        return super()._entry(replace(equation, diffusion=ZERO), by) + self._operator(moving, by)


def spectrum_of(reactions: Reactions, network: Network) -> Spectrum:
    """Raises `Undefined` unless a uniform state stays uniform, and the links give its modes."""
    if reactions.kernels:
        raise Undefined(f"convolve() does not act alike on every patch; {NOT_UNIFORM}")
    laplacian = laplacian_of(network)
    if not laplacian.leaving.any():
        raise Undefined("the network has no links, so all its modes grow alike")
    gain = laplacian.applied(np.ones(network.cells))
    excess = abs(gain) - _BALANCED * laplacian.leaving
    if excess[patch := int(excess.argmax())] > 0:
        out = laplacian.leaving[patch]
        raise Undefined(
            f"the links into {network.position((patch,))} weigh {out + gain[patch]:.6g} and those "
            f"out of it {out:.6g}, so no state is uniform; {NOT_UNIFORM}"
        )
    return laplacian_spectrum(laplacian.matrix())


def wavevectors(eigenvalues: Array) -> Array:
    """(mode, 2). An eigenvalue of 0 is that of a part on its own, which mean() does not follow."""
    k = np.sqrt(-eigenvalues if np.iscomplexobj(eigenvalues) else abs(eigenvalues))
    return np.outer(np.where(k == 0, 1e-150, k), [1, 0])


def exponents(growth: Growth, eigenvalues: Array) -> Complexes:
    """The leading one of each mode."""
    return growth(wavevectors(eigenvalues)) if len(eigenvalues) else np.zeros(0, complex)


def sampled_growth(growth: Growth, samples: Floats) -> tuple[float, float]:
    """The best sample that is sure to be matched by a mode, and the highest growth of any sample.

    A mode lies between each two samples, and at each end.
    """
    sure, rates = [], []
    for part in np.split(samples, np.flatnonzero(np.isnan(samples)))[:-1]:
        part = part[~np.isnan(part)]
        own = exponents(growth, part).real
        lesser = np.arange(len(part) - 1) + (own[1:] < own[:-1])
        best = max([0, len(part) - 1, *lesser[np.argsort(own[lesser])[-1:]]], key=own.item)
        sure.append((own[best], part[best]))
        rates.append(own.max())
    return float(max(sure)[1]), float(max(rates))


def may_hide_a_mode(samples: Floats, wavenumber: float) -> bool:
    """Whether an eigenvalue may lie unseen at -wavenumber^2. A converged sample repeats."""
    for part in np.split(samples, np.flatnonzero(np.isnan(samples)))[:-1]:
        rising = np.append([0.0, 0.0], -part[~np.isnan(part)])
        after = int(np.searchsorted(rising, wavenumber**2))
        gaps = np.diff(np.append(rising, np.inf))
        if after < len(rising) and gaps[[after - 2, after]].max() > 1e-7 * rising[-1]:
            return True
    return False
