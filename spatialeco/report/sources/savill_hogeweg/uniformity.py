"""The ratio R of eq. 65 over time: the paper's test of an even share."""

from collections.abc import Iterator

from spatialeco.analysis.sources.savill_hogeweg.uniformity import SpiralUniformity, Uniformity
from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import named, time_label
from spatialeco.report.style import Plot, legend_above, panel_list


def uniformity_figures(study: Study) -> Iterator[Plot]:
    """A panel for each type, with cores and arms apart where there are spirals."""
    known = [pair for pair in study.each("uniformity", Uniformity).items() if pair[1].median]
    if not (known := known[:MOST_PANELS]):
        return
    figure, axes = panel_list(len(known), width=3.5 if len(known) > 1 else 4.5)
    for panel, (label, item) in zip(axes, known, strict=True):
        zones = {"all space": item.ratio}
        if isinstance(item, SpiralUniformity):
            zones |= {"cores": item.core_ratio, "arms": item.arm_ratio}
        for (zone, ratio), line in zip(zones.items(), ("-", ":", "--"), strict=False):
            if (ratio > 0).any():
                marker = "o" if len(ratio) < 5 else ""
                panel.semilogy(item.time, ratio, linestyle=line, marker=marker, label=zone)
        panel.axhline(1, color="0.6", linewidth=0.8)
        panel.set(xlabel=time_label(study.simulation), ylabel=f"R for {named(study.spec, label)}")
        legend_above(panel, 3)
    caption = (
        "The ratio R of Savill and Hogeweg (1999). Well above 1, a type's share is as even in "
        "space as their formulas assume."
    )
    yield Plot("uniformity", caption, figure)
