"""Pictures of the fields: space-time plots and profiles in 1D, snapshots in 2D."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from spatialeco.analysis.oscillations.waves import longest_period
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.numerics import Array
from spatialeco.report.aliasing import averaging_time, missed_period
from spatialeco.report.colours import (
    ColourRange,
    colour_bar,
    colour_range,
    course_range,
    key,
    run_range,
    state_colours,
)
from spatialeco.report.labels import moment, named, quantity, time_label, whose
from spatialeco.report.maps import draw_map, empty_colour
from spatialeco.report.pixels import frame_means, outline, space_time_means
from spatialeco.report.style import (
    Outside,
    Plot,
    legend_above,
    legend_outside,
    panel_list,
    panels,
    text,
)
from spatialeco.spec import SimulationSpec
from spatialeco.store.reader import Track

__all__ = ["ColourRange", "colour_range", "quantity", "run_range", "time_label"]

PIXELS = 600  # along each side of a panel; a larger grid is averaged or thinned
MOST_PANELS = 8
_SNAPSHOTS = 4
_ROWS = 400  # and columns, of a space-time plot: no more than its panel has pixels
_STRIPS = 11


def thinning(track: Track, label: str) -> tuple[slice, ...]:
    """Indices that keep about `PIXELS` cells along each axis, for values that have no mean."""
    return tuple(slice(None, None, math.ceil(n / PIXELS)) for n in track.shape(label))


def drawn(spec: SimulationSpec, track: Track) -> list[str]:
    """The fields that get a panel: populations, and then any states of individuals."""
    ordered = [*(population.name for population in spec.model.populations), *spec.model.densities]
    return [label for label in dict.fromkeys(ordered) if label in track][:MOST_PANELS]


def holds_states(spec: SimulationSpec) -> bool:
    """Whether a field holds only 0 and 1, and so has a key in place of a colour bar."""
    return spec.model.kind == "automaton"


def shading(study: Study, index: int, limits: ColourRange) -> dict[str, Any]:
    """The options of `imshow` for the frames of one of the `drawn` fields."""
    if holds_states(study.simulation):
        return {"cmap": state_colours(index, empty_colour(study.grid)), "vmin": 0, "vmax": 1}
    return dict(limits)


def state_key(
    study: Study,
    figure: Figure,
    images: dict[str, AxesImage],
    place: Outside = "outside upper center",
) -> None:
    """The legend of an automaton's fields."""
    held = [key(image.cmap(1.0), named(study.spec, label)) for label, image in images.items()]
    free = key(empty_colour(study.grid), "empty" if len(images) == 1 else "any other state")
    legend_outside(figure, [*held, free], place)


def line_in_time(study: Study, track: Track, label: str, window: float = 0.0) -> Array:
    """A type or a species as (time, x), for `draw_space_time`. It may be averaged over a window."""
    names = [label] if label in track else list(study.simulation.model.species[label])
    whole = len(track.axis("x")) == study.grid.axes[0].count
    return space_time_means(track, names, _ROWS, study.grid.habitat if whole else None, window)


def draw_space_time(
    panel: Axes, study: Study, track: Track, values: Array, **options: Any
) -> AxesImage:
    """With time upwards. Options go to `imshow`."""
    (axis,), x = study.grid.axes, track.axis("x")
    sides = x[0] - axis.spacing / 2, x[-1] + axis.spacing / 2
    span = float(track.read("time", 0)), float(track.read("time", -1))
    panel.set(xlabel=text(axis.label), ylabel=time_label(study.simulation), facecolor="0.85")
    return panel.imshow(
        values, extent=(*sides, *span), aspect="auto", interpolation_stage="data", **options
    )


def _strips(study: Study, track: Track, label: str) -> Array:
    """As `line_in_time`, but of a few single frames, with NaN between them."""
    time = track.read("time")
    rows = np.linspace(time[0], time[-1], _ROWS)
    frames = np.unique(np.linspace(0, track.frames - 1, _STRIPS).round().astype(int)).tolist()
    single = [frame_means(track, label, frame, _ROWS, study.grid.habitat) for frame in frames]
    gaps = abs(rows[:, None] - time[frames])
    near = gaps.min(axis=1) < 0.3 * np.ptp(time) / (len(frames) - 1)
    cells = np.repeat(single, _ROWS // len(single[0]), axis=1)  # or a few cells would be blurred
    return np.where(near[:, None], cells[gaps.argmin(axis=1)], np.nan)


def _shares(study: Study, track: Track, labels: list[str]) -> dict[str, Array]:
    """Each type's share of its species."""
    shares: dict[str, Array] = {}
    for types in study.simulation.model.species.values():
        if not set(labels).isdisjoint(types):
            fields = np.array([line_in_time(study, track, name) for name in types])
            with np.errstate(all="ignore"):
                shares |= dict(zip(types, fields / fields.sum(axis=0), strict=True))
    return {label: shares[label] for label in labels if label in shares}


def _space_time(
    study: Study, track: Track, fields: dict[str, Array], shares: bool = False
) -> Figure:
    spec, images = study.simulation, {}
    figure, axes = panel_list(
        len(fields), width=3.5 if len(fields) > 1 else 4.5, height=2.9, sharex=True, sharey=True
    )
    for index, (panel, (label, values)) in enumerate(zip(axes, fields.items(), strict=True)):
        if shares:
            what, options = "share of its species", {"vmin": 0, "vmax": 1}
        else:
            what = quantity(spec, label)
            options = shading(study, index, course_range(values))
        images[label] = draw_space_time(panel, study, track, values, **options)
        if not holds_states(spec):
            colour_bar(figure, [images[label]], [panel], what)
        panel.set_title(named(spec, label))
    _label_outer(axes)
    if holds_states(spec):
        state_key(study, figure, images)
    return figure


def _label_outer(axes: list[Axes]) -> None:
    """For panels in two columns. One that has a gap below it keeps its labels."""
    for index, panel in enumerate(axes):
        if index % 2:
            panel.set_ylabel("")
        if index + 2 < len(axes):
            panel.set_xlabel("")
        else:
            panel.tick_params(labelbottom=True)


def _whole_run(study: Study, track: Track, labels: list[str], period: float) -> Plot:
    """Frames that miss an oscillation of this `period` would show stripes that are not there."""
    spec, caption = study.simulation, "Each population in space and time."
    if len(spec.model.populations) > MOST_PANELS:
        caption = f"The first {MOST_PANELS} populations in space and time."
    if not period:
        fields = {label: line_in_time(study, track, label) for label in labels}
        return Plot("space_time", caption, _space_time(study, track, fields))
    caption += f" The frames are too far apart to follow an oscillation of period {period:.3g}"
    if all(len(types) > 1 for types in spec.model.species.values()) and not holds_states(spec):
        figure = _space_time(study, track, _shares(study, track, labels), shares=True)
        caption += ", so each type is drawn as its share, from which that cancels."
    elif window := averaging_time(track, period):
        figure = _space_time(
            study, track, {k: line_in_time(study, track, k, window) for k in labels}
        )
        figure.suptitle("Averaged over the oscillation", size=9)
        caption += f", so these are running means over a time of {window:.3g}."
    else:
        figure = _space_time(study, track, {k: _strips(study, track, k) for k in labels})
        figure.suptitle("Single frames, too far apart to follow the oscillation", size=9)
        caption += ", so only a few are drawn, as separate strips."
    every = max(period // 8, 1) if spec.discrete else period / 8
    return Plot("space_time", f"{caption} A record.fields.every of {every:.2g} shows it.", figure)


def _profiles(study: Study, track: Track) -> Figure:
    spec, (axis,), x = study.simulation, study.grid.axes, track.axis("x")
    species = list(spec.model.species.items())[:MOST_PANELS]
    figure, axes = panel_list(len(species), width=3.5 if species[1:] else 4.5)
    end = moment(spec, track.read("time", -1))
    for panel, (label, types) in zip(axes, species, strict=True):
        for name in types:
            panel.plot(*outline(x, track.read(name, -1)), label=whose(spec, name, end))
        start, (low, high) = study.total(track, label, 0), panel.dataLim.intervaly
        words = whose(spec, label, moment(spec, 0))
        if start.max() > 5 * high > 0 and run_range(start, [low, high])["vmax"] == high:
            panel.set_ylim(min(low, 0) - 0.05 * high, 1.5 * high)  # or it would flatten the end
            words += f" (up to {start.max():.3g})"
        panel.plot(*outline(x, start), color="0.5", linestyle=":", label=words)
        panel.set(xlabel=text(axis.label), ylabel=quantity(spec, label))
        legend_above(panel, 3)
    return figure


def _snapshots(study: Study, track: Track, labels: list[str]) -> Figure:
    spec, grid, (x, y) = study.simulation, study.grid, study.grid.axes
    frames = np.unique(np.linspace(0, track.frames - 1, _SNAPSHOTS).round().astype(int)).tolist()
    tallness = np.clip(y.length / x.length, 0.2, 2)
    columns = min(len(frames), 2) if len(labels) == 1 or tallness < 0.6 else len(frames)
    width = 1.55 if columns > 2 else 2.7 / max(tallness, 1)
    rows = len(labels) * -(-len(frames) // columns)
    figure, axes = panels(rows, columns, sharex=True, sharey=True)
    across, up = (0.7, 0.8) if holds_states(spec) else (1.4, 0.5)  # for a key, or for colour bars
    figure.set_size_inches(columns * (width + 0.1) + across, rows * (width * tallness + 0.3) + up)
    keyed = {}
    for index, (group, label) in enumerate(zip(axes.reshape(len(labels), -1), labels, strict=True)):
        row, images = list(group[: len(frames)]), []
        for unused in group[len(frames) :]:
            unused.set_visible(False)
        maps = [frame_means(track, label, frame, 2 * PIXELS, grid.habitat) for frame in frames]
        options = shading(study, index, run_range(maps[0], maps[1:]))
        for panel, frame, values in zip(row, frames, maps, strict=True):
            images.append(draw_map(panel, grid, values, **options))
            panel.set_title(whose(spec, label, moment(spec, track.read("time", frame))))
            panel.label_outer()
        keyed[label] = images[0]
        if not holds_states(spec):
            colour_bar(figure, images, row, quantity(spec, label), aspect=20, pad=0.02)
    if holds_states(spec):
        state_key(study, figure, keyed)
    return figure


def _wave(study: Study) -> Iterator[Plot]:
    if (window := study.track("window")) and (period := longest_period(study)):
        last = window.last(round(6 * period / (window.read("time", 1) - window.read("time", 0))))
        species = list(study.simulation.model.species)[:MOST_PANELS]
        figure = _space_time(study, last, {k: line_in_time(study, last, k) for k in species})
        caption = "The last six periods of the window in which waves are measured."
        yield Plot("wave", caption, figure)


def field_figures(study: Study) -> Iterator[Plot]:
    """Snapshots of a plane; or a line in space and time, its profiles and its wave."""
    track = study.track("fields")
    if track is None or study.model.domain.kind not in (LINE, PLANE):
        return
    spec = study.simulation
    labels = drawn(spec, track)
    if study.grid.kind == PLANE:
        some = f" (the first {MOST_PANELS})" * (len(spec.model.populations) > MOST_PANELS)
        figure = _snapshots(study, track, labels)
        yield Plot("snapshots", f"Each population{some} in space.", figure)
        return
    if period := missed_period(study, track):  # the picture that shows it then comes first
        yield from _wave(study)
    if track.frames > 1:
        yield _whole_run(study, track, labels, period)
    if not holds_states(spec):
        yield Plot("profiles", "The first and the last frame.", _profiles(study, track))
    if not period:
        yield from _wave(study)
