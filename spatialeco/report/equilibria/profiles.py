"""Steady states, families of them, and the shape of a rare population."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps

from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS, colour_range, draw_map, masked
from spatialeco.report.style import COLOURS, DENSITY_MAP, Plot, panel_list, panels, text


def ordered_colours(count: int) -> Any:
    """From dark to light, for curves that follow a parameter."""
    return colormaps[DENSITY_MAP](np.linspace(0, 0.88, count))


def _grids(study: Study, grids: Mapping[str, Any], quantity: str) -> Any:
    spec = study.simulation
    assert spec.space
    shown = list(grids.items())[:MOST_PANELS]
    everywhere = (slice(None),) * len(spec.shape)
    if len(spec.shape) == 1:
        figure, axes = panels(width=4.6, height=2.9)
        for label, grid in shown:
            axes[0, 0].plot(
                spec.space.centres(0), masked(spec, grid, everywhere), label=text(label)
            )
        axes[0, 0].set(xlabel=text(spec.space.label(0)), ylabel=quantity)
        axes[0, 0].update_datalim([(spec.space.extent(0)[0], 0)])
        figure.legend(loc="outside upper center", ncols=4)
        return figure
    figure, axes = panel_list(len(shown), height=2.9)
    for panel, (label, grid) in zip(axes, shown, strict=True):
        values = masked(spec, grid, everywhere)
        image = draw_map(panel, spec, values, **colour_range(values))
        figure.colorbar(image, ax=panel, label=quantity)
        panel.set_title(text(label))
    return figure


def _family_profiles(study: Study, family: Any) -> Any:
    spec = study.simulation
    assert spec.space
    labels = [population.name for population in spec.model.residents][:MOST_PANELS]
    figure, axes = panel_list(len(labels), width=3.5 + 1.4 / min(len(labels), 2), height=2.9)
    members = [member for member in family.members if member.populations]
    for panel, label in zip(axes, labels, strict=True):
        for member, colour in zip(members, ordered_colours(len(members)), strict=True):
            found = member.populations[label]
            name = f"{member.value:g}" if label == labels[0] else None
            panel.plot(found.x, found.density, color=colour, label=name)
        panel.set(xlabel=text(spec.space.label(0)), ylabel=f"density of {text(label)}")
    figure.legend(loc="outside right upper", title=text(family.parameter))
    return figure


def _family_totals(study: Study, family: Any) -> Any:
    figure, axes = panels(width=4.6, height=3.1)
    panel, along = axes[0, 0], family.totals[family.parameter]
    for resident in study.simulation.model.residents[:MOST_PANELS]:
        panel.plot(along, family.totals[resident.name], marker=".", label=text(resident.name))
    panel.update_datalim([(along[0], 0)])
    panel.set_ylim(panel.get_ylim())  # an asymptote may run far from the curve
    for index, (label, values) in enumerate(family.compared.items()):
        style = {"linestyle": ("--", ":", "-.")[index % 3], "color": COLOURS[6 + index // 3 % 2]}
        panel.plot(along, values, **style, linewidth=1, label=text(label))
    panel.set(xlabel=text(family.parameter), ylabel="total population")
    panel.legend()
    return figure


def profile_figures(study: Study) -> Iterator[Plot]:
    theory, shape = study.theory, getattr(study.spec, "shape", ())
    if shape and "steady_state" in theory:
        residents = [population.name for population in study.simulation.model.residents]
        grids = {label: theory["steady_state"][label].density for label in residents}
        yield Plot("steady_state", "The steady state.", _grids(study, grids, "density"))
    rare = {k: found.mode for k, found in theory.get("persistence", {}).items() if found.mode.size}
    # In a population that does not move, each cell is a mode of its own.
    if rare := {label: mode for label, mode in rare.items() if np.count_nonzero(mode) > 1}:
        figure = _grids(study, rare, "density / its peak")
        yield Plot("persistence", "Where each population lives while it is rare.", figure)
    if family := theory.get("steady_family"):
        if len(shape) == 1 and any(member.populations for member in family.members):
            caption = "The steady state at several values of the parameter."
            yield Plot("steady_profiles", caption, _family_profiles(study, family))
        caption = "The total population at the steady state."
        yield Plot("steady_totals", caption, _family_totals(study, family))
