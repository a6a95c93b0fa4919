"""Maps of the chance of occupancy over a sweep's replicates."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import matplotlib
import numpy as np

from spatialeco.analysis.spread.occupancy import ensembles
from spatialeco.analysis.sweep.survey import Survey
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.maps import UNREACHED, draw_map, map_panels
from spatialeco.report.rasters import occupancy_words
from spatialeco.report.style import DENSITY_MAP, Plot, text


def occupancy_plots(survey: Survey, folder: Path) -> Iterator[Plot]:
    """A panel for each point and species."""
    if not (found := list(islice(ensembles(survey, folder), MOST_PANELS + 1))):
        return
    shown = found[:MOST_PANELS]
    figure, axes = map_panels(shown[0].grid(), len(shown))
    colours = matplotlib.colormaps[DENSITY_MAP].with_extremes(under=UNREACHED)
    for panel, ensemble in zip(axes, shown, strict=True):
        never = np.finfo(np.float32).eps  # so that a chance of 0 is below the scale
        image = draw_map(
            panel, ensemble.grid(), ensemble.chance(), cmap=colours, vmin=never, vmax=1
        )
        ticks = [never, 0.25, 0.5, 0.75, 1]
        figure.colorbar(image, ax=panel, label="chance of occupancy", ticks=ticks, format="%.2f")
        panel.set_title(text(occupancy_words(ensemble)), wrap=True)
    caption = "The share of replicates that end with each cell occupied; grey where none does."
    caption += f" These are the first {MOST_PANELS} maps." * (len(found) > MOST_PANELS)
    yield Plot("occupancy", caption, figure)
