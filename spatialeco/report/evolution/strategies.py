"""Singular strategies against a parameter."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spatialeco.analysis.study import Study
from spatialeco.report.cases import case_names, shared_legend
from spatialeco.report.evolution.invasibility import EXTINCT
from spatialeco.report.labels import value_label
from spatialeco.report.style import COLOURS, Plot, panel_list, text
from spatialeco.spec.kinds.invasion import InvasionSpec
from spatialeco.theory.evolution.diagram import Diagram, SingularDiagram

_LINES: dict[str, dict[str, Any]] = {
    "ess": {"label": "ESS", "linestyle": "-"},
    "branching": {"label": "branching point", "linestyle": "-", "linewidth": 4},
    "repeller": {"label": "repeller", "linestyle": "--"},
    "garden_of_eden": {"label": "Garden of Eden", "linestyle": "-."},
    "degenerate": {"label": "degenerate", "linestyle": (0, (1, 3))},
}


def _draw_branches(axes: list[Axes], diagram: Diagram, colour: str) -> None:
    """Within a regime the strategies keep their number and their order."""
    points = diagram.strategies
    for regime in diagram.regimes:
        inside = (points.value >= regime.range[0]) & (points.value <= regime.range[1])
        values, counts = np.unique(points.value[inside], return_counts=True)
        rows = np.flatnonzero(np.isin(points.value, values[counts == len(regime.types)]))
        for place, kind in enumerate(regime.types):
            own = rows[place :: len(regime.types)]
            for panel, heights in zip(axes, (points.strategy, points.curvature), strict=True):
                (line,) = panel.plot(points.value[own], heights[own], **_LINES[kind])
                line.set(color=colour, label=None, solid_capstyle="butt")


def _shade_extinct(panel: Axes, diagram: Diagram, ends: tuple[float, ...]) -> bool:
    """Each gap below, between and above the viable ranges. Returns whether there is any."""
    viable = diagram.viable
    values, counts = np.unique(viable.value, return_counts=True)
    edges = np.full((len(values), 2 * counts.max() + 2), float(ends[1]))
    edges[:, 0] = ends[0]
    for row, value in zip(edges, values, strict=True):
        own = (viable.value == value) & np.isfinite(viable.low)
        row[1 : 1 + 2 * own.sum()] = np.column_stack([viable.low[own], viable.high[own]]).ravel()
    living = np.flatnonzero(np.isin(values, viable.value[np.isfinite(viable.low)]))
    if len(living):  # close the viable region where it ends, and not at the top of the range
        for index in np.setdiff1d(np.arange(len(values)), living):
            edges[index, 1:3] = edges[living[np.abs(living - index).argmin()], 1:3].mean()
    for low, high in zip(edges.T[::2], edges.T[1::2], strict=True):
        panel.fill_between(values, low, high, color="black", alpha=0.15, linewidth=0)
    return bool((edges[:, 1::2] > edges[:, ::2]).any())


def diagram_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.singular_diagram`."""
    if (baseline := study.found("theory.singular_diagram", SingularDiagram)) is None:
        return
    assert isinstance(study.spec, InvasionSpec) and study.spec.theory.singular_diagram
    trait, options = study.spec.model.trait, study.spec.theory.singular_diagram
    cases = [baseline, *baseline.compare]
    figure, axes = panel_list(2, width=4, height=3.6)
    handles: list[Artist] = []
    for index, name in enumerate(case_names(study, [case.changes for case in cases])):
        colour = COLOURS[index % len(COLOURS)]
        _draw_branches(axes, cases[index], colour)
        handles += [Line2D([], [], color=colour, label=name)] if name else []
    kinds = {kind for case in cases for regime in case.regimes for kind in regime.types}
    plain = COLOURS[7] if baseline.compare else COLOURS[0]
    handles += [Line2D([], [], color=plain, **line) for k, line in _LINES.items() if k in kinds]
    if sum(_shade_extinct(axes[0], case, trait.range) for case in cases):
        handles.append(Patch(color=EXTINCT, label="resident extinct"))
    if options.reference:
        label = text(options.reference.source)
        label = label if len(label) < 25 else "reference formula"
        axes[0].plot(baseline.value, baseline.reference, ":", color="black", label=label)
    axes[0].set(
        ylabel=f"singular {value_label(study.spec, trait.resident)}",
        yscale=trait.scale,
        ylim=trait.range,
    )
    axes[1].set_ylabel("curvature of fitness")
    axes[1].axhline(0, color="black", linewidth=0.6)
    sizes = np.abs(np.concatenate([case.strategies.curvature for case in cases]))
    if len(sizes := sizes[sizes > 0]) and sizes.max() > 30 * np.quantile(sizes, 0.75):
        axes[1].set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(np.quantile(sizes, 0.75))))
    for panel in axes:
        panel.set(
            xlabel=value_label(study.spec, options.parameter),
            xscale=options.scale,
            xlim=options.range,
        )
        if options.scale == "linear":
            panel.locator_params(axis="x", nbins=6)
    shared_legend(figure, handles)
    caption = (
        "Singular strategies, and the curvature of fitness there: where it is positive, "
        "nearby mutants invade. Grey is darker where more of the cases die out."
    )
    yield Plot("singular_diagram", caption, figure)
