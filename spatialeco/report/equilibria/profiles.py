"""Steady states, and families of them."""

from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure

from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.numerics import Floats
from spatialeco.report.cases import ordered_colours
from spatialeco.report.colours import colour_range
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named, on_one_axis, quantity, quantity_of, value_label
from spatialeco.report.maps import draw_map, masked
from spatialeco.report.style import (
    COLOURS,
    Plot,
    legend_outside,
    panel_list,
    panels,
    text,
)
from spatialeco.theory.equilibria.steady_state import SteadyFamily, SteadyState


def fields_figure(study: Study, fields: Mapping[str, Floats], relative: str = "") -> Figure:
    """A field for each population: as curves on a line, and as maps on a plane.

    `relative` says what the values are, if they are not the populations' own.
    """
    spec = study.simulation
    grid, axis = study.grid, study.grid.axes[0]
    everywhere = (slice(None),) * len(grid.axes)
    shown = {k: masked(grid, field, everywhere) for k, field in list(fields.items())[:MOST_PANELS]}
    if study.model.domain.kind == LINE:
        figure, ((panel,),) = panels(width=4.6, height=2.9)
        what, names = on_one_axis(spec, shown)
        for label, values in shown.items():
            panel.plot(axis.centres, values, label=named(spec, label) if relative else names[label])
        panel.set(xlabel=text(axis.label), ylabel=relative or what)
        panel.update_datalim([(axis.extent[0], 0)])
        legend_outside(figure)
        return figure
    figure, axes = panel_list(len(shown), height=2.9)
    for panel, (label, values) in zip(axes, shown.items(), strict=True):
        image = draw_map(panel, grid, values, **colour_range(values))
        figure.colorbar(image, ax=panel, label=relative or quantity(spec, label))
        panel.set_title(named(spec, label))
    return figure


def _residents(study: Study) -> list[str]:
    return [each.population.name for each in study.model.residents][:MOST_PANELS]


def _family_profiles(study: Study, family: SteadyFamily) -> Figure:
    labels, axis = _residents(study), study.grid.axes[0]
    figure, axes = panel_list(len(labels), width=3.5 + 1.4 / min(len(labels), 2), height=2.9)
    members = [(each.value, each.populations) for each in family.members if each.populations]
    for panel, label in zip(axes, labels, strict=True):
        for (value, states), colour in zip(members, ordered_colours(len(members)), strict=True):
            name = f"{value:g}" if label == labels[0] else None
            panel.plot(states[label].x, states[label].density, color=colour, label=name)
        panel.set(xlabel=text(axis.label), ylabel=quantity_of(study.simulation, label))
    figure.legend(loc="outside right upper", title=value_label(study.spec, family.parameter))
    return figure


def _family_totals(study: Study, family: SteadyFamily) -> Figure:
    figure, axes = panels(width=4.6, height=3.1)
    panel, along = axes[0, 0], family.totals[family.parameter]
    for label in _residents(study):
        panel.plot(along, family.totals[label], marker=".", label=named(study.spec, label))
    panel.update_datalim([(along[0], 0)])
    panel.set_ylim(panel.get_ylim())  # an asymptote may run far from the curve
    for index, (label, values) in enumerate(family.compared.items()):
        style = {"linestyle": ("--", ":", "-.")[index % 3], "color": COLOURS[6 + index // 3 % 2]}
        panel.plot(along, values, **style, linewidth=1, label=text(label))
    panel.set(xlabel=value_label(study.spec, family.parameter), ylabel="total population")
    panel.legend()
    return figure


def steady_state_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.steady_state` and `theory.steady_family`."""
    on_a_grid = study.model.domain.kind in (LINE, PLANE)
    if (states := study.each("theory.steady_state", SteadyState)) and on_a_grid:
        fields = {label: states[label].density for label in _residents(study)}
        yield Plot("steady_state", "The steady state.", fields_figure(study, fields))
    if family := study.found("theory.steady_family", SteadyFamily):
        if study.model.domain.kind == LINE and any(each.populations for each in family.members):
            caption = "The steady state at several values of the parameter."
            yield Plot("steady_profiles", caption, _family_profiles(study, family))
        caption = "The total population at the steady state."
        yield Plot("steady_totals", caption, _family_totals(study, family))
