"""The wavenumbers over which a model's ripples change, and what happens far beyond them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialeco.theory.cycles.linear import Linearisation
from spatialeco.theory.cycles.ripples import Array

ILL_POSED = (
    "the model is ill-posed {where}: the shorter a ripple, the faster it grows, without limit "
    "(as under negative diffusion), so results do not converge as the grid is refined"
)

_TRIED = np.geomspace(1e-16, 1e16, 129)
_FAINT, _DOMINANT = 1e-4, 30.0  # movement, as a multiple of the fastest reaction


def sizes(states: Array) -> Array:
    """A typical density of each species, by which matrices are freed of the user's units."""
    largest = abs(states).max(axis=1)
    return np.where(largest > 1e-30 * largest.max(), largest, largest.max() or 1.0)


@dataclass(frozen=True)
class Scales:
    """For some states (species, state), and ripples along a unit vector."""

    linear: Linearisation
    states: Array
    direction: Array
    places: Mapping[str, Any] | None = None

    def _matrices(self, wavenumbers: Array) -> Array:
        wavevectors = np.outer(wavenumbers, self.direction)
        scale = sizes(self.states)
        with np.errstate(all="ignore"):
            found = self.linear.matrices(self.states, wavevectors, self.places)
            return np.nan_to_num(found * scale / scale[:, None], nan=0, posinf=0, neginf=0)

    def _derivative_range(self) -> list[float]:
        """From where the first term is faintly felt to where the last outweighs the reactions."""
        matrices = self._matrices(_TRIED)
        rate = abs(self._matrices(np.zeros(1))).max() or 1.0
        moved = abs(matrices - matrices[0]).max(axis=1).reshape(len(_TRIED), -1)
        moved = moved[:, moved[-1] > 1e3 * rate]
        if not moved.size:
            return []
        low = (moved > _FAINT * rate).argmax(axis=0).min()
        return [_TRIED[max(low - 1, 0)], _TRIED[(moved > _DOMINANT * rate).argmax(axis=0).max()]]

    def range(self) -> tuple[float, float] | None:
        """None if every ripple fares alike."""
        ends = self._derivative_range()
        for kernel in self.linear.kernels:
            if reach := self.linear.ripples.reach(kernel):
                ends += [0.01 / reach, 30 / reach]
        return (float(f"{min(ends):.1g}"), float(f"{max(ends):.1g}")) if ends else None

    def ill_posed(self) -> Array:
        """For each state, whether growth rises without limit as ripples get shorter."""
        if not (ends := self._derivative_range()):
            return np.zeros(self.states.shape[1], dtype=bool)
        matrices = self._matrices(ends[1] * np.array([0, 1e2, 1e3]))
        _, short, shorter = np.linalg.eigvals(matrices).real.max(axis=2)
        rate, _, largest = abs(matrices).max(axis=(2, 3))
        return (short > rate) & (shorter > 2 * short) & (shorter > 1e-12 * largest)
