"""The principal eigenvalue of a positive operator on a grid, with its right and left vectors.

By the theorem of Perron and Frobenius it is real, and neither vector changes sign. Vectors are
flattened (field, site).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from spatialeco.numerics import Floats, Indices, Undefined
from spatialeco.numerics.bracketing import root
from spatialeco.numerics.davidson import Eigenpair, Linear, Preconditioner, davidson
from spatialeco.numerics.progress import part
from spatialeco.numerics.sparse import Sparse, leading, round_off, shifted
from spatialeco.numerics.two_grid import Lattice, aggregates, rough_inverse

_DENSE = 12  # unknowns for which the whole matrix costs less than a search
_WRITTEN_OUT = 2_500  # and for which it can be had if the search fails
_FINE, _COARSE = 1e-10, 1e-6  # residuals on small and on large grids, as shares of the scale
_SLACK = 30  # how many times larger that of the left vector may be
_FLOOR = 1e-280
_STRONG_CURRENT = 8.0  # the logarithm of how much it makes densities vary over the grid


class Principal(NamedTuple):
    """Each vector has a peak of 1."""

    value: float
    error: float
    right: Floats
    left: Floats
    product: Floats  # of the two, with a sum of 1; all 0 if it is beyond the range of numbers
    parts: int = 1  # of a graph, that grow equally fast without each leading to the other and back


@dataclass(frozen=True)
class Operator:
    """A matrix that is known by what it does to vectors."""

    apply: Linear
    transposed: Linear
    fields: int
    lattice: Lattice
    positive: bool = True  # whether no entry is below 0, once `shift` is added to the diagonal
    shift: float = 0.0
    scale: float = 0.0  # against which the error is judged; by default the eigenvalue
    left_guesses: Callable[[Floats], Sequence[Floats]] = lambda _: ()  # from the right vector

    @property
    def size(self) -> int:
        """How many unknowns there are."""
        return self.fields * len(self.lattice.sites)


def _peaked(vector: Floats) -> Floats:
    return abs(vector) / (abs(vector).max() or 1)


def _principal(value: float, error: float, right: Floats, left: Floats) -> Principal:
    right, left = _peaked(right), _peaked(left)
    product = right * left
    return Principal(
        value, error, right, left, product / (s if (s := product.sum()) > 1e-200 else np.inf)
    )


def _preconditioner(matrix: Sparse, lattice: Lattice, fields: int, bound: float) -> Preconditioner:
    """Rough inverses of (value - matrix), with the value raised wherever growth is above it.

    They thus favour no one place, and the search cannot settle on a lesser peak of growth.
    bound: if not 0, the operator has no eigenvalue below (value - bound), though the matrix has.
    """
    coarse = aggregates(matrix, lattice) if lattice.large else None
    moves = abs(matrix).sum(axis=1) - abs(matrix.diagonal())
    least = float(moves.mean()) / max(lattice.shape) ** 2 + 1e3 * round_off(matrix) + _FLOOR

    def at(value: float, vector: Floats) -> Linear:
        levels = np.linalg.norm(vector.reshape(fields, -1), axis=1)
        levels = np.maximum(levels, 1e-9 * levels.max()).repeat(len(lattice.sites))
        raised = np.maximum(value, matrix @ levels / levels) + least
        solve = rough_inverse(shifted(matrix, raised), coarse)
        extra = 1 / abs(value + bound) if bound and value + bound else 0.0
        return lambda residual: solve(residual) + extra * residual

    return at


def _from_one_site(
    apply: Linear, operator: Operator, growth: Floats
) -> tuple[Floats, list[Indices]]:
    """What becomes (field, site) of those in one site, and how far each is from it on each axis.

    It is the middle one of those where `growth` is highest.
    """
    lattice, fields, sites = operator.lattice, operator.fields, len(operator.lattice.sites)
    places = np.divmod(lattice.sites, lattice.shape[1])
    best = np.flatnonzero(growth >= np.quantile(growth, 0.99) - 1e-9 * abs(growth).max())
    source = best[np.hypot(*(p[best] - p[best].mean() for p in places)).argmin()]
    response = abs(apply(np.tile(np.arange(sites) == source, fields) * 1.0)).reshape(fields, sites)
    return response, [
        (at - at[source] + count // 2) % count - count // 2 if ring else at - at[source]
        for at, count, ring in zip(places, lattice.shape, lattice.periodic, strict=True)
    ]


def _stand_in(apply: Linear, operator: Operator) -> Sparse:
    """A matrix of nearest neighbours with the same row sums, spread and drift."""
    lattice, fields, sites = operator.lattice, operator.fields, len(operator.lattice.sites)
    sums = [apply(one.repeat(sites)).reshape(fields, sites) for one in np.eye(fields)]
    blocks = [[sparse.diags_array(each[row]) for each in sums] for row in range(fields)]
    matrix = sparse.block_array(blocks, format="csr")
    response, distances = _from_one_site(apply, operator, np.sum(sums, axis=(0, 1)))
    for axis, moved in enumerate(distances):
        drift, spread = response @ moved, response @ moved**2.0
        before, after = lattice.neighbours(axis)
        for sign, ends in ((1, (after, before)), (-1, (before, after))) if len(before) else ():
            steps = sparse.csr_array((np.ones(len(before)), ends), (sites, sites))
            steps = steps - sparse.diags_array(steps.sum(axis=1))
            rates = sparse.diags_array(np.maximum(spread + sign * drift, 0) / 2)
            matrix = matrix + sparse.kron(rates, steps, format="csr")
    return matrix


def _tilt(operator: Operator, growth: Floats) -> Floats:
    """For each site, the logarithm of a unit in which one site's offspring drift neither way."""
    response, distances = _from_one_site(operator.apply, operator, growth)
    arrived, logs = response.sum(axis=0), np.zeros(response.shape[1])
    felt = arrived > 1e-14 * arrived.max()
    for moved, ring in zip(distances, operator.lattice.periodic, strict=True):
        steps, weights = moved[felt], arrived[felt]
        if not ring and steps.min(initial=0) < 0 < steps.max(initial=0):

            def drift(slope: float, steps: Indices = steps, weights: Floats = weights) -> float:
                return float(weights * np.exp(-slope * steps - (-slope * steps).max()) @ steps)

            logs += root(drift, -40, 40, 1e-9) * moved
    return logs.clip(-300, 300)


def _both(operator: Operator, matrix: Sparse | None, start: Floats) -> tuple[Eigenpair, Eigenpair]:
    """The right and the left eigenpair. `matrix` is the operator's own, if that is sparse."""
    precision, patience = (_COARSE, 150) if operator.lattice.large else (_FINE, 50)

    def tolerance(value: float) -> float:
        return precision * (operator.scale or abs(value)) + 1e-14 * operator.shift

    def search(transposed: bool, starts: Sequence[Floats]) -> Eigenpair:
        apply, made = operator.transposed if transposed else operator.apply, list[Preconditioner]()

        def preconditioner(value: float, vector: Floats) -> Linear:
            if not made:
                near = _stand_in(apply, operator) if matrix is None else matrix
                near = near.T.tocsr() if transposed and matrix is not None else near
                bound = operator.shift + _FLOOR if matrix is None else 0.0
                made.append(_preconditioner(near, operator.lattice, operator.fields, bound))
            return made[0](value, vector)

        # The value's error is the product of the two residuals, so the second may be larger.
        slack = _SLACK if transposed else 1
        return davidson(apply, starts, preconditioner, lambda v: slack * tolerance(v), patience)

    with part(0, 1.5):
        right = search(False, [start])
    guesses = [right.vector, *operator.left_guesses(right.vector)]
    for guess in guesses:  # with symmetric movement, one of these is it
        if length := np.linalg.norm(guess):
            image = operator.transposed(guess := guess / length)
            miss = np.linalg.norm(image - right.value * guess)
            if miss < _SLACK * tolerance(right.value):
                return right, right._replace(vector=guess, residual=float(miss))
    with part(2, 3):
        return right, search(True, [*guesses, start])


def _trusted(operator: Operator, right: Eigenpair, left: Eigenpair) -> tuple[float, float] | None:
    """The eigenvalue and its error, unless a current has made it too sensitive to be known."""
    overlap, scale = float(left.vector @ right.vector), operator.scale or abs(right.value)
    if not overlap > 0:
        return None
    if any(each.vector.min() < -0.01 * each.vector.max() for each in (right, left)):
        return None
    miss = max(right.residual, left.residual / _SLACK)
    error = miss / overlap + abs(right.value - left.value) / _SLACK + 1e-15 * operator.shift
    if error > (1e-4 if operator.lattice.large else 1e-7) * scale + 1e-12 * operator.shift:
        return None
    return float(left.vector @ operator.apply(right.vector)) / overlap, error + 1e-15 * scale


def _powered(apply: Linear, vector: Floats, shift: float, steps: int) -> Floats:
    """The power method, in which the smallest values keep their digits. Cycles are damped."""
    for _ in range(steps):
        vector = _peaked(_peaked(apply(vector) + shift * vector) + 0.1 * vector)
    return vector


def _rescaled(operator: Operator, units: Floats, start: Floats, steps: int) -> Principal | None:
    """With the unknowns counted in `units`. Some `steps` of the power method restore the tails."""
    scaled = replace(
        operator,
        apply=lambda vector: operator.apply(units * vector) / units,
        transposed=lambda vector: operator.transposed(vector / units) * units,
        left_guesses=lambda _: (),
    )
    pairs = _both(scaled, None, start)
    if not (found := _trusted(scaled, *pairs)):
        return None
    right, left = (np.where(p.vector > 1e-7 * p.vector.max(), p.vector, 0) for p in pairs)
    return Principal(
        *found,
        right=_powered(operator.apply, _peaked(right * units), operator.shift, steps),
        left=_powered(operator.transposed, _peaked(left / units), operator.shift, steps),
        product=_principal(*found, right, left).product,
    )


def _balanced(operator: Operator) -> Principal:
    """Where currents differ from place to place, the power method finds the units."""
    right = left = np.ones(operator.size)
    for steps in (30, 100, 300, 1_000, 3_000):
        right = _powered(operator.apply, right, operator.shift, steps)
        left = _powered(operator.transposed, left, operator.shift, steps)
        units, start = np.sqrt((right + _FLOOR) / (left + _FLOOR)), np.sqrt(right) * np.sqrt(left)
        if found := _rescaled(operator, units, _peaked(start + _FLOOR), steps):
            return found
    raise Undefined(
        "the search for the leading eigenvalue did not converge, as happens where a current makes "
        "densities span hundreds of decades; use a shorter domain"
    )


def _by_modulus(operator: Operator) -> Principal:
    """For few unknowns, or entries of both signs. The value is then that of the fastest growth."""
    size, shift = operator.size, operator.shift
    if size <= 200:
        matrix = np.column_stack([operator.apply(one) for one in np.eye(size)])
        searches = [np.linalg.eig(matrix), np.linalg.eig(matrix.T)]
    else:
        try:
            searches = [
                sparse_linalg.eigs(
                    sparse_linalg.LinearOperator((size, size), apply, dtype=float),
                    k=2,
                    which="LR" if shift else "LM",
                    ncv=40,
                    tol=1e-10,
                    maxiter=300,
                    v0=np.random.default_rng(0).random(size),
                )
                for apply in (operator.apply, operator.transposed)
            ]
        except sparse_linalg.ArpackError:
            raise Undefined("the search for the leading eigenvalue did not converge") from None
    sizes = [values.real if shift or operator.positive else abs(values) for values, _ in searches]
    right, left = (v[:, size.argmax()] for size, (_, v) in zip(sizes, searches, strict=True))
    value = float(sizes[0].max())
    return _principal(
        value, 1e-14 * (abs(value) + shift) + abs(value - sizes[1].max()), right, left
    )


def of_operator(operator: Operator, start: Floats | None = None) -> Principal:
    """Raises `Undefined`. `start` is a guess at the right vector."""
    if operator.size <= _DENSE or not operator.positive:
        return _by_modulus(operator)
    vector = np.ones(operator.size)
    for _ in range(0 if operator.shift else operator.fields + 1):
        if not (vector := _peaked(operator.apply(vector))).any():  # nobody has any descendants
            return _principal(0.0, 0.0, vector, vector)
    # Under a current the two vectors lie far apart, and the value is too sensitive to be found.
    # In units that make the vectors alike it is not.
    logs = _tilt(operator, vector.reshape(operator.fields, -1).sum(axis=0))
    if np.ptp(logs) > _STRONG_CURRENT:
        units = np.tile(np.exp(logs), operator.fields)
        if tilted := _rescaled(operator, units, np.ones(operator.size), 30):
            return tilted
    right, left = _both(operator, None, vector if start is None else start)
    if found := _trusted(operator, right, left):
        return _principal(*found, right.vector, left.vector)
    if operator.size <= _WRITTEN_OUT:  # as for a flow that goes one way only
        matrix = np.column_stack([operator.apply(one) for one in np.eye(operator.size)])
        if (matrix + operator.shift * np.eye(operator.size) >= 0).all():
            return of_matrix(sparse.csr_array(matrix), 1.0, operator.lattice)
    return _balanced(operator)


def of_matrix(matrix: Sparse, fastest: float, lattice: Lattice) -> Principal:
    """The eigenvalue of largest real part. `fastest` is as for `leading`."""
    matrix = matrix.tocsr()
    if lattice.large and (found := _of_large_matrix(matrix, fastest, lattice)):
        return found
    with part(0, 2):
        value, right = leading(matrix, fastest)
    members, left = np.flatnonzero(right), right.copy()
    block = matrix if len(members) == len(right) else matrix[members][:, members]
    if abs(block - block.T).max() > round_off(block):
        with part(1, 2):
            left[members] = leading(block.T, fastest)[1]
    return _principal(value.real, round_off(matrix), right, left)


def _of_large_matrix(matrix: Sparse, fastest: float, lattice: Lattice) -> Principal | None:
    """None where factorising is the better way: for many small parts, or a strong current."""
    diagonal = matrix.diagonal()
    if (matrix - sparse.diags_array(diagonal)).min() < 0:
        return None
    if np.bincount(csgraph.connected_components(matrix, connection="strong")[1]).max() < 10_000:
        return None
    transposed, fields = matrix.T.tocsr(), len(diagonal) // len(lattice.sites)
    shift = float(abs(diagonal).max())
    operator = Operator(matrix.dot, transposed.dot, fields, lattice, shift=shift, scale=fastest)
    right, left = _both(operator, matrix, np.ones(len(diagonal)))
    found = _trusted(operator, right, left)
    return _principal(*found, right.vector, left.vector) if found else None
