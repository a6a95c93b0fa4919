"""How fast each later type replaces its species' first type, beside the rate that waves predict."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from spatialeco.analysis.competition import movement
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.sources.savill_hogeweg.formulas import share_after
from spatialeco.analysis.sources.savill_hogeweg.predictions import Contest, Kind, Prediction
from spatialeco.analysis.statistics import first_crossing
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.numerics.fits import slope
from spatialeco.spec.model import Population
from spatialeco.theory.findings import Array, Findings

_FIT_FROM, _FIT_TO = 0.1, 0.9


class Exclusion(Findings):
    final_share: float | None = None
    half_time: float | None = None
    rate: float | None = None
    predicted: float | None = Field(None, alias="lambda")
    lambda_kind: Kind = "rate"
    lambda_formula: str | None = None  # its key in `formulas`
    predicted_half_time: float | None = None
    invasion_exponent: float | None = None
    formulas: dict[str, Prediction] = Field({})
    time: Array
    share: Array
    predicted_share: Array = Field(np.empty(0))  # by eq. 31 or eq. 58


def exclusion_rate(time: Array, own: Array, resident: Array) -> float:
    """The slope of ln(own/resident): from a share of 0.1 to one of 0.9, or else throughout."""
    present = (own > 0) & (resident > 0)
    if not present[0]:
        raise Undefined("it or the first type is absent at the start")
    alive = len(present) if present.all() else int(present.argmin())
    if alive < 2:
        raise Undefined("under two samples have both types; set a smaller record.means.every")
    time, odds = time[:alive], np.log(own[:alive]) - np.log(resident[:alive])
    low, high = (math.log(share / (1 - share)) for share in (_FIT_FROM, _FIT_TO))
    reached, passed = np.flatnonzero(odds >= low - 1e-9), np.flatnonzero(odds > high)
    if odds[-1] > odds[0] and reached.size:
        fitted = slice(reached[0], passed[0] + 1 if passed.size else None)
        if len(time[fitted]) >= 2:
            return slope(time[fitted], odds[fitted])
    return slope(time, odds)


def _invasion_exponent(study: Study, population: Population[Any]) -> float:
    if (track := study.track("invasion")) is None:
        if not hasattr(study.spec.analysis, "invasion"):
            raise Undefined("whole individuals cannot be kept rare")
        raise Undefined("it is computed only by a run with analysis.invasion: {}")
    time, growth = (track.thinned(key, SERIES_POINTS) for key in ("time", population.name))
    late = time >= time[-1] / 5
    if not np.isfinite(growth).all():
        raise Undefined("it or the first type is absent, or dies out altogether")
    if late.sum() < 3:
        raise Undefined("the record is too short; set a smaller record.means.every")
    return slope(time[late], growth[late])


def _attempted(quantities: dict[str, Callable[[], Any]]) -> dict[str, Any]:
    """Each one's value, and under 'undefined' why the others have none."""
    values: dict[str, Any] = {"undefined": {}}
    for key, compute in quantities.items():
        try:
            values[key] = compute()
        except Undefined as why:
            values["undefined"][key] = str(why)
    return values


def _half_time(time: Array, shares: Array) -> float:
    if (reached := first_crossing(time, shares, 0.5)) is None:
        raise Undefined("its share does not reach one half in this run")
    return reached


def _predicted(contest: Contest, time: Array, start: float) -> dict[str, Any]:
    """The fields of `Exclusion` that come from formulas."""
    formulas, path = contest.predictions(), f"exclusion.{contest.later.name}"
    paper = formulas[contest.equation]
    found: dict[str, Any] = {"lambda": paper.value, "undefined": {}}
    if paper.value is None:
        found["undefined"]["lambda"] = paper.undefined["value"]
    try:
        if not 0 < start < 1:
            raise Undefined("it or the first type is absent at the start")
        found["predicted_share"] = share_after(start, contest.log_gain(time))
        found["predicted_half_time"] = _half_time(time, found["predicted_share"])
    except Undefined as why:
        found["undefined"]["predicted_half_time"] = str(why)
    average = "formulas.cycle_average.value" if contest.spec.discrete else "lambda"
    predicted_by = {"rate": f"{path}.{average}"}  # a multiplier at the trough is no rate
    if getattr(contest.spec.analysis, "invasion", None):
        predicted_by["invasion_exponent"] = f"{path}.formulas.gradient.value"
    return found | {
        "lambda_kind": contest.kind,
        "lambda_formula": contest.equation,
        "formulas": formulas,
        "predicted_by": predicted_by,
    }


def _exclusion(study: Study, population: Population[Any]) -> Exclusion:
    spec, track = study.simulation, study.track("means")
    assert track
    first = next(iter(spec.model.species[population.species]))
    time, own, resident, total = (
        study.thinned(track, key, SERIES_POINTS)
        for key in ("time", population.name, first, population.species)
    )
    alive = total > 0
    shares = np.divide(own, total, out=np.full(len(time), np.nan), where=alive)

    def final_share() -> float:
        if not alive.any():
            raise Undefined("the species is absent")
        return float(shares[alive][-1])

    measured = _attempted(
        {
            "final_share": final_share,
            "half_time": lambda: _half_time(time[alive], shares[alive]),
            "rate": lambda: exclusion_rate(time, own, resident),
            "invasion_exponent": lambda: _invasion_exponent(study, population),
        }
    )
    warnings = ["the whole species died out; this is its last share"] * bool(alive[0] > alive[-1])
    why = "there is no formula for this kind of model"
    predicted: dict[str, Any] = {"undefined": dict.fromkeys(("lambda", "predicted_half_time"), why)}
    if spec.model.kind in movement.KINDS:
        contest = Contest(study, population)
        pair = own[0] + resident[0]
        predicted = _predicted(contest, time, own[0] / pair if pair else 0.0)
        if "predicted_share" in predicted and pair < total[0] * (1 - 1e-9):
            del predicted["predicted_share"]
            predicted["predicted_half_time"] = None
            predicted["undefined"]["predicted_half_time"] = "the formula is for two types"
        if contest.lacks_waves:
            warnings.append(
                "the domain holds under half a wavelength, but the formulas assume many"
            )
        if spec.counted and predicted["lambda"] is not None and not contest.grow_alike:
            warnings.append("the types differ in their rules, but the formulas count movement only")
    remarks = {"undefined": measured["undefined"] | predicted["undefined"], "warnings": warnings}
    return Exclusion.model_validate(
        measured | predicted | remarks | {"time": time, "share": shares}
    )


@measurement("exclusion", Coverage(None))
def measure_exclusion(study: Study) -> dict[str, Exclusion] | None:
    later = [p for p in study.simulation.model.populations if not p.first]
    return {population.name: _exclusion(study, population) for population in later} or None
