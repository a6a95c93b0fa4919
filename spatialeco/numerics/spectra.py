"""The eigenvalues of a graph's Laplacian: all of them, or for a large graph a dense sample."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

from spatialeco.numerics import Array, Floats, Undefined
from spatialeco.numerics.progress import report
from spatialeco.numerics.sparse import Sparse

MOST_DENSE = 2_500  # nodes of a connected part
_STEPS = 3_000  # of Lanczos's method


class Spectrum(NamedTuple):
    """Without one eigenvalue of 0, which belongs to the vector that is the same everywhere."""

    values: Array  # by falling real part; complex if links are directed
    samples: Floats  # of each larger part, then NaN; an eigenvalue lies between any two in a row


def _ritz_values(matrix: Sparse) -> Floats:
    """Of a connected, symmetric Laplacian, by Lanczos's method among vectors with a mean of 0.

    They are the nodes of a Gaussian quadrature over the spectrum, which they therefore interlace;
    the first and the last converge to its ends.
    """
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0])
    vector -= vector.mean()
    vector, before = vector / np.linalg.norm(vector), np.zeros(len(vector))
    diagonal, beside, floor = list[float](), [0.0], 1e-12 * abs(matrix.diagonal()).max()
    while len(diagonal) < _STEPS and (not diagonal or beside[-1] > floor):
        report(len(diagonal), _STEPS)
        image = matrix @ vector - beside[-1] * before
        diagonal.append(float(image @ vector))
        image -= diagonal[-1] * vector
        image -= image.mean()
        beside.append(float(np.linalg.norm(image)))
        before, vector = vector, image / (beside[-1] or 1)
    values = linalg.eigvalsh_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))[::-1]
    return values if len(diagonal) == _STEPS else values.repeat(2)  # which are then exact


def laplacian_spectrum(matrix: Sparse) -> Spectrum:
    """For a matrix whose rows and columns sum to 0. Raises `Undefined`."""
    matrix = matrix.tocsr()
    matrix.eliminate_zeros()
    symmetric = abs(matrix - matrix.T).max() <= 1e-13 * abs(matrix).max()
    count, part = csgraph.connected_components(matrix, directed=False)
    order, sizes = np.argsort(part, kind="stable"), np.bincount(part)
    grouped, starts = matrix[order][:, order], np.cumsum(sizes) - sizes
    values, samples = [np.zeros(count - 1)], [np.zeros(0)]
    for start, size in zip(starts[sizes > 1].tolist(), sizes[sizes > 1].tolist(), strict=True):
        block = grouped[start : start + size, start : start + size]
        if size <= MOST_DENSE:
            found = (np.linalg.eigvalsh if symmetric else np.linalg.eigvals)(block.toarray())
            values.append(np.delete(found, abs(found).argmin()))
        elif symmetric:
            samples.append(np.append(_ritz_values(block), np.nan))
        else:
            raise Undefined(f"with directed links this is limited to {MOST_DENSE:,} joined patches")
    return Spectrum(np.sort(np.concatenate(values))[::-1], np.concatenate(samples))
