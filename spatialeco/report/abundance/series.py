"""Figures of series in time: spatial means and probes."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatialeco.analysis.abundance.totals import habitat_factor, has_mask, total_factor
from spatialeco.analysis.oscillations.waves import longest_period
from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named, quantity, quantity_words, time_label, whose
from spatialeco.report.pixels import extremes
from spatialeco.report.style import Plot, legend_above, panel_list, panels, text
from spatialeco.spec.labels import with_unit
from spatialeco.spec.patches import PATCH
from spatialeco.store.reader import Track

_POINTS = 4000
_MOST_PROBES = 4


def draw_series(
    axes: Axes, track: Track, channel: str, *site: int, label: str, factor: float = 1.0
) -> None:
    """A line; or, for a long series, the band between its extremes, which cannot alias."""
    if track.frames <= _POINTS:
        axes.plot(track.read("time"), factor * track.read(channel, slice(None), *site), label=label)
        return
    time, low, high = extremes(track, channel, site, 600)
    low, high = factor * low, factor * high
    (line,) = axes.plot(time, high, label=label)
    axes.plot(time, low, color=line.get_color(), linestyle=line.get_linestyle())
    axes.fill_between(time, low, high, color=line.get_color(), alpha=0.3, linewidth=0)


def probe_places(study: Study, probes: Track) -> list[str]:
    """Words for where each probe is, such as 'at x = 2, y = 5'."""
    if study.simulation.network:
        return [f"at {text(name)}" for name in probes.axis(PATCH)]
    along = [[f"{axis.name} = {at:g}" for at in probes.axis(axis.name)] for axis in study.grid.axes]
    return [f"at {', '.join(place)}" for place in zip(*along, strict=True)]


def _means(study: Study, track: Track) -> Figure:
    spec = study.simulation
    species = list(spec.model.species.items())[:MOST_PANELS]
    figure, axes = panel_list(len(species), width=3.5 if len(species) > 1 else 4.5)
    factor, size = habitat_factor(study), total_factor(study) / habitat_factor(study)
    for panel, (name, types) in zip(axes, species, strict=True):
        for label in types:
            draw_series(panel, track, label, label=named(spec, label), factor=factor)
        low, high = panel.dataLim.intervaly
        if 0 < high - low < 1e-11 * abs(high):  # a conserved total, whose round-off is no change
            panel.set_ylim(*sorted((0.95 * high, 1.05 * high)))
        if has_mask(study):
            both_ways = (lambda mean: mean * size, lambda total: total / size)
            panel.secondary_yaxis("right", functions=both_ways).set_ylabel("total")
        words, unit = quantity_words(spec, name)
        what = text(with_unit("mean " * bool(study.model.domain.shape) + words, unit))
        panel.set(xlabel=time_label(spec), ylabel=what + "\nin the habitat" * has_mask(study))
        legend_above(panel, 4)
    return figure


def _probes(study: Study, track: Track) -> Figure:
    """The whole record, and beside it the end alone where a long record hides the shape."""
    spec = study.simulation
    species = list(spec.model.species.items())[:MOST_PANELS]
    parts, period = [track], longest_period(study)
    if period and track.frames > 2:
        frames = 5 * period / (track.read("time", 1) - track.read("time", 0))
        parts += [track.last(round(frames))] if 25 <= frames < track.frames / 5 else []
    figure, axes = panels(len(species), len(parts), width=7 / len(parts), height=2.1, sharey="row")
    for row, (name, types) in zip(axes, species, strict=True):
        for panel, part in zip(row, parts, strict=True):
            for probe, place in enumerate(probe_places(study, track)[:_MOST_PROBES]):
                for label in types:
                    draw_series(panel, part, label, probe, label=whose(spec, label, place, " "))
            panel.set_xlabel(time_label(spec))
        row[0].set_ylabel(quantity(spec, name))
        legend_above(row[0], 2)
    return figure


def series_figures(study: Study) -> Iterator[Plot]:
    """The means over space, and the probes."""
    band = " Where the record is too dense to draw, a band shows its range."
    if means := study.track("means"):
        over = "the habitat, and its total" if has_mask(study) else "space"
        caption = f"Each population's average over {over}." + band * (means.frames > _POINTS)
        yield Plot("means", caption, _means(study, means))
    if (probes := study.track("probes")) and study.model.domain.shape:
        caption = "Each population at fixed places." + band * (probes.frames > _POINTS)
        yield Plot("probes", caption, _probes(study, probes))
