"""How many there are of each species, type and state on the whole lattice."""

import math

import numpy as np

from spatialeco.analysis.abundance.means import second_half
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Findings


class Census(Findings):
    start: int
    final: int
    average: float  # over the second half of the run
    peak: int  # the largest recorded count
    peak_time: float


def _census(study: Study, track: Track, label: str) -> Census:
    spec = study.simulation
    patches, half = math.prod(spec.shape), second_half(track)
    peak, peak_frame, late = -1, 0, 0.0
    for frames in track.blocks("time"):
        counts = np.rint(study.total(track, label, frames) * patches)
        if counts.max() > peak:
            peak, peak_frame = int(counts.max()), frames.start + int(counts.argmax())
        late += counts[max(half - frames.start, 0) :].sum()
    start, final = (round(float(study.total(track, label, frame)) * patches) for frame in (0, -1))
    return Census(
        start=start,
        final=final,
        average=late / (track.frames - half),
        peak=peak,
        peak_time=float(track.read("time", peak_frame)),
    )


@measurement("individuals", Coverage(None))
def measure_census(study: Study) -> dict[str, Census] | None:
    if study.spec.model.kind != "ibm":
        return None
    means, observed = study.track("means"), study.track("observations")
    if not means or not observed:
        return None
    model = study.simulation.model
    populations = {*model.species, *(population.name for population in model.populations)}
    return {
        label: _census(study, means if label in populations else observed, label)
        for label in model.densities
    }
