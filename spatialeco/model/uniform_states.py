"""The uniform steady states of a model, found without a guess.

A few populations are searched face by face (see `roots`). For many, only the communities that the
question needs are assembled. Where equilibria form a continuum, as they do with a conserved total
or with hosts that lack their parasite, the one taken is that of `near`, or else of the start.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

import numpy as np

from spatialeco.model.communities import assembled, closed_faces, pools_without_one
from spatialeco.model.reactions import Reactions
from spatialeco.model.roots import Totals, conserved, inherited_totals, refine, roots, singular
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.eigenvalues import ranked_eigenvalues, rescaled
from spatialeco.numerics.periods import settle

MAX_EQUILIBRIA = 2_000
_STARTS = 192  # on a face, for each of up to three populations present, in each round
_WORK = 300_000  # entries of Jacobians in one step of a round, as far as the faces allow
_ROUNDS = 8
_CONTINUUM = 6  # this many singular roots on one face are not isolated

# What fixed a state: its equations alone, or on a continuum `near`, the start, or neither.
Source = Literal["equations", "near", "start", "nothing"]
ARBITRARY = (
    "the equilibria form a continuum, and this point of it is arbitrary; "
    "choose one with 'near', or give start.densities"
)


class Need(Enum):
    """Which states a question needs, if there are too many faces to search them all."""

    ALL = auto()  # up to 1,024 faces; beyond that, as INVADED
    INVADED = auto()  # as FINAL, and the community that is left without each population
    FINAL = auto()  # all together, and what remains of all, or of those at the start


@dataclass(frozen=True)
class UniformState:
    """An equilibrium of the reactions, with its stability when well mixed."""

    densities: Floats
    source: Source
    eigenvalues: tuple[complex, ...] | None  # by falling real part; None without a derivative
    signs: tuple[int, ...]  # of their real parts; 0 where that is within the error

    @property
    def isolated(self) -> bool:
        """False for one point of a line or surface of equilibria."""
        return self.source == "equations"

    @property
    def richness(self) -> int:
        """How many populations are present."""
        return int(np.count_nonzero(self.densities))

    @property
    def stable(self) -> bool | None:
        """None where linearisation cannot tell."""
        highest = max(self.signs, default=0)
        return highest < 0 if highest else None

    @property
    def attracts(self) -> bool:
        """Whether it is stable, but for any drift along its own continuum."""
        if self.isolated or not self.eigenvalues:
            return bool(self.stable)
        small = 1e-6 * max(map(abs, self.eigenvalues))
        pairs = zip(self.signs, self.eigenvalues, strict=True)
        return all(sign < 0 or (sign == 0 and abs(value) <= small) for sign, value in pairs)

    @property
    def warnings(self) -> tuple[str, ...]:
        """For a point of a continuum that nothing in the spec picks out."""
        return (ARBITRARY,) * (self.source == "nothing")


@dataclass(frozen=True)
class UniformStates:
    """What a search found, sorted by state."""

    states: list[UniformState]
    searched: tuple[float, float]  # the range of positive densities
    complete: bool  # false if only the communities that were needed have been searched

    @property
    def warnings(self) -> tuple[str, ...]:
        """For a list of states that is known to leave some out."""
        text = (
            "there are too many subsets of species to search, so only the whole community and "
            "those that remain without each species are listed; drop species to see the others"
        )
        return (text,) * (not self.complete)

    def __iter__(self) -> Iterator[UniformState]:
        return iter(self.states)


def uniform_states(
    reactions: Reactions,
    need: Need = Need.INVADED,
    near: Mapping[str, float] | None = None,
    within: tuple[float, float] | None = None,
) -> UniformStates:
    """The equilibria whose densities are each 0 or `within` a range, by default a wide one.

    near: densities of some populations, which choose the point of any continuum.
    """
    scales = reactions.scales
    decades = np.clip(np.ceil(2 * scales.spread + 4), 12, 60)
    limits = 10 ** (np.round(np.log10(scales.densities)) + np.array([[-decades], [decades]]))
    limits = np.repeat(np.array(within)[:, None], len(reactions), axis=1) if within else limits
    faces = closed_faces(reactions, 1024 if need is Need.ALL else 32)
    seeds = np.zeros((0, len(reactions)))
    if not (complete := faces is not None):
        pools = [np.ones(len(reactions), bool), _anchor(reactions, near, ())[0] > 0]
        pools += [] if need is Need.FINAL else pools_without_one(reactions)
        seeds = assembled(reactions, np.array(pools))
        faces = np.unique(np.vstack([seeds != 0, pools[0], ~pools[0]]), axis=0)
    assert faces is not None
    isolated, continua = _search(reactions, faces, seeds, limits)
    found: list[tuple[Floats, Source]] = [(state, "equations") for state in isolated]
    for samples in continua:
        chosen = _on_continuum(reactions, samples, near, limits)
        if any(not state.any() for state, _ in chosen):  # the empty state is that point
            found = [pair for pair in found if pair[0].any()]
        found += chosen
    found.sort(key=lambda pair: [float(f"{value:.8g}") for value in pair[0]])
    states = [describe(reactions, *pair) for pair in found]
    low, high = (float(f"{end:.12g}") for end in (limits.min(), limits.max()))
    return UniformStates(states, (low, high), complete)


def nearest(
    states: Sequence[UniformState], reactions: Reactions, to: Mapping[str, float]
) -> UniformState:
    """The state closest to densities given for some populations; of equals, the richest."""
    rows = [reactions.populations.index(label) for label in to]
    sizes = reactions.sizes(np.transpose([state.densities for state in states]))[rows]
    wanted = np.array(list(to.values()))

    def distance(state: UniformState) -> tuple[float, int]:
        return round(float((abs(state.densities[rows] - wanted) / sizes).sum()), 9), -state.richness

    return min(states, key=distance)


def describe(reactions: Reactions, state: Floats, source: Source = "equations") -> UniformState:
    """An equilibrium with its eigenvalues, each judged against the error that the state leaves."""
    nudged = state * (1 + 1e-11 * np.eye(len(state) + 1, len(state), -1))
    jacobians = rescaled(reactions.jacobian(nudged.T), reactions.sizes(state))
    finite = np.isfinite(jacobians.sum(axis=(1, 2)))
    if not finite[0]:
        return UniformState(state, source, None, ())
    values, *others = ranked_eigenvalues(jacobians[finite])
    error = 1e-14 * abs(values).max() + sum(abs(other.real - values.real) for other in others)
    error = np.broadcast_to(error, values.shape).copy()
    if singular(reactions, state[None])[0]:  # such a root is known to few digits
        error[(abs(values) == abs(values).min()) | (abs(values) < 1e-9 * abs(values).max())] = (
            np.inf
        )
    signs = np.where(abs(values.real) > error, np.sign(values.real), 0).astype(int)
    return UniformState(state, source, tuple((values + 0.0).tolist()), tuple(signs.tolist()))


# ---- Isolated states ----


def _guesses(reactions: Reactions, faces: Flags, limits: Floats) -> Floats:
    """Wide and narrow spreads about the natural scales, some with densities in proportion."""
    random, (low, high) = np.random.default_rng(0), np.log(limits)
    middle = np.log(reactions.scales.densities).clip(low, high)
    counts = _STARTS * faces.sum(axis=1).clip(max=3)
    counts = np.ceil(counts * min(_WORK / len(reactions) ** 2 / max(counts.sum(), 1), 1))
    present = np.repeat(faces, np.where(counts > 0, counts.clip(6), 0).astype(int), axis=0)
    offsets = random.uniform(-1, 1, present.shape)
    offsets[::3] = 0.9 * offsets[::3, :1] + 0.1 * offsets[::3]
    offsets *= np.resize([0.03, 1, 0.15, 0.5, 0.15], len(present))[:, None]
    return present * np.exp(middle + offsets * np.where(offsets > 0, high - middle, middle - low))


def _distinct(states: Floats, tolerance: float = 1e-6, most: int = 2 * MAX_EQUILIBRIA) -> Floats:
    """Those of `states` (state, population) that are not NaN and differ from the ones before."""
    states, kept = states[~np.isnan(states).any(axis=1)], list[Floats]()
    while len(states) and len(kept) < most:
        kept.append(states[0])
        states = states[(abs(states - states[0]) > tolerance * abs(states[0])).any(axis=1)]
    return np.array(kept).reshape(-1, states.shape[1])


def _search(
    reactions: Reactions, faces: Flags, seeds: Floats, limits: Floats
) -> tuple[list[Floats], list[Floats]]:
    """The isolated equilibria on some faces, and a few samples of each face's continuum."""
    random, count, sizes = np.random.default_rng(1), len(reactions), reactions.scales.densities
    guesses = np.vstack([seeds[seeds.any(axis=1)], _guesses(reactions, faces, limits)])
    regular, degenerate = np.zeros((0, count)), dict[bytes, Floats]()
    closed: set[bytes] = set()  # the faces that conserve a total, and so have no isolated state
    for _ in range(_ROUNDS):
        known = len(regular) + sum(map(len, degenerate.values()))
        found = roots(reactions, guesses, limits)
        found = found[~np.isnan(found).any(axis=1)]
        rounded = np.round(np.log(np.maximum(found, 1e-300)), 7)
        found = found[np.sort(np.unique(rounded, axis=0, return_index=True)[1])]
        doubtful = singular(reactions, found)
        for face in np.unique(found != 0, axis=0):  # where a rate saturates, round-off may hide it
            if len(conserved(reactions, face, sizes)):
                closed.add(face.tobytes())
                doubtful |= ((found != 0) == face).all(axis=1)
        regular = _distinct(np.vstack([regular, found[~doubtful]]))
        for face in np.unique(found[doubtful] != 0, axis=0):
            samples = found[doubtful & ((found != 0) == face).all(axis=1)]
            earlier = degenerate.get(face.tobytes(), samples[:0])
            degenerate[face.tobytes()] = _distinct(np.vstack([earlier, samples]), 1e-3, _CONTINUUM)
        if len(regular) > MAX_EQUILIBRIA:
            raise Undefined(f"there are over {MAX_EQUILIBRIA:,} equilibria; narrow the 'range'")
        centres = np.vstack([regular, *degenerate.values()])
        if len(centres) == known or not (len(regular) or degenerate.keys() - closed):
            break
        # Equilibria tend to share their scales, so search again around those found.
        total = min(_STARTS * 2 * len(centres), max(_WORK // count**2, 3 * len(centres)))
        widths = random.choice([0.05, 0.5, 2], (total, 1))
        guesses = np.resize(centres, (total, count)) * np.exp(
            widths * random.normal(size=(total, count))
        )
    empty = [] if reactions.rates(np.zeros(count)).any() else [np.zeros(count)]
    isolated, continua = [*empty, *regular], []
    for key, samples in degenerate.items():
        if len(samples) == _CONTINUUM or key in closed:
            continua.append(samples)
        else:
            isolated += list(samples)
    return isolated, continua


# ---- Continua ----


def _anchor(
    reactions: Reactions, near: Mapping[str, float] | None, absent: Sequence[str]
) -> tuple[Floats, Flags]:
    """The densities of `near`, else of the start, else NaN; and which of them are from `near`."""
    given = np.array([(near or {}).get(label, np.nan) for label in reactions.populations], float)
    named = ~np.isnan(given)
    return given if named.all() else np.where(named, given, reactions.start(absent)), named


def _on_continuum(
    reactions: Reactions, samples: Floats, near: Mapping[str, float] | None, limits: Floats
) -> list[tuple[Floats, Source]]:
    """The points of one face's continuum that the anchor picks out. There may be none."""
    face, sizes = samples[0] != 0, reactions.scales.densities
    absent = [label for label, here in zip(reactions.populations, face, strict=True) if not here]
    anchor, named = _anchor(reactions, near, absent)
    given = ~np.isnan(anchor)
    source: Source = "near" if named[face].any() else "start" if given[face].any() else "nothing"
    anchor = np.where(given, anchor, sizes * face if source == "nothing" else 0)
    if not anchor.any() and not reactions.rates(anchor).any():
        return [(anchor, source)]
    laws = conserved(reactions, face, sizes)
    overall = inherited_totals(reactions, face, sizes)
    weights = overall if len(overall) and not named[face].all() else laws
    states = samples[:0]
    if (anchor < 0).any():  # a signed variable, such as an order parameter
        states = np.array([u for u in [refine(reactions, anchor * face)] if u is not None])
    elif len(laws) and anchor[face].any():
        guesses = np.vstack([np.where(anchor > 0, anchor, sizes) * face] * 2)
        spread = np.exp(np.random.default_rng(0).normal(0, 3, (_STARTS, len(face))))
        wide = np.array(
            [np.minimum(limits[0], guesses[0] / 1e9), np.maximum(limits[1], 1e9 * guesses[0])]
        )
        totals = Totals(weights, weights @ anchor)
        found = roots(reactions, np.vstack([guesses, guesses[0] * spread]), wide, totals)
        states = _distinct(found, 1e-3, _CONTINUUM)
    if (not len(laws) or len(states) == _CONTINUUM) and not (anchor < 0).any():
        states = _reached(reactions, anchor * face, face)
    if source == "nothing":
        return [(state, source) for state in (states if len(states) else samples[:1])]
    return [(state, source) for state in states if not _leaves_out(reactions, state, anchor)]


def _reached(reactions: Reactions, anchor: Floats, face: Flags) -> Floats:
    """Where the flow from `anchor` comes to rest on a face, or else the equilibrium nearest it."""
    try:
        rest, period = settle(
            reactions.rates, anchor, reactions.fastest_rate(anchor), reactions.sizes(anchor)
        )
    except Undefined:
        rest, period = anchor, None
    for guess in (anchor if period else rest, anchor):
        state = refine(reactions, guess)
        if state is not None and ((state > 0) == face).all():
            return state[None]
    return np.zeros((0, len(face)))


def _leaves_out(reactions: Reactions, state: Floats, anchor: Floats) -> bool:
    """Whether the continuum goes on to a population that the anchor has and `state` lacks."""
    growth = np.diag(reactions.jacobian(state))
    neutral = abs(growth) <= 1e-9 * reactions.fastest_rate(state)
    return bool((neutral & (state == 0) & (anchor != 0)).any())
