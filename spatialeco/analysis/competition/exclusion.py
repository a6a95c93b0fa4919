"""How fast a later type replaces its species' first type, and how fast it grows while rare."""

import math

import numpy as np

from spatialeco.analysis.persistence.recolonisation import survivors
from spatialeco.analysis.statistics import first_crossing
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.numerics import Undefined
from spatialeco.numerics.fits import slope
from spatialeco.spec.model import Population, Rules
from spatialeco.theory.findings import Array, Findings, reasons_for

_FIT_FROM, _FIT_TO = 0.1, 0.9


class Exclusion(Findings):
    """One later type's share of its species, over all space."""

    final_share: float | None
    half_time: float | None
    rate: float | None
    time: Array
    share: Array  # NaN while the species is absent


def share_of(own: Array, total: Array) -> Array:
    """A type's part of its species' total; NaN where there is none."""
    return own / np.where(total > 0, total, np.nan)


def _fitted(time: Array, own: Array, resident: Array) -> tuple[Array, Array]:
    """Times, and ln(own/resident): from a share of 0.1 to one of 0.9, or else throughout.

    Samples that lack either type are left out, as when a life stage is empty for a generation.
    """
    both = (own > 0) & (resident > 0)
    if not both[np.argmax(own + resident > 0)]:
        raise Undefined("it or the first type is absent at the start")
    if both.sum() < 2:
        raise Undefined("under two samples have both types; set a smaller record.means.every")
    time, odds = time[both], np.log(own[both]) - np.log(resident[both])
    low, high = (math.log(share / (1 - share)) for share in (_FIT_FROM, _FIT_TO))
    reached, passed = np.flatnonzero(odds >= low - 1e-9), np.flatnonzero(odds > high)
    if odds[-1] > odds[0] and reached.size:
        fitted = slice(reached[0], passed[0] + 1 if passed.size else None)
        if len(time[fitted]) >= 2:
            return time[fitted], odds[fitted]
    return time, odds


def exclusion_rate(time: Array, own: Array, resident: Array) -> float:
    """The slope of ln(own/resident), while the share changes most."""
    return slope(*_fitted(time, own, resident))


def rate_drift(study: Study, later: Population[Rules]) -> float | None:
    """How far the rates of the two halves of the fit lie from their middle; None if it is short."""
    keys = ("time", later.name, study.first_type(later).name)
    time, odds = _fitted(*(study.thinned(study.means, key, SERIES_POINTS) for key in keys))
    if (half := (len(time) + 1) // 2) < 3:
        return None
    return abs(slope(time[-half:], odds[-half:]) - slope(time[:half], odds[:half])) / 2


def half_time(time: Array, shares: Array) -> float:
    """When a share first reaches one half."""
    if (reached := first_crossing(time, shares, 0.5)) is None:
        raise Undefined("its share does not reach one half in this run")
    return reached


def invasion_exponent(study: Study, later: Population[Rules]) -> float:
    """The growth rate of a type's share in the second run, which kept it rare."""
    if (track := study.track("invasion")) is None:
        if study.simulation.counted:
            raise Undefined("whole individuals cannot be kept rare")
        raise Undefined("it is computed only by a run with analysis.invasion: {}")
    time, growth = (track.thinned(key, SERIES_POINTS) for key in ("time", later.name))
    late = time >= time[-1] / 5
    if not np.isfinite(growth).all():
        raise Undefined("it or the first type is absent at times, or dies out altogether")
    if late.sum() < 3:
        raise Undefined("the record is too short; set a smaller record.means.every")
    return slope(time[late], growth[late])


def exclusion_of(study: Study, later: Population[Rules]) -> Exclusion:
    """What the recorded means show of a later type, in any model."""
    keys = ("time", later.name, study.first_type(later).name, later.species)
    time, own, resident, total = (study.thinned(study.means, k, SERIES_POINTS) for k in keys)
    present, shares = total > 0, share_of(own, total)
    undefined = {} if present.any() else {"final_share": "the species is absent"}
    halfway = rate = None
    with reasons_for(undefined, "half_time"):
        halfway = half_time(time[present], shares[present])
    with reasons_for(undefined, "rate"):
        rate = exclusion_rate(time, own, resident)
    died = bool(present.any() and not present[-1]) and later.species not in survivors(study)
    return Exclusion(
        final_share=shares[present][-1] if present.any() else None,
        half_time=halfway,
        rate=rate,
        time=time,
        share=shares,
        undefined=undefined,
        warnings=("the whole species died out; this is its last share",) * died,
    )
