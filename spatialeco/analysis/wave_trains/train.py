"""The wave train behind a front: its speed, its wavelength, and whether it lasts.

Stored frames are too far apart to follow a crest from one to the next. Each frame is therefore
paired with its own rate of change, which is what the solver would next have added to it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from spatialeco.analysis.fronts.front import MeasuredFront
from spatialeco.analysis.fronts.profiles import InvasionRun
from spatialeco.analysis.fronts.tracking import spread
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.analysis.wave_trains.window import FEWEST_PEAKS, Crests, peaks_of, regular_waves
from spatialeco.model import Model
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.fits import slope
from spatialeco.theory.findings import Array, Findings

_FRAMES = 40
_STRETCH = 4  # successive frames that must agree
_MEASURED = ("speed", "wavelength", "period", "range", "band_width", "measured", "front_speed")


class MeasuredTrain(Findings):
    """The waves behind the front of a pde."""

    pattern: Literal["regular", "transient", "irregular", "locked"]
    plateau: bool  # whether the equilibrium shows between two fronts, as in case I
    speed: float | None = None  # in the lab frame; negative if it moves away from the front
    wavelength: float | None = None
    period: float | None = None
    range: tuple[float, float] | None = None  # of the followed species
    band_width: float | None = None  # from the front to where the regular waves end
    measured: tuple[float, float] | None = None  # the times of the frames used
    front_speed: float | None = None  # of the front that leaves the train
    jump_time: float | None = None  # when that front was dragged forward
    time: Array
    speeds: Array  # in each frame examined; NaN where it has no regular waves
    wavelengths: Array
    front_position: Array  # this and the window are x in the lab frame
    window_start: Array
    window_end: Array


@dataclass(frozen=True)
class _Frame:
    time: float
    front: float  # the selecting one, on the grid
    plateau: bool
    peaks: int
    waves: Crests | None


def _wanted(study: Study) -> bool:
    """Behind a front, if theory says that there are oscillations or `wave_train` is asked for."""
    if not study.found("front", MeasuredFront) or len(study.simulation.model.species) < 2:
        return False
    covered = all(use.term in (REACTION_DIFFUSION.terms or ()) for use in study.model.uses)
    return covered or "wave_train" in study.spec.theory.asked()


@measurement("train", REACTION_DIFFUSION, _wanted)
def measure_train(study: Study) -> MeasuredTrain | None:
    """None if there is no train, and theory expects no oscillations behind the front."""
    front, run = study.found("front", MeasuredFront), InvasionRun.of(study)
    assert front and run
    expected = run.known(lambda invasion: invasion.oscillation) is not None
    usable = int(np.searchsorted(run.track.read("time"), front.time[-1:].sum(), "right"))
    try:
        if len(study.model.equations) > len(study.model.residents):
            raise Undefined("trains are measured only in models without competing types")
        if usable <= 2 * _STRETCH:
            raise Undefined(
                f"it needs over {2 * _STRETCH} frames before the front reaches a side; "
                "lower record.fields.every"
            )
        change = _rate_of_change(run)
        frames = [_examine(run, front, index, change) for index in spread(usable, _FRAMES)]
        if max(frame.peaks for frame in frames) < FEWEST_PEAKS:
            raise Undefined(
                "no frame has five peaks behind the front; run for longer, and leave about ten "
                "wavelengths behind it"
            )
    except Undefined:
        if expected:
            raise
        return None
    train = _judge(run, front, frames)
    return train if expected or train.pattern != "irregular" else None


def _rate_of_change(run: InvasionRun) -> Callable[[int], Floats]:
    """A function of the frame: du/dt on the grid by (species, x), from the solver's equations.

    Of a plane it takes only the row that is read, and its two neighbours.
    """
    from spatialeco.model.grid_equations import GridEquations

    space, (along, *across) = run.spec.space, run.study.grid.axes
    assert space
    middles = run.transect(run.species).row
    rows = [slice(max(middle - 1, 0), middle + 2) for middle in middles]
    counts = [min(axis.count, 3) for axis in across]
    strip = {
        "cells": (along.count, *counts),
        "size": (along.length, *(n * axis.spacing for n, axis in zip(counts, across, strict=True))),
        "habitat": None,
        "frame_speed": run.direction * run.frame_speed,
    }
    spec = run.spec.model_copy(update={"space": space.model_copy(update=strip)})
    equations = GridEquations(Model(spec))

    def change(frame: int) -> Floats:
        state = [run.study.total(run.track, label, frame, *rows) for label in spec.model.species]
        rates = equations.rates(np.reshape(state, (len(state), -1)))
        lanes = rates.reshape(len(state), -1, along.count)
        return lanes[:, lanes.shape[1] // 2, :: run.direction]

    return change


def _examine(
    run: InvasionRun, front: MeasuredFront, index: int, change: Callable[[int], Floats]
) -> _Frame:
    time = float(run.track.read("time", index))
    place = run.direction * float(np.interp(time, front.time, front.position, left=np.nan))
    place -= run.frame_speed * time
    if np.isnan(place):
        return _Frame(time, place, False, 0, None)
    profiles = {label: run.read(label, index) for label in run.spec.model.species}
    state, density = np.array(list(profiles.values())), profiles[run.species]
    plateau = _plateau(run, state, place)
    place = place if plateau is None else plateau
    peaks, waves = peaks_of(run.x[run.x <= place], density[run.x <= place]), None
    if len(peaks) >= FEWEST_PEAKS:
        u = np.pad(state, ((0, 0), (2, 2)), mode="edge")  # for a difference of the fourth order
        gradient = (8 * (u[:, 3:-1] - u[:, 1:-3]) - (u[:, 4:] - u[:, :-4])) / (12 * run.spacing)
        motion = state, gradient, change(index) - run.frame_speed * gradient
        waves = regular_waves(run.x, density, peaks, motion, front.speed or 0.0)
    return _Frame(time, place, plateau is not None, len(peaks), waves)


def _plateau(run: InvasionRun, state: Floats, front: float) -> float | None:
    """The rear end of the foremost long stretch behind `front` that sits at the equilibrium."""
    edge = run.known(lambda invasion: invasion.secondary)
    if edge is None or not run.invasion.invader:
        return None
    distance = abs(state - run.invasion.behind[:, None])
    near = (distance <= 0.01 * distance.max(axis=1, keepdims=True)).all(axis=0)
    starts, ends = np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2).T
    long = (ends - starts) * run.spacing >= -6 / edge.nu.real
    rears = starts[long & (starts > 0) & (run.x[starts] < front)]
    return float(run.x[rears[-1]]) if rears.size else None


def _jump(run: InvasionRun, frames: list[_Frame]) -> int | None:
    """The first frame in which noise has dragged the second front two wavelengths forward."""
    selecting = run.known(lambda invasion: invasion.selecting_speed)
    lowest, wavelength = np.inf, np.inf
    for index, frame in enumerate(frames):
        if frame.plateau and selecting is not None and (frame.waves or wavelength < np.inf):
            lead = frame.front + (run.frame_speed - selecting) * frame.time
            if lead > lowest + 2 * wavelength:
                return index
            lowest = min(lowest, lead)
            wavelength = frame.waves.wavelength if frame.waves else wavelength
    return None


def _judge(run: InvasionRun, front: MeasuredFront, frames: list[_Frame]) -> MeasuredTrain:
    def series(value: Callable[[Crests], float]) -> Floats:
        return np.array([value(frame.waves) if frame.waves else np.nan for frame in frames])

    times = np.array([frame.time for frame in frames])
    travelled = run.frame_speed * times
    places = np.array([frame.front for frame in frames])
    speeds, wavelengths = series(lambda w: w.speed), series(lambda w: w.wavelength)
    jump = _jump(run, frames)
    train = partial(
        MeasuredTrain,
        plateau=any(frame.plateau for frame in frames[len(frames) // 2 :]),
        jump_time=None if jump is None else times[jump],
        time=times,
        speeds=speeds,
        wavelengths=wavelengths,
        front_position=run.direction * (places + travelled),
        window_start=run.direction * (series(lambda w: w.window[0]) + travelled),
        window_end=run.direction * (series(lambda w: w.window[1]) + travelled),
    )
    undefined = {} if jump else {"jump_time": "no second front jumped forward"}
    slack = 0.01 * abs(front.speed or 0)  # for trains that hardly move
    stretches = (slice(end - _STRETCH, end) for end in range(jump or len(frames), _STRETCH - 1, -1))
    steady = next(
        (s for s in stretches if np.ptp(speeds[s]) <= 0.03 * abs(speeds[s].mean()) + slack), None
    )
    if steady is None:
        why = f"no {_STRETCH} successive frames show the same regular waves behind the front"
        undefined |= dict.fromkeys(_MEASURED, why)
        return train(pattern="irregular", undefined=undefined, warnings=_doubts(frames[-1]))
    speed, wavelength = float(np.median(speeds[steady])), float(np.median(wavelengths[steady]))
    invader = (front.speed, front.limit_speed, run.known(lambda i: i.primary.speed))
    locked = any(c and abs(speed / c - 1) < 0.01 for c in invader)
    late = (times >= times[steady][-1] / 2) & (times <= times[steady][-1]) & np.isfinite(places)
    late &= np.array([frame.plateau for frame in frames]) == frames[steady.stop - 1].plateau
    keys = {"speed": "speed", "wavelength": "wavelength", "front_speed": "c_coh"}
    return train(
        pattern="locked" if locked else "regular" if steady.stop == len(frames) else "transient",
        speed=speed,
        wavelength=wavelength,
        period=wavelength / speed if speed else np.inf,
        range=(
            np.median(series(lambda w: w.low)[steady]),
            np.median(series(lambda w: w.high)[steady]),
        ),
        band_width=np.median((places - series(lambda w: w.band_end))[steady]),
        measured=(times[steady][0], times[steady][-1]),
        front_speed=slope(times[late], (places + travelled)[late]) if late.sum() > 2 else np.nan,
        undefined=undefined,
        predicted_by={key: f"theory.wave_train.{other}" for key, other in keys.items()},
    )


def _doubts(last: _Frame) -> tuple[str, ...]:
    """Reasons why a train that is there might have been missed."""
    if last.peaks < 9:
        return (
            f"only {last.peaks} peaks lie behind the front at the end, perhaps too few to show a "
            "train; run for longer, and leave about ten wavelengths behind it",
        )
    if last.waves:
        return ("the last frame has regular waves, so a longer run may settle on a train",)
    return ()
