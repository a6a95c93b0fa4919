"""The front that the full equations select."""

from collections.abc import Iterator

from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.labels import length_label, quantity_of
from spatialeco.report.style import Plot, panel_list
from spatialeco.theory.fronts.front_speed import FrontSpeed


def selected_front_figures(study: Study) -> Iterator[Plot]:
    """Of `theory.front_speed`."""
    if front := study.found("theory.front_speed", FrontSpeed):
        labels = sorted(front.ahead, key=lambda label: label != front.species)[:MOST_PANELS]
        figure, axes = panel_list(len(labels), columns=3, width=3.6)
        for panel, label in zip(axes, labels, strict=True):
            panel.plot(front.profile["x - ct"], front.profile[label])
            panel.set(xlabel=length_label(study.simulation, "distance x - ct"))
            panel.set_ylabel(quantity_of(study.simulation, label))
            panel.update_datalim([(0, 0)])
        figure.suptitle(f"a {front.type} front, with the speed c = {front.speed:.5g}")
        yield Plot("selected_front", "The front that the full equations select.", figure)
