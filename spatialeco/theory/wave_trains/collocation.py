"""Periodic wave trains u = U(w t - k x), by Fourier collocation of K D U'' - w U' + F(U) = 0.

K is k^2. The trains of a model form a family, so one more condition picks one of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Floats

POINTS = (33, 49, 65, 97, 129, 193, 257, 385, 513, 769)  # odd, so that no harmonic is ambiguous
MAX_UNKNOWNS = 1_600


@dataclass(frozen=True)
class PeriodicWave:
    profile: Floats  # U, of the shape (species, points), over one period
    K: float
    frequency: float  # w: positive when U turns the way that small oscillations do

    @property
    def points(self) -> int:
        return self.profile.shape[1]

    def resampled(self, points: int) -> PeriodicWave:
        if points == self.points:
            return self
        profile = np.fft.irfft(np.fft.rfft(self.profile), points) * (points / self.points)
        return replace(self, profile=profile)


Condition = Callable[
    [Floats], tuple[float, Floats]
]  # its value and gradient, at `Collocation.packed`


@cache
def _derivatives(points: int) -> tuple[Floats, Floats]:
    harmonics = 1j * np.arange(points // 2 + 1)[:, None]
    first = np.fft.irfft(harmonics * np.fft.rfft(np.eye(points), axis=0), points, axis=0)
    return first, first @ first


@dataclass(frozen=True)
class Collocation:
    """The periodic problem of one model, with units that make every unknown about 1."""

    reactions: Reactions
    diffusion: Floats
    centre: Floats  # the equilibrium that the trains go round
    amplitude: Floats
    unit_K: float
    unit_frequency: float

    def packed(self, train: PeriodicWave) -> Floats:
        """The unknowns as a vector whose length does not depend on the number of points."""
        shape = (train.profile - self.centre[:, None]) / self.amplitude[:, None]
        rest = [train.K / self.unit_K, train.frequency / self.unit_frequency]
        return np.concatenate([shape.ravel() / math.sqrt(shape.size), rest])

    def unpacked(self, vector: Floats) -> PeriodicWave:
        shape = vector[:-2].reshape(len(self.centre), -1) * math.sqrt(len(vector) - 2)
        profile = self.centre[:, None] + self.amplitude[:, None] * shape
        return PeriodicWave(profile, vector[-2] * self.unit_K, vector[-1] * self.unit_frequency)

    def relation(self, frequency: float, speed: float) -> Condition:
        """The train has this frequency in a frame of this speed: (w - frequency)^2 = speed^2 K."""

        def condition(vector: Floats) -> tuple[float, Floats]:
            detuning = vector[-1] - frequency / self.unit_frequency
            weight = speed**2 * self.unit_K / self.unit_frequency**2
            gradient = np.zeros(len(vector))
            gradient[-2:] = -weight, 2 * detuning
            return detuning**2 - weight * vector[-2], gradient

        return condition

    def _linearised(self, train: PeriodicWave, border: int) -> Floats:
        """K D d2 - w d + J(U) in the scaled densities, with room for more rows and columns."""
        count, points = train.profile.shape
        first, second = _derivatives(points)
        local = self.reactions.jacobian(train.profile) * self.amplitude / self.amplitude[:, None]
        matrix = np.zeros((count * points + border,) * 2)
        diagonal = np.arange(points)
        for i in range(count):
            own = slice(i * points, (i + 1) * points)
            matrix[own, own] = train.K * self.diffusion[i] * second - train.frequency * first
            for j in range(count):
                matrix[i * points + diagonal, j * points + diagonal] += local[:, i, j]
        return matrix / self.unit_frequency

    def solve(self, guess: PeriodicWave, condition: Condition) -> PeriodicWave | None:
        """Newton's method, keeping the phase of `guess`. None if it does not converge."""
        first, second = _derivatives(guess.points)
        count = len(self.centre)
        start = vector = self.packed(guess)
        phase = (start[:-2].reshape(count, -1) @ first.T).ravel()
        unit = np.repeat(self.amplitude, guess.points) * math.sqrt(len(start) - 2)
        previous = math.inf
        for _ in range(12):
            train, shape = self.unpacked(vector), vector[:-2].reshape(count, -1)
            slope = (shape @ first.T).ravel()
            spread = (self.diffusion[:, None] * (shape @ second.T)).ravel()
            rates = self.reactions.rates(train.profile).ravel() / unit
            residual = (train.K * spread - train.frequency * slope + rates) / self.unit_frequency
            with np.errstate(all="ignore"):
                matrix = self._linearised(train, 2)
                matrix[:-2, -2] = spread * self.unit_K / self.unit_frequency
                matrix[:-2, -1] = -slope
                matrix[-2, :-2] = phase
                value, matrix[-1] = condition(vector)
                drift = phase @ (vector - start)[:-2]
                try:
                    step = np.linalg.solve(matrix, np.concatenate([residual, [drift, value]]))
                except np.linalg.LinAlgError:
                    return None
                size = float(np.linalg.norm(step))
            if not size < min(2 * previous, 1):
                return None
            vector, previous = vector - step, size
            if size < 1e-7:  # convergence is quadratic, so what is left is far smaller
                return self.unpacked(vector)
        return None

    def roughness(self, train: PeriodicWave) -> float:
        """The last harmonics of the profile, relative to the largest."""
        harmonics = abs(np.fft.rfft(train.profile)[:, 1:]) / self.amplitude[:, None]
        return float(harmonics[:, -4:].max() / harmonics.max())

    def finer(self, points: int) -> int | None:
        allowed = (n for n in POINTS if n > points and n * len(self.centre) <= MAX_UNKNOWNS)
        return next(allowed, None)

    def resolved(self, guess: PeriodicWave, condition: Condition) -> PeriodicWave | None:
        """As `solve`, with as many points as the profile needs."""
        train = self.solve(guess, condition)
        while train and self.roughness(train) > 1e-9:
            points = self.finer(train.points)
            train = self.solve(train.resampled(points), condition) if points else None
        return train

    def long_waves(self, train: PeriodicWave) -> tuple[float, float]:
        """dw/dK and d, where slow modulations grow as s = -(dw/dk) nu + d nu^2.

        They come from expanding the eigenproblem of `spectrum` about its mode U' at nu = 0.
        """
        first, _ = _derivatives(train.points)
        diffusion = self.diffusion[:, None] / self.unit_frequency
        shift = self.packed(train)[:-2].reshape(train.profile.shape) @ first.T
        shift /= np.linalg.norm(shift)
        matrix = self._linearised(train, 1)
        matrix[:-1, -1], matrix[-1, :-1] = -shift.ravel(), shift.ravel()

        def response(forcing: Floats) -> tuple[Floats, float]:
            solution = np.linalg.solve(matrix, np.append(forcing.ravel(), 0))
            return solution[:-1].reshape(shift.shape), float(solution[-1])

        mode, drift = response(2 * diffusion * (shift @ first.T))  # both per unit of k
        forcing = train.K * (drift * mode + 2 * diffusion * (mode @ first.T)) - diffusion * shift
        return -drift * self.unit_frequency / 2, response(forcing)[1] * self.unit_frequency
