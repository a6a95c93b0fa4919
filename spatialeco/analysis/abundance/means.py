"""Each population's spatial mean: at the end, and on average over the second half of the run."""

import bisect
import math

import numpy as np

from spatialeco.analysis.measurement import FRAMES_ALONE, measurement
from spatialeco.analysis.persistence.recolonisation import survivors
from spatialeco.analysis.statistics import FEWEST_SAMPLES, Average, average
from spatialeco.analysis.study import Study
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Findings

_BATCHES = 4096
_DENSE_FRAMES = 100


class Mean(Findings):
    """One population's mean over space."""

    final: float
    average: float
    standard_error: float | None


def first_frame(track: Track, time: float) -> int:
    """The first frame at or after a time."""
    return bisect.bisect_left(range(track.frames), time, key=lambda n: float(track.read("time", n)))


def second_half(track: Track) -> int:
    """The first frame at or after half the time reached."""
    return first_frame(track, float(track.read("time", -1)) / 2 * (1 - 1e-12))


def time_average(track: Track, name: str, first: int) -> Average:
    """Over the frames from `first` on, however many: a long series is averaged in batches."""
    size = math.ceil((track.frames - first) / _BATCHES)
    sums, counts = np.zeros(_BATCHES), np.zeros(_BATCHES)
    for frames in track.blocks(name, first):
        batch = (np.arange(frames.start, frames.stop) - first) // size
        sums += np.bincount(batch, track.read(name, frames), _BATCHES)
        counts += np.bincount(batch, minlength=_BATCHES)
    batches = average(sums[counts == size] / size)
    mean = float(sums.sum() / counts.sum())
    return Average(mean, batches.standard_error, batches.independent_samples)


def _misses_a_cycle(study: Study, track: Track, species: str, first: int) -> bool:
    """Whether the window's denser frames show swings of the mean that this record does not."""
    window, shape = study.track("window"), study.model.domain.shape
    if not window or window.shape(species) != shape or window.read("time", -1) <= 0:
        return False
    latest, recorded = window.last(_DENSE_FRAMES), track.last(min(track.frames - first, _BATCHES))
    dense = [latest.read(species, frame).mean() for frame in range(latest.frames)]
    sparse = study.total(recorded, species, slice(-1))  # the run's end may be in any phase
    return len(sparse) > 3 and bool(np.ptp(dense) > 3 * np.ptp(sparse) + 1e-6 * abs(sparse.mean()))


def _mean(study: Study, track: Track, label: str, first: int) -> Mean:
    final, counted = float(track.read(label, -1)), study.simulation.counted
    mean, discrete = time_average(track, label, first), study.simulation.discrete
    varies = (mean.standard_error or 0) > 1e-9 * abs(mean.mean)
    undefined, warnings = {}, []
    if mean.standard_error is None:
        why = f"under {FEWEST_SAMPLES} samples; set a smaller record.means.every"
        undefined["standard_error"] = why
        if first == track.frames - 1 > 0 and (track.read("time", -1) > 1 or not discrete):
            warnings.append("its average is of the last frame alone; see record.means.every")
    elif counted and final == 0 < mean.mean and label not in survivors(study):
        warnings.append("it died out during the second half, so its average is no equilibrium")
    elif counted and varies and mean.independent_samples < FEWEST_SAMPLES:
        warnings.append("it drifts or varies too slowly for a reliable error; run for longer")
    return Mean(
        final=final,
        average=mean.mean,
        standard_error=mean.standard_error,
        undefined=undefined,
        warnings=tuple(warnings),
    )


@measurement("means", FRAMES_ALONE)
def measure_means(study: Study) -> dict[str, Mean]:
    """For each population, and each state of individuals."""
    track, model, means = study.means, study.simulation.model, {}
    first = second_half(track)
    for species, types in model.species.items():
        why = "record.means.every catches a cycle in one phase, which biases the average"
        aliased = (why,) * _misses_a_cycle(study, track, species, first)
        for label in types:
            mean = _mean(study, track, label, first)
            means[label] = mean.model_copy(update={"warnings": mean.warnings + aliased})
    if model.kind == "ibm" and (observed := study.track("observations")):
        states = [label for label in model.densities if label in observed]
        means |= {label: _mean(study, observed, label, second_half(observed)) for label in states}
    return means
