"""The shape of a population while it is rare, and where its growth comes from."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from spatialeco.analysis.study import Study
from spatialeco.domain import LINE
from spatialeco.numerics import Floats
from spatialeco.report.equilibria.profiles import fields_figure
from spatialeco.report.labels import named
from spatialeco.report.maps import draw_map, masked
from spatialeco.report.style import Plot, legend_outside, panels, text
from spatialeco.theory.persistence.growth import Persistence

_MOST_ROWS = 4
_DECADES = 6  # of a logarithmic scale
_CROWDED = 0.01  # with a mean below this share of the peak, a linear scale would show only a dot
_QUANTITIES = (
    ("where it lives", "density / its peak"),
    ("what an individual is worth", "reproductive value / its peak"),
    ("where growth comes from", "share of growth in each cell"),
)


def _fields(each: Persistence) -> tuple[Floats, Floats, Floats]:
    return each.mode, each.reproductive_value, each.contribution


def _along_line(study: Study, rare: Mapping[str, Persistence]) -> Figure:
    figure, (axes,) = panels(1, 3, width=3.2, height=2.8)
    (axis,) = study.grid.axes
    for label, each in rare.items():
        for panel, values in zip(axes, _fields(each), strict=True):
            name = named(study.spec, label)
            panel.plot(axis.centres, masked(study.grid, values, (slice(None),)), label=name)
    for panel, (title, quantity) in zip(axes, _QUANTITIES, strict=True):
        panel.set(title=title, xlabel=text(axis.label), ylabel=quantity)
        panel.update_datalim([(axis.centres[0], 0)])
    legend_outside(figure)
    return figure


def _on_plane(study: Study, rare: Mapping[str, Persistence]) -> Figure:
    x, y = study.grid.axes
    height = 0.9 + 2.1 * float(np.clip(y.length / x.length, 0.55, 1.3))
    figure, axes = panels(min(len(rare), _MOST_ROWS), 3, width=3.7, height=height)
    for row, (label, each) in zip(axes, rare.items(), strict=False):
        for panel, values, (title, quantity) in zip(row, _fields(each), _QUANTITIES, strict=True):
            top = float(values.max())
            if crowded := values.mean() < _CROWDED * top:
                values = np.maximum(values, top / 10**_DECADES)
            scale = {"norm": LogNorm(top / 10**_DECADES, top)} if crowded else {"vmin": 0}
            shown = masked(study.grid, values, (slice(None),) * 2)
            image = draw_map(panel, study.grid, shown, **scale)
            figure.colorbar(image, ax=panel, label=quantity, extend="min" if crowded else "neither")
            panel.set_title(f"{named(study.spec, label)}: {title}")
    return figure


def persistence_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.persistence`. If a population does not move, each cell is a mode of its own."""
    rare = study.each("theory.persistence", Persistence)
    if modes := {k: each.mode for k, each in rare.items() if np.count_nonzero(each.mode) > 1}:
        figure = fields_figure(study, modes, "density / its peak")
        yield Plot("persistence", "Where each population lives while it is rare.", figure)
    if mapped := {label: rare[label] for label in modes if rare[label].contribution.any()}:
        draw = _along_line if study.model.domain.kind == LINE else _on_plane
        caption = (
            "Where growth comes from while a population is rare: the right and the left leading "
            "eigenvector, and their product."
        )
        yield Plot("growth_sources", caption, draw(study, mapped))
