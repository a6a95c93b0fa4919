"""`analysis.diversity`: each value of the trait taken as a species, as in neutral theory."""

import math

import numpy as np

from spatialeco.analysis.abundance.means import second_half
from spatialeco.analysis.measurement import FRAMES_ON_A_GRID, measurement
from spatialeco.analysis.occupancy.trends import TimeAverage, automaton
from spatialeco.analysis.study import Study
from spatialeco.domain import Grid
from spatialeco.numerics import Floats, Undefined
from spatialeco.theory.findings import Array, Findings

_STEPS = ((1, 0), (0, 1), (1, 1), (1, -1))  # with their opposites, to the neighbours
_MOST_FRAMES = 200
_MOST_SITES = 2e7  # over all the frames used, unless that would leave under 20


class Diversity(Findings):
    """Of all who carry the trait. Averages are over the second half of the run."""

    richness: TimeAverage  # the number of different values
    pairs_alike: TimeAverage | None  # the chance that two individuals share one: Simpson's index
    neighbours_alike: TimeAverage | None  # the same for two that are neighbours
    rank: Array
    abundance: Array  # of each value in the last frame, from the commonest


def _abundances(traits: Floats) -> Array:
    return np.unique(traits[~np.isnan(traits)], return_counts=True)[1]


def _neighbour_pairs(grid: Grid, traits: Floats, neighbours: int) -> tuple[int, int]:
    """How many pairs of neighbours are alike, and how many there are."""
    (rows, columns), own = grid.as_plane, traits.reshape(grid.as_plane)
    padded, alike, pairs = grid.padded(own, (1, 1), math.nan), 0, 0
    for across, up in _STEPS[: neighbours // 2]:
        other = padded[1 + up :, 1 + across :][:rows, :columns]
        alike += int(np.count_nonzero(own == other))
        pairs += int(np.count_nonzero(~np.isnan(own + other)))
    return alike, pairs


@measurement("diversity", FRAMES_ON_A_GRID, lambda study: bool(automaton(study).analysis.diversity))
def measure_diversity(study: Study) -> Diversity:
    """From the stored fields, whose traits have seven digits."""
    spec, track = automaton(study), study.track("fields")
    if track is None:
        raise Undefined("no field was recorded")
    assert spec.model.trait
    frames = range(second_half(track), track.frames)
    most = min(max(_MOST_SITES / study.grid.cells, 20), _MOST_FRAMES)
    counts = []
    for frame in frames[:: -math.ceil(len(frames) / most)][::-1]:
        traits = track.read(spec.model.trait.name, frame)
        sizes = _abundances(traits)
        anywhere = sizes @ (sizes - 1.0), sizes.sum() * (sizes.sum() - 1.0)
        counts.append(
            [len(sizes), *anywhere, *_neighbour_pairs(study.grid, traits, spec.neighbours)]
        )
    richness, alike, pairs, alike_beside, beside = np.array(counts, float).T
    undefined = {} if pairs.any() else {"pairs_alike": "there are under two individuals"}
    undefined |= {} if beside.any() else {"neighbours_alike": "no two individuals are neighbours"}
    low, high = spec.model.trait.range
    warnings = []
    if spec.model.trait.mutation and np.isin(traits, np.array([low, high], np.float32)).sum() > 1:
        warnings.append(
            "individuals at an end of model.trait.range count as alike, though different mutants "
            "may have been clipped to it; widen the range"
        )
    return Diversity(
        richness=TimeAverage.of(richness),
        pairs_alike=TimeAverage.ratio(alike, pairs) if pairs.any() else None,
        neighbours_alike=TimeAverage.ratio(alike_beside, beside) if beside.any() else None,
        rank=np.arange(1, len(sizes) + 1),
        abundance=np.sort(sizes)[::-1],
        undefined=undefined,
        warnings=tuple(warnings),
    )
