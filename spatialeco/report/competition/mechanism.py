"""Why the stronger disperser wins: the flow into troughs, and the test of an even share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco.analysis.competition.redistribution import Redistribution
from spatialeco.analysis.competition.uniformity import SpiralUniformity, Uniformity
from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS, quantity, time_label
from spatialeco.report.style import Plot, legend_above, panel_list, text

_WAVELENGTHS = 3  # shown of a longer profile
_LINES = (":", "--", "-.")


def _profiles(study: Study, found: list[tuple[str, Redistribution]]) -> Any:
    spec = study.simulation
    assert spec.space
    figure, axes = panel_list(len(found), height=3.3, width=3.7 if len(found) > 1 else 4.5)
    for panel, (species, moved) in zip(axes, found, strict=True):
        x, wavenumber = moved.before.x, study.measured["waves"][species].wavenumber
        shown = abs(x - x.mean()) * (wavenumber or 0) <= np.pi * _WAVELENGTHS
        for index, item in enumerate([moved.before, *moved.after]):
            label = f"{text(item.label)}: {item.in_troughs:.1%} in troughs"
            label += "" if item.growth is None else f", growth {item.growth:.3g}"
            style = {"linestyle": _LINES[(index - 1) % 3]} if index else {"color": "0.5"}
            panel.plot(x[shown], item.density[shown], label=label, **style)
        panel.set(xlabel=text(spec.space.label(0)), ylabel=f"{quantity(spec)} of {text(species)}")
        legend_above(panel)
    return figure


def _ratios(study: Study, found: list[tuple[str, Uniformity]]) -> Any:
    figure, axes = panel_list(len(found), height=2.6, width=3.5 if len(found) > 1 else 4.5)
    for panel, (label, item) in zip(axes, found, strict=True):
        zones = {"all space": item.ratio}
        if isinstance(item, SpiralUniformity):
            zones |= {"cores": item.core_ratio, "arms": item.arm_ratio}
        for (zone, ratio), line in zip(zones.items(), ("-", *_LINES), strict=False):
            if (ratio > 0).any():
                marker = "o" if len(ratio) < 5 else ""
                panel.semilogy(item.time, ratio, linestyle=line, marker=marker, label=zone)
        panel.axhline(1, color="0.6", linewidth=0.8)
        panel.set(xlabel=time_label(study.simulation), ylabel=f"R for {text(label)}")
        legend_above(panel, 3)
    return figure


def mechanism_figures(study: Study) -> Iterator[Plot]:
    if moved := list(study.measured.get("redistribution", {}).items())[:MOST_PANELS]:
        caption = (
            "A section through the wave, before and after dispersal. The share in troughs and the "
            "growth per capita are averages over the window."
        )
        yield Plot("redistribution", caption, _profiles(study, moved))
    ratios = [
        (key, item) for key, item in study.measured.get("uniformity", {}).items() if item.median
    ]
    if ratios:
        caption = "The ratio R. Well above 1, a type's share is as even as the formulas assume."
        yield Plot("uniformity", caption, _ratios(study, ratios[:MOST_PANELS]))
