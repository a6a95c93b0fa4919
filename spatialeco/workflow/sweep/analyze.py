"""Analysing a sweep's folder. Each run's summary is kept, and made again only if it may differ."""

import contextlib
import hashlib
import json
import time
from collections.abc import Generator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import summarise
from spatialeco.analysis.sweep.summary import summarise_sweep
from spatialeco.analysis.sweep.survey import Survey
from spatialeco.report.sweep.tables import write_sweep_tables
from spatialeco.runner.identity import code_digest
from spatialeco.runner.resources import usable_cpus
from spatialeco.runner.watcher import Watcher
from spatialeco.spec import Document, InputError, Spec, resolve
from spatialeco.spec.points import at_point, single_run
from spatialeco.store.layout import partial_path
from spatialeco.store.reader import Result
from spatialeco.workflow.analyze import EDITABLE, write_json, writing_to
from spatialeco.workflow.sweep.manifest import Entry, Manifest, failure_path, replace_text
from spatialeco.workflow.sweep.plan import check_across_runs
from spatialeco.workflow.workers import LocalWorkers, Lost, terminate_as_interrupt

_MEASURING = ("formula", "spec", "store", "theory", "analysis", "workflow/sweep")
_WORKERS_PAY_AFTER = 3.0  # seconds of work; starting them takes about one


@dataclass(frozen=True)
class _Task:
    index: int
    result: Path
    options: dict[str, Any] | None  # an edited `analysis`
    kept: Path
    key: str  # of all that its summary depends on


def _summarise_run(task: _Task) -> dict[str, Any]:
    try:
        with Result(task.result) as result:
            spec = result.spec
            if task.options is not None:
                spec = spec.with_values({"analysis": task.options})
            summary = summarise(Study(result, spec))
    except InputError as error:
        return {"run": {"status": "unreadable", "failure": str(error)}}
    del summary["description"], summary["checks"]
    with contextlib.suppress(OSError):
        replace_text(task.kept, json.dumps({"key": task.key, "summary": summary}))
    return summary


def _kept_summary(task: _Task) -> dict[str, Any] | None:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        kept = json.loads(task.kept.read_bytes())
        if kept["key"] == task.key:
            return dict(kept["summary"])
    return None


def _summarise_all(tasks: list[_Task], jobs: int) -> Generator[tuple[_Task, Any], None, None]:
    """Begin here, and hand the rest to workers once it is clear that they will pay."""
    began = 0.0
    for done, task in enumerate(tasks):
        left = len(tasks) - done
        if done == 1:  # the first also imports what the measurements need
            began = time.monotonic()
        ahead = (time.monotonic() - began) / (done - 1) * left if done > 1 else 0.0
        if ahead > _WORKERS_PAY_AFTER and min(jobs, left) > 1:
            with LocalWorkers(min(jobs, left)) as workers:
                yield from workers.map(_summarise_run, tasks[done:])
            return
        yield task, _summarise_run(task)


def _without_result(path: Path, entry: Entry) -> dict[str, Any]:
    with contextlib.suppress(OSError):
        failure = failure_path(path).read_text(encoding="utf-8", errors="replace")
        return {"run": {"status": "failed", "seed": entry.seed, "failure": failure}}
    status = "unfinished" if partial_path(path).exists() else "missing"
    return {"run": {"status": status, "seed": entry.seed}}


def _with_edits(stored: Document, edits: Document | None) -> tuple[Spec, list[str]]:
    """The stored spec with another's `analysis` and `expect`, and a warning if more differs."""
    if edits is None:
        return resolve(stored), []
    whole = "model" in edits.data
    base = {key: value for key, value in stored.data.items() if not (whole and key in EDITABLE)}
    taken = {k: v for k, v in edits.data.items() if k in EDITABLE or not (whole or k in base)}
    spec = resolve(replace(edits, data=base | taken))
    if whole:
        ran, other = spec.data(), resolve(edits).data()
        if changed := [k for k in ran | other if other.get(k) != ran.get(k) and k != "record"]:
            return spec, [
                f"{edits.file} differs from the spec that was run in {', '.join(changed)}; only "
                "its analysis and expect are used"
            ]
    return spec, []


def _runs(
    spec: Spec, manifest: Manifest, folder: Path, output: Path, jobs: int, watcher: Watcher
) -> list[dict[str, Any]]:
    single = single_run(spec.document)
    edited = (single.data.get("analysis") or {}) != (
        single_run(manifest.document).data.get("analysis") or {}
    )
    runs: list[dict[str, Any]] = []
    tasks = []
    for index, entry in enumerate(manifest.entries):
        runs.append({"values": entry.point, "replicate": entry.replicate, "file": entry.file})
        path = (folder / entry.file).absolute()
        if not path.exists():
            runs[index] |= _without_result(path, entry)
            continue
        options = (at_point(single, entry.point).data.get("analysis") or {}) if edited else None
        file = path.stat()
        facts = [code_digest(_MEASURING), options, file.st_size, file.st_mtime_ns]
        key = hashlib.sha256(json.dumps(facts).encode()).hexdigest()
        task = _Task(
            index, path, options, (output / entry.file).with_suffix(".json").absolute(), key
        )
        if kept := _kept_summary(task):
            runs[index] |= kept
        else:
            tasks.append(task)
    watcher.stage("analysing")
    with terminate_as_interrupt(), contextlib.closing(_summarise_all(tasks, jobs)) as summaries:
        for count, (task, found) in enumerate(summaries, 1):
            if isinstance(found, Lost):
                found = {"run": {"status": "unreadable", "failure": found.cause}}
            runs[task.index] |= found
            watcher.progress(count, len(tasks))
    return runs


def analyze_sweep(
    folder: Path,
    output: Path,
    *,
    edits: Document | None = None,
    figures: bool = True,
    jobs: int | None = None,
    watcher: Watcher | None = None,
) -> dict[str, Any]:
    """Write summary.json, the CSV files and the figures to `output`, and return the summary."""
    manifest = Manifest.read(folder)
    spec, warnings = _with_edits(manifest.document, edits)
    if spec.sweep is None or not manifest.entries:
        raise InputError(f"{folder}: its list of runs is damaged; run the sweep again")
    check_across_runs(spec)
    with writing_to(output):
        (output / "runs").mkdir(exist_ok=True)
    runs = _runs(spec, manifest, folder, output, jobs or usable_cpus(), watcher or Watcher())
    survey = Survey(spec, runs)
    summary = summarise_sweep(survey)
    summary["warnings"] += warnings
    with writing_to(output):
        write_json(output / "summary.json", summary)
        write_sweep_tables(summary, output)
        if figures:
            from spatialeco.report.sweep.figures import report_sweep

            report_sweep(survey, summary, folder, output)
    return summary
