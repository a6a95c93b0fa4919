"""Growth over a season: the principal eigenvalue of the product of its linear steps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.numerics.davidson import Linear
from spatialeco.numerics.graphs import Graph
from spatialeco.numerics.perron import principal_of_matrix, principal_of_operator
from spatialeco.numerics.principal import Operator, Principal
from spatialeco.numerics.sparse import Sparse
from spatialeco.numerics.two_grid import Lattice

_MOST_KEPT = 3e7  # values of the mode at different times, for the mean of its contributions


class Step(NamedTuple):
    """A linear map of flattened (population, site), which is exp(`gain`) times `apply`."""

    apply: Linear
    transposed: Linear
    duration: float = 0.0
    positive: bool = True  # whether the equations behind it keep densities from turning negative
    gain: float = 0.0
    matrix: Sparse | None = None  # of `apply`, where it is sparse and known


def _peaked(vector: Floats) -> Floats:
    return vector / (abs(vector).max() or 1)


def _product(steps: Sequence[Step], factors: Sequence[float]) -> Sparse | None:
    """The matrix of the whole season, if each step has one and it stays sparse."""
    whole = None
    for step, factor in zip(steps, factors, strict=True):
        if (matrix := step.matrix) is None:
            return None
        if whole is not None and whole.nnz * matrix.nnz / matrix.shape[0] > _MOST_KEPT:
            return None
        whole = matrix / factor if whole is None else matrix @ whole / factor
    return whole


def _mean_contribution(steps: Sequence[Step], found: Principal) -> Floats:
    """The product of the two eigenvectors, as both change in the course of the season."""
    stride = math.ceil(len(steps) * found.right.size / _MOST_KEPT)
    kept, right = {}, found.right
    for index, step in enumerate(steps):
        if index % stride == 0:
            kept[index] = right
        right = _peaked(step.apply(right))
    mean, left, later = np.zeros(right.size), found.left, found.product
    for index, step in reversed(list(enumerate(steps))):
        left = _peaked(step.transposed(left))
        if index in kept:
            product = np.maximum(left * kept[index], 0)
            if not product.sum() > 1e-200:
                return found.product
            earlier = product / product.sum()
            mean += sum(each.duration for each in steps[index : index + stride]) * (earlier + later)
            later = earlier
    return mean / mean.sum()


def growth_over(
    steps: Sequence[Step], fields: int, lattice: Lattice, start: Floats | None = None
) -> Principal:
    """Its `value` is the growth rate per unit of time, and its vectors are those at the start.

    start: a guess at the right vector.
    """
    period, factors = sum(step.duration for step in steps), []
    vector = np.ones(fields * len(lattice.sites)) if start is None else start
    for step in steps:  # so that no product overflows, however long the season
        vector = step.apply(vector)
        factors.append(float(abs(vector).max()) or 1.0)
        vector = vector / factors[-1]

    def apply(vector: Floats) -> Floats:
        for step, factor in zip(steps, factors, strict=True):
            vector = step.apply(vector) / factor
        return vector

    def transposed(vector: Floats) -> Floats:
        for step, factor in zip(steps[::-1], factors[::-1], strict=True):
            vector = step.transposed(vector) / factor
        return vector

    def guesses(right: Floats) -> list[Floats]:
        return [steps[0].apply(right)]

    positive = all(step.positive for step in steps)
    if positive and isinstance(lattice, Graph) and (matrix := _product(steps, factors)) is not None:
        found = principal_of_matrix(matrix, 1.0, lattice)
    else:
        operator = Operator(apply, transposed, fields, lattice, positive, left_guesses=guesses)
        found = principal_of_operator(operator, start)
    if not found.value > 0:
        return found._replace(value=-math.inf, error=0.0)
    gain = math.log(found.value) + np.log(factors).sum() + sum(step.gain for step in steps)
    varies = sum(step.duration > 0 for step in steps) > 1
    product = _mean_contribution(steps, found) if varies else found.product
    error = found.error / found.value + 1e-15 * len(steps)
    return found._replace(value=float(gain / period), error=error / period, product=product)
