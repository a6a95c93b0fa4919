"""The eigenvalue of largest real part of a large operator, if it is real, by Davidson's method.

The search space grows by the preconditioned residual. When it is full it shrinks to the best few
vectors and the best one of the step before (GD+k; Stathopoulos and Saad 1998).
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.numerics.progress import report

Linear = Callable[[Floats], Floats]
Preconditioner = Callable[[float, Floats], Linear]


class Eigenpair(NamedTuple):
    """The vector has a length of 1 and a positive sum."""

    value: float
    vector: Floats
    residual: float


class _Space:
    """Orthonormal rows `basis`, their `images`, and the operator's matrix among them."""

    def __init__(self, apply: Linear, size: int, room: int) -> None:
        self._apply, self.count = apply, 0
        self.basis, self.images = np.empty((2, room, size))
        self.matrix = np.zeros((room, room))

    def add(self, vector: Floats) -> bool:
        """False if the space holds it already."""
        k, first = self.count, (length := np.linalg.norm(vector))
        for _ in range(3):
            before = length
            vector = vector - (self.basis[:k] @ vector) @ self.basis[:k]
            if (length := np.linalg.norm(vector)) > 0.1 * before:
                break
        if not length > 1e-12 * first:
            return False
        self.basis[k] = vector / length
        self.images[k] = self._apply(self.basis[k])
        self.matrix[: k + 1, k] = self.basis[: k + 1] @ self.images[k]
        self.matrix[k, :k] = self.images[:k] @ self.basis[k]
        self.count += 1
        return True

    def shrink(self, columns: Floats) -> Floats:
        """Keep the span of some combinations of the basis. Returns the new basis in the old."""
        k, kept = self.count, np.linalg.qr(columns)[0]
        self.count = n = kept.shape[1]
        self.basis[:n], self.images[:n] = kept.T @ self.basis[:k], kept.T @ self.images[:k]
        self.matrix[:n, :n] = kept.T @ self.matrix[:k, :k] @ kept
        return kept


def davidson(
    apply: Linear,
    starts: Sequence[Floats],
    preconditioner: Preconditioner,
    tolerance: Callable[[float], float],
    patience: int,
) -> Eigenpair:
    """From the span of `starts`.

    preconditioner: from a value and a vector, a rough inverse of (value - operator).
    tolerance: the residual that will do, given the value.
    patience: the steps after which it gives up, if they have not halved the residual.
    """
    size = len(starts[0])
    room = min(size + 1, 9 if size > 100_000 else 40)
    space, previous = _Space(apply, size, room), np.zeros(0)
    for start in starts:
        space.add(start)
    first, least, improved, rough, made_at = 0.0, np.inf, 0, None, 0.0
    for step in itertools.count():
        k = space.count
        values, vectors = np.linalg.eig(space.matrix[:k, :k])
        order = np.argsort(-values.real)
        best = vectors[:, order[0]].real / np.linalg.norm(vectors[:, order[0]].real)
        value, vector = float(best @ space.matrix[:k, :k] @ best), best @ space.basis[:k]
        residual = best @ space.images[:k] - value * vector
        miss, goal = float(np.linalg.norm(residual)), max(tolerance(value), 1e-300)
        if miss <= goal:
            break
        if miss < least / 2:
            least, improved = miss, step
        elif step > improved + patience:
            break
        first = max(first, miss)
        report(np.log(first / miss), np.log(first / goal))
        if rough is None or (step in (5, 40, 200) and abs(value - made_at) > 3e-3 * abs(value)):
            rough, made_at = preconditioner(value, vector), value
        if k == room:
            leading = vectors[:, order[: room // 3]]
            parts = np.where(values[order[: room // 3]].imag < 0, leading.imag, leading.real)
            before = np.pad(previous, (0, k - len(previous)))
            best = best @ space.shrink(np.column_stack([parts, before]))
        previous = best
        if not (space.add(rough(residual)) or space.add(residual)):
            break
    return Eigenpair(value, vector if vector.sum() >= 0 else -vector, miss)
