"""Figures of series in time: spatial means and probes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS, quantity, time_label
from spatialeco.report.style import Plot, legend_above, panel_list, panels, text
from spatialeco.store.reader import Track

_POINTS = 4000
_MOST_PROBES = 4


def draw_series(axes: Any, track: Track, channel: str, *site: int, **options: Any) -> None:
    """A line; or, for a long series, the band between its extremes, which cannot alias."""
    if track.frames <= _POINTS:
        axes.plot(track.read("time"), track.read(channel, slice(None), *site), **options)
        return
    size = math.ceil(track.frames / 600)
    starts = range(0, track.frames, size)
    blocks = (track.read(channel, slice(start, start + size + 1), *site) for start in starts)
    low, high = np.array([(block.min(), block.max()) for block in blocks]).T
    time = track.read("time", slice(None, None, size))
    (line,) = axes.plot(time, high, **options)
    axes.plot(time, low, color=line.get_color(), linestyle=line.get_linestyle())
    axes.fill_between(time, low, high, color=line.get_color(), alpha=0.3, linewidth=0)


def _means(study: Study, track: Track) -> Any:
    spec = study.simulation
    species = list(spec.model.species.values())[:MOST_PANELS]
    figure, axes = panel_list(len(species), width=3.5 if len(species) > 1 else 4.5)
    what = f"mean {quantity(spec)}" if spec.space else quantity(spec)
    for panel, types in zip(axes, species, strict=True):
        for label in types:
            draw_series(panel, track, label, label=text(label))
        panel.set(xlabel=time_label(spec), ylabel=what)
        legend_above(panel, 4)
    return figure


def _probes(study: Study, track: Track) -> Any:
    """The whole record, and beside it the end alone where a long record hides the shape."""
    spec = study.simulation
    species = list(spec.model.species.values())[:MOST_PANELS]
    count = min(track.shape(spec.model.populations[0].name)[0], _MOST_PROBES)
    periods = [wave.period for wave in (study.measured.get("waves") or {}).values() if wave.period]
    parts = [track]
    if periods and track.frames > 2:
        frames = 5 * max(periods) / (track.read("time", 1) - track.read("time", 0))
        parts += [track.last(round(frames))] if 25 <= frames < track.frames / 5 else []
    figure, axes = panels(len(species), len(parts), width=7 / len(parts), height=2.1, sharey="row")
    for row, types in zip(axes, species, strict=True):
        for panel, part in zip(row, parts, strict=True):
            for probe in range(count):
                place = ", ".join(f"{axis} = {track.axis(axis)[probe]:g}" for axis in spec.axes)
                for label in types:
                    draw_series(panel, part, label, probe, label=f"{text(label)} at {place}")
            panel.set_xlabel(time_label(spec))
        row[0].set_ylabel(quantity(spec))
        legend_above(row[0], 2)
    return figure


def series_figures(study: Study) -> Iterator[Plot]:
    band = " Where the record is too dense to draw, a band shows its range."
    if means := study.track("means"):
        caption = "Each population's average over space." + band * (means.frames > _POINTS)
        yield Plot("means", caption, _means(study, means))
    if (probes := study.track("probes")) and study.simulation.space:
        caption = "Each population at fixed places." + band * (probes.frames > _POINTS)
        yield Plot("probes", caption, _probes(study, probes))
