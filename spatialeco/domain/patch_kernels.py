"""The kernel K(distance) of a convolution on a network.

convolve() and sum_over() are the sum of K(d_ij) u_j over all patches j, i itself included. smooth()
divides that by the sum of K(d_ij), so it is a weighted mean of the patches around i.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spatialeco.domain.grid import Grid, NotAGrid
from spatialeco.domain.kernels import Kernel
from spatialeco.domain.network import Network
from spatialeco.domain.pairs import pair_weights, rows_scaled
from spatialeco.domain.profiles import bad_kernel
from spatialeco.formula import Node
from spatialeco.formula.kernels import NORMALISED
from spatialeco.numerics import Array, Floats, Indices, Undefined

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from spatialeco.domain.convolution.patches import PatchConvolution


class PatchKernel(Kernel):
    """What is about offsets or Fourier modes raises `NotAGrid`. `shape` holds no parameter."""

    def __init__(self, shape: Node, network: Network, weighting: str) -> None:
        self.weighting, self._network = weighting, network
        self.pairs = pair_weights(shape, network)

    @property
    def _grid(self) -> Grid:  # type: ignore[override]
        raise NotAGrid("this needs a regular grid, but the space is a network")

    @property
    def uniform(self) -> float | None:
        """The weight of every pair, if the kernel is a constant. Then `sparse` is dear."""
        if not self.pairs.uniform:
            return None
        if self.weighting == NORMALISED and self.pairs.own <= 0:
            raise bad_kernel("of smooth() must add up to more than 0")
        return 1 / self._network.cells if self.weighting == NORMALISED else self.pairs.own

    @cached_property
    def _sparse(self) -> csr_array:
        weights = self.pairs.sparse
        if self.weighting == NORMALISED:
            sums, counts = weights.sum(axis=1), np.diff(weights.indptr)
            for patch in np.flatnonzero((sums <= 0) & (counts > 0))[:1]:
                around = self._network.position((patch,))
                raise bad_kernel(f"of smooth() must add up to more than 0, but not so at {around}")
            return rows_scaled(weights)
        return weights

    def sparse(self) -> csr_array:
        """The convolution as a matrix, which is shared and must not be changed."""
        return self._sparse

    @property
    def entries(self) -> tuple[Indices, Indices, Floats]:
        """The rows, columns and values of `sparse`."""
        listed = self._sparse.tocoo()
        return listed.row.astype(np.intp), listed.col.astype(np.intp), listed.data

    @cached_property
    def weights(self) -> Floats:
        """Every weight that is in use, in no order."""
        if self.uniform is not None:
            return np.full(self._network.cells, self.uniform)
        return self._sparse.data if self._sparse.nnz else np.zeros(1)

    @cached_property
    def convolution(self) -> PatchConvolution:  # type: ignore[override]
        """A function from a field to its convolution."""
        from spatialeco.domain.convolution.patches import PatchConvolution

        uniform = self.uniform
        return PatchConvolution(self._sparse if uniform is None else uniform, self._network.cells)

    def matrix(self) -> Floats:
        """The convolution as a dense matrix, for a few patches."""
        return np.asarray(self._sparse.toarray())

    def applied(self, values: Array, tails: bool = True) -> Array:
        """`matrix() @ values`, for any number of patches."""
        values = np.broadcast_to(values, self._network.shape)
        if self.uniform is not None:
            return np.full(values.shape, self.uniform * values.sum())
        return np.asarray(self._sparse @ values)

    @cached_property
    def total(self) -> float:
        """convolve(1, K). Raises `Undefined` unless that is the same in all patches."""
        sums = self.applied(np.ones(()))
        if np.ptp(sums) > 1e-9 * abs(sums).max():
            raise Undefined(
                f"the weights of {self.weighting}() add up to between {sums.min():.4g} and "
                f"{sums.max():.4g} in different patches, so no state is uniform"
            )
        return float(sums.mean())
