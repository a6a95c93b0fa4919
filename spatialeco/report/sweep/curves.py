"""Quantities against one varied value, with a line for each combination of the others."""

import re
from typing import TypedDict

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.survey import Replicates, Survey, grouped
from spatialeco.report import style
from spatialeco.report.labels import on_one_axis, quantity_of
from spatialeco.report.sweep.axes import Scale, held_text
from spatialeco.spec import SimulationSpec
from spatialeco.spec.points import is_number, picks

MOST_LINES = 16
_LONGEST_LABEL = 36  # characters that fit beside a panel; a longer path breaks at a dot
_MEAN = re.compile(r"means\.(?P<who>[^.]+)\.(?P<when>final|average)")
_MARKERS = "osD^vP"
_DASHES = ("-", "--", ":", "-.")


def _colours(count: int) -> list[ColorType]:
    if count <= len(style.COLOURS):
        return list(style.COLOURS)
    return list(colormaps[style.DENSITY_MAP](np.linspace(0, 0.9, count)))


def _means_in_words(survey: Survey, paths: list[str]) -> tuple[str, dict[str, str]] | None:
    """For one kind of mean of some populations: the label of the axis, and each path's own."""
    found = [_MEAN.fullmatch(path) for path in paths]
    means = [mean for mean in found if mean]
    alike = len(means) == len(paths) and len({mean["when"] for mean in means}) == 1
    if not (alike and isinstance(spec := survey.spec, SimulationSpec)):
        return None
    names = [mean["who"] for mean in means]
    what, labels = on_one_axis(spec, names)
    if len(names) == 1:
        what = quantity_of(spec, names[0])
    when = "at the end" if means[0]["when"] == "final" else "over the second half"
    return f"mean {what}\n{when}", dict(zip(paths, (labels[name] for name in names), strict=True))


def _line_label(survey: Survey, paths: list[str], path: str) -> str:
    words = _means_in_words(survey, paths)
    return words[1][path] if words else style.text(path)


def _axis_label(survey: Survey, paths: list[str]) -> str:
    """A threshold or a fold is a value of the `parameter` that the summary names above it."""
    if in_words := _means_in_words(survey, paths):
        return in_words[0]
    names = set()
    for path in paths:
        parts = path.split(".")
        above = (".".join([*parts[:cut], "parameter"]) for cut in range(len(parts) - 1, 1, -1))
        words = (word for key in above for p in survey.points for word in p.values(key)[0])
        names.add(next(map(str, words), None) if parts[-1] == "value" else None)
    name = names.pop() if len(names) == 1 else None
    if len(paths) > 1:
        endings = {path.rpartition(".")[2] for path in paths}
        return style.text(name or (endings.pop() if len(endings) == 1 else "value"))
    label = f"{name} at {paths[0].removesuffix('.value')}" if name else paths[0]
    cut = label.rfind(".", 0, _LONGEST_LABEL) + 1 if len(label) > _LONGEST_LABEL else 0
    return "\n".join(style.text(part) for part in (label[:cut], label[cut:]) if part)


class _Look(TypedDict):
    marker: str
    linestyle: str


def _draw_line(
    axes: Axes, scale: Scale, line: list[Replicates], path: str, colour: ColorType, look: _Look
) -> None:
    line = sorted(line, key=lambda replicates: scale.place(replicates.point))
    estimates = [replicates.estimate(path) for replicates in line]
    x = [scale.place(replicates.point) for replicates in line]
    means, errors = np.array([(e.mean, e.standard_error) for e in estimates], dtype=float).T
    if not scale.numeric:
        look["linestyle"] = "none"
    if len(x) > 40:
        axes.plot(x, means, color=colour, markersize=2 * (look["linestyle"] == "none"), **look)
        axes.fill_between(x, means - errors, means + errors, color=colour, alpha=0.25, lw=0)
    else:
        bars = errors if np.any(errors > 0) else None
        axes.errorbar(x, means, bars, color=colour, markersize=3.5, **look)


def _mark_crossings(axes: Axes, scale: Scale, paths: list[str], summary: Summary) -> None:
    for index, (name, crossing) in enumerate(summary["crossings"].items()):
        if crossing["quantity"] not in paths or crossing["along"] != scale.path:
            continue
        lines = [line for line in crossing["lines"] if line["value"] is not None]
        for level in {line["level"] for line in crossing["lines"]} - {None}:
            axes.axhline(level, color="0.6", linewidth=0.7, zorder=0)
        for line in lines if scale.numeric else ():
            alone = f" at {line['value']:.4g}" if len(crossing["lines"]) == 1 else ""
            label = style.text(name + alone) if line is lines[0] else None
            ring, heights = _MARKERS[index % len(_MARKERS)], [line["level"]] * len(line["all"])
            axes.plot(line["all"], heights, f"k{ring}", mfc="none", ms=7, zorder=5, label=label)
            if crossing["fit"] == "line":
                ends = np.array([*line["between"], line["value"]])
                x = np.linspace(ends.min(), ends.max())
                fitted = line["level"] + line["slope"] * (x - line["value"])
                axes.plot(x, fitted, label=label and "fitted line", **style.PREDICTION)


def _mark_published(axes: Axes, scale: Scale, paths: list[str], survey: Survey) -> None:
    marks = [
        (scale.place(replicates.point), expectation.published)
        for path in paths
        for expectation in survey.spec.expect.get(path, ())
        for replicates in survey.points
        if is_number(expectation.published) and picks(expectation.where or {}, replicates.point)
    ]
    if marks:
        axes.plot(*zip(*marks, strict=True), "x", color="black", label="published", zorder=4)


def curve_plot(
    survey: Survey, summary: Summary, panels: list[list[str]], scales: list[Scale]
) -> style.Plot:
    """A panel for each list of paths, against the first of the scales."""
    scale, *others = scales
    lines = grouped(survey.points, scale.axis.paths)
    figure, places = style.panel_list(len(panels), width=4.2, height=3.0)
    for axes, paths in zip(places, panels, strict=True):
        colours = _colours(len(lines) if others else len(paths))
        predicted = [path for path in paths if path.startswith("theory.")]
        # Measurements are then points, and the theory beside them is curves.
        beside_theory = 0 < len(predicted) < len(paths) and scale.numeric
        beside_theory &= len(survey.points) > len(lines)
        for k, path in enumerate(paths):
            dashes = _DASHES[k % len(_DASHES)] if others else "-"
            look = _Look(marker=_MARKERS[k % len(_MARKERS)], linestyle=dashes)
            if beside_theory and path in predicted:
                look = _Look(marker="", linestyle=_DASHES[predicted.index(path) % len(_DASHES)])
            elif beside_theory:
                look["linestyle"] = "none"
            for n, (_, line) in enumerate(lines):
                _draw_line(axes, scale, line, path, colours[n if others else k], look)
            if len(paths) > 1:
                colour = "0.3" if others else colours[k]
                label = _line_label(survey, paths, path)
                axes.plot([], [], label=label, color=colour, markersize=3.5, **look)
        _mark_crossings(axes, scale, paths, summary)
        _mark_published(axes, scale, paths, survey)
        scale.apply(axes, "x")
        axes.set_ylabel(_axis_label(survey, paths))
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    if others:
        labels = [held_text(held, others) for held, _ in lines]
        handles = [Line2D([], [], color=colour) for colour in _colours(len(lines))[: len(lines)]]
        columns = max(int(figure.get_figwidth() * 14 / (max(map(len, labels)) + 8)), 1)
        figure.set_figheight(figure.get_figheight() + 0.18 * -(-len(labels) // columns))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
    caption = "Results against the varied value"
    if survey.sweep.replicates > 1:
        caption += f": means of {survey.sweep.replicates} replicates, with standard errors"
    return style.Plot("curves", caption + ".", figure)


def replicate_plot(survey: Survey, panels: list[list[str]]) -> style.Plot:
    """For a sweep of replicates alone: each run's value, and their mean."""
    (replicates,) = survey.points
    figure, places = style.panel_list(len(panels), width=4.2, height=3.0)
    for axes, paths in zip(places, panels, strict=True):
        for path, colour in zip(paths, _colours(len(paths)), strict=False):
            each = [Replicates(replicates.point, [run]).estimate(path) for run in replicates.runs]
            values = np.array([estimate.mean for estimate in each], dtype=float)
            label = _line_label(survey, paths, path)
            axes.plot(values, "o", color=colour, markersize=3.5, label=label)
            overall = replicates.estimate(path)
            if overall.mean is not None:
                error = overall.standard_error or 0.0
                axes.axhline(overall.mean, color=colour)
                axes.axhspan(
                    overall.mean - error, overall.mean + error, color=colour, alpha=0.2, lw=0
                )
        axes.set(xlabel="replicate", ylabel=_axis_label(survey, paths))
        axes.locator_params("x", integer=True)
        if len(paths) > 1:
            axes.legend()
    return style.Plot("replicates", "Each replicate, and the mean with its standard error.", figure)
