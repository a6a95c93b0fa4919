"""Attractors against one parameter, and over two."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from spatialeco.analysis.study import Study
from spatialeco.numerics import Indices
from spatialeco.report.attractors.basins import variable_names
from spatialeco.report.cases import shared_legend
from spatialeco.report.colours import ColourRange
from spatialeco.report.labels import value_label
from spatialeco.report.style import COLOURS, LineStyle, Plot, panel_list
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import BifurcationOptions, ChartOptions
from spatialeco.theory.attractors.findings import AttractorChart, BifurcationDiagram

# In the order of theory.attractors.findings.CLASSES.
_CLASSES = {
    "fixed point": COLOURS[2],
    "cycle, in phase": COLOURS[0],
    "cycle, not in phase": COLOURS[5],
    "quasi-periodic": COLOURS[3],
    "chaos, in phase": COLOURS[1],
    "chaos, not in phase": COLOURS[4],
    "no attractor": "#555555",
    "unsettled": "#D4D4D4",
}
_LOWEST_EXPONENT = -3  # drawn; at a superstable cycle it is minus infinity


def _handles(study: Study, kinds: Indices) -> list[Patch]:
    one_patch = study.model.domain.cells == 1
    return [
        Patch(color=colour, label=label.partition(",")[0] if one_patch else label)
        for index, (label, colour) in enumerate(_CLASSES.items())
        if index in kinds
    ]


def _diagram(study: Study, diagram: BifurcationDiagram, options: BifurcationOptions) -> Figure:
    branches, states, patches = diagram.branches, diagram.states, len(diagram.cells)
    names = variable_names(study, diagram.cells)
    heights = {names[v]: states[:, v] for v in range(0, len(names), patches)[:3]}
    if patches > 1:
        heights[f"{names[0]} minus\n{names[1]}"] = states[:, 0] - states[:, 1]
    figure, axes = panel_list(len(heights) + 1, 1, width=7, height=2.3, sharex=True)
    dots: LineStyle = {"linestyle": "", "marker": "o", "markeredgewidth": 0, "rasterized": True}
    zoom = float(np.clip(100 / max(len(np.unique(branches.value)), 1), 1, 2))  # few need be large
    for index, colour in reversed(list(enumerate(_CLASSES.values()))):
        own = branches.kind == index
        rows = diagram.row[own[diagram.row]]
        size = zoom * (1.8 if index < 3 else 0.9)
        for panel, height in zip(axes, heights.values(), strict=False):
            panel.plot(branches.value[rows], height[own[diagram.row]], c=colour, ms=size, **dots)
        for rank, exponents in enumerate(branches.lyapunov[own].T[:2]):
            size = zoom * (1.3 if rank else 2.6)
            axes[-1].plot(branches.value[own], exponents, c=colour, ms=size, **dots)
    for panel, label in zip(axes, heights, strict=False):
        panel.set_ylabel(label)
    for panel in axes:
        panel.locator_params(axis="y", nbins=5)
    axes[-1].axhline(0, color="black", linewidth=0.6)
    if axes[-1].get_ylim()[0] < _LOWEST_EXPONENT < 0 < axes[-1].get_ylim()[1]:
        top = max(branches.largest_exponent.max(), 0) + 0.2
        axes[-1].set_ylim(_LOWEST_EXPONENT, top)
    axes[-1].set(
        xlabel=value_label(study.spec, options.parameter), xscale=options.scale, xlim=options.range
    )
    axes[-1].set_ylabel("Lyapunov exponent")
    shared_legend(figure, _handles(study, branches.kind))
    return figure


def _chart(study: Study, chart: AttractorChart, options: ChartOptions) -> Figure:
    figure, (panel,) = panel_list(1, width=6.5, height=5.2)
    colours = ListedColormap(list(_CLASSES.values()))
    limits: ColourRange = {"vmin": -0.5, "vmax": len(_CLASSES) - 0.5}
    panel.pcolormesh(chart.x, chart.y, chart.kind, cmap=colours, rasterized=True, **limits)
    rows, columns = np.nonzero(chart.count > 1)
    if len(rows):
        panel.plot(chart.x[columns], chart.y[rows], "k.", ms=2.5, label="several attractors")
    panel.set(
        xlabel=value_label(study.spec, options.x.parameter),
        xscale=options.x.scale,
        xlim=options.x.range,
    )
    panel.set(
        ylabel=value_label(study.spec, options.y.parameter),
        yscale=options.y.scale,
        ylim=options.y.range,
    )
    shared_legend(figure, _handles(study, chart.kind))
    return figure


def bifurcation_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.bifurcation_diagram` and `theory.attractor_chart`."""
    if not isinstance(study.spec, CmlSpec):
        return
    theory, diagram = (
        study.spec.theory,
        study.found("theory.bifurcation_diagram", BifurcationDiagram),
    )
    if diagram and theory.bifurcation_diagram:
        caption = (
            "Every attractor found at each value, with its largest Lyapunov exponent (large dots) "
            "and the next (small dots)."
        )
        figure = _diagram(study, diagram, theory.bifurcation_diagram)
        yield Plot("bifurcation_diagram", caption, figure)
    if (chart := study.found("theory.attractor_chart", AttractorChart)) and theory.attractor_chart:
        caption = "The kind of attractor that most starts reach."
        yield Plot("attractor_chart", caption, _chart(study, chart, theory.attractor_chart))
