"""The eigenvalue of largest real part of a sparse Jacobian, and factorising such a matrix."""

import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from spatialeco.numerics import Array, Floats, Undefined

Sparse: TypeAlias = sparse.sparray

_SMALL = 250  # unknowns for which all eigenvalues cost less than a search for one
_MOST_DENSE = 2_500


def round_off(matrix: Sparse) -> float:
    """How far rounding the entries can move an eigenvalue."""
    return 1e-15 * float(abs(matrix).sum(axis=1).max())


def solver(matrix: Sparse) -> Callable[[Floats], Floats]:
    """The function b -> x with matrix x = b. It gives NaN or infinity if the matrix is singular."""
    size = matrix.shape[0]
    if size < 60 or matrix.nnz > size**2 / 8:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", linalg.LinAlgWarning)
            factors = linalg.lu_factor(matrix.toarray(), check_finite=False)
        return lambda right: linalg.lu_solve(factors, right, check_finite=False)
    try:
        return sparse_linalg.splu(matrix.tocsc(), panel_size=4).solve
    except RuntimeError:
        return lambda right: np.full_like(right, np.nan)


def shifted(matrix: Sparse, shift: Floats | float) -> Sparse:
    """diag(shift) - matrix."""
    return sparse.diags_array(np.broadcast_to(shift, matrix.shape[0]), format="csc") - matrix


def _solver_above(matrix: Sparse, shift: float) -> Callable[[Floats], Floats] | None:
    """A solver for shift - matrix if the shift is above the principal eigenvalue, else None.

    With no negative entry off the diagonal, that is so exactly when every pivot is positive.
    """
    try:
        factors = sparse_linalg.splu(
            shifted(matrix, shift).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        return None
    return factors.solve if (factors.U.diagonal() > 0).all() else None


def _principal(matrix: Sparse) -> tuple[float, Floats]:
    """For a matrix with no negative entry off the diagonal, by a bracket that always holds.

    Inverse iteration lowers the upper end quickly. Where it stalls, as under a strong current,
    the bracket is halved instead.
    """
    low = float(matrix.diagonal().max())
    high = float(min(matrix.sum(axis=0).max(), matrix.sum(axis=1).max()))
    noise = max(round_off(matrix), 1e-300)
    vector, shift = np.ones(matrix.shape[0]), high + 4 * noise
    for attempt in range(200):
        fall = 0.0
        if solve := _solver_above(matrix, shift):
            for _ in range(8):
                with np.errstate(all="ignore"):
                    image = solve(vector)
                    if not (np.isfinite(image) & (image > 0)).all():
                        break
                    fall = float((vector / image).min())
                    low = max(low, shift - float((vector / image).max()))
                vector = np.maximum(image / image.max(), 1e-250)
            high = min(high, shift - fall)
        else:
            low = shift
        precision = 1e-13 * abs(high) + noise
        if high - low <= 2 * precision and attempt:
            break
        shift = high - precision if solve and attempt < 12 else (low + high) / 2
    return high, vector


def _by_evolving(matrix: Sparse, fastest: float) -> tuple[complex, Array]:
    """Arnoldi's method on a few steps of an L-stable scheme, which ranks modes by real part."""
    weight = 1 - np.sqrt(0.5)
    shift = fastest / (0.3 * weight)
    solve = solver(shifted(matrix, shift))

    def evolve(vector: Floats) -> Floats:
        for _ in range(8):
            stage = shift * solve(vector)
            vector = shift * solve(vector + (stage - vector) * (1 - weight) / weight)
        return vector

    operator = sparse_linalg.LinearOperator(matrix.shape, evolve, dtype=float)
    start = np.random.default_rng(0).random(matrix.shape[0])
    vectors = sparse_linalg.eigs(operator, 3, ncv=40, tol=1e-9, maxiter=8, v0=start)[1].T
    values = [shift - 1 / np.vdot(v, solve(v.real) + 1j * solve(v.imag)) for v in vectors]
    best = int(np.argmax(np.real(values)))
    return complex(values[best]), vectors[best]


def _of_block(matrix: Sparse, fastest: float) -> tuple[complex, Array]:
    size = matrix.shape[0]
    entries = matrix.tocoo()
    if size > 1 and (entries.data[entries.row != entries.col] >= 0).all():
        return _principal(matrix)
    if size > _SMALL:
        try:
            return _by_evolving(matrix, fastest)
        except sparse_linalg.ArpackError:
            if size > _MOST_DENSE:
                raise Undefined(
                    "the leading eigenvalues lie too close together to be told apart; a grid of "
                    f"up to {_MOST_DENSE:,} cells times populations needs no search"
                ) from None
    values, vectors = np.linalg.eig(matrix.toarray())
    best = int(values.real.argmax())
    return complex(values[best]), vectors[:, best]


def leading(matrix: Sparse, fastest: float) -> tuple[complex, Floats]:
    """The eigenvalue, and the size of its mode within the part of the system that it belongs to.

    `fastest` is about the highest rate at which any mode grows or turns.
    """
    matrix = matrix.tocsr()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise Undefined("the equations have no derivative at this state")
    _, part = csgraph.connected_components(matrix, connection="strong")
    diagonal = matrix.diagonal()
    # Gershgorin's bound for each part, so that most of many small patches need no look.
    entries = matrix.tocoo()
    inside = (part[entries.row] == part[entries.col]) & (entries.row != entries.col)
    reach = diagonal + np.bincount(entries.row[inside], abs(entries.data[inside]), len(part))
    bounds = np.full(part.max() + 1, -np.inf)
    np.maximum.at(bounds, part, reach)
    best, mode = complex(-np.inf), np.zeros(len(part))
    for index in np.argsort(-bounds, kind="stable"):
        if bounds[index] <= best.real:
            break
        members = np.flatnonzero(part == index)
        block = matrix if len(members) == len(part) else matrix[members][:, members]
        value, vector = _of_block(block, fastest)
        if value.real > best.real:
            best, mode = complex(value), np.zeros(len(part))
            mode[members] = abs(vector) / abs(vector).max()
    return best, mode
