"""Newton's method, x <- x - F'(x)^-1 F(x): from one guess, or from many at once.

Callers scale their unknowns to about 1, so that tolerances are free of units.
"""

from collections.abc import Callable

import numpy as np

from spatialeco.numerics import Array, Floats, Indices, Undefined
from spatialeco.numerics.eigenvalues import equilibrated


def newton(
    step: Callable[[Array], Array],
    guess: Array,
    tolerance: float,
    *,
    iterations: int = 14,
    longest: float = np.inf,
    noise: float = 0.0,
) -> Array | None:
    """The root near `guess`, or None if the steps do not shrink.

    step: F'(x)^-1 F(x) at x. It may raise `Undefined` or `LinAlgError`, which counts as failure.
    tolerance: the largest entry of a step that is the last.
    longest: a step with a larger entry is shortened to this, and need not be smaller than the last.
    noise: steps below this that no longer shrink are taken as round-off.
    """
    point, last = guess, np.inf
    for _ in range(iterations):
        try:
            with np.errstate(all="ignore"):
                change = step(point)
        except (np.linalg.LinAlgError, Undefined):
            return None
        size = float(abs(change).max(initial=0))
        if not size < 2 * last:
            return point if size < noise else None
        point = point - (change if size <= longest else change * (longest / size))
        if size < tolerance or last / 2 < size < noise:
            return point
        last = size if size <= longest else np.inf
    return None


def newton_many(
    step: Callable[[Floats, Indices], tuple[Floats, Floats]],
    guesses: Floats,
    tolerance: float,
    iterations: int = 80,
) -> Floats:
    """The roots reached from `guesses` (guess, unknown), with a row of NaN for each failure.

    step: takes the points still under way and their rows in `guesses`. It returns where each
    moves to, and each one's error, which is NaN to give that point up.
    """
    roots = np.full(guesses.shape, np.nan)
    points, rows = guesses, np.arange(len(guesses))
    with np.errstate(all="ignore"):
        for _ in range(iterations):
            if not len(rows):
                break
            points, errors = step(points, rows)
            roots[rows[errors < tolerance]] = points[errors < tolerance]
            points, rows = points[errors >= tolerance], rows[errors >= tolerance]
    return roots


def solve_many(matrices: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Solve finite systems (system, row, column) x = right (system, row), whatever their scaling.

    Singular and oblong systems get the least-squares solution. Also returns the largest entry of
    each `right` relative to its row of the matrix: how far the equations are from holding.
    """
    matrices, rows, columns = equilibrated(matrices)
    right = (right / rows)[:, :, None]
    solutions = np.zeros((*columns.shape, 1))
    regular = np.zeros(len(matrices), dtype=bool)
    if matrices.shape[1] == matrices.shape[2]:
        regular = abs(np.linalg.det(matrices)) > 1e-12
        solutions[regular] = np.linalg.solve(matrices[regular], right[regular])
    if not regular.all():
        solutions[~regular] = np.linalg.pinv(matrices[~regular], 1e-11) @ right[~regular]
    return solutions[:, :, 0] / columns, abs(right).max(axis=(1, 2))
