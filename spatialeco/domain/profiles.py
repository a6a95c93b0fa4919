"""A kernel as a function of distance, and its weights on an endless lattice of cells.

To scale the weights so that they add up to 1, they are summed over a box that is at least as large
as the grid, and what lies beyond it is integrated. So a fat tail keeps its whole share.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from spatialeco.domain.grid import Axis, Grid
from spatialeco.numerics import Array, Floats
from spatialeco.numerics.radial import box_mass, radial_mass, radial_masses
from spatialeco.spec import Mistake

_FADED = 1e-17  # the share of the mass that a sum may leave out
_SUMMED = (65_536, 512)  # cells along each axis of the box, on a line and on a plane


def bad_kernel(cause: str) -> Mistake:
    """The error for a kernel that makes no sense. `model.kernel_checks` finds its line."""
    return Mistake("model", f"the kernel {cause}")


def tidy(distances: Floats) -> Floats:
    """Rounded to 15 digits, so that three cells of 0.1 lie within a distance of 0.3."""
    with np.errstate(all="ignore"):
        power = 10.0 ** (14 - np.floor(np.log10(distances)))
        return np.where(distances > 0, np.rint(distances * power) / power, 0.0)


class Shape:
    """A function of distance, not scaled. Without a space, it lies on a line."""

    def __init__(self, function: Callable[[Floats], ArrayLike], grid: Grid) -> None:
        self._function, self._grid = function, grid
        self.dimensions = max(len(grid.axes), 1)
        self.scale = min(grid.spacing, default=1.0)

    def written(self, distances: Floats) -> Floats:
        """The values just as the formula gives them."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(self._function(distances), float), distances.shape)

    @cached_property
    def _spent(self) -> float:
        """A distance beyond which the values have all but underflowed, or are undefined."""
        distances = self.scale * np.geomspace(1e-30, 1e30, 4000)
        sizes = abs(self.written(distances))
        sizes[~np.isfinite(sizes)] = 0
        last = np.flatnonzero(sizes).max(initial=0)
        return float(distances[last]) if sizes[last] < 1e-100 * sizes.max() else math.inf

    def __call__(self, distances: ArrayLike) -> Floats:
        """The values above distance 0. Where round-off leaves inf/inf or 0/0, they are 0."""
        distances = np.asarray(distances, float)
        values = self.written(distances)
        if (bad := ~np.isfinite(values) & (distances > 0)).any():
            place = distances[bad & (distances > 1e-6 * self.scale)].min(initial=math.inf)
            if place < self._spent:
                raise bad_kernel(f"is undefined or infinite at a distance of {place:.3g}")
            values = np.where(bad, 0.0, values)
        return values

    def size(self, distances: Floats) -> Floats:
        """The absolute values."""
        return abs(self(distances))

    @cached_property
    def mass(self) -> float:
        """The integral over endless space. It is not finite if that diverges."""
        return radial_mass(self, self.dimensions, self.scale)

    @cached_property
    def _rings(self) -> tuple[Floats, Floats]:
        return radial_masses(self.size, self.dimensions, self.scale)

    @property
    def fades(self) -> bool:
        """Whether the tail holds a finite mass."""
        return math.isfinite(self._rings[1][-1])

    def reach(self, share: float) -> float:
        """A distance beyond which lies at most this share of the mass outside the middle cell."""
        radii, masses = self._rings
        beyond = np.cumsum(np.where(radii > self.scale / 2, masses, 0)[::-1])[::-1]
        return float(radii[np.flatnonzero(beyond > share * beyond[0]).max(initial=0)])

    def within(self, halves: Sequence[float]) -> tuple[float, float]:
        """The integral, and that of the size, out to these distances along x and y."""
        return box_mass(self, self.scale, halves), box_mass(self.size, self.scale, halves)

    def narrower_than_cell(self, axis: int) -> bool:
        """Whether most of the mass stays within half a cell along an axis, under a peak."""
        width = self._grid.spacing[axis]
        centre, beside = abs(self.at_cells(np.array([0, width])))
        if beside >= centre / 2 or not self.fades:
            return False
        strip = [width / 2 if k == axis else math.inf for k in range(self.dimensions)]
        return box_mass(self.size, self.scale, strip) > self._rings[1].sum() / 2

    def _check_tail(self) -> None:
        if not self.fades:
            raise bad_kernel("has no finite mass: it must fall off faster with distance")

    def check(self, chances: bool = False) -> None:
        """Raise a `Mistake` unless it can be scaled to a total of 1; as `chances`, if negative."""
        self._check_tail()
        radii = self._rings[0]
        if chances and (negative := self(radii) < -1e-12 * self.size(radii).max()).any():
            place = radii[negative][0]
            raise bad_kernel(f"is negative at a distance of {place:.3g}, but it gives chances")
        if self._grid.axes:
            self.lattice_sum  # noqa: B018
        elif not 0 < self.mass < math.inf:
            raise bad_kernel("has no finite, positive mass, so it cannot be scaled to add up to 1")

    def density(self, distances: ArrayLike) -> Floats:
        """The values, scaled to an integral of 1; to a sum of 1 if only the lattice has one."""
        usable = not self._grid.axes or 1e-6 * self._lattice_mass < self.mass < math.inf
        return self(distances) / (self.mass if usable else self._lattice_mass)

    # ---- On the lattice ----

    @property
    def _lattice_mass(self) -> float:
        return self.lattice_sum * self._grid.cell_size

    def chance_at(self, distances: Floats) -> Floats:
        """The share of one cell at each of these distances, on an endless lattice."""
        return self.at_cells(distances) / self.lattice_sum

    @cached_property
    def _centre(self) -> float:
        """At 0; or where the kernel has a pole there, its mean over a cell's worth of space."""
        if math.isfinite(value := float(self.written(np.zeros(())))):
            return value
        area = self._grid.cell_size
        radius = area / 2 if self.dimensions == 1 else math.sqrt(area / math.pi)
        if not math.isfinite(mass := radial_mass(self, self.dimensions, self.scale, high=radius)):
            raise bad_kernel("has no finite mass: it rises too steeply towards a distance of 0")
        return mass / area

    def at_cells(self, distances: Floats) -> Floats:
        """The values for cells at these distances."""
        return np.where(distances > 0, self(tidy(distances)), self._centre)

    def _box(self, axis: Axis) -> int:
        """How many cells are summed along an axis, on each side of the middle one."""
        most = max(_SUMMED[self.dimensions - 1], axis.count)
        if axis.periodic:  # to half way round, where what is left varies least along the ring
            most = (most // axis.count + 1) * axis.count + axis.count // 2
        felt, counted = (self.reach(share) / axis.spacing + 1 for share in (0, _FADED))
        return int(max(min(felt, axis.count), min(counted, most), 16))

    @cached_property
    def _quadrant(self) -> Floats:
        """The values at offsets ([y,] x) from 0 up. The last along an axis holds all beyond."""
        self._check_tail()
        axes = self._grid.axes[::-1]
        along: list[Array] = [np.arange(self._box(axis) + 1) * axis.spacing for axis in axes]
        values = np.pad(self.at_cells(reduce(np.hypot, np.ix_(*along))), (0, 1))
        if self.reach(_FADED) <= min(offsets[-1] for offsets in along):
            return values
        # Half way round an even ring is one cell, which the box's two sides then share.
        shared = [axis.periodic and axis.count % 2 == 0 for axis in axes]
        ends = [
            offsets[-1] + axis.spacing / 2 * (not halved)
            for offsets, axis, halved in zip(along, axes, shared, strict=True)
        ]
        self._add_tails(values, along, ends)
        for index in np.flatnonzero(shared):
            np.moveaxis(values, index, 0)[-2:-1] /= 2
        return values

    def _add_tails(self, values: Floats, along: list[Array], ends: list[float]) -> None:
        """Fill the last value along each axis with the integral beyond the `ends` of the box."""
        axes = self._grid.axes[::-1]
        if len(axes) == 1:
            values[-1] = radial_mass(self, 1, self.scale, low=ends[0]) / (2 * axes[0].spacing)
            return

        def in_corner(r: Floats) -> Floats:
            angle = np.arccos(ends[0] / r) - np.arcsin(ends[1] / r)
            return self(r) * np.maximum(angle, 0) / (2 * np.pi)

        corner = radial_mass(in_corner, 2, self.scale, low=math.hypot(*ends))
        values[-1, -1] = corner / self._grid.cell_size
        values[-1, :-1] = self._along_rays(along[1], ends[0]) / axes[0].spacing
        values[:-1, -1] = self._along_rays(along[0], ends[1]) / axes[1].spacing

    def _along_rays(self, across: Floats, start: float) -> Floats:
        """The integral from `start` outwards, along each line that passes this far from 0."""
        nodes, weights = np.polynomial.legendre.leggauss(8)
        edges = np.append(0, np.geomspace(1e-3, 40, 30))  # of the logarithm of the way out
        half = np.diff(edges)[:, None] / 2
        out = start * np.exp(edges[:-1, None] + half * (1 + nodes)).ravel()
        return self(np.hypot(across[:, None], out)) @ (out * (half * weights).ravel())

    @cached_property
    def lattice_sum(self) -> float:
        """The sum over an endless lattice. Raises a `Mistake` unless it is positive."""
        sums = np.stack([self._quadrant, abs(self._quadrant)])
        while sums.ndim > 1:
            sums = 2 * sums.sum(axis=-1) - sums[..., 0]
        if not sums[1]:
            raise bad_kernel("is 0 at every cell of the grid; widen it, or use more space.cells")
        if not sums[0] > 1e-6 * sums[1]:
            raise bad_kernel("has no positive mass, so it cannot be scaled to add up to 1")
        return float(sums[0])

    @cached_property
    def chances(self) -> Floats:
        """The share of each offset ([y,] x), about the centre. They add up to 1.

        Round a ring they wrap as often as it takes. Elsewhere, an offset as long as the axis stands
        for all longer ones too, which end beyond the side wherever they start.
        """
        values = self._quadrant / self.lattice_sum
        for axis in self._grid.axes:  # each turn folds the last axis, and puts it first
            half = _folded(values, axis)
            values = np.moveaxis(np.concatenate([half[..., :0:-1], half], axis=-1), -1, 0)
        return trimmed(values)


def _folded(half: Floats, axis: Axis) -> Floats:
    """One side of symmetric weights along the last axis, no longer than the grid needs."""
    count, near, far = axis.count, half[..., :-1], half[..., -1:]
    if not far.any() and near.shape[-1] <= (count // 2 if axis.periodic else count):
        return near
    spare = -near.shape[-1] % count + count * (not axis.periodic)
    near = np.pad(near, [(0, 0)] * (half.ndim - 1) + [(0, spare)])
    if not axis.periodic:
        beyond = near[..., count:].sum(axis=-1, keepdims=True) + far
        return np.concatenate([near[..., :count], beyond], axis=-1)
    near[..., 0] /= 2  # the centre belongs to both sides
    ring = near.reshape(*near.shape[:-1], -1, count).sum(axis=-2) + far / count
    offsets = np.arange(count // 2 + 1)
    return (ring[..., offsets] + ring[..., -offsets]) / np.where(2 * offsets == count, 2, 1)


def trimmed(weights: Floats) -> Floats:
    """Weights about a centre, in the smallest box about it that holds all but the zeros."""
    box = []
    for axis, width in enumerate(weights.shape):
        felt = np.flatnonzero(weights.any(axis=tuple(set(range(weights.ndim)) - {axis})))
        reach = abs(felt - width // 2).max(initial=0)
        box.append(slice(width // 2 - reach, width // 2 + reach + 1))
    return weights[tuple(box)]
