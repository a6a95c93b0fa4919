"""Attractors in the plane, and their basins."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from spatialeco.analysis.study import Study
from spatialeco.report.evolution.invasibility import case_names
from spatialeco.report.style import COLOURS, Plot, panel_list, text

if TYPE_CHECKING:
    from spatialeco.theory.attractors.findings import Attractor, AttractorCase

_NAMED = 6  # attractors with a colour of their own
_LOST = {"unsettled": "white", "diverged": "#555555", "negative": "#D4D4D4"}  # basins -3 to -1
_SYNCHRONY = {"in_phase": ", in phase", "out_of_phase": ", out of phase"}


def variable_names(study: Study, cells: Any) -> list[str]:
    """Patches are named by their coordinates, as formulas know them."""
    spec = study.simulation
    places = [""]
    if len(cells) > 1:
        coordinates = zip(*np.unravel_index(cells, spec.shape)[::-1], strict=True)
        places = [f" in patch {', '.join(map(str, at))}" for at in coordinates]
    return [text(label + place) for label in spec.model.species for place in places]


def _name(attractor: Attractor) -> str:
    names = {"fixed_point": "fixed point", "quasi_periodic": "quasi-periodic", "chaos": "chaos"}
    name = names.get(attractor.type, f"{attractor.period}-cycle")
    name += _SYNCHRONY.get(str(attractor.synchrony), "") * (attractor.period != 1)
    return f"{name}{'' if attractor.stable else ', unstable'} ({100 * attractor.share:.3g}%)"


def _colour(label: int) -> str:
    return COLOURS[min(label, _NAMED)]


def _legend(panel: Any, case: AttractorCase) -> None:
    handles = [Patch(color=_colour(k), label=_name(a)) for k, a in enumerate(case.found[:_NAMED])]
    if len(case.found) > _NAMED:
        handles.append(Patch(color=_colour(_NAMED), label=f"{len(case.found) - _NAMED} others"))
    for lost, colour in _LOST.items():
        if share := getattr(case, lost):
            label = f"{lost} ({100 * share:.3g}%)"
            handles.append(Patch(facecolor=colour, edgecolor="black", linewidth=0.4, label=label))
    panel.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.2), borderaxespad=0)


def _draw_attractors(panel: Any, case: AttractorCase, variables: list[str]) -> None:
    for label, attractor in enumerate(case.found):
        states = attractor.states
        if len(variables) > 1:
            x, y = states[:, 0], states[:, 1]
        else:
            x, y = states[:, 0], np.roll(states[:, 0], -1)
            x, y = (x, y) if attractor.period else (x[:-1], y[:-1])
        size = 5 if len(states) <= 64 else 0.9
        style = {"markersize": size, "markeredgewidth": 0, "rasterized": size < 1}
        panel.plot(x, y, "o", color=_colour(label), zorder=2 + size, clip_on=False, **style)
    second = variables[1] if len(variables) > 1 else f"{variables[0]}, a generation later"
    panel.set(xlabel=variables[0], ylabel=second, box_aspect=1)
    shown = case.starts[:, :2] if len(variables) > 1 else case.starts[:, [0, 0]]
    panel.update_datalim(shown)
    panel.autoscale_view()


def _draw_basins(panel: Any, case: AttractorCase, variables: list[str]) -> None:
    colours = ListedColormap([*_LOST.values(), *map(_colour, range(_NAMED + 1))])
    style = {"cmap": colours, "vmin": -3.5, "vmax": _NAMED + 0.5, "interpolation": "nearest"}
    ranges = list(case.start_range.values())
    if len(variables) == 1:
        panel.imshow(case.basin[None], extent=(*ranges[0], 0, 1), aspect="auto", **style)
        panel.set(xlabel=f"{variables[0]} at the start", yticks=[], box_aspect=1)
        return
    basin = case.basin.reshape(round(len(case.basin) ** 0.5), -1)
    panel.imshow(basin, extent=(*ranges[0], *ranges[-1]), aspect="auto", **style)
    panel.set(xlabel=f"{variables[0]} at the start", ylabel=f"{variables[1]} at the start")
    panel.set_box_aspect(1)


def _figure(study: Study, cases: list[AttractorCase], draw: Any) -> Any:
    entries = max(min(len(case.found), _NAMED + 1) for case in cases)
    size, columns = 4.0 if len(cases) == 1 else 2.9, 2 if len(cases) == 4 else 3
    figure, axes = panel_list(len(cases), columns, width=size, height=size + 0.4 + 0.2 * entries)
    names = case_names(study, [case.changes for case in cases])
    for panel, case, name in zip(axes, cases, names, strict=True):
        draw(panel, case, variable_names(study, case.cells))
        panel.set_title(name)
        _legend(panel, case)
    return figure


def attractor_figures(study: Study) -> Iterator[Plot]:
    if (found := study.theory.get("attractors")) is None:
        return
    cases, options = [found, *found.compare], study.spec.theory.attractors  # type: ignore[attr-defined]
    caption = "The attractors, with the share of the starts that reaches each."
    yield Plot("attractors", caption, _figure(study, cases, _draw_attractors))
    if not options.starts and max(case.starts.shape[1] for case in cases) <= 2:
        caption = "The basins of attraction: each start has the colour of its attractor."
        yield Plot("basins", caption, _figure(study, cases, _draw_basins))
