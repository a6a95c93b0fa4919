"""Analysing a sweep's folder. Each run's summary is kept, and made again only if it may differ."""

import contextlib
import hashlib
import json
import os
import time
from collections.abc import Generator
from dataclasses import dataclass, replace
from pathlib import Path

from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import Summary, summarise
from spatialeco.analysis.sweep.risk import outlooks, pooled_summaries
from spatialeco.analysis.sweep.summary import summarise_sweep
from spatialeco.analysis.sweep.survey import Survey
from spatialeco.report.rasters import write_sweep_rasters
from spatialeco.report.sweep.tables import (
    write_incidence_table,
    write_risk_tables,
    write_sweep_tables,
)
from spatialeco.runner.identity import code_digest
from spatialeco.runner.resources import usable_cpus
from spatialeco.runner.watcher import Watcher
from spatialeco.spec import Document, InputError, Spec, resolve
from spatialeco.spec.points import at_point, single_run
from spatialeco.store.folders import read_file, write_text
from spatialeco.store.layout import partial_path
from spatialeco.store.opening import NotSelfContained
from spatialeco.workflow.analyze import SIMULATED, with_edits, write_json, writing_to
from spatialeco.workflow.sweep.manifest import (
    Manifest,
    PlannedRun,
    failure_path,
    open_run,
    runs_folder,
)
from spatialeco.workflow.sweep.plan import check_across_runs
from spatialeco.workflow.workers import LocalWorkers, Lost, terminate_as_interrupt

_NOT_MEASURING = ("cli", "report")
_WORKERS_PAY_AFTER = 3.0  # seconds of work; starting them takes about one


@dataclass(frozen=True)
class _Task:
    index: int
    result: Path
    options: dict[str, object] | None  # an edited `analysis`
    kept: Path
    key: str  # of all that its summary depends on


def _summarise_run(task: _Task) -> Summary | NotSelfContained:
    try:
        with open_run(task.result) as result:
            spec = result.spec
            if task.options is not None:
                spec = spec.with_values({"analysis": task.options})
            summary = summarise(Study(result, spec))
    except NotSelfContained as error:  # no accident, so the whole sweep is refused
        return error
    except InputError as error:
        return {"run": {"status": "unreadable", "failure": str(error)}}
    del summary["description"], summary["checks"]
    with contextlib.suppress(OSError):
        write_text(task.kept, json.dumps({"key": task.key, "summary": summary}))
    return summary


def _kept_summary(task: _Task) -> Summary | None:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        kept = json.loads(read_file(task.kept))
        # The folder may be someone else's, whose summary must not lead the figures to another file.
        if (
            kept["key"] == task.key
            and "file" not in kept["summary"]
            and not task.result.is_symlink()
        ):
            return dict(kept["summary"])
    return None


def _summarise_all(
    tasks: list[_Task], jobs: int
) -> Generator[tuple[_Task, Summary | NotSelfContained | Lost], None, None]:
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


def _without_result(path: Path, planned: PlannedRun) -> Summary:
    with contextlib.suppress(OSError):
        failure = read_file(failure_path(path)).decode(errors="replace")
        return {"run": {"status": "failed", "seed": planned.seed, "failure": failure}}
    status = "unfinished" if partial_path(path).exists() else "missing"
    return {"run": {"status": status, "seed": planned.seed}}


def _runs(
    spec: Spec, manifest: Manifest, folder: Path, output: Path, jobs: int, watcher: Watcher
) -> list[Summary]:
    single = single_run(spec.document)
    edited = (single.data.get("analysis") or {}) != (
        single_run(manifest.document).data.get("analysis") or {}
    )
    runs: list[Summary] = []
    tasks = []
    for index, planned in enumerate(manifest.runs):
        runs.append({"values": planned.point, "replicate": planned.replicate, "file": planned.file})
        path = (folder / planned.file).absolute()
        if not os.path.lexists(path):
            runs[index] |= _without_result(path, planned)
            continue
        options = (at_point(single, planned.point).data.get("analysis") or {}) if edited else None
        file = path.lstat()
        facts = [code_digest(_NOT_MEASURING), options, file.st_size, file.st_mtime_ns]
        key = hashlib.sha256(json.dumps(facts).encode()).hexdigest()
        task = _Task(
            index, path, options, (output / planned.file).with_suffix(".json").absolute(), key
        )
        if kept := _kept_summary(task):
            runs[index] |= kept
        else:
            tasks.append(task)
    watcher.stage("analysing")
    with terminate_as_interrupt(), contextlib.closing(_summarise_all(tasks, jobs)) as summaries:
        for count, (task, summary) in enumerate(summaries, 1):
            if isinstance(summary, NotSelfContained):
                raise summary
            if isinstance(summary, Lost):
                summary = {"run": {"status": "unreadable", "failure": summary.cause}}
            runs[task.index] |= summary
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
) -> Summary:
    """Write summary.json, the CSV files and the figures to `output`, and return the summary."""
    manifest = Manifest.read(folder)
    if edits is None:
        spec, warnings = resolve(manifest.document), list[str]()
    else:
        spec, warnings = with_edits(
            manifest.document, edits, (*SIMULATED, "theory", "sweep", "seed")
        )
    if spec.sweep is None or not manifest.runs:
        raise InputError(f"{folder}: its list of runs is damaged; run the sweep again")
    check_across_runs(spec)
    with writing_to(output):
        runs_folder(output).mkdir(exist_ok=True)
    watcher = watcher or Watcher()
    runs = _runs(spec, manifest, folder, output, jobs or usable_cpus(), watcher)
    watcher.stage("summing up the runs")
    survey = Survey(spec, runs)
    risks = outlooks(survey, folder)
    survey = replace(survey, pooled=pooled_summaries(survey, risks))
    summary = summarise_sweep(survey)
    summary["warnings"] += warnings
    with writing_to(output):
        summary["warnings"] += write_sweep_rasters(survey, folder, output)
        write_json(output / "summary.json", summary)
        write_sweep_tables(summary, output)
        write_risk_tables(risks, output)
        write_incidence_table(survey, folder, output)
        if figures:
            watcher.stage("drawing the figures")
            from spatialeco.report.sweep.figures import report_sweep

            report_sweep(survey, summary, risks, folder, output, jobs or usable_cpus())
    return summary
