"""Drawing a plane as a map: to scale, with y upwards, and blank outside the habitat."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, TextArea, VPacker
from matplotlib.ticker import FuncFormatter, MaxNLocator

from spatialeco.domain import Grid
from spatialeco.numerics import Array
from spatialeco.report.pixels import block_means
from spatialeco.report.style import SETTINGS, panel_list, text

UNREACHED = "0.82"  # habitat where there is nothing to show
_KILOMETRES_FROM = 2000  # metres across, beyond which the ticks of a map count kilometres


def length_unit(grid: Grid) -> str:
    """The unit of a landscape's lengths; empty where the spec does not say."""
    return grid.georeference.unit if grid.georeference else ""


def sampled(shape: tuple[int, ...], panel: Axes) -> tuple[slice, ...]:
    """Indices that keep no more cells than a panel has pixels: the middle one of each block."""
    pixels = np.array(panel.bbox.size) / panel.figure.dpi * SETTINGS["savefig.dpi"]
    strides = [math.ceil(n / most) for n, most in zip(shape[::-1], pixels, strict=False)]
    return tuple(slice(stride // 2, None, stride) for stride in strides[::-1])


def empty_colour(grid: Grid) -> str:
    """Of habitat that holds nobody, which must differ from the blank outside it."""
    return "white" if grid.habitat is None else UNREACHED


def masked(grid: Grid, values: Array, sites: tuple[slice, ...]) -> Array:
    """Values of the whole grid with NaN outside the habitat, which `draw_map` leaves blank."""
    return values if grid.habitat is None else np.where(grid.habitat[sites], values, np.nan)


def to_scale(grid: Grid) -> bool:
    """Whether both axes get one scale. Only a narrow strip that is not a landscape is stretched."""
    x, y = grid.axes
    return bool(grid.georeference) or grid.habitat is not None or 0.2 < y.length / x.length < 5


def map_panels(grid: Grid, count: int) -> tuple[Figure, list[Axes]]:
    """Panels of a plane's shape, with room for a colour bar beside each. One alone is large."""
    x, y = grid.axes
    tallness = float(np.clip(y.length / x.length, 0.25, 2.5))
    side = (4.6 if count == 1 else 2.9) / max(tallness, 1) ** 0.7
    figure, axes = panel_list(count, width=side + 1.5, height=side * tallness + 1.1)
    figure.set_layout_engine(
        "compressed", hspace=0.08
    )  # so that colour bars are as tall as their maps
    return figure, axes


def _round_length(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most))
    return max(digit * power for digit in (1, 2, 5) if digit * power <= most * (1 + 1e-9))


def _add_scale_bar(axes: Axes, length: float, words: str) -> None:
    bar = AuxTransformBox(axes.transData)
    bar.add_artist(Line2D([0, length], [0, 0], color="black", solid_capstyle="butt"))
    both = VPacker(children=[TextArea(words, textprops={"size": 7}), bar], align="center", sep=2)
    box = AnchoredOffsetbox("lower left", child=both, pad=0.3, borderpad=0.3)
    box.patch.set(alpha=0.8, linewidth=0)
    axes.add_artist(box)


def _in_real_units(axes: Axes, grid: Grid) -> None:
    """A scale bar; and kilometres on the axes, where metres would take seven digits."""
    unit, (x, y) = length_unit(grid), grid.axes
    in_kilometres = unit == "m" and max(x.length, y.length) > _KILOMETRES_FROM
    factor, shown = (1000, "km") if in_kilometres else (1, unit)
    for axis, drawn in zip(grid.axes, (axes.xaxis, axes.yaxis), strict=True):
        drawn.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=1))
        own = axis.label.endswith(f"({unit})")  # a label of the user's keeps the spec's unit
        if own:
            drawn.set_label_text(text(f"{axis.label.removesuffix(f'({unit})')}({shown})"))
        scale = factor if own else 1
        drawn.set_major_formatter(FuncFormatter(lambda at, _, scale=scale: f"{at / scale:.10g}"))
    length = _round_length(x.length / 3)
    _add_scale_bar(axes, length, f"{length / factor:g} {shown}")


def draw_map(axes: Axes, grid: Grid, values: Array, **options: Any) -> AxesImage:
    """A field of a plane, or a sample of its cells. Options go to `imshow`.

    Cells that share a pixel are averaged; with interpolation="nearest", one stands for them all.
    """
    (x, y), blocks = grid.axes, sampled(values.shape, axes)
    if any(block.step > 1 for block in blocks):
        nearest = options.get("interpolation") == "nearest"
        steps = tuple(block.step for block in blocks)
        values = values[blocks] if nearest else block_means(values, steps)
    axes.set(xlabel=text(x.label), ylabel=text(y.label))
    if grid.georeference:
        _in_real_units(axes, grid)
    if options.get("interpolation") != "nearest":  # blend the values, and not their colours
        options.setdefault("interpolation_stage", "data")
    extent = (*x.extent, *y.extent)
    return axes.imshow(values, extent=extent, aspect=1 if to_scale(grid) else "auto", **options)
