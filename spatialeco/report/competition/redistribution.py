"""Why the stronger disperser wins: the flow from a wave's peaks into its troughs."""

from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.competition.redistribution import Redistribution
from spatialeco.analysis.oscillations.waves import Wave
from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named, quantity_of
from spatialeco.report.style import LineStyle, Plot, legend_above, panel_list, text

_BEFORE = LineStyle(color="0.8", linewidth=3)  # the others often lie along it
_WAVELENGTHS = 3  # shown of a longer profile
_LINES = ("--", ":", "-.")  # dots leave the dashes beneath them in sight


def redistribution_figures(study: Study) -> Iterator[Plot]:
    """A panel for each species."""
    if not (chosen := list(study.each("redistribution", Redistribution).items())[:MOST_PANELS]):
        return
    figure, axes = panel_list(len(chosen), height=3.3, width=3.7 if len(chosen) > 1 else 4.5)
    for panel, (species, moved) in zip(axes, chosen, strict=True):
        x, wavenumber = moved.before.x, study.each("waves", Wave)[species].wavenumber
        shown = abs(x - x.mean()) * (wavenumber or 0) <= np.pi * _WAVELENGTHS
        for index, item in enumerate([moved.before, *moved.after]):
            label = f"{named(study.spec, item.label)}: {item.in_troughs:.1%} in troughs"
            label += "" if item.growth is None else f", growth {item.growth:.3g}"
            style = LineStyle(linestyle=_LINES[(index - 1) % 3]) if index else _BEFORE
            panel.plot(x[shown], item.density[shown], **(style | {"label": label}))
        panel.set_xlabel(text(study.grid.axes[0].label))
        panel.set_ylabel(quantity_of(study.simulation, species))
        legend_above(panel)
    caption = (
        "A section through the wave, before and after dispersal. The share in troughs and the "
        "growth per capita are averages over the window."
    )
    yield Plot("redistribution", caption, figure)
