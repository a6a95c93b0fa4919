"""The figure of `analysis.synchrony`: correlation against distance."""

from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.oscillations.synchrony import Synchrony
from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import length_label, named
from spatialeco.report.style import Plot, legend_above, panel_list


def synchrony_figures(study: Study) -> Iterator[Plot]:
    """A curve for each species that has one."""
    found = [pair for pair in study.each("synchrony", Synchrony).items() if pair[1].distance]
    if not found:
        return
    spec = study.simulation
    figure, (panel,) = panel_list(1, width=4.6, height=3.1)
    for label, each in found[:MOST_PANELS]:
        distance, values = np.array(each.distance), np.array(each.correlation)
        margin = 2 * np.array(each.standard_error)
        (line,) = panel.plot(distance, values, ".-", label=named(spec, label))
        low, high = np.maximum(values - margin, -1), np.minimum(values + margin, 1)
        panel.fill_between(distance, low, high, color=line.get_color(), alpha=0.2, lw=0)
    panel.axhline(0, color="0.6", lw=0.6, zorder=0)
    along_links = spec.network and not spec.axes
    panel.set_xlabel("distance, in links" if along_links else length_label(spec, "distance"))
    panel.set_ylabel("correlation over time")
    panel.set_xlim(left=0)
    legend_above(panel, 3)
    caption = (
        "Synchrony in the second half of the run: the mean correlation between two places, against "
        "their distance. Shading spans two standard errors either way."
    )
    yield Plot("synchrony", caption, figure)
