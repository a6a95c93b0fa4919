"""What the exponential of a large matrix does to a vector."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg as sparse_linalg

from spatialeco.numerics import Floats
from spatialeco.numerics.davidson import Linear
from spatialeco.numerics.sparse import Sparse

_POLE = complex(2, math.sqrt(2))  # of (1 + z/3)/(1 - 2z/3 + z^2/6)
_RESIDUE = (6 + 2 * _POLE) / (_POLE - _POLE.conjugate())
_LONGEST = 200.0  # the most terms that one Taylor series is expected to need


class Action(NamedTuple):
    """The exponential is exp(`gain`) times `apply`."""

    apply: Linear
    transposed: Linear
    gain: float


def by_pade(matrix: Sparse, near: float, steps: int = 2) -> Action:
    """By equal steps of the L-stable (1, 2) Padé approximant, for a stiff matrix.

    The error is of order 3 in how far an eigenvalue is from `near`.
    """
    identity = sparse.eye_array(matrix.shape[0], format="csr")
    factors = sparse_linalg.splu(((near / steps + _POLE) * identity - matrix / steps).tocsc())

    def action(transposed: str) -> Linear:
        def apply(vector: Floats) -> Floats:
            for _ in range(steps):
                vector = -2 * (_RESIDUE * factors.solve(vector + 0j, transposed)).real
            return vector

        return apply

    return Action(action("N"), action("T"), near)


def by_uniformisation(apply: Linear, transposed: Linear, diagonal: Floats) -> Action:
    """Exactly, by Taylor's series of the matrix with its `diagonal` raised to 0 or more.

    If no other entry is negative nothing cancels, and the smallest values keep their digits.
    """
    shift = max(-float(diagonal.min()), 0.0)
    growth = float(apply(np.ones(len(diagonal))).max())
    parts = max(math.ceil((shift + max(growth, 0)) / _LONGEST), 1)

    def action(multiply: Callable[[Floats], Floats]) -> Linear:
        def exponential(vector: Floats) -> Floats:
            for _ in range(parts):
                term, vector = vector, vector.copy()
                for order in range(1, 100 * int(_LONGEST)):
                    term = (multiply(term) + shift * term) / (parts * order)
                    vector += term
                    if order % 2 == 0 and not abs(term).max() > 1e-13 * abs(vector).max():
                        break
                vector *= math.exp(-(shift + growth) / parts)
            return vector

        return exponential

    return Action(action(apply), action(transposed), growth)
