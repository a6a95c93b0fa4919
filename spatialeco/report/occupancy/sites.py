"""Who holds each site, and the densities beside their approximations."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from spatialeco.analysis.occupancy.neighbourhoods import holders
from spatialeco.analysis.study import Study
from spatialeco.domain import PLANE
from spatialeco.report.abundance.series import draw_series
from spatialeco.report.colours import key
from spatialeco.report.fields import MOST_PANELS, thinning
from spatialeco.report.labels import moment, named, time_label
from spatialeco.report.maps import draw_map, empty_colour, masked
from spatialeco.report.style import (
    COLOURS,
    LineStyle,
    Plot,
    legend_outside,
    panel_list,
    panels,
)
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.store.reader import Track
from spatialeco.theory.occupancy.approximations import Approximation

_APPROXIMATIONS: dict[str, LineStyle] = {
    "mean_field": {"label": "mean field", "color": "black", "linestyle": "--"},
    "pair": {"label": "pair approximation", "color": COLOURS[1], "linestyle": "-."},
}


def _map(study: Study, spec: AutomatonSpec, track: Track) -> Figure:
    labels = spec.model.states
    colours = [empty_colour(study.grid), *COLOURS][: len(labels)]
    frames = np.unique(np.linspace(0, track.frames - 1, 3).round().astype(int))
    rows, columns = track.shape(labels[1])
    tallness = np.clip(rows / columns, 0.45, 1.8)
    figure, axes = panels(1, len(frames), width=2.9, height=2.5 * tallness + 1.2)
    sites = thinning(track, labels[1])
    shading = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(labels) - 0.5}
    for panel, frame in zip(axes[0], frames.tolist(), strict=True):
        grid = masked(study.grid, holders(spec, track, frame, *sites), sites)
        draw_map(panel, study.grid, grid, interpolation="nearest", **shading)
        panel.set_title(moment(spec, track.read("time", frame)))
        panel.label_outer()
    keys = [key(colour, named(spec, label)) for colour, label in zip(colours, labels, strict=True)]
    legend_outside(figure, keys)
    return figure


def _approximations(study: Study, entries: dict[str, Approximation]) -> Figure:
    spec = study.simulation
    labels = [population.name for population in spec.model.populations][:MOST_PANELS]
    figure, axes = panel_list(len(labels), width=3.5 if len(labels) > 1 else 4.5)
    for panel, label in zip(axes, labels, strict=True):
        if means := study.track("means"):
            draw_series(panel, means, label, label="simulation")
        for entry, approximation in sorted(entries.items()):
            course = approximation.course[label]
            panel.plot(course.time, course.density, lw=1, zorder=1, **_APPROXIMATIONS[entry])
        panel.set(xlabel=time_label(spec), ylabel=f"share of sites with {named(spec, label)}")
        panel.set_ylim(bottom=0)
    legend_outside(figure)
    return figure


def occupancy_figures(study: Study) -> Iterator[Plot]:
    """Of a simulated automaton, and of `theory.mean_field` and `theory.pair` beside it."""
    spec, track = study.spec, study.track("fields")
    if not isinstance(spec, AutomatonSpec) or not spec.simulates:
        return
    if (
        track
        and study.model.domain.kind == PLANE
        and 1 < len(spec.model.populations) <= len(COLOURS)
    ):
        yield Plot("lattice", "Who holds each site.", _map(study, spec, track))
    if entries := study.each("theory", Approximation):
        caption = "Densities, beside approximations that start from the same mean densities."
        yield Plot("approximations", caption, _approximations(study, entries))
