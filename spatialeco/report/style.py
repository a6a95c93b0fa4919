"""What all figures share: size, colours, and keeping the user's text as text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

import numpy as np
from cycler import cycler
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatialeco.numerics import Array

Outside = Literal["outside upper center", "outside lower center"]


class LineStyle(TypedDict, total=False):
    """Keywords of `Axes.plot` that several lines share."""

    color: str
    linestyle: str
    linewidth: float
    marker: str
    markeredgewidth: float
    label: str
    rasterized: bool
    zorder: float


# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DENSITY_MAP = "viridis"
SIGNED_MAP = "RdBu_r"
PREDICTION: LineStyle = {"color": "black", "linestyle": "--", "linewidth": 1.0}

# Inches in a legend: of an average letter, and of an entry's line with its gaps.
_LETTER, _HANDLE = 0.062, 0.42

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # no ticks are at the top, so a title need not look for them
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":", "-."]) * cycler(color=COLOURS),
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "image.cmap": DENSITY_MAP,
    "image.origin": "lower",
    "savefig.dpi": 200,
    "figure.facecolor": "white",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,  # each figure asks for its own layout
    "savefig.bbox": "standard",
    "pdf.fonttype": 42,  # text stays editable, as journals ask
    "text.usetex": False,
}


@dataclass(frozen=True)
class Plot:
    """A figure, with what it is saved as and described by."""

    name: str  # the file's stem: never built from the user's text
    caption: str
    figure: Figure


def panels(
    rows: int = 1, columns: int = 1, *, width: float = 3.5, height: float = 2.6, **options: Any
) -> tuple[Figure, Array]:
    """A figure and its 2D array of axes. Sizes are inches a panel; options go to `subplots`."""
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def panel_list(count: int, columns: int = 2, **options: Any) -> tuple[Figure, list[Axes]]:
    """`count` panels in rows of up to `columns`."""
    columns = min(columns, count)
    figure, axes = panels(-(-count // columns), columns, **options)
    for unused in axes.flat[count:]:
        unused.remove()
    return figure, list(axes.flat[:count])


def wrapped(words: str, letters: int, most_lines: int | None = None) -> str:
    """In lines of about so many letters, broken at spaces or within a dotted path."""
    pieces = re.findall(r".+?(?: +|(?<=[a-z])[._](?=[a-z])|$)", words.replace("\n", " "))
    while True:
        lines = [""]
        for piece in pieces:
            if lines[-1].strip() and len(lines[-1] + piece.rstrip()) > letters:
                lines.append("")
            lines[-1] += piece
        if most_lines is None or len(lines) <= most_lines:
            return "\n".join(line.rstrip() for line in lines)
        letters += 1


def _fitted(labels: Sequence[str], room: float, columns: int) -> tuple[list[str], int]:
    """A legend's labels, and its most columns up to `columns`, for a width of `room` inches."""
    letters = max(int((room - _HANDLE) / _LETTER), 12)
    labels = ["\n".join(wrapped(line, letters) for line in label.split("\n")) for label in labels]
    widths = _HANDLE + _LETTER * np.array([max(map(len, each.split("\n"))) for each in labels])
    for count in range(min(columns, len(labels)), 1, -1):
        if sum(column.max() for column in np.array_split(widths, count)) <= room:
            return labels, count
    return labels, 1


def legend_above(panel: Axes, columns: int = 1, title: str | None = None) -> None:
    """The panel's legend on top of it, from the left, where it hides no data.

    It has fewer columns if it would be wider than the panel.
    """
    handles, labels = panel.get_legend_handles_labels()
    place, width = panel.get_subplotspec(), panel.figure.bbox.width / panel.figure.dpi
    if place:
        ratios = np.asarray(place.get_gridspec().get_width_ratios(), float)
        width *= ratios[place.colspan].sum() / ratios.sum()
    labels, columns = _fitted(labels, width - 0.6, columns)
    panel.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        columnspacing=1,
        title=title,
        alignment="left",
    )


def legend_outside(
    figure: Figure,
    extra: Sequence[Artist] = (),
    place: Outside = "outside upper center",
    columns: int = 6,
) -> None:
    """One legend for all panels: the `extra` entries, and each of their labels once."""
    handles = {str(artist.get_label()): artist for artist in extra}
    for panel in figure.axes:
        handles |= {label: h for h, label in zip(*panel.get_legend_handles_labels(), strict=True)}
    if handles:
        labels, columns = _fitted(list(handles), figure.get_figwidth() - 0.2, columns)
        figure.legend(handles.values(), labels, loc=place, ncols=columns, columnspacing=1.2)


def text(words: object) -> str:
    """The user's words, safe for a label: $ would start mathematics, and _ hide a legend entry."""
    safe = "".join(c if c.isprintable() else " " for c in str(words)).replace("$", r"\$")
    return f" {safe}" if safe.startswith("_") else safe
