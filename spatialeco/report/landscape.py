"""The landscape as the model saw it: maps, the habitat, and definitions that vary over space."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from spatialeco import formula
from spatialeco.analysis.study import Study
from spatialeco.formula.functions import POINTWISE
from spatialeco.report.fields import MOST_PANELS, PIXELS, colour_range, draw_map
from spatialeco.report.style import COLOURS, Plot, panel_list, text
from spatialeco.spec import SimulationSpec


def _layers(spec: SimulationSpec, sites: tuple[slice, ...]) -> dict[str, Any]:
    places = {k: np.broadcast_to(v, spec.shape)[sites] for k, v in spec.place_values().items()}
    values = spec.model.constants() | places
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
    spec = study.spec
    if not isinstance(spec, SimulationSpec) or spec.space is None:
        return
    most = PIXELS if len(spec.shape) == 2 else 5000
    sites = tuple(slice(None, None, math.ceil(n / most)) for n in spec.shape)
    layers, habitat = _layers(spec, sites), spec.habitat()
    if not layers and habitat is None:
        return
    if len(spec.shape) == 2:
        tallness = np.clip(np.ptp(spec.space.extent(1)) / np.ptp(spec.space.extent(0)), 0.3, 1.5)
        figure, axes = panel_list(len(layers) + (habitat is not None), height=2.5 * tallness + 0.75)
        for panel, (label, values) in zip(axes, layers.items(), strict=False):
            image = draw_map(panel, spec, values, **colour_range(values))
            figure.colorbar(image, ax=panel, label=text(label), aspect=12)
            panel.set_title(text(label))
        if habitat is not None:
            green = ListedColormap([COLOURS[2]])
            draw_map(axes[-1], spec, np.where(habitat[sites], 1, np.nan), cmap=green)
            axes[-1].set_title(f"habitat (green): {habitat.mean():.0%} of cells")
    else:
        figure, axes = panel_list(len(layers) or 1)
        x = spec.space.centres(0)[sites]
        for panel, (label, values) in zip(
            axes, (layers or {"habitat": habitat}).items(), strict=True
        ):
            panel.plot(x, values if layers else values[sites])
            panel.set(xlabel=text(spec.space.label(0)), ylabel=text(label))
            if habitat is not None:
                shade = {"color": "0.85", "lw": 0, "transform": panel.get_xaxis_transform()}
                panel.fill_between(x, ~habitat[sites], step="mid", **shade)
    grey = " Cells outside the habitat are grey." * (habitat is not None)
    yield Plot(
        "landscape", f"The maps, and what is defined from them or from position.{grey}", figure
    )
