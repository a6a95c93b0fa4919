"""The work of `analyze`, which `run --analyze` shares."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from spatialeco.analysis.summary import Summary
from spatialeco.cli.console import say, show_json
from spatialeco.cli.progress import RunProgress
from spatialeco.report.findings.facts import Brief
from spatialeco.spec import Document, InputError
from spatialeco.workflow.analyze import analysis_folder, examine_result

Form = Literal["brief", "all", "json"]


def chosen_form(brief: bool, every_row: bool, json: bool = False) -> Form:
    """A person at a terminal gets the findings, and a program at a pipe gets the rows."""
    if brief + every_row + json > 1:
        raise InputError("give only one of --brief, --all and --json")
    if json:
        return "json"
    return "brief" if brief or (sys.stdout.isatty() and not every_row) else "all"


@dataclass(frozen=True)
class AnalysisOptions:
    """As the flags of `analyze`."""

    output: Path | None = None
    spec: Path | None = None
    figures: bool = True
    movie: bool = False
    jobs: int | None = None
    quiet: bool = False


def _analysed(path: Path, folder: Path, options: AnalysisOptions) -> tuple[Summary, Brief]:
    edits, figures = Document.read(options.spec) if options.spec else None, options.figures
    with RunProgress(options.quiet, None) as watcher:
        if not path.is_dir():
            return examine_result(
                path,
                folder,
                edits=edits,
                figures=figures,
                movie=options.movie,
                jobs=options.jobs,
                watcher=watcher,
            )
        from spatialeco.report.findings.sweep import brief_of_sweep
        from spatialeco.workflow.sweep.analyze import analyze_sweep

        if options.movie:
            watcher.warn("a movie shows one run: analyze a file in the sweep's runs/")
        summary = analyze_sweep(
            path, folder, edits=edits, figures=figures, jobs=options.jobs, watcher=watcher
        )
        return summary, brief_of_sweep(summary)


def analyze_and_show(path: Path, form: Form, options: AnalysisOptions) -> Summary:
    """Analyse a result or a sweep, and print what was found."""
    folder = options.output or analysis_folder(path)
    summary, brief = _analysed(path, folder, options)
    report = folder / "report.html"
    if form == "brief":
        from spatialeco.cli.brief import brief_lines

        last = ("Report", report) if options.figures else ("Summary", folder / "summary.json")
        print(*brief_lines(brief, last[0], str(last[1])), sep="\n", flush=True)
        return summary
    if form == "json":
        show_json(summary)
    else:
        from spatialeco.cli.tables import show_summary, show_sweep

        (show_sweep if path.is_dir() else show_summary)(summary)
    for warning in summary["warnings"]:
        say(warning, "warning")
    if not options.quiet:
        say(f"wrote {folder}/" + (f"; open {report}" if options.figures else ""))
    return summary
