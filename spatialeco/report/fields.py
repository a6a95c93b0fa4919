"""Pictures of the fields: space-time plots and profiles in 1D, snapshots in 2D."""

import math
from collections.abc import Iterator
from typing import TypedDict

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from spatialeco.analysis.oscillations.waves import Wave, longest_period
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.numerics import Array
from spatialeco.report.maps import draw_map, masked
from spatialeco.report.style import Plot, legend_above, panel_list, panels, text
from spatialeco.spec import SimulationSpec
from spatialeco.store.reader import Track

PIXELS = 600  # along each side of a panel; a larger grid is thinned
MOST_PANELS = 8
_SNAPSHOTS = 4
_RELEASE_SHARE = 0.01  # of the cells, at most, that may lie off the top of a colour scale


def thinning(track: Track, label: str) -> tuple[slice, ...]:
    """Indices that keep about `PIXELS` cells along each axis."""
    return tuple(slice(None, None, math.ceil(n / PIXELS)) for n in track.shape(label))


def drawn(spec: SimulationSpec, track: Track) -> list[str]:
    """The fields that get a panel: populations, and then any states of individuals."""
    ordered = [*(population.name for population in spec.model.populations), *spec.model.densities]
    return [label for label in dict.fromkeys(ordered) if label in track][:MOST_PANELS]


def quantity(spec: SimulationSpec) -> str:
    """What a field's values are, for the label of an axis."""
    if spec.model.kind == "automaton":
        return "occupancy"
    return "individuals per patch" if spec.counted else "density"


def time_label(spec: SimulationSpec) -> str:
    """The label of an axis of time."""
    return "generation" if spec.discrete else "time"


class ColourRange(TypedDict):
    """The ends of a colour scale, as Matplotlib's keywords."""

    vmin: float
    vmax: float


def colour_range(values: ArrayLike) -> ColourRange:
    """Limits that show a field flat to round-off as flat."""
    low, high = float(np.nanmin(np.asarray(values))), float(np.nanmax(np.asarray(values)))
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        low, high = min(low, 0), max(high, 0) or float(low == 0)
    return {"vmin": low, "vmax": high}


def run_range(first: Array, later: ArrayLike) -> ColourRange:
    """One scale for a run's frames. A crowded release would leave all the later ones dark."""
    whole = colour_range(np.append(first, later))
    peak = np.nanmax(np.append(later, 0))
    if 0 < 2 * peak < whole["vmax"] and np.mean(first > peak) < _RELEASE_SHARE:
        return {"vmin": whole["vmin"], "vmax": float(peak)}
    return whole


def _space_time(study: Study, track: Track, labels: list[str]) -> Figure:
    spec, (axis,) = study.simulation, study.grid.axes
    figure, axes = panel_list(len(labels), height=2.9, sharex=True, sharey=True)
    time = track.thinned("time", PIXELS)
    edges = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]])
    for panel, label in zip(axes, labels, strict=True):
        sites = thinning(track, label)
        values = track.thinned(label, PIXELS, *sites)
        if len(track.axis("x")) == axis.count:
            values = masked(study.grid, values, sites)
        x, half = track.axis("x"), axis.spacing / 2
        across = np.linspace(x[0] - half, x[-1] + half, values.shape[1] + 1)
        panel.set_facecolor("0.85")
        image = panel.pcolorfast(across, edges, values, **colour_range(values))
        figure.colorbar(image, ax=panel, label=quantity(spec))
        panel.set(title=text(label), xlabel=text(axis.label), ylabel=time_label(spec))
        panel.label_outer()
    return figure


def _profiles(study: Study, track: Track) -> Figure:
    spec, (axis,) = study.simulation, study.grid.axes
    species = list(spec.model.species.items())[:MOST_PANELS]
    figure, axes = panel_list(len(species))
    sites = slice(None, None, math.ceil(axis.count / 5000))
    for panel, (label, types) in zip(axes, species, strict=True):
        x = track.axis("x")[sites]
        start = study.total(track, label, 0, sites)
        panel.plot(x, start, color="0.6", linestyle=":", label=f"{text(label)} at 0")
        for key in types:
            name = f"{text(key)} at {track.read('time', -1):g}"
            panel.plot(x, track.read(key, -1, sites), label=name)
        panel.set(xlabel=text(axis.label), ylabel=quantity(spec))
        legend_above(panel, 3)
    return figure


def _snapshots(study: Study, track: Track, labels: list[str]) -> Figure:
    spec, (x, y) = study.simulation, study.grid.axes
    frames = np.unique(np.linspace(0, track.frames - 1, _SNAPSHOTS).round().astype(int)).tolist()
    tallness = np.clip(y.length / x.length, 0.2, 2)
    columns = min(len(frames), 2) if len(labels) == 1 or tallness < 0.6 else len(frames)
    width = 1.55 if columns > 2 else 2.7 / max(tallness, 1)
    rows = len(labels) * -(-len(frames) // columns)
    figure, axes = panels(rows, columns, sharex=True, sharey=True)
    figure.set_size_inches(columns * (width + 0.1) + 1.4, rows * (width * tallness + 0.3) + 0.5)
    for group, label in zip(axes.reshape(len(labels), -1), labels, strict=True):
        row = list(group[: len(frames)])
        for unused in group[len(frames) :]:
            unused.set_visible(False)
        sites = thinning(track, label)
        maps = [masked(study.grid, track.read(label, frame, *sites), sites) for frame in frames]
        limits = run_range(maps[0], maps[1:])
        for panel, frame, values in zip(row, frames, maps, strict=True):
            image = draw_map(panel, study.grid, values, **limits)
            panel.set_title(f"{text(label)}, t = {track.read('time', frame):g}")
            panel.label_outer()
        extend = "max" if np.nanmax(maps) > limits["vmax"] else "neither"
        figure.colorbar(image, ax=row, label=quantity(spec), aspect=20, pad=0.02, extend=extend)
    return figure


def field_figures(study: Study) -> Iterator[Plot]:
    """Snapshots of a plane; or a line in space and time, its profiles and its wave."""
    track = study.track("fields")
    if track is None or study.model.domain.kind not in (LINE, PLANE):
        return
    spec = study.simulation
    labels = drawn(spec, track)
    some = f" (the first {MOST_PANELS})" * (len(spec.model.populations) > MOST_PANELS)
    if study.grid.kind == PLANE:
        figure = _snapshots(study, track, labels)
        yield Plot("snapshots", f"Each population{some} in space.", figure)
        return
    if track.frames > 1:
        figure = _space_time(study, track, labels)
        waves = study.each("waves", Wave).values()
        every = np.diff(track.thinned("time", PIXELS))[0]
        if any(wave.period and wave.period < 2 * every for wave in waves):
            figure.suptitle(
                "Frames are too far apart to follow the wave: the stripes are aliased", size=9
            )
        yield Plot("space_time", f"Each population{some} in space and time.", figure)
    if spec.model.kind != "automaton":  # its sites hold only 0 or 1
        yield Plot("profiles", "The first and the last frame.", _profiles(study, track))
    if (window := study.track("window")) and (period := longest_period(study)):
        last = window.last(round(6 * period / (window.read("time", 1) - window.read("time", 0))))
        figure = _space_time(study, last, list(spec.model.species)[:MOST_PANELS])
        caption = "The last six periods of the window in which waves are measured."
        yield Plot("wave", caption, figure)
