"""A sweep as CSV: a row for each run, for each point and quantity, and for each crossing."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from spatialeco.analysis.spread.incidence import Incidence, incidences
from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.risk import Losses, Outlook, clopper_pearson, options_of
from spatialeco.analysis.sweep.survey import Survey, quantities
from spatialeco.report.tables import write_csv
from spatialeco.spec.points import is_number, value_text


def csv_cell(value: object) -> object:
    """A number stays one, and a list or a mapping is written as in a spec."""
    return value if value is None or is_number(value) else value_text(value)


def write_sweep_tables(summary: Summary, folder: Path) -> None:
    """runs.csv, points.csv and, if there are crossings, crossings.csv."""
    varied, runs = summary["sweep"]["varied"], summary["runs"]

    def placed(entry: Summary) -> list[object]:
        return [csv_cell(entry["values"].get(path)) for path in varied]

    columns = list(dict.fromkeys(path for run in runs for path in quantities(run)))
    # A part that is undefined as a whole in some runs needs no column beside those of its keys.
    parts = {path[:cut] for path in columns for cut, c in enumerate(path) if c == "."}
    columns = [path for path in columns if path not in parts]
    write_csv(
        folder / "runs.csv",
        [*varied, "replicate", "file", *columns],
        (
            [*placed(run), run["replicate"], run["file"], *map(csv_cell, map(values.get, columns))]
            for run in runs
            for values in [quantities(run)]
        ),
    )
    write_csv(
        folder / "points.csv",
        [*varied, "quantity", "mean", "standard_error", "count"],
        (
            [*placed(point), path, *estimate.values()]
            for point in summary["points"]
            for path, estimate in point["quantities"].items()
        ),
    )
    asked, measured = ("quantity", "along"), ("level", "value", "standard_error", "direction")
    (folder / "crossings.csv").unlink(missing_ok=True)
    if summary["crossings"]:
        write_csv(
            folder / "crossings.csv",
            ["crossing", *asked, *varied, *measured],
            (
                [name, *map(crossing.get, asked), *placed(line), *map(line.get, measured)]
                for name, crossing in summary["crossings"].items()
                for line in crossing["lines"]
            ),
        )


def _risk_rows(outlook: Outlook) -> Iterator[list[object]]:
    if isinstance(losses := outlook.losses, Losses):
        columns = (outlook.times, *losses.by(outlook.times).values())
        for row in zip(*(column.tolist() for column in columns), strict=True):
            yield [*row, losses.runs, float(losses.level)]


def _band_rows(outlook: Outlook) -> Iterator[list[object]]:
    for time, values in zip(outlook.times.tolist(), outlook.bands.T.tolist(), strict=True):
        if not math.isnan(values[0]):
            yield [time, *values]


def write_risk_tables(outlooks: Sequence[Outlook], folder: Path) -> None:
    """risk.csv and bands.csv: a row for each point, population and time."""
    at_risk = [each for each in outlooks if isinstance(each.losses, Losses)]
    quantiles = [f"q{share:g}" for each in outlooks[:1] for share in each.quantiles]
    risk = ["chance", "low", "high", "extinct", "unknown", "runs", "level"]
    for name, shown, columns, rows in (
        ("risk.csv", at_risk, risk, _risk_rows),
        ("bands.csv", outlooks, quantiles, _band_rows),
    ):
        if not shown:
            (folder / name).unlink(missing_ok=True)
            continue
        write_csv(
            folder / name,
            [*shown[0].point, "population", "time", *columns],
            (
                [*place, each.label, *row]
                for each in shown
                for place in [[csv_cell(value) for value in each.point.values()]]
                for row in rows(each)
            ),
        )


def _incidence_rows(each: Incidence, confidence: float) -> Iterator[list[object]]:
    place = [csv_cell(value) for value in each.point.values()]
    (names,) = each.study.model.domain.dimensions().values()
    ends = clopper_pearson(each.counts, each.counts, each.runs, confidence)
    columns = (names, each.counts / each.runs, *ends)
    for row in zip(*(column.tolist() for column in columns), strict=True):
        yield [*place, each.label, *row, each.runs]


def write_incidence_table(survey: Survey, folder: Path, output: Path) -> None:
    """occupancy.csv, for the sweep in `folder`: a row for each point, species and patch."""
    found, confidence = incidences(survey, folder), options_of(survey).confidence
    if (first := next(found, None)) is None:
        (output / "occupancy.csv").unlink(missing_ok=True)
        return
    write_csv(
        output / "occupancy.csv",
        [*first.point, "population", "patch", "chance", "low", "high", "runs"],
        (row for each in chain([first], found) for row in _incidence_rows(each, confidence)),
    )
