"""Who died out and when, for the kinds that count individuals."""

import math

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.persistence.recolonisation import survivors
from spatialeco.analysis.study import Study
from spatialeco.model.terms import (
    CHANGING_MAPS,
    DISPERSAL,
    EDGES,
    INDIVIDUALS,
    LANDSCAPE,
    SEASONS,
    Coverage,
)
from spatialeco.spec.simulation import ABSENT_SINCE
from spatialeco.theory.findings import Findings

# Any other term might bring a population back in a way that `survivors` does not know.
_SITES = {"update", "birth", "death", "displaces", "transitions", "trait", "neighbours", "overall"}
_SITES |= {"exchange"}
_KNOWN_ROUTES = Coverage(
    INDIVIDUALS | _SITES | DISPERSAL | EDGES | SEASONS | LANDSCAPE | CHANGING_MAPS,
    domains=None,
    later_types=True,
)


class Extinction(Findings):
    """The fate of one species, type or state. One that can arise again is not extinct."""

    extinct: bool
    time: float | None  # of the last loss itself, not of the frame that follows it
    lasted: float | None  # the same time, or the length of the run if it survived


@measurement("extinction", _KNOWN_ROUTES, lambda study: study.simulation.counted)
def measure_extinction(study: Study) -> dict[str, Extinction] | None:
    """For each population; in an ibm, for each species, type and state."""
    if (observed := study.track("observations")) is None:
        return None
    model, end, fates = study.simulation.model, float(observed.read("time", -1)), {}
    labels = model.densities if model.kind == "ibm" else [p.name for p in model.populations]
    alive = survivors(study)
    for label, since in zip(labels, observed.read(ABSENT_SINCE, -1).tolist(), strict=True):
        if study.total(study.means_of(label), label, -1):
            why = {"time": "it is still present"}
            fates[label] = Extinction(extinct=False, time=None, lasted=end, undefined=why)
        elif not math.isfinite(since):
            why = dict.fromkeys(("time", "lasted"), "it was never present")
            fates[label] = Extinction(
                extinct=label not in alive, time=None, lasted=None, undefined=why
            )
        elif label in alive:
            why = {"time": f"it has been absent since t = {since:.6g}, but can arise again"}
            fates[label] = Extinction(extinct=False, time=None, lasted=end, undefined=why)
        else:
            early = since < 0 and label in model.species
            warnings = (f"it died out in the spin-up, at t = {since:.6g}",) * early
            fates[label] = Extinction(extinct=True, time=since, lasted=since, warnings=warnings)
    return fates
