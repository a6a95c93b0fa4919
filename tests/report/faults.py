"""Whole kinds of fault in a figure. `conftest.py` looks for them in every figure that is saved."""

import io
import re
from itertools import combinations, pairwise

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.text import Text
from PIL import Image

from spatialeco.report.rendering import rendered


def legends(figure):
    return [*figure.legends, *filter(None, (panel.get_legend() for panel in figure.axes))]


def headings(figure):
    """Titles, and the labels of axes and colour bars."""
    found = list(figure.texts)
    for panel in figure.axes:
        if panel.get_visible() and panel.axison and panel.name != "3d":
            found += [panel.title, panel.xaxis.label, panel.yaxis.label, panel.yaxis.offsetText]
    return [each for each in found if each.get_text() and each.get_visible()]


def faults_of_wording(plot):
    """Those that show before a figure is drawn."""
    figure, faults = plot.figure, []
    keys = [line for legend in legends(figure) for line in legend.findobj(Line2D)]
    explained = {"-", "None", *(line.get_linestyle() for line in keys)}
    for line in (line for panel in figure.axes for line in panel.lines):
        if line.get_linestyle() not in explained and np.isfinite(line.get_xydata()).any():
            faults.append(f"no legend has the line style {line.get_linestyle()}")
    entries = [entry for legend in legends(figure) for entry in legend.get_texts()]
    for words in (plot.caption, *map(Text.get_text, headings(figure) + entries)):
        if re.search(r"\beq\.?\s?\d", words) and not re.search(r"[A-Z]\w+\sand\s[A-Z]\w+", words):
            faults.append(f"a formula without its authors: {words}")
    return faults


def faults_of_layout(figure, png):
    """Of a figure that has been drawn to `png`."""
    faults, pixels = [], np.asarray(Image.open(io.BytesIO(png)).convert("L"))
    if min(side.min() for side in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1])) < 255:
        faults.append("something runs off the page")
    boxes = [(each, each.get_window_extent()) for each in headings(figure) + legends(figure)]
    if pixels.shape[::-1] == figure.canvas.get_width_height():  # or the page has been enlarged
        page = figure.bbox.padded(1)
        for each, box in boxes:
            if not (page.contains(*box.min) and page.contains(*box.max)):
                faults.append(f"{each} is clipped")
    for (one, box), (other, near) in combinations(boxes, 2):
        if box.padded(-4).overlaps(near.padded(-4)):
            faults.append(f"{one} overlaps {other}")
    for panel in figure.axes:
        if panel.get_visible() and panel.name != "3d":
            low, high = sorted(panel.get_xlim())
            shown = [t for t in panel.get_xticklabels() if low <= t.get_position()[0] <= high]
            level = [t.get_window_extent() for t in shown if t.get_text() and not t.get_rotation()]
            if any(box.overlaps(near) for box, near in pairwise(level)):
                faults.append(f"the ticks of '{panel.get_xlabel()}' run together")
    return faults


def checked_files(plot):
    files = rendered(plot.figure)
    faults = faults_of_wording(plot) + faults_of_layout(plot.figure, files.png)
    assert not faults, f"the figure {plot.name}: {faults}"
    return files
