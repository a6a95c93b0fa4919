"""A solver with its recorders: what a run will need, and stepping it from frame to frame."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spatialeco.numerics import Array
from spatialeco.runner.overdraft import Overdraft
from spatialeco.runner.rare_types import RareTypes
from spatialeco.runner.recording import Dtypes, Recorder, observations, recorders
from spatialeco.solvers import make_solver
from spatialeco.spec import SimulationSpec
from spatialeco.store.layout import Schedule, TrackLayout
from spatialeco.store.writer import Frame, TrackWriter


def _times(schedule: Schedule, first: int) -> Iterator[float]:
    for start in range(first, schedule.frames, 4096):
        yield from schedule.times(start, 4096).tolist()


@dataclass(slots=True)
class _Recording:
    """A track as it is being written."""

    due: float  # the time of its next frame; infinite after the last
    later: Iterator[float]
    take: Callable[[], Frame]
    append: Callable[[Frame], None]


def _with_predictions(spec: SimulationSpec) -> SimulationSpec:
    if not spec.needs_theory:
        return spec
    from spatialeco.spec.kinds.pde import PdeSpec
    from spatialeco.theory.fronts.setup import with_predictions

    assert isinstance(spec, PdeSpec)
    with spec.located():
        return with_predictions(spec)


class Simulation:
    """Building one checks the spec further, but compiles and allocates nothing."""

    def __init__(self, spec: SimulationSpec, threads: int) -> None:
        assert spec.time
        self.spec = spec
        self.solver = make_solver(_with_predictions(spec), threads)
        self.begin = self.time = self.solver.time
        self.end = self.last = float(spec.time.end)  # `last` allows for longer-running rare types
        self.rare: RareTypes | None = None
        if spec.rare_until:
            with spec.located():
                self.rare = RareTypes(self.solver, spec.rare_until)
            self.last = max(self.end, self.rare.length)
        self._past_zero = False
        self.next_frame = math.inf
        self._overdraft: Overdraft | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.solver.close()
        if self.rare:
            self.rare.solver.close()

    def memory(self) -> int:
        """About how many bytes the run will need."""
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

    def _recorders(self, dtypes: Dtypes) -> dict[str, Recorder]:
        tracks = recorders(self.solver, dtypes)
        return tracks | {"invasion": self.rare.recorder()} if self.rare else tracks

    def start(self) -> None:
        """Set up the spec's start."""
        with self.spec.located():
            self.solver.start()
        self._plan()

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Take up a snapshot in place of `start`."""
        self.time = float(snapshot["run-time"][...])
        self._past_zero = bool(snapshot["run-split"][...])
        self.solver.restore(self._solver_time(self.time), snapshot)
        if self.rare:
            self.rare.restore(snapshot)
        self._plan()

    def snapshot(self) -> dict[str, ArrayLike]:
        """The whole state, from which the run can go on."""
        own = {"run-time": self.time, "run-split": self._past_zero}
        return {**self.solver.snapshot(), **(self.rare.snapshot() if self.rare else {}), **own}

    def _plan(self) -> None:
        dtypes = {key: field.dtype for key, field in self.solver.fields().items()}
        self._tracks = self._recorders(dtypes) | observations(self.solver)
        self.layouts: dict[str, TrackLayout] = {
            k: track.layout for k, track in self._tracks.items()
        }
        if self.spec.model.kind == "pde":
            self._overdraft = Overdraft(self.solver.model)
            self._watch_signs()

    def _watch_signs(self) -> None:
        if self._overdraft and self._overdraft.causes:
            self.solver.warnings += self._overdraft.look(self.solver.fields())

    def attach(self, writers: Mapping[str, TrackWriter]) -> None:
        """Record to these from now on, after the frames that they hold."""
        self._recordings: list[_Recording] = []
        for name, track in self._tracks.items():
            times = _times(track.layout.schedule, writers[name].frames)
            first = next(times, math.inf)
            self._recordings.append(_Recording(first, times, track.take, writers[name].append))
        self.next_frame = min(recording.due for recording in self._recordings)

    @property
    def finished(self) -> bool:
        """Whether the last frame has been recorded."""
        return self.next_frame == math.inf

    def _solver_time(self, time: float) -> float:
        """A frame at the time of a pulse shows the state after it, whatever the round-off."""
        time, pulses = min(time, self.end), self.solver.model.pulses
        if not pulses:
            return time
        from spatialeco.model.pulses import snapped

        return snapped(pulses, time)

    def advance(self, limit: float) -> None:
        """Go to the next frame and record it, or only as far as `limit`."""
        until = min(self.next_frame, limit)
        self.solver.advance(self._solver_time(until))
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
            self._watch_signs()
            soonest = math.inf
            for recording in self._recordings:
                if recording.due == until:
                    recording.append(recording.take())
                    recording.due = next(recording.later, math.inf)
                if recording.due < soonest:
                    soonest = recording.due
            self.next_frame = soonest
