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
from spatialeco.numerics import Array, Floats, Undefined
from spatialeco.numerics.continuation import Point
from spatialeco.numerics.eigenvalues import rescaled
from spatialeco.numerics.newton import newton

POINTS = (33, 49, 65, 97, 129, 193, 257, 385, 513, 769)  # odd, so that no harmonic is ambiguous
MAX_UNKNOWNS = 1_600


@dataclass(frozen=True)
class PeriodicWave:
    """One train. It does not say which way it moves, as K leaves the sign of k open."""

    profile: Floats  # U, of the shape (species, points), over one period
    K: float
    frequency: float  # w: positive when U turns the way that small oscillations do

    @property
    def points(self) -> int:
        """How many samples of a period the profile has."""
        return self.profile.shape[1]

    def resampled(self, points: int) -> PeriodicWave:
        """The same harmonics at another number of points."""
        if points == self.points:
            return self
        profile = np.fft.irfft(np.fft.rfft(self.profile), points) * (points / self.points)
        return replace(self, profile=profile)


# One more equation: its value and gradient at the unknowns of `Collocation.packed`.
Condition = Callable[[Floats], tuple[float, Floats]]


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
        """The unknowns (U, w, K) as a vector whose norm does not depend on the number of points."""
        shape = (train.profile - self.centre[:, None]) / self.amplitude[:, None]
        rest = [train.frequency / self.unit_frequency, train.K / self.unit_K]
        return np.concatenate([shape.ravel() / math.sqrt(shape.size), rest])

    def unpacked(self, vector: Floats) -> PeriodicWave:
        """The inverse of `packed`."""
        shape = vector[:-2].reshape(len(self.centre), -1) * math.sqrt(len(vector) - 2)
        profile = self.centre[:, None] + self.amplitude[:, None] * shape
        return PeriodicWave(profile, vector[-1] * self.unit_K, vector[-2] * self.unit_frequency)

    def refined(self, point: Point, points: int) -> Point:
        """A point of the family's curve, for profiles of more points."""
        place, ahead = (
            self.packed(self.unpacked(vector).resampled(points))
            for vector in (point.place, point.place + point.tangent)
        )
        return Point(place, ahead - place)

    def relation(self, frequency: float, speed: float) -> Condition:
        """The train has this frequency in a frame of this speed: (w - frequency)^2 = speed^2 K."""

        def condition(vector: Floats) -> tuple[float, Floats]:
            detuning = vector[-2] - frequency / self.unit_frequency
            weight = speed**2 * self.unit_K / self.unit_frequency**2
            gradient = np.append(np.zeros(len(vector) - 2), [2 * detuning, -weight])
            return detuning**2 - weight * vector[-1], gradient

        return condition

    def jacobians(self, profile: Floats) -> Floats:
        """The reactions' Jacobian at each point of a profile, in the scaled densities."""
        return rescaled(self.reactions.jacobian(profile), self.amplitude)

    def _linearised(self, train: PeriodicWave, border: int) -> Floats:
        """K D d2 - w d + J(U) in the scaled densities, with room for more rows and columns."""
        count, points = train.profile.shape
        first, second = _derivatives(points)
        matrix = np.zeros((count * points + border,) * 2)
        places = np.arange(count * points).reshape(count, points).T
        matrix[places[:, :, None], places[:, None]] = self.jacobians(train.profile)
        for i, diffusion in enumerate(self.diffusion):
            own = slice(i * points, (i + 1) * points)
            matrix[own, own] += train.K * diffusion * second - train.frequency * first
        return matrix / self.unit_frequency

    def _system(self, vector: Floats, start: Floats, condition: Condition) -> tuple[Floats, Floats]:
        """The derivative and value of the equations, of the phase against `start`, and of more."""
        train, count = self.unpacked(vector), len(self.centre)
        first, second = _derivatives(train.points)
        slope, phase = (
            (each[:-2].reshape(count, -1) @ first.T).ravel() for each in (vector, start)
        )
        spread = (self.diffusion[:, None] * (vector[:-2].reshape(count, -1) @ second.T)).ravel()
        unit = self.amplitude[:, None] * math.sqrt(len(slope))
        rates = (self.reactions.rates(train.profile) / unit).ravel()
        residual = (train.K * spread - train.frequency * slope + rates) / self.unit_frequency
        matrix = self._linearised(train, 2)
        matrix[:-2, -2], matrix[:-2, -1] = -slope, spread * self.unit_K / self.unit_frequency
        matrix[-2, :-2] = phase
        value, matrix[-1] = condition(vector)
        return matrix, np.append(residual, [phase @ (vector - start)[:-2], value])

    def solve(self, guess: Floats, condition: Condition) -> Floats | None:
        """Newton's method, keeping the phase of `guess`. None if it does not converge."""

        def step(vector: Floats) -> Array:
            change = np.linalg.solve(*self._system(vector, guess, condition))
            if not np.linalg.norm(change) < 1:
                raise Undefined("the step leaves this train for another")
            return change

        return newton(step, guess, 1e-7)  # convergence is quadratic, so what is left is far less

    def correct(self, guess: Floats, normal: Floats) -> Floats | None:
        """The train on the plane through `guess`, as `Tracer` asks for it."""
        return self.solve(guess, lambda vector: (float(normal @ (vector - guess)), normal))

    def tangent(self, place: Floats, heading: Floats) -> Floats:
        """The unit vector along the family at a train, about the way of `heading`."""
        matrix, _ = self._system(place, place, lambda _: (0.0, heading))
        along: Floats = np.linalg.solve(matrix, np.eye(1, len(place), len(place) - 1)[0])
        return along / np.linalg.norm(along)

    def roughness(self, train: PeriodicWave) -> float:
        """The last harmonics of the profile, relative to the largest."""
        harmonics = abs(np.fft.rfft(train.profile)[:, 1:]) / self.amplitude[:, None]
        return float(harmonics[:, -4:].max() / harmonics.max())

    def finer(self, points: int) -> int | None:
        """The next number of points, if the unknowns would not be too many."""
        allowed = (n for n in POINTS if n > points and n * len(self.centre) <= MAX_UNKNOWNS)
        return next(allowed, None)

    def resolved(self, train: PeriodicWave, condition: Condition) -> PeriodicWave | None:
        """As `solve`, with as many points as the profile needs."""
        points: int | None = train.points
        while points:
            if (root := self.solve(self.packed(train.resampled(points)), condition)) is None:
                break
            if self.roughness(train := self.unpacked(root)) <= 1e-9:
                return train
            points = self.finer(points)
        return None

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
