"""Pictures of a run on a network: snapshots, each patch against time, and the patches' maps."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from spatialeco.analysis.spread.measure import Spread
from spatialeco.analysis.study import Study
from spatialeco.domain import Network
from spatialeco.numerics import Floats
from spatialeco.report.aliasing import missed_period
from spatialeco.report.colours import colour_bar, colour_range, course_range, run_range
from spatialeco.report.fields import MOST_PANELS, drawn
from spatialeco.report.labels import moment, named, quantity, time_label, value_label
from spatialeco.report.networks.drawing import Sketch, patch_label
from spatialeco.report.pixels import space_time_means
from spatialeco.report.style import COLOURS, Plot, legend_outside, panel_list
from spatialeco.store.reader import Track

_ROWS = 400  # and columns, of a picture of patch against time
_MOST_TICKS = 40
_FRAMES_OF_A_LINE = 4_000


def values_figure(
    study: Study, fields: Mapping[str, Floats], quantities: Mapping[str, str]
) -> Figure:
    """A picture of each field under its title, with its own colour bar. Both texts are safe."""
    sketch, titles = Sketch.of(study), list(fields)[:MOST_PANELS]
    inches = 2.8 if titles[1:] else 4.0
    figure, axes = panel_list(len(titles), **sketch.panel_size(inches))
    for panel, title in zip(axes, titles, strict=True):
        values = np.asarray(fields[title], float)
        limits = colour_range(values if np.isfinite(values).any() else [0.0])
        shown, _ = sketch.draw(panel, values, inches, Normalize(**limits))
        shown.set_cmap(shown.cmap.with_extremes(bad="white"))
        figure.colorbar(shown, ax=panel, label=quantities[title], shrink=0.85)
        panel.set_title(title)
    return figure


def _snapshots(study: Study, track: Track, labels: list[str]) -> Figure:
    spec, sketch = study.simulation, Sketch.of(study)
    frames = np.unique(np.linspace(0, track.frames - 1, 3).round().astype(int)).tolist()
    figure, axes = sketch.panels(
        len(labels), len(frames), inches := 2.4 if len(sketch.places) <= 50 else 3.0
    )
    for row, label in zip(axes, labels, strict=True):
        fields = [track.read(label, frame) for frame in frames]
        norm, shown = Normalize(**run_range(fields[0], fields[1:])), []
        for panel, frame, values in zip(row, frames, fields, strict=True):
            shown.append(
                sketch.draw(
                    panel,
                    values,
                    inches,
                    norm,
                    peaks=0 < len(np.flatnonzero(values)) < 0.01 * len(values),
                )[0]
            )
            panel.set_title(
                f"{named(spec, label)}, {moment(spec, float(track.read('time', frame)))}"
            )
            panel.label_outer()
        colour_bar(figure, shown, list(row), quantity(spec, label), aspect=20, pad=0.02, shrink=0.9)  # type: ignore[arg-type]
    return figure


def _name_rows(panel: Axes, network: Network) -> None:
    if network.cells <= _MOST_TICKS:
        panel.set_yticks(np.arange(network.cells) + 1, map(patch_label, network.names), size=7)
    else:
        panel.set_ylabel("patch, by its row in the file")
        panel.ticklabel_format(axis="y", style="plain")


def _against_time(study: Study, network: Network, track: Track, labels: list[str]) -> Figure:
    """A line for each of a few patches, and otherwise a row of colour."""
    spec, lines = study.simulation, network.cells <= len(COLOURS)
    height = max(2.4, 0.7 + 0.115 * network.cells * (network.cells <= _MOST_TICKS))
    figure, axes = panel_list(len(labels), 1 + (len(labels) > 3), width=5.5, height=height)
    span = float(track.read("time", 0)), float(track.read("time", -1))
    for panel, label in zip(axes, labels, strict=True):
        panel.set(title=named(spec, label), xlabel=time_label(spec))
        if lines:
            time, values = (track.thinned(key, _FRAMES_OF_A_LINE) for key in ("time", label))
            for index, (name, series) in enumerate(zip(network.names, values.T, strict=True)):
                words = patch_label(name) + "\u200a" * index  # cut names may be alike
                panel.plot(time, series, "-", label=words)
            panel.set_ylabel(quantity(spec, label))
            continue
        means = space_time_means(track, [label], _ROWS, None)
        limits = course_range(means)
        extent = (*span, network.cells + 0.5, 0.5)
        options = {"origin": "upper", "aspect": "auto", "interpolation": "nearest"}
        image = panel.imshow(means.T, extent=extent, **options, **limits)  # type: ignore[arg-type]
        colour_bar(figure, [image], [panel], quantity(spec, label))
        _name_rows(panel, network)
    legend_outside(figure, columns=4)
    return figure


def _maps(study: Study, network: Network) -> Iterator[Plot]:
    spec = study.simulation
    used = {use.words for use in study.model.uses}
    names = [key for key in spec.maps if any(f"the map '{key}'" in words for words in used)]
    places = {key: values for key, values in network.places().items() if key in names}
    if fields := {value_label(spec, key): network.on_sites(v) for key, v in places.items()}:
        figure = values_figure(study, fields, dict.fromkeys(fields, ""))
        changing = " Those that change are drawn as at first." * bool({*places} & {*spec.changing})
        caption = f"What the equations use of each patch.{changing}{Sketch.of(study).remarks}"
        yield Plot("landscape", caption, figure)


def field_figures(study: Study) -> Iterator[Plot]:
    """Of the recorded fields, and of the maps that the equations use."""
    network = study.model.domain
    assert isinstance(network, Network)
    if track := study.track("fields"):
        labels = drawn(study.simulation, track)
        caption = "Each population on the network." + Sketch.of(study).remarks
        yield Plot("network", caption, _snapshots(study, track, labels))
        if track.frames > 2:
            caption = "Each patch against time."
            if period := missed_period(study, track):
                caption += (
                    f" The frames are too far apart to follow an oscillation of period "
                    f"{period:.3g}. A record.fields.every of {period / 8:.1g} would show it."
                )
            yield Plot("patch_time", caption, _against_time(study, network, track, labels))
    yield from _maps(study, network)


def arrival_figures(study: Study) -> Iterator[Plot]:
    """Of `analysis.spread`."""
    spec, spreads = study.simulation, dict(list(study.each("spread", Spread).items())[:MOST_PANELS])
    times = {
        f"{named(spec, label)} at or above {each.level:.3g}": each.arrival.times
        for label, each in spreads.items()
    }
    figure = values_figure(study, times, dict.fromkeys(times, f"{time_label(spec)} of arrival"))
    caption = "When each patch first reached the level; blank if it never did."
    yield Plot("arrival", caption + Sketch.of(study).remarks, figure)
    figure, (panel,) = panel_list(1, width=4.5)
    for label, each in spreads.items():
        panel.plot(each.times, each.areas, label=named(spec, label))
    panel.set(xlabel=time_label(spec), ylabel="occupied patches")
    legend_outside(figure)
    yield Plot("spread", "The size of each range.", figure)
