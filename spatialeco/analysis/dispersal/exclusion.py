"""How fast each later type replaces its species' first type, beside the rate that waves predict."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from spatialeco import formula
from spatialeco.analysis.dispersal.estimators import Array
from spatialeco.analysis.dispersal.waves import Wave
from spatialeco.analysis.statistics import first_crossing, slope
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.model import Population
from spatialeco.theory.findings import Findings, Undefined

_FIT_FROM, _FIT_TO = 0.1, 0.9


class Exclusion(Findings):
    final_share: float | None = None
    half_time: float | None = None
    rate: float | None = None
    predicted: float | None = Field(None, alias="lambda")
    lambda_kind: Literal["rate", "multiplier"] = "rate"
    invasion_exponent: float | None = None


def diffusion_lambda(mean: float, amplitude: float, wavenumber: float, difference: float) -> float:
    """k^2 dD (m/sqrt(m^2 - A^2) - 1): Savill and Hogeweg (1999), eq. 30."""
    if not 0 <= amplitude < mean:
        raise Undefined("the formula needs troughs above 0, with an amplitude below the mean")
    return wavenumber**2 * difference * (mean / math.sqrt(mean**2 - amplitude**2) - 1)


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


def _lambda(study: Study, population: Population[Any]) -> float:
    spec = study.spec
    wave: Wave | None = study.measured.get("waves", {}).get(population.species)
    if not isinstance(spec, PdeSpec):
        raise Undefined("there is no formula for this kind of model")
    if wave is None or wave.amplitude is None or wave.wavenumber is None:
        raise Undefined(f"no wave of '{population.species}' was measured")
    resident = next(p for p in spec.model.residents if p.species == population.species)
    difference = spec.model.diffusion(population) - spec.model.diffusion(resident)
    if not spec.model.constants().keys() >= set(formula.names(difference)):
        raise Undefined("the formula needs constant diffusion")
    value = float(formula.evaluate(difference, spec.model.constants()))
    return diffusion_lambda(wave.mean, wave.amplitude, wave.wavenumber, value)


def _invasion_exponent(study: Study, population: Population[Any]) -> float:
    if (track := study.track("invasion")) is None:
        raise Undefined("it is computed only with analysis.invasion: {}")
    time, growth = (track.thinned(key, SERIES_POINTS) for key in ("time", population.name))
    late = time >= time[-1] / 5
    if late.sum() < 3 or not np.isfinite(growth).all():
        raise Undefined("the record is too short, or the first type is absent")
    return slope(time[late], growth[late])


def _exclusion(study: Study, population: Population[Any]) -> Exclusion:
    track = study.track("means")
    assert track
    first = next(iter(study.simulation.model.species[population.species]))
    time, own, resident, total = (
        study.thinned(track, key, SERIES_POINTS)
        for key in ("time", population.name, first, population.species)
    )
    alive = total > 0
    shares = own[alive] / total[alive]

    def final_share() -> float:
        if not alive.any():
            raise Undefined("the species is absent")
        return float(shares[-1])

    def half_time() -> float:
        if (reached := first_crossing(time[alive], shares, 0.5)) is None:
            raise Undefined("its share never reaches one half")
        return reached

    values, undefined = {}, {}
    for key, compute in {
        "final_share": final_share,
        "half_time": half_time,
        "rate": lambda: exclusion_rate(time, own, resident),
        "lambda": lambda: _lambda(study, population),
        "invasion_exponent": lambda: _invasion_exponent(study, population),
    }.items():
        try:
            values[key] = compute()
        except Undefined as why:
            undefined[key] = str(why)
    died = ("the whole species died out; this is its last share",) * bool(
        alive[0] and not alive[-1]
    )
    predicted_by = {"rate": f"exclusion.{population.name}.lambda"}
    return Exclusion.model_validate(
        values | {"undefined": undefined, "warnings": died, "predicted_by": predicted_by}
    )


def measure_exclusion(study: Study) -> dict[str, Exclusion] | None:
    later = [p for p in study.simulation.model.populations if not p.first]
    return {population.name: _exclusion(study, population) for population in later} or None
