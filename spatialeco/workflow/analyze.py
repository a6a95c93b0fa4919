"""Analysing one result file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import Summary, summarise
from spatialeco.numerics.progress import report, watching
from spatialeco.report.findings.facts import Brief
from spatialeco.report.findings.run import brief_of
from spatialeco.report.rasters import write_rasters
from spatialeco.report.tables import write_tables
from spatialeco.runner.identity import code_digest
from spatialeco.runner.resources import usable_cpus
from spatialeco.runner.watcher import Watcher
from spatialeco.spec import Document, InputError, SimulationSpec, Spec, resolve
from spatialeco.spec.patches import is_network
from spatialeco.spec.spec import WORDING
from spatialeco.store.folders import new_text_file, refuse_link
from spatialeco.store.grids import surveyed, with_georeference
from spatialeco.store.layout import partial_path
from spatialeco.store.reader import Result
from spatialeco.workflow.sweep.manifest import Manifest, is_sweep, open_run

_EDITABLE = (*WORDING, "analysis", "expect")
SIMULATED = ("model", "space", "start", "time")


def analysis_folder(result: Path) -> Path:
    """outputs/name.h5 is analysed into outputs/name/, and a sweep into its own folder."""
    if result.is_dir():
        return result
    name = Path(result.name.removesuffix(".partial"))
    folder = result.with_name(name.stem if name.suffix else f"{name}_analysis")
    return refuse_link(folder, "name that folder yourself (to analyze, with -o)")


def _on_stored_grid(edits: Document, ran: Spec) -> Document:
    """A spec with `space.like` or tables is compared without them, if it asks for the same."""
    space = edits.data.get("space")
    place = ran.space.georeference if isinstance(ran, SimulationSpec) and ran.space else None
    if place and isinstance(space, dict) and space.get("like") is not None:
        edits = with_georeference(edits, place)
    if isinstance(ran, SimulationSpec) and ran.network and is_network(space):
        from spatialeco.store.networks import with_outline

        edits = with_outline(edits, ran.network)
    return surveyed(edits)


def with_edits(
    stored: Document, edits: Document, compared: tuple[str, ...]
) -> tuple[Spec, list[str]]:
    """The stored spec with another's `analysis` and `expect`, with a warning if more differs."""
    whole = "model" in edits.data
    base = {key: value for key, value in stored.data.items() if not (whole and key in _EDITABLE)}
    taken = {k: v for k, v in edits.data.items() if k in _EDITABLE or not (whole or k in base)}
    spec = resolve(replace(edits, data=base | taken))
    if whole:
        ran, other = spec.data(), resolve(_on_stored_grid(edits, spec)).data()
        if changed := [key for key in compared if other.get(key) != ran.get(key)]:
            return spec, [
                f"{edits.file} differs from the spec that was run in {', '.join(changed)}; only "
                "its analysis and expect are used"
            ]
    return spec, []


def from_other_code(path: Path) -> bool:
    """Whether other code or libraries computed any part of a result, or of a sweep's runs."""
    sweep = path.is_dir()
    for file in [path / run.file for run in Manifest.read(path).runs] if sweep else [path]:
        # The summary tells of an unreadable run.
        with suppress(InputError), open_run(file) if sweep else Result(file) as result:
            if result.code != code_digest():
                return True
    return False


def write_json(path: Path, data: object) -> None:
    """As strict JSON, which has no NaN."""
    with new_text_file(path) as stream:
        json.dump(data, stream, indent=2, allow_nan=False)
        stream.write("\n")


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make the folder, and turn a failure to write there into an `InputError`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        cause = f"cannot write there ({error.strerror}); choose another folder with -o"
        raise InputError(f"{folder}: {cause}") from None


def analyze_result(
    path: Path,
    folder: Path | None,
    *,
    edits: Document | None = None,
    figures: bool = True,
    movie: bool = False,
    jobs: int | None = None,
) -> Summary:
    """The summary. With a `folder`, also summary.json, the CSV files and the figures."""
    return examine_result(path, folder, edits=edits, figures=figures, movie=movie, jobs=jobs)[0]


def examine_result(
    path: Path,
    folder: Path | None,
    *,
    edits: Document | None = None,
    figures: bool = True,
    movie: bool = False,
    jobs: int | None = None,
    watcher: Watcher | None = None,
) -> tuple[Summary, Brief]:
    """As `analyze_result`, with the findings in words too."""
    watcher = watcher or Watcher()
    watcher.stage("reading the result")
    if not (path.exists() or partial_path(path).exists()) and is_sweep(analysis_folder(path)):
        raise InputError(f"{path}: there is no such result; did you mean {analysis_folder(path)}?")
    with Result(path) as result:
        spec, warnings = result.spec, list[str]()
        if edits is not None:
            spec, warnings = with_edits(Document(spec.data()), edits, SIMULATED)
        study = Study(result, spec.with_grids(result.spec.grids))
        with watching(partial(watcher.working, "measuring")):
            report(0)
            summary = summarise(study)
        summary["warnings"] += warnings
        if folder is not None:
            with writing_to(folder):
                watcher.stage("writing the tables")
                summary["warnings"] += write_rasters(study, folder)
                write_json(folder / "summary.json", summary)
                write_tables(study, folder)
                if figures or movie:
                    watcher.stage("drawing the figures" if figures else "making the movie")
                    from spatialeco.report.pages.report import report_run

                    report_run(
                        study,
                        summary,
                        folder,
                        figures=figures,
                        movie=movie,
                        jobs=jobs or usable_cpus(),
                    )
        return summary, brief_of(summary, study)
