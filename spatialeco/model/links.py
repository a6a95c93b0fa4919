"""Movement along the links of a network: the graph Laplacian.

    lap(f)[i] = sum over links j -> i of weight*f[j]  -  f[i]*(sum of the weights of links out of i)

What leaves one patch arrives in another, so totals are kept. Diffusion is lap(D*u): an individual
crosses a link at its weight times the D of the patch that it leaves.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spatialeco.domain import Domain, Network
from spatialeco.numerics import Array, Flags, Floats, Indices

if TYPE_CHECKING:
    from spatialeco.numerics.sparse import Sparse


class Laplacian(NamedTuple):
    """The entries of the matrix, with the diagonal last. Those in one place add up."""

    rows: Indices
    columns: Indices
    values: Floats
    size: int

    @property
    def leaving(self) -> Floats:
        """For each patch, the sum of the weights of the links out of it."""
        return -self.values[-self.size :]

    def applied(self, field: Array) -> Floats:
        """lap(field)."""
        return np.asarray(np.bincount(self.rows, self.values * field[self.columns]), float)

    def matrix(self) -> "Sparse":
        """As SciPy has it."""
        from scipy import sparse

        return sparse.csr_array((self.values, (self.rows, self.columns)), (self.size, self.size))


def laplacian_of(network: Domain, among: Flags | None = None) -> Laplacian:
    """Of all a network's links, or of those `among` them that are flagged."""
    assert isinstance(network, Network)
    links, patches = network.links, np.arange(network.cells)
    kept = (links.weight > 0) & (links.source != links.target) & (True if among is None else among)
    source, target, weight = links.source[kept], links.target[kept], links.weight[kept]
    leaving = np.bincount(source, weight, network.cells)
    return Laplacian(
        np.append(target, patches),
        np.append(source, patches),
        np.append(weight, -leaving),
        network.cells,
    )
