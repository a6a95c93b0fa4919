"""The chance of extinction against time, and quantiles of the means, over a sweep's replicates.

The chance by time t is the share k/n of runs that have lost the population by then. Its interval
is that of Clopper and Pearson (1934), which covers the true chance at least as often as it says.

A run that stopped early has no known fate after that. It is not left out, nor censored as in the
Kaplan-Meier estimate: both assume that stopping says nothing of the fate, whereas a run that fails
at a limit on numbers is one that thrives. It counts as a survivor in the chance and the lower end,
and as lost in the upper end, so that the interval holds whatever became of it.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spatialeco.analysis.persistence.extinction import has_individuals
from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.fates import NEEDS_A_LEVEL, Fate, FateReader
from spatialeco.analysis.sweep.survey import Replicates, Run, Survey, grouped
from spatialeco.numerics import Array, Floats, Undefined
from spatialeco.spec import InputError, Mistake, SimulationSpec
from spatialeco.spec.points import Point, canonical, point_text
from spatialeco.spec.risk import RiskOptions
from spatialeco.spec.values import Expression, Quantity
from spatialeco.store.folders import refuse_link
from spatialeco.store.reader import Result

_BEGUN = ("complete", "failed", "unfinished", "interrupted", "running")  # statuses of runs
_FRAMES = (10, 2000)  # the range of the number of times in a curve
_ROWS = 5e5  # of all curves together, unless that leaves too few times
_VALUES = 2e7  # held at once, for the quantiles of one point
_FEWEST_FRAMES = 100  # to see a dip below a threshold


def clopper_pearson(fewest: Array, most: Array, runs: int, confidence: float) -> list[Floats]:
    """The ends of the interval of a chance, if from `fewest` to `most` of `runs` had the event."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    counts, which = np.unique([fewest, runs - most], return_inverse=True)
    ends = np.where(counts > 0, betaincinv(np.maximum(counts, 1), runs - counts + 1, tail), 0)
    low, complement = ends[which].reshape(2, -1)
    return [low, 1 - complement]


@dataclass(frozen=True)
class Losses:
    """When one population was lost, in the replicates of one point."""

    level: float
    runs: int
    times: Floats  # in ascending order
    stops: Floats  # when the runs that had not lost it stopped early, likewise
    confidence: float

    def by(self, times: Floats) -> dict[str, Array]:
        """The numbers `extinct` and `unknown` by each time, the `chance`, its `low` and `high`."""
        late = times * (1 + 1e-12)
        extinct = np.searchsorted(self.times, late, side="right")
        unknown = np.searchsorted(self.stops, times * (1 - 1e-12), side="left")
        low, high = clopper_pearson(extinct, extinct + unknown, self.runs, self.confidence)
        counts = {"extinct": extinct, "unknown": unknown}
        return {"chance": extinct / self.runs, "low": low, "high": high} | counts


@dataclass(frozen=True)
class Outlook:
    """One population over the replicates of one point."""

    point: Point  # without the seed, if that is what varies
    label: str
    times: Floats
    quantiles: tuple[float, ...]
    bands: Floats  # (quantile, time) of the mean; NaN from the first failure on
    losses: Losses | Undefined
    warnings: tuple[str, ...]


def options_of(survey: Survey) -> RiskOptions:
    """The spec's `analysis.risk`, or the defaults."""
    return survey.spec.analysis.risk or RiskOptions()


def _level(survey: Survey, label: str, point: Point) -> float:
    level = options_of(survey).level_of(label)
    if not isinstance(level, Quantity):
        return level
    try:
        return max(float(Quantity.of(Expression.read(level.source), survey.parameters(point))), 0)
    except ValueError as error:
        raise Mistake(("analysis", "risk", "level"), f"at {point_text(point)}, {error}") from None


def _losses(
    reader: FateReader, label: str, fates: Sequence[Fate], confidence: float
) -> Losses | Undefined:
    if why := next((fate.lost for fate in fates if isinstance(fate.lost, Undefined)), None):
        return why
    lost, until = np.array([fate[1:] for fate in fates], dtype=float).T
    level, gone = reader.levels[label], np.isfinite(lost)
    if not (level or gone.any() or has_individuals(reader.study)):
        return Undefined(NEEDS_A_LEVEL)
    stops = until[~gone & (until < reader.times[-1] * (1 - 1e-12))]
    return Losses(level, len(fates), np.sort(lost[gone]), np.sort(stops), confidence)


def _bands(
    times: Floats, runs: Sequence[Run], fates: Sequence[Fate], quantiles: Sequence[float]
) -> Floats:
    """Runs that are merely unfinished are left out. After a failure the rest would be biased."""
    ended = ("complete", "failed")
    series = [f.means for run, f in zip(runs, fates, strict=True) if run["run"]["status"] in ended]
    bands, frames = np.full((len(quantiles), len(times)), np.nan), min(map(len, series), default=0)
    if frames:
        bands[:, :frames] = np.quantile([means[:frames] for means in series], quantiles, axis=0)
    return bands


def _warnings(reader: FateReader, losses: Losses | Undefined) -> Iterator[str]:
    if isinstance(losses, Undefined):
        return
    if len(losses.stops):
        yield (
            f"{len(losses.stops)} of {losses.runs} runs stopped early with the population still "
            "there; the chance counts them as survivors, and its interval allows for either fate"
        )
    if losses.level and len(losses.times) and losses.times[0] == 0:
        yield "it starts at or below the level, and so counts as lost; lower analysis.risk.level"
    schedule, discrete = reader.schedule, reader.study.simulation.discrete
    if losses.level and (schedule.every > 1 if discrete else schedule.frames <= _FEWEST_FRAMES):
        yield (
            "a dip to the level between two recorded means is missed, so the chance may be too "
            "low; set a smaller record.means.every"
        )


def _of_point(
    survey: Survey, folder: Path, point: Point, group: Sequence[Replicates], points: int
) -> Iterator[Outlook]:
    options, reader = options_of(survey), None
    runs = [run for each in group for run in each.runs if run["run"]["status"] in _BEGUN]
    found: list[dict[str, Fate] | None] = []
    with survey.spec.located(), ExitStack() as first:
        for run in runs:
            try:
                path = refuse_link(folder / run["file"], "put the file itself there")
                if reader is None:
                    result = first.enter_context(Result(path))
                    study = Study(result, result.spec)
                    labels = study.simulation.model.densities
                    frames = min(_ROWS / points, _VALUES / len(runs)) / len(labels)
                    levels = {label: _level(survey, label, point) for label in labels}
                    reader = FateReader(study, levels, int(np.clip(frames, *_FRAMES)))
                    found.append(reader.read(result, run))
                else:
                    with Result(path) as result:
                        found.append(reader.read(result, run))
            except InputError:
                found.append(None)
    if reader is None:
        return
    for label in reader.levels:
        fates = [(each or reader.unknown())[label] for each in found]
        losses = _losses(reader, label, fates, options.confidence)
        bands = _bands(reader.times, runs, fates, options.quantiles)
        warnings = tuple(_warnings(reader, losses))
        yield Outlook(point, label, reader.times, options.quantiles, bands, losses, warnings)


def outlooks(survey: Survey, folder: Path) -> list[Outlook]:
    """For each point and population of the sweep in `folder`, if it has replicates.

    Points that differ only in a varied `seed` are replicates of one another.
    """
    if not isinstance(survey.spec, SimulationSpec) or not survey.spec.simulates:
        return []
    groups = grouped(survey.points, ["seed"])
    return [
        outlook
        for point, group in groups
        if sum(len(each.runs) for each in group) > 1
        for outlook in _of_point(survey, folder, point, group, len(groups))
    ]


def _listed(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _risk(losses: Losses, times: Floats, end: float) -> tuple[Summary, dict[str, str]]:
    """The summary's part, and why a key of it is null."""
    final = {key: values.item() for key, values in losses.by(np.array([end])).items()}
    error = math.sqrt(final["chance"] * (1 - final["chance"]) / max(losses.runs - 1, 1))
    half, undefined, median = math.ceil(losses.runs / 2), {}, None
    if len(losses.times) < half:
        undefined["median_time"] = "it was lost in under half of the runs"
    else:
        median = float(losses.times[half - 1])
    by_time = losses.by(times)
    curve = {key: by_time[key].tolist() for key in ("chance", "low", "high")}
    about = {"level": float(losses.level), "runs": losses.runs, "confidence": losses.confidence}
    rest = {"standard_error": error, "median_time": median}
    return final | rest | about | {"by_time": {"time": times.tolist()} | curve}, undefined


def pooled_summaries(survey: Survey, found: Sequence[Outlook]) -> dict[str, Summary]:
    """`risk`, `bands`, `undefined` and `warnings`, by the canonical text of each point."""
    asked, summaries = options_of(survey).times, dict[str, Summary]()
    for each in found:
        blank: Summary = {"risk": {}, "bands": {}, "undefined": {}, "warnings": []}
        summary, path = summaries.setdefault(canonical(each.point), blank), f"risk.{each.label}"
        end = float(each.times[-1])
        times = np.array([t for t in asked if t <= end] if asked else end * np.arange(11) / 10)
        frames = list(dict.fromkeys(int(abs(each.times - time).argmin()) for time in times))
        summary["bands"][each.label] = {
            "time": each.times[frames].tolist(),
            "quantiles": list(each.quantiles),
            "values": [_listed(band[frames]) for band in each.bands],
        }
        summary["warnings"] += [f"{path}: {text}" for text in each.warnings]
        if asked and max(asked) > end:
            summary["warnings"].append("analysis.risk.times: those after time.end are left out")
        if isinstance(each.losses, Undefined):
            summary["risk"][each.label], summary["undefined"][path] = None, str(each.losses)
        else:
            summary["risk"][each.label], undefined = _risk(each.losses, times, end)
            summary["undefined"] |= {f"{path}.{key}": why for key, why in undefined.items()}
    return summaries
