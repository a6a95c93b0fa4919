"""A function of distance as a weight for each pair of patches.

Up to `EXACT_UP_TO` patches, every pair is kept. Beyond that, a patch looks only as far as the
kernel stays above `CUT` of what it is at that patch's nearest neighbour, and a k-d tree finds the
pairs. So the cost is linear in the patches for a kernel that fades, and quadratic for a fat tail.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spatialeco import formula
from spatialeco.domain.network import Network
from spatialeco.domain.profiles import bad_kernel
from spatialeco.formula import Node
from spatialeco.numerics import Floats, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

EXACT_UP_TO, CUT = 2_000, 1e-12
BYTES_OF_A_PAIR = 56  # at the peak, with the scaled and transposed copies that a solver makes
_BLOCK = 1 << 19  # pairs at once
_SAMPLED = 500  # patches whose pairs are counted, to foresee the memory
_KEPT_PAIRS, _KEPT_KERNELS = 20_000_000, 8  # of earlier kernels, for the checks, solver and theory

_recent: dict[tuple[str, Node], PairWeights] = {}


class PairWeights:
    """`shape` is a formula of `distance` and numbers. A patch is at a distance of 0 from itself.

    A shape that is a constant is `uniform`: it needs no positions, and its pairs are not listed.
    """

    def __init__(self, shape: Node, network: Network) -> None:
        self._evaluate, self._network = formula.evaluator([shape]), network
        self._size = network.cells
        own = float(self._written(np.zeros(1))[0])
        if not math.isfinite(own):
            advice = "to leave a patch's own term out, write where(distance > 0, ..., 0)"
            raise bad_kernel(f"is undefined at a distance of 0; {advice}")
        self.own, self.uniform = own, not formula.names(shape)

    @cached_property
    def _positions(self) -> Floats:
        assert self._network.positions is not None
        return self._network.positions

    def _written(self, distances: Floats) -> Floats:
        with np.errstate(all="ignore"):
            (values,) = self._evaluate({"distance": distances})
        return np.broadcast_to(np.asarray(values, float), distances.shape)

    def _distances(self, first: Indices, second: Indices) -> Floats:
        """Without the round-off of the positions, so that 1.1 lies within 0.1 of 1."""
        x, y = self._positions.T
        return (
            np.rint(np.hypot(x[first] - x[second], y[first] - y[second]) * self._tidy) / self._tidy
        )

    @cached_property
    def _tidy(self) -> float:
        return float(10.0 ** (14 - math.floor(math.log10(abs(self._positions).max() or 1))))

    def _at(self, distances: Floats) -> Floats:
        """Where the formula overflows to inf/inf after it has faded away, it is 0."""
        values = self._written(distances)
        if (bad := ~np.isfinite(values)).any():
            place = distances[bad].min()
            before = abs(self._written(place * np.linspace(0, 1, 10_001)))
            before = before[np.isfinite(before)]
            if not before[-1] < 1e-100 * before.max():
                raise bad_kernel(f"is undefined or infinite at a distance of {place:.3g}")
            values = np.where(bad, 0.0, values)
        return values

    @cached_property
    def _tree(self) -> KDTree:
        from scipy.spatial import KDTree

        return KDTree(self._positions)

    @cached_property
    def _reach(self) -> Floats | None:
        """How far each patch looks, or None if all pairs are gone through."""
        if self._size <= EXACT_UP_TO:
            return None
        span = float(np.hypot(*np.ptp(self._positions, axis=0)))
        nearest = self._tree.query(self._positions, 2)[0][:, 1]
        if not nearest.any():
            return None
        # Distances that do occur are tried too, for a kernel such as distance == 1.
        some = np.linspace(0, self._size - 1, 4).astype(np.intp)
        occurring = self._distances(some[:, None], np.arange(self._size)).ravel()
        spaced = np.geomspace(nearest[nearest > 0].min(), span, 20_000)
        tried = np.unique(np.concatenate([[0.0], spaced, occurring]))
        envelope = np.maximum.accumulate(np.nan_to_num(abs(self._written(tried)))[::-1])[::-1]
        level = CUT * envelope[np.searchsorted(tried, nearest).clip(max=len(tried) - 1)]
        ends = np.append(tried, span)[np.searchsorted(-envelope, -level)]
        reach = ends * (1 + 1e-9) + 1 / self._tidy
        return None if np.median(reach) > span / 2 else reach

    @cached_property
    def count(self) -> int:
        """About how many pairs have a weight, without listing them."""
        if self.uniform or self._reach is None:
            return 0 if self.uniform else self._size**2
        some = np.linspace(0, self._size - 1, _SAMPLED).astype(np.intp)
        near = self._tree.query_ball_point(
            self._positions[some], self._reach[some], return_length=True
        )
        return int(near.mean() * self._size)

    def _blocks(self) -> Iterator[tuple[Indices, Indices]]:
        """The two patches of each pair that may have a weight, some pairs at a time."""
        size, reach = self._size, self._reach
        rows = max(_BLOCK * size // max(self.count, 1), 1)
        if reach is None:
            for first in range(0, size, rows):
                yield np.divmod(np.arange(first * size, min(first + rows, size) * size), size)
            return
        # Patches that are near each other and look about as far are searched together.
        order, grade = self._tree.indices, np.ceil(4 * np.log2(reach))
        for each in np.unique(grade):
            alike = order[grade[order] == each]
            for block in np.array_split(alike, -(-len(alike) // rows)):
                near = type(self._tree)(self._positions[block]).sparse_distance_matrix(
                    self._tree, reach[block].max(), output_type="ndarray"
                )
                near = near[near["v"] <= reach[block[near["i"]]]]
                yield block[near["i"]], near["j"]

    @cached_property
    def sparse(self) -> csr_array:
        """Row i holds the weights other than 0 that patch i gives to each. It is shared."""
        from scipy.sparse import csr_array

        shape = self._size, self._size
        if self.uniform:
            return csr_array(np.full(shape, self.own))
        rows, columns, values = [], [], []
        for first, second in self._blocks():
            weights = self._at(self._distances(first, second))
            felt = abs(weights) >= np.finfo(float).tiny
            rows.append(first[felt].astype(np.int32))
            columns.append(second[felt].astype(np.int32))
            values.append(weights[felt])
        places = np.concatenate(rows), np.concatenate(columns)
        del rows, columns
        return csr_array((np.concatenate(values), places), shape=shape)

    @property
    def closest(self) -> float:
        """The least distance between two patches."""
        return float(self._tree.query(self._positions, 2)[0][:, 1].min())

    def coincident(self) -> tuple[int, int] | None:
        """Two patches at one position, if the kernel takes distance 0 to mean a patch itself."""
        if self.uniform or self.own:
            return None
        close = self._written(np.array([1, 100]) / self._tidy)
        order = np.lexsort(self._positions.T)
        same = np.flatnonzero((np.diff(self._positions[order], axis=0) == 0).all(axis=1))
        if same.size and close[0] and abs(close[0]) >= abs(close[1]) / 2:
            return int(order[same[0]]), int(order[same[0] + 1])
        return None


def pair_weights(shape: Node, network: Network) -> PairWeights:
    """As `PairWeights`, but those that were used lately are not worked out again."""
    key = network.contents, shape
    weights = _recent.pop(key, None) or PairWeights(shape, network)
    while len(_recent) >= _KEPT_KERNELS or sum(w.count for w in _recent.values()) > _KEPT_PAIRS:
        del _recent[next(iter(_recent))]
    _recent[key] = weights
    return weights


def rows_scaled(weights: csr_array) -> csr_array:
    """With each row that has any weight divided by its sum."""
    sums = np.repeat(weights.sum(axis=1), np.diff(weights.indptr))
    return type(weights)((weights.data / sums, weights.indices, weights.indptr), weights.shape)
