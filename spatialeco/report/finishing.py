"""What is mended in every figure before it is saved: hidden curves, and words that do not fit."""

import math
import re
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import LogFormatterSciNotation, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox

from spatialeco.numerics import Floats
from spatialeco.report.style import wrapped

_MOST_CURVES = 20  # in a panel; more are a bundle, which is read as one
_NEAR = 0.004  # of a panel's height: about half a line's width
_HIDDEN = 0.8  # of a curve's length
_RIM, _WIDEST = 1.8, 7.0  # points that a hidden curve gains over its cover, and its most
_CROWDED = 120  # large swings of a curve, from which on a line of the usual width is a blot
_HAIRLINE = 0.5
_OVERHANG = 0.4  # inches by which a label may be longer than its panel
_MOST_LINES = 3
_GAP = 0.05  # inches between the numbers of two ticks
_MANY_DECADES = 3
_RAISED = str.maketrans("-0123456789.", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹˙")


def _curves(panel: Axes) -> dict[Line2D, Floats]:
    """The lines of data from the top down, with their points in parts of the panel."""
    panel.viewLim  # noqa: B018  (it settles the automatic limits)
    curves = {}
    for line in sorted(panel.lines, key=Line2D.get_zorder)[::-1]:
        if line.get_linestyle() != "None" and line.get_transform() == panel.transData:
            with np.errstate(all="ignore"):
                points = (panel.transScale + panel.transLimits).transform(line.get_xydata())
            if len(points := points[np.isfinite(points).all(axis=1)]) > 1:
                curves[line] = points
    return curves


def _covered(lower: Floats, upper: Floats) -> float:
    """The share of the lower curve that the upper one passes through."""
    if all((np.diff(curve[:, 0]) > 0).all() for curve in (lower, upper)):
        x = np.linspace(lower[0, 0], lower[-1, 0], 200)
        cover = np.interp(x, upper[:, 0], upper[:, 1], left=np.inf, right=np.inf)
        gaps = np.interp(x, lower[:, 0], lower[:, 1]) - cover
        return float(np.mean(abs(gaps) < _NEAR))
    if len(lower) == len(upper):
        return float(np.mean(np.hypot(*(lower - upper).T) < _NEAR))
    return 0.0


def _hides(upper: Line2D, lower: Line2D) -> bool:
    """Whether it would, if they coincided. A broken line lets a solid one show through."""
    styles = upper.get_linestyle(), lower.get_linestyle()
    opaque = styles[0] in ("-", styles[1]) or styles[1] == ":"
    return opaque and not same_color(upper.get_color(), lower.get_color())


def _restyle(panel: Axes, line: Line2D, width: float) -> None:
    """Its entry in the legend follows."""
    legend = panel.get_legend()
    for each in (line, *(legend.legend_handles if legend else ())):
        alike = isinstance(each, Line2D) and each.get_linestyle() == line.get_linestyle()
        if isinstance(each, Line2D) and alike and same_color(each.get_color(), line.get_color()):
            each.set_linewidth(width)


def reveal_curves(figure: Figure) -> None:
    """Thin a curve that swings too often to be seen through, and widen one that another covers."""
    for panel in figure.axes:
        if panel.name == "3d" or not 0 < len(panel.lines) <= _MOST_CURVES:
            continue
        above: list[tuple[Line2D, Floats]] = []
        curves = _curves(panel)
        if any((abs(points[:, 1]) < _NEAR).mean() > _HIDDEN for points in curves.values()):
            low, high = panel.get_ylim()  # the curve lies under the axis
            panel.set_ylim(low - 0.04 * (high - low) * (panel.get_yscale() == "linear"), high)
        for line, points in curves.items():
            if abs(np.diff(points[:, 1].clip(0, 1))).sum() > _CROWDED / 4:
                _restyle(panel, line, min(line.get_linewidth(), _HAIRLINE))
            covers = [
                upper.get_linewidth() + _RIM
                for upper, path in above
                if _hides(upper, line) and _covered(points, path) > _HIDDEN
            ]
            if covers and max(covers) > line.get_linewidth() + _RIM / 2:
                _restyle(panel, line, min(max(covers), _WIDEST))
            above.append((line, points))


class _Powers(LogFormatterSciNotation):
    """10³ in plain letters, which spares loading Matplotlib's parser of mathematics."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        words = re.sub(r"^\$\\mathdefault\{(.*)\}\$$", r"\1", super().__call__(x, pos))
        words = re.sub(r"\^\{(.*)\}", lambda power: power[1].translate(_RAISED), words)
        return self.fix_minus(words.replace(r"\times", "×"))


def plain_logarithms(figure: Figure) -> None:
    """Label logarithmic axes in plain letters, and over many decades tick the decades alone."""
    for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
        if (
            axis.get_scale() == "log"
            and type(axis.get_major_formatter()) is LogFormatterSciNotation
        ):
            axis.set_major_formatter(_Powers())
            if type(axis.get_minor_formatter()) is LogFormatterSciNotation:
                axis.set_minor_formatter(_Powers(labelOnlyBase=False))
            if np.ptp(np.log10(axis.get_view_interval())) > _MANY_DECADES:
                axis.set_minor_locator(NullLocator())


def clear_exponents(figure: Figure) -> None:
    """Put the y axis's common factor, such as 1e6, over its numbers and clear of any legend."""
    for panel in figure.axes:
        if panel.name != "3d" and str(panel.yaxis.get_label_position()) == "left":
            panel.yaxis.get_offset_text().set_horizontalalignment("right")


def _headings(figure: Figure) -> Iterator[tuple[Text, float]]:
    """Each title and axis label, with the length in pixels that it may have."""
    for panel in figure.axes:
        if panel.get_visible() and panel.axison and panel.name != "3d":
            width, height = np.array(panel.bbox.size) + _OVERHANG * figure.dpi
            yield from ((panel.xaxis.label, width), (panel.yaxis.label, height))
            yield panel.title, panel.bbox.width + _GAP * figure.dpi
    for heading in figure.texts:
        yield heading, 0.98 * figure.bbox.width


def _length(heading: Text) -> float:
    box = heading.get_window_extent()
    return box.height if heading.get_rotation() == 90 else box.width


def wrap_headings(figure: Figure) -> bool:
    """Break the labels that are too long for their panels, as drawn. Returns whether any was."""
    changed = False
    for heading, room in _headings(figure):
        words = heading.get_text()
        mathematics = re.search(r"(?<!\\)\$", words)
        if not (words and heading.get_visible()) or mathematics or _length(heading) <= room:
            continue
        for lines in range(words.count("\n") + 2, _MOST_LINES + 1):
            heading.set_text(wrapped(words, math.ceil(len(words) / lines), lines))
            if _length(heading) <= room:
                break
        else:
            heading.set_fontsize(max(float(heading.get_fontsize()) * room / _length(heading), 6))
        changed = True
    return changed


def _crowded(panel: Axes) -> bool:
    low, high = sorted(panel.get_xlim())
    labels = [each for each in panel.get_xticklabels() if low <= each.get_position()[0] <= high]
    ends = np.array(sorted(tuple(each.get_window_extent().intervalx) for each in labels))
    return len(ends) > 2 and bool((ends[1:, 0] - ends[:-1, 1]).min() < _GAP * panel.figure.dpi)


def thin_ticks(figure: Figure) -> bool:
    """Take fewer ticks along x, where their numbers run together. Returns whether any did."""
    changed = False
    for panel in figure.axes:
        locator = panel.xaxis.get_major_locator()
        if panel.name != "3d" and isinstance(locator, MaxNLocator):
            bins = panel.xaxis.get_tick_space()
            while bins > 2 and _crowded(panel):
                locator.set_params(nbins=(bins := min(bins, 9) - 1))
                changed = True
    return changed


def overflow(figure: Figure) -> Bbox | None:
    """The page, in inches, that a drawn figure needs; None if all its words are on its own."""
    words = [*figure.texts, *figure.legends]
    for panel in filter(Axes.get_visible, figure.axes):
        labels = [axis.label for axis in (panel.xaxis, panel.yaxis) if panel.axison]
        headings = [each for each in panel.get_children() if isinstance(each, Text)]
        words += [each for each in (*labels, *headings) if each.get_text() and each.get_visible()]
        words += filter(None, [panel.get_legend()])
    needed = Bbox.union([figure.bbox, *(each.get_window_extent() for each in words)])
    pixels = np.asarray(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
    rim = (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1])  # tick labels show here
    if np.allclose(needed.size, figure.bbox.size, atol=0.5) and all(
        side.min() == 255 for side in rim
    ):
        return None
    parts = figure.get_tightbbox(), needed.transformed(figure.dpi_scale_trans.inverted())
    return Bbox.union(parts).padded(0.04)
