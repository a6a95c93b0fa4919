"""The kernel K(distance) of a convolution: its weights on a grid, and its Fourier transform.

On a grid, convolve() is the midpoint sum of K(|x - x'|) u(x') over the cells x', each counted once,
at its nearest image on a ring. sum_over() leaves out the size of a cell. smooth() scales the
weights to add up to 1 over endless space, and wraps them round a ring. Solvers and theory all take
their weights from here.

A uniform state feels the weights that the middle cell does. Whatever is left of the kernel at the
far side reaches everyone alike, so that part acts on the uniform mode alone, as a mean does.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from spatialeco.domain.grid import Grid
from spatialeco.domain.maximum import Maximum
from spatialeco.domain.profiles import Shape, bad_kernel, trimmed
from spatialeco.formula.kernels import INTEGRAL, MAXIMUM, NORMALISED, SUM
from spatialeco.numerics import Array, Floats, Undefined
from spatialeco.spec import Mistake

if TYPE_CHECKING:
    from spatialeco.domain.convolution import Convolution

_RINGS = 4096  # pieces into which a kernel is cut, to integrate it
_NEGLIGIBLE = 1e-13


class Kernel:
    """`function` gives K at an array of distances. Without a space, the kernel acts on a line.

    weighting: the function whose scaling it has, one of those in `formula.kernels`.
    """

    def __init__(
        self, function: Callable[[Floats], ArrayLike], grid: Grid, weighting: str = INTEGRAL
    ) -> None:
        self.shape, self.weighting, self._grid = Shape(function, grid), weighting, grid
        self._endless = weighting == NORMALISED and all(axis.periodic for axis in grid.axes)
        self._lengths = [math.inf if self._endless else axis.length for axis in grid.axes]
        self._far = 0.0 if self._endless else math.hypot(*self._lengths) / 2

    def profile(self, distances: ArrayLike) -> Floats:
        """The function whose integral against a field the weights stand for."""
        if self.weighting == NORMALISED:
            return self.shape.density(distances)
        return self.shape(distances) / (self._grid.cell_size if self.weighting == SUM else 1)

    # ---- On the grid ----

    def weight_at(self, distances: Floats) -> Floats:
        """The weight of one cell at each of these distances, on an endless lattice."""
        if self.weighting == NORMALISED:
            return self.shape.chance_at(distances)
        if not np.isfinite(self.shape.written(np.zeros(()))):
            advice = "write where(distance > 0, ..., 0), or use smooth()"
            raise bad_kernel(f"of {self.weighting}() is undefined at a distance of 0; {advice}")
        if self.weighting == SUM:
            return self.shape.at_cells(distances)
        return self.shape(distances) * self._grid.cell_size

    @cached_property
    def stencil(self) -> Floats:
        """The weight of each offset ([y,] x) about the centre, as far as the grid feels any."""
        axes = self._grid.axes[::-1]
        reach = [axis.count // 2 if axis.periodic else axis.count - 1 for axis in axes]
        if self.weighting == NORMALISED:
            chances = self.shape.chances
            spare = [max(n // 2 - r, 0) for n, r in zip(chances.shape, reach, strict=True)]
            return chances[tuple(slice(k, -k or None) for k in spare)]
        offsets = np.ix_(*(np.arange(most + 1) for most in reach))
        squared, counted = np.zeros(()), np.ones(())
        for axis, offset in zip(axes[::-1], offsets[::-1], strict=True):
            squared = squared + (offset * axis.spacing) ** 2
            counted = counted * np.where(axis.periodic & (2 * offset == axis.count), 0.5, 1)
        quadrant = self.weight_at(np.sqrt(squared)) * counted
        return trimmed(np.pad(quadrant, [(most, 0) for most in reach], "reflect"))

    @cached_property
    def weights(self) -> Floats:
        """The weight of each offset from -(n - 1) to n - 1, indexed ([y,] x)."""
        along = zip(self._grid.shape, self.stencil.shape, strict=True)
        return np.pad(self.stencil, [(n - 1 - width // 2,) * 2 for n, width in along])

    @cached_property
    def convolution(self) -> "Convolution":
        """A function from a field to its convolution, which keeps the digits of tails."""
        from spatialeco.domain.convolution import Convolution

        if self.weighting == MAXIMUM:  # a cml only calls it
            return cast("Convolution", Maximum(self.stencil > 0, self._grid))
        return Convolution(self.stencil, self._grid)

    def _between_cells(self) -> Floats:
        """As `weights`, but on a ring the offsets d and d - n each hold the sum of both."""
        weights = self.weights.copy()
        for index, axis in enumerate(self._grid.axes):
            if axis.periodic:
                along = np.moveaxis(weights, -1 - index, 0)
                along[axis.count :] += along[: axis.count - 1]
                along[: axis.count - 1] = along[axis.count :]
        return weights

    def matrix(self) -> Floats:
        """The convolution as a matrix between the sites of the habitat."""
        shape = self._grid.shape
        places = zip(np.unravel_index(self._grid.sites, shape), shape, strict=True)
        return self._between_cells()[tuple(at[None] - at[:, None] + n - 1 for at, n in places)]

    def applied(self, values: Floats, tails: bool = True) -> Floats:
        """`matrix() @ values`, for any size of grid. `tails` is as for a `Convolution`."""
        return self._grid.on_sites(self.convolution(self._grid.on_cells(values), tails))

    @cached_property
    def _from_middle(self) -> Floats:
        """The weights (y, x) that the middle cell gives to every cell."""
        window = tuple(slice(n - 1 - n // 2, 2 * n - 1 - n // 2) for n in self._grid.shape)
        return np.atleast_2d(self._between_cells()[window])

    @cached_property
    def total(self) -> float:
        """convolve(1, K): what it multiplies a uniform state by."""
        if self._endless:
            return 1.0
        if self._grid.axes:
            return float(self._from_middle.sum())
        return float(self._integral(self._rings[1], np.zeros(1))[0])

    @cached_property
    def _varying(self) -> tuple[Floats, Floats, Floats]:
        """Offsets along x and y, and their weights (y, x) above the floor, where there is any."""
        offsets = [(np.arange(a.count) - a.count // 2) * a.spacing for a in self._grid.axes]
        x, y = [*offsets, np.zeros(1)][:2]
        weights = self._from_middle - self._floor * self._grid.cell_size
        felt = abs(weights) > _NEGLIGIBLE * abs(self._from_middle).max()
        rows, columns = felt.any(axis=1), felt.any(axis=0)
        return x[columns], y[rows], weights[rows][:, columns]

    @property
    def cut_off(self) -> bool:
        """Whether cells near a side feel less of the kernel than the middle cell does."""
        axes = zip(self._grid.axes, self._varying[:2], strict=False)
        return any(offsets.any() and not axis.periodic for axis, offsets in axes)

    def transform(self, wavevectors: Array) -> Array:
        """What the solver's sum multiplies each Fourier mode by; wavevectors are (mode, 2)."""
        if not self._grid.axes:
            return self.refined_transform(wavevectors)
        x, y, weights = self._varying
        parts = np.array_split(wavevectors, 1 + len(wavevectors) * (len(x) + len(y)) // 2**22)
        sums = [(np.cos(k[:, 1:] * y) @ weights * np.cos(k[:, :1] * x)).sum(axis=1) for k in parts]
        return np.where(wavevectors.any(axis=1), np.concatenate(sums), self.total)

    # ---- In the limit of small cells ----

    def refined_transform(self, wavevectors: Floats) -> Floats:
        """As `transform`, for the kernel's exact shape. It keeps the solver's `total`."""
        if self._clipped:  # it is no longer round, so only the sum has its shape
            held = (abs(wavevectors) * self._grid.spacing).max(axis=1) <= np.pi
            return self.transform(wavevectors) * held
        values = self._rings[1]
        if size := self._integral(abs(values), np.zeros(1))[0]:
            whole = (
                self._integral(values, np.zeros(1))[0]
                + self._floor * self._grid.cells * self._grid.cell_size
            )
            values = values + abs(values) * (self.total - whole) / size
        wavenumbers = np.hypot(*wavevectors.T)
        return np.where(wavenumbers > 0, self._integral(values, wavenumbers), self.total)

    @cached_property
    def _clipped(self) -> bool:
        """Whether a plane is too narrow to hold the kernel's varying part."""
        if len(self._lengths) < 2:
            return False
        x, y, weights = self._varying
        beyond = np.hypot(x, y[:, None]) > min(self._lengths) / 2
        return bool(abs(weights[beyond]).sum() > 1e-3 * abs(weights).sum())

    @property
    def reach(self) -> float:
        """The mean distance over which the kernel's varying part acts; 0 if it has none."""
        edges, values = self._rings
        mass = abs(values) * np.diff(edges ** max(len(self._lengths), 1))
        return float(mass @ edges[1:] / mass.sum()) if mass.any() else 0.0

    def _values(self, distances: Floats) -> Floats:
        try:
            return self.profile(distances)
        except Mistake as mistake:
            raise Undefined(mistake.cause) from None

    @cached_property
    def _floor(self) -> float:
        return float(self._values(np.array(self._far))) if self._far else 0.0

    @cached_property
    def _rings(self) -> tuple[Floats, Floats]:
        """The edges of rings out to where the kernel ends, and its height above the floor."""
        far = self._far
        distances = np.geomspace(far * 1e-24, far, 2000) if far else np.geomspace(1e-30, 1e30, 5000)
        level = _NEGLIGIBLE * abs(self._values(distances) - self._floor).max()
        for _ in range(4):  # close in on the end, which may be a sharp edge
            felt = np.flatnonzero(abs(self._values(distances) - self._floor) > level)
            if not felt.size:
                return np.array([0.0, distances[-1]]), np.zeros(1)
            if felt[-1] == len(distances) - 1:
                raise Undefined("a kernel of convolve() does not fade, so it needs a 'space'")
            distances = np.linspace(distances[felt[-1]], distances[felt[-1] + 1], 1000)
        edges = distances[-1] * np.linspace(0, 1, _RINGS + 1) ** 3  # finest at the centre
        middles = (edges[1:] + edges[:-1]) / 2
        values = self._values(middles) - self._floor
        if len(self._lengths) == 2:  # the share of each ring inside the rectangle
            outside = sum(np.arccos(np.minimum(side / 2 / middles, 1)) for side in self._lengths)
            values = values * np.maximum(1 - outside * 2 / np.pi, 0)
        return edges, values

    def _integral(self, values: Floats, wavenumbers: Floats) -> Floats:
        """The transform of `values` on the rings. Each is exact, so short modes do not alias."""
        from scipy.special import j1

        steps, r = values - np.append(values[1:], 0), self._rings[0][1:]
        if len(self._lengths) < 2:
            return np.array([steps @ (2 * np.sin(k * r) / k if k else 2 * r) for k in wavenumbers])
        return np.pi * np.array(
            [steps @ (2 * r * j1(k * r) / k if k else r**2) for k in wavenumbers]
        )
