"""The cycle at each probe: its period, its range, and each species' lag behind the first."""

import numpy as np

from spatialeco.analysis.abundance.means import first_frame
from spatialeco.analysis.measurement import FRAMES_ALONE, measurement
from spatialeco.analysis.study import Study
from spatialeco.numerics import Undefined
from spatialeco.spec.traits import TraitAnalysis
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Array, Findings, reasons_for

_MOST_FRAMES = 200_000  # of a longer record, the end is used
_FEWEST_PEAKS, _FEWEST_SAMPLES = 3, 8
_STEADY = 1e-7  # a range below this share of the density is not a cycle


class ProbeCycle(Findings):
    """One species at one probe, once transients are over."""

    at: list[float] | list[str]  # its position, or the name of its patch
    period: float | None
    lag: float | None  # from a peak of the first species to this one's next
    peaks: int
    min: float
    max: float
    mean: float  # over whole periods, if it has any


def peak_times(time: Array, series: Array) -> tuple[Array, Array]:
    """The time and height of the top of each rise, from a parabola through three samples.

    A rise runs from the lower 40% of the range to the upper 40% and back, so wiggles add none.
    """
    level = (series - series.min()) / np.ptp(series)
    clear = np.flatnonzero(abs(level - 0.5) > 0.1)
    changes = np.diff((level[clear] > 0.5).astype(int))
    ups, downs = clear[1:][changes > 0], clear[1:][changes < 0]
    downs = downs[downs > ups[0]] if ups.size else downs[:0]
    tops = np.array([a + series[a:b].argmax() for a, b in zip(ups, downs, strict=False)], int)
    before, after = time[tops] - time[tops - 1], time[tops + 1] - time[tops]
    rise = (series[tops] - series[tops - 1]) / before
    curvature = ((series[tops + 1] - series[tops]) / after - rise) / (before + after)
    shift = -(rise + curvature * before) / (2 * curvature)
    return time[tops] + shift, series[tops] - curvature * shift**2


def _lag(leading: Array, following: Array, period: float) -> float | None:
    """The mean on a circle, so that a lag near 0 is not confused with one near the period."""
    latest = np.searchsorted(leading, following, side="right") - 1
    delays = (following - leading[latest])[latest >= 0]
    turn = np.exp(2j * np.pi * delays / period).mean() if delays.size else 0j
    return float(np.angle(turn) / (2 * np.pi) % 1 * period) if abs(turn) > 0.9 else None


def _peaks(
    time: Array, series: Array, setting: str, predicted: float | None
) -> tuple[Array, Array]:
    """`peak_times`, or `Undefined` if they would not give a period."""
    if np.ptp(series) <= _STEADY * abs(series).max():
        raise Undefined("the density is steady here")
    peaks, heights = peak_times(time, series)
    shortest = min(np.diff(peaks).mean() if len(peaks) > 1 else np.inf, predicted or np.inf)
    if shortest < _FEWEST_SAMPLES * (time[1] - time[0]):
        raise Undefined(f"a period holds under {_FEWEST_SAMPLES} samples; set a smaller {setting}")
    if len(peaks) < _FEWEST_PEAKS:
        raise Undefined(f"there are under {_FEWEST_PEAKS} peaks after t = {time[0]:g}")
    return peaks, heights


def _mean_between(time: Array, series: Array, start: float, end: float) -> float:
    times = np.concatenate([[start], time[(time > start) & (time < end)], [end]])
    return float(np.trapezoid(np.interp(times, time, series), times) / (end - start))


def _predicted_period(study: Study) -> float | None:
    if "floquet" not in study.theory:  # so that its module is not imported for nothing
        return None
    from spatialeco.theory.patterns.floquet import Floquet

    floquet = study.found("theory.floquet", Floquet)
    return floquet.period if floquet else None


def _at_probe(study: Study, track: Track, site: tuple[int, ...]) -> dict[str, ProbeCycle]:
    spec, time = study.simulation, track.read("time")
    setting = f"record.{'probes' if site else 'means'}.every"
    predicted = _predicted_period(study)
    leading, cycles = None, {}
    for index, label in enumerate(spec.model.species):
        series = study.total(track, label, slice(None), *site)
        period, lag, peaks, mean = None, None, np.empty(0), float(series.mean())
        undefined: dict[str, str] = {}
        warnings = []
        with reasons_for(undefined, "period", "lag"):
            peaks, heights = _peaks(time, series, setting, predicted)
            period = float(np.diff(peaks).mean())
            mean = _mean_between(time, series, peaks[0], peaks[-1])
            if (scatter := np.diff(peaks).std() / period) > 0.05:
                warnings.append(f"the peaks are irregular: their spacing varies by {scatter:.0%}")
            elif abs(heights[-1] - heights[0]) > 0.05 * np.ptp(series):
                warnings.append("the peaks are still changing in height, so this is no limit cycle")
            leading = leading if index else peaks
            if leading is not None and abs(np.diff(leading).mean() / period - 1) < 0.05:
                lag = _lag(leading, peaks, period) if index else 0.0
            if lag is None:
                undefined["lag"] = "its peaks keep no fixed place in the first species' cycle"
        cycles[label] = ProbeCycle(
            at=[track.axis(axis)[site] for axis in reversed(study.model.domain.dimensions())],
            period=period,
            lag=lag,
            peaks=len(peaks),
            min=series.min(),
            max=series.max(),
            mean=mean,
            undefined=undefined,
            warnings=tuple(warnings),
            predicted_by={"period": "theory.floquet.period"} if predicted and period else {},
        )
    return cycles


def _applies(study: Study) -> bool:
    """A trait axis brings cycles with it, if they were recorded."""
    analysis = study.spec.analysis
    recorded = study.track("probes") or not study.model.domain.shape
    return isinstance(analysis, TraitAnalysis) and bool(
        analysis.cycles or (analysis.traits and recorded)
    )


def late_record(study: Study) -> Track:
    """The probes, or a well-mixed model's means, once transients are over."""
    if (track := study.track("probes" if study.model.domain.shape else "means")) is None:
        raise Undefined("cycles are measured at probes; set record.probes")
    analysis = study.spec.analysis
    options = analysis.cycles if isinstance(analysis, TraitAnalysis) else None
    reached = float(track.read("time", -1))
    after = reached / 2 if options is None or options.after is None else options.after
    first = first_frame(track, after)
    if track.frames - first < 3:
        raise Undefined(f"there are under 3 samples after t = {after:g}")
    return track.last(min(track.frames - first, _MOST_FRAMES))


@measurement("cycles", FRAMES_ALONE, _applies)
def measure_cycles(study: Study) -> dict[str, list[ProbeCycle]]:
    """For each species, one entry for each probe."""
    track = late_record(study)
    probes = [_at_probe(study, track, site) for site in np.ndindex(track.shape(track.channels[0]))]
    return {label: [probe[label] for probe in probes] for label in study.simulation.model.species}
