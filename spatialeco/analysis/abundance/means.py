"""Each population's spatial mean: at the end, and on average over the second half of the run."""

import bisect
import math

import numpy as np

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.statistics import FEWEST_SAMPLES, Average, average
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Findings

_BATCHES = 4096
_DENSE_FRAMES = 100


class Mean(Findings):
    final: float
    average: float
    standard_error: float | None


def second_half(track: Track) -> int:
    """The first frame at or after half the time reached."""
    half = float(track.read("time", -1)) / 2 * (1 - 1e-12)
    frames = range(track.frames)
    return bisect.bisect_left(frames, half, key=lambda n: float(track.read("time", n)))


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
    window, spec = study.track("window"), study.simulation
    if not window or window.shape(species) != spec.shape or window.read("time", -1) <= 0:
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
    elif counted and final == 0 < mean.mean:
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


@measurement("means", Coverage(None))
def measure_means(study: Study) -> dict[str, Mean]:
    track, model, found = study.track("means"), study.simulation.model, {}
    assert track
    first = second_half(track)
    for species, types in model.species.items():
        why = "record.means.every catches a cycle in one phase, which biases the average"
        aliased = (why,) * _misses_a_cycle(study, track, species, first)
        for label in types:
            mean = _mean(study, track, label, first)
            found[label] = mean.model_copy(update={"warnings": mean.warnings + aliased})
    if model.kind == "ibm" and (observed := study.track("observations")):
        states = [label for label in model.densities if label in observed]
        found |= {label: _mean(study, observed, label, second_half(observed)) for label in states}
    return found
