"""A solver with its recorders: what a run will need, and stepping it from frame to frame."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spatialeco.runner.rare_types import RareTypes
from spatialeco.runner.recording import Recorder, observations, recorders
from spatialeco.solvers import make_solver
from spatialeco.spec import SimulationSpec
from spatialeco.store.layout import Schedule, TrackLayout
from spatialeco.store.writer import TrackWriter

_NEVER = float("inf")


def _times(schedule: Schedule, first: int) -> Iterator[float]:
    for start in range(first, schedule.frames, 4096):
        yield from schedule.times(start, 4096).tolist()


def _with_predictions(spec: SimulationSpec) -> SimulationSpec:
    pattern = getattr(spec.start, "pattern", None)
    if getattr(spec.space, "frame_speed", 0) == "predicted" or getattr(pattern, "invasion", None):
        from spatialeco.theory.fronts.setup import with_predictions

        with spec.located():
            return with_predictions(spec)  # type: ignore[arg-type]
    return spec


class Simulation:
    """Building one checks the spec further, but compiles and allocates nothing."""

    def __init__(self, spec: SimulationSpec, threads: int) -> None:
        assert spec.time
        self.spec = spec
        self.solver = make_solver(_with_predictions(spec), threads)
        self.begin = self.time = self.solver.time
        self.end = self.last = float(spec.time.end)  # `last` allows for longer-running rare types
        self.rare: RareTypes | None = None
        if invasion := getattr(spec.analysis, "invasion", None):
            with spec.located():
                self.rare = RareTypes(self.solver, float(invasion.length or self.end))
            self.last = max(self.end, self.rare.length)
        self._past_zero = False
        self.next_frame = _NEVER

    def memory(self) -> int:
        return self.solver.memory() * (2 if self.rare else 1)

    def file_size(self) -> int:
        """About how many bytes the result will take, with the final state."""
        dtype = np.dtype(f"u{self.spec.cell_bytes}")
        tracks = self._recorders(
            dict.fromkeys((p.name for p in self.spec.model.populations), dtype)
        )
        fields = tracks["fields"].layout
        return (
            sum(track.layout.bytes for track in tracks.values())
            + fields.bytes // fields.schedule.frames
        )

    def _recorders(self, dtypes: Mapping[str, np.dtype[Any]]) -> dict[str, Recorder]:
        found = recorders(self.solver, dtypes)
        return found | {"invasion": self.rare.recorder()} if self.rare else found

    def start(self) -> None:
        with self.spec.located():
            self.solver.start()
        self._plan()

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.time, self._past_zero = (
            float(snapshot["run-time"][...]),
            bool(snapshot["run-split"][...]),
        )
        self.solver.restore(min(self.time, self.end), snapshot)
        if self.rare:
            self.rare.restore(snapshot)
        self._plan()

    def snapshot(self) -> dict[str, Any]:
        own = {"run-time": self.time, "run-split": self._past_zero}
        return {**self.solver.snapshot(), **(self.rare.snapshot() if self.rare else {}), **own}

    def _plan(self) -> None:
        dtypes = {key: field.dtype for key, field in self.solver.fields().items()}
        self._tracks = self._recorders(dtypes) | observations(self.solver)
        self.layouts: dict[str, TrackLayout] = {
            k: track.layout for k, track in self._tracks.items()
        }

    def attach(self, writers: Mapping[str, TrackWriter]) -> None:
        """Record to these from now on, after the frames that they hold."""
        self._due: list[list[Any]] = []  # for each track: next time, later times, source, sink
        for name, track in self._tracks.items():
            times = _times(track.layout.schedule, writers[name].frames)
            self._due.append([next(times, _NEVER), times, track.take, writers[name].append])
        self.next_frame = min(due[0] for due in self._due)

    @property
    def finished(self) -> bool:
        return self.next_frame == _NEVER

    def advance(self, limit: float) -> None:
        """Go to the next frame and record it, or only as far as `limit`."""
        until = min(self.next_frame, limit)
        self.solver.advance(min(until, self.end))
        if until == 0 and not self._past_zero:
            self._past_zero = True
            if self.spec.start.spin_up:
                self.solver.split()
            if self.rare:
                self.rare.begin()
        if self.rare:
            self.rare.advance(until)
        self.time = until
        if until == self.next_frame:
            soonest = _NEVER
            for due in self._due:
                if due[0] == until:
                    due[3](due[2]())
                    due[0] = next(due[1], _NEVER)
                if due[0] < soonest:
                    soonest = due[0]
            self.next_frame = soonest

    def close(self) -> None:
        self.solver.close()
        if self.rare:
            self.rare.solver.close()
