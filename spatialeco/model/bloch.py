"""The linearisation on one period, for perturbations exp(nu x) times a periodic field.

These are Bloch waves. Their matrix is the ring's own Jacobian, with each entry times exp(nu d),
where d is the distance along x from the cell that responds to the one that it responds to.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from spatialeco.domain import Side
from spatialeco.domain.moments import Moves
from spatialeco.model.chain import Chain, Link
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.period import Ring, WrappedKernel
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.sparse import Sparse


class BlochChain:
    """The Jacobian of some absent populations, as a function of a real nu."""

    def __init__(self, ring: Ring, equations: GridEquations, state: Floats, rare: Flags) -> None:
        whole = equations.chain(state, rare)
        links = [
            Link(link.partials, ring.wrapped(kernel).applied if kernel is not None else None)
            for link, kernel in zip(whole.links, equations.kernels, strict=True)
        ]
        self._chain = Chain(whole.partials, tuple(links)).among(rare, equations.scales)
        if not np.isfinite(self._chain.entries).all():
            raise Undefined("the growth of the invaders has no limit at low density")
        self._kernels: list[WrappedKernel | None] = [
            getattr(link.spread, "__self__", None) for link in self._chain.links
        ]
        self.felt: list[Moves] = [kernel.moves for kernel in self._kernels if kernel]
        self._grid = ring.grid
        self._rates = self._twisting(self._chain.partials)
        self._links = [self._twisting(link.partials) for link in self._chain.links]

    def _twisting(self, matrix: Sparse) -> Callable[[float], Sparse]:
        matrix, axis = matrix.tocsr(), self._grid.axes[0]
        columns, entries = self._grid.sites % axis.count, matrix.tocoo()
        apart = columns[entries.col % len(columns)] - columns[entries.row % len(columns)]
        distances = ((apart + axis.count // 2) % axis.count - axis.count // 2) * axis.spacing

        def twisted(nu: float) -> Sparse:
            data = matrix.data * np.exp(nu * distances)
            return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)

        return twisted

    def __call__(self, nu: float) -> Chain:
        """It may be applied, but not transposed."""
        links = [
            Link(partials(nu), kernel.twisted(nu).dot if kernel else None)
            for partials, kernel in zip(self._links, self._kernels, strict=True)
        ]
        return Chain(self._rates(nu), tuple(links))

    def matrix(self, nu: float) -> Sparse:
        """The same written out. Kernels fill it."""
        links = [
            Link(
                sparse.csr_array(kernel.twisted(nu) @ partials(nu)) if kernel else partials(nu),
                None,
            )
            for partials, kernel in zip(self._links, self._kernels, strict=True)
        ]
        return Chain(self._rates(nu), tuple(links)).matrix()


def dispersal_matrix(ring: Ring, species: int, nu: float) -> Floats:
    """That of one species in a generation. At a reflecting edge a move is cancelled."""
    kernel = WrappedKernel(ring.endless.dispersals[species], ring.grid)
    matrix = kernel.twisted(nu)
    if ring.grid.edge is Side.REFLECTING:
        matrix += np.diag(np.maximum(1 - kernel.matrix().sum(axis=0), 0))
    return matrix


def leads_round(plain: Sparse, twisted: Sparse) -> bool:
    """Whether any line of descent goes round the ring, from a matrix without and with a twist.

    The twist is that of nu = 1/length, so the logarithms of its factors add up to 1 round the
    ring. Round any other loop they cancel, which a spanning tree shows.
    """
    plain, twisted = sparse.csr_array(abs(plain)), sparse.csr_array(abs(twisted))
    plain.eliminate_zeros()
    part, links = csgraph.connected_components(plain, connection="strong")[1], plain.tocoo()
    inside = part[links.row] == part[links.col]
    rows, columns = links.row[inside], links.col[inside]
    if not rows.size:
        return False
    gains = np.log(twisted[rows, columns] / links.data[inside])
    # Each link's gain, offset to be a length, along the paths with the fewest links from a root.
    graph = sparse.csr_array((gains - gains.min() + 1, (rows, columns)), plain.shape)
    roots = np.unique(part, return_index=True)[1]
    steps = csgraph.dijkstra(graph, indices=roots, unweighted=True, min_only=True)
    tree = steps[columns] == steps[rows] + 1
    graph = sparse.csr_array(
        (gains[tree] - gains.min() + 1, (rows[tree], columns[tree])), plain.shape
    )
    heights = csgraph.dijkstra(graph, indices=roots, min_only=True) + steps * (gains.min() - 1)
    return bool(abs(heights[columns] - heights[rows] - gains).max() > 0.3)
