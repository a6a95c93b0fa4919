"""What all figures share: size, colours, and keeping the user's text as text."""

from dataclasses import dataclass
from typing import Any, TypedDict

from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatialeco.numerics import Array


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

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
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


def legend_above(panel: Axes, columns: int = 1, title: str | None = None) -> None:
    """The panel's legend on top of it, from the left, where it hides no data."""
    panel.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        columnspacing=1,
        title=title,
        alignment="left",
    )


def text(words: object) -> str:
    """The user's words, safe for a label: $ would start mathematics, and _ hide a legend entry."""
    safe = "".join(c if c.isprintable() else " " for c in str(words)).replace("$", r"\$")
    return f" {safe}" if safe.startswith("_") else safe
