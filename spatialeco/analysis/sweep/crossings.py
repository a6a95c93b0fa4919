"""Where a quantity crosses a level along one varied value: a break-even cost, a threshold."""

import itertools
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from spatialeco.analysis.sweep.survey import Replicates, Survey, grouped
from spatialeco.numerics import fits
from spatialeco.spec.points import Point, picks, position
from spatialeco.spec.sweep import Crossing
from spatialeco.spec.values import Expression, Quantity


class PointMean(NamedTuple):
    """A quantity's mean at one point of a line through the sweep."""

    x: float
    height: float  # the mean above the level
    error: float | None


@dataclass(frozen=True)
class Passage:
    """The crossing along one line of the grid."""

    values: Point = field(default_factory=dict)  # of the other varied paths
    value: float | None = None
    standard_error: float | None = None
    direction: str | None = None  # rising or falling
    slope: float | None = None
    between: list[float] | None = None  # the points from which it was found
    all: list[float] = field(default_factory=list)  # every crossing, of which `value` is the first
    level: float | None = None  # at the crossing, since it may be a formula of varied parameters
    problem: str | None = None  # why there is no value
    warnings: tuple[str, ...] = ()


def _direction(slope: float) -> str:
    return "rising" if slope > 0 else "falling"


def _joined(left: PointMean, right: PointMean) -> Passage:
    """The zero of the line through two samples. Its error is propagated to first order."""
    slope = (right.height - left.height) / (right.x - left.x)
    part = left.height / (left.height - right.height)
    error = None
    if left.error is not None and right.error is not None:
        error = math.hypot((1 - part) * left.error, part * right.error) / abs(slope)
    value = left.x + part * (right.x - left.x)
    return Passage({}, value, error, _direction(slope), slope, [left.x, right.x])


def interpolated(samples: list[PointMean]) -> Passage:
    """Where the line from sample to sample passes through zero, or leaves or joins it."""
    zeros: dict[float, Passage] = {}
    for left, right in itertools.pairwise(samples):
        if np.sign(left.height) != np.sign(right.height):
            passage = _joined(left, right)
            zeros.setdefault(right.x if right.height == 0 else float(passage.value or 0), passage)
    if not zeros:
        side = {1: "above", 0: "at", -1: "below"}[int(np.sign(samples[0].height))]
        span = f"from {samples[0].x:g} to {samples[-1].x:g}"
        return Passage(problem=f"it stays {side} the level {span}; widen the sweep")
    first, warnings = next(iter(zeros.values())), []
    if len(zeros) > 1:
        warnings.append(f"it crosses the level {len(zeros)} times; the value is the first")
    if any(a.height == b.height == 0 for a, b in itertools.pairwise(samples)):
        assert first.between
        warnings.append(
            "it stays exactly at the level over several points, so the value is known only to lie "
            f"from {first.between[0]:g} to {first.between[1]:g}"
        )
        first = replace(first, standard_error=None)
    return replace(first, value=next(iter(zeros)), all=list(zeros), warnings=tuple(warnings))


def fitted(samples: list[PointMean]) -> Passage:
    """The zero of the least-squares line.

    Its error is the larger of two: from the scatter about the line, and from the replicates.
    """
    x, height = np.array([(sample.x, sample.height) for sample in samples]).T
    centred, slope = x - x.mean(), fits.slope(x, height - height[0])  # exactly 0 if it is level
    if slope == 0:
        return Passage(problem="the fitted line is level")
    value = float(x.mean() - height.mean() / slope)
    weights = 1 / len(x) + (value - x.mean()) * centred / (centred @ centred)
    errors = []
    if len(x) > 2:
        scatter = math.hypot(*(height - slope * (x - value))) / math.sqrt(len(x) - 2)
        errors.append(scatter * math.hypot(*weights))
    if all(sample.error is not None for sample in samples):
        errors.append(math.hypot(*(weights * [sample.error for sample in samples])))
    span = [float(x[0]), float(x[-1])]
    beyond = f"the fitted line is extrapolated beyond the points, {span[0]:g} to {span[1]:g}"
    error = max(errors) / abs(slope) if errors else None
    warnings = (beyond,) * (not span[0] <= value <= span[1])
    if (np.diff(height) == 0).any():
        warnings += ("it is flat over some points, which biases the line; drop them with 'where'",)
    return Passage({}, value, error, _direction(slope), slope, span, [value], warnings=warnings)


def level_at(survey: Survey, crossing: Crossing, point: Point) -> float:
    """A level that is a formula of parameters follows their values."""
    if not isinstance(crossing.level, Quantity):
        return crossing.level
    return float(Quantity.of(Expression.read(crossing.level.source), survey.parameters(point)))


def _along(survey: Survey, crossing: Crossing, path: str, line: list[Replicates]) -> Passage:
    samples, problems, levels = [], [], {}
    for replicates in line:
        estimate = replicates.estimate(crossing.quantity)
        if estimate.count < len(replicates.runs):
            reasons = replicates.values(crossing.quantity)[1]
            problems.append(reasons[0] if reasons else "it is not a number")
        if estimate.mean is not None:
            try:
                level = level_at(survey, crossing, replicates.point)
            except ValueError as error:
                return Passage(problem=f"the level {error}")
            x = float(position(replicates.point[path]) or 0)
            levels[x] = level
            samples.append(PointMean(x, estimate.mean - level, estimate.standard_error))
    samples.sort(key=lambda sample: sample.x)
    if len({sample.x for sample in samples}) < len(samples):
        return Passage(problem=f"several points have the same {path}")
    if len(samples) < 2:
        why = f" ({problems[0]})" if problems else ""
        return Passage(problem=f"{crossing.quantity} has a value at fewer than two points{why}")
    passage = (fitted if crossing.fit == "line" else interpolated)(samples)
    at = samples[0].x if passage.value is None else passage.value
    level = float(np.interp(at, sorted(levels), [levels[x] for x in sorted(levels)]))
    passage = replace(passage, level=level)
    if problems:
        gaps = f"runs without a value were left out at {len(problems)} points ({problems[0]})"
        passage = replace(passage, warnings=(*passage.warnings, gaps))
    return passage


def passages(survey: Survey, crossing: Crossing) -> list[Passage]:
    """One for each combination of the other varied values."""
    path = crossing.path(survey.sweep)
    chosen = [each for each in survey.points if picks(crossing.where, each.point)]
    lines = [
        replace(_along(survey, crossing, path, line), values=held)
        for held, line in grouped(chosen, survey.sweep.axis_of(path).paths)
    ]
    return lines or [Passage(problem="'where' picks no point")]


def measured(passage: Passage) -> dict[str, object]:
    """A passage as the summary has it."""
    return {k: v for k, v in vars(passage).items() if k not in ("problem", "warnings")}
