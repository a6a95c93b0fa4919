"""Square roots of a correlation matrix C: linear maps A with A A' = C."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from spatialeco.numerics import Floats

Correlation = Callable[[Floats], Floats]  # between different places, at these distances


class Impossible(ValueError):
    """No field has this correlation; the message says why."""


class Lattice(NamedTuple):
    """Evenly spaced points. Each field has one entry for each axis of an array of values."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    periodic: tuple[bool, ...]

    @property
    def periods(self) -> Floats:
        """The length of each ring, and infinity for an axis with ends."""
        return np.where(self.periodic, np.multiply(self.shape, self.spacing), np.inf)

    def lengths(self, steps: Sequence[Floats]) -> Floats:
        """The length of every combination of these steps along the axes."""
        along = np.ix_(*(each * width for each, width in zip(steps, self.spacing, strict=True)))
        return np.sqrt(sum(each**2 for each in along))

    def points(self, steps: Sequence[Floats] | None = None) -> Floats:
        """The positions (point, axis) of all points, or of these steps along the axes."""
        steps = steps or [np.arange(float(count)) for count in self.shape]
        grids = np.meshgrid(*steps, indexing="ij")
        return np.column_stack([each.ravel() for each in grids]) * self.spacing


def distances(first: Floats, second: Floats, periods: Floats | None = None) -> Floats:
    """From each of (..., m, axis) to each of (..., n, axis), by the shorter way round a ring."""
    squared = np.zeros(())
    for axis, period in enumerate([np.inf] * first.shape[-1] if periods is None else periods):
        apart = abs(first[..., :, None, axis] - second[..., None, :, axis])
        squared = squared + np.minimum(apart, period - apart) ** 2
    return np.sqrt(squared)


def matrix(correlation: Correlation, points: Floats, periods: Floats | None = None) -> Floats:
    """The correlations among the points (..., n, axis)."""
    apart, own = distances(points, points, periods), np.arange(points.shape[-2])
    apart[..., own, own] = apart.max(axis=-1)  # the formula need have no value at 0
    values = correlation(apart)
    values[..., own, own] = 1.0
    return values


class Root(ABC):
    """Called with independent standard normal numbers (draw, `inputs`), it gives (draw, place)."""

    inputs: int
    error = 0.0  # about the most by which any correlation differs from the one asked for

    @abstractmethod
    def __call__(self, white: Floats) -> Floats:
        """The fields. It may overwrite `white`."""


class Shared(Root):
    """One correlation between any two places: the mean over places has a variance of its own."""

    def __init__(self, correlation: float, places: int) -> None:
        of_mean = 1 + (places - 1) * correlation
        if of_mean < -1e-12:
            raise Impossible(
                f"{places:,} places cannot all have a correlation of {correlation:g} with one "
                f"another, since their mean would have a negative variance; the least is "
                f"{-1 / (places - 1):.3g}"
            )
        self.inputs, self._own = places, math.sqrt(1 - correlation)
        self._more = math.sqrt(max(of_mean, 0)) - self._own

    def __call__(self, white: Floats) -> Floats:
        """In linear time."""
        if not self._more:
            return white
        return self._own * white + self._more * white.mean(axis=1, keepdims=True)


class Dense(Root):
    """The Cholesky factor; or for a singular matrix its symmetric root, less what is negative."""

    def __init__(self, correlations: Floats) -> None:
        from scipy import linalg
        from threadpoolctl import ThreadpoolController

        self.inputs, self._threads = len(correlations), ThreadpoolController()
        with self._threads.limit(limits=1):  # or the rounding would depend on their number
            try:
                self._upper = linalg.cholesky(correlations + 1e-10 * np.eye(self.inputs))
            except linalg.LinAlgError:
                values, vectors = linalg.eigh(correlations)
                self.error = float((vectors**2 @ np.maximum(-values, 0)).max())
                self._upper = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        self._upper /= np.linalg.norm(self._upper, axis=0)

    def __call__(self, white: Floats) -> Floats:
        """In time n^2."""
        with self._threads.limit(limits=1):
            return white @ self._upper


class Circulant(Root):
    """Circulant embedding (Wood and Chan 1994; Dietrich and Newsam 1997).

    The lattice is a corner of a torus, on which the Fourier modes are independent. Their variances
    are the transform of the correlations; negative ones are dropped, and count as `error`.

    correlations: from the first point of the torus to each.
    """

    def __init__(self, correlations: Floats, shape: tuple[int, ...]) -> None:
        from scipy import fft

        self._torus, self._shape, self.inputs = correlations.shape, shape, correlations.size
        variances = np.maximum(fft.rfftn(correlations).real, 0)
        found = fft.irfftn(variances, self._torus)
        corner, variance = tuple(map(slice, shape)), float(found.flat[0])
        self.error = max(float(abs(found / variance - correlations)[corner].max()), 0.0)
        self._deviations = np.sqrt(variances / variance)

    def __call__(self, white: Floats) -> Floats:
        """In time n log n."""
        from scipy import fft

        axes = range(1, 1 + len(self._torus))
        modes = fft.rfftn(white.reshape(-1, *self._torus), axes=axes)
        modes *= self._deviations
        fields = fft.irfftn(modes, self._torus, axes=axes, overwrite_x=True)
        return fields[:, *map(slice, self._shape)].reshape(len(white), -1)


def wrapped(correlation: Correlation, lattice: Lattice, torus: Sequence[int]) -> Floats:
    """The correlations on a torus, each by the shorter way round."""
    steps = [np.arange(count // 2 + 1.0) for count in torus]
    lengths = lattice.lengths(steps)
    lengths.flat[0] = lengths.max()
    values = correlation(lengths)
    values.flat[0] = 1.0
    return values[np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) for n in torus))]


def cut_off(
    correlation: Correlation, lattice: Lattice, torus: Sequence[int], span: float, end: float
) -> Floats:
    """The correlations on a torus, levelled off between the distances `span` and `end`.

    No two points of the lattice are over `span` apart, so what follows is free. A tail that is cut
    off smoothly embeds where a long one does not (Stein 2002; Gneiting and others 2006).
    """
    nearer, last = correlation(np.array([span * (1 - 1e-6), span]))
    height = (nearer - last) / (1e-6 * span) * (end - span) / 3
    total = np.full(torus, last - height)
    steps = [(np.arange(float(count)), count - np.arange(float(count))) for count in torus]
    ways = [
        [np.minimum(*both)] if ring else both
        for both, ring in zip(steps, lattice.periodic, strict=True)
    ]
    for image in product(*ways):
        lengths = lattice.lengths(image)
        near = (lengths > 0) & (lengths <= span)
        part = height * (np.maximum(end - lengths, 0) / (end - span)) ** 3
        part[near] = correlation(lengths[near]) - last + height
        total += part
    total.flat[0] = 1.0
    return total


def not_positive_definite(places: int) -> str:
    """Why no field has a correlation."""
    return (
        f"no field can have this correlation: it is not positive definite, so some weighted sum of "
        f"{places:,} places would have a negative variance (if A is like B, and B like C, then A "
        "must be somewhat like C). These always work: exp(-distance/L), exp(-(distance/L)^2), and "
        "either times a number from 0 to 1"
    )
