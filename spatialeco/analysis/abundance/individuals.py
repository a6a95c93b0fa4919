"""How many there are of each species, type and state on the whole lattice."""

import numpy as np

from spatialeco.analysis.abundance.means import second_half
from spatialeco.analysis.measurement import FRAMES_ALONE, measurement
from spatialeco.analysis.study import Study
from spatialeco.theory.findings import Findings


class Headcount(Findings):
    """The number of individuals in the whole domain."""

    start: int
    final: int
    average: float  # over the second half of the run
    peak: int  # the largest recorded count
    peak_time: float


def _headcount(study: Study, label: str) -> Headcount:
    track = study.means_of(label)
    patches, half = study.model.domain.cells, second_half(track)
    peak, peak_frame, late = -1, 0, 0.0
    for frames in track.blocks("time"):
        counts = np.rint(study.total(track, label, frames) * patches)
        if counts.max() > peak:
            peak, peak_frame = int(counts.max()), frames.start + int(counts.argmax())
        late += counts[max(half - frames.start, 0) :].sum()
    start, final = (round(float(study.total(track, label, frame)) * patches) for frame in (0, -1))
    return Headcount(
        start=start,
        final=final,
        average=late / (track.frames - half),
        peak=peak,
        peak_time=float(track.read("time", peak_frame)),
    )


@measurement("individuals", FRAMES_ALONE, lambda study: study.spec.model.kind == "ibm")
def measure_individuals(study: Study) -> dict[str, Headcount] | None:
    """For each species, type and state."""
    if study.track("observations") is None:
        return None
    return {label: _headcount(study, label) for label in study.simulation.model.densities}
