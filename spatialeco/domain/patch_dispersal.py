"""Where dispersers land on a network.

Of those in patch j, a `fraction` leave, and go to i with a chance in proportion to w_ji: the weight
of the link, or the kernel at the distance, which counts j itself. Those who have nowhere to go
stay, so dispersal never loses anyone.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spatialeco.domain.network import Network
from spatialeco.domain.pairs import PairWeights, pair_weights, rows_scaled
from spatialeco.domain.profiles import bad_kernel
from spatialeco.numerics import Array, Flags, Floats
from spatialeco.spec.dispersal import Dispersal

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from spatialeco.domain.convolution.patches import PatchConvolution
    from spatialeco.domain.dispersal import SeparableTerm


class PatchLanding:
    """As a grid's `Landing`: u becomes stay u + convolution(u) + everywhere sum(u)."""

    reach = (0, 0)  # no move is an offset

    def __init__(self, dispersal: Dispersal, network: Network) -> None:
        self._network = network
        self.fraction = 1.0 if network.mixed else float(dispersal.fraction)
        anywhere = network.mixed or dispersal.kernel == "global"
        self.everywhere = self.fraction / network.cells if anywhere else 0.0
        self.wide = bool(self.fraction) and not anywhere  # whether there are `chances`
        self.terms: list[SeparableTerm] = []
        self.stay = 1 - self.fraction
        self.pairs: PairWeights | None = None  # for a kernel of distance
        if self.wide and (tree := dispersal.shape) is not None:
            self.pairs = pair_weights(tree, network)

    @cached_property
    def _routes(self) -> tuple[csr_array, Flags]:
        from scipy.sparse import csr_array

        size, links = self._network.cells, self._network.links
        if self.pairs:
            weights = self.pairs.sparse
        else:
            weights = csr_array((links.weight, (links.source, links.target)), shape=(size, size))
        if (weights.data < 0).any():
            raise bad_kernel("of dispersal is negative at some distances, but gives chances")
        counts = np.diff(weights.indptr)
        stranded = counts == (weights.diagonal() > 0)
        if (none := np.flatnonzero(counts == 0)).size:
            weights = weights + csr_array((np.ones(len(none)), (none, none)), shape=(size, size))
        return rows_scaled(weights), stranded

    @property
    def chances(self) -> csr_array:
        """(from, to), for one who leaves by a kernel that is `wide`. Each row adds up to 1."""
        return self._routes[0]

    @property
    def stranded(self) -> Flags:
        """The patches from which a kernel that is `wide` leads to no other."""
        return self._routes[1]

    @cached_property
    def convolution(self) -> PatchConvolution:
        """A function from a field to those who arrive in each patch."""
        from spatialeco.domain.convolution.patches import PatchConvolution

        arriving = self.chances.T.tocsr()
        arriving.data *= self.fraction
        return PatchConvolution(arriving, self._network.cells)

    def sparse(self) -> csr_array:
        """`dispersed` as a matrix (to, from), but for `everywhere`, which adds to every entry."""
        from scipy.sparse import csr_array, identity

        staying = csr_array(self.stay * identity(self._network.cells))
        return staying + self.fraction * self.chances.T if self.wide else staying

    def matrix(self) -> Floats:
        """`dispersed` as a dense matrix (to, from), for a few patches."""
        return np.asarray(self.sparse().toarray() + self.everywhere)

    def _moved(self, fields: Array, forwards: bool) -> Array:
        moved: Array = self.stay * fields + self.everywhere * fields.sum(-1, keepdims=True)
        if self.wide:
            chances = self.chances.T if forwards else self.chances
            arriving = chances @ fields.reshape(-1, self._network.cells).T
            moved += self.fraction * arriving.T.reshape(fields.shape)
        return moved

    def dispersed(self, fields: Array, tails: bool = True) -> Array:
        """A field, or a stack of them, after one dispersal."""
        return self._moved(fields, True)

    def gathered(self, fields: Array, tails: bool = True) -> Array:
        """The transpose of `dispersed`: for each patch, a field's mean where its own end up."""
        return self._moved(fields, False)
