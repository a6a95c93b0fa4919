"""The landscape as the model saw it: maps, the habitat, and definitions that vary over space."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.colors import ListedColormap

from spatialeco import formula
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE
from spatialeco.formula.functions import POINTWISE
from spatialeco.numerics import Array
from spatialeco.report.colours import colour_range
from spatialeco.report.fields import MOST_PANELS, PIXELS
from spatialeco.report.labels import time_label, value_label
from spatialeco.report.maps import draw_map, map_panels, masked
from spatialeco.report.style import COLOURS, Plot, panel_list, text

_MOST_VALUES = 1e8  # of a changing map, over all the changes that are drawn


def _changes(study: Study, label: str) -> bool:
    tree = study.spec.model.definitions.get(label, formula.name(label))
    return not set(study.model.environment.names).isdisjoint(formula.names(tree))


def _layers(study: Study, sites: tuple[slice, ...]) -> dict[str, Array]:
    spec, grid = study.spec, study.grid
    places = {k: np.broadcast_to(v, grid.shape)[sites] for k, v in grid.places().items()}
    values = study.model.constants | places
    layers = {label: places[label] for label in study.simulation.maps}
    for label, tree in spec.model.definitions.items():
        used = set(formula.names(tree))
        pointwise = formula.calls(tree) <= POINTWISE.keys()
        if pointwise and used <= values.keys() and used & places.keys():
            layer = formula.evaluate(tree, values)
            if np.isfinite(layer).any():
                layers[label] = np.where(np.isfinite(layer), layer, np.nan)
    return dict(list(layers.items())[:MOST_PANELS])


def landscape_figures(study: Study) -> Iterator[Plot]:
    """A panel for each layer, and one for the habitat."""
    if study.model.domain.kind not in (LINE, PLANE):
        return
    grid = study.grid
    most = PIXELS if grid.kind == PLANE else 5000
    sites = tuple(slice(None, None, math.ceil(n / most)) for n in grid.shape)
    layers, habitat = _layers(study, sites), grid.habitat
    if not layers and habitat is None:
        return
    if grid.kind == PLANE:
        figure, axes = map_panels(grid, len(layers) + (habitat is not None))
        for panel, (label, values) in zip(axes, layers.items(), strict=False):
            inside = masked(grid, values, sites)
            limits = colour_range(0 if np.isnan(inside).all() else inside)
            image = draw_map(panel, grid, inside, interpolation="nearest", **limits)
            figure.colorbar(image, ax=panel, aspect=20)
            panel.set_title(
                value_label(study.spec, label) + " at the start" * _changes(study, label)
            )
        if habitat is not None:
            green = ListedColormap([COLOURS[2]])
            shown = np.where(habitat[sites], 1, np.nan)
            draw_map(axes[-1], grid, shown, interpolation="nearest", cmap=green)
            axes[-1].set_title(f"habitat (green): {habitat.mean():.0%} of cells")
    else:
        if not layers and habitat is not None:
            layers = {"habitat": habitat[sites]}
        figure, axes = panel_list(len(layers))
        x = grid.axes[0].centres[sites]
        for panel, (label, values) in zip(axes, layers.items(), strict=True):
            panel.plot(x, values)
            panel.set(xlabel=text(grid.axes[0].label), ylabel=value_label(study.spec, label))
            if habitat is not None:
                outside, tall = ~habitat[sites], panel.get_xaxis_transform()
                panel.fill_between(x, outside, step="mid", color="0.85", lw=0, transform=tall)
    caption = "The maps, and what is defined from them or from position."
    if habitat is not None:
        caption += f" Cells outside the habitat are {'blank' if grid.kind == PLANE else 'grey'}."
    caption += " Maps that change are as at the start." * bool(study.model.environment.names)
    yield Plot("landscape", caption, figure)


def environment_figures(study: Study) -> Iterator[Plot]:
    """The course of each changing map, so that its times can be checked by eye."""
    environment, domain = study.model.environment, study.model.domain
    if not environment.names or (means := study.track("means")) is None:
        return
    end, times = float(means.read("time", -1)), [-float(study.simulation.start.spin_up)]
    most = int(np.clip(_MOST_VALUES / domain.cells, 24, 1000))
    if study.simulation.model.noise:  # which costs more to make, and looks the same throughout
        most = min(max(most // 10, 12), 100)
    while len(times) <= most and times[-1] < end:
        times.append(min(environment.next_after(times[-1]), end))
    if len(times) < 2:
        return
    names = environment.names[:MOST_PANELS]
    figure, axes = panel_list(len(names), width=3.5 if len(names) > 1 else 4.5)
    for panel, name in zip(axes, names, strict=True):
        inside = (domain.on_sites(environment.at(time)[name]) for time in times[:-1])
        low, mean, high = np.array([(each.min(), each.mean(), each.max()) for each in inside]).T
        panel.stairs(high, times, baseline=low, fill=True, color=COLOURS[0], alpha=0.2)
        panel.stairs(mean, times, baseline=None, color=COLOURS[0])
        panel.set(xlabel=time_label(study.simulation), ylabel=value_label(study.spec, name))
    caption = "Each changing map or noise: its mean over the habitat, and the range of its values."
    caption += f" Only the first {most} changes are shown." * (times[-1] < end)
    yield Plot("environment", caption, figure)
