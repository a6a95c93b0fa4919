"""Each population's spatial mean: at the end, and on average over the second half of the run."""

import bisect
import math

import numpy as np

from spatialeco.analysis.statistics import FEWEST_SAMPLES, Average, average
from spatialeco.analysis.study import Study
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Findings

_BATCHES = 4096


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


def measure_means(study: Study) -> dict[str, Mean]:
    track, found = study.track("means"), {}
    assert track
    first = second_half(track)
    for population in study.simulation.model.populations:
        mean = time_average(track, population.name, first)
        final = float(track.read(population.name, -1))
        varies = (mean.standard_error or 0) > 1e-9 * abs(mean.mean)
        undefined, warnings = {}, []
        if mean.standard_error is None:
            why = f"under {FEWEST_SAMPLES} samples; set a smaller record.means.every"
            undefined["standard_error"] = why
        elif study.simulation.counted and final == 0 < mean.mean:
            warnings.append("it died out during the second half, so its average is no equilibrium")
        elif study.simulation.counted and varies and mean.independent_samples < FEWEST_SAMPLES:
            warnings.append("it drifts or varies too slowly for a reliable error; run for longer")
        found[population.name] = Mean(
            final=final,
            average=mean.mean,
            standard_error=mean.standard_error,
            undefined=undefined,
            warnings=tuple(warnings),
        )
    return found
