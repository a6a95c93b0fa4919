"""The rightmost roots of the characteristic equation of a linear system with delays,

    du/dt = sum of A_j u(t - lag_j),    det(s I - sum of A_j exp(-s lag_j)) = 0.

A history is a polynomial on Chebyshev points, which makes the system a matrix (pseudospectral
collocation, after Breda, Maset and Vermiglio). Newton's method refines its eigenvalues.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spatialeco.numerics import Complexes, Floats, Undefined
from spatialeco.numerics.eigenvalues import blocks

_FEWEST_POINTS = 16
_LARGEST_MATRIX = 1000


@dataclass(frozen=True)
class DelaySystem:
    """`matrices` (lag, i, j) holds each A_j. The first of `lags` is 0, and the rest are above 0."""

    lags: Floats
    matrices: Floats

    def factors(self, s: ArrayLike) -> Complexes:
        """exp(-s lag), with the shape (..., lag)."""
        return np.exp(-np.asarray(s, complex)[..., None] * self.lags)

    def characteristic(self, s: ArrayLike) -> tuple[Complexes, Complexes]:
        """The characteristic matrix (..., i, j), and its derivative by s."""
        factors, identity = self.factors(s), np.eye(self.matrices.shape[1])
        matrix = np.asarray(s)[..., None, None] * identity - np.tensordot(factors, self.matrices, 1)
        return matrix, identity + np.tensordot(factors * self.lags, self.matrices, 1)

    @property
    def feeds_back(self) -> bool:
        """Whether a delay lies on a loop. If none does, the roots are the eigenvalues of A_0."""
        return any(len(part.lags) > 1 for part in self._parts())

    def roots(self, further: int = 0) -> Complexes:
        """All with a real part of 0 or more, and the next `further`, with any conjugate of those.

        They are ranked by falling real and then imaginary part. Raises `Undefined`.
        """
        values = np.concatenate([part._roots(further) for part in self._parts()])
        ranked = np.sort(values)[::-1]
        count = min(int((ranked.real >= 0).sum()) + further, len(ranked))
        return ranked[: count + int(count > 0 and ranked[count - 1].imag > 0)] + 0.0

    def refined(self, guesses: ArrayLike) -> Complexes:
        """The roots that Newton's method reaches, or NaN."""
        s = np.array(guesses, complex, ndmin=1)
        floor, moving = 1e-3 * abs(np.linalg.eigvals(self.matrices.sum(0))).max(), np.isfinite(s)
        with np.errstate(all="ignore"):
            for _ in range(60):
                steps = np.array([self._step(each) for each in s[moving]])
                s[moving] -= steps
                moving[moving] = abs(steps) > 1e-12 * (abs(s[moving]) + floor)
                if not moving.any():
                    return s
            # A multiple root is known to fewer digits.
            steps = np.array([self._step(each) for each in s[moving]])
        s[moving] = np.where(abs(steps) < 1e-5 * (abs(s[moving]) + floor), s[moving], np.nan)
        return s

    def _step(self, s: complex) -> complex:
        matrix, slope = self.characteristic(s)
        try:
            return complex(1 / np.trace(np.linalg.solve(matrix, slope)))
        except np.linalg.LinAlgError:  # exactly at a root
            return 0j

    def _parts(self) -> list[DelaySystem]:
        """The systems of variables that affect one another both ways. Each has its own roots."""
        parts = []
        for block in blocks(abs(self.matrices).sum(axis=0)):
            matrices = self.matrices[:, block][:, :, block]
            used = matrices.any(axis=(1, 2)) | (np.arange(len(matrices)) == 0)
            parts.append(DelaySystem(self.lags[used], matrices[used]))
        return parts

    def _roots(self, further: int) -> Complexes:
        if len(self.lags) == 1:
            return np.linalg.eigvals(self.matrices[0]).astype(complex)
        most, points = _LARGEST_MATRIX // self.matrices.shape[1], self._points(0.0)
        if points > most:
            raise Undefined(
                f"a lag of {self.lags.max():g} spans too many of the model's oscillations, or "
                "delays join too many species, to find all the roots that may grow"
            )
        found = self._collocated(points)
        decaying = np.sort(found.real[found.real < 0])[::-1][:further]
        if len(decaying) and (more := min(self._points(decaying[-1]), most)) > points:
            return self._collocated(more)
        return found

    def _points(self, growth: float) -> int:
        """Enough for every root with at least this real part.

        At a root s, the gain round the delayed loops, (s - A_0)^-1 sum of A_j exp(-s lag_j), has
        an eigenvalue 1. Its entries' sizes bound that, and so the frequency, in any units.
        """
        instant, longest = self.matrices[0], self.lags.max()
        weights = np.exp(np.minimum(-growth * self.lags[1:], 200))
        delayed = np.tensordot(weights, abs(self.matrices[1:]), 1)
        highest = abs(np.linalg.eigvals(abs(instant) + delayed)).max()
        if highest * longest <= 1:
            return _FEWEST_POINTS
        own = np.linalg.eigvals(instant)
        frequencies = np.append(np.geomspace(1 / longest, highest, 100), abs(own.imag))
        shifts = growth + 1j * frequencies + 1e-9 / longest
        gains = abs(np.linalg.inv(shifts[:, None, None] * np.eye(len(instant)) - instant)) @ delayed
        possible = abs(np.linalg.eigvals(gains)).max(axis=1) > 0.7
        frequency = max(
            frequencies[possible].max(initial=0), own.imag[own.real > growth].max(initial=0)
        )
        return _FEWEST_POINTS + math.ceil(0.6 * frequency * longest)

    def _collocated(self, points: int) -> Complexes:
        size, longest, index = self.matrices.shape[1], self.lags.max(), np.arange(points)
        ages = longest * np.sin(np.pi / 2 * index / (points - 1)) ** 2
        weights = (-1.0) ** index * np.where(index % (points - 1), 1, 0.5)  # barycentric
        gaps = ages[:, None] - ages + np.eye(points)
        by_age = weights / weights[:, None] / gaps * (1 - np.eye(points))
        matrix = np.kron(np.diag(by_age.sum(axis=1)) - by_age, np.eye(size))
        matrix[:size] = 0
        for lag, coefficients in zip(self.lags, self.matrices, strict=True):
            basis = (ages == lag) * 1.0 if lag in ages else weights / (lag - ages)
            matrix[:size] += np.kron(basis / basis.sum(), coefficients)
        guesses = np.linalg.eigvals(matrix)
        resolved = (abs(guesses.imag) * longest < 2 * points) & (guesses.real * longest > -30)
        guesses = guesses[(guesses.imag >= 0) & (resolved | (guesses.real > 0))]
        guesses = guesses[np.argsort(-guesses.real)][: (guesses.real > 0).sum() + 4 * size + 12]
        values = self.refined(guesses)
        kept = abs(values - guesses) < 1e-2 * abs(guesses.real) + 0.1 / longest
        real, pairs = values[kept & (guesses.imag == 0)].real, values[kept & (guesses.imag > 0)]
        return np.concatenate([real, pairs, pairs.conj()])
