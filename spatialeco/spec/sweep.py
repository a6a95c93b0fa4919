"""Many runs from one spec: the values to vary, and what to measure across them."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from spatialeco.formula import suggestion
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.points import ACROSS_RUNS, Point, canonical, position, value_text
from spatialeco.spec.risk import RiskOptions
from spatialeco.spec.section import Section
from spatialeco.spec.values import (
    ANY_CASE,
    ONE_OR_MORE,
    Count,
    Name,
    Number,
    Positive,
    describe,
)

MAX_RUNS = 100_000
_FIXED = ["sweep", "expect", "description", "source", "labels", "units", "format"]
_FIXED += [f"analysis.{key}" for key in ACROSS_RUNS]

Where = Annotated[
    dict[str, Any],
    Field(description="Picks a sweep's points: varied paths, each with a value or min and max."),
]


class Range(Section):
    """Evenly spaced values to vary."""

    start: Number = Field(alias="from", description="The first value.")
    to: Number = Field(description="The last value; with `step`, the limit.")
    count: Count | None = Field(None, description="How many values, with both ends.")
    step: Positive | None = Field(None, description="The gap; on a log scale, the factor.")
    scale: Annotated[Literal["linear", "log"], ANY_CASE] = "linear"

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        if (self.count is None) == (self.step is None):
            raise Mistake((), "give a range either a 'count' or a 'step'")
        if self.scale == "log" and min(self.start, self.to) <= 0:
            raise Mistake("scale", "a log range needs 'from' and 'to' above 0")
        if self.scale == "log" and self.step is not None and self.step <= 1:
            raise Mistake("step", "on a log scale the step is a factor, so it must be above 1")
        if self.count == 1 and self.start != self.to:
            raise Mistake("count", "one value cannot be both ends of the range; give a list")
        return self

    def values(self) -> list[float]:
        """Rounded to 12 digits, so that 0.1 + 0.2 is the 0.3 that a list would have."""
        log = self.scale == "log"
        first, last = (math.log(end) if log else end for end in (self.start, self.to))
        if self.step is None:
            assert self.count
            gaps, gap = self.count - 1.0, (last - first) / max(self.count - 1, 1)
        else:
            gap = math.copysign(math.log(self.step) if log else self.step, last - first)
            gaps = (last - first) / gap + 1e-9
        if not gaps < MAX_RUNS:
            raise Mistake((), f"this range is over a sweep's limit of {MAX_RUNS:,} runs")
        found = [first + index * gap for index in range(int(gaps) + 1)]
        found = [math.exp(x) if log else x * (abs(x) > 1e-9 * abs(gap)) + 0.0 for x in found]
        rounded = [float(f"{value:.12g}") for value in found]
        return [int(x) if x.is_integer() and abs(x) < 1e15 else x for x in rounded]


def _values(written: object, info: ValidationInfo) -> tuple[object, ...]:
    if isinstance(written, dict):
        return tuple(Range.nested(written, info.context).values())
    if not isinstance(written, list | tuple) or not written:
        found = "an empty list" if written == [] else describe(written)
        raise ValueError(
            f"expected a list of values, or a range such as {{from: 0, to: 1, count: 5}}, but "
            f"found {found}"
        )
    try:
        json.dumps(written, allow_nan=False)
    except (ValueError, TypeError):
        raise ValueError("the values must be finite numbers, text, lists or mappings") from None
    return tuple(written)


Values = Annotated[
    tuple[Any, ...],
    PlainValidator(_values, json_schema_input_type=list[Any] | Range),
    PlainSerializer(list),
]


@dataclass(frozen=True)
class SweepAxis:
    """One direction of the grid: a path of `vary`, or all those of `together`."""

    paths: tuple[str, ...]
    steps: tuple[tuple[Any, ...], ...]  # each has a value for every path


class Sweep(Section):
    """The values to vary, and the number of replicates."""

    vary: dict[str, Values] = Field(
        {}, description="Dotted paths, each with a list or a range. Every combination is run."
    )
    together: dict[str, Values] = Field(
        {}, description="One more axis of the grid: paths whose values change in step."
    )
    replicates: Count = Field(1, description="Runs at each point, each with its own seed.")

    @model_validator(mode="after")
    def _a_grid(self) -> Self:
        for group, paths in (("vary", self.vary), ("together", self.together)):
            for path in paths:
                if not all(path.split(".")):
                    raise Mistake((group, path), "write a dotted path, as in model.parameters.a")
                if any(f"{path}.".startswith(f"{fixed}.") for fixed in _FIXED):
                    raise Mistake((group, path), "this does not affect a run, so it cannot vary")
                if group == "together" and path in self.vary:
                    raise Mistake((group, path), "this path is already under 'vary'")
        if len(lengths := {len(values) for values in self.together.values()}) > 1:
            counts = " and ".join(map(str, sorted(lengths)))
            raise Mistake("together", f"the lists must be equally long, but have {counts} values")
        if (runs := self.point_count * self.replicates) > MAX_RUNS:
            raise Mistake((), f"it has {runs:,} runs, over the limit of {MAX_RUNS:,}; split it")
        for axis in self.axes:
            _check_distinct(axis, ("vary", *axis.paths) if axis.paths[0] in self.vary else None)
        if "seed" in self.paths and self.replicates > 1:
            raise Mistake("replicates", "replicates get their own seeds; do not vary 'seed' too")
        return self

    @cached_property
    def axes(self) -> list[SweepAxis]:
        """One for each path of `vary`, and one for all of `together`."""
        axes = [SweepAxis((path,), tuple(zip(values))) for path, values in self.vary.items()]
        if self.together:
            steps = tuple(zip(*self.together.values(), strict=True))
            axes.append(SweepAxis(tuple(self.together), steps))
        return axes

    @property
    def paths(self) -> list[str]:
        """Every varied path."""
        return [*self.vary, *self.together]

    @property
    def point_count(self) -> int:
        """How many combinations there are."""
        return math.prod(len(axis.steps) for axis in self.axes)

    def points(self) -> Iterator[Point]:
        """Every combination, with the last axis changing fastest."""
        paths = self.paths
        for steps in itertools.product(*(axis.steps for axis in self.axes)):
            yield dict(zip(paths, itertools.chain(*steps), strict=True))

    def axis_of(self, path: str) -> SweepAxis:
        """The axis along which a path varies."""
        return next(axis for axis in self.axes if path in axis.paths)

    def is_numeric(self, path: str) -> bool:
        """Whether all of a path's values lie on a number line."""
        return all(position(value) is not None for value in (self.vary | self.together)[path])

    def leading_path(self, axis: SweepAxis) -> str:
        """The path that stands for an axis: its first with distinct numbers, if it has one."""
        for path, values in zip(axis.paths, zip(*axis.steps, strict=True), strict=True):
            if self.is_numeric(path) and len(set(map(position, values))) == len(values):
                return path
        return axis.paths[0]

    def check_varied(self, paths: Iterable[str], place: KeyPath) -> None:
        """Raise a `Mistake` at `place` for a path that is not varied."""
        for path in paths:
            if path not in self.paths:
                whole = [known for known in self.paths if known.endswith(f".{path}")]
                advice = f"write {whole[0]}" if whole else suggestion(path, self.paths)
                raise Mistake(place, f"the sweep does not vary '{path}'; {advice}")


def _check_distinct(axis: SweepAxis, place: KeyPath | None) -> None:
    seen = set()
    for step in axis.steps:
        if (key := canonical(step)) in seen:
            cause = f"{', '.join(map(value_text, step))} comes twice; for repeats use 'replicates'"
            raise Mistake(place or ("together",), cause)
        seen.add(key)


class Crossing(Section):
    """Where to look for a quantity's crossing of a level."""

    bare = "quantity"
    quantity: str = Field(description="A dotted path in a run's summary.")
    level: Number = Field(0, description="The level that the quantity crosses.")
    along: str | None = Field(None, description="The varied path; needed if several vary.")
    fit: Annotated[Literal["interpolate", "line"], ANY_CASE] = Field(
        "interpolate", description="Join neighbouring points, or fit one line through them all."
    )
    where: Where = Field({})

    def path(self, sweep: Sweep) -> str:
        """The varied path along which to look."""
        sweep.check_varied(self.where, ("where",))
        path = self.along
        if path is None:
            free = [sweep.leading_path(axis) for axis in sweep.axes if len(axis.steps) > 1]
            if len(free) > 1 or not sweep.paths:
                choice = f"one of {', '.join(sweep.paths)}" if free else "a path that is varied"
                raise Mistake((), f"give 'along': {choice}")
            path = free[0] if free else sweep.paths[0]
        sweep.check_varied([path], ("along",))
        if not sweep.is_numeric(path):
            raise Mistake((), f"the values of {path} are not all numbers, so nothing lies between")
        return path


Panel = Annotated[tuple[str, ...], ONE_OR_MORE, Field(min_length=1)]


class SweepAnalysis(Section):
    """The part of `analysis` that looks across a sweep's runs."""

    curves: Annotated[tuple[Panel, ...], ONE_OR_MORE] | None = Field(
        None, description="Summary paths to draw against a sweep's values; a list is one panel."
    )
    crossings: dict[Name, Crossing] | None = Field(
        None, description="Named places in a sweep where a quantity crosses a level."
    )
    risk: RiskOptions | None = Field(
        None, description="Options for the chance of extinction over a sweep's replicates."
    )
