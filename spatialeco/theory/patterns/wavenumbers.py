"""The wavenumbers over which a model's Fourier modes change, and what happens far beyond them."""

from dataclasses import dataclass

import numpy as np

from spatialeco.model.reactions import Places
from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Array, Flags, Floats
from spatialeco.numerics.eigenvalues import leading_eigenvalue, rescaled

ILL_POSED = (
    "the model is ill-posed {where}: the shorter a mode, the faster it grows, without limit "
    "(as under negative diffusion), so results do not converge as the grid is refined"
)
_TRIED = np.geomspace(1e-30, 1e30, 241)
_SWAMPED = 1e9  # movement this many times the reactions leaves them to round-off


def _reaching(sizes: Floats, level: float) -> float:
    """The wavenumber at which sizes, sampled at `_TRIED`, first reach a level, as a power of k."""
    logs = np.log(np.maximum.accumulate(sizes) + 1e-300)
    return float(np.exp(np.interp(np.log(level), logs, np.log(_TRIED))))


def _balance(sizes: Floats) -> float:
    """The size at which the lowest and the highest power of k are equal; 0 if there is one."""
    logs = np.log(sizes + 1e-300)
    first, last = logs[1] - logs[0], logs[-1] - logs[-2]
    if last - first < 1e-6:
        return 0.0
    samples = (logs[0] - logs[-1] + last * (len(logs) - 1)) / (last - first)
    return float(np.exp(logs[0] + first * samples))


@dataclass(frozen=True)
class Wavenumbers:
    """The symbol on some uniform states (population, state), freed of the user's units.

    A `direction` is a unit wavevector (kx, ky).
    """

    symbol: Symbol
    states: Floats
    places: Places | None = None

    def matrices(self, wavevectors: Floats) -> Array:
        """A with the shape (mode, state, i, j), and 0 for an entry that is undefined."""
        with np.errstate(all="ignore"):
            found = self.symbol.matrices(self.states, wavevectors, self.places)
            found = rescaled(found, self.symbol.reactions.sizes(self.states))
        return np.nan_to_num(found, nan=0, posinf=0, neginf=0)

    def _of_derivatives(self, direction: Floats, faint: float, dominant: float) -> list[float]:
        matrices = self.matrices(np.outer(np.append(0, _TRIED), direction))
        rate = abs(matrices[:2]).max() if matrices[0].any() else 0.0
        moved = abs(matrices[1:] - matrices[int(rate > 0)]).max(axis=1).reshape(len(_TRIED), -1)
        moved = moved[:, moved[-1] > 1e3 * rate]
        if not moved.size:
            return []
        envelope = np.maximum.accumulate(moved.max(axis=1))
        if not (rate := rate or _balance(envelope)):
            return []
        # The search must pass every place where a derivative of higher order takes over.
        bends = abs(np.diff(np.log(envelope + 1e-300), 2))
        bent = _TRIED[2:][(bends > 0.05) & (envelope[:-2] > 1e-6 * rate)]
        low = min(_reaching(entry, faint * rate) for entry in moved.T)
        high = max(_reaching(entry, dominant * rate) for entry in moved.T)
        return [low, max([min(high, _reaching(envelope, _SWAMPED * rate)), *bent])]

    def range(
        self, directions: Floats, faint: float, dominant: float
    ) -> tuple[float, float] | None:
        """From where movement is `faint` beside the reactions to where all of it is `dominant`.

        None if no wavenumber stands out, as when nobody moves.
        """
        ends = [end for way in directions for end in self._of_derivatives(way, faint, dominant)]
        for kernel in self.symbol.kernels:
            if reach := kernel.reach:
                ends += [np.sqrt(faint) / reach, 30 / reach]
        return (float(min(ends)), float(max(ends))) if ends else None

    def ill_posed(self, direction: Floats) -> Flags:
        """For each state, whether growth rises without limit as modes get shorter."""
        far = (self._of_derivatives(direction, 1.0, 30.0) or [1.0])[-1]
        matrices = self.matrices(np.outer(far * np.array([0, 1e2, 1e3]), direction))
        _, short, shorter = leading_eigenvalue(matrices).real
        rate, _, largest = abs(matrices).max(axis=(2, 3))
        return (short > rate) & (shorter > 2 * short) & (shorter > 1e-12 * largest)

    def alike(self, wavenumbers: Floats, one: Floats, other: Floats) -> bool:
        """Whether the symbol is the same in two directions, at these wavenumbers."""
        first, second = (self.matrices(np.outer(wavenumbers, way)) for way in (one, other))
        size = abs(first).max(axis=(1, 2, 3), keepdims=True)
        return bool((abs(first - second) <= 1e-9 * size).all())
