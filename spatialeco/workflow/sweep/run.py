"""Bringing a sweep's folder up to date."""

import contextlib
import uuid
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from spatialeco.analysis.sweep.remarks import gist
from spatialeco.jit.cache_folder import private_folder
from spatialeco.runner.resources import require_disk, usable_cpus, usable_memory
from spatialeco.runner.run import Reuse
from spatialeco.runner.watcher import Interrupted, Watcher
from spatialeco.solvers import RunFailure
from spatialeco.spec import InputError, Spec
from spatialeco.spec.points import run_text
from spatialeco.store.folders import write_text
from spatialeco.workflow.placement import Placement as Placement
from spatialeco.workflow.placement import Shard as Shard
from spatialeco.workflow.placement import Tally as Tally
from spatialeco.workflow.sweep.folder import (
    is_up_to_date,
    other_files,
    under_earlier_names,
    unfinished,
)
from spatialeco.workflow.sweep.manifest import Manifest, PlannedRun, failure_path, runs_folder
from spatialeco.workflow.sweep.plan import Template, check_across_runs, located_at, plan_runs
from spatialeco.workflow.sweep.tasks import check_point, do_run
from spatialeco.workflow.validate import Forecast
from spatialeco.workflow.workers import Inline, LocalWorkers, Lost, Workers, terminate_as_interrupt

_WORKER_BYTES = 250e6  # an interpreter with the compiler loaded
_FILE_BYTES = 50e3  # a result's own structure
_MOST_LISTED = 20
_WORTH_WORKERS = 500  # points to check


def _workers(placement: Placement, runs: int, watcher: Watcher) -> Workers:
    if placement.scheduler:
        from spatialeco.workflow.cluster import ClusterWorkers

        return ClusterWorkers(placement.scheduler, placement.jobs, watcher)
    private_folder()  # for its warning, which the workers keep to themselves
    jobs = placement.jobs or max(usable_cpus() // (placement.threads or 1), 1)
    return LocalWorkers(min(jobs, runs))


def _fit_to_machine(workers: Workers, placement: Placement, memory: int, watcher: Watcher) -> int:
    """Use fewer workers if memory is short. Returns the threads for each."""
    if not isinstance(workers, LocalWorkers):
        return placement.threads or 1
    fitting = max(int(min(usable_memory() / (memory + _WORKER_BYTES), workers.count)), 1)
    if fitting < workers.count and placement.jobs is None:
        watcher.note(f"there is memory for only {fitting} runs at a time")
        workers.count = fitting
    elif fitting < workers.count:
        watcher.warn(f"there may be memory for only {fitting} runs at a time; lower --jobs")
    return placement.threads or max(usable_cpus() // workers.count, 1)


def check_points(
    spec: Spec,
    template: Template,
    runs: list[PlannedRun],
    workers: Workers,
    watcher: Watcher,
    warnings: dict[str, str],
) -> Forecast:
    """Build each point's solver, as a run would. Memory is the largest, file size the total.

    `warnings` gains those that are new, by their gist.
    """
    firsts = {id(planned.point): planned for planned in runs}
    replicates = Counter(id(planned.point) for planned in runs)
    memory, size = 0, 0.0
    checked = workers.map(partial(check_point, template), firsts.values())
    for count, (planned, ahead) in enumerate(checked, 1):
        watcher.progress(count, len(firsts))
        if isinstance(ahead, Lost):  # the run will be tried, and fail alone
            continue
        if isinstance(ahead, Exception):
            with located_at(spec, planned.point):
                raise ahead
        memory = max(memory, ahead.memory)
        size += (ahead.file_size + _FILE_BYTES) * replicates[id(planned.point)]
        for text in ahead.warnings:
            warnings.setdefault(gist(text), f"{text} (first at {run_text(planned.point, 0, 1)})")
    return Forecast(list(warnings.values()), {}, memory, int(size))


def forecast_sweep(spec: Spec, watcher: Watcher) -> Forecast:
    """Check every point, and run nothing."""
    assert spec.sweep
    template, warnings = Template.of(spec), check_across_runs(spec)
    watcher.stage("reading the points")
    runs = plan_runs(spec, template, watcher)
    watcher.stage("checking the points")
    few = spec.sweep.point_count < _WORTH_WORKERS
    with terminate_as_interrupt(), Inline() if few else LocalWorkers(usable_cpus()) as workers:
        ahead = check_points(spec, template, runs, workers, watcher, {})
    counts = {"points": spec.sweep.point_count, "runs": len(runs)}
    return replace(ahead, warnings=warnings + ahead.warnings, details=counts)


class _Sweep:
    def __init__(self, spec: Spec, folder: Path, placement: Placement, watcher: Watcher) -> None:
        assert spec.sweep
        self.spec, self.folder, self.placement, self.watcher = spec, folder, placement, watcher
        self.replicates = spec.sweep.replicates
        self.template = Template.of(spec)
        self.tally = Tally()
        self.warned: dict[str, str] = {}
        self.awaited: dict[str, PlannedRun] = {}  # by name: handed out, and not yet heard of

    def bring_up_to_date(self, reuse: Reuse, prune: bool) -> None:
        self.watcher.stage("reading the points")
        runs = plan_runs(self.spec, self.template, self.watcher)
        runs = under_earlier_names(runs, self.template, self.folder)
        shard = self.placement.shard or Shard(1, 1)
        own = {planned.identity: planned for planned in shard.of(runs)}.values()
        due = [e for e in own if reuse.afresh or not is_up_to_date(self.folder, e, reuse.same_code)]
        self.tally.up_to_date = len(own) - len(due)
        if not due:
            self._write_list(runs, 0, prune)
            return
        with _workers(self.placement, len(due), self.watcher) as workers:
            self.watcher.stage("checking the points")
            ahead = check_points(self.spec, self.template, due, workers, self.watcher, self.warned)
            for text in ahead.warnings:
                self.watcher.warn(text)
            threads = _fit_to_machine(workers, self.placement, ahead.memory, self.watcher)
            self._write_list(runs, ahead.file_size, prune)
            self._run(due, workers, threads, reuse)

    def _write_list(self, runs: list[PlannedRun], size: int, prune: bool) -> None:
        """Make this the folder's latest sweep."""
        try:
            (self.folder / "runs").mkdir(parents=True, exist_ok=True)
            earlier = other_files(self.folder, runs)
            for path in earlier if prune else ():
                path.unlink(missing_ok=True)
            self.tally.earlier = 0 if prune else sum(path.suffix == ".h5" for path in earlier)
            require_disk(size, self.folder)
            Manifest(self.spec.document, runs).write(self.folder)
        except OSError as error:
            cause = f"cannot write there ({error.strerror}); choose another output with -o"
            raise InputError(f"{self.folder}: {cause}") from None

    def _run(self, due: list[PlannedRun], workers: Workers, threads: int, reuse: Reuse) -> None:
        batch = uuid.uuid4().hex if reuse.afresh and self.placement.scheduler else ""
        task = partial(do_run, self.template, self.folder.absolute(), threads, reuse, batch)
        self.awaited = {planned.name: planned for planned in due}
        self.watcher.stage(f"running {len(due)} runs" if len(due) > 1 else "running")
        self.watcher.progress(0, len(due))
        for count, (planned, outcome) in enumerate(workers.map(task, due), 1):
            del self.awaited[planned.name]
            label = run_text(planned.point, planned.replicate, self.replicates)
            failure = outcome.cause if isinstance(outcome, Lost) else outcome.failure
            for text in () if isinstance(outcome, Lost) else outcome.warnings:
                if gist(text) not in self.warned:
                    self.warned[gist(text)] = text
                    self.watcher.warn(f"{text} (first at {label})")
            if failure is None:
                self.tally.ran += 1
            else:
                self.tally.failures.append((planned, failure))
                with contextlib.suppress(OSError):  # a full disk may be the very cause
                    write_text(failure_path(self.folder / planned.file), failure)
            self.watcher.progress(count, len(due))

    def interruption(self) -> Interrupted:
        """What is saved is read from the folder, since a worker may have ended without a word."""
        saved, unsaved = unfinished(self.folder, self.awaited.values())
        text = f"stopped, with {self.tally.ran + self.tally.up_to_date} runs complete"
        if saved:
            text += f" and {saved} under way saved"
        if unsaved:
            text += f"; {unsaved} could not save, and will go back to a checkpoint or to the start"
        return Interrupted(f"{text}; to go on, repeat the command with --resume")

    def failure(self) -> RunFailure:
        failures, kept = self.tally.failures, self.tally.ran + self.tally.up_to_date
        lines = [
            f"{run_text(e.point, e.replicate, self.replicates)}: {cause}" for e, cause in failures
        ]
        if len(lines) > _MOST_LISTED:
            lines[_MOST_LISTED:] = [f"and {len(lines) - _MOST_LISTED} more, which analyze lists"]
        return RunFailure(
            f"{len(failures)} of {len(failures) + kept} runs failed. The other {kept} are in "
            f"{self.folder}, and the same command tries only these again:\n  " + "\n  ".join(lines)
        )


def run_sweep(
    spec: Spec,
    folder: Path,
    placement: Placement,
    reuse: Reuse | None = None,
    *,
    prune: bool = False,
    watcher: Watcher | None = None,
) -> Tally:
    """Do the runs that are missing; with `reuse.afresh`, all. `prune` deletes earlier sweeps' runs.

    Raises `RunFailure` if any run failed, but only after all the others have finished.
    """
    watcher = watcher or Watcher()
    if folder.is_file() or folder.suffix == ".h5":
        raise InputError(f"{folder}: a sweep writes a folder; give -o the name of one")
    runs_folder(folder)
    for text in check_across_runs(spec):
        watcher.warn(text)
    sweep = _Sweep(spec, folder, placement, watcher)
    try:
        with terminate_as_interrupt():
            sweep.bring_up_to_date(reuse or Reuse(), prune)
    except KeyboardInterrupt:
        raise sweep.interruption() from None
    if sweep.tally.failures:
        raise sweep.failure()
    return sweep.tally
