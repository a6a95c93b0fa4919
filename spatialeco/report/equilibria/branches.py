"""Branches of equilibria, phase planes, and the searches for thresholds."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.style import COLOURS, PREDICTION, Plot, panel_list, panels, text

_STABLE = {"color": COLOURS[0], "linestyle": "-", "linewidth": 1.6, "label": "stable", "zorder": 3}
_UNSTABLE = {"color": COLOURS[1], "linestyle": "--", "linewidth": 1.1, "label": "unstable"}
_EVENTS = {
    "folds": ("o", "fold"),
    "branch_points": ("s", "branch point"),
    "hopf_points": ("^", "Hopf point"),
}


def _legend(figure: Any, panel: Any, columns: int) -> None:
    handles, labels = panel.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(once.values(), once.keys(), loc="outside upper center", ncols=columns)


def _branches(study: Study, found: Any) -> Any:
    spec = study.simulation
    species = list(spec.model.species)[:MOST_PANELS]
    figure, axes = panel_list(len(species), width=3.5 if len(species) > 1 else 4.6, height=3)
    for panel, label in zip(axes, species, strict=True):
        for branch in found.branches:
            curve, first = branch.curve, 0
            for stable, run in groupby(curve["growing modes"][:-1] == 0):
                last = first + len(list(run))
                values = (curve[key][first : last + 1] for key in (found.parameter, label))
                panel.plot(*values, **(_STABLE if stable else _UNSTABLE))
                first = last
        for key, (marker, name) in _EVENTS.items():
            for event in getattr(found, key):
                marks = {"marker": marker, "color": "black", "markersize": 4, "linestyle": "none"}
                panel.plot(event.value, event.state[label], **marks, label=name, zorder=4)
        quantity = "mean density" if spec.space else "density"
        panel.set(xlabel=text(found.parameter), ylabel=f"{quantity} of {text(label)}")
        panel.set_xscale(spec.theory.asked()["continuation"].scale)  # type: ignore[attr-defined]
    _legend(figure, axes[0], 5)
    return figure


def _phase_plane(plane: Any) -> Any:
    figure, axes = panels(width=4.6, height=4.7)
    panel, (across, up) = axes[0, 0], plane.ranges
    grid = [np.linspace(a, b, plane.flow.shape[-1]) for a, b in plane.ranges.values()]
    flow = np.ma.masked_invalid(plane.flow)
    panel.streamplot(*grid, *flow, color="0.78", linewidth=0.5, density=0.9, arrowsize=0.7)
    for index, (label, nullcline) in enumerate(plane.nullclines.items()):
        pieces = [np.reshape(nullcline.points[key], (-1, 2)) for key in (across, up)]
        lines = [np.column_stack([piece, piece[:, 0] * np.nan]).ravel() for piece in pieces]
        style = {"color": COLOURS[index], "linestyle": "-", "solid_capstyle": "round"}
        panel.plot(*lines, **style, label=f"{text(label)} is steady")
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
    panel.set(xlabel=text(across), ylabel=text(up), xlim=limits[0], ylim=limits[1])
    _legend(figure, panel, 3)
    return figure


def _searches(study: Study, crossings: dict[str, Any]) -> Any:
    asked: Any = study.spec.theory.asked()
    figure, axes = panel_list(len(crossings), width=4, height=2.8)
    for panel, (label, found) in zip(axes, crossings.items(), strict=True):
        options = asked["thresholds"].root[label] if label else asked["threshold"]
        values = np.where(np.isfinite(found.sampled), found.sampled, np.nan)
        stepped = found.jumps or found.labels
        panel.plot(found.sampled_at, values, marker=".", linestyle="none" if stepped else "-")
        if found.labels:
            panel.set_yticks(range(len(found.labels)), list(map(text, found.labels)))
        elif options.level != "undefined":
            panel.axhline(options.level, color="0.6", linewidth=0.6)
        for value in found.values:
            panel.axvline(value, **PREDICTION)
        low, high = found.searched
        if low > 0 and high > 20 * low and options.scale != "linear":
            panel.set_xscale("log")
        else:
            panel.locator_params(axis="x", nbins=5)
        result = ", ".join(f"{value:.7g}" for value in found.values[:3])
        title = f"{label}: " * bool(label) + (
            f"{found.parameter} = {result}" if result else "none found"
        )
        panel.set(xlabel=text(found.parameter), title=text(title))
        panel.set_ylabel(text(found.quantity), fontsize=8)
    return figure


def branch_figures(study: Study) -> Iterator[Plot]:
    theory = study.theory
    if "continuation" in theory:
        figure = _branches(study, theory["continuation"])
        yield Plot("continuation", "The equilibria along the parameter, by stability.", figure)
    if "phase_plane" in theory:
        figure = _phase_plane(theory["phase_plane"])
        yield Plot("phase_plane", "Nullclines, equilibria and the flow between them.", figure)
    crossings = {"": theory["threshold"]} if "threshold" in theory else {}
    if crossings := dict(list((crossings | theory.get("thresholds", {})).items())[:MOST_PANELS]):
        caption = "The values tried in each search; dashed lines mark the thresholds."
        yield Plot("thresholds", caption, _searches(study, crossings))
