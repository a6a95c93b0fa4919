"""The regular waves just behind a front, in one profile."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.numerics.fits import vertex

FEWEST_PEAKS = 5
_WINDOWS = 6  # tried, from the front backwards
_REGULAR, _IN_BAND = 0.02, 0.05  # the spread of spacings and heights
_MISMATCH = 0.05  # the part of the change in time that a pure shift may leave unexplained


@dataclass(frozen=True)
class Crests:
    """Three like waves that move as one."""

    speed: float  # in the lab frame
    wavelength: float
    low: float
    high: float
    window: tuple[float, float]  # on the grid
    band_end: float  # where the regular waves end, behind the window


def peaks_of(x: Floats, density: Floats) -> Floats:
    """The maxima with at least a quarter of the largest prominence, placed by a parabola."""
    from scipy.signal import find_peaks

    cells, shape = find_peaks(density, prominence=1e-9 * abs(density).max(initial=0))
    cells = cells[shape["prominences"] >= 0.25 * shape["prominences"].max(initial=0)]
    offsets = vertex(density[cells - 1], density[cells], density[cells + 1])
    return x[cells] + (x[1] - x[0]) * offsets if len(cells) else x[:0]


def regular_waves(
    x: Floats, density: Floats, peaks: Floats, motion: tuple[Floats, Floats, Floats], front: float
) -> Crests | None:
    """The three like waves nearest the front that move as one, or None.

    `motion` holds u, du/dx and du/dt in the lab frame, each of the shape (species, x). `front` is
    the front's speed.
    """
    cells = np.searchsorted(x, peaks)
    spacings = np.diff(peaks)
    spans = [density[max(a - 1, 0) : b + 1] for a, b in pairwise(cells)]
    heights = np.array([np.ptp(span) for span in spans])
    for first in range(len(spacings) - 4, max(len(spacings) - 4 - _WINDOWS, -1), -1):
        three = slice(first, first + 3)  # never the gap nearest the front
        if any(np.ptp(each[three]) > _REGULAR * each[three].mean() for each in (spacings, heights)):
            continue
        inside = slice(cells[first], cells[first + 3])
        speed = _shift_speed(*(field[:, inside] for field in motion), front=front)
        if speed is None:
            continue
        alike = [abs(each / each[three].mean() - 1) <= _IN_BAND for each in (spacings, heights)]
        unlike = np.flatnonzero(~(alike[0] & alike[1])[:first])
        return Crests(
            speed=speed,
            wavelength=float(spacings[three].mean()),
            low=float(density[inside].min()),
            high=float(density[inside].max()),
            window=(float(peaks[first]), float(peaks[first + 3])),
            band_end=float(peaks[unlike[-1] + 1 if unlike.size else 0]),
        )
    return None


def _shift_speed(state: Floats, gradient: Floats, change: Floats, *, front: float) -> float | None:
    """The c that best fits du/dt = -c du/dx, or None if the profile also changes its shape."""
    sizes = state.std(axis=1)
    varying = sizes > 1e-9 * abs(state).max(axis=1)
    gradient, change = (field[varying] / sizes[varying, None] for field in (gradient, change))
    speed = -float((gradient * change).sum() / (gradient**2).sum())
    left, in_lab, at_front = (np.linalg.norm(change + c * gradient) for c in (speed, 0, front))
    return speed if left <= _MISMATCH * max(in_lab, at_front) else None
