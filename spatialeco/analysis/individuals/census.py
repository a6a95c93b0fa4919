"""How many there are of each species, type and state on the whole lattice, and who died out."""

import math

import numpy as np

from spatialeco.analysis.means import second_half
from spatialeco.analysis.study import Study
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Findings


class Census(Findings):
    start: int
    final: int
    average: float  # over the second half of the run
    peak: int  # the largest recorded count
    peak_time: float
    extinct: bool
    extinction_time: float | None  # of the last loss itself, not of the frame that follows it


def _census(study: Study, track: Track, label: str, since: float) -> Census:
    spec = study.simulation
    patches, half = math.prod(spec.shape), second_half(track)
    peak, peak_frame, late = -1, 0, 0.0
    for frames in track.blocks("time"):
        counts = np.rint(study.total(track, label, frames) * patches)
        if counts.max() > peak:
            peak, peak_frame = int(counts.max()), frames.start + int(counts.argmax())
        late += counts[max(half - frames.start, 0) :].sum()
    start, final = (round(float(study.total(track, label, frame)) * patches) for frame in (0, -1))
    undefined, warnings = {}, []
    if math.isnan(since):
        undefined["extinction_time"] = "it has not died out" if final else "it was never present"
    elif since < 0 and label in spec.model.species:
        warnings.append(f"it died out in the spin-up, at t = {since:.6g}")
    return Census(
        start=start,
        final=final,
        average=late / (track.frames - half),
        peak=peak,
        peak_time=float(track.read("time", peak_frame)),
        extinct=final == 0,
        extinction_time=None if math.isnan(since) else since,
        undefined=undefined,
        warnings=tuple(warnings),
    )


def measure_census(study: Study) -> dict[str, Census] | None:
    if study.spec.model.kind != "ibm":
        return None
    from spatialeco.spec.kinds.ibm import EXTINCT_SINCE

    means, observed = study.track("means"), study.track("observations")
    if not means or not observed:
        return None
    model = study.simulation.model
    since = observed.read(EXTINCT_SINCE, -1).tolist()
    populations = {*model.species, *(population.name for population in model.populations)}
    return {
        label: _census(study, means if label in populations else observed, label, time)
        for label, time in zip(model.densities, since, strict=True)
    }
