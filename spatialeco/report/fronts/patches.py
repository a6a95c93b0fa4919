"""The path of a front along a lattice, or along a chain of patches."""

from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.fronts.chain import ChainFront
from spatialeco.analysis.fronts.lattice import LatticeFront
from spatialeco.analysis.fronts.speed import ComparedSpeed
from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS
from spatialeco.report.fronts.speed import draw_speed
from spatialeco.report.labels import length_label, named, time_label
from spatialeco.report.style import PREDICTION, Plot, legend_above, panel_list, panels


def patch_front_figures(study: Study) -> Iterator[Plot]:
    """Of a lattice's `front`, and of `chain_front`."""
    if front := study.found("front", LatticeFront):
        compared = isinstance(front, ComparedSpeed)
        figure, (panel, *beside) = panel_list(1 + compared, width=4.5 - 0.6 * compared, height=3)
        panel.plot(front.time, front.position, label="simulation")
        used, ends = front.time >= front.fitted[0], np.array(front.fitted)
        line = front.position[used].mean() + front.speed * (ends - front.time[used].mean())
        panel.plot(ends, line, label=f"speed {front.speed:.3g}", **PREDICTION)
        panel.set(
            xlabel=time_label(study.simulation),
            ylabel=length_label(study.simulation, "position of the front"),
        )
        legend_above(panel)
        if isinstance(front, ComparedSpeed):
            draw_speed(study.simulation, beside[0], front, front.time, front.position, front.fitted)
        yield Plot("front", f"The position of the front{', and its speed' * compared}.", figure)
    if chains := study.each("chain_front", ChainFront):
        figure, ((panel,),) = panels(width=4.6, height=2.9)
        for label, chain in list(chains.items())[:MOST_PANELS]:
            name = named(study.spec, label) + ", pinned" * bool(chain.pinned)
            panel.plot(chain.time, chain.positions, label=name)
            panel.update_datalim([(0, chain.positions[0] - 1), (0, chain.positions[0] + 1)])
        panel.set(xlabel=time_label(study.simulation), ylabel="position of the front (patches)")
        legend_above(panel, 3)
        yield Plot("chain_front", "Where the front lies in the chain.", figure)
