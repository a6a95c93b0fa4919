"""Who died out and when, for the models that count individuals."""

import math

import numpy as np

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.persistence.recolonisation import survivors
from spatialeco.analysis.study import Study
from spatialeco.model.terms import (
    CHANGING_MAPS,
    DISPERSAL,
    EDGES,
    INDIVIDUALS,
    LANDSCAPE,
    NON_LOCAL,
    SEASONS,
    Coverage,
)
from spatialeco.numerics import Floats
from spatialeco.spec.chance import draws_of
from spatialeco.spec.simulation import ABSENT_SINCE
from spatialeco.theory.findings import Findings

# Any other term might bring a population back in a way that `survivors` does not know.
_SITES = {"update", "birth", "death", "displaces", "transitions", "trait", "neighbours", "overall"}
_SITES |= {"exchange"}
_CHANCE = {"poisson", "binomial", "noise", "pulses"}
_KNOWN_ROUTES = Coverage(
    INDIVIDUALS
    | _SITES
    | DISPERSAL
    | EDGES
    | SEASONS
    | LANDSCAPE
    | CHANGING_MAPS
    | NON_LOCAL
    | _CHANCE,
    domains=None,
    later_types=True,
)
_BY_FRAMES = "its time is that of the next recorded mean; record.means.every: 1 would make it exact"


class Extinction(Findings):
    """The fate of one species, type or state. One that can arise again is not extinct."""

    extinct: bool
    time: float | None  # of the last loss itself, not of the frame that follows it
    lasted: float | None  # the same time, or the length of the run if it survived


def has_individuals(study: Study) -> bool:
    """Whether a population that dwindles does reach 0: it is counted, or its numbers are drawn."""
    return study.simulation.counted or bool(draws_of(study.spec))


def empty_since(times: Floats, means: Floats) -> float:
    """The first recorded time from which a mean stays 0; NaN if it ends above 0, or never was."""
    seen = np.flatnonzero(means)
    return float(times[seen[-1] + 1]) if len(seen) and not means[-1] else math.nan


def _absent_since(study: Study) -> dict[str, float] | None:
    model = study.simulation.model
    labels = model.densities if model.kind == "ibm" else [p.name for p in model.populations]
    if not study.simulation.counted:
        times = study.means.read("time")
        return {label: empty_since(times, study.means.read(label)) for label in labels}
    if (observed := study.track("observations")) is None:
        return None
    return dict(zip(labels, observed.read(ABSENT_SINCE, -1).tolist(), strict=True))


@measurement("extinction", _KNOWN_ROUTES, has_individuals)
def measure_extinction(study: Study) -> dict[str, Extinction] | None:
    """For each population; in an ibm, for each species, type and state."""
    if (absent := _absent_since(study)) is None:
        return None
    spec, fates = study.simulation, {}
    record = study.track("observations") if spec.counted else study.means
    assert record
    model, end, alive = spec.model, float(record.read("time", -1)), survivors(study)
    sparse = not spec.counted and record.frames < end + 1
    for label, since in absent.items():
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
            warnings += (_BY_FRAMES,) * sparse
            fates[label] = Extinction(extinct=True, time=since, lasted=since, warnings=warnings)
    return fates
