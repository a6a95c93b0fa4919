"""Attractors in the plane, and their basins."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from spatialeco.analysis.study import Study
from spatialeco.domain import Network
from spatialeco.numerics import Indices
from spatialeco.report.cases import case_names
from spatialeco.report.labels import named
from spatialeco.report.style import COLOURS, Plot, panel_list, text
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.theory.attractors.findings import Attractor, AttractorCase, Attractors

_NAMED = 6  # attractors with a colour of their own
_LOST = {"unsettled": "white", "diverged": "#555555", "negative": "#D4D4D4"}  # basins -3 to -1
_SYNCHRONY = {"in_phase": ", in phase", "out_of_phase": ", out of phase"}


def variable_names(study: Study, cells: Indices) -> list[str]:
    """Patches are named by their names, or else by their coordinates, as formulas know them."""
    places = [""]
    if isinstance(network := study.model.domain, Network):
        places = [text(f" in {network.names[cell]}") for cell in cells]
    elif len(cells) > 1:
        coordinates = zip(*np.unravel_index(cells, study.model.domain.shape)[::-1], strict=True)
        places = [f" in patch {', '.join(map(str, at))}" for at in coordinates]
    return [
        named(study.spec, label) + place
        for label in study.simulation.model.species
        for place in places
    ]


def _name(attractor: Attractor) -> str:
    names = {"fixed_point": "fixed point", "quasi_periodic": "quasi-periodic", "chaos": "chaos"}
    name = names.get(attractor.type, f"{attractor.period}-cycle")
    name += _SYNCHRONY.get(str(attractor.synchrony), "") * (attractor.period != 1)
    return f"{name}{'' if attractor.stable else ', unstable'} ({100 * attractor.share:.3g}%)"


def _colour(label: int) -> str:
    return COLOURS[min(label, _NAMED)]


def _legend(panel: Axes, case: AttractorCase) -> None:
    handles = [Patch(color=_colour(k), label=_name(a)) for k, a in enumerate(case.found[:_NAMED])]
    if len(case.found) > _NAMED:
        handles.append(Patch(color=_colour(_NAMED), label=f"{len(case.found) - _NAMED} others"))
    shares = case.unsettled, case.diverged, case.negative
    for (lost, colour), share in zip(_LOST.items(), shares, strict=True):
        if share:
            label = f"{lost} ({100 * share:.3g}%)"
            handles.append(Patch(facecolor=colour, edgecolor="black", linewidth=0.4, label=label))
    panel.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.2), borderaxespad=0)


def _draw_attractors(panel: Axes, case: AttractorCase, variables: list[str]) -> None:
    for label, attractor in enumerate(case.found):
        states = attractor.states
        if len(variables) > 1:
            x, y = states[:, 0], states[:, 1]
        else:
            x, y = states[:, 0], np.roll(states[:, 0], -1)
            x, y = (x, y) if attractor.period else (x[:-1], y[:-1])
        size = 5 if len(states) <= 64 else 0.9
        (dots,) = panel.plot(x, y, "o", color=_colour(label), ms=size, mew=0, zorder=2 + size)
        dots.set(clip_on=False, rasterized=size < 1)
    second = variables[1] if len(variables) > 1 else f"{variables[0]}, a generation later"
    panel.set(xlabel=variables[0], ylabel=second, box_aspect=1)
    shown = case.starts[:, :2] if len(variables) > 1 else case.starts[:, [0, 0]]
    panel.update_datalim(shown)
    panel.autoscale_view()


def _draw_basins(panel: Axes, case: AttractorCase, variables: list[str]) -> None:
    colours = ListedColormap([*_LOST.values(), *map(_colour, range(_NAMED + 1))])
    ranges = list(case.start_range.values())
    across, up = ranges[0], ranges[-1]
    if len(variables) == 1:
        basin, up = case.basin[None], [0, 1]
        panel.set_yticks([])
    else:
        basin = case.basin.reshape(round(len(case.basin) ** 0.5), -1)
        panel.set_ylabel(f"{variables[1]} at the start")
    extent = across[0], across[1], up[0], up[1]
    image = panel.imshow(basin, colours, extent=extent, aspect="auto", interpolation="nearest")
    image.set_clim(-3.5, _NAMED + 0.5)
    panel.set(xlabel=f"{variables[0]} at the start", box_aspect=1)


def _figure(
    study: Study, cases: list[AttractorCase], draw: Callable[[Axes, AttractorCase, list[str]], None]
) -> Figure:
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
    """Of `theory.attractors`."""
    if (attractors := study.found("theory.attractors", Attractors)) is None:
        return
    assert isinstance(study.spec, CmlSpec) and study.spec.theory.attractors
    cases, options = [attractors, *attractors.compare], study.spec.theory.attractors
    caption = "The attractors, with the share of the starts that reaches each."
    yield Plot("attractors", caption, _figure(study, cases, _draw_attractors))
    if not options.starts and max(case.starts.shape[1] for case in cases) <= 2:
        caption = "The basins of attraction: each start has the colour of its attractor."
        yield Plot("basins", caption, _figure(study, cases, _draw_basins))
