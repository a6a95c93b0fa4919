"""The Python API: what the commands do, as functions."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path

from spatialeco.analysis.summary import Summary
from spatialeco.runner.run import Reuse
from spatialeco.runner.watcher import Watcher
from spatialeco.spec import Document, InputError, Spec
from spatialeco.store.arrays import Recorded, read_recorded
from spatialeco.workflow.analyze import analysis_folder, analyze_result
from spatialeco.workflow.loading import Source, default_output, load_spec
from spatialeco.workflow.run import run_spec
from spatialeco.workflow.sweep.analyze import analyze_sweep
from spatialeco.workflow.sweep.run import Placement, Shard

StrPath = str | os.PathLike[str]


class _Warner(Watcher):
    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)


def load(source: Source, set: Mapping[str, object] | None = None) -> Spec:
    """A checked spec, from a YAML file, a mapping, or the spec stored in a result.

    `set` changes values by dotted path, as in {"time.end": 100}. Raises `SpecError`.
    """
    return load_spec(source, set)


def run(
    spec: Source,
    output: StrPath | None = None,
    *,
    set: Mapping[str, object] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    shard: str | None = None,
    resume: bool = False,
    force: bool = False,
) -> Path:
    """Run a spec, unless it is up to date, and return the result's file or the sweep's folder.

    A sweep runs in `jobs` processes or on the Dask `scheduler`; `shard` is as in "3/10".
    Raises `InputError` for wrong input, and `RunFailure` if a run cannot be taken to its end.
    """
    for name, count in (("threads", threads), ("jobs", jobs)):
        if count is not None and count < 1:
            raise InputError(f"{name} must be at least 1, but is {count}")
    loaded = load_spec(spec, {**(set or {}), **({} if seed is None else {"seed": seed})})
    path = Path(output) if output else default_output(loaded)
    placement = Placement(jobs, threads, scheduler, Shard.parse(shard) if shard else None)
    run_spec(loaded, path, placement, Reuse(force, resume), _Warner())
    return path


def analyze(
    result: StrPath,
    output: StrPath | None = None,
    *,
    spec: Source | None = None,
    figures: bool = True,
    movie: bool = False,
    jobs: int | None = None,
) -> Summary:
    """Measure a result or a sweep, write its tables and figures, and return the summary.

    `spec` supplies an edited `analysis`, `expect`, `labels` or `units`. A sweep is analysed, and
    figures are drawn, in `jobs` processes.
    """
    edits = spec.document if isinstance(spec, Spec) else None
    if isinstance(spec, Mapping):
        edits = Document.of(spec)
    elif isinstance(spec, str | os.PathLike):
        edits = Document.read(spec)
    path = Path(result)
    folder = Path(output) if output else analysis_folder(path)
    if path.is_dir():
        return analyze_sweep(path, folder, edits=edits, figures=figures, jobs=jobs)
    return analyze_result(path, folder, edits=edits, figures=figures, movie=movie, jobs=jobs)


def read(result: StrPath, *groups: str) -> Recorded:
    """A result's recorded arrays by group and name, as in read(result)["fields"]["n"].

    Each group also has its axes, such as "time" and "x". Time is an array's first axis, and x its
    last. All is read into memory, or only the `groups` that are named. Raises `InputError`.
    """
    return read_recorded(result, groups)
