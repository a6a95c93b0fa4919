"""Colour scales, and their bars and keys."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from spatialeco.numerics import Array
from spatialeco.report.style import COLOURS

_START_PARTS = 5  # the start is over within the first of so many parts of a run
_CONTRAST = 0.05  # frames whose range is a smaller share of their values have little to show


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
    """One scale for a run's frames. The start is left off it, if it would flatten the rest."""
    whole = colour_range(np.append(first, later))
    if np.size(later):
        low, high = float(np.nanmin(np.asarray(later))), float(np.nanmax(np.asarray(later)))
        if _CONTRAST * max(abs(low), abs(high)) < high - low < (whole["vmax"] - whole["vmin"]) / 2:
            return {"vmin": low, "vmax": high}
    return whole


def course_range(frames: Iterable[Array]) -> ColourRange:
    """As `run_range`, for frames so close that a crowded start lasts for several of them."""
    ends = np.array([(known.min(), known.max()) for known in _numbers(frames)] or [(0, 0)])
    settled, start = ends[max(len(ends) // _START_PARTS, 1) :], 1
    # One that is dying out has no late scale: each frame would flatten the next.
    if len(settled) and abs(settled[-1]).max() > 0.1 * abs(settled).max():
        while np.ptp(np.append(settled, ends[start])) > 1.5 * np.ptp(settled):
            start += 1
    return run_range(ends[:start], ends[start:])


def _numbers(frames: Iterable[Array]) -> Iterator[Array]:
    return (known for frame in frames if (known := frame[np.isfinite(frame)]).size)


def colour_bar(
    figure: Figure, images: Sequence[AxesImage], beside: list[Axes], label: str, **options: Any
) -> None:
    """For images on one scale. It ends in an arrow where some of their values lie beyond it."""
    low, high = images[0].get_clim()
    values = np.concatenate([np.asarray(image.get_array()).ravel() for image in images])
    slack = 1e-9 * (high - low)
    under, over = bool((values < low - slack).any()), bool((values > high + slack).any())
    ends: tuple[Literal["neither", "min", "max", "both"], ...] = ("neither", "min", "max", "both")
    figure.colorbar(images[0], ax=beside, label=label, extend=ends[under + 2 * over], **options)


def state_colours(index: int, empty: str) -> Colormap:
    """From empty to held by an automaton's state. Sites that share a pixel blend."""
    return LinearSegmentedColormap.from_list("state", [empty, COLOURS[index % len(COLOURS)]])


def key(colour: Any, label: str) -> Patch:
    """An entry of a legend for an area of one colour, which may be white."""
    return Patch(facecolor=colour, edgecolor="0.4", linewidth=0.6, label=label)
