"""The checks of many analysed results in one table: published, reference and measured values."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from spatialeco.report.tables import write_csv
from spatialeco.spec.points import is_number, point_text, value_text
from spatialeco.workflow.analyze import analysis_folder, writing_to


@dataclass(frozen=True)
class Line:
    experiment: str
    quantity: str
    where: str = ""
    published: Any = None
    reference: str | None = None
    measured: Any = None
    standard_error: float | None = None
    passed: bool = False
    problem: str | None = None


def _lines(name: str, folder: Path, summaries: dict[Path, Any]) -> list[Line]:
    """Also adds the summary to `summaries`, if it can be read."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        status = summary["sweep" if "sweep" in summary else "run"]["status"]
        lines = [
            Line(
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
        return [Line(name, "", problem=f"{folder} has no summary; run and analyze it")]
    summaries[folder] = summary
    if status != "complete":
        lines.append(Line(name, "", problem=f"its status is {status}"))
    return lines or [Line(name, "", problem="it has no `expect`")]


def overview(results: Sequence[Path], output: Path | None) -> list[Line]:
    """From each result's summary.json. With an `output`, also overview.csv and index.html there."""
    folders = [analysis_folder(path) if path.suffix == ".h5" else path for path in results]
    root = os.path.commonpath([folder.absolute().parent for folder in folders])
    names = [folder.absolute().relative_to(root).as_posix() for folder in folders]
    summaries: dict[Path, Any] = {}
    lines = [line for pair in zip(names, folders, strict=True) for line in _lines(*pair, summaries)]
    if output is not None:
        from spatialeco.report.pages.index import write_index

        rows = (
            [x if x is None or is_number(x) else value_text(x) for x in vars(line).values()]
            for line in lines
        )
        with writing_to(output):
            write_csv(output / "overview.csv", [field.name for field in fields(Line)], rows)
            write_index(output / "index.html", summaries)
    return lines
