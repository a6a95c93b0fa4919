"""A summary as tables on the terminal."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from spatialeco.analysis.summary import Summary, flattened
from spatialeco.analysis.sweep.summary import risk_rows
from spatialeco.cli.console import printable, say
from spatialeco.report.wording import worded
from spatialeco.spec.points import point_text, short_name, value_text
from spatialeco.workflow.overview import OverviewRow

_MOST_ROWS = 60  # of each part of the summary; summary.json has them all
_MOST_COLUMNS = 6
_MOST_ENTRIES = 4
_ESTIMATES = ("average", "measured", "speed", "growth_rate", "exponent", "threshold")
_SHOWN_WHOLE = ("theory.equilibria", "theory.invasibility.singular")


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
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


def _with_error(value: object, error: float | None) -> str:
    return worded(value) + (f" ± {error:.2g}" if error else "")


def _at(quantity: str, where: str) -> str:
    return f"{quantity} at {where}" if where else quantity


def _show_checks(checks: list[Summary]) -> None:
    show_table(
        ("check", "measured", "expected", "published", "verdict"),
        (
            (
                _at(check["quantity"], point_text(check["where"] or {})),
                _with_error(check["measured"], check["standard_error"]),
                check["expected"],
                check["published"],
                "ok" if check["passed"] else f"MISS {check['problem'] or ''}",
            )
            for check in checks
        ),
    )


def _collapsed(item: object, path: str = "") -> object:
    """A long list of mappings would push the main results off the screen."""
    if isinstance(item, dict):
        return {k: _collapsed(v, f"{path}.{k}" if path else k) for k, v in item.items()}
    if not isinstance(item, list) or not any(isinstance(entry, dict) for entry in item):
        return item
    if len(item) > _MOST_ENTRIES and path not in _SHOWN_WHOLE:
        return f"{len(item)} entries in summary.json"
    return [_collapsed(entry, f"{path}.{index}") for index, entry in enumerate(item)]


def _rows(summary: Summary) -> Iterator[tuple[str, object, str]]:
    """An estimate is shown with its error, and neighbours undefined for one reason share a row."""
    values = flattened(_collapsed(summary))
    errors = {}
    for path in [
        key for key in values if key.endswith(".standard_error") and values[key] is not None
    ]:
        stem = path.removesuffix("standard_error")
        if owner := next((stem + key for key in _ESTIMATES if stem + key in values), None):
            errors[owner] = values.pop(path)
    for path in [key for key in values if key.endswith("speed") and f"{key}_error" in values]:
        errors[path] = values.pop(f"{path}_error")

    def shared(path: str) -> object:
        why = summary["undefined"].get(path)
        return (path.rpartition(".")[0], why) if why else path

    for _, (path, *others) in groupby(values, shared):
        names = [other.rpartition(".")[2] for other in others]
        label = ", ".join([path, *names]) if len(names) < 3 else f"{path}, and {len(names)} more"
        diluted = path.startswith("means.") and "habitat_means" in summary
        remark = summary["undefined"].get(path, "over all cells, habitat or not" * diluted)
        yield label, _with_error(values[path], errors.get(path)), remark


def show_summary(summary: Summary) -> None:
    """One run's quantities, their predictions, and its checks."""
    if summary["description"]:
        print(printable(summary["description"]) + "\n")
    parts: dict[str, list[tuple[str, object, str]]] = {}
    for row in _rows(summary):
        part = ".".join(row[0].split(".")[: 2 if row[0].startswith("theory.") else 1])
        parts.setdefault(part, []).append(row)
    rows = []
    for part, own in parts.items():
        rows += own[:_MOST_ROWS]
        if len(own) > _MOST_ROWS:
            rows.append((f"{part}...", "", f"{len(own) - _MOST_ROWS} more in summary.json"))
    show_table(("quantity", "value", "remark"), rows)
    show_table(
        ("quantity", "measured", "predicted", "by"),
        (
            [
                pair["quantity"],
                _with_error(pair["measured"], pair.get("error")),
                pair["predicted"],
                pair["prediction"],
            ]
            for pair in summary["comparisons"]
        ),
    )
    _show_checks(summary["checks"])


def show_sweep(summary: Summary) -> None:
    """A sweep's points, crossings, unfinished runs and checks."""
    sweep, points = summary["sweep"], summary["points"]
    if summary["description"]:
        print(printable(summary["description"]) + "\n")
    shown = list(dict.fromkeys(path for panel in sweep["curves"] for path in panel))[:_MOST_COLUMNS]
    rows = [
        [
            *(value_text(value, 8) for value in point["values"].values()),
            point["replicates"],
            *(_at_point(point, path) for path in shown),
        ]
        for point in points[:_MOST_ROWS]
    ]
    show_table([*map(short_name, sweep["varied"]), "runs", *shown], rows)
    if len(points) > _MOST_ROWS:
        print(f"{len(points) - _MOST_ROWS} more points are in points.csv\n")
    show_table(("risk by the end", "chance", "interval", "median time", "remark"), _risks(summary))
    show_table(("crossing", "of", "level", "at", "remark"), _crossing_rows(summary))
    show_table(
        ("unfinished run", "replicate", "status", "cause"),
        (
            (point_text(run["values"]), run["replicate"], run["status"], run.get("failure", ""))
            for run in sweep["unfinished"][:_MOST_ROWS]
        ),
    )
    _show_checks(summary["checks"])


def _at_point(point: Summary, path: str) -> str:
    if words := point["outcomes"].get(path):
        return ", ".join(word + f" ({n})" * (len(words) > 1) for word, n in words.items())
    estimate = point["quantities"].get(path, {})
    return _with_error(estimate.get("mean"), estimate.get("standard_error"))


def _risks(summary: Summary) -> Iterator[tuple[object, ...]]:
    for where, label, risk, why in islice(risk_rows(summary), _MOST_ROWS):
        if risk is None:
            yield _at(label, where), None, None, None, why
            continue
        remark = f"{risk['extinct']} of {risk['runs']} runs "
        remark += f"fell to {risk['level']:g}" if risk["level"] else "died out"
        interval = f"{risk['low']:.3g} to {risk['high']:.3g} ({100 * risk['confidence']:g}%)"
        yield _at(label, where), risk["chance"], interval, risk["median_time"], remark


def _crossing_rows(summary: Summary) -> Iterator[tuple[object, ...]]:
    for name, crossing in summary["crossings"].items():
        lines = crossing["lines"]
        for index, line in enumerate(lines[:_MOST_ROWS]):
            path = f"crossings.{name}" + (f".lines.{index}" if len(lines) > 1 else "")
            value = _with_error(line["value"], line["standard_error"])
            yield (
                name + (f" ({point_text(line['values'])})" if line["values"] else ""),
                crossing["quantity"],
                line["level"],
                f"{short_name(crossing['along'])} = {value}",
                summary["undefined"].get(f"{path}.value", line["direction"]),
            )


def show_overview(lines: Sequence[OverviewRow]) -> bool:
    """Returns whether every check passed."""
    show_table(
        ("experiment", "quantity", "published", "reference", "measured", "verdict"),
        (
            (
                line.experiment,
                _at(line.quantity, line.where),
                line.published,
                line.reference,
                _with_error(line.measured, line.standard_error),
                "ok" if line.passed else f"MISS {line.problem or ''}",
            )
            for line in lines
        ),
    )
    if missed := [line.experiment for line in lines if not line.passed]:
        names = ", ".join(dict.fromkeys(missed))
        say(f"{len(missed)} of {len(lines)} checks missed, in {names}", "error")
    else:
        say(f"all {len(lines)} checks passed")
    return not missed


def check_verdict(summary: Summary) -> bool:
    """Say how --check went. With nothing to check, or an unfinished run, it cannot pass."""
    checks = summary["checks"]
    missed = [check["quantity"] for check in checks if not check["passed"]]
    whole = "sweep" if "sweep" in summary else "run"
    if missed:
        names = ", ".join(dict.fromkeys(missed))
        say(f"{len(missed)} of {len(checks)} checks missed: {names}", "error")
    elif summary[whole]["status"] != "complete":
        say(f"the {whole} is not complete, so its checks do not count", "error")
    elif not checks:
        say("the spec has no `expect`, so there is nothing to check", "error")
    else:
        say(f"all {len(checks)} checks passed")
        return True
    return False
