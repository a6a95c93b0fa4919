"""Figures of `analysis.clusters`: the distribution of sizes, and a map of the clusters."""

from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from spatialeco.analysis.fronts.tracking import recorded_fields
from spatialeco.analysis.patterns.clusters import Clusters, cluster_labels, occupied_cells
from spatialeco.analysis.study import Study
from spatialeco.domain import GRIDS, PLANE
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named
from spatialeco.report.maps import UNREACHED, draw_map, map_panels, masked, sampled
from spatialeco.report.style import Plot, legend_above, panel_list


def _sizes(study: Study, found: dict[str, Clusters]) -> Figure:
    figure, (panel,) = panel_list(1, width=4.2, height=3.1)
    for label, each in found.items():
        name = f"{named(study.spec, label)} ({each.count:,})"
        panel.loglog(each.size, each.share_at_least, ".-", drawstyle="steps-pre", label=name)
    unit = "cells" if study.model.domain.kind in GRIDS else "patches"
    panel.set(xlabel=f"size s, in {unit}", ylabel="share of clusters of size s or more")
    panel.set_xlim(0.8, 1.25 * max(10, *(each.largest for each in found.values())))
    panel.set_ylim(0.8 / max(10, *(each.count for each in found.values())), 1.25)
    legend_above(panel, 3)
    return figure


def _maps(study: Study, found: dict[str, Clusters]) -> Figure:
    grid, track = study.grid, recorded_fields(study)
    figure, axes = map_panels(grid, len(found))
    sites, colours = sampled(grid.shape, axes[0]), matplotlib.colormaps["viridis"]
    for panel, (label, each) in zip(axes, found.items(), strict=True):
        held = occupied_cells(study, study.total(track, label, -1), each.level)
        labels = cluster_labels(grid, held)
        sizes = np.bincount(labels.ravel()).astype(float)
        sizes[0] = 0.1  # below the scale
        image = draw_map(
            panel,
            grid,
            masked(grid, sizes[labels[sites]], sites),
            interpolation="nearest",
            cmap=colours.with_extremes(under=UNREACHED),
            norm=LogNorm(1, max(each.largest, 10)),
        )
        figure.colorbar(image, ax=panel, label="cells in the cluster", format=LogFormatter())
        panel.set_title(f"{named(study.spec, label)} at or above {each.level:.3g}")
    return figure


def cluster_figures(study: Study) -> Iterator[Plot]:
    """For the populations that have any cluster."""
    measured = [pair for pair in study.each("clusters", Clusters).items() if pair[1].count]
    if not (found := dict(measured[:MOST_PANELS])):
        return
    caption = "The sizes of the clusters in the last frame, with their number in brackets."
    yield Plot("cluster_sizes", caption, _sizes(study, found))
    if study.model.domain.kind == PLANE:
        caption = "The clusters in the last frame, coloured by size. Other cells are grey."
        yield Plot("clusters", caption, _maps(study, found))
