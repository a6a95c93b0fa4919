"""A convergence study as a table on the terminal."""

from spatialeco.analysis.summary import Summary
from spatialeco.cli.tables import show_table
from spatialeco.report.wording import worded

_ADVICE = {
    "biased": "the values approach a limit, but the spec's own is further from it than {:g}%",
    "undefined": "some of the runs give no value",
    "noise": "chaos, noise or a drifting phase moves it as much as refining does, so the "
    "comparison is meaningless",
    "not converging": "the changes do not shrink steadily, or lead to a wrong value; refine "
    "further before trusting it",
}


def _percent(part: float | None) -> str | None:
    if part is None or abs(part) < 1e-6:
        return None if part is None else "0%"
    return f"{100 * part:+.2g}%" if abs(part) < 0.0995 else f"{100 * part:+.0f}%"


def _verdict(quantity: Summary, titles: dict[str, str]) -> str:
    causes = []
    for key, name in titles.items():
        trend = quantity[key]
        if trend["verdict"] == "biased" and trend["error"] is None:
            causes.append(f"tends to 0 with the {name}")
        elif trend["verdict"] == "biased":
            side = "high" if trend["error"] > 0 else "low"
            size = str(_percent(abs(trend["error"]))).removeprefix("+")
            causes.append(f"the {name} makes it {size} too {side} (limit {worded(trend['limit'])})")
        elif trend["verdict"] == "not converging" and trend["reference"] is not None:
            causes.append(
                f"not converging ({name}; error control gives {worded(trend['reference'])})"
            )
        elif trend["verdict"] != "converged":
            causes.append(f"{trend['verdict']} ({name})")
    return ("biased: " * (quantity["verdict"] == "biased") + "; ".join(causes)) or "converged"


def show_convergence(report: Summary) -> None:
    """A row for each quantity, and then what its verdict means."""
    refined = report["refined"]
    control = "tolerance" if next(iter(refined.values()))[0]["tolerance"] else "step"
    titles = {key: control if key == "step" else key for key in refined}
    if steps := refined.get("step"):
        print(f"{control}s: " + ", ".join(worded(level[control]) for level in steps))
    if grids := refined.get("grid"):
        cells = ", ".join("x".join(map(str, level["cells"])) for level in grids)
        common = f", all with a step of {worded(grids[0]['step'])}" if grids[0]["step"] else ""
        if control == "tolerance":
            common = ", with tolerances " + ", ".join(worded(level[control]) for level in grids)
        print(f"cells: {cells}{common}")
    print()
    rows = []
    for path, quantity in report["quantities"].items():
        row = [path, quantity["value"]]
        for trend in map(quantity.get, refined):
            order = None if trend["order"] is None else f"{trend['order']:.1f}"
            row += [_percent(trend["change"]), order]
        rows.append([*row, _verdict(quantity, titles)])
    columns = [title for name in titles.values() for title in (f"change with {name}", "order")]
    show_table(["quantity", "value", *columns, "verdict"], rows)
    given = {
        quantity[name]["verdict"] for quantity in report["quantities"].values() for name in refined
    }
    for verdict, advice in _ADVICE.items():
        if verdict in given:
            print(f"{verdict}: {advice.format(100 * report['tolerance'])}")
