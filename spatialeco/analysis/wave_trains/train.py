"""The wave train behind a front: its speed, its wavelength, and whether it lasts.

Stored frames are too far apart to follow a crest from one to the next. Each frame is therefore
paired with its own rate of change, which is what the solver would next have added to it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from spatialeco.analysis.fronts.front import Front
from spatialeco.analysis.fronts.profiles import Floats, Profiles, slope, spread
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.theory.findings import Array, Findings

if TYPE_CHECKING:
    from spatialeco.analysis.wave_trains.window import Waves

_FRAMES = 40
_STRETCH = 4  # successive frames that must agree
_MEASURED = ("speed", "wavelength", "period", "range", "band_width", "measured", "front_speed")


class Train(Findings):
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
    waves: "Waves | None"


@measurement("train", Coverage(None))
def measure_train(study: Study) -> Train | None:
    front: Front | None = study.measured.get("front")
    profiles = Profiles.of(study) if front else None
    if front is None or profiles is None or len(profiles.spec.model.species) < 2:
        return None
    expected = profiles.known(lambda invasion: invasion.oscillation) is not None
    usable = int(np.searchsorted(profiles.track.read("time"), front.time[-1:].sum(), "right"))
    try:
        if len(profiles.spec.model.populations) > len(profiles.spec.model.species):
            raise Undefined("trains are measured only in models without competing types")
        if usable <= 2 * _STRETCH:
            raise Undefined(
                f"it needs over {2 * _STRETCH} frames before the front reaches a side; "
                "lower record.fields.every"
            )
        frames = [_examine(profiles, front, index) for index in spread(usable, _FRAMES)]
        if max(frame.peaks for frame in frames) < 5:
            raise Undefined(
                "no frame has five peaks behind the front; run for longer, and leave about ten "
                "wavelengths behind it"
            )
    except Undefined:
        if expected:
            raise
        return None
    train = _judge(profiles, front, frames)
    return train if expected or train.pattern != "irregular" else None


def _examine(profiles: Profiles, front: Front, index: int) -> _Frame:
    from spatialeco.analysis.wave_trains.window import FEWEST_PEAKS, peaks_of, regular_waves

    time, state = profiles.time(index), profiles.state(index)
    place = profiles.direction * float(np.interp(time, front.time, front.position))
    place -= profiles.frame_speed * time
    if np.isnan(place):
        return _Frame(time, place, False, 0, None)
    plateau = _plateau(profiles, state, place)
    place = place if plateau is None else plateau
    behind = profiles.x <= place
    density = state[list(profiles.spec.model.species).index(profiles.species)]
    peaks = peaks_of(profiles.x[behind], density[behind])
    waves = None
    if len(peaks) >= FEWEST_PEAKS:
        motion = _motion(profiles, state)
        waves = regular_waves(profiles.x, density, peaks, motion, front.speed or 0.0)
    separated = plateau is not None and profiles.invasion.invader is not None
    return _Frame(time, place, separated, len(peaks), waves)


def _plateau(profiles: Profiles, state: Floats, front: float) -> float | None:
    """The rear end of the foremost long stretch behind `front` that sits at the equilibrium."""
    edge = profiles.known(lambda invasion: invasion.secondary)
    if edge is None or not profiles.invasion.invader:
        return None
    distance = abs(state - profiles.invasion.behind[:, None])
    near = (distance <= 0.01 * distance.max(axis=1, keepdims=True)).all(axis=0)
    starts, ends = np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2).T
    long = (ends - starts) * profiles.spacing >= -6 / edge.nu.real
    found = starts[long & (starts > 0) & (profiles.x[starts] < front)]
    return float(profiles.x[found[-1]]) if found.size else None


def _motion(profiles: Profiles, state: Floats) -> tuple[Floats, Floats, Floats]:
    """u, du/dx, and du/dt in the lab frame as the solver's differences give it."""
    reactions, h = profiles.invasion.reactions, profiles.spacing
    padded = np.pad(state, ((0, 0), (2, 2)), mode="edge")
    west, east = padded[:, 1:-3], padded[:, 3:-1]
    centred = (east - west) / (2 * h)
    gradient = (4 * centred - (padded[:, 4:] - padded[:, :-4]) / (4 * h)) / 3
    change = (
        reactions.rates(state)
        + reactions.model.constant_diffusion()[:, None] * (east - 2 * state + west) / h**2
    )
    change -= reactions.model.constant_velocity()[:, None] * centred
    return state, gradient, change + profiles.frame_speed * (centred - gradient)


def _jump(profiles: Profiles, frames: list[_Frame]) -> int | None:
    """The first frame in which noise has dragged the second front two wavelengths forward."""
    selecting = profiles.known(lambda invasion: invasion.selecting_speed)
    lowest, wavelength = np.inf, np.inf
    for index, frame in enumerate(frames):
        if frame.plateau and selecting is not None and (frame.waves or wavelength < np.inf):
            lead = frame.front + (profiles.frame_speed - selecting) * frame.time
            if lead > lowest + 2 * wavelength:
                return index
            lowest = min(lowest, lead)
            wavelength = frame.waves.wavelength if frame.waves else wavelength
    return None


def _judge(profiles: Profiles, front: Front, frames: list[_Frame]) -> Train:
    def series(value: Any) -> Floats:
        return np.array([value(frame.waves) if frame.waves else np.nan for frame in frames])

    times = np.array([frame.time for frame in frames])
    travelled = profiles.frame_speed * times
    places = np.array([frame.front for frame in frames])
    speeds, wavelengths = series(lambda w: w.speed), series(lambda w: w.wavelength)
    jump = _jump(profiles, frames)
    found: dict[str, Any] = {
        "plateau": any(frame.plateau for frame in frames[len(frames) // 2 :]),
        "jump_time": None if jump is None else times[jump],
        "time": times,
        "speeds": speeds,
        "wavelengths": wavelengths,
        "front_position": profiles.direction * (places + travelled),
        "window_start": profiles.direction * (series(lambda w: w.window[0]) + travelled),
        "window_end": profiles.direction * (series(lambda w: w.window[1]) + travelled),
    }
    undefined = {} if jump else {"jump_time": "no second front jumped forward"}
    slack = 0.01 * abs(front.speed or 0)  # for trains that hardly move
    stretches = (slice(end - _STRETCH, end) for end in range(jump or len(frames), _STRETCH - 1, -1))
    steady = next(
        (s for s in stretches if np.ptp(speeds[s]) <= 0.03 * abs(speeds[s].mean()) + slack), None
    )
    if steady is None:
        why = f"no {_STRETCH} successive frames show the same regular waves behind the front"
        undefined |= dict.fromkeys(_MEASURED, why)
        return Train(
            pattern="irregular", undefined=undefined, warnings=_doubts(profiles, frames), **found
        )
    speed, wavelength = float(np.median(speeds[steady])), float(np.median(wavelengths[steady]))
    found["pattern"] = "regular" if steady.stop == len(frames) else "transient"
    invader = (front.speed, front.limit_speed, profiles.known(lambda i: i.primary.speed))
    if any(c and abs(speed / c - 1) < 0.01 for c in invader):
        found["pattern"] = "locked"
    late = (times >= times[steady][-1] / 2) & (times <= times[steady][-1]) & np.isfinite(places)
    late &= np.array([frame.plateau for frame in frames]) == frames[steady.stop - 1].plateau
    keys = {"speed": "speed", "wavelength": "wavelength", "front_speed": "c_coh"}
    return Train(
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
        **found,
    )


def _doubts(profiles: Profiles, frames: list[_Frame]) -> tuple[str, ...]:
    """Reasons why a train that is there might have been missed."""
    last = frames[-1]
    if last.peaks < 9:
        return (
            f"only {last.peaks} peaks lie behind the front at the end, perhaps too few to show a "
            "train; run for longer, and leave about ten wavelengths behind it",
        )
    if last.waves:
        return ("the last frame has regular waves, so a longer run may settle on a train",)
    return ()
