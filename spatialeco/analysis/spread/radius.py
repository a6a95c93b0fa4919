"""The radial speed of a range: the slope of  radius = sqrt(area/pi)  against time.

A population that spreads evenly from a point has a radius that comes to grow at a constant speed
(Skellam 1951). That ends when it reaches a side or fills its habitat, so the fit stops there.
"""

from dataclasses import dataclass

import numpy as np

from spatialeco.analysis.spread.history import RangeHistory
from spatialeco.domain import Grid
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.fits import slope
from spatialeco.spec.spread import SpreadOptions

_FEWEST_FRAMES = 3
_EARLY = 0.4  # a range that meets a side below this share of its radius has most growth to come
_FULL = 0.8  # of the radius at which a range stalls; it may feel the limit from there on
_STALLED = 0.25  # of the average speed, in the last tenth of the run
_UNSTEADY = 1.5  # the ratio of the speeds in the two halves of the fit
_BLUR = 2  # cells, by which a radius may be off


@dataclass(frozen=True)
class RadialFit:
    """A straight line through some frames of the radius."""

    speed: float
    frames: Flags
    warnings: tuple[str, ...]


def _first_sides(history: RangeHistory) -> Flags:
    """The sides at which the range begins, by axis and end."""
    return np.asarray(history.at_sides[np.argmax(history.cells > 0)])


def radii(grid: Grid, history: RangeHistory) -> Floats:
    """Of the disc with the range's area; on a line, the length that each free end has covered."""
    size = history.cells * grid.cell_size
    if len(grid.axes) == 2:
        return np.sqrt(size / np.pi)
    return size / (1 if _first_sides(history).sum() == 1 else 2)


def _hemmed_in(grid: Grid, history: RangeHistory) -> Flags:
    """As `at_sides`, for those that distort the radius: on a line, not one that it began at."""
    allowed = _first_sides(history) & (len(grid.axes) == 1)
    return history.at_sides & ~allowed


def _last_free_frame(grid: Grid, history: RangeHistory, radius: Floats) -> int:
    """The last frame before the range feels a side, or the end of its room."""
    first, last, widest = int(np.argmax(radius > 0)), len(radius) - 1, radius.max()
    if widest <= radius[first]:
        return last
    met = np.flatnonzero(_hemmed_in(grid, history).any(axis=(1, 2)))
    ends = [last]
    if met.size and met[0] > first and radius[met[0]] >= _EARLY * widest:
        ends.append(int(met[0]) - 1)
    record, recent = np.maximum.accumulate(radius), max((last - first) // 10, 1)
    average = (widest - radius[first]) / (last - first)
    if record[last] - record[last - recent] < _STALLED * average * recent:
        ends.append(int(np.argmax(radius >= radius[first] + _FULL * (widest - radius[first]))))
    return min(ends)


def _doubts(grid: Grid, history: RangeHistory, radius: Floats, frames: Flags) -> list[str]:
    """Coasts and maps are expected to slow a range down unevenly, so they raise none."""
    times, doubts = history.times[frames], []
    uniform = grid.habitat is None and len(grid.places()) == len(grid.axes)
    if (_hemmed_in(grid, history)[frames] & history.cut_off).any() and np.ptp(radius[frames]):
        doubts.append(
            "the range lies against a side of the grid, which holds back its area and "
            "radial_speed; give it more room, or for a straight front use analysis.front"
        )
    elif uniform and len(times) >= 4 * _FEWEST_FRAMES:
        halves = zip(np.array_split(times, 2), np.array_split(radius[frames], 2), strict=True)
        early, late = (slope(*half) for half in halves)
        clear = abs(late - early) * np.ptp(times) / 2 > _BLUR * max(grid.spacing)
        if clear and (early * late <= 0 or not 1 / _UNSTEADY < late / early < _UNSTEADY):
            doubts.append(
                f"the radius changes at {early:.3g} and then at {late:.3g}, so radial_speed is "
                "only an average; analysis.spread.from and .to choose its times"
            )
    return doubts


def fit_radius(grid: Grid, history: RangeHistory, options: SpreadOptions) -> RadialFit:
    """By default over the second half of the range's free growth. Raises `Undefined`."""
    times, radius = history.times, radii(grid, history)
    if not radius.any():
        raise Undefined("no cell ever reaches the level")
    end = times[_last_free_frame(grid, history, radius)] if options.to is None else options.to
    if options.to is None and options.from_ is not None and options.from_ >= end:
        end = times[-1]
    slack = 1e-12 * end
    frames = (times <= end + slack) & (radius > 0)  # a release may sink below the level for a time
    start = options.from_
    if start is None:
        start = float(np.median(times[frames])) if frames.any() else 0.0
    frames &= times >= start - slack
    if frames.sum() < _FEWEST_FRAMES:
        raise Undefined(
            f"under {_FEWEST_FRAMES} frames show the range from t = {start:g} to {end:g}; set a "
            "smaller record.fields.every, or other times with analysis.spread.from and .to"
        )
    speed = slope(times[frames], radius[frames]) if np.ptp(radius[frames]) else 0.0
    return RadialFit(speed, frames, tuple(_doubts(grid, history, radius, frames)))
