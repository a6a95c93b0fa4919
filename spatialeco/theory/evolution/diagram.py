"""The entry `singular_diagram`: singular strategies against a parameter, and where they change."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.numerics.bracketing import bisect
from spatialeco.numerics.progress import in_turn, part
from spatialeco.spec.kinds.invasion import InvasionSpec
from spatialeco.spec.theory.evolution import DiagramOptions
from spatialeco.spec.theory.scan import Changes
from spatialeco.theory.entry import entry
from spatialeco.theory.evolution.invasibility import INVASION_MODELS, search_of
from spatialeco.theory.evolution.singular import Singular
from spatialeco.theory.findings import Array, Findings

TYPES = ("ess", "branching", "repeller", "garden_of_eden", None)
_HALVINGS = 14  # of the grid's spacing, to place a change of regime
_MOST_CHANGES = 4  # between two grid points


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
    """The singular strategies against the parameter, in one case."""

    changes: dict[str, float]
    regimes: list[Regime]
    branching: list[list[float]]  # the stretches with a branching point
    extinct: list[list[float]]  # and those in which no resident is viable
    strategies: Strategies
    viable: Viable


class SingularDiagram(Diagram):
    """The spec's own case, those that it is compared with, and the reference curve."""

    parameter: str
    compare: list[Diagram]
    value: Array
    reference: Array


class _Point(NamedTuple):
    value: float
    regime: tuple[str, ...]  # the outcome, and then the type of each singular strategy
    singular: list[Singular]
    viable: list[tuple[float, float]]
    warnings: list[str]


def _scan(spec: InvasionSpec, options: DiagramOptions, case: Changes) -> list[_Point]:
    """The grid, and the points that bisection adds wherever two neighbours differ."""
    points: dict[float, _Point] = {}

    def regime(value: float) -> tuple[str, ...]:
        if value not in points:
            search = search_of(spec, {**case, options.parameter: value}, options.residents)
            words = (search.outcome, *(s.type or "degenerate" for s in search.singular))
            points[value] = _Point(value, words, search.singular, search.viable, search.warnings)
        return points[value].regime

    for left, right in in_turn(list(pairwise(options.values().tolist()))):
        precision = 1.01 * (right - left) / 2**_HALVINGS
        for _ in range(_MOST_CHANGES):
            if regime(left) != regime(right):
                left = bisect(regime, left, right, precision)[1]
    return [points[value] for value in sorted(points)]


def _regimes(points: list[_Point]) -> list[Regime]:
    """A strategy right at a change of type has none, which is no regime of its own."""
    runs = [list(run) for _, run in groupby(points, key=lambda point: point.regime)]
    kept = [p for run in runs for p in run if len(run) > 1 or "degenerate" not in p.regime]
    runs = [list(run) for _, run in groupby(kept, key=lambda point: point.regime)]
    inner = [(before[-1].value + after[0].value) / 2 for before, after in pairwise(runs)]
    edges = pairwise([points[0].value, *inner, points[-1].value])
    return [
        Regime(range=list(ends), outcome=run[0].regime[0], types=list(run[0].regime[1:]))
        for run, ends in zip(runs, edges, strict=False)
    ]


def _joined(regimes: list[Regime]) -> list[list[float]]:
    stretches: list[list[float]] = []
    for low, high in (regime.range for regime in regimes):
        if stretches and stretches[-1][1] == low:
            low = stretches.pop()[0]
        stretches.append([low, high])
    return stretches


def _diagram(spec: InvasionSpec, options: DiagramOptions, changes: Changes) -> Diagram:
    points = _scan(spec, options, changes)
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
        changes=dict(changes),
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


@entry(SingularDiagram, INVASION_MODELS)
def singular_diagram(model: Model[InvasionSpec], options: DiagramOptions) -> SingularDiagram:
    """The singular strategies along a parameter, and the regimes that their types make."""
    spec = model.spec
    cases, diagrams = ({}, *options.compare), []
    for index, changes in enumerate(cases):
        with part(index, len(cases)):
            diagrams.append(_diagram(spec, options, changes))
    base, *others = diagrams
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
