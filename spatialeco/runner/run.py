"""One run, from a spec to a complete result file."""

import contextlib
import json
import os
import shlex
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from numpy.typing import ArrayLike

from spatialeco.numerics import Undefined
from spatialeco.runner.earlier import (
    copy_frames,
    extended_spec,
    mismatch,
    superseded,
    theory_is_outdated,
)
from spatialeco.runner.identity import NUMERICS_VERSION, code_digest, identity, versions
from spatialeco.runner.plan import checked_on_grid, plan_simulation
from spatialeco.runner.resources import require_disk
from spatialeco.runner.simulation import Simulation
from spatialeco.runner.watcher import Interrupted, Watcher, deferred_signals
from spatialeco.solvers import RunFailure
from spatialeco.spec import InputError, SimulationSpec, Spec
from spatialeco.store.checkpoint import Checkpoint, checkpoint_state
from spatialeco.store.folders import make_durable, make_names_durable, refuse_link
from spatialeco.store.layout import FORMAT_VERSION, checkpoint_path, partial_path
from spatialeco.store.lock import Claim, claim
from spatialeco.store.reader import Result
from spatialeco.store.writer import FrameWriter, TrackPlace, create_result, places_in, update_result
from spatialeco.theory import THEORY_VERSION

_TICK = 0.1  # seconds between checks for signals, reports of progress and flushes
_CHECKPOINT_SECONDS = 15.0
_CHECKPOINT_SHARE = 0.015  # of the run's time at most, even if that means fewer checkpoints


@dataclass(frozen=True)
class Reuse:
    """What to do with what is at the output. An unfinished run of the spec goes on by default."""

    force: bool = False  # replace what cannot be used; without `resume`, start afresh in any case
    resume: bool = False  # also extend a finished run to a later end
    same_code: bool = False  # use only what this very source and these libraries computed

    @property
    def afresh(self) -> bool:
        """Whether nothing earlier is used."""
        return self.force and not self.resume


def run_one(
    spec: Spec,
    path: Path,
    *,
    threads: int = 1,
    force: bool = False,
    resume: bool = False,
    same_code: bool = False,
    batch: str = "",
    watcher: Watcher | None = None,
) -> bool:
    """Bring the result at `path` up to date. Returns False if it already was. See `Reuse`.

    `batch` names a command that may try this run more than once, as on a cluster that loses a
    worker. What its earlier tries left is used even when all else is done afresh.
    """
    watcher, reuse = watcher or Watcher(), Reuse(force, resume, same_code)
    if path.is_dir():
        raise InputError(f"{path} is a folder; give -o a file name such as {path / 'result.h5'}")
    try:
        with claim(path, watcher.warn, watcher.note) as held:
            if _is_of_batch(path, batch):
                return True
            usable = _usable(spec, path, reuse) if path.exists() and not reuse.afresh else None
            if usable and not usable.extends:
                return _keep(usable.spec, path, watcher)
            _Run(usable.spec if usable else spec, path, threads, watcher, held, batch).execute(
                reuse, extend=usable is not None
            )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise RunFailure(
            f"cannot write {partial_path(path)}: {cause}. No earlier result was changed; "
            "when there is room, go on with --resume"
        ) from None
    except MemoryError:
        raise RunFailure("the run ran out of memory; use a smaller grid") from None
    return True


def _is_of_batch(path: Path, batch: str) -> bool:
    if batch and path.exists() and not path.is_symlink():
        with contextlib.suppress(InputError), Result(path) as result:
            return result.attributes.get("batch") == batch
    return False


@dataclass(frozen=True)
class _Usable:
    """A finished result that holds the frames of `spec`, or the first of them if it `extends`."""

    spec: Spec
    extends: bool = False


def _usable(spec: Spec, path: Path, reuse: Reuse) -> _Usable | None:
    """None if the result at `path` is to be replaced. Raises `InputError` if it may not be."""
    try:
        with Result(path) as earlier:
            origin: str | None = "an unfinished run"
            if earlier.status == "complete":
                if (origin := mismatch(earlier, spec, reuse.same_code)) is None:
                    return _Usable(spec)
                if reuse.resume and (longer := extended_spec(spec, earlier, reuse.same_code)):
                    return _Usable(longer, bool(mismatch(earlier, longer, reuse.same_code)))
    except InputError as error:
        if reuse.force:
            return None
        raise InputError(f"{error}. It was left alone; --force replaces it") from None
    if reuse.force:
        return None
    cannot = "so it cannot be resumed or extended" if reuse.resume else "and was left alone"
    raise InputError(
        f"{path} holds a result from {origin}, {cannot}; "
        "replace it with --force, or choose another output with -o"
    )


def _keep(spec: Spec, path: Path, watcher: Watcher) -> bool:
    """Give a finished result the spec's prose and `expect`. Returns whether it needed theory."""
    with Result(path) as earlier:
        outdated, edited = theory_is_outdated(earlier), earlier.attributes["spec"] != spec.yaml()
        code = earlier.code
        if outdated:  # without frames, nothing of the earlier code's is left
            code = _with_this_code(earlier) if spec.simulates else code_digest()
        trees = _renewed_theory(spec, earlier, watcher)
    if outdated or edited:
        update_result(path, _labels(spec) | {"identity": identity(spec), "code": code}, trees=trees)
        make_durable(path.resolve())
    os.utime(path)  # for Make
    return outdated


def _labels(spec: Spec) -> dict[str, str | int]:
    """The attributes that say what a result is of."""
    return {
        "format_version": FORMAT_VERSION,
        "numerics_version": NUMERICS_VERSION,
        "theory_version": THEORY_VERSION,
        "spec": spec.yaml(),
    }


def _with_this_code(earlier: Result) -> str:
    """The attribute `code` of a result that this code adds to."""
    return " ".join(dict.fromkeys([*earlier.code.split(), code_digest()]))


def _theory(spec: Spec, watcher: Watcher) -> dict[str, object]:
    """The spec's theory as it is stored. Its warnings are given now, before a long run."""
    if not spec.theory.asked():
        return {}
    from spatialeco.theory.entries import predictions
    from spatialeco.theory.findings import findings_in, plain

    watcher.stage("working out the theory")
    trees: dict[str, object] = {}
    for key, entry in predictions(spec, watcher.working).items():
        trees[key] = str(entry) if isinstance(entry, Undefined) else plain(entry)
        if isinstance(entry, Undefined):
            watcher.warn(f"theory.{key} has no value: {entry}")
        for path, findings in findings_in(entry, f"theory.{key}"):
            for text in findings.warnings:
                watcher.warn(f"{path}: {text}")
    return trees


def _renewed_theory(
    spec: Spec, earlier: Result, watcher: Watcher
) -> dict[str, dict[str, object]] | None:
    """The groups to replace in a result whose theory is outdated."""
    if not (spec.theory.asked() and theory_is_outdated(earlier)):
        return None
    watcher.note(f"renewing the theory of {earlier.path}; the old is kept in its /superseded")
    return {"superseded": superseded(earlier), "theory": _theory(spec, watcher)}


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class _Run:
    def __init__(
        self, spec: Spec, path: Path, threads: int, watcher: Watcher, held: Claim, batch: str
    ) -> None:
        self.spec, self.path, self.watcher = spec, path, watcher
        self.held, self.batch = held, batch
        self.partial, self.checkpoint = partial_path(path), checkpoint_path(path)
        # A resumed run goes by its checkpoint's identity until it is finished.
        self.identity = self.begun_as = identity(spec)
        self.simulation = plan_simulation(spec, threads)
        self._foreseen = checked_on_grid(spec)
        self.warnings: list[str] = []
        self.started, self.stepping_seconds = _now(), 0.0

    def execute(self, reuse: Reuse, extend: bool) -> None:
        afresh = reuse.afresh and not _is_of_batch(self.partial, self.batch)
        saved = None if afresh else self._saved(reuse)
        self._warn_once(self._foreseen)
        if self.simulation is None:
            self._create()
            self._finish(None)
            return
        with self.simulation as simulation:
            writer = self._resume(simulation, saved) if saved else self._begin(simulation, extend)
            try:
                self._simulate(simulation, writer)
            finally:
                writer.close()
            self._finish(simulation.snapshot())

    def _saved(self, reuse: Reuse) -> Checkpoint | None:
        """The checkpoint to go on from."""
        try:
            partial_exists = refuse_link(self.partial, "an unfinished run is a file").exists()
            if not (partial_exists and (saved := Checkpoint.read(self.checkpoint))):
                return None
        except InputError as error:
            self.watcher.warn(f"{error}; starting afresh")
            return None
        origin: str | None = "a different spec, seed, map or code"
        try:
            with Result(self.partial) as partial:
                origin = mismatch(partial, self.spec, reuse.same_code)
                if origin is None:
                    return saved if partial.attributes.get("identity") == saved.identity else None
        except InputError as error:
            if saved.identity == self.identity:
                self.watcher.warn(f"{error}; starting afresh")
                return None
        if reuse.force:
            return None
        raise InputError(
            f"{self.partial} is an unfinished run of {origin}, so it cannot be resumed; "
            "discard it with --force, or choose another output with -o"
        )

    def _warn_once(self, warnings: list[str]) -> None:
        for text in warnings:
            if text not in self.warnings:
                self.warnings.append(text)
                self.watcher.warn(text)

    def _times(self) -> dict[str, str | float]:
        return {"started": self.started, "stepping_seconds": self.stepping_seconds}

    def _status(self, status: str) -> dict[str, str | int]:
        """The attributes that change as the run goes on."""
        times = self._times() | ({"finished": _now()} if status == "complete" else {})
        details = self.simulation.solver.details() if self.simulation else {}
        parts = {"times": times, "details": details, "warnings": self.warnings}
        return {"status": status, **{key: json.dumps(value) for key, value in parts.items()}}

    def _create(self, earlier: Result | None = None) -> dict[str, TrackPlace]:
        """The partial result, with its theory. `earlier` is the result that it extends."""
        trees = {"theory": _theory(self.spec, self.watcher)}
        trees["superseded"] = superseded(earlier) if earlier else {}
        command = shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])
        attributes = _labels(self.spec) | self._status("running")
        attributes |= {
            "seed": self.spec.seed,
            "identity": self.identity,
            "code": _with_this_code(earlier) if earlier else code_digest(),
            "versions": json.dumps(versions()),
            "command": command.encode(errors="replace").decode(),
        }
        if self.batch:
            attributes["batch"] = self.batch
        self.held.confirm()
        self.checkpoint.unlink(missing_ok=True)
        layouts = self.simulation.layouts if self.simulation else {}
        space = self.spec.space if isinstance(self.spec, SimulationSpec) else None
        grids = self.spec.stored_grids()
        return create_result(self.partial, attributes, layouts, trees, grids, space)

    def _begin(self, simulation: Simulation, extend: bool) -> FrameWriter:
        require_disk(simulation.file_size(), self.path.parent)
        self._warn_once(simulation.solver.warnings)
        self.watcher.stage("compiling")
        if not extend:
            simulation.start()
            return FrameWriter(self.partial, simulation.layouts, self._create())
        with Result(self.path) as earlier:
            simulation.restore(earlier.state)
            self.watcher.note(
                f"extending {self.path} from t = {simulation.time:g}, recorded as before"
            )
            self._warn_once(earlier.json("warnings"))
            writer = FrameWriter(self.partial, simulation.layouts, self._create(earlier))
            copy_frames(earlier, simulation, writer)
        return writer

    def _resume(self, simulation: Simulation, saved: Checkpoint) -> FrameWriter:
        with Result(self.partial) as partial:
            attributes = _labels(self.spec) | {"code": _with_this_code(partial)}
            trees = _renewed_theory(self.spec, partial, self.watcher)
        self.watcher.stage("compiling")
        with checkpoint_state(self.checkpoint) as state:
            simulation.restore(state)
        self.watcher.note(f"resuming from t = {simulation.time:g}")
        self.begun_as, self.started = saved.identity, str(saved.times["started"])
        self.stepping_seconds = float(saved.times["stepping_seconds"])
        self._warn_once(saved.warnings)
        self.held.confirm()
        update_result(self.partial, attributes | {"status": "running"}, trees=trees)
        layouts = simulation.layouts
        writer = FrameWriter(self.partial, layouts, places_in(self.partial, layouts))
        for name, track in writer.tracks.items():
            track.rewind(saved.frames[name])
        return writer

    def _save(self, simulation: Simulation, writer: FrameWriter) -> None:
        writer.flush(durable=True)
        self._warn_once(simulation.solver.warnings)
        self.held.confirm()
        frames = {name: track.frames for name, track in writer.tracks.items()}
        checkpoint = Checkpoint(self.begun_as, self._times(), self.warnings, frames)
        checkpoint.write(self.checkpoint, simulation.snapshot())

    def _simulate(self, simulation: Simulation, writer: FrameWriter) -> None:
        simulation.attach(writer.tracks)
        try:
            with deferred_signals() as stop:
                self._loop(simulation, writer, stop)
                if not simulation.finished:
                    self._save(simulation, writer)
                    update_result(self.partial, self._status("interrupted"))
                    raise Interrupted(
                        f"stopped at t = {simulation.time:g} and saved in {self.partial}; "
                        "to go on, repeat the command with --resume"
                    )
        except RunFailure as failure:
            writer.flush()
            self._warn_once(simulation.solver.warnings)  # one of them may name the cause
            self.held.confirm()
            update_result(self.partial, self._status("failed") | {"failure": str(failure)})
            self.checkpoint.unlink(missing_ok=True)
            raise RunFailure(f"{failure}. The frames so far are in {self.partial}") from None
        writer.flush()

    def _loop(self, simulation: Simulation, writer: FrameWriter, stop: threading.Event) -> None:
        """Advance in spans that take about a tick, however fast the model is."""
        clock, strides = time.perf_counter, 1
        pause = float(os.environ.get("SPATIALECO_CHECKPOINT_SECONDS", _CHECKPOINT_SECONDS))
        ticked = clock()
        save_at = ticked + pause
        while not simulation.finished and not (stop.is_set() or self.watcher.stopping()):
            began = clock()
            limit = simulation.time + strides * simulation.solver.stride
            while simulation.time < limit and not simulation.finished:
                simulation.advance(limit)
                if clock() > began + _TICK:
                    break
            now = clock()
            self.stepping_seconds += now - began
            if now - began < _TICK / 2:
                strides *= 2
            elif now - began > _TICK:
                strides = max(int(strides * _TICK / (now - began)), 1)
            if now > ticked + _TICK or simulation.finished:
                ticked = now
                writer.flush()
                self._warn_once(simulation.solver.warnings)
                total = simulation.last - simulation.begin
                self.watcher.reached(simulation.time)
                self.watcher.progress(simulation.time - simulation.begin, total)
            if now > save_at and not simulation.finished:
                self._save(simulation, writer)
                cost = (clock() - now) if pause >= 1 else 0.0  # a test asks for many
                save_at = clock() + max(pause, cost / _CHECKPOINT_SHARE)

    def _finish(self, state: Mapping[str, ArrayLike] | None) -> None:
        self.held.confirm()
        update_result(self.partial, self._status("complete") | {"identity": self.identity}, state)
        # In this order, a power cut leaves either the whole result or what it can be resumed from.
        make_durable(self.partial)
        self.partial.replace(self.path)
        make_names_durable(self.path.parent)
        self.checkpoint.unlink(missing_ok=True)
