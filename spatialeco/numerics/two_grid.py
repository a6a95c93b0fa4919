"""A rough inverse of a matrix like a Laplacian on a grid, by smoothed aggregation on two levels.

The unknowns are (field, site), where the sites are some of the cells of a grid.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from spatialeco.numerics import Floats, Indices
from spatialeco.numerics.sparse import Sparse

_DIRECT = 30_000  # unknowns on a plane that are quicker to factorise whole
_BLOCK = 4  # cells along each side of an aggregate


@dataclass(frozen=True)
class Lattice:
    """Where the unknowns lie."""

    shape: tuple[int, int]  # rows, and cells in a row
    periodic: tuple[bool, bool]  # in the same order
    sites: Indices  # into the flattened grid

    @property
    def large(self) -> bool:
        """Whether a factorisation would be slow."""
        return len(self.sites) > _DIRECT and min(self.shape) > 50

    def neighbours(self, axis: int) -> tuple[Indices, Indices]:
        """The sites that have one after them along an axis of `shape`, and those after them."""
        site_of = np.full(self.shape, -1)
        site_of.flat[self.sites] = np.arange(len(self.sites))
        after = np.roll(site_of, -1, axis)
        if not self.periodic[axis]:
            np.moveaxis(after, axis, 0)[-1] = -1
        linked = (site_of >= 0) & (after >= 0) & (site_of != after)
        return site_of[linked], after[linked]


def _factorised(matrix: Sparse) -> Callable[[Floats], Floats]:
    factors = sparse_linalg.splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return factors.solve  # type: ignore[no-any-return]


def aggregates(matrix: Sparse, lattice: Lattice) -> Sparse:
    """Which aggregate each unknown is in: cells of one field that are linked within a block."""
    sites = len(lattice.sites)
    row, cell = np.divmod(lattice.sites, lattice.shape[1])
    width = _BLOCK + 2 * (matrix.shape[0] > sites)  # coupled fields fill the coarse factors
    block = row // width * lattice.shape[1] + cell // width
    entries = matrix.tocoo()
    one, other = entries.row % sites, entries.col % sites
    within = (block[one] == block[other]) & (one != other)
    links = sparse.coo_array(
        (np.ones(within.sum(), bool), (one[within], other[within])), (sites,) * 2
    )
    count, group = csgraph.connected_components(links, directed=False)
    unknowns = np.arange(matrix.shape[0])
    columns = unknowns // sites * count + group[unknowns % sites]
    return sparse.csr_array((np.ones(len(unknowns)), (unknowns, columns)))


def rough_inverse(matrix: Sparse, coarse: Sparse | None) -> Callable[[Floats], Floats]:
    """For a matrix with a dominant diagonal. It is exact if there are no `aggregates`."""
    if coarse is None:
        return _factorised(matrix)
    matrix = matrix.tocsr()
    jacobi = 0.75 / matrix.diagonal()
    up = (coarse - sparse.diags_array(jacobi) @ (matrix @ coarse)).tocsr()
    down = up.T.tocsr()
    solve = _factorised(down @ (matrix @ up))

    def inverse(right: Floats) -> Floats:
        guess = jacobi * right
        guess += up @ solve(down @ (right - matrix @ guess))
        return guess + jacobi * (right - matrix @ guess)

    return inverse
