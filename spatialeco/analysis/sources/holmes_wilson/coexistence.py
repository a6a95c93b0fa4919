"""The birth rate at which a displaced global disperser persists: the criteria, and the truth."""

import math

import numpy as np

from spatialeco.analysis.abundance.means import second_half
from spatialeco.analysis.occupancy.trends import TOO_FEW, automaton
from spatialeco.analysis.statistics import average
from spatialeco.analysis.study import Study
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.automaton_hierarchy import Hierarchy
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Array, Findings
from spatialeco.theory.sources.holmes_wilson.criteria import (
    Vacancies,
    annual_density,
    lattice_criterion,
    patch_threshold,
)

_MOST_FRAMES = 4000
_RATES = ("growth_rate", "halving_time", "halving_bound")


class Coexistence(Findings):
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
    growth_rate: float | None = None  # of a rare inferior
    halving_time: float | None = None
    halving_bound: float | None = None  # the paper's, from its eq 7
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


def _rates(vacancies: Vacancies, density: float) -> tuple[dict[str, float], dict[str, str]]:
    """Those of `_RATES` that have a value, and why the others have none."""
    rivals, found = vacancies.rivals, {}
    why = dict.fromkeys(_RATES, "a rare inferior does not decline")
    if (growth := vacancies.growth_rate()) is None:
        why = dict.fromkeys(_RATES, "it breeds so little that its oldest refuges set its decline")
    else:
        found["growth_rate"] = growth
        found |= {"halving_time": math.log(2) / -growth} if growth < 0 else {}
    shortfall = (lattice_criterion(rivals, density) - rivals.inferior.birth) * (1 - density)
    if rivals.delay or not shortfall > 0:
        why["halving_bound"] = "eq 7 has no delay" if rivals.delay else "eq 7 gives no decline"
    else:
        found["halving_bound"] = math.log(2) / shortfall
    return found, {key: text for key, text in why.items() if key not in found}


def measure_coexistence(study: Study) -> Coexistence | None:
    spec = automaton(study)
    if spec.analysis.coexistence is None:
        return None
    assert spec.space
    rivals, means, warnings = spec.hierarchy(), study.measured["means"], []
    superior, births = means[rivals.superior.name], rivals.inferior.birth
    criterion = lattice_criterion(rivals, superior.average)
    if superior.final == 0 < superior.average:
        warnings.append(f"'{rivals.superior.name}' died out during the second half of the run")
    if rivals.synchronous:  # criterion 6 is exact
        threshold, age, share = criterion, np.zeros(0), np.zeros(0)
        error = superior.standard_error and superior.standard_error * threshold**2
        inferior = annual_density(births, 1 - superior.average)
        growth = math.log(births / threshold) if births / threshold > 0 else -math.inf
        rates = {"growth_rate": growth} | (
            {"halving_time": math.log(2) / -growth} if growth < 0 else {}
        )
        undefined = {"halving_bound": "eq 7 is for continuous time"}
        undefined |= {} if growth < 0 else {"halving_time": "a rare inferior does not decline"}
    else:
        vacancies, error = _vacancies(rivals, study.track("observations"))
        threshold, inferior = vacancies.threshold(), vacancies.density()
        age, share = vacancies.ages, vacancies.shares
        rates, undefined = _rates(vacancies, superior.average)
        elapsed = spec.start.spin_up + float(study.track("means").read("time", -1)) / 2  # type: ignore[union-attr]
        if elapsed * rivals.inferior.death < 10:
            warnings.append("no vacancy is older than the run, which is too short for that")
    seeded = study.track("means").read(rivals.inferior.name, 0) > 0  # type: ignore[union-attr]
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
        age=age,
        share=share,
        undefined=undefined | ({"standard_error": TOO_FEW} if error is None else {}),
        warnings=tuple(warnings),
        predicted_by={"inferior_measured": "lattice.coexistence.inferior_density"}
        if seeded
        else {},
        **rates,  # type: ignore[arg-type]
    )
