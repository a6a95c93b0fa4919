"""The entry `singular_diagram`: singular strategies against a parameter, and where they change."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.terms import Coverage
from spatialeco.spec.kinds.invasion import InvasionSpec
from spatialeco.spec.theory.evolution import DiagramOptions
from spatialeco.spec.theory.scan import changed
from spatialeco.theory.entry import entry
from spatialeco.theory.evolution.invasibility import outcome_of
from spatialeco.theory.evolution.singular import Search, Singular
from spatialeco.theory.findings import Array, Findings

TYPES = ("ess", "branching", "repeller", "garden_of_eden", None)
_HALVINGS = 14  # of the grid's spacing, to place a change of regime
_MOST_SEARCHES = 4 * _HALVINGS  # between two grid points


class Regime(Findings):
    """A stretch of the parameter over which the singular strategies keep their types."""

    range: list[float]
    outcome: str
    types: list[str]


class Strategies(Findings):
    """One row for each singular strategy at each value."""

    value: Array
    strategy: Array
    type: Array  # an index into TYPES
    curvature: Array
    slope: Array


class Viable(Findings):
    """One row for each viable range at each value; a row of NaN if there is none."""

    value: Array
    low: Array
    high: Array


class Diagram(Findings):
    changes: dict[str, float]
    regimes: list[Regime]
    branching: list[list[float]]  # the stretches with a branching point
    extinct: list[list[float]]  # and those in which no resident is viable
    strategies: Strategies
    viable: Viable


class SingularDiagram(Diagram):
    parameter: str
    compare: list[Diagram]
    value: Array
    reference: Array


@dataclass(frozen=True)
class _Point:
    value: float
    outcome: str
    singular: list[Singular]
    viable: list[tuple[float, float]]
    warnings: list[str]

    @property
    def regime(self) -> tuple[str, tuple[str, ...]]:
        return self.outcome, tuple(s.type or "degenerate" for s in self.singular)


def _points(spec: InvasionSpec, options: DiagramOptions) -> list[_Point]:
    """The grid, and the points that bisection adds wherever two neighbours differ."""

    def point(value: float) -> _Point:
        search = Search(changed(spec, {options.parameter: value}).model, options.residents)
        return _Point(value, outcome_of(search), search.singular, search.viable, search.warnings)

    points = [point(value) for value in options.values().tolist()]
    for neighbours in list(pairwise(points)):
        gaps, limit = [(*neighbours, 0)], len(points) + _MOST_SEARCHES
        for left, right, depth in gaps:
            if left.regime != right.regime and depth < _HALVINGS and len(points) < limit:
                points.append(middle := point((left.value + right.value) / 2))
                gaps += [(left, middle, depth + 1), (middle, right, depth + 1)]
    return sorted(points, key=lambda point: point.value)


def _regimes(points: list[_Point]) -> list[Regime]:
    """A strategy right at a change of type has none, which is no regime of its own."""
    runs = [list(run) for _, run in groupby(points, key=lambda point: point.regime)]
    kept = [p for run in runs for p in run if len(run) > 1 or "degenerate" not in p.regime[1]]
    runs = [list(run) for _, run in groupby(kept, key=lambda point: point.regime)]
    inner = [(before[-1].value + after[0].value) / 2 for before, after in pairwise(runs)]
    edges = pairwise([points[0].value, *inner, points[-1].value])
    return [
        Regime(range=list(ends), outcome=run[0].outcome, types=list(run[0].regime[1]))
        for run, ends in zip(runs, edges, strict=False)
    ]


def _joined(regimes: list[Regime]) -> list[list[float]]:
    stretches: list[list[float]] = []
    for low, high in (regime.range for regime in regimes):
        if stretches and stretches[-1][1] == low:
            low = stretches.pop()[0]
        stretches.append([low, high])
    return stretches


def _diagram(spec: InvasionSpec, options: DiagramOptions, changes: Mapping[str, float]) -> Diagram:
    points = _points(changed(spec, changes), options)
    regimes = _regimes(points)
    rows = [
        (point.value, s.strategy, TYPES.index(s.type), s.curvature, s.slope)
        for point in points
        for s in point.singular
    ]
    value, strategy, kind, curvature, slope = np.array(rows, dtype=float).reshape(-1, 5).T
    ranges = np.array([(p.value, *ends) for p in points for ends in p.viable or [(np.nan,) * 2]])
    troubled = [point for point in points if point.warnings]
    return Diagram(
        changes={key: float(number) for key, number in changes.items()},
        regimes=regimes,
        branching=_joined([regime for regime in regimes if "branching" in regime.types]),
        extinct=_joined([regime for regime in regimes if regime.outcome == "extinct"]),
        strategies=Strategies(
            value=value, strategy=strategy, type=kind.astype(int), curvature=curvature, slope=slope
        ),
        viable=Viable(value=ranges[:, 0], low=ranges[:, 1], high=ranges[:, 2]),
        warnings=tuple(
            f"at {options.parameter} = {point.value:g} (one of {len(troubled)} such values), {text}"
            for point in troubled[:1]
            for text in point.warnings
        ),
    )


@entry(SingularDiagram, Coverage(None))
def singular_diagram(model: Model[InvasionSpec], options: DiagramOptions) -> SingularDiagram:
    spec = model.spec
    base, *others = (_diagram(spec, options, changes) for changes in ({}, *options.compare))
    values, reference = [], []
    if options.reference:
        tree, values = spec.model.expand(options.reference), options.values().tolist()
        constants = (spec.model.constants({options.parameter: value}) for value in values)
        reference = [float(formula.evaluate(tree, known)) for known in constants]
    return SingularDiagram(
        **dict(base),
        parameter=options.parameter,
        compare=others,
        value=np.array(values),
        reference=np.array(reference),
    )
