"""Estimates with errors from series that are correlated in time."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from spatialeco.analysis.statistics import FEWEST_SAMPLES, average
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.numerics import Array
from spatialeco.numerics.fits import slope
from spatialeco.spec.analysis import Period
from spatialeco.spec.kinds import is_automaton
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Findings

if TYPE_CHECKING:
    from spatialeco.spec.kinds.automaton import AutomatonSpec

TOO_FEW = f"under {FEWEST_SAMPLES} samples; record more often"


class TimeAverage(Findings):
    """An average over time, with an error that allows for correlation."""

    average: float
    standard_error: float | None

    @classmethod
    def of(cls, series: Array) -> Self:
        """The average of a series."""
        mean = average(series)
        why = {"standard_error": TOO_FEW} if mean.standard_error is None else {}
        return cls(average=mean.mean, standard_error=mean.standard_error, undefined=why)

    @classmethod
    def ratio(cls, above: Array, below: Array) -> Self:
        """The ratio of the two averages. Its error is that of the ratio's linear part."""
        value = above.mean() / below.mean()
        return cls.of(value + (above - value * below) / below.mean())


@dataclass(frozen=True)
class FittedSlope:
    """The slope of a series."""

    slope: float
    standard_error: float | None

    @property
    def undefined(self) -> dict[str, str]:
        """Why the error has no value, if it has none."""
        return {"standard_error": TOO_FEW} if self.standard_error is None else {}


def trend(x: Array, y: Array) -> FittedSlope:
    """The least-squares slope of a series that wanders, as a count or a front does.

    Its residuals are far from independent. But the slope is a weighted sum of the series' steps,
    whose correlation is short, so the error is taken from those.
    """
    fitted, centred = slope(x, y), x - x.mean()
    weights = centred[::-1].cumsum()[::-1][1:] / (centred @ centred)
    steps = np.diff(y) - fitted * np.diff(x)
    return FittedSlope(fitted, average(len(steps) * weights * steps).standard_error)


def automaton(study: Study) -> "AutomatonSpec":
    """The spec of a study that is known to be of an automaton."""
    assert is_automaton(study.spec)
    return study.spec


def recorded(study: Study, name: str) -> tuple[Track, Array]:
    """A track that every automaton has, and the times of its `thinned` series."""
    track = study.track(name)
    assert track
    return track, track.thinned("time", SERIES_POINTS)


def within(time: Array, period: Period | None, share: float = 0.5) -> Array:
    """Which times are in a period. It ends with the run, and starts at `share` of its end."""
    last = min(period.to, time[-1]) if period and period.to else time[-1]
    first = period.from_ if period and period.from_ is not None else share * last
    return (time >= first * (1 - 1e-12)) & (time <= last * (1 + 1e-12))
