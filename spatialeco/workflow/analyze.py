"""Analysing one result file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import summarise
from spatialeco.report.tables import write_tables
from spatialeco.runner.identity import code_digest
from spatialeco.spec import Document, InputError, Spec, resolve
from spatialeco.store.layout import partial_path
from spatialeco.store.reader import Result
from spatialeco.workflow.sweep.manifest import Manifest, is_sweep

EDITABLE = ("description", "source", "analysis", "expect")


def analysis_folder(result: Path) -> Path:
    """outputs/name.h5 is analysed into outputs/name/, and a sweep into its own folder."""
    if result.is_dir():
        return result
    name = Path(result.name.removesuffix(".partial"))
    return result.with_name(name.stem if name.suffix else f"{name}_analysis")


def with_edits(stored: Spec, edits: Document | None) -> tuple[Spec, list[str]]:
    """The stored spec with another's `analysis` and `expect`, and a warning if more differs."""
    if edits is None:
        return stored, []
    kept = {key: value for key, value in stored.data().items() if key not in EDITABLE}
    whole = "model" in edits.data
    taken = {k: v for k, v in edits.data.items() if k in EDITABLE or not (whole or k in kept)}
    base = kept if whole else stored.data()
    spec = resolve(Document(base | taken, edits.file, edits.folder, edits.lines))
    warnings = []
    if whole:
        other = resolve(edits).data()
        if changed := [
            k for k in ("model", "space", "start", "time") if other.get(k) != kept.get(k)
        ]:
            warnings.append(
                f"{edits.file} differs from the spec that was run in {', '.join(changed)}; only "
                "its analysis and expect are used"
            )
    return spec.with_grids(stored.grids), warnings


def from_other_code(path: Path) -> bool:
    """Whether a result or a sweep was computed by code or libraries other than these."""
    if path.is_dir():
        return Manifest.read(path).code != code_digest()
    with Result(path) as result:
        return bool(result.attributes.get("code") != code_digest())


def write_json(path: Path, data: Any) -> None:
    with path.open("w", encoding="utf-8") as stream:
        json.dump(data, stream, indent=2, allow_nan=False)
        stream.write("\n")


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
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
) -> dict[str, Any]:
    """The summary. With a `folder`, also summary.json, the CSV files and the figures."""
    if not (path.exists() or partial_path(path).exists()) and is_sweep(analysis_folder(path)):
        raise InputError(f"{path}: there is no such result; did you mean {analysis_folder(path)}?")
    with Result(path) as result:
        spec, warnings = with_edits(result.spec, edits)
        study = Study(result, spec)
        summary = summarise(study)
        summary["warnings"] += warnings
        if folder is not None:
            with writing_to(folder):
                write_json(folder / "summary.json", summary)
                write_tables(study, folder)
                if figures or movie:
                    from spatialeco.report.pages.report import report_run

                    report_run(study, summary, folder, figures=figures, movie=movie)
    return summary
