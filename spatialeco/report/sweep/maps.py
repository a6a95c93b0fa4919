"""One quantity over two varied values, with a panel for each combination of any others."""

from collections import Counter

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize

from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.survey import Replicates, Survey, grouped
from spatialeco.report import style
from spatialeco.report.sweep.axes import Scale, clipped, held_text
from spatialeco.spec.points import Point, picks, position, value_text

_MOST_PANELS = 12
_NO_VALUE = "0.88"


def _outcome(replicates: Replicates, path: str) -> str | None:
    """The commonest word among the replicates."""
    words = Counter(map(value_text, replicates.values(path)[0]))
    return words.most_common(1)[0][0] if words else None


def words_of(survey: Survey, path: str) -> list[str]:
    """The outcomes of a quantity that is a word; none if it is a number or has too many."""
    values = [value for replicates in survey.points for value in replicates.values(path)[0]]
    if not all(isinstance(value, str | bool) for value in values):
        return []
    if all(isinstance(value, bool) for value in values) and survey.sweep.replicates > 1:
        return []  # drawn as the fraction that are true
    words = sorted(set(map(value_text, values)))
    return words if len(words) <= len(style.COLOURS) else []


def _mark_crossings(
    axes: Axes, x: Scale, y: Scale, held: Point, path: str, summary: Summary
) -> None:
    for name, crossing in summary["crossings"].items():
        along, across = (x, y) if crossing["along"] == x.path else (y, x)
        if crossing["quantity"] != path or crossing["along"] != along.path or not along.numeric:
            continue
        lines = [line for line in crossing["lines"] if picks(held, line["values"])]
        marks = sorted((across.place(line["values"]), line["value"]) for line in lines)
        if any(position(value) is not None for _, value in marks):
            ends = np.array(marks, dtype=float).T
            ends = ends[::-1] if along is x else ends
            axes.plot(*ends, "o-", color="black", mfc="white", markersize=4, label=style.text(name))
            axes.legend(frameon=True)


def map_plot(
    survey: Survey, summary: Summary, path: str, scales: list[Scale], name: str
) -> style.Plot:
    """With one scale, the map is a strip."""
    x, y, others = scales[0], scales[1] if len(scales) > 1 else None, scales[2:]
    words = words_of(survey, path)
    sheets = grouped(survey.points, [p for scale in scales[:2] for p in scale.axis.paths])
    shown = sheets[:_MOST_PANELS]
    grids = np.full((len(shown), len(y.places) if y else 1, len(x.places)), np.nan)
    columns, rows = x.centres, y.centres if y else None
    for grid, (_, points) in zip(grids, shown, strict=True):
        for replicates in points:
            row = 0 if y is None or rows is None else rows.searchsorted(y.place(replicates.point))
            if not words:
                value = replicates.estimate(path).mean
            elif (word := _outcome(replicates, path)) is not None:
                value = words.index(word)
            else:
                value = None
            grid[row, columns.searchsorted(x.place(replicates.point))] = value
    known = grids[np.isfinite(grids)]
    low, high = (known.min(), known.max()) if known.size else (0, 1)
    colours, norm = colormaps[style.DENSITY_MAP], Normalize(low, high)
    if words:
        colours, norm = (
            ListedColormap(style.COLOURS[: len(words)]),
            Normalize(-0.5, len(words) - 0.5),
        )
    elif low < 0 < high:
        colours, norm = colormaps[style.SIGNED_MAP], CenteredNorm(0, max(-low, high))
    width = 4.6 if len(shown) == 1 else 3.2
    height = (3.0 if y else 1.5) + (0 if x.numeric else 0.9)  # words need room
    figure, places = style.panel_list(len(shown), 3, width=width, height=height)
    for axes, grid, (held, _) in zip(places, grids, shown, strict=True):
        edges = y.edges if y else [0, 1]
        mesh = axes.pcolormesh(x.edges, edges, grid, cmap=colours, norm=norm, rasterized=True)
        axes.set_facecolor(_NO_VALUE)
        axes.set_title(held_text(held, others))
        x.apply(axes, "x")
        if y:
            y.apply(axes, "y")
            axes.set(xlim=x.edges[[0, -1]], ylim=y.edges[[0, -1]])
            _mark_crossings(axes, x, y, held, path, summary)
        else:
            axes.set_yticks([])
    bar = figure.colorbar(mesh, ax=places, aspect=20 if y else 6)
    if words:
        bar.set_ticks(range(len(words)), labels=list(map(clipped, words)))
    figure.suptitle(style.text(path), fontsize="medium")
    caption = f"{path} over the varied values"
    if survey.sweep.replicates > 1:
        caption += f": the {'commonest outcome' if words else 'mean'} of the replicates"
    caption += ". Grey has no value." if known.size < grids.size else "."
    if len(shown) < len(sheets):
        caption += f" These are the first {len(shown)} of {len(sheets)} combinations."
    return style.Plot(name, caption, figure)
