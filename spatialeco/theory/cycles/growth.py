"""How fast each ripple grows on a uniform state."""

import numpy as np

from spatialeco.theory.cycles.linear import Linearisation
from spatialeco.theory.cycles.magnus import monodromy, nodes
from spatialeco.theory.cycles.orbit import Orbit
from spatialeco.theory.cycles.ripples import Array
from spatialeco.theory.cycles.scales import sizes
from spatialeco.theory.findings import Undefined

TOLERANCE = 1e-6  # in the logarithm of a multiplier
_HALVINGS = 5
_ELEMENTS = 1 << 20  # of matrices held at once


class Growth:
    """The leading Floquet exponent ln(multiplier)/period; at an equilibrium, the eigenvalue."""

    def __init__(self, linear: Linearisation, orbit: Orbit) -> None:
        self.linear, self.orbit = linear, orbit
        self._scale = sizes(orbit.states())
        self._states: dict[int, Array] = {}
        self.unconverged = False  # whether the sign of some exponent is in doubt
        uniform = self._matrices(orbit.states(), orbit.mesh(1), np.zeros((1, 2)))
        # An exponent below this cannot be told from 0.
        self.noise = 10 * TOLERANCE / orbit.period if orbit.period else 1e-9 * abs(uniform).max()

    def __call__(self, wavevectors: Array) -> Array:
        """Complex exponents for wavevectors (ripple, 2)."""
        period = self.orbit.period
        if not period:
            values = np.linalg.eigvals(self._matrices(self.orbit.states(), 0, wavevectors)[:, 0])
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

    def _matrices(self, states: Array, times: Array | float, wavevectors: Array) -> Array:
        with np.errstate(all="ignore"):
            found = self.linear.matrices(states, wavevectors, {"t": times})
            found = found * self._scale / self._scale[:, None]
        if not np.isfinite(found).all():
            raise Undefined("the equations have no derivative on the uniform state")
        return found

    def _logarithms(self, wavevectors: Array, each_step: int) -> Array:
        times = self.orbit.mesh(each_step)
        if each_step not in self._states:
            self._states[each_step] = self.orbit.solution(nodes(times))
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
