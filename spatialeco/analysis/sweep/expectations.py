"""A sweep against the spec's `expect`: a check for each point, or each line of a crossing."""

from collections.abc import Iterator
from dataclasses import replace

from spatialeco.analysis.checks import Check, check, judged, missed
from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.survey import ReplicateMean, Replicates, Survey
from spatialeco.spec import Mistake
from spatialeco.spec.expect import Expectation
from spatialeco.spec.paths import look_up
from spatialeco.spec.points import Point, is_number, picks, point_text

WHOLE_SWEEP = ("sweep", "points", "crossings", "runs")  # other paths lead into a run's summary


def _averaged(values: list[object]) -> object:
    """The mean of numbers, or of equally long lists entry by entry. Raises ValueError."""
    if len(numbers := [x for x in values if isinstance(x, int | float)]) == len(values):
        return ReplicateMean.of(numbers).mean
    if len(lists := [x for x in values if isinstance(x, list)]) == len(values):
        return [_averaged(list(entries)) for entries in zip(*lists, strict=True)]
    raise ValueError


def _at_point(replicates: Replicates, path: str, expectation: Expectation) -> Check:
    """Numbers are averaged over the replicates. Anything else must hold in every one."""
    values, problems = replicates.values(path)
    if problems:
        share = f"in {len(problems)} of {len(replicates.runs)} replicates, " if values else ""
        return missed(path, expectation, share + problems[0])
    wanted = expectation.value
    if wanted is None or is_number(wanted) or expectation.within is not None:
        try:
            mean = _averaged(values)
        except ValueError:
            return missed(path, expectation, "the replicates' values cannot be averaged")
        error = replicates.estimate(path).standard_error
        return replace(judged(path, mean, expectation), standard_error=error)
    checks = [judged(path, value, expectation) for value in values]
    misses = [each for each in checks if not each.passed]
    if 0 < len(misses) < len(checks):
        return replace(misses[0], problem=f"in {len(misses)} of {len(checks)} replicates")
    return checks[0]


def _on_line(summary: Summary, path: str, index: int, expectation: Expectation) -> Check:
    _, name, *keys = path.split(".")
    crossing = summary["crossings"][name]
    inner = keys if len(crossing["lines"]) == 1 else ["lines", str(index), *keys]
    try:
        outcome = judged(path, look_up(summary, ".".join(["crossings", name, *inner])), expectation)
    except LookupError as missing:
        return missed(path, expectation, str(missing))
    error = crossing["lines"][index]["standard_error"] if keys == ["value"] else None
    return replace(outcome, standard_error=error)


def _checks(
    survey: Survey, summary: Summary, path: str, expectation: Expectation
) -> Iterator[Check]:
    top, name, key, *_ = (*path.split("."), "", "")
    lines = summary["crossings"].get(name, {}).get("lines") if top == "crossings" else None
    on_lines = bool(lines and key in lines[0])
    if top in WHOLE_SWEEP and not on_lines:
        yield check(summary, path, expectation)
        return
    places: list[Point] = (
        [line["values"] for line in lines or ()] if on_lines else [p.point for p in survey.points]
    )
    chosen = [n for n, point in enumerate(places) if picks(expectation.where or {}, point)]
    if not chosen:
        problem = f"the sweep has no {'line' if on_lines else 'point'} with "
        outcome = missed(path, expectation, problem + point_text(expectation.where or {}))
        yield replace(outcome, where=expectation.where)
    for index in chosen:
        point = places[index]
        try:
            own = expectation.at(survey.parameters(point)) if expectation.has_formulas else None
        except Mistake as mistake:
            outcome = missed(path, expectation, f"at this point, {mistake}")
        else:
            if on_lines:
                outcome = _on_line(summary, path, index, own or expectation)
            else:
                outcome = _at_point(survey.points[index], path, own or expectation)
        yield replace(outcome, where=point or None)


def check_sweep(survey: Survey, summary: Summary) -> list[Check]:
    """Every check of a sweep, in the order of `expect`."""
    return [
        outcome
        for path, expectations in survey.spec.expect.items()
        for expectation in expectations
        for outcome in _checks(survey, summary, path, expectation)
    ]
