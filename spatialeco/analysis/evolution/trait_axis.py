"""Each species' distribution along a trait axis: its types over time, and cross-sections."""

import math
from typing import Literal

import numpy as np

from spatialeco.analysis.evolution.extrema import Extrema, extrema
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.statistics import first_crossing
from spatialeco.analysis.study import SERIES_POINTS, Study
from spatialeco.domain import LINE, Side
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.traits import TraitAnalysis, TraitOptions
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Array, Findings

_WIGGLE = 1e-3  # of a profile's highest value
_CLOSE = 2  # cells between extrema that the grid does not resolve
_COMB = 0.5  # the share of such gaps in a comb


class Profile(Findings):
    """One species along the trait axis, at one time."""

    time: float
    types: int
    maxima: int
    regime: Literal["flat", "smooth", "grid_scale"]
    mean: float
    sd: float
    min: float
    max: float
    trait_mean: float | None
    trait_sd: float | None
    values: list[float | None]  # at analysis.traits.at
    trait: Array
    density: Array


class History(Findings):
    """The number of types and the strength of the pattern, frame by frame."""

    time: Array
    types: Array
    spread: Array
    sd: Array


class Traits(Findings):
    """One species over the run. The extremes are those from the time `after`."""

    final: Profile
    sections: list[Profile | None]
    after: float
    fewest_types: int
    most_types: int
    most_extra_types: int  # over the first species, at one time
    spread: float  # the largest difference within one profile
    onset: float | None
    history: History


def trait_options(study: Study) -> TraitOptions | None:
    """The spec's `analysis.traits`, if it has one."""
    analysis = study.simulation.analysis
    return analysis.traits if isinstance(analysis, TraitAnalysis) else None


class TraitProfiles:
    """The recorded profiles, with NaN outside the habitat."""

    def __init__(self, study: Study, options: TraitOptions) -> None:
        track, window = study.track("fields"), study.track("window")
        if track is None:
            raise Undefined("types are counted in recorded fields; see record.fields")
        self.study, self.options = study, options
        self.track: Track = track
        (self.axis,), self._habitat = study.grid.axes, study.grid.habitat
        whole = window and len(window.axis("x")) == self.axis.count
        # A denser record of the run's end; with a spin-up, the window lies before time 0.
        self.window = window if whole and not study.simulation.start.spin_up else None

    def read(self, track: Track, label: str, frame: int) -> Array:
        """One species' profile in one frame."""
        values = self.study.total(track, label, frame)
        return values if self._habitat is None else np.where(self._habitat, values, np.nan)

    def extrema(self, profile: Array) -> Extrema:
        """Those that stand out by `wiggle`."""
        wiggle = self.options.wiggle or _WIGGLE * np.nanmax(abs(profile)) or 1.0
        return extrema(profile, wiggle, self.axis.periodic)

    def frame_at(self, time: float) -> int | None:
        """The frame at a time, if there is one."""
        gaps = abs(self.track.read("time") - time)
        return int(gaps.argmin()) if gaps.min() <= 1e-9 * time else None

    def value_at(self, profile: Array, position: float, smooth: bool) -> float | None:
        """Between cell centres: by a cubic, or by a line where the profile is not smooth."""
        low, high = self.axis.extent
        if not low - 1e-9 * (high - low) <= position <= high + 1e-9 * (high - low):
            return None
        cells, place = len(profile), (position - low) / self.axis.spacing - 0.5
        for count in (4, 2, 1) if smooth else (2, 1):
            nodes = math.floor(place + 1 - count / 2) + np.arange(count)
            side = self.axis.sides[place > cells / 2]
            if side not in (Side.PERIODIC, Side.REFLECTING):
                nodes += max(-nodes[0], 0) - max(nodes[-1] + 1 - cells, 0)
            mirrored = np.minimum(nodes % (2 * cells), (-1 - nodes) % (2 * cells))
            values = profile[nodes % cells if side is Side.PERIODIC else mirrored]
            if count <= cells and not np.isnan(values).any():
                return float(np.polyfit(nodes - place, values, count - 1)[-1])
        return None

    def describe(self, label: str, frame: int) -> Profile:
        """The types and the moments of one species in one frame."""
        profile, x = self.read(self.track, label, frame), self.axis.centres
        turns, time = self.extrema(profile), float(self.track.read("time", frame))
        close = int((turns.gaps <= _CLOSE).sum())
        comb = close > _COMB * len(turns.gaps)
        values = [self.value_at(profile, at, smooth=not comb) for at in self.options.at]
        undefined = {
            f"values.{index}": "this trait value is outside the space or the habitat"
            for index, value in enumerate(values)
            if value is None
        }
        weights, moments = np.nan_to_num(profile), dict.fromkeys(("trait_mean", "trait_sd"))
        if self.axis.periodic:
            undefined |= dict.fromkeys(moments, "the axis is a ring")
        elif weights.min() < 0 or not weights.any():
            undefined |= dict.fromkeys(moments, "the profile is empty or negative in places")
        else:
            centre = np.average(x, weights=weights)
            variance = np.average((x - centre) ** 2, weights=weights)
            moments = {"trait_mean": centre, "trait_sd": math.sqrt(variance)}
        warning = (
            f"at t = {time:g}, {close} of {len(turns.gaps)} rises and falls span {_CLOSE} cells or "
            "fewer, so the number of types depends on the grid"
        )
        return Profile(
            time=time,
            types=len(turns.cells),
            maxima=int(turns.is_maximum.sum()),
            regime="grid_scale" if comb else "smooth" if turns.cells.size else "flat",
            mean=np.nanmean(profile),
            sd=np.nanstd(profile),
            min=np.nanmin(profile),
            max=np.nanmax(profile),
            values=values,
            trait=x,
            density=profile,
            undefined=undefined,
            warnings=(warning,) if close > 0.1 * len(turns.gaps) else (),
            **moments,
        )

    def history(self, label: str) -> History:
        """From the fields, and from the window once it has begun if that is denser."""
        parts = [(self.track, self.track.read("time"))]
        if self.window:
            time, dense = parts[0][1], self.window.read("time")
            if len(dense) > (time >= dense[0]).sum():
                parts = [(self.track, time[time < dense[0]]), (self.window, dense)]
        rows = []
        for track, time in parts:
            stride = math.ceil(len(time) / SERIES_POINTS) or 1
            for frame in range(len(time))[::-stride][::-1]:
                profile = self.read(track, label, frame)
                span = np.nanmax(profile) - np.nanmin(profile)
                rows.append(
                    (time[frame], len(self.extrema(profile).cells), span, np.nanstd(profile))
                )
        time, types, spread, sd = map(np.array, zip(*rows, strict=True))
        return History(time=time, types=types, spread=spread, sd=sd)


@measurement("traits", Coverage(None, frozenset({LINE})), lambda s: bool(trait_options(s)))
def measure_traits(study: Study) -> dict[str, Traits]:
    """For each species, with x as the trait."""
    options = trait_options(study)
    assert options
    profiles = TraitProfiles(study, options)
    reached = float(profiles.track.read("time", -1))
    after = reached / 2 if options.after is None else options.after
    if after > reached:
        raise Undefined(f"analysis.traits.after is {after:g}, but the frames end at {reached:g}")
    frames = [profiles.frame_at(time) for time in options.sections]
    absent = {
        f"sections.{index}": f"there is no frame at time {time:g}; see record.fields.every"
        for index, time in enumerate(options.sections)
        if frames[index] is None
    }
    histories = {label: profiles.history(label) for label in study.simulation.model.species}
    first, traits = next(iter(histories.values())), {}
    late = first.time >= after * (1 - 1e-12)
    for label, history in histories.items():
        onset, why = None, "set analysis.traits.onset to have it measured"
        if options.onset:
            onset = first_crossing(history.time, history.sd, options.onset)
            why = f"the standard deviation over x stays below {options.onset:g}"
        traits[label] = Traits(
            final=profiles.describe(label, -1),
            sections=[
                None if frame is None else profiles.describe(label, frame) for frame in frames
            ],
            after=after,
            fewest_types=history.types[late].min(),
            most_types=history.types[late].max(),
            most_extra_types=(history.types - first.types)[late].max(),
            spread=history.spread[late].max(),
            onset=onset,
            history=history,
            undefined=absent | ({"onset": why} if onset is None else {}),
            warnings=_sampling_warnings(history.spread[late], history.types[late]),
        )
    return traits


def _sampling_warnings(spread: Array, types: Array) -> tuple[str, ...]:
    advice = "set a smaller record.fields.every, or a record.window"
    if len(spread) < 10:
        return (f"the range of types and the spread rest on {len(spread)} frames; {advice}",)
    # A peak between two frames lies above them by up to an eighth of the second difference.
    top = int(np.clip(spread.argmax(), 1, len(spread) - 2))
    if types[top] and -np.diff(spread[top - 1 : top + 2], 2)[0] / 8 > 0.02 * spread.max():
        return (f"the spread peaks between frames, so it may be too low; {advice}",)
    return ()
