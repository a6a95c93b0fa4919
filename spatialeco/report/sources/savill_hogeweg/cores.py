"""Spiral cores, with the wave, the paper's lambda and the shares at each distance from them."""

from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.sources.savill_hogeweg.cores import ZonedCores
from spatialeco.analysis.study import Study
from spatialeco.report.labels import length_label, named
from spatialeco.report.style import COLOURS, Plot, legend_above, panel_list, text


def core_figures(study: Study) -> Iterator[Plot]:
    """A map of the cores, and a panel for each quantity that has values."""
    if not (cores := study.found("cores", ZonedCores)) or not cores.count:
        return
    rings, advantage = cores.by_distance, f"Savill and Hogeweg's λ, a {cores.lambda_kind}"
    curves = {
        "amplitude": [ring.amplitude for ring in rings],
        advantage: [ring.predicted for ring in rings],
        "share": [ring.share for ring in rings],
    }
    drawn = [
        k for k, rows in curves.items() if any(v is not None for r in rows for v in r.values())
    ]
    figure, axes = panel_list(
        1 + len(drawn), 3 if len(drawn) == 2 else 2, width=3.7 if drawn else 4.5, height=3
    )
    axes[0].set_facecolor("0.85")
    image = axes[0].imshow(cores.variation, extent=cores.extent)
    axes[0].plot(cores.x, cores.y, "o", markerfacecolor="none", color=COLOURS[1], markersize=7)
    axes[0].set(xlabel=text(study.grid.axes[0].label), ylabel=text(study.grid.axes[1].label))
    axes[0].set_title(f"{cores.count} steady core{'s' * (cores.count != 1)}")
    figure.colorbar(
        image, label=f"variation of {named(study.spec, next(iter(rings[0].mean)))} in time"
    )
    distances = [ring.distance for ring in rings]
    for panel, title in zip(axes[1:], drawn, strict=True):
        for label in curves[title][0]:
            values = np.array([row[label] for row in curves[title]], dtype=float)
            panel.plot(distances, values, marker="o", markersize=3, label=named(study.spec, label))
        if title == advantage:
            neutral = float(cores.lambda_kind == "multiplier")
            panel.axhline(neutral, color="0.6", linewidth=0.8, label="no advantage")
        panel.set(
            xlabel=length_label(study.simulation, "distance from the nearest core"), ylabel=title
        )
        legend_above(panel, 3)
    caption = (
        "Spiral cores (circled), where the wave is stillest, and averages by distance from them."
    )
    yield Plot("cores", caption, figure)
