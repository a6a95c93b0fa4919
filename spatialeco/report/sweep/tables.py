"""A sweep as CSV: a row for each run, for each point and quantity, and for each crossing."""

from pathlib import Path

from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.survey import quantities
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
