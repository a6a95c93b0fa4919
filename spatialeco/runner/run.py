"""One run, from a spec to a complete result file."""

import json
import os
import shlex
import sys
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from spatialeco.runner.extension import copy_frames, extended_spec
from spatialeco.runner.identity import code_digest, identity, versions
from spatialeco.runner.plan import plan_simulation
from spatialeco.runner.resources import require_disk
from spatialeco.runner.simulation import Simulation
from spatialeco.runner.watcher import Interrupted, Watcher, deferred_signals
from spatialeco.solvers import RunFailure
from spatialeco.spec import InputError, Spec
from spatialeco.store.checkpoint import checkpoint_facts, checkpoint_state, write_checkpoint
from spatialeco.store.guarded import make_durable
from spatialeco.store.layout import TrackLayout, checkpoint_path, partial_path
from spatialeco.store.lock import claim
from spatialeco.store.reader import Result
from spatialeco.store.writer import FrameWriter, Places, create_result, places_in, update_result

_TICK = 0.1  # seconds between looks at the clock's duties: signals, progress, flushing
_CHECKPOINT_SECONDS = 15.0
_CHECKPOINT_SHARE = 0.015  # of the run's time at most, even if that means fewer checkpoints


def run_one(
    spec: Spec,
    path: Path,
    *,
    threads: int = 1,
    force: bool = False,
    resume: bool = False,
    watcher: Watcher | None = None,
) -> bool:
    """Bring the result at `path` up to date. Returns False if it already was.

    An unfinished run of the same spec is taken up where it stopped. `resume` also extends a
    finished one to a later end. `force` replaces whatever else is there; without `resume` it
    starts afresh in any case.
    """
    watcher = watcher or Watcher()
    if path.is_dir():
        raise InputError(f"{path} is a folder; give -o a file name such as {path / 'result.h5'}")
    try:
        with claim(path, watcher.warn):
            extend = False
            if path.exists() and (resume or not force):
                spec, same, extend = _compare(spec, path, force, resume)
                if same:
                    return False
            _Run(spec, path, threads, watcher).execute(force, resume, extend)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise RunFailure(
            f"cannot write {partial_path(path)}: {cause}. No earlier result was changed; "
            "when there is room, go on with --resume"
        ) from None
    except MemoryError:
        raise RunFailure("the run ran out of memory; use a smaller grid") from None
    return True


def _compare(spec: Spec, path: Path, force: bool, resume: bool) -> tuple[Spec, bool, bool]:
    """The spec to run; whether the result at `path` is its own; whether it extends that one."""
    try:
        with Result(path) as earlier:
            stored, complete = earlier.attributes, earlier.status == "complete"
            extended = None
            if resume and complete and stored.get("identity") != identity(spec):
                extended = extended_spec(spec, earlier)
            same_spec = earlier.spec.digest() == spec.digest() if extended is None else False
    except InputError as error:
        if force:
            return spec, False, False
        raise InputError(f"{error}. It was left alone; --force replaces it") from None
    spec = extended or spec
    if complete and stored.get("identity") == identity(spec):
        if stored["spec"] != spec.yaml():  # only the prose or `expect` can differ
            update_result(path, {"spec": spec.yaml()})
        os.utime(path)  # for Make
        return spec, True, False
    if not extended and not force:
        origin = "other code or libraries" if same_spec else "a different spec, seed or map"
        cannot = "so it cannot be resumed or extended; " if resume else "and was left alone; "
        raise InputError(
            f"{path} holds a result from {origin}, {cannot}"
            "replace it with --force, or choose another output with -o"
        )
    return spec, False, extended is not None


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class _Run:
    def __init__(self, spec: Spec, path: Path, threads: int, watcher: Watcher) -> None:
        self.spec, self.path, self.watcher = spec, path, watcher
        self.partial, self.checkpoint = partial_path(path), checkpoint_path(path)
        self.identity = identity(spec)
        self.simulation = plan_simulation(spec, threads)
        self.warnings: list[str] = []
        self.times: dict[str, Any] = {"started": _now(), "stepping_seconds": 0.0}

    def execute(self, force: bool, resume: bool, extend: bool) -> None:
        saved = self._saved(force, resume)
        self._hear(self.spec.warnings())
        if self.simulation is None:
            self._create({})
            self._finish(None)
            return
        simulation = self.simulation
        try:
            writer = self._take_up(simulation, saved) if saved else self._begin(simulation, extend)
            try:
                self._simulate(simulation, writer)
            finally:
                writer.close()
            self._finish(simulation.snapshot())
        finally:
            simulation.close()

    def _saved(self, force: bool, resume: bool) -> dict[str, Any] | None:
        """The facts of a checkpoint to go on from."""
        facts = checkpoint_facts(self.checkpoint) if self.partial.exists() else None
        if facts and facts["identity"] == self.identity and (resume or not force):
            try:
                with Result(self.partial) as partial:
                    if partial.attributes.get("identity") == self.identity:
                        return facts
            except InputError as error:
                self.watcher.warn(f"{error}; starting afresh")
        elif facts and not force:
            raise InputError(
                f"{self.partial} is an unfinished run of a different spec, seed, map or code, so "
                "it cannot be resumed; discard it with --force, or choose another output with -o"
            )
        return None

    def _hear(self, warnings: list[str]) -> None:
        for text in warnings:
            if text not in self.warnings:
                self.warnings.append(text)
                self.watcher.warn(text)

    def _standing(self, status: str) -> dict[str, Any]:
        details = self.simulation.solver.details() if self.simulation else {}
        parts = {"times": self.times, "details": details, "warnings": self.warnings}
        return {"status": status} | {key: json.dumps(value) for key, value in parts.items()}

    def _create(self, layouts: Mapping[str, TrackLayout]) -> Places:
        theory = {}
        if self.spec.theory.asked():
            from spatialeco.theory.entries import predictions
            from spatialeco.theory.findings import warnings_in

            self.watcher.stage("working out the theory")
            theory = predictions(self.spec)
            for entry, found in theory.items():  # heard now, before a long run; stored with them
                if isinstance(found, str):
                    self.watcher.warn(f"theory.{entry} has no value: {found}")
            for text in warnings_in(theory, "theory"):
                self.watcher.warn(text)
        command = shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])
        attributes = self._standing("running") | {
            "spec": self.spec.yaml(),
            "seed": self.spec.seed,
            "identity": self.identity,
            "code": code_digest(),
            "versions": json.dumps(versions()),
            "command": command.encode(errors="replace").decode(),
        }
        self.checkpoint.unlink(missing_ok=True)
        return create_result(self.partial, attributes, layouts, theory, self.spec.grids)

    def _begin(self, simulation: Simulation, extend: bool) -> FrameWriter:
        require_disk(simulation.file_size(), self.path.parent)
        self._hear(simulation.solver.warnings)
        self.watcher.stage("compiling")
        if not extend:
            simulation.start()
            return FrameWriter(self.partial, simulation.layouts, self._create(simulation.layouts))
        with Result(self.path) as earlier:
            simulation.restore(earlier.state)
            self.watcher.note(
                f"extending {self.path} from t = {simulation.time:g}, recorded as before"
            )
            self._hear(earlier.json("warnings"))
            writer = FrameWriter(self.partial, simulation.layouts, self._create(simulation.layouts))
            copy_frames(earlier, simulation, writer)
        return writer

    def _take_up(self, simulation: Simulation, facts: dict[str, Any]) -> FrameWriter:
        self.watcher.stage("compiling")
        with checkpoint_state(self.checkpoint) as state:
            simulation.restore(state)
        self.watcher.note(f"resuming from t = {simulation.time:g}")
        self.times = facts["times"]
        self._hear(facts["warnings"])
        update_result(self.partial, {"status": "running"})
        writer = FrameWriter(
            self.partial, simulation.layouts, places_in(self.partial, simulation.layouts)
        )
        for name, track in writer.tracks.items():
            track.rewind(facts["frames"][name])
        return writer

    def _save(self, simulation: Simulation, writer: FrameWriter) -> None:
        writer.flush(durable=True)
        frames = {name: track.frames for name, track in writer.tracks.items()}
        facts = {"identity": self.identity, "times": self.times, "warnings": self.warnings}
        write_checkpoint(self.checkpoint, facts | {"frames": frames}, simulation.snapshot())

    def _simulate(self, simulation: Simulation, writer: FrameWriter) -> None:
        simulation.attach(writer.tracks)
        try:
            with deferred_signals() as stop:
                self._loop(simulation, writer, stop)
                if not simulation.finished:
                    self._save(simulation, writer)
                    update_result(self.partial, self._standing("interrupted"))
                    raise Interrupted(
                        f"stopped at t = {simulation.time:g} and saved in {self.partial}; "
                        "to go on, repeat the command with --resume"
                    )
        except RunFailure as failure:
            writer.flush()
            update_result(self.partial, self._standing("failed") | {"failure": str(failure)})
            self.checkpoint.unlink(missing_ok=True)
            raise RunFailure(f"{failure}. The frames so far are in {self.partial}") from None
        writer.flush()

    def _loop(self, simulation: Simulation, writer: FrameWriter, stop: Any) -> None:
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
            self.times["stepping_seconds"] += now - began
            if now - began < _TICK / 2:
                strides *= 2
            elif now - began > _TICK:
                strides = max(int(strides * _TICK / (now - began)), 1)
            if now > ticked + _TICK or simulation.finished:
                ticked = now
                writer.flush()
                self._hear(simulation.solver.warnings)
                total = simulation.last - simulation.begin
                self.watcher.progress(simulation.time - simulation.begin, total)
            if now > save_at and not simulation.finished:
                self._save(simulation, writer)
                cost = (clock() - now) if pause >= 1 else 0.0  # a test asks for many
                save_at = clock() + max(pause, cost / _CHECKPOINT_SHARE)

    def _finish(self, state: dict[str, Any] | None) -> None:
        self.times["finished"] = _now()
        update_result(self.partial, self._standing("complete"), state)
        if self.times["stepping_seconds"] > _CHECKPOINT_SECONDS:  # worth the wait for the disk
            make_durable(self.partial)
        self.partial.replace(self.path)
        self.checkpoint.unlink(missing_ok=True)
