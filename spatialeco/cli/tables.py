"""A summary as tables on the terminal."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from spatialeco.analysis.summary import flattened
from spatialeco.cli.console import printable, say

_MOST_ROWS = 60  # of each part of the summary; summary.json has them all


def worded(value: Any) -> str:
    if isinstance(value, list):
        more = f", ... ({len(value)})" if len(value) > 8 else ""
        return f"[{', '.join(map(worded, value[:8]))}{more}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def show_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Cells are text, never markup. Piped output has plain rules and no wrapping."""
    terminal = sys.stdout.isatty()
    table = Table(box=box.SIMPLE_HEAD if terminal else None, pad_edge=False, show_edge=False)
    for title in header:
        table.add_column(Text(printable(title)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(worded(cell))) for cell in row))
    if table.row_count:
        console = Console(width=None if terminal else 400)
        with console.capture() as captured:
            console.print(table)
        print("\n".join(line.rstrip() for line in captured.get().splitlines()) + "\n")


def show_checks(checks: list[dict[str, Any]]) -> None:
    show_table(
        ("check", "measured", "expected", "published", "verdict"),
        (
            (
                *(check[key] for key in ("quantity", "measured", "expected", "published")),
                "ok" if check["passed"] else f"MISS {check['problem'] or ''}",
            )
            for check in checks
        ),
    )


def show_summary(summary: dict[str, Any]) -> None:
    if summary["description"]:
        print(printable(summary["description"]) + "\n")
    beside = {
        pair["quantity"]: f"predicted {worded(pair['predicted'])} ({pair['prediction']})"
        for pair in summary["comparisons"]
    }
    parts: dict[str, list[tuple[str, Any, str]]] = {}
    for path, value in flattened(summary).items():
        part = ".".join(path.split(".")[: 2 if path.startswith("theory.") else 1])
        remark = summary["undefined"].get(path) or beside.get(path, "")
        parts.setdefault(part, []).append((path, value, remark))
    rows = []
    for part, found in parts.items():
        rows += found[:_MOST_ROWS]
        if len(found) > _MOST_ROWS:
            rows.append((f"{part}...", "", f"{len(found) - _MOST_ROWS} more in summary.json"))
    show_table(("quantity", "value", "remark"), rows)
    show_checks(summary["checks"])


def check_verdict(summary: dict[str, Any]) -> bool:
    """Say how --check went. With nothing to check, or an unfinished run, it cannot pass."""
    checks = summary["checks"]
    missed = [check["quantity"] for check in checks if not check["passed"]]
    if missed:
        say(f"{len(missed)} of {len(checks)} checks missed: {', '.join(missed)}", "error")
    elif summary["run"]["status"] != "complete":
        say("the run is not complete, so its checks do not count", "error")
    elif not checks:
        say("the spec has no `expect`, so there is nothing to check", "error")
    else:
        say(f"all {len(checks)} checks passed")
        return True
    return False
