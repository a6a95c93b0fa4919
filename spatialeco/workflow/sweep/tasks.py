"""What a worker does for a sweep, wherever it is."""

from dataclasses import dataclass, field
from pathlib import Path

from spatialeco.runner.identity import identity
from spatialeco.runner.run import run_one
from spatialeco.runner.watcher import Watcher
from spatialeco.solvers import RunFailure
from spatialeco.spec import InputError, Mistake
from spatialeco.workflow.sweep.manifest import Entry, failure_path, is_sweep
from spatialeco.workflow.sweep.plan import Template
from spatialeco.workflow.validate import Forecast, forecast
from spatialeco.workflow.workers import STOPPED


@dataclass
class Outcome(Watcher):
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def stopping(self) -> bool:
        stopped = STOPPED.get()
        return stopped is not None and stopped.is_set()


def check_point(template: Template, entry: Entry) -> Forecast | InputError | Mistake:
    try:
        spec = template.at(entry.point, entry.seed)
        if identity(spec) != entry.identity:
            raise InputError(_DIFFERENT)
        return forecast(spec)
    except (InputError, Mistake) as error:
        return error


_DIFFERENT = (
    "the worker has other code, numerical libraries or map files than this command started with; "
    "give both the same installation, and start again"
)


def run_entry(
    template: Template, folder: Path, threads: int, afresh: bool, entry: Entry
) -> Outcome:
    outcome, path = Outcome(), folder / entry.file
    try:
        if not is_sweep(folder):
            raise InputError(f"the worker cannot see {folder}; it must be on a shared file system")
        spec = template.at(entry.point, entry.seed)
        if identity(spec) != entry.identity:
            raise InputError(_DIFFERENT)
        failure_path(path).unlink(missing_ok=True)
        run_one(spec, path, threads=threads, force=True, resume=not afresh, watcher=outcome)
    except (InputError, Mistake, RunFailure) as error:
        outcome.failure = str(error)
    return outcome
