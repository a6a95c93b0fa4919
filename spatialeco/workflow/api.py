"""The Python API: what the commands do, as functions."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spatialeco.runner.resources import usable_cpus
from spatialeco.runner.run import run_one
from spatialeco.runner.watcher import Watcher
from spatialeco.spec import Document, Spec
from spatialeco.workflow.analyze import analysis_folder, analyze_result
from spatialeco.workflow.loading import Source, default_output, load_spec

StrPath = str | os.PathLike[str]


class _Warner(Watcher):
    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)


def load(source: Source, set: Mapping[str, Any] | None = None) -> Spec:
    """A checked spec, from a YAML file, a mapping, or the spec stored in a result.

    `set` changes values by dotted path, as in {"time.end": 100}. Raises `SpecError`.
    """
    return load_spec(source, set)


def run(
    spec: Source,
    output: StrPath | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    resume: bool = False,
    force: bool = False,
) -> Path:
    """Run a spec, unless its result is up to date, and return the result's path.

    Raises `InputError` for wrong input, and `RunFailure` if the model cannot be run to its end.
    """
    loaded = load_spec(spec, {**(set or {}), **({} if seed is None else {"seed": seed})})
    path = Path(output) if output else default_output(loaded)
    threads = threads or usable_cpus()
    run_one(loaded, path, threads=threads, force=force, resume=resume, watcher=_Warner())
    return path


def analyze(
    result: StrPath,
    output: StrPath | None = None,
    *,
    spec: Source | None = None,
    figures: bool = True,
    movie: bool = False,
) -> dict[str, Any]:
    """Measure a result, write its tables and figures to a folder, and return the summary.

    `spec` supplies an edited `analysis` or `expect`.
    """
    edits = None
    if spec is not None:
        read = Document.of if isinstance(spec, Mapping) else Document.read
        edits = spec.document if isinstance(spec, Spec) else read(spec)  # type: ignore[arg-type]
    folder = Path(output) if output else analysis_folder(Path(result))
    return analyze_result(Path(result), folder, edits=edits, figures=figures, movie=movie)
