"""Eigenvalues of small dense matrices, and freeing a matrix of its units."""

import numpy as np

from spatialeco.numerics import Array, Complexes, Floats, Indices


def rescaled(matrices: Array, sizes: Floats) -> Array:
    """Jacobians (..., i, j) for variables that are counted in `sizes`; eigenvalues are kept."""
    return matrices * (sizes / sizes[:, None])


def equilibrated(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    """Matrices whose rows, then columns, are scaled to a largest entry of 1, and those scales."""
    rows = abs(matrices).max(axis=-1)
    rows = np.where(rows > 0, rows, 1)
    matrices = matrices / rows[..., None]
    columns = abs(matrices).max(axis=-2)
    columns = np.where(columns > 0, columns, 1)
    return matrices / columns[..., None, :], rows, columns


def ranked_eigenvalues(matrices: Array) -> Complexes:
    """The eigenvalues of each of (..., i, j), by falling real and then imaginary part."""
    return np.sort(np.linalg.eigvals(matrices).astype(complex), axis=-1)[..., ::-1]


def leading_eigenvalue(matrices: Array) -> Complexes:
    """For each of (..., i, j), the eigenvalue with the largest real part."""
    return ranked_eigenvalues(matrices)[..., 0]


def eigenvectors(matrix: Array, near: complex) -> tuple[complex, Complexes, Complexes]:
    """The eigenvalue nearest to `near`, with right and left vectors whose product is 1."""
    from scipy.linalg import eig

    values, lefts, rights = eig(matrix, left=True)
    index = abs(values - near).argmin()
    right, left = rights[:, index] + 0j, lefts[:, index].conj()
    return complex(values[index]), right, left / (left @ right)


def blocks(matrix: Array) -> list[Indices]:
    """The strongly connected components: variables that affect one another both ways."""
    from scipy.sparse import csgraph

    count, component = csgraph.connected_components(matrix != 0, connection="strong")
    return [np.flatnonzero(component == index) for index in range(count)]
