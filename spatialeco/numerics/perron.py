"""The principal eigenvalue on a graph, which may fall into parts, with its right and left vectors.

The eigenvalues are those of the strongly connected parts. The right vector lives in the part that
grows fastest and downstream of it, the left one there and upstream, and their product there alone.
Where several parts grow equally fast, the right vector starts from the last of them in each chain
and the left from the first (Rothblum 1975), and each part gets an equal share of the product.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from spatialeco.numerics import Array, Flags, Floats, Indices, Undefined
from spatialeco.numerics.davidson import Linear
from spatialeco.numerics.graphs import Graph, iterative_solver
from spatialeco.numerics.principal import Operator, Principal, of_matrix, of_operator
from spatialeco.numerics.sparse import Sparse, leading, round_off, shifted, solver
from spatialeco.numerics.two_grid import Lattice

_BATCHED = 12  # unknowns of a part, up to which all parts of a size are solved at once
_MANY = 100
_CROWDED = 60  # entries in a row, from which a search is quicker than factorising
_WRITTEN_OUT = (300, 2_500)  # unknowns of an operator: at once, and if the search fails
_MOST_FACTORISED = 20_000
_TIE = 1e-11  # of the size of the matrix


def _positive(matrix: Sparse) -> bool:
    entries = matrix.tocoo()
    return bool((entries.data[entries.row != entries.col] >= 0).all())


def _arnoldi(apply: Linear, size: int, positive: bool) -> tuple[complex, Floats]:
    """The eigenvalue of largest real part, and the sizes in its vector. Raises `ArpackError`."""
    start = np.ones(size) if positive else np.random.default_rng(0).random(size)
    values, vectors = sparse_linalg.eigs(
        sparse_linalg.LinearOperator((size, size), apply, dtype=float),
        k=1 if positive else 4,
        which="LR",
        v0=start,
        ncv=min(30, size),
        tol=1e-12 if positive else 1e-9,
        maxiter=150,
    )
    best = int(values.real.argmax())
    return complex(values[best]), abs(vectors[:, best]) / abs(vectors[:, best]).max()


def _searched(apply: Linear, transposed: Linear, size: int, shift: float) -> Principal | None:
    """For a matrix that `shift` makes positive. None if a current leaves its value in doubt."""
    try:
        value, right = _arnoldi(lambda vector: apply(vector) + shift * vector, size, True)
        other, left = value, right
        if abs(transposed(right) - apply(right)).max() > 1e-13 * abs(value):
            other, left = _arnoldi(lambda vector: transposed(vector) + shift * vector, size, True)
    except sparse_linalg.ArpackError:
        return None
    overlap, residual = float(left @ right), apply(right) + (shift - value.real) * right
    miss = float(np.linalg.norm(residual) * np.linalg.norm(left)) + abs(value - other) * overlap
    if not miss < 1e-8 * abs(value) * overlap:
        return None
    error = miss / overlap + 1e-14 * abs(value)
    return Principal(value.real - shift, error, right, left, right * left / overlap)


def _of_part(block: Sparse, fastest: float, tangled: bool) -> tuple[complex, Floats]:
    """For a strongly connected matrix."""
    size = block.shape[0]
    if size > _WRITTEN_OUT[0] and (tangled or block.nnz > _CROWDED * size):
        shift = 2 * float(abs(block.diagonal()).max())  # or ARPACK asks 12 digits of a rate near 0
        if not _positive(block):
            with suppress(sparse_linalg.ArpackError):
                value, vector = _arnoldi(lambda each: block @ each + shift * each, size, False)
                return value - shift, vector
        elif found := _searched(block.dot, block.T.dot, size, shift):
            return found.value, found.right
        if size > _MOST_FACTORISED:
            raise Undefined("the search for the leading eigenvalue did not converge")
    return leading(block, fastest)


class _Part(NamedTuple):
    """Strongly connected parts of one size, with their leading eigenvalues."""

    members: Indices  # (part, unknown)
    values: Array
    blocks: Floats | Sparse  # (part, i, j); or the matrix of a single large one
    right: Floats | None = None  # of a large one


def _parts(matrix: Sparse, fastest: float, tangled: bool) -> Iterator[_Part]:
    """All that might hold the leading eigenvalue."""
    if not np.isfinite(matrix.data).all():
        raise Undefined("the equations have no derivative at this state")
    count, part = csgraph.connected_components(matrix, connection="strong")
    order, sizes = np.argsort(part, kind="stable"), np.bincount(part)
    starts = np.cumsum(sizes) - sizes
    place = np.argsort(order) - starts[part]
    entries = matrix.tocoo()
    inside = part[entries.row] == part[entries.col]
    row, column, data = entries.row[inside], entries.col[inside], entries.data[inside]
    best, tie = -np.inf, _TIE * 1e15 * round_off(matrix)
    # Under a strong current dense eigenvalues lose digits, so they serve only for many parts.
    small = sizes <= (_BATCHED if np.count_nonzero(sizes > 2) > _MANY else 2)
    for size in np.unique(sizes[small]).tolist():
        chosen, own = np.flatnonzero(sizes == size), sizes[part[row]] == size
        blocks = np.zeros((len(chosen), size, size))
        blocks[np.searchsorted(chosen, part[row[own]]), place[row[own]], place[column[own]]] = data[
            own
        ]
        values = np.sort(np.linalg.eigvals(blocks))[:, -1]
        best = max(best, values.real.max())
        yield _Part(order[starts[chosen, None] + np.arange(size)], values, blocks)
    bounds = np.full((2, count), -np.inf)  # Gershgorin's, by rows and by columns
    for bound, ends in zip(bounds, (row, column), strict=True):
        reach = np.bincount(ends, np.where(row == column, data, abs(data)), len(part))
        np.maximum.at(bound, part, reach)
    large, bound = np.flatnonzero(~small), bounds.min(axis=0)
    grouped = matrix[order][:, order] if count > 1 else matrix
    for index in large[np.argsort(-bound[large], kind="stable")].tolist():
        if bound[index] < best - tie:
            break
        span = slice(starts[index], starts[index] + sizes[index])
        value, right = _of_part(block := grouped[span, span], fastest, tangled)
        best = max(best, value.real)
        yield _Part(order[None, span], np.array([value]), block, right)


def leading_value(matrix: Sparse, fastest: float, lattice: Lattice) -> complex:
    """The eigenvalue of largest real part, on a grid or a graph. `fastest` is as for `leading`."""
    if not isinstance(lattice, Graph):
        return leading(matrix, fastest)[0]
    matrix = matrix.tocsr()
    matrix.eliminate_zeros()
    values = np.concatenate([each.values for each in _parts(matrix, fastest, lattice.tangled)])
    return complex(values[values.real.argmax()])


def _vectors(part: _Part, chosen: Flags, fastest: float, tangled: bool) -> list[Floats]:
    """The right and the left ones, (part, unknown), each with a peak of 1."""
    if part.right is not None:
        block = part.blocks
        symmetric = abs(block - block.T).max() <= round_off(block)
        left = part.right if symmetric else _of_part(sparse.csr_array(block.T), fastest, tangled)[1]
        return [part.right[None], left[None]]
    found = []
    for blocks in (part.blocks[chosen], part.blocks[chosen].swapaxes(1, 2)):
        values, vectors = np.linalg.eig(blocks)
        best = abs(vectors[np.arange(len(values)), :, values.real.argmax(axis=1)])
        found.append(best / best.max(axis=1, keepdims=True))
    return found


def _downstream(matrix: Sparse, sources: Flags) -> Flags:
    """The unknowns that any of the `sources` leads to, themselves included."""
    links = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape).T
    steps = csgraph.dijkstra(links, indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    return np.isfinite(steps)


def _extended(matrix: Sparse, value: float, own: Floats, label: Indices, tangled: bool) -> Floats:
    """The whole right vector, from the `own` ones of the fastest parts, which `label` numbers."""
    fastest, entries = label >= 0, matrix.tocoo()
    if fastest.all() and not label.any():
        return own
    feeding = _downstream(matrix.T.tocsr(), fastest)[entries.row]
    leaving = label[entries.col][feeding & (label[entries.row] != label[entries.col])]
    last = fastest & ~np.isin(label, leaving)
    vector, rest = own * last, np.flatnonzero(_downstream(matrix, last) & ~last)
    if len(rest):
        solve = (iterative_solver if tangled else solver)(shifted(matrix[rest][:, rest], value))
        vector[rest] = abs(solve((matrix @ vector)[rest]))
    if not np.isfinite(vector).all():
        raise Undefined("the densities along the links span too many decades to be computed")
    return vector / vector.max()


def _of_graph_matrix(matrix: Sparse, fastest: float, tangled: bool) -> Principal:
    matrix = sparse.csr_array(matrix, copy=True)
    matrix.eliminate_zeros()
    parts, noise = list(_parts(matrix, fastest, tangled)), round_off(matrix)
    value = max(float(each.values.real.max()) for each in parts)
    right, left, product = np.zeros((3, matrix.shape[0]))
    label, count, error = np.full(matrix.shape[0], -1), 0, noise
    for part in parts:
        if not (chosen := part.values.real >= value - _TIE * 1e15 * noise).any():
            continue
        members = part.members[chosen]
        right[members], left[members] = _vectors(part, chosen, fastest, tangled)
        both = right[members] * left[members]
        overlap = both.sum(axis=1, keepdims=True)
        product[members] = both / np.where(overlap > 1e-200, overlap, np.inf)
        label[members] = count + np.arange(len(members))[:, None]
        count += len(members)
        error = max(error, 1e3 * noise * (members.shape[1] > _WRITTEN_OUT[0]))
    if _positive(matrix):
        right = _extended(matrix, value, right, label, tangled)
        left = _extended(matrix.T.tocsr(), value, left, label, tangled)
    return Principal(value, 4 * error, right, left, product / count, count)


def principal_of_matrix(matrix: Sparse, fastest: float, lattice: Lattice) -> Principal:
    """As `of_matrix`, on a grid or a graph."""
    if isinstance(lattice, Graph):
        return _of_graph_matrix(matrix, fastest, lattice.tangled)
    return of_matrix(matrix, fastest, lattice)


def principal_of_operator(operator: Operator, start: Floats | None = None) -> Principal:
    """As `of_operator`, on a grid or a graph."""
    if not isinstance(operator.lattice, Graph) or not operator.positive:
        return of_operator(operator, start)
    search = (operator.apply, operator.transposed, operator.size, operator.shift)
    if operator.size > _WRITTEN_OUT[0] and (found := _searched(*search)):
        return found
    if operator.size > _WRITTEN_OUT[1]:
        raise Undefined(
            "the search for the leading eigenvalue did not converge, as happens where links lead "
            f"one way; a network of up to {_WRITTEN_OUT[1]:,} patches times stages needs no search"
        )
    matrix = np.column_stack([operator.apply(one) for one in np.eye(operator.size)])
    matrix[(matrix < 0) & ~np.eye(operator.size, dtype=bool)] = 0  # round-off
    return _of_graph_matrix(sparse.csr_array(matrix), operator.scale or 1.0, tangled=False)
