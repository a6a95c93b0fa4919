"""report.html: one file with the model, the numbers, the figures and where they came from."""

from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from PIL import Image

from spatialeco import __version__
from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import flattened
from spatialeco.analysis.sweep.summary import risk_rows
from spatialeco.report.figures import save_plots, study_plots
from spatialeco.report.findings.facts import Brief
from spatialeco.report.findings.run import brief_of
from spatialeco.report.findings.sweep import brief_of_sweep
from spatialeco.report.findings.topics import credited
from spatialeco.report.movie import Player, player_frames, write_movie
from spatialeco.report.pages.equations import equations, rules
from spatialeco.report.pages.mathml import display, symbol, typeset
from spatialeco.report.pages.render import data_url, render
from spatialeco.report.style import SETTINGS
from spatialeco.spec import Spec
from spatialeco.store.reader import Result

_MOST_ROWS = 400  # of a table; summary.json has them all


def provenance(result: Result) -> dict[str, str]:
    """How a result was made, for the foot of its report."""
    times, versions = result.json("times") or {}, result.json("versions") or {}
    return {
        "file": result.path.name,
        "command": str(result.attributes.get("command", "")),
        "started": times.get("started", ""),
        "finished": times.get("finished", "not yet"),
        "seed": str(result.attributes["seed"]),
        "identity": str(result.attributes.get("identity", "")),
        "run with": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }


def _figure(path: Path, caption: str) -> dict[str, object]:
    with Image.open(path) as image:
        width = round(image.width / SETTINGS["savefig.dpi"] * 125)
    return {
        "name": path.stem,
        "caption": caption,
        "url": data_url(path.read_bytes()),
        "width": width,
    }


def _points(summary: Mapping[str, Any]) -> dict[str, object] | None:
    """A sweep's table: a row for each point, with the quantities that its figures draw."""
    if "sweep" not in summary:
        return None
    drawn = list(dict.fromkeys(path for panel in summary["sweep"]["curves"] for path in panel))
    rows = summary["points"]
    return {
        "varied": summary["sweep"]["varied"],
        "drawn": drawn,
        "rows": rows[:_MOST_ROWS],
        "count": len(rows),
    }


def write_report(
    folder: Path,
    spec: Spec,
    summary: Mapping[str, Any],
    captions: Mapping[str, str],
    origin: Mapping[str, str],
    player: Player | None = None,
    brief: Brief | None = None,
) -> None:
    """The page of a run or a sweep. `captions` is what `save_plots` returned for `folder`.

    `brief` has the findings of a run. Those of a sweep follow from its summary.
    """
    brief = brief or brief_of_sweep(dict(summary))
    figures = {name: _figure(folder / f"{name}.png", text) for name, text in captions.items()}
    telling = next((name for name in (*brief.figures, *figures) if name in figures), "")
    values = spec.model.constants()
    parameters = [
        (
            display(symbol(key)),
            values[key],
            display(typeset(item.tree)) if item.tree.op != "number" else "",
            spec.units.get(key, ""),
            spec.labels.get(key, ""),
        )
        for key, item in spec.model.parameters.items()
    ]
    quantities = flattened({k: v for k, v in summary.items() if k not in ("runs", "points")})
    render(
        "report.html",
        folder / "report.html",
        title=spec.description or folder.name,
        spec=spec,
        credited=credited,
        summary=summary,
        equations=equations(spec),
        rules=list(rules(spec)),
        parameters=parameters,
        quantities=list(quantities.items())[:_MOST_ROWS],
        points=_points(summary),
        risks=list(islice(risk_rows(dict(summary)), _MOST_ROWS)) if "sweep" in summary else [],
        brief=brief,
        telling=figures.pop(telling, None),
        figures=list(figures.values()),
        origin={**origin, "analysed with": f"spatialeco {__version__}"},
        player=player,
    )


def report_run(
    study: Study,
    summary: Mapping[str, Any],
    folder: Path,
    *,
    figures: bool,
    movie: bool,
    jobs: int = 1,
) -> None:
    """Everything drawn of one run: its figures with report.html, and its movie.

    `jobs` figures are drawn at a time.
    """
    if figures:
        captions = save_plots(study_plots(study), folder, jobs)
        origin = provenance(study.result)
        player, brief = player_frames(study), brief_of(dict(summary), study)
        write_report(folder, study.spec, summary, captions, origin, player, brief)
    if movie:
        write_movie(study, folder)
