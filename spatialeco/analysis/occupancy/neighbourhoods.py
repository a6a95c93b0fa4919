"""Pairs and triplets of neighbouring sites, in the frames of the second half of the run."""

import math
from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.abundance.means import second_half
from spatialeco.analysis.measurement import FRAMES_ON_A_GRID, measurement
from spatialeco.analysis.occupancy.trends import TimeAverage, automaton
from spatialeco.analysis.study import Study
from spatialeco.domain import Grid
from spatialeco.numerics import Array, Undefined
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Findings

MOST_POPULATIONS = 20
_MOST_FRAMES = 1000
_MOST_SITES = 2e8  # over all the frames used, unless that would leave under 20
_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1))  # (y, x); with their opposites, the neighbours
_OUTSIDE = 255


class Triplets(Findings):
    """Of an individual's empty neighbours, the share that have one of its population beyond."""

    straight: TimeAverage
    bent: TimeAverage | None  # to one side
    difference: TimeAverage | None  # bent - straight


class Neighbourhoods(Findings):
    """Who stands next to whom, by state."""

    frames: int
    pairs: dict[str, dict[str, TimeAverage]]  # the share of ordered pairs of neighbours
    neighbours: dict[str, dict[str, TimeAverage]]  # the second's share around the first
    triplets: dict[str, Triplets]


def holders(spec: AutomatonSpec, track: Track, frame: int, *sites: slice) -> Array:
    """The state of each site. Where one population lodges with another, the displacer's."""
    chance, delay = spec.model.settling()
    state = None
    for code, label in enumerate(spec.model.states[1:], 1):
        present = track.read(label, frame, *sites) > 0
        state = np.zeros(present.shape, np.uint8) if state is None else state
        if spec.model.delayed:
            present &= (state == 0) | (chance[code] * delay[code] > 0)[state]
        state[present] = code
    assert state is not None
    return state


def _with_rim(grid: Grid, state: Array) -> Array:
    rows, columns = (np.arange(-1, count + 1) for count in grid.as_plane)
    state = np.atleast_2d(state).take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")
    if not grid.periodic(0):
        state[:, [0, -1]] = _OUTSIDE
    if not grid.periodic(1):
        state[[0, -1]] = _OUTSIDE
    return state


def _moved(grid: Array, up: int, across: int) -> Array:
    return grid[1 + up : len(grid) - 1 + up, 1 + across : grid.shape[1] - 1 + across]


def _pair_counts(grid: Array, neighbours: int, states: int) -> Array:
    counts, own = np.zeros(256 * 256, np.int64), _moved(grid, 0, 0).astype(np.uint16) << 8
    for step in _STEPS[: neighbours // 2]:
        for first in range(0, len(own), 256):
            rows = slice(first, first + 256)
            codes = (own[rows] | _moved(grid, *step)[rows]).ravel()
            counts += np.bincount(codes, minlength=len(counts))
    pairs = counts.reshape(256, 256)[:states, :states]
    return pairs + pairs.T


def _triplet_counts(grid: Array, code: int) -> Iterator[int]:
    """Straight triplets and those that could be, then bent ones likewise, about empty sites."""
    empty, member, inside = _moved(grid, 0, 0) == 0, grid == code, grid != _OUTSIDE
    sides = ((0, 1), (1, 0), (0, -1), (-1, 0))
    pairs = [empty & _moved(member, *side) for side in sides]
    for turns in ((2,), (1, 3)):
        for third in (member, inside):
            yield sum(
                int(np.count_nonzero(pairs[i] & _moved(third, *sides[(i + turn) % 4])))
                for i in range(4)
                for turn in turns
            )


def _triplets(counts: Array) -> Triplets:
    straight, could, bent, could_bend = counts.T
    if not could_bend.any():
        why = dict.fromkeys(("bent", "difference"), "a line has no bends")
        return Triplets(
            straight=TimeAverage.ratio(straight, could), bent=None, difference=None, undefined=why
        )
    ratios = TimeAverage.ratio(straight, could), TimeAverage.ratio(bent, could_bend)
    linear = [
        ratio.average + (above - ratio.average * below) / below.mean()
        for ratio, above, below in zip(ratios, (straight, bent), (could, could_bend), strict=True)
    ]
    return Triplets(
        straight=ratios[0], bent=ratios[1], difference=TimeAverage.of(linear[1] - linear[0])
    )


@measurement("neighbourhoods", FRAMES_ON_A_GRID, lambda study: bool(study.track("fields")))
def measure_neighbourhoods(study: Study) -> Neighbourhoods:
    """The shares of pairs and triplets among the sites of the habitat."""
    spec, track = automaton(study), study.track("fields")
    assert track
    labels, habitat = spec.model.states, study.grid.habitat
    if len(labels) - 1 > MOST_POPULATIONS:
        raise Undefined(f"pairs are counted for up to {MOST_POPULATIONS} populations")
    frames = range(second_half(track), track.frames)
    most = min(max(_MOST_SITES / study.grid.cells, 20), _MOST_FRAMES)
    frames = frames[:: math.ceil(len(frames) / most)]
    pair_counts, triplet_counts = [], []
    for frame in frames:
        state = holders(spec, track, frame)
        if habitat is not None:
            state[~habitat] = _OUTSIDE
        grid = _with_rim(study.grid, state)
        pair_counts.append(_pair_counts(grid, spec.neighbours, len(labels)))
        triplet_counts.append([list(_triplet_counts(grid, k)) for k in range(1, len(labels))])
    pairs, triplets = np.array(pair_counts, float), np.array(triplet_counts, float)
    if not pairs.any():
        raise Undefined("no two sites are neighbours")
    total, around, states = pairs.sum(axis=(1, 2)), pairs.sum(axis=2), list(enumerate(labels))
    absent = [a for i, a in states if not around[:, i].any()]
    return Neighbourhoods(
        frames=len(frames),
        pairs={
            a: {b: TimeAverage.ratio(pairs[:, i, j], total) for j, b in states} for i, a in states
        },
        neighbours={
            a: {b: TimeAverage.ratio(pairs[:, i, j], around[:, i]) for j, b in states}
            for i, a in states
            if a not in absent
        },
        triplets={
            a: _triplets(triplets[:, i - 1]) for i, a in states[1:] if triplets[:, i - 1, 1].any()
        },
        predicted_by={f"pairs.{a}.{a}.average": f"theory.pair.pairs.{a}.{a}" for a in labels[1:]},
    )
