"""Choosing where the search for a steady state on the grid starts, and which result to keep.

Steady states may form a continuum, as they do with a conserved total or with hosts that lack their
parasite. The one taken then has the totals of an *anchor*: a guess, `near`, or the start. For hosts
that do not move, each site's density is such a total.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from spatialeco.model.grid_equations import GridEquations, presence
from spatialeco.model.roots import conserved, inherited_totals
from spatialeco.model.start import FREE_SHARE, TRACE
from spatialeco.model.uniform_states import Need, Source
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.sparse import round_off
from spatialeco.numerics.sparse_newton import ScaledJacobian, relative_size
from spatialeco.theory.equilibria.relaxation import (
    linearised,
    non_negative,
    root_near,
    settle,
    turnover,
)
from spatialeco.theory.equilibria.starting_points import local_equilibria, local_reactions, started

_MOST_STARTS = 4
_MOST_TIME_STEPS = 3_000


class GridState(NamedTuple):
    """A steady state (population, site), and what fixed it."""

    densities: Floats
    source: Source


def find_steady_state(
    equations: GridEquations, species: Collection[str], near: Mapping[str, float] | None = None
) -> GridState:
    """Of the steady states reached from a few starts, the first with the most of `species`."""
    wanted = equations.first_types(species)
    state = _richest(equations, wanted)
    if not _on_continuum(equations, state):
        return GridState(state, "equations")
    anchor = started(equations, near or {})
    if np.isnan(anchor[presence(state)]).all():
        return GridState(state, "nothing")
    named = equations.first_types(near or ())
    anchor = np.nan_to_num(anchor)
    if named[wanted].all():
        anchor *= named[:, None]
    free = abs(anchor) <= TRACE * abs(anchor).max(axis=1, keepdims=True)
    anchor[~wanted & (free.mean(axis=1) >= FREE_SHARE)] = 0  # an invader's seed adds nothing
    return GridState(
        _reached(equations, anchor, wanted), "near" if named[wanted].any() else "start"
    )


def refine_guess(equations: GridEquations, guess: Floats, species: Collection[str]) -> GridState:
    """The steady state near a guess, stable or not; failing that, the one it relaxes to."""
    wanted = equations.first_types(species)
    guess = guess * wanted[:, None]
    living = equations.with_offspring(presence(guess), wanted)
    try:
        if (state := polished(equations, guess, living)) is None:
            floor = 1e-9 * (living * equations.sizes(guess))[:, None]
            state = settle(equations, np.where(guess == 0, floor, guess))
            if _on_continuum(equations, state):
                return GridState(_reached(equations, guess, living), "near")
        elif _on_continuum(equations, state):
            return GridState(_with_totals(equations, state, guess), "near")
    except Undefined as why:
        raise Undefined(f"no steady state was found from the guess: {why}") from None
    return GridState(state, "equations")


def polished(equations: GridEquations, guess: Floats, living: Flags) -> Floats | None:
    """Newton's root for the `living` populations; None if it fails or gives a negative density."""
    state = root_near(equations, guess, equations.everywhere(living))
    positive, sizes = non_negative(equations, guess)[:, None], equations.sizes(guess)[:, None]
    if state is None or (positive & (state < -1e-10 * sizes)).any():
        return None
    vanished = abs(state).max(axis=1, keepdims=True) < 1e-14 * sizes
    return np.where(vanished | (positive & (state < 0)), 0, state)


def _levels(equations: GridEquations, wanted: Flags) -> Iterator[Floats]:
    """Uniform densities of the wanted populations to start from, the most promising first."""
    local = [s for each in local_equilibria(equations, wanted, Need.FINAL) for s in each]
    local = [item for item in local if item.richness]
    highest = np.vstack([equations.held[wanted], *(item.densities for item in local)]).max(axis=0)
    highest = np.where(highest > 0, highest, equations.scales[wanted])
    local.sort(key=lambda s: (-s.richness, not s.stable, -(s.densities / highest).sum()))
    levels = [np.where(item.densities > 0, item.densities, 0.1 * highest) for item in local]
    kept: list[Floats] = []
    for level in [*levels[: _MOST_STARTS - 1], highest]:
        if not any(np.allclose(level, other, rtol=0.1, atol=0) for other in kept):
            kept.append(level)
            yield level


def _richest(equations: GridEquations, wanted: Flags) -> Floats:
    best, failure = None, ""
    for level in _levels(equations, wanted):
        start = equations.empty()
        start[wanted] = level[:, None]
        try:
            state = settle(equations, start)
        except Undefined as why:
            failure = failure or str(why)
            continue
        if best is None or presence(state).sum() > presence(best).sum():
            best = state
        if presence(best).sum() == wanted.sum():
            break
    if best is None or (failure and not best.any()):
        raise Undefined(f"no steady state was found: {failure}; if there is one, give a 'guess'")
    return best


# ---- Continua ----


def _neutral_part(equations: GridEquations, state: Floats, change: Floats) -> Floats:
    """What is left of a small change of a steady state, once all that decays or grows is gone."""
    present = presence(state)
    jacobian = linearised(equations, state, equations.everywhere(present))
    shift = max(1e-10 * turnover(equations, state)[present].min(), 100 * round_off(jacobian.matrix))
    solve = jacobian.solver(shift)
    for _ in range(4):
        change = solve(shift * change)
    return change


def _on_continuum(equations: GridEquations, state: Floats) -> bool:
    change = state * np.random.default_rng(0).uniform(0.5, 1.5, (len(state), 1))
    if not state.any():
        return False
    return relative_size(_neutral_part(equations, state, change), state) > 1e-4


def _inherited(equations: GridEquations, anchor: Floats, present: Flags) -> Floats:
    """The anchor of those `present`. In a closed system they also get what the others hold."""
    rows, reactions = equations.rows, local_reactions(equations)[0]
    sizes, face = equations.sizes(anchor)[rows], present[rows]
    laws = inherited_totals(reactions, face, sizes) * sizes
    kept = anchor * present[:, None]
    if len(laws):
        others = laws @ ((anchor - kept)[rows] / sizes[:, None])
        kept[rows] += sizes[:, None] * (np.linalg.pinv(laws * face, 1e-9) @ others) * face[:, None]
    return kept


def left_out(equations: GridEquations, state: Floats, species: Collection[str]) -> list[str]:
    """Those of `species` that are in the start, but whose effect a state of a continuum omits."""
    rows, present = equations.rows, presence(state)
    totals = inherited_totals(
        local_reactions(equations)[0], present[rows], equations.sizes(state)[rows]
    )
    gone = (
        presence(np.nan_to_num(started(equations, {}))) & equations.first_types(species) & ~present
    )
    return [] if len(totals) else [f"'{equations.labels[row]}'" for row in np.flatnonzero(gone)]


def _reached(equations: GridEquations, anchor: Floats, present: Flags) -> Floats:
    """The state that the anchor relaxes to, leaving out those who die out on the way."""
    start = _inherited(equations, anchor, present)
    if not start.any():
        return start
    floor = 1e-6 * (present * equations.sizes(start))[:, None]
    state = settle(equations, np.where(abs(start) < floor, floor, start), keep_totals=True)
    if (presence(state) == present).all():
        if _depends_on_the_way(equations, state):
            return _integrated(equations, start)
        return _with_totals(equations, state, anchor)
    return _reached(equations, anchor, presence(state))


def _depends_on_the_way(equations: GridEquations, state: Floats) -> bool:
    """Whether conserved sums leave the point of a continuum open, as for neutral competitors."""
    rows, reactions = equations.rows, local_reactions(equations)[0]
    face, means = presence(state)[rows], state[rows].mean(axis=1)
    jacobian = np.nan_to_num(reactions.jacobian(means))[np.ix_(face, face)]
    rates = abs(np.linalg.eigvals(jacobian))
    neutral = max(int((rates <= 1e-7 * rates.max()).sum()), 1)
    sums = len(conserved(reactions, face, reactions.sizes(means)))
    return sums < neutral and _on_continuum(equations, state)


def _integrated(equations: GridEquations, start: Floats) -> Floats:
    """Where the equations themselves take `start`, by SciPy's BDF method."""
    from scipy.integrate import BDF

    rates, free = turnover(equations, start)[presence(start)], np.ones(start.shape, bool)
    sizes, rate = equations.sizes(start)[:, None], rates.max()

    def state(scaled: Floats) -> Floats:
        return scaled.reshape(start.shape) * sizes

    path = BDF(
        lambda _, u: (equations.rates(state(u)) / sizes).ravel() / rate,
        0,
        (start / sizes).ravel(),
        np.inf,
        rtol=1e-8,
        atol=1e-12,
        jac=lambda _, u: (
            ScaledJacobian(equations.jacobian(state(u)), free, sizes[:, 0]).matrix / rate
        ),
    )
    then, earlier = rate / rates.min(), path.y
    for _ in range(_MOST_TIME_STEPS):
        if path.step() is not None:  # it has failed, and says why
            break
        if path.t > 2 * then:
            if abs(path.y - earlier).max() < 1e-8 * abs(path.y).max():
                if (rest := polished(equations, end := state(path.y), presence(end))) is None:
                    break
                return rest
            then, earlier = path.t, path.y
    raise Undefined("the steady states form a continuum, and the start leads to none of them")


def _with_totals(equations: GridEquations, state: Floats, anchor: Floats) -> Floats:
    """A steady state moved along its continuum until it has the anchor's totals."""
    present = presence(state)
    anchor = _inherited(equations, anchor, present)
    moved = state
    for _ in range(2):  # the second pass removes the round-off of the first
        moved = moved + _neutral_part(equations, state, anchor - moved)
    moved[abs(moved) < 1e-12 * equations.sizes(state)[:, None]] = 0
    if (result := polished(equations, moved, presence(moved))) is None:
        raise Undefined(
            "the steady states form a continuum, but none has the totals that were given"
        )
    return result
