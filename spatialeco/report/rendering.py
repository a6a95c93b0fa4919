"""A figure as PNG and PDF, laid out once and drawn once for each.

Two shortcuts rest on parts of Matplotlib and fontTools that are not public. Where a version lacks
them, figures come out the same, but later.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from fontTools import subset  # type: ignore[import-untyped]
from matplotlib.axis import Axis, Tick
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure
from PIL import Image

from spatialeco.report.finishing import (
    clear_exponents,
    overflow,
    plain_logarithms,
    reveal_curves,
    thin_ticks,
    wrap_headings,
)
from spatialeco.report.style import SETTINGS

_PNG_EFFORT = 2  # of 9; the usual 6 takes twice the time, for files a tenth smaller
_PLACING, _MEASURING = "_update_ticks", "_get_ticklabel_bboxes"  # methods of an Axis
# A PDF places each letter itself, so it has no use for these tables of a font.
_LAYOUT_TABLES = ["GSUB", "GPOS", "GDEF", "MATH", "kern"]


class Files(NamedTuple):
    """The contents of a figure's files."""

    png: bytes
    pdf: bytes


def _axes_of(figure: Figure) -> list[Axis]:
    flat = (panel for panel in figure.axes if panel.name != "3d")
    return [axis for panel in flat for axis in (panel.xaxis, panel.yaxis)]


def _remember(axis: Axis, method: str, state: Callable[..., object]) -> None:
    """Have a method give its last answer for as long as `state`, of its arguments, is the same."""
    if (compute := getattr(axis, method, None)) is None:
        return
    last: list[Any] = [None, None]

    def remembered(*arguments: Any, **options: Any) -> Any:
        if (now := state(*arguments, **options)) != last[0]:
            last[:] = now, compute(*arguments, **options)
        return last[1]

    setattr(axis, method, remembered)


def _remember_ticks(axis: Axis) -> None:
    def places() -> object:
        return *axis.get_majorticklocs(), *axis.get_view_interval()

    def words(ticks: list[Tick], renderer: object = None) -> object:
        return [(t.get_loc(), t.label1.get_text()) for t in ticks], axis.axes.bbox.bounds, renderer

    _remember(axis, _PLACING, places)
    _remember(axis, _MEASURING, words)


@contextmanager
def _ticks_remembered(figure: Figure) -> Iterator[None]:
    """Matplotlib places and measures each axis's ticks some twenty times, mostly to no end."""
    for axis in (axes := _axes_of(figure)):
        _remember_ticks(axis)
    try:
        yield
    finally:
        for axis, method in product(axes, (_PLACING, _MEASURING)):
            vars(axis).pop(method, None)


@contextmanager
def _lean_fonts() -> Iterator[None]:
    """To cut those tables down to the letters in use is most of the time that a PDF takes."""
    dropped = getattr(subset.Options, "_drop_tables_default", [])
    count = len(dropped)
    dropped += _LAYOUT_TABLES
    try:
        yield
    finally:
        del dropped[count:]


def _pin_labels(figure: Figure) -> None:
    """Keep the labels of the axes where they were drawn, to spare measuring the ticks again."""
    for axis in _axes_of(figure):
        place = axis.label.get_transform().transform(axis.label.get_position())
        axis.set_label_coords(*axis.axes.transAxes.inverted().transform(place))


def _png(pixels: Any, dpi: float) -> bytes:
    image = Image.fromarray(np.asarray(pixels)).convert("RGB")
    image.save(stream := io.BytesIO(), "png", compress_level=_PNG_EFFORT, dpi=(dpi, dpi))
    return stream.getvalue()


def rendered(figure: Figure) -> Files:
    """Finish a figure, and draw it. Call this under `style.SETTINGS`."""
    canvas, dpi = FigureCanvasAgg(figure), SETTINGS["savefig.dpi"]
    figure.set_dpi(dpi)
    reveal_curves(figure)
    plain_logarithms(figure)
    clear_exponents(figure)
    layout = figure.get_layout_engine()
    figure.set_layout_engine(None)
    for panel in figure.axes:
        for spine in panel.spines.values():  # they lie within the panel and its ticks
            spine.set_in_layout(False)
    with _ticks_remembered(figure), _lean_fonts():
        if layout:
            layout.execute(figure)
            if wrap_headings(figure) | thin_ticks(figure):
                layout.execute(figure)
        canvas.draw()
        if page := overflow(figure):
            figure.savefig(larger := io.BytesIO(), format="png", bbox_inches=page)
        png = larger.getvalue() if page else _png(canvas.buffer_rgba(), dpi)
        _pin_labels(figure)
        FigureCanvasPdf(figure).print_figure(
            pdf := io.BytesIO(), format="pdf", bbox_inches=page, metadata={"CreationDate": None}
        )
    figure.set_canvas(canvas)
    return Files(png, pdf.getvalue())
