"""A sweep under analysis: its runs' summaries, grouped by point."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from spatialeco.analysis.summary import Summary, flattened
from spatialeco.spec import Document, Spec
from spatialeco.spec.paths import look_up
from spatialeco.spec.points import Point, canonical, parameters_at, single_run
from spatialeco.spec.sweep import Sweep

Run = Summary  # an entry of the summary's `runs`
PLACING = ("values", "replicate", "file")  # its keys that are not the run's own summary
POOLED = ("risk", "bands")  # what only all the replicates of a point have together
_LONGEST_LIST = 12  # a longer list of a run's summary gets no columns; summary.json has it


@dataclass(frozen=True)
class ReplicateMean:
    """A mean over replicates. True and false count as 1 and 0."""

    mean: float | None
    standard_error: float | None  # None with fewer than two values
    count: int  # the replicates in which the quantity has a value

    @classmethod
    def of(cls, values: Sequence[float]) -> "ReplicateMean":
        """The mean of these values, with its standard error."""
        if len(set(values)) < 2:
            mean = float(values[0]) if values else None
            return cls(mean, 0.0 if len(values) > 1 else None, len(values))
        count = len(values)
        mean = math.fsum(value / count for value in values)
        scale = math.sqrt(count * (count - 1))
        return cls(mean, math.hypot(*(value / scale - mean / scale for value in values)), count)


def is_complete(run: Run) -> bool:
    """Whether a run reached its end, and so counts in means and crossings."""
    return bool(run["run"]["status"] == "complete")


def is_pooled(path: str) -> bool:
    """Whether a dotted path leads to something of all the replicates, and not of each."""
    return path.partition(".")[0] in POOLED


def quantities(run: Run) -> Summary:
    """A run's single values by dotted path. A short list gives one for each entry."""
    by_path: Summary = {}

    def add(path: str, value: object) -> None:
        if not isinstance(value, list):
            by_path[path] = value
        elif len(value) <= _LONGEST_LIST:
            for index, item in enumerate(value):
                add(f"{path}.{index}", item)

    for path, value in flattened({k: v for k, v in run.items() if k not in PLACING}).items():
        add(path, value)
    return by_path


@dataclass(frozen=True)
class Replicates:
    """The runs at one point."""

    point: Point
    runs: list[Run]
    pooled: Summary = field(default_factory=dict)  # `POOLED`, with `undefined` and `warnings`

    def values(self, path: str) -> tuple[list[object], list[str]]:
        """A quantity in each replicate that has it, and why each of the others has none."""
        values, problems = [], []
        shared = bool(self.pooled) and is_pooled(path)
        for run in self.runs:
            try:
                if not is_complete(run):
                    raise LookupError(f"the run is {run['run']['status']}")
                values.append(look_up(self.pooled if shared else run, path))
            except LookupError as missing:
                problems.append(str(missing))
        return values, problems

    def estimate(self, path: str) -> ReplicateMean:
        """The mean of a quantity over the replicates in which it is a number."""
        mean = ReplicateMean.of([x for x in self.values(path)[0] if isinstance(x, int | float)])
        if not is_pooled(path) or mean.mean is None:
            return mean
        stem, _, key = path.rpartition(".")
        risk = look_up(self.pooled, stem) if key == "chance" else {}
        return ReplicateMean(mean.mean, risk.get("standard_error"), mean.count)

    @property
    def _quantities(self) -> list[tuple[str, object]]:
        return [pair for run in filter(is_complete, self.runs) for pair in quantities(run).items()]

    def estimates(self) -> dict[str, ReplicateMean]:
        """For every quantity that is a number, or true or false."""
        samples: dict[str, list[float]] = {}
        for path, value in self._quantities:
            if isinstance(value, int | float) and path != "run.seed":
                samples.setdefault(path, []).append(value)
        means = {path: ReplicateMean.of(values) for path, values in samples.items()}
        risks = {k: risk for k, risk in self.pooled.get("risk", {}).items() if risk and means}
        paths = [f"risk.{k}.{key}" for k in risks for key in ("chance", "median_time")]
        return means | {path: mean for path in paths if (mean := self.estimate(path)).count}

    def outcomes(self) -> dict[str, dict[str, int]]:
        """For every quantity that is a word, how many replicates give each."""
        counts: dict[str, Counter[str]] = {}
        for path, value in self._quantities:
            if isinstance(value, str) and not path.startswith("run."):
                counts.setdefault(path, Counter())[value] += 1
        return {path: dict(words.most_common()) for path, words in counts.items()}


@dataclass(frozen=True)
class Survey:
    """A sweep's spec with the summaries of its runs."""

    spec: Spec
    runs: list[Run]
    pooled: Mapping[str, Summary] = field(default_factory=dict)  # by `canonical` point, less seed

    @property
    def sweep(self) -> Sweep:
        """The spec's `sweep` section."""
        assert self.spec.sweep
        return self.spec.sweep

    @cached_property
    def points(self) -> list[Replicates]:
        """The runs grouped by point, in the order of the sweep."""
        groups: dict[str, Replicates] = {}
        for run in self.runs:
            key = canonical(run["values"])
            if key not in groups:
                unseeded = canonical({k: v for k, v in run["values"].items() if k != "seed"})
                groups[key] = Replicates(run["values"], [], self.pooled.get(unseeded, {}))
            groups[key].runs.append(run)
        return list(groups.values())

    @cached_property
    def _single(self) -> Document:
        return single_run(self.spec.document)

    def parameters(self, point: Point) -> dict[str, float]:
        """The value of each of the model's parameters at a point."""
        return parameters_at(self._single, point)


def grouped(
    points: Iterable[Replicates], free: Sequence[str]
) -> list[tuple[Point, list[Replicates]]]:
    """The points that differ only in the `free` paths, each group with the values it shares."""
    groups: dict[str, tuple[Point, list[Replicates]]] = {}
    for replicates in points:
        held = {path: value for path, value in replicates.point.items() if path not in free}
        groups.setdefault(canonical(held), (held, []))[1].append(replicates)
    return list(groups.values())
