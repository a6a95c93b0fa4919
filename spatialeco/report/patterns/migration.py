"""The figure of bands that migrate: how far their crests have moved, against time."""

from collections.abc import Iterator

from spatialeco.analysis.patterns.modes import Pattern
from spatialeco.analysis.study import Study
from spatialeco.domain import PLANE
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import length_label, named, time_label
from spatialeco.report.style import PREDICTION, Plot, legend_above, panel_list


def migration_figures(study: Study) -> Iterator[Plot]:
    """For the patterns that were followed through several frames."""
    found = {k: each.migration for k, each in study.each("pattern", Pattern).items()}
    moving = [(k, each) for k, each in found.items() if each and len(each.time)][:MOST_PANELS]
    if not moving:
        return
    figure, (panel,) = panel_list(1, width=4.6, height=3.1)
    for index, (label, each) in enumerate(moving):
        size = max(6 - 2.5 * index, 2)  # so that points which coincide all show
        panel.plot(each.time, each.distance, "o", markersize=size, label=named(study.spec, label))
    first = moving[0][1]
    line = first.distance.mean() + first.crest_speed * (first.time - first.time.mean())
    panel.plot(first.time, line, label=f"speed {first.crest_speed:.4g}", **PREDICTION)
    way = "across the bands" if study.model.domain.kind == PLANE else "towards +x"
    panel.set(
        xlabel=time_label(study.simulation),
        ylabel=length_label(study.simulation, f"distance moved {way}"),
    )
    legend_above(panel, 4)
    yield Plot("migration", "How far the crests of the strongest mode have moved.", figure)
