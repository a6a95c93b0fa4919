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
from spatialeco.report.fields import MOST_PANELS, PIXELS, colour_range, draw_map
from spatialeco.report.style import COLOURS, Plot, panel_list, text


def _layers(study: Study, sites: tuple[slice, ...]) -> dict[str, Array]:
    spec, grid = study.spec, study.grid
    places = {k: np.broadcast_to(v, grid.shape)[sites] for k, v in grid.places().items()}
    values = study.model.constants | places
    layers = {label: places[label] for label in spec.model.maps}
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
        tallness = np.clip(grid.axes[1].length / grid.axes[0].length, 0.3, 1.5)
        figure, axes = panel_list(len(layers) + (habitat is not None), height=2.5 * tallness + 0.75)
        for panel, (label, values) in zip(axes, layers.items(), strict=False):
            image = draw_map(panel, grid, values, **colour_range(values))
            figure.colorbar(image, ax=panel, label=text(label), aspect=12)
            panel.set_title(text(label))
        if habitat is not None:
            green = ListedColormap([COLOURS[2]])
            draw_map(axes[-1], grid, np.where(habitat[sites], 1, np.nan), cmap=green)
            axes[-1].set_title(f"habitat (green): {habitat.mean():.0%} of cells")
    else:
        if not layers and habitat is not None:
            layers = {"habitat": habitat[sites]}
        figure, axes = panel_list(len(layers))
        x = grid.axes[0].centres[sites]
        for panel, (label, values) in zip(axes, layers.items(), strict=True):
            panel.plot(x, values)
            panel.set(xlabel=text(grid.axes[0].label), ylabel=text(label))
            if habitat is not None:
                outside, tall = ~habitat[sites], panel.get_xaxis_transform()
                panel.fill_between(x, outside, step="mid", color="0.85", lw=0, transform=tall)
    caption = "The maps, and what is defined from them or from position."
    caption += " Cells outside the habitat are grey." * (habitat is not None)
    yield Plot("landscape", caption, figure)
