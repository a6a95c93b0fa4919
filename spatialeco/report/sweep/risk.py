"""The chance of extinction against time, and the spread of the means over replicates."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from spatialeco.analysis.sweep.risk import Losses, Outlook
from spatialeco.report.cases import ordered_colours, shared_legend
from spatialeco.report.labels import named, quantity_of, time_label
from spatialeco.report.style import COLOURS, Plot, panel_list
from spatialeco.report.sweep.axes import clipped
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.points import canonical, point_text

_MOST_PANELS = 12
_MOST_POINTS = 8
_LOG_SPAN = 1e3  # of the bands, beyond which a linear scale hides the lower ones


def _chosen(outlooks: Sequence[Outlook], most: int) -> tuple[list[str], str]:
    """Up to `most` points, spread over the sweep, and words for a caption if some are left out."""
    points = list(dict.fromkeys(canonical(each.point) for each in outlooks))
    if len(points) <= most:
        return points, ""
    picks = np.linspace(0, len(points) - 1, most).round().astype(int)
    words = f" These are {most} of the {len(points)} points; the CSV file has them all."
    return [points[n] for n in picks], words


def _draw_chance(panel: Axes, outlook: Outlook, losses: Losses, colour: object) -> None:
    end = outlook.times[-1]
    after_stops = np.minimum(losses.stops + 1e-9 * end, end)
    times = np.unique(np.concatenate([[0, end], losses.times, after_stops]).clip(0))
    curve = losses.by(times)
    panel.fill_between(
        times, curve["low"], curve["high"], step="post", color=colour, alpha=0.18, linewidth=0
    )
    label = clipped(point_text(outlook.point))
    panel.step(times, curve["chance"], "-", where="post", color=colour, label=label or None)
    panel.set_xlim(0, end)


def _chance_plot(spec: SimulationSpec, outlooks: Sequence[Outlook]) -> Iterator[Plot]:
    known = [(each, each.losses) for each in outlooks if isinstance(each.losses, Losses)]
    if not known:
        return
    points, left_out = _chosen([each for each, _ in known], _MOST_POINTS)
    labels = list(dict.fromkeys(each.label for each, _ in known))[:_MOST_PANELS]
    figure, axes = panel_list(len(labels), height=3, width=4 if labels[1:] else 5.5)
    colours = list(ordered_colours(len(points))) if len(points) > 3 else COLOURS
    for label, panel in zip(labels, axes, strict=True):
        own = [pair for pair in known if pair[0].label == label]
        own = [pair for pair in own if canonical(pair[0].point) in points]
        for each, losses in own:
            _draw_chance(panel, each, losses, colours[points.index(canonical(each.point))])
        levels = {losses.level for _, losses in own}
        event = "extinction" if not any(levels) else "a fall to the level"
        event = f"a fall to {max(levels):g}" if len(levels) == 1 and any(levels) else event
        end = max((each.times[-1] for each, _ in own), default=1)
        panel.set(title=named(spec, label), xlabel=time_label(spec), ylabel=f"chance of {event}")
        panel.set(xlim=(0, end), ylim=(-0.02, 1.02))
    shared_legend(figure, columns=2 if len(points) > 4 else None)
    caption = (
        "The share of replicates that have lost the population by each time. Shading is the "
        f"{100 * known[0][1].confidence:g}% Clopper-Pearson interval at each time."
    )
    yield Plot("risk", caption + left_out, figure)


def _draw_bands(spec: SimulationSpec, panel: Axes, outlook: Outlook, colour: str) -> None:
    bands, names = outlook.bands, [f"{100 * share:g}%" for share in outlook.quantiles]
    pairs = len(bands) // 2
    for n in range(pairs):
        label = f"{names[n]} to {names[-1 - n]}" if pairs <= 3 else None
        alpha = 0.15 + 0.35 * n / pairs if pairs <= 3 else 0.8 / pairs
        panel.fill_between(
            outlook.times, bands[n], bands[-1 - n], color=colour, alpha=alpha, lw=0, label=label
        )
    if len(bands) % 2:
        middle = "median" if outlook.quantiles[pairs] == 0.5 else names[pairs]
        panel.plot(outlook.times, bands[pairs], "-", color=colour, label=middle)
    shown = bands[np.isfinite(bands)]
    if shown.size and shown.min() > 0 and shown.max() > _LOG_SPAN * shown.min():
        panel.set_yscale("log")
    panel.set(xlim=(0, outlook.times[-1]), xlabel=time_label(spec))
    panel.set_ylabel("mean " * bool(spec.shape) + quantity_of(spec, outlook.label))
    panel.set_title(clipped(point_text(outlook.point)))


def _band_plot(spec: SimulationSpec, outlooks: Sequence[Outlook]) -> Iterator[Plot]:
    drawable = [each for each in outlooks if np.isfinite(each.bands).any()]
    if not drawable:
        return
    labels = list(dict.fromkeys(each.label for each in drawable))[:_MOST_PANELS]
    points, left_out = _chosen(drawable, _MOST_PANELS // len(labels))
    shown = [e for e in drawable if e.label in labels and canonical(e.point) in points]
    columns = len(labels) if 1 < len(labels) <= 3 else 2 if len(shown) <= 4 else 3
    figure, axes = panel_list(len(shown), columns, width=3.3 if shown[1:] else 5.5)
    for each, panel in zip(shown, axes, strict=True):
        _draw_bands(spec, panel, each, COLOURS[0])
    shared_legend(figure)
    caption = "Quantiles of each spatial mean over the replicates, those that died out included."
    if any(np.isnan(each.bands).any() for each in shown):
        caption += " They end where a run failed."
    yield Plot("bands", caption + left_out, figure)


def risk_plots(spec: Spec, outlooks: Sequence[Outlook]) -> Iterator[Plot]:
    """The chances, with a line for each point, and the bands, with a panel for each."""
    if isinstance(spec, SimulationSpec):
        yield from _chance_plot(spec, outlooks)
        yield from _band_plot(spec, outlooks)
