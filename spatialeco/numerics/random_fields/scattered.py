"""Approximate roots for very many points, which are linear in time and memory."""

from collections.abc import Callable
from itertools import product

import numpy as np

from spatialeco.numerics import Floats, Indices
from spatialeco.numerics.random_fields.roots import (
    Correlation,
    Impossible,
    Lattice,
    Root,
    distances,
    matrix,
    not_positive_definite,
)

_NEIGHBOURS = 40  # on which Vecchia's approximation conditions each point
_LEVELS = 12  # of cells that halve, which set the order of the points
_JITTER = 1e-7  # independent variance, which keeps a very smooth field's equations regular


def smooth_step(correlation: Correlation, span: float) -> float | None:
    """A spacing over which the correlation falls by 1%, if it is a parabola near 0."""
    lengths = span * 2.0 ** np.arange(-40, -3, 0.25)
    values = correlation(lengths)
    falls = values[0] - values
    last = int(np.argmax(np.append(falls, np.inf) > 0.01 * values[0])) - 1
    return float(lengths[last]) if last > 12 and falls[last - 12] < falls[last] / 40 else None


class Interpolated(Root):
    """A smooth field, by cubic interpolation from a lattice of this `step` round the points.

    Whatever the correlation lacks of 1 at the shortest distances is added to each point apart.
    on_lattice: gives the root for that lattice.
    """

    def __init__(
        self,
        correlation: Correlation,
        points: Floats,
        step: float,
        on_lattice: Callable[[Correlation, Lattice], Root],
    ) -> None:
        from scipy import sparse

        shared = float(correlation(np.array([step * 1e-9]))[0])
        cells, u = np.divmod((points - points.min(axis=0)) / step, 1)
        axes, shape = points.shape[1], tuple(int(n) + 4 for n in cells.max(axis=0))
        lattice = Lattice(shape, (step,) * axes, (False,) * axes)
        self._coarse = on_lattice(lambda apart: correlation(apart) / shared, lattice)
        a, b, c, d = u + 1, u, u - 1, u - 2  # from each of the four nodes
        lagrange = np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
        nodes = np.array(list(product(range(4), repeat=axes)))
        weights = np.array([lagrange[node, :, range(axes)].prod(axis=0) for node in nodes]).T
        columns = np.ravel_multi_index(tuple(cells.astype(int).T), shape)[:, None]
        columns = columns + np.ravel_multi_index(tuple(nodes.T), shape)
        rows = np.arange(0, weights.size + 1, len(nodes))
        self._weights = sparse.csr_array(
            (weights.ravel() * shared**0.5, columns.ravel(), rows), (len(points), np.prod(shape))
        )
        self._own = (1 - shared) ** 0.5 if shared < 1 - 1e-12 else 0.0
        self.inputs = self._coarse.inputs + len(points) * bool(self._own)
        among = matrix(correlation, nodes * step) - (1 - shared) * np.eye(4**axes)
        variances = ((weights[:10_000] @ among) * weights[:10_000]).sum(axis=1)
        self.error = self._coarse.error + float(abs(variances - shared).max())

    def __call__(self, white: Floats) -> Floats:
        """The first inputs are the lattice's."""
        coarse, own = np.split(white, [self._coarse.inputs], axis=1)
        fields = (self._weights @ self._coarse(coarse).T).T
        return np.ascontiguousarray(fields + self._own * own if self._own else fields)


class Layered(Root):
    """A part that all points share, a regional part, and each point's own.

    Near neighbours say little of the first and the last, so these are drawn exactly.
    far, near: the correlation at endless distance, and at the least.
    """

    def __init__(self, correlation: Correlation, points: Floats, far: float, near: float) -> None:
        self._regional = Vecchia(lambda apart: (correlation(apart) - far) / (near - far), points)
        self._deviations = np.sqrt([far, near - far, 1 - near])
        self.inputs, self.error = 2 * len(points) + 1, (near - far) * self._regional.error

    def __call__(self, white: Floats) -> Floats:
        """The inputs are in that order."""
        shared, regional, own = np.split(white, [1, 1 + self._regional.inputs], axis=1)
        a, b, c = self._deviations
        return np.asarray(a * shared + b * self._regional(regional) + c * own)


class Vecchia(Root):
    """Vecchia's (1988) approximation, which suits a field that is not smooth.

    From coarse to fine, each point is drawn given its nearest neighbours among the earlier ones.
    `error` is measured from a sample of points to all others.
    """

    def __init__(self, correlation: Correlation, points: Floats) -> None:
        from scipy import sparse

        self.inputs = count = len(points)
        order = _coarse_to_fine(points)
        self._back, points = np.argsort(order), points[order]
        given = _earlier_neighbours(points)
        weights, self._deviations = np.empty(given.shape), np.empty(count)
        for first in range(0, count, 1000):
            rows = slice(first, first + 1000)
            weights[rows], self._deviations[rows] = _regressions(
                correlation, points, given[rows], first
            )
        used = given >= 0
        earlier = sparse.csc_array(
            (weights[used], (np.nonzero(used)[0], given[used])), (count,) * 2
        )
        self._solver = sparse.linalg.splu(
            sparse.csc_array(sparse.eye_array(count) - earlier), "NATURAL", diag_pivot_thresh=0
        )
        sample = np.linspace(0, count - 1, 16).astype(int)
        units = np.zeros((count, len(sample)))
        units[sample, range(len(sample))] = 1.0
        found = self._solver.solve(self._solver.solve(units, "T") * self._deviations[:, None] ** 2)
        apart = distances(points, points[sample])
        wanted = np.where(units, 1.0, correlation(np.where(units, apart.max(), apart)))
        self.error = float(abs(found - wanted).max())

    def __call__(self, white: Floats) -> Floats:
        """By a sparse triangular solve for each draw."""
        return np.array([self._solver.solve(each * self._deviations)[self._back] for each in white])


def _coarse_to_fine(points: Floats) -> Indices:
    """An order in which the first points spread evenly, however many are taken (Guinness 2018)."""
    shuffled = np.random.default_rng(0).permutation(len(points))
    scaled = (points[shuffled] - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    levels = np.full(len(points), _LEVELS)
    for level in range(_LEVELS):
        cells, within = np.divmod(scaled * 2**level * (1 - 1e-12), 1)
        labels = cells @ 2.0 ** (level * np.arange(points.shape[1]))
        best = np.lexsort((abs(within - 0.5).max(axis=1), levels, labels))
        chosen = best[np.diff(labels[best], prepend=-1) > 0]  # one in each cell, near its middle
        levels[chosen] = np.minimum(levels[chosen], level)
    return shuffled[np.argsort(levels, kind="stable")]


def _earlier_neighbours(points: Floats) -> Indices:
    """(point, neighbour): the nearest points that come before each, and then -1."""
    from scipy.spatial import KDTree

    found, first = np.full((len(points), _NEIGHBOURS), -1), 0
    while first < len(points):
        last = min(first + min(max(first // 4, _NEIGHBOURS), 50_000), len(points))
        block, most = points[first:last], min(2 * _NEIGHBOURS, last - first)
        apart, near = KDTree(block).query(block, range(1, most + 1))
        apart[near >= np.arange(len(block))[:, None]] = np.inf
        near = near + first
        if first:  # sought apart, since in a clump the block's later points would crowd them out
            before = KDTree(points[:first]).query(block, range(1, _NEIGHBOURS + 1))
            apart, near = np.hstack([before[0], apart]), np.hstack([before[1], near])
        kept = np.argsort(apart, axis=1, kind="stable")[:, :_NEIGHBOURS]
        near = np.where(np.isfinite(apart), near, -1)
        found[first:last, : kept.shape[1]] = np.take_along_axis(near, kept, 1)
        first = last
    return found


def _regressions(
    correlation: Correlation, points: Floats, given: Indices, first: int
) -> tuple[Floats, Floats]:
    """For the points from `first` on: their weights on those `given`, and what is left over."""
    groups = np.column_stack([given, first + np.arange(len(given))])
    used, own = groups >= 0, np.arange(groups.shape[1])
    stand_ins = np.where(used, groups, len(points) - 1 - own)  # any points that are distinct
    among = matrix(correlation, points[stand_ins]) * (used[:, None] & used[..., None])
    among[:, own, own] = 1 + _JITTER
    weights = np.linalg.solve(among[:, :-1, :-1], among[:, :-1, -1:])[..., 0]
    left = 1 + _JITTER - (weights * among[:, -1, :-1]).sum(axis=1)
    if not left.min() > 0:
        raise Impossible(not_positive_definite(groups.shape[1]))
    return weights.astype(float), np.sqrt(left)
