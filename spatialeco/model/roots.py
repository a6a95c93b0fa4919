"""Non-negative roots of the reactions, F(u) = 0, by Newton's method from many guesses at once.

A *face* is the set of states in which the same populations are present. Each guess stays on its
face, so absent populations are exactly 0, and steps are relative, so units do not matter.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Flags, Floats, Indices
from spatialeco.numerics.eigenvalues import equilibrated
from spatialeco.numerics.newton import newton, newton_many, solve_many


class Dynamics(Protocol):
    """Ordinary differential equations du/dt = F(u), such as `Reactions`."""

    def rates(self, state: Floats) -> Floats:
        """F(u), for states of the shape (unknown, ...)."""

    def jacobian(self, state: Floats) -> Floats:
        """dF_i/du_j at one state."""


@dataclass(frozen=True)
class Totals:
    """Quantities that the reactions conserve, weights @ u, and the values that they must have."""

    weights: Floats  # (quantity, population)
    values: Floats


def conserved(reactions: Dynamics, present: Flags, sizes: Floats) -> Floats:
    """The weights (quantity, population) of the sums that the reactions keep constant on a face.

    They are the null space of the rates at random states of about these `sizes`.
    """
    shape = (len(sizes), 4 * len(sizes) + 8)
    probes = (present * sizes)[:, None] * np.exp(np.random.default_rng(0).uniform(-2, 2, shape))
    rates = reactions.rates(probes)[present]
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    if rates.shape[1] <= len(rates) or not len(rates):
        return np.zeros((0, len(sizes)))
    rates, rows, _ = equilibrated(rates)
    vectors, values, _ = np.linalg.svd(rates)
    null = vectors[:, values < 1e-11].T
    weights = np.zeros((len(null), len(sizes)))
    moving = rates.any(axis=1)
    # A population that never changes is conserved alone, and its weight comes from its size.
    unit = np.where(
        moving, rows / (rows / sizes[present])[moving].max(initial=1e-300), sizes[present]
    )
    weights[:, present] = np.where(abs(null) > 1e-11, null, 0) / unit
    return weights


def inherited_totals(reactions: Reactions, face: Flags, sizes: Floats) -> Floats:
    """As `conserved` for all populations, if what the absent hold can end only in those present.

    So it does when the infected become susceptible again, but not when they become immune. Then,
    or if those present conserve more sums among themselves, there are no rows.
    """
    overall = conserved(reactions, np.ones(len(face), bool), sizes)
    count = len(conserved(reactions, face, sizes))
    others = np.eye(len(face), dtype=bool)[~face]
    closed = 0 < count == len(overall) == np.linalg.matrix_rank(
        overall * sizes * face, 1e-9
    ) and all(len(conserved(reactions, face | one, sizes)) <= count for one in others)
    return overall if closed else overall[:0]


def roots(
    reactions: Reactions, guesses: Floats, limits: Floats, totals: Totals | None = None
) -> Floats:
    """The root that each of `guesses` (guess, population) leads to, or a row of NaN.

    limits: (2, population), the least and the greatest size of a density that is present.
    """
    present, own = guesses != 0, np.arange(len(reactions))
    _, face = np.unique(present, axis=0, return_inverse=True)
    changing = np.zeros((len(guesses), len(reactions)), dtype=bool)
    np.logical_or.at(changing, face.ravel(), reactions.rates(guesses.T).T != 0)
    changing = changing[face.ravel()]
    # Dividing a rate by its density removes the root at 0, which helps most models but not all.
    per_capita = np.arange(len(guesses)) % 4 != 1

    def step(points: Floats, rows: Indices) -> tuple[Floats, Floats]:
        here, divided = present[rows], per_capita[rows]
        rates = reactions.rates(points.T).T
        slopes = np.where(here[:, None], reactions.jacobian(points.T) * points[:, None], 0)
        slopes[:, own, own] -= rates * (here & divided[:, None])
        usable = np.isfinite(rates).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
        # A rate that is flat at only some states of its face has underflowed, and marks no root.
        flat = ~slopes.any(axis=2)
        usable &= ~(flat & ((rates != 0) | changing[rows])).any(axis=1)
        slopes[:, own, own] += flat & ~here
        if totals:
            slopes = np.concatenate([slopes, totals.weights * points[:, None]], axis=1)
            rates = np.concatenate([rates, points @ totals.weights.T - totals.values], axis=1)
        slopes[~usable], rates[~usable] = np.eye(*slopes.shape[1:]), 0
        steps, misfit = solve_many(slopes, rates)
        # On a continuum the equations hold to round-off while the steps along it stay long.
        steps[~divided & (misfit < 1e-14) & (abs(steps).max(axis=1) >= 1e-8)] = 0
        size = abs(steps).max(axis=1)
        points = points * np.clip(1 - steps, 0.1, 10)
        inside = ~here | ((abs(points) > limits[0] / 1e3) & (abs(points) < limits[1] * 1e3))
        stuck = (size < 1e-8) & ~divided & (misfit > 1e-7)
        per_capita[rows] &= size > 1e-4  # a root is confirmed on the whole rates
        errors = np.where(divided, np.inf, size)
        return points, np.where(usable & inside.all(axis=1) & ~stuck, errors, np.nan)

    found = newton_many(step, guesses, 1e-8)
    found[(present & ~((abs(found) >= limits[0]) & (abs(found) <= limits[1]))).any(axis=1)] = np.nan
    return found


def singular(reactions: Reactions, states: Floats) -> Flags:
    """Whether the Jacobian of those present is singular at, or very near, each of `states`."""
    count = len(reactions)
    present = (states != 0)[:, None]
    nudged = states[:, None] * (1 + 1e-6 * np.vstack([np.eye(count), -np.eye(count)]))
    matrices = reactions.jacobian(np.moveaxis(nudged, -1, 0))
    both = present[..., None] & present[..., None, :]
    with np.errstate(all="ignore"):
        matrices = np.where(both, matrices * states[:, None, None], np.eye(count))
    finite = np.isfinite(matrices).all(axis=(1, 2, 3))
    matrices[~finite] = np.eye(count)
    matrices = equilibrated(matrices)[0]
    least, volumes = np.linalg.svd(matrices, compute_uv=False)[..., -1], np.linalg.det(matrices)
    return (least.min(axis=1) < 1e-12) | (np.ptp(volumes, axis=1) > 0.5 * abs(volumes).max(axis=1))


def refine(reactions: Reactions, guess: Floats, *, keep_totals: bool = True) -> Floats | None:
    """The equilibrium near `guess`, or None. Densities may be negative, or change their sign.

    Populations at 0 that nothing brings in stay absent. Conserved totals are those of `guess`.
    """
    free = guess != 0
    for _ in guess:
        probe = (
            np.where(guess != 0, guess, free * reactions.scales.densities) if free.any() else guess
        )
        if (free == (free := free | (reactions.rates(probe) != 0))).all():
            break
    if not free.any():
        return guess
    sizes = abs(guess) if guess[free].all() else reactions.sizes(guess)
    laws = conserved(reactions, free, sizes)[:, free] if keep_totals else np.zeros((0, free.sum()))

    def state(scaled: Floats) -> Floats:
        whole = np.zeros(len(guess))
        whole[free] = scaled * sizes[free]
        return whole

    def equations(scaled: Floats) -> tuple[Floats, Floats]:
        slopes = np.vstack([reactions.jacobian(state(scaled))[np.ix_(free, free)], laws])
        rates = np.append(
            reactions.rates(state(scaled))[free], laws @ (state(scaled) - guess)[free]
        )
        if not (np.isfinite(slopes).all() and np.isfinite(rates).all()):
            raise np.linalg.LinAlgError
        steps, misfit = solve_many(slopes[None] * sizes[free], rates[None])
        return steps[0], misfit[0]

    start = guess[free] / sizes[free]
    found = newton(lambda at: equations(at)[0], start, 1e-11, iterations=100, longest=1, noise=1e-7)
    if found is None or equations(found)[1] > 1e-7:
        return None
    return state(np.where(abs(found) > 1e-14, found, 0))
