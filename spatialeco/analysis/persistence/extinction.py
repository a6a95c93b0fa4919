"""Who died out and when, for the kinds that count individuals."""

import math

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.spec.simulation import ABSENT_SINCE
from spatialeco.theory.findings import Findings


class Extinction(Findings):
    extinct: bool
    time: float | None  # of the last loss itself, not of the frame that follows it
    lasted: float | None  # the same time, or the length of the run if it survived


@measurement("extinction", Coverage(None))
def measure_extinction(study: Study) -> dict[str, Extinction] | None:
    means, observed = study.track("means"), study.track("observations")
    if not (study.simulation.counted and means and observed):
        return None
    model, end, found = study.simulation.model, float(observed.read("time", -1)), {}
    populations = [population.name for population in model.populations]
    labels = model.densities if model.kind == "ibm" else populations
    for label, since in zip(labels, observed.read(ABSENT_SINCE, -1).tolist(), strict=True):
        if not math.isnan(since):
            early = since < 0 and label in model.species
            warnings = (f"it died out in the spin-up, at t = {since:.6g}",) * early
            found[label] = Extinction(extinct=True, time=since, lasted=since, warnings=warnings)
        elif study.total(means if label in {*model.species, *populations} else observed, label, -1):
            why = {"time": "it is still present"}
            found[label] = Extinction(extinct=False, time=None, lasted=end, undefined=why)
        else:
            why = dict.fromkeys(("time", "lasted"), "it was never present")
            found[label] = Extinction(extinct=True, time=None, lasted=None, undefined=why)
    return found
