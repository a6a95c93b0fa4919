"""The spectral radius of a product of non-negative linear maps, without overflow."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import linalg

from spatialeco.numerics import Floats, Undefined

_DENSE = 24  # unknowns for which the whole matrix costs less than a search


def spectral_radius(
    steps: Sequence[Callable[[Floats], Floats]], guess: Floats
) -> tuple[float, Floats]:
    """Its logarithm, which is infinite if a step overflows, and the vector that it belongs to."""
    vector, factors = abs(guess) / abs(guess).max() + 1e-12, []
    for step in steps:
        vector = step(vector)
        factors.append(float(abs(vector).max()))
        if not 0 < factors[-1] < 1e250:
            return math.inf if factors[-1] else -math.inf, guess
        vector = vector / factors[-1]

    def apply(vector: Floats) -> Floats:
        for step, factor in zip(steps, factors, strict=True):
            vector = step(vector.ravel()) / factor
        return vector

    if (size := len(guess)) <= _DENSE:
        values, vectors = np.linalg.eig(np.column_stack([apply(one) for one in np.eye(size)]))
    else:
        operator = linalg.LinearOperator((size, size), apply, dtype=float)
        for basis in (8, 60):
            try:
                values, vectors = linalg.eigs(
                    operator,
                    1,
                    which="LR",
                    v0=vector,
                    ncv=min(basis, size),
                    tol=1e-11,
                    maxiter=basis,
                )
                break
            except linalg.ArpackError:
                continue
        else:
            raise Undefined("the search for the leading eigenvalue did not converge")
    best = int(values.real.argmax())
    radius = max(float(values[best].real), 1e-300)
    return math.log(radius) + float(np.log(factors).sum()), abs(vectors[:, best])
