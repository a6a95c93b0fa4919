"""The birth rate at which a displaced global disperser persists: the criteria, and the truth."""

import math

import numpy as np

from spatialeco.analysis.abundance.means import Mean, second_half
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.occupancy.trends import TOO_FEW, automaton, recorded
from spatialeco.analysis.statistics import average
from spatialeco.analysis.study import Study
from spatialeco.model.terms import EDGES, Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.automaton_hierarchy import Hierarchy
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Array, Findings, reasons_for
from spatialeco.theory.sources.holmes_wilson.criteria import (
    Vacancies,
    annual_density,
    lattice_criterion,
    patch_threshold,
)

_MOST_FRAMES = 4000
_RULES = frozenset({"birth", "death", "displaces", "update", "neighbours", "trait"})


class Coexistence(Findings):
    """The inferior species' fate, as the superior's lattice decides it."""

    superior_density: float
    patch_threshold: float  # criterion 2 or 5
    criterion: float  # 3, 6 or 9, with the measured density
    threshold: float
    standard_error: float | None
    relative_threshold: float  # as a share of the patch model's
    margin: float  # the inferior's birth rate less the threshold
    criterion_margin: float
    persists: bool
    inferior_density: float  # predicted for a large lattice
    inferior_measured: float
    growth_rate: float | None  # of a rare inferior
    halving_time: float | None
    halving_bound: float | None  # the paper's, from its eq 7
    age: Array
    share: Array


def _vacancies(rivals: Hierarchy, track: Track | None) -> tuple[Vacancies, float | None]:
    """Over the second half of the run, with the standard error of their threshold."""
    if track is None or "vacancy-ages" not in track:
        raise Undefined("vacancy ages were not recorded; run again with analysis.coexistence: {}")
    first = second_half(track)
    stride = math.ceil((track.frames - first) / _MOST_FRAMES)
    shares = track.read("vacancy-ages", slice(first, None, stride))
    vacancies = Vacancies.of(rivals, shares.mean(axis=0))
    error = average(shares @ vacancies.weights(rivals.inferior.death)).standard_error
    return vacancies, error and error * vacancies.threshold() ** 2


def _halving_bound(rivals: Hierarchy, density: float) -> float:
    """The halving time of a rare inferior by the paper's eq 7."""
    if rivals.synchronous or rivals.delay:
        assumed = "continuous time" if rivals.synchronous else "no delay"
        raise Undefined(f"the formula of Holmes and Wilson (1998) assumes {assumed}")
    shortfall = (lattice_criterion(rivals, density) - rivals.inferior.birth) * (1 - density)
    if not shortfall > 0:
        raise Undefined("the formula of Holmes and Wilson (1998) gives no decline")
    return math.log(2) / shortfall


@measurement(
    "coexistence",
    Coverage(_RULES | (EDGES - {"habitat"}), later_types=True),
    lambda study: bool(automaton(study).analysis.coexistence),
)
def measure_coexistence(study: Study) -> Coexistence:
    """In generations from criterion 6, which is exact; otherwise from the ages of vacancies."""
    spec, means, (track, time) = (
        automaton(study),
        study.each("means", Mean),
        recorded(study, "means"),
    )
    rivals, warnings = spec.hierarchy(), []
    superior, births = means[rivals.superior.name], rivals.inferior.birth
    criterion = lattice_criterion(rivals, superior.average)
    if superior.final == 0 < superior.average:
        warnings.append(f"'{rivals.superior.name}' died out during the second half of the run")
    growth: float | None
    if rivals.synchronous:
        threshold, age, share = criterion, np.zeros(0), np.zeros(0)
        error = superior.standard_error and superior.standard_error * threshold**2
        inferior = annual_density(births, 1 - superior.average)
        growth = math.log(births / threshold) if births / threshold > 0 else -math.inf
    else:
        vacancies, error = _vacancies(rivals, study.track("observations"))
        threshold, inferior = vacancies.threshold(), vacancies.density()
        age, share, growth = vacancies.ages, vacancies.shares, vacancies.growth_rate()
        if (spec.start.spin_up + time[-1] / 2) * rivals.inferior.death < 10:
            warnings.append("no vacancy is older than the run, which is too short for that")
    undefined, bound = {"standard_error": TOO_FEW} if error is None else {}, None
    if growth is None:
        why = "it breeds so little that its oldest refuges set its decline"
        undefined |= dict.fromkeys(("growth_rate", "halving_time"), why)
    elif growth >= 0:
        undefined["halving_time"] = "a rare inferior does not decline"
    with reasons_for(undefined, "halving_bound"):
        bound = _halving_bound(rivals, superior.average)
    seeded = track.read(rivals.inferior.name, 0) > 0
    return Coexistence(
        superior_density=superior.average,
        patch_threshold=patch_threshold(rivals)[1],
        criterion=criterion,
        threshold=threshold,
        standard_error=error,
        relative_threshold=threshold / patch_threshold(rivals)[1],
        margin=births - threshold,
        criterion_margin=births - criterion,
        persists=births > threshold,
        inferior_density=inferior,
        inferior_measured=means[rivals.inferior.name].average,
        growth_rate=growth,
        halving_time=math.log(2) / -growth if growth is not None and growth < 0 else None,
        halving_bound=bound,
        age=age,
        share=share,
        undefined=undefined,
        warnings=tuple(warnings),
        predicted_by={"inferior_measured": "lattice.coexistence.inferior_density"}
        if seeded
        else {},
    )
