"""Choosing where the search for a steady state starts, and which of its results to keep."""

from collections.abc import Collection, Iterator

import numpy as np

from spatialeco.model.grid_equations import GridEquations
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.space import SIDES
from spatialeco.theory.equilibria.relaxation import newton, non_negative, settle
from spatialeco.theory.equilibria.starting_points import local_equilibria, resident_rows

_MOST_STARTS = 4


def _levels(equations: GridEquations, wanted: Floats) -> Iterator[Floats]:
    """Uniform densities of the species to start from, the most promising first."""
    spec = equations.spec
    found = [item for item in local_equilibria(equations) if (item.densities * wanted).any()]
    found.sort(key=lambda item: (-item.richness, not item.stable, -item.densities.sum()))
    sides = [side for pair in SIDES[: len(spec.shape)] for side in pair]
    held = [[spec.held(side, p, True) or 0 for p in spec.model.residents] for side in sides]
    highest = np.vstack([0 * wanted, *held, *(item.densities for item in found)]).max(axis=0)
    highest = np.where(highest > 0, highest, highest.max() or 1.0)
    levels = [np.where(item.densities > 0, item.densities, 0.1 * highest) for item in found]
    kept: list[Floats] = []
    for level in [*levels[: _MOST_STARTS - 1], highest]:
        if not any(np.allclose(level * wanted, other, rtol=0.1, atol=0) for other in kept):
            kept.append(level * wanted)
            yield kept[-1]


def find_steady_state(equations: GridEquations, species: Collection[str]) -> Floats:
    """Of the steady states reached from a few starts, the first with the most of `species`."""
    wanted = np.array([label in species for label in equations.spec.model.species], float)
    best, failure = None, ""
    for level in _levels(equations, wanted):
        start = equations.empty()
        start[resident_rows(equations)] = level[:, None]
        try:
            state = settle(equations, start)
        except Undefined as why:
            failure = failure or str(why)
            continue
        if best is None or state.any(axis=1).sum() > best.any(axis=1).sum():
            best = state
        if best.any(axis=1).sum() == wanted.sum():
            break
    if best is None or (failure and not best.any()):
        raise Undefined(f"no steady state was found: {failure}; if there is one, give a 'guess'")
    return best


def refine_guess(equations: GridEquations, guess: Floats, species: Collection[str]) -> Floats:
    """The steady state near a guess, stable or not; failing that, the one it relaxes to."""
    free = np.zeros(guess.shape, bool)
    for label, row in zip(equations.spec.model.species, resident_rows(equations), strict=True):
        free[row] = label in species
    guess = guess * free
    free &= np.hstack([guess, equations.rates(guess)]).any(axis=1, keepdims=True)
    positive = non_negative(equations, guess)[:, None]
    scale = abs(guess).max(axis=1)[:, None]
    state = newton(equations, guess, free)
    if state is not None and not (positive & (state < -1e-10 * scale)).any():
        vanished = abs(state).max(axis=1)[:, None] < 1e-14 * scale
        return np.where(vanished | (positive & (state < 0)), 0, state)
    floor = 1e-9 * np.where(scale > 0, scale, scale.max() or 1.0)
    try:
        return settle(equations, np.where(free & (guess == 0), floor, guess))
    except Undefined as why:
        raise Undefined(f"no steady state was found from the guess: {why}") from None
