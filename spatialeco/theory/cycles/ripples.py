"""What each operator does to a ripple exp(i k.x): in the equations, and on the spec's grid."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.theory.findings import Undefined

Array = NDArray[Any]

_RINGS = 4096  # pieces into which a kernel is cut
_NEGLIGIBLE = 1e-13


class Ripples:
    """Factors for wavevectors of the shape (ripple, 2), exact unless `on_grid`.

    A kernel acts as on a ring the size of the space. What is left of it at the ring's far side
    reaches everyone alike, so that part acts on the uniform state alone, as a mean does.
    """

    def __init__(self, spec: PdeSpec, on_grid: bool = False) -> None:
        self.space, self.on_grid = spec.space, on_grid
        self.dimensions = len(spec.shape) or 1
        self._constants = spec.model.constants()
        self.spacing = (*spec.space.spacing, 0.0)[:2] if spec.space and on_grid else (0.0, 0.0)
        self._profile = cache(self._cut)
        self._weights = cache(self._sampled)

    def factors(self, wavevectors: Array) -> dict[str, Array]:
        """For each axis, the difference across a face and the mean at a face; and the mean."""
        found: dict[str, Any] = {"@uniform": ~wavevectors.any(axis=1) * 1.0}
        for axis, (k, h) in enumerate(zip(wavevectors.T, self.spacing, strict=True)):
            across = k * np.sinc(k * h / (2 * np.pi))
            found[f"@across{axis}"], found[f"@second{axis}"] = 1j * across, -(across**2)
            found[f"@face{axis}"] = np.cos(k * h / 2)
        return found

    def transform(self, kernel: Node, wavevectors: Array) -> Array:
        """convolve(ripple, kernel)/ripple."""
        found = (self._summed if self.on_grid else self._integrated)(kernel, wavevectors)
        volume = np.prod(self.space.size) if self.space else 0.0
        return found + self._floor(kernel) * volume * ~wavevectors.any(axis=1)

    def weight(self, kernel: Node) -> float:
        return float(self.transform(kernel, np.zeros((1, 2)))[0])

    def reach(self, kernel: Node) -> float:
        """The mean distance over which the kernel's varying part acts; 0 if it has none."""
        edges, values = self._profile(kernel)
        mass = abs(values) * np.diff(edges**self.dimensions)
        return float(mass @ edges[1:] / mass.sum()) if mass.any() else 0.0

    def _values(self, kernel: Node, distance: Any) -> Array:
        values = formula.evaluate(kernel, self._constants | {"distance": distance})
        if not np.isfinite(values).all():
            raise Undefined("a kernel of convolve() is undefined at some distance")
        return np.broadcast_to(values, np.shape(distance))

    def _floor(self, kernel: Node) -> float:
        if self.space is None:
            return 0.0
        return float(self._values(kernel, np.linalg.norm(self.space.size) / 2))

    def _cut(self, kernel: Node) -> tuple[Array, Array]:
        """The edges of rings out to where the kernel ends, and its value in each."""
        floor = self._floor(kernel)
        far = np.linalg.norm(self.space.size) / 2 if self.space else 1e12
        distances = np.geomspace(far * 1e-24, far, 2000)
        level = _NEGLIGIBLE * abs(self._values(kernel, distances) - floor).max()
        for _ in range(3):  # close in on the end, which may be a sharp edge
            felt = np.flatnonzero(abs(self._values(kernel, distances) - floor) > level)
            if not felt.size:
                return np.array([0.0, far]), np.zeros(1)
            if felt[-1] == len(distances) - 1:
                raise Undefined("a kernel of convolve() does not fade, so it needs a 'space'")
            distances = np.linspace(distances[felt[-1]], distances[felt[-1] + 1], 1000)
        edges = distances[-1] * np.linspace(0, 1, _RINGS + 1) ** 3  # finest at the centre
        middles = (edges[1:] + edges[:-1]) / 2
        values = self._values(kernel, middles) - floor
        if self.space and self.dimensions == 2:  # the share of each ring inside the rectangle
            outside = sum(np.arccos(np.minimum(side / 2 / middles, 1)) for side in self.space.size)
            values = values * np.maximum(1 - outside * 2 / np.pi, 0)
        return edges, values

    def _integrated(self, kernel: Node, wavevectors: Array) -> Array:
        """Each ring is integrated exactly, so that short ripples do not alias."""
        from scipy.special import j1

        edges, values = self._profile(kernel)
        steps, r = values - np.append(values[1:], 0), edges[1:]
        found = []
        for k in np.hypot(*wavevectors.T):
            if self.dimensions == 1:
                found.append(steps @ (2 * np.sin(k * r) / k if k else 2 * r))
            else:
                found.append(np.pi * steps @ (2 * r * j1(k * r) / k if k else r**2))
        return np.array(found)

    def _sampled(self, kernel: Node) -> tuple[Array, Array, Array]:
        """The offsets along x and y, and their weights (y, x), without those that have none."""
        assert self.space
        offsets: list[Array] = [np.zeros(1), np.zeros(1)]
        for axis, (n, h) in enumerate(zip(self.space.counts, self.space.spacing, strict=True)):
            offsets[axis] = (np.arange(n) - n // 2) * h
        x, y = offsets
        weights = self._values(kernel, np.hypot(x, y[:, None])) - self._floor(kernel)
        felt = abs(weights) > _NEGLIGIBLE * abs(weights).max()
        rows, columns = felt.any(axis=1), felt.any(axis=0)
        return x[columns], y[rows], weights[rows][:, columns] * np.prod(self.space.spacing)

    def _summed(self, kernel: Node, wavevectors: Array) -> Array:
        x, y, weights = self._weights(kernel)
        return np.array([np.cos(ky * y) @ weights @ np.cos(kx * x) for kx, ky in wavevectors])
