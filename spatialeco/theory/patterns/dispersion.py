"""The dispersion relation: which Fourier modes grow, over every length and direction.

Turing's analysis is Floquet's for a uniform orbit of one point, so both use this.
A real field holds k and -k together, so directions run from -90 to 90 degrees.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spatialeco.formula import ZERO
from spatialeco.model import Model
from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Floats
from spatialeco.numerics.bracketing import positive_intervals, with_peaks
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.space import SIDES
from spatialeco.theory.patterns.growth import Growth
from spatialeco.theory.patterns.wavenumbers import Wavenumbers

NO_DIRECTION = "no direction grows faster than the others"


def unit(degrees: Floats | float) -> Floats:
    """The unit wavevectors (..., 2) at angles from x, exact along the axes."""
    radians = np.radians(degrees)
    return np.round(np.stack([np.cos(radians), np.sin(radians)], axis=-1), 15) + 0.0


def directions(symbol: Symbol) -> Floats:
    """Unit wavevectors that between them meet every term: x, and on a plane y and the diagonals."""
    return unit(np.array([0.0, 90.0, 45.0, -45.0])[: 1 if symbol.dimensions == 1 else 4])


@dataclass(frozen=True)
class Dispersion:
    """Growth against wavenumber, along the direction in which it is highest."""

    direction: float | None  # in degrees from x; None if all are alike
    wavenumbers: Floats
    rates: Floats
    bands: list[tuple[float, float]]  # where modes grow; at most to the ends of `wavenumbers`

    @property
    def along(self) -> Floats:
        """The unit wavevector that was used."""
        return unit(self.direction or 0.0)


def dispersion(growth: Growth, k: Floats, direction: float | None = None) -> Dispersion:
    """Over ascending wavenumbers `k`, in the given direction or else the fastest."""
    cheap = not growth.orbit.period  # an exponent of a cycle costs a thousand eigenvalues
    if direction is None:
        direction = 0.0 if growth.symbol.dimensions == 1 else _fastest_direction(growth, k, cheap)

    def rates(wavenumbers: Floats) -> Floats:
        return growth(np.outer(wavenumbers, unit(direction or 0.0))).real

    k, found = with_peaks(rates, k, 12 if cheap else 4)
    bands = positive_intervals(rates, k, found, growth.noise, 30 if cheap else 8)
    return Dispersion(direction, k, found, bands)


def _fastest_direction(growth: Growth, k: Floats, cheap: bool) -> float | None:
    """The best of a polar grid of wavevectors, and then a pattern search about its peaks."""
    scales, spread = growth.wavenumbers, k[:: max(len(k) // 12, 1)]
    if all(scales.alike(spread, unit(0.0), unit(angle)) for angle in (90.0, 37.0, -61.0)):
        return None
    angles = np.linspace(-90, 90, 24 if cheap else 12, endpoint=False) % 180
    logs = np.log(k[:: max(len(k) // (240 if cheap else 60), 1)])

    def rates(angle: Floats, log: Floats) -> Floats:
        vectors = np.exp(log)[None, :, None] * unit(angle)[:, None]
        return growth(vectors.reshape(-1, 2)).real.reshape(len(angle), len(log))

    table = rates(angles, logs)
    around = [np.roll(table, shift, 0)[:, 1:-1] for shift in (1, -1)] + [
        table[:, :-2],
        table[:, 2:],
    ]
    peaks = [(row, at + 1) for row, at in np.argwhere(table[:, 1:-1] >= np.max(around, axis=0))]
    peaks = sorted(peaks, key=lambda peak: -table[peak])[: 3 if cheap else 1]
    peaks.append(divmod(int(table.argmax()), len(logs)))
    reach = np.array([180 / len(angles), np.diff(logs).max()])
    climbed = [
        _climb(rates, np.array([angles[row], logs[at]]), reach, logs, 1e-7 if cheap else 1e-3)
        for row, at in dict.fromkeys(peaks)
    ]
    best, angle, log = max(climbed)
    if np.ptp(rates(angles, np.array([log]))) <= max(10 * growth.noise, 1e-7 * abs(best)):
        return _of_current(scales, np.exp(log))
    return _folded(angle, 3 if cheap else 1)


def _climb(
    rates: Callable[[Floats, Floats], Floats], at: Floats, reach: Floats, logs: Floats, fine: float
) -> tuple[float, float, float]:
    """From (angle, log wavenumber) to the nearest maximum: its rate, angle and log wavenumber."""
    offsets, share = np.array([0, -0.5, 0.5, -1, 1]), 1.0
    for _ in range(200):
        angles, lengths = (at + np.outer(offsets, share * reach)).T
        table = rates(angles, lengths := lengths.clip(logs[0], logs[-1]))
        row, column = divmod(int(table.argmax()), len(offsets))
        at, share = np.array([angles[row], lengths[column]]), share / (1 + (max(row, column) < 3))
        if share < fine:
            break
    return float(table.max()), float(at[0]), float(at[1])


def _of_current(scales: Wavenumbers, wavenumber: float) -> float | None:
    """Where all directions grow alike, that in which modes are carried, if they are."""
    drift = np.trace(scales.matrices(wavenumber * np.eye(2)), axis1=2, axis2=3).imag.sum(axis=1)
    return _folded(np.degrees(np.arctan2(drift[1], drift[0])), 3) if drift.any() else None


def _folded(degrees: float, digits: int) -> float:
    """The same line through the origin, at an angle above -90 and up to 90."""
    return round(90 - (90 - round(float(degrees), digits)) % 180, digits) + 0.0


def edge_effects(model: Model[PdeSpec], symbol: Symbol) -> list[str]:
    """A warning of the ways in which the space is not the even, endless one of the theory."""
    grid = model.grid
    sides = [side for pair in SIDES[: len(grid.axes)] for side in pair]
    currents = (zip(each.drift, grid.axes, strict=False) for each in model.residents)
    causes = {
        "the habitat's edges": grid.edge is not None,
        "fixed sides": any(
            model.spec.held(side, p) is not None
            for side in sides
            for p in model.spec.model.residents
        ),
        "a flux through a side": any(use.term == "flux side" for use in model.uses),
        "a current against a side": any(
            v is not ZERO and not axis.periodic for current in currents for v, axis in current
        ),
        "a kernel cut off at the sides": any(k.cut_off for k in symbol.kernels if grid.axes),
    }
    upsetting = " and ".join(cause for cause, applies in causes.items() if applies)
    text = f"this holds far from any edge; it leaves out the effect of {upsetting}"
    return [text] if upsetting else []
