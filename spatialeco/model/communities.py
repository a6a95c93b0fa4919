"""Which sets of populations can be present together, without trying every subset."""

import itertools

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Flags, Floats
from spatialeco.numerics.eigenvalues import rescaled
from spatialeco.numerics.newton import solve_many

_FEW = 4  # up to this many populations, every subset is searched
_SUPPLY, _ABSENT = 1e-20, 1e-10  # of a population's scale: immigration, and what it alone sustains


def closure(reactions: Reactions, faces: Flags) -> Flags:
    """Each of `faces` (face, population), with all whom it produces or immigration brings in."""
    levels = np.exp(np.random.default_rng(0).uniform(-3, 3, (len(reactions), 4, 1)))
    while True:
        probes = levels * (faces * reactions.scales.densities).T[:, None]
        grown = faces | (np.nan_to_num(reactions.rates(probes)) != 0).any(axis=1).T
        if (grown == faces).all():
            return faces
        faces = grown


def closed_faces(reactions: Reactions, most: int) -> Flags | None:
    """The faces on which an equilibrium can lie, or None if there are more than `most`.

    An absent population that the others produce can balance at 0 only by coincidence, as a signed
    variable does. That is allowed for while the subsets are few.
    """
    count = len(reactions)
    if count <= _FEW:
        return np.array(list(itertools.product((False, True), repeat=count)))
    faces = closure(reactions, np.zeros((1, count), dtype=bool))
    while len(faces) <= most:
        larger = (faces[:, None] | np.eye(count, dtype=bool)).reshape(-1, count)
        known, larger = len(faces), closure(reactions, np.unique(larger, axis=0))
        if len(faces := np.unique(np.vstack([faces, larger]), axis=0)) == known:
            return faces
    return None


def pools_without_one(reactions: Reactions) -> list[Flags]:
    """For each population, all the others that do not produce it."""
    produced = closure(reactions, np.eye(len(reactions), dtype=bool))
    return list(closure(reactions, ~produced.T))


def assembled(reactions: Reactions, pools: Flags) -> Floats:
    """For each of `pools` (pool, population), a state that no absent member of it can invade.

    This is pseudo-transient continuation: implicit Euler steps that lengthen into Newton's, and
    so damp any cycle on to its centre. A trickle of immigrants keeps every member positive.
    """
    sizes, rate, identity = (
        reactions.scales.densities,
        reactions.scales.rate,
        np.eye(pools.shape[1]),
    )
    states, steps = pools * 1.0, np.full(len(pools), 0.1)  # in the natural scales
    both = pools[:, :, None] & pools[:, None]
    for _ in range(600):
        with np.errstate(all="ignore"):
            rates = reactions.rates((states * sizes).T).T / (rate * sizes) + _SUPPLY
            slopes = rescaled(reactions.jacobian((states * sizes).T), sizes) / rate
            matrices = np.where(both, identity / steps[:, None, None] - slopes, identity)
            matrices = np.nan_to_num(
                matrices * np.where(pools, states, 1)[:, None], posinf=0, neginf=0
            )
            changes = solve_many(matrices, np.nan_to_num(np.where(pools, rates, 0)))[0]
        # Too long a step turns growth into decline, and takes a density below 0.
        sound = (changes.min(axis=1) > -1) & (changes.max(axis=1) < 10)
        states = np.where(sound[:, None], states * (1 + changes).clip(1e-3), states).clip(max=1e60)
        steps = np.where(sound, steps * 1.5, steps / 3).clip(1e-30, 1e12)
        if (steps == 1e12).all():
            break
    return np.where(states > _ABSENT, states * sizes, 0)
