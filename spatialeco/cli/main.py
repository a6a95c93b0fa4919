"""The commands. Each imports its work when it runs, so that --help is instant."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from spatialeco import __version__
from spatialeco.cli.commands import Commands
from spatialeco.cli.console import exit_status, say, show_json
from spatialeco.cli.process import short_lived

app = typer.Typer(
    name="spatialeco",
    cls=Commands,
    help="Simulate and analyse spatial ecological models written in YAML.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_READING = "reading the spec and its maps"

SpecPath = Annotated[
    Path, typer.Argument(metavar="SPEC", help="A YAML spec, or a result to take the spec from.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a value, as in time.end=100."),
]
Threads = Annotated[
    int | None, typer.Option(min=1, help="Threads for one run. [default: the usable CPUs]")
]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs", "-j", min=1, help="Processes for sweeps and figures. [default: the usable CPUs]"
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Brief = Annotated[
    bool, typer.Option("--brief", help="Print the findings in words. [default on a terminal]")
]
EveryRow = Annotated[
    bool, typer.Option("--all", help="Print a row for every quantity. [default in a pipe]")
]


def _version(asked: bool) -> None:
    if asked:
        print(f"spatialeco {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    spec: SpecPath,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="[default: outputs/<spec name>.h5; for a sweep, that folder]"
        ),
    ] = None,
    settings: Settings = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Replace the spec's seed.")] = None,
    threads: Threads = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run a sweep on this Dask cluster.")
    ] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Run only part I of N of a sweep.")
    ] = None,
    prune: Annotated[
        bool, typer.Option("--prune", help="Delete the runs of earlier sweeps in the folder.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with a stopped run, or extend a finished one.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing result.")] = False,
    same_code: Annotated[
        bool, typer.Option("--same-code", help="Reuse only what this very code computed.")
    ] = False,
    analyze: Annotated[
        bool,
        typer.Option("--analyze", "--analyse", help="Then analyse the result, as `analyze` does."),
    ] = False,
    brief: Brief = False,
    every_row: EveryRow = False,
    quiet: Quiet = False,
) -> None:
    """Simulate a spec, work out its theory, and write the result."""
    with exit_status():
        from spatialeco.cli.progress import RunProgress
        from spatialeco.runner.run import Reuse
        from spatialeco.spec import InputError, parse_settings
        from spatialeco.workflow.loading import default_output, load_spec
        from spatialeco.workflow.placement import Placement, Shard
        from spatialeco.workflow.run import run_spec

        values = parse_settings(settings or []) | ({} if seed is None else {"seed": seed})
        if (brief or every_row) and not analyze:
            raise InputError("--brief and --all say how to print an analysis; add --analyze")
        if analyze:
            from spatialeco.cli.analysis import AnalysisOptions, analyze_and_show, chosen_form

            form = chosen_form(brief, every_row)
            if shard:
                raise InputError("--shard runs only part of a sweep; analyze it when all are done")
        placement = Placement(jobs, threads, scheduler, Shard.parse(shard) if shard else None)
        with RunProgress(quiet, None) as watcher:
            watcher.stage(_READING)
            loaded = load_spec(spec, values)
            path = output or default_output(loaded)
            watcher.stage("checking")
            watcher.doing = None if loaded.sweep else "simulating"
            tally = run_spec(
                loaded, path, placement, Reuse(force, resume, same_code), watcher, prune
            )
            if loaded.sweep:
                watcher.note(f"runs: {tally.ran} done now, {tally.up_to_date} up to date")
            if tally.earlier:
                watcher.note(f"{tally.earlier} runs of earlier sweeps remain; --prune deletes them")
            wrote = f"wrote {path}" + f"; next: spatialeco analyze {path}" * (not analyze)
            watcher.note(wrote if tally.ran else f"{path} is up to date")
        if analyze:
            analyze_and_show(path, form, AnalysisOptions(jobs=jobs, quiet=quiet))
        else:
            print(path)


@app.command()
def analyze(
    path: Annotated[Path, typer.Argument(help="A result file, or a sweep's folder.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="[default: a folder of the result's name]")
    ] = None,
    spec: Annotated[
        Path | None,
        typer.Option(help="Take edited `analysis`, `expect`, `labels`, `units` from it."),
    ] = None,
    brief: Brief = False,
    every_row: EveryRow = False,
    json: Json = False,
    check: Annotated[bool, typer.Option("--check", help="Exit 1 unless `expect` is met.")] = False,
    no_figures: Annotated[bool, typer.Option("--no-figures", help="Draw nothing.")] = False,
    movie: Annotated[bool, typer.Option("--movie", help="Also write a movie.")] = False,
    jobs: Jobs = None,
    quiet: Quiet = False,
) -> None:
    """Measure a result, say what was found, and write its summary, figures and report."""
    with exit_status():
        from spatialeco.cli.analysis import AnalysisOptions, analyze_and_show, chosen_form
        from spatialeco.workflow.analyze import from_other_code

        options = AnalysisOptions(output, spec, not no_figures, movie, jobs, quiet)
        summary = analyze_and_show(path, chosen_form(brief, every_row, json), options)
        if check and from_other_code(path):
            say(
                "other code or libraries computed this result, or part of it; to check these, "
                "run it again with --force",
                "warning",
            )
        if check:
            from spatialeco.cli.tables import check_verdict

            if not check_verdict(summary):
                raise typer.Exit(1)


@app.command()
def validate(spec: SpecPath, settings: Settings = None, json: Json = False) -> None:
    """Show the resolved spec, the step, and the memory and file size. Run nothing."""
    with exit_status():
        from dataclasses import asdict

        from spatialeco.cli.progress import RunProgress
        from spatialeco.runner.resources import size_text
        from spatialeco.spec import parse_settings
        from spatialeco.workflow.loading import load_spec
        from spatialeco.workflow.sweep.run import forecast_sweep
        from spatialeco.workflow.validate import forecast

        with RunProgress(False, None) as watcher:
            watcher.stage(_READING)
            loaded = load_spec(spec, parse_settings(settings or []))
            watcher.stage("checking")
            ahead = forecast_sweep(loaded, watcher) if loaded.sweep else forecast(loaded)
        for warning in ahead.warnings:
            say(warning, "warning")
        if json:
            show_json({"spec": loaded.data(), **asdict(ahead)})
            return
        print(loaded.yaml())
        facts = {key.replace("_", " "): value for key, value in ahead.details.items()}
        if loaded.simulates:
            sizes = (
                ("most memory of a run", "size of all files")
                if loaded.sweep
                else ("memory", "file size")
            )
            facts |= dict(zip(sizes, map(size_text, (ahead.memory, ahead.file_size)), strict=True))
        for key, value in facts.items():
            print(f"# {key}: {value}")
        say(f"{spec} is valid")


class Refined(StrEnum):
    """What `converge` can refine."""

    step = "step"
    grid = "grid"


@app.command()
def converge(
    spec: SpecPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="[default: outputs/<spec name>_convergence]"),
    ] = None,
    settings: Settings = None,
    only: Annotated[Refined | None, typer.Option(help="Refine just one of the two.")] = None,
    levels: Annotated[
        int, typer.Option(min=3, max=8, help="Runs in each series, each twice as fine.")
    ] = 3,
    tolerance: Annotated[
        float, typer.Option(metavar="PERCENT", help="The error that counts as converged.")
    ] = 1.0,
    jobs: Jobs = None,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Rerun with finer steps and grids, and say how far each result moves."""
    with exit_status():
        from spatialeco.cli.convergence import show_convergence
        from spatialeco.cli.progress import RunProgress
        from spatialeco.spec import InputError, parse_settings
        from spatialeco.workflow.converge import converge
        from spatialeco.workflow.loading import default_output, load_spec
        from spatialeco.workflow.placement import Placement

        if not 0 < tolerance <= 100:
            raise InputError(f"--tolerance {tolerance:g}: give a percentage above 0, up to 100")
        with RunProgress(quiet, None) as watcher:
            watcher.stage(_READING)
            values = parse_settings(settings or [])
            loaded = load_spec(spec, {"sweep": None} | values)
            if load_spec(spec).sweep:
                watcher.note("leaving the sweep aside; choose the point to refine with --set")
            folder = output or default_output(loaded, "_convergence")
            report = converge(
                loaded,
                folder,
                Placement(jobs),
                only=only,
                levels=levels,
                tolerance=tolerance / 100,
                watcher=watcher,
            )
        (show_json if json else show_convergence)(report)
        for warning in report["warnings"]:
            say(warning, "warning")
        watcher.note(f"wrote {folder}/")


def _example_names(begun: str) -> list[str]:
    from spatialeco.workflow.examples import bundled

    return [example.name for example in bundled() if example.name.startswith(begun)]


@app.command()
def examples(
    name: Annotated[
        str | None, typer.Argument(help="The one to copy.", autocompletion=_example_names)
    ] = None,
    group: Annotated[
        str | None, typer.Option(help="List all of one group, such as spread or networks.")
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also list each figure of the papers reproduced.")
    ] = False,
    json: Json = False,
) -> None:
    """List the bundled specs by question, or copy one here with the files that it needs."""
    with exit_status():
        from spatialeco.cli.examples import show_examples
        from spatialeco.workflow.examples import copy_example, find_example, listing

        if name is not None:
            copies = [str(path) for path in copy_example(find_example(name), Path())]
            show_json(copies) if json else print(*copies, sep="\n")
            say(f"next: spatialeco run {copies[0]}")
            return
        listed = listing(group)
        show_json(listed) if json else show_examples(listed, everything or group is not None)


@app.command()
def schema() -> None:
    """Print the JSON Schema of a spec, for completion and help in editors."""
    with exit_status():
        from spatialeco.spec.schema import json_schema

        show_json(json_schema())


@app.command()
def overview(
    results: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Analysed results, or their folders.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A folder for overview.csv and index.html."),
    ] = None,
) -> None:
    """Put the published, reference and measured values of many results in one table."""
    with exit_status():
        from spatialeco.cli.tables import show_overview
        from spatialeco.workflow.overview import overview

        if not show_overview(overview(results, output)):
            raise typer.Exit(1)


def main() -> None:
    """The `spatialeco` command."""
    with short_lived():
        app(prog_name="spatialeco")
