"""Unknowns at the nodes of a graph, and linear systems on one that is too tangled to factorise.

The factors of a matrix on a tree, or on a graph that lies flat, stay sparse. On a random or
scale-free graph they fill in; but there everything mixes fast, so Krylov's methods converge fast.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from spatialeco.numerics import Floats, Indices, Undefined
from spatialeco.numerics.sparse import Sparse, solver
from spatialeco.numerics.two_grid import Lattice

_WIDE = 500  # unknowns in a separator, whose factors are dense, from which they are slow
_FLAT = 8  # times the root of its nodes: more than any separator of a graph that lies flat needs
_MOST_FACTORISED = 20_000  # unknowns of a tangled graph, as a last resort
_MOST_ITERATIONS = 3_000
_LARGE = 30_000


@dataclass(frozen=True)
class Graph(Lattice):
    """Sites in one row, whose order means nothing."""

    tangled: bool = False  # whether the factors of a matrix on it would fill in

    @classmethod
    def of(cls, nodes: int, source: Indices, target: Indices, fields: int) -> "Graph":
        """For some fields on the nodes, each coupled along the links."""
        width = _width(nodes, source, target) if nodes * fields > _WIDE else 0
        tangled = width * fields > _WIDE and width > _FLAT * nodes**0.5
        return cls((1, nodes), (False, False), np.arange(nodes), tangled)

    @property
    def large(self) -> bool:
        """Whether a factorisation would be slow."""
        return self.tangled or len(self.sites) > _LARGE


def _width(nodes: int, source: Indices, target: Indices) -> int:
    """A bound on the nodes whose removal would halve the graph: its loops, or its widest shell."""
    links = sparse.csr_array((np.ones(len(source)), (source, target)), (nodes, nodes))
    links = sparse.triu(links + links.T, 1, format="csr")
    count, part = csgraph.connected_components(links, directed=False)
    first = int(np.argmax(part == np.bincount(part).argmax()))
    steps = csgraph.dijkstra(links, directed=False, indices=first, unweighted=True)
    shells = np.bincount(steps[np.isfinite(steps)].astype(np.intp))
    return int(min(shells.max(), links.nnz - nodes + count))


def iterative_solver(matrix: Sparse) -> Callable[[Floats], Floats]:
    """As `solver`, by BiCGSTAB with Jacobi's preconditioner. Raises `Undefined`."""
    matrix = matrix.tocsr()
    sizes = abs(matrix)
    diagonal = matrix.diagonal()
    rows = sizes.sum(axis=1)
    scale = np.where(abs(diagonal) > 0.1 * rows, diagonal, np.where(rows > 0, rows, 1))
    scaled = sparse.diags_array(1 / scale) @ matrix

    @cache
    def factorised() -> Callable[[Floats], Floats]:
        if len(scale) > _MOST_FACTORISED:
            raise Undefined("a linear system on this large network could not be solved")
        return solver(matrix)

    def solve(right: Floats) -> Floats:
        if not 0 < (size := abs(right / scale).max()) < np.inf:
            return right / scale
        if factorised.cache_info().currsize:
            return factorised()(right)
        wanted, found = right / scale / size, np.zeros(len(scale))
        for _ in range(4):  # each pass begins with the true residual, from which its own drifts
            left = wanted - scaled @ found
            if (miss := abs(left).max()) <= 1e-11 + 1e-14 * abs(found).max():
                return found * size
            if not miss < np.inf:
                break
            with np.errstate(all="ignore"):
                step = sparse_linalg.bicgstab(
                    scaled, left / miss, rtol=1e-7, maxiter=_MOST_ITERATIONS
                )
            found = found + miss * step[0]
        return factorised()(right)

    return solve
