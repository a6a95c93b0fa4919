"""The complex amplitudes of a pattern's strongest Fourier modes, in one frame after another.

Along an axis that is not a ring, fields are tapered to 0 at the sides by a Hann window. The waves
then need not fit the domain, so a mode's wavevector is read from the gradient that it holds.
"""

import numpy as np

from spatialeco.domain import Grid
from spatialeco.numerics import Complexes, Floats

_MOST_MODES = 12
_WEAK = 0.05  # of the strongest mode's power


class StrongestModes:
    """The strongest modes of one field, to be looked for in others."""

    def __init__(self, grid: Grid, field: Floats) -> None:
        self._grid, self._tapers, self._slopes = grid, [], []
        for axis in grid.axes:
            angle = 2 * np.pi * (np.arange(axis.count) + 0.5) / axis.count
            tapered = not axis.periodic and axis.count > 2
            self._tapers.append(1 - tapered * np.cos(angle))
            self._slopes.append(tapered * np.sin(angle) * 2 * np.pi / axis.length)
        self._weights = np.outer(*self._tapers[::-1]) if field.ndim == 2 else self._tapers[0]
        power = abs(np.fft.rfftn(self._centred(field) * self._weights)).ravel() ** 2
        strong = np.flatnonzero(power >= _WEAK * power.max())
        strong = strong[np.argsort(-power[strong], kind="stable")[:_MOST_MODES]]
        numbers = np.unravel_index(strong, (*grid.shape[:-1], grid.shape[-1] // 2 + 1))[::-1]
        self._wavenumbers = [
            2 * np.pi * np.fft.fftfreq(axis.count, axis.spacing)[number]
            for axis, number in zip(grid.axes, numbers, strict=True)
        ]
        self._waves = [
            np.exp(-1j * np.outer(np.arange(axis.count) * axis.spacing, k))
            for axis, k in zip(grid.axes, self._wavenumbers, strict=True)
        ]

    def _centred(self, field: Floats) -> Floats:
        return field - np.average(field, weights=self._weights)

    def _projected(self, field: Floats, tapers: list[Floats]) -> Complexes:
        along_x, *along_y = (w * t[:, None] for w, t in zip(self._waves, tapers, strict=True))
        rows = field @ along_x.real + 1j * (field @ along_x.imag)
        return (rows * along_y[0]).sum(axis=0) if along_y else rows

    def amplitudes(self, field: Floats) -> Complexes:
        """One for each mode."""
        return self._projected(self._centred(field), self._tapers)

    def gradients(self, field: Floats, amplitudes: Complexes) -> Complexes:
        """(mode, axis): the amplitudes of the field's gradient, by parts, over its own."""
        columns = []
        for index, k in enumerate(self._wavenumbers):
            tapers = [*self._tapers[:index], self._slopes[index], *self._tapers[index + 1 :]]
            edge = self._projected(self._centred(field), tapers) if tapers[index].any() else 0
            columns.append(1j * k - edge / amplitudes)
        return np.column_stack(columns)
