"""The checks of many analysed results in one table: published, reference and measured values."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from spatialeco.analysis.summary import Summary
from spatialeco.report.sweep.tables import csv_cell
from spatialeco.report.tables import write_csv
from spatialeco.spec.points import point_text
from spatialeco.store.folders import read_file
from spatialeco.workflow.analyze import analysis_folder, writing_to


@dataclass(frozen=True)
class OverviewRow:
    """One check of one experiment, or why it has none."""

    experiment: str
    quantity: str
    where: str = ""
    published: object = None
    reference: str | None = None
    measured: object = None
    standard_error: float | None = None
    passed: bool = False
    problem: str | None = None


def _lines(name: str, folder: Path, summaries: dict[Path, Summary]) -> list[OverviewRow]:
    """Also adds the summary to `summaries`, if it can be read."""
    try:
        summary = json.loads(read_file(folder / "summary.json"))
        status = summary["sweep" if "sweep" in summary else "run"]["status"]
        lines = [
            OverviewRow(
                name,
                check["quantity"],
                point_text(check.get("where") or {}),
                check["published"],
                check["expected"],
                check["measured"],
                check.get("standard_error"),
                check["passed"],
                check["problem"],
            )
            for check in summary["checks"]
        ]
    except (OSError, ValueError, LookupError, TypeError):
        return [OverviewRow(name, "", problem=f"{folder} has no summary; run and analyze it")]
    summaries[folder] = summary
    if status != "complete":
        lines.append(OverviewRow(name, "", problem=f"its status is {status}"))
    return lines or [OverviewRow(name, "", problem="it has no `expect`")]


def overview(results: Sequence[Path], output: Path | None) -> list[OverviewRow]:
    """From each result's summary.json. With an `output`, also overview.csv and index.html there."""
    folders = [analysis_folder(path) if path.suffix == ".h5" else path for path in results]
    root = os.path.commonpath([folder.absolute().parent for folder in folders])
    names = [folder.absolute().relative_to(root).as_posix() for folder in folders]
    summaries: dict[Path, Summary] = {}
    lines = [line for pair in zip(names, folders, strict=True) for line in _lines(*pair, summaries)]
    if output is not None:
        from spatialeco.report.pages.index import write_index

        rows = ([*map(csv_cell, vars(line).values())] for line in lines)
        with writing_to(output):
            write_csv(output / "overview.csv", [field.name for field in fields(OverviewRow)], rows)
            write_index(output / "index.html", summaries)
    return lines
