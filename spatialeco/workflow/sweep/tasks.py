"""What a worker does for a sweep, wherever it is."""

import time
from dataclasses import dataclass, field
from pathlib import Path

from spatialeco.runner.identity import code_digest, identity
from spatialeco.runner.run import Reuse, run_one
from spatialeco.runner.watcher import Watcher
from spatialeco.solvers import RunFailure
from spatialeco.spec import InputError, Mistake, Spec
from spatialeco.store.lock import Busy
from spatialeco.workflow.sweep.manifest import PlannedRun, failure_path, is_sweep
from spatialeco.workflow.sweep.plan import Template
from spatialeco.workflow.validate import Forecast, forecast
from spatialeco.workflow.workers import STOPPED

_HANDOVER_SECONDS = 120.0  # for a worker that the cluster has given up to save its run
_POLL_SECONDS = 0.2


@dataclass
class Outcome(Watcher):
    """The warnings of one run, and why it failed if it did."""

    warnings: list[str] = field(default_factory=list)
    failure: str | None = None

    def warn(self, text: str) -> None:
        """Keep it for the command, which gives each kind of warning once."""
        self.warnings.append(text)

    def stopping(self) -> bool:
        """Whether a cluster's client has told its runs to stop, or this worker is closing."""
        stopped = STOPPED.get()
        return stopped is not None and stopped()


def _spec_of(template: Template, planned: PlannedRun) -> Spec:
    spec = template.at(planned.point, planned.seed)
    if identity(spec) != planned.identity or code_digest() != template.code:
        raise InputError(
            "the worker has other code, numerical libraries or map files than this command "
            "started with; give both the same installation, and start again"
        )
    return spec


def check_point(template: Template, planned: PlannedRun) -> Forecast | InputError | Mistake:
    """Build a run's solver. An error is returned, so that the caller can locate it."""
    try:
        return forecast(_spec_of(template, planned))
    except (InputError, Mistake) as error:
        return error


def do_run(
    template: Template, folder: Path, threads: int, reuse: Reuse, batch: str, planned: PlannedRun
) -> Outcome:
    """Bring one run's file up to date. See `run_one` for `batch`."""
    outcome, path = Outcome(), folder / planned.file
    try:
        if not is_sweep(folder):
            raise InputError(f"the worker cannot see {folder}; it must be on a shared file system")
        spec = _spec_of(template, planned)
        failure_path(path).unlink(missing_ok=True)
        if path.is_symlink():
            path.unlink()
        # A cluster may hand a run on while its last worker is still saving it.
        deadline = time.monotonic() + (_HANDOVER_SECONDS if STOPPED.get() else 0)
        while True:
            try:
                run_one(
                    spec,
                    path,
                    threads=threads,
                    force=True,
                    resume=not reuse.afresh,
                    same_code=reuse.same_code,
                    batch=batch,
                    watcher=outcome,
                )
                break
            except Busy:
                if outcome.stopping():
                    raise KeyboardInterrupt from None
                if time.monotonic() >= deadline:
                    raise
                time.sleep(_POLL_SECONDS)
    except (InputError, Mistake, RunFailure) as error:
        outcome.failure = str(error)
    return outcome
