"""The chance that each patch is occupied, over a sweep's replicates, drawn on its network."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from matplotlib.colors import Normalize

from spatialeco.analysis.spread.incidence import incidences
from spatialeco.analysis.sweep.survey import Survey
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named
from spatialeco.report.networks.drawing import Sketch
from spatialeco.report.style import Plot, panel_list, text
from spatialeco.spec.points import point_text


def incidence_plots(survey: Survey, folder: Path) -> Iterator[Plot]:
    """A panel for each point and species."""
    if not (found := list(islice(incidences(survey, folder), MOST_PANELS + 1))):
        return
    shown, first = found[:MOST_PANELS], Sketch.of(found[0].study)
    inches = 2.8 if shown[1:] else 4.0
    figure, axes = panel_list(len(shown), **first.panel_size(inches))
    for panel, each in zip(axes, shown, strict=True):
        image, _ = Sketch.of(each.study).draw(
            panel, each.counts / each.runs, inches, Normalize(0, 1)
        )
        figure.colorbar(image, ax=panel, label="chance of occupancy", shrink=0.85)
        place = text(f", {point_text(each.point)}" * bool(each.point))
        panel.set_title(named(survey.spec, each.label) + place)
    caption = "The share of replicates that end with each patch occupied." + first.remarks
    caption += f" These are the first {MOST_PANELS} pictures." * (len(found) > MOST_PANELS)
    yield Plot("occupancy", caption, figure)
