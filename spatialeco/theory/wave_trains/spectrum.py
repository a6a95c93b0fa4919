"""The stability of a wave train, by Hill's method.

A perturbation exp(s t + nu x) V(w t - k x) obeys s V = D (nu - k d/dtheta)^2 V - w V' + J(U) V.
In the harmonics of V this is a matrix eigenproblem for each nu.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from spatialeco.numerics import Complexes, Floats, Undefined
from spatialeco.numerics.eigenvalues import ranked_eigenvalues
from spatialeco.theory.fronts.saddles import Envelope, Mode, Saddle
from spatialeco.theory.wave_trains.collocation import Collocation, PeriodicWave

HARMONICS = (4, 8, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96)
MAX_SIZE = 400  # of the matrix
_ACCURACY = 3e-6  # of eigenvalues, relative to the growth rate of the equilibrium


class HillDispersion:
    """s(nu) for perturbations of a train, with V cut off after some harmonics."""

    def __init__(
        self, trains: Collocation, train: PeriodicWave, wavenumber: float, harmonics: int
    ) -> None:
        self.scale = abs(wavenumber) / 2
        count, orders = len(trains.centre), np.arange(-harmonics, harmonics + 1)
        profile = train.resampled(max(train.points, 4 * harmonics + 1)).profile
        coefficients = np.fft.fft(trains.jacobians(profile), axis=0, norm="forward")
        coupling = coefficients[orders[:, None] - orders].transpose(0, 2, 1, 3)
        orders = np.repeat(orders, count)
        self._fixed = coupling.reshape(len(orders), -1) - np.diag(1j * train.frequency * orders)
        self._diffusion = np.tile(trains.diffusion, 2 * harmonics + 1)
        self._shifts = 1j * wavenumber * orders
        self._start = np.random.default_rng(0).normal(size=len(orders)) + 0j
        self._known: dict[complex, Complexes] = {}

    def _matrix(self, nu: complex, shift: complex = 0) -> Complexes:
        return self._fixed + np.diag(self._diffusion * (nu - self._shifts) ** 2 - shift)

    def wavenumbers(self, g: float) -> Floats:
        """Re s has the period |k| in Im nu, and is even."""
        return np.linspace(0, self.scale, 13 if g else 25)

    def eigenvalues(self, nu: complex) -> Complexes:
        """Every s, by falling real part."""
        if nu not in self._known:
            self._known[nu] = ranked_eigenvalues(self._matrix(nu))
        return self._known[nu]

    def leading(self, nu: Complexes) -> Complexes:
        """For each nu, the s with the largest real part."""
        return np.array([self.eigenvalues(each)[0] for each in nu])

    def nearest(self, nu: complex, guess: complex) -> complex:
        """By inverse iteration, which costs a small part of finding every eigenvalue."""
        size = abs(self._fixed).max()
        vector, value = self._start, guess
        for _ in range(5):
            shift = value + 1e-11 * size  # never exactly singular
            factors, pivots, _ = lapack.zgetrf(self._matrix(nu, shift))
            for _ in range(4):
                image, _ = lapack.zgetrs(factors, pivots, vector)
                length = np.linalg.norm(image)
                previous, value = value, shift + np.vdot(image, vector) / length**2
                vector = image / length
            if abs(value - previous) < 1e-15 * size:
                break
        return complex(value)


@dataclass(frozen=True)
class TrainStability:
    """A train's essential spectrum, and how a localised perturbation of it spreads."""

    wavenumbers: Floats  # Im nu of each of `eigenvalues`
    eigenvalues: Complexes  # the part of the essential spectrum that lies furthest right
    growth: float  # its largest real part; 0 for a stable train
    stable: bool
    frames: dict[str, Saddle]  # for an unstable train
    edges: tuple[Saddle, Saddle] | None  # likewise: left and right


def spectrum(
    trains: Collocation,
    train: PeriodicWave,
    wavenumber: float,
    frames: Mapping[str, float],
    rate: float,
) -> TrainStability:
    """With enough harmonics that half as many again change no result. Raises `Undefined`.

    `frames` gives speeds by name, and `rate` is the scale against which errors are judged.
    """
    attempts = 0
    for harmonics in HARMONICS:
        if (2 * harmonics + 1) * len(trains.centre) > MAX_SIZE:
            break
        hill = HillDispersion(trains, train, wavenumber, harmonics)
        if abs(hill.nearest(0, 0)) > _ACCURACY * rate:  # a shift of the train is neutral
            continue
        if (attempts := attempts + 1) > 4:  # as when an immobile species grows at any wavelength
            raise Undefined("no convergence: the spectrum keeps changing as harmonics are added")
        finer = HillDispersion(trains, train, wavenumber, harmonics * 3 // 2)

        def agrees(mode: Mode, finer: HillDispersion = finer) -> bool:
            return abs(finer.nearest(mode.nu, mode.s) - mode.s) < 10 * _ACCURACY * rate

        envelope = Envelope(hill)
        crest = envelope.crest(0)
        if not agrees(crest):
            continue
        stable = trains.long_waves(train)[1] > 0 and crest.s.real < 10 * _ACCURACY * rate
        saddles, edges = {}, None
        if not stable:
            saddles = {name: envelope.in_frame(speed) for name, speed in frames.items()}
            edges = envelope.edge(-1), envelope.edge(+1)
        if all(agrees(saddle.mode) for saddle in (*saddles.values(), *(edges or ()))):
            growth = 0.0 if stable else max(crest.s.real, 0)
            return TrainStability(*_rightmost(hill), growth, stable, saddles, edges)
    raise Undefined(f"no convergence: the spectrum needs a matrix of over {MAX_SIZE} rows")


def _rightmost(hill: HillDispersion, branches: int = 8) -> tuple[Floats, Complexes]:
    wavenumbers = hill.wavenumbers(0)
    values = np.array([hill.eigenvalues(1j * q)[branches - 1 :: -1] for q in wavenumbers])
    return np.repeat(wavenumbers, branches), values.ravel()
