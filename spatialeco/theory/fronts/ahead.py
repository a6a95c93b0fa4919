"""The residents ahead of a front, where seasons or a patchy habitat leave them no equilibrium."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.model.uniform_states import ARBITRARY, Source
from spatialeco.numerics import Flags, Floats, Undefined

_SEASONS = 600
_EXTINCT = 1e-9  # of a population's first density
_MEMORY = 8


@dataclass(frozen=True)
class Ahead:
    """A state that a front may enter: (population,), or (population, site) where it varies."""

    densities: Floats
    source: Source
    warnings: tuple[str, ...] = ()

    @property
    def means(self) -> Floats:
        """Each population's, over space."""
        return self.densities.reshape(len(self.densities), -1).mean(axis=1)


def attractor(
    advance: Callable[[Floats], Floats],
    start: Floats,
    who: str = "the densities ahead of the front",
    closed: float = 1e-9,
) -> Floats:
    """The state to which season after season leads, if it then repeats with each.

    A slow approach is sped up by Anderson's extrapolation, which keeps conserved totals. That is
    tried only while the changes shrink, so that it does not end at a cycle that repels.

    closed: the relative change over a season at which the cycle has closed.
    """

    def peaks(state: Floats) -> Floats:
        return abs(state).reshape(len(state), -1).max(axis=1).reshape(-1, *[1] * (state.ndim - 1))

    state, first, history = start, peaks(start), list[tuple[Floats, Floats]]()
    for _ in range(_SEASONS):
        following = advance(state)
        if not abs(following).max() < 1e100 * first.max(initial=1e-100) + 1e100 * (not first.any()):
            raise Undefined(f"{who} grow without bound")
        first = np.where(first > 0, first, peaks(following))
        following = np.where(peaks(following) > _EXTINCT * first, following, 0.0)
        sizes = np.maximum(np.maximum(peaks(state), peaks(following)), 1e-300)
        if (abs(following - state) <= closed * sizes).all():
            return following
        history.append((following, following - state))
        state = following
        if len(history) == _MEMORY:
            ends, changes = (np.array(part) for part in zip(*history, strict=True))
            changes = (changes / sizes).reshape(_MEMORY, -1)
            gaps, history = np.linalg.norm(changes, axis=1), []
            if gaps[-4:].max() < gaps[:4].max():
                state = _extrapolated(ends, changes)
    raise Undefined(
        f"{who} do not settle within {_SEASONS} seasons on a cycle that "
        "repeats with each; if their cycle is longer, give its length as 'season'"
    )


def _extrapolated(ends: Floats, changes: Floats) -> Floats:
    """From the latest seasons, which are those that are nearest to being linear."""
    count = min(changes.shape[1] + 1, _MEMORY - 2)
    ends, changes = ends[-count:], changes[-count:]
    weights = np.linalg.lstsq((changes[:-1] - changes[-1]).T, -changes[-1], rcond=1e-10)[0]
    # The weights are the coefficients of a polynomial whose roots are the multipliers.
    multipliers = np.roots(np.append(weights, 1 - weights.sum())[::-1])
    if not (abs(multipliers) < 1).all():
        return ends[-1]
    jump = np.tensordot(weights, ends[:-1] - ends[-1], 1)
    with np.errstate(all="ignore"):
        reach = np.nan_to_num(np.where(jump < 0, -jump, jump / 10) / abs(ends[-1]), posinf=0).max()
    return ends[-1] + jump * min(1, 0.9 / max(reach, 1e-300))


def first_densities(
    reactions: Reactions, near: Mapping[str, float] | None, pool: Flags
) -> tuple[Floats, bool]:
    """From which to follow a `pool` of populations, and whether `near` or the start gives any."""
    labels = reactions.populations
    named = np.array([(near or {}).get(label, np.nan) for label in labels], dtype=float)
    given = reactions.start([labels[row] for row in np.flatnonzero(~pool)])
    given = np.where(np.isnan(named), given, named)
    known = pool & (given > 0)
    guess = np.where(known, given, reactions.scales.densities / 2 * pool)
    return np.where(known.any() & (given == 0), 0, guess), bool(known.any())


def resident_states(
    reactions: Reactions,
    near: Mapping[str, float] | None,
    closure: Callable[[Flags], Flags],
    settled: Callable[[Floats], Floats],
) -> list[Ahead]:
    """Empty space, and what the others settle to without each life cycle.

    closure: adds to some populations all whom they produce.
    settled: the state to which uniform densities lead.
    """
    labels, count = reactions.populations, len(reactions)
    produced = np.array([closure(alone) for alone in np.eye(count, dtype=bool)])
    pools = np.unique([closure(pool) for pool in (np.zeros(count, bool), *~produced.T)], axis=0)
    states, doubts = list[Ahead](), []
    for pool in pools[~pools.all(axis=1)]:
        guess, chosen = first_densities(reactions, near, pool)
        try:
            state = settled(guess)
        except Undefined as why:
            absent = ", ".join(labels[row] for row in np.flatnonzero(~pool))
            doubts.append(f"without {absent}, {why}")
            continue
        source: Source = "equations"
        with suppress(Undefined):  # on a continuum, other densities lead elsewhere
            if state.any() and not _alike(settled(1.01 * guess), state):
                source = "near" if near else "start" if chosen else "nothing"
        if not any(_alike(state, other.densities) for other in states):
            states.append(Ahead(state, source, (ARBITRARY,) * (source == "nothing")))
    if not states:
        raise Undefined(doubts[0] if doubts else "every population has a source, so none is rare")
    states.sort(key=lambda state: state.means.tolist())
    return [Ahead(each.densities, each.source, (*each.warnings, *doubts)) for each in states]


def _alike(state: Floats, other: Floats) -> bool:
    return np.allclose(state, other, 1e-4, 0)
