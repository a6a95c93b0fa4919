"""How fast each Fourier mode grows on a uniform state, at rest or on a cycle."""

import numpy as np

from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Array, Complexes, Floats, Undefined
from spatialeco.numerics.eigenvalues import leading_eigenvalue, rescaled
from spatialeco.numerics.monodromy import monodromy, nodes
from spatialeco.theory.oscillations.orbit import Orbit
from spatialeco.theory.patterns.wavenumbers import Wavenumbers

TOLERANCE = 1e-6  # in the logarithm of a multiplier
_HALVINGS = 5
_ELEMENTS = 1 << 20  # of matrices held at once


class Growth:
    """The leading Floquet exponent ln(multiplier)/period; at an equilibrium, the eigenvalue."""

    def __init__(self, symbol: Symbol, orbit: Orbit) -> None:
        self.symbol, self.orbit = symbol, orbit
        states = orbit.at(orbit.mesh())
        self.wavenumbers = Wavenumbers(symbol, states, {"t": orbit.mesh()})
        self._sizes = symbol.reactions.sizes(states)
        self._states: dict[int, Floats] = {}
        self.unconverged = False  # whether the sign of some exponent is in doubt
        uniform = self._matrices(states, orbit.mesh(), np.zeros((1, 2)))
        # An exponent below this cannot be told from 0.
        self.noise = 10 * TOLERANCE / orbit.period if orbit.period else 1e-13 * abs(uniform).max()

    def at_rest(self, wavevectors: Floats) -> Array:
        """The symbol (mode, i, j) at the orbit's point, with densities counted in their sizes."""
        return self._matrices(self.orbit.point, 0.0, wavevectors)

    def __call__(self, wavevectors: Floats) -> Complexes:
        """Complex exponents for wavevectors (mode, 2)."""
        period = self.orbit.period
        if not period:
            return leading_eigenvalue(self.at_rest(wavevectors))
        found = self._logarithms(wavevectors, 1)
        open_, error = np.arange(len(found)), np.zeros(0)
        for halving in range(1, _HALVINGS + 1):
            finer = self._logarithms(wavevectors[open_], 2**halving)
            error = abs(finer.real - found[open_].real)
            found[open_] = finer
            # Far from 0 an exponent needs few digits, and short modes are slow to give more.
            wanted = TOLERANCE * (10 + 10 * abs(finer.real) + np.maximum(-finer.real, 0) ** 2 * 10)
            open_, error = open_[error > wanted], error[error > wanted]
            if not open_.size:
                break
        self.unconverged |= bool((error > 0.1 * abs(found[open_].real)).any())
        return found / period

    def _matrices(self, states: Array, times: Array | float, wavevectors: Array) -> Array:
        with np.errstate(all="ignore"):
            found = rescaled(self.symbol.matrices(states, wavevectors, {"t": times}), self._sizes)
        if not np.isfinite(found).all():
            raise Undefined("the equations have no derivative on the uniform state")
        return found

    def _logarithms(self, wavevectors: Array, each_step: int) -> Array:
        times = self.orbit.mesh(each_step)
        if each_step not in self._states:
            self._states[each_step] = self.orbit.at(nodes(times))
        states = self._states[each_step]
        block = max(_ELEMENTS // (states.size * len(states)), 1)
        found = [np.zeros(0, dtype=complex)]
        for first in range(0, len(wavevectors), block):
            matrices = self._matrices(states, nodes(times), wavevectors[first:][:block])
            logs, flow = monodromy(matrices, times)
            values = np.linalg.eigvals(flow)
            leading = values[range(len(values)), abs(values).argmax(axis=1)]
            found.append(logs + np.log(np.where(leading == 0, 1e-300, leading) + 0j))
        return np.concatenate(found)
