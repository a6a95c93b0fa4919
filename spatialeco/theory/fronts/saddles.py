"""How fast a localised perturbation grows and spreads, from a dispersion relation.

Modes are exp(s t + nu x). The envelope S(g) is the largest Re s on the line Re nu = g, and is
convex. Seen from a frame of speed v, a perturbation grows at the least value of S(g) + v g, and its
edges move at the extremes of -S(g)/g. Each is exact if a saddle point, s'(nu) + v = 0 with
Re s'' > 0, lies on the envelope there. Otherwise it is only a bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spatialeco.numerics import Complexes, Floats, Undefined
from spatialeco.numerics.newton import newton


class DispersionRelation(Protocol):
    """The growth rates s of the modes with a given nu."""

    @property
    def scale(self) -> float:
        """A typical size of nu."""

    def wavenumbers(self, g: float) -> Floats:
        """Ascending values of Im nu, from 0, close enough to find the highest mode."""

    def leading(self, nu: Complexes) -> Complexes:
        """For each nu, the s with the largest real part."""

    def nearest(self, nu: complex, guess: complex) -> complex:
        """The s that is nearest to `guess`."""


@dataclass(frozen=True)
class Mode:
    """One mode exp(s t + nu x), with the derivatives of its branch of s(nu)."""

    nu: complex
    s: complex
    slope: complex  # s'(nu)
    curvature: complex  # s''(nu)

    @property
    def speed(self) -> float:
        """That of the frame in which it neither grows nor decays."""
        return -self.s.real / self.nu.real

    @property
    def decay(self) -> float:
        """It falls as exp(-decay x)."""
        return -self.nu.real

    @property
    def frequency(self) -> float:
        """How fast it oscillates, seen from the frame of its `speed`."""
        frequency = abs((self.s + self.speed * self.nu).imag)
        return frequency if frequency > 1e-6 * abs(self.s) else 0.0

    def growth(self, speed: float) -> float:
        """Its growth rate at a fixed place in a frame of this speed."""
        return (self.s + speed * self.nu).real


@dataclass(frozen=True)
class Saddle:
    """The mode that a search of the envelope ends at."""

    mode: Mode
    exact: bool  # if not, the mode gives an upper bound on the growth or on the spread


class Envelope:
    """S(g). It keeps what it has computed, as each value can cost many eigenvalue problems."""

    def __init__(self, dispersion: DispersionRelation) -> None:
        self.dispersion = dispersion
        self._crests: dict[float, Mode] = {}

    def _mode(self, nu: complex, guess: complex) -> Mode:
        h = 3e-4 * self.dispersion.scale
        s = self.dispersion.nearest(nu, guess)
        above = self.dispersion.nearest(nu + h, s)
        below = self.dispersion.nearest(nu - h, 2 * s - above)
        return Mode(nu, s, (above - below) / (2 * h), (above - 2 * s + below) / h**2)

    def _moved(self, mode: Mode, step: complex) -> Mode:
        return self._mode(mode.nu + step, mode.s + step * (mode.slope + step * mode.curvature / 2))

    def crest(self, g: float) -> Mode:
        """The fastest-growing mode with Re nu = g."""
        if g not in self._crests:
            q = self.dispersion.wavenumbers(g)
            s = self.dispersion.leading(g + 1j * q)
            padded = np.pad(s.real, 1, constant_values=-np.inf)
            peaks = np.flatnonzero((s.real >= padded[:-2]) & (s.real >= padded[2:]))
            gaps = np.gradient(q)
            climbed = [
                self._climb(self._mode(g + 1j * q[i], s[i]), gaps[i])
                for i in peaks[np.argsort(-s.real[peaks])[:3]]
            ]
            self._crests[g] = max(climbed, key=lambda mode: mode.s.real)
        return self._crests[g]

    def _climb(self, mode: Mode, reach: float) -> Mode:
        """Up to the nearest maximum of Re s along Im nu."""
        for _ in range(20):
            rise, bend = -mode.slope.imag, mode.curvature.real
            step = np.clip(rise / bend, -reach, reach) if bend > 0 else math.copysign(reach, rise)
            if abs(step) < 1e-6 * self.dispersion.scale:
                break
            trial = self._moved(mode, 1j * step)
            mode, reach = (trial, reach) if trial.s.real > mode.s.real else (mode, abs(step) / 3)
        return mode

    def in_frame(self, speed: float) -> Saddle:
        """The mode that sets the growth at a fixed place in a frame of this speed."""
        return self._least(
            lambda mode: mode.growth(speed),
            lambda mode: mode.slope.real + speed,
            lambda _: speed,
            (-math.inf, math.inf),
        )

    def edge(self, direction: int, steepest: float = math.inf) -> Saddle:
        """The mode at the right (+1) or left (-1) edge of a growing perturbation.

        steepest: the size of Re nu beyond which s does not exist.
        """
        return self._least(
            lambda mode: direction * mode.speed,
            lambda mode: direction * (mode.s.real - mode.slope.real * mode.nu.real),
            lambda mode: mode.speed,
            (-steepest, 0) if direction > 0 else (0, steepest),
        )

    def _least(
        self,
        value: Callable[[Mode], float],
        rising: Callable[[Mode], float],
        frame: Callable[[Mode], float],
        interval: tuple[float, float],
    ) -> Saddle:
        """Bisect for the g with the least `value`, and try for a saddle from each new crest."""
        scale, tried = self.dispersion.scale, set()
        for _ in range(40):
            known = [mode for g, mode in self._crests.items() if interval[0] < g < interval[1]]
            low = max([interval[0], *(mode.nu.real for mode in known if rising(mode) < 0)])
            high = min([interval[1], *(mode.nu.real for mode in known if rising(mode) >= 0)])
            ends = [mode for mode in known if mode.nu.real in (low, high) and mode not in tried]
            for start in sorted(ends, key=value):
                tried.add(start)
                saddle = self._polish(start, frame, interval)
                if saddle and low - 1e-4 * scale <= saddle.nu.real <= high + 1e-4 * scale:
                    excess = self.crest(saddle.nu.real).s.real - saddle.s.real
                    if excess <= 1e-7 * (abs(saddle.s.real) + abs(saddle.curvature) * scale**2):
                        return Saddle(saddle, exact=True)
            if math.isfinite(high - low):
                g = (low + high) / 2
            elif math.isfinite(low):
                g = max(2 * low, low + scale)
            else:
                g = min(2 * high, high - scale) if math.isfinite(high) else 0.0
            if known and (high - low < 1e-4 * scale or abs(g) > 1e3 * scale):
                break
            self.crest(g)
        return Saddle(min(known, key=value), exact=False)

    def _polish(
        self, mode: Mode, frame: Callable[[Mode], float], interval: tuple[float, float]
    ) -> Mode | None:
        """Newton's method on s'(nu) + v = 0, along one branch and inside the interval."""
        unit = max(self.dispersion.scale, abs(mode.nu.real))
        room = min(mode.nu.real - interval[0], interval[1] - mode.nu.real) / unit

        def step(point: Complexes) -> Complexes:
            nonlocal mode
            nu = complex(point[0]) * unit
            if not interval[0] < nu.real < interval[1]:
                raise Undefined
            mode = self._moved(mode, nu - mode.nu) if point is not start else mode
            return np.array([mode.slope + frame(mode)]) / mode.curvature / unit

        start, tolerance = np.array([mode.nu / unit]), 1e-7 * self.dispersion.scale / unit
        root = newton(step, start, tolerance, iterations=30, longest=min(0.3, room / 2))
        return mode if root is not None and mode.curvature.real > 0 else None
