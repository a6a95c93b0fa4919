"""The summary of a sweep, as strict JSON."""

import re
from collections.abc import Iterator
from dataclasses import asdict

from spatialeco.analysis.summary import Remarks, Summary
from spatialeco.analysis.sweep.crossings import measured, passages
from spatialeco.analysis.sweep.expectations import WHOLE_SWEEP, check_sweep
from spatialeco.analysis.sweep.remarks import gist
from spatialeco.analysis.sweep.survey import (
    PLACING,
    POOLED,
    Replicates,
    Run,
    Survey,
    is_complete,
    is_pooled,
)
from spatialeco.spec.points import point_text, run_text

_MOST_PANELS = 8  # when the spec does not say what to draw
_MOST_WARNINGS = 20  # distinct ones from the runs; each run's summary has its own in full


def _crossings(survey: Survey, remarks: Remarks) -> object:
    crossings = {}
    for name, crossing in (survey.spec.analysis.crossings or {}).items():
        lines = passages(survey, crossing)
        for index, line in enumerate(lines):
            path = f"crossings.{name}" + (f".lines.{index}" if len(lines) > 1 else "")
            place = f"crossings.{name}" + (f" at {point_text(line.values)}" * (len(lines) > 1))
            remarks.warnings += [f"{place}: {text}" for text in line.warnings]
            if line.problem:
                remarks.undefined[f"{path}.value"] = line.problem
        asked = {"quantity": crossing.quantity, "level": float(crossing.level)}
        asked |= {"along": crossing.path(survey.sweep), "fit": crossing.fit}
        only = measured(lines[0]) if len(lines) == 1 else {}
        crossings[name] = asked | only | {"lines": [measured(line) for line in lines]}
    return remarks.json(crossings, "crossings")


def _run_warnings(survey: Survey) -> list[str]:
    """Each once, with the number of runs that gave it. Those that differ in numbers are one."""
    alike: dict[str, list[tuple[Run, str]]] = {}
    for run in survey.runs:
        for text in run.get("warnings", ()):
            alike.setdefault(gist(text), []).append((run, text))
    warnings = []
    for (run, text), *others in list(alike.values())[:_MOST_WARNINGS]:
        more = f" and {len(others)} more runs" if others else ""
        first = run_text(run["values"], run["replicate"], survey.sweep.replicates)
        warnings.append(f"{text} (at {first}{more})")
    if len(alike) > _MOST_WARNINGS:
        warnings.append(
            f"the runs have {len(alike) - _MOST_WARNINGS} more warnings in summary.json"
        )
    return warnings


def _pooled_remarks(survey: Survey, remarks: Remarks) -> None:
    """Why a point has no risk, and each warning about risk once."""
    alike: dict[str, list[str]] = {}
    for index, replicates in enumerate(survey.points):
        for path, why in replicates.pooled.get("undefined", {}).items():
            remarks.undefined[f"points.{index}.{path}"] = why
            if len(survey.pooled) == 1:
                remarks.undefined[path] = why
        point = point_text({k: v for k, v in replicates.point.items() if k != "seed"})
        for text in replicates.pooled.get("warnings", ()):
            alike.setdefault(gist(text), []).append(text + f" (at {point})" * bool(point))
    for first, *others in (dict.fromkeys(texts) for texts in alike.values()):
        remarks.warnings.append(f"{first[:-1]} and {len(others)} more)" if others else first)


def _drawable(replicates: Replicates, path: str) -> int:
    """How many replicates have a number or a word at this path."""
    return sum(isinstance(value, int | float | str) for value in replicates.values(path)[0])


def _panels(survey: Survey, points: list[Summary]) -> list[list[str]]:
    """What to draw: `analysis.curves`, or what is checked or crossed, or the main results."""
    spec = survey.spec
    if spec.analysis.curves is not None:
        return [list(panel) for panel in spec.analysis.curves]
    named = [crossing.quantity for crossing in (spec.analysis.crossings or {}).values()]
    named += [path for path in spec.expect if path.split(".")[0] not in WHOLE_SWEEP]
    named = [
        path
        for path in dict.fromkeys(named)
        if any(_drawable(replicates, path) for replicates in survey.points)
        and not (is_pooled(path) and len(survey.pooled) == 1)
    ]
    if named:
        return [[path] for path in named[:_MOST_PANELS]]
    seen: dict[str, set[float]] = {}
    for point in points:
        for path, estimate in point["quantities"].items():
            seen.setdefault(path, set()).add(estimate["mean"])
    masked = any(path.startswith("habitat_means.") for path in seen)
    means = ("totals", "habitat_means") if masked else ("means",)
    patterns = (
        *(rf"{key}\.[^.]+\.average" for key in means),
        r"spread\.[^.]+\.area",
        r"exclusion\.[^.]+\.rate",
    )
    main = [[path for path in seen if re.fullmatch(pattern, path)] for pattern in patterns]
    risks = [path for path in seen if re.fullmatch(r"risk\.[^.]+\.chance", path)]
    main.append([path for path in risks if len(seen[path]) > 1])
    theory = [[path] for path in seen if path.startswith("theory.") and len(seen[path]) > 1]
    return [panel for panel in main + theory if panel][:_MOST_PANELS]


def _panel_warnings(survey: Survey, panels: list[list[str]]) -> list[str]:
    warnings = []
    for path in dict.fromkeys(path for panel in panels for path in panel):
        counts = [(_drawable(each, path), each) for each in survey.points]
        partial = [each for n, each in counts if 0 < n < sum(map(is_complete, each.runs))]
        if not any(count for count, _ in counts):
            why = survey.points[0].values(path)[1] or ["it is a list or a mapping"]
            warnings.append(f"analysis.curves: {path} cannot be drawn: {why[0]}")
        elif partial:
            warnings.append(
                f"{path} has no value in some replicates at {len(partial)} points, so its means "
                "there are of the others alone"
            )
    return warnings


def summarise_sweep(survey: Survey) -> Summary:
    """Means over the replicates of each point, crossings, and the checks of `expect`."""
    sweep, remarks = survey.sweep, Remarks()
    unfinished = [
        {key: run[key] for key in PLACING} | run["run"]
        for run in survey.runs
        if not is_complete(run)
    ]
    if unfinished:
        remarks.warnings.append(
            f"{len(unfinished)} of {len(survey.runs)} runs are not complete, and are left out of "
            "the means and crossings; `spatialeco run` does what is missing"
        )
    points: list[Summary] = [
        {
            "values": replicates.point,
            "replicates": sum(map(is_complete, replicates.runs)),
            "quantities": {path: vars(mean) for path, mean in replicates.estimates().items()},
            "outcomes": replicates.outcomes(),
        }
        | {key: replicates.pooled[key] for key in POOLED if replicates.pooled}
        for replicates in survey.points
    ]
    estimates = (pair for point in points for pair in point["quantities"].items())
    errors = {mean["standard_error"] for path, mean in estimates if not is_pooled(path)}
    if errors - {None} == {0}:
        remarks.warnings.append(
            "the replicates of each point agree exactly, so their standard errors of 0 measure "
            "nothing; a model without chance needs no replicates"
        )
    _pooled_remarks(survey, remarks)
    panels = _panels(survey, points)
    summary: Summary = {
        "description": survey.spec.description,
        "sweep": {
            "kind": survey.spec.model.kind,
            "status": "incomplete" if unfinished else "complete",
            "seed": survey.spec.seed,
            "varied": sweep.paths,
            "points": len(points),
            "replicates": sweep.replicates,
            "runs": len(survey.runs),
            "unfinished": unfinished,
            "curves": panels,
        },
        "crossings": _crossings(survey, remarks),
        **{key: points[0][key] for key in POOLED if len(survey.pooled) == 1 and key in points[0]},
        "points": points,
        "runs": survey.runs,
        "undefined": remarks.undefined,
    }
    summary["warnings"] = remarks.warnings + _panel_warnings(survey, panels) + _run_warnings(survey)
    checks = [asdict(check) for check in check_sweep(survey, summary)]
    summary["checks"] = remarks.json(checks, "checks")
    return summary


def risk_rows(summary: Summary) -> Iterator[tuple[str, str, Summary | None, str]]:
    """The point in words, the population, and its risk or why it has none, which is said once."""
    seen = set[tuple[str, str]]()
    for index, point in enumerate(summary["points"]):
        where = point_text({k: v for k, v in point["values"].items() if k != "seed"})
        for label, risk in point.get("risk", {}).items():
            why = summary["undefined"].get(f"points.{index}.risk.{label}", "")
            if (label, why or where) not in seen:
                seen.add((label, why or where))
                yield where, label, risk, why
