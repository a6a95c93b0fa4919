"""Branches of equilibria, and phase planes."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from spatialeco.analysis.study import Study
from spatialeco.report.cases import shared_legend
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named, quantity_of, value_label
from spatialeco.report.style import (
    COLOURS,
    LineStyle,
    Plot,
    panel_list,
    panels,
)
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.theory.equilibria.continuation import Continuation
from spatialeco.theory.equilibria.phase_plane import PhasePlane

_STABLE = LineStyle(color=COLOURS[0], linestyle="-", linewidth=1.6, label="stable", zorder=3)
_UNSTABLE = LineStyle(color=COLOURS[1], linestyle="--", linewidth=1.1, label="unstable")


def _branches(study: Study, continuation: Continuation) -> Figure:
    spec = study.spec
    assert isinstance(spec, PdeSpec) and spec.theory.continuation
    species = list(spec.model.species)[:MOST_PANELS]
    figure, axes = panel_list(len(species), width=3.5 if len(species) > 1 else 4.6, height=3)
    for panel, label in zip(axes, species, strict=True):
        for branch in continuation.branches:
            curve, first = branch.curve, 0
            for stable, run in groupby(curve["growing modes"][:-1] == 0):
                last = first + len(list(run))
                values = (curve[key][first : last + 1] for key in (continuation.parameter, label))
                panel.plot(*values, **(_STABLE if stable else _UNSTABLE))
                first = last
        for events, marker, name in (
            (continuation.folds, "ko", "fold"),
            (continuation.branch_points, "ks", "branch point"),
            (continuation.hopf_points, "k^", "Hopf point"),
        ):
            for event in events:
                panel.plot(event.value, event.state[label], marker, ms=4, label=name, zorder=4)
        panel.set_xlabel(value_label(spec, continuation.parameter))
        panel.set_ylabel("mean " * bool(study.model.domain.shape) + quantity_of(spec, label))
        panel.set_xscale(spec.theory.continuation.scale)
    shared_legend(figure, place="outside upper center", columns=5)
    return figure


def _phase_plane(study: Study, plane: PhasePlane) -> Figure:
    figure, axes = panels(width=4.6, height=4.7)
    panel, (across, up) = axes[0, 0], plane.ranges
    grid = [np.linspace(a, b, plane.flow.shape[-1]) for a, b in plane.ranges.values()]
    flow = np.ma.masked_invalid(plane.flow)
    panel.streamplot(*grid, *flow, color="0.78", linewidth=0.5, density=0.9, arrowsize=0.7)
    for index, (label, nullcline) in enumerate(plane.nullclines.items()):
        pieces = [np.reshape(nullcline.points[key], (-1, 2)) for key in (across, up)]
        lines = [np.column_stack([piece, piece[:, 0] * np.nan]).ravel() for piece in pieces]
        style = {"color": COLOURS[index], "linestyle": "-", "solid_capstyle": "round"}
        panel.plot(*lines, **style, label=f"{named(study.spec, label)} is steady")
        if nullcline.includes_zero:
            (panel.axhline if index else panel.axvline)(0, **style)
    for item in plane.equilibria:
        fill, name = "white", "unstable"
        if item.stable is None:
            fill, name = COLOURS[4], "undecided"
        elif item.stable:
            fill, name = "black", "stable"
        saddle = (item.type or "").startswith("saddle")
        marks = {"marker": "X" if saddle else "o", "mfc": fill, "mec": "black", "linestyle": "none"}
        panel.plot(*item.state.values(), **marks, label="saddle" if saddle else name, zorder=5)
    limits = [(a - 0.03 * (b - a), b) for a, b in plane.ranges.values()]
    panel.set(xlim=limits[0], ylim=limits[1])
    panel.set(xlabel=value_label(study.spec, across), ylabel=value_label(study.spec, up))
    shared_legend(figure, place="outside upper center", columns=3)
    return figure


def branch_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.continuation` and `theory.phase_plane`."""
    if continuation := study.found("theory.continuation", Continuation):
        figure = _branches(study, continuation)
        yield Plot("continuation", "The equilibria along the parameter, by stability.", figure)
    if plane := study.found("theory.phase_plane", PhasePlane):
        caption = "Nullclines, equilibria and the flow between them."
        yield Plot("phase_plane", caption, _phase_plane(study, plane))
