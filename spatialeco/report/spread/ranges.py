"""Figures of `analysis.spread`: when each place was reached, and the range's size in time."""

from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from spatialeco.analysis.spread.measure import Spread
from spatialeco.analysis.study import Study
from spatialeco.domain import PLANE
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import length_unit, named, time_label
from spatialeco.report.maps import UNREACHED, draw_map, map_panels, masked, sampled
from spatialeco.report.style import PREDICTION, Plot, legend_above, panel_list, panels, text
from spatialeco.spec.labels import with_unit

_CLASSES = 10  # of arrival times, so that their edges are the fronts at round times


def _arrival_maps(study: Study, spreads: dict[str, Spread]) -> Figure:
    grid, spec = study.grid, study.simulation
    figure, axes = map_panels(grid, len(spreads))
    sites = sampled(grid.shape, axes[0])
    for panel, (label, spread) in zip(axes, spreads.items(), strict=True):
        latest = spread.arrival.last or float(spread.times[-1]) or 1.0
        locator = MaxNLocator(_CLASSES, steps=[1, 2, 2.5, 5, 10], integer=spec.discrete)
        edges = np.asarray(locator.tick_values(0, latest))
        colours = matplotlib.colormaps["viridis"].with_extremes(under=UNREACHED)
        # Each class includes its upper end, so that it shows the range at that time.
        times = np.clip(spread.arrival.times[sites] * (1 - 1e-9), 0, None)
        times = masked(grid, np.nan_to_num(times, nan=-edges[-1]), sites)
        shading = {"cmap": colours, "norm": BoundaryNorm(edges, colours.N)}
        image = draw_map(panel, grid, times, interpolation="nearest", **shading)
        figure.colorbar(image, ax=panel, label=time_label(spec, " of arrival"), aspect=25)
        panel.set_title(f"{named(study.spec, label)} at or above {spread.level:.3g}")
    if any(np.isnan(grid.on_sites(each.arrival.times)).any() for each in spreads.values()):
        key = Patch(facecolor=UNREACHED, label="not reached")
        figure.legend(handles=[key], loc="outside lower right")
    return figure


def _arrival_lines(study: Study, spreads: dict[str, Spread]) -> Figure:
    figure, (panel,) = panel_list(1, width=4.5)
    sites = sampled(study.grid.shape, panel)
    for label, spread in spreads.items():
        panel.plot(
            spread.arrival.x[sites], spread.arrival.times[sites], label=named(study.spec, label)
        )
    (axis,) = study.grid.axes
    panel.set(xlim=axis.extent, xlabel=text(axis.label))
    panel.set_ylabel(time_label(study.simulation, " of arrival"))
    legend_above(panel, 4)
    return figure


def _growth(study: Study, spreads: dict[str, Spread]) -> Figure:
    figure, ((areas, radii),) = panels(1, 2)
    plane, unit = study.grid.kind == PLANE, length_unit(study.simulation) or ""
    large = plane and unit == "m" and max(each.areas.max() for each in spreads.values()) > 1e5
    square, scale = ("km", 1e6) if large else (unit, 1)
    for label, spread in spreads.items():
        areas.plot(spread.times, spread.areas / scale, label=named(study.spec, label))
        radii.plot(spread.times, spread.radii)
        if spread.radial_speed is not None and spread.from_ is not None and spread.to is not None:
            used = (spread.times >= spread.from_) & (spread.times <= spread.to) & (spread.radii > 0)
            ends = np.array([spread.from_, spread.to])
            line = spread.radii[used].mean() + spread.radial_speed * (
                ends - spread.times[used].mean()
            )
            radii.plot(
                ends,
                line,
                label=f"{named(study.spec, label)}: {spread.radial_speed:.3g}",
                **PREDICTION,
            )
    size = with_unit("area", square and f"{square}²") if plane else with_unit("length", unit)
    radius = "√(area/π)" if plane else "length for each front"
    areas.set(xlabel=time_label(study.simulation), ylabel=text(f"occupied {size}"))
    radii.set(xlabel=time_label(study.simulation), ylabel=text(with_unit(radius, unit)))
    legend_above(areas, 3)
    if radii.get_legend_handles_labels()[0]:
        legend_above(radii, 2, title="radial speed")
    return figure


def spread_figures(study: Study) -> Iterator[Plot]:
    """The arrival times, and the area and the radius against time."""
    if not (spreads := dict(list(study.each("spread", Spread).items())[:MOST_PANELS])):
        return
    draw = _arrival_maps if study.grid.kind == PLANE else _arrival_lines
    yield Plot("arrival", "When each cell first reached the level.", draw(study, spreads))
    caption = "The size of each range. The dashed line is the fit that gives the radial speed."
    yield Plot("spread", caption, _growth(study, spreads))
