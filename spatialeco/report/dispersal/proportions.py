"""The share of each later type over time, under the sigmoid that theory predicts."""

from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.study import Study
from spatialeco.report.fields import MOST_PANELS, time_label
from spatialeco.report.style import PREDICTION, Plot, panel_list, text

_POINTS = 20_000


def proportion_figures(study: Study) -> Iterator[Plot]:
    track, exclusion = study.track("means"), study.measured.get("exclusion")
    if not track or not exclusion:
        return
    later = [p for p in study.simulation.model.populations if not p.first][:MOST_PANELS]
    figure, axes = panel_list(len(later), height=2.9, width=3.5 if len(later) > 1 else 4.5)
    time = track.thinned("time", _POINTS)
    for panel, population in zip(axes, later, strict=True):
        found = exclusion[population.name]
        with np.errstate(all="ignore"):
            share = track.thinned(population.name, _POINTS)
            share /= study.thinned(track, population.species, _POINTS)
            unsettled = np.flatnonzero(share * (1 - share) > 1e-3)
            shown = slice(max(int(1.3 * unsettled[-1]), 10) if unsettled.size else None)
            rate = "" if found.rate is None else f": rate {found.rate:.3g}"
            panel.plot(time[shown], share[shown], label=f"measured{rate}")
            if found.predicted is not None:
                curve = 1 / (1 + (1 / share[0] - 1) * np.exp(-found.predicted * time[shown]))
                panel.plot(
                    time[shown], curve, label=f"theory: λ = {found.predicted:.3g}", **PREDICTION
                )
        panel.set(xlabel=time_label(study.simulation), ylim=(-0.02, 1.02))
        panel.set_ylabel(f"share of {text(population.name)} in {text(population.species)}")
        panel.legend(loc="lower left", bbox_to_anchor=(0, 1))
    yield Plot("proportions", "Each later type's share of its species, while it changes.", figure)
