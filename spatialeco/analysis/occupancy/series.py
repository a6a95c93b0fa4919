"""What the record of densities shows: decline, decay, and the error of theory."""

import math

import numpy as np

from spatialeco.analysis.absences import presence
from spatialeco.analysis.abundance.means import Mean
from spatialeco.analysis.measurement import FRAMES_ALONE, measurement
from spatialeco.analysis.occupancy.trends import (
    TOO_FEW,
    TimeAverage,
    automaton,
    recorded,
    trend,
    within,
)
from spatialeco.analysis.statistics import FEWEST_SAMPLES
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.numerics import Array
from spatialeco.theory.findings import Findings

_FEWEST_INDIVIDUALS = 30  # below this the logarithm of a count is too noisy, and biased
_DECAY_TIMES = 21
_NOT_EXPONENTIAL = "the decline is not exponential, so its rate depends on analysis.decline"


class Discrepancy(Findings):
    """A measured density beside an approximation's."""

    measured: float
    predicted: float
    error: float  # predicted - measured
    standard_error: float | None


class Decline(Findings):
    """An exponential fitted to a density."""

    growth_rate: float | None = None
    standard_error: float | None = None
    halving_time: float | None = None
    halving_time_error: float | None = None
    fitted: tuple[float, float] | None = None  # the first and the last time used


class Decay(Findings):
    """A power of time fitted to a density."""

    exponent: float | None = None
    standard_error: float | None = None
    fitted: tuple[float, float] | None = None


def _unmeasured(kind: type[Decline] | type[Decay], why: str) -> dict[str, str]:
    return dict.fromkeys(kind.model_fields.keys() - Findings.model_fields.keys(), why)


@measurement("approximations", FRAMES_ALONE, lambda study: bool(study.theory))
def measure_approximations(study: Study) -> dict[str, dict[str, Discrepancy]]:
    """Each approximation's densities beside the averages over the second half of the run."""
    from spatialeco.theory.occupancy.approximations import Approximation

    means = study.each("means", Mean)
    return {
        entry: {
            label: Discrepancy(
                measured=means[label].average,
                predicted=predicted,
                error=predicted - means[label].average,
                standard_error=means[label].standard_error,
                undefined=means[label].undefined,
                predicted_by={"measured": f"theory.{entry}.densities.{label}"},
            )
            for label, predicted in approximation.densities.items()
        }
        for entry in ("mean_field", "pair")
        if (approximation := study.found(f"theory.{entry}", Approximation))
    }


@measurement("empty", FRAMES_ALONE, lambda study: not automaton(study).model.delayed)
def measure_empty(study: Study) -> TimeAverage:
    """The share of the habitat's sites that hold nobody, over the second half of the run."""
    (track, time), domain = recorded(study, "means"), study.model.domain
    series = [track.thinned(label, SERIES_POINTS) for label in automaton(study).model.states[1:]]
    held = np.sum(series, axis=0) * domain.cells / len(domain.sites)
    return TimeAverage.of(np.maximum(1 - held[within(time, None)], 0))


def _bends(time: Array, logs: Array) -> bool:
    """Whether the two halves of a series have clearly different slopes."""
    if len(time) < 2 * FEWEST_SAMPLES + 2:
        return False
    early, late = map(trend, np.array_split(time, 2), np.array_split(logs, 2))
    # The trends' own errors would count a bend as noise. Second differences do not see it.
    noise = np.diff(logs, 2).std() * math.sqrt(2.4 * len(time)) / np.ptp(time)
    return abs(early.slope - late.slope) > max(3 * noise, abs(early.slope + late.slope) / 8)


def _decline(time: Array, counts: Array) -> Decline:
    few = np.flatnonzero(counts < _FEWEST_INDIVIDUALS)
    kept = slice(few[0] if few.size else None)
    time, counts = time[kept], counts[kept]
    if len(time) < 3:
        why = f"under 3 frames of the period have {_FEWEST_INDIVIDUALS} individuals or more"
        return Decline(undefined=_unmeasured(Decline, why))
    fit = trend(time, np.log(counts))
    falling = fit.slope < -2 * (fit.standard_error or 0)
    halving = math.log(2) / -fit.slope if falling else None
    undefined = {}
    if fit.standard_error is None:
        undefined = dict.fromkeys(("standard_error", "halving_time_error"), TOO_FEW)
    if not falling:
        undefined |= dict.fromkeys(
            ("halving_time", "halving_time_error"), "it does not clearly fall"
        )
    return Decline(
        growth_rate=fit.slope,
        standard_error=fit.standard_error,
        halving_time=halving,
        halving_time_error=halving * fit.standard_error / -fit.slope
        if halving and fit.standard_error is not None
        else None,
        fitted=(time[0], time[-1]),
        undefined=undefined,
        warnings=(_NOT_EXPONENTIAL,) if falling and _bends(time, np.log(counts)) else (),
    )


@measurement("decline", FRAMES_ALONE)
def measure_decline(study: Study) -> dict[str, Decline]:
    """The slope of log density. Unasked, it is fitted for the populations that died out.

    By default the period is the second half of the time for which a population is numerous.
    """
    spec, (track, times), declines = automaton(study), recorded(study, "means"), {}
    period = spec.analysis.decline
    for label in spec.model.states[1:]:
        counts = track.thinned(label, SERIES_POINTS) * study.model.domain.cells
        kept, died_out = presence(study, label, counts > 0)
        time, counts = (times[kept], counts[kept]) if kept.any() else (times, counts)
        numerous = np.flatnonzero(counts >= _FEWEST_INDIVIDUALS)
        if period or (died_out and numerous.size):
            last = numerous[-1] + 1 if numerous.size else 1
            used = np.flatnonzero(within(time[:last], period))
            declines[label] = _decline(time[used], counts[used])
    return declines


def _decay(time: Array, density: Array) -> Decay:
    if len(time):
        wanted = np.geomspace(time[0], time[-1], _DECAY_TIMES)
        frames = np.unique(np.interp(wanted, time, np.arange(len(time))).round().astype(int))
        time, density = time[frames], density[frames]
    if len(time) < 3 or not density.all():
        why = "under 3 frames of the period show it" if len(time) < 3 else "it died out by then"
        return Decay(undefined=_unmeasured(Decay, why))
    fit = trend(np.log(time), np.log(density))
    return Decay(
        exponent=-fit.slope,
        standard_error=fit.standard_error,
        fitted=(time[0], time[-1]),
        undefined=fit.undefined,
    )


@measurement("decay", FRAMES_ALONE, lambda study: bool(automaton(study).analysis.decay))
def measure_decay(study: Study) -> dict[str, Decay]:
    """-d log(density)/d log(t), at times evenly spaced in log(t); by default the last decade."""
    spec, (track, time), decays = automaton(study), recorded(study, "means"), {}
    period = within(time, spec.analysis.decay, 0.1) & (time > 0)
    for label in spec.model.states[1:]:
        density = track.thinned(label, SERIES_POINTS)
        used = period & presence(study, label, density > 0).kept
        decays[label] = _decay(time[used], density[used])
    return decays
